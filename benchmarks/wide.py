"""Fields far from the paper's: 20 m to 10 km, altitudes of 5 to 300 m, SNRs of −25 to 50 dB and 1 to 600 slots."""

import math

import numpy as np

import uavenv


def wide_field(seed: int) -> uavenv.Scenario:
    rng = np.random.default_rng([seed, 12])

    def between(low: float, high: float) -> float:
        return math.exp(rng.uniform(math.log(low), math.log(high)))

    count, side, layout = round(between(1, 50)), between(20, 10_000), rng.integers(4)
    nodes = rng.uniform(0, side, (count, 2))
    if layout == 1:  # clusters
        nodes = nodes[rng.integers(min(count, rng.integers(1, 7)), size=count)] + rng.normal(0, 0.04 * side, (count, 2))
    elif layout == 2:  # a grid
        across = math.ceil(math.sqrt(count))
        nodes = (np.column_stack(np.divmod(np.arange(count), across)) + 0.5) * side / across
    elif layout == 3:  # along a road
        nodes[:, 1] = side / 2 + rng.normal(0, 0.02 * side, count)
    start, end = rng.uniform(-0.2 * side, 1.2 * side, (2, 2))
    end, speed = start if rng.random() < 0.25 else end, between(3, 40)
    scenario = uavenv.Scenario(
        nodes_m=nodes,
        power_dbm=24 + rng.uniform(0, 6) * rng.uniform(-1, 1, count),
        start_m=start,
        end_m=end,
        max_speed_mps=speed,
        duration_s=(math.dist(start, end) + side * between(0.03, 20)) / speed,
        slots=round(between(8, 600)) if rng.random() < 0.9 else rng.integers(1, 8),
        altitude_m=between(5, 300),
        path_loss_exponent=rng.uniform(2, 4),
    )
    squared = ((nodes[:, None] - nodes) ** 2).sum(axis=2) + scenario.altitude_m**2
    amplitudes = np.sqrt(scenario.budgets_w * squared ** (-scenario.path_loss_exponent / 2)).sum(axis=1)
    snr_db = rng.uniform(-25, 50)  # over the loudest node, at uniform power
    noise_dbm = 20 * math.log10(amplitudes.max()) + scenario.reference_gain_db + 30 - snr_db
    return scenario.replace(noise_dbm=noise_dbm, snr_threshold_db=snr_db + rng.uniform(-3, 5))
