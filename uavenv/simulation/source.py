"""Where an environment's scenarios come from: one scenario, a list, a function or a named distribution."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ..loading import ScenarioLike, load_scenario
from ..scenario import MAX_NODES, Scenario
from ..support import checks
from .random_fields import DISTRIBUTIONS, MAX_RANDOM_NODES

Scenarios = ScenarioLike | Sequence[ScenarioLike] | Callable[[np.random.Generator], Scenario]


def is_random(scenario: Any) -> bool:
    return isinstance(scenario, str) and scenario in DISTRIBUTIONS


class Source:
    """`capacity` is the number of nodes that the spaces are padded to."""

    def __init__(self, scenario: Scenarios, max_nodes: int | None = None) -> None:
        self.fixed: Scenario | None = None
        self.listed: tuple[Scenario, ...] = ()
        self._function: Callable[[np.random.Generator], Scenario] | None = None
        if is_random(scenario):
            self._function, most = DISTRIBUTIONS[str(scenario)], MAX_RANDOM_NODES
        elif callable(scenario):
            if max_nodes is None:
                raise ValueError("scenario is a function: give max_nodes too, the most nodes that it can return")
            self._function, most = scenario, 1
        elif isinstance(scenario, Scenario | str | os.PathLike | Mapping) or not isinstance(scenario, Sequence):
            self.fixed = load_scenario(scenario)
            self.listed, most = (self.fixed,), self.fixed.num_nodes
        elif not scenario:
            raise ValueError("scenario is an empty list: give at least one")
        else:
            self.listed = tuple(map(load_scenario, scenario))
            most = max(entry.num_nodes for entry in self.listed)
        self.capacity = most if max_nodes is None else checks.whole_number("max_nodes", max_nodes, 1, MAX_NODES)
        if self.capacity < most:
            raise ValueError(f"max_nodes is {self.capacity}, and a scenario has up to {most} nodes: give at least that")

    def draw(self, rng: np.random.Generator, count: int) -> Sequence[Scenario]:
        if self.fixed:
            return [self.fixed] * count
        if self._function is None:
            return [self.listed[index] for index in rng.integers(len(self.listed), size=count)]
        return [self.fitting(self._function(rng)) for _ in range(count)]

    def examples(self) -> Sequence[Scenario]:
        return self.listed or self.draw(np.random.default_rng(0), 1)

    def fitting(self, scenario: Any) -> Scenario:
        if not isinstance(scenario, Scenario):
            raise ValueError(f"the scenario function returned {checks.one_line(scenario)}: return a uavenv.Scenario")
        if scenario.num_nodes > self.capacity:
            raise ValueError(
                f"the scenario has {scenario.num_nodes} nodes, and the spaces hold {self.capacity}: make the "
                f"environment with max_nodes={scenario.num_nodes} or more"
            )
        return scenario
