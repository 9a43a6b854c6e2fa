"""The batched environment as a Stable-Baselines3 `VecEnv`.

It answers each call as a `DummyVecEnv` of `Monitor`-wrapped environments would, or refuses it with a reason.
"""

import copy
import time
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.wrappers import OrderEnforcing
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from uavenv import Scenario, UAVDataCollectFleetVectorEnv
from uavenv.catalogue.source import Scenarios, kind_to_fly
from uavenv.model.kinds import OPEN_WORLD, PAPER_WORLD
from uavenv.simulation.arguments import checked_seeds, scenario_option
from uavenv.simulation.rows import UavsAsRows, one_row, trace_of_row
from uavenv.support import checks

from .wrapped_rows import WrappedRows

_MONITOR_DECIMALS = 6  # to which SB3's Monitor rounds an episode's return and time


def make_vec_env(
    n_envs: int = 8,
    scenario: Scenarios = "paper",
    objective: str = "rate",
    *,
    control: str = "full",
    hold: int = 1,
    max_nodes: int | None = None,
    seed: int | Sequence[int | None] | None = None,
    three_d: bool | None = None,
    render_mode: str | None = None,
    trace: bool = False,
    wrap: Callable[[Any], Any] | None = None,
) -> VecEnv:
    """Return `n_envs` environments in one compiled step, for any Stable-Baselines3 algorithm.

    The arguments are those of `gym.make`, and nothing is reshaped or scaled. Episodes are reported as by SB3's
    `Monitor`. One `seed` is for the whole batch; a list has one for each environment. `three_d` chooses
    `UAVDataCollect3D-v0`; by default, the simplest environment that flies the scenario is chosen.

    For a fleet of U UAVs there are `n_envs` × U rows, one for each UAV of each copy, so that one policy learns for all
    of them. Each row gets its fleet's reward. A list of seeds or options still has one entry for each fleet.

    `wrap` maps an environment to a wrapped one, as in `compare`. Each copy gets wrappers of its own, and all are still
    flown in one step. It may instead map a Gymnasium vector environment to a wrapped one, which is quicker still.
    """
    kind = kind_to_fly(scenario, objective) if three_d is None else OPEN_WORLD if three_d else PAPER_WORLD
    env = kind.vector_environment(
        n_envs,
        scenario,
        objective,
        control=control,
        hold=hold,
        max_nodes=max_nodes,
        autoreset_mode=AutoresetMode.SAME_STEP,
        render_mode=render_mode,
        trace=trace,
    )
    adapter = Adapter(env) if wrap is None else _wrapped(env, wrap)
    if seed is not None:
        adapter.seed(seed)
    return adapter


def _wrapped(batch: Any, wrap: Callable[[Any], Any]) -> "Adapter | WrappedRows":
    """Return the batch in its wrappers: as a whole if they take a vector environment, and otherwise row by row."""
    if not callable(wrap):
        raise ValueError(f"wrap is {checks.one_line(wrap)}: give a function from an environment to a wrapped one")
    try:
        whole = wrap(batch)
    except Exception:  # Gymnasium's wrappers assert what they wrap. If the rows fail too, both errors are shown
        return WrappedRows(batch, wrap)
    return Adapter(whole) if isinstance(whole, VectorEnv) else WrappedRows(batch, wrap)


