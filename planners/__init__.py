"""Reference planners, the relaxed optimum and a proven bound."""

from uavenv.scenario import DoesNotFit

from .imperfect.replanning import Replan
from .methods import METHODS, plan
from .paper.relaxation import Relaxed, relaxed
from .proof.bounding import bound

__all__ = ["METHODS", "DoesNotFit", "Relaxed", "Replan", "bound", "plan", "relaxed"]
