"""A batch of missions in open worlds."""

from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import Any

import numpy as np
from gymnasium import spaces

from ..catalogue.batches import LazyScenarios
from ..catalogue.city_distribution import LazyCities, world_to_fly
from ..catalogue.source import Source
from ..physics.flight import pose_at
from ..physics.world import World
from ..scenario import Scenario
from .observation_3d import observation_space
from .simulator import Simulator, refuse_fleet, with_true_positions
from .stepping.draws import ONE_SLOT
from .stepping.many_worlds import Run, WorldStepper, runs_of
from .stepping.state import POSE, REPORT_3D, Hold, Output

NO_ACTIONS = np.empty((0, 0), np.float32)  # with these, the step only observes


class Simulator3D(Simulator):
    """Flies one UAV in any world. Each row also has a `World`, and its UAV a pose in that."""

    axes = 3
    report = REPORT_3D

    def __init__(
        self, source: Source, objective: str, control: str, size: int, hold: int, render_mode: str | None, trace: bool
    ) -> None:
        super().__init__(source, objective, control, size, hold, render_mode, trace)
        self._poses = np.zeros(self.size, POSE)
        self._latest: tuple[Scenario, World] | None = None
        self._stepper: WorldStepper | None = None

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_stepper": None}

    def _observation_space(self, nodes: int) -> spaces.Box:
        return observation_space(nodes)

    def _refuse_unfit(self, scenarios: Iterable[Scenario]) -> None:
        for scenario in scenarios:
            refuse_fleet(scenario, "UAVDataCollect3D-v0")

    def _admit(self, rows: np.ndarray, drawn: Iterable[Scenario]) -> Sequence[Scenario]:
        """Read the scenarios that are drawn for these rows, and give each row its world."""
        scenarios, worlds = (drawn, drawn.worlds) if isinstance(drawn, LazyCities) else self._with_worlds(drawn)
        for row, world in zip(rows.tolist(), worlds, strict=True):
            self._worlds[row] = world
        return drawn if isinstance(drawn, LazyScenarios) else scenarios

    def _with_worlds(self, drawn: Iterable[Scenario]) -> tuple[list[Scenario], list[World]]:
        """Build each scenario's world as soon as it is drawn, as only the latest random city keeps its own.

        A scenario that is the very one before it shares that one's world.
        """
        scenarios, worlds = [], []
        for scenario in drawn:
            if self._latest is None or self._latest[0] is not scenario:
                self._refuse_unfit([scenario])
                self._latest = scenario, self.traffic.world_to_step(world_to_fly(scenario))
            scenarios.append(scenario)
            worlds.append(self._latest[1])
        return scenarios, worlds

    def _begin_flights(self, rows: np.ndarray, out: Output) -> None:
        displaced = np.broadcast_to(self._state.missions["location_error"] > 0, self.size)
        for _, run in groupby(rows.tolist(), lambda row: id(self._worlds[row])):
            same = list(run)
            world = self._worlds[same[0]]
            self._poses[same] = pose_at(world.airspace, *world.start)
            if displaced[same[0]]:
                for row in same:
                    self._worlds[row] = with_true_positions(self.scenarios[row], world, self._state.draws[row])
        out.reports["altitude_m"][rows] = self._poses["z"][rows]
        self._stepper = None
        self._fly(NO_ACTIONS, ONE_SLOT, out)

    def _points(self) -> np.ndarray:
        return np.stack([self._poses[axis] for axis in "xyz"], axis=-1)

    def _fly(self, actions: np.ndarray, hold: Hold, out: Output) -> None:
        if self._stepper is None:
            self._stepper = WorldStepper(runs_of(self._worlds), self._traffic)
        self._stepper.step((self._poses, self._state, actions, self._control, self._traffic, hold, out))

    def _fly_one_slot(self, row: int, actions: np.ndarray, out: Output) -> None:
        arguments = self._poses, self._state, actions, self._control, self._traffic, ONE_SLOT, out
        WorldStepper([Run(self._worlds[row], row, row + 1)], self._traffic).step(arguments)
