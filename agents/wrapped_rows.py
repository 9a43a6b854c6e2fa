"""A user's Gymnasium wrappers round each mission of one compiled batch, as a Stable-Baselines3 `VecEnv`.

A wrapper calls its environment's `step` and waits for the answer. So each mission's wrappers run as a coroutine, which
pauses at that call. Once all have paused, the batch takes one step, and each goes on with its own row of the result.
"""

import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple, NoReturn

import gymnasium as gym
import numpy as np
from greenlet import getcurrent, greenlet
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv, VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from uavenv import Scenario
from uavenv.simulation.arguments import checked_actions, checked_seeds, scenario_option
from uavenv.simulation.rows import info_of_uav, one_row, row_of, trace_of_row
from uavenv.simulation.simulator import Simulator
from uavenv.simulation.stepping.state import Output
from uavenv.support import checks


class _Step(NamedTuple):
    action: Any


class _Reset(NamedTuple):
    scenario: Any  # or `None`, to draw one as usual


class _Coroutine(greenlet):
    """One call of a mission's wrappers."""


class _Batch:
    """A simulator that serves its missions' requests together. Each mission draws from a generator of its own."""

    def __init__(self, simulator: Simulator) -> None:
        self.simulator = simulator
        self.generators = np.random.default_rng().spawn(simulator.size)
        simulator.reset(self.generators, simulator.new_output())  # so that any one mission can be reset alone

    def run(self, calls: Sequence[Callable[[], Any]]) -> list[Any]:
        """Make one call for each mission, serve what they ask for meanwhile, and return their results."""
        coroutines = [_Coroutine(call) for call in calls]
        results = [coroutine.switch() for coroutine in coroutines]  # of one that has paused, that is its request
        while requests := {row: results[row] for row, coroutine in enumerate(coroutines) if not coroutine.dead}:
            for row, answer in self.serve(requests).items():
                results[row] = coroutines[row].switch(answer)
        return results

    def serve(self, requests: dict[int, _Step | _Reset]) -> dict[int, tuple[Any, ...]]:
        """Answer the resets, or if there are none the steps, as a single environment would."""
        resets = {row: request.scenario for row, request in requests.items() if isinstance(request, _Reset)}
        simulator = self.simulator
        mask, out = np.isin(np.arange(simulator.size), list(resets or requests)), simulator.new_output()
        if resets:
            simulator.reset(self.generators, out, mask, [resets.get(row) for row in range(simulator.size)])
            return {row: (observation, info) for row, (observation, _, info) in self._rows(out, mask).items()}
        if not mask.all() and simulator.size > 1:
            warnings.warn(
                "the wrappers step some environments more often than others, and those steps are not flown as a batch: "
                "the results are the same, but slower. To repeat actions, use hold",
                stacklevel=2,
            )
        actions = np.zeros((simulator.size, *simulator.action_space.shape), np.float32)
        for row, (action,) in requests.items():
            actions[row] = checked_actions(action, simulator.action_space.shape)
        simulator.step_some(actions.reshape(-1, actions.shape[-1]), self.generators, out, mask)
        answers, ended = {}, simulator.ended.tolist()
        for row, (observation, reward, info) in self._rows(out, mask).items():
            if simulator.trace:
                info["trace"] = trace_of_row(simulator.trace, row)
            answers[row] = observation, reward, ended[row], False, info
        return answers

    def _rows(self, out: Output, mask: np.ndarray) -> dict[int, tuple[np.ndarray, float, dict[str, Any]]]:
        """Return the observation, the reward and the `info` of each mission of `mask`."""
        reported = self.simulator.reported(out)
        columns = {name: values.tolist() if values.ndim == 1 else values for name, values in reported.items()}
        rewards = columns.pop("reward")
        return {
            row: (out.observations[row], rewards[row], {name: values[row] for name, values in columns.items()})
            for row in np.flatnonzero(mask).tolist()
        }


class _Mission(gym.Env):
    """One row of a batch, which its wrappers take for a single environment."""

    def __init__(self, batch: _Batch, row: int, like: Any) -> None:
        self._batch, self._row = batch, row
        self.observation_space, self.action_space = like.single_observation_space, like.single_action_space
        self.control, self.hold, self.render_mode = like.control, like.hold, like.render_mode
        self.metadata = {name: like.metadata[name] for name in ("render_modes", "render_fps")}

    @property
    def scenario(self) -> Scenario:
        return self._batch.simulator.scenario(self._row)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> Any:
        super().reset(seed=seed)
        self._batch.generators[self._row] = self.np_random
        return self._ask(_Reset(scenario_option(options)))

    def step(self, action: Any) -> Any:
        return self._ask(_Step(action))

    def render(self) -> Any:
        return self._batch.simulator.frame(self._row)

    def _ask(self, request: _Step | _Reset) -> Any:
        """Wait for the batch's answer. A call from elsewhere, as by `env_method`, is served alone."""
        caller: Any = getcurrent()
        if isinstance(caller, _Coroutine) and caller.parent is not None:
            return caller.parent.switch(request)
        return self._batch.serve({self._row: request})[self._row]


