"""The planners' values that a learning curve is drawn against."""

from typing import TYPE_CHECKING

from uavenv.physics.objective import is_separate

from . import choosing, contestants
from .comparison import compare
from .flying import fly

if TYPE_CHECKING:
    from uavenv.agents import TrainConfig


def planner_values(config: "TrainConfig") -> dict[str, float]:
    """Return the planners' mean values on the scenarios that the run is validated on."""
    from uavenv.agents.training.validation import validation_env

    simple = ["straight", "hover-and-fly" if is_separate(config.objective) else "fly-hover-fly"]
    if config.fixed:
        result = compare(config.fixed, config.objective, [*simple, "joint"])
        values = {name: summary.value or 0.0 for name, summary in result.summaries.items()}
        if result.bounds:
            values["bound"] = result.bounds[0]  # the same as `evaluate` shows
        return values
    env = validation_env(config)
    env.reset()
    methods = [
        *(choosing.by_name(name, config.objective) for name in simple),
        contestants.from_planner("joint", contestants.quick_joint, built_in=True),  # there are many to plan
    ]
    return {
        method.name: float(fly(method, list(env.scenarios), config.objective, seeds=1).values.mean())
        for method in methods
    }
