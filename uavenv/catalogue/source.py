"""Where an environment's scenarios come from: one scenario, a list, a function or named distributions."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ..model.kinds import KINDS, PAPER_WORLD, Kind, kind_that_flies
from ..scenario import MAX_NODES, Scenario
from ..support import checks
from .distributions import DISTRIBUTIONS, are_level, draw_from_mix
from .loading import ScenarioLike, load_scenario

Scenarios = ScenarioLike | Sequence[ScenarioLike] | Callable[[np.random.Generator], Scenario]
"""What an environment takes as its `scenario`."""


def distributions_in(scenario: Any) -> tuple[str, ...]:
    """Return the names, if this names one distribution or several with commas between; or else none."""
    names = tuple(scenario.split(",")) if isinstance(scenario, str) else ()
    return names if all(name in DISTRIBUTIONS for name in names) else ()


def is_random(scenario: Any) -> bool:
    """Tell whether this names one distribution or several."""
    return bool(distributions_in(scenario))


def kind_to_fly(scenario: Scenarios, objective: str = "rate") -> Kind:
    """Return the simplest kind of world whose environment flies these scenarios. A function is judged by one draw."""
    source = Source(scenario, MAX_NODES)
    if source.is_level:
        return PAPER_WORLD
    return max((kind_that_flies(example, objective) for example in source.examples()), key=KINDS.index)


class Source:
    """An environment's `scenario` argument, checked and ready to draw from."""

    def __init__(self, scenario: Scenarios, max_nodes: int | None = None) -> None:
        self.names = distributions_in(scenario)
        """The distributions, if it names any."""
        self.is_level = bool(self.names) and are_level(self.names)
        """Whether it names only distributions of the paper's world. A draw would tell too, but must be compiled."""
        self.listed: tuple[Scenario, ...] = ()
        """Every scenario that it can give, if it is one scenario or a list."""
        self.fixed: Scenario | None = None
        """The scenario, if it is one and not a list."""
        self._function: Callable[[np.random.Generator], Scenario] | None = None

        if self.names:
            most = max(DISTRIBUTIONS[name].most_nodes for name in self.names)
        elif callable(scenario):
            if max_nodes is None:
                raise ValueError("scenario is a function: give max_nodes too, the most nodes that it can return")
            self._function = scenario
            most = 1  # each draw is checked instead
        elif isinstance(scenario, Scenario | str | os.PathLike | Mapping) or not isinstance(scenario, Sequence):
            self.fixed = load_scenario(scenario)
            self.listed = (self.fixed,)
            most = self.fixed.num_nodes
        elif not scenario:
            raise ValueError("scenario is an empty list: give at least one")
        else:
            self.listed = tuple(map(load_scenario, scenario))
            most = max(entry.num_nodes for entry in self.listed)

        self.capacity = most if max_nodes is None else checks.whole_number("max_nodes", max_nodes, 1, MAX_NODES)
        """The number of nodes that the spaces are padded to."""
        if self.capacity < most:
            raise ValueError(f"max_nodes is {self.capacity}, and a scenario has up to {most} nodes: give at least that")

    def draw(self, rng: np.random.Generator, count: int) -> Iterable[Scenario]:
        """Draw `count` scenarios. Some sources draw each only as it is read, so read them all before using `rng`."""
        if self.fixed:
            return [self.fixed] * count
        if self.names:
            return draw_from_mix(rng, self.names, count, self.capacity)
        if self._function is None:
            return [self.listed[index] for index in rng.integers(len(self.listed), size=count)]
        return (self.fitting(self._function(rng)) for _ in range(count))

    def examples(self) -> Sequence[Scenario]:
        """Return the listed scenarios, or one draw from each distribution, or one from the function."""
        rng = np.random.default_rng(0)
        return self.listed or [DISTRIBUTIONS[name].draw(rng) for name in self.names] or list(self.draw(rng, 1))

    def fitting(self, scenario: Any) -> Scenario:
        """Return the scenario, unless it is no `Scenario` or has more nodes than the spaces hold."""
        if not isinstance(scenario, Scenario):
            raise ValueError(f"the scenario function returned {checks.one_line(scenario)}: return a uavenv.Scenario")
        if scenario.num_nodes > self.capacity:
            raise ValueError(
                f"the scenario has {scenario.num_nodes} nodes, and the spaces hold {self.capacity}: make the "
                f"environment with max_nodes={scenario.num_nodes} or more"
            )
        return scenario
