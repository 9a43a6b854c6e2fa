"""`joint` and the bound in open worlds, against `sca` on the paper's scenario."""

import math
import sys
import tempfile
import time
from functools import partial

import numpy as np

import uavenv
from uavenv import planners

from .planning import OBJECTIVES, PAPER
from .timing import side_by_side, watched


def planning() -> None:
    for objective in OBJECTIVES:
        jobs = {"sca": partial(planners.plan, PAPER, objective, "sca")}
        jobs |= {name: partial(planners.plan, name, objective) for name in ("paper-3d", "city")}
        seconds = side_by_side(jobs, rounds=1)
        for name in ("paper-3d", "city"):
            plan, began = jobs[name](), time.perf_counter()
            bound, proving = planners.bound(name, objective, plan=plan), time.perf_counter() - began
            simple, blind = (planners.plan(name, objective, method).value for method in ("fly-hover-fly", "open-sky"))
            print(
                f"{name}, {objective}: fly-hover-fly {simple:.4f}, open-sky {blind:.4f}, joint {plan.value:.4f} in "
                f"{seconds[name] / seconds['sca']:.2f} × sca; bound {bound:.4f} in {proving / seconds['sca']:.1f}",
                flush=True,
            )


def district(buildings: int) -> uavenv.Scenario:
    """Ten nodes in a dense city, of which one building in seven is an obstacle."""
    side = 1000 * math.sqrt(buildings / 300)
    nodes = np.random.default_rng(0).uniform(0, side, (10, 2))
    city = uavenv.random_buildings(0, [*nodes, (0, 0), (side, side)], "dense-urban", margin_m=0)
    return uavenv.Scenario(
        nodes_m=nodes,
        end_m=(side, side),
        duration_s=side / 5,
        max_speed_mps=20,
        buildings=city,
        altitude_range_m=(40, 120),
    )


def districts() -> None:
    """Whole commands, so that reading the map and building its walls count."""
    with tempfile.TemporaryDirectory() as folder:
        for buildings in (500, 500, 5000):  # the first warms up
            district(buildings).save(path := f"{folder}/scenario.json")
            seconds, megabytes = watched(
                [sys.executable, "-m", "uavenv", "plan", path, "--out", f"{folder}/plan.json", "--overwrite"]
            )
            print(f"{buildings} buildings: {seconds:.1f} s, {megabytes:.0f} MB", flush=True)
