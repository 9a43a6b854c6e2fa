"""Reference planners, the relaxed optimum and a proven bound."""

from uavenv.scenario import DoesNotFit

from .given_path import best_powers
from .imperfect.replanning import Replan
from .least_setting import Least, least
from .methods import METHODS, plan
from .proof.bounding import bound
from .proof.relaxed import Relaxed, relaxed

__all__ = ["METHODS", "DoesNotFit", "Least", "Relaxed", "Replan", "best_powers", "bound", "least", "plan", "relaxed"]
