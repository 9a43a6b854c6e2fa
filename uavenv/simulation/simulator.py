"""A batch of missions in the paper's world: their scenarios, their state and their resets, round the compiled step."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded

from ..catalogue.batches import LazyScenarios, as_batch
from ..catalogue.loading import load_scenario
from ..catalogue.source import Source
from ..model.kinds import LEVEL_SETTINGS, LEVEL_WITH_TURNS
from ..model.units import open_world, radio_of
from ..physics.objective import get_objective
from ..physics.world import World
from ..scenario import MAX_SLOTS, DoesNotFit, Scenario
from ..support import checks
from ..support.compiling import specialised
from .observation import observation_space
from .stepping import threads
from .stepping.controls import CONTROLS, action_space
from .stepping.draws import ONE_SLOT, Generators, SlotDraws, draw_worlds, is_imperfect
from .stepping.missions import to_state
from .stepping.state import DRAW, MISSION, NODE, REPORT, REPORT_WITH_PEAK, UAV, Hold, Output, State
from .stepping.step import look, step
from .traffics import traffic_of
from .views.recording import Recording
from .views.trace import Slot, trace_of

MAX_BATCH_NODES = 20_000_000  # a larger batch is refused before it can fill the memory


class Simulator:
    """Flies `size` missions, each on a scenario from `source`. A single environment is a batch of one."""

    axes = 2
    report = REPORT
    uav_axis: tuple[int, ...] = ()
    """The number of UAVs, as the shape of an axis that only a fleet's arrays have."""
    trace: dict[str, np.ndarray] | None = None
    """If it was asked for, the slots of the latest step, as (B, slots, ...). Its entry `flown` says which are real."""

    def __init__(
        self, source: Source, objective: str, control: str, size: int, hold: int, render_mode: str | None, trace: bool
    ) -> None:
        width = source.capacity
        links = (*self.uav_axis, width)
        self.source = source
        self.size = size = checks.whole_number("num_envs", size, 1, MAX_BATCH_NODES // math.prod(links))
        scoring = get_objective(objective)
        self.traffic = traffic_of(scoring, size, width, self.uav_axis)
        self._traffic: Any = self.traffic.compiled
        if self.traffic.takes_turns and self.report is REPORT:
            self.report = REPORT_WITH_PEAK
        self._control = CONTROLS.index(checks.choice("control", control, CONTROLS))
        self.hold = checks.whole_number("hold", hold, 1, MAX_SLOTS)
        self.action_space = action_space(self._control, self.axes, width, self.traffic.takes_turns)
        # Stable-Baselines3 shows a policy only the spaces, and `agents.SetPolicy` prices power by the objective.
        # A saved model keeps this space, and for separate data two controls have the same shape.
        vars(self.action_space).update(objective=objective, control=control)
        self.observation_space = self.traffic.observation_space(self._observation_space(width))
        if render_mode is not None:
            checks.choice("render_mode", render_mode, ["rgb_array"])
        self._recording = Recording(size, scoring.name) if render_mode else None
        if not isinstance(trace, bool | np.bool_):
            raise ValueError(f"trace is {checks.one_line(trace)}: give True or False")
        self.trace = {} if trace else None
        self._refuse_unfit(source.listed)
        for scenario in source.examples() if source.names and self.traffic.takes_turns else source.listed:
            scoring.check(scenario)

        self.scenarios: Sequence[Scenario] = [source.fixed] * size if source.fixed else []
        self.slots_left = 0
        """Until the next mission ends."""
        self._state = State(
            missions=np.zeros((1, *self.uav_axis), MISSION),
            nodes=np.zeros((1, *links), NODE),
            uavs=np.zeros((size, *self.uav_axis), UAV),
            energy=np.zeros((size, width)),
            draws=np.zeros((0, *links), DRAW),
        )
        self._shared: Scenario | None = None  # the scenario of every row, while the state holds its constants once
        self._worlds: list[Any] = [None] * size  # with the nodes at their true positions; a tuple of them for a fleet
        self._slot_draws: SlotDraws | None = None
        self._perfect_hold = ONE_SLOT._replace(slots=self.hold)
        self._helpers = threads.helpers_for(size, width)
        self._step: Callable[..., None] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_step": None}  # machine code cannot be copied

    @property
    def ended(self) -> np.ndarray:
        """Which missions are over, (B,)."""
        return self._first_uav().uavs["slots_left"] == 0

    def new_output(self) -> Output:
        """Return empty arrays for `reset` or `step` to fill."""
        size, width = self._state.energy.shape
        observations = np.empty((size, *self.observation_space.shape), np.float32)
        by_node = np.empty((size, self.traffic.blocks * width))
        return Output(observations, np.empty(self._state.uavs.shape, self.report), by_node)

    def reported(self, out: Output) -> dict[str, np.ndarray]:
        """Return views of the rewards and of each entry of `info`, by name. Their first axis is the mission."""
        return self.traffic.report({name: out.reports[name] for name in self.report.names or ()}, out.by_node)

    def scenario(self, row: int) -> Scenario:
        """Return one mission's scenario, as stated."""
        if not self.scenarios:
            raise ResetNeeded("the scenario is drawn by reset(): call it first")
        return self.scenarios[row]

    def frame(self, row: int) -> np.ndarray | None:
        """Return an RGB picture of one mission so far, or `None` without a `render_mode`."""
        return self._recording.frame(row, self.scenario(row)) if self._recording else None

    def reset(
        self, rng: Generators, out: Output, mask: np.ndarray | None = None, chosen: Sequence[Any] | None = None
    ) -> Output:
        """Begin new missions, in all rows or those of `mask`, and fill those rows of `out` with their starts.

        `chosen` has, for each row, what `load_scenario` takes, or `None` to draw from the source as usual.
        """
        if mask is not None and not mask.all() and not self._state.missions["slots"].all():
            raise ResetNeeded("reset_mask leaves out environments that have not begun: call reset() without it first")
        rows = np.arange(self.size) if mask is None else np.flatnonzero(mask)
        if chosen is None and not isinstance(rng, list):
            drawn = self.source.draw(rng, len(rows))
        else:
            drawn = self._row_by_row(rng, rows, chosen or [None] * self.size)
        scenarios = self._admit(rows, drawn)
        self.traffic.begin(rows, scenarios)
        self._assign(rows, scenarios)

        state = self._state
        constants = rows if len(state.missions) > 1 else [0]
        missions = state.missions[constants]
        where = rows if len(rows) < self.size else slice(None)  # a slice is much the quicker
        state.uavs["x"][where] = state.uavs["y"][where] = 0.0
        state.uavs["slots_left"][where] = missions["slots"]
        lead = self._first_uav()
        state.energy[where] = lead.missions["slots"][constants, None] * (lead.nodes["budget_w"][constants] > 0)
        self.slots_left = int(state.uavs["slots_left"].min())
        self._begin_draws(rng, rows, missions)
        if self._recording:
            self._recording.clear(rows)

        out.reports[where] = 0
        positions_m = out.reports["position_m"]
        positions_m[where, ..., 0], positions_m[where, ..., 1] = missions["start_x_m"], missions["start_y_m"]
        out.by_node[where] = 0.0
        self._begin_flights(rows, out)
        return out

    def step(self, actions: np.ndarray, rng: Generators, out: Output, idle: np.ndarray | None = None) -> Output:
        """Fly checked actions for one hold, and fill `out`.

        The missions of the mask `idle` have ended. They get one more slot, so that the batch can step as one, and must
        be reset after it.
        """
        if idle is not None:
            self._state.uavs["slots_left"][idle] = self.slots_left = 1
        if self.slots_left == 0:
            raise ResetNeeded("the mission is over or has not begun: call reset() first")
        hold = self._slot_draws.for_hold(rng, self.hold, idle) if self._slot_draws else self._perfect_hold
        if self._recording or self.trace is not None:
            self._fly_slot_by_slot(actions, hold, out, np.ones(self.size, bool))
        else:
            self._fly(actions, hold, out)
        self.slots_left = self.slots_left - self.hold if self.slots_left > self.hold else 0  # quicker than `max`
        return out

    def step_some(self, actions: np.ndarray, rng: list[np.random.Generator], out: Output, mask: np.ndarray) -> Output:
        """Fly only the missions of `mask` for one hold, and fill those rows of `out`. The others wait."""
        if mask.all():
            return self.step(actions, rng, out)
        if (mask & self.ended).any():
            raise ResetNeeded("the mission is over or has not begun: call reset() first")
        hold = self._slot_draws.for_hold(rng, self.hold, ~mask) if self._slot_draws else self._perfect_hold
        self._fly_slot_by_slot(actions, hold, out, mask)
        self.slots_left = int(self._state.uavs["slots_left"].min())
        return out

    def _row_by_row(self, rng: Generators, rows: np.ndarray, chosen: Sequence[Any]) -> Iterator[Scenario]:
        """Yield each row's chosen scenario, or else a draw from its generator. Each choice is loaded once."""
        loaded: dict[int, Scenario] = {}
        for row in rows.tolist():
            choice = chosen[row]
            if choice is None:
                yield from self.source.draw(rng[row] if isinstance(rng, list) else rng, 1)
                continue
            if id(choice) not in loaded:
                loaded[id(choice)] = self.source.fitting(load_scenario(choice))
            yield loaded[id(choice)]

    def _assign(self, rows: np.ndarray, scenarios: Sequence[Scenario]) -> None:
        """Put these rows' new scenarios, and their constants, into the state."""
        state = self._state
        if len(rows) == self.size:
            shared = self._one_for_all(scenarios)
            if shared is None or shared is not self._shared:
                held_rows, held = (rows[:1], [shared]) if shared else (rows, scenarios)
                missions, nodes = self._constants_of(held_rows, held)
                self._state = state._replace(missions=missions, nodes=nodes)
            self.scenarios, self._shared = scenarios, shared
            return
        if len(state.missions) < self.size:  # the rows are about to differ, so each needs its own constants
            missions, nodes = state.missions.repeat(self.size, axis=0), state.nodes.repeat(self.size, axis=0)
            self._state, self._shared = state._replace(missions=missions, nodes=nodes), None
        self._state.missions[rows], self._state.nodes[rows] = self._constants_of(rows, scenarios)
        self.scenarios = every = list(self.scenarios)
        for row, scenario in zip(rows.tolist(), scenarios, strict=True):
            every[row] = scenario

    def _one_for_all(self, scenarios: Sequence[Scenario]) -> Scenario | None:
        """Return the scenario that every row flies, where the source or the size makes that the rule."""
        if isinstance(scenarios, LazyScenarios) or not (self.source.fixed or self.size == 1):
            return None
        return scenarios[0] if _all_alike(scenarios) else None

    def _begin_draws(self, rng: Generators, rows: np.ndarray, missions: np.ndarray) -> None:
        """Draw the new missions' worlds. The state has no room for draws until the first imperfect one."""
        if not len(self._state.draws):
            if not is_imperfect(missions):
                return
            self._state = self._state._replace(draws=np.zeros((self.size, *self._state.draws.shape[1:]), DRAW))
        draw_worlds(rng, self._state, rows)
        slot_draws = SlotDraws(self._state)
        self._slot_draws = slot_draws if slot_draws.needed else None

    def _fly_slot_by_slot(self, actions: np.ndarray, hold: Hold, out: Output, mask: np.ndarray) -> None:
        """Fly a hold of the missions of `mask` one slot at a time, as a picture and a trace show every slot."""
        state, rewards, slots = self._state, np.zeros(out.reports.shape), []
        first_points = self._points()
        for slot in range(min(hold.slots, state.uavs["slots_left"][mask].max())):
            if slot and len(hold.later_draws):
                state.draws["next_log_fading"], state.draws["phase"] = np.moveaxis(hold.later_draws[slot - 1], -1, 0)
            flying, log_fading = mask & ~self.ended, state.draws["log_fading"].copy()
            if flying.all():
                self._fly(actions, ONE_SLOT, out)
            else:
                for row in np.flatnonzero(flying).tolist():
                    self._fly_one_slot(row, actions, out)
            rewards[flying] += out.reports["reward"][flying]
            if self._recording:
                self._recording.add(flying, self.reported(out))
            if self.trace is not None:
                copies = out.reports.copy(), out.by_node.copy(), state.energy.copy()
                slots.append(Slot(flying, *copies, log_fading, self._points()))
        out.reports["reward"] = rewards
        if self.trace is not None:
            budgets_w = self._first_uav().nodes["budget_w"]
            self.trace = trace_of(slots, self.reported, self._worlds, first_points, budgets_w)

    # What the simulator of another kind of world does in its own way.

    def _observation_space(self, nodes: int) -> spaces.Box:
        """Return the space of one UAV's observations."""
        return observation_space(nodes)

    def _first_uav(self) -> State:
        """Return a view of the state with only the first UAV of each mission."""
        return self._state

    def _constants_of(self, rows: np.ndarray, scenarios: Sequence[Scenario]) -> tuple[np.ndarray, np.ndarray]:
        """Return `State.missions` and `State.nodes` for these rows, which have been admitted with these scenarios."""
        return to_state(as_batch(scenarios, self.source.capacity))

    def _refuse_unfit(self, scenarios: Iterable[Scenario]) -> None:
        """Refuse any scenario that this kind of simulator cannot fly."""
        for scenario in scenarios:
            for setting in scenario.open_fields:
                if setting not in (LEVEL_WITH_TURNS if self.traffic.takes_turns else LEVEL_SETTINGS):
                    refuse_fleet(scenario, "UAVDataCollect-v0")
                    raise DoesNotFit(
                        f"the scenario sets {setting}, which UAVDataCollect-v0 lacks: use UAVDataCollect3D-v0"
                    )

    def _admit(self, rows: np.ndarray, drawn: Iterable[Scenario]) -> Sequence[Scenario]:
        """Read the scenarios that are drawn for these rows, and return them if they can be flown."""
        if type(drawn) is LazyScenarios:  # which lie in the paper's world
            return drawn
        scenarios = list(drawn)
        self._refuse_unfit(scenarios[:1] if _all_alike(scenarios) else _distinct(scenarios))
        return scenarios

    def _begin_flights(self, rows: np.ndarray, out: Output) -> None:
        """Finish the reset of these rows, and observe every row."""
        look(self._state, self._traffic, out.observations)
        if self.trace is None:  # the step itself needs no world
            return
        for scenario, same in groupby(rows.tolist(), self.scenario):
            world = open_world(scenario)
            for row in same:
                self._worlds[row] = world
                if scenario.location_error_m > 0:
                    self._worlds[row] = with_true_positions(scenario, world, self._state.draws[row])

    def _points(self) -> np.ndarray:
        """Return where each UAV is, as (B, 3) in the metres of its `World`."""
        missions, uavs = self._state.missions, self._state.uavs
        in_altitudes = [uavs["x"] - missions["end_x"], uavs["y"] - missions["end_y"], np.ones(self.size)]
        return np.stack(in_altitudes, axis=-1) * missions["altitude_m"][:, None]

    def _fly(self, actions: np.ndarray, hold: Hold, out: Output) -> None:
        """Fly every mission for one hold."""
        compiled = self._step or self._compiled_step(actions, out)
        if self._helpers:
            job = partial(compiled, self._state, actions, self._control, self._traffic, hold, out)
            threads.share_out(job, self.size, self.source.capacity, self._helpers)
        else:
            compiled(self._state, actions, self._control, self._traffic, hold, out, 0, self.size)

    def _fly_one_slot(self, row: int, actions: np.ndarray, out: Output) -> None:
        """Fly one mission for one slot."""
        compiled = self._step or self._compiled_step(actions, out)
        compiled(self._state, actions, self._control, self._traffic, ONE_SLOT, out, row, row + 1)

    def _compiled_step(self, actions: np.ndarray, out: Output) -> Callable[..., None]:
        self._step = specialised(step, self._state, actions, self._control, self._traffic, ONE_SLOT, out, 0, 0)
        return self._step


def with_true_positions(scenario: Scenario, world: World, draws: np.ndarray) -> World:
    """Return one UAV's world with the nodes, and so their shadows, where its `draws` (K,) have put them."""
    draws = draws[: scenario.num_nodes]
    offsets_m = scenario.altitude_m * np.column_stack([draws["off_x"], draws["off_y"]])
    return world._replace(radio=radio_of(scenario, offsets_m))


def refuse_fleet(scenario: Scenario, env_id: str) -> None:
    """Refuse a scenario with several UAVs, for the environment of this name."""
    if scenario.num_uavs > 1:
        raise DoesNotFit(f"uavs is {scenario.num_uavs}, and {env_id} flies one UAV: use UAVDataCollectFleet-v0")


def _all_alike(scenarios: Sequence[Scenario]) -> bool:
    """Tell whether the scenarios are one object repeated, which takes little time even for a large batch."""
    return scenarios[0] is scenarios[-1] and scenarios.count(scenarios[0]) == len(scenarios)


def _distinct(scenarios: Sequence[Scenario]) -> Iterable[Scenario]:
    """Return each object once."""
    return dict(zip(map(id, scenarios), scenarios, strict=True)).values()
