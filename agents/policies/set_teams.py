"""What `SetPolicy` is told about the other UAVs of a fleet. Every feature is a closed formula of one UAV's row.

The other UAVs become places, between the rays and the nodes. What is heard there is reckoned at this UAV's own
altitude. As in `set_features`, the offsets and scales only bring each feature near the range of −1 to 1, and stored
weights depend on all of them.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from uavenv.simulation import observation as o
from uavenv.simulation import observation_3d as o3
from uavenv.simulation import observation_fleet as of
from uavenv.support.compiling import inline, kernel, lean
from uavenv.support.vector_math import exp

from .set_features import describe, laid_out
from .set_places import TINY, UAV, Places, detour_of, norm, time_left

PLACE_FEATURES, MISSION_FEATURES, DIRECTIONS = 15, 11, 2  # that a fleet adds
AWAY_FROM_OTHERS, OWN_BEARING = range(DIRECTIONS)

# The columns of a place's features.
IS_OTHER, LEAD, IS_NEAREST, OTHERS_BEFORE, OTHERS_TIME_THERE, OTHERS_DETOUR = range(6)
OTHER_IS_NEAR, TOO_CLOSE, OTHER_IN_THE_WAY, SAME_BEARING = range(6, 10)
SAME_NODES_AS_OTHER, BETTER_THAN_OTHERS, COVERAGE, SIDE, OWN_SIDE = range(10, PLACE_FEATURES)

# The columns of the mission's features.
NUMBER, FEW_UAVS, RECEIVED, STRONGER_THAN_OTHERS, HEIGHT_APART = range(5)
OTHERS_LEAST_SPARE, OTHERS_MOST_SPARE, MUST_LEAVE_SOON = range(5, 8)
SIGNAL_IN_HEARING, SIGNAL_IN_OTHERS_HEARING, SIGNAL_NEAREST = range(8, MISSION_FEATURES)

_FAR = 1e3  # altitudes, or times the time that is left: how far off the next UAV is taken to be in a fleet of one
_TIE = 1e-4  # of the time left: of two UAVs that would arrive within this of each other, the lower number is first
_SOFT_CORE = 0.1  # altitudes: nearer to another UAV than this, the direction away from it fades, and does not flip
_NARROW_ANGLE = 0.3  # radians: UAVs that meet at this angle are too close for about three separations of the way
_SOON = 6.0  # slots: a little more than one held action
_HEARING = 1.5  # altitudes: a node this far to the side counts as half heard


class Team(NamedTuple):
    """What the fleets of B observations can do together. The arrays are NumPy's or PyTorch's."""

    is_uav: Any  # (B, P): 1 at this UAV's place and at those of the others
    legs: Any  # (B, P, 2): as `Places.legs`, each for the UAV that flies it soonest
    detours: Any  # (B, P): as `Places.detours`, for the UAV with the least
    directions: Any  # (B, P, DIRECTIONS, 2): ways to make room, each of which vanishes where no other UAV is near
    features: Any  # (B, P, PLACE_FEATURES)
    mission: Any  # (B, MISSION_FEATURES)


def describe_team(seen: np.ndarray, of_fleet: np.ndarray, capacity: int) -> tuple[Places, Team]:
    """Return the places and the teams of a batch of rows: what each UAV would observe alone, and the rest."""
    blocks = of_fleet[:, : -of.TAIL].reshape(len(seen), of_fleet.shape[1] // of.BLOCK, of.BLOCK).copy()
    others = blocks[..., [of.X, of.Y]] / seen[:, o.ALTITUDE, None, None]
    places = describe(seen, laid_out(seen, capacity, others), capacity)
    count = places.present.shape[1]
    team = Team(
        is_uav=np.zeros_like(places.present),
        legs=places.legs.copy(),
        detours=places.detours.copy(),
        directions=np.zeros((len(seen), count, DIRECTIONS, 2), np.float32),
        features=np.zeros((len(seen), count, PLACE_FEATURES), np.float32),
        mission=np.zeros((len(seen), MISSION_FEATURES), np.float32),
    )
    _fill(seen, blocks, of_fleet[:, -of.TAIL :].copy(), places, team)
    return places, team


@kernel
def _fill(observations: np.ndarray, blocks: np.ndarray, tails: np.ndarray, places: Places, out: Team) -> None:
    """Fill `out`, one row at a time. `blocks` (B, U − 1, ...) and `tails` are the fleet's parts of the rows."""
    count = places.present.shape[1]
    signal, to_others = np.empty(count), np.empty(count)
    for b in range(len(observations)):
        seen, others, tail = observations[b], blocks[b], tails[b]
        out.is_uav[b, UAV] = 1.0
        for other in range(len(others)):
            out.is_uav[b, _place_of(other, len(others), places)] = 1.0
        for p in range(count):
            if places.present[b, p]:
                out.features[b, p, IS_OTHER] = out.is_uav[b, p] if p != UAV else 0.0
                _describe_race(seen, others, tail, places, out, b, p)
                to_others[p] = _describe_separation(seen, others, tail, places, out, b, p)
        _share_out_signal(places, b, signal)
        _describe_hearing(len(others), signal, to_others, places, out, b)
        _describe_sides(len(others), tail, signal, places, out, b)
        _set_own_bearing(tail, out, b)
        _describe_fleet(seen, others, tail, out.mission[b])


