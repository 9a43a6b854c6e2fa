"""Fleets and real radios in plain formulas, apart from the package's code; and fleets to try them on."""

import itertools
import math
import warnings

import numpy as np
from hypothesis import assume
from hypothesis import strategies as st

from tests.worlds import gains_per_watt, worlds

CONTROLS = ["full", "flight", "prices", "waypoint"]


def gains_in_beams(own, position, altitude):
    """(beams, K) for each watt, at one UAV."""
    heights = np.broadcast_to(own.node_heights_m, own.num_nodes)
    offsets = np.column_stack([np.subtract(own.nodes_m, position), heights - altitude])
    cosines = offsets / np.linalg.norm(offsets, axis=1, keepdims=True)
    along = []
    for axis, count in enumerate(own.antennas):
        misses = cosines[:, axis] - np.arange(-count, count)[:, None] / count
        along.append(np.abs(np.exp(1j * np.pi * misses[..., None] * np.arange(count)).sum(axis=-1)) ** 2 / count)
    return np.array([x * y for x, y in itertools.product(*along)]) * gains_per_watt(own, position, altitude)


def sinr(scenario, gains, powers_w):
    """Of gains (..., K)."""
    copy_snr = 1e30 if scenario.sharing_snr_db is None else 10 ** (np.array(scenario.sharing_snr_db) / 10)
    received = gains * powers_w
    noise = (received / (1 + copy_snr)).sum(axis=-1)
    return np.sqrt(received * copy_snr / (1 + copy_snr)).sum(axis=-1) ** 2 / (1 + noise)


def is_lost(scenario, positions, altitudes):
    least = scenario.min_separation_m
    aloft = [
        (*position, altitude)
        for own, position, altitude in zip(scenario.each_uav, positions, altitudes, strict=True)
        if min(math.dist(position, own.start_m), math.dist(position, own.end_m)) > least
    ]
    return any(math.dist(a, b) < least for a, b in itertools.combinations(aloft, 2))


def plain_snr(plan):
    """(N,) of a plan for one UAV or a fleet."""
    s = plan.scenario
    positions = plan.positions_m.reshape(s.num_uavs, -1, 2).swapaxes(0, 1)[1:]
    altitudes = plan.altitudes_m.reshape(s.num_uavs, -1).T[1:]
    snrs = []
    for places, heights, powers in zip(positions, altitudes, plan.powers_w, strict=True):
        gains = np.vstack([gains_in_beams(*each) for each in zip(s.each_uav, places, heights, strict=True)])
        snrs.append(0.0 if is_lost(s, places, heights) else sinr(s, gains, powers).max())
    return np.array(snrs)


@st.composite
def radios(draw, count):
    """Settings with an array, and a peak or noisy copies or both: one type of world, and so one compilation."""
    per_node = st.lists(st.sampled_from([30, 31, 36, 60]), min_size=count, max_size=count)
    limits = [{"peak_power_dbm": draw(per_node)}, {"sharing_snr_db": np.subtract(draw(per_node), 25)}]
    chosen = draw(st.sampled_from([limits[0], limits[1], limits[0] | limits[1]]))
    return chosen | {"antennas": draw(st.sampled_from([(1, 2), (3, 1), (4, 4)]))}


@st.composite
def fleets(draw, uavs=None, max_slots=14):
    """In the cities of `worlds`, with UAVs that differ in every way that they can, and with real radios or without."""
    alone = draw(worlds(max_slots))
    tables = [
        {},
        {"start_m": alone.end_m},
        {"start_m": alone.end_m, "end_m": alone.start_m, "battery_j": 1e4},
        {"max_speed_mps": 31, "max_climb_mps": 9},
        {"altitude_m": 45, "altitude_range_m": None, "start_altitude_m": None, "battery_j": None},
    ]
    count = uavs or draw(st.integers(2, 4))
    settings = {
        "uavs": draw(st.lists(st.sampled_from(tables), min_size=count, max_size=count)),
        "min_separation_m": draw(st.sampled_from([0, 3.3, 11.7])),
        "channel": None,  # each law is compiled apart, and a fleet adds nothing to it
    }
    if draw(st.booleans()):
        settings |= draw(radios(alone.num_nodes))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of nodes indoors
        try:
            return alone.replace(**settings)
        except ValueError:
            assume(False)
