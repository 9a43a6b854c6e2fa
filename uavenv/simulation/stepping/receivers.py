"""The choice of receiver: which UAV, and which beam of its array, hears a slot best.

Fleets and arrays are the same to the nodes: each offers *candidates*, and one set of phases aligns at only one of them.
Candidate c is beam c % (beams) of UAV c // (beams). A mission's candidates are the columns of a table (K, C) of each
node's amplitude there at its average power, so that the loops over them vectorise.
"""

import math
from typing import NamedTuple

import numpy as np

from ...physics.antennas import Antennas, axis_factors
from ...physics.transmitters import Transmitters
from ...physics.world import HEIGHT, X, Y
from ...support.compiling import inline, inner, lean
from .state import flat


class Links(NamedTuple):
    """One slot's links from K nodes to the U UAVs of each of n missions. The last axis is flat, as in `step`."""

    gains: np.ndarray  # (U, n × K) at one antenna, with the slot's fading
    cosines: np.ndarray  # (2, U, n × K) of the direction to the node, along x and along y; only an array reads them
    phases: np.ndarray  # (U, n × K) their errors; only an imperfect world reads them
    lost: np.ndarray  # (n,) whether two UAVs are too close
    receivers: np.ndarray  # (n,) filled in with the UAV that hears the slot best


@inner
def new_links(gains: np.ndarray, missions: int) -> Links:
    """Return links with these gains (U, n × K), in which no slot is lost."""
    uavs, size = gains.shape
    cosines, phases = np.zeros((2, uavs, size)), np.empty((uavs, size))
    return Links(gains, cosines, phases, np.zeros(missions, np.bool_), np.zeros(missions, np.int64))


@lean
def copy_phases(draws: np.ndarray, links: Links, uav: int) -> None:
    """Fill in the phase errors of one UAV of each mission, from its `draws` (n, K)."""
    for b in range(len(draws)):
        for k in range(draws.shape[1]):
            links.phases[uav, flat(b, k, draws.shape[1])] = draws[b, k].phase


@lean
def find_directions(nodes: np.ndarray, poses: np.ndarray, width: int, links: Links, uav: int) -> None:
    """Fill in the direction cosines from one UAV of each mission to the nodes' true positions."""
    for b in range(len(poses)):
        pose = poses[b]
        for k in range(len(nodes)):
            x, y, z = nodes[k, X] - pose.x, nodes[k, Y] - pose.y, nodes[k, HEIGHT] - pose.z
            per_distance = 1.0 / math.sqrt(x * x + y * y + z * z)
            links.cosines[0, uav, flat(b, k, width)] = x * per_distance
            links.cosines[1, uav, flat(b, k, width)] = y * per_distance


@inner
def factors_along(axis: int, antennas: Antennas | None, links: Links) -> np.ndarray:
    """Return each link's factor on its amplitude in each beam of one axis, (beams, U × n × K)."""
    if antennas is None:
        return np.ones((1, links.gains.size))
    return axis_factors(antennas[axis], links.cosines[axis].reshape(-1))


@lean
def fill_table(links: Links, along_x: np.ndarray, along_y: np.ndarray, first: int, table: np.ndarray) -> None:
    """Fill in the table of the mission whose links begin at `first`."""
    uavs, size = links.gains.shape
    for k in range(len(table)):
        candidate = np.uint64(0)
        for uav in range(uavs):
            at_one_antenna = math.sqrt(links.gains[uav, first + k])
            link = np.uint64(uav * size + first + k)
            for beam_x in range(len(along_x)):
                in_beam_x = at_one_antenna * along_x[beam_x, link]
                for beam_y in range(len(along_y)):
                    table[k, candidate] = in_beam_x * along_y[beam_y, link]
                    candidate += np.uint64(1)


@inline
def load_gains(table: np.ndarray, candidate: int, gains: np.ndarray) -> None:
    """Fill `gains` (K,) with those at one candidate."""
    for k in range(len(table)):
        gains[k] = table[k, candidate] ** 2


@lean
def best_heard(
    table: np.ndarray, powers: np.ndarray, transmitters: Transmitters | None, signal: np.ndarray, noise: np.ndarray
) -> int:
    """Return the candidate with the highest SINR of nodes in phase. `signal` and `noise` (C,) are scratch."""
    for c in range(len(signal)):
        signal[c], noise[c] = 0.0, 1.0
    for k in range(len(table)):
        amplitude = math.sqrt(powers[k])
        if transmitters is not None:
            amplitude *= transmitters.signal[k]
            add_gains(table, k, powers[k] * transmitters.noise[k], noise)
        for c in range(len(signal)):
            signal[c] += amplitude * table[k, c]
    if transmitters is not None:
        for c in range(len(signal)):
            signal[c] = signal[c] * signal[c] / noise[c]
    return highest(signal)


@inline
def add_gains(table: np.ndarray, k: int, weight: float, sums: np.ndarray) -> None:
    """Add node k's gain at each candidate, times a weight, to `sums` (C,)."""
    if weight > 0.0:
        for c in range(len(sums)):
            sums[c] += weight * table[k, c] * table[k, c]


@inline
def highest(values: np.ndarray) -> int:
    """Return where the highest value lies. A tie goes to the first."""
    best, best_value = 0, values[0]
    for c in range(1, len(values)):
        if values[c] > best_value:
            best, best_value = c, values[c]
    return best
