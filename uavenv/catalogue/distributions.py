"""The named distributions of fields. Each is part of the environments' versions, and never changes."""

import contextlib
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..model.units import gains_along, normalise
from ..physics.radio import coherent_snr, gains_at
from ..scenario import Scenario
from ..support import checks
from ..worlds.airframe import rotor_of
from ..worlds.cities import draw_buildings
from ..worlds.settings import way_home
from .ordinary import MOST_NODES, draw_ordinary

MAX_RANDOM_NODES, MAX_CITY_NODES = MOST_NODES, 16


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


def draw_city(rng: np.random.Generator, count: int | None = None) -> Scenario:
    """Nodes in the streets of a city whose roofs come near the lowest altitude, or pass it."""
    count, side = count or int(rng.integers(3, MAX_CITY_NODES + 1)), _log_uniform(rng, 150, 400)
    kind, lowest = (("urban", 20), ("dense-urban", 28), ("high-rise", 60))[rng.integers(3)]
    scenario = None
    while scenario is None:
        nodes, low = rng.uniform(0, side, (8 * count, 2)), round(lowest * rng.uniform(1, 1.5), 1)
        if rng.random() < 0.7:
            nodes = nodes[rng.integers(rng.integers(2, 5), size=len(nodes))] + rng.normal(0, 0.1 * side, nodes.shape)
        fields = _mission(rng, nodes[:count], side, (1.5, 6), rng.uniform(12, 25))
        ends = np.array([fields["start_m"], fields["end_m"]])
        buildings = draw_buildings(rng, ends, kind, 50.0, rng.uniform(0, math.pi / 2), nodes)
        corners = np.array([building["outline_m"] for building in buildings])
        edges = corners[:, [1, 3]] - corners[:, :1]
        along = np.einsum("nbx,bex->nbe", nodes[:, None] - corners[:, 0], edges) / (edges**2).sum(axis=2)
        outdoors = nodes[(np.abs(along - 0.5).max(axis=2) > 0.55).all(axis=1)][:count]
        angles = rng.uniform(0, 1, 5) + np.arange(5) * 0.4 * math.pi
        shapes = (
            rng.uniform(0, side, 2) + rng.uniform(15, 40) * np.column_stack([np.cos(angles), np.sin(angles)])
            for _ in range(rng.integers(3))
        )
        fields |= {"nodes_m": outdoors.round(2), "buildings": buildings, "node_heights_m": 1.5}
        fields |= {
            "no_fly_zones": [{"outline_m": shape.round(2)} for shape in shapes],
            "altitude_m": round(low * rng.uniform(1, 1.4), 1),
        }
        fields |= {
            "altitude_range_m": (low, round(low * rng.uniform(2.5, 4), 1)),
            "max_climb_mps": round(rng.uniform(3, 8), 1),
        }
        with contextlib.suppress(ValueError):  # a zone covers an end, or too few nodes are outdoors
            scenario = Scenario(**fields, path_loss_exponent=round(rng.uniform(2, 2.8), 2))
    if rng.random() < 0.5:
        least = rotor_of(None).flight_energy(way_home(scenario, scenario.start_m, "start_m"), 0.0, scenario.duration_s)
        scenario = scenario.replace(battery_j=round(least * rng.uniform(1.1, 1.35) + 500))
    gains = gains_along(scenario, np.array(scenario.nodes_m), np.full(count, 1.2 * low))
    return _with_threshold(scenario, gains, rng.uniform(-0.5, 2.5))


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
    """Above the SNR that the budgets could hold with no speed limit, over the best node or over each in turn."""
    held = max(coherent_snr(gains).max(), np.sqrt(gains.mean(axis=1)).sum() ** 2)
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
    "random-city": Distribution(draw_city, MAX_CITY_NODES),
}
