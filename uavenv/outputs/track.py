"""What pictures and exports show of a flight, beyond the arrays that a plan holds."""

import math
import re
from typing import NamedTuple, Protocol

import numpy as np

from ..model.reception import Flight, flights_of, reception, separations_m, too_close
from ..model.units import open_world, radio_of, threshold_of, to_world
from ..physics.airspace import way_between
from ..physics.antennas import aim_of
from ..physics.flight import link_lengths
from ..physics.objective import get_objective, is_separate
from ..physics.objective.outage.reward import ROUNDING
from ..physics.objective.separate import SeparateObjective
from ..physics.world import hidden_at
from ..scenario import Scenario
from ..worlds.radios import ONE_ANTENNA

# What is marked as hovering. Looser limits would crowd a map with labels.
_HOVERING = 0.1  # of top speed
_SHORTEST_STAY = 0.03  # of the mission

_STRAIGHT_M = 1e-9  # a slot's way that is longer than the direct one by no more than this has no corner
DETOUR = 1.001  # of a slot's reach: room for what a plan may be over by
_HIGHEST_RATE = 1000  # in bit/s/Hz: the SNR of a higher one would overflow
_DATA_UNITS = ("bit", "kbit", "Mbit", "Gbit", "Tbit")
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
    def powers_w(self) -> np.ndarray: ...
    @property
    def shares(self) -> np.ndarray: ...
    @property
    def rates(self) -> np.ndarray: ...
    @property
    def snr(self) -> np.ndarray: ...
    @property
    def receivers(self) -> np.ndarray: ...
    @property
    def value(self) -> float: ...
    @property
    def ended_after(self) -> int | None: ...


class Stay(NamedTuple):
    """A spell of hovering."""

    uav: int
    row: int  # of the positions, halfway through it
    seconds: float


def flights(track: Track) -> list[Flight]:
    """Return each UAV's flight, whether or not the plan is a fleet's."""
    return flights_of(track.scenario, track.positions_m, track.altitudes_m)


def has_altitudes(scenario: Scenario) -> bool:
    """Tell whether altitude is worth showing: a UAV may climb, or a fleet flies at several levels."""
    levels = {own.altitude_m for own in scenario.each_uav}
    return len(levels) > 1 or any(own.altitude_range_m for own in scenario.each_uav)


def has_battery(scenario: Scenario) -> bool:
    """Tell whether any UAV has a battery."""
    return any(own.battery_j for own in scenario.each_uav)


def has_beam(track: Track) -> bool:
    """Tell whether an array hears all the nodes in one beam. With separate data, each node has a beam of its own."""
    return track.scenario.antennas != ONE_ANTENNA and not takes_turns(track)


def takes_turns(track: Track) -> bool:
    """Tell whether the flight is one of separate data."""
    return is_separate(track.objective)


def drains(objective: str) -> bool:
    """Tell whether the nodes run out of data under this objective."""
    scoring = get_objective(objective)
    return isinstance(scoring, SeparateObjective) and scoring.has_buffers


def shares_by_uav(track: Track) -> np.ndarray:
    """Return the shares of separate data as (U, N, K), whether or not the plan is a fleet's."""
    return track.shares.reshape(-1, *track.powers_w.shape)


def heard_shares(track: Track) -> np.ndarray:
    """Return `shares_by_uav` without those that carry nothing, as the node is silent or the slot is lost."""
    return shares_by_uav(track) * (track.rates > 0)


def while_sending(track: Track, means: np.ndarray) -> np.ndarray:
    """Turn the nodes' means over each whole slot (N, K) into those over their shares of it."""
    if not takes_turns(track):
        return means
    busy = shares_by_uav(track).sum(axis=0)
    return np.divide(means, busy, out=np.zeros(busy.shape), where=busy > 0)


