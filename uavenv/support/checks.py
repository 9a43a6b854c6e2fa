"""Checks of single values. Each error names the field, what it got and what to give in its place."""

import difflib
import math
import reprlib
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np

MAX_COORDINATE_M = 1e8
_REAL = (float, int, np.floating, np.integer)


def number(field: str, value: Any, low: float, high: float) -> float:
    """`value` as a float from `low` to `high`."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, _REAL) or not low <= value <= high:
        shown = str(value) if isinstance(value, np.generic) else reprlib.repr(value)
        raise ValueError(f"{field} is {shown}: give a number from {low:g} to {high:g}")
    return float(value)


def whole_number(field: str, value: Any, low: int, high: float = math.inf) -> int:
    """`value` as an int from `low` to `high`; 128.0 passes, as spreadsheets and JSON writers produce it."""
    whole = isinstance(value, int | np.integer) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole or not low <= value <= high:
        span = f"from {low:,} to {high:,}" if high < math.inf else f"of at least {low:,}"
        raise ValueError(f"{field} is {reprlib.repr(value)}: give a whole number {span}")
    return int(value)


def is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def point(field: str, value: Any) -> tuple[float, float]:
    if type(value) in (list, tuple) and len(value) == 2:  # the usual case, which a map has by the thousand
        x, y = value
        if type(x) is type(y) is float and abs(x) <= MAX_COORDINATE_M >= abs(y):
            return x, y
    if not is_list(value) or len(value) != 2:
        raise ValueError(f"{field} is {one_line(value)}: give two coordinates in metres, as [x, y]")
    x, y = (number(f"a coordinate of {field}", v, -MAX_COORDINATE_M, MAX_COORDINATE_M) for v in value)
    return x, y


def interval(field: str, value: Any, least: float, most: float) -> tuple[float, float]:
    if not is_list(value) or len(value) != 2:
        raise ValueError(f"{field} is {one_line(value)}: give two numbers, as [low, high]")
    low = number(f"{field}[0]", value[0], least, most)
    return low, number(f"{field}[1]", value[1], low, most)


def choice(field: str, value: Any, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"unknown {field} {one_line(value)}: {suggest(value, options)}")
    return value


def known_keys(kind: str, keys: Iterable[str], options: Collection[str]) -> None:
    for key in keys:
        choice(kind, key, options)


def suggest(value: Any, options: Collection[str]) -> str:
    close = difflib.get_close_matches(str(value)[:100].lower(), list(options), n=1)
    return (
        f"did you mean {close[0]!r}?"
        if close and (len(options) > 3 or len(close[0]) > 3)
        else f"choose from {', '.join(options)}"
    )


def one_line(value: Any) -> str:
    return " ".join(reprlib.repr(value).split())


def format_version(data: Any, kind: str, newest: int) -> int:
    """The version of a stored document, if this release can read it."""
    if not isinstance(data, dict) or "format_version" not in data:
        raise ValueError(f"not a saved {kind}: it has no format_version")
    version = whole_number("format_version", data["format_version"], 1)
    if version > newest:
        raise ValueError(f"format_version is {version}, and this release reads up to {newest}: upgrade uavenv")
    return version
