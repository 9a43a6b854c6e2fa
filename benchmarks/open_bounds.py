"""How far the bound for rate lies above `joint` in wide open worlds, at the default effort."""

import itertools
import time

import numpy as np

from uavenv import planners

from .wide_worlds import wide_world

_WORLDS = 50
_FIRST_SEED = 1000  # the bound's constants were chosen on lower seeds
_FEWEST_SLOTS = 48
_LEAST_RATE = 1.0  # bit/s/Hz: a gap relative to a rate near zero says little


def gaps() -> None:
    """Print each world's gap, and then the median, the 90th percentile and the worst."""
    scenarios = ((seed, wide_world(seed)) for seed in itertools.count(_FIRST_SEED))
    plans = ((seed, planners.plan(scenario)) for seed, scenario in scenarios if scenario.slots >= _FEWEST_SLOTS)
    qualifying = ((seed, plan) for seed, plan in plans if plan.value >= _LEAST_RATE)
    found = []
    for seed, plan in itertools.islice(qualifying, _WORLDS):
        began = time.process_time()
        found.append(planners.bound(plan.scenario, plan=plan) / plan.value - 1)
        seconds = time.process_time() - began
        print(f"seed {seed}: rate {plan.value:.4f}, gap {found[-1]:.2%}, in {seconds:.1f} s", flush=True)
    median, ninetieth, worst = np.percentile(found, [50, 90, 100])
    print(f"{len(found)} worlds: median {median:.2%}, 90th percentile {ninetieth:.2%}, worst {worst:.2%}")
