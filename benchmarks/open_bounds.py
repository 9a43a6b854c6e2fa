"""How far the bound for rate lies above `joint` in open worlds, beside the bound with no speed limit."""

import itertools
import time

import numpy as np

from uavenv import Plan, load_scenario, planners

from .wide_worlds import wide_world

_WORLDS = 50
_FIRST_SEED = 1000  # the bound's constants were chosen on lower seeds
_FEWEST_SLOTS = 48
_LEAST_RATE = 1.0  # bit/s/Hz: a gap relative to a rate near zero says little

_URBAN = load_scenario("paper", channel="urban", altitude_range_m=(40, 120))
_TWELVE_NODES_M = np.column_stack(
    [
        (20, 60, 95, 140, 180, 210, 250, 290, 330, 370, 390, 45),
        (40, 310, 120, 380, 30, 220, 350, 90, 260, 20, 180, 215),
    ]
)
TWELVE_URBAN_NODES = _URBAN.replace(nodes_m=_TWELVE_NODES_M, end_m=(400, 400), duration_s=60, max_speed_mps=20)


def cases() -> None:
    """Print the gaps of a few ordinary worlds, and of the last one at a higher effort too."""
    paper = load_scenario("paper")
    scattered_m = np.random.default_rng(0).uniform(0, 1000, (24, 2))
    scenarios = {
        "paper": paper,
        "battery": paper.replace(battery_j=4500),
        "24 nodes": paper.replace(nodes_m=scattered_m, end_m=(0, 0), duration_s=240, max_speed_mps=20),
        "city": load_scenario("city"),
        "urban": _URBAN,
        "12 urban nodes": TWELVE_URBAN_NODES,
    }
    for name, scenario in scenarios.items():
        plan = planners.plan(scenario)
        _gaps_of(name, plan)
    _gaps_of("at an effort of 10", plan, effort=10)


def gaps() -> None:
    """Print each wide world's gaps, and then their median, 90th percentile and worst."""
    scenarios = ((seed, wide_world(seed)) for seed in itertools.count(_FIRST_SEED))
    plans = ((seed, planners.plan(scenario)) for seed, scenario in scenarios if scenario.slots >= _FEWEST_SLOTS)
    qualifying = ((seed, plan) for seed, plan in plans if plan.value >= _LEAST_RATE)
    found = [_gaps_of(f"seed {seed}", plan) for seed, plan in itertools.islice(qualifying, _WORLDS)]
    for name, own in zip(("bound", "no speed limit"), np.transpose(found), strict=True):
        median, ninetieth, worst = np.percentile(own, [50, 90, 100])
        print(f"{name}, in {len(own)} worlds: median {median:.2%}, 90th percentile {ninetieth:.2%}, worst {worst:.2%}")


def _gaps_of(name: str, plan: Plan, effort: float = 1) -> tuple[float, float]:
    """Print and return the gap of the bound above a plan, and that of the bound with no speed limit."""
    began = time.process_time()
    gap = planners.bound(plan.scenario, plan=plan, effort=effort) / plan.value - 1
    seconds = time.process_time() - began
    relaxed_gap = planners.relaxed(plan.scenario).value / plan.value - 1
    print(f"{name}: rate {plan.value:.4f}, gap {gap:.2%} in {seconds:.1f} s, relaxed {relaxed_gap:.2%}", flush=True)
    return gap, relaxed_gap
