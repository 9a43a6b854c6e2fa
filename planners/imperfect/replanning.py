"""The method `replan`: a closed-loop policy that knows the stated scenario, and otherwise only what an agent sees.

It is model-predictive control. The rest of the mission is a mission of its own, in which each node's budget is its
*even power*: the energy that it has left, spread evenly over the slots left. The path for that is solved again now and
then, and its prices in every slot. The slot's powers are then the best at those prices, for the gains just observed.
"""

import math

import numpy as np

from uavenv import Observation, Scenario, load_scenario, read_observation
from uavenv.model.kinds import Part, kind_of
from uavenv.model.units import from_metres, normalise
from uavenv.physics.impairments import draw_fading, draw_phases, scattered_share
from uavenv.physics.objective import get_objective
from uavenv.physics.objective.separate import SeparateObjective
from uavenv.physics.objective.shared import SharedObjective
from uavenv.physics.power import beamform, power_actions
from uavenv.physics.prices import FOR_ONE_SLOT, Goal, value_and_prices
from uavenv.physics.radio import Mission, gains_at
from uavenv.simulation.observation import OBSERVED_AIM
from uavenv.support.storage import StrPath

from ..joint.climbing import climb
from ..joint.path_newton import Barrier
from ..joint.search import joint
from .locating import Locator
from .sampled_draws import private_rng

_FOR_SEPARATE_DATA = Part("planners.imperfect.separate_replanning:SeparateReplan")
_PATH_SOLVES = 16  # in a mission. More follow the estimates more closely, and each takes long
_PATH_BARRIER = Barrier(3e-3, 1e-4)  # rough, as the path is solved again before more precision would tell
# More samples give steadier prices and margins, and every slot takes time in proportion.
_FADING_SAMPLES = 512  # slots with sampled fading, over which the rest of the path is repeated
_ERROR_SAMPLES = 400  # of the coming slot's phase and location errors
# The goal's softness. The prices see sampled fading, which smooths outage by itself; the path does not, and needs more.
_PATH_SOFTNESS, _PRICE_SOFTNESS = 0.06, 0.02
_TRACE = 1e-12  # in place of no energy or no signal, by which one cannot divide
_LEAST_WORTH = 1e-300  # likewise for a slot's worth, which a trace of energy can make far smaller than that


class Replan:
    """A policy for `uavenv.rollout`. It starts afresh whenever it sees a mission's first observation.

    At every slot it updates its estimate of the nodes' positions, re-prices the energy left and beamforms on the
    observed gains. Sixteen times in a mission it re-solves the path.

    In an open world it takes the nodes to be where they are stated, and re-solves the path twice as often. With
    `mapless` it knows the obstacles and the city's statistics, and learns the shadows from the gains that it observes.
    Separate data has only that form.
    """

    def __init__(
        self, scenario: Scenario | StrPath = "paper", objective: str = "rate", *, mapless: bool = False
    ) -> None:
        loaded, scoring = load_scenario(scenario), get_objective(objective)
        kind = kind_of(loaded)
        replanner = _FOR_SEPARATE_DATA if isinstance(scoring, SeparateObjective) else kind.replanner
        self._act = replanner(loaded, scoring, mapless)
        self.env_id = kind.env_id
        """The environment whose observations it reads."""
        self.control = self._act.control

    def __call__(self, observation: np.ndarray) -> np.ndarray:
        """Return the action for the coming slot, under the control that `self.control` names."""
        return self._act(observation)


def slots_flown(scenario: Scenario, seen: Observation) -> int:
    """Return the number of the coming slot, from 0, having checked that the observation can be of this scenario."""
    if seen.gains.shape != (scenario.num_nodes,) or not 1 <= seen.slots_left <= scenario.slots:
        raise ValueError("observation is not one from a mission in progress on this policy's scenario")
    return scenario.slots - int(seen.slots_left)


