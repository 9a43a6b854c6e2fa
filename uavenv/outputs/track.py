"""What pictures and exports show of a flight, beyond the arrays that a plan holds."""

import math
import re
from typing import NamedTuple, Protocol

import numpy as np

from ..model.units import open_world, radio_of, to_world
from ..physics.airspace import way_between
from ..physics.flight import energy_used, link_lengths
from ..physics.objective import ROUNDING
from ..physics.world import hidden_at
from ..scenario import Scenario

_HOVERING = 0.1  # of top speed
_SHORTEST_STAY = 0.03  # of the mission
_MOST_STAYS = 8
_DETOUR = 1.001  # of a slot's reach: room for what a plan may be over by
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


class Track(Protocol):
    """The part of `Plan` that this folder reads. `Plan` imports the folder, and so cannot be named in it."""

    @property
    def scenario(self) -> Scenario: ...
    @property
    def objective(self) -> str: ...
    @property
    def positions_m(self) -> np.ndarray: ...
    @property
    def altitudes_m(self) -> np.ndarray: ...
    @property
    def snr(self) -> np.ndarray: ...
    @property
    def value(self) -> float: ...


class Stay(NamedTuple):
    row: int  # of the positions, halfway through it
    seconds: float


def times_s(scenario: Scenario) -> np.ndarray:
    """(N + 1,)"""
    return np.arange(scenario.slots + 1) * scenario.slot_s


def node_names(scenario: Scenario) -> list[str]:
    return list(scenario.node_names or map(str, range(1, scenario.num_nodes + 1)))


def printable(text: str, longest: int | None = None) -> str:
    """A user's text on one line, without the characters that XML forbids, and cut in the middle if it is too long."""
    text = _UNPRINTABLE.sub(" ", text)
    if longest is None or len(text) <= longest:
        return text
    return f"{text[: longest // 2]}…{text[len(text) - (longest - 1) // 2 :]}"


def served(track: Track) -> np.ndarray:
    """(N,): whether each slot meets the threshold."""
    return track.snr >= 10 ** (track.scenario.snr_threshold_db / 10) * (1 - ROUNDING)


def score(track: Track) -> str:
    if track.objective == "outage":
        return f"{served(track).sum()} of {track.scenario.slots} slots served"
    return f"{track.value:.3f} bit/s/Hz"


def stays(track: Track) -> list[Stay]:
    """The longest spells of hovering, longest first."""
    scenario = track.scenario
    slow = np.linalg.norm(np.diff(track.positions_m, axis=0), axis=1) <= _HOVERING * scenario.reach_m
    spells = np.flatnonzero(np.diff(slow, prepend=False, append=False)).reshape(-1, 2).tolist()
    found = [Stay((a + b) // 2, (b - a) * scenario.slot_s) for a, b in spells]
    long = [stay for stay in found if stay.seconds >= _SHORTEST_STAY * scenario.duration_s]
    return sorted(long, key=lambda stay: -stay.seconds)[:_MOST_STAYS]


def way_flown(scenario: Scenario, positions_m: np.ndarray, altitudes_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The path (P, 3) with the corners that it turns at within a slot, and the slot of each leg, from 0, (P − 1,)."""
    points, slots = np.column_stack([positions_m, altitudes_m]), np.arange(len(positions_m) - 1)
    if not (scenario.buildings or scenario.no_fly_zones) or not len(slots):
        return points, slots
    airspace, path = open_world(scenario).airspace, to_world(scenario, positions_m, altitudes_m)
    limit, direct = _DETOUR * scenario.reach_m, np.linalg.norm(np.diff(path[:, :2], axis=0), axis=1)
    for n in np.flatnonzero(link_lengths(airspace, path, limit) > direct + 1e-9)[::-1]:
        (x, y, _), (to_x, to_y, _) = path[n : n + 2]
        length, way = way_between(airspace, x, y, to_x, to_y, limit)
        if length < math.inf:
            shares = np.linalg.norm(np.diff(way, axis=0), axis=1).cumsum()[:-1] / length
            corners = np.column_stack([way[1:-1] + scenario.end_m, np.interp(shares, [0, 1], path[n : n + 2, 2])])
            points, slots = np.insert(points, n + 1, corners, axis=0), np.insert(slots, n, [n] * len(corners))
    return points, slots


def in_sight(scenario: Scenario, positions_m: np.ndarray, altitudes_m: np.ndarray) -> np.ndarray:
    """(P, K): whether no building shadows the link to each node, at its stated position."""
    radio = radio_of(scenario)
    return ~hidden_at(radio.shadows, radio.nodes, to_world(scenario, positions_m, altitudes_m), 0.0).T


def battery_used_j(track: Track) -> np.ndarray:
    """(N + 1,): the energy for propulsion so far."""
    world, path = open_world(track.scenario), to_world(track.scenario, track.positions_m, track.altitudes_m)
    lengths = link_lengths(world.airspace, path, _DETOUR * track.scenario.reach_m)
    return np.concatenate([[0.0], energy_used(world.craft, path, lengths).cumsum()])
