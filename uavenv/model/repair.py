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
from .units import from_metres, from_world, normalise, open_world, threshold_of, to_metres, to_world

# A repair within these limits is put down to rounding, and made in silence.
_ROUNDED_M = 0.015  # what rounding two points to centimetres can add to their distance
_DRIFT_M = 1.0  # making up a centimetre on a taut path can take tens of them sideways
_ROUNDED_POWER = 1e-3  # of a node's budget

_NEAR_MISS = 0.99  # of the threshold: rounding may have cost a slot this much


def feasible_flight(
    scenario: Scenario, positions_m: np.ndarray, altitudes_m: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the flight that chases the given one as closely as the limits allow. Warn if that is not close."""
    found, altitudes = kind_of(scenario).feasible_flight(scenario, positions_m, altitudes_m)
    moved = np.hypot(np.linalg.norm(found - positions_m, axis=1), altitudes - altitudes_m)
    if max(moved[0], moved[-1], _overshoot_m(scenario, positions_m)) > _ROUNDED_M or moved.max() > _DRIFT_M:
        _warn(f"moved row {moved.argmax()} of positions_m by {moved.max():.3g} m to keep the limits of flight")
    return found, altitudes


def open_flight(scenario: Scenario, positions_m: np.ndarray, altitudes_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the positions and altitudes of a UAV that chases the given ones through an open world."""
    world = open_world(scenario)
    wanted = to_world(scenario, positions_m, altitudes_m)
    wanted[0] = world.start
    return from_world(scenario, chase(world.airspace, world.craft, wanted))


def level_flight(scenario: Scenario, positions_m: np.ndarray, altitudes_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the positions and altitudes of a UAV that chases the given positions at `altitude_m`."""
    mission = normalise(scenario)
    end_x, end_y = mission.end
    wanted = from_metres(scenario, positions_m)
    path = np.zeros_like(wanted)
    for slot in range(1, len(path)):
        x, y = path[slot - 1]
        vx, vy = toward(wanted[slot, 0] - x, wanted[slot, 1] - y, mission.reach)
        x, y, _, _ = move(x, y, vx, vy, end_x, end_y, mission.reach, mission.slots - slot)
        path[slot] = x, y
    found = to_metres(scenario, path)
    found[-1] = scenario.end_m
    return found, np.full(len(found), scenario.altitude_m)


def _overshoot_m(scenario: Scenario, positions_m: np.ndarray) -> float:
    """Return the most by which positions 1, 2, 4, ... slots apart are out of each other's reach."""
    gaps = 2 ** np.arange(scenario.slots.bit_length())
    return max(np.linalg.norm(positions_m[n:] - positions_m[:-n], axis=1).max() - n * scenario.reach_m for n in gaps)


def feasible_powers(scenario: Scenario, objective: Objective, gains: np.ndarray, powers_w: np.ndarray) -> np.ndarray:
    """Return powers (N, K) near the given ones, with none negative and no budget overspent, for the gains (K, N)."""
    given = (powers_w / scenario.budgets_w).T
    powers = given.clip(0) / np.maximum(given.clip(0).mean(axis=1, keepdims=True), 1.0)
    changed = np.abs(powers - given).mean(axis=1)
    if changed.max() > _ROUNDED_POWER:
        _warn(f"changed the powers of node {changed.argmax()} by {changed.max():.2%} of its budget")
    if objective.is_outage:
        powers = _serve_near_misses(gains, powers, threshold_of(scenario))
    return powers.T * scenario.budgets_w


def _serve_near_misses(gains: np.ndarray, powers: np.ndarray, threshold: float) -> np.ndarray:
    """Scale the powers (K, N) of every slot that is close to the threshold to just meet it, if the budgets allow.

    If they do not, silencing the farthest miss may pay for the rest. No fewer slots are served than before.
    """
    shares = coherent_snr(gains, powers) / threshold
    slots = len(shares)
    near = np.flatnonzero((shares > _NEAR_MISS) & (shares < 1 / _NEAR_MISS))
    near = near[np.argsort(-shares[near])]
    served_before = (shares[near] >= 1).sum()
    for dropped in (0, 1):
        kept = near[: len(near) - dropped]
        scales = np.ones(slots)
        scales[near] = 0.0
        scales[kept] = AIM / shares[kept]
        if (powers @ scales).max() <= slots and len(kept) >= served_before:
            return powers * scales
    return powers


def _warn(what: str) -> None:
    """Warn the caller of `Plan.nearest`."""
    warnings.warn(f"Plan.nearest {what}, which is more than rounding", stacklevel=4)
