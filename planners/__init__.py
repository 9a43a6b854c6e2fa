"""Reference planners, the relaxed optimum and a proven bound."""

from .bounding import bound
from .fixed_paths import DoesNotFit
from .methods import METHODS, plan
from .relaxation import Relaxed, relaxed
from .replanning import Replan

__all__ = ["METHODS", "DoesNotFit", "Relaxed", "Replan", "bound", "plan", "relaxed"]
