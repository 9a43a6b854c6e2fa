"""The relaxed problems (P1.1) and (P2.1) in an open world: where to hover, and for which shares of the time.

The paper's world climbs to the peaks of the worth G. Here gains jump at the edges of shadows, so points are sampled:
first all over the layout, and then in ever smaller clouds about the points that the best mix uses.
"""

import numpy as np

from uavenv.physics.laws import Law
from uavenv.physics.walls import Walls, is_inside, nearest_outline
from uavenv.physics.world import HEIGHT, World
from uavenv.physics.worth import worth_of
from uavenv.support.compiling import kernel

from ..core.clusters import representatives
from ..core.hovering import Hovering
from ..core.time_sharing import best_shares
from .reach import pull_into_reach
from .world_view import altitude_bands, nearest_landing, planning_gains

PUSH_OUT_RADII = 4
"""How far to seek an outline for a point of a Gaussian cloud, in deviations. The cloud's centre is free, so nearly
every point in an obstacle has one as near as this."""

# A sample's time goes by its gains, nodes × points. So more nodes get fewer points, within limits.
_GAINS_PER_SAMPLE = 40_000
_FEWEST_POINTS, _MOST_POINTS = 200, 4000  # over the layout
_SMALLEST_CLOUD, _LARGEST_CLOUD = 4, 60  # about each point in use

# Where the first sample lies. Half of it is about the nodes, where peaks are likeliest, and half is spread evenly.
_ABOUT_A_NODE = 0.4  # altitudes of deviation
_BOX_MARGIN = 0.5  # altitudes beyond the layout, from where a node may be in sight that is not from within
_ALTITUDE_POWERS = (-0.5, 1)  # of highest / lowest. Those below 0 count as 0, so a third of the points are lowest

# A channel may be strongest on a ring about a node, as with an antenna that points sideways. Rings are sought at these
# distances from the node, in heights above it, and at so many altitudes. More find narrower rings, at little cost.
_RING_DISTANCES = np.sinh(np.linspace(0, 10, 201))
_RING_ALTITUDES = 5
_RING_SPREAD = 0.1  # of the logarithm of a point's distance from its node, about the ring's radius

# The clouds.
_FIRST_RADIUS = 0.15  # altitudes of deviation
_SHRINKING = 0.65  # about the ratio of one round's radius to the last's; faster is more exact, but may strand a point
_AXIS_MOVES = 0.7  # the chance that each coordinate moves. A point that keeps some can slide along a limit or an edge

# Column generation. Solving for the shares takes time in the cube of the points, so few are in the mix at once.
_FIRST_POINTS = 160  # at most
_NEW_POINTS = 24  # at most, in one pass
_MOST_PASSES = 12
_SHARES_TOLERANCE = 1e-7  # well below the least share, so that unused points can be told from used ones
_LEAST_SHARE = 1e-4  # a point with less leaves the mix
_LEAST_GAIN = 2e-4  # the share by which a point's worth must exceed the mix's SNR for it to join


