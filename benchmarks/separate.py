"""`joint` for separate data: its time beside `sca` and IPOPT, how that grows, and its lags in wide worlds."""

import json
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import uavenv
from uavenv import planners
from uavenv.model.taking_turns import link_gains
from uavenv.planners.separate.baselines import METHODS
from uavenv.support.storage import write_json

from .timing import side_by_side
from .wide_fleets import wide_fleet
from .wide_worlds import wide_world

SIX = uavenv.load_scenario("six-users")
OBJECTIVES = ("min-rate", "collected")
_WIDE_SEEDS = range(3000, 3200)  # the planner's constants were chosen on other scenarios
_MOST_SLOTS = 200  # of a wide world: enough for `joint` to search in fewer, and then refine
_ALLOWED_LAG = 1.0  # in per cent


def square(nodes: int, slots: int = 120) -> uavenv.Scenario:
    """Return `six-users` with so many random nodes, and the time for about one tour of them."""
    places = np.random.default_rng(0).uniform(-1000, 1000, (nodes, 2))
    duration_s = 30 * np.sqrt(nodes)
    return SIX.replace(nodes_m=places, slots=slots, duration_s=duration_s, data_bits=1e7 * duration_s / nodes)


def speed() -> None:
    """Print each rival's least rate and time."""
    from .peer import ipopt_in_turns  # the extra `bench`

    cases = {"six-users, 60 s": SIX.replace(duration_s=60), "six-users": SIX, "20 nodes": square(20)}
    for case, scenario in cases.items():
        plan = partial(planners.plan, scenario, "min-rate")
        from_tours = ipopt_in_turns(scenario)
        jobs: dict[str, Callable[[], uavenv.Plan]] = {
            "joint": plan,
            "joint, effort 0.1": partial(plan, effort=0.1),
            "sca": partial(plan, method="sca"),
            "IPOPT from one tour": from_tours[0],
            f"IPOPT from {len(from_tours)} tours": partial(_best_of, from_tours),
        }
        values = {name: job().value for name, job in jobs.items()}
        seconds = side_by_side(jobs, rounds=3, warm_up=False)
        for name, taken in seconds.items():
            print(f"{case}, {name}: {values[name]:.4f} in {taken:.3f} s, {taken / seconds['joint']:.2f} × joint")


def _best_of(solvers: list[Callable[[], uavenv.Plan]]) -> uavenv.Plan:
    return max((solve() for solve in solvers), key=lambda plan: plan.value)


def sizes() -> None:
    """Print the time of ten times the nodes, and of ten times the slots."""
    import resource  # not on Windows

    scenarios = {"20 nodes, 120 slots": square(20), "200 nodes": square(200), "1,200 slots": square(20, 1200)}
    for objective in OBJECTIVES:
        planners.plan(SIX, objective)
        jobs = {name: partial(planners.plan, scenario, objective) for name, scenario in scenarios.items()}
        seconds = side_by_side(jobs, rounds=1, warm_up=False)
        for name, taken in seconds.items():
            print(f"{objective}, {name}: {taken:.2f} s, {taken / seconds['20 nodes, 120 slots']:.1f} ×")
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


def wide_harvest(seed: int) -> uavenv.Scenario:
    """Return a wide world, or one time in four a fleet, with data; and by chance a peak, an array or a free end."""
    rng = np.random.default_rng([seed, 22])
    scenario = wide_fleet(seed) if rng.random() < 0.25 else wide_world(seed)
    range_m, budgets_dbm = scenario.max_speed_mps * scenario.duration_s, np.asarray(scenario.power_dbm)
    scenario = scenario.replace(
        slots=min(scenario.slots, _MOST_SLOTS),
        sharing_snr_db=None,
        peak_power_dbm=(None, budgets_dbm.tolist(), (budgets_dbm + rng.uniform(1, 15)).tolist())[rng.integers(3)],
        antennas=(2, 3) if rng.random() < 0.1 else (1, 1),
        end_radius_m=(0.0, 0.0, None, rng.uniform(0.02, 0.3) * range_m)[rng.integers(4)],
    )
    # The data would take from half the mission to several, at each node's best rate along the straight path.
    straight = planners.plan(scenario, "min-rate", "straight")
    best_rates = np.log2(1 + link_gains(scenario, straight.positions_m, straight.altitudes_m).max(axis=(0, 2)))
    load = np.exp(rng.uniform(np.log(0.5), np.log(8))) * scenario.num_uavs
    parts = rng.dirichlet(np.ones(scenario.num_nodes))
    return scenario.replace(data_bits=load * parts * (best_rates.mean() + 0.1) * 1e6 * scenario.duration_s)


def lags(scenario: uavenv.Scenario, objective: str) -> dict[str, float]:
    """Return how far `joint` is behind each rival, in per cent of the better. A lead is negative."""
    plan = partial(planners.plan, objective=objective)
    rivals = {method: plan(scenario, method=method) for method in METHODS}
    if scenario.end_radius_m != 0:
        rivals["a fixed end"] = plan(scenario.replace(end_radius_m=0))
    if not isinstance(scenario.uavs, int):
        rivals["one UAV fewer"] = plan(scenario.replace(uavs=scenario.uavs[:-1]))
    elif scenario.uavs > 1:
        rivals["one UAV fewer"] = plan(scenario.replace(uavs=scenario.uavs - 1))
    value = plan(scenario).value
    return {name: 100 * (rival.value - value) / max(rival.value, value, 1e-300) for name, rival in rivals.items()}


def wide(out: Path, seeds: range = _WIDE_SEEDS) -> None:
    """Print each lag that is not allowed, and a summary. Lags are kept under `out`, so a stopped run goes on."""
    folder = out / "wide-separate"
    folder.mkdir(parents=True, exist_ok=True)
    by_rival: dict[str, list[float]] = {}
    for seed in seeds:
        objective, file, began = OBJECTIVES[seed % 2], folder / f"{seed}.json", time.process_time()
        if not file.exists():
            write_json(file, lags(wide_harvest(seed), objective))
        for rival, lag in json.loads(file.read_text()).items():
            by_rival.setdefault(rival, []).append(lag)
            if lag > _ALLOWED_LAG:
                taken = time.process_time() - began
                print(f"world {seed}, {objective}: {lag:.3g}% behind {rival} ({taken:.0f} s)", flush=True)
    for rival, found in by_rival.items():
        too_far = sum(lag > _ALLOWED_LAG for lag in found)
        print(f"{rival}: too far behind in {too_far} of {len(found)} worlds, and by {max(found):.3g}% at worst")
