"""`SetPolicy`'s memory in a city: the *trail* of where the UAV has been, and what it met there.

A trail is a list of *marks*, the latest first. Each has a position, the time spent there, the range readings, and which
links were blocked. It is made from the observations alone, and is appended to them. From it come two more places, the
best that the UAV has heard; the chance that each link is clear at any place; and where walls are. As in `set_features`,
the offsets and scales only bring each feature near the range of −1 to 1, and stored weights depend on all of them.
"""

import math

import numpy as np
from gymnasium import spaces

from uavenv.physics.shadow_evidence import EVIDENCE_SIZE, NO_EVIDENCE, add_evidence, chance_of_sight
from uavenv.simulation import observation as o
from uavenv.simulation import observation_3d as o3
from uavenv.support.compiling import inline, inner, kernel
from uavenv.support.vector_math import exp, log
from uavenv.worlds.settings import SENSING

from .set_features import describe, laid_out, tails_of
from .set_places import TINY, UAV, Nodes, Places, extended, is_blocked, new_nodes, norm, read_nodes

MARKS = 24  # a UAV hovers for much of a mission, so these last through a good part of one
X, Y, HEIGHT, STAY, FIRST_RANGE = range(5)  # a mark's entries. Lengths are in altitudes, from the end point
FIRST_LINK = FIRST_RANGE + o3.RAYS  # then 1 for each node whose link was blocked

PLACE_FEATURES, MISSION_FEATURES, DIRECTIONS = 5, 4, 0  # that a trail adds
IS_RECALLED, IS_NEW, TIME_SPENT_NEAR, WALL_ON_THE_WAY, CLEAR_SIGNAL = range(PLACE_FEATURES)
DENSITY, TIME_SPENT_HERE, LAST_MOVE, HEIGHT_OF_THE_BEST = range(MISSION_FEATURES)

_SAME_PLACE = 0.1  # altitudes: a UAV that has moved less than this renews its latest mark
_RECALLED, _APART = 2, 0.5  # places, which lie so many altitudes from each other and from the UAV
_NEAR = 0.5  # altitudes: about half a building's width
_WIDEST_TURN = 0.7  # radians about a node: two links that are further apart seldom meet the same building
_USUAL_DENSITY = 0.6  # before any link is seen; it counts as much as one link at a slant of 1


def size(nodes: int) -> int:
    """Return the number of values in a trail."""
    return MARKS * (FIRST_LINK + nodes)


def with_trail(space: spaces.Box, nodes: int) -> spaces.Box:
    """Return a space of observations, with a trail appended."""
    limits = np.full(size(nodes), np.inf, np.float32)
    return spaces.Box(np.concatenate([space.low, -limits]), np.concatenate([space.high, limits]), dtype=np.float32)


class Trails:
    """The trails of a batch of missions. A row's begins anew when its mission does, or when the batch changes shape."""

    def __init__(self) -> None:
        self._marks, self._time_left = np.zeros((0, MARKS, 0), np.float32), np.zeros(0, np.float32)

    def extend(self, seen: np.ndarray, capacity: int) -> np.ndarray:
        """Mark what one UAV in each mission sees in 3-D, and return the trails (B, size)."""
        shape = (len(seen), MARKS, FIRST_LINK + capacity)
        if self._marks.shape != shape:
            self._marks, self._time_left = np.zeros(shape, np.float32), np.ones(len(seen), np.float32)
        seen = np.ascontiguousarray(seen)
        _mark(seen, tails_of(seen, capacity), self._time_left, self._marks)
        return self._marks.reshape(len(seen), -1)


@kernel
def _mark(observations: np.ndarray, tails: np.ndarray, time_left: np.ndarray, marks: np.ndarray) -> None:
    """Add each observation to its trail. `time_left` (B,) is that of the observation before, and is kept up to date."""
    capacity = marks.shape[2] - FIRST_LINK
    nodes, log_even = new_nodes(capacity), np.empty(capacity, np.float32)
    for b in range(len(marks)):
        seen, tail, trail, latest = observations[b], tails[b], marks[b], marks[b, 0]
        x, y = _position(seen)
        height, elapsed = tail[o3.HEIGHT] * o3.HEIGHT_UNIT, time_left[b] - seen[o.TIME_LEFT]
        if elapsed < 0.0 or seen[o.TIME_LEFT] == 1.0:
            trail.fill(0.0)
        elif latest[STAY] and norm(norm(x - latest[X], y - latest[Y]), height - latest[HEIGHT]) > _SAME_PLACE:
            for mark in range(MARKS - 1, 0, -1):
                for entry in range(trail.shape[1]):
                    trail[mark, entry] = trail[mark - 1, entry]
            latest[STAY] = 0.0
        latest[X], latest[Y], latest[HEIGHT] = x, y, height
        latest[STAY] = max(latest[STAY] + elapsed, seen[o.SLOT])
        for ray in range(o3.RAYS):
            latest[FIRST_RANGE + ray] = tail[o3.FIRST_RAY + ray]
        count, _ = read_nodes(seen, tail, capacity, nodes, log_even)
        for k in range(count):
            latest[FIRST_LINK + k] = is_blocked(nodes, k, tail)
        time_left[b] = seen[o.TIME_LEFT]


