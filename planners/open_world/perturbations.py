"""Iterated local search: change a path by more than polishing would, polish it again, and keep it if it is better.

Polishing cannot carry a path across a shadow, since every small move on the way is a loss. A *perturbation* jumps it.
"""

import math

import numpy as np

from uavenv.physics.prices import Goal
from uavenv.physics.world import World

from .following import follow
from .polish import Stage, polish
from .priced_paths import PricedPath, better_of, price_path
from .world_view import with_slack

# Most perturbations fail, so a perturbed path is polished in instalments, and dropped once it is too far behind. Each
# pair is how far behind it may be, in sums of the prices, and the steps that it then gets.
_INSTALMENTS = ((0.15, 7), (0.03, 9), (0.01, 9))
_SLACK = 0.01  # the share of speed and battery that a perturbed path leaves unused, for polishing to bend it in
_DETOUR_EVERY = 3  # one perturbation in so many is a detour, if there is a point to go to; the others are bumps
_VISITED_WITHIN = 0.15  # altitudes: polishing can bring a path that comes this near the rest of the way

# A bump. Larger ones can reach other optima, but are more often too far behind to be polished.
_MOVING_ABOVE = 0.3  # of the longest link: a slot with a longer one is on a leg, and not in a stay
_ON_A_LEG = 0.8  # the chance that a bump is centred on a leg, and not just anywhere
_BUMP_WIDTHS = (0.04, 0.15)  # shares of the mission, to either side of the centre
_BUMP_SIZES = (0.1, 0.4)  # shares of what the UAV can fly within that width
_LARGEST_BUMP_SCALE = 2  # altitudes, in place of that distance where the UAV is fast
_VERTICAL_BUMP = 0.3  # of the level size, as a UAV climbs more slowly than it flies

# A detour.
_DETOUR_CUTS = (0.3, 1.5)  # how early it leaves the path and how late it rejoins, in flights from there to the point
_LONGEST_STAY_PARTS = 16  # it stays for at most about one in so many of the slots; polishing can lengthen that
_TIE_BREAK = 0.05  # reaches of noise on the links' lengths, so that the slots given up come from all the stays
_LEAST_REACH_M = 1e-9  # keeps times finite for a UAV that cannot move


def perturb_and_polish(
    world: World,
    goal: Goal,
    best: PricedPath,
    hovering_points: np.ndarray,
    perturbations: int,
    barrier: float,
    rng: np.random.Generator,
) -> PricedPath:
    """Try so many perturbations, each of the best path so far, and return the best path of all.

    `hovering_points` (V, 3) are the relaxed problem's: a path that misses one may gain by a detour to it. `barrier` is
    that of the polishing, and should be the one that `best` was polished with, so that their values compare.
    """
    slack_world = with_slack(world, _SLACK)
    for attempt in range(perturbations):
        distances = np.linalg.norm(best.path[:, None, :2] - hovering_points[:, :2], axis=2).min(axis=0)
        missed = hovering_points[distances > _VISITED_WITHIN * world.craft.level]
        if len(missed) and attempt % _DETOUR_EVERY == 0:
            wanted = _with_detour(world, best, rng.choice(missed), rng)
        else:
            wanted = _with_bump(world, best, rng)
        wanted[0] = world.start
        trial = price_path(world, goal, follow(slack_world.airspace, slack_world.craft, wanted), best.prices)
        for allowed_lag, steps in _INSTALMENTS:
            if trial.value < best.value - allowed_lag * goal.log_gain_worth(best.gains, best.prices):
                break
            trial = polish(world, goal, trial, (Stage(barrier, steps),), rng, whole_path=True)
        best = better_of(best, trial)
    return best


def _with_bump(world: World, current: PricedPath, rng: np.random.Generator) -> np.ndarray:
    """Return the path with a part pushed aside: most at one position, and less and less to either side of that.

    The result may break the limits.
    """
    craft = world.craft
    moving = np.flatnonzero(current.lengths > _MOVING_ABOVE * current.lengths.max())
    centre = rng.choice(moving) if len(moving) and rng.random() < _ON_A_LEG else rng.integers(world.slots)
    width = world.slots * rng.uniform(*_BUMP_WIDTHS)
    size = min(width * craft.reach, _LARGEST_BUMP_SCALE * craft.level) * rng.uniform(*_BUMP_SIZES)
    push = rng.normal(0, size, 3)
    push[2] *= _VERTICAL_BUMP if craft.climb > 0 else 0.0
    taper = (1 - np.abs(np.arange(world.slots + 1) - centre) / width).clip(0)
    return current.path + taper[:, None] * push


def _with_detour(world: World, current: PricedPath, point: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return the path with a short stay at `point`, for which it leaves and rejoins about where it is nearest.

    The detour is only a list of goals for `follow`: the point for as long as it takes to get there and stay, and then
    the position at which to rejoin. Its time is taken from the slots that move least, which are those of the stays.
    """
    path, reach = current.path, max(world.craft.reach, _LEAST_REACH_M)
    slots_away = np.linalg.norm(path[:, :2] - point[:2], axis=1) / reach
    nearest = int(slots_away.argmin())
    cut = int(min(slots_away[nearest], world.slots) * rng.uniform(*_DETOUR_CUTS)) + 1
    leave, rejoin = max(nearest - cut, 0), min(nearest + cut, world.slots)

    slots_out = min(math.ceil(slots_away[leave]), world.slots)
    slots_back = min(math.ceil(slots_away[rejoin]), world.slots)
    stay = int(rng.integers(1, 2 + world.slots // _LONGEST_STAY_PARTS))
    detour = np.repeat([point, path[rejoin]], [slots_out + stay, slots_back], axis=0)
    wanted = np.vstack([path[: leave + 1], detour, path[rejoin + 1 :]])

    # The length of the link into each wanted position. The start has none, and must never be given up.
    lengths = np.concatenate([[np.inf], current.lengths[:leave], np.full(len(detour), reach), current.lengths[rejoin:]])
    slowest_first = np.argsort(lengths + _TIE_BREAK * reach * rng.random(len(lengths)))
    wanted = np.delete(wanted, slowest_first[: max(len(wanted) - len(path), 0)], axis=0)
    waiting_at_end = np.repeat(path[-1:], len(path) - len(wanted), axis=0)  # if the detour is a short cut
    return np.vstack([wanted, waiting_at_end])
