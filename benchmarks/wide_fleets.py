"""Fleets drawn from a seed, for testing and measuring their planners and their bound."""

import contextlib
import math
from typing import Any

import numpy as np

import uavenv
from uavenv.worlds.settings import altitudes_of, way_home

from .wide_worlds import least_battery, wide_world

_ATTEMPTS = 8  # at a UAV's own settings, which may put its pad in an obstacle or its end out of reach


def wide_fleet(
    seed: int, *, uavs: int | None = None, separation_m: float | None = None, **fixed: Any
) -> uavenv.Scenario:
    """Return a fleet in the `wide_world` of this seed, to which the last arguments go.

    It has 2 to 6 UAVs. In half the fleets they differ in their pads, speeds, altitudes and batteries, and half have a
    separation. A fleet's UAVs are the first ones of any larger fleet with the same seed.
    """
    world = wide_world(seed, **fixed)
    choices, for_uavs = np.random.default_rng([seed, 21]).spawn(2)
    count, differ, keep_apart = int(choices.integers(2, 7)), choices.random() < 0.5, choices.random() < 0.5
    drawn_m = _side(world) * choices.uniform(0.005, 0.06) if keep_apart else 0.0
    others = [_own_settings(for_uavs, world) if differ else {} for _ in range((uavs or count) - 1)]
    return world.replace(uavs=[{}, *others], min_separation_m=drawn_m if separation_m is None else separation_m)


def level_fleet(seed: int, uavs: int) -> uavenv.Scenario:
    """Return like UAVs in the paper's model, on a layout of 0.3 to 2 km that one of them is too slow to cover well.

    Odd seeds have 12 to 20 nodes in six clusters, and a round trip. Even ones have them scattered, and a crossing.
    """
    rng = np.random.default_rng([seed, 22])
    side, count = rng.uniform(300, 2000), int(rng.integers(12, 21))
    nodes, start, end = rng.uniform(0, side, (count, 2)), (0.0, 0.0), (side, side)
    if seed % 2:
        nodes = nodes[np.arange(count) % 6] + rng.normal(0, 20, (count, 2))
        start = end = (side / 2, side / 2)
    return uavenv.Scenario(
        nodes_m=nodes,
        power_dbm=rng.uniform(25, 30, count),
        start_m=start,
        end_m=end,
        max_speed_mps=20,
        duration_s=side * rng.uniform(2.5, 3.5) / 20,
        snr_threshold_db=27 if seed % 2 else 24,
        uavs=uavs,
    )


def _side(world: uavenv.Scenario) -> float:
    """Return the longer side of the rectangle round the nodes and both pads."""
    return float(np.ptp([*world.nodes_m, world.start_m, world.end_m], axis=0).max())


def _own_settings(rng: np.random.Generator, world: uavenv.Scenario) -> dict[str, Any]:
    """Draw what differs for one UAV: perhaps its pads, perhaps its altitude, and its speed and battery."""
    places = np.array([*world.nodes_m, world.start_m, world.end_m])
    for _ in range(_ATTEMPTS):
        start, end = rng.uniform(places.min(axis=0), places.max(axis=0), (2, 2)).tolist()
        has_pads, returns, has_altitude = rng.random(3) < (0.6, 0.4, 0.5)
        higher, faster, spare_share = rng.uniform(0.8, 1.5), math.exp(rng.uniform(-1.5, 0.4)), rng.uniform(0.02, 1)
        own: dict[str, Any] = {"start_m": start, "end_m": start if returns else end} if has_pads else {}
        if has_altitude:
            low, high, first = altitudes_of(world)
            own |= {"altitude_m": higher * world.altitude_m}
            if low < high:
                own |= {"altitude_range_m": (higher * low, higher * high)}
                own |= {"start_altitude_m": higher * first} if world.start_altitude_m else {}
        with contextlib.suppress(ValueError):
            alone = world.replace(**own, max_speed_mps=1e3, battery_j=None)
            needed = way_home(alone, alone.start_m, "start_m") / world.duration_s
            own["max_speed_mps"] = max(faster * world.max_speed_mps, 1.05 * needed)
            if world.battery_j:
                own["battery_j"] = (1 + spare_share) * least_battery(world.replace(**own, battery_j=None))
            world.replace(**own)
            return own
    return {}
