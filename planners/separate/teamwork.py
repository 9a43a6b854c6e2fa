"""Polish the paths of a mission: a fleet's UAVs in turn, each while the others stay where they are.

A node can send to only one UAV at a time. So while paths are polished, each node's slot is *reserved* for one UAV. The
links that are worth most are matched first, one for each UAV, and every other node goes to the UAV that hears it best.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from uavenv.physics.prices import FOR_ONE_SLOT, solve_prices
from uavenv.physics.turns import TakingTurns, link_values
from uavenv.support.compiling import array_method, kernel
from uavenv.support.linear import Curvature

from ..fleet.separation import Separation
from ..open_world.polish import Company, Stage, run_stage
from ..open_world.priced_paths import PricedPath, lengths_and_energy
from .harvest import Harvest, side_by_side


class Flights(NamedTuple):
    """Feasible paths for all the UAVs, with their value under a goal, and its prices."""

    value: float
    paths: np.ndarray
    prices: np.ndarray


class OneOfFleet(NamedTuple):
    """A `Goal` for one UAV's slots: the fleet's own goal, with the other UAVs' gains as they are."""

    whole: TakingTurns
    reserved: np.ndarray  # (K, N) 1.0 where the node's slot is this UAV's
    others: np.ndarray  # (K, M) the gains of the other UAVs' slots, and 0 where those are not reserved for them

    @property
    def transmitters(self) -> None:
        """None, as the fleet's goal has."""

    def first_prices(self, gains: np.ndarray) -> np.ndarray:
        return self.whole.first_prices(_of_the_fleet(gains, self.reserved, self.others))

    @array_method
    def dual(self, gains: np.ndarray, prices: np.ndarray) -> tuple[float, np.ndarray]:
        return self.whole.dual(_of_the_fleet(gains, self.reserved, self.others), prices)

    @array_method
    def derivatives(self, gains: np.ndarray, prices: np.ndarray, terms: np.ndarray) -> tuple[np.ndarray, Curvature]:
        return self.whole.derivatives(gains, prices, terms)  # which has all that it needs in the terms

    def slot_values(self, gains: np.ndarray, prices: np.ndarray, first: int = 0, each: int = 1) -> np.ndarray:
        slots = (first + np.arange(gains.shape[1]) // each).clip(0)
        return self.whole.slot_values(gains * self.reserved.take(slots, axis=1), prices)

    def log_gain_worth(self, gains: np.ndarray, prices: np.ndarray) -> float:
        return self.whole.log_gain_worth(_of_the_fleet(gains, self.reserved, self.others), prices) / self.whole.uavs


def valued(harvest: Harvest, goal: TakingTurns, paths: np.ndarray, guess: np.ndarray | None = None) -> Flights:
    """Return the flights along these paths. A `guess` at their prices saves time."""
    gains = harvest.gains(paths)
    heard = side_by_side(gains * _reserved(gains, goal, None))
    prices = goal.first_prices(heard) if guess is None else guess
    value, prices, _, _ = solve_prices(heard, goal, prices, FOR_ONE_SLOT)
    if len(paths) > 1:
        heard = side_by_side(gains * _reserved(gains, goal, prices))
        value, prices, _, _ = solve_prices(heard, goal, prices, FOR_ONE_SLOT)
    return Flights(value, paths, prices)


def polished(
    harvest: Harvest,
    goal: TakingTurns,
    start: Flights,
    stages: Sequence[Stage],
    rng: np.random.Generator,
    separation: Separation | None = None,
) -> Flights:
    """Run the stages in turn, and return the best of `start` and their final flights.

    With a `separation`, no UAV moves too close to another, so no more slots are lost than in `start`.
    """
    best = current = start
    for stage in stages if harvest.fleet.has_choice else ():
        paths, gains, prices = current.paths.copy(), harvest.gains(current.paths), current.prices
        reserved = _reserved(gains, goal, prices)
        for uav, world in enumerate(harvest.fleet.worlds):
            own_goal: TakingTurns | OneOfFleet = goal
            company = None
            if len(paths) > 1:
                own_goal = OneOfFleet(goal, reserved[uav], side_by_side(np.delete(gains * reserved, uav, axis=0)))
            if separation is not None:
                company = Company(np.ones(world.slots, bool), separation.traffic(paths, uav).too_close)
            value, prices, _, _ = solve_prices(gains[uav], own_goal, prices, FOR_ONE_SLOT)
            own = PricedPath(value, paths[uav], prices, gains[uav], *lengths_and_energy(world, paths[uav]))
            own = run_stage(world, own_goal, own, stage, rng, company=company)
            paths[uav], gains[uav], prices = own.path, own.gains, own.prices
        current = Flights(own.value, paths, prices)
        best = current if current.value > best.value else best
    return best


def _reserved(gains: np.ndarray, goal: TakingTurns, prices: np.ndarray | None) -> np.ndarray:
    """Return 1.0 for the UAV that each node's slot is reserved for, and 0.0 for the others, (U, K, N).

    Without prices, a link is taken to be worth its gain.
    """
    uavs, count, slots = gains.shape
    if uavs == 1:
        return np.ones(gains.shape)
    worths = gains.copy() if prices is None else np.array([link_values(own, prices, goal.peaks)[0] for own in gains])
    holders, every_slot = gains.argmax(axis=0), np.arange(slots)
    for _ in range(min(uavs, count)):
        uav, node = np.divmod(worths.reshape(-1, slots).argmax(axis=0), count)
        holders[node, every_slot] = uav
        worths[uav, :, every_slot] = worths[:, node, every_slot] = -np.inf
    return (holders == np.arange(uavs)[:, None, None]).astype(float)


@kernel
def _of_the_fleet(gains: np.ndarray, reserved: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Return one UAV's gains where the slots are reserved for it, and after them the others'."""
    count, slots = gains.shape
    joined = np.empty((count, slots + others.shape[1]))
    for k in range(count):
        for n in range(slots):
            joined[k, n] = gains[k, n] * reserved[k, n]
        for n in range(others.shape[1]):
            joined[k, slots + n] = others[k, n]
    return joined
