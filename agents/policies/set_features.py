"""What `SetPolicy` is told about an observation. Every feature is a closed formula of that observation alone.

The features are distances and ratios of SNR, so that the number and order of the nodes, and the position and size of
their layout, do not matter. The offsets and scales in the formulas only bring each near the range of −1 to 1. Stored
weights depend on all of them, so a change here or in `set_places` needs a new version of the agents' format.
"""

import math

import numpy as np

from uavenv.simulation import observation as o
from uavenv.simulation import observation_3d as o3
from uavenv.support.compiling import inline, kernel, lean
from uavenv.support.vector_math import exp, log
from uavenv.worlds.settings import SENSING

from .set_places import (
    DIRECTIONS,
    END,
    FIRST_RAY,
    TINY,
    UAV,
    Nodes,
    Places,
    detour_of,
    is_blocked,
    lay_out,
    listen,
    new_nodes,
    norm,
    read_nodes,
    time_left,
)

PLACE_FEATURES, MISSION_FEATURES = 24, 22

# The columns of a place's features.
IS_UAV, IS_END, IS_RAY = range(3)  # a fleet's other UAVs count as rays here, and `set_teams` tells them apart
DISTANCE, IS_NEAR, DISTANCE_TO_END, DETOUR, TIME_THERE, TIME_TO_END, ALONG_THE_WAY = range(3, 10)
LOG_SNR, SNR, BETTER_THAN_HERE, CONCENTRATION, SAME_NODES_AS_HERE = range(10, 15)
SIGNAL_BEFORE, SIGNAL_AFTER, SIGNAL_AROUND = range(15, 18)
WALL_IN_THE_WAY, WALL_IS_NEAR = range(18, 20)
STRENGTH, ENERGY, HEARD_HERE, SURPRISE = range(20, PLACE_FEATURES)  # of nodes alone

# The columns of the mission's features.
SURPLUS, WIDE_SURPLUS, LOW_SNR, SNR_HERE = range(4)
FLIGHT_LEFT, WAY_TO_END, SPARE_TIME, FEW_SLOTS_LEFT, TIME_LEFT, REACH, EXPONENT, NODE_COUNT = range(4, 12)
PLACE_IN_RANGE, ALTITUDE, CLIMB_LEFT, COST_OF_SPEED, BATTERY_IS_LOW = range(12, 17)
PHASE_ERROR, FADING, LOCATION_ERROR, BLOCKED_LINKS, ENCLOSURE = range(17, MISSION_FEATURES)


def laid_out(observations: np.ndarray, capacity: int, others: np.ndarray | None = None) -> Places:
    """Return where the places are, for observations from either environment that are padded to `capacity` nodes.

    Columns that would be padding in every row are left out, and so are the rays where no row is among obstacles.
    `others` (B, ..., 2) become places just before the nodes: they are a fleet's other UAVs, or places recalled.
    """
    tails = tails_of(observations, capacity)
    with_rays = (tails[:, o3.BLOCKAGE] > 0) | (tails[:, o3.FIRST_RAY :].min(axis=1) < 1)
    nodes = int(node_counts(observations, capacity).max())
    first_other = FIRST_RAY + (o3.RAYS if with_rays.any() else 0)
    first_node = first_other + (0 if others is None else others.shape[1])
    count = first_node + nodes
    shapes = Places(
        present=(count,),
        positions=(count, 2),
        directions=(count, DIRECTIONS, 2),
        sight=(count, nodes),
        contributions=(count, nodes),
        loudness=(count,),
        peak=(),
        log_even=(nodes,),
        legs=(count, 2),
        detours=(count,),
        features=(count, PLACE_FEATURES),
        mission=(MISSION_FEATURES,),
    )
    places = Places(*(np.zeros((len(observations), *shape), np.float32) for shape in shapes))
    if others is not None:
        places.present[:, first_other:first_node] = 1.0
        places.positions[:, first_other:first_node] = others
    _lay_out_all(observations, tails, with_rays, capacity, places)
    return places


