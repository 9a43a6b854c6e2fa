"""A fleet as the planners see it, and a *formation*: its paths, with a receiver for each slot and the best prices."""

from typing import Any, NamedTuple

import numpy as np

from uavenv import Plan, Scenario
from uavenv.model.reception import too_close
from uavenv.model.units import from_world, to_world
from uavenv.physics.objective.shared import SharedObjective
from uavenv.physics.prices import FOR_ONE_SLOT, Goal
from uavenv.physics.transmitters import sinr
from uavenv.physics.world import World

from ..core.beam_choice import in_best_beams
from ..core.receivers import best_receivers
from ..open_world.following import fitted
from ..open_world.tour_paths import tour_path
from ..open_world.world_view import (
    TINY,
    goal_in,
    longest_flight,
    planning_gains,
    planning_world,
    with_slack,
    with_slots,
    with_tightest_end,
)

SOFTNESS = 0.025
"""That of the goal by which the receivers of a plan for outage are chosen: less is more exact, and has more ties."""
COARSE_SLOTS = 160
"""A longer mission is searched in so many slots, which bounds the time, and is then refined."""
NOBODY = -1
"""The receiver of a slot that is lost to the separation."""
_LOST = 1e-15  # multiplies such a slot's gains: too little to be given power, yet not 0, which has no price


class Fleet(NamedTuple):
    """The worlds of U UAVs that share their nodes."""

    worlds: tuple[World, ...]
    origins: np.ndarray  # (U, 3): where each world's origin, on the ground below its end, lies on the map
    models: tuple[int, ...]  # for each UAV, the first one that is like it in every setting

    @property
    def size(self) -> int:
        """The number of UAVs."""
        return len(self.worlds)

    @property
    def slots(self) -> int:
        """The number of slots."""
        return self.worlds[0].slots

    @property
    def lowest(self) -> int:
        """The UAV that may fly lowest. Its shadows hold at every UAV's altitudes, and its obstacles include theirs."""
        return min(range(self.size), key=lambda uav: self.worlds[uav].craft.low)

    @property
    def starts(self) -> np.ndarray:
        """Each UAV's start on the map, (U, 3)."""
        return self.origins + [world.start for world in self.worlds]

    @property
    def speeds(self) -> np.ndarray:
        """The highest speed that each UAV's battery lets it hold all the time, (U,), in metres a slot."""
        return np.array([max(longest_flight(world) / self.slots, TINY) for world in self.worlds])

    @property
    def end_radii(self) -> np.ndarray:
        """How far short of its end each UAV may stop, (U,)."""
        return np.array([world.craft.end_radius for world in self.worlds])

    @property
    def has_choice(self) -> bool:
        """Whether there is any position to choose: one between the start and the end, or a free end."""
        return self.slots > 1 or bool(self.end_radii.any())

    def first(self, count: int) -> "Fleet":
        """Return the fleet of the first so many UAVs."""
        return Fleet(self.worlds[:count], self.origins[:count], self.models[:count])

    def with_slots(self, slots: int) -> "Fleet":
        """Return the fleet on the same mission, cut into another number of slots."""
        return self._replace(worlds=tuple(with_slots(world, slots) for world in self.worlds))

    def with_slack(self, share: float) -> "Fleet":
        """Return the fleet with this share of every UAV's speed and battery held back."""
        return self._replace(worlds=tuple(with_slack(world, share) for world in self.worlds))


class Formation(NamedTuple):
    """Feasible paths for a whole fleet, with the UAV at which each slot is heard."""

    value: float  # of the goal, with the best powers; higher is better
    paths: np.ndarray  # (U, N + 1, 3)
    receivers: np.ndarray  # (N,)
    prices: np.ndarray  # (K,)
    gains: np.ndarray  # (K, N) at each slot's receiver


class Solution(NamedTuple):
    """All that a plan needs, and what it achieves."""

    merit: float  # the plan's value times its objective's sign, so that higher is better
    paths: np.ndarray  # (U, N + 1, 3)
    receivers: np.ndarray  # (N,)
    powers: np.ndarray  # (K, N), in multiples of the budgets


def fleet_of(scenario: Scenario) -> Fleet:
    """Return a scenario's UAVs in their `planning_world`s."""
    uavs = scenario.each_uav
    models = tuple(uavs.index(own) for own in uavs)
    worlds = {model: planning_world(uavs[model]) for model in set(models)}
    origins = np.array([[*own.end_m, 0.0] for own in uavs])
    return Fleet(tuple(worlds[model] for model in models), origins, models)


def straight_path(world: World) -> np.ndarray:
    """Return the shortest way to the end, at constant speed: what a UAV flies that has nothing else to do."""
    return tour_path(with_tightest_end(world), np.zeros((0, 3)), np.zeros(0))


