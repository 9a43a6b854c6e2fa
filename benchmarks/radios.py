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
_TRUSTED_RADIOS, _TRUSTED_SLOTS = 40, 32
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


def trust() -> None:
    """Count where `best_powers` trails another flight along its path, or `joint` the best of 100 constant actions."""
    for objective, sign in (("rate", 1), ("outage", -1)):
        lags = []
        for seed in range(_FIRST_SEED, _FIRST_SEED + _TRUSTED_RADIOS):
            with warnings.catch_warnings(action="ignore"):  # of nodes indoors
                world = wide_world(seed, slots=_TRUSTED_SLOTS, channel=("power-law", "urban")[seed % 2])
                scenario = with_wide_radio(world, seed)
            flown, steady = _best_constant_flight(scenario, objective, seed)
            on_its_path = planners.best_powers(scenario, objective, flown.positions_m, altitudes_m=flown.altitudes_m)
            pairs = [(steady, on_its_path), (flown, on_its_path), (flown, planners.plan(scenario, objective))]
            unit = max(flown.value, 1e-9) / 100 if objective == "rate" else 1 / scenario.slots
            lags.append([sign * (rival.value - ours.value) / unit for rival, ours in pairs])
            print(f"{objective}, seed {seed}: lags of {np.round(lags[-1], 3)}", flush=True)
        steady_lag, powers_lag, joint_lag = np.max(lags, axis=0)
        print(
            f"{objective}, at worst, in {'%' if objective == 'rate' else 'slots'}: `best_powers` trails constant power "
            f"by {steady_lag:.3f} and the flight by {powers_lag:.3f}, and `joint` trails the flight by {joint_lag:.3f}"
        )


def _best_constant_flight(scenario: uavenv.Scenario, objective: str, seed: int) -> tuple[uavenv.Plan, uavenv.Plan]:
    """Return the flight of the best of 100 constant actions, and the same path with constant powers."""
    env = uavenv.UAVDataCollect3DVectorEnv(100, scenario, objective, control="waypoint", hold=scenario.slots)
    env.reset(seed=0)
    actions = np.random.default_rng(seed).normal(0, 2, env.action_space.shape or ()).astype(np.float32)
    best = actions[env.step(actions)[1].argmax()]
    flown = uavenv.rollout(uavenv.Policy(lambda _: best, control="waypoint"), scenario, objective)
    peaks_w = np.inf if scenario.peak_power_dbm is None else 10 ** (np.array(scenario.peak_power_dbm) / 10 - 3)
    powers_w = np.ones_like(flown.powers_w) * np.minimum(scenario.budgets_w, peaks_w)
    return flown, uavenv.Plan(scenario, objective, flown.positions_m, powers_w, altitudes_m=flown.altitudes_m)


def _gap(plan: uavenv.Plan) -> float:
    return planners.bound(plan.scenario, plan=plan) / plan.value - 1