class WrappedRows(DummyVecEnv):
    """A `DummyVecEnv` of wrapped and monitored missions, flown as one batch. A fleet has a row for each UAV."""

    def __init__(self, env: Any, wrap: Callable[[gym.Env], Any]) -> None:
        self._batch = _Batch(env._simulator)
        self._uav_axis = self._batch.simulator.uav_axis
        self._missions: list[gym.Env] = []
        for row in range(env.num_envs):
            wrapped = wrap(_Mission(self._batch, row, env))
            if not isinstance(wrapped, gym.Env):
                raise ValueError(f"wrap returned {checks.one_line(wrapped)}: return the wrapped environment")
            self._missions.append(Monitor(wrapped))
        self._uavs = self._uav_axis[0] if self._uav_axis else 1
        self.envs = [mission for mission in self._missions for _ in range(self._uavs)]
        spaces = self.envs[0].observation_space, self.envs[0].action_space
        VecEnv.__init__(self, len(self.envs), *(map(row_of, spaces) if self._uav_axis else spaces))
        self.metadata = self.envs[0].metadata

    def wrapped_in(self, wrapper_class: type, _: Any) -> NoReturn:
        """Refuse one of the package's wrappers, which cannot lie round the user's."""
        raise ValueError(f"this environment already has wrappers: apply {wrapper_class.__name__} within wrap")

    def seed(self, seed: int | Sequence[int | None] | None = None) -> Sequence[int | None]:
        """Seed the next reset: each mission by its entry of a list, or else by `seed`, `seed + 1` and so on."""
        missions = len(self._missions)
        if checks.is_list(seed) or isinstance(seed, range):
            seeds = checked_seeds(seed, missions)
        else:
            seeds = list(super().seed(None if seed is None else checks.whole_number("seed", seed, 0))[:missions])
        self._seeds = [own for own in seeds for _ in range(self._uavs)]
        return self._seeds

    def set_options(self, options: list[dict] | dict | None = None) -> None:
        """Set the options of the next reset: one dictionary for all rows, or a list with one for each mission."""
        super().set_options(
            [own for own in options for _ in range(self._uavs)] if isinstance(options, list) else options
        )

    def reset(self) -> Any:
        each = zip(self._missions, self._seeds[:: self._uavs], self._options[:: self._uavs], strict=True)
        begun = self._batch.run([partial(env.reset, seed=seed, options=options or None) for env, seed, options in each])
        self._reset_seeds()
        self._reset_options()
        observations, infos = zip(*begun, strict=True)
        self.reset_infos = self._by_uav(infos, info_of_uav)
        return self._stacked(observations)

    def step_wait(self) -> VecEnvStepReturn:
        actions = np.reshape(self.actions, (len(self._missions), *self._uav_axis, *np.shape(self.actions)[1:]))
        stepped = self._batch.run([partial(self._step, row, action) for row, action in enumerate(actions)])
        observations, rewards, ended, infos = zip(*stepped, strict=True)
        by_uav = self._by_uav(infos, info_of_uav)
        for row, info in enumerate(by_uav if self._uav_axis else ()):
            if "terminal_observation" in info:
                info["terminal_observation"] = one_row(info["terminal_observation"], row % self._uavs)
        each_reward = np.array(rewards, np.float32).repeat(self._uavs)
        return self._stacked(observations), each_reward, np.repeat(ended, self._uavs), by_uav

    def _step(self, row: int, action: Any) -> tuple[Any, Any, bool, dict[str, Any]]:
        """Step one mission's wrappers, and reset them if that ends the episode."""
        try:
            observation, reward, terminated, truncated, info = self._missions[row].step(action)
        except KeyError as error:
            if error.args == ("trace",):
                raise ValueError('a wrapper reads info["trace"]: give make_vec_env trace=True') from error
            raise
        info = info | {"TimeLimit.truncated": truncated and not terminated}
        if terminated or truncated:
            info["terminal_observation"] = observation
            observation, begun = self._missions[row].reset()
            self.reset_infos[row * self._uavs : (row + 1) * self._uavs] = self._by_uav([begun], info_of_uav)
        return observation, reward, bool(terminated or truncated), info

    def _by_uav(self, of_each_mission: Sequence[Any], part: Callable[[Any, int], Any]) -> list[Any]:
        """Return one entry for each row: a fleet's `part` for each UAV, or else the missions' own."""
        if not self._uav_axis:
            return list(of_each_mission)
        return [part(entry, uav) for entry in of_each_mission for uav in range(self._uavs)]

    def _stacked(self, observations: Sequence[Any]) -> Any:
        space = self.observation_space
        out: Any = gym.vector.utils.create_empty_array(space, self.num_envs)
        return gym.vector.utils.concatenate(space, self._by_uav(observations, one_row), out)
