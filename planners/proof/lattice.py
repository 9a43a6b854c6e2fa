"""The lattice that `bound` works on: where each slot may be, how far a step may go, and what each point is worth.

docs/bound.md has the proof. In short: shift a real path by a random part of a cell and round it down to the lattice.
Its steps grow by less than a cell along each axis, and its slots lose only second-order value on average. So the best
lattice path, with longer steps allowed and slightly raised values, beats every real one.
"""

import math
from typing import NamedTuple, cast

import numpy as np

from uavenv.physics.laws.power_law import PowerLaw
from uavenv.physics.radio import Mission
from uavenv.support.compiling import inline, kernel
from uavenv.support.vector_math import exp, log

WIDER = 1.0 + 1e-9  # far more than the error of the floating-point arithmetic
_FINE = 1.5  # spacing × exponent, beyond which the allowance for curvature costs more than it saves
_SLACK = 1e-6  # in cells: every region is widened by this, for rounding in its construction
_ANGLES = (np.arange(64) + 0.5) * math.pi / 32
DIRECTIONS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
"""A path's *excursion* in one of these directions is the farthest that it goes along it."""


class Lattice(NamedTuple):
    """Point (row, column) lies at origin + spacing × (column, row). Each range of columns is [first, last)."""

    spacing: float
    origin: np.ndarray  # (2,)
    extent: np.ndarray  # (rows, 2): the columns that any slot may use
    spans: np.ndarray  # (N, rows, 2): the columns that slot n may use; slot 0 is the start
    visits: np.ndarray  # (V, rows, 2): regions that the path must enter
    widths: np.ndarray  # how many columns a step may cross, for each number of rows that it crosses

    @property
    def states(self) -> int:
        """One for each slot, point and set of regions entered so far."""
        return int((self.spans[..., 1] - self.spans[..., 0]).sum()) << len(self.visits)


def make_lattice(mission: Mission, spacing: float, most: np.ndarray, least: dict[int, float]) -> Lattice:
    """A lattice for the paths whose excursions are at `most` these, and in some directions at `least` those."""
    corners = mission.places / spacing
    reach = mission.reach / spacing + _SLACK
    low = np.floor(np.maximum(corners.min(axis=0), -reach * mission.slots) - _SLACK)
    high = np.ceil(np.minimum(corners.max(axis=0), reach * mission.slots) + _SLACK)
    rows = np.arange(low[1], high[1] + 1)

    def columns(normals: np.ndarray, limits: np.ndarray) -> np.ndarray:
        """Each row's columns within a cell of every half-plane normal · q ≤ limit."""
        edges = (limits / spacing + np.abs(normals).sum(axis=1) + _SLACK - rows[:, None] * normals[:, 1]) / normals[
            :, 0
        ]
        first = np.ceil(edges[:, normals[:, 0] < 0]).max(axis=1, initial=low[0]).clip(max=high[0] + 1)
        last = np.floor(edges[:, normals[:, 0] > 0]).min(axis=1, initial=high[0]) + 1
        return np.column_stack([first, np.maximum(first, last)])

    extent = columns(DIRECTIONS, most)
    visits = np.reshape([columns(-DIRECTIONS[[i]], -np.array([far])) for i, far in least.items()], (-1, len(rows), 2))
    spans = _spans(extent, rows, corners[-1].copy(), reach, mission.slots)
    crossed = np.arange(min(math.ceil(reach) + 1, len(rows)))
    widths = np.ceil(np.sqrt(reach**2 - np.maximum(crossed - 1, 0) ** 2)).clip(max=high[0] - low[0])
    extent, spans, visits = ((ranges - low[0]).astype(np.int64) for ranges in (extent, spans, visits))
    return Lattice(spacing, low * spacing, extent, spans, visits, widths.astype(np.int64))


@kernel
def _spans(extent: np.ndarray, rows: np.ndarray, end: np.ndarray, reach: float, slots: int) -> np.ndarray:
    """Columns within a cell of both the start's and the end's reach.

    Reach is counted over all the slots between, so rounding is paid for once and not at each step.
    """
    spans = np.empty((slots, len(rows), 2))
    for n in range(slots):
        for r in range(len(rows)):
            out = (n * reach) ** 2 - max(abs(rows[r]) - 1.0, 0.0) ** 2
            back = ((slots - n) * reach) ** 2 - max(abs(rows[r] - end[1]) - 1.0, 0.0) ** 2
            first = last = extent[r, 0]
            if n == 0:
                first, last = (0.0, 1.0) if rows[r] == 0.0 else (first, last)
            elif min(out, back) >= 0.0:
                first = max(first, np.floor(max(-math.sqrt(out), end[0] - math.sqrt(back))))
                last = max(first, min(extent[r, 1], np.ceil(min(math.sqrt(out), end[0] + math.sqrt(back))) + 1.0))
            spans[n, r, 0], spans[n, r, 1] = first, last
    return spans


@inline
def slot_value(worth: float, threshold: float) -> float:
    """φ(G): in nats for rate (`threshold` 0), or in served slots."""
    if threshold > 0.0:
        return max(1.0 - threshold / worth, 0.0)
    cost = min(1.0 / worth, 1.0)
    return cost - 1.0 - log(cost)


def point_values(mission: Mission, lattice: Lattice, prices: np.ndarray, threshold: float) -> np.ndarray:
    """φ at each lattice point, raised to cover what rounding a path to the lattice can lose."""
    law, spacing = cast(PowerLaw, mission.law), lattice.spacing
    # A fine lattice allows for the curvature of 1/G. A coarse one takes each node's nearest distance to the cell.
    fine = spacing * law.exponent < _FINE
    return _raised_values(
        mission,
        lattice,
        prices,
        threshold,
        WIDER + fine * law.rounding_loss(min(spacing, _FINE)),
        (not fine) * spacing / 2,
    )


@kernel
def _raised_values(
    mission: Mission, lattice: Lattice, prices: np.ndarray, threshold: float, raised: float, nearer: float
) -> np.ndarray:
    """φ of `raised` times G, with each node `nearer` along each axis."""
    law, spacing = mission.law, lattice.spacing
    values = np.zeros((len(lattice.extent), max(lattice.extent[:, 1].max(), 1)))
    for r in range(len(values)):
        first = lattice.extent[r, 0]
        row = values[r, first : lattice.extent[r, 1]]
        for k in range(len(prices)):
            dy = max(abs(lattice.origin[1] + r * spacing - mission.y[k]) - nearer, 0.0)
            left, weight = lattice.origin[0] + first * spacing - mission.x[k], mission.strength[k] / prices[k]
            for c in range(len(row)):
                dx = max(abs(left + c * spacing) - nearer, 0.0)
                row[c] += weight * exp(law.log_ceiling(dx * dx + dy * dy, 1.0, 1.0))
        for c in range(len(row)):
            row[c] = slot_value(raised * row[c], threshold)
    return values
