"""A UAV's *ground*: the lattice points that its rounded paths can use, the steps between them, and the gains there.

Paths are rounded at random, as in part 5 of docs/proofs.md. Lengths are those of the `Frame`.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from ..lattice.grid import Frame, Resolution
from ..lattice.spacings import FINEST
from ..lattice.spans import SLACK
from ..values.open_valuation import OpenMap
from ..values.valuation import WIDER

# The cells that a real step may span. Just short of the root of a sum of two squares, it has the fewest roundings.
_CELLS_PER_STEP = np.sqrt([4, 5, 8, 13, 18, 25, 37, 50, 72, 100]) - 1e-3
_STRIDES = 64  # to choose from, in even ratios
_ARCS = 1024  # into which a quarter of the circle of full steps is cut: the pace is loose by the length of one
_POINTS_AT_ONCE = 4096  # whose gains are worked out in every layer, which limits the memory


class Steps(NamedTuple):
    """The E steps of a lattice, in the order that a `Graph` needs."""

    offsets: np.ndarray  # (E, 2) in columns and rows
    paces: np.ndarray  # (E,) in proportion to their lengths; over the roundings of a real step, their mean is at most 1


class Ground(NamedTuple):
    """P lattice points. Where a step would leave them, it leads back to its own point."""

    gains: np.ndarray  # (K, P), raised to cover the rounding
    neighbours: np.ndarray  # (P, E)
    steps: Steps
    stride: float  # the slots that a step of pace 1 stands for
    thinned_paths: int  # that make up a real one
    start: int
    windows: np.ndarray  # (2, P): the first and the last position, from 0 to N, that can be rounded to each point
    strays: tuple[float, ...]  # in cells: the real steps between a closest approach and the point that pays its toll

    def best_gains(self, first: int, last: int) -> np.ndarray:
        """Return at least each node's gain (K,) in any slot from the first to the last."""
        return self.gains[:, (self.windows[0] <= last) & (self.windows[1] >= first)].max(axis=1)

    def around(self, cells: float) -> np.ndarray:
        """Return each point's neighbours (P, ·) that a real step of so many cells can be rounded to."""
        return self.neighbours[:, _spans(self.steps.offsets, cells)]


def resolutions_for(frame: Frame) -> list[Resolution]:
    """Return ever finer lattices. The coarse ones thin the path, and the fine ones have more steps."""
    reach = max(frame.reach, FINEST)
    strides = np.unique(np.geomspace(1, frame.slots, _STRIDES).astype(int))[:0:-1].tolist()
    thinned = [Resolution(stride * reach / _CELLS_PER_STEP[0], stride, True) for stride in strides]
    return thinned + [Resolution(reach / cells, 1, True) for cells in _CELLS_PER_STEP]


def box_of(frame: Frame, spacing: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the lowest lattice point of a box that holds every rounded path, and its numbers of columns and rows."""
    low = np.floor(frame.corners.min(axis=0).clip(min=-frame.farthest[-1]) / spacing - SLACK)
    high = np.ceil(frame.corners.max(axis=0).clip(max=frame.farthest[-1]) / spacing + SLACK)
    return low.astype(int), (high - low + 1).astype(int)


def steps_for(frame: Frame, resolution: Resolution) -> Steps:
    """Return the steps to which those of a thinned path can be rounded."""
    return _steps_of(float(resolution.stride * max(frame.reach, FINEST) / resolution.spacing + SLACK))


def ground_of(chart: OpenMap, array_gain: float, resolution: Resolution, draft_spacing: float | None = None) -> Ground:
    """Return the ground of a resolution; or a *draft* of it, which has its gains at fewer points and proves nothing."""
    frame, reach = chart.frame, max(chart.frame.reach, FINEST)
    strays: tuple[float, ...] = ()
    if draft_spacing is None:
        spacing, stride, steps = resolution.spacing, float(resolution.stride), steps_for(frame, resolution)
        # The corners of one cell are a step of no length apart. A thinned path may also miss the position itself.
        strays = (0.0, resolution.stride // 2 * reach / spacing) if resolution.stride > 1 else (0.0,)
    else:
        spacing, steps = draft_spacing, _steps_of(_CELLS_PER_STEP[0])
        stride = _CELLS_PER_STEP[0] * spacing / reach
    low, (columns, rows) = box_of(frame, spacing)
    cells = low + np.indices((rows, columns)).reshape(2, -1).T[:, ::-1]

    # A rounded point is less than a cell from the real one along each axis.
    room = spacing * (1 + SLACK)
    straight = np.linalg.norm((np.abs(spacing * cells - np.array([[[0.0, 0.0]], [frame.end]])) - room).clip(0), axis=2)
    ways = chart.ways_to(spacing * cells, Resolution(spacing, 1, on_average=True))
    from_start, from_end = straight if ways is None else np.maximum(straight, ways)
    kept = (from_start <= frame.farthest[-1]) & (from_start + from_end <= frame.farthest[-1] + frame.end_radius)
    slots_out, slots_back = np.searchsorted(frame.farthest, [from_start[kept], from_end[kept] - frame.end_radius])

    margin = steps.offsets.max()
    columns_and_rows = cells[kept] - low + margin
    numbers = np.full((columns + 2 * margin, rows + 2 * margin), -1, np.int32)
    numbers[*columns_and_rows.T] = own = np.arange(kept.sum(), dtype=np.int32)
    neighbours = np.column_stack([numbers[*(columns_and_rows + offset).T] for offset in steps.offsets])
    # Ceilings over whole cells must cover all four round a point, which make one of twice the spacing.
    for_gains = resolution if resolution.on_average else resolution._replace(spacing=2 * resolution.spacing)
    parts = np.array_split(spacing * cells[kept], 1 + len(own) // _POINTS_AT_ONCE)
    gains = np.hstack([chart.cells_at(part, for_gains).ceilings.max(axis=0) for part in parts])
    return Ground(
        gains=gains.astype(float) * array_gain * WIDER,
        neighbours=np.where(neighbours < 0, own[:, None], neighbours),
        steps=steps,
        stride=stride,
        thinned_paths=resolution.stride if draft_spacing is None else 1,
        start=int(numbers[*(margin - low)]),
        windows=np.array([slots_out, frame.slots - slots_back]),
        strays=strays,
    )


def _spans(offsets: np.ndarray, cells: float) -> np.ndarray:
    """Say which of the offsets (E, 2) a real step of at most so many cells can be rounded to."""
    return np.linalg.norm((np.abs(offsets) - 1).clip(0), axis=1) <= cells + SLACK


@cache
def _steps_of(cells: float) -> Steps:
    """Return the steps for a reach of so many cells.

    A real step becomes one of the four lattice steps round it, with the bilinear weights. Their mean length rises with
    each of its two sides, so a staircase outside the circle of full steps has the highest.
    """
    longest = math.ceil(cells)
    offsets = np.indices((2 * longest + 1,) * 2).reshape(2, -1).T[:, ::-1] - longest
    offsets = offsets[_spans(offsets, cells) & offsets.any(axis=1)]
    sides = cells * np.cos(np.linspace(0, math.pi / 2, _ARCS + 1))
    (columns, rows), (across, up) = np.divmod([sides[:-1], sides[-2::-1]], 1)
    mean_lengths = sum(
        (across if right else 1 - across) * (up if above else 1 - up) * np.hypot(columns + right, rows + above)
        for right in (0, 1)
        for above in (0, 1)
    )
    return Steps(offsets, np.linalg.norm(offsets, axis=1) / (np.max(mean_lengths) * WIDER))