def describe(observations: np.ndarray, places: Places, capacity: int) -> Places:
    """Fill in what is heard at the places that `laid_out` gave, and their features. Return them."""
    _fill(observations, tails_of(observations, capacity), capacity, places)
    return places


def node_counts(observations: np.ndarray, capacity: int) -> np.ndarray:
    """Return the number of nodes in each observation, without the padding."""
    return observations[:, o.HEADER + o.PRESENT : o.HEADER + o.BLOCK * capacity : o.BLOCK].sum(axis=1)


def tails_of(observations: np.ndarray, capacity: int) -> np.ndarray:
    """Return the part of 3-D observations that is about the UAV, or for `-v0` what level flight would put there."""
    if observations.shape[1] > o.HEADER + o.BLOCK * capacity:
        return np.ascontiguousarray(observations[:, -o3.TAIL :])
    tails = np.zeros((len(observations), o3.TAIL), np.float32)
    tails[:, [o3.HEIGHT, o3.LOW, o3.HIGH]] = 1 / o3.HEIGHT_UNIT
    tails[:, [o3.BATTERY, o3.SPARE_BATTERY]] = tails[:, o3.FIRST_RAY :] = 1.0
    return tails


@kernel
def _lay_out_all(
    observations: np.ndarray, tails: np.ndarray, with_rays: np.ndarray, capacity: int, out: Places
) -> None:
    nodes = new_nodes(out.contributions.shape[2])
    for b in range(len(observations)):
        count, _ = read_nodes(observations[b], tails[b], capacity, nodes, out.log_even[b])
        lay_out(observations[b], tails[b], with_rays[b], nodes, count, out, b)


@kernel
def _fill(observations: np.ndarray, tails: np.ndarray, capacity: int, out: Places) -> None:
    """Fill `out`, one observation at a time."""
    most, places = out.contributions.shape[2], out.present.shape[1]
    nodes, scratch = new_nodes(most), np.empty((3, most))
    for b in range(len(observations)):
        seen, tail = observations[b], tails[b]
        count, strongest = read_nodes(seen, tail, capacity, nodes, out.log_even[b])
        highest = -math.inf
        for p in range(places):
            if out.present[b, p]:
                listen(seen, tail, nodes, count, out, b, p)
                highest = max(highest, out.loudness[b, p])
        out.peak[b] = highest + strongest
        for p in range(places):
            if out.present[b, p]:
                out.loudness[b, p] -= highest
                _describe_way(seen, tail, out, b, p)
        _describe_signal(seen, nodes, count, scratch, out, b)
        _describe_nodes(nodes, count, out, b)
        _describe_mission(seen, count, out, b)
        _describe_world(seen, tail, nodes, count, out.mission[b])


@inline
def flight_left(seen: np.ndarray) -> float:
    """Return the distance that there is time to fly."""
    return time_left(seen) / seen[o.SLOT] * seen[o.REACH] / seen[o.ALTITUDE] + TINY


@inline
def _enclosure(tail: np.ndarray) -> float:
    """Return how closely obstacles surround the UAV: 0 if no range reading meets one, and 1 if all are zero."""
    total = 0.0
    for ray in range(o3.RAYS):
        total += 1.0 - tail[o3.FIRST_RAY + ray]
    return total / o3.RAYS


@inline
def _range_toward(tail: np.ndarray, x: float, y: float) -> float:
    """Return the range to an obstacle in a direction, between the two nearest readings."""
    ray = math.atan2(y, x) * (o3.RAYS / (2 * math.pi)) + o3.RAYS
    before, after = tail[o3.FIRST_RAY + int(ray) % o3.RAYS], tail[o3.FIRST_RAY + (int(ray) + 1) % o3.RAYS]
    return SENSING * (before + (ray - int(ray)) * (after - before))


