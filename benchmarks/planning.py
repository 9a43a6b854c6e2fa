"""`joint` and the bound, against `sca`."""

import multiprocessing
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

import uavenv
from uavenv import planners

from .timing import side_by_side

PAPER = uavenv.load_scenario("paper")
OBJECTIVES = ("rate", "outage")


def speed() -> None:
    from .peer import ipopt  # the extra `bench`

    peers = {"IPOPT": ipopt(PAPER), "IPOPT, with bounds": ipopt(PAPER, bounded=True)}
    for name, peer in peers.items():
        print(f"{name} reaches {peer().value:.4f}")
    for objective in OBJECTIVES:
        plan, whole = partial(planners.plan, objective=objective), planners.plan(PAPER, objective)
        rest = PAPER.remaining(whole.positions_m[32], 96, 20 - whole.powers_w[:32].sum(axis=0) * PAPER.slot_s)
        jobs: dict[str, Callable[[], object]] = {
            "sca": partial(plan, PAPER, method="sca"),
            "joint": partial(plan, PAPER),
            "joint, warm from slot 32": partial(plan, rest, warm_start=whole),
            "joint, 1,280 slots": partial(plan, PAPER.replace(slots=1280)),
            "bound": partial(planners.bound, PAPER, objective),
        }
        seconds = side_by_side(jobs | (peers if objective == "rate" else {}), rounds=3)
        for name, taken in seconds.items():
            of_sca, of_joint = taken / seconds["sca"], taken / seconds["joint"]
            print(f"{objective}, {name}: {taken:.4f} s, {of_sca:.3f} × sca, {of_joint:.1f} × joint")


def square(nodes: int, slots: int = 128) -> uavenv.Scenario:
    """1 km across, with 300 s at 15 m/s, and a threshold that makes outage a real search."""
    places = np.random.default_rng(0).uniform(0, 1000, (nodes, 2))
    scenario = PAPER.replace(nodes_m=places, end_m=(1000, 1000), duration_s=300, max_speed_mps=15, slots=slots)
    return scenario.replace(snr_threshold_db=10 * np.log10(2 ** planners.plan(scenario, method="straight").value) + 4)


def sizes() -> None:
    """The last two are at the limits."""
    sca_s = side_by_side({"sca": partial(planners.plan, PAPER, method="sca")}, rounds=1)["sca"]
    planners.bound(square(100, 16), "outage", effort=0.01)
    for nodes, slots in ((100, 128), (1000, 128), (2000, 1000), (100, 20_000)):
        scenario = square(nodes, slots)
        for objective in OBJECTIVES:
            began, plan = time.perf_counter(), planners.plan(scenario, objective)
            planned, bound = time.perf_counter(), planners.bound(scenario, objective, plan=plan)
            joint, proof = (planned - began) / sca_s, (time.perf_counter() - planned) / sca_s
            print(
                f"{nodes} nodes, {slots} slots, {objective}: joint {plan.value:.4f} in {joint:.2f} × sca; "
                f"bound {bound:.4f} in {proof:.1f}",
                flush=True,
            )


def bounds() -> None:
    print("duration_s | rate: sca, joint, bound (gap) | slots served: sca, joint, bound")
    for duration_s in (8, 10, 12, 15, 20, 30, 40):
        scenario = PAPER.replace(duration_s=duration_s)
        rates, outages = (
            [
                planners.plan(scenario, objective, "sca").value,
                planners.plan(scenario, objective).value,
                planners.bound(scenario, objective),
            ]
            for objective in OBJECTIVES
        )
        served = (f"{128 * (1 - outage):.0f}" for outage in outages)
        print(duration_s, *(f"{rate:.4f}" for rate in rates), f"{rates[2] / rates[1] - 1:.2%}", *served, sep=" | ")
    best = planners.plan(PAPER).value
    for effort, memory_mb in ((0, 512), (0.1, 512), (1, 512), (5, 512)):
        bound = planners.bound(PAPER, effort=effort, memory_mb=memory_mb)
        print(f"effort {effort}, {memory_mb} MB: {bound:.4f}, {bound / best - 1:.2%} above joint")


def gains() -> None:
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        found = np.array(list(pool.map(_gain_over_sca, range(100))))
    for name, values in zip(("bit/s/Hz", "slots"), found.T, strict=True):
        spread = ", ".join(f"{value:.5f}" for value in np.percentile(values, [0, 50, 75, 90, 100]))
        print(f"joint less sca in {name}: mean {values.mean():.4f}; least, median, 75%, 90%, most: {spread}")


def _gain_over_sca(seed: int) -> list[float]:
    scenario = uavenv.random_scenario(seed)
    with threadpool_limits(1):
        rate, outage = (
            planners.plan(scenario, objective).value - planners.plan(scenario, objective, "sca").value
            for objective in OBJECTIVES
        )
    return [rate, -outage * scenario.slots]
