"""The kinds of world, and the code that serves each. This is the one place that chooses between them.

The paper's world is level flight under a power law. An open world adds altitude, other channels, buildings, zones, a
battery, a real radio or a landing zone, and a fleet adds more UAVs. Everything else asks `kind_of(scenario)` for the
part that it needs, so a new kind is a new row of `KINDS`.

A row names its parts as Gymnasium's registry does, by "module:name", and each is imported when it is first used. So the
table can name planners without making `import uavenv` load them.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from pkgutil import resolve_name
from typing import Any

import gymnasium as gym

from ..physics.objective import is_separate
from ..scenario import Scenario


@dataclass(frozen=True)
class Part:
    """A function, class or module of this package, named by its path under `uavenv`. Calling this calls that."""

    path: str

    @cached_property
    def target(self) -> Any:
        """The function, class or module itself."""
        return resolve_name(f"uavenv.{self.path}")

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.target(*arguments, **keywords)


@dataclass(frozen=True, kw_only=True)
class Kind:
    """One kind of world. The parts of every row take the same arguments, which the paper's row documents."""

    env_id: str
    needed_by: Callable[[Scenario], bool]
    """Tells whether a scenario has a setting that the kinds before this one lack."""
    axes: int
    """The number of axes along which the UAV moves."""
    follows_the_paper: bool
    """Whether the paper's own methods (SCA and the ellipsoid method) apply."""
    has_uav_axis: bool = False
    """Whether its environment's observations and actions have one row for each UAV."""
    environment: Part
    vector_environment: Part
    gains: Part
    """Gives each node's gain along a path."""
    broken_flight_limit: Part
    """Checks the limits of flight that only this kind has."""
    feasible_flight: Part
    """Gives the flight nearest to a given one that keeps every limit."""
    planner: Part
    """The method `joint`."""
    fixed_paths: Part
    """The module with the methods `straight`, `fly_hover_fly` and `hover_and_fly`."""
    relaxation: Part
    """Solves the problem with no speed limit."""
    proof: Part
    """Searches for a proven bound."""
    bound_start: Part
    """Gives what the search for a proven bound starts from."""
    cautious_plans: Part
    """Gives the candidates among which the method `robust` chooses."""
    displaced_gains: Part
    """Gives the gains that `robust` samples, with the nodes moved from their stated positions."""
    replanner: Part


PAPER_WORLD = Kind(
    env_id="UAVDataCollect-v0",
    needed_by=lambda scenario: True,
    axes=2,
    follows_the_paper=True,
    environment=Part("env:UAVDataCollectEnv"),
    vector_environment=Part("vector_env:UAVDataCollectVectorEnv"),
    gains=Part("model.units:level_gains"),
    broken_flight_limit=Part("model.limits:broken_in_level_flight"),
    feasible_flight=Part("model.repair:level_flight"),
    planner=Part("planners.joint.search:joint"),
    fixed_paths=Part("planners.paper.fixed_paths"),
    relaxation=Part("planners.proof.relaxed:level_optimum"),
    proof=Part("planners.proof.bounding:searched_merit"),
    bound_start=Part("planners.proof.bounding:level_start"),
    cautious_plans=Part("planners.imperfect.robust:cautious_level_plans"),
    displaced_gains=Part("planners.imperfect.sampled_draws:displaced_level_gains"),
    replanner=Part("planners.imperfect.replanning:LevelReplan"),
)
OPEN_WORLD = Kind(
    env_id="UAVDataCollect3D-v0",
    needed_by=lambda scenario: bool(scenario.open_fields),
    axes=3,
    follows_the_paper=False,
    environment=Part("env_3d:UAVDataCollect3DEnv"),
    vector_environment=Part("env_3d:UAVDataCollect3DVectorEnv"),
    gains=Part("model.units:open_gains"),
    broken_flight_limit=Part("model.limits:broken_in_open_world"),
    feasible_flight=Part("model.repair:open_flight"),
    planner=Part("planners.open_world.multistart:joint"),
    fixed_paths=Part("planners.open_world.baselines"),
    relaxation=Part("planners.proof.relaxed:open_optimum"),
    proof=Part("planners.proof.bounding:searched_merit"),
    bound_start=Part("planners.proof.bounding:open_start"),
    cautious_plans=Part("planners.imperfect.robust:cautious_open_plans"),
    displaced_gains=Part("planners.imperfect.sampled_draws:displaced_open_gains"),
    replanner=Part("planners.imperfect.open_replanning:OpenReplan"),
)
FLEET = replace(  # each of its UAVs flies in an open world, whose parts serve wherever none is named here
    OPEN_WORLD,
    env_id="UAVDataCollectFleet-v0",
    needed_by=lambda scenario: scenario.num_uavs > 1,
    has_uav_axis=True,
    environment=Part("env_fleet:UAVDataCollectFleetEnv"),
    vector_environment=Part("env_fleet:UAVDataCollectFleetVectorEnv"),
    planner=Part("planners.fleet.search:joint"),
    fixed_paths=Part("planners.fleet.baselines"),
    relaxation=Part("planners.proof.fleet.reach_bound:fleet_optimum"),
    proof=Part("planners.proof.fleet.reach_bound:fleet_merit"),
    replanner=Part("planners.fleet.scope:no_replanner"),
)
KINDS = (PAPER_WORLD, OPEN_WORLD, FLEET)
"""From the simplest to the most general. Each kind's environment also flies the scenarios of the kinds before it."""
BY_ENV_ID = {kind.env_id: kind for kind in KINDS}
LEVEL_SETTINGS = ("end_radius_m",)
"""The settings that need an open world's planners, but that the paper's environment flies too."""
LEVEL_WITH_TURNS = (*LEVEL_SETTINGS, "peak_power_dbm", "sharing_snr_db")
"""The same for separate data, which holds a peak itself, and has no copies."""


def kind_of(scenario: Scenario) -> Kind:
    """Return the simplest kind of world that holds this scenario."""
    return next(kind for kind in reversed(KINDS) if kind.needed_by(scenario))


def kind_that_flies(scenario: Scenario, objective: str = "rate") -> Kind:
    """Return the simplest kind of world whose environment flies this scenario. Only that part is sure to serve it."""
    level = LEVEL_WITH_TURNS if is_separate(objective) else LEVEL_SETTINGS
    return PAPER_WORLD if set(scenario.open_fields) <= set(level) else kind_of(scenario)


def kind_of_env(env: gym.Env) -> Kind:
    """Return the kind of world that one of this package's environments simulates, beneath any wrappers."""
    return next(kind for kind in reversed(KINDS) if isinstance(env.unwrapped, kind.environment.target))


def kind_for_all(scenarios: Iterable[Scenario]) -> Kind:
    """Return the simplest kind of world that holds every one of these scenarios."""
    return max(map(kind_of, scenarios), key=KINDS.index)