def node_snr(track: Track) -> np.ndarray:
    """Return the SNR (N, K) that gives each node its rate in its share of each slot, or 0 if it is not heard."""
    return np.expm1(math.log(2) * while_sending(track, track.rates).clip(max=_HIGHEST_RATE))


def delivered_bits(track: Track) -> np.ndarray:
    """Return the separate data that each node has delivered by each position, (N + 1, K)."""
    scenario = track.scenario
    sent = np.pad(track.rates, ((1, 0), (0, 0))).cumsum(axis=0) * scenario.bandwidth_hz * scenario.slot_s
    return sent.clip(max=scenario.data_bits) if drains(track.objective) else sent


def unit_for(bits: float) -> tuple[float, str]:
    """Return the bits in the largest unit of which this is at least one, and that unit's name."""
    power = min(int(math.log10(max(bits, 1)) / 3), len(_DATA_UNITS) - 1)
    return 1000.0**power, _DATA_UNITS[power]


def times_s(scenario: Scenario) -> np.ndarray:
    """Return the time at each position, (N + 1,)."""
    return np.arange(scenario.slots + 1) * scenario.slot_s


def pads_m(scenario: Scenario) -> tuple[np.ndarray, np.ndarray]:
    """Return the different places at which the UAVs start, and those at which they end, each (P, 2)."""
    starts = np.unique([own.start_m for own in scenario.each_uav], axis=0)
    ends = np.unique([own.end_m for own in scenario.each_uav], axis=0)
    return starts, ends


def uav_name(number: int) -> str:
    """Return what a fleet's UAV is called. They count from 0, as in `Scenario.uavs` and `Plan.receivers`."""
    return f"UAV {number}"


def node_names(scenario: Scenario) -> list[str]:
    """Return the nodes' names, or their numbers from 1 if they have none."""
    return list(scenario.node_names or map(str, range(1, scenario.num_nodes + 1)))


def printable(text: str, longest: int | None = None) -> str:
    """Return a user's text on one line, without what XML forbids, and cut in the middle if it is too long."""
    text = _UNPRINTABLE.sub(" ", text)
    if longest is None or len(text) <= longest:
        return text
    return f"{text[: longest // 2]}…{text[len(text) - (longest - 1) // 2 :]}"


def served(track: Track) -> np.ndarray:
    """Tell whether each slot meets the threshold, (N,)."""
    return track.snr >= threshold_of(track.scenario) * (1 - ROUNDING)


def receiving(track: Track) -> np.ndarray:
    """Tell whether each UAV receives in each slot, (U, N). Only one receives a shared message, and none a lost slot."""
    if takes_turns(track):
        return np.any(heard_shares(track), axis=2)
    return (track.receivers == np.arange(track.scenario.num_uavs)[:, None]) & (track.snr > 0)


def separation_m(track: Track) -> np.ndarray:
    """Return the least distance between two UAVs at each position, (N + 1,), or NaN if no two are off their pads."""
    least = separations_m(track.scenario, track.positions_m, track.altitudes_m)
    return np.where(np.isfinite(least), least, np.nan)


def lost(track: Track) -> np.ndarray:
    """Tell whether each slot is lost because two UAVs are too close, (N,)."""
    return too_close(track.scenario, track.positions_m, track.altitudes_m)


def aims_of(track: Track) -> np.ndarray:
    """Return the direction cosines along x and y (N, 2) of each slot's beam, or NaN if the slot is silent or lost.

    A beam that lies along an axis of the array looks both ways. It is given as facing the nodes that it hears.
    """
    scenario = track.scenario
    heard = reception(scenario, track.positions_m, track.altitudes_m, track.powers_w)
    aims = aim_of(scenario.antennas, heard.beams)
    each_uav = np.array([flight.positions_m[1:] for flight in flights(track)])
    receiver_m = each_uav[heard.receivers, np.arange(scenario.slots)]
    weights = heard.gains.T * track.powers_w / scenario.budgets_w
    toward_nodes = weights @ np.array(scenario.nodes_m) - weights.sum(axis=1, keepdims=True) * receiver_m
    aims[(aims == -1) & (toward_nodes > 0)] = 1
    aims[track.snr == 0] = np.nan
    return aims