@inline
def _first_node(places: Places) -> int:
    return places.present.shape[1] - places.contributions.shape[2]


@inline
def _place_of(other: int, others: int, places: Places) -> int:
    """Return the index among the places of one of so many `others`."""
    return _first_node(places) - others + other


@inline
def _number(tail: np.ndarray, others: int) -> int:
    """Return the UAV's own number, from 0."""
    return int(tail[of.NUMBER] * (others + 1) + 0.5)


@inline
def _centred_number(tail: np.ndarray, others: int) -> float:
    """Return the UAV's own number, from −1 for the first to 1 for the last."""
    return (2.0 * _number(tail, others) - others) / max(others, 1)


@lean
def _describe_race(
    seen: np.ndarray, others: np.ndarray, tail: np.ndarray, places: Places, out: Team, b: int, p: int
) -> None:
    """Fill in which UAV could be at this place first and by how much, and the least that it costs any to go there.

    Times are shares of the time left. The lead is relative to the flights' times, and so tells far places apart;
    `IS_NEAREST` is the same lead in altitudes, for near ones.
    """
    x, y, span = places.positions[b, p, 0], places.positions[b, p, 1], 1.0 / seen[o.ALTITUDE]
    slots_left = time_left(seen) / seen[o.SLOT]
    own_flight = slots_left * seen[o.REACH] * span + TINY
    own_time = norm(x, y) / own_flight
    first_with_lower_number = len(others) - _number(tail, len(others))  # the blocks go on from its own, and round
    soonest, least_detour, before = _FAR, 1.0, 0
    for other in range(len(others)):
        block = others[other]
        flight = slots_left * block[of.REACH] * span + TINY
        distance = norm(x - block[of.X] * span, y - block[of.Y] * span)
        to_end = norm(x - block[of.END_X] * span, y - block[of.END_Y] * span)
        direct = norm(block[of.END_X] - block[of.X], block[of.END_Y] - block[of.Y]) * span
        least_detour = min(least_detour, detour_of(distance, to_end, direct, flight))
        soonest = min(soonest, distance / flight)
        out.legs[b, p, 1] = min(out.legs[b, p, 1], to_end / flight)
        head_start = _TIE if other >= first_with_lower_number else -_TIE
        if distance / flight - head_start < own_time:
            before += 1
    out.legs[b, p, 0] = min(out.legs[b, p, 0], soonest)
    out.detours[b, p] = min(out.detours[b, p], least_detour)

    features = out.features[b, p]
    features[LEAD] = 2.0 * (soonest - own_time) / (soonest + own_time + 0.02)
    features[IS_NEAREST] = math.tanh(min(soonest - own_time, 1.0) * own_flight)
    features[OTHERS_BEFORE] = (2.0 * before - len(others)) / max(len(others), 1)
    features[OTHERS_TIME_THERE] = 5.0 * soonest / (soonest + 1.0) - 1.0
    features[OTHERS_DETOUR] = 3.0 * least_detour - 1.0


