"""Training under waypoint control: Stable-Baselines3's PPO and `SetPolicy`, on `make_vec_env`.

On one scenario, PPO soon prices the energy for hovering over the nearest cluster of nodes, and at those prices no tour
pays. So such a run begins with *steering alone*, in which the layers that set the prices are frozen. For that stage and
as long again, actions are held twice as long, so that noise reaches other clusters. Many scenarios have no one such
trap, and learn everything at once.

Separate data and a memory have no such stage either. They begin with long holds, and end with those that they fly with.

A fleet's UAVs share the policy. Each is one row of the environment, and gets its whole team's reward. They must react
to each other, and so fly with short holds. They train with longer ones, which take fewer updates for the same slots.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.vec_env import VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from uavenv.physics.objective import get_objective, is_separate
from uavenv.physics.objective.separate import SeparateObjective
from uavenv.simulation.observation import RATE_UNIT

from ..adapter import make_vec_env
from ..config import TrainConfig, layout_of, policy_of, slots_of, uavs_of
from ..pilots import WaypointPilot
from ..policies.set_turns import USUAL_DEMAND
from . import schedule as common
from .models import build_model, ppo_settings
from .schedule import LEARNING, Segment, rate_at, split, with_progress

STEERING = "steering"
_SEGMENT_LENGTH = 4  # times that of the other controls, whose steps are slower
_STEERING_UNTIL, _LONG_HOLDS_UNTIL = 0.15, 0.3  # shares of a run, rounded up to whole segments
# The least holds in training, in slots, each with the share of the run until which it lasts. Long holds learn the
# choice of nodes from more missions in the same time. Short ones teach brief detours, and when to leave a node.
_FLEETS_HOLDS, _HOLDS_WITH_MEMORY = ((0.8, 8), (math.inf, 4)), ((0.5, 8),)
_HOLDS_IN_TURNS = {"collected": ((0.2, 8), (0.75, 4)), "min-rate": ((0.3, 4), (0.85, 2))}
_FEWEST_ENVIRONMENTS = 16

# One scenario has little noise in its returns, so it needs fewer flights and can rely on the critic less.
_ON_ONE_SCENARIO = {"environments": 128, "gae_lambda": 0.95}
# The critic shares the network, and its errors are small numbers beside the normalised advantages: the more
# so, the smaller the objective's values are.
_VALUE_WEIGHTS = {"rate": 3.0, "outage": 20.0, "min-rate": 100.0, "collected": 400.0}
_WITH_MEMORY = 3.0  # times that weight for rate, as the critic has more to learn
_ENTROPY_BONUS = 0.003  # on the choice of place: more tries other tours for longer, and blurs what each price is worth
_ENTROPY_BONUS_IN_TURNS = 0.01  # where the tour is nearly all that there is to learn


def schedule(config: TrainConfig, earlier_steps: Sequence[int] = ()) -> list[Segment]:
    """Return the run's segments. `earlier_steps` are the lengths that it had before it was given more."""
    size, totals = _SEGMENT_LENGTH * common.SEGMENT_STEPS, [*earlier_steps, config.steps]
    has_stages = totals[0] >= 2 * size  # a run of one segment has no time for them
    steering_until = _STEERING_UNTIL if has_stages and config.fixed and not is_separate(config.objective) else 0.0
    segments = []
    for done, steps in with_progress(split(totals[0], size)):
        stage = STEERING if done < steering_until else LEARNING
        hold = _hold_at(config, done if has_stages else 1.0)
        segments.append(Segment(stage, config.objective, rate_at(config, done), steps, hold=hold))
    for before, after in pairwise(totals):
        for done, steps in with_progress(split(after - before, size)):
            rate = common.EXTENSION_RATE * rate_at(config, done)
            segments.append(Segment(LEARNING, config.objective, rate, steps, hold=_hold_at(config, 1.0)))
    return segments


def _hold_at(config: TrainConfig, done: float) -> int:
    """Return the slots for which an action stands in training, once this share of the run is done."""
    hold = config.hold or 1
    stages: tuple[tuple[float, int], ...] = ((_LONG_HOLDS_UNTIL, 2 * hold),) if config.fixed else ()
    if uavs_of(config) > 1:
        stages = _FLEETS_HOLDS
    elif is_separate(config.objective):
        stages = _HOLDS_IN_TURNS[config.objective]
    elif config.memory:
        stages = _HOLDS_WITH_MEMORY
    longer = next((slots for until, slots in stages if done < until), hold)
    return max(hold, min(longer, slots_of(config)))


class Flights(VecEnvWrapper):
    """The public environment of one segment, with a count of the slots flown, and any memory's trails.

    Under `collected`, each mission's rewards are multiplied by the amount of its data. That changes no mission's best
    flight. But a later observation does not tell that amount, so without it the critic could not foresee the rewards.
    """

    def __init__(self, config: TrainConfig, segment: Segment, seed: int) -> None:
        self.slots, self.slots_flown = slots_of(config), 0
        self.episode_length = math.ceil(self.slots / segment.hold)
        usual = _ON_ONE_SCENARIO["environments"] if config.fixed else policy_of(config).ppo.environments
        self._uavs = uavs_of(config)
        # A short run flies fewer missions at once, so as not to fly far more steps than were asked for.
        self.missions = int(max(min(usual // self._uavs, segment.steps // self.slots), _FEWEST_ENVIRONMENTS))
        arguments = (self.missions, config.scenario, config.objective)
        three_d = config.three_d if self._uavs == 1 else None  # a fleet has an environment of its own
        env = make_vec_env(*arguments, control="waypoint", hold=segment.hold, seed=seed, three_d=three_d)
        self._pilot, self._layout = WaypointPilot(config), layout_of(config)
        objective = get_objective(config.objective)
        self._weighs_by_data = isinstance(objective, SeparateObjective) and objective.has_buffers
        self._weights = np.ones(env.num_envs, np.float32)
        super().__init__(env, observation_space=self._pilot.network_spaces()[0])

    def reset(self) -> np.ndarray:
        return self._begin(np.asarray(self.venv.reset()))

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, ended, infos = self.venv.step_wait()
        self.slots_flown += self.slots * int(ended.sum()) // self._uavs
        rewards = rewards * self._weights
        perceive = self._begin if ended.all() else self._pilot.perceive  # the missions all have as many slots
        return perceive(np.asarray(observations)), rewards, ended, infos

    def _begin(self, observations: np.ndarray) -> np.ndarray:
        """Take note of the first observations of new missions, and return the network's inputs."""
        if self._weighs_by_data:
            self._weights = self._layout.parts(observations).data.sum(axis=1) * np.float32(RATE_UNIT / USUAL_DEMAND)
        return self._pilot.perceive(observations)


def make_model(config: TrainConfig, segment: Segment, env: Flights) -> BaseAlgorithm:
    """Return PPO with new weights."""
    settings = policy_of(config).ppo
    ours = ppo_settings(config, segment, env) | {
        "gae_lambda": _ON_ONE_SCENARIO["gae_lambda"] if config.fixed else settings.gae_lambda(env.episode_length),
        "vf_coef": _VALUE_WEIGHTS[config.objective]
        * (_WITH_MEMORY if config.memory and config.objective == "rate" else 1),
        "ent_coef": _ENTROPY_BONUS_IN_TURNS if is_separate(config.objective) else _ENTROPY_BONUS,
    }
    model = build_model(config, segment, env, ours)
    model.policy.get_submodule("network.pricing").requires_grad_(segment.stage != STEERING)
    return model
