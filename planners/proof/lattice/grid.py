"""The lattice that `bound` works on: where each slot may be, and how far a step may go.

docs/proofs.md has the proof. In short: round a real path to the lattice. Its steps grow by less than a cell along each
axis. So the best lattice path, with longer steps allowed and raised values, beats every real one.

Every region here is convex, so it is stored as one range of columns [first, last) in each row.
"""

import math
from typing import NamedTuple

import numpy as np

from .altitudes import Altitudes, Climb
from .battery import Battery
from .spans import SLACK, Box, disc, keep_before, keep_in_reach, spans_by_stage, whole_box

_DIRECTION_COUNT = 64  # more fit the hull more closely, and make a lattice slower to build
_ANGLES = (np.arange(_DIRECTION_COUNT) + 0.5) * math.pi / (_DIRECTION_COUNT // 2)  # so that no edge runs along a row
DIRECTIONS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
"""A path's *excursion* in one of these directions is the farthest that it goes along it."""


class Frame(NamedTuple):
    """A mission's geometry in altitudes from the start, turned so that the end lies on the x axis."""

    corners: np.ndarray  # (P, 2): only paths in their hull matter
    end: np.ndarray
    reach: float  # in one slot
    slots: int
    farthest: np.ndarray  # (N + 1,) that the UAV can get in so many slots
    landmarks: np.ndarray = np.zeros((0, 2))  # (M, 2): paths may be told apart by how near they come to these
    battery: Battery | None = None  # if it can run out
    climb: Climb | None = None  # if the world has layers
    end_radius: float = 0.0  # at least how far from `end` a path may finish; 0 only if it must finish there

    @property
    def hull(self) -> np.ndarray:
        """How far the corners reach in each of `DIRECTIONS`."""
        return (self.corners @ DIRECTIONS.T).max(axis=0)


class Resolution(NamedTuple):
    """How paths are rounded to a lattice."""

    spacing: float
    stride: int  # the slots that one step stands for: the m of docs/proofs.md
    on_average: bool  # whether points go to a random corner of their cell, and not to the nearest
    thinning: float = 0.0  # the factor from which `spacings` chose the stride


class Limits(NamedTuple):
    """What marks out a family of paths.

    An excursion is known by its index. The first are those of `DIRECTIONS`. Then comes one toward each of the frame's
    landmarks, which is minus the path's least distance from it.
    """

    most: np.ndarray  # the largest that each excursion may be; those toward landmarks may be left off
    least: tuple[tuple[int, float], ...] = ()  # *visits*: an excursion, and its smallest; in the order of reaching it
    cuts: tuple[tuple[int, int, float], ...] = ()  # in this slot, along this direction, it is at most so far
    altitudes: Altitudes = Altitudes()


class Lattice(NamedTuple):
    """Where a family's paths may go, in J steps. Point (row, column) lies at origin + spacing × (column, row)."""

    resolution: Resolution
    bands: np.ndarray  # of the family's `Altitudes`
    origin: np.ndarray  # (2,)
    columns: int
    extent: np.ndarray  # (rows, 2): the columns that any step may use
    spans: np.ndarray  # (V + 1, J + 1, rows, 2): those that step j may use after 0 to V visits; step 0 is the start
    visits: np.ndarray  # (V, rows, 2): regions that the path must enter, in this order
    first_finished: int  # so many visits must be made by the last step; a fixed end itself makes the others
    holes: np.ndarray  # (H, rows, 2): regions that it must keep out of
    holes_until: np.ndarray  # (H,) until it has made so many visits
    widths: np.ndarray  # how many columns a step may cross, for each number of rows that it crosses
    states: int  # one for each number of visits made, step and point

    @property
    def spacing(self) -> float:
        return self.resolution.spacing

    @property
    def rows(self) -> int:
        return len(self.extent)

    @property
    def steps(self) -> int:
        """The number J of steps after the start."""
        return self.spans.shape[1] - 1


def excursions_of(frame: Frame, points: np.ndarray) -> np.ndarray:
    """Return how far each of the points (..., 2) goes in each direction and toward each landmark."""
    offsets = points[..., None, :] - frame.landmarks
    return np.concatenate([points @ DIRECTIONS.T, -np.hypot(offsets[..., 0], offsets[..., 1])], axis=-1)


def blocks(frame: Frame, stride: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the first and the last slot that each step stands for, when a path is thinned to every `stride`-th.

    A fixed end needs no step. A free one is thinned like any other slot, and so is added again as a step of its own.
    """
    slots = frame.slots
    steps = math.ceil(slots / stride) + (stride > 1) if frame.end_radius else math.ceil((slots - 1) / stride)
    last = stride * np.arange(steps + 1)
    return (last - stride + 1).clip(0, slots), last.clip(max=slots)


def make_lattice(frame: Frame, resolution: Resolution, limits: Limits) -> Lattice:
    """Return a lattice that holds every path within the limits, once it is thinned and rounded."""
    spacing, stride = resolution.spacing, resolution.stride
    low, high = _bounding_box(frame, spacing)
    box = Box(*low, *(high - low + 1).astype(int).tolist())
    widths = _step_widths(stride * frame.reach / spacing + SLACK, box.rows, box.columns)

    # A visit is made in the first slot that reaches its level, which may pass the level by a slot's reach. The nearest
    # step stands for that slot, or the earlier of two. So the step may fall short of the level, or lie beyond it.
    missed, overshot = stride // 2 * frame.reach, (stride + 1) // 2 * frame.reach
    at_start = excursions_of(frame, np.zeros(2))
    stages = len(limits.least) + 1
    extent, visits = whole_box(box, 1), whole_box(box, stages - 1)
    keep_before(extent, box, DIRECTIONS, limits.most[None, :_DIRECTION_COUNT] / spacing)
    extents = np.repeat(extent, stages, axis=0)
    holes, holes_until = [], []
    for visit, (excursion, least) in enumerate(limits.least):
        so_far = max(least, at_start[excursion]) + overshot  # no step up to the visit's goes further
        if excursion < _DIRECTION_COUNT:
            normal = DIRECTIONS[[excursion]]
            keep_before(visits[visit : visit + 1], box, -normal, np.full((1, 1), (missed - least) / spacing))
            keep_before(extents[: visit + 1], box, normal, np.full((visit + 1, 1), so_far / spacing))
        else:
            centre = frame.landmarks[excursion - _DIRECTION_COUNT] / spacing
            visits[visit] = disc(box, centre, (missed - least) / spacing, 1.0)
            holes.append(disc(box, centre, -so_far / spacing, -1.0))
            holes_until.append(visit + 1)
    for centre, most in zip(frame.landmarks, limits.most[_DIRECTION_COUNT:].tolist(), strict=False):
        if most < 0:
            holes.append(disc(box, centre / spacing, -most / spacing, -1.0))
            holes_until.append(stages)

    at_end = excursions_of(frame, frame.end) + missed + spacing * SLACK
    before_the_end = [count for count, (excursion, least) in enumerate(limits.least, 1) if at_end[excursion] < least]
    first_finished = len(limits.least) if frame.end_radius else max(before_the_end, default=0)
    spans = spans_by_stage(_spans_of_steps(frame, resolution, limits, box), extents, visits, widths, first_finished)
    return Lattice(
        resolution=resolution,
        bands=limits.altitudes.bands,
        origin=low * spacing,
        columns=box.columns,
        extent=extent[0],
        spans=spans,
        visits=visits,
        first_finished=first_finished,
        holes=np.array(holes, np.int32).reshape(-1, box.rows, 2),
        holes_until=np.array(holes_until, np.int64),
        widths=widths,
        states=int(spans[..., 1].sum() - spans[..., 0].sum()),
    )


def _spans_of_steps(frame: Frame, resolution: Resolution, limits: Limits, box: Box) -> np.ndarray:
    """Return the spans (J + 1, rows, 2) that each step is left by the family's cuts, and by the reach of both ends."""
    first_slots, last_slots = blocks(frame, resolution.stride)
    spans = whole_box(box, len(first_slots))
    for slot, direction, far in limits.cuts:  # a cut holds for every step, once moved out by the reach between them
        slots_apart = np.maximum(np.abs(first_slots - slot), np.abs(last_slots - slot))
        most = (far + frame.reach * slots_apart) / resolution.spacing
        keep_before(spans, box, DIRECTIONS[[direction]], most[:, None])
    end, farthest = frame.end / resolution.spacing, frame.farthest / resolution.spacing
    to_end = farthest[frame.slots - first_slots] + frame.end_radius / resolution.spacing
    keep_in_reach(spans, box, end, farthest[last_slots], to_end)
    return spans


def _bounding_box(frame: Frame, spacing: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the lowest and the highest lattice point of a box that holds every path that matters.

    Such a path lies in the corners' hull, within the longest flight of the start, and in the ellipse of the points that
    this flight can pass on its way to the end if it is longer by the end's radius.
    """
    corners, end, longest = frame.corners / spacing, frame.end / spacing, frame.farthest[-1] / spacing + SLACK
    major_axis = longest + frame.end_radius / spacing
    half_axes = 0.5 * np.array([major_axis, math.sqrt(max(major_axis * major_axis - end[0] ** 2, 0.0))])
    low = np.floor(np.maximum(corners.min(axis=0), end / 2 - half_axes).clip(min=-longest) - SLACK)
    high = np.ceil(np.minimum(corners.max(axis=0), end / 2 + half_axes).clip(max=longest) + SLACK)
    return low, high


def _step_widths(reach: float, rows: int, columns: int) -> np.ndarray:
    """Return `Lattice.widths` for a reach in cells: every step that is within a cell of a real one along each axis."""
    crossed = np.arange(min(math.ceil(reach) + 1, rows))
    widths = np.ceil(np.sqrt(reach**2 - np.maximum(crossed - 1, 0) ** 2))
    return widths.clip(max=columns - 1).astype(np.int64)
