"""The search behind `bound` for separate data: always work on the family with the highest bound.

It finds the families and their prices on a coarse draft of the lattice, where a round is quick. It then proves each
family's bound on the lattice itself, and goes on there. Any choice of families, prices and lattice is sound.
"""

import math

import numpy as np

from uavenv import Plan
from uavenv.physics.objective.separate import SeparateObjective

from ..lattice.grid import Frame, Resolution
from ..lattice.spacings import FINEST
from ..values.open_valuation import OpenMap
from .cutting_planes import Family, take_in
from .grounds import Ground, box_of, ground_of, resolutions_for, steps_for
from .hovering import first_family, hovering_bound, task_of
from .pricing import LEVELS, WHOLE_LEVELS, Task, risen
from .subset_tours import width_for
from .touring import Field, field_of, prove

# How the work is divided.
_DRAFT_SHARE = 0.55  # of the work
_DRAFT_ROUNDS, _PROOF_ROUNDS = 100, 20  # for which each part must last: fewer leave the prices unsettled
_MOST_DRAFT_FAMILIES = 16  # each takes at least one round of the proof
_DRAFT_POINTS, _DRAFT_POINTS_ALONG = 1500, 200  # in all, and at most on the longer side of a narrow map
_DRAFT_STEPS = 24  # that each of a draft's points has
_MOST_TOLLS = 16  # sharing them among a fleet takes 3 to this power
# Raised for their curvature, gains overshoot on a coarse lattice, and at the edge of a range. Beyond this many times a
# node's best, ceilings over whole cells are the tighter.
_MOST_OVERSHOOT = 1.5

# The first box of a family: the draft's prices are nearly right, and a split changes only some.
_FIRST_BOX, _BOX_AFTER_SPLIT, _BOX_FOR_PROOF = 0.1, 0.05, 0.01
_SETTLED = 0.08  # of a family's gap to the plan: once its next prices promise less, it is split
_SPENT = 0.01  # of that gap: once they promise less and it cannot be split, the search ends
_FAR_PART = 0.3  # a split's far part is taken to lose this share of what its near part does, at least

# The reach bound's periods of the mission: more are tighter, and each has a row of its program for every node.
_MOST_PERIODS, _MOST_PERIOD_ROWS = 32, 500
_REACH_SETTLED = 1e-4  # of its value: below anything that its periods resolve

# Estimates of the work and the bytes of a round: for the round itself, and for each point.
_ROUND_WORK, _WORK_PER_NODE = 8e7, 3e6
_WORK_PER_TOTAL, _WORK_PER_SIZE, _WORK_PER_GAIN = 3.0, 150, 1000
_BYTES_PER_TOTAL, _BYTES_PER_STEP, _BYTES_PER_GAIN = 4, 16, 120


def toured_bound(plan: Plan, objective: SeparateObjective, work: float, memory_bytes: float) -> float:
    """Search until the work is spent or the bound has come down to the plan, and return the bound."""
    task, flyers = task_of(plan.scenario, objective)
    upper = hovering_bound(task)
    if upper <= plan.value + objective.resolution(plan.value, task.slots):
        return upper
    charts = [OpenMap(flyer.world, flyer.obstacles) for flyer in flyers]
    count, own_work, own_bytes = len(task.peaks), work / len(flyers), memory_bytes / len(flyers)
    for_draft, for_proof = _DRAFT_SHARE * own_work / _DRAFT_ROUNDS, (1 - _DRAFT_SHARE) * own_work / _PROOF_ROUNDS
    tolls = min(count, _MOST_TOLLS)
    while tolls > 1 and not _fits(_DRAFT_POINTS, _DRAFT_STEPS, count, tolls, for_draft, own_bytes):
        tolls -= 1

    grounds, drafts = [], []
    for flyer, chart, best_gains in zip(flyers, charts, task.best_gains, strict=True):
        resolution = _finest(chart.frame, count, tolls, for_proof, own_bytes)
        ground = ground_of(chart, flyer.array_gain, resolution)
        if (ground.gains.max(axis=1) > _MOST_OVERSHOOT * best_gains).any():
            resolution = resolution._replace(on_average=False)
            ground = ground_of(chart, flyer.array_gain, resolution)
        grounds.append(ground)
        drafts.append(ground_of(chart, flyer.array_gain, resolution, _draft_spacing(chart.frame)))
    task = task._replace(best_gains=np.array([ground.gains.max(axis=1) for ground in grounds]))
    upper = min(upper, _reach_bound(task, grounds))
    highest = LEVELS * _spread_out(np.array(plan.scenario.nodes_m), plan.positions_m.reshape(-1, 2)[0], tolls)
    families = [first_family(task).restarted(highest=highest, estimate=plan.value, box=_FIRST_BOX)]
    fields = [field_of(draft, task) for draft in drafts]
    work -= _lower(families, task, fields, plan.value, _DRAFT_SHARE * work, _MOST_DRAFT_FAMILIES)

    families = [family.restarted(upper=math.inf, box=min(family.box, _BOX_FOR_PROOF)) for family in families]
    _lower(families, task, [field_of(ground, task) for ground in grounds], plan.value, work, math.inf)
    return min(upper, max(family.upper for family in families))


