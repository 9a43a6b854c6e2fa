"""Change a fleet's paths so that no two UAVs come too close. A UAV that receives less gives way to one that does more.

A UAV first *sidesteps*: it waits, hurries or swerves as little as it can, by the moves and the trellis of polishing.
If that fails, it gives up its route for a *bypass*: any plain flight to its end that meets nobody.
"""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from uavenv.physics.airspace import way_to_end
from uavenv.physics.flight import way_left
from uavenv.physics.prices import Goal
from uavenv.physics.world import World

from ..open_world.barriers import Barriers, best_proposal
from ..open_world.moves import clip_altitudes, cycle_of_moves
from ..open_world.priced_paths import PricedPath, lengths_and_energy
from ..open_world.tour_paths import tour_path
from ..open_world.trellis import Stretch, Trellis, land, push_candidates_out
from ..open_world.world_view import TINY, altitude_bands, with_tightest_end
from .formations import Formation, best_formation, formation_of
from .separation import Separation, Traffic
from .timetables import path_through

# What a sidestep minimises, in units of one position that intrudes by a whole separation.
_CLOSE_CALL = 0.1  # for a position that is too close at all, however little
_STRAYING = 1e-3  # for a slot that the UAV receives, times the square of how far it is moved, in separations
_STRAYING_OFF_DUTY = 1e-5  # likewise for any other slot
_SLACK_WEIGHT = 1e-4  # of the barriers on speed and battery, which keep room for later steps
_MOVE_SIZES = 0.05  # in place of a stage's barrier, on which the moves' smallest sizes depend: these need not be fine

_PATIENCE = 30  # steps in which the intrusion has not fallen by the share below, after which a sidestep is given up
_PROGRESS = 0.03

# The bypasses that are tried, each for the cost of one path.
_MOST_DELAYS = 48
_DELAYS_PER_PLACE = 2  # in a convoy whose UAVs are one separation apart
_DETOURS = 64
_WIDEST_DETOUR = 4  # separations of deviation, times the root of the number of other UAVs


class GivingWay:
    """The ways in which one fleet can keep its separation."""

    def __init__(self, separation: Separation) -> None:
        self.separation, self._fleet = separation, separation.fleet

    def separated(self, goal: Goal, formation: Formation) -> Formation:
        """Return a formation after its UAVs have given way. If slots must be lost, it is the best that was tried."""
        if not self.separation.is_broken(formation.paths):
            return formation
        receivers, prices = formation.receivers, formation.prices
        on_duty = receivers == np.arange(self._fleet.size)[:, None]
        choices = [(paths, self.separation.lost(paths)) for paths in self.choices(formation.paths, on_duty)]
        return best_formation(
            *(formation_of(self._fleet, goal, paths, receivers, prices, lost) for paths, lost in choices)
        )

    def choices(self, paths: np.ndarray, on_duty: np.ndarray) -> list[np.ndarray]:
        """Return paths that lose no slot and keep as many of these routes as is found possible; or else a few tries.

        If all the UAVs cannot keep their routes, then only those that receive do; then only the busiest; then none.
        `on_duty` (U, N) says in which slots each UAV receives.
        """
        busiest_first = np.argsort(-on_duty.sum(axis=1), kind="stable").tolist()
        nearest = self._arranged(paths, on_duty, busiest_first)
        if not self.separation.lost(nearest).any():
            return [nearest]
        if self.separation.lost(self._convoy).any():  # it seems that there is no time for every UAV to pass
            return [nearest, self._convoy, paths]
        for count in sorted({min(on_duty.any(axis=1).sum(), self._fleet.size - 1), 1}, reverse=True):
            fewer = self._arranged(paths, on_duty, busiest_first[:count])
            if not self.separation.lost(fewer).any():
                return [fewer]
        return [self._convoy]

    @cached_property
    def _convoy(self) -> np.ndarray:
        """The paths if every UAV takes a bypass. On a common way they leave one after the other."""
        size, slots = self._fleet.size, self._fleet.slots
        return self._arranged(np.zeros((size, slots + 1, 3)), np.zeros((size, slots), bool), [])

    def _arranged(self, paths: np.ndarray, on_duty: np.ndarray, keeping: list[int]) -> np.ndarray:
        """Fit the UAVs in one at a time, each round those before it. `on_duty` is (U, N).

        Those in `keeping` come first, and try their own routes. Then come the others, with the most hurried first.
        """
        worlds, rng = self._fleet.worlds, np.random.default_rng(0)
        others = [uav for uav in range(len(worlds)) if uav not in keeping]
        order = keeping + sorted(others, key=lambda uav: _spare_slots(worlds[uav]))
        paths, on_duty = paths.copy(), on_duty.copy()
        for rank, uav in enumerate(order):
            world, traffic = worlds[uav], self.separation.traffic(paths, uav, order[:rank])
            if uav in keeping:
                paths[uav] = _sidestep(world, traffic, paths[uav], on_duty[uav], rng)
            else:
                on_duty[uav] = False
                paths[uav] = _bypass(world, traffic, rng)

        # A UAV with the right of way may have more room to give than the one that it holds up.
        for may_leave_route in (False, True):
            for uav in reversed(order):
                world, traffic = worlds[uav], self.separation.traffic(paths, uav)
                paths[uav] = _sidestep(world, traffic, paths[uav], on_duty[uav], rng)
                if may_leave_route and uav in keeping and traffic.along(paths[uav]).any():
                    bypass = _bypass(world, traffic, rng)
                    paths[uav] = paths[uav] if traffic.along(bypass).any() else bypass
        return paths


