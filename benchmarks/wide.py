"""Scenarios far from the paper's: 20 m to 10 km, altitudes of 5 to 300 m, SNRs of −25 to 50 dB and 1 to 600 slots."""

import contextlib
import math

import numpy as np

import uavenv
from uavenv import planners
from uavenv.experiments.comparing.contestants import SIMPLE
from uavenv.physics.objective import OBJECTIVES


def wide_layout(seed: int) -> uavenv.Scenario:
    rng = np.random.default_rng([seed, 12])

    def between(low: float, high: float) -> float:
        return math.exp(rng.uniform(math.log(low), math.log(high)))

    count, side, layout = round(between(1, 50)), between(20, 10_000), rng.integers(4)
    nodes = rng.uniform(0, side, (count, 2))
    if layout == 1:  # clusters
        nodes = nodes[rng.integers(min(count, int(rng.integers(1, 7))), size=count)] + rng.normal(
            0, 0.04 * side, (count, 2)
        )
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


def plans(layouts: int = 1000, with_sca: int = 100) -> None:
    """How far `joint` falls behind a fixed path, or behind `sca`, at worst."""
    for objective in OBJECTIVES:
        behind: dict[str, list[float]] = {method: [] for method in (*SIMPLE, "sca")}
        for seed in range(layouts):
            scenario = wide_layout(seed)
            ours = planners.plan(scenario, objective).value
            for method in behind if seed < with_sca else SIMPLE:
                with contextlib.suppress(planners.DoesNotFit):
                    theirs = planners.plan(scenario, objective, method).value
                    behind[method].append(
                        100 * (theirs / ours - 1) if objective == "rate" else (ours - theirs) * scenario.slots
                    )
        for method, values in behind.items():
            unit = "%" if objective == "rate" else "slots"
            print(
                f"{objective}: at most {max(values):.3f} {unit} behind {method}, on {len(values)} layouts", flush=True
            )


def bounds(layouts: int = 40) -> None:
    found = [planners.plan(wide_layout(seed)) for seed in range(layouts)]
    gaps = [planners.bound(plan.scenario, plan=plan) / plan.value - 1 for plan in found]
    print(
        "Gap for rate; median, 90th percentile and worst:",
        *(f"{gap:.2%}" for gap in np.percentile(gaps, [50, 90, 100])),
    )