@lean
def _describe_separation(
    seen: np.ndarray, others: np.ndarray, tail: np.ndarray, places: Places, out: Team, b: int, p: int
) -> float:
    """Fill in how near the other UAVs are to this place and to the way there. Return the distance of the nearest.

    `SAME_BEARING` tells whether another would come to the place from the same side, and so fly beside this one.
    """
    x, y, span = places.positions[b, p, 0], places.positions[b, p, 1], 1.0 / seen[o.ALTITUDE]
    nearest = nearest_to_way = _FAR
    highest_cosine = -1.0
    for other in range(len(others)):
        other_x, other_y = others[other, of.X] * span, others[other, of.Y] * span
        distance = norm(other_x - x, other_y - y)
        nearest = min(nearest, distance)
        push = 1.0 / ((distance + _SOFT_CORE) * (1.0 + distance * distance))
        out.directions[b, p, AWAY_FROM_OTHERS, 0] += push * (x - other_x)
        out.directions[b, p, AWAY_FROM_OTHERS, 1] += push * (y - other_y)
        cosine = (x * (x - other_x) + y * (y - other_y)) / (norm(x, y) * distance + TINY)
        highest_cosine = max(highest_cosine, min(cosine, 1.0))
        along = (other_x * x + other_y * y) / (x * x + y * y + TINY)
        if 0.0 < along < 1.0:
            nearest_to_way = min(nearest_to_way, norm(other_x - along * x, other_y - along * y))
    features, squared_room = out.features[b, p], (2.0 * tail[of.SEPARATION] * span) ** 2
    features[OTHER_IS_NEAR] = 2.0 / (1.0 + 0.25 * nearest * nearest)
    features[TOO_CLOSE] = 2.0 * squared_room / (squared_room + nearest * nearest + TINY)
    features[OTHER_IN_THE_WAY] = 2.0 * squared_room / (squared_room + nearest_to_way * nearest_to_way + TINY)
    features[SAME_BEARING] = 2.0 / (1.0 + 2.0 * (1.0 - highest_cosine) / _NARROW_ANGLE**2)
    return nearest


@lean
def _share_out_signal(places: Places, b: int, signal: np.ndarray) -> None:
    """Fill `signal` (P,) with each node's share of all the signal, as `set_features` counts it, and 0 elsewhere."""
    first_node, total = _first_node(places), 0.0
    for p in range(len(signal)):
        signal[p] = 0.0
        if p >= first_node and places.present[b, p]:
            signal[p] = places.contributions[b, p, p - first_node] * exp(places.loudness[b, p])
            total += signal[p]
    for p in range(len(signal)):
        signal[p] /= total


@lean
def _describe_hearing(
    others: int, signal: np.ndarray, to_others: np.ndarray, places: Places, out: Team, b: int
) -> None:
    """Fill in what each place would add to what the others hear now, and how much signal each party has near it.

    A place's *coverage* is the share of the signal that is nearer to it than to any other UAV, weighted by how much.
    """
    first_node, count = _first_node(places), len(signal)
    while not places.present[b, count - 1]:
        count -= 1
    loudest_other = -_FAR
    for other in range(others):
        loudest_other = max(loudest_other, places.loudness[b, _place_of(other, others, places)])
    for p in range(count):
        if not places.present[b, p]:
            continue
        x, y = places.positions[b, p, 0], places.positions[b, p, 1]
        coverage = most_overlap = 0.0
        for node in range(first_node, count):
            between = norm(places.positions[b, node, 0] - x, places.positions[b, node, 1] - y)
            coverage += signal[node] * max(to_others[node] - between, 0.0) / (to_others[node] + 1.0)
        for other in range(others):
            theirs, overlap = places.contributions[b, _place_of(other, others, places)], 0.0
            for k in range(count - first_node):
                overlap += math.sqrt(places.contributions[b, p, k] * theirs[k])
            most_overlap = max(most_overlap, overlap)
        features = out.features[b, p]
        features[COVERAGE] = 4.0 * math.sqrt(coverage) - 1.5
        features[SAME_NODES_AS_OTHER] = 4.0 * most_overlap - 3.0
        features[BETTER_THAN_OTHERS] = math.tanh(places.loudness[b, p] - loudest_other)

    in_hearing = in_others_hearing = nearest = 0.0
    for node in range(first_node, count):
        distance = norm(places.positions[b, node, 0], places.positions[b, node, 1])
        in_hearing += signal[node] / (1.0 + (distance / _HEARING) ** 2)
        in_others_hearing += signal[node] / (1.0 + (to_others[node] / _HEARING) ** 2)
        nearest += signal[node] * out.features[b, node, LEAD]
    out.mission[b, SIGNAL_IN_HEARING] = 4.0 * math.sqrt(in_hearing) - 1.5
    out.mission[b, SIGNAL_IN_OTHERS_HEARING] = 4.0 * math.sqrt(in_others_hearing) - 1.5
    out.mission[b, SIGNAL_NEAREST] = nearest