def describe_with_trail(seen: np.ndarray, trails: np.ndarray, capacity: int) -> Places:
    """Return the places of a batch of observations in 3-D, with what their trails tell."""
    places = laid_out(seen, capacity, others=np.zeros((len(seen), _RECALLED, 2)))
    features = np.zeros((*places.present.shape, PLACE_FEATURES), np.float32)
    mission = np.zeros((len(seen), MISSION_FEATURES), np.float32)
    _recall(seen, tails_of(seen, capacity), trails.reshape(len(seen), MARKS, -1).copy(), places, features, mission)
    places = describe(seen, places, capacity)
    features[..., CLEAR_SIGNAL] = 3 * (places.sight * places.contributions).sum(axis=2) - 2
    return extended(places, features, mission)


@inline
def _position(seen: np.ndarray) -> tuple[float, float]:
    """Return where the UAV is, from the end point."""
    return -seen[o.END_X] / seen[o.ALTITUDE], -seen[o.END_Y] / seen[o.ALTITUDE]


@kernel
def _recall(
    observations: np.ndarray,
    tails: np.ndarray,
    marks: np.ndarray,
    places: Places,
    features: np.ndarray,
    mission: np.ndarray,
) -> None:
    """Fill in the recalled places, `places.sight` and the trail's features. The marks become relative to the UAV."""
    capacity = marks.shape[2] - FIRST_LINK
    nodes, first_node = new_nodes(places.sight.shape[2]), places.sight.shape[1] - places.sight.shape[2]
    for b in range(len(marks)):
        seen, tail = observations[b], tails[b]
        count, _ = read_nodes(seen, tail, capacity, nodes, places.log_even[b])
        (x, y), used = _position(seen), 0
        while used < MARKS and marks[b, used, STAY]:
            mark = marks[b, used]
            mark[X], mark[Y], mark[HEIGHT] = mark[X] - x, mark[Y] - y, mark[HEIGHT] - tail[o3.HEIGHT] * o3.HEIGHT_UNIT
            used += 1
        trail = marks[b, :used]
        recalled = places.positions[b, first_node - _RECALLED : first_node]
        mission[b, HEIGHT_OF_THE_BEST] = math.tanh(_recall_best(seen, tail, trail, nodes, count, recalled))
        for p in range(first_node - _RECALLED, first_node):
            features[b, p, IS_RECALLED] = 2.0
        if tail[o3.BLOCKAGE] > 0.0:
            mission[b, DENSITY] = log(_foresee_links(trail, nodes, count, places, b) / _USUAL_DENSITY)
        _describe_past(trail, places, b, features[b])
        mission[b, TIME_SPENT_HERE] = 3.0 * math.sqrt(trail[0, STAY]) - 1.0
        if used > 1:
            move = norm(trail[1, X], trail[1, Y]) / (seen[o.REACH] / seen[o.ALTITUDE] + TINY)
            mission[b, LAST_MOVE] = 2.0 * min(move * seen[o.SLOT] / trail[0, STAY], 1.0) - 1.0


@inner
def _recall_best(
    seen: np.ndarray, tail: np.ndarray, trail: np.ndarray, nodes: Nodes, count: int, recalled: np.ndarray
) -> float:
    """Fill `recalled` with the marks away from the UAV that would now be loudest. Return the height of the loudest."""
    shadowed, exponent = exp(-0.5 * tail[o3.BLOCKAGE] / o.PER_NEPER), seen[o.EXPONENT] * o.EXPONENT_UNIT
    amplitudes = np.zeros(len(trail))
    for m, mark in enumerate(trail):
        for k in range(count):
            squared = (mark[X] - nodes.x[k]) ** 2 + (mark[Y] - nodes.y[k]) ** 2 + (mark[HEIGHT] + nodes.height[k]) ** 2
            amplitude = exp(0.5 * nodes.strength[k] - 0.25 * exponent * log(squared + TINY))
            amplitudes[m] += amplitude * shadowed if mark[FIRST_LINK + k] else amplitude
    height = trail[amplitudes.argmax(), HEIGHT]
    x = y = 0.0
    for place in recalled:
        for m, mark in enumerate(trail):
            if norm(mark[X] - x, mark[Y] - y) < _APART:
                amplitudes[m] = 0.0
        best = trail[amplitudes.argmax()]  # the latest, which is the UAV's own place, if none is left
        place[0], place[1] = x, y = best[X], best[Y]
    return height


