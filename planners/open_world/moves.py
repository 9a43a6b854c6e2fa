"""The moves of polishing: which stretch of a path a step works on, and which candidates it offers each position.

A move offers every position of the stretch M displacements. Neighbours that take the same one keep about the same
distance, so a whole run of positions can move together where none could move alone without breaking the speed limit.
Candidates are (positions, M, 3). Candidate 0 is always the position itself, so a step can change nothing.

Most often the displacements *taper*: they grow evenly from nothing at the stretch's ends to a peak between them. The
links then share the change, each with a little of its slack, so that one step can speed up or bend a whole leg. Without
a taper, a single link at either end of the run that moves must take all of it. At a free end the taper is cut off,
so that the last position moves too.

The right size of a move is unknown, and differs along the path. So each step draws a size, evenly in its logarithm,
and offers multiples of it. The smallest sizes shrink with the stage's `barrier`, as a tauter path has less room.
"""

import math
from collections.abc import Callable

import numpy as np

from uavenv.physics.flight import Craft
from uavenv.support.compiling import kernel

from .trellis import Stretch
from .world_view import TINY

STRETCH_SLOTS = 160
"""The scale of a stretch on a long mission. A step's time grows with its stretch, and so does how much it can move."""

# Each step solves the prices over the whole mission. So on the longest, the stretches grow and their number does not.
_MOST_STRETCHES = 10

# A stretch's length is `stretch_scale` times 4 to a power in this range: from a fifth to one and a half times. Short
# stretches move only part of a stay, where moving all of it would overshoot.
_LENGTH_BASE, _LENGTH_POWERS = 4, (-1.2, 0.3)

# The M multiples of a move's size. The trellis takes time in M², and has a finer choice with more.
_MULTIPLES = np.array([0, -1, 1, -2, 2, -3, 3, -4, 4, -5, 5, -6, 6, -7, 7, 8], float)

# The ranges of sizes. The small end sets how finely a stage can settle, and the large end how far one step can go.
_LONGEST_DELAY = 0.3  # slots; the shortest is this times the barrier
_LARGEST_SHIFT = 0.4  # of a slot's reach
_SMALLEST_SHIFT = 0.1  # of a slot's reach, times the root of the barrier
# Gains change over lengths of about an altitude. So in long slots, the smallest sizes follow these shares of the lowest
# altitude, in place of a slot's reach and a slot's climb.
_LEVEL_DETAIL, _VERTICAL_DETAIL = 0.2, 0.05
_LEAST_SHIFT_M = 1e-9  # keeps the range above zero for a UAV that cannot move

_TAPER_CHANCE = 0.8  # the other steps are flat, which moves a stay without spreading it out
_TAPER_SLOPE = (
    0.1  # of a move's size, per slot, on a long taper's steeper side. More moves farther, and fits less often
)

_DELAYS_ALTITUDE = 0.5  # the chance that a move along the path takes the altitudes with it; either may be the better
_SCATTER_SPREAD = 2  # the deviation of scattered candidates, in sizes: they get no multiples to carry them farther
_SCATTER_CLIMB = 0.5  # their vertical scale is at most this share of a slot's climb, or few links could be flown
_HEADING_SLOTS = 2  # the heading is taken from so many slots before a position to so many after, to smooth out kinks

Move = Callable[[Craft, np.ndarray, Stretch, float, np.random.Generator], np.ndarray]
"""Draws the candidates for a stretch of a path, given the stage's barrier."""


def stretch_scale(slots: int) -> int:
    """Return about how many slots a stretch has, on a mission of this length."""
    return max(min(slots, STRETCH_SLOTS), math.ceil(slots / _MOST_STRETCHES))