@lean
def _describe_sides(others: int, tail: np.ndarray, signal: np.ndarray, places: Places, out: Team, b: int) -> None:
    """Fill in how far each place lies to the left of the line from this UAV to the middle of the signal.

    UAVs at one point differ only in their numbers. The product of the two lets them learn to part.
    """
    middle_x = middle_y = spread = 0.0
    for p in range(len(signal)):
        middle_x += signal[p] * places.positions[b, p, 0]
        middle_y += signal[p] * places.positions[b, p, 1]
    per_length = 1.0 / (norm(middle_x, middle_y) + TINY)
    for p in range(len(signal)):
        left = (middle_x * places.positions[b, p, 1] - middle_y * places.positions[b, p, 0]) * per_length
        out.features[b, p, SIDE] = left
        spread += signal[p] * left * left
    nearness = 0.5 * out.features[b, UAV, OTHER_IS_NEAR]  # a UAV on its own has no one to part from
    for p in range(len(signal)):
        side = 1.5 * math.tanh(out.features[b, p, SIDE] / math.sqrt(spread + 1.0))
        out.features[b, p, SIDE] = side
        out.features[b, p, OWN_SIDE] = side * nearness * _centred_number(tail, others)


@lean
def _set_own_bearing(tail: np.ndarray, out: Team, b: int) -> None:
    """Fill in a direction that the UAV's number alone sets, so that UAVs at one point can aim at different ones."""
    angle, nearness = 2.0 * math.pi * tail[of.NUMBER], 0.5 * out.features[b, UAV, OTHER_IS_NEAR]
    x, y = nearness * math.cos(angle), nearness * math.sin(angle)
    for p in range(out.directions.shape[1]):
        out.directions[b, p, OWN_BEARING, 0], out.directions[b, p, OWN_BEARING, 1] = x, y


@lean
def _describe_fleet(seen: np.ndarray, others: np.ndarray, tail: np.ndarray, features: np.ndarray) -> None:
    """Fill in the UAV's place in the fleet, and how the others stand."""
    strongest, least_spare, most_spare = -o.LIMIT, time_left(seen), 0.0
    for other in range(len(others)):
        block = others[other]
        strongest = max(strongest, block[of.STRENGTH])
        least_spare, most_spare = min(least_spare, block[of.SPARE_TIME]), max(most_spare, block[of.SPARE_TIME])
        features[HEIGHT_APART] += math.tanh(block[of.HEIGHT] * o3.HEIGHT_UNIT) / len(others)
    features[NUMBER] = _centred_number(tail, len(others))
    features[FEW_UAVS] = 3.0 / (len(others) + 1) - 1.0
    features[RECEIVED] = 2.0 * tail[of.OWN_RECEIVED] - 1.0
    features[STRONGER_THAN_OTHERS] = 1.5 * math.tanh(0.5 * (tail[of.OWN_STRENGTH] - strongest) / o.PER_NEPER)
    features[OTHERS_LEAST_SPARE] = 3.0 * least_spare / time_left(seen) - 1.5
    features[OTHERS_MOST_SPARE] = 3.0 * most_spare / time_left(seen) - 1.5
    features[MUST_LEAVE_SOON] = 2.0 / (1.0 + (seen[o.SPARE_TIME] / (_SOON * seen[o.SLOT])) ** 2)
