"""Random fields, and the fixed test suite drawn from them. The distribution is part of `UAVDataCollect-v0`."""

import math
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ..physics.radio import coherent_snr, gains_at
from ..scenario import Scenario
from ..support import checks
from ..support.storage import read_json
from ..units import normalise

MAX_RANDOM_NODES = 32
SUITES = ("test-v1",)


def random_scenario(seed: int, *, nodes: int | None = None) -> Scenario:
    """The field that `scenario="random"` draws at `reset(seed=seed)`; or one like it with a given number of nodes."""
    count = None if nodes is None else checks.whole_number("nodes", nodes, 1, 2_000)
    return draw_scenario(np.random.default_rng(checks.whole_number("seed", seed, 0)), count)


def load_suite(name: str = "test-v1") -> tuple[Scenario, ...]:
    """A fixed set of random fields for reporting results. Never train or tune on it."""
    data = read_json(Path(__file__).parents[1] / "suites" / f"{checks.choice('suite', name, SUITES)}.json")
    return tuple(Scenario(**fields) for fields in data["scenarios"])


def draw_scenario(rng: np.random.Generator, count: int | None = None) -> Scenario:
    count = count or int(rng.integers(2, MAX_RANDOM_NODES + 1))
    side = _log_uniform(rng, 120, 500)
    if rng.random() < 0.6:
        centres = rng.uniform(0, side, (rng.integers(2, 6), 2))
        nodes = centres[rng.integers(len(centres), size=count)]
        nodes = nodes + rng.normal(0, side * rng.uniform(0.03, 0.1), (count, 2))
    else:
        nodes = rng.uniform(0, side, (count, 2))
    start, end = rng.uniform(-0.1 * side, 1.1 * side, (2, 2)).round(2)
    if rng.random() < 0.15:
        end = start
    speed = round(rng.uniform(10, 40), 2)
    scenario = Scenario(
        nodes_m=nodes.round(2),
        power_dbm=(rng.uniform(22, 33) + rng.uniform(0, 4) * rng.uniform(-1, 1, count)).round(2),
        start_m=start,
        end_m=end,
        max_speed_mps=speed,
        duration_s=round((math.dist(start, end) + side * _log_uniform(rng, 0.5, 5)) / speed, 2),
        altitude_m=round(rng.uniform(30, 80), 2),
        path_loss_exponent=round(rng.uniform(2, 3.2), 2),
    )
    # A little above the best SNR that uniform power gives over any node: out of reach without planning, but not with.
    mission = normalise(scenario)
    best = coherent_snr(gains_at(mission, mission.nodes)).max()
    return scenario.replace(snr_threshold_db=round(10 * math.log10(best) + rng.uniform(0.5, 3.5), 2))


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


DISTRIBUTIONS: dict[str, Callable[[np.random.Generator], Scenario]] = {"random": draw_scenario}
