"""One entry point for every planner."""

from uavenv import Plan, Scenario, load_scenario
from uavenv.model.kinds import kind_of
from uavenv.physics.objective import Objective, get_objective, shared_objective
from uavenv.physics.objective.separate import SeparateObjective
from uavenv.physics.objective.shared import SharedObjective
from uavenv.scenario import DoesNotFit
from uavenv.support import checks
from uavenv.support.storage import StrPath

from .fleet.scope import require_one_uav
from .free_end import no_worse_than_with_fixed_ends
from .given_path import best_powers
from .imperfect.robust import robust
from .paper.scope import require_the_papers_objective, require_the_papers_world
from .separate import baselines, search
from .separate.harvest import Harvest, harvest_of

METHODS = (
    "straight",
    "fly-hover-fly",
    "hover-and-fly",
    "trajectory-only",
    "sca",
    "joint",
    "robust",
    "open-sky",
    "greedy",
)
_FIXED_PATHS = ("straight", "fly-hover-fly", "hover-and-fly", "greedy")  # quick enough to plan twice for a free end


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

    Raises `DoesNotFit` if the tour of `hover-and-fly` takes longer than the mission, for SCA in an open world, for
    SCA and `robust` with a fleet, and for a method that does not know the objective's traffic.
    """
    scenario, scoring = load_scenario(scenario), get_objective(objective)
    checks.choice("method", method, METHODS)
    if warm_start is not None and (method != "joint" or not isinstance(warm_start, Plan)):
        raise ValueError("warm_start takes a Plan, and only with method 'joint'")
    if tolerance is not None:
        if method not in ("sca", "trajectory-only"):
            raise ValueError("tolerance applies only to the methods 'sca' and 'trajectory-only'")
        tolerance = checks.number("tolerance", tolerance, 0, 1)
    effort = checks.number("effort", effort, 1e-3, 1e3)
    if method == "open-sky":
        return _open_sky(scenario, scoring, effort)

    def planner(mission: Scenario) -> Plan:
        if isinstance(scoring, SeparateObjective):
            return _for_separate_data(harvest_of(mission, scoring), method, warm_start, tolerance, effort)
        return _for_shared_message(mission, shared_objective(objective, method), method, warm_start, tolerance, effort)

    return no_worse_than_with_fixed_ends(planner, scenario) if method in _FIXED_PATHS else planner(scenario)


def _for_shared_message(
    scenario: Scenario,
    objective: SharedObjective,
    method: str,
    warm_start: Plan | None,
    tolerance: float | None,
    effort: float,
) -> Plan:
    kind = kind_of(scenario)
    if method == "joint":
        return kind.planner(scenario, objective, warm_start, effort)
    if method in ("sca", "trajectory-only"):
        require_the_papers_world(scenario, method)
        require_the_papers_objective(objective, method)
        from .paper.sca import TOLERANCE, sca, trajectory_only  # CVXPY is slow to import

        solve = sca if method == "sca" else trajectory_only
        return solve(scenario, objective, TOLERANCE if tolerance is None else tolerance)
    if method == "robust":
        require_one_uav(scenario, method)
        return robust(scenario, objective)
    if method == "greedy":
        ideal = scenario.replace(phase_error_deg=0, sharing_snr_db=None)  # these do not change its tour
        return _along(scenario, objective, plan(ideal, "min-rate", method))
    return getattr(kind.fixed_paths.target, method.replace("-", "_"))(scenario, objective)


def _for_separate_data(
    harvest: Harvest, method: str, warm_start: Plan | None, tolerance: float | None, effort: float
) -> Plan:
    if method == "joint":
        return search.joint(harvest, warm_start, effort)
    if method == "sca":
        from .paper.sca import TOLERANCE  # CVXPY is slow to import
        from .separate.sca import sca

        return sca(harvest, TOLERANCE if tolerance is None else tolerance)
    if method not in baselines.METHODS:
        name = harvest.objective.name
        raise DoesNotFit(f"{method} knows only the shared message, and under {name} each node has its own data")
    return baselines.METHODS[method](harvest)


def _open_sky(scenario: Scenario, objective: Objective, effort: float) -> Plan:
    """Plan the path as if buildings cast no shadows, and give it the best powers for the shadows that they do cast."""
    if not scenario.buildings:
        return plan(scenario, objective.name, effort=effort)
    shadowless = scenario.replace(blockage_loss_db=0)
    blind = plan(shadowless, objective.name, effort=effort)
    if isinstance(objective, SharedObjective) and objective.is_perfect(blind.value):
        # Many paths then tie. That of the highest rate has the most SNR to spare, and so loses least to a shadow.
        strongest = plan(shadowless, "rate", effort=effort)
        if objective.is_perfect(_along(shadowless, objective, strongest).value):
            blind = strongest
    return _along(scenario, objective, blind)


def _along(scenario: Scenario, objective: Objective, other: Plan) -> Plan:
    """Return the plan with another plan's path, and the best powers for this scenario and objective."""
    return best_powers(scenario, objective.name, other.positions_m, other.altitudes_m)
