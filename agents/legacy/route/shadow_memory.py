"""The policy's memory of shadows, and the chance of a clear link that follows from it.

A link's *slant* is its horizontal length over its height. Along one azimuth from a node, links are clear up to some
slant and blocked beyond it. With no evidence, a link is clear with the prior chance exp(−density × slant). The policy
is told nothing about the city, so it estimates that *density* from the links that it has seen.

The memory is a flat array, since it is part of the policy's input. It holds the density; and then, for each node and
azimuth, the highest slant found clear and the lowest found blocked, with 0 for none. It holds slants and not priors,
because every prior changes with the density. So `spread_evidence` derives the evidence of
`uavenv.physics.shadow_evidence` anew in each slot.
"""

import math

import numpy as np

from uavenv.physics.shadow_evidence import EVIDENCE_SIZE, NO_EVIDENCE, add_evidence, chance_of_sight
from uavenv.physics.shadows import bearing
from uavenv.support.compiling import inline, inner
from uavenv.support.vector_math import exp, log

HEADER, PER_AZIMUTH = 1, 2
DENSITY = 0
CLEAR, BLOCKED = range(PER_AZIMUTH)
AZIMUTHS = 48  # More would resolve narrower buildings, but each adds two entries to the input for every node.
PER_NODE = PER_AZIMUTH * AZIMUTHS
_PER_BEARING = AZIMUTHS / 4  # `bearing` rises by 4 in one turn

_LEAST_SLANT = 1e-3  # is added to every slant, so that a link from straight above is not mistaken for none
_JUST_BELOW, _JUST_ABOVE = 0.9, 1.1  # times a new slant: where an old bound goes if the new link contradicts it

_SAME_BUILDING = 2.2  # azimuths, over which the chance that evidence still holds falls by e
_SPREAD = 8  # azimuths to each side. Beyond them the trust would be under 2%.
_TRUST = np.exp(-np.arange(_SPREAD + 1) / _SAME_BUILDING)  # by the number of azimuths between

_DENSITIES = 0.05 * 1.7 ** np.arange(9)  # the grid of the posterior, from 0.05 to 3.5
_USUAL_DENSITY = 0.6  # the median of its prior, in which ln density has a deviation of 1
_AZIMUTH_WEIGHT = 0.25  # in the likelihood. Neighbours meet the same buildings, so four count as one.
_LIKELIHOOD_FLOOR = 1e-3  # keeps bounds that almost touch from ruling out every density
_OPTIMISM = 0.75  # times the estimate, since a UAV can choose the better azimuths


@inline
def _bounds_at(k: int, azimuth: int) -> int:
    """Return the index in the memory of node k's two slants along an azimuth."""
    return HEADER + k * PER_NODE + PER_AZIMUTH * azimuth


@inner
def record_link(memory: np.ndarray, k: int, x: float, y: float, height: float, is_blocked: bool) -> None:
    """Tighten node k's bounds by its link to the UAV, which is at (x, y, height) from it.

    Links in one azimuth can contradict each other, as it has some width. The newer then stands, being nearer the UAV.
    """
    bounds = _bounds_at(k, int(bearing(x, y) * _PER_BEARING))
    slant = math.sqrt(x * x + y * y) / height + _LEAST_SLANT
    clear, blocked = memory[bounds + CLEAR], memory[bounds + BLOCKED]
    if is_blocked:
        memory[bounds + CLEAR] = min(clear, _JUST_BELOW * slant)
        memory[bounds + BLOCKED] = min(blocked, slant) if blocked else slant
    else:
        memory[bounds + CLEAR] = max(clear, slant)
        memory[bounds + BLOCKED] = max(blocked, _JUST_ABOVE * slant) if blocked else 0.0


@inner
def estimate_density(memory: np.ndarray, count: int) -> None:
    """Set the memory's density from the bounds of its `count` nodes, by the posterior mean of its logarithm.

    The likelihood of an azimuth is the chance that its first shadow begins between its two slants:
    exp(−density × clear) − exp(−density × blocked).
    """
    log_posterior = np.empty(len(_DENSITIES))
    for i, density in enumerate(_DENSITIES):
        log_posterior[i] = -0.5 * log(density / _USUAL_DENSITY) ** 2
    for bounds in range(HEADER, HEADER + count * PER_NODE, PER_AZIMUTH):
        clear, blocked = memory[bounds + CLEAR], memory[bounds + BLOCKED]
        if not (clear or blocked):
            continue
        for i in range(len(_DENSITIES)):
            log_blocked = log(1.0 + _LIKELIHOOD_FLOOR - exp(_DENSITIES[i] * (clear - blocked))) if blocked else 0.0
            log_posterior[i] += _AZIMUTH_WEIGHT * (log_blocked - _DENSITIES[i] * clear)

    highest = -math.inf
    for value in log_posterior:
        highest = max(highest, value)
    weights, weighted_logs = 0.0, 0.0
    for i, density in enumerate(_DENSITIES):
        weight = exp(log_posterior[i] - highest)
        weights += weight
        weighted_logs += weight * log(density)
    memory[DENSITY] = _OPTIMISM * exp(weighted_logs / weights)


@inner
def spread_evidence(memory: np.ndarray, count: int, evidence: np.ndarray) -> None:
    """Fill `evidence` (K, AZIMUTHS, EVIDENCE_SIZE): offer each remembered bound to its azimuth and to those nearby."""
    for k in range(count):
        for azimuth in range(AZIMUTHS):
            for entry in range(EVIDENCE_SIZE):
                evidence[k, azimuth, entry] = NO_EVIDENCE[entry]
        for azimuth in range(AZIMUTHS):
            for side in range(PER_AZIMUTH):
                slant = memory[_bounds_at(k, azimuth) + side]
                if not slant:
                    continue
                prior = exp(-memory[DENSITY] * slant)
                for turn in range(-_SPREAD, _SPREAD + 1):
                    add_evidence(evidence[k, (azimuth + turn) % AZIMUTHS], side == CLEAR, prior, _TRUST[abs(turn)])


@inline
def chance_clear(evidence: np.ndarray, density: float, x: float, y: float, height: float) -> float:
    """Return the chance of a clear link to (x, y, height) from the node whose `evidence` this is.

    It is interpolated between the middles of two azimuths, so that it has a slope for the stops to follow.
    """
    position = bearing(x, y) * _PER_BEARING + (AZIMUTHS - 0.5)  # A whole turn is added to keep it above zero.
    azimuth = int(position)
    prior = exp(-density * math.sqrt(x * x + y * y) / height)
    before = chance_of_sight(prior, evidence[azimuth % AZIMUTHS])
    after = chance_of_sight(prior, evidence[(azimuth + 1) % AZIMUTHS])
    return before + (position - azimuth) * (after - before)
