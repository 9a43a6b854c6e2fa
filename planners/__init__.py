"""Reference planners, the relaxed optimum and a proven bound."""

from uavenv.scenario import DoesNotFit

from .given_path import best_powers
from .imperfect.replanning import Replan
from .methods import METHODS, plan
from .proof.bounding import bound
from .proof.relaxed import Relaxed, relaxed

__all__ = ["METHODS", "DoesNotFit", "Relaxed", "Replan", "best_powers", "bound", "plan", "relaxed"]
