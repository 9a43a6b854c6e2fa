"""Ceilings on what a slot is worth anywhere in a cell, for a radio with an array, a peak power or noisy copies.

A slot's value rises with every node's gain. So in each beam it is at most its value at the nodes' ceilings, each times
the highest gain that the beam has toward any direction in which the cell can see that node.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from uavenv.physics.antennas import axis_factors, beams_along
from uavenv.physics.goals import MeanReward
from uavenv.physics.objective.shared import SharedObjective
from uavenv.physics.rewards import Rule
from uavenv.physics.transmitters import (
    SLOT_ROWS,
    WITHIN_REACH,
    Transmitters,
    highest_sinr,
    load_slot,
    proven_value,
)
from uavenv.physics.world import World
from uavenv.support.compiling import inner, kernel
from uavenv.support.vector_math import TINY

from ...open_world.real_hovering import RealRelaxation
from .open_valuation import Cells
from .peaks import first_cell, highest_in
from .valuation import UNDERFLOW, WIDER

_STEPS = 2048  # of a beam's pattern from its aim to its back. A ceiling is loose by up to one step
_TOLERANCE = 1e-5  # of a slot's solution. It only makes a ceiling tight, and any solution gives a true one
_ARITHMETIC = 1e-12  # added to a value: more than the rounding of the sum that proves it
_CLOSE = 1e-3  # of a relaxation's scale: the search for a better slot ends once none can be higher by more
_NEARLY_ALL = WITHIN_REACH**2  # of the highest SINR: a slot is solved for no more, so that it surely responds


class Pattern(NamedTuple):
    """The amplitude factor of one axis's beams, by the distance of a direction cosine from the aim, from 0 to 1."""

    antennas: int
    at_step: np.ndarray  # (steps + 1,) the factor at each multiple of 1 / steps
    beyond: np.ndarray  # (steps + 1,) at least the factor there and at every greater distance
    steepest: float  # at least the factor's slope


def real_cell_values(
    world: World, cells: Cells, goal: MeanReward, prices: np.ndarray, any_direction: np.ndarray | None = None
) -> np.ndarray:
    """Return at least what a slot is worth anywhere in each layer of each cell, (L, P).

    From the cells marked in `any_direction` (P,), every node is taken to lie on the axis of the beam.
    """
    values, _ = _in_cells(world, cells, goal, prices, any_direction, keep_gains=False)
    return values


