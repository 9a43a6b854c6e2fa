"""The seam for the task: an *objective* says what a mission is judged by. One file or folder for each.

The environments, the planners, the bound and the comparisons know an objective through the base class of its
traffic: `SharedObjective` in `shared.py`, or `SeparateObjective` in `separate.py`.
"""

from ...support import checks
from .base import Objective
from .collected import Collected
from .min_rate import MinRate
from .outage import Outage
from .rate import MeanRate
from .separate import SeparateObjective
from .shared import SharedObjective

__all__ = ["OBJECTIVES", "Objective", "get_objective", "is_separate", "shared_objective"]

OBJECTIVES: dict[str, Objective] = {each.name: each for each in (MeanRate(), Outage(), MinRate(), Collected())}


def get_objective(name: str) -> Objective:
    """Return the objective of this name, or raise a `ValueError` that suggests one."""
    return OBJECTIVES[checks.choice("objective", name, OBJECTIVES)]


def is_separate(name: str) -> bool:
    """Tell whether each node sends its own data under the objective of this name."""
    return isinstance(get_objective(name), SeparateObjective)


def shared_objective(name: str, method: str) -> SharedObjective:
    """Return the objective of this name, for a method that knows only the shared message."""
    objective = get_objective(name)
    if not isinstance(objective, SharedObjective):
        raise checks.DoesNotFit(f"{method} knows only the shared message, and under {name} each node has its own data")
    return objective