@lean
def _describe_way(seen: np.ndarray, tail: np.ndarray, out: Places, b: int, p: int) -> None:
    """Fill in what kind of place this is, and what it costs to go there."""
    features, flight = out.features[b, p], flight_left(seen)
    x, y = out.positions[b, p, 0], out.positions[b, p, 1]
    end_x, end_y = out.positions[b, END, 0], out.positions[b, END, 1]
    distance, to_end, direct = norm(x, y), norm(x - end_x, y - end_y), norm(end_x, end_y)
    out.legs[b, p, 0], out.legs[b, p, 1] = min(distance / flight, 1.0), min(to_end / flight, 1.0)
    out.detours[b, p] = detour_of(distance, to_end, direct, flight)

    features[IS_UAV] = p == UAV
    features[IS_END] = p == END
    features[IS_RAY] = FIRST_RAY <= p < out.present.shape[1] - out.contributions.shape[2]
    features[DISTANCE] = log(1.0 + distance) - 1.0
    features[IS_NEAR] = 2.0 / (1.0 + 4.0 * distance * distance)
    features[DISTANCE_TO_END] = log(1.0 + to_end) - 1.0
    features[DETOUR] = 3.0 * out.detours[b, p] - 1.0
    features[TIME_THERE] = 5.0 * distance / (distance + flight) - 1.0
    features[TIME_TO_END] = 4.0 * to_end / (to_end + flight) - 1.0
    features[ALONG_THE_WAY] = (x * end_x + y * end_y) / ((distance + 0.3) * (direct + 0.3))
    if p != UAV and _enclosure(tail) > 0.0:
        free = _range_toward(tail, x, y)
        features[WALL_IN_THE_WAY] = 2.0 * max(1.0 - free / min(distance + TINY, SENSING), 0.0)
        features[WALL_IS_NEAR] = 2.0 / (1.0 + 9.0 * free)


@lean
def _describe_signal(seen: np.ndarray, nodes: Nodes, count: int, scratch: np.ndarray, out: Places, b: int) -> None:
    """Fill in what is heard at each place, and how much of all the signal lies before it, after it and around it.

    A node's signal is its own part of the SNR above it. It counts for less as the way past it gets longer.
    """
    first_node = out.present.shape[1] - out.contributions.shape[2]
    end_x, end_y = out.positions[b, END, 0], out.positions[b, END, 1]
    per_length = 1.0 / (0.1 * flight_left(seen) + 0.5)
    signal, from_uav, from_end = scratch[0], scratch[1], scratch[2]
    total = 0.0
    for k in range(count):
        signal[k] = out.contributions[b, first_node + k, k] * exp(out.loudness[b, first_node + k])
        from_uav[k], from_end[k] = norm(nodes.x[k], nodes.y[k]), norm(nodes.x[k] - end_x, nodes.y[k] - end_y)
        total += signal[k]
    for p in range(out.present.shape[1]):
        if not out.present[b, p]:
            continue
        x, y, features = out.positions[b, p, 0], out.positions[b, p, 1], out.features[b, p]
        distance, to_end = norm(x, y), norm(x - end_x, y - end_y)
        before = after = around = concentration = overlap = 0.0
        for k in range(count):
            between = norm(nodes.x[k] - x, nodes.y[k] - y)
            before += signal[k] / (1.0 + (per_length * (from_uav[k] + between - distance)) ** 2)
            after += signal[k] / (1.0 + (per_length * (between + from_end[k] - to_end)) ** 2)
            around += signal[k] / (1.0 + (per_length * between) ** 2)
            concentration += out.contributions[b, p, k] ** 2
            overlap += math.sqrt(out.contributions[b, p, k] * out.contributions[b, UAV, k])
        features[LOG_SNR] = 0.5 * max(out.loudness[b, p], -6.0) + 0.5
        features[SNR] = 3.0 * exp(out.loudness[b, p]) - 1.5
        features[BETTER_THAN_HERE] = math.tanh(2.0 * (out.loudness[b, p] - out.loudness[b, UAV]))
        features[CONCENTRATION] = log(concentration) + 1.5
        features[SAME_NODES_AS_HERE] = 4.0 * overlap - 3.0
        features[SIGNAL_BEFORE] = 3.0 * before / total - 1.0
        features[SIGNAL_AFTER] = 3.0 * after / total - 1.0
        features[SIGNAL_AROUND] = 3.0 * around / total - 1.0


