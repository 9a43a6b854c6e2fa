"""From a solver's or a file's rounded numbers to ones that keep every limit."""

import warnings

import numpy as np

from ..physics.flight import chase
from ..physics.motion import move, toward
from ..physics.objective.shared import SharedObjective
from ..scenario import Scenario
from ..worlds.settings import altitudes_of
from .kinds import kind_of
from .reception import Flight, flights_of, reception
from .taking_turns import feasible_shares, highest_powers_w
from .units import (
    from_metres,
    from_world,
    normalise,
    open_world,
    peaks_w,
    threshold_of,
    to_metres,
    to_world,
    transmitters_of,
)

# A repair within these limits is put down to rounding, and made in silence.
_ROUNDED_M = 0.015  # what rounding two points to centimetres can add to their distance
_DRIFT_M = 1.0  # making up a centimetre on a taut path can take tens of them sideways
_ROUNDED_POWER = 1e-3  # of a node's budget
_ROUNDED_SHARE = 1e-3  # of a slot


def feasible_flight(
    scenario: Scenario, positions_m: np.ndarray, altitudes_m: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the flights that chase the given ones as closely as the limits allow. Warn if that is not close."""
    positions, altitudes = [], []
    for number, flight in enumerate(flights_of(scenario, positions_m, altitudes_m)):
        found, found_altitudes = kind_of(flight.scenario).feasible_flight(*flight)
        array = "positions_m" if scenario.num_uavs == 1 else f"positions_m[{number}]"
        if change := change_beyond_rounding(flight, found, found_altitudes, array):
            _warn(f"{change} to keep the limits of flight")
        positions.append(found)
        altitudes.append(found_altitudes)
    return np.reshape(positions, positions_m.shape), np.reshape(altitudes, altitudes_m.shape)


def change_beyond_rounding(given: Flight, positions_m: np.ndarray, altitudes_m: np.ndarray, array: str) -> str | None:
    """Describe how a repair changed a flight, unless rounding explains it. `array` is the name of its positions."""
    moved = np.hypot(np.linalg.norm(positions_m - given.positions_m, axis=1), altitudes_m - given.altitudes_m)
    if max(moved[0], moved[-1], _overshoot_m(given)) > _ROUNDED_M or moved.max() > _DRIFT_M:
        return f"moved row {moved.argmax()} of {array} by {moved.max():.3g} m"
    return None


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
        x, y, _, _ = move(x, y, vx, vy, end_x, end_y, 0.0, mission.reach, mission.slots - slot)
        path[slot] = x, y
    found = to_metres(scenario, path)
    found[-1] = scenario.end_m
    return found, np.full(len(found), scenario.altitude_m)


def _overshoot_m(flight: Flight) -> float:
    """Return the most by which altitudes leave their range, or rows 1, 2, 4, ... slots apart are out of reach."""
    scenario, positions_m, altitudes_m = flight
    low, high, _ = altitudes_of(scenario)
    climb_m = scenario.max_climb_mps * scenario.slot_s
    overshoots = [low - altitudes_m.min(), altitudes_m.max() - high]
    for n in 2 ** np.arange(scenario.slots.bit_length()):
        overshoots.append(np.linalg.norm(positions_m[n:] - positions_m[:-n], axis=1).max() - n * scenario.reach_m)
        overshoots.append(np.abs(altitudes_m[n:] - altitudes_m[:-n]).max() - n * climb_m)
    return max(overshoots)


def feasible_powers(
    scenario: Scenario,
    objective: SharedObjective,
    positions_m: np.ndarray,
    altitudes_m: np.ndarray,
    powers_w: np.ndarray,
) -> np.ndarray:
    """Return powers (N, K) for a shared message that are near the given ones, and keep every peak and budget."""
    powers_w = _within_limits(scenario, powers_w, peaks_w(scenario))
    gains, powers = reception(scenario, positions_m, altitudes_m, powers_w).gains, (powers_w / scenario.budgets_w).T
    return objective.repaired(gains, powers, threshold_of(scenario), transmitters_of(scenario)).T * scenario.budgets_w


def feasible_turns(scenario: Scenario, shares: np.ndarray, powers_w: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return shares (U, N, K) and powers (N, K) for separate data, near the given ones and within every limit."""
    found = feasible_shares(shares)
    changed = np.abs(found - shares).max(axis=(0, 2))
    if changed.max() > _ROUNDED_SHARE:
        _warn(f"changed a share in row {changed.argmax()} by {changed.max():.3g}")
    return found, _within_limits(scenario, powers_w, highest_powers_w(scenario, found))


def _within_limits(scenario: Scenario, powers_w: np.ndarray, highest_w: np.ndarray) -> np.ndarray:
    """Return the powers (N, K) with none negative or above the highest, and no budget overspent."""
    found = powers_w.clip(0, highest_w)
    found /= np.maximum(found.mean(axis=0) / scenario.budgets_w, 1.0)
    changed = np.abs(found - powers_w).mean(axis=0) / scenario.budgets_w
    if changed.max() > _ROUNDED_POWER:
        _warn(f"changed the powers of node {changed.argmax()} by {changed.max():.2%} of its budget", depth=2)
    return found


def _warn(what: str, depth: int = 1) -> None:
    """Warn the caller of `Plan.nearest`, from so many calls below that."""
    warnings.warn(f"Plan.nearest {what}, which is more than rounding", stacklevel=3 + depth)
