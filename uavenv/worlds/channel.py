"""A scenario's `channel`: the name of a law, or a table of gains that is sampled from the user's own function."""

import hashlib
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from ..physics.laws import NEPERS_PER_DB
from ..physics.laws.named import NAMED_CHANNELS
from ..physics.laws.tabulated import LAST_COLUMN, Table, as_table
from ..support import checks

_ROWS, _COLUMNS = 49, 201  # follows the steepest named channel to 0.03 dB
_DECIMALS = 3  # of a gain in dB: finer than the table follows a function, and short in a saved scenario
_FOLLOWS_DB = 0.1  # a table that is farther than this from its function gets a warning
_FARTHEST_M = 30e3  # the function is not called beyond this, where it may no longer hold
_COMPARED_M = 0.75 * _FARTHEST_M  # the warning leaves out the kink where free space takes over
_LEAST_DISTANCE = 1e-9  # in heights: not 0, so that a function may take the logarithm of the distance

# What a table may hold. These are far wider than any real channel needs, and only keep the arithmetic sound.
_MOST_VALUES = 1_000_000
_LIMIT_DB = 400.0
_HEIGHTS_M = (1e-3, 1e6)


@dataclass(frozen=True, repr=False)
class Channel:
    """A table of gains, which replaces `reference_gain_db` and the power law. Make one with `from_function`.

    Rows are heights above the node, evenly spaced in their logarithm over `heights_m`. Columns are evenly spaced in
    arsinh(distance / height), from 0 to 10. Between them the gain in dB is bilinear.
    """

    gains_db: tuple[tuple[float, ...], ...]
    heights_m: tuple[float, float]

    def __post_init__(self) -> None:
        try:
            gains = np.array(self.gains_db, float)
        except (TypeError, ValueError):
            gains = np.zeros(0)
        if gains.ndim != 2 or min(gains.shape) < 2 or gains.size > _MOST_VALUES or not (abs(gains) <= _LIMIT_DB).all():
            raise ValueError("channel.gains_db is not a table of gains in dB: make one with Channel.from_function")
        vars(self).update(gains_db=tuple(map(tuple, gains.tolist())), heights_m=_heights(self.heights_m))

    @classmethod
    def from_function(
        cls, gain_db: Callable[[np.ndarray, np.ndarray], Any], *, heights_m: tuple[float, float] = (1.0, 2000.0)
    ) -> "Channel":
        """Sample `gain_db(distance, height)`: a NumPy function of metres across from the node and metres above it.

        It is called for `heights_m` and for distances up to 30 km, beyond which the gain falls as in free space. The
        table is the model from then on, and a warning says where it is more than 0.1 dB off the function.
        """
        if not callable(gain_db):
            raise ValueError(f"gain_db is {checks.one_line(gain_db)}: give a function of distance and height")
        # Sample twice as finely as the table, so that the points between test it.
        slants, heights = np.meshgrid(
            np.linspace(0, LAST_COLUMN, 2 * _COLUMNS - 1), np.geomspace(*_heights(heights_m), 2 * _ROWS - 1)
        )
        across = heights * np.sinh(slants).clip(_LEAST_DISTANCE)
        distances = np.minimum(across, _FARTHEST_M)
        free_space_loss_db = 20 * np.log10(across / distances)
        values = _sampled(gain_db, distances, heights) - free_space_loss_db
        table = values[::2, ::2].clip(-_LIMIT_DB, _LIMIT_DB).round(_DECIMALS)
        interpolated = _with_rows_between(_with_rows_between(table).T).T
        errors = np.where(across < _COMPARED_M, np.abs(interpolated - values), 0.0)
        if errors.max() > _FOLLOWS_DB:
            worst = np.unravel_index(errors.argmax(), errors.shape)
            warnings.warn(
                f"the channel's table is {errors.max():.2f} dB off gain_db at a distance of {distances[worst]:.4g} m "
                f"and a height of {heights[worst]:.4g} m: smooth the function, or narrow heights_m, if that matters",
                stacklevel=2,
            )
        return cls(table.tolist(), heights_m)

    def __repr__(self) -> str:
        digest = hashlib.sha256(np.array(self.gains_db).tobytes()).hexdigest()[:16]
        return f"<Channel {digest}, for heights of {self.heights_m[0]} to {self.heights_m[1]} m>"


def as_channel(given: Any) -> str | Channel | None:
    """Check a scenario's `channel`: a name, a `Channel`, or the table of values that a saved one became."""
    if given is None or isinstance(given, Channel):
        return given
    if isinstance(given, Mapping) and set(given) == {"gains_db", "heights_m"}:
        return Channel(**given)
    if callable(given):
        raise ValueError("channel is a function, which cannot be stored: give uavenv.Channel.from_function(function)")
    return checks.choice("channel", given, NAMED_CHANNELS)


@lru_cache(maxsize=8)
def table_of(channel: Channel) -> Table:
    """Return a tabulated channel as the law that kernels take."""
    return as_table(np.array(channel.gains_db) * NEPERS_PER_DB, *channel.heights_m)


def _heights(given: Any) -> tuple[float, float]:
    """Check the range of heights that a table covers."""
    low, high = checks.interval("heights_m", given, *_HEIGHTS_M)
    if low == high:
        raise ValueError(f"heights_m is {low:g} twice: give a range, such as [{low / 2:g}, {2 * high:g}]")
    return low, high


def _sampled(
    gain_db: Callable[[np.ndarray, np.ndarray], Any], distances: np.ndarray, heights: np.ndarray
) -> np.ndarray:
    """Call the user's function on copies of these arrays, and refuse any result that is not finite."""
    try:
        with np.errstate(all="ignore"):
            values = np.broadcast_to(np.asarray(gain_db(distances.copy(), heights.copy()), float), distances.shape)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"gain_db fails on arrays ({error}): write it with NumPy, or wrap it in np.vectorize"
        ) from error
    bad = np.argwhere(~np.isfinite(values))
    if len(bad):
        where = tuple(bad[0])
        raise ValueError(
            f"the channel's gain_db gives {'NaN' if np.isnan(values[where]) else 'infinity'} at a distance of "
            f"{distances[where]:.4g} m and a height of {heights[where]:.4g} m: return a number there, "
            "or narrow heights_m"
        )
    return values


def _with_rows_between(table: np.ndarray) -> np.ndarray:
    """Return the table with the mean of each two neighbouring rows put between them."""
    rows = np.repeat(table, 2, axis=0)
    return 0.5 * (rows[:-1] + rows[1:])