def formation_of(
    fleet: Fleet,
    goal: Goal,
    paths: np.ndarray,
    receivers: np.ndarray | None = None,
    guess: np.ndarray | None = None,
    lost: np.ndarray | None = None,
) -> Formation:
    """Choose each slot's receiver along these paths, and solve for the prices.

    The choice is improved from `receivers`, or else from the UAV that is best at the first prices. `guess` is at those
    prices, and `lost` (N,) marks the slots that nobody hears.
    """
    slots = np.arange(fleet.slots)
    lost = np.zeros(fleet.slots, bool) if lost is None else lost
    at_one_antenna = np.array(
        [planning_gains(world, path[1:]) for world, path in zip(fleet.worlds, paths, strict=True)]
    )
    at_one_antenna[:, :, lost] *= _LOST
    each = at_one_antenna.copy()
    offers: list[tuple[np.ndarray, np.ndarray]] = []  # every choice of receivers that was offered, with its gains

    def choose_beams(where: np.ndarray, prices: np.ndarray) -> None:
        """Give `each` UAV the gains of its best beams at these prices, in the slots that `where` (U, N) marks."""
        for world, path, plain, gains, marked in zip(fleet.worlds, paths, at_one_antenna, each, where, strict=True):
            if world.antennas is not None and marked.any():
                gains[:, marked] = in_best_beams(world, path[1:][marked], plain.compress(marked, axis=1), goal, prices)

    def offer(prices: np.ndarray, chosen: np.ndarray | None = None) -> np.ndarray:
        """Return the gains at the `chosen` receivers, or else at those that are best at these prices."""
        if chosen is None:
            chosen = np.argmax([goal.slot_values(gains, prices) for gains in each], axis=0)
        if offers:  # choosing beams takes most of the time, so from now on only a slot's best UAV chooses again
            choose_beams(chosen == np.arange(fleet.size)[:, None], prices)
        offers.append((chosen, np.ascontiguousarray(each[chosen, :, slots].T)))
        return offers[-1][1]

    if guess is None:
        guess = goal.first_prices(at_one_antenna.max(axis=0))
    choose_beams(np.ones((fleet.size, fleet.slots), bool), guess)
    first_gains = offer(guess, None if receivers is None else receivers.clip(0))
    value, prices, gains = best_receivers(offer, goal, FOR_ONE_SLOT, first_gains, guess)

    # Each slot's gains come from one of the offers, which tells its receiver. Among equals, the earliest stands.
    found = np.full(fleet.slots, NOBODY)
    for chosen, offered in reversed(offers):
        found = np.where((offered == gains).all(axis=0) & ~lost, chosen, found)
    return Formation(value, paths, found, prices, gains)


def fitted_formation(fleet: Fleet, goal: Goal, paths: np.ndarray, receivers: np.ndarray) -> Formation:
    """Return the formation that follows these paths and receivers, which may be in other slots."""
    same_time = ((np.arange(fleet.slots) + 0.5) * len(receivers) / fleet.slots).astype(int)
    return formation_of(fleet, goal, np.array(list(map(fitted, fleet.worlds, paths))), receivers[same_time])


def best_formation(*formations: Formation) -> Formation:
    """Return the formation with the highest value; in a tie, the first."""
    return max(formations, key=lambda formation: formation.value)


def solution_of(fleet: Fleet, objective: SharedObjective, formation: Formation, start: Any = None) -> Solution:
    """Give a formation the best powers for the objective, perhaps from a `start` that it has finished with."""
    world = fleet.worlds[0]
    powers = objective.allocate(formation.gains, world.threshold, world.transmitters, start)
    powers = powers * (formation.receivers != NOBODY)
    value = objective.score(sinr(formation.gains, powers, world.transmitters), world.threshold)
    return Solution(objective.sign * value, formation.paths, formation.receivers, powers)


def best_solution(*solutions: Solution) -> Solution:
    """Return the solution with the highest merit; in a tie, the first."""
    return max(solutions, key=lambda solution: solution.merit)


def flights_on_map(scenario: Scenario, paths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the positions (U, N + 1, 2) and the altitudes (U, N + 1) of a plan with these paths."""
    positions, altitudes = zip(*map(from_world, scenario.each_uav, paths), strict=True)
    return np.array(positions), np.array(altitudes)


def as_plan(scenario: Scenario, objective: SharedObjective, solution: Solution) -> Plan:
    """Return a solution as a plan, in the user's units."""
    positions, altitudes = flights_on_map(scenario, solution.paths)
    return Plan(scenario, objective.name, positions, solution.powers.T * scenario.budgets_w, altitudes_m=altitudes)


def paths_of(scenario: Scenario, positions_m: np.ndarray, altitudes_m: np.ndarray) -> np.ndarray:
    """Return the paths of a plan with these positions (U, N + 1, 2) and altitudes (U, N + 1)."""
    return np.array(list(map(to_world, scenario.each_uav, positions_m, altitudes_m)))


def last_part(scenario: Scenario, earlier: Plan) -> np.ndarray:
    """Return the part of an earlier plan's paths that falls in this mission's time."""
    if earlier.scenario.num_uavs != scenario.num_uavs:
        raise ValueError(
            f"warm_start is a plan with uavs = {earlier.scenario.num_uavs}, and the scenario has "
            f"{scenario.num_uavs}: give a plan for as many, or none"
        )
    slots = max(round(scenario.duration_s / earlier.scenario.slot_s), 1)
    by_uav = earlier.positions_m.reshape(scenario.num_uavs, -1, 2), earlier.altitudes_m.reshape(scenario.num_uavs, -1)
    return paths_of(scenario, *by_uav)[:, -slots - 1 :]


def plan_along(
    scenario: Scenario, objective: SharedObjective, positions_m: np.ndarray, altitudes_m: np.ndarray
) -> Plan:
    """Return the plan that flies these feasible positions and altitudes, with the best receivers and powers."""
    fleet, lost = fleet_of(scenario), too_close(scenario, positions_m, altitudes_m)
    goal = goal_in(fleet.worlds[0], objective, SOFTNESS)
    formation = formation_of(fleet, goal, paths_of(scenario, positions_m, altitudes_m), lost=lost)
    powers_w = solution_of(fleet, objective, formation).powers.T * scenario.budgets_w
    return Plan(scenario, objective.name, positions_m, powers_w, altitudes_m=altitudes_m)
