"""From a scenario in metres and decibels to what the kernels take, and back. The law is chosen here.

The paper's model becomes a `Mission`, and an open world a `World`.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from ..physics.airspace import way_to_end
from ..physics.flight import Craft
from ..physics.laws import Law
from ..physics.laws.elevation import NEPERS_PER_DB, SURROUNDINGS, Elevation
from ..physics.laws.power_law import PowerLaw
from ..physics.radio import Mission, gains_at
from ..physics.shadows import Shadows, cast_shadows
from ..physics.world import Radio, World, gains_in
from ..scenario import Scenario
from ..worlds.airframe import rotor_of
from ..worlds.channel import Channel, table_of
from ..worlds.geometry import airspace_of, building_walls
from ..worlds.settings import altitudes_of, map_of
from .kinds import kind_of


def normalise(scenario: Scenario) -> Mission:
    start, height = np.array(scenario.start_m), scenario.altitude_m
    x, y = ((np.array(scenario.nodes_m) - start) / height).T.copy()
    end = (np.array(scenario.end_m) - start) / height
    gain_per_watt = 10 ** ((scenario.reference_gain_db - scenario.noise_dbm + 30) / 10)
    strength = gain_per_watt * height**-scenario.path_loss_exponent * scenario.budgets_w
    reach = max(_safe_reach_m(scenario) / height, math.hypot(*end) / scenario.slots)
    threshold = 10 ** (scenario.snr_threshold_db / 10)
    return Mission(x, y, strength, PowerLaw(scenario.path_loss_exponent), end, reach, scenario.slots, threshold)


def _safe_reach_m(scenario: Scenario) -> float:
    """Coordinates in the millions round coarsely. Leave room, so that a step is still legal once back in them."""
    return scenario.reach_m - 4 * math.ulp(max(map(abs, scenario.start_m + scenario.end_m)))


def to_metres(scenario: Scenario, points: np.ndarray) -> np.ndarray:
    return np.asarray(scenario.start_m) + scenario.altitude_m * points


def from_metres(scenario: Scenario, points_m: np.ndarray) -> np.ndarray:
    return (points_m - np.asarray(scenario.start_m)) / scenario.altitude_m


def open_world(scenario: Scenario) -> World:
    (low, high, first), airspace = altitudes_of(scenario), airspace_of(*map_of(scenario))
    x, y = np.subtract(scenario.start_m, scenario.end_m).tolist()
    craft = Craft(
        reach=max(_safe_reach_m(scenario), way_to_end(airspace, x, y)[0] / scenario.slots),
        climb=scenario.max_climb_mps * scenario.slot_s if low < high else 0.0,
        low=low,
        high=high,
        level=scenario.altitude_m,
        slot_s=scenario.slot_s,
        battery=math.inf if scenario.battery_j is None else scenario.battery_j,
        rotor=rotor_of(scenario.airframe),
    )
    return World(
        radio_of(scenario), airspace, craft, (x, y, first), scenario.slots, 10 ** (scenario.snr_threshold_db / 10)
    )


def radio_of(scenario: Scenario, offsets_m: np.ndarray | None = None) -> Radio:
    """`offsets_m` lead from the nodes' stated positions to their true ones."""
    law: Law = PowerLaw(scenario.path_loss_exponent)
    gain_db, nodes = scenario.reference_gain_db, np.empty((scenario.num_nodes, 4))
    if isinstance(scenario.channel, Channel):
        law, gain_db = table_of(scenario.channel), 0.0
    elif scenario.channel:
        law = Elevation(scenario.path_loss_exponent, *SURROUNDINGS[scenario.channel])
    nodes[:, :2] = np.subtract(scenario.nodes_m, scenario.end_m) + (0.0 if offsets_m is None else offsets_m)
    nodes[:, 2], nodes[:, 3] = (
        scenario.node_heights_m,
        np.add(scenario.power_dbm, gain_db - scenario.noise_dbm) * NEPERS_PER_DB,
    )
    shadows = (_shadows if offsets_m is None else _shadows.__wrapped__)(
        scenario.buildings if scenario.blockage_loss_db else (),
        scenario.end_m,
        nodes[:, :3].tobytes(),
        altitudes_of(scenario)[0],
    )
    return Radio(nodes, law, shadows, scenario.blockage_loss_db * NEPERS_PER_DB)


@lru_cache(maxsize=32)
def _shadows(buildings: Any, origin: tuple[float, float], nodes: bytes, low: float) -> Shadows:
    return cast_shadows(building_walls(buildings, origin), np.frombuffer(nodes).reshape(-1, 3), low)


def to_world(scenario: Scenario, positions_m: np.ndarray, altitudes_m: np.ndarray) -> np.ndarray:
    """(P, 3)"""
    return np.column_stack([positions_m - np.asarray(scenario.end_m), altitudes_m])


def from_world(scenario: Scenario, path: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A whole path's positions and altitudes."""
    positions = path[:, :2] + scenario.end_m
    positions[0], positions[-1] = scenario.start_m, scenario.end_m
    return positions, path[:, 2]


def gains_along(scenario: Scenario, positions_m: np.ndarray, altitudes_m: np.ndarray) -> np.ndarray:
    """Return each node's nominal gain at each position, (K, P), in any world."""
    return kind_of(scenario).gains(scenario, positions_m, altitudes_m)


def level_gains(scenario: Scenario, positions_m: np.ndarray, altitudes_m: np.ndarray) -> np.ndarray:
    """Return `gains_along` for the paper's world, where every altitude is `altitude_m`."""
    return gains_at(normalise(scenario), from_metres(scenario, positions_m))


def open_gains(scenario: Scenario, positions_m: np.ndarray, altitudes_m: np.ndarray) -> np.ndarray:
    """Return `gains_along` for an open world."""
    return gains_in(radio_of(scenario), to_world(scenario, positions_m, altitudes_m))
