"""Draft schedules by annealing under a rough model, which judges one some hundred times as fast as flying it does.

The model is the relaxed problem's. Hovering at the posts for their shifts gives node k a mean gain ḡ_k, and so the SNR
(Σ √ḡ_k)². A schedule is worth the logarithm of that, less what it loses in the slots that a UAV on duty spends on its
way to or from its post. Values are in units of ln gain. Obstacles, climbs and real radios are left to the true judge.
"""

import math
from typing import NamedTuple

import numpy as np

from uavenv.physics.flight import way_left
from uavenv.physics.worth import worth_of
from uavenv.support.compiling import inner, kernel, lean

from ..open_world.world_view import TINY, planning_gains
from .formations import Fleet
from .perturbing import DRAWS, perturbed
from .posts import Posts
from .shifts import POST, SLOTS, UAV, X, Y, schedule_of, whole_slots

# The loss in transit is tabulated by the distance from a post, on rings about the posts with the longest stays.
_RINGS, _BEARINGS, _RINGED_POSTS = 64, 8, 8
_RING_SPACING = 0.25  # lowest altitudes, over which gains change little. Beyond the last ring the loss stays the same

# Each draft weighs that loss differently. Less suits outage and weak signals, where some slots are silent anyway.
_TRANSIT_WEIGHTS = (1.0, 0.7, 0.35, 1.0, 0.5, 0.12)
_TOO_LATE = 3.0  # times the farthest loss, for each slot by which a UAV would miss its post altogether
_PER_SHIFT = 1e-4  # a small charge, so that shifts are not split for nothing

_HOTTEST, _COLDEST = 0.04, 3e-4  # the usual loss that annealing accepts at first and at last
_TRIALS_PER_POST = 2500  # of one draft at an effort of 1
_MOST_WORK = 1e7  # trials × posts × nodes of one draft, which limits the trials on a large layout


class Model(NamedTuple):
    """What the rough model knows of U UAVs, P posts and K nodes."""

    gains: np.ndarray  # (U, P, K), at the altitude nearest to the post's that the UAV can fly
    starts: np.ndarray  # (U, 3) on the map
    ends: np.ndarray  # (U, 3)
    end_radii: np.ndarray  # (U,)
    speeds: np.ndarray  # (U,) in metres a slot
    ring_spacing: float
    losses: np.ndarray  # (R,) the integral of a slot's loss over the distance from a post, out to each ring


def drafts(fleet: Fleet, posts: Posts, count: int, effort: float, rng: np.random.Generator) -> list[np.ndarray]:
    """Return so many schedules over the relaxed problem's posts, each from an annealing of its own."""
    model, points = _model(fleet, posts), posts.relaxed
    affordable = _MOST_WORK / (len(points) * len(posts.prices))
    trials = math.ceil(effort * min(_TRIALS_PER_POST * len(points), affordable))
    temperatures = np.geomspace(_HOTTEST, _COLDEST, trials)
    first = schedule_of(np.arange(len(points)) % fleet.size, whole_slots(posts.shares, fleet.slots), points)
    found = []
    for weight in np.resize(_TRANSIT_WEIGHTS, count):
        accepted_losses = temperatures * rng.exponential(size=trials)  # the Metropolis rule
        found.append(_annealed(model, weight, first, points, rng.random((trials, DRAWS)), accepted_losses))
    return found


def _model(fleet: Fleet, posts: Posts) -> Model:
    """Work out the gains at the posts, and how the worth of a slot falls away from them."""
    gains = []
    for world, origin in zip(fleet.worlds, fleet.origins, strict=True):
        points = posts.relaxed - origin
        points[:, 2] = points[:, 2].clip(world.craft.low, world.craft.high)
        gains.append(planning_gains(world, points).T)

    world = fleet.worlds[fleet.lowest]
    spacing = _RING_SPACING * world.craft.low
    angles = 2 * math.pi * np.arange(_BEARINGS) / _BEARINGS
    bearings = np.column_stack([np.cos(angles), np.sin(angles), np.zeros(_BEARINGS)])
    centres = posts.relaxed[np.argsort(-posts.shares)[:_RINGED_POSTS]] - fleet.origins[fleet.lowest]
    rings = spacing * np.arange(_RINGS)[:, None, None, None] * bearings[:, None] + centres
    worth = worth_of(planning_gains(world, rings.reshape(-1, 3)), posts.prices)
    log_worth = np.log(worth.clip(TINY)).reshape(_RINGS, -1).mean(axis=1)
    slot_losses = np.maximum.accumulate(log_worth[0] - log_worth)
    losses = np.append(0.0, np.cumsum(0.5 * spacing * (slot_losses[1:] + slot_losses[:-1])))
    return Model(
        np.ascontiguousarray(gains), fleet.starts, fleet.origins, fleet.end_radii, fleet.speeds, spacing, losses
    )


