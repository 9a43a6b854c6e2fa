"""Group points that lie close together, so that one can stand for each group. Lengths are in altitudes."""

import numpy as np

from uavenv.physics.radio import Mission
from uavenv.support.compiling import kernel

_FIRST_RADIUS = 0.1  # of the groups of nodes: so close together, the UAV hears them almost alike
_RADIUS_GROWTH = 1.15  # a faster growth takes fewer passes, but leaves fewer nodes than were allowed


@kernel
def representatives(points: np.ndarray, radius: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the indices of leaders such that every point is within `radius` of one, and each point's group.

    A point joins the first leader in range, or else leads a new group. So earlier points are preferred as leaders.
    """
    leaders, group = np.empty(len(points), np.int64), np.empty(len(points), np.int64)
    count = 0
    for i in range(len(points)):
        for j in range(count):
            if (points[i, 0] - points[leaders[j], 0]) ** 2 + (points[i, 1] - points[leaders[j], 1]) ** 2 <= radius**2:
                group[i] = j
                break
        else:
            leaders[count], group[i] = i, count
            count += 1
    return leaders[:count], group


@kernel
def merged(points: np.ndarray, shares: np.ndarray, radius: float) -> np.ndarray:
    """Return the centre of mass of each group of nearby points (P, 2)."""
    leaders, group = representatives(points, radius)
    centres, masses = np.zeros((len(leaders), 2)), np.zeros(len(leaders))
    for i in range(len(points)):
        masses[group[i]] += shares[i]
    for i in range(len(points)):
        for axis in range(2):
            centres[group[i], axis] += shares[i] / masses[group[i]] * points[i, axis]
    return centres


def thinned(mission: Mission, most: int) -> Mission:
    """Return a stand-in for the mission with at most so many nodes.

    The strongest node of each neighbourhood sends for the others too. Right above it, it is as loud as they all are
    in phase.
    """
    if len(mission.x) <= most:
        return mission
    strongest_first = np.argsort(-mission.strength, kind="stable")
    nodes, strengths = mission.nodes[strongest_first], mission.strength[strongest_first]
    radius = _FIRST_RADIUS
    leaders, group = representatives(nodes, radius)
    while len(leaders) > most:
        radius *= _RADIUS_GROWTH
        leaders, group = representatives(nodes, radius)

    squared_distances = ((nodes - nodes[leaders[group]]) ** 2).sum(axis=1)
    amplitudes = np.sqrt(strengths * np.exp([mission.law.log_gain(each, 1.0) for each in squared_distances]))
    kept = strongest_first[leaders]
    return mission._replace(x=mission.x[kept], y=mission.y[kept], strength=np.bincount(group, amplitudes) ** 2)
