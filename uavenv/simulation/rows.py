"""Between a fleet's spaces, arrays and `info` and those of one of its UAVs, which are their *rows*."""

from copy import copy
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.vector import VectorEnv, VectorWrapper
from gymnasium.vector.utils import batch_space

from .stepping.state import REPORT_FLEET

OF_THE_FLEET = ("reward", "snr", "budget_limited", "peak_limited", "too_close", "receiver")
"""The entries of a report that a fleet has once."""
OF_EACH_REPORT = tuple(name for name in REPORT_FLEET.names or () if name not in OF_THE_FLEET)
OF_EACH_UAV = (*OF_EACH_REPORT, "shares")
"""The entries of `info` that have the UAV as a first axis."""
_TRACED_FOR_EACH_UAV = (*OF_EACH_UAV, "gains", "flight_energy_j")  # in which that axis comes after the slot's
_NOTES = ("objective", "control", "headings")


def agent_names(uavs: int) -> list[str]:
    """Return what PettingZoo calls each UAV."""
    return [f"uav_{number}" for number in range(uavs)]


def stacked(space: spaces.Space, uavs: int) -> Any:
    """Return the space with one row of `space` for each UAV."""
    return with_notes(batch_space(space, uavs), space)


def row_of(space: spaces.Space) -> Any:
    """Return the space of one UAV's row of a fleet's space."""
    if isinstance(space, spaces.Dict):
        return spaces.Dict({key: row_of(part) for key, part in space.items()})
    if isinstance(space, spaces.MultiDiscrete) and space.nvec.ndim == 1:
        return with_notes(spaces.Discrete(space.nvec[0]), space)
    if isinstance(space, spaces.Box) and len(space.shape) > 1:
        return with_notes(spaces.Box(space.low[0], space.high[0], dtype=space.dtype.type), space)
    raise ValueError(f"the space {space} has no row for each UAV: use wrappers that keep the UAV as the first axis")


def merged(batch: Any) -> Any:
    """Return a batch of fleets (B, U, ...), or a dictionary of such, as one of rows (B × U, ...)."""
    if isinstance(batch, dict):
        return {key: merged(part) for key, part in batch.items()}
    return batch.reshape(-1, *batch.shape[2:])


def one_row(observation: Any, index: int) -> Any:
    """Return one row of an array, or of each array of a dictionary."""
    if isinstance(observation, dict):
        return {key: part[index] for key, part in observation.items()}
    return observation[index]


def trace_of_row(trace: dict[str, np.ndarray], row: int) -> dict[str, np.ndarray]:
    """Return one row of a batch's trace, with only the slots that it flew."""
    slots = np.count_nonzero(trace["flown"][row])
    return {name: values[row, :slots] for name, values in trace.items() if name != "flown" and name[0] != "_"}


def info_of_uav(info: dict[str, Any], uav: int) -> dict[str, Any]:
    """Return a fleet's `info` with this UAV's own entries, and copies of the fleet's."""
    own = {name: value[uav] if name in OF_EACH_UAV else copy(value) for name, value in info.items()}
    if "trace" in info:
        traced = info["trace"].items()
        own["trace"] = {name: rows[:, uav] if name in _TRACED_FOR_EACH_UAV else rows.copy() for name, rows in traced}
    return own


class UavsAsRows(VectorWrapper[Any, Any, Any, Any, Any]):
    """Shows each UAV of a batch of fleets as an environment, in row `fleet × U + UAV`, with its fleet's reward.

    The seeds and options of `reset` are still those of the fleets.
    """

    def __init__(self, env: VectorEnv, uavs: int) -> None:
        super().__init__(env)
        self._uavs = uavs
        self.single_observation_space = row_of(env.single_observation_space)
        self.single_action_space = row_of(env.single_action_space)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)

    @property
    def num_envs(self) -> int:  # type: ignore[override]
        return self.env.num_envs * self._uavs

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        observations, info = self.env.reset(seed=seed, options=options)
        return merged(observations), self._by_uav(info)

    def step(self, actions: Any) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        actions = np.asarray(actions)
        if actions.shape != self.action_space.shape:
            raise ValueError(f"action has shape {actions.shape}: give one of shape {self.action_space.shape}")
        observations, *outcomes, info = self.env.step(actions.reshape(-1, self._uavs, *actions.shape[1:]))
        rewards, terminated, truncated = (outcome.repeat(self._uavs) for outcome in outcomes)
        return merged(observations), rewards, terminated, truncated, self._by_uav(info)

    def _by_uav(self, info: dict[str, Any], is_trace: bool = False) -> dict[str, Any]:
        """Return a batch's `info` with a row for each UAV. What a fleet has once is repeated."""
        by_uav = {}
        for name, column in info.items():
            if is_trace and name in _TRACED_FOR_EACH_UAV:
                by_uav[name] = merged(column.swapaxes(1, 2))
            elif name in OF_EACH_UAV:
                by_uav[name] = merged(column)
            elif isinstance(column, dict):
                by_uav[name] = self._by_uav(column, name == "trace")
            else:
                by_uav[name] = column.repeat(self._uavs, axis=0)
        if "final_obs" in info:
            finals = by_uav["final_obs"]
            for row in np.flatnonzero(by_uav["_final_obs"]).tolist():
                finals[row] = one_row(finals[row], row % self._uavs)
        return by_uav


def with_notes(space: spaces.Space, like: spaces.Space) -> Any:
    """Pass on what a simulator and `DiscreteHeadings` note on a space of actions."""
    vars(space).update({name: getattr(like, name) for name in _NOTES if hasattr(like, name)})
    return space
