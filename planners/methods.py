"""One entry point for every planner."""

from uavenv import Plan, Scenario, load_scenario
from uavenv.physics.objective import get_objective
from uavenv.support import checks
from uavenv.support.storage import StrPath

from .imperfect.robust import robust
from .joint.search import joint
from .paper.fixed_paths import fly_hover_fly, hover_and_fly, straight

METHODS = ("straight", "fly-hover-fly", "hover-and-fly", "trajectory-only", "sca", "joint", "robust")
_DIRECT = {"straight": straight, "fly-hover-fly": fly_hover_fly, "hover-and-fly": hover_and_fly, "robust": robust}


def plan(
    scenario: Scenario | StrPath = "paper",
    objective: str = "rate",
    method: str = "joint",
    *,
    warm_start: Plan | None = None,
    tolerance: float | None = None,
) -> Plan:
    """Plan a mission by one of `METHODS`. Every method is deterministic, and the plan's `value` is nominal.

    To plan from a state on the way, pass `scenario.remaining(...)`.

    - `warm_start` (`joint`): an earlier plan to refine, in place of a search over starts. It may be for a longer
      mission with the same end, in which case its last part is used.
    - `tolerance` (`sca`, `trajectory-only`): stop at this relative gain in one iteration; 1e-5 by default.

    Raises `DoesNotFit` if the tour of `hover-and-fly` takes longer than the mission.
    """
    scenario, scoring = load_scenario(scenario), get_objective(objective)
    checks.choice("method", method, METHODS)
    if warm_start is not None and (method != "joint" or not isinstance(warm_start, Plan)):
        raise ValueError("warm_start takes a Plan, and only with method 'joint'")
    if method in ("sca", "trajectory-only"):
        from .paper.sca import TOLERANCE, sca, trajectory_only  # CVXPY is slow to import

        tolerance = TOLERANCE if tolerance is None else checks.number("tolerance", tolerance, 0, 1)
        return (sca if method == "sca" else trajectory_only)(scenario, scoring, tolerance)
    if tolerance is not None:
        raise ValueError("tolerance applies only to the methods 'sca' and 'trajectory-only'")
    return joint(scenario, scoring, warm_start) if method == "joint" else _DIRECT[method](scenario, scoring)
