"""Making a scenario and planning it at each stated limit of size, against `sca` on the paper's scenario."""

import math
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import uavenv
from uavenv import planners
from uavenv.scenario import MAX_NODE_SLOTS, MAX_NODES, MAX_SLOTS
from uavenv.worlds.geometry import MAX_OBSTACLE_CORNERS
from uavenv.worlds.shapes import MAX_CORNERS, MAX_SHAPES

from .planning import OBJECTIVES, PAPER

Settings = dict[str, Any]

_BLOCK_M = 50.0  # between the centres of neighbouring shapes in a town
_DEMAND_DB = 2.0  # the threshold lies this far above the SNR of the plan for rate, so outage is a real search


def square(nodes: int, slots: int, **more: Any) -> Settings:
    """Return nodes on a square of 1 km, with 300 s at 15 m/s."""
    places = np.random.default_rng(0).uniform(0, 1000, (nodes, 2))
    return {"nodes_m": places, "end_m": (1000, 1000), "duration_s": 300, "max_speed_mps": 15, "slots": slots} | more


def outline(centre: np.ndarray, radii: np.ndarray, turned: float = 0.0) -> list[list[float]]:
    """Return a polygon with its corners at even angles round a centre, and at these distances from it."""
    angles = turned + np.linspace(0, 2 * math.pi, len(radii), endpoint=False)
    return (centre + radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])).tolist()


def town(shapes: int, corners: int, setting: str, obstacles: int, nodes: int = 10, slots: int = 128) -> Settings:
    """Return a square town to cross, with the nodes at its crossroads. So many of its shapes are obstacles."""
    rng, across = np.random.default_rng(0), math.ceil(math.sqrt(shapes))
    side = across * _BLOCK_M
    centres = _BLOCK_M * (np.column_stack(np.divmod(np.arange(shapes), across)) + rng.uniform(0.4, 0.6, (shapes, 2)))
    entries: list[Settings] = [
        {"outline_m": outline(centre, np.full(corners, rng.uniform(10, 19)), rng.uniform(0, math.pi))}
        for centre in centres
    ]
    if setting == "buildings":
        for entry, rank in zip(entries, rng.permutation(shapes), strict=True):
            entry["height_m"] = rng.uniform(40, 90) if rank < obstacles else rng.uniform(5, 39)
    return {
        "nodes_m": _BLOCK_M * rng.integers(0, across, (nodes, 2)),
        "end_m": (side, side),
        "duration_s": side / 5,
        "max_speed_mps": 20,
        "slots": slots,
        "altitude_range_m": (40, 120),
        setting: entries,
    }


def one_zone(corners: int, roughness: float) -> Settings:
    """Return the paper's scenario with a round zone in the way, whose radius wanders by about this share."""
    steps = np.random.default_rng(0).normal(size=corners)
    wander = np.cumsum(steps - steps.mean()) / math.sqrt(corners)
    zone = {"outline_m": outline(np.array([105.0, 95.0]), 55 * (1 + roughness * wander))}
    return {"nodes_m": PAPER.nodes_m, "no_fly_zones": [zone]}


_IN_3D = {"altitude_range_m": (30, 120), "channel": "urban", "battery_j": 42_000}
_CORNERS_EACH = MAX_CORNERS // MAX_SHAPES
_FULL_TOWN = partial(town, MAX_SHAPES, _CORNERS_EACH, "buildings", MAX_OBSTACLE_CORNERS // _CORNERS_EACH)
CASES: dict[str, Callable[[], Settings]] = {
    "most nodes": partial(square, MAX_NODES, MAX_NODE_SLOTS // MAX_NODES),
    "most slots": partial(square, MAX_NODE_SLOTS // MAX_SLOTS, MAX_SLOTS),
    "most nodes, in 3-D": partial(square, MAX_NODES, MAX_NODE_SLOTS // MAX_NODES, **_IN_3D),
    "most slots, in 3-D": partial(square, MAX_NODE_SLOTS // MAX_SLOTS, MAX_SLOTS, **_IN_3D),
    "large fleet with the largest arrays": partial(square, 100, 1280, uavs=8, antennas=(8, 8)),
    "most buildings": _FULL_TOWN,
    "most square zones": partial(town, MAX_OBSTACLE_CORNERS // 4, 4, "no_fly_zones", MAX_OBSTACLE_CORNERS // 4),
    "finest round zone": partial(one_zone, MAX_OBSTACLE_CORNERS, 0.0),
    "finest ragged zone": partial(one_zone, MAX_OBSTACLE_CORNERS, 0.2),
}


def _timed(job: Callable[[], Any]) -> tuple[Any, float]:
    """Return a job's result, and the processor's seconds that it took."""
    began = time.process_time()
    return job(), time.process_time() - began


def sizes() -> None:
    """Print each case's times, as multiples of `sca`'s for rate."""
    for objective in OBJECTIVES:  # compiles or loads the kernels
        planners.plan(uavenv.Scenario(**square(20, 16)), objective)
        planners.plan(uavenv.Scenario(**square(20, 16, **_IN_3D)), objective, effort=0.01)
        planners.plan(uavenv.Scenario(**town(300, 8, "buildings", 300)), objective, effort=0.01)
    planners.plan(PAPER.replace(slots=8), method="sca")
    _, sca_s = _timed(partial(planners.plan, PAPER, method="sca"))
    print(f"sca takes {sca_s:.2f} s")
    for name, settings in CASES.items():
        print(f"{name}: {measured(settings(), sca_s)}", flush=True)


def measured(settings: Settings, unit_s: float) -> str:
    """Make a scenario, plan it for both objectives, and describe the values and the times, in this unit."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # a case must be valid as it stands
        scenario, making_s = _timed(partial(uavenv.Scenario, **settings))
    rate, rate_s = _timed(partial(planners.plan, scenario, "rate"))
    demanding = scenario.replace(snr_threshold_db=10 * math.log10(2**rate.value - 1) + _DEMAND_DB)
    outage, outage_s = _timed(partial(planners.plan, demanding, "outage"))
    return (
        f"made in {making_s / unit_s:.2f} × sca; rate {rate.value:.4f} in {rate_s / unit_s:.1f}; "
        f"outage {outage.value:.4f} in {outage_s / unit_s:.1f}"
    )
