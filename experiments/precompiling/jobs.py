"""Small real jobs, which compile the same kernels as a command's own work.

A command starts at the beginning of its work. So each list starts with what takes long to compile and is needed late.
"""

import contextlib
from collections.abc import Callable, Sequence
from functools import partial

from uavenv import Scenario, planners, replay
from uavenv.scenario import PAPER

from ..comparing import choosing, contestants

Job = Callable[[], object]

_SLOTS = 8  # a short mission calls the same kernels as a long one
_EFFORT = 0.02  # and so does a short search
_DATA_BITS = 1e9  # more than the paper's mission can collect
_ALTITUDES_M = (30, 80)  # any range makes the world an open one
_WITHOUT_JOINT = (*contestants.SIMPLE, "greedy", "trajectory-only", "sca")


def while_loading(objective: str) -> list[Job]:
    """Return the jobs that serve any open world, for the time in which one with obstacles compiles to be read."""
    return [partial(_refine, PAPER.replace(data_bits=_DATA_BITS, altitude_range_m=_ALTITUDES_M), objective)]


def for_plan(scenario: Scenario, objective: str, method: str) -> list[Job]:
    """Return the jobs that help `planners.plan`."""
    if method in _WITHOUT_JOINT:
        return [partial(_plan, scenario, objective, "straight")]
    return [partial(_refine, scenario, objective), partial(_plan, scenario, objective, "joint")]


def for_comparison(scenario: Scenario, objective: str, methods: Sequence[str] | None = None) -> list[Job]:
    """Return the jobs that help `compare`, which flies `joint` whatever the methods are. A user's own get none."""
    if methods is None:
        learned_planners, by_ppo = choosing.agents_for([scenario], objective)
        methods = [*learned_planners, *by_ppo]
    agents = [name for name in methods if choosing.is_our_name(name) and name not in contestants.METHODS]
    jobs: list[Job] = [partial(_fly, scenario, objective, name) for name in agents if contestants.has_agents()]
    if scenario.is_deterministic:
        jobs.append(partial(_bound, scenario, objective))
    jobs += for_plan(scenario, objective, "joint")
    return jobs + [partial(_replay, scenario, objective, method) for method in contestants.simple_methods(objective)]


def _plan(scenario: Scenario, objective: str, method: str) -> None:
    planners.plan(scenario.replace(slots=_SLOTS), objective, method, effort=_EFFORT)


def _refine(scenario: Scenario, objective: str) -> None:
    """Run the last stage of `joint` alone, which a warm start leads straight to."""
    short = scenario.replace(slots=_SLOTS)
    planners.plan(short, objective, warm_start=planners.plan(short, objective, "straight"), effort=_EFFORT)


def _bound(scenario: Scenario, objective: str) -> None:
    short = scenario.replace(slots=_SLOTS)
    planners.bound(short, objective, effort=_EFFORT, plan=planners.plan(short, objective, "straight"))


def _replay(scenario: Scenario, objective: str, method: str) -> None:
    with contextlib.suppress(planners.DoesNotFit):
        replay(planners.plan(scenario.replace(slots=_SLOTS), objective, method))


def _fly(scenario: Scenario, objective: str, agent: str) -> None:
    with contextlib.suppress(ValueError):  # no such agent is shipped, or it does not fit
        contestants.warm_up(choosing.by_name(agent, objective), scenario, objective)
