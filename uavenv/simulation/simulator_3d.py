"""A batch of missions in open worlds."""

from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import Any

import numpy as np

from ..catalogue.batches import LazyScenarios
from ..catalogue.city_distribution import world_to_fly
from ..catalogue.source import Source
from ..model.units import radio_of
from ..physics.flight import pose_at
from ..physics.world import World
from ..scenario import Scenario
from .many_worlds import WorldStepper
from .observation_3d import observation_space
from .simulator import ONE_SLOT, Simulator
from .state import POSE, REPORT_3D, Hold, Output


class Simulator3D(Simulator):
    axes, report, observation_space_for = 3, REPORT_3D, staticmethod(observation_space)

    def __init__(self, source: Source, objective: str, control: str, size: int, hold: int) -> None:
        super().__init__(source, objective, control, size, hold)
        self._poses = np.zeros(size, POSE)
        self._worlds: list[Any] = [None] * size  # each row's, with the nodes at their true positions
        self._latest: tuple[Scenario, World] | None = None
        self._stepper: WorldStepper | None = None

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_stepper": None}

    def accepted(self, scenario: Scenario) -> Scenario:
        return scenario

    def _admit(self, rows: np.ndarray, scenarios: Iterable[Scenario]) -> Sequence[Scenario]:
        """Build each scenario's world as soon as it is drawn, as only the latest random city keeps its own.

        A scenario that is the very one before it shares that one's world.
        """
        admitted, worlds = [], []
        for scenario in scenarios:
            if self._latest is None or self._latest[0] is not scenario:
                self._latest = scenario, world_to_fly(scenario)
            admitted.append(scenario)
            worlds.append(self._latest[1])
        for row, world in zip(rows.tolist(), worlds, strict=True):  # only now, as a draw may have failed
            self._worlds[row] = world
        return scenarios if isinstance(scenarios, LazyScenarios) else admitted

    def _begin(self, rows: np.ndarray, out: Output) -> None:
        for _, run in groupby(rows.tolist(), lambda row: id(self._worlds[row])):
            same = list(run)
            scenario, world = self.scenarios[same[0]], self._worlds[same[0]]
            self._poses[same] = pose_at(world.airspace, *world.start)
            if scenario.location_error_m:
                for row in same:
                    self._worlds[row] = self._as_drawn(row, scenario, world)
        out.reports["altitude_m"][rows] = self._poses["z"][rows]
        self._stepper = None
        self._fly(np.empty((0, 0), np.float32), ONE_SLOT, out)

    def _as_drawn(self, row: int, scenario: Scenario, world: World) -> World:
        draws = self._state.draws[row, : scenario.num_nodes]
        offsets_m = scenario.altitude_m * np.column_stack([draws["off_x"], draws["off_y"]])
        return world._replace(radio=radio_of(scenario, offsets_m))

    def _fly(self, actions: np.ndarray, hold: Hold, out: Output) -> None:
        if self._stepper is None:
            self._stepper = WorldStepper(self._worlds)
        self._stepper.step(self._poses, self._state, actions, self._control, self._outage, hold, out)
