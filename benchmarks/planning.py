"""`joint` and the bound, against `sca`."""

import multiprocessing
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

import uavenv
from uavenv import planners

from .timing import side_by_side, watched

PAPER = uavenv.load_scenario("paper")
OBJECTIVES = ("rate", "outage")


def speed(field: str | None) -> None:
    """`field` is a node file to plan in place of a made-up grid of 369 nodes."""
    mission = {"duration_s": 300, "max_speed_mps": 15}
    grid = np.stack(np.meshgrid(np.linspace(0, 936, 25), np.linspace(0, 549, 15)), axis=-1).reshape(-1, 2)[:369]
    made_up = PAPER.replace(
        nodes_m=grid + np.random.default_rng(0).normal(0, 5, grid.shape), end_m=(936, 549), **mission
    )
    large = uavenv.load_scenario(field, **mission) if field else made_up
    # So many nodes serve every slot with ease. Half as much again as they can hold makes outage a real search.
    held_db = 10 * np.log10(2 ** planners.relaxed(large).value - 1)
    large = large.replace(snr_threshold_db=held_db + 1.76)
    for objective in OBJECTIVES:
        plan, whole = partial(planners.plan, objective=objective), planners.plan(PAPER, objective)
        rest = PAPER.remaining(whole.positions_m[32], 96, 20 - whole.powers_w[:32].sum(axis=0) * PAPER.slot_s)
        jobs = {
            "sca": partial(plan, PAPER, method="sca"),
            "joint": partial(plan, PAPER),
            "joint, warm from slot 32": partial(plan, rest, warm_start=whole),
            "joint, 1,280 slots": partial(plan, PAPER.replace(slots=1280)),
            f"joint, {large.num_nodes} nodes": partial(plan, large),
        }
        seconds = side_by_side({**jobs, "bound": partial(planners.bound, PAPER, objective)}, rounds=3)
        for name, taken in seconds.items():
            of_sca, of_joint = taken / seconds["sca"], taken / seconds["joint"]
            print(
                f"{objective}, {name}: {taken:.4f} s, {of_sca:.3f} (1/{1 / of_sca:.0f}) × sca, {of_joint:.1f} × joint"
            )
    small_mb, large_mb = _peak_mb(PAPER), _peak_mb(large)
    print(f"Peak memory of uavenv plan on the large field: {large_mb:.0f} MB, {large_mb / small_mb:.2f} × the paper's")


def _peak_mb(scenario: uavenv.Scenario) -> float:
    with tempfile.TemporaryDirectory() as folder:
        scenario.save(path := f"{folder}/scenario.json")
        command = [sys.executable, "-m", "uavenv", "plan", path, "--out", f"{folder}/plan.json", "--overwrite"]
        return max(watched([*command, "--objective", objective])[1] for objective in OBJECTIVES)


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
    for effort, memory_mb in ((0, 512), (0.1, 512), (1, 512), (10, 512), (60, 4096)):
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
