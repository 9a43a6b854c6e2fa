"""The distributions in the paper's world: `"random"`, `"random-wide"` and `"random-imperfect"`.

They are compiled, and drawn straight into arrays, as a large batch draws thousands at each reset. `drawing.py` says how
to read the numbers.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..support.compiling import inner, trusting
from ..support.vector_math import exp, log
from ..worlds.cities import rounded
from .batches import LazyScenarios, ScenarioBatch, blank_batch
from .drawing import (
    choose_centres,
    draw_budgets,
    draw_ends,
    log_uniform,
    reference_snrs,
    scatter,
    spread_round,
    uniform,
    whole_number,
)

NAMES = ("random", "random-wide", "random-imperfect")
_ORDINARY, _WIDE, _IMPERFECT = range(len(NAMES))
MOST_NODES = 32
_EXPONENT = (2.0, 3.2)

# "random": layouts of about the paper's size.
_NODES = (2, MOST_NODES)
_SIDE_M = (120.0, 500.0)  # log-uniform
_CLUSTERED_SHARE = 0.6  # of the layouts
_CLUSTERS = (2, 5)
_CLUSTER_DEVIATION = (0.03, 0.1)  # in sides
_SPEED_MPS = (10.0, 40.0)
_SPARE_DISTANCE = (0.5, 5.0)  # in sides, that there is time for beyond the straight way; log-uniform
_ALTITUDE_M = (30.0, 80.0)
_THRESHOLD_DB = (0.5, 3.5)  # above the SNR of uniform power over the best node

# "random-wide": nodes far beyond each other's hearing, so that the order of visits matters.
_WIDE_NODES = (4, MOST_NODES)
_WIDE_SIDE_M = (600.0, 3000.0)  # log-uniform
_WIDE_CLUSTERED_SHARE = 0.7
_WIDE_CLUSTERS = (3, 8)
_WIDE_CLUSTER_DEVIATION_M = (15.0, 50.0)
_WIDE_SPEED_MPS = (10.0, 30.0)
_WIDE_SPARE_DISTANCE = (1.5, 8.0)  # log-uniform
_WIDE_ALTITUDE_M = (40.0, 120.0)
_WIDE_THRESHOLD_DB = (-1.5, 1.5)  # above the higher of the reference SNRs

# "random-imperfect" is "random", with these errors.
_PHASE_ERROR_DEG = (3.0, 25.0)
_RICIAN_K_DB = (3.0, 15.0)
_LOCATION_ERROR = (0.0, 0.4)  # in altitudes


def draw_batch(
    rng: np.random.Generator, names: Sequence[str], size: int, width: int, nodes: int | None = None
) -> LazyScenarios:
    """Draw `size` scenarios, each from one of the named distributions, and padded to `width` nodes.

    `nodes` fixes their number of nodes.
    """
    batch = blank_batch(size, width)
    with rng.bit_generator.lock:
        _fill(rng, np.array([NAMES.index(name) for name in names]), batch, nodes or 0)
    return LazyScenarios(batch)


@trusting
def _fill(rng: np.random.Generator, choices: np.ndarray, batch: ScenarioBatch, nodes: int) -> None:
    """Draw each row of the batch from one of the `choices`. With 0 `nodes`, their number is drawn too."""
    for row in range(len(batch.settings)):
        choice = choices[whole_number(rng, (0, len(choices) - 1)) if len(choices) > 1 else 0]
        count = nodes or whole_number(rng, _WIDE_NODES if choice == _WIDE else _NODES)
        settings, nodes_m, power_dbm = batch.settings[row], batch.nodes_m[row, :count], batch.power_dbm[row, :count]
        settings["count"] = count
        if choice == _WIDE:
            _draw_wide(rng, settings, nodes_m, power_dbm)
        else:
            _draw_ordinary(rng, settings, nodes_m, power_dbm)
        if choice == _IMPERFECT:
            settings.phase_error_deg = rounded(uniform(rng, _PHASE_ERROR_DEG), 1)
            settings.rician_k_db = rounded(uniform(rng, _RICIAN_K_DB), 1)
            settings.location_error_m = rounded(uniform(rng, _LOCATION_ERROR) * settings.altitude_m, 1)


@inner
def _draw_ordinary(rng: np.random.Generator, settings: Any, nodes_m: np.ndarray, power_dbm: np.ndarray) -> None:
    """Fill in one scenario of `"random"`."""
    side = log_uniform(rng, _SIDE_M)
    if rng.random() < _CLUSTERED_SHARE:
        clusters = np.empty((whole_number(rng, _CLUSTERS), 2))
        scatter(rng, side, clusters)
        centres = choose_centres(rng, clusters, len(nodes_m))
        spread_round(rng, centres, side * uniform(rng, _CLUSTER_DEVIATION), nodes_m)
    else:
        scatter(rng, side, nodes_m)
    _round_each(nodes_m)

    distance = draw_ends(rng, side, settings.start_m, settings.end_m)
    settings.max_speed_mps = rounded(uniform(rng, _SPEED_MPS))
    draw_budgets(rng, power_dbm)
    settings.duration_s = rounded((distance + side * log_uniform(rng, _SPARE_DISTANCE)) / settings.max_speed_mps)
    settings.altitude_m = rounded(uniform(rng, _ALTITUDE_M))
    settings.path_loss_exponent = rounded(uniform(rng, _EXPONENT))
    over_the_best, _ = reference_snrs(_gains_over_nodes(settings, nodes_m, power_dbm))
    settings.snr_threshold_db = rounded(10.0 * math.log10(over_the_best) + uniform(rng, _THRESHOLD_DB))


@inner
def _draw_wide(rng: np.random.Generator, settings: Any, nodes_m: np.ndarray, power_dbm: np.ndarray) -> None:
    """Fill in one scenario of `"random-wide"`."""
    side = log_uniform(rng, _WIDE_SIDE_M)
    scatter(rng, side, nodes_m)
    if rng.random() < _WIDE_CLUSTERED_SHARE:
        centres = choose_centres(rng, nodes_m[: whole_number(rng, _WIDE_CLUSTERS)], len(nodes_m))
        spread_round(rng, centres, uniform(rng, _WIDE_CLUSTER_DEVIATION_M), nodes_m)
    _round_each(nodes_m)

    speed = uniform(rng, _WIDE_SPEED_MPS)
    settings.max_speed_mps = rounded(speed)
    distance = draw_ends(rng, side, settings.start_m, settings.end_m)
    draw_budgets(rng, power_dbm)
    settings.duration_s = rounded((distance + side * log_uniform(rng, _WIDE_SPARE_DISTANCE)) / speed)
    settings.altitude_m = rounded(uniform(rng, _WIDE_ALTITUDE_M))
    settings.path_loss_exponent = rounded(uniform(rng, _EXPONENT))
    reference = max(reference_snrs(_gains_over_nodes(settings, nodes_m, power_dbm)))
    settings.snr_threshold_db = rounded(10.0 * math.log10(reference) + uniform(rng, _WIDE_THRESHOLD_DB))


@inner
def _round_each(points: np.ndarray) -> None:
    for point in range(len(points)):
        points[point, 0], points[point, 1] = rounded(points[point, 0]), rounded(points[point, 1])


@inner
def _gains_over_nodes(settings: Any, nodes_m: np.ndarray, power_dbm: np.ndarray) -> np.ndarray:
    """Return the SNR that each node would give alone, at its budget, to a UAV over each node, as (K, K)."""
    count = len(nodes_m)
    gains, log_strengths = np.empty(count * count), np.empty(count * count)
    for k in range(count):
        log_strength = (power_dbm[k] + settings.reference_gain_db - settings.noise_dbm) * (math.log(10.0) / 10.0)
        for below in range(count):
            x, y = nodes_m[below, 0] - nodes_m[k, 0], nodes_m[below, 1] - nodes_m[k, 1]
            gains[k * count + below] = x * x + y * y + settings.altitude_m**2
            log_strengths[k * count + below] = log_strength
    half_exponent = 0.5 * settings.path_loss_exponent
    for i in range(count * count):  # from squared distances to gains, in one long loop so that it vectorises
        gains[i] = exp(log_strengths[i] - half_exponent * log(gains[i]))
    return gains.reshape(count, count)