def score(track: Track, briefly: bool = False) -> str:
    """Put a flight's value into words: for a title, or `briefly` for a small panel's."""
    value = get_objective(track.objective).describe(track.value, track.scenario.slots, briefly)
    return f"{value}, ended at {track.ended_after * track.scenario.slot_s:.3g} s" if track.ended_after else value


def counts_slots(track: Track) -> bool:
    """Tell whether the flight is judged by the slots that it serves, which pictures then mark."""
    return get_objective(track.objective).counts_slots


def spells(holds: np.ndarray) -> np.ndarray:
    """Return the rows of the positions at which each of S runs of true slots begins and ends, (S, 2)."""
    return np.flatnonzero(np.diff(holds, prepend=False, append=False)).reshape(-1, 2)


def stays(track: Track) -> list[Stay]:
    """Return every UAV's long spells of hovering, longest first."""
    scenario = track.scenario
    found = []
    for number, flight in enumerate(flights(track)):
        slow = np.linalg.norm(np.diff(flight.positions_m, axis=0), axis=1) <= _HOVERING * flight.scenario.reach_m
        for first, last in spells(slow).tolist():
            found.append(Stay(number, (first + last) // 2, (last - first) * scenario.slot_s))
    long = [stay for stay in found if stay.seconds >= _SHORTEST_STAY * scenario.duration_s]
    return sorted(long, key=lambda stay: -stay.seconds)


def way_flown(scenario: Scenario, positions_m: np.ndarray, altitudes_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the path (P, 3) with the corners that it turns at within slots; and each leg's slot, from 0, (P − 1,)."""
    points = np.column_stack([positions_m, altitudes_m])
    slots = np.arange(len(positions_m) - 1)
    if not (scenario.buildings or scenario.no_fly_zones) or not len(slots):
        return points, slots
    airspace = open_world(scenario).airspace
    path = to_world(scenario, positions_m, altitudes_m)
    limit = DETOUR * scenario.reach_m
    direct = np.linalg.norm(np.diff(path[:, :2], axis=0), axis=1)
    bent = np.flatnonzero(link_lengths(airspace, path, limit) > direct + _STRAIGHT_M)
    for n in reversed(bent):  # from the last, so that inserting rows moves none that is still to come
        (x, y, z), (to_x, to_y, to_z) = path[n : n + 2]
        length, way = way_between(airspace, x, y, to_x, to_y, limit)
        if length < math.inf:
            shares = np.linalg.norm(np.diff(way, axis=0), axis=1).cumsum()[:-1] / length
            corners = np.column_stack([way[1:-1] + scenario.end_m, np.interp(shares, [0, 1], [z, to_z])])
            points = np.insert(points, n + 1, corners, axis=0)
            slots = np.insert(slots, n, [n] * len(corners))
    return points, slots


def in_sight(scenario: Scenario, positions_m: np.ndarray, altitudes_m: np.ndarray) -> np.ndarray:
    """Tell whether no building shadows the link from each position to each node at its stated place, (P, K)."""
    radio = radio_of(scenario)
    return ~hidden_at(radio.shadows, radio.nodes, to_world(scenario, positions_m, altitudes_m), 0.0).T


def seen_by_receiver(track: Track) -> np.ndarray:
    """Return 1 for each slot and node (N, K) in sight of the UAV, else 0. In a fleet it is NaN if none receives.

    With separate data every UAV listens, so any of them counts.
    """
    seen = np.array([in_sight(*flight)[1:] for flight in flights(track)], float)
    if takes_turns(track):
        return seen.max(axis=0)
    chosen = seen[track.receivers, np.arange(track.scenario.slots)]
    if track.scenario.num_uavs > 1:
        chosen[track.snr == 0] = np.nan
    return chosen