def random_stretch(slots: int, rng: np.random.Generator) -> Stretch:
    """Draw a stretch of at least two slots, so that it has a position to move.

    Its middle is drawn evenly over the mission, and a stretch that then sticks out is pushed back in. That way the
    positions near the start and the end are not neglected.
    """
    length = max(int(stretch_scale(slots) * _LENGTH_BASE ** rng.uniform(*_LENGTH_POWERS)), 2)
    first = int(rng.integers(-length // 2, max(slots - length // 2, 1)))
    first = min(max(first, 0), max(slots - length, 0))
    return Stretch(first, min(first + length, slots))


def cycle_of_moves(craft: Craft) -> tuple[Move, ...]:
    """Return the moves that a stage takes in turn.

    Moves along the path come most often, since they carry slack to where the next move needs it to bend the path.
    """
    if craft.climb > 0:
        return along, across, vertical, along, translate, vertical, across, along, scatter
    return along, across, along, translate, across, along, scatter


def along(craft: Craft, path: np.ndarray, stretch: Stretch, barrier: float, rng: np.random.Generator) -> np.ndarray:
    """Offer the points that the path passes a little earlier or later. This trades time between stays and legs."""
    delays = _MULTIPLES * _log_uniform(_LONGEST_DELAY * barrier, _LONGEST_DELAY, rng)
    with_altitude = rng.random() < _DELAYS_ALTITUDE
    profile = _profile(craft, path, stretch, rng)
    return _delayed(path, stretch.first, profile, delays, with_altitude, craft.end_radius > 0)


def across(craft: Craft, path: np.ndarray, stretch: Stretch, barrier: float, rng: np.random.Generator) -> np.ndarray:
    """Offer points to the left and right of the heading. This bends a leg, and hardly changes its links' lengths."""
    return _sideways(
        path, stretch.first, _profile(craft, path, stretch, rng), _MULTIPLES * _shift_size(craft, barrier, rng)
    )


def translate(craft: Craft, path: np.ndarray, stretch: Stretch, barrier: float, rng: np.random.Generator) -> np.ndarray:
    """Offer points along one random level direction. This moves a stay as a whole, which has no heading to go by."""
    size = _shift_size(craft, barrier, rng)
    angle = rng.uniform(0, 2 * math.pi)
    offsets = _MULTIPLES[:, None] * np.array([size * math.cos(angle), size * math.sin(angle), 0.0])
    return _displaced(path[stretch.positions], _profile(craft, path, stretch, rng), offsets)


def vertical(craft: Craft, path: np.ndarray, stretch: Stretch, barrier: float, rng: np.random.Generator) -> np.ndarray:
    """Offer points above and below. This trades a shorter distance to the nodes against a clearer view of them."""
    smallest = min(craft.climb, _VERTICAL_DETAIL * craft.low) * barrier**0.5
    size = _log_uniform(smallest, min(craft.climb, craft.low), rng)
    offsets = _MULTIPLES[:, None] * np.array([0.0, 0.0, size])
    return _displaced(path[stretch.positions], _profile(craft, path, stretch, rng), offsets)


def scatter(craft: Craft, path: np.ndarray, stretch: Stretch, barrier: float, rng: np.random.Generator) -> np.ndarray:
    """Offer points in random directions. This can follow the slanting edge of a shadow, which the other moves cross."""
    size = _shift_size(craft, barrier, rng)
    offsets = rng.normal(0, _SCATTER_SPREAD * size, (len(_MULTIPLES), 3))
    offsets[:, 2] *= min(_SCATTER_CLIMB * craft.climb / size, 1.0) * rng.random()
    offsets[0] = 0.0
    positions = path[stretch.positions]
    return _displaced(positions, np.ones(len(positions)), offsets)


@kernel
def clip_altitudes(candidates: np.ndarray, first: int, lowest: np.ndarray, highest: np.ndarray) -> None:
    """Bring the candidates of the positions from `first` on within their `altitude_bands`, in place.

    Candidate 0 is left alone: it must stay the present position, even if rounding has put that outside its band.
    """
    for row in range(len(candidates)):
        for j in range(1, candidates.shape[1]):
            candidates[row, j, 2] = min(max(candidates[row, j, 2], lowest[first + row]), highest[first + row])


def _profile(craft: Craft, path: np.ndarray, stretch: Stretch, rng: np.random.Generator) -> np.ndarray:
    """Draw the factors (positions,) on the displacements along a stretch: a taper, or else all 1."""
    links = stretch.last - stretch.first
    if rng.random() > _TAPER_CHANCE:
        return np.ones(links + 1)
    tapered = links + int(rng.integers(1, links + 1)) if stretch.has_free_end(craft, len(path) - 1) else links
    return _taper(tapered, 1 + (tapered - 2) * rng.random())[: links + 1]


@kernel
def _taper(links: int, peak: float) -> np.ndarray:
    """Return factors (`links` + 1,) that rise evenly from 0 to at least 1 at the position `peak`, and fall to 0."""
    height = max(_TAPER_SLOPE * min(peak, links - peak), 1.0)
    factors = np.empty(links + 1)
    for n in range(links + 1):
        factors[n] = height * min(n / peak, (links - n) / (links - peak))
    return factors


def _shift_size(craft: Craft, barrier: float, rng: np.random.Generator) -> float:
    """Draw the size of a level move, in metres."""
    smallest = _SMALLEST_SHIFT * barrier**0.5 * min(craft.reach, _LEVEL_DETAIL * craft.low)
    return _log_uniform(smallest + _LEAST_SHIFT_M, _LARGEST_SHIFT * craft.reach + _LEAST_SHIFT_M, rng)


def _log_uniform(least: float, most: float, rng: np.random.Generator) -> float:
    """Draw a number between two others, evenly in its logarithm, so that each scale is tried as often as any other."""
    return least * (most / least) ** rng.random()


@kernel
def _delayed(
    path: np.ndarray, first: int, profile: np.ndarray, delays: np.ndarray, with_altitude: bool, flies_on: bool
) -> np.ndarray:
    """Return where the path is `profile` × `delays` (M,) slots after each position from `first` on, interpolated.

    If it `flies_on`, the path goes on past its end as its last link does.
    """
    candidates, slots = np.empty((len(profile), len(delays), 3)), len(path) - 1
    latest = math.inf if flies_on else slots
    for n in range(first, first + len(profile)):
        for axis in range(3):
            candidates[n - first, 0, axis] = path[n, axis]
            for j in range(1, len(delays)):
                delay = profile[n - first] * delays[j] if axis < 2 or with_altitude else 0.0
                time = min(max(n + delay, 0.0), latest)
                link = min(int(time), slots - 1)
                flown = (time - link) * (path[link + 1, axis] - path[link, axis])
                candidates[n - first, j, axis] = path[link, axis] + flown
    return candidates


@kernel
def _sideways(path: np.ndarray, first: int, profile: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """Return the points `profile` × `shifts` (M,) metres left of each position. Where the UAV hovers, they coincide."""
    candidates, slots = np.empty((len(profile), len(shifts), 3)), len(path) - 1
    for n in range(first, first + len(profile)):
        before, after = max(n - _HEADING_SLOTS, 0), min(n + _HEADING_SLOTS, slots)
        dx, dy = path[after, 0] - path[before, 0], path[after, 1] - path[before, 1]
        per_length = profile[n - first] / max(math.sqrt(dx * dx + dy * dy), TINY)
        leftward = (-dy, dx, 0.0)
        for j in range(len(shifts)):
            for axis in range(3):
                candidates[n - first, j, axis] = path[n, axis] + shifts[j] * per_length * leftward[axis]
    return candidates


@kernel
def _displaced(positions: np.ndarray, profile: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Return each of the positions (P, 3) plus its `profile` × each offset (M, 3). NumPy is slow on a short axis."""
    candidates = np.empty((len(positions), len(offsets), 3))
    for n in range(len(positions)):
        for j in range(len(offsets)):
            for axis in range(3):
                candidates[n, j, axis] = positions[n, axis] + profile[n] * offsets[j, axis]
    return candidates
