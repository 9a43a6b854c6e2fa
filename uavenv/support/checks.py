"""Checks of single values. Each error says what the value is called, what it is, and what to give in its place."""

import difflib
import math
import reprlib
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np

MAX_COORDINATE_M = 1e8  # beyond any map projection's, and float64 still resolves 15 nm there
_LONGEST_COMPARED = 100  # characters of a mistyped name, as finding the closest takes quadratic time
_FEW_OPTIONS = _SHORT_NAME = 3  # so few options are better listed than guessed at from so few letters
_REAL = (float, int, np.floating, np.integer)


class DoesNotFit(ValueError):
    """The method does not apply to this mission, as when its path takes too long. Other methods may."""


def number(name: str, value: Any, low: float, high: float) -> float:
    """Return `value` as a float, if it is a number from `low` to `high`."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, _REAL) or not low <= value <= high:
        shown = str(value) if isinstance(value, np.generic) else reprlib.repr(value)
        raise ValueError(f"{name} is {shown}: give a number from {low:g} to {high:g}")
    return float(value)


def whole_number(name: str, value: Any, low: int, high: float = math.inf) -> int:
    """Return `value` as an int from `low` to `high`. 128.0 passes, as spreadsheets and JSON writers produce it."""
    whole = isinstance(value, int | np.integer) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole or not low <= value <= high:
        span = f"from {low:,} to {high:,}" if high < math.inf else f"of at least {low:,}"
        raise ValueError(f"{name} is {reprlib.repr(value)}: give a whole number {span}")
    return int(value)


def is_list(value: Any) -> bool:
    """Tell whether this is a list, a tuple or an array with at least one axis."""
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def point(name: str, value: Any) -> tuple[float, float]:
    """Return `value` as two coordinates in metres."""
    if type(value) in (list, tuple) and len(value) == 2:  # the usual case, which a map has by the thousand
        x, y = value
        if type(x) is type(y) is float and abs(x) <= MAX_COORDINATE_M and abs(y) <= MAX_COORDINATE_M:
            return x, y
    if not is_list(value) or len(value) != 2:
        raise ValueError(f"{name} is {one_line(value)}: give two coordinates in metres, as [x, y]")
    x, y = (number(f"a coordinate of {name}", v, -MAX_COORDINATE_M, MAX_COORDINATE_M) for v in value)
    return x, y


def interval(name: str, value: Any, least: float, most: float) -> tuple[float, float]:
    """Return `value` as two numbers in rising order, from `least` to `most`. They may be equal."""
    if not is_list(value) or len(value) != 2:
        raise ValueError(f"{name} is {one_line(value)}: give two numbers, as [low, high]")
    low = number(f"{name}[0]", value[0], least, most)
    return low, number(f"{name}[1]", value[1], low, most)


def choice(name: str, value: Any, options: Collection[str]) -> str:
    """Return `value`, if it is one of the options."""
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"unknown {name} {one_line(value)}: {suggest(value, options)}")
    return value


def known_keys(kind: str, keys: Iterable[str], options: Collection[str]) -> None:
    """Refuse the first key that is not one of the options."""
    for key in keys:
        choice(kind, key, options)


def suggest(value: Any, options: Collection[str]) -> str:
    """Return the advice for an unknown name: the option that is closest to it, or else all of them."""
    close = difflib.get_close_matches(str(value)[:_LONGEST_COMPARED].lower(), list(options), n=1)
    if close and (len(options) > _FEW_OPTIONS or len(close[0]) > _SHORT_NAME):
        return f"did you mean {close[0]!r}?"
    return f"choose from {', '.join(options)}"


def one_line(value: Any) -> str:
    """Show any value briefly and on one line, for an error message."""
    return " ".join(reprlib.repr(value).split())


def format_version(data: Any, kind: str, newest: int) -> int:
    """Return the version of a stored document, if this release can read it."""
    if not isinstance(data, dict) or "format_version" not in data:
        raise ValueError(f"not a saved {kind}: it has no format_version")
    version = whole_number("format_version", data["format_version"], 1)
    if version > newest:
        raise ValueError(f"format_version is {version}, and this release reads up to {newest}: upgrade uavenv")
    return version
