"""The Stable-Baselines3 model that learns decisions in one segment of a run."""

from typing import Any

from gymnasium.spaces import flatdim
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.logger import Logger

from ..config import TrainConfig, policy_of
from ..networks import blaming_options, network_arguments, network_class
from ..options import ALGORITHMS, algorithm_with_options
from .schedule import Segment
from .shaping import LearningEnv

# SAC and DQN remember as many transitions as hold this many values of observations. Every checkpoint stores them all.
_BUFFER_VALUES = 5_000_000
_WARM_UP = 2048  # the transitions that they gather before they learn, and the fewest that they remember
_DQN_GAMMA_FOR_COLLECTED = 0.5  # flying to the nearest data pays soon, and a longer horizon only adds noise


def make_model(config: TrainConfig, segment: Segment, env: LearningEnv) -> BaseAlgorithm:
    """Return a model with new weights, our settings and the user's options."""
    return build_model(config, segment, env, _SETTINGS[config.algorithm](config, segment, env))


def build_model(config: TrainConfig, segment: Segment, env: Any, settings: dict[str, Any]) -> BaseAlgorithm:
    """Return the config's algorithm and network, with the user's options on top of our `settings`. It logs nowhere.

    The deadline is part of the task and the return is the objective, so by default nothing is discounted.
    """
    ours = {"gamma": 1.0, "learning_rate": segment.learning_rate} | settings
    arguments = algorithm_with_options(ours, config.options) | {"policy_kwargs": network_arguments(config)}
    with blaming_options(config):
        model = ALGORITHMS[config.algorithm](network_class(config), env, device="cpu", **arguments)
    model.set_logger(Logger(None, []))
    return model


def ppo_settings(config: TrainConfig, segment: Segment, env: Any) -> dict[str, Any]:
    """Return PPO's settings for updates that each learn from one whole episode of every environment."""
    settings = policy_of(config).ppo
    return {
        "n_steps": env.episode_length,
        "batch_size": settings.batch_size(env.episode_length * env.num_envs),
        "n_epochs": settings.epochs,
        "gae_lambda": settings.gae_lambda(segment.decisions),
    }


def _replay_settings(env: LearningEnv) -> dict[str, Any]:
    capacity = max(_BUFFER_VALUES // flatdim(env.observation_space), _WARM_UP)
    return {"buffer_size": capacity, "batch_size": 256, "learning_starts": _WARM_UP, "train_freq": 1}


def _sac_settings(config: TrainConfig, segment: Segment, env: LearningEnv) -> dict[str, Any]:
    return _replay_settings(env) | {"ent_coef": "auto_0.02", "tau": 0.02}


def _dqn_settings(config: TrainConfig, segment: Segment, env: LearningEnv) -> dict[str, Any]:
    return _replay_settings(env) | {
        # The schedule lowers the exploration from one segment to the next, so within one it is constant.
        "exploration_initial_eps": segment.exploration,
        "exploration_final_eps": segment.exploration,
        "target_update_interval": 2048,
        "gradient_steps": 2,
        "gamma": _DQN_GAMMA_FOR_COLLECTED if config.objective == "collected" else 1.0,
    }


_SETTINGS = {"ppo": ppo_settings, "sac": _sac_settings, "dqn": _dqn_settings}