class LevelReplan:
    """`Replan` in the paper's world. It has no buildings, so `mapless` changes nothing.

    Units are those of `uavenv.physics.radio`. All samples are drawn once, so actions depend on the observations alone.
    """

    control = "full"

    def __init__(self, scenario: Scenario, objective: SharedObjective, mapless: bool) -> None:
        self._scenario, self._objective = scenario, objective
        self._mission = normalise(scenario)
        self._first_path = from_metres(scenario, joint(scenario, objective).positions_m)
        rng, nodes = private_rng(), scenario.num_nodes
        self._phases = np.exp(1j * draw_phases(rng, math.radians(scenario.phase_error_deg), (nodes, _ERROR_SAMPLES)))
        self._uniform = rng.random((nodes, _ERROR_SAMPLES))  # for drawing positions from whatever the posterior is
        # Whole repeats of the path may run over `_FADING_SAMPLES` by up to its length.
        shape = (nodes, _FADING_SAMPLES + scenario.slots)
        self._fading = draw_fading(rng, scattered_share(scenario.rician_k_db), shape)
        self._begin()

    def _begin(self) -> None:
        """Forget all that an earlier mission taught."""
        self._locator = Locator(self._scenario)
        self._path = self._first_path.copy()
        self._target = self._mission.threshold  # the SNR last aimed at, for outage
        self._chance = 1.0  # that aiming at it serves the slot

    def __call__(self, observation: np.ndarray) -> np.ndarray:
        """Learn from the observation, plan the rest of the mission, and return the first move and powers of that."""
        seen = read_observation(observation)
        slot, slots_left = slots_flown(self._scenario, seen), int(seen.slots_left)
        if slot == 0:
            self._begin()
        here = self._mission.end - seen.end
        self._locator.observe(here, seen.gains)
        even_powers = np.maximum(seen.energy / slots_left, _TRACE)
        rest = self._rest_of_mission(seen, here, even_powers)
        if slot % math.ceil(self._mission.slots / _PATH_SOLVES) == 0:
            self._solve_path(rest, slot, here)

        there = self._path[slot + 1]
        # The prices are for slots that are sure to be served. One that may be missed is worth less, and so is energy.
        weights = even_powers / self._chance / self._prices(rest, self._path[slot + 1 :] - here)
        action = np.zeros(2 + len(weights), np.float32)
        if rest.reach > 0:
            action[:2] = np.clip((there - here) / rest.reach, -1, 1)
        power_actions(self._powers(seen, here, there, weights), seen.energy, slots_left, action[2:])
        return action

    def _goal(self, softness: float) -> Goal:
        """Return what to maximise, with the SNR last aimed at for any threshold."""
        return self._objective.goal(self._target, softness)

    def _rest_of_mission(self, seen: Observation, here: np.ndarray, even_powers: np.ndarray) -> Mission:
        """Return the mission from `here` on, with that as its origin and the nodes where they are believed to be."""
        x, y = (self._locator.nodes - here).T.copy()
        strength = self._mission.strength * even_powers
        return self._mission._replace(x=x, y=y, strength=strength, end=seen.end, slots=int(seen.slots_left))

    def _solve_path(self, rest: Mission, slot: int, here: np.ndarray) -> None:
        """Improve the path from this slot on, starting from what it was."""
        path = self._path[slot:] - here
        path[0], path[-1] = 0.0, rest.end  # the observation is rounded, and the ends must be exact
        self._path[slot:] = here + climb(rest, self._goal(_PATH_SOFTNESS), path, _PATH_BARRIER).path

    def _prices(self, rest: Mission, points: np.ndarray) -> np.ndarray:
        """Return the prices at which the energy left lasts over the `points` left, under sampled fading."""
        gains = np.tile(gains_at(rest, points), math.ceil(_FADING_SAMPLES / len(points)))
        gains *= self._fading[:, : gains.shape[1]]
        _, prices = value_and_prices(gains, self._goal(_PRICE_SOFTNESS), FOR_ONE_SLOT)
        return prices

    def _powers(self, seen: Observation, here: np.ndarray, there: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Return the powers for the slot that ends `there`, if node k's power has the price 1 / weights[k].

        For outage this also chooses the SNR to aim at, and keeps silent if the slot is not worth its cost.
        """
        # The observed gains have the coming slot's fading, but are for the position before the move. How the move
        # changes them depends on where each node is.
        posterior = self._locator.posterior
        changes = self._locator.gains_at(there) / self._locator.gains_at(here)
        mean_change = (posterior * changes).sum(axis=1)
        gains = seen.gains * mean_change
        powers, reward = np.zeros(len(weights)), self._objective.reward
        if self._objective.counts_slots:
            errors = self._amplitude_errors(posterior, changes / mean_change[:, None])
            target, chance = self._best_target(gains * weights, errors)
            reward = reward.aimed_at(target)
            if chance * (gains @ weights) > target:  # the chance of service is worth more than its cost, target / G
                self._target, self._chance = target, chance
            elif seen.slots_left > 1:  # in the last slot, there is nothing to save energy for
                return powers
        beamform(gains, weights, seen.energy, int(seen.slots_left), reward, powers)
        return powers

    def _amplitude_errors(self, posterior: np.ndarray, gain_errors: np.ndarray) -> np.ndarray:
        """Return samples (K, S) of the complex factor by which each node's amplitude will be off in the coming slot.

        `gain_errors` (K, C) is the factor by which its gain will be off, if it lies at each candidate position.
        """
        cumulative = posterior.cumsum(axis=1)[:, :-1]
        drawn = np.array([np.searchsorted(row, draws) for row, draws in zip(cumulative, self._uniform, strict=True)])
        return np.sqrt(np.take_along_axis(gain_errors, drawn, axis=1)) * self._phases

    def _best_target(self, node_worths: np.ndarray, errors: np.ndarray) -> tuple[float, float]:
        """Return the SNR to aim at that has the highest chance of service less its cost, and that chance.

        Each node gives the same share of the amplitude as of the slot's worth G. So each sample of the `errors` tells
        what aim would just have served, and an aim serves in all the samples that need no more.
        """
        worth = node_worths.sum() + _LEAST_WORTH
        delivered = np.abs(node_worths / worth @ errors) ** 2  # the share of the aim that arrives
        targets = np.sort(OBSERVED_AIM * self._mission.threshold / (delivered + _TRACE))
        chances = np.arange(1, _ERROR_SAMPLES + 1) / _ERROR_SAMPLES
        best = (chances - targets / worth).argmax()
        return float(targets[best]), float(chances[best])


_LevelReplan = LevelReplan  # the name by which a `Replan` that an earlier release pickled refers to it
