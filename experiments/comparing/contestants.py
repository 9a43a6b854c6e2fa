"""Planners and policies behind one interface: prepare for a scenario, then fly it with any seed."""

import contextlib
import dataclasses
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium.spaces import Box

from uavenv import Plan, Scenario, planners, replay, rollout
from uavenv.catalogue.built_in import BUILT_IN
from uavenv.flying.episodes import rollouts
from uavenv.flying.policies import STATED, Policy, Wrap, begin_episode
from uavenv.model.kinds import kind_for_all, kind_of
from uavenv.scenario import PAPER
from uavenv.support import checks

Planner = Callable[[Scenario, str], Plan]
Flyer = Callable[[int], tuple[Plan, float]]
"""From a seed to the plan as flown, and the seconds spent deciding it."""

METHODS = (*planners.METHODS, "replan", "replan-mapless")
SIMPLE = ("straight", "fly-hover-fly", "hover-and-fly")
AGENTS_HINT = 'Agents need the extra "rl": in the uavenv checkout, run pip install ".[rl]".'
_SMALL = PAPER.replace(nodes_m=PAPER.nodes_m[::4], slots=8, duration_s=60, snr_threshold_db=22)


@dataclass(frozen=True)
class Contestant:
    name: str
    kind: str
    prepare: Callable[[Scenario, str], Flyer]
    """Raises `planners.DoesNotFit` if the method does not apply to the scenario."""
    built_in: bool = True
    """Whether it is this package's, and so known to do the same thing every time."""
    fly_many: Callable[[Sequence[tuple[Scenario, int]], str], list[float]] | None = None
    """For a policy that takes batches: from (scenario, seed) pairs and an objective to values."""


def has_agents() -> bool:
    return all(find_spec(name) for name in ("stable_baselines3", "safetensors"))


def teacher_for(config: Any) -> Planner:
    """`joint`, as the teacher of a run. For the route policy, many quick lessons teach more than a few exact ones."""
    return quick_joint if config.policy == "route" else planners.plan


def quick_joint(scenario: Scenario, objective: str) -> Plan:
    return planners.plan(scenario, objective, effort=0.1 if kind_of(scenario).follows_the_paper else 0.02)


def default_methods(scenarios: list[Scenario], objective: str) -> list[str]:
    """Every method that says something here. SCA takes seconds to minutes, so many or large scenarios go without."""
    first, methods = scenarios[0], list(SIMPLE)
    in_open_world = not kind_for_all(scenarios).follows_the_paper
    imperfect = not all(scenario.is_deterministic for scenario in scenarios)
    if len(scenarios) == 1 and first.num_nodes * first.slots <= 10_000 and not in_open_world:
        methods += ["trajectory-only", "sca"]
    methods += ["joint", *["robust", "replan"] * imperfect]
    methods += ["open-sky", "replan-mapless"] * any(scenario.buildings for scenario in scenarios)
    if has_agents():
        trained_for = "city" if in_open_world else "imperfect" if imperfect and objective == "outage" else "generalist"
        methods.append(f"{trained_for}-{objective}")
        methods += [f"paper-imperfect-{objective}"] * (scenarios == [BUILT_IN["paper-imperfect"]()])
    return methods


def by_name(name: str, objective: str) -> Contestant:
    """A planner's method, `replan`, a shipped agent or a run's folder."""
    if name in planners.METHODS:
        return from_planner(name, partial(planners.plan, method=name), built_in=True)
    if name in METHODS:
        return Contestant(name, "closed loop", partial(_prepare_replan, mapless=name == "replan-mapless"))
    if not (Path(name).exists() or name.endswith(("-rate", "-outage")) or "/" in name):
        raise ValueError(f"unknown method {name!r}, and no run's folder either: {checks.suggest(name, METHODS)}")
    return from_agent(name, load_agent(name), objective)


def load_agent(source: str) -> Any:
    if not has_agents():
        raise ValueError(f"cannot load {source!r}. {AGENTS_HINT}")
    from uavenv import agents  # torch is slow to import

    return agents.load(source)


def from_agent(name: str, agent: Any, objective: str) -> Contestant:
    if agent.config.objective != objective:
        raise planners.DoesNotFit(f"agent {name!r} was trained for {agent.config.objective}: use that objective")
    many = partial(rollouts, agent, wrap=None) if agent.config.policy != "mlp" else None
    return Contestant(name, f"agent, {agent.origin}", partial(_closed_loop, agent), fly_many=many)


def from_policy(name: str, policy: Policy, wrap: Wrap | None) -> Contestant:
    is_model = (
        type(policy).predict.__module__.startswith("stable_baselines3") if hasattr(type(policy), "predict") else False
    )
    batches = is_model and not hasattr(policy, "reset") and isinstance(policy.observation_space, Box)
    many = partial(rollouts, policy, wrap=wrap) if batches else None
    return Contestant(name, "policy", partial(_closed_loop, policy, wrap=wrap), False, many)


def from_planner(name: str, planner: Planner, built_in: bool = False) -> Contestant:
    def prepare(scenario: Scenario, objective: str) -> Flyer:
        began = time.perf_counter()
        plan = planner(scenario, objective)
        seconds = time.perf_counter() - began
        if not isinstance(plan, Plan) or plan.scenario != scenario or plan.objective != objective:
            raise ValueError(f"planner {name!r} must return a Plan for the scenario and objective that it is given")
        return lambda seed: (replay(plan, seed), seconds)

    return Contestant(name, "planner", prepare, built_in)


def warm_up(contestant: Contestant, scenario: Scenario, objective: str) -> None:
    """Import and compile what a method needs, so that its time to decide counts neither."""
    if contestant.name in METHODS:
        small = _SMALL if kind_of(scenario).follows_the_paper else scenario.replace(slots=3)
        with contextlib.suppress(planners.DoesNotFit):
            contestant.prepare(small, objective)(0)
    elif contestant.built_in:  # this also finds an agent that does not fit before any long planning
        contestant.prepare(scenario.replace(slots=2), objective)(0)


def fly_straight_at_uniform_power(scenario: Scenario, objective: str) -> Plan:
    powers = np.tile(scenario.budgets_w, (scenario.slots, 1))
    return dataclasses.replace(planners.plan(scenario, "rate", "straight"), objective=objective, powers_w=powers)


def _prepare_replan(scenario: Scenario, objective: str, mapless: bool) -> Flyer:
    began = time.perf_counter()
    policy = planners.Replan(scenario, objective, mapless=mapless)
    return _closed_loop(policy, scenario, objective, time.perf_counter() - began)


def _closed_loop(
    policy: Policy, scenario: Scenario, objective: str, setup_s: float = 0.0, wrap: Wrap | None = None
) -> Flyer:
    def fly(seed: int) -> tuple[Plan, float]:
        timed = _Timed(policy)
        return rollout(timed, scenario, objective, seed, wrap=wrap), setup_s + timed.seconds

    return fly


class _Timed:
    """A policy for one episode, with a stopwatch."""

    def __init__(self, policy: Policy) -> None:
        self.seconds, self._act = 0.0, begin_episode(policy)
        vars(self).update({name: getattr(policy, name, None) for name in STATED})

    def __call__(self, observation: Any) -> Any:
        began = time.perf_counter()
        action = self._act(observation)
        self.seconds += time.perf_counter() - began
        return action
