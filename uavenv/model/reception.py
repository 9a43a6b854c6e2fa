"""What a plan's slots receive: at which UAV, in which beam and with what SINR; and which of them are lost.

A plan's positions are (N + 1, 2) and its altitudes (N + 1,). A fleet's have the UAV as a first axis.
"""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..physics.loudest_beams import loudest_beams
from ..physics.transmitters import sinr
from ..scenario import Scenario
from ..worlds.radios import ONE_ANTENNA
from .units import gains_along, node_places, to_world, transmitters_of


class Flight(NamedTuple):
    """One UAV's part of a plan."""

    scenario: Scenario  # in which it flies alone
    positions_m: np.ndarray  # (N + 1, 2)
    altitudes_m: np.ndarray  # (N + 1,)


class Reception(NamedTuple):
    """Where each of N slots is heard best."""

    snr: np.ndarray  # (N,) as a ratio, and 0 in a lost slot
    receivers: np.ndarray  # (N,) the number of the UAV
    beams: np.ndarray  # (N,) as `physics.antennas` numbers them
    gains: np.ndarray  # (K, N) at that UAV and in that beam, and 0 in a lost slot


def flights_of(scenario: Scenario, positions_m: np.ndarray, altitudes_m: np.ndarray) -> list[Flight]:
    """Return each UAV's flight, whether or not the scenario is a fleet."""
    if scenario.num_uavs == 1:
        return [Flight(scenario, positions_m, altitudes_m)]
    return [Flight(*each) for each in zip(scenario.each_uav, positions_m, altitudes_m, strict=True)]


def reception(scenario: Scenario, positions_m: np.ndarray, altitudes_m: np.ndarray, powers_w: np.ndarray) -> Reception:
    """Return each slot's nominal SINR at the UAV and in the beam where it is highest. A tie goes to the first."""
    powers, transmitters = (powers_w / scenario.budgets_w).T, transmitters_of(scenario)
    flights = flights_of(scenario, positions_m, altitudes_m)
    heard = (_in_best_beams(own, positions[1:], altitudes[1:], powers) for own, positions, altitudes in flights)
    beams, gains = next(heard)
    snr, receivers = sinr(gains, powers, transmitters), np.zeros(scenario.slots, int)
    for number, (own_beams, own_gains) in enumerate(heard, 1):
        own_snr = sinr(own_gains, powers, transmitters)
        better = own_snr > snr
        snr[better], receivers[better], beams[better] = own_snr[better], number, own_beams[better]
        gains[:, better] = own_gains[:, better]
    if len(flights) > 1:
        lost = too_close(scenario, positions_m, altitudes_m)
        snr[lost] = gains[:, lost] = 0.0
    return Reception(snr, receivers, beams, gains)


def uniform_snr(scenario: Scenario, positions_m: np.ndarray, altitudes_m: np.ndarray) -> np.ndarray:
    """Return one UAV's SINR at each of P positions, if every node sends its average power, or its peak if lower."""
    transmitters = transmitters_of(scenario)
    each_node = np.minimum(transmitters.peaks, 1.0) if transmitters else np.ones(scenario.num_nodes)
    powers = np.broadcast_to(each_node[:, None], (scenario.num_nodes, len(positions_m)))
    _, gains = _in_best_beams(scenario, positions_m, altitudes_m, powers)
    return sinr(gains, powers, transmitters)


def separations_m(scenario: Scenario, positions_m: np.ndarray, altitudes_m: np.ndarray) -> np.ndarray:
    """Return the least distance between two UAVs at each time, (N + 1,), or ∞ if no two are away from their pads.

    A UAV within `min_separation_m` of its own start or end, horizontally, does not count.
    """
    least = np.full(scenario.slots + 1, np.inf)
    aloft = list(_points_aloft(scenario, positions_m, altitudes_m))
    for (points, counts), (other_points, other_counts) in combinations(aloft, 2):
        distances = np.linalg.norm(points - other_points, axis=1)
        least = np.where(counts & other_counts, np.minimum(least, distances), least)
    return least


def too_close(scenario: Scenario, positions_m: np.ndarray, altitudes_m: np.ndarray) -> np.ndarray:
    """Tell whether each slot is lost because it ends with two UAVs closer than `min_separation_m`, (N,)."""
    return separations_m(scenario, positions_m, altitudes_m)[1:] < scenario.min_separation_m


def _points_aloft(
    scenario: Scenario, positions_m: np.ndarray, altitudes_m: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield each UAV's points (N + 1, 3), and whether it is away from both its pads at each, (N + 1,)."""
    for own, positions, altitudes in flights_of(scenario, positions_m, altitudes_m):
        to_pads = np.linalg.norm(positions - np.array([own.start_m, own.end_m])[:, None], axis=2)
        yield np.column_stack([positions, altitudes]), to_pads.min(axis=0) > scenario.min_separation_m


def _in_best_beams(
    scenario: Scenario, positions: np.ndarray, altitudes: np.ndarray, powers: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the beam (P,) in which one UAV hears the powers (K, P) best at each position, and its gains (K, P)."""
    gains = gains_along(scenario, positions, altitudes)
    if scenario.antennas == ONE_ANTENNA:
        return np.zeros(len(positions), int), gains
    nodes, points = node_places(scenario), to_world(scenario, positions, altitudes)
    return loudest_beams(scenario.antennas, nodes, points, gains, powers, transmitters_of(scenario))
