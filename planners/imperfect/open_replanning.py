"""The method `replan` in an open world, with the map or without its shadows.

The loop is that of `replanning.py`, with polishing in place of Newton's method. It does not locate the nodes, and its
margin for outage is fixed in advance. Without the map, it plans on a belief about the shadows, which it learns in
flight. Units are those of `uavenv.physics.world`, but an observation's lengths are in altitudes.
"""

import math

import numpy as np

from uavenv import Observation, Scenario, read_observation_3d
from uavenv.physics.goals import MeanReward
from uavenv.physics.impairments import PHASE_MARGIN, draw_fading, scattered_share
from uavenv.physics.objective.shared import SharedObjective
from uavenv.physics.power import beamform, power_actions
from uavenv.physics.prices import FOR_ONE_SLOT
from uavenv.physics.rewards import Reward
from uavenv.physics.transmitters import Transmitters
from uavenv.physics.world import World, gains_in
from uavenv.simulation.observation import OBSERVED_AIM
from uavenv.simulation.stepping.controls import MARGIN_RANGE, POINT_RANGE, price_entries

from ..core.beam_choice import in_best_beams, with_chosen_beams
from ..open_world.multistart import best_path, refine
from ..open_world.polish import Stage
from ..open_world.priced_paths import better_of
from ..open_world.world_view import planning_gains, with_belief
from .on_the_way import LEAST_RANGE_M, TRACE, OnTheWay, casts_shadows
from .replanning import slots_flown
from .sampled_draws import private_rng

# The path is polished often and briefly, since each time goes on from the last, with what has been learned meanwhile.
_POLISHES = 32  # in a mission
_POLISH_STAGES = (Stage(0.01, 18),)
# Without the map, what is learned can make another tour the best, which only a new search finds.
_SEARCHES = 4  # in a mission, counting the first
# The efforts of the searches. A path that is planned on a guess at the shadows will soon change, and so gets little.
_EFFORT_WITH_MAP, _FIRST_MAPLESS_EFFORT, _LATER_MAPLESS_EFFORT = 0.3, 0.06, 0.02

# Slots with sampled fading and shadows, over which the rest of the path is repeated. More give steadier prices, and
# every slot takes time in proportion.
_PRICE_SAMPLES = 384
# The goal's softness. The prices see samples, which smooth outage by themselves; the path does not, and needs more.
_PATH_SOFTNESS, _PRICE_SOFTNESS = 0.1, 0.03
# A misplaced node makes the forecast of its gain after a move wrong, by a share that grows with location error × reach
# / altitude². The aim is raised by this much of that: more loses fewer slots, and spends more on each.
_LOCATION_MARGIN = 0.1
_MARGIN_ENTRY = 2 * PHASE_MARGIN / MARGIN_RANGE - 1  # the entry of a price action that asks for `PHASE_MARGIN`


