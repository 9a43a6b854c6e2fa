"""`joint` and the bound with real radios: on the paper's scenario, and in wide worlds."""

import time
import warnings
from functools import partial
from typing import Any

import numpy as np

import uavenv
from uavenv import planners

from .planning import PAPER
from .timing import side_by_side
from .wide_radios import with_wide_radio
from .wide_worlds import wide_world

_RADIOS: dict[str, dict[str, Any]] = {
    "peak of 33 dBm": {"peak_power_dbm": 33},
    "2 × 2 antennas": {"antennas": (2, 2)},
    "4 × 4 antennas": {"antennas": (4, 4)},
    "copies at 20 dB": {"sharing_snr_db": 20},
    "all three": {"peak_power_dbm": 36, "antennas": (4, 1), "sharing_snr_db": 25},
}
_FIRST_SEED, _WIDE_WORLDS, _WIDE_SLOTS = 1000, 20, 64  # seeds that nothing was tuned on
_LEAST_RATE = 1.0  # bit/s/Hz: below it, a small gap is a large share


def planning() -> None:
    """Set `joint` beside its bound, the best fixed path, and the paper's best path with powers for the real radio."""
    paper_path = planners.plan(PAPER).positions_m
    for name, settings in _RADIOS.items():
        scenario = PAPER.replace(**settings)
        joint = partial(planners.plan, scenario)
        seconds = side_by_side({"sca": partial(planners.plan, PAPER, "rate", "sca"), "joint": joint}, rounds=1)
        plan = joint()
        fixed = max(planners.plan(scenario, "rate", method).value for method in ("fly-hover-fly", "hover-and-fly"))
        unaware = planners.best_powers(scenario, "rate", paper_path).value
        print(
            f"{name}: best fixed path {fixed:.3f}, the paper's path {unaware:.3f}, joint {plan.value:.3f} in "
            f"{seconds['joint'] / seconds['sca']:.1f} × sca, gap {_gap(plan):.1%}",
            flush=True,
        )


def wide_gaps() -> None:
    """Measure the proven gap for rate in wide worlds with wide radios."""
    gaps: list[float] = []
    seed, began = _FIRST_SEED, time.perf_counter()
    while len(gaps) < _WIDE_WORLDS:
        with warnings.catch_warnings(action="ignore"):  # of nodes indoors
            plan = planners.plan(with_wide_radio(wide_world(seed, slots=_WIDE_SLOTS), seed))
        if plan.value >= _LEAST_RATE:
            gaps.append(_gap(plan))
            print(f"seed {seed}: {plan.value:.3f}, gap {gaps[-1]:.1%}", flush=True)
        seed += 1
    print(f"median {np.median(gaps):.1%}, worst {max(gaps):.1%}, in {time.perf_counter() - began:.0f} s")


def _gap(plan: uavenv.Plan) -> float:
    return planners.bound(plan.scenario, plan=plan) / plan.value - 1