@kernel
def _annealed(
    model: Model,
    transit_weight: float,
    schedule: np.ndarray,
    posts: np.ndarray,
    draws: np.ndarray,
    accepted_losses: np.ndarray,
) -> np.ndarray:
    """Return the best schedule met in one trial for each row of `draws`, each of which may lose so much."""
    best, value, best_value = schedule, -math.inf, -math.inf
    mean_gains = np.empty(model.gains.shape[2])
    for trial in range(len(draws)):
        changed = perturbed(schedule, posts, len(model.speeds), draws[trial])
        changed_value = _log_snr(model, changed, mean_gains) - _PER_SHIFT * len(changed)
        changed_value -= _transit_loss(model, changed, transit_weight)
        if changed_value > value - accepted_losses[trial]:
            schedule, value = changed, changed_value
            if value > best_value:
                best, best_value = schedule, value
    return best


@lean
def _log_snr(model: Model, schedule: np.ndarray, mean_gains: np.ndarray) -> float:
    """Return ln of the SNR if no slot were in transit, but for a constant. `mean_gains` (K,) is room to work in."""
    for k in range(len(mean_gains)):
        mean_gains[k] = 0.0
    for row in range(len(schedule)):
        gains = model.gains[int(schedule[row, UAV]), int(schedule[row, POST])]
        for k in range(len(mean_gains)):
            mean_gains[k] += schedule[row, SLOTS] * gains[k]
    amplitude = TINY
    for k in range(len(mean_gains)):
        amplitude += math.sqrt(mean_gains[k])
    return 2.0 * math.log(amplitude)


@inner
def _transit_loss(model: Model, schedule: np.ndarray, weight: float) -> float:
    """Return the mean loss over the slots, of those that are heard in transit and of posts that are missed.

    As in `path_through`, a UAV that is late leaves one post early and reaches the next late by the same time.
    """
    # For each UAV: its last shift so far, when that ends, and for how long it can truly stay there.
    uavs = len(model.speeds)
    previous, free_from, stays = np.full(uavs, -1), np.zeros(uavs), np.zeros(uavs)
    elapsed = in_transit = missed = 0.0
    for row in range(len(schedule)):
        uav = int(schedule[row, UAV])
        speed, before = model.speeds[uav], previous[uav]
        x, y = model.starts[uav, 0], model.starts[uav, 1]
        if before >= 0:
            x, y = schedule[before, X], schedule[before, Y]
        flying = math.sqrt((schedule[row, X] - x) ** 2 + (schedule[row, Y] - y) ** 2) / speed
        late = max(free_from[uav] + flying - (elapsed + 1.0), 0.0)
        if before >= 0:
            late *= 0.5
            in_transit += _loss_over(model, late, speed)
            missed += max(late - stays[uav], 0.0)
        in_transit += _loss_over(model, late, speed)
        elapsed += schedule[row, SLOTS]
        previous[uav], free_from[uav], stays[uav] = row, elapsed, schedule[row, SLOTS] - late

    for uav in range(uavs):
        last, speed = previous[uav], model.speeds[uav]
        if last >= 0:
            to_end = math.sqrt(
                (schedule[last, X] - model.ends[uav, 0]) ** 2 + (schedule[last, Y] - model.ends[uav, 1]) ** 2
            )
            late = max(free_from[uav] + way_left(to_end, model.end_radii[uav]) / speed - elapsed, 0.0)
            in_transit += _loss_over(model, late, speed)
            missed += max(late - stays[uav], 0.0)
    farthest_loss = (model.losses[-1] - model.losses[-2]) / model.ring_spacing
    return (weight * in_transit + _TOO_LATE * farthest_loss * missed) / elapsed


@lean
def _loss_over(model: Model, slots: float, speed: float) -> float:
    """Return the sum of the losses of so many slots of flight to or from a post, by interpolation between the rings."""
    rings = slots * speed / model.ring_spacing
    inner_ring = int(min(rings, len(model.losses) - 2))
    step = model.losses[inner_ring + 1] - model.losses[inner_ring]
    return (model.losses[inner_ring] + (rings - inner_ring) * step) / speed
