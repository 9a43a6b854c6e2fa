"""A batch of missions: their state and their random draws, around the compiled step."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded

from ..catalogue.batches import LazyScenarios, as_batch
from ..catalogue.loading import load_scenario
from ..catalogue.source import Source
from ..physics.impairments import draw_fading, draw_offsets, draw_phases
from ..physics.objective import get_objective
from ..scenario import MAX_SLOTS, DoesNotFit, Scenario
from ..support import checks
from ..support.compiling import specialised
from . import threads
from .controls import CONTROLS, action_space
from .missions import to_state
from .observation import observation_space
from .state import DRAW, MISSION, NODE, REPORT, UAV, Hold, Output, State
from .step import all_finite, look, step

MAX_BATCH_NODES = 20_000_000
ONE_SLOT = Hold(1, np.zeros((0, 0, 0, 2)))


class Simulator:
    """`size` missions, each on a scenario from `source`."""

    axes, report, observation_space_for = 2, REPORT, staticmethod(observation_space)

    def __init__(self, source: Source, objective: str, control: str, size: int, hold: int) -> None:
        self.source, width = source, source.capacity
        self.size = size = checks.whole_number("num_envs", size, 1, MAX_BATCH_NODES // width)
        self._outage = get_objective(objective).is_outage
        self._control = CONTROLS.index(checks.choice("control", control, CONTROLS))
        self.hold = checks.whole_number("hold", hold, 1, MAX_SLOTS)
        self.action_space = action_space(self._control, self.axes, width)
        self.observation_space = self.observation_space_for(width)
        for scenario in source.listed:
            self.accepted(scenario)
        self.scenarios: Sequence[Scenario] = [source.fixed] * size if source.fixed else []
        self.slots_left = 0
        """Until the next mission ends."""
        self._state = State(
            np.zeros(1, MISSION),
            np.zeros((1, width), NODE),
            np.zeros(size, UAV),
            np.zeros((size, width)),
            np.zeros((0, width), DRAW),
        )
        self._fading: float | np.ndarray | None = None  # what each slot draws: one size for all, or a column
        self._phases: float | np.ndarray | None = None
        self._drawn = size, width  # padding that no mission uses draws nothing, and so changes no world
        self._helpers = threads.helpers_for(size, width)
        self._step: Callable[..., None] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_step": None}  # machine code cannot be copied

    @property
    def ended(self) -> np.ndarray:
        return self._state.uavs["slots_left"] == 0

    def new_output(self) -> Output:
        size, width = self._state.energy.shape
        observations = np.empty((size, *self.observation_space.shape), np.float32)
        return Output(observations, np.empty(size, self.report), np.empty((size, width)))

    def accepted(self, scenario: Scenario) -> Scenario:
        if fields := scenario.open_fields:
            raise DoesNotFit(f"the scenario sets {fields[0]}, which UAVDataCollect-v0 lacks: use UAVDataCollect3D-v0")
        return scenario

    def chosen(self, options: dict[str, Any] | None, known: Sequence[str] = ()) -> Scenario | None:
        """The scenario that the options of `reset` ask for."""
        for name in (options or {}).keys() - {"scenario", *known}:
            warnings.warn(f"reset ignores the option {name!r}: it knows 'scenario'", stacklevel=3)
        if not options or options.get("scenario") is None:
            return None
        return self.source.fitting(load_scenario(options["scenario"]))

    def reset(
        self, rng: np.random.Generator, out: Output, mask: np.ndarray | None = None, scenario: Scenario | None = None
    ) -> Output:
        """Begin new missions, in all rows or those of `mask`, and fill those rows of `out` with their starts."""
        if mask is not None and not mask.all() and not self._state.missions["slots"].all():
            raise ResetNeeded("reset_mask leaves out environments that have not begun: call reset() without it first")
        rows = np.arange(self.size) if mask is None else np.flatnonzero(mask)
        drawn = self._admit(rows, [scenario] * len(rows) if scenario else self.source.draw(rng, len(rows)))
        self._assign(rows, drawn)
        state = self._state
        own = rows if len(state.missions) > 1 else [0]
        missions, where = state.missions[own], rows if len(rows) < self.size else slice(None)
        state.uavs["x"][where] = state.uavs["y"][where] = 0.0
        state.uavs["slots_left"][where] = missions["slots"]
        state.energy[where] = missions["slots"][:, None] * (state.nodes["budget_w"][own] > 0)
        self._draw_worlds(rng, rows, missions)
        self.slots_left = int(state.uavs["slots_left"].min())
        out.reports[where], out.powers_w[where] = 0, 0.0
        out.reports["position_m"][where] = np.column_stack([missions["start_x_m"], missions["start_y_m"]])
        self._begin(rows, out)
        return out

    def _admit(self, rows: np.ndarray, scenarios: Iterable[Scenario]) -> Sequence[Scenario]:
        """Take the scenarios for these rows as they are drawn, and refuse any that this simulator cannot fly."""
        if isinstance(scenarios, LazyScenarios):
            return scenarios
        scenarios = list(scenarios)
        for scenario in {id(scenario): scenario for scenario in scenarios}.values():
            self.accepted(scenario)
        return scenarios

    def _begin(self, rows: np.ndarray, out: Output) -> None:
        look(self._state, out.observations)

    def step(self, actions: np.ndarray, rng: np.random.Generator, out: Output, slots: int = 0) -> Output:
        """Fly `checked` actions for so many `slots`, by default `self.hold`, and fill `out`."""
        if self.slots_left == 0:
            raise ResetNeeded("the mission is over or has not begun: call reset() first")
        slots = slots or self.hold
        if self._fading is not None or self._phases is not None:
            self._draw_slot(rng, self._state.draws["next_log_fading"], self._state.draws["phase"])
        self._fly(actions, ONE_SLOT if slots == 1 else self._longer_hold(rng, slots), out)
        self.slots_left = max(self.slots_left - slots, 0)
        return out

    def _draw_slot(self, rng: np.random.Generator, log_fading: np.ndarray, phases: np.ndarray) -> None:
        """Fill two arrays (B, K) with one slot's draws: ln of the next slot's fading, and the phase errors."""
        if self._fading is not None:
            log_fading[:, : self._drawn[1]] = np.log(draw_fading(rng, self._fading, self._drawn))
        if self._phases is not None:
            phases[:, : self._drawn[1]] = draw_phases(rng, self._phases, self._drawn)

    def _longer_hold(self, rng: np.random.Generator, slots: int) -> Hold:
        """Draw for the later slots of a hold in the order that single steps would, so a seed gives the same world."""
        if self._fading is None and self._phases is None:
            return ONE_SLOT._replace(slots=slots)
        slots = min(slots, int(self._state.uavs["slots_left"].max()))
        later = np.zeros((slots - 1, *self._state.energy.shape, 2))
        for drawn in later:
            self._draw_slot(rng, drawn[..., 0], drawn[..., 1])
        return Hold(slots, later)

    def _fly(self, actions: np.ndarray, hold: Hold, out: Output) -> None:
        if self._step is None:
            self._step = specialised(step, self._state, actions.copy(), self._control, self._outage, hold, out, 0, 0)
        if self._helpers:
            job = partial(self._step, self._state, actions, self._control, self._outage, hold, out)
            threads.share_out(job, self.size, self.source.capacity, self._helpers)
        else:
            self._step(self._state, actions, self._control, self._outage, hold, out, 0, self.size)

    def idle(self, mask: np.ndarray) -> None:
        """Give ended missions one more slot, so that the others can step on. They must be reset after it."""
        self._state.uavs["slots_left"][mask] = self.slots_left = 1

    def _assign(self, rows: np.ndarray, scenarios: Sequence[Scenario]) -> None:
        state, width = self._state, self.source.capacity
        if len(rows) == self.size:
            shared = bool(self.source.fixed) or self.size == 1
            if not (
                shared and len(state.missions) == 1 and state.missions["slots"][0] and scenarios[0] is self.scenarios[0]
            ):
                missions, nodes = to_state(as_batch([scenarios[0]] if self.source.fixed else scenarios, width))
                self._state = state._replace(missions=missions, nodes=nodes)
            self.scenarios = scenarios
            return
        if len(state.missions) < self.size:
            missions, nodes = (np.repeat(shared, self.size, axis=0) for shared in (state.missions, state.nodes))
            self._state = state._replace(missions=missions, nodes=nodes)
        self._state.missions[rows], self._state.nodes[rows] = to_state(as_batch(scenarios, width))
        self.scenarios = every = list(self.scenarios)
        for row, scenario in zip(rows.tolist(), scenarios, strict=True):
            every[row] = scenario

    def _draw_worlds(self, rng: np.random.Generator, rows: np.ndarray, missions: np.ndarray) -> None:
        """The nodes' true positions and the first slot's fading, in the new missions."""
        scattered, phases, radii = (missions[name][:, None] for name in ("scattered", "phase_error", "location_error"))
        imperfect = scattered.any() or phases.any() or radii.any()
        if imperfect and not len(self._state.draws):
            self._state = self._state._replace(draws=np.zeros(self._state.energy.shape, DRAW))
        if not len(draws := self._state.draws):
            return
        draws[rows], shape = 0, (len(rows), int(missions["count"].max()))
        if imperfect:
            offsets = draw_offsets(rng, radii, shape)
            draws["off_x"][rows, : shape[1]], draws["off_y"][rows, : shape[1]] = offsets[..., 0], offsets[..., 1]
        if scattered.any():
            draws["log_fading"][rows, : shape[1]] = np.log(draw_fading(rng, scattered, shape))
        everyone = self._state.missions
        self._fading, self._phases = _sizes(everyone["scattered"]), _sizes(everyone["phase_error"])
        self._drawn = self.size, int(everyone["count"].max())


def _sizes(errors: np.ndarray) -> float | np.ndarray | None:
    return None if not errors.any() else float(errors[0]) if len(errors) == 1 else errors[:, None].copy()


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
        raise ValueError("action holds NaN or infinity: give numbers within the action space")
    return array
