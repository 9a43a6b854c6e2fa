"""Timing side by side, so that a ratio means the same on any machine."""

import statistics
import time
from collections.abc import Callable, Mapping


def side_by_side(jobs: Mapping[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """Median seconds for each job. The jobs take turns, after one round to warm up."""
    samples: dict[str, list[float]] = {name: [] for name in jobs}
    for _ in range(rounds + 1):
        for name, job in jobs.items():
            began = time.perf_counter()
            job()
            samples[name].append(time.perf_counter() - began)
    return {name: statistics.median(seconds[1:]) for name, seconds in samples.items()}
