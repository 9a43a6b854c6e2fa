"""Planners and policies behind one interface: prepare for a scenario, then fly it with any seed."""

import contextlib
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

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
"""The paper's three fixed paths, over the best of which a method's lead is measured."""
AGENTS_HINT = 'Agents need the extra "rl": in the uavenv checkout, run pip install ".[rl]".'
_WARM_UP_SCENARIO = PAPER.replace(nodes_m=PAPER.nodes_m[::4], slots=8, duration_s=60, snr_threshold_db=22)
_LARGEST_FOR_SCA = 10_000  # nodes × slots: beyond this, SCA is too slow to run unasked
# A teacher's effort trades the quality of each demonstration for their number. Open worlds take far longer to plan.
_QUICK_EFFORT, _QUICK_EFFORT_IN_OPEN_WORLD = 0.1, 0.02


@dataclass(frozen=True)
class Contestant:
    """One method of a comparison, whether it plans ahead or decides in flight."""

    name: str
    kind: str
    prepare: Callable[[Scenario, str], Flyer]
    """Raises `planners.DoesNotFit` if the method does not apply to the scenario."""
    built_in: bool = True
    """Whether it is this package's, and so known to do the same thing every time."""
    fly_many: Callable[[Sequence[tuple[Scenario, int]], str], list[float]] | None = None
    """For a policy that takes batches: from (scenario, seed) pairs and an objective to values."""


def has_agents() -> bool:
    """Return whether the extra "rl" is installed, without importing it."""
    return all(find_spec(name) for name in ("stable_baselines3", "safetensors"))


def teacher_for(config: Any) -> Planner:
    """Return `joint` as the teacher of a run. The route policy learns more from many quick plans than a few exact."""
    return quick_joint if config.policy == "route" else planners.plan


def quick_joint(scenario: Scenario, objective: str) -> Plan:
    """Plan by `joint`, with a much shorter search."""
    effort = _QUICK_EFFORT if kind_of(scenario).follows_the_paper else _QUICK_EFFORT_IN_OPEN_WORLD
    return planners.plan(scenario, objective, effort=effort)


def default_methods(scenarios: list[Scenario], objective: str) -> list[str]:
    """Return every method that says something here. SCA is slow, so many or large scenarios go without it."""
    in_open_world = not kind_for_all(scenarios).follows_the_paper
    imperfect = not all(scenario.is_deterministic for scenario in scenarios)
    small = len(scenarios) == 1 and scenarios[0].num_nodes * scenarios[0].slots <= _LARGEST_FOR_SCA
    methods = list(SIMPLE)
    if small and not in_open_world:
        methods += ["trajectory-only", "sca"]
    methods.append("joint")
    if imperfect:
        methods += ["robust", "replan"]
    if any(scenario.buildings for scenario in scenarios):
        methods += ["open-sky", "replan-mapless"]
    if not has_agents():
        return methods
    if in_open_world:
        methods.append(f"city-{objective}")
    elif imperfect and objective == "outage":
        methods.append("imperfect-outage")
    else:
        methods.append(f"generalist-{objective}")
    if scenarios == [BUILT_IN["paper-imperfect"]()]:
        methods.append(f"paper-imperfect-{objective}")
    return methods


def by_name(name: str, objective: str) -> Contestant:
    """Return the contestant for a planner's method, `replan`, a shipped agent or a run's folder."""
    if name in planners.METHODS:
        return from_planner(name, partial(planners.plan, method=name), built_in=True)
    if name in METHODS:
        return Contestant(name, "closed loop", partial(_prepare_replan, mapless=name == "replan-mapless"))
    could_be_agent = Path(name).exists() or name.endswith(("-rate", "-outage")) or "/" in name
    if not could_be_agent:
        raise ValueError(f"unknown method {name!r}, and no run's folder either: {checks.suggest(name, METHODS)}")
    return from_agent(name, load_agent(name), objective)


def load_agent(source: str) -> Any:
    """Load a shipped agent or a run's folder, or say how to install what that needs."""
    if not has_agents():
        raise ValueError(f"cannot load {source!r}. {AGENTS_HINT}")
    from uavenv import agents  # torch is slow to import

    return agents.load(source)


def from_agent(name: str, agent: Any, objective: str) -> Contestant:
    """Return the contestant for one of this package's agents, if it was trained for this objective."""
    if agent.config.objective != objective:
        raise planners.DoesNotFit(f"agent {name!r} was trained for {agent.config.objective}: use that objective")
    # A batch is padded to its largest scenario, and an MLP takes only the size that it was trained on.
    fly_many = partial(rollouts, agent, wrap=None) if agent.config.policy != "mlp" else None
    return Contestant(name, f"agent, {agent.origin}", partial(_closed_loop, agent), fly_many=fly_many)


def from_policy(name: str, policy: Policy, wrap: Wrap | None) -> Contestant:
    """Return the contestant for a user's policy."""
    fly_many = partial(rollouts, policy, wrap=wrap) if _takes_batches(policy) else None
    return Contestant(name, "policy", partial(_closed_loop, policy, wrap=wrap), built_in=False, fly_many=fly_many)


def _takes_batches(policy: Policy) -> bool:
    """Return whether this is known to take many observations at once, as Stable-Baselines3's own `predict` does."""
    predict = getattr(type(policy), "predict", None)
    if predict is None or not predict.__module__.startswith("stable_baselines3"):
        return False
    return not hasattr(policy, "reset") and isinstance(policy.observation_space, Box)


def from_planner(name: str, planner: Planner, built_in: bool = False) -> Contestant:
    """Return the contestant that plans each scenario once, and replays that plan with every seed."""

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
        small = _WARM_UP_SCENARIO if kind_of(scenario).follows_the_paper else scenario.replace(slots=3)
        with contextlib.suppress(planners.DoesNotFit):
            contestant.prepare(small, objective)(0)
    elif contestant.built_in:  # this also finds an agent that does not fit before any long planning
        contestant.prepare(scenario.replace(slots=2), objective)(0)


def _prepare_replan(scenario: Scenario, objective: str, mapless: bool) -> Flyer:
    """Make `replan` for a scenario. Its first plan counts toward the time to decide of every flight."""
    began = time.perf_counter()
    policy = planners.Replan(scenario, objective, mapless=mapless)
    return _closed_loop(policy, scenario, objective, setup_s=time.perf_counter() - began)


def _closed_loop(
    policy: Policy, scenario: Scenario, objective: str, setup_s: float = 0.0, wrap: Wrap | None = None
) -> Flyer:
    """Return the flyer that rolls a policy out, and times its decisions apart from the environment's steps."""

    def fly(seed: int) -> tuple[Plan, float]:
        timed = _Timed(policy)
        return rollout(timed, scenario, objective, seed, wrap=wrap), setup_s + timed.seconds

    return fly


class _Timed:
    """A policy for one episode, with a stopwatch."""

    def __init__(self, policy: Policy) -> None:
        self.seconds = 0.0
        self._act = begin_episode(policy)
        vars(self).update({name: getattr(policy, name, None) for name in STATED})

    def __call__(self, observation: Any) -> Any:
        began = time.perf_counter()
        action = self._act(observation)
        self.seconds += time.perf_counter() - began
        return action
