"""The natively batched environment."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from .catalogue.source import Scenarios, Source
from .scenario import Scenario
from .simulation.simulator import Simulator, checked
from .simulation.state import Output
from .support import checks

_MODES = {spelling: mode for mode in AutoresetMode for spelling in (mode.value, mode.name, mode.name.lower())}


class UAVDataCollectVectorEnv(VectorEnv[np.ndarray, np.ndarray, np.ndarray]):
    """`num_envs` copies of `UAVDataCollectEnv` in one compiled step, with the same arguments.

    `autoreset_mode` is Gymnasium's: an ended mission is reset by the next step (the default), by the step that ends
    it, or only by `reset(options={"reset_mask": ...})`.
    """

    metadata = {"autoreset_mode": AutoresetMode.NEXT_STEP, "render_modes": []}  # noqa: RUF012
    _simulator_class = Simulator

    def __init__(
        self,
        num_envs: int = 1,
        scenario: Scenarios = "paper",
        objective: str = "rate",
        *,
        control: str = "full",
        hold: int = 1,
        max_nodes: int | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        render_mode: None = None,
    ) -> None:
        if render_mode is not None:
            raise ValueError("render_mode needs single environments: add vectorization_mode='sync' to make_vec")
        self._mode = _MODES[checks.choice("autoreset_mode", getattr(autoreset_mode, "value", autoreset_mode), _MODES)]
        self.metadata = self.metadata | {"autoreset_mode": self._mode}
        self._simulator = simulator = self._simulator_class(
            Source(scenario, max_nodes), objective, control, num_envs, hold
        )
        self.num_envs, self.control, self.hold = simulator.size, control, simulator.hold
        self.single_action_space, self.single_observation_space = simulator.action_space, simulator.observation_space
        self.action_space = batch_space(simulator.action_space, self.num_envs)
        self.observation_space = batch_space(simulator.observation_space, self.num_envs)
        self._action_shape = (self.num_envs, *simulator.action_space.shape)
        self._waiting: np.ndarray | None = None  # the missions that the next step resets

    @property
    def scenarios(self) -> Sequence[Scenario]:
        """Each environment's scenario in this episode."""
        return tuple(self._simulator.scenarios)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        simulator, mask = self._simulator, np.asarray((options or {}).get("reset_mask", np.ones(self.num_envs, bool)))
        if mask.shape != (self.num_envs,) or mask.dtype != bool or not mask.any():
            raise ValueError(f"reset_mask is {checks.one_line(mask)}: give {self.num_envs} booleans, one at least true")
        super().reset(seed=seed)
        out = simulator.reset(self.np_random, simulator.new_output(), mask, simulator.chosen(options, ["reset_mask"]))
        if self._waiting is not None:
            self._waiting = simulator.ended if simulator.slots_left == 0 else None
        return out.observations, _info(out, mask)

    def step(self, actions: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        simulator, actions, waiting = self._simulator, checked(actions, self._action_shape), self._waiting
        out, truncated, final = simulator.new_output(), np.zeros(self.num_envs, bool), {}
        if waiting is None:
            simulator.step(actions, self.np_random, out)
        else:
            if not waiting.all():
                simulator.idle(waiting)
                simulator.step(actions, self.np_random, out)
            simulator.reset(self.np_random, out, waiting)
        rewards, terminated, self._waiting = out.reports["reward"].copy(), truncated.copy(), None
        if simulator.slots_left == 0:
            terminated = simulator.ended
            if self._mode is AutoresetMode.NEXT_STEP:
                self._waiting = terminated.copy()
            elif self._mode is AutoresetMode.SAME_STEP:
                final = _final(Output(*(array.copy() for array in out)), terminated)
                simulator.reset(self.np_random, out, terminated)
        return out.observations, rewards, terminated, truncated, _info(out, ~truncated) | final


def _info(out: Output, mask: np.ndarray) -> dict[str, Any]:
    """In Gymnasium's form, where `_key` says which environments have a `key`."""
    names = (out.reports.dtype.names or ())[1:]
    info = {name: out.reports[name] for name in names} | {"powers_w": out.powers_w}
    if not mask.all():
        for values in info.values():
            values[~mask] = 0
    return info | {f"_{name}": mask.copy() for name in info}


def _final(out: Output, mask: np.ndarray) -> dict[str, Any]:
    observations = np.full(len(mask), None, object)
    for row in np.flatnonzero(mask):
        observations[row] = out.observations[row]
    return {
        "final_obs": observations,
        "_final_obs": mask.copy(),
        "final_info": _info(out, mask),
        "_final_info": mask.copy(),
    }