class OpenReplan(OnTheWay):
    """`Replan` in an open world. Its `control` is "full" where it can forecast the next gains, and else "prices"."""

    def __init__(self, scenario: Scenario, objective: SharedObjective, mapless: bool) -> None:
        super().__init__(scenario, mapless)
        self._objective = objective
        self._foreseen = self._world.radio._replace(caution=0.0)  # forecasts a gain, so its shadows have no margin
        self._target = _snr_to_aim_at(scenario, self._world.threshold)
        # Where it cannot tell which links the next move will block, the nodes must beamform for themselves.
        self.control = "prices" if casts_shadows(scenario) and (mapless or scenario.location_error_m) else "full"

        # All samples are drawn once, so actions depend on the observations alone. Whole repeats of the path may run
        # over `_PRICE_SAMPLES` by up to its length.
        rng, shape = private_rng(), (scenario.num_nodes, _PRICE_SAMPLES + scenario.slots)
        self._fading = draw_fading(rng, scattered_share(scenario.rician_k_db), shape)
        self._draws = rng.random(shape)  # for drawing shadows from whatever the belief is

        world = with_belief(self._world, self._belief or self._world.radio)._replace(threshold=self._target)
        self._first_path = best_path(world, objective, rng, _FIRST_MAPLESS_EFFORT if mapless else _EFFORT_WITH_MAP).path

    def __call__(self, observation: np.ndarray) -> np.ndarray:
        """Learn from the observation, plan the rest of the mission, and return the first action of that."""
        seen = read_observation_3d(observation)
        slot = slots_flown(self._scenario, seen.level)
        if slot == 0:
            self._begin()
            self._path = self._first_path.copy()
        rest, here, even_powers = self._rest_of_mission(seen)
        rest = rest._replace(threshold=self._target)
        if slot % math.ceil(self._world.slots / _POLISHES) == 0:
            self._improve_path(rest, slot)

        there = self._path[slot + 1]
        prices = self._prices(rest, self._path[slot + 1 :])
        if self.control == "prices":
            return self._price_action(seen.level, here, there, prices)
        return self._full_action(seen.level, here, there, even_powers / prices)

    def _improve_path(self, rest: World, slot: int) -> None:
        """Polish the path from this slot on. Without the map, at times search anew too, and take the better path."""
        goal = self._objective.goal(self._target, _PATH_SOFTNESS, rest.transmitters)
        best = refine(rest, goal, self._path[slot:], _POLISH_STAGES, self._rng)
        if self._belief and slot > 0 and slot % math.ceil(self._world.slots / _SEARCHES) == 0:
            fresh = best_path(rest, self._objective, self._rng, _LATER_MAPLESS_EFFORT).path
            best = better_of(best, refine(rest, goal, fresh, _POLISH_STAGES, self._rng))  # valued by the same goal
        self._path[slot:] = best.path

    def _prices(self, rest: World, points: np.ndarray) -> np.ndarray:
        """Return the prices at which the energy left lasts over the `points` left, under sampled shadows and fading."""
        points = np.tile(points, (math.ceil(_PRICE_SAMPLES / len(points)), 1))
        if self._belief:
            gains = self._belief.gains(points, self._draws[:, : len(points)])
        else:
            gains = planning_gains(rest, points)
        faded = gains * self._fading[:, : len(points)]
        goal = self._objective.goal(self._target, _PRICE_SOFTNESS, rest.transmitters)
        _, prices, _ = with_chosen_beams(rest, points, faded, goal, FOR_ONE_SLOT)
        return prices

    def _price_action(self, seen: Observation, here: np.ndarray, there: np.ndarray, prices: np.ndarray) -> np.ndarray:
        """Return the action of price control that flies to `there`, and has the nodes beamform at these prices."""
        craft = self._world.craft
        from_nodes_centre = (there - here)[:2] / self._scenario.altitude_m - seen.nodes.mean(axis=0)
        point = from_nodes_centre / (POINT_RANGE * seen.span)
        altitude = 2 * (there[2] - craft.low) / max(craft.high - craft.low, LEAST_RANGE_M) - 1
        cheapness = -np.log(len(prices) * prices)
        (level,), (node_entries,) = price_entries(cheapness[None], prices[None], True)  # a batch of one, among shadows
        return np.array([*point, altitude, level, _MARGIN_ENTRY, *node_entries], np.float32).clip(-1, 1)

    def _full_action(self, seen: Observation, here: np.ndarray, there: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Return the action that flies to `there`, with the best powers if node k's has the price 1 / weights[k]."""
        # The observed gains have the coming slot's fading, but are for the position before the move.
        before, after = gains_in(self._foreseen, np.array([here, there])).T
        reward = self._objective.reward.aimed_at(self._target)
        powers, slots_left = np.zeros(len(weights)), int(seen.slots_left)
        world, gains = self._world, seen.gains * after / before
        if world.antennas is not None:
            goal = self._objective.goal(self._target, _PRICE_SOFTNESS, world.transmitters)
            gains = in_best_beams(world, there[None], gains[:, None], goal, 1 / weights)[:, 0]
        if world.transmitters is None:
            beamform(gains, weights, seen.energy, slots_left, reward, powers)
        else:
            powers = _real_beamform(gains, weights, seen.energy, slots_left, reward, world.transmitters)

        action = np.zeros(3 + len(powers), np.float32)
        action[:3] = self._move_entries(here, there)
        power_actions(powers, seen.energy, slots_left, action[3:])
        return action


def _real_beamform(
    gains: np.ndarray, weights: np.ndarray, energy: np.ndarray, slots_left: int, reward: Reward, real: Transmitters
) -> np.ndarray:
    """Return the powers that `beamform` would choose, for real transmitters. The last slot's are all but free."""
    within_energy = real._replace(peaks=np.minimum(real.peaks, np.maximum(energy, TRACE)))
    prices = (TRACE if slots_left == 1 else 1.0) / weights
    (earned,), powers = MeanReward(reward, transmitters=within_energy).responses(gains[:, None], prices)
    return powers[:, 0] * (earned >= prices @ powers[:, 0])


def _snr_to_aim_at(scenario: Scenario, threshold: float) -> float:
    """Return the threshold, raised by margins for the observation's rounding, phase error and location error."""
    for_phase = math.exp(PHASE_MARGIN * math.radians(scenario.phase_error_deg) ** 2)
    for_location = 1 + _LOCATION_MARGIN * scenario.location_error_m * scenario.reach_m / scenario.altitude_m**2
    return OBSERVED_AIM * threshold * for_phase * for_location
