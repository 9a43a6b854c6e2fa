"""A batch of missions in open worlds."""

from collections.abc import Callable
from itertools import groupby
from typing import Any

import numpy as np

from ..catalogue.source import Source
from ..model.units import open_world, radio_of
from ..physics.flight import pose_at
from ..physics.world import World
from ..scenario import Scenario
from ..support.compiling import specialised
from .observation_3d import observation_space
from .simulator import ONE_SLOT, Simulator
from .state import POSE, REPORT_3D, Hold, Output
from .step_3d import step


class Simulator3D(Simulator):
    axes, report, observation_space_for = 3, REPORT_3D, staticmethod(observation_space)

    def __init__(self, source: Source, objective: str, control: str, size: int, hold: int) -> None:
        super().__init__(source, objective, control, size, hold)
        self._poses = np.zeros(size, POSE)
        self._worlds: list[Any] = [None] * size
        self._latest: tuple[Scenario, World] | None = None
        self._groups: list[tuple[World, int, int]] = []  # runs of rows that share a world
        self._steps: dict[type, Callable[..., None]] = {}  # by law

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_steps": {}}

    def accepted(self, scenario: Scenario) -> Scenario:
        return scenario

    def _begin(self, rows: np.ndarray, out: Output) -> None:
        for _, same in groupby(rows.tolist(), lambda row: id(self.scenarios[row])):
            scenario = self.scenarios[(own := list(same))[0]]
            if not self._latest or self._latest[0] is not scenario:
                self._latest = scenario, open_world(scenario)
            world = self._latest[1]
            self._poses[own], out.reports["altitude_m"][own] = pose_at(world.airspace, *world.start), world.start[2]
            for row in own:
                self._worlds[row] = self._as_drawn(row, scenario, world) if scenario.location_error_m else world
        runs = (list(run) for _, run in groupby(range(self.size), lambda row: id(self._worlds[row])))
        self._groups = [(self._worlds[run[0]], run[0], run[-1] + 1) for run in runs]
        self._fly(np.empty((0, 0), np.float32), ONE_SLOT, out)

    def _as_drawn(self, row: int, scenario: Scenario, world: World) -> World:
        draws = self._state.draws[row, : scenario.num_nodes]
        offsets_m = scenario.altitude_m * np.column_stack([draws["off_x"], draws["off_y"]])
        return world._replace(radio=radio_of(scenario, offsets_m))

    def _fly(self, actions: np.ndarray, hold: Hold, out: Output) -> None:
        arguments = self._poses, self._state, actions, self._control, self._outage, hold, out
        for world, first, last in self._groups:
            if (law := type(world.radio.law)) not in self._steps:
                self._steps[law] = specialised(step, world, *arguments, first, last)
            self._steps[law](world, *arguments, first, last)
