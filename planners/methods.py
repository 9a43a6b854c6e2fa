"""One entry point for every planner."""

from uavenv import Plan, Scenario, load_scenario
from uavenv.model.kinds import kind_of
from uavenv.physics.objective import shared_objective
from uavenv.physics.objective.rate import MeanRate
from uavenv.physics.objective.shared import SharedObjective
from uavenv.support import checks
from uavenv.support.storage import StrPath

from .fleet.scope import require_one_uav
from .given_path import best_powers
from .imperfect.robust import robust
from .paper.scope import require_the_papers_objective, require_the_papers_world

METHODS = ("straight", "fly-hover-fly", "hover-and-fly", "trajectory-only", "sca", "joint", "robust", "open-sky")


def plan(
    scenario: Scenario | StrPath = "paper",
    objective: str = "rate",
    method: str = "joint",
    *,
    warm_start: Plan | None = None,
    tolerance: float | None = None,
    effort: float = 1.0,
) -> Plan:
    """Plan a mission by one of `METHODS`. Every method is deterministic, and the plan's `value` is nominal.

    To plan from a state on the way, pass `scenario.remaining(...)`.

    - `warm_start` (`joint`): an earlier plan to refine, in place of a search over starts. It may be for a longer
      mission with the same end, in which case its last part is used.
    - `tolerance` (`sca`, `trajectory-only`): stop at this relative gain in one iteration; 1e-5 by default.
    - `effort` (`joint`, `open-sky`): scales the search in an open world, and on a layout with many local optima.

    Raises `DoesNotFit` if the tour of `hover-and-fly` takes longer than the mission, for SCA in an open world, and for
    SCA and `robust` with a fleet.
    """
    scenario, scoring = load_scenario(scenario), shared_objective(objective, method)
    checks.choice("method", method, METHODS)
    if warm_start is not None and (method != "joint" or not isinstance(warm_start, Plan)):
        raise ValueError("warm_start takes a Plan, and only with method 'joint'")
    if method in ("sca", "trajectory-only"):
        require_the_papers_world(scenario, method)
        require_the_papers_objective(scoring, method)
        from .paper.sca import TOLERANCE, sca, trajectory_only  # CVXPY is slow to import

        tolerance = TOLERANCE if tolerance is None else checks.number("tolerance", tolerance, 0, 1)
        return (sca if method == "sca" else trajectory_only)(scenario, scoring, tolerance)
    if tolerance is not None:
        raise ValueError("tolerance applies only to the methods 'sca' and 'trajectory-only'")
    effort = checks.number("effort", effort, 1e-3, 1e3)
    kind = kind_of(scenario)
    if method == "joint":
        return kind.planner(scenario, scoring, warm_start, effort)
    if method == "robust":
        require_one_uav(scenario, method)
        return robust(scenario, scoring)
    if method == "open-sky":
        return _open_sky(scenario, scoring, effort)
    fixed_path = getattr(kind.fixed_paths.target, method.replace("-", "_"))
    return fixed_path(scenario, scoring)


def _open_sky(scenario: Scenario, objective: SharedObjective, effort: float) -> Plan:
    """Plan the path as if buildings cast no shadows, and give it the best powers for the shadows that they do cast."""
    joint = kind_of(scenario).planner
    if not scenario.buildings:
        return joint(scenario, objective, None, effort)
    shadowless = scenario.replace(blockage_loss_db=0)
    blind = joint(shadowless, objective, None, effort)
    if blind.value == objective.perfect:
        # Many paths then tie. That of the highest rate has the most SNR to spare, and so loses least to a shadow.
        strongest = joint(shadowless, MeanRate(), None, effort)
        if _along(shadowless, objective, strongest).value == objective.perfect:
            blind = strongest
    return _along(scenario, objective, blind)


def _along(scenario: Scenario, objective: SharedObjective, other: Plan) -> Plan:
    """Return the plan with another plan's path, and the best powers for this scenario and objective."""
    return best_powers(scenario, objective.name, other.positions_m, other.altitudes_m)
