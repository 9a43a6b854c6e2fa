"""Reference planners, the relaxed optimum and a proven bound."""

from .bounding import bound
from .fixed_paths import DoesNotFit
from .methods import METHODS, plan
from .relaxation import Relaxed, relaxed

__all__ = ["METHODS", "DoesNotFit", "Relaxed", "bound", "plan", "relaxed"]
