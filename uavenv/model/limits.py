"""Whether a flight and its powers keep a scenario's limits."""

import math

import numpy as np

from ..physics.airspace import way_to_end
from ..physics.flight import energy_used, link_lengths
from ..scenario import Scenario
from ..worlds.settings import altitudes_of
from ..worlds.tasks import end_radius_of, home_in_words
from .kinds import kind_of
from .reception import Flight, flights_of
from .units import ROUNDING_ULPS, open_world, peaks_w, to_world

_SAME_PLACE_M = 1e-6  # more than the rounding of the largest coordinate allowed
_SLACK = 1e-9  # relative, for rounding
_BATTERY_SLACK = 1e-6  # a way that touches walls is known to a micrometre


def broken_limit(scenario: Scenario, positions: np.ndarray, altitudes: np.ndarray, powers: np.ndarray) -> str | None:
    """Describe the first limit that a plan breaks, if it breaks any.

    The plan has positions (N + 1, 2) and altitudes (N + 1,) in metres, and powers (N, K) in watts. A fleet's positions
    and altitudes have the UAV as a first axis.
    """
    for number, flight in enumerate(flights_of(scenario, positions, altitudes)):
        if fault := _broken_flight(flight):
            return fault if scenario.num_uavs == 1 else f"uavs[{number}]: {fault}"
    return _broken_power(scenario, powers)


def _broken_power(scenario: Scenario, powers: np.ndarray) -> str | None:
    """Describe how the powers are negative, overspend a budget or exceed a peak, if they do."""
    if powers.min() < 0:
        return "powers_w holds a negative power"
    use = powers.mean(axis=0) / scenario.budgets_w
    if use.max() > 1 + _SLACK:
        return f"powers_w spends {use.max():.10g} times the budget of node {use.argmax()}"
    if scenario.peak_power_dbm is not None:
        use = powers.max(axis=0) / peaks_w(scenario)
        if use.max() > 1 + _SLACK:
            return f"powers_w asks node {use.argmax()} for {use.max():.10g} times its peak_power_dbm"
    return None


def _broken_flight(flight: Flight) -> str | None:
    """Describe the first limit of flight that one UAV breaks, if it breaks any."""
    scenario, positions, altitudes = flight
    short_of_home = math.dist(positions[-1], scenario.end_m) - end_radius_of(scenario)
    if max(math.dist(positions[0], scenario.start_m), short_of_home) > _SAME_PLACE_M:
        finish = "" if scenario.end_radius_m is None else f" and finish at {home_in_words(scenario)}"
        return f"positions_m must begin at start_m{finish}"
    longest = np.linalg.norm(np.diff(positions, axis=0), axis=1).max()
    reach = scenario.reach_m * (1 + _SLACK) + ROUNDING_ULPS * math.ulp(np.abs(positions).max())
    room_for_walls = _SAME_PLACE_M if scenario.buildings or scenario.no_fly_zones else 0.0
    if longest > reach + room_for_walls:
        return f"positions_m moves {longest:.10g} m in one slot, and the limit is {scenario.reach_m:.10g} m"
    if fault := _broken_altitude(scenario, altitudes):
        return fault
    return kind_of(scenario).broken_flight_limit(scenario, positions, altitudes, reach)


def broken_in_level_flight(scenario: Scenario, positions: np.ndarray, altitudes: np.ndarray, reach: float) -> None:
    """Find nothing, as the paper's world has only the limits that all worlds share. `reach` is a slot's, in metres."""


def broken_in_open_world(scenario: Scenario, positions: np.ndarray, altitudes: np.ndarray, reach: float) -> str | None:
    """Describe how the flight enters an obstacle, ends too far round one or overdraws the battery, if it does."""
    world = open_world(scenario)
    path = to_world(scenario, positions, altitudes)
    lengths = link_lengths(world.airspace, path, reach + _SAME_PLACE_M)
    if np.isinf(lengths).any():
        return f"row {lengths.argmax() + 1} of positions_m is in an obstacle, or too far round one from the row before"
    way, _ = way_to_end(world.airspace, path[-1, 0], path[-1, 1])
    if way > world.craft.end_radius + _SAME_PLACE_M:
        return f"positions_m ends {way:.10g} m round obstacles from end_m, and end_radius_m is {scenario.end_radius_m}"
    used = energy_used(world.craft, path, lengths).sum()
    if used > world.craft.battery * (1 + _BATTERY_SLACK):
        return f"the flight takes {used:.10g} J, and battery_j is {world.craft.battery:.10g}"
    return None


def _broken_altitude(scenario: Scenario, altitudes: np.ndarray) -> str | None:
    """Describe how the altitudes miss their ends, leave their range or change too fast, if they do."""
    low, high, first = altitudes_of(scenario)
    if max(abs(altitudes[0] - first), abs(altitudes[-1] - scenario.altitude_m)) > _SAME_PLACE_M:
        return f"altitudes_m must begin at {first:g} m and finish at {scenario.altitude_m:g} m"
    if max(low - altitudes.min(), altitudes.max() - high) > _SAME_PLACE_M:
        return f"altitudes_m leaves the range of {low:g} to {high:g} m"
    limit = scenario.max_climb_mps * scenario.slot_s
    steepest = np.abs(np.diff(altitudes)).max()
    if steepest > limit * (1 + _SLACK) + _SLACK:
        return f"altitudes_m changes by {steepest:.10g} m in one slot, and the limit is {limit:.10g} m"
    return None
