"""The planners and the bound for fleets: how close they come, and how their time grows with the UAVs."""

import time
from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np

import uavenv
from uavenv import planners
from uavenv.model.reception import too_close

from .wide_fleets import level_fleet, wide_fleet

_FIXED_PATHS = ("straight", "fly-hover-fly", "hover-and-fly")
_WIDE_FLEETS = 40

_Result = TypeVar("_Result")


def planning() -> None:
    """Print every method's value on a few fleets, and the times of `joint` and `bound` in multiples of `sca`'s."""
    planners.plan("paper", "outage", "sca")  # imports CVXPY
    _, sca_s = _timed(partial(planners.plan, "paper", "rate", "sca"))
    paper = uavenv.load_scenario("paper")
    cases = {
        "`paper-fleet`": uavenv.load_scenario("paper-fleet"),
        "The paper's, three in 12 s": paper.replace(uavs=3, duration_s=12),
        "The paper's, and a round trip at 4 m/s": paper.replace(
            uavs=[{}, {"end_m": paper.start_m, "max_speed_mps": 4}]
        ),
        "Clusters, two": level_fleet(1, 2),
        "Clusters, four": level_fleet(1, 4),
        "Scattered, three": level_fleet(0, 3),
    }
    for objective in ("rate", "outage"):
        planners.bound("paper-fleet", objective)  # compiles
    print(f"`sca` takes {sca_s:.2f} s on the paper's scenario.\n")
    print(f"| Fleet | Objective | One UAV | {' | '.join(_FIXED_PATHS)} | joint | Bound | Time: joint | bound |")
    print("|---" * 10 + "|")
    for name, scenario in cases.items():
        for objective in ("rate", "outage"):
            plan, plan_s = _timed(partial(planners.plan, scenario, objective))
            bound, bound_s = _timed(partial(planners.bound, scenario, objective, plan=plan))
            alone = planners.plan(scenario.each_uav[0], objective).value
            values = [alone, *(_value(scenario, objective, method) for method in _FIXED_PATHS), plan.value, bound]
            cells = " | ".join(_cell(scenario, objective, value) for value in values)
            print(f"| {name} | {objective} | {cells} | {plan_s / sca_s:.2f} | {bound_s / sca_s:.2f} |", flush=True)


def sizes() -> None:
    """Print the time of `joint` for rate with 2 to 16 UAVs, in multiples of its time for two."""
    counts, paper, scattered = (2, 4, 8, 16), uavenv.load_scenario("paper-fleet"), level_fleet(0, 2)
    cases = {
        "`paper-fleet`": [paper.replace(uavs=count) for count in counts],
        "Scattered, 10 m apart": [scattered.replace(uavs=count, min_separation_m=10) for count in counts],
        "The paper's, from pads of their own": [_from_own_pads(paper, count) for count in counts],
        "Scattered, from pads of their own": [_from_own_pads(scattered, count) for count in counts],
    }
    for scenario in (paper, _from_own_pads(paper, 2)):
        planners.plan(scenario)  # compiles
    print(f"| Fleet | Seconds for two | {' | '.join(map(str, counts[1:]))} |\n" + "|---" * (len(counts) + 1) + "|")
    for name, scenarios in cases.items():
        two, *more = (_timed(partial(planners.plan, scenario))[1] for scenario in scenarios)
        print(f"| {name} | {two:.2f} | {' | '.join(f'{seconds / two:.1f}' for seconds in more)} |", flush=True)


def wide() -> None:
    """Print the gaps of `joint` for rate on wide fleets, and how many of its plans lose a slot to the separation."""
    gaps, losing = [], 0
    for seed in range(_WIDE_FLEETS):
        scenario = wide_fleet(seed)
        plan = planners.plan(scenario)
        gaps.append(planners.bound(scenario, plan=plan) / plan.value - 1)
        losing += bool(too_close(scenario, plan.positions_m, plan.altitudes_m).any())
        print(f"seed {seed}: {scenario.num_uavs} UAVs, rate {plan.value:.4g}, gap {gaps[-1]:.2%}", flush=True)
    median, ninetieth = np.quantile(gaps, [0.5, 0.9])
    within = sum(gap <= 0.01 for gap in gaps)
    print(f"Gap: median {median:.2%}, 90th percentile {ninetieth:.1%}, worst {max(gaps):.0%}; {within} within 1%.")
    print(f"{losing} of {_WIDE_FLEETS} plans lose a slot to the separation.")


def _from_own_pads(scenario: uavenv.Scenario, count: int) -> uavenv.Scenario:
    """Return the fleet in which each UAV but the first makes a round trip from a random place among the nodes."""
    nodes = np.array(scenario.nodes_m)
    pads = np.random.default_rng(0).uniform(nodes.min(axis=0), nodes.max(axis=0), (count - 1, 2))
    return scenario.replace(uavs=[{}, *({"start_m": pad, "end_m": pad} for pad in pads)], min_separation_m=0)


def _timed(job: Callable[[], _Result]) -> tuple[_Result, float]:
    """Return what a job returns, and its processor time."""
    began = time.process_time()
    return job(), time.process_time() - began


def _value(scenario: uavenv.Scenario, objective: str, method: str) -> float | None:
    try:
        return planners.plan(scenario, objective, method).value
    except planners.DoesNotFit:
        return None


def _cell(scenario: uavenv.Scenario, objective: str, value: float | None) -> str:
    """Write a rate, or an outage as the slots served."""
    if value is None:
        return "–"
    return f"{value:.3f}" if objective == "rate" else str(round(scenario.slots * (1 - value)))
