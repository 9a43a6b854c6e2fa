"""A user's own measures of a flight, which are reported beside its value."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

import numpy as np

from uavenv import Plan
from uavenv.support import checks

Metrics = Mapping[str, Callable[[Plan], float]]
"""By the title of its column, each function from a plan as flown to a number."""

_DIGITS = 4  # significant ones, of the largest number in a column


def checked_metrics(metrics: Any, taken: Collection[str]) -> Metrics:
    """Return the metrics, if each is a function and has a title that none of these columns has."""
    if not isinstance(metrics, Mapping | None):
        raise ValueError(f"metrics is {checks.one_line(metrics)}: give a dictionary from titles to functions of a Plan")
    titles = {title.lower() for title in taken}
    for title, metric in (metrics or {}).items():
        if not isinstance(title, str) or not title.strip() or title.lower() in titles:
            raise ValueError(f"a metric is called {checks.one_line(title)}: give it a title that no other column has")
        if not callable(metric):
            raise ValueError(f"the metric {title!r} is {checks.one_line(metric)}: give a function of the flown Plan")
        titles.add(title.lower())
    return dict(metrics or {})


def measured(metrics: Metrics, flown: Plan) -> dict[str, float]:
    """Return each metric of one flight."""
    numbers = {}
    for title, metric in metrics.items():
        number = np.asarray(returned := metric(flown))
        if number.shape or number.dtype.kind not in "biuf" or not np.isfinite(number):
            raise ValueError(f"the metric {title!r} returned {checks.one_line(returned)}: return one finite number")
        numbers[title] = float(number)
    return numbers


def decimals_for(numbers: Iterable[float]) -> int:
    """Return the number of decimals with which to write a column of these. NaN is an empty cell."""
    largest = max((abs(number) for number in numbers if not math.isnan(number)), default=0.0)
    return max(_DIGITS - 1 - math.floor(math.log10(largest or 1.0)), 0)