@inner
def _foresee_links(trail: np.ndarray, nodes: Nodes, count: int, places: Places, b: int) -> float:
    """Fill in the chance that each link is clear at each place but the UAV's own. Return the city's *density*.

    A link's *slant* is its horizontal length over its height. With no evidence it is clear with the chance
    exp(−density × slant). The links seen along nearby azimuths then change that, as `shadow_evidence` describes.
    """
    # The density is the number of shadows met for each unit of slant that was flown through to meet them. A blocked
    # link met its shadow halfway, on average. Steep links count most, since it is those that carry the signal.
    links = np.empty((count, len(trail), 3))  # each one's direction on the ground, and its slant
    shadows, exposure = _USUAL_DENSITY, 1.0
    for k in range(count):
        for m, mark in enumerate(trail):
            x, y = mark[X] - nodes.x[k], mark[Y] - nodes.y[k]
            length = norm(x, y) + TINY
            slant = length / max(mark[HEIGHT] + nodes.height[k], TINY)
            links[k, m, 0], links[k, m, 1], links[k, m, 2] = x / length, y / length, slant
            weight = 1.0 / (1.0 + slant * slant)
            shadows += weight * mark[FIRST_LINK + k]
            exposure += weight * slant * (1.0 - 0.5 * mark[FIRST_LINK + k])
    density = shadows / exposure

    evidence, priors = np.empty(EVIDENCE_SIZE), np.empty(len(trail))
    for k in range(count):
        for m in range(len(trail)):
            priors[m] = exp(-density * links[k, m, 2])
        for p in range(UAV + 1, places.present.shape[1]):
            if not places.present[b, p]:
                continue
            x, y = places.positions[b, p, 0] - nodes.x[k], places.positions[b, p, 1] - nodes.y[k]
            length = norm(x, y) + TINY
            along_x, along_y = x / length, y / length
            for entry in range(EVIDENCE_SIZE):
                evidence[entry] = NO_EVIDENCE[entry]
            for m in range(len(trail)):
                squared_turn = 2.0 - 2.0 * (along_x * links[k, m, 0] + along_y * links[k, m, 1])
                if squared_turn < _WIDEST_TURN**2:
                    trust = (1.0 - math.sqrt(max(squared_turn, 0.0)) * (1.0 / _WIDEST_TURN)) ** 2
                    add_evidence(evidence, not trail[m, FIRST_LINK + k], priors[m], trust)
            places.sight[b, p, k] = chance_of_sight(exp(-density * length / nodes.height[k]), evidence)
    return density


@inner
def _describe_past(trail: np.ndarray, places: Places, b: int, features: np.ndarray) -> None:
    """Fill in how well the UAV knows each place, and whether a wall that it has met lies on the way there."""
    walls_x, walls_y, walls = np.empty(len(trail) * o3.RAYS), np.empty(len(trail) * o3.RAYS), 0
    for mark in trail:
        for ray in range(o3.RAYS):
            if mark[FIRST_RANGE + ray] < 1.0:
                reading = SENSING * mark[FIRST_RANGE + ray]
                walls_x[walls] = mark[X] + reading * o3.RAY_DIRECTIONS[ray, 0]
                walls_y[walls] = mark[Y] + reading * o3.RAY_DIRECTIONS[ray, 1]
                walls += 1
    for p in range(len(features)):
        if not places.present[b, p]:
            continue
        x, y = places.positions[b, p, 0], places.positions[b, p, 1]
        nearest, time_near, nearest_wall = math.inf, 0.0, math.inf
        for m in range(len(trail)):
            squared = ((trail[m, X] - x) ** 2 + (trail[m, Y] - y) ** 2) * (1.0 / _NEAR**2)
            nearest, time_near = min(nearest, squared), time_near + trail[m, STAY] / (1.0 + squared * squared)
        length = norm(x, y) + TINY
        along_x, along_y = x / length, y / length
        for wall in range(walls):
            is_on_the_way = _SAME_PLACE < walls_x[wall] * along_x + walls_y[wall] * along_y < length
            aside = abs(walls_x[wall] * along_y - walls_y[wall] * along_x)
            nearest_wall = min(nearest_wall, aside if is_on_the_way else math.inf)
        features[p, IS_NEW] = 1.0 - 2.0 / (1.0 + nearest)
        features[p, TIME_SPENT_NEAR] = 3.0 * math.sqrt(time_near)
        features[p, WALL_ON_THE_WAY] = 2.0 / (1.0 + (2.0 * nearest_wall / _NEAR) ** 2)
