"""The natively batched environment."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from .catalogue.source import Scenarios, Source
from .scenario import Scenario
from .simulation.arguments import checked_actions, checked_seeds, scenario_option
from .simulation.simulator import Simulator
from .support import checks

_MODES = {spelling: mode for mode in AutoresetMode for spelling in (mode.value, mode.name, mode.name.lower())}


class UAVDataCollectVectorEnv(VectorEnv[np.ndarray, np.ndarray, np.ndarray]):
    """Flies `num_envs` copies of `UAVDataCollectEnv` in one compiled step, with the same arguments.

    `autoreset_mode` is Gymnasium's: an ended mission is reset by the next step (the default), by the step that ends
    it, or only by `reset(options={"reset_mask": ...})`.

    The arrays of `info["trace"]` are (`num_envs`, slots, ...), and are of the slots just flown even where the step has
    reset the mission. One more, `flown`, says which slots each mission had: the others hold zeros.
    """

    metadata = {  # noqa: RUF012
        "autoreset_mode": AutoresetMode.NEXT_STEP,
        "render_modes": ["rgb_array"],
        "render_fps": 16,
    }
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
        render_mode: str | None = None,
        trace: bool = False,
    ) -> None:
        self._mode = _MODES[checks.choice("autoreset_mode", getattr(autoreset_mode, "value", autoreset_mode), _MODES)]
        self.metadata = self.metadata | {"autoreset_mode": self._mode}
        source = Source(scenario, max_nodes)
        simulator = self._simulator_class(source, objective, control, num_envs, hold, render_mode, trace)
        self._simulator = simulator
        self.num_envs = simulator.size
        self.control, self.hold, self.render_mode = control, simulator.hold, render_mode
        self.single_action_space, self.single_observation_space = simulator.action_space, simulator.observation_space
        self.action_space = batch_space(simulator.action_space, self.num_envs)
        self.observation_space = batch_space(simulator.observation_space, self.num_envs)
        self._action_shape = (self.num_envs, *simulator.action_space.shape)
        self._waiting: np.ndarray | None = None  # the missions that the next step resets
        self._row_generators: list[np.random.Generator] | None = None  # after a list of seeds

    @property
    def scenarios(self) -> Sequence[Scenario]:
        """Each environment's scenario in this episode."""
        return tuple(self._simulator.scenarios)

    @property
    def np_random(self) -> np.random.Generator:
        """The generator that all rows share, unless a list of seeds has given each its own."""
        return super().np_random

    @np_random.setter
    def np_random(self, value: np.random.Generator) -> None:
        self._np_random, self._np_random_seed = value, -1  # Gymnasium's mark for a seed that is not known
        self._row_generators = None

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """Begin new missions, in every row or in those of the option `reset_mask`.

        One `seed` seeds a generator that all rows share, which is the quickest. With a list, each row has the episodes
        of a single environment with its seed. The option `scenario` is one for all rows, or a list with one for each.
        In either list, `None` leaves that row to draw as it would.
        """
        mask = np.asarray((options or {}).get("reset_mask", np.ones(self.num_envs, bool)))
        if mask.shape != (self.num_envs,) or mask.dtype != bool or not mask.any():
            raise ValueError(f"reset_mask is {checks.one_line(mask)}: give {self.num_envs} booleans, one at least true")
        chosen = self._for_each_row(scenario_option(options, ["reset_mask"]))
        self._seed(seed, mask)
        simulator = self._simulator
        out = simulator.reset(self._row_generators or self.np_random, simulator.new_output(), mask, chosen)
        if self._waiting is not None:
            self._waiting = simulator.ended if simulator.slots_left == 0 else None
        return out.observations, _info(simulator.reported(out), mask)

    def step(self, actions: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        """Fly one slot in every row, or `hold` of them, and reset ended missions as `autoreset_mode` says."""
        actions = checked_actions(actions, self._action_shape)
        simulator, rng = self._simulator, self._row_generators or self.np_random
        out = simulator.new_output()
        waiting = self._waiting
        if waiting is None or not waiting.all():
            simulator.step(actions, rng, out, waiting)
        if waiting is not None:
            simulator.reset(rng, out, waiting)
            self._waiting = None

        reported = simulator.reported(out)  # views, which will show a reset too
        rewards = reported["reward"].copy()
        truncated = np.zeros(self.num_envs, bool)
        terminated, final = truncated.copy(), {}
        traced = _traced(simulator.trace, waiting) if simulator.trace else {}
        if simulator.slots_left == 0:
            terminated = simulator.ended
            if self._mode is AutoresetMode.NEXT_STEP:
                self._waiting = terminated.copy()
            elif self._mode is AutoresetMode.SAME_STEP:
                final = _final(out.observations, reported, terminated)
                final["final_info"] |= traced
                simulator.reset(rng, out, terminated)
        return out.observations, rewards, terminated, truncated, _info(reported, ~truncated) | traced | final

    def render(self) -> Any:
        """Return an RGB picture of each mission so far, or `None` without a `render_mode`."""
        return tuple(map(self._simulator.frame, range(self.num_envs))) if self.render_mode else None

    def _for_each_row(self, chosen: Any) -> Sequence[Any] | None:
        """Return the option `scenario` as a list with an entry for each row, or `None` if it chooses nothing."""
        entries = list(chosen) if checks.is_list(chosen) else [chosen] * self.num_envs
        if len(entries) != self.num_envs:
            raise ValueError(
                f"the option scenario has {len(entries)} entries for {self.num_envs} environments: give one scenario, "
                "or one for each"
            )
        return entries if chosen is not None and any(entry is not None for entry in entries) else None

    def _seed(self, seed: Any, mask: np.ndarray) -> None:
        """Seed the shared generator, or those of the rows in `mask`."""
        if seed is None:
            return
        if not checks.is_list(seed) and not isinstance(seed, range):
            super().reset(seed=seed)
            self._row_generators = None
            return
        for row, own_seed in enumerate(checked_seeds(seed, self.num_envs)):
            if own_seed is not None and mask[row]:
                if self._row_generators is None:  # the rows with no seed still follow from the shared one's
                    self._row_generators = self.np_random.spawn(self.num_envs)
                self._row_generators[row] = np.random.default_rng(own_seed)


def _info(reported: dict[str, np.ndarray], mask: np.ndarray) -> dict[str, Any]:
    """Return the `info` of the rows in `mask`, in Gymnasium's form, where `_key` says which rows have a `key`."""
    info = {name: values for name, values in reported.items() if name != "reward"}
    if not mask.all():
        for values in info.values():
            values[~mask] = 0
    return info | {f"_{name}": mask.copy() for name in info}


def _traced(trace: dict[str, np.ndarray], waiting: np.ndarray | None) -> dict[str, Any]:
    """Return the entries of `info` that hold a trace. The rows that were `waiting` for a reset flew no slot."""
    mask = np.ones(len(trace["flown"]), bool) if waiting is None else ~waiting
    return {"trace": _info({name: values.copy() for name, values in trace.items()}, mask), "_trace": mask}


def _final(last_observations: np.ndarray, reported: dict[str, np.ndarray], mask: np.ndarray) -> dict[str, Any]:
    """Return the entries of `info` that hold the last observation and `info` of the missions that a step resets."""
    observations = np.full(len(mask), None, object)
    for row in np.flatnonzero(mask):
        observations[row] = last_observations[row].copy()
    return {
        "final_obs": observations,
        "_final_obs": mask.copy(),
        "final_info": _info({name: column.copy() for name, column in reported.items()}, mask),
        "_final_info": mask.copy(),
    }
