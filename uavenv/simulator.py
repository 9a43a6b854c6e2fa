"""A batch of missions in lockstep: the state, the random draws and the threads around the compiled step."""

import contextlib
import math
import os
from collections import deque
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any

import numba
import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded

from . import checks
from . import step as s
from .impairments import draw_fading, draw_offsets, draw_phases
from .loading import load_scenario
from .objective import get_objective
from .observation import observation_space
from .radio import normalise
from .random_fields import MAX_RANDOM_NODES, draw_scenario
from .scenario import Scenario
from .storage import StrPath

CONTROLS = ("full", "flight")
MAX_BATCH_NODES = 20_000_000
_THREADS_FROM_NODES = 100_000  # below this, waking a thread costs more than it saves
_NODES_PER_PART = 16_000


@cache
def _threads(_process_id: int) -> ThreadPoolExecutor:
    """One pool for each process, as threads do not survive a fork."""
    return ThreadPoolExecutor(thread_name_prefix="uavenv")


class Simulator:
    """`size` missions that begin and end together, on one scenario or each on a random field of its own."""

    def __init__(self, scenario: Scenario | StrPath, objective: str, control: str, size: int) -> None:
        self.fixed = None if isinstance(scenario, str) and scenario == "random" else load_scenario(scenario)
        self.objective = get_objective(objective)
        self.capacity = self.fixed.num_nodes if self.fixed else MAX_RANDOM_NODES
        self.size = size = checks.whole_number("num_envs", size, 1, MAX_BATCH_NODES // self.capacity)
        controls = 2 if checks.choice("control", control, CONTROLS) == "flight" else 2 + self.capacity
        self.action_space = spaces.Box(-1.0, 1.0, (controls,), np.float32)
        self.observation_space = observation_space(self.capacity)
        self.scenarios: Sequence[Scenario] = [self.fixed] * size if self.fixed else []
        self.slots_left = 0
        self._uav = np.zeros((size, s.UAV_COLUMNS))
        self._nodes = np.zeros((size, s.NODE_ROWS, self.capacity))
        self._observations_shape = (size, *self.observation_space.shape)
        self._outcomes_shape = (size, s.OUTCOME_COLUMNS + self.capacity)
        self._impaired = self.fixed if self.fixed and not self.fixed.is_deterministic else None
        cores = numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
        parts = max(min(size * self.capacity // _NODES_PER_PART, size), 1)
        self._parts = [slice(size * i // parts, size * (i + 1) // parts) for i in range(parts)]
        self._helpers = min(cores, parts) - 1 if size * self.capacity >= _THREADS_FROM_NODES else 0

    def reset(self, rng: np.random.Generator) -> np.ndarray:
        self._nodes[:] = 0.0
        if self.fixed:
            self._place(slice(None), self.fixed)
        else:
            self.scenarios = [draw_scenario(rng) for _ in range(self.size)]
            for row, scenario in enumerate(self.scenarios):
                self._place(slice(row, row + 1), scenario)
        if world := self._impaired:
            offsets = draw_offsets(rng, world.location_error_m / world.altitude_m, (self.size, self.capacity))
            self._nodes[:, s.TRUE_X : s.TRUE_Y + 1] += offsets.transpose(0, 2, 1)
            self._draw_fading(rng, world, s.LOG_FADING)
        self.slots_left = self.scenarios[0].slots
        observations = np.empty(self._observations_shape, np.float32)
        s.first_observations(self._uav, self._nodes, self.slots_left, observations)
        return observations

    def step(self, actions: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Observations and outcomes (columns in `step`) for `checked` actions of shape (B, A)."""
        if self.slots_left == 0:
            raise ResetNeeded("the mission is over or has not begun: call reset() first")
        if world := self._impaired:
            self._draw_fading(rng, world, s.NEXT_LOG_FADING)
            if world.phase_error_deg:
                self._nodes[:, s.PHASE] = draw_phases(rng, world.phase_error_deg, (self.size, self.capacity))
        observations, outcomes = np.empty(self._observations_shape, np.float32), np.empty(self._outcomes_shape)
        if not self._helpers:
            s.step(self._uav, self._nodes, actions, self.slots_left, self.objective.is_outage, observations, outcomes)
        else:
            self._step_on_threads(actions, observations, outcomes)
        self.slots_left -= 1
        return observations, outcomes

    def _step_on_threads(self, actions: np.ndarray, observations: np.ndarray, outcomes: np.ndarray) -> None:
        waiting = deque(self._parts)  # shared, so that a thread that wakes late holds nobody up
        left, outage = self.slots_left, self.objective.is_outage

        def work() -> None:
            with contextlib.suppress(IndexError):
                while rows := waiting.popleft():
                    s.step(
                        self._uav[rows],
                        self._nodes[rows],
                        actions[rows],
                        left,
                        outage,
                        observations[rows],
                        outcomes[rows],
                    )

        helpers = [_threads(os.getpid()).submit(work) for _ in range(self._helpers)]
        work()
        for helper in helpers:
            if not helper.cancel():
                helper.result()

    def _draw_fading(self, rng: np.random.Generator, world: Scenario, row: int) -> None:
        if world.rician_k_db is not None:
            self._nodes[:, row] = np.log(draw_fading(rng, world.rician_k_db, (self.size, self.capacity)))

    def _place(self, rows: slice, scenario: Scenario) -> None:
        mission, count = normalise(scenario), scenario.num_nodes
        points = mission.places
        radius = np.linalg.norm(points - points.mean(axis=0), axis=1).max()
        uav, nodes = self._uav[rows], self._nodes[rows, :, :count]
        uav[:, s.X : s.END_Y + 1] = 0.0, 0.0, *mission.end
        uav[:, s.REACH : s.THRESHOLD + 1] = mission.reach, mission.exponent, mission.threshold
        uav[:, s.SPAN : s.SLOTS + 1] = max(radius, mission.reach, 1.0), count, mission.slots
        uav[:, s.START_X_M : s.IMPAIRED + 1] = *scenario.start_m, scenario.altitude_m, not scenario.is_deterministic
        nodes[:, s.STATED_X : s.TRUE_Y + 1] = mission.x, mission.y, mission.x, mission.y
        nodes[:, s.LOG_OVERHEAD], nodes[:, s.BUDGET_W] = np.log(mission.overhead), scenario.budgets_w
        nodes[:, s.ENERGY] = mission.slots


def checked(action: Any, shape: tuple[int, ...]) -> np.ndarray:
    """`action` as finite float32 of shape (B, A), if it has the given shape."""
    try:
        array = np.ascontiguousarray(action, dtype=np.float32)
    except (TypeError, ValueError) as error:
        raise ValueError(f"action is {checks.one_line(action)}: give an array of shape {shape}") from error
    if array.shape != shape:
        raise ValueError(f"action has shape {array.shape}: give one of shape {shape}")
    array = array.reshape(math.prod(shape[:-1]), shape[-1])
    if not s.all_finite(array):
        raise ValueError("action holds NaN or infinity: give numbers from -1 to 1")
    return array
