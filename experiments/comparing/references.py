"""The planners' values that a learning curve is drawn against."""

from typing import TYPE_CHECKING

from . import contestants
from .comparison import compare
from .flying import fly

if TYPE_CHECKING:
    from uavenv.agents import TrainConfig


def planner_values(config: "TrainConfig") -> dict[str, float]:
    """On the fields that the run is validated on."""
    from uavenv.agents.training.run import validation_env

    env = validation_env(config)
    env.reset()
    if not config.fixed:  # 128 fields: the teacher's quick plans will do
        methods = {name: contestants.by_name(name, config.objective) for name in ("straight", "fly-hover-fly")}
        methods["joint"] = contestants.from_planner("joint", contestants.quick_joint, built_in=True)
        return {
            name: float(fly(each, list(env.scenarios), config.objective, 1).values.mean())
            for name, each in methods.items()
        }
    result = compare(config.fixed, config.objective, ["straight", "fly-hover-fly", "joint"])  # with `evaluate`'s bound
    values = {name: summary.value or 0.0 for name, summary in result.summaries.items()}
    return values | ({"bound": result.bounds[0]} if result.bounds else {})