def real_cell_gains(
    world: World, cells: Cells, goal: MeanReward, prices: np.ndarray, any_direction: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Return `real_cell_values`, and the ceilings (L, K, P) in the beams that give those values."""
    return _in_cells(world, cells, goal, prices, any_direction, keep_gains=True)


def proven_merit(world: World, obstacles: object, found: RealRelaxation, objective: SharedObjective) -> float:
    """Return a merit that no plan exceeds, by a search of the whole map for a slot that is worth more."""
    (goal, prices), enough = found.pricing, found.best_slot + _CLOSE * found.scale

    def far_value(worth: float) -> float:
        """Return what a slot is worth at most, even to ideal transmitters with the array's whole gain."""
        return goal.reward.ceiling(WIDER * math.prod(world.antennas or (1, 1)) * max(worth, TINY))

    square = first_cell(world, prices, lambda worth: far_value(worth) <= enough)
    enough = max(enough, far_value(square.worth_outside))
    highest = highest_in(world, obstacles, square, lambda cells: real_cell_values(world, cells, goal, prices), enough)
    merit = objective.proven_merit(goal.budget_value(prices), np.array([highest]))
    if world.transmitters is not None and world.transmitters.noise.all():  # no SINR exceeds the copies' SNRs together
        merit = min(merit, goal.reward.earned(WIDER * (world.transmitters.signal**2 / world.transmitters.noise).sum()))
    return float(merit * WIDER + UNDERFLOW)


def _in_cells(
    world: World, cells: Cells, goal: MeanReward, prices: np.ndarray, any_direction: np.ndarray | None, keep_gains: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Return the values of the cells, and their gains or else an empty array."""
    along_x, along_y = map(_pattern, world.antennas or (1, 1))
    layers, count, size = cells.ceilings.shape
    values, gains = np.empty((layers, size)), np.empty((layers, count, size if keep_gains else 0))
    if any_direction is None:
        any_direction = np.zeros(size, bool)
    cells = Cells(np.ascontiguousarray(cells.centres_m), float(cells.radius_m), cells.levels_m, cells.ceilings)
    _fill(
        world.radio.nodes,
        along_x,
        along_y,
        world.transmitters,
        cells,
        any_direction,
        prices,
        goal.reward,
        values,
        gains,
    )
    return values, gains


@cache
def _pattern(antennas: int) -> Pattern:
    """Tabulate the pattern of an axis with so many antennas. It is the same for all its beams."""
    straight_down = beams_along(antennas) // 2
    at_step = axis_factors(antennas, np.linspace(0.0, 1.0, _STEPS + 1))[straight_down] * WIDER
    # Antenna e, counted from the array's centre, adds a phasor that turns by π e for each unit of the cosine.
    steepest = math.pi * np.abs(np.arange(antennas) - (antennas - 1) / 2).sum() / math.sqrt(antennas)
    beyond = np.maximum.accumulate(at_step[::-1])[::-1] + steepest / (2 * _STEPS)  # a peak may lie between two steps
    return Pattern(antennas, at_step, beyond.clip(max=math.sqrt(antennas) * WIDER), float(steepest))


@kernel
def _fill(
    nodes: np.ndarray,
    along_x: Pattern,
    along_y: Pattern,
    transmitters: Transmitters | None,
    cells: Cells,
    any_direction: np.ndarray,
    prices: np.ndarray,
    reward: Rule,
    values: np.ndarray,
    kept_gains: np.ndarray,
) -> None:
    """Fill in `values` (L, P); and `kept_gains` (L, K, P), unless it is empty."""
    count = len(nodes)
    beams_x, beams_y = beams_along(along_x.antennas), beams_along(along_y.antennas)
    gains_x, gains_y = np.empty((beams_x, count)), np.empty((beams_y, count))  # a beam's gains are their products
    weights, worths = 1.0 / prices, np.empty(beams_x * beams_y)
    if transmitters is not None:
        weights *= transmitters.signal**2
    gains, slot, solution = np.empty(count), np.empty((SLOT_ROWS, count)), np.zeros(2)
    for layer in range(len(values)):
        low, high = cells.levels_m[layer], cells.levels_m[layer + 1]
        radius = math.sqrt(cells.radius_m**2 + (0.5 * (high - low)) ** 2)  # of a ball round the cell's layer
        for p in range(values.shape[1]):
            for k in range(count):
                x, y = nodes[k, 0] - cells.centres_m[p, 0], nodes[k, 1] - cells.centres_m[p, 1]
                distance = math.sqrt(x * x + y * y + (0.5 * (low + high) - nodes[k, 2]) ** 2)
                sine = radius / distance
                # The direction turns by at most the angle of this sine, and so by less than its tangent.
                turn = sine / math.sqrt(1.0 - sine * sine) if sine < 1.0 and not any_direction[p] else 2.0
                _axis_ceilings(along_x, x / distance, turn, WIDER * cells.ceilings[layer, k, p], gains_x[:, k])
                _axis_ceilings(along_y, y / distance, turn, 1.0, gains_y[:, k])
            best = 0
            for i in range(beams_x):
                for j in range(beams_y):
                    worth = 0.0
                    for k in range(count):
                        worth += weights[k] * gains_x[i, k] * gains_y[j, k]
                    worths[i * beams_y + j] = worth
                    best = i * beams_y + j if worth > worths[best] else best
            value = reward.ceiling(worths[best])
            if transmitters is not None and value > 0.0:
                value, best = _best_of_beams(
                    gains_x, gains_y, worths, best, transmitters, prices, reward, gains, slot, solution
                )
            values[layer, p] = value
            for k in range(count if kept_gains.size else 0):
                kept_gains[layer, k, p] = gains_x[best // beams_y, k] * gains_y[best % beams_y, k]


@inner
def _axis_ceilings(pattern: Pattern, cosine: float, turn: float, scale: float, ceilings: np.ndarray) -> None:
    """Fill in `scale` times each beam's highest power gain toward any direction within the angle `turn` of one.

    The factor there is at most the highest that it gets so far from the aim, and at most its value at the given
    direction plus its steepest rise. The second is the lower one near a null.
    """
    spread = turn * (math.sqrt(max(1.0 - cosine * cosine, 0.0)) + 0.5 * turn)  # the most that the cosine can change
    for beam in range(len(ceilings)):
        off_aim = abs(cosine + 1.0 - beam / pattern.antennas)
        off_aim = min(off_aim, abs(2.0 - off_aim))  # the pattern repeats every 2
        falling = pattern.beyond[int(max(off_aim - spread, 0.0) * _STEPS)]
        rising = pattern.at_step[int(off_aim * _STEPS)] + pattern.steepest * (spread + 1.0 / _STEPS)
        ceilings[beam] = scale * min(falling, rising) ** 2


@inner
def _best_of_beams(
    gains_x: np.ndarray,
    gains_y: np.ndarray,
    worths: np.ndarray,
    first: int,
    transmitters: Transmitters,
    prices: np.ndarray,
    reward: Rule,
    gains: np.ndarray,
    slot: np.ndarray,
    solution: np.ndarray,
) -> tuple[float, int]:
    """Return a ceiling on the slot's value for real transmitters in any beam, and the beam that has it.

    It solves the beam `first`. Two quick ceilings rule out most of the others: that of ideal transmitters, and that
    which the best `solution` (t, μ) so far proves. `gains` and `slot` are only room to work in.
    """
    highest, best, beams_y = 0.0, first, len(gains_y)
    for tried in range(len(worths)):
        beam = (first + tried) % len(worths)
        if tried and reward.ceiling(worths[beam]) <= highest:
            continue
        for k in range(len(gains)):
            gains[k] = gains_x[beam // beams_y, k] * gains_y[beam % beams_y, k]
        load_slot(slot, gains, prices, transmitters.peaks)
        level, mu = solution[0], solution[1]
        if tried and proven_value(slot, transmitters, reward, level, mu) * WIDER + _ARITHMETIC <= highest:
            continue
        reachable = highest_sinr(slot, transmitters)
        if reward.earned(reachable * WIDER) == 0.0:
            continue
        in_reach = reward.aimed_at(min(reward.break_even(), _NEARLY_ALL * reachable))
        _, _, level, mu = in_reach.respond(slot, transmitters, level, mu, _TOLERANCE)
        value = proven_value(slot, transmitters, reward, level, mu) * WIDER + _ARITHMETIC
        ideal = reward.ceiling(worths[beam])
        value = value if value < ideal else ideal  # which also stands in for a value that rounding has made NaN
        if value > highest:
            highest, best, solution[0], solution[1] = value, beam, level, mu
    return highest, best
