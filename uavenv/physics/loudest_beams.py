"""The beam of an array that hears given powers best. Planners that set the powers choose by prices instead."""

import numpy as np

from .antennas import Antennas, beam_factors
from .transmitters import Transmitters, sinr

_GAINS_AT_ONCE = 100_000  # nodes × points, each of which has a factor for every beam of an axis: this limits the memory


def loudest_beams(
    antennas: Antennas,
    nodes: np.ndarray,
    points: np.ndarray,
    gains: np.ndarray,
    powers: np.ndarray,
    transmitters: Transmitters | None,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the beam (P,) with the highest SINR at each of the points (P, 3), and the gains (K, P) in that beam.

    The given `gains` are those at one antenna, and `powers` are (K, P) or (K, 1). A tie goes to the first beam.
    """
    beams, in_beams, powers = np.zeros(len(points), int), gains.copy(), np.broadcast_to(powers, gains.shape)
    for part in np.array_split(np.arange(len(points)), 1 + gains.size // _GAINS_AT_ONCE):
        along_x, along_y = beam_factors(antennas, nodes, points[part])
        at_one_antenna, sent = gains[:, part], powers[:, part]
        snrs = [sinr(at_one_antenna * (x * y) ** 2, sent, transmitters) for x in along_x for y in along_y]
        beams[part] = np.argmax(snrs, axis=0)
        beam_x, beam_y = np.divmod(beams[part], len(along_y))
        each = np.arange(len(part))
        in_beams[:, part] *= (along_x[beam_x, :, each] * along_y[beam_y, :, each]).T ** 2
    return beams, in_beams
