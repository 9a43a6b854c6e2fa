"""Timing side by side, so that a ratio means the same on any machine."""

import contextlib
import statistics
import subprocess
import time
from collections.abc import Callable, Mapping, Sequence

import psutil


def side_by_side(jobs: Mapping[str, Callable[[], object]], rounds: int, warm_up: bool = True) -> dict[str, float]:
    """Median seconds for each job. The jobs take turns, after one round to warm up."""
    samples: dict[str, list[float]] = {name: [] for name in jobs}
    for _ in range(rounds + warm_up):
        for name, job in jobs.items():
            began = time.perf_counter()
            job()
            samples[name].append(time.perf_counter() - began)
    return {name: statistics.median(seconds[warm_up:]) for name, seconds in samples.items()}


def watched(command: Sequence[str]) -> tuple[float, float]:
    """A command's wall seconds, and the peak megabytes of its first process, sampled every 10 ms."""
    began, peak = time.perf_counter(), 0
    with psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as child:
        while child.poll() is None:
            with contextlib.suppress(psutil.NoSuchProcess):
                peak = max(peak, child.memory_info().rss)
            time.sleep(0.01)
        if child.wait():
            raise RuntimeError(f"{' '.join(command)} failed")
    return time.perf_counter() - began, peak / 2**20