def _reach_bound(task: Task, grounds: list[Ground]) -> float:
    """Return the bound if each slot can have any gain that is in reach in its own period of the mission.

    It is the lower one for a UAV that cannot get far, as the price of time keeps a tour short enough only on average.
    """
    count = max(min(task.slots, _MOST_PERIODS, _MOST_PERIOD_ROWS // task.best_gains.size), 1)
    periods = np.array_split(np.arange(1, task.slots + 1), count)
    gains = [ground.best_gains(period[0], period[-1]) for ground in grounds for period in periods]
    uavs = np.outer(task.uavs, [len(period) / task.slots for period in periods])
    return hovering_bound(task._replace(uavs=uavs.ravel(), best_gains=np.array(gains)), _REACH_SETTLED)


def _lower(
    families: list[Family], task: Task, fields: list[Field], planned: float, work: float, most_families: float
) -> float:
    """Give each family a round, and then lower the bounds and split the families, in place. Return the work spent."""
    count, tolls = len(task.peaks), int(np.count_nonzero(families[0].highest))
    round_work = _ROUND_WORK + _WORK_PER_NODE * count
    for field in fields:
        points, steps = field.ground.neighbours.shape
        round_work += _work_of(points, steps, count, tolls)

    def take_round(family: Family) -> float:
        asked = task.objective.asked(task.demands, max(family.estimate, planned))
        take_in(family, task, asked, prove(task, fields, family, asked))
        return round_work

    spent, enough = sum(map(take_round, families)), planned + task.objective.resolution(planned, task.slots)
    while spent < work and (top := max(families, key=lambda family: family.upper)).upper > enough:
        share_of_gap = top.promise / (top.upper - planned)
        if share_of_gap <= _SETTLED and len(families) < most_families and (parts := _split(top, task)):
            families[:] = [family for family in families if family is not top] + parts
        elif share_of_gap > _SPENT:
            spent += take_round(top)
        else:
            break
    return spent


def _split(family: Family, task: Task) -> list[Family]:
    """Split the family by whether it comes under some level of some node. Return no parts if none would gain.

    A good level has flights of the lottery on both sides, and weights beyond it that overpay those which come nearer.
    """
    lottery, closest, centre = family.lottery, family.flights.closest, family.centre
    data = family.flights.earnings[:, : centre.rises.size].reshape(-1, *centre.rises.shape)
    overpaid = centre.rises * np.einsum("j,jkl->kl", lottery, (data - data[..., :1] * risen(closest)).clip(0))
    within = overpaid.cumsum(axis=1)
    beyond = within[:, -1:] - within
    far = np.einsum("j,jkl->kl", lottery, closest[..., None] >= WHOLE_LEVELS)
    asked = task.objective.asked(task.demands, family.estimate)
    tolls = asked[:, None] * centre.rises + centre.drops
    promise = np.minimum(beyond, within + _FAR_PART * beyond) + far * (1 - far) * tolls
    promise *= (family.lowest[:, None] < WHOLE_LEVELS) & (family.highest[:, None] > WHOLE_LEVELS)
    if not promise.max() > 0:
        return []
    node, level = np.unravel_index(promise.argmax(), promise.shape)
    is_node, is_far = np.arange(len(asked)) == node, closest[:, node] >= level
    lowest, highest = np.where(is_node, level, [family.lowest, family.highest])
    return [
        family.restarted(lowest=lowest, flights=family.flights.at(is_far), box=_BOX_AFTER_SPLIT),
        family.restarted(highest=highest, flights=family.flights.at(~is_far), box=_BOX_AFTER_SPLIT),
    ]


def _spread_out(nodes: np.ndarray, start: np.ndarray, count: int) -> np.ndarray:
    """Mark so many of the nodes (K, 2), each the farthest from the start and from those before it."""
    chosen, distances = np.zeros(len(nodes), bool), np.linalg.norm(nodes - start, axis=1)
    for _ in range(count):
        node = np.where(chosen, -1.0, distances).argmax()
        chosen[node], distances = True, np.minimum(distances, np.linalg.norm(nodes - nodes[node], axis=1))
    return chosen


def _work_of(points: int, steps: int, nodes: int, tolls: int) -> float:
    """Estimate the work of one round on a ground."""
    for_each_step = _WORK_PER_TOTAL * width_for(tolls) + _WORK_PER_SIZE * (tolls + 1)
    return points * (steps * for_each_step + _WORK_PER_GAIN * nodes)


def _fits(points: int, steps: int, nodes: int, tolls: int, work: float, memory_bytes: float) -> bool:
    """Say whether one round on a ground stays within this work and memory."""
    size = points * (_BYTES_PER_TOTAL * width_for(tolls) + _BYTES_PER_STEP * steps + _BYTES_PER_GAIN * nodes)
    return size <= memory_bytes and _work_of(points, steps, nodes, tolls) <= work


def _finest(frame: Frame, nodes: int, tolls: int, work: float, memory_bytes: float) -> Resolution:
    """Return the finest resolution at which a round fits, or else the coarsest."""
    found, *finer = resolutions_for(frame)
    for resolution in finer:
        _, sides = box_of(frame, resolution.spacing)
        if _fits(math.prod(sides.tolist()), len(steps_for(frame, resolution).paces), nodes, tolls, work, memory_bytes):
            found = resolution
    return found


def _draft_spacing(frame: Frame) -> float:
    """Return the spacing of a coarse lattice over as much of the map as the UAV can reach."""
    sides = np.minimum(np.ptp(frame.corners, axis=0), frame.farthest[-1])
    return max(math.sqrt(sides.prod() / _DRAFT_POINTS), sides.max() / _DRAFT_POINTS_ALONG, FINEST)
