"""A mission of separate data as the planners see it, and the plan that its paths give."""

from typing import Any, NamedTuple

import numpy as np

from uavenv import Plan, Scenario
from uavenv.model.taking_turns import link_gains
from uavenv.model.units import peaks_w
from uavenv.physics.antennas import in_own_beams
from uavenv.physics.objective.separate import SeparateObjective
from uavenv.physics.turns import TakingTurns
from uavenv.physics.world import World

from ..fleet.formations import Fleet, fleet_of, flights_on_map
from ..open_world.world_view import planning_gains, with_belief

# Beyond the paper's model, these settings leave one UAV in level flight, and each gain a power of the distance.
_OF_OPEN_GROUND = ("peak_power_dbm", "end_radius_m", "sharing_snr_db")


class Harvest(NamedTuple):
    """The UAVs' worlds, whose gains are in each node's own beam, and what the nodes are to send."""

    scenario: Scenario
    objective: SeparateObjective
    fleet: Fleet
    demands: np.ndarray  # (K,)
    peaks: np.ndarray  # (K,) in multiples of the budgets
    head_starts: np.ndarray | float = (
        0.0  # (K,) for the rest of a mission: what each node has delivered, as a mean rate
    )

    def goal(self, sharpness: float) -> TakingTurns:
        """Return the goal for the slots of all the UAVs, side by side."""
        utility = self.objective.utility(self.demands, self.head_starts)
        return TakingTurns(utility, self.peaks, float(sharpness), self.fleet.size)

    def gains(self, paths: np.ndarray) -> np.ndarray:
        """Return the gains to plan on along the paths, (U, K, N)."""
        return np.array([planning_gains(world, path[1:]) for world, path in zip(self.fleet.worlds, paths, strict=True)])

    def plan(self, paths: np.ndarray) -> Plan:
        """Return the plan that flies these paths with the best shares and powers."""
        positions, altitudes = flights_on_map(self.scenario, paths)
        if self.fleet.size == 1:
            positions, altitudes = positions[0], altitudes[0]
        return plan_along(self.scenario, self.objective, positions, altitudes)


def harvest_of(scenario: Scenario, objective: SeparateObjective) -> Harvest:
    """Return a scenario's mission under one of the objectives of separate data."""
    objective.check(scenario)
    fleet = fleet_of(scenario)
    fleet = fleet._replace(worlds=tuple(map(without_radio, fleet.worlds)))
    return Harvest(scenario, objective, fleet, objective.demands(scenario), peaks_w(scenario) / scenario.budgets_w)


def beyond_open_ground(scenario: Scenario) -> str | None:
    """Return the name of a setting that makes the scenario more than one UAV over open ground, if it has one."""
    return next((name for name in scenario.open_fields if name not in _OF_OPEN_GROUND), None)


def plan_along(
    scenario: Scenario, objective: SeparateObjective, positions_m: np.ndarray, altitudes_m: np.ndarray
) -> Plan:
    """Return the plan that flies these feasible positions and altitudes with the best shares and powers."""
    objective.check(scenario)
    gains, peaks = link_gains(scenario, positions_m, altitudes_m), peaks_w(scenario) / scenario.budgets_w
    schedule = objective.allocate(gains, objective.demands(scenario), peaks)
    shares, powers_w = schedule.shares.transpose(0, 2, 1), schedule.powers.T * scenario.budgets_w
    shares = shares if scenario.num_uavs > 1 else shares[0]
    return Plan(scenario, objective.name, positions_m, powers_w, altitudes_m=altitudes_m, shares=shares)


def side_by_side(gains: np.ndarray) -> np.ndarray:
    """Turn gains (U, K, N) into those of all the UAVs' slots in one row, (K, U × N)."""
    return np.ascontiguousarray(np.hstack(list(gains)))


def without_radio(world: World) -> World:
    """Return the world with an array's beams in its gains, and with no limits of transmitters, which the goal has."""
    plain = world._replace(transmitters=None, antennas=None)
    return plain if world.antennas is None else with_belief(plain, _InOwnBeams(world))


class _InOwnBeams:
    """A belief to plan on: a world's gains, each in its node's best beam. The rest is that of the world's radio."""

    def __init__(self, world: World) -> None:
        self._world, self._antennas = world, world.antennas or (1, 1)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._world.radio, name)

    def gains(self, points: np.ndarray) -> np.ndarray:
        """Return the gains (K, P) at the points (P, 3)."""
        return in_own_beams(self._antennas, self.nodes, points, planning_gains(self._world, points))
