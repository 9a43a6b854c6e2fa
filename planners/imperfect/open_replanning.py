"""`replan` in an open world, with the map or without its shadows."""

import math

import numpy as np

from uavenv import Observation3D, Scenario, read_observation_3d
from uavenv.physics.impairments import PHASE_MARGIN, draw_fading, scattered_share
from uavenv.physics.objective import Objective
from uavenv.physics.power import beamform, power_actions
from uavenv.physics.prices import FOR_ONE_SLOT, RATE_GOAL, Goal, soft_outage, value_and_prices
from uavenv.physics.world import World, gains_in
from uavenv.simulation.controls import MARGIN_RANGE, POINT_RANGE, price_entries
from uavenv.simulation.observation import OBSERVED_AIM

from ..open_world.multistart import best_path, refined
from ..open_world.polish import Stage
from ..open_world.sampled_hovering import pushed_out
from ..open_world.world_view import believing, heard, planning_world
from .robust import private_rng
from .shadow_belief import Horizons

_RESOLVES, _SEARCHES = 32, 4  # in a mission: of the path, and of the tour too
_EN_ROUTE = (Stage(0.01, 18),)
_FIRST_EFFORT, _LATER_EFFORT = 0.06, 0.02
_SAMPLES = 384  # slots, over the rest of the mission
_PATH_CORNER, _PRICE_CORNER = 0.1, 0.03  # of `soft_outage`
_PRICE_MARGIN = 2 * PHASE_MARGIN / MARGIN_RANGE - 1
_TRACE = 1e-9  # in place of no energy


class OpenReplan:
    def __init__(self, scenario: Scenario, objective: Objective, mapless: bool) -> None:
        self._scenario, self._objective = scenario, objective
        self._mapless = mapless and bool(scenario.buildings) and scenario.blockage_loss_db > 0
        self._world = planning_world(scenario.replace(blockage_loss_db=0) if mapless else scenario)
        self._target = (
            OBSERVED_AIM * self._world.threshold * math.exp(PHASE_MARGIN * math.radians(scenario.phase_error_deg) ** 2)
        )
        self._target *= 1 + 0.1 * scenario.location_error_m * scenario.reach_m / scenario.altitude_m**2
        # Where it cannot tell which links the next move will block, the nodes must beamform for themselves.
        blind = scenario.buildings and scenario.blockage_loss_db and (mapless or scenario.location_error_m)
        self.control, self._foreseen = "prices" if blind else "full", self._world.radio._replace(caution=0.0)
        rng, shape = private_rng(), (scenario.num_nodes, _SAMPLES + scenario.slots)
        self._fading, self._draws = draw_fading(rng, scattered_share(scenario.rician_k_db), shape), rng.random(shape)
        self._begin()
        world = believing(self._world, self._belief or self._world.radio)._replace(threshold=self._target)
        self._first_path = best_path(world, objective, rng, _FIRST_EFFORT if mapless else 0.3).path

    def _begin(self) -> None:
        craft, self._rng = self._world.craft, private_rng()
        self._belief = Horizons(self._scenario, self._world.radio, craft.low, craft.high) if self._mapless else None

    def __call__(self, observation: np.ndarray) -> np.ndarray:
        seen, slots, unit = read_observation_3d(observation), self._world.slots, self._scenario.altitude_m
        level = seen.level
        if len(level.gains) != self._scenario.num_nodes or not 1 <= level.slots_left <= slots:
            raise ValueError("observation is not one from a mission in progress on this policy's scenario")
        if (slot := slots - int(level.slots_left)) == 0:
            self._begin()
            self._path = self._first_path.copy()
        here = np.array([[*(-unit * level.end), unit * seen.altitude]])
        pushed_out(self._world.airspace.walls, here, 1.0)  # the observation is rounded
        if self._belief:
            self._belief.observe(here[0], level.gains < seen.open_gains * 10 ** (-self._scenario.blockage_loss_db / 20))
        even = np.maximum(level.energy / level.slots_left, _TRACE)
        rest = self._rest(seen, here[0], even)
        if slot % math.ceil(slots / _RESOLVES) == 0:
            found = refined(rest, self._goal(_PATH_CORNER), self._path[slot:], _EN_ROUTE, self._rng)
            if self._belief and slot and slot % math.ceil(slots / _SEARCHES) == 0:
                other = best_path(rest, self._objective, self._rng, _LATER_EFFORT).path
                found = max(
                    found,
                    refined(rest, self._goal(_PATH_CORNER), other, _EN_ROUTE, self._rng),
                    key=lambda entry: entry.value,
                )
            self._path[slot:] = found.path

        prices, there = self._prices(rest, self._path[slot + 1 :]), self._path[slot + 1]
        if self.control == "prices":
            overall, entries = price_entries(-np.log(len(prices) * prices)[None], prices[None], True)
            point = ((there - here[0])[:2] / unit - level.nodes.mean(axis=0)) / (POINT_RANGE * level.span)
            altitude = 2 * (there[2] - rest.craft.low) / max(rest.craft.high - rest.craft.low, 1e-30) - 1
            return np.array([*point, altitude, *overall, _PRICE_MARGIN, *entries[0]], np.float32).clip(-1, 1)
        before, after = gains_in(self._foreseen, np.array([here[0], there])).T
        powers, target = np.zeros(len(even)), self._target * self._objective.is_outage
        beamform(level.gains * after / before, even / prices, level.energy, int(level.slots_left), target, powers)
        limits = np.array([1, 1, 0]) * self._scenario.reach_m + np.array([0, 0, rest.craft.climb])
        action = np.pad(((there - here[0]) / limits.clip(1e-30)).clip(-1, 1), (0, len(even))).astype(np.float32)
        power_actions(powers, level.energy, int(level.slots_left), action[3:])
        return action

    def _goal(self, corner: float) -> Goal:
        return soft_outage(self._target, corner) if self._objective.is_outage else RATE_GOAL

    def _rest(self, seen: Observation3D, here: np.ndarray, even: np.ndarray) -> World:
        """The mission from here on, with each node's even spending as its budget."""
        world, craft = self._world, self._world.craft
        if self._belief:
            self._belief.strength = even
        radio = self._belief or world.radio._replace(nodes=world.radio.nodes + np.outer(np.log(even), [0, 0, 0, 1]))
        craft = craft._replace(battery=craft.battery * float(seen.battery))
        x, y, z = here.tolist()
        start, slots = (x, y, min(max(z, craft.low), craft.high)), int(seen.level.slots_left)
        return believing(world, radio)._replace(craft=craft, start=start, slots=slots, threshold=self._target)

    def _prices(self, rest: World, points: np.ndarray) -> np.ndarray:
        """At which the energy left lasts the path left, under sampled shadows and fading."""
        points = np.tile(points, (math.ceil(_SAMPLES / len(points)), 1))
        gains = self._belief.gains(points, self._draws[:, : len(points)]) if self._belief else heard(rest, points)
        return value_and_prices(gains * self._fading[:, : len(points)], self._goal(_PRICE_CORNER), FOR_ONE_SLOT)[1]
