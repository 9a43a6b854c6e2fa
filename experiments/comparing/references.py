"""The planners' values that a learning curve is drawn against."""

from typing import TYPE_CHECKING

from .comparison import compare

if TYPE_CHECKING:
    from uavenv.agents import TrainConfig


def planner_values(config: "TrainConfig") -> dict[str, float]:
    """On the fields that the run is validated on."""
    from uavenv.agents.training import validation_env

    env = validation_env(config)
    env.reset()
    scenarios = [config.fixed] if config.fixed else list(env.scenarios)
    effort = 1.0 if config.fixed else None  # as `evaluate` has it, so that both show the same bound
    result = compare(scenarios, config.objective, ["straight", "fly-hover-fly", "joint"], bound_effort=effort)
    values = {name: summary.value or 0.0 for name, summary in result.summaries.items()}
    return values | ({"bound": result.bounds[0]} if result.bounds else {})
