"""`replan`: a closed-loop policy that knows the stated scenario and otherwise only what an agent sees."""

import math

import numpy as np

from uavenv import Observation, Scenario, load_scenario, read_observation
from uavenv.model.kinds import kind_of
from uavenv.model.units import from_metres, normalise
from uavenv.physics.impairments import draw_fading, draw_phases, scattered_share
from uavenv.physics.objective import Objective, get_objective
from uavenv.physics.power import beamform, power_actions
from uavenv.physics.prices import FOR_ONE_SLOT, RATE_GOAL, soft_outage, value_and_prices
from uavenv.physics.radio import Mission, gains_at
from uavenv.simulation.observation import OBSERVED_AIM
from uavenv.support.storage import StrPath

from ..joint.path_newton import Barrier
from ..joint.search import climb, joint
from .locating import Locator
from .robust import private_rng

_RESOLVES = 16
_FADING_SAMPLES = 512  # slots, over the rest of the mission
_LOSS_SAMPLES = 400
_EN_ROUTE = Barrier(3e-3, 1e-4)  # the path is solved again before more precision would tell
_PATH_CORNER, _PRICE_CORNER = 0.06, 0.02  # of `soft_outage`: the prices see sampled fading, and the path does not
_TRACE = 1e-12  # in place of no energy or no signal, by which one cannot divide


class Replan:
    """A policy for `uavenv.rollout`. It starts afresh whenever it sees a mission's first observation.

    At every slot it updates its estimate of the nodes' positions, re-prices the energy left and beamforms on the
    observed gains. Sixteen times in a mission it re-solves the path.

    In an open world it takes the nodes to be where they are stated. With `mapless` it knows
    the obstacles and the city's statistics, and learns the shadows from the gains that it observes.
    """

    def __init__(
        self, scenario: Scenario | StrPath = "paper", objective: str = "rate", *, mapless: bool = False
    ) -> None:
        loaded, scoring = load_scenario(scenario), get_objective(objective)
        self._act = kind_of(loaded).replanner(loaded, scoring, mapless)
        self.control = self._act.control

    def __call__(self, observation: np.ndarray) -> np.ndarray:
        return self._act(observation)


class LevelReplan:
    """`Replan` in the paper's world. It has no buildings, so `mapless` changes nothing."""

    control = "full"

    def __init__(self, scenario: Scenario, objective: Objective, mapless: bool) -> None:
        self._scenario, self._objective = scenario, objective
        scenario, rng = self._scenario, private_rng()
        self._mission, count = normalise(scenario), scenario.num_nodes
        self._first_path = from_metres(scenario, joint(scenario, self._objective).positions_m)
        self._phases = np.exp(1j * draw_phases(rng, math.radians(scenario.phase_error_deg), (count, _LOSS_SAMPLES)))
        self._uniform = rng.random((count, _LOSS_SAMPLES))
        shape = (count, _FADING_SAMPLES + scenario.slots)
        self._fading = draw_fading(rng, scattered_share(scenario.rician_k_db), shape)
        self._begin()

    def _begin(self) -> None:
        self._locator, self._path = Locator(self._scenario), self._first_path.copy()
        self._target, self._chance = self._mission.threshold, 1.0  # the SNR last aimed at, and how often it serves

    def __call__(self, observation: np.ndarray) -> np.ndarray:
        seen, slots = read_observation(observation), self._mission.slots
        if seen.gains.shape != self._mission.x.shape or not 1 <= seen.slots_left <= slots:
            raise ValueError("observation is not one from a mission in progress on this policy's scenario")
        left, here = int(seen.slots_left), self._mission.end - seen.end
        if (slot := slots - left) == 0:
            self._begin()
        self._locator.observe(here, seen.gains)
        even = np.maximum(seen.energy / left, _TRACE)
        x, y = (self._locator.nodes - here).T.copy()
        rest = self._mission._replace(x=x, y=y, strength=self._mission.strength * even, end=seen.end, slots=left)
        if slot % math.ceil(slots / _RESOLVES) == 0:
            path = self._path[slot:] - here
            path[0], path[-1] = 0.0, seen.end
            goal = soft_outage(self._target, _PATH_CORNER) if self._objective.is_outage else RATE_GOAL
            self._path[slot:] = here + climb(rest, goal, path, _EN_ROUTE).path

        action = np.zeros(2 + len(even), np.float32)
        if rest.reach > 0:
            action[:2] = np.clip((self._path[slot + 1] - here) / rest.reach, -1, 1)
        # The prices are for slots that are sure to be served. One that may be missed is worth less, and so is energy.
        weights = even / self._chance / self._prices(rest, self._path[slot + 1 :] - here)
        power_actions(self._powers(seen, here, self._path[slot + 1], weights), seen.energy, left, action[2:])
        return action

    def _prices(self, rest: Mission, points: np.ndarray) -> np.ndarray:
        """The prices at which the energy left lasts the path left, under sampled fading."""
        gains = np.tile(gains_at(rest, points), math.ceil(_FADING_SAMPLES / len(points)))
        gains *= self._fading[:, : gains.shape[1]]
        goal = soft_outage(self._target, _PRICE_CORNER) if self._objective.is_outage else RATE_GOAL
        return value_and_prices(gains, goal, FOR_ONE_SLOT)[1]

    def _powers(self, seen: Observation, here: np.ndarray, there: np.ndarray, weights: np.ndarray) -> np.ndarray:
        # The observed gains have the coming slot's fading, but are for the position before the move.
        posterior, changes = self._locator.posterior, self._locator.gains_at(there) / self._locator.gains_at(here)
        change = (posterior * changes).sum(axis=1)
        gains, powers, target = seen.gains * change, np.zeros(len(weights)), 0.0
        if self._objective.is_outage:
            totals = posterior.cumsum(axis=1)[:, :-1]
            drawn = np.array([np.searchsorted(row, u) for row, u in zip(totals, self._uniform, strict=True)])
            errors = np.sqrt(np.take_along_axis(changes, drawn, axis=1) / change[:, None]) * self._phases
            target, chance = self._best_target(gains * weights, errors)
            if chance * (gains @ weights) > target:
                self._target, self._chance = target, chance
            elif seen.slots_left > 1:
                return powers
        beamform(gains, weights, seen.energy, int(seen.slots_left), target, powers)
        return powers

    def _best_target(self, worths: np.ndarray, errors: np.ndarray) -> tuple[float, float]:
        """The SNR to aim at for the best chance of service less its cost, and that chance."""
        worth = worths.sum() + 1e-300
        targets = np.sort(OBSERVED_AIM * self._mission.threshold / (np.abs(worths / worth @ errors) ** 2 + _TRACE))
        chances = np.arange(1, _LOSS_SAMPLES + 1) / _LOSS_SAMPLES
        best = (chances - targets / worth).argmax()
        return float(targets[best]), float(chances[best])
