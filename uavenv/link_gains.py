"""The channel of any world at any points, for an optimiser or a picture of the user's own."""

from functools import lru_cache
from typing import Any

import numpy as np

from .catalogue.loading import ScenarioLike, load_scenario
from .model.units import node_places, radio_of, to_world
from .physics.casting import cast_shadows
from .physics.shadows import Shadows
from .physics.world import LOG_STRENGTH, gains_in
from .scenario import Scenario
from .support import checks
from .worlds.channel import Channel
from .worlds.geometry import CACHED_MAPS, building_walls
from .worlds.settings import altitudes_of

_ROUNDING_M = 1e-6  # a plan's altitudes may leave their range by this much, and so the channel's table too


def gains(scenario: ScenarioLike, positions_m: Any, altitudes_m: Any = None) -> np.ndarray:
    """Return the SNR that one watt from each of the K nodes gives at each of P positions, as (P, K).

    With powers P_k in watts, the paper's radio receives an SNR of (Σ_k √(P_k g_k))². The gains are nominal, and at one
    antenna. They follow the scenario's channel and shadows, whether or not a UAV may fly at the position.

    - `positions_m`: (P, 2). Other leading axes are kept, so a grid (rows, columns, 2) gives (rows, columns, K).
    - `altitudes_m`: one for each position, or one for all; by default `altitude_m`. They must lie above every node.

    All the UAVs of a fleet have the same channel. If their `altitude_m` differ, `altitudes_m` is needed.
    """
    scenario = load_scenario(scenario)
    positions = _coordinates("positions_m", positions_m)
    if positions.shape[-1:] != (2,):
        raise ValueError(f"positions_m has shape {positions.shape}: give (P, 2), with a row [x, y] for each position")
    altitudes = _altitudes(scenario, altitudes_m, positions.shape[:-1])

    radio = radio_of(scenario)
    radio.nodes[:, LOG_STRENGTH] -= np.log(scenario.budgets_w)  # a `Radio` holds the SNR for each node's whole budget
    if scenario.buildings and (altitudes < altitudes_of(scenario).low).any():
        radio = radio._replace(shadows=_shadows_at_any_altitude(scenario))
    by_node = gains_in(radio, to_world(scenario, positions.reshape(-1, 2), altitudes.ravel()))
    return by_node.T.reshape(*altitudes.shape, scenario.num_nodes)


@lru_cache(maxsize=CACHED_MAPS)
def _shadows_at_any_altitude(scenario: Scenario) -> Shadows:
    """Cast the shadows down to the nodes. A scenario's own leave out the walls that matter only below its range."""
    walls = building_walls(scenario.buildings, scenario.end_m)
    return cast_shadows(walls, node_places(scenario), low=np.min(scenario.node_heights_m))


def _coordinates(name: str, given: Any) -> np.ndarray:
    """Return an array of coordinates in metres, if all are finite and within a map's limits."""
    try:
        array = np.asarray(given, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{name} is {checks.one_line(given)}: give an array of numbers, in metres") from error
    if not np.isfinite(array).all():
        raise ValueError(f"{name} holds NaN or infinity: give finite numbers, in metres")
    if (np.abs(array) > checks.MAX_COORDINATE_M).any():
        raise ValueError(f"{name} reaches {np.abs(array).max():g} m: stay within {checks.MAX_COORDINATE_M:g} m of 0")
    return array


def _altitudes(scenario: Scenario, given: Any, shape: tuple[int, ...]) -> np.ndarray:
    """Return an altitude for each position, in an array of this shape, if the channel is defined at all of them."""
    altitudes = _coordinates("altitudes_m", _usual_altitude(scenario) if given is None else given)
    if altitudes.shape not in ((), shape):
        raise ValueError(f"altitudes_m has shape {altitudes.shape}, and the positions need {shape}, or one number")
    if altitudes.size:
        _check_heights(scenario, altitudes.min(), altitudes.max())
    return np.broadcast_to(altitudes, shape)


def _usual_altitude(scenario: Scenario) -> float:
    """Return the `altitude_m` that all the scenario's UAVs share."""
    altitudes = sorted({uav.altitude_m for uav in scenario.each_uav})
    if len(altitudes) > 1:
        raise ValueError(f"the UAVs' altitude_m differ, from {altitudes[0]:g} to {altitudes[-1]:g} m: give altitudes_m")
    return altitudes[0]


def _check_heights(scenario: Scenario, lowest: float, highest: float) -> None:
    """Refuse altitudes that are not above every node, or that a tabulated channel does not cover."""
    heights = np.atleast_1d(scenario.node_heights_m)
    if lowest <= heights.max():
        raise ValueError(
            f"altitudes_m goes down to {lowest:g} m, and node {heights.argmax()} is at {heights.max():g} m: give "
            "altitudes above every node"
        )
    if not isinstance(scenario.channel, Channel):
        return
    first, last = scenario.channel.heights_m
    least, most = first + heights.max(), last + heights.min()
    if lowest < least - _ROUNDING_M or highest > most + _ROUNDING_M:
        raise ValueError(
            f"altitudes_m reaches {lowest if lowest < least else highest:g} m, and channel covers altitudes of "
            f"{least:g} to {most:g} m: stay within them, or widen heights_m in Channel.from_function"
        )
