"""Checks of what users pass to `step` and `reset`."""

import warnings
from collections.abc import Collection
from typing import Any

import numpy as np

from ..support import checks
from .stepping.step import all_finite


def checked_actions(action: Any, shape: tuple[int, ...]) -> np.ndarray:
    """Return `action` as finite, writable float32 of shape (B, A), if it has the given shape."""
    try:
        array = np.ascontiguousarray(action, np.float32)
    except (TypeError, ValueError) as error:
        raise ValueError(f"action is {checks.one_line(action)}: give an array of shape {shape}") from error
    if array.shape != shape:
        raise ValueError(f"action has shape {array.shape}: give one of shape {shape}")
    array = array if array.flags.writeable else array.copy()  # numba types the two apart
    array = array[None] if len(shape) == 1 else array.reshape(-1, shape[-1])  # the first is the quicker
    if not all_finite(array):
        raise ValueError("action holds NaN or infinity: give numbers within the action space")
    return array


def checked_seeds(seeds: Any, size: int) -> list[int | None]:
    """Return a list with a seed or `None` for each of `size` environments."""
    if len(seeds) != size:
        raise ValueError(f"seed has {len(seeds)} entries for {size} environments: give one number, or one for each")
    return [None if seed is None else checks.whole_number(f"seed[{row}]", seed, 0) for row, seed in enumerate(seeds)]


def scenario_option(options: dict[str, Any] | None, others: Collection[str] = ()) -> Any:
    """Return the `scenario` among the options of `reset`, or `None`. Warn of any option but that and the `others`."""
    for name in (options or {}).keys() - {"scenario", *others}:
        warnings.warn(f"reset ignores the option {name!r}: it knows 'scenario'", stacklevel=3)
    return (options or {}).get("scenario")