def layout_box(world: World, margin: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the lower and upper corner of the rectangle round the nodes, the start and the end, with a margin."""
    places = np.vstack([world.radio.nodes[:, :2], world.start[:2], nearest_landing(world)])
    return places.min(axis=0) - margin, places.max(axis=0) + margin


@kernel
def push_out_of_obstacles(walls: Walls, points: np.ndarray, within: float) -> np.ndarray:
    """Move each of the points (P, 3) that is in an obstacle to its outline, in place; and return which are then free.

    A point with no outline `within` this distance is not free.
    """
    free = np.ones(len(points), np.bool_)
    if len(walls.ends) == 0:
        return free
    for p in range(len(points)):
        if is_inside(walls, points[p, 0], points[p, 1]):
            distance, points[p, 0], points[p, 1] = nearest_outline(walls, points[p, 0], points[p, 1], within)
            free[p] = distance <= within
    return free


def sample_points(world: World, rng: np.random.Generator, in_reach: bool, effort: float = 1.0) -> np.ndarray:
    """Return free points (P, 3): right above each node, about the nodes, all over the layout, and the start.

    If the channel has rings of high gain, half as many points again lie on those, however far outside the layout. With
    `in_reach` all are kept to where the UAV could go, were there no obstacles. `effort` scales their number.
    """
    nodes, craft = world.radio.nodes[:, :2], world.craft
    half = int(effort * max(min(_GAINS_PER_SAMPLE // len(nodes), _MOST_POINTS), _FEWEST_POINTS)) // 2
    about_nodes = nodes[rng.integers(len(nodes), size=half)] + rng.normal(0, _ABOUT_A_NODE * craft.level, (half, 2))
    all_over = rng.uniform(*layout_box(world, _BOX_MARGIN * craft.level), (half, 2))
    places = np.vstack([nodes, about_nodes, all_over])
    low, high = craft.low, craft.high
    if in_reach:
        lowest, highest = altitude_bands(world)
        low, high = lowest.min(), highest.max()
    altitudes = low * (high / low) ** rng.uniform(*_ALTITUDE_POWERS, len(places)).clip(0)
    altitudes[: len(nodes)] = low
    points = np.vstack([np.column_stack([places, altitudes]), _on_rings(world, low, high, half, rng), world.start])
    if in_reach:
        pull_into_reach(world, points)
    return points[push_out_of_obstacles(world.airspace.walls, points, craft.level)]


def _on_rings(world: World, low: float, high: float, count: int, rng: np.random.Generator) -> np.ndarray:
    """Return `count` points (P, 3) near the peaks of a node's gain that are not right above it; or none, if all are.

    Their altitudes lie from `low` to `high`, and a stronger ring gets more of them.
    """
    nodes = world.radio.nodes
    altitudes = np.geomspace(low, high, _RING_ALTITUDES)
    heights = altitudes - nodes[:, HEIGHT].mean()
    log_gains = _log_gains_by_distance(world.radio.law, heights, _RING_DISTANCES)
    inner = log_gains[:, 1:-1]
    layers, columns = np.nonzero((inner > log_gains[:, :-2]) & (inner >= log_gains[:, 2:]))
    if not len(layers):
        return np.zeros((0, 3))
    strengths = np.exp(inner[layers, columns] - inner[layers, columns].max())
    rings = rng.choice(len(layers), count, p=strengths / strengths.sum())
    radii = heights[layers[rings]] * _RING_DISTANCES[1:][columns[rings]] * rng.lognormal(0, _RING_SPREAD, count)
    angles = rng.uniform(0, 2 * np.pi, count)
    x, y = nodes[rng.integers(len(nodes), size=count), :2].T
    return np.column_stack([x + radii * np.cos(angles), y + radii * np.sin(angles), altitudes[layers[rings]]])


@kernel
def _log_gains_by_distance(law: Law, heights: np.ndarray, distances: np.ndarray) -> np.ndarray:
    """Return the law's ln gain, (H, D), at each of the heights above a node and each of the distances, in heights."""
    log_gains = np.empty((len(heights), len(distances)))
    for i in range(len(heights)):
        for j in range(len(distances)):
            log_gains[i, j] = law.log_gain((heights[i] * distances[j]) ** 2, heights[i])
    return log_gains


def best_hovering(world: World, points: np.ndarray, rng: np.random.Generator, rounds: int) -> Hovering:
    """Return the best mix of the points (P, 3), refined by so many rounds of clouds within their altitudes."""
    low, high = points[:, 2].min(), points[:, 2].max()
    mix = _best_mix(points, planning_gains(world, points), in_use=0)
    for radius in np.geomspace(_FIRST_RADIUS, _FIRST_RADIUS * _SHRINKING**rounds, rounds) * world.craft.level:
        affordable = _GAINS_PER_SAMPLE // (len(mix.points) * len(mix.prices))
        cloud = np.repeat(mix.points, max(min(affordable, _LARGEST_CLOUD), _SMALLEST_CLOUD), axis=0)
        offsets = rng.normal(0, radius, cloud.shape)
        cloud += np.where(rng.random(cloud.shape) < _AXIS_MOVES, offsets, 0.0)
        cloud[:, 2] = cloud[:, 2].clip(low, high)
        free = push_out_of_obstacles(world.airspace.walls, cloud, PUSH_OUT_RADII * radius)
        points = np.vstack([mix.points, cloud[free]])
        mix = _best_mix(points, planning_gains(world, points), in_use=len(mix.points))
    return mix


def group_points(mix: Hovering, radius: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the mix's points and shares, with those within `radius` of one that has more time given over to it.

    A group is not replaced by its mean, as in the paper's world, since that might lie in a shadow.
    """
    order = np.argsort(-mix.shares)
    leaders, group = representatives(np.ascontiguousarray(mix.points[order, :2]), radius)
    return mix.points[order[leaders]], np.bincount(group, mix.shares[order])


def _best_mix(points: np.ndarray, gains: np.ndarray, in_use: int) -> Hovering:
    """Return the best shares of time among many points, by column generation.

    It solves for the shares among a few, adds those whose worth at the resulting prices is above the mix's SNR, and
    repeats. It begins with the first `in_use` points, or if there are none, with the point that hears each node best.
    """
    node_stride = 1 + len(gains) // _FIRST_POINTS
    used = np.arange(in_use) if in_use else np.unique(gains.argmax(axis=1)[::node_stride])
    for passes in range(1, _MOST_PASSES + 1):
        shares = best_shares(np.ascontiguousarray(gains[:, used]), _SHARES_TOLERANCE)
        kept = shares > _LEAST_SHARE
        used, shares = used[kept], shares[kept] / shares[kept].sum()
        amplitudes = np.sqrt(gains[:, used] @ shares)
        prices, snr = amplitudes / amplitudes.sum(), amplitudes.sum() ** 2
        if passes == _MOST_PASSES:
            break
        joining = _points_to_add(gains, prices, snr)
        if not len(joining):
            break
        used = np.union1d(used, joining)
    return Hovering(points[used], shares, prices, snr)


def _points_to_add(gains: np.ndarray, prices: np.ndarray, snr: float) -> np.ndarray:
    """Return the indices of a few points that would raise the mix's SNR, the best first.

    The very best tend to crowd round one peak. So of the points that owe most to the same node, only one is taken.
    """
    worth = worth_of(gains, prices)
    better = np.flatnonzero(worth > snr * (1 + _LEAST_GAIN))
    better = better[np.argsort(-worth[better])]
    main_nodes = (gains[:, better] / prices[:, None]).argmax(axis=0)
    _, first_for_each_node = np.unique(main_nodes, return_index=True)
    return better[np.sort(first_for_each_node)[:_NEW_POINTS]]
