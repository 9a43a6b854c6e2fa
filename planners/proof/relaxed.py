"""The optimum with no speed limit, in any world and in the user's units."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from uavenv import Scenario, load_scenario
from uavenv.model.kinds import kind_of
from uavenv.model.units import normalise, open_world, threshold_of, to_metres, transmitters_of
from uavenv.physics.goals import MeanReward
from uavenv.physics.objective import get_objective, shared_objective
from uavenv.physics.objective.outage.reward import ROUNDING
from uavenv.physics.objective.separate import SeparateObjective
from uavenv.physics.objective.shared import SharedObjective
from uavenv.physics.radio import coherent_snr, gains_at
from uavenv.physics.world import World, gains_in
from uavenv.support.checks import choice
from uavenv.support.storage import StrPath
from uavenv.worlds.geometry import united
from uavenv.worlds.settings import map_of

from ..core.hovering import EXACT, Hovering, best_hovering
from ..open_world.baselines import ideal_hovering
from ..open_world.real_hovering import real_relaxation, real_stays
from ..open_world.world_view import has_real_radio
from ..paper.relaxation import relaxed_merit, shares_and_powers
from ..paper.scope import require_the_papers_objective, require_the_papers_world
from .separate.hovering import hovering_bound, task_of
from .values.peaks import level_peak, open_peak
from .values.real_radio import proven_merit

_MODEL_CORNER = 0.005  # the softness of the goal by which a proof's prices are chosen
_SHARE_DECIMALS = 6  # stays that are equal to so many keep their order, whatever the rounding


@dataclass(frozen=True, eq=False)
class Relaxed:
    """Where to hover, for how long and with what powers. The longest stay comes first."""

    value: float
    """Of the objective."""
    points_m: np.ndarray
    """(V, 2)"""
    shares: np.ndarray
    """(V,) of the mission's time. For outage they sum to 1 − `value`, and the nodes are silent for the rest. With
    separate data all of a fleet's UAVs listen at once, so they sum to at most the number of UAVs."""
    powers_w: np.ndarray
    """(V, K)"""
    altitudes_m: np.ndarray = None  # type: ignore[assignment]
    """(V,)"""


class OpenRelaxation(NamedTuple):
    """The relaxed problem of an open world, solved once, so that `relaxed` and `bound` can each take what they need."""

    world: World
    obstacles: object  # one shapely geometry, or None
    hovering: Hovering

    def proven_merit(self, objective: SharedObjective) -> float:
        """Return the relaxed merit, rounded outward by a search of the whole map for a higher peak."""
        peak = open_peak(self.world, self.obstacles, self.hovering.prices, self.hovering.snr)
        return relaxed_merit(self.world.threshold, objective, peak)


def relaxed(scenario: Scenario | StrPath = "paper", objective: str = "rate", *, method: str = "peaks") -> Relaxed:
    """Solve the paper's (P1.1) or (P2.1), in the nominal world. In an open one, the climb and the battery are free too.

    For separate data, each node is heard at its own best point.
    The value from `method="peaks"` is rounded outward, so no plan betters it. `"ellipsoid"` is the paper's route.
    """
    scenario, scoring = load_scenario(scenario), get_objective(objective)
    if choice("method", method, ("peaks", "ellipsoid")) == "ellipsoid":
        shared = shared_objective(objective, method)
        require_the_papers_world(scenario, method, instead="peaks")
        require_the_papers_objective(shared, method, instead="peaks")
        found = _by_ellipsoid(scenario, shared)
    elif isinstance(scoring, SeparateObjective):
        found = _separate_optimum(scenario, scoring)
    else:
        found = kind_of(scenario).relaxation(scenario, scoring)
    order = np.argsort(-found.shares.round(_SHARE_DECIMALS), kind="stable")
    return Relaxed(
        found.value, found.points_m[order], found.shares[order], found.powers_w[order], found.altitudes_m[order]
    )


def level_optimum(scenario: Scenario, objective: SharedObjective) -> Relaxed:
    """Solve the relaxed problem in the paper's world, by climbing to the peaks of G. The stays are in any order."""
    mission = normalise(scenario)
    found = best_hovering(mission, EXACT)
    value = objective.value_of_merit(relaxed_merit(mission.threshold, objective, level_peak(mission, found.prices)))
    shares, powers = shares_and_powers(found, gains_at(mission, found.points), mission.threshold, objective)
    return _at_one_altitude(scenario, value, found.points, shares, powers)