class Adapter(VecEnv):
    """Shows a vector environment that resets in the step that ends an episode as SB3's list of environments."""

    def __init__(self, env: Any, action_space: spaces.Space | None = None) -> None:
        self.env = env
        """The vector environment, with one row for each mission."""
        is_fleet = isinstance(env.unwrapped, UAVDataCollectFleetVectorEnv)
        self._uavs = env.unwrapped.single_action_space.shape[0] if is_fleet else 1
        self._by_uav = rows = UavsAsRows(env, self._uavs) if is_fleet else env
        self._began = time.time()
        self._returns = np.zeros(rows.num_envs)
        self._lengths = np.zeros(rows.num_envs, int)
        self._next_seed: int | list[int | None] | None = None
        self._wrappers: tuple[type, ...] = (Monitor, OrderEnforcing)  # whose work is done here
        self._rows = [_Row(self, index) for index in range(rows.num_envs)]
        super().__init__(rows.num_envs, rows.single_observation_space, action_space or rows.single_action_space)
        self.metadata = {name: env.metadata[name] for name in ("render_modes", "render_fps")}

    def wrapped_in(self, wrapper_class: type, wrap: Callable[[VectorEnv], VectorEnv]) -> "Adapter":
        """Return an adapter of `wrap(self.env)`, which does for the batch what `wrapper_class` does for one."""
        wrapped = Adapter(wrap(self.env))
        wrapped._next_seed, wrapped._options = self._next_seed, self._options
        wrapped._wrappers = (wrapper_class, *self._wrappers)
        return wrapped

    def seed(self, seed: int | Sequence[int | None] | None = None) -> Sequence[int | None]:
        """Seed the next reset, and return for each row the seed of the single environment that it will equal.

        One number seeds a generator that the rows share. None of several rows then equals a single environment, so
        each entry is `None`. A list gives each row its own, as `DummyVecEnv` does with `seed`, `seed + 1` and so on.
        """
        if seed is None:
            seed = int(np.random.randint(0, np.iinfo(np.uint32).max, dtype=np.uint32))  # noqa: NPY002 (as SB3 does)
        if checks.is_list(seed) or isinstance(seed, range):
            self._next_seed = checked_seeds(seed, self.env.num_envs)
            return [own for own in self._next_seed for _ in range(self._uavs)]
        self._next_seed = checks.whole_number("seed", seed, 0)
        return [self._next_seed if self.env.num_envs == 1 else None] * self.num_envs

    def set_options(self, options: list[dict] | dict | None = None) -> None:
        """Set the options of the next reset: one dictionary for all rows, or a list with one for each."""
        missions = self.env.num_envs
        each = [options] * missions if options is None or isinstance(options, dict) else options
        if len(each) != missions:
            raise ValueError(f"options has {len(each)} entries for {missions} environments: give one for each")
        self._options = [own or {} for own in copy.deepcopy(each) for _ in range(self._uavs)]

    def reset(self) -> Any:
        chosen = [scenario_option(options) for options in self._options[:: self._uavs]]
        observations, info = self._by_uav.reset(seed=self._next_seed, options={"scenario": chosen})
        self._next_seed = None
        self._reset_options()
        self._returns[:], self._lengths[:] = 0.0, 0
        self.reset_infos = _by_row(info, {})
        return observations

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, ended, truncated, info = self._by_uav.step(self._actions)
        if ((ended | truncated) != info.get("_final_info", False)).any():
            raise ValueError("a vector wrapper ended a mission, and the batch flies on: end it in a gym.Wrapper")
        self._returns += rewards
        self._lengths += 1
        infos = _by_row(info, {"TimeLimit.truncated": False})
        if "final_info" in info:
            self._report_episodes(np.flatnonzero(ended), info, infos)
        return observations, rewards.astype(np.float32), ended, infos

    def _report_episodes(self, rows: np.ndarray, info: dict[str, Any], infos: list[dict[str, Any]]) -> None:
        """Give the rows that ended their last slot's entry in `infos`. What was there belongs to their reset."""
        finals = _by_row(info["final_info"], {"TimeLimit.truncated": False})
        seconds = round(time.time() - self._began, _MONITOR_DECIMALS)
        returns, lengths = self._returns.round(_MONITOR_DECIMALS).tolist(), self._lengths.tolist()
        for row in rows.tolist():
            self.reset_infos[row], infos[row] = infos[row], finals[row]
            del self.reset_infos[row]["TimeLimit.truncated"]
            self.reset_infos[row].pop("trace", None)
            infos[row]["episode"] = {"r": returns[row], "l": lengths[row], "t": seconds}
            infos[row]["terminal_observation"] = info["final_obs"][row]
        self._returns[rows], self._lengths[rows] = 0.0, 0

    def _reset_row(self, row: int, seed: int | None, options: dict[str, Any] | None) -> tuple[Any, dict[str, Any]]:
        """Reset one row's mission alone, and return the row's observation and `info`."""
        mask = np.arange(self.env.num_envs) == row // self._uavs
        own_options = {"reset_mask": mask, "scenario": scenario_option(options)}
        observations, info = self._by_uav.reset(seed=[seed] * len(mask), options=own_options)
        its_rows = mask.repeat(self._uavs)
        self._returns[its_rows], self._lengths[its_rows] = 0.0, 0
        return one_row(observations, row), _by_row(info, {})[row]

    def close(self) -> None:
        self.env.close()

    def get_images(self) -> Sequence[np.ndarray | None]:
        if self.render_mode is None:
            warnings.warn("there are no images without a render_mode: give render_mode='rgb_array'", stacklevel=2)
        return self.env_method("render")

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self._rows[index], attr_name) for index in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        if hasattr(_Row, attr_name) or hasattr(self.env.unwrapped, attr_name):
            raise ValueError(
                f"{attr_name} cannot be set on a row of one compiled batch: give it to make_vec_env, or choose the "
                "next scenarios with set_options"
            )
        for index in self._get_indices(indices):
            setattr(self._rows[index], attr_name, value)

    def env_method(self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any) -> list[Any]:
        return [method(*args, **kwargs) for method in self.get_attr(method_name, indices)]

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        wrapped = any(issubclass(wrapper, wrapper_class) for wrapper in self._wrappers)
        return [wrapped for _ in self._get_indices(indices)]


