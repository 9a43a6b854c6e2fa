"""Planners and policies behind one interface: prepare for a scenario, then fly it with any seed."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from typing import Any

from gymnasium import spaces
from numba.core import event

from uavenv import Plan, Scenario, planners, replay
from uavenv.flying.episodes import fly_policy, rollouts
from uavenv.flying.flown import Flown
from uavenv.flying.policies import PolicyLike, Setup, Wrap, begin_episode, setup_of
from uavenv.model.kinds import kind_of
from uavenv.physics.objective import get_objective, is_separate
from uavenv.planners.separate import baselines
from uavenv.scenario import PAPER

Planner = Callable[[Scenario, str], Plan]
Flyer = Callable[[int], tuple[Plan, float]]
"""From a seed to the plan as flown, and the seconds spent deciding it."""

ONE_UAV = "one-uav"
METHODS = (*planners.METHODS, "replan", "replan-mapless", ONE_UAV)
RESERVED = tuple(method for method in METHODS if method != "greedy")
"""The names that a user's method cannot have. Programs have long called their own rules "greedy", and still may."""
SIMPLE = ("straight", "fly-hover-fly", "hover-and-fly")
"""The paper's three fixed paths."""
LEARNED_PLANNER = "learned planner"
AGENTS_HINT = 'Agents need the extra "rl": in the uavenv checkout, run pip install ".[rl]".'
_WARM_UP_SCENARIO = PAPER.replace(
    nodes_m=PAPER.nodes_m[::4], slots=8, duration_s=60, snr_threshold_db=22, data_bits=1e9
)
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
    fly_many: Callable[[Sequence[tuple[Scenario, int]], str], list[Flown | None]] | None = None
    """For a policy that takes batches: from (scenario, seed) pairs and an objective to flights."""
    runs: tuple["Contestant", ...] = ()
    """For a method with several training runs: each of them. They are flown in its place."""


def simple_methods(objective: str) -> tuple[str, ...]:
    """Return the objective's three simple planners, over the best of which a method's lead is measured."""
    return tuple(baselines.METHODS) if is_separate(objective) else SIMPLE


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
    setup = setup_of(agent)
    # A batch is padded to its largest scenario, and an MLP takes only the size that it was trained on.
    fly_many = partial(rollouts, setup) if agent.config.policy != "mlp" else None
    return Contestant(name, _kind_of_agent(agent), partial(_closed_loop, setup), fly_many=fly_many)


def _kind_of_agent(agent: Any) -> str:
    """Return what a table calls one of this package's agents. A route policy that only imitated is a planner."""
    if agent.config.policy == "route" and not agent.config.steps:
        return LEARNED_PLANNER
    return f"agent, {agent.origin}"


def from_policy(name: str, policy: PolicyLike, wrap: Wrap | None) -> Contestant:
    """Return the contestant for a user's policy."""
    setup = setup_of(policy, wrap=wrap)
    is_our_agent = type(setup.model).__module__ == "uavenv.agents.agent"
    kind = _kind_of_agent(setup.model) if is_our_agent else "policy"
    fly_many = partial(rollouts, setup) if _takes_batches(setup.model) else None
    return Contestant(name, kind, partial(_closed_loop, setup), built_in=False, fly_many=fly_many)


def _takes_batches(model: Any) -> bool:
    """Return whether this is known to take many observations at once, as Stable-Baselines3's own `predict` does."""
    predict = getattr(type(model), "predict", None)
    if predict is None or not predict.__module__.startswith("stable_baselines3"):
        return False
    return not hasattr(model, "reset") and isinstance(model.observation_space, spaces.Box | spaces.Dict)


def from_planner(name: str, planner: Planner, built_in: bool = False) -> Contestant:
    """Return the contestant that plans each scenario once, and replays that plan with every seed."""

    def prepare(scenario: Scenario, objective: str) -> Flyer:
        with _Stopwatch() as watch:
            plan = planner(scenario, objective)
        if not isinstance(plan, Plan) or plan.scenario != scenario or plan.objective != objective:
            raise ValueError(f"planner {name!r} must return a Plan for the scenario and objective that it is given")
        return lambda seed: (replay(plan, seed), watch.seconds)

    return Contestant(name, "planner", prepare, built_in)


def one_uav() -> Contestant:
    """Return `joint` for whichever UAV of a fleet does best alone, which shows what the others add."""

    def prepare(scenario: Scenario, objective: str) -> Flyer:
        with _Stopwatch() as watch:
            plans = [planners.plan(alone, objective) for alone in dict.fromkeys(scenario.each_uav)]
        best = max(plans, key=lambda plan: get_objective(objective).sign * plan.value)
        return lambda seed: (replay(best, seed), watch.seconds)

    return Contestant(ONE_UAV, "planner", prepare)


def replanner(name: str) -> Contestant:
    """Return `replan` or `replan-mapless`. Its first plan counts toward the time to decide of every flight."""

    def prepare(scenario: Scenario, objective: str) -> Flyer:
        with _Stopwatch() as watch:
            policy = planners.Replan(scenario, objective, mapless=name == "replan-mapless")
        return _closed_loop(setup_of(policy), scenario, objective, setup_s=watch.seconds)

    return Contestant(name, "closed loop", prepare)


def warm_up(contestant: Contestant, scenario: Scenario, objective: str) -> None:
    """Import and set up what a method needs, so that its time to decide counts neither."""
    for run in contestant.runs:
        warm_up(run, scenario, objective)
    if contestant.built_in and contestant.name in METHODS:
        small = _WARM_UP_SCENARIO if kind_of(scenario).follows_the_paper else scenario.replace(slots=3)
        with contextlib.suppress(planners.DoesNotFit):
            contestant.prepare(small, objective)(0)
    elif contestant.built_in:  # this also finds an agent that does not fit before any long planning
        contestant.prepare(scenario.replace(slots=2), objective)(0)


def _closed_loop(setup: Setup, scenario: Scenario, objective: str, setup_s: float = 0.0) -> Flyer:
    """Return the flyer that rolls a policy out, and times its decisions apart from the environment's steps."""

    def fly(seed: int) -> tuple[Plan, float]:
        act = begin_episode(setup)
        watch = _Stopwatch()

        def timed(observation: Any) -> Any:
            with watch:
                return act(observation)

        with _torch_on_one_thread():
            plan = fly_policy(setup, timed, scenario, objective, seed)
        return plan, setup_s + watch.seconds

    return fly


class _Stopwatch:
    """Adds up the time within its `with` blocks, but for that in which numba compiles, loads or waits for a kernel."""

    def __init__(self) -> None:
        self.seconds = 0.0

    def __enter__(self) -> "_Stopwatch":
        self._compiler = event.TimingListener()
        event.register("numba:compiler_lock", self._compiler)
        self._began = time.perf_counter()
        return self

    def __exit__(self, *_: object) -> None:
        self.seconds += time.perf_counter() - self._began
        event.unregister("numba:compiler_lock", self._compiler)
        if self._compiler.done:
            self.seconds -= self._compiler.duration


@contextlib.contextmanager
def _torch_on_one_thread() -> Iterator[None]:
    """Keep PyTorch's threads from waiting for a core that is busy compiling, which slows a decision tenfold."""
    with contextlib.ExitStack() as stack:
        if torch := sys.modules.get("torch"):
            stack.callback(torch.set_num_threads, torch.get_num_threads())
            torch.set_num_threads(1)
        yield
