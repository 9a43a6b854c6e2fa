"""The named distributions of scenarios. Each is part of the environments' versions, and never changes."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ..scenario import MAX_NODES, PAPER, Scenario
from ..support import checks
from . import city_distribution, fleet_distribution, level_distributions
from . import harvest_distributions as harvest


class Distribution(NamedTuple):
    """A named way to draw scenarios."""

    draw: Callable[..., Scenario]
    """Takes a NumPy generator and, optionally, the number of nodes."""
    most_nodes: int
    uavs: int = 1
    slots: int = PAPER.slots


def _draw_level(name: str, rng: np.random.Generator, count: int | None = None) -> Scenario:
    return level_distributions.draw_batch(rng, [name], 1, count or level_distributions.MOST_NODES, count)[0]


DISTRIBUTIONS = {
    name: Distribution(partial(_draw_level, name), level_distributions.MOST_NODES) for name in level_distributions.NAMES
} | {
    "random-city": Distribution(city_distribution.draw_city, city_distribution.MOST_NODES),
    "random-fleet": Distribution(fleet_distribution.draw_fleet, fleet_distribution.MOST_NODES, fleet_distribution.UAVS),
    "random-harvest": Distribution(harvest.draw_open, harvest.MOST_NODES, slots=harvest.SLOTS),
    "random-harvest-city": Distribution(harvest.draw_in_city, city_distribution.MOST_NODES, slots=harvest.SLOTS),
    "random-harvest-fleet": Distribution(
        harvest.draw_fleet, harvest.MOST_FLEET_NODES, harvest.FLEET_UAVS, harvest.SLOTS
    ),
}


def random_scenario(seed: int, *, nodes: int | None = None, distribution: str = "random") -> Scenario:
    """Return the scenario that `scenario=distribution` draws at `reset(seed=seed)`, or one like it with `nodes`."""
    count = None if nodes is None else checks.whole_number("nodes", nodes, 1, MAX_NODES)
    draw = DISTRIBUTIONS[checks.choice("distribution", distribution, DISTRIBUTIONS)].draw
    return draw(np.random.default_rng(checks.whole_number("seed", seed, 0)), count)


def are_level(names: Sequence[str]) -> bool:
    """Tell whether all these distributions draw level flights in the paper's world."""
    return all(name in level_distributions.NAMES for name in names)


def draw_from_mix(rng: np.random.Generator, names: Sequence[str], size: int, width: int) -> Iterable[Scenario]:
    """Draw `size` scenarios, each from one of the named distributions, with equal chances.

    Those of the paper's world, or cities alone, are drawn at once, as arrays padded to `width` nodes. Fleets, and any
    other mix, are drawn one scenario at a time, as it is read.
    """
    if are_level(names):
        return level_distributions.draw_batch(rng, names, size, width)
    if tuple(names) == ("random-city",):
        return city_distribution.LazyCities(rng, size, width)
    if len(names) == 1:
        return (DISTRIBUTIONS[names[0]].draw(rng) for _ in range(size))
    return (DISTRIBUTIONS[names[int(rng.integers(len(names)))]].draw(rng) for _ in range(size))
