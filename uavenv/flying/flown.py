"""From what a recorder saw in each slot to the value of the flight, and to the flight as a `Plan`."""

from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from ..model.reception import flights_of
from ..model.units import from_world, open_world, threshold_of, to_world
from ..physics.flight import chase
from ..physics.objective import get_objective
from ..physics.objective.separate import SeparateObjective
from ..physics.objective.shared import SharedObjective
from ..plan import Plan
from ..scenario import Scenario
from ..worlds.settings import altitudes_of


@dataclass(frozen=True)
class Flown:
    """One episode. If a wrapper ended it early, the nodes are silent in the slots that are left."""

    scenario: Scenario
    objective: str
    slots: list[dict[str, Any]]
    """The `info` of each slot that was flown."""

    @property
    def ended_after(self) -> int | None:
        """As `Plan.ended_after`."""
        return len(self.slots) if len(self.slots) < self.scenario.slots else None

    @property
    def value(self) -> float:
        """The plan's value, without the checks that make a `Plan` slow."""
        scoring = get_objective(self.objective)
        if isinstance(scoring, SeparateObjective):
            return scoring.score(self._by_node("rates").mean(axis=0), scoring.demands(self.scenario))
        return cast(SharedObjective, scoring).score(self._by_slot("snr"), threshold_of(self.scenario))

    def plan(self) -> Plan:
        """Return the flight as a plan."""
        scenario = self.scenario
        starts_m = [own.start_m for own in scenario.each_uav]
        first_altitudes_m = [altitudes_of(own).first for own in scenario.each_uav]
        positions_m = _by_uav(starts_m, [info["position_m"] for info in self.slots])
        altitudes_m = _by_uav(first_altitudes_m, [info.get("altitude_m", scenario.altitude_m) for info in self.slots])
        if self.ended_after is not None:
            positions_m, altitudes_m = _flown_home(scenario, positions_m, altitudes_m)
        powers_w = self._by_node("powers_w")
        measured: dict[str, Any] = {"flown_snr": self._by_slot("snr"), "ended_after": self.ended_after}
        if "shares" in self.slots[0]:
            shares = np.moveaxis(self._by_node("shares"), 0, -2)
            measured["shares"] = shares if scenario.num_uavs > 1 else shares.reshape(powers_w.shape)
            measured["flown_rates"] = self._by_node("rates")
        return Plan(scenario, self.objective, positions_m, powers_w, altitudes_m=altitudes_m, **measured)

    def _by_slot(self, key: str) -> np.ndarray:
        """Return one entry of each slot's `info`, (N, ...), with zeros for the slots that were not flown."""
        flown = np.array([info[key] for info in self.slots])
        return np.concatenate([flown, np.zeros((self.scenario.slots - len(flown), *flown.shape[1:]))])

    def _by_node(self, key: str) -> np.ndarray:
        """Return `_by_slot`, (N, ..., K), without the nodes that only pad the spaces."""
        return self._by_slot(key)[..., : self.scenario.num_nodes]


def _by_uav(at_start: list[Any], in_each_slot: list[Any]) -> np.ndarray:
    """Return each UAV's value at the start and after each slot, as a plan holds them: a fleet's with the UAV first."""
    over_time = np.concatenate([[at_start], np.reshape(in_each_slot, (-1, *np.shape(at_start)))])
    return over_time[:, 0] if len(at_start) == 1 else over_time.swapaxes(0, 1)


def _flown_home(scenario: Scenario, positions_m: np.ndarray, altitudes_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a whole flight that begins with these rows. Each UAV then makes for its end, or stays if it has none."""
    whole = []
    for flight in flights_of(scenario, positions_m, altitudes_m):
        own, so_far = flight.scenario, to_world(*flight)
        home = [*(so_far[-1, :2] if own.end_radius_m is None else (0.0, 0.0)), own.altitude_m]
        wanted = np.vstack([so_far, np.tile(home, (own.slots + 1 - len(so_far), 1))])
        world = open_world(own)
        whole.append(from_world(own, chase(world.airspace, world.craft, wanted)))
    positions, altitudes = map(np.array, zip(*whole, strict=True))
    return (positions, altitudes) if scenario.num_uavs > 1 else (positions[0], altitudes[0])
