"""A batch of missions: their state and their random draws, around the compiled step."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded

from ..loading import load_scenario
from ..physics.impairments import draw_fading, draw_offsets, draw_phases
from ..physics.objective import get_objective
from ..scenario import Scenario
from ..support import checks
from ..support.compiling import specialised
from ..support.storage import StrPath
from ..units import normalise
from . import threads
from .controls import CONTROLS, action_space
from .observation import observation_space
from .random_fields import MAX_RANDOM_NODES, draw_scenario
from .state import DRAW, MISSION, NODE, REPORT, UAV, Output, State
from .step import all_finite, first_observations, step

MAX_BATCH_NODES = 20_000_000


class Simulator:
    """`size` missions that begin and end together, on one scenario or each on a random field of its own."""

    def __init__(self, scenario: Scenario | StrPath, objective: str, control: str, size: int) -> None:
        self.fixed = None if isinstance(scenario, str) and scenario == "random" else load_scenario(scenario)
        self.capacity = width = self.fixed.num_nodes if self.fixed else MAX_RANDOM_NODES
        self.size = size = checks.whole_number("num_envs", size, 1, MAX_BATCH_NODES // width)
        self._outage = get_objective(objective).is_outage
        self._control = CONTROLS.index(checks.choice("control", control, CONTROLS))
        self.action_space, self.observation_space = action_space(self._control, width), observation_space(width)
        self.scenarios: Sequence[Scenario] = [self.fixed] * size if self.fixed else []
        self.slots_left = 0
        self._imperfect = self.fixed if self.fixed and not self.fixed.is_deterministic else None
        own = 1 if self.fixed else size
        self._state = State(
            np.zeros(own, MISSION),
            np.zeros((own, width), NODE),
            np.zeros(size, UAV),
            np.zeros((size, width)),
            np.zeros((size if self._imperfect else 0, width), DRAW),
        )
        self._shapes = (size, *self.observation_space.shape), (size, width)
        self._helpers = threads.helpers_for(size, width)
        self._step: Callable[..., None] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_step": None}  # machine code cannot be copied

    def reset(self, rng: np.random.Generator) -> np.ndarray:
        state = self._state
        if not self.fixed:
            self.scenarios = [draw_scenario(rng) for _ in range(self.size)]
        for row in range(len(state.missions)):
            self._place(row, self.scenarios[row])
        state.uavs["x"] = state.uavs["y"] = 0.0
        state.uavs["slots_left"] = state.missions["slots"]
        state.energy[:] = state.missions["slots"][:, None] * (state.nodes["budget_w"] > 0)
        if world := self._imperfect:
            offsets = draw_offsets(rng, world.location_error_m / world.altitude_m, state.draws.shape)
            state.draws["off_x"], state.draws["off_y"] = offsets[..., 0], offsets[..., 1]
            self._draw_fading(rng, world, "log_fading")
        self.slots_left = self.scenarios[0].slots
        observations = np.empty(self._shapes[0], np.float32)
        first_observations(state, observations)
        return observations

    def new_output(self) -> Output:
        return Output(np.empty(self._shapes[0], np.float32), np.empty(self.size, REPORT), np.empty(self._shapes[1]))

    def step(self, actions: np.ndarray, rng: np.random.Generator, out: Output) -> Output:
        """Fly one slot, with `checked` actions, and fill `out`."""
        if self.slots_left == 0:
            raise ResetNeeded("the mission is over or has not begun: call reset() first")
        if world := self._imperfect:
            self._draw_fading(rng, world, "next_log_fading")
            if world.phase_error_deg:
                self._state.draws["phase"] = draw_phases(rng, world.phase_error_deg, self._state.draws.shape)
        if self._step is None:
            self._step = specialised(step, self._state, actions.copy(), self._control, self._outage, out, 0, 0)
        if self._helpers:
            job = partial(self._step, self._state, actions, self._control, self._outage, out)
            threads.share_out(job, self.size, self.capacity, self._helpers)
        else:
            self._step(self._state, actions, self._control, self._outage, out, 0, self.size)
        self.slots_left -= 1
        return out

    def _draw_fading(self, rng: np.random.Generator, world: Scenario, field: str) -> None:
        if world.rician_k_db is not None:
            self._state.draws[field] = np.log(draw_fading(rng, world.rician_k_db, self._state.draws.shape))

    def _place(self, row: int, scenario: Scenario) -> None:
        mission, stored, count = normalise(scenario), self._state.missions[row], scenario.num_nodes
        radius = np.linalg.norm(mission.places - mission.places.mean(axis=0), axis=1).max()
        stored.end_x, stored.end_y = mission.end
        stored.reach, stored.slots, stored.count = mission.reach, mission.slots, count
        stored.exponent, stored.threshold = scenario.path_loss_exponent, mission.threshold
        stored.span = max(radius, mission.reach, 1.0)
        (stored.start_x_m, stored.start_y_m), stored.altitude_m = scenario.start_m, scenario.altitude_m
        self._state.nodes[row, count:] = 0
        nodes = self._state.nodes[row, :count]
        nodes["x"], nodes["y"] = mission.x, mission.y
        nodes["log_strength"], nodes["budget_w"] = np.log(mission.strength), scenario.budgets_w


def checked(action: Any, shape: tuple[int, ...]) -> np.ndarray:
    """`action` as finite, writable float32 of shape (B, A), if it has the given shape."""
    try:
        array = np.ascontiguousarray(action, dtype=np.float32)
    except (TypeError, ValueError) as error:
        raise ValueError(f"action is {checks.one_line(action)}: give an array of shape {shape}") from error
    if array.shape != shape:
        raise ValueError(f"action has shape {array.shape}: give one of shape {shape}")
    array = (array if array.flags.writeable else array.copy()).reshape(-1, shape[-1])  # numba types the two apart
    if not all_finite(array):
        raise ValueError("action holds NaN or infinity: give numbers from -1 to 1")
    return array
