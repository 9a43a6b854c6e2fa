"""The batched environment as Stable-Baselines3 wants it."""

import time
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from uavenv import UAVDataCollectVectorEnv
from uavenv.catalogue.source import Scenarios, kind_to_fly
from uavenv.model.kinds import OPEN_WORLD, PAPER_WORLD


def make_vec_env(
    n_envs: int = 8,
    scenario: Scenarios = "paper",
    objective: str = "rate",
    *,
    control: str = "full",
    hold: int = 1,
    max_nodes: int | None = None,
    seed: int | None = None,
    three_d: bool | None = None,
) -> VecEnv:
    """`n_envs` environments in one compiled step, for any Stable-Baselines3 algorithm. Nothing is reshaped or scaled.

    The arguments are those of `gym.make`. Episodes are reported as by SB3's `Monitor`. `three_d` chooses
    `UAVDataCollect3D-v0`; by default, if the scenario needs it.
    """
    kind = (kind_to_fly(scenario) if three_d is None else OPEN_WORLD if three_d else PAPER_WORLD).vector_environment
    adapter = Adapter(
        kind(
            n_envs,
            scenario,
            objective,
            control=control,
            hold=hold,
            max_nodes=max_nodes,
            autoreset_mode=AutoresetMode.SAME_STEP,
        )
    )
    if seed is not None:
        adapter.seed(seed)
    return adapter


class Adapter(VecEnv):
    def __init__(self, env: UAVDataCollectVectorEnv, action_space: spaces.Space | None = None) -> None:
        self.env, self._began = env, time.time()
        self._returns, self._lengths = np.zeros(env.num_envs), np.zeros(env.num_envs, int)
        super().__init__(env.num_envs, env.single_observation_space, action_space or env.single_action_space)

    def reset(self) -> np.ndarray:
        observations, info = self.env.reset(seed=self._seeds[0], options=self._options[0])
        self._reset_seeds()
        self._reset_options()
        self._returns[:], self._lengths[:], self.reset_infos = 0.0, 0, _each(info)
        return observations

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, ended, _, info = self.env.step(self._actions)
        self._returns += rewards
        self._lengths += 1
        infos = _each(info)
        finals = _each(info["final_info"]) if ended.any() else []
        for row in np.flatnonzero(ended):
            episode = {"r": self._returns[row], "l": self._lengths[row], "t": time.time() - self._began}
            last = {"terminal_observation": info["final_obs"][row], "TimeLimit.truncated": False, "episode": episode}
            self.reset_infos[row], infos[row] = infos[row], finals[row] | last
        self._returns[ended], self._lengths[ended] = 0.0, 0
        return observations, rewards.astype(np.float32), ended, infos

    def close(self) -> None:
        self.env.close()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        if attr_name == "scenario":
            scenarios = self.env.scenarios
            return [scenarios[index] for index in self._get_indices(indices)]
        return [getattr(self.env, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        setattr(self.env, attr_name, value)

    def env_method(self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any) -> list[Any]:
        return [getattr(self.env, method_name)(*args, **kwargs)] * len(list(self._get_indices(indices)))

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        return [issubclass(Monitor, wrapper_class) for _ in self._get_indices(indices)]


def _each(info: dict[str, Any]) -> list[dict[str, Any]]:
    """From Gymnasium's one table of columns to a dictionary for each environment."""
    names = [name for name in info if not name.startswith(("_", "final_"))]
    columns = (info[name].tolist() if info[name].ndim == 1 else info[name] for name in names)
    return [dict(zip(names, values, strict=True)) for values in zip(*columns, strict=True)]
