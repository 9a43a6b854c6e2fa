"""A simulator's side of each traffic: what it adds to the spaces, the resets and `info`."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np
from gymnasium import spaces

from ..model.units import peaks_w
from ..physics.objective import Objective
from ..physics.objective.separate import SeparateObjective
from ..physics.objective.shared import SharedObjective
from ..physics.world import World
from ..scenario import Scenario
from .observation import with_data
from .stepping.separate_data import BUFFER, DELIVERED, POWERS, RATES, SHARES, SeparateData
from .stepping.shared_message import SharedMessage


class Sharing:
    """The shared message of a batch of missions, which keeps nothing from slot to slot."""

    takes_turns = False
    blocks = 1
    """Of K columns, in `Output.by_node`."""

    def __init__(self, objective: SharedObjective) -> None:
        self.compiled = SharedMessage(objective.reward, objective.rule, objective.merit_per_return)
        """The `Traffic` that the step takes."""

    def observation_space(self, space: spaces.Box) -> spaces.Box:
        """Return the space of one UAV's observations, given the one that its world has."""
        return space

    def world_to_step(self, world: World) -> World:
        """Return a world without what this traffic never reads, which would only make the step slower."""
        return world

    def begin(self, rows: np.ndarray, scenarios: Sequence[Scenario]) -> None:
        """Begin new missions in these rows."""

    def report(self, info: dict[str, Any], by_node: np.ndarray) -> dict[str, Any]:
        """Add views of `Output.by_node`, or of one row of it, to an `info`, and return that."""
        info["powers_w"] = by_node
        return info


class TakingTurns:
    """The separate data of a batch of missions, with the methods of `Sharing`."""

    takes_turns = True

    def __init__(self, objective: SeparateObjective, size: int, width: int, uav_axis: tuple[int, ...]) -> None:
        self._objective, self._width, self._uav_axis = objective, width, uav_axis
        self.blocks = SHARES + (uav_axis[0] if uav_axis else 1)
        firsts = {"powers_w": POWERS, "rates": RATES, "delivered_bits": DELIVERED}
        blocks = {key: (first * width, (first + 1) * width) for key, first in firsts.items()}
        blocks["shares"] = SHARES * width, self.blocks * width
        self._columns = [(key, np.s_[..., first:last]) for key, (first, last) in blocks.items()]
        self.compiled = SeparateData(objective.has_buffers, np.zeros((size, width), BUFFER))
        self._latest: tuple[Scenario, np.ndarray] | None = None

    def observation_space(self, space: spaces.Box) -> spaces.Box:
        return with_data(space, self._width)

    def world_to_step(self, world: World) -> World:
        return world if world.transmitters is None else world._replace(transmitters=None)  # the buffers hold the peaks

    def begin(self, rows: np.ndarray, scenarios: Sequence[Scenario]) -> None:
        first = 0
        for _, same in groupby(scenarios, id):
            last = first + len(list(same))
            self.compiled.buffers[rows[first:last]] = self._first_buffers(scenarios[first])
            first = last

    def report(self, info: dict[str, Any], by_node: np.ndarray) -> dict[str, Any]:
        for key, columns in self._columns:
            info[key] = by_node[columns]
        if self._uav_axis:
            info["shares"] = info["shares"].reshape(by_node.shape[:-1] + self._uav_axis + (self._width,))
        return info

    def _first_buffers(self, scenario: Scenario) -> np.ndarray:
        """Return a mission's buffers at its start. A scenario that is the very one before it is read only once."""
        if self._latest is None or self._latest[0] is not scenario:
            self._objective.check(scenario)
            buffers = np.zeros(self._width, BUFFER)
            nodes = buffers[: scenario.num_nodes]
            nodes["peak"], nodes["demand"] = peaks_w(scenario) / scenario.budgets_w, self._objective.demands(scenario)
            nodes["bits_per_rate"] = scenario.bandwidth_hz * scenario.duration_s
            self._latest = scenario, buffers
        return self._latest[1]


def traffic_of(objective: Objective, size: int, width: int, uav_axis: tuple[int, ...]) -> Sharing | TakingTurns:
    """Return the objective's traffic, for `size` missions with room for `width` nodes."""
    if isinstance(objective, SeparateObjective):
        return TakingTurns(objective, size, width, uav_axis)
    assert isinstance(objective, SharedObjective)
    return Sharing(objective)
