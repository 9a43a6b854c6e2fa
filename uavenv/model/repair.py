"""From a solver's or a file's rounded numbers to ones that keep every limit."""

import warnings

import numpy as np

from ..physics.flight import chase
from ..physics.motion import move, toward
from ..physics.objective import Objective
from ..physics.power import AIM
from ..physics.radio import coherent_snr
from ..scenario import Scenario
from .kinds import kind_of
from .units import from_metres, from_world, normalise, open_world, to_metres, to_world

_ROUNDED_M = 0.015  # what rounding two points to centimetres can add to their distance
_DRIFT_M = 1.0  # making up a centimetre on a taut path can take tens of them sideways
_ROUNDED_POWER = 1e-3  # of a node's budget
_NEAR_MISS = 0.99  # of the threshold: rounding may have cost a slot this much


def feasible_flight(
    scenario: Scenario, positions_m: np.ndarray, altitudes_m: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Chase the given positions and altitudes, as closely as the limits allow."""
    found, altitudes = kind_of(scenario).feasible_flight(scenario, positions_m, altitudes_m)
    moved = np.hypot(np.linalg.norm(found - positions_m, axis=1), altitudes - altitudes_m)
    if max(moved[0], moved[-1], _overshoot_m(scenario, positions_m)) > _ROUNDED_M or moved.max() > _DRIFT_M:
        _warn(f"moved row {moved.argmax()} of positions_m by {moved.max():.3g} m to keep the limits of flight")
    return found, altitudes


def open_flight(scenario: Scenario, positions_m: np.ndarray, altitudes_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the positions and altitudes of a UAV that chases the given ones through an open world."""
    world, wanted = open_world(scenario), to_world(scenario, positions_m, altitudes_m)
    wanted[0] = world.start
    return from_world(scenario, chase(world.airspace, world.craft, wanted))


def level_flight(scenario: Scenario, positions_m: np.ndarray, altitudes_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the positions and altitudes of a UAV that chases the given positions at `altitude_m`."""
    mission, wanted = normalise(scenario), from_metres(scenario, positions_m)
    path = np.zeros_like(wanted)
    for slot in range(1, len(path)):
        (x, y), (end_x, end_y) = path[slot - 1], mission.end
        vx, vy = toward(wanted[slot, 0] - x, wanted[slot, 1] - y, mission.reach)
        path[slot] = move(x, y, vx, vy, end_x, end_y, mission.reach, mission.slots - slot)[:2]
    found = to_metres(scenario, path)
    found[-1] = scenario.end_m
    return found, np.full(len(found), scenario.altitude_m)


def _overshoot_m(scenario: Scenario, positions_m: np.ndarray) -> float:
    """The most by which positions 1, 2, 4, ... slots apart are out of each other's reach."""
    gaps = 2 ** np.arange(scenario.slots.bit_length())
    return max(np.linalg.norm(positions_m[n:] - positions_m[:-n], axis=1).max() - n * scenario.reach_m for n in gaps)


def feasible_powers(scenario: Scenario, objective: Objective, gains: np.ndarray, powers_w: np.ndarray) -> np.ndarray:
    """No negative power and no budget overspent. For outage, near misses are served if the budgets allow."""
    given = (powers_w / scenario.budgets_w).T
    powers = given.clip(0) / np.maximum(given.clip(0).mean(axis=1, keepdims=True), 1.0)
    if (changed := np.abs(powers - given).mean(axis=1)).max() > _ROUNDED_POWER:
        _warn(f"changed the powers of node {changed.argmax()} by {changed.max():.2%} of its budget")
    if objective.is_outage:
        shares = coherent_snr(gains, powers) / 10 ** (scenario.snr_threshold_db / 10)
        near = np.flatnonzero((shares > _NEAR_MISS) & (shares < 1 / _NEAR_MISS))
        near = near[np.argsort(-shares[near])]
        # All of them if possible. If not, silencing the farthest miss pays for the rest.
        for dropped in (0, 1):
            scales, kept = np.ones(len(shares)), near[: len(near) - dropped]
            scales[near], scales[kept] = 0.0, AIM / shares[kept]
            if (powers @ scales).max() <= scenario.slots and len(kept) >= (shares[near] >= 1).sum():
                powers = powers * scales
                break
    return powers.T * scenario.budgets_w


def _warn(what: str) -> None:
    warnings.warn(f"Plan.nearest {what}, which is more than rounding", stacklevel=4)
