"""A sweep's study, and the cells that it stands for. `reading.py` makes one from what the user gives."""

import hashlib
import itertools
import json
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from uavenv import Scenario, __version__

from ..comparing.metrics import Metrics
from .layouts import AXES, NUM_NODES, Layouts

LIMITS = ("relaxed", "bound")
USUAL_EFFORT = 1.0  # of a bound


class Imported(NamedTuple):
    """Where a worker looks for a method that is named as `module:name`, and how it knows that it found the same."""

    folders: tuple[str, ...]
    fingerprint: str
    parameters: tuple[str, ...] = ()  # the axes of the grid that it takes as keyword arguments


@dataclass(frozen=True)
class Cell:
    """One result to compute. It holds all that a worker needs, as there may be no shared disk."""

    key: str  # a digest of all that the result depends on
    scenario: Scenario
    point: dict[str, Any]  # the grid's values, which change the scenario or are the method's parameters
    objective: str
    method: str
    seed: int
    training: dict[str, Any] | None
    agent_files: dict[str, bytes] | None
    imported: Imported | None = None
    bound_effort: float = USUAL_EFFORT
    layout: int = 0  # the scenario's number
    keeps_flights: bool = False  # whether they are sent back, for the study's metrics
    version: str = __version__


@dataclass(frozen=True)
class Study:
    """A grid × objectives × methods × layouts × seeds. `training`, `agent_files` and `imported` are by method."""

    layouts: Layouts
    objectives: list[str]
    methods: list[str]
    seeds: list[int]
    grid: dict[str, list[Any]]
    training: dict[str, dict[str, Any]] = field(default_factory=dict)
    agent_files: dict[str, dict[str, bytes]] = field(default_factory=dict)
    imported: dict[str, Imported] = field(default_factory=dict)
    bound_effort: float = USUAL_EFFORT
    labels: dict[str, str] = field(default_factory=dict)  # what a legend calls each method, if not by its name
    metrics: Metrics = field(default_factory=dict)

    @property
    def scenario(self) -> Scenario:
        """The first layout."""
        return next(iter(self.layouts.values()))[0]

    @property
    def num_layouts(self) -> int:
        """The number of scenarios that each mean is over."""
        return len(next(iter(self.layouts.values())))

    @property
    def size(self) -> int:
        """The number of cells."""
        at_each_point = len(self.objectives) * len(self.methods) * self.num_layouts * len(self.seeds)
        return at_each_point * math.prod(map(len, self.grid.values()))

    def cells(self) -> Iterator[Cell]:
        """Yield every cell, in the order of the class's docstring. Those that a parameter leaves alike share a key."""
        method_digests = {method: self._digest_of(method) for method in self.methods}
        bases = {size: [layout.to_dict() for layout in layouts] for size, layouts in self.layouts.items()}
        for values in itertools.product(*self.grid.values()):
            point = dict(zip(self.grid, values, strict=True))
            size, changes = point.get(NUM_NODES), {name: point[name] for name in point if name in AXES}
            scenario_digests = [digest(base | changes) for base in bases[size]]
            each = itertools.product(self.objectives, self.methods, range(self.num_layouts), self.seeds)
            for objective, method, layout, seed in each:
                imported = self.imported.get(method)
                parameters = [[name, repr(point[name])] for name in imported.parameters] if imported else []
                yield Cell(
                    key=digest(
                        [scenario_digests[layout], objective, method, method_digests[method], seed, *parameters]
                    ),
                    scenario=self.layouts[size][layout],
                    point=point,
                    objective=objective,
                    method=method,
                    seed=seed,
                    training=self.training.get(method),
                    agent_files=self.agent_files.get(method),
                    imported=imported,
                    bound_effort=self.bound_effort,
                    layout=layout,
                    keeps_flights=bool(self.metrics) and method not in LIMITS,
                )

    def _digest_of(self, method: str) -> str:
        """Return a digest of what a method is, beyond its name: its effort, training, weights or code."""
        if method == "bound" and self.bound_effort != USUAL_EFFORT:  # stored cells that name no effort had the usual
            return digest({"effort": self.bound_effort})
        if method in self.imported:
            return self.imported[method].fingerprint
        files = [content.hex() for content in self.agent_files.get(method, {}).values()]
        return digest([self.training.get(method), files])


def digest(data: Any) -> str:
    """Return a short digest of plain data, the same for 20 and 20.0. Stored cells are found by it: never change it."""
    plain = json.loads(json.dumps(data, default=str), parse_int=float)
    return hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()[:20]
