"""Where one long stay would earn most, once the flight there and back is paid for.

The relaxed problem ignores that flight. On a short mission its points may therefore lie at the edge of the reach, where
no time is left to hover, or behind an obstacle that there is no time to fly round.
"""

import math

import numpy as np

from uavenv.physics.airspace import Airspace, grow_tree, way_to_end
from uavenv.physics.corners import X, Y, is_tangent
from uavenv.physics.flight import link_lengths, way_left
from uavenv.physics.goals import MeanReward
from uavenv.physics.large_maps import is_large
from uavenv.physics.walls import is_clear
from uavenv.physics.world import World
from uavenv.support.compiling import kernel

from ..core.clusters import representatives
from .world_view import TINY, longest_flight

_SHORTLIST = 200  # of the best points, among which a few that lie apart are chosen
_ROUNDING = 1e-6  # of the longest flight: a point at the very edge of the reach is still within it


def with_time_to_spare(world: World, points: np.ndarray, hovering_points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return those of the points (P, 3) that are in reach, and the share of the longest flight that each leaves over.

    Ways round the obstacles take a while to find. So they are counted only if they put one of the `hovering_points` out
    of reach, and never on a large map. If no point is in reach, all are returned.
    """
    airspace, longest = world.airspace, max(longest_flight(world), TINY) * (1 + _ROUNDING)
    (x, y, _), end_radius = world.start, world.craft.end_radius
    if len(airspace.corners) and not is_large(airspace.walls) and _any_too_far(world, hovering_points, longest):
        lengths = _ways_through(airspace, x, y, points, end_radius, longest)
    else:
        lengths = np.hypot(points[:, 0] - x, points[:, 1] - y) + (
            np.hypot(points[:, 0], points[:, 1]) - end_radius
        ).clip(0)
    kept = (lengths <= longest) | (lengths > longest).all()
    return points[kept], 1 - lengths[kept] / longest


def best_stays(
    world: World, goal: MeanReward, points: np.ndarray, gains: np.ndarray, spare: np.ndarray, apart: float
) -> np.ndarray:
    """Return points that lie `apart`, ranked by what a stay earns if the nodes spend their whole budgets on it."""
    shares = spare.clip(1 / world.slots)
    snr = np.sqrt(gains).sum(axis=0) ** 2
    earned = shares * goal.reward.most_earned(snr / shares)
    shortlist = points[np.lexsort((-snr, -earned))[:_SHORTLIST]]
    leaders, _ = representatives(np.ascontiguousarray(shortlist[:, :2]), apart)
    return shortlist[leaders]


def _any_too_far(world: World, points: np.ndarray, longest: float) -> bool:
    """Tell whether the way home from the start through one of a few points is longer than `longest`."""
    for point in points:
        (out,) = link_lengths(world.airspace, np.array([world.start, point]), longest)
        back, _ = way_to_end(world.airspace, point[0], point[1])
        if out + way_left(back, world.craft.end_radius) > longest:
            return True
    return False


@kernel
def _ways_through(
    airspace: Airspace, x: float, y: float, points: np.ndarray, end_radius: float, longest: float
) -> np.ndarray:
    """Return the length of the way home from (x, y) through each free point; infinite if over `longest`."""
    walls, corners = airspace.walls, airspace.corners
    from_start, _ = grow_tree(walls, corners, x, y)
    lengths = np.empty(len(points))
    for p in range(len(points)):
        to_x, to_y = points[p, 0], points[p, 1]
        back = way_left(way_to_end(airspace, to_x, to_y)[0], end_radius)
        out = math.inf
        if is_clear(walls, x, y, to_x, to_y):
            out = math.sqrt((to_x - x) ** 2 + (to_y - y) ** 2)
        else:
            for corner in range(len(corners)):
                dx, dy = corners[corner, X] - to_x, corners[corner, Y] - to_y
                last_leg = math.sqrt(dx * dx + dy * dy)
                way = from_start[corner] + last_leg
                is_shorter = way < min(out, longest - back) and is_tangent(corners, corner, dx, dy, last_leg)
                if is_shorter and is_clear(walls, to_x, to_y, corners[corner, X], corners[corner, Y]):
                    out = way
        lengths[p] = out + back if out + back <= longest else math.inf
    return lengths
