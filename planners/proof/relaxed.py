"""The optimum with no speed limit, in any world and in the user's units."""

import math
from dataclasses import dataclass

import numpy as np

from uavenv import Scenario, load_scenario
from uavenv.model.kinds import kind_of
from uavenv.model.units import normalise, open_world, to_metres
from uavenv.physics.objective import Objective, get_objective
from uavenv.physics.radio import coherent_snr, gains_at
from uavenv.physics.world import World, ceilings_in, gains_in
from uavenv.support.checks import choice
from uavenv.support.storage import StrPath
from uavenv.worlds.geometry import united
from uavenv.worlds.settings import map_of

from ..core.hovering import EXACT, best_hovering, proven_peak
from ..open_world.baselines import relaxed_hovering
from ..open_world.sampled_hovering import layout_box
from ..paper.relaxation import relaxed_value, shares_and_powers
from ..paper.scope import require_the_papers_world
from .open_ground import layers_of

_CLOSE = 1e-3  # relative, of the SNR
_MOST_CEILINGS = 6_000_000
_QUARTERS = np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]]) / 4


@dataclass(frozen=True, eq=False)
class Relaxed:
    """Where to hover, for how long and with what powers. The longest stay comes first."""

    value: float
    """The mean rate or the outage probability."""
    points_m: np.ndarray
    """(V, 2)"""
    shares: np.ndarray
    """(V,) of the mission's time. For outage they sum to 1 − `value`, and the nodes are silent for the rest."""
    powers_w: np.ndarray
    """(V, K)"""
    altitudes_m: np.ndarray = None  # type: ignore[assignment]
    """(V,)"""


def relaxed(scenario: Scenario | StrPath = "paper", objective: str = "rate", *, method: str = "peaks") -> Relaxed:
    """Solve the paper's (P1.1) or (P2.1), in the nominal world. In an open one, the climb and the battery are free too.

    The value from `method="peaks"` is rounded outward, so no plan betters it. `"ellipsoid"` is the paper's route.
    """
    scenario, scoring = load_scenario(scenario), get_objective(objective)
    if choice("method", method, ("peaks", "ellipsoid")) == "peaks":
        found = kind_of(scenario).relaxation(scenario, scoring)
    else:
        require_the_papers_world(scenario, method, instead="peaks")
        found = _by_ellipsoid(scenario, scoring)
    order = np.argsort(-found.shares.round(6), kind="stable")
    powers_w = found.powers_w[order]
    return Relaxed(found.value, found.points_m[order], found.shares[order], powers_w, found.altitudes_m[order])


def level_optimum(scenario: Scenario, objective: Objective) -> Relaxed:
    """Solve the relaxed problem in the paper's world, by climbing to the peaks of G. The stays are in any order."""
    mission = normalise(scenario)
    found = best_hovering(mission, EXACT)
    value = relaxed_value(mission.threshold, objective, proven_peak(mission, found.prices))
    shares, powers = shares_and_powers(found, gains_at(mission, found.points), mission.threshold, objective)
    return _at_one_altitude(scenario, value, found.points, shares, powers)


def open_optimum(scenario: Scenario, objective: Objective) -> Relaxed:
    """Solve the relaxed problem in an open world, over sampled points. The stays are in any order."""
    world, (obstacles, *place) = open_world(scenario), map_of(scenario)
    found = relaxed_hovering(world)
    peak = _proven_open_peak(world, united(obstacles, *place) if obstacles else None, found.prices, found.snr)
    shares, powers = shares_and_powers(found, gains_in(world.radio, found.points), world.threshold, objective)
    value, points_m = relaxed_value(world.threshold, objective, peak), found.points[:, :2] + scenario.end_m
    return Relaxed(value, points_m, shares, powers.T * scenario.budgets_w, found.points[:, 2])


def _by_ellipsoid(scenario: Scenario, objective: Objective) -> Relaxed:
    """Solve the relaxed problem by the paper's own route: the ellipsoid method on its dual."""
    from ..paper.ellipsoid import solve  # scipy.optimize is slow to import

    mission = normalise(scenario)
    points, shares, powers = solve(mission, objective)
    rate = shares @ np.log2(1 + coherent_snr(gains_at(mission, points), powers))
    value = objective.value(float(shares.sum() if objective.is_outage else rate))
    return _at_one_altitude(scenario, value, points, shares, powers)


def _at_one_altitude(
    scenario: Scenario, value: float, points: np.ndarray, shares: np.ndarray, powers: np.ndarray
) -> Relaxed:
    """Convert a solution in the paper's world from the kernels' units to the user's."""
    altitudes_m = np.full(len(points), scenario.altitude_m)
    return Relaxed(value, to_metres(scenario, points), shares, powers.T * scenario.budgets_w, altitudes_m)


def _proven_open_peak(world: World, obstacles: object, prices: np.ndarray, known: float) -> float:
    """A number that G exceeds at no free point. Cells whose ceiling is above a `known` value are split in four."""
    import shapely

    radio, levels, (low, high) = (
        world.radio,
        layers_of(world, world.craft.low, world.craft.high),
        layout_box(world, 0.0),
    )
    centres, field = 0.5 * (low + high)[None], float(np.linalg.norm(high - low)) / 2
    for side in (4 * field + 4 * world.craft.high) * 2.0 ** np.arange(20):  # until nothing outside can matter
        far = max(
            radio.law.log_ceiling((side / 2 - field) ** 2, levels[0] - h, levels[-1] - h)
            for h in set(radio.nodes[:, 2])
        )
        if (outside := float(np.exp(radio.nodes[:, 3] + far) @ (1 / prices))) <= known:
            break
    enough = max(known * (1 + _CLOSE), outside)
    while True:
        ceilings = ceilings_in(radio, centres, side / math.sqrt(2), np.zeros(len(centres), bool), levels)
        worth = ((1 / prices) @ ceilings).max(axis=0)
        if obstacles is not None:
            worth[shapely.contains_xy(shapely.buffer(obstacles, -0.75 * side - 1e-6), centres)] = 0.0
        centres = centres[worth > enough]
        if not len(centres) or 4 * len(centres) * len(prices) * len(levels) > _MOST_CEILINGS or side < 1e-3:
            return max(enough, float(worth.max()))
        centres, side = (centres[:, None] + side * _QUARTERS).reshape(-1, 2), side / 2
