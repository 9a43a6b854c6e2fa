"""The distribution `"random"`, compiled, as a large batch draws thousands at each reset. It is part of `-v0`."""

import math

import numpy as np

from ..support.compiling import inline, kernel
from ..support.vector_math import exp, log
from .batches import Drawn, Fields, like_the_paper

MOST_NODES = 32


def draw_ordinary(rng: np.random.Generator, size: int, width: int, nodes: int | None = None) -> Drawn:
    """`size` fields, padded to `width` nodes."""
    fields = like_the_paper(size, width)
    with rng.bit_generator.lock:
        _draw(rng, fields, nodes or 0)
    return Drawn(fields)


@inline
def _rounded(value: float) -> float:
    return np.rint(value * 100.0) / 100.0


@kernel
def _draw(rng: np.random.Generator, fields: Fields, nodes: int) -> None:
    centres, own = np.empty((5, 2)), np.empty(fields.nodes_m.shape[1], np.int64)
    for b in range(len(fields.stated)):
        s, places, budgets = fields.stated[b], fields.nodes_m[b], fields.power_dbm[b]
        s["count"] = count = nodes or rng.integers(2, MOST_NODES + 1)
        side = math.exp(rng.uniform(math.log(120.0), math.log(500.0)))
        clusters, spread = rng.integers(2, 6) if rng.random() < 0.6 else 0, 0.0
        if clusters:
            for i in range(2 * clusters):
                centres[i // 2, i % 2] = rng.uniform(0.0, side)
            for k in range(count):
                own[k] = rng.integers(0, clusters)
            spread = side * rng.uniform(0.03, 0.1)
        for k in range(count):
            for axis in range(2):
                places[k, axis] = _rounded(
                    centres[own[k], axis] + rng.normal(0.0, spread) if clusters else rng.uniform(0.0, side)
                )
        for point in (s.start_m, s.end_m):
            for axis in range(2):
                point[axis] = _rounded(rng.uniform(-0.1 * side, 1.1 * side))
        if rng.random() < 0.15:
            s.end_m[0], s.end_m[1] = s.start_m[0], s.start_m[1]
        s.max_speed_mps = _rounded(rng.uniform(10.0, 40.0))
        usual_dbm, differing_db = rng.uniform(22.0, 33.0), rng.uniform(0.0, 4.0)
        for k in range(count):
            budgets[k] = _rounded(usual_dbm + differing_db * rng.uniform(-1.0, 1.0))
        direct = math.hypot(s.end_m[0] - s.start_m[0], s.end_m[1] - s.start_m[1])
        s.duration_s = _rounded((direct + side * math.exp(rng.uniform(math.log(0.5), math.log(5.0)))) / s.max_speed_mps)
        s.altitude_m = _rounded(rng.uniform(30.0, 80.0))
        s.path_loss_exponent = _rounded(rng.uniform(2.0, 3.2))
        # A little above the best SNR that uniform power gives over any node: in reach only with planning.
        best = 0.0
        for j in range(count):
            amplitude = 0.0
            for k in range(count):
                squared = (places[j, 0] - places[k, 0]) ** 2 + (places[j, 1] - places[k, 1]) ** 2 + s.altitude_m**2
                amplitude += exp(budgets[k] * (math.log(10.0) / 20.0) - 0.25 * s.path_loss_exponent * log(squared))
            best = max(best, amplitude)
        s.snr_threshold_db = _rounded(
            20.0 * math.log10(best) + s.reference_gain_db - s.noise_dbm + rng.uniform(0.5, 3.5)
        )
