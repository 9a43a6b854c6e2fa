"""Find good schedules: deal the relaxed problem's points to the UAVs, and improve that by simulated annealing.

A schedule is judged with each slot heard at the UAV on duty, so a trial costs about the same in a fleet of any size.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from uavenv.physics.goals import Goal
from uavenv.physics.prices import FOR_RANKING, dual, solve_prices, worth_of

from ..core.tour_search import ranked_tours
from ..open_world.beams import heard_gains, priced_gains
from ..open_world.priced_paths import log_gain_worth
from ..open_world.sampled_hovering import best_hovering, group_points, sample_points
from ..open_world.world_view import planning_gains
from .formations import Fleet
from .shifts import Dispatcher, Schedule, Shift, receivers_of

_HOVERING_ROUNDS = 3  # of refining the relaxed problem's points: few, as annealing and polishing move them anyway
_SAME_POST = 0.3  # lowest altitudes: points this near each other make one post
_RANKED_TOURS = 30  # over subsets of those posts, each of which is dealt in turns
_TERRITORY_DEALS = 4  # so many of the best subsets are also dealt by territory, which takes longer
_SAMPLED_PARTS = 5  # a new post that is not one of the relaxed problem's is among the best one in so many of a sample
_RELAXED_POST_CHANCE = 0.6

# The usual loss that annealing accepts at first, as a share of what a unit of ln gain is worth. More leaves a local
# optimum more often, and settles later.
_FIRST_TEMPERATURE = 0.006
# The sizes of perturbations are drawn evenly in their logarithm, between the largest and so many times less.
_POST_MOVE, _POST_MOVE_RANGE = 0.5, 10  # altitudes
_NOISE_SLOTS = 0.02  # of the mission: noise on each UAV's inconvenience, so that the handiest does not always win


class Posts(NamedTuple):
    """Where a fleet might hover, on the map."""

    relaxed: np.ndarray  # (V, 3): the best points in reach of some UAV, if flying took no time
    shares: np.ndarray  # (V,) of the time at each
    sampled: np.ndarray  # (P, 3): other good points


class Judged(NamedTuple):
    """A schedule, with its value and its prices."""

    value: float
    schedule: Schedule
    prices: np.ndarray
    gains: np.ndarray


def posts_for(fleet: Fleet, rng: np.random.Generator) -> Posts:
    """Solve the relaxed problem among the points that the UAVs can reach."""
    world, origin = fleet.worlds[fleet.lowest], fleet.origins[fleet.lowest]
    models = sorted(set(fleet.models))
    samples = [sample_points(fleet.worlds[uav], rng, True, 1 / len(models)) + fleet.origins[uav] for uav in models]
    sampled = np.vstack(samples) - origin
    hovering = best_hovering(world, sampled, rng, _HOVERING_ROUNDS)
    points, shares = group_points(hovering, _SAME_POST * world.craft.low)
    best_first = np.argsort(-worth_of(planning_gains(world, sampled), hovering.prices))
    return Posts(points + origin, shares, sampled[best_first[: len(sampled) // _SAMPLED_PARTS + 1]] + origin)


class Annealer:
    """The search among one fleet's schedules."""

    def __init__(self, fleet: Fleet, goal: Goal, posts: Posts, rng: np.random.Generator) -> None:
        self.dispatcher = Dispatcher(fleet)
        self._fleet, self._goal, self._posts, self._rng = fleet, goal, posts, rng
        self._listener = fleet.worlds[fleet.lowest]  # whose world gives the gains at every UAV's positions
        self._offsets = fleet.origins - fleet.origins[fleet.lowest]
        # One that is listed twice is tried twice as often.
        self._perturbations: tuple[Callable[[Schedule], None], ...] = (
            *(self._trade_slots,) * 3,
            *(self._move_post, self._reorder, self._add) * 2,
            self._hand_over,
            self._swap_remaining_duties,
            self._reverse,
            self._swap_posts,
            self._remove,
        )

    def judged(self, schedule: Schedule, guess: np.ndarray | None = None) -> Judged:
        """Value a schedule with its best powers."""
        schedule = [shift for shift in schedule if shift.slots]
        value, prices, gains = priced_gains(self._listener, self._heard_at(schedule), self._goal, FOR_RANKING, guess)
        return Judged(value, schedule, prices, gains)

    def dealt(self) -> list[Judged]:
        """Return first schedules over subsets of the relaxed problem's points, the best first."""
        found: list[Judged] = []

        def judge(posts: np.ndarray, shares: np.ndarray) -> tuple[float, np.ndarray]:
            if not len(posts):
                return -math.inf, posts
            found.append(self.judged(self.dispatcher.in_turns(posts, shares), found[-1].prices if found else None))
            return found[-1].value, posts

        ends = np.array([self._listener.start[:2], [0.0, 0.0]]) + self._fleet.origins[self._fleet.lowest, :2]
        tours = ranked_tours(judge, self._posts.relaxed, self._posts.shares, ends, _RANKED_TOURS)
        subsets = [(tour.stops, tour.shares) for tour in tours[:_TERRITORY_DEALS] if len(tour.stops)]
        for posts, shares in [(self._posts.relaxed, self._posts.shares), *subsets]:
            found.append(self.judged(self.dispatcher.by_territory(posts, shares), found[-1].prices))
        return sorted(found, key=lambda each: -each.value)

    def annealed(self, start: Judged, trials: int, heat: float = 1.0) -> Judged:
        """Return the best schedule met in so many trials. `heat` scales the temperature, which falls evenly to 0."""
        best = current = start
        hottest = heat * _FIRST_TEMPERATURE * log_gain_worth(self._goal, start.gains, start.prices)
        for temperature in np.linspace(hottest, 0.0, trials).tolist():
            schedule = current.schedule.copy()
            self._perturbations[self._below(len(self._perturbations))](schedule)
            schedule = [shift for shift in schedule if shift.slots]
            if schedule == current.schedule:
                continue
            least = current.value - temperature * self._rng.exponential()  # the Metropolis rule
            gains = heard_gains(self._listener, self._heard_at(schedule), self._goal, current.prices)
            ceiling, _ = dual(gains, self._goal, current.prices)  # at any prices, and far quicker than solving
            if ceiling <= least:
                continue
            value, prices, _, _ = solve_prices(gains, self._goal, current.prices, FOR_RANKING)
            if value > least:
                current = Judged(value, schedule, prices, gains)
                best = current if value > best.value else best
        return best

    def _heard_at(self, schedule: Schedule) -> np.ndarray:
        """Return where the UAV on duty is in each slot, (N, 3), in the listener's world."""
        receivers = receivers_of(schedule)
        return self.dispatcher.paths(schedule)[receivers, np.arange(1, len(receivers) + 1)] + self._offsets[receivers]

    # Each perturbation changes a schedule in place, and keeps the sum of its slots.

    def _trade_slots(self, schedule: Schedule) -> None:
        """Lengthen one shift at the expense of another."""
        taker = self._below(len(schedule))
        slots = self._take_slots(schedule)
        schedule[taker] = schedule[taker]._replace(slots=schedule[taker].slots + slots)

    def _move_post(self, schedule: Schedule) -> None:
        """Move one post a little."""
        place = self._below(len(schedule))
        craft = self._fleet.worlds[schedule[place].uav].craft
        size = _POST_MOVE * craft.level * _POST_MOVE_RANGE ** -self._rng.random()
        x, y, z = (self._rng.normal(0, size, 3) + schedule[place].post).tolist()
        schedule[place] = schedule[place]._replace(post=(x, y, min(max(z, craft.low), craft.high)))

    def _reorder(self, schedule: Schedule) -> None:
        """Move a shift to another time, and to a UAV that it suits then."""
        self._insert(schedule, schedule.pop(self._below(len(schedule))))

    def _add(self, schedule: Schedule) -> None:
        """Add a shift at a new post, with slots taken from another."""
        points = self._posts.relaxed if self._rng.random() < _RELAXED_POST_CHANCE else self._posts.sampled
        self._insert(schedule, Shift(0, tuple(points[self._below(len(points))].tolist()), self._take_slots(schedule)))

    def _hand_over(self, schedule: Schedule) -> None:
        """Give one shift to any UAV."""
        place = self._below(len(schedule))
        schedule[place] = schedule[place]._replace(uav=self._below(self._fleet.size))

    def _swap_remaining_duties(self, schedule: Schedule) -> None:
        """Let two UAVs swap all their shifts from some time on."""
        first = self._below(len(schedule))
        one = schedule[first].uav
        other = (one + 1 + self._below(self._fleet.size - 1)) % self._fleet.size
        swapped = {one: other, other: one}
        schedule[first:] = [shift._replace(uav=swapped.get(shift.uav, shift.uav)) for shift in schedule[first:]]

    def _reverse(self, schedule: Schedule) -> None:
        """Take a run of shifts in the opposite order."""
        first, last = sorted((self._below(len(schedule)), self._below(len(schedule))))
        schedule[first : last + 1] = schedule[first : last + 1][::-1]

    def _swap_posts(self, schedule: Schedule) -> None:
        """Let two shifts swap their posts and their lengths, but not their UAVs."""
        first, second = self._below(len(schedule)), self._below(len(schedule))
        one, other = schedule[first], schedule[second]
        schedule[first], schedule[second] = other._replace(uav=one.uav), one._replace(uav=other.uav)

    def _remove(self, schedule: Schedule) -> None:
        """Give up a shift. Its slots go to the one with the nearest post, which hears the most alike."""
        if len(schedule) > 1:
            removed = schedule.pop(self._below(len(schedule)))
            heir = min(range(len(schedule)), key=lambda place: math.dist(schedule[place].post, removed.post))
            schedule[heir] = schedule[heir]._replace(slots=schedule[heir].slots + removed.slots)

    def _take_slots(self, schedule: Schedule) -> int:
        """Shorten one shift, by anything from one slot to all of it, and return by how many slots."""
        giver = self._below(len(schedule))
        slots = int((schedule[giver].slots + 1) ** self._rng.random())
        schedule[giver] = schedule[giver]._replace(slots=schedule[giver].slots - slots)
        return slots

    def _insert(self, schedule: Schedule, shift: Shift) -> None:
        """Put a shift in at any time, for about the UAV that it suits best."""
        place = self._below(len(schedule) + 1)
        before, after = schedule[:place], schedule[place:]
        costs = self.dispatcher.inconvenience(before, shift, after, sum(other.slots for other in after))
        noise = _NOISE_SLOTS * self._fleet.slots * self._rng.random(self._fleet.size)
        schedule.insert(place, shift._replace(uav=int((noise + costs).argmin())))

    def _below(self, count: int) -> int:
        """Draw a whole number from 0 to `count` − 1. This is several times as quick as the generator's own way."""
        return int(count * self._rng.random())
