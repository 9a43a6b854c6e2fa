"""From a scenario in metres and decibels to what the kernels take, and back. The law is chosen here.

The paper's model becomes a `Mission`, in altitudes from the start. An open world becomes a `World`, in metres from
the end point.
"""

import math
from functools import lru_cache

import numpy as np

from ..physics.airspace import Airspace, way_to_end
from ..physics.casting import cast_shadows
from ..physics.flight import Craft, way_left
from ..physics.laws import NEPERS_PER_DB, Law
from ..physics.laws.named import NAMED_CHANNELS
from ..physics.laws.power_law import PowerLaw
from ..physics.radio import Mission, gains_at
from ..physics.shadows import Shadows
from ..physics.transmitters import Transmitters
from ..physics.world import HEIGHT, LOG_STRENGTH, NODE_COLUMNS, Radio, World, gains_in
from ..scenario import Scenario
from ..worlds.airframe import rotor_of
from ..worlds.channel import Channel, table_of
from ..worlds.geometry import CACHED_MAPS, Point, airspace_of, building_walls
from ..worlds.radios import ONE_ANTENNA
from ..worlds.settings import altitudes_of, map_of
from ..worlds.shapes import Building
from ..worlds.tasks import end_radius_of
from .kinds import kind_of

ROUNDING_ULPS = 4
"""What rounding can add to a step's length, in units of the last place of its largest coordinate."""


def normalise(scenario: Scenario) -> Mission:
    """Return a scenario as a `Mission`, which holds the paper's model and none of an open world's settings."""
    altitude = scenario.altitude_m
    start = np.array(scenario.start_m)
    x, y = ((np.array(scenario.nodes_m) - start) / altitude).T.copy()
    end = (np.array(scenario.end_m) - start) / altitude
    snr_per_watt_at_1_m = 10 ** ((scenario.reference_gain_db - scenario.noise_dbm + 30) / 10)  # 1 W is 30 dBm
    return Mission(
        x=x,
        y=y,
        strength=snr_per_watt_at_1_m * altitude**-scenario.path_loss_exponent * scenario.budgets_w,
        law=PowerLaw(scenario.path_loss_exponent),
        end=end,
        reach=max(_safe_reach_m(scenario) / altitude, math.hypot(*end) / scenario.slots),
        slots=scenario.slots,
        threshold=threshold_of(scenario),
    )


def threshold_of(scenario: Scenario) -> float:
    """Return the SNR that serves a slot, as a ratio."""
    return 10 ** (scenario.snr_threshold_db / 10)


def _safe_reach_m(scenario: Scenario) -> float:
    """Return a slot's reach, less the room that keeps a step legal once it is back in the scenario's coordinates.

    Those may be in the millions, and round coarsely. Callers raise the result again if the end would be out of reach.
    """
    largest = max(map(abs, scenario.start_m + scenario.end_m))
    return scenario.reach_m - ROUNDING_ULPS * math.ulp(largest)


def to_metres(scenario: Scenario, points: np.ndarray) -> np.ndarray:
    """Turn a `Mission`'s points (..., 2) into the scenario's coordinates."""
    return np.asarray(scenario.start_m) + scenario.altitude_m * points


def from_metres(scenario: Scenario, points_m: np.ndarray) -> np.ndarray:
    """Turn points (..., 2) in the scenario's coordinates into a `Mission`'s."""
    return (points_m - np.asarray(scenario.start_m)) / scenario.altitude_m


def open_world(scenario: Scenario, airspace: Airspace | None = None, walls: np.ndarray | None = None) -> World:
    """Return one UAV's scenario as a `World`. A caller that has its airspace or `building_walls` may pass them."""
    low, high, first = altitudes_of(scenario)
    airspace = airspace or airspace_of(*map_of(scenario))
    x, y = np.subtract(scenario.start_m, scenario.end_m).tolist()
    way, _ = way_to_end(airspace, x, y)
    end_radius = end_radius_of(scenario)
    craft = Craft(
        reach=max(_safe_reach_m(scenario), way_left(way, end_radius) / scenario.slots),
        climb=scenario.max_climb_mps * scenario.slot_s if low < high else 0.0,
        low=low,
        high=high,
        level=scenario.altitude_m,
        slot_s=scenario.slot_s,
        battery=math.inf if scenario.battery_j is None else scenario.battery_j,
        rotor=rotor_of(scenario.airframe),
        end_radius=end_radius,
    )
    return World(
        radio=radio_of(scenario, walls=walls),
        airspace=airspace,
        craft=craft,
        start=(x, y, first),
        slots=scenario.slots,
        threshold=threshold_of(scenario),
        transmitters=transmitters_of(scenario),
        antennas=None if scenario.antennas == ONE_ANTENNA else scenario.antennas,
    )


