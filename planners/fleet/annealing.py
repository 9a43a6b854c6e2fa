"""Improve a schedule by simulated annealing, judged by the true value of the paths that follow it.

Each slot is taken to be heard at the UAV on duty, so a trial costs about the same in a fleet of any size.
"""

from typing import NamedTuple

import numpy as np

from uavenv.physics.prices import FOR_RANKING, Goal, solve_prices

from ..open_world.beams import heard_gains, priced_gains
from .formations import Fleet
from .perturbing import DRAWS, perturbed
from .posts import Posts
from .shifts import UAV, Dispatcher, X, Z, receivers_of

# The usual loss that annealing accepts at first, in units of ln gain. More leaves a local optimum more often, and
# settles later.
_FIRST_TEMPERATURE = 0.003
_MOVE_CHANCE = 0.3  # that a trial moves one post a little, and makes no other change
_LARGEST_MOVE, _MOVE_RANGE = 0.5, 10  # altitudes; and by how many times a move may be smaller, evenly in its logarithm
_RELAXED_POST_CHANCE = 0.6  # that a new post is one of the relaxed problem's


class Judged(NamedTuple):
    """A schedule with its value, and the prices and the gains (K, N) that give it."""

    value: float
    schedule: np.ndarray
    prices: np.ndarray
    gains: np.ndarray


class Annealer:
    """The search among one fleet's schedules."""

    def __init__(self, fleet: Fleet, goal: Goal, posts: Posts, rng: np.random.Generator) -> None:
        self.dispatcher = Dispatcher(fleet)
        self._fleet, self._goal, self._posts, self._rng = fleet, goal, posts, rng
        self._listener = fleet.worlds[fleet.lowest]  # whose world gives the gains at every UAV's positions
        self._offsets = fleet.origins - fleet.origins[fleet.lowest]

    def judged(self, schedule: np.ndarray) -> Judged:
        """Value a schedule with its best powers."""
        value, prices, gains = priced_gains(self._listener, self._heard_at(schedule), self._goal, FOR_RANKING)
        return Judged(value, schedule, prices, gains)

    def annealed(self, start: Judged, trials: int) -> Judged:
        """Return the best schedule met in so many trials, over which the temperature falls evenly to 0."""
        best = current = start
        hottest = _FIRST_TEMPERATURE * self._goal.log_gain_worth(start.gains, start.prices)
        for temperature in np.linspace(hottest, 0.0, trials).tolist():
            schedule = self._perturbed(current.schedule)
            if np.array_equal(schedule, current.schedule):
                continue
            least = current.value - temperature * self._rng.exponential()  # the Metropolis rule
            gains = heard_gains(self._listener, self._heard_at(schedule), self._goal, current.prices)
            ceiling, _ = self._goal.dual(gains, current.prices)  # at any prices, and far quicker than solving
            if ceiling <= least:
                continue
            value, prices, _, _ = solve_prices(gains, self._goal, current.prices, FOR_RANKING)
            if value > least:
                current = Judged(value, schedule, prices, gains)
                best = current if value > best.value else best
        return best

    def _heard_at(self, schedule: np.ndarray) -> np.ndarray:
        """Return where the UAV on duty is in each slot, (N, 3), in the listener's world."""
        receivers = receivers_of(schedule)
        return self.dispatcher.paths(schedule)[receivers, np.arange(1, len(receivers) + 1)] + self._offsets[receivers]

    def _perturbed(self, schedule: np.ndarray) -> np.ndarray:
        """Return the schedule with one post moved a little, or after one of the changes of `perturbed`."""
        rng = self._rng
        if rng.random() > _MOVE_CHANCE:
            posts = self._posts.relaxed if rng.random() < _RELAXED_POST_CHANCE else self._posts.sampled
            return perturbed(schedule, posts, self._fleet.size, rng.random(DRAWS))
        moved = schedule.copy()
        shift = moved[int(len(moved) * rng.random())]
        craft = self._fleet.worlds[int(shift[UAV])].craft
        shift[X:] += rng.normal(0, _LARGEST_MOVE * craft.level * _MOVE_RANGE ** -rng.random(), 3)
        shift[Z] = min(max(shift[Z], craft.low), craft.high)
        return moved