class _Row:
    """One row of the batch, with those attributes of a single environment that it has, and any that a user sets."""

    def __init__(self, adapter: Adapter, index: int) -> None:
        self._adapter, self._index = adapter, index
        self._mission = index // adapter._uavs

    observation_space = property(lambda self: self._adapter.observation_space)
    action_space = property(lambda self: self._adapter.action_space)
    metadata = property(lambda self: self._adapter.metadata)
    render_mode = property(lambda self: self._adapter.env.render_mode)
    control = property(lambda self: self._adapter.env.unwrapped.control)
    hold = property(lambda self: self._adapter.env.unwrapped.hold)

    @property
    def scenario(self) -> Scenario:
        return self._adapter.env.unwrapped._simulator.scenario(self._mission)

    def render(self) -> np.ndarray | None:
        return self._adapter.env.unwrapped._simulator.frame(self._mission)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        return self._adapter._reset_row(self._index, seed, options)

    def get_wrapper_attr(self, name: str) -> Any:
        return getattr(self, name)

    def __getattr__(self, name: str) -> Any:
        known = ", ".join(own for own in vars(_Row) if not own.startswith("_"))
        raise AttributeError(
            f"a row of one compiled batch has no {name!r}, only {known}: for separate environments, use SB3's "
            "DummyVecEnv over gym.make"
        )


def _by_row(info: dict[str, Any], common: dict[str, Any]) -> list[dict[str, Any]]:
    """Turn Gymnasium's one table of columns into a dictionary for each row, which also has the `common` entries.

    For a large batch this takes longer than the step. Filling copies of one dictionary is the quickest way.
    """
    names = [name for name in info if not name.startswith(("_", "final_")) and not isinstance(info[name], dict)]
    template = dict.fromkeys(names) | common
    rows = [template.copy() for _ in range(len(info[names[0]]))]
    for name in names:
        column = info[name].tolist() if info[name].ndim == 1 else info[name]
        for row, value in zip(rows, column, strict=True):
            row[name] = value
    if "trace" in info:
        for index, row in enumerate(rows):
            row["trace"] = trace_of_row(info["trace"], index)
    return rows
