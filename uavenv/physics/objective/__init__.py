"""The seam for the task: an *objective* says what a mission is judged by. One file or folder for each.

The environments, the planners, the bound and the comparisons know an objective through `Objective` alone, in `base.py`.
`rate.py` is the shortest example.
"""

from ...support import checks
from .base import Objective
from .outage import Outage
from .rate import MeanRate

__all__ = ["OBJECTIVES", "Objective", "get_objective"]

OBJECTIVES: dict[str, Objective] = {each.name: each for each in (MeanRate(), Outage())}


def get_objective(name: str) -> Objective:
    """Return the objective of this name, or raise a `ValueError` that suggests one."""
    return OBJECTIVES[checks.choice("objective", name, OBJECTIVES)]
