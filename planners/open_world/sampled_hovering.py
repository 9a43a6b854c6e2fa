"""The relaxed problem in an open world. Gains jump at the edges of shadows, so points are sampled and not climbed."""

import numpy as np

from uavenv.physics.prices import worth_of
from uavenv.physics.walls import Walls, is_inside, nearest_outline
from uavenv.physics.world import World
from uavenv.support.compiling import kernel

from ..core.clusters import representatives
from ..core.hovering import Hovering
from ..core.time_sharing import best_shares
from .world_view import altitude_bands, heard, longest_flight

_SAMPLED_LINKS = 40_000
_NEW_POINTS = 24  # that join the mix in one round
_MOST_POINTS = 160


def layout_box(world: World, margin: float) -> tuple[np.ndarray, np.ndarray]:
    """The corners of the rectangle round the nodes, the start and the end."""
    places = np.vstack([world.radio.nodes[:, :2], world.start[:2], [0.0, 0.0]])
    return places.min(axis=0) - margin, places.max(axis=0) + margin


@kernel
def pushed_out(walls: Walls, points: np.ndarray, within: float) -> np.ndarray:
    """Move each of the points (P, 3) that is in an obstacle to its outline, if one is `within` this. In place.

    Returns which are then free.
    """
    free = np.ones(len(points), np.bool_)
    for p in range(len(points) if len(walls.ends) else 0):
        if is_inside(walls, points[p, 0], points[p, 1]):
            distance, points[p, 0], points[p, 1] = nearest_outline(walls, points[p, 0], points[p, 1], within)
            free[p] = distance <= within
    return free


def sampled_points(world: World, rng: np.random.Generator, in_reach: bool, effort: float = 1.0) -> np.ndarray:
    """Free points (P, 3) over the field and about the nodes; if `in_reach`, only where there is time to go."""
    nodes, craft, start = world.radio.nodes, world.craft, np.array(world.start)
    count = int(effort * max(min(_SAMPLED_LINKS // len(nodes), 4000), 200)) // 2
    about = nodes[rng.integers(len(nodes), size=count), :2] + rng.normal(0, 0.4 * craft.level, (count, 2))
    places = np.vstack([nodes[:, :2], about, rng.uniform(*layout_box(world, 0.5 * craft.level), (count, 2))])
    low, high = craft.low, craft.high
    if in_reach:
        lows, highs = altitude_bands(world)
        low, high, longest = lows.min(), highs.max(), longest_flight(world)
        anchors = start[:2] * np.clip(places @ start[:2] / max(start[:2] @ start[:2], 1e-300), 0, 1)[:, None]
        for _ in range(30):
            far = np.linalg.norm(places, axis=1) + np.linalg.norm(places - start[:2], axis=1) > longest
            if not far.any():
                break
            places[far] = anchors[far] + 0.8 * (places[far] - anchors[far])
    altitudes = low * (high / low) ** rng.uniform(-0.5, 1, len(places)).clip(0)  # a third at the lowest
    altitudes[: len(nodes)] = low
    points = np.vstack([np.column_stack([places, altitudes]), start])
    return points[pushed_out(world.airspace.walls, points, craft.level)]


def best_hovering(world: World, points: np.ndarray, rng: np.random.Generator, rounds: int) -> Hovering:
    """The best mix of the points, then of clouds about the ones in use, which shrink from round to round."""
    low, high = points[:, 2].min(), points[:, 2].max()
    found = _mix(points, heard(world, points), 0)
    for radius in np.geomspace(0.15, 0.15 * 0.65**rounds, rounds) * world.craft.level:
        each = max(min(_SAMPLED_LINKS // (len(found.points) * len(found.prices)), 60), 4)
        cloud = np.repeat(found.points, each, axis=0)
        cloud += rng.normal(0, radius, cloud.shape) * (rng.random(cloud.shape) < 0.7)
        cloud[:, 2] = cloud[:, 2].clip(low, high)
        cloud = np.vstack([found.points, cloud[pushed_out(world.airspace.walls, cloud, 4 * radius)]])
        found = _mix(cloud, heard(world, cloud), len(found.points))
    return found


def grouped(found: Hovering, radius: float) -> tuple[np.ndarray, np.ndarray]:
    """Points and shares, with neighbours given to the one that has the most time. Their mean might lie in a shadow."""
    order = np.argsort(-found.shares)
    leaders, group = representatives(np.ascontiguousarray(found.points[order, :2]), radius)
    return found.points[order[leaders]], np.bincount(group, found.shares[order])


def _mix(points: np.ndarray, gains: np.ndarray, known: int) -> Hovering:
    """Column generation, from the first `known` points or else from each node's loudest."""
    used = np.arange(known) if known else np.unique(gains.argmax(axis=1)[:: 1 + len(gains) // _MOST_POINTS])
    for attempt in range(12):
        shares = best_shares(np.ascontiguousarray(gains[:, used]), 1e-7)
        used, shares = used[shares > 1e-4], shares[shares > 1e-4] / shares[shares > 1e-4].sum()
        amplitudes = np.sqrt(gains[:, used] @ shares)
        prices, snr = amplitudes / amplitudes.sum(), amplitudes.sum() ** 2
        worth = worth_of(gains, prices)
        if attempt == 11 or not len(higher := np.flatnonzero(worth > snr * (1 + 2e-4))):
            break
        higher = higher[np.argsort(-worth[higher])]
        _, best_for_a_node = np.unique((gains[:, higher] / prices[:, None]).argmax(axis=0), return_index=True)
        used = np.union1d(used, higher[np.sort(best_for_a_node)[:_NEW_POINTS]])
    return Hovering(points[used], shares, prices, snr)
