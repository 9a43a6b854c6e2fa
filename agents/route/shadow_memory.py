"""An agent's memory of shadows, and the chance of a clear link that follows from it.

A link's *slant* is its horizontal length over its height. Along one azimuth from a node, links are clear up to some
slant. With no evidence, one is clear with the chance exp(−density × slant), and the city's density is estimated.

The memory is the density; then, for each node and azimuth, the highest slant found clear and the lowest found blocked.
"""

import math

import numpy as np

from uavenv.physics.shadow_evidence import chance_of_sight
from uavenv.physics.shadows import bearing
from uavenv.support.compiling import inline, inner
from uavenv.support.vector_math import exp, log

AZIMUTHS = 48
CLEAR, BLOCKED = range(2)
PER_NODE = 2 * AZIMUTHS
_SAME_BUILDING = 2.2  # azimuths, over which the chance that evidence still holds falls by e
_TRUST = np.exp(-np.arange(9) / _SAME_BUILDING)
_DENSITIES = 0.05 * 1.7 ** np.arange(9)
_USUAL = 0.6  # the density, before any evidence
_HOPE = 0.75  # of the density: a UAV can choose the better azimuths


@inner
def note(memory: np.ndarray, k: int, x: float, y: float, height: float, hidden: bool) -> None:
    """The UAV is at (x, y, height) from node k. New evidence stands over old that it contradicts."""
    at, slant = 1 + k * PER_NODE + 2 * int(bearing(x, y) * (AZIMUTHS / 4)), math.sqrt(x * x + y * y) / height + 1e-3
    clear, blocked = memory[at + CLEAR], memory[at + BLOCKED]
    if hidden:
        memory[at + CLEAR], memory[at + BLOCKED] = min(clear, 0.9 * slant), min(blocked, slant) if blocked else slant
    else:
        memory[at + CLEAR], memory[at + BLOCKED] = max(clear, slant), max(blocked, 1.1 * slant) if blocked else 0.0


@inner
def estimate_density(memory: np.ndarray, count: int) -> None:
    """Its logarithm's posterior mean. Neighbouring azimuths say much the same, so each counts for a part."""
    scores = np.empty(len(_DENSITIES))
    for i, density in enumerate(_DENSITIES):
        scores[i] = -0.5 * log(density / _USUAL) ** 2
    for at in range(1, 1 + count * PER_NODE, 2):
        clear, blocked = memory[at + CLEAR], memory[at + BLOCKED]
        for i in range(len(scores) if clear or blocked else 0):
            found = log(1.001 - exp(_DENSITIES[i] * (clear - blocked))) if blocked else 0.0
            scores[i] += 0.25 * (found - _DENSITIES[i] * clear)
    best, weights, mean = -math.inf, 0.0, 0.0
    for score in scores:
        best = max(best, score)
    for i, density in enumerate(_DENSITIES):
        weights, mean = weights + exp(scores[i] - best), mean + exp(scores[i] - best) * log(density)
    memory[0] = _HOPE * exp(mean / weights)


@inner
def spread(memory: np.ndarray, count: int, evidence: np.ndarray) -> None:
    """Fill `evidence` (K, AZIMUTHS, 4) for `chance_of_sight`. Each azimuth takes what says most from its neighbours."""
    for k in range(count):
        for azimuth in range(AZIMUTHS):
            evidence[k, azimuth, 1] = 1.0
        for azimuth in range(AZIMUTHS):
            for side in range(2):
                slant = memory[1 + k * PER_NODE + 2 * azimuth + (CLEAR if side else BLOCKED)]
                chance = exp(-memory[0] * slant) if slant else 0.0
                for turn in range(1 - len(_TRUST), len(_TRUST) if slant else -len(_TRUST)):
                    own, trust = evidence[k, (azimuth + turn) % AZIMUTHS], _TRUST[abs(turn)]
                    if trust * abs(chance - side) > own[2 + side] * abs(own[side] - side):
                        own[side], own[2 + side] = chance, trust


@inline
def sight(evidence: np.ndarray, density: float, x: float, y: float, height: float) -> float:
    """The chance of a clear link to (x, y, height) from the node whose `evidence` this is."""
    turned = bearing(x, y) * (AZIMUTHS / 4) + (AZIMUTHS - 0.5)
    chance = exp(-density * math.sqrt(x * x + y * y) / height)
    first = chance_of_sight(chance, evidence[int(turned) % AZIMUTHS])
    return first + (turned - int(turned)) * (chance_of_sight(chance, evidence[(int(turned) + 1) % AZIMUTHS]) - first)
