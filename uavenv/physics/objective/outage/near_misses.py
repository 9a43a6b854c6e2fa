"""Serve again the slots that rounding has put just below the threshold, in powers from a solver or a file."""

import numpy as np

from ...power import AIM
from ...transmitters import Transmitters, sinr

_NEAR_MISS = 0.99  # of the threshold: rounding may have cost a slot this much
_RESCALINGS = 200  # closes such a miss even if the SINR answers to only a thirtieth of each change


def serve_near_misses(
    gains: np.ndarray, powers: np.ndarray, threshold: float, transmitters: Transmitters | None
) -> np.ndarray:
    """Scale the powers (K, N) of every slot that is close to the threshold to just meet it, if the budgets allow.

    If they do not, silencing the farthest miss may pay for the rest. No fewer slots are served than before.
    """
    shares = sinr(gains, powers, transmitters) / threshold
    slots = len(shares)
    near = np.flatnonzero((shares > _NEAR_MISS) & (shares < 1 / _NEAR_MISS))
    near = near[np.argsort(-shares[near])]
    served_before = (shares[near] >= 1).sum()
    for dropped in (0, 1):
        kept = near[: len(near) - dropped]
        scaled = powers.copy()
        scaled[:, near] = 0.0
        scaled[:, kept] = _scaled_to(AIM * threshold, gains[:, kept], powers[:, kept], transmitters)
        served = (sinr(gains[:, kept], scaled[:, kept], transmitters) >= threshold).sum()
        if scaled.sum(axis=1).max() <= slots and served >= served_before:
            return scaled
    return powers


def _scaled_to(target: float, gains: np.ndarray, powers: np.ndarray, transmitters: Transmitters | None) -> np.ndarray:
    """Scale each slot's powers (K, N) until its SINR is `target`, as far as the peaks allow.

    An ideal radio's SNR is in proportion to the scale. A real one's grows more slowly, so the scaling is repeated.
    """
    if transmitters is None:
        return powers * (target / sinr(gains, powers, None))
    for _ in range(_RESCALINGS):
        powers = np.minimum(powers * (target / sinr(gains, powers, transmitters)), transmitters.peaks[:, None])
    return powers