def open_optimum(scenario: Scenario, objective: SharedObjective) -> Relaxed:
    """Solve the relaxed problem in an open world, over sampled points. The stays are in any order."""
    relaxation = open_relaxation(scenario)
    world, found = relaxation.world, relaxation.hovering
    if has_real_radio(world):
        return _real_optimum(scenario, objective, relaxation)
    shares, powers = shares_and_powers(found, gains_in(world.radio, found.points), world.threshold, objective)
    points_m, altitudes_m = found.points[:, :2] + scenario.end_m, found.points[:, 2]
    value = objective.value_of_merit(relaxation.proven_merit(objective))
    return Relaxed(value, points_m, shares, powers.T * scenario.budgets_w, altitudes_m)


def open_relaxation(scenario: Scenario) -> OpenRelaxation:
    """Build the scenario's world and its obstacles, and find the best hovering points in it."""
    world = open_world(scenario)
    outlines, origin_m, radius_m = map_of(scenario)
    obstacles = united(outlines, origin_m, radius_m) if outlines else None
    return OpenRelaxation(world, obstacles, ideal_hovering(world))


def _real_optimum(scenario: Scenario, objective: SharedObjective, ideal: OpenRelaxation) -> Relaxed:
    """Solve the relaxed problem for a real radio, from its solution for the paper's."""
    found = real_relaxation(ideal.world, ideal.hovering, proof_goal(scenario, objective))
    value = objective.value_of_merit(proven_merit(ideal.world, ideal.obstacles, found, objective))
    points, shares, powers = real_stays(ideal.world, found, objective)
    return Relaxed(value, points[:, :2] + scenario.end_m, shares, powers.T * scenario.budgets_w, points[:, 2])


def _separate_optimum(scenario: Scenario, objective: SeparateObjective) -> Relaxed:
    """Solve the relaxed problem of separate data. One node sends in each stay, and the stays are in any order."""
    task, flyers = task_of(scenario, objective)
    schedule = objective.allocate(task.best_gains.repeat(task.uavs, axis=0)[..., None], task.demands, task.peaks)
    by_type = np.add.reduceat(schedule.shares[..., 0], np.cumsum(task.uavs) - task.uavs)
    kinds, nodes = np.nonzero(by_type)
    points = np.array([flyer.best_points + np.append(flyer.own.end_m, 0.0) for flyer in flyers])[kinds, nodes]
    powers_w = np.zeros((len(nodes), scenario.num_nodes))
    powers_w[np.arange(len(nodes)), nodes] = (schedule.powers[:, 0] * scenario.budgets_w)[nodes] / by_type.sum(axis=0)[
        nodes
    ]
    return Relaxed(hovering_bound(task), points[:, :2], by_type[kinds, nodes], powers_w, points[:, 2])


def proof_goal(scenario: Scenario, objective: SharedObjective) -> MeanReward:
    """Return the goal that a proof works with, whose threshold lies just below every SNR that meets the stated one."""
    return objective.goal(threshold_of(scenario) * (1 - 2 * ROUNDING), _MODEL_CORNER, transmitters_of(scenario))


def _by_ellipsoid(scenario: Scenario, objective: SharedObjective) -> Relaxed:
    """Solve the relaxed problem by the paper's own route: the ellipsoid method on its dual."""
    from ..paper.ellipsoid import solve  # scipy.optimize is slow to import

    mission = normalise(scenario)
    points, shares, powers = solve(mission, objective)
    snr = coherent_snr(gains_at(mission, points), powers)
    value = objective.value_of_merit(shares @ proof_goal(scenario, objective).reward.earned(snr))
    return _at_one_altitude(scenario, value, points, shares, powers)


def _at_one_altitude(
    scenario: Scenario, value: float, points: np.ndarray, shares: np.ndarray, powers: np.ndarray
) -> Relaxed:
    """Convert a solution in the paper's world from the kernels' units to the user's."""
    altitudes_m = np.full(len(points), scenario.altitude_m)
    return Relaxed(value, to_metres(scenario, points), shares, powers.T * scenario.budgets_w, altitudes_m)
