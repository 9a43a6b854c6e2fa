"""The value by which a run compares its checkpoints, and which its learning curve shows."""

import numpy as np
from stable_baselines3.common.policies import BasePolicy

from uavenv import UAVDataCollectVectorEnv
from uavenv.physics.objective import get_objective

from ..config import TrainConfig, make_env
from ..pilots import pilot_for

_EPISODES = 128  # more would tell checkpoints apart better, and take time from every segment


def validation_env(config: TrainConfig) -> UAVDataCollectVectorEnv:
    """Return an environment whose next reset gives the same episodes at every checkpoint.

    They come from a stream that no ordinary seed gives. A deterministic scenario needs only one.
    """
    episodes = 1 if config.fixed and config.fixed.is_deterministic else _EPISODES
    return make_env(config, episodes, np.random.default_rng(np.random.SeedSequence(0, spawn_key=(1,))))


def validate(config: TrainConfig, network: BasePolicy) -> float:
    """Return the network's mean value on the validation episodes, flown as a loaded agent would fly them."""
    env, pilot = validation_env(config), pilot_for(config)
    observations, _ = env.reset()
    mean_return = 0.0
    for _ in range(0, env.scenarios[0].slots, env.hold):
        actions = pilot.act(network, observations.reshape(-1, observations.shape[-1]))
        observations, rewards, *_ = env.step(actions.reshape(*observations.shape[:-1], -1))
        mean_return += rewards.mean()
    return get_objective(config.objective).value(float(mean_return))