def _sidestep(
    world: World, traffic: Traffic, wanted: np.ndarray, on_duty: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Return a path near `wanted` that intrudes on the traffic as little as is found. `on_duty` is (N,)."""
    least = traffic.along(wanted).sum()
    craft, whole = world.craft, Stretch(0, world.slots)
    free_end = whole.has_free_end(craft, world.slots)
    if least == 0 or (world.slots < 2 and not free_end):
        return wanted
    no_gains = np.zeros((0, 0))  # the trellis is given its values, and needs no radio
    current = PricedPath(0.0, wanted, np.zeros(0), no_gains, *lengths_and_energy(world, wanted))
    battery_weight = _SLACK_WEIGHT * world.slots if craft.battery < math.inf else 0.0
    barriers = Barriers(_SLACK_WEIGHT, battery_weight, max(craft.battery, current.energy_j))
    straying = np.where(np.append(False, on_duty), _STRAYING, _STRAYING_OFF_DUTY)[:, None] / traffic.distance**2
    moves, bands = cycle_of_moves(craft), altitude_bands(world)

    step = last_progress = 0
    while least > 0 and step - last_progress < _PATIENCE:
        candidates = moves[step % len(moves)](craft, current.path, whole, _MOVE_SIZES, rng)
        clip_altitudes(candidates, 0, *bands)
        if free_end:
            land(world.airspace, craft, candidates[-1])
        near_obstacle = push_candidates_out(world.airspace.walls, candidates, craft.reach)
        depths = traffic.intrusions(0, candidates)
        costs = depths + _CLOSE_CALL * (depths > 0) + straying * ((candidates - wanted[:, None]) ** 2).sum(axis=2)
        trellis = Trellis(whole, candidates, near_obstacle, no_gains, free_end)
        proposal = best_proposal(world, barriers, current, trellis, -costs)
        step += 1
        if proposal is not None:
            path = candidates.reshape(-1, 3)[proposal.picks]
            current = current._replace(path=path, lengths=proposal.lengths, energy_j=proposal.energy_j)
            intrusion = depths.ravel()[proposal.picks].sum()
            if intrusion < (1 - _PROGRESS) * least:
                least, last_progress = intrusion, step
    return current.path


def _bypass(world: World, traffic: Traffic, rng: np.random.Generator) -> np.ndarray:
    """Return the first of the bypasses that is clear of the traffic, or else sidestep the one that intrudes least."""
    tried = []
    # The separation does not apply on the end's own pad, so that comes before the edge of any landing zone.
    worlds = (with_tightest_end(world), world) if world.craft.end_radius else (world,)
    paths = (path_through(own, np.array(each, float)) for own in worlds for each in _bypasses(own, traffic, rng))
    for path in paths:
        tried.append((traffic.along(path).sum(), path))
        if not tried[-1][0]:
            break
    _, path = min(tried, key=lambda each: each[0])
    return _sidestep(world, traffic, path, np.zeros(world.slots, bool), rng)


def _bypasses(world: World, traffic: Traffic, rng: np.random.Generator) -> Iterator[list[tuple[float, ...]]]:
    """Yield the appointments of flights that wait on one pad, hurry to the other and wait there.

    First come direct flights, ever later. Then come flights at random times, by way of a random point.
    """
    craft, slots = world.craft, world.slots
    landing = tour_path(world, np.zeros((0, 3)), np.zeros(0))[-1, :2] if craft.end_radius else np.zeros(2)
    start, end = np.array(world.start), np.append(landing, craft.level)
    spare = _spare_slots(world)
    flying = slots - spare
    slots_per_place = (traffic.distance + 2 * traffic.margin) / max(craft.reach, TINY)
    for delay in np.arange(0, spare + TINY, max(slots_per_place / _DELAYS_PER_PLACE, spare / _MOST_DELAYS)):
        yield [(*start, 0, delay), (*end, delay + flying, slots)]

    widest = _WIDEST_DETOUR * traffic.distance * math.sqrt(traffic.points.shape[1])
    for _ in range(_DETOURS):
        leave, slack = np.sort(rng.uniform(0, spare, 2))
        arrive, progress = flying + slack, rng.random()
        waypoint = start + progress * (end - start) + rng.normal(0, widest * rng.random(), 3)
        passing = leave + progress * (arrive - leave)
        yield [(*start, 0, leave), (*waypoint, passing, passing), (*end, arrive, slots)]


def _spare_slots(world: World) -> float:
    """Return the time that is left over if a UAV flies the shortest way at top speed."""
    way, _ = way_to_end(world.airspace, *world.start[:2])
    return max(world.slots - way_left(way, world.craft.end_radius) / max(world.craft.reach, TINY), 0.0)
