"""What a trace and a user's wrapper cost in training."""

from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np
from stable_baselines3.common.env_util import make_vec_env

from uavenv import agents

from .timing import side_by_side

_ENVS, _STEPS = 128, 33  # two missions of 16 holds, and their resets
_SETTINGS: dict[str, Any] = {"control": "waypoint", "hold": 8}


class Thrifty(gym.Wrapper):
    def step(self, action: Any) -> Any:
        observation, reward, terminated, truncated, info = self.env.step(action)
        return observation, reward - 1e-3 * info["trace"]["flight_energy_j"].sum(), terminated, truncated, info


def _train_on(env: Any) -> None:
    env.reset()
    for actions in np.random.default_rng(0).normal(size=(_STEPS, _ENVS, *env.action_space.shape)).astype(np.float32):
        env.step(actions)


def steps() -> None:
    """Print the time of a step of `make_vec_env` with a trace and with a wrapper, and of separate environments."""
    for env_id, scenario in (("UAVDataCollect-v0", "paper"), ("UAVDataCollect3D-v0", "random-city")):
        ours = partial(agents.make_vec_env, _ENVS, scenario, **_SETTINGS)
        single = partial(gym.make, env_id, scenario=scenario, trace=True, **_SETTINGS)
        envs = {
            "plain": ours(),
            "traced": ours(trace=True),
            "traced and wrapped": ours(trace=True, wrap=Thrifty),
            "the same in a DummyVecEnv": make_vec_env(single, _ENVS, wrapper_class=Thrifty),
        }
        seconds = side_by_side({name: partial(_train_on, env) for name, env in envs.items()}, rounds=3)
        for name, taken in seconds.items():
            print(f"{scenario}, {name}: {_ENVS * _STEPS / taken:,.0f} steps/s, {taken / seconds['plain']:.1f} × plain")
