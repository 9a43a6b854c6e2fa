"""The natively batched environment."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from .scenario import Scenario
from .simulation.simulator import Simulator, checked
from .support.storage import StrPath

_REPORTED = ("position_m", "snr", "speed_limited", "steered_to_end", "budget_limited")


class UAVDataCollectVectorEnv(VectorEnv[np.ndarray, np.ndarray, np.ndarray]):
    """`num_envs` copies of `UAVDataCollectEnv` in one compiled step.

    All missions have the same number of slots, so they end together. The step after that resets them all.
    """

    metadata = {"autoreset_mode": AutoresetMode.NEXT_STEP, "render_modes": []}  # noqa: RUF012

    def __init__(
        self,
        num_envs: int = 1,
        scenario: Scenario | StrPath = "paper",
        objective: str = "rate",
        *,
        control: str = "full",
        render_mode: None = None,
    ) -> None:
        if render_mode is not None:
            raise ValueError("render_mode needs single environments: add vectorization_mode='sync' to make_vec")
        self._simulator = simulator = Simulator(scenario, objective, control, num_envs)
        self.num_envs = simulator.size
        self.single_action_space, self.single_observation_space = simulator.action_space, simulator.observation_space
        self.action_space = batch_space(simulator.action_space, self.num_envs)
        self.observation_space = batch_space(simulator.observation_space, self.num_envs)
        self._action_shape = (self.num_envs, *simulator.action_space.shape)
        self._ended = False

    @property
    def scenarios(self) -> Sequence[Scenario]:
        """Each environment's scenario in this episode."""
        return tuple(self._simulator.scenarios)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        if options and not np.all(options.get("reset_mask", True)):
            raise ValueError("reset_mask must select every environment, as the missions run in lockstep")
        super().reset(seed=seed)
        self._ended = False
        return self._simulator.reset(self.np_random), {}

    def step(self, actions: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        actions = checked(actions, self._action_shape)
        truncated = np.zeros(self.num_envs, bool)
        if self._ended:
            return self.reset()[0], np.zeros(self.num_envs), truncated.copy(), truncated, {}
        observations, reports, powers_w = self._simulator.step(actions, self.np_random, self._simulator.new_output())
        self._ended = self._simulator.slots_left == 0
        info = {key: reports[key] for key in _REPORTED} | {"powers_w": powers_w}
        info |= {f"_{key}": ~truncated for key in info}
        return observations, reports["reward"].copy(), np.full(self.num_envs, self._ended), truncated, info
