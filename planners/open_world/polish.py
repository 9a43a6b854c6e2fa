"""Polishing: improve a path to a local optimum without derivatives.

Gains jump at the edges of shadows and flights bend round obstacles, so Newton's method does not apply in an open world.
Dynamic programming does, once the problem is split slot by slot.

A path of N slots has N + 1 positions. In slot n the UAV flies one *link*, from position n to position n + 1, and the
slot's gains are those at the link's end. The limits of speed and climb apply to each link separately. The nodes' power
budgets tie all the slots together, so each budget is replaced by a *price* on that node's power (its Lagrange
multiplier). At fixed prices, each slot adds a term of its own to the path's value: its best reward less the cost of its
powers. That term, the φ of `uavenv.physics.prices`, depends only on where the UAV is in that slot.

So if each position is offered a few *candidates*, dynamic programming finds the best of all the paths through them, on
a *trellis* with one column of candidates for each position. One *step* of polishing is:

1. Draw a *stretch* of the path, and candidates near each of its positions (`moves.py`).
2. Find the best path through the candidates at the present prices: the *proposal* (`barriers.py` and `trellis.py`).
3. Solve for the prices at which the new path just spends the budgets, which gives its true value. Keep it only if it
   still beats the present path.

The last check is needed because fixed prices promise too much. They treat each node's power as for sale in any amount,
so they may send all the slots of a hover toward one node, whose budget then runs short.

A path that flies at top speed cannot bend, as nearly every move would make some link too long. So, as in an
interior-point method, the steps maximise the value plus logarithmic *barriers*, which reward unused speed and battery.
A *stage* is a run of steps with one weight of the barriers. Heavy barriers keep the path slack while it finds its
shape, and lighter ones then let it pull taut against the limits. Every path on the way is feasible.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from uavenv.physics.large_maps import is_large
from uavenv.physics.prices import FOR_ONE_SLOT, Goal, solve_prices
from uavenv.physics.world import World

from .barriers import Barriers, Proposal, barriers_for, best_proposal
from .beams import heard_gains
from .moves import clip_altitudes, cycle_of_moves, random_stretch, stretch_scale
from .priced_paths import PricedPath, better_of
from .trellis import Stretch, Trellis, land, push_candidates_out
from .world_view import altitude_bands

# How many times a step searches its candidates before it gives them up. A second search, at corrected prices, reuses
# their gains, and so costs less than a new step.
_SEARCHES_PER_STEP = 2

# Every search for a way round an obstacle looks at all the corners of the map, so a stage first drops the far ones.
_FEW_CORNERS = 64  # a map with fewer is quick to search as it is
_PATH_SAMPLES = 64  # about so many positions stand for the path in telling near from far; more take longer
# How far from the path a corner is still kept, in *reaches*: the distance that the UAV can fly in one slot. More leaves
# the path more room to move during the stage, and more corners to search.
_CORNER_MARGIN = 5


class Stage(NamedTuple):
    """A run of steps with one weight of the barriers."""

    barrier: float
    """The barriers' weight, as a share of the sum of the prices (what a unit of ln power is worth). At 0.01, the slack
    that they keep costs about as much value as 1% less power would. A lighter weight also allows finer moves."""
    steps: int
    """How many steps to take on a mission of up to `STRETCH_SLOTS` slots. A longer one gets a multiple of this."""


def scaled_stages(stages: tuple[Stage, ...], factor: float) -> tuple[Stage, ...]:
    """Return the stages with `factor` times as many steps."""
    return tuple(Stage(barrier, round(factor * steps)) for barrier, steps in stages)


class Company(NamedTuple):
    """What the other UAVs of a fleet mean to the one whose path is polished. They stay where they are meanwhile."""

    receives: np.ndarray
    """(N,) whether this UAV is the slot's receiver. Any other slot keeps its gains, wherever this UAV goes."""
    too_close: Callable[[int, np.ndarray], np.ndarray] | None = None
    """Tells which candidates (positions, M, 3), of the positions from this one on, are too close to another UAV."""


def polish(
    world: World,
    goal: Goal,
    start: PricedPath,
    stages: Sequence[Stage],
    rng: np.random.Generator,
    whole_path: bool = False,
) -> PricedPath:
    """Run the stages in turn from the feasible path `start`, and return the best of `start` and their final paths.

    The best is that with the highest value of `goal`, not counting the barriers. So it is never worse than `start`.

    Each stage goes on from where the last one ended, even if that is worse than `start`: a heavy barrier gives up
    value for slack, which the lighter ones after it can spend better.

    With `whole_path` every step works on the whole path, and not on a random stretch. That suits the few steps that
    follow a perturbation (see `perturbations.py`), where random stretches might miss the part that was changed.
    """
    if world.slots < 2 and world.craft.end_radius == 0:  # there is no position to choose
        return start
    best = current = start
    for stage in stages:
        current = run_stage(world, goal, current, stage, rng, whole_path)
        best = better_of(best, current)
    return best


def run_stage(
    world: World,
    goal: Goal,
    current: PricedPath,
    stage: Stage,
    rng: np.random.Generator,
    whole_path: bool = False,
    company: Company | None = None,
) -> PricedPath:
    """Take one stage's steps, and return the path that they end with.

    A *move* is a way to draw candidates: along the path, across it, up and down, and so on. The steps cycle through
    the moves, since each mends a fault that the others cannot. A random stretch covers less of a long mission, so that
    gets more steps, and each of its positions is moved about as often as in a short one.
    """
    world = _without_far_corners(world, current.path)
    barriers = barriers_for(world, goal, current, stage.barrier)
    moves = cycle_of_moves(world.craft)
    lowest, highest = altitude_bands(world)
    for step in range(stage.steps * math.ceil(world.slots / stretch_scale(world.slots))):
        stretch = Stretch(0, world.slots) if whole_path else random_stretch(world.slots, rng)
        move = moves[step % len(moves)]
        candidates = move(world.craft, current.path, stretch, stage.barrier, rng)
        clip_altitudes(candidates, stretch.first, lowest, highest)
        current = take_step(world, goal, barriers, current, stretch, candidates, company)
    return current