def transmitters_of(scenario: Scenario) -> Transmitters | None:
    """Return the limits of a scenario's transmitters, or `None` if they are the paper's ideal ones."""
    if scenario.peak_power_dbm is None and scenario.sharing_snr_db is None:
        return None
    signal, noise = np.ones(scenario.num_nodes), np.zeros(scenario.num_nodes)
    if scenario.sharing_snr_db is not None:
        copy_snr = signal * 10 ** (np.asarray(scenario.sharing_snr_db) / 10)
        signal, noise = np.sqrt(copy_snr / (1 + copy_snr)), 1 / (1 + copy_snr)
    return Transmitters(peaks_w(scenario) / scenario.budgets_w, signal, noise)


def peaks_w(scenario: Scenario) -> np.ndarray:
    """Return the most that each node may send in one slot, (K,), which is infinite if the scenario sets no peak."""
    peak_dbm = math.inf if scenario.peak_power_dbm is None else scenario.peak_power_dbm
    return np.ones(scenario.num_nodes) * 10 ** (np.asarray(peak_dbm) / 10 - 3)


def node_places(scenario: Scenario) -> np.ndarray:
    """Return the nodes' stated positions and heights as a `World`'s points, (K, 3)."""
    heights = np.broadcast_to(scenario.node_heights_m, scenario.num_nodes)
    return to_world(scenario, np.array(scenario.nodes_m), heights)


def radio_of(scenario: Scenario, offsets_m: np.ndarray | None = None, walls: np.ndarray | None = None) -> Radio:
    """Return a scenario's nodes, law and shadows. `offsets_m` (K, 2) lead from stated positions to true ones."""
    law, gain_db = _law_of(scenario)
    nodes = np.empty((scenario.num_nodes, NODE_COLUMNS))
    nodes[:, :HEIGHT] = np.subtract(scenario.nodes_m, scenario.end_m) + (0.0 if offsets_m is None else offsets_m)
    nodes[:, HEIGHT] = scenario.node_heights_m
    nodes[:, LOG_STRENGTH] = np.add(scenario.power_dbm, gain_db - scenario.noise_dbm) * NEPERS_PER_DB

    places, low = nodes[:, :LOG_STRENGTH], altitudes_of(scenario).low
    if walls is None:
        cast = _cached_shadows if offsets_m is None else _shadows  # random offsets would only crowd the cache
        shadows = cast(scenario.buildings if scenario.blockage_loss_db else (), scenario.end_m, places.tobytes(), low)
    else:
        shadows = cast_shadows(walls, places, low)
    return Radio(nodes, law, shadows, scenario.blockage_loss_db * NEPERS_PER_DB)


def _law_of(scenario: Scenario) -> tuple[Law, float]:
    """Return the law of a scenario's channel, and the gain in dB where its `log_gain` is 0."""
    if isinstance(scenario.channel, Channel):
        return table_of(scenario.channel), 0.0  # a table holds the whole gain
    build = PowerLaw if scenario.channel is None else NAMED_CHANNELS[scenario.channel]
    return build(scenario.path_loss_exponent), scenario.reference_gain_db


def _shadows(buildings: tuple[Building, ...], origin: Point, nodes: bytes, low: float) -> Shadows:
    """Cast the shadows for nodes (K, 3), which come as bytes so that they can be a key of the cache."""
    return cast_shadows(building_walls(buildings, origin), np.frombuffer(nodes).reshape(-1, 3), low)


_cached_shadows = lru_cache(maxsize=CACHED_MAPS)(_shadows)


def to_world(scenario: Scenario, positions_m: np.ndarray, altitudes_m: np.ndarray) -> np.ndarray:
    """Turn positions (P, 2) and altitudes (P,) into a `World`'s points, (P, 3)."""
    return np.column_stack([positions_m - np.asarray(scenario.end_m), altitudes_m])


def from_world(scenario: Scenario, path: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Turn a `World`'s whole path into positions and altitudes, with exactly the start, and any fixed end."""
    positions = path[:, :2] + scenario.end_m
    positions[0] = scenario.start_m
    if scenario.end_radius_m == 0:
        positions[-1] = scenario.end_m
    return positions, path[:, 2]


def gains_along(scenario: Scenario, positions_m: np.ndarray, altitudes_m: np.ndarray) -> np.ndarray:
    """Return each node's nominal gain at each position, (K, P), at one antenna and in any world."""
    return kind_of(scenario).gains(scenario, positions_m, altitudes_m)


def level_gains(scenario: Scenario, positions_m: np.ndarray, altitudes_m: np.ndarray) -> np.ndarray:
    """Return `gains_along` for the paper's world, where every altitude is `altitude_m`."""
    return gains_at(normalise(scenario), from_metres(scenario, positions_m))


def open_gains(scenario: Scenario, positions_m: np.ndarray, altitudes_m: np.ndarray) -> np.ndarray:
    """Return `gains_along` for an open world."""
    return gains_in(radio_of(scenario), to_world(scenario, positions_m, altitudes_m))
