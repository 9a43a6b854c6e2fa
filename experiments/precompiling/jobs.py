"""From what a command is about to do to the names of jobs in the kernel list."""

from collections.abc import Iterable, Sequence

from uavenv import Scenario
from uavenv.model.kinds import FLEET, OPEN_WORLD, PAPER_WORLD, kind_of
from uavenv.physics.objective import OBJECTIVES

from ..comparing.contestants import METHODS, SIMPLE

EXAMPLES = {PAPER_WORLD: "paper", OPEN_WORLD: "city", FLEET: "paper-fleet"}
"""For each kind of world, the built-in scenario that its jobs are recorded on."""
LOAD, REPLAY, BOUND, PPO, LEARNED_PLANNER = "load", "replay", "bound", "ppo", "learned-planner"
STEPS = (*SIMPLE, "joint", REPLAY, BOUND, PPO, LEARNED_PLANNER)
"""What is recorded for each example and objective."""


def name(example: str, objective: str, step: str) -> str:
    return f"{example} {LOAD}" if step == LOAD else f"{example} {objective} {step}"


def to_load(objective: str | None, method: str = "joint") -> list[str]:
    """Return the jobs to expect while a scenario is not yet read. Only one with obstacles compiles to be read."""
    return [name(EXAMPLES[OPEN_WORLD], objective or "rate", step) for step in (LOAD, _step_of(method))]


def to_plan(scenario: Scenario, objective: str, method: str) -> list[str]:
    """Return the jobs of `planners.plan`."""
    return _on(scenario, objective, [_step_of(method)])


def to_compare(scenario: Scenario, objective: str, methods: Sequence[str], with_default_agents: bool) -> list[str]:
    """Return the jobs of `compare`, which flies the simple planners and `joint` whatever the methods are."""
    named = [_step_of(method) for method in methods]
    # The default PPO agent is tried on the scenario before all else, and the learned planner comes after the others.
    steps = [PPO, *SIMPLE, REPLAY, "joint", LEARNED_PLANNER, *named] if with_default_agents else named
    return _on(scenario, objective, [*steps, *SIMPLE, REPLAY, "joint", *[BOUND] * scenario.is_deterministic])


def everything(examples: Iterable[str]) -> list[str]:
    """Return every job of these examples."""
    return [
        name(example, objective, step) for example in examples for step in (LOAD, *STEPS) for objective in OBJECTIVES
    ]


def _on(scenario: Scenario, objective: str, steps: Iterable[str]) -> list[str]:
    return [name(EXAMPLES[kind_of(scenario)], objective, step) for step in steps]


def _step_of(method: str) -> str:
    """Return the recorded step that is most like a method. Nothing is known of a user's own."""
    if method in SIMPLE:
        return method
    if method in ("sca", "trajectory-only"):  # they start from the simple planners
        return "hover-and-fly"
    if method in METHODS:
        return "joint"
    if method.endswith(tuple(f"-{objective}" for objective in OBJECTIVES)):  # a shipped agent
        return PPO if method.startswith("ppo-") else LEARNED_PLANNER
    return ""