def take_step(
    world: World,
    goal: Goal,
    barriers: Barriers,
    current: PricedPath,
    stretch: Stretch,
    candidates: np.ndarray,
    company: Company | None = None,
) -> PricedPath:
    """Return the best path through a stretch's candidates if it beats `current`, barriers included; else `current`.

    `candidates` is (positions, M, 3): M points for each position of the stretch, of which the first is the present
    position. Any that lie in an obstacle are moved to its outline, and those of a free end into the landing zone, in
    place.

    A proposal that wins at the present prices but loses at its own has overshot: it leans too hard on nodes that were
    cheap. The search is then repeated at the geometric mean of the two paths' prices, which makes those nodes dearer
    and so asks for a smaller change.
    """
    free_end = stretch.has_free_end(world.craft, world.slots)
    if free_end:
        land(world.airspace, world.craft, candidates[-1])
    near_obstacle = push_candidates_out(world.airspace.walls, candidates, world.craft.reach)
    per_position = candidates.shape[1]
    if company is None:
        gains = heard_gains(world, candidates.reshape(-1, 3), goal, current.prices)
    else:
        gains = _gains_in_company(world, goal, current, stretch, candidates, company)
    gains[:, per_position::per_position] = current.gains[:, stretch.slots]  # a slot that stays keeps its beam
    trellis = Trellis(stretch, candidates, near_obstacle, gains, free_end)
    prices = current.prices
    for _ in range(_SEARCHES_PER_STEP):
        values = goal.slot_values(trellis.gains, prices, stretch.first - 1, per_position).reshape(-1, per_position)
        proposal = best_proposal(world, barriers, current, trellis, values)
        if proposal is None:  # no feasible change beats the present path at these prices
            break
        trial = _with_proposal(goal, current, trellis, proposal)
        # A value is a mean over the slots, whereas the barriers are summed over them.
        if world.slots * (trial.value - current.value) + proposal.barrier_gain > 0:
            return trial
        prices = np.sqrt(prices * trial.prices)
    return current


def _gains_in_company(
    world: World, goal: Goal, current: PricedPath, stretch: Stretch, candidates: np.ndarray, company: Company
) -> np.ndarray:
    """Return the gains (K, positions × M) that the fleet hears with this UAV at each candidate.

    A candidate that is too close to another UAV is first withdrawn: the present position takes its place.
    """
    if company.too_close is not None:
        rows, columns = np.nonzero(company.too_close(stretch.first, candidates))
        candidates[rows, columns] = candidates[rows, 0]
    nodes, per_position = len(current.gains), candidates.shape[1]
    slots = np.arange(stretch.first - 1, stretch.last).clip(0)  # the start is no slot's position, but it is held
    gains = np.repeat(current.gains[:, slots, None], per_position, axis=2)
    own = company.receives[slots]
    if own.any():
        heard = heard_gains(world, candidates[own].reshape(-1, 3), goal, current.prices)
        gains[:, own] = heard.reshape(nodes, -1, per_position)
    return np.ascontiguousarray(gains.reshape(nodes, -1))


def _with_proposal(goal: Goal, current: PricedPath, trellis: Trellis, proposal: Proposal) -> PricedPath:
    """Return `current` with the proposal in place of its stretch, valued at the new path's own prices.

    It does the job of `price_path` at less cost: the search has already found the gains and lengths, and the old prices
    are a close first guess.
    """
    stretch = trellis.stretch
    path, gains, lengths = current.path.copy(), current.gains.copy(), current.lengths.copy()
    path[stretch.positions] = trellis.candidates.reshape(-1, 3)[proposal.picks]
    gains[:, stretch.slots] = trellis.gains[:, proposal.picks[1:]]  # a slot's gains are those at its link's end
    lengths[stretch.slots] = proposal.lengths
    value, prices, _, _ = solve_prices(gains, goal, current.prices, FOR_ONE_SLOT)
    return PricedPath(value, path, prices, gains, lengths, proposal.energy_j)


def _without_far_corners(world: World, path: np.ndarray) -> World:
    """Return the world with only those corners of obstacles that lie near the path, which makes detours quick to find.

    All the walls stay, so no link can pass through an obstacle. At worst a link that needs a dropped corner is taken to
    be too long, and a move is missed.

    Use the result for `way_between`, but never for `way_to_end`: its airspace's `to_end` and `onward` are still indexed
    by the full list of corners. So a world with a landing zone, whose edge needs those ways, keeps every corner.
    """
    corners = world.airspace.corners
    if len(corners) < _FEW_CORNERS or is_large(world.airspace.walls):  # a large map finds its near corners by cell
        return world
    if 0 < world.craft.end_radius < math.inf:
        return world
    stride = max(len(path) // _PATH_SAMPLES, 1)
    # Find each corner's distance, as max(|dx|, |dy|), to the nearest sampled position. A position that is skipped lies
    # within `stride` reaches of a sampled one, so the margin is widened by that much.
    distances = np.min([np.abs(corners[:, :2] - point[:2]).max(axis=1) for point in path[::stride]], axis=0)
    near = distances < (_CORNER_MARGIN + stride) * world.craft.reach
    return world._replace(airspace=world.airspace._replace(corners=corners[near]))
