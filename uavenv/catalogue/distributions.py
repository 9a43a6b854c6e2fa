"""The named distributions of fields. Each is part of the environments' versions, and never changes."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..model.units import normalise
from ..physics.radio import gains_at
from ..scenario import Scenario
from ..support import checks
from . import city_distribution
from .drawing import reference_snrs
from .ordinary import MOST_NODES, draw_ordinary

MAX_RANDOM_NODES = MOST_NODES


def random_scenario(seed: int, *, nodes: int | None = None, distribution: str = "random") -> Scenario:
    """The field that `scenario=distribution` draws at `reset(seed=seed)`; or one like it with so many `nodes`."""
    count = None if nodes is None else checks.whole_number("nodes", nodes, 1, 2_000)
    draw = DISTRIBUTIONS[checks.choice("distribution", distribution, DISTRIBUTIONS)].draw
    return draw(np.random.default_rng(checks.whole_number("seed", seed, 0)), count)


def draw_scenario(rng: np.random.Generator, count: int | None = None) -> Scenario:
    return draw_ordinary(rng, 1, count or MAX_RANDOM_NODES, count)[0]


def draw_wide(rng: np.random.Generator, count: int | None = None) -> Scenario:
    """Nodes far beyond each other's hearing, so that the order of visits matters."""
    count, side = count or int(rng.integers(4, MAX_RANDOM_NODES + 1)), _log_uniform(rng, 600, 3000)
    nodes = rng.uniform(0, side, (count, 2))
    if rng.random() < 0.7:
        nodes = nodes[rng.integers(min(count, int(rng.integers(3, 9))), size=count)] + rng.normal(
            0, rng.uniform(15, 50), (count, 2)
        )
    scenario = Scenario(
        **_mission(rng, nodes, side, (1.5, 8), rng.uniform(10, 30)),
        altitude_m=round(rng.uniform(40, 120), 2),
        path_loss_exponent=round(rng.uniform(2, 3.2), 2),
    )
    mission = normalise(scenario)
    return _with_threshold(scenario, gains_at(mission, mission.nodes), rng.uniform(-1.5, 1.5))


def draw_imperfect(rng: np.random.Generator, count: int | None = None) -> Scenario:
    scenario = draw_scenario(rng, count)
    return scenario.replace(
        phase_error_deg=round(rng.uniform(3, 25), 1),
        rician_k_db=round(rng.uniform(3, 15), 1),
        location_error_m=round(rng.uniform(0, 0.4) * scenario.altitude_m, 1),
    )


def _mission(
    rng: np.random.Generator, nodes: np.ndarray, side: float, spare: tuple[float, float], speed: float
) -> dict[str, Any]:
    """`spare` is the range of the distance that there is time for beyond the straight one, in sides."""
    start, end = rng.uniform(-0.1 * side, 1.1 * side, (2, 2)).round(2)
    end = start if rng.random() < 0.15 else end
    return {
        "nodes_m": nodes.round(2),
        "power_dbm": (rng.uniform(22, 33) + rng.uniform(0, 4) * rng.uniform(-1, 1, len(nodes))).round(2),
        "start_m": start,
        "end_m": end,
        "max_speed_mps": round(speed, 2),
        "duration_s": round((math.dist(start, end) + side * _log_uniform(rng, *spare)) / speed, 2),
    }


def _with_threshold(scenario: Scenario, gains: np.ndarray, above_db: float) -> Scenario:
    held = max(reference_snrs(gains))
    return scenario.replace(snr_threshold_db=round(10 * math.log10(held) + above_db, 2))


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


class Distribution(NamedTuple):
    draw: Callable[..., Scenario]
    most_nodes: int


DISTRIBUTIONS = {
    "random": Distribution(draw_scenario, MAX_RANDOM_NODES),
    "random-wide": Distribution(draw_wide, MAX_RANDOM_NODES),
    "random-imperfect": Distribution(draw_imperfect, MAX_RANDOM_NODES),
    "random-city": Distribution(city_distribution.draw_city, city_distribution.MOST_NODES),
}
