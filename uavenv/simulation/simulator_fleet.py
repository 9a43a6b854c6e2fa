"""A batch of missions of fleets."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from gymnasium import spaces

from ..catalogue.batches import as_batch
from ..catalogue.city_distribution import world_to_fly
from ..catalogue.source import Source
from ..physics.flight import pose_at
from ..physics.world import World
from ..scenario import DoesNotFit, Scenario
from .observation_fleet import observation_space
from .rows import OF_THE_FLEET, stacked
from .simulator import Simulator, with_true_positions
from .simulator_3d import NO_ACTIONS
from .stepping.draws import ONE_SLOT
from .stepping.many_worlds import FleetStepper, Run, runs_of
from .stepping.missions import to_state
from .stepping.state import POSE, REPORT_FLEET, Hold, Output, State
from .stepping.teams import NOBODY, TEAM

_NO_LATER_DRAWS = np.zeros((0, 0, 0, 0, 2))  # in the shape that a fleet's have


class FleetSimulator(Simulator):
    """Flies fleets of one size. The state's arrays have the UAV as a second axis, and each UAV has its own `World`."""

    axes = 3
    report = REPORT_FLEET

    def __init__(
        self, source: Source, objective: str, control: str, size: int, hold: int, render_mode: str | None, trace: bool
    ) -> None:
        examples = source.examples()
        self.uavs = examples[0].num_uavs
        self._refuse_unfit(examples)
        self.uav_axis = (self.uavs,)
        super().__init__(source, objective, control, size, hold, render_mode, trace)
        self.action_space = stacked(self.action_space, self.uavs)
        self.observation_space = stacked(self.observation_space, self.uavs)
        self._teams = np.zeros(self.size, TEAM)
        self._poses = np.zeros((self.size, self.uavs), POSE)
        self._each_uav: list[Any] = [None] * self.size  # of each row's scenario
        self._latest: tuple[Scenario, tuple[Scenario, ...], tuple[World, ...]] | None = None
        self._stepper: FleetStepper | None = None

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_stepper": None}

    def reported(self, out: Output) -> dict[str, np.ndarray]:
        columns = super().reported(out)
        return columns | {name: columns[name][:, 0] for name in OF_THE_FLEET}

    def _observation_space(self, nodes: int) -> spaces.Box:
        return observation_space(nodes, self.uavs)

    def _first_uav(self) -> State:
        missions, nodes, uavs, energy, draws = self._state
        return State(missions[:, 0], nodes[:, 0], uavs[:, 0], energy, draws[:, 0])

    def _refuse_unfit(self, scenarios: Iterable[Scenario]) -> None:
        for scenario in scenarios:
            if scenario.num_uavs != self.uavs:
                raise DoesNotFit(
                    f"uavs is {scenario.num_uavs} in one scenario and {self.uavs} in another, and the spaces have one "
                    "row for each UAV: make an environment for each number of UAVs"
                )

    def _admit(self, rows: np.ndarray, drawn: Iterable[Scenario]) -> Sequence[Scenario]:
        """Read the scenarios that are drawn for these rows, and give each row its UAVs' own scenarios and worlds."""
        fleets = []
        for scenario in drawn:
            if self._latest is None or self._latest[0] is not scenario:
                self._refuse_unfit([scenario])
                each_uav = scenario.each_uav
                distinct = {id(own): own for own in each_uav}
                worlds = {key: self.traffic.world_to_step(world_to_fly(own)) for key, own in distinct.items()}
                self._latest = scenario, each_uav, tuple(worlds[id(own)] for own in each_uav)
            fleets.append(self._latest)
        for row, (_, each_uav, worlds_of_row) in zip(rows.tolist(), fleets, strict=True):
            self._each_uav[row], self._worlds[row] = each_uav, worlds_of_row
        self._teams["separation_m"][rows] = [scenario.min_separation_m for scenario, _, _ in fleets]
        return [scenario for scenario, _, _ in fleets]

    def _constants_of(self, rows: np.ndarray, scenarios: Sequence[Scenario]) -> tuple[np.ndarray, np.ndarray]:
        each_uav = [own for row in rows.tolist() for own in self._each_uav[row]]
        missions, nodes = to_state(as_batch(each_uav, self.source.capacity))
        return missions.reshape(len(rows), self.uavs), nodes.reshape(len(rows), self.uavs, -1)

    def _begin_flights(self, rows: np.ndarray, out: Output) -> None:
        for worlds, first, last in runs_of([self._worlds[row] for row in rows.tolist()]):
            same = rows[first:last]
            for uav, world in enumerate(worlds):
                self._poses[same, uav] = pose_at(world.airspace, *world.start)
            if self._each_uav[same[0]][0].location_error_m > 0:
                for row in same.tolist():
                    self._worlds[row] = self._with_true_positions(row)
        self._teams["receiver"][rows] = NOBODY
        out.reports["altitude_m"][rows] = self._poses["z"][rows]
        self._stepper = None
        self._fly(NO_ACTIONS, ONE_SLOT, out)

    def _with_true_positions(self, row: int) -> tuple[World, ...]:
        """Return a row's worlds with the nodes where it has drawn them. UAVs that are alike still share one."""
        displaced: dict[int, World] = {}
        for own, world, draws in zip(self._each_uav[row], self._worlds[row], self._state.draws[row], strict=True):
            if id(world) not in displaced:
                displaced[id(world)] = with_true_positions(own, world, draws)
        return tuple(displaced[id(world)] for world in self._worlds[row])

    def _points(self) -> np.ndarray:
        return np.stack([self._poses[axis] for axis in "xyz"], axis=-1)

    def _fly(self, actions: np.ndarray, hold: Hold, out: Output) -> None:
        if self._stepper is None:
            self._stepper = FleetStepper(runs_of(self._worlds), self._traffic)
        self._stepper.step(self._arguments(actions, hold, out))

    def _fly_one_slot(self, row: int, actions: np.ndarray, out: Output) -> None:
        FleetStepper([Run(self._worlds[row], row, row + 1)], self._traffic).step(
            self._arguments(actions, ONE_SLOT, out)
        )

    def _arguments(self, actions: np.ndarray, hold: Hold, out: Output) -> tuple[Any, ...]:
        """Return what `step_fleet.step_each` takes after its worlds and runs."""
        if not len(hold.later_draws):
            hold = Hold(hold.slots, _NO_LATER_DRAWS)
        return self._teams, self._poses, self._state, actions, self._control, self._traffic, hold, out