@lean
def _describe_nodes(nodes: Nodes, count: int, out: Places, b: int) -> None:
    """Fill in the features that only a node has: its strength, its energy, and its link to the UAV now."""
    first_node = out.present.shape[1] - out.contributions.shape[2]
    for k in range(count):
        features = out.features[b, first_node + k]
        features[STRENGTH] = 0.5 * max(nodes.strength[k], -8.0) + 0.5
        features[ENERGY] = min(max(out.log_even[b, k], -3.0), 3.0)
        features[HEARD_HERE] = 0.5 * max(log(count * out.contributions[b, UAV, k] + TINY), -4.0)
        features[SURPRISE] = 1.5 * math.tanh(0.5 * nodes.surprise[k])


@lean
def _describe_mission(seen: np.ndarray, count: int, out: Places, b: int) -> None:
    """Fill in the features of the mission that the paper's world has too."""
    features, surplus = out.mission[b], out.peak[b] - seen[o.THRESHOLD] / o.PER_NEPER
    features[SURPLUS] = 2.0 * math.tanh(surplus)
    features[WIDE_SURPLUS] = 2.0 * math.tanh(surplus / 4.0)
    features[LOW_SNR] = 3.0 / (1.0 + exp(0.5 * out.peak[b]))
    features[SNR_HERE] = out.features[b, UAV, LOG_SNR]
    features[FLIGHT_LEFT] = log(1.0 + flight_left(seen)) - 2.0
    features[WAY_TO_END] = out.features[b, END, DISTANCE]
    features[SPARE_TIME] = 3.0 * seen[o.SPARE_TIME] / time_left(seen) - 1.5
    features[FEW_SLOTS_LEFT] = 3.0 * math.sqrt(seen[o.SLOT] / time_left(seen)) - 0.5
    features[TIME_LEFT] = 3.0 * time_left(seen) - 1.5
    features[REACH] = min(log(1.0 + 8.0 * seen[o.REACH] / seen[o.ALTITUDE]), 3.0) - 1.0
    features[EXPONENT] = 2.0 * (seen[o.EXPONENT] * o.EXPONENT_UNIT - 2.6)
    features[NODE_COUNT] = log(float(min(count, 32))) - 2.5


@lean
def _describe_world(seen: np.ndarray, tail: np.ndarray, nodes: Nodes, count: int, features: np.ndarray) -> None:
    """Fill in the features of the altitude, the battery, the errors and the buildings. Each is 0 where it is off."""
    low, high = tail[o3.LOW], tail[o3.HIGH]
    if high > low:
        features[PLACE_IN_RANGE] = 3.0 * (tail[o3.HEIGHT] - low) / (high - low) - 1.0
    features[ALTITUDE] = min(log(tail[o3.HEIGHT] * o3.HEIGHT_UNIT + TINY), 2.0)
    features[CLIMB_LEFT] = math.tanh(tail[o3.CLIMB] / seen[o.SLOT] * time_left(seen) / 4.0)
    if tail[o3.LOITER_COST] > 0.0:
        extra = max(tail[o3.DASH_COST] - tail[o3.LOITER_COST], 0.0) * time_left(seen)
        features[COST_OF_SPEED] = 2.0 * extra / (extra + tail[o3.SPARE_BATTERY] + TINY)
        features[BATTERY_IS_LOW] = 2.0 * exp(-10.0 * tail[o3.SPARE_BATTERY])
    features[PHASE_ERROR] = 10.0 * min(tail[o3.PHASE_ERROR], 0.3)
    features[FADING] = 4.0 * tail[o3.SCATTERED]
    features[LOCATION_ERROR] = min(4.0 * tail[o3.LOCATION_ERROR] / seen[o.ALTITUDE], 3.0)
    if tail[o3.BLOCKAGE] > 0.0:
        blocked = 0
        for k in range(count):
            blocked += is_blocked(nodes, k, tail)
        features[BLOCKED_LINKS] = 3.0 * blocked / count - 1.0
    features[ENCLOSURE] = 3.0 * _enclosure(tail)
