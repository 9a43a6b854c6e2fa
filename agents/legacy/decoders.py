"""How decisions become the environment's actions. Only the observation is used.

With `control="prices"` the environment carries a decision out. With `"full"` the agent does, by the same beamformer, on
the gains that it expects after the move. Arrays have one row for each of B missions.
"""

from typing import Any

import numpy as np
from gymnasium import spaces

from uavenv import Observation3D, Scenario, read_observation, read_observation_3d
from uavenv.physics.impairments import PHASE_MARGIN
from uavenv.simulation.stepping.controls import POINT_RANGE, price_entries

from ..policies.formats import IN_3D
from ..policies.task import Task
from .beamforming import steer_and_beamform
from .decisions import ALTITUDE, FIRST_NODE, LEVEL, LIMIT, MARGIN, POINT, PRICE_SCALE, SLOWEST, SLOWNESS
from .wall_reflex import WallReflex

_SAC_LIMIT = 1.5  # on a decision's entries: SAC begins by trying its whole range, so that must be narrow
_VERTICAL = 2  # the place of the climb, or of the altitude, in an action of the 3-D environment

# A margin is how far above the threshold to aim, in ln SNR. A larger one loses fewer slots and spends more on each.
_USUAL_PRICES_MARGIN = 0.6  # of price control's range: about the best for a few nodes that share a slot
_USUAL_LEVEL_MARGIN = 0.06  # where the observation does not tell the sizes of the errors
_LEAST_MARGIN = 2e-3
_MARGIN_PER_MISJUDGED_MOVE = 0.1  # times the location error and the reach of one slot, both in altitudes
_MOST_MARGIN_ENTRY = 3  # in 3-D the decision multiplies the margin by exp(its entry), up to this


class Decoder:
    """Turns the decisions of one batch of missions into actions, slot after slot.

    With `freedom` at 1 the nodes' prices are the decisions', and at 0 they are fixed and equal. It does not apply under
    `control="prices"`. Without the `reflex`, the UAV heads for its point whatever is in the way.
    """

    def __init__(self, task: Task, freedom: float = 1.0, reflex: bool = True) -> None:
        self._task, self._format, self._freedom = task, task.format, freedom
        self._reflex = WallReflex() if reflex else None

    def space(self, nodes: int, kept: int = 0) -> spaces.Space:
        """Return the space of a network's outputs: a decision, and `kept` more entries for its memory."""
        limit = _SAC_LIMIT if self._task.algorithm == "sac" else LIMIT
        level_entries = POINT if self._task.control == "flight" else FIRST_NODE + nodes
        return spaces.Box(-limit, limit, (level_entries + self._format.vertical_entries + kept,), np.float32)

    def actions(self, observations: np.ndarray, decisions: np.ndarray) -> np.ndarray:
        """Return the actions that carry out these decisions in the coming slot."""
        raise NotImplementedError

    def _steer_and_beamform(
        self, observations: np.ndarray, decisions: np.ndarray, margins: np.ndarray, heights: np.ndarray
    ) -> np.ndarray:
        """Return actions of level flight, under `"flight"` or `"full"`. The kernel describes the arguments."""
        powers = 0 if self._task.control == "flight" else heights.shape[2]
        actions = np.zeros((len(decisions), 2 + powers), np.float32)
        seen, decided = observations.astype(np.float64), decisions.astype(np.float64)
        steer_and_beamform(seen, decided, self._task.outage, margins, heights, self._freedom, actions)
        return actions


class HeadingDecoder(Decoder):
    """For DQN, whose decision is the number of a heading. It has no prices and no reflex."""

    def space(self, nodes: int, kept: int = 0) -> spaces.Space:
        return spaces.Discrete(len(self._format.headings))

    def actions(self, observations: np.ndarray, decisions: np.ndarray) -> np.ndarray:
        return self._format.headings[decisions]


class LevelDecoder(Decoder):
    """For `UAVDataCollect-v0`, which has no walls."""

    def actions(self, observations: np.ndarray, decisions: np.ndarray) -> np.ndarray:
        control, scenario = self._task.control, self._task.scenario
        if control == "prices":
            return _price_actions(observations, decisions, shadows=False)
        margins = np.zeros(len(decisions))
        if control == "full" and isinstance(scenario, Scenario) and not scenario.is_deterministic:
            margins += _USUAL_LEVEL_MARGIN * np.maximum(1 + decisions[:, MARGIN], 0.0)
        heights = np.ones((len(decisions), 2, self._format.nodes_in(observations.shape[1])))
        return self._steer_and_beamform(observations, decisions, margins, heights)


class Decoder3D(Decoder):
    """For `UAVDataCollect3D-v0`. It finds an action of level flight, and inserts the vertical entry."""

    def actions(self, observations: np.ndarray, decisions: np.ndarray) -> np.ndarray:
        seen, level_observations = read_observation_3d(observations), self._format.level_part(observations)
        level_decisions = decisions[:, :-IN_3D].astype(np.float64)
        level_decisions[:, :POINT] = self._next_points(observations, seen, decisions)
        altitudes = decisions[:, ALTITUDE].clip(-1, 1)
        if self._task.control == "prices":
            actions = _price_actions(level_observations, level_decisions, shadows=seen.blockage_loss_db > 0)
            return np.insert(actions, _VERTICAL, altitudes, axis=1)

        rise = _rise_toward(seen, altitudes)
        before_and_after = np.column_stack([seen.altitude, seen.altitude + rise])
        heights = (before_and_after[..., None] - seen.node_heights[:, None]).clip(1e-6)
        margins = self._margins(seen, level_decisions)
        actions = self._steer_and_beamform(level_observations, level_decisions, margins, heights)
        return np.insert(actions, _VERTICAL, rise / seen.climb.clip(1e-30), axis=1)

    def _next_points(self, observations: np.ndarray, seen: Observation3D, decisions: np.ndarray) -> np.ndarray:
        """Return the decisions' points, turned along any wall, and brought nearer where the UAV is to fly slowly."""
        level = seen.level
        centres = level.nodes.sum(axis=1) / level.present.sum(axis=1, keepdims=True)
        span = level.span[:, None]
        wanted = centres + decisions[:, :POINT] * span
        if self._reflex:
            wanted = self._reflex.turned(observations, seen, wanted)
        slowness = np.where(seen.spare_battery < 1, decisions[:, SLOWNESS], 0)  # it gains nothing without a battery
        speed = (1 - slowness).clip(SLOWEST, 1)
        within_reach = np.minimum(speed * level.reach / np.hypot(*wanted.T).clip(1e-30), 1.0)
        shortened = np.where(speed < 1, within_reach, 1.0)
        return (wanted * shortened[:, None] - centres) / span

    def _margins(self, seen: Observation3D, decisions: np.ndarray) -> np.ndarray:
        """Return margins for what the phase error costs, and for what the gains after the move may be misjudged by."""
        if self._task.control == "flight":
            return np.zeros(len(decisions))
        for_phase = PHASE_MARGIN * np.radians(seen.phase_error_deg) ** 2
        for_location = _MARGIN_PER_MISJUDGED_MOVE * seen.location_error * seen.level.reach
        factors = np.exp(decisions[:, MARGIN].clip(-_MOST_MARGIN_ENTRY, _MOST_MARGIN_ENTRY))
        return (for_phase + for_location + _LEAST_MARGIN) * factors


_BY_AXES = {2: LevelDecoder, 3: Decoder3D}


def decoder_for(task: Task, freedom: float = 1.0, reflex: bool = True) -> Decoder:
    """Return a new decoder for this task."""
    decoder = HeadingDecoder if task.algorithm == "dqn" else _BY_AXES[task.format.axes]
    return decoder(task, freedom, reflex)


def _rise_toward(seen: Observation3D, altitudes: np.ndarray) -> np.ndarray:
    """Return the coming slot's climb toward the decisions' `altitudes`, within what lets the UAV return in time."""
    low, high = seen.altitude_range.T
    wanted = low + 0.5 * (1 + altitudes) * (high - low)
    leeway = seen.climb * (seen.level.slots_left - 1)  # about the final altitude, which is the unit of length
    return (wanted.clip(1 - leeway, 1 + leeway) - seen.altitude).clip(-seen.climb, seen.climb)


def _price_actions(observations: np.ndarray, decisions: np.ndarray, shadows: Any) -> np.ndarray:
    """Return the actions of `control="prices"` that come nearest to these decisions of level flight."""
    cheapness = PRICE_SCALE * (decisions[:, LEVEL, None] + decisions[:, FIRST_NODE:])
    stakes = read_observation(observations).present * np.exp(-cheapness)
    level, entries = price_entries(cheapness, stakes, shadows)
    margin = _USUAL_PRICES_MARGIN + decisions[:, MARGIN]
    actions = np.column_stack([decisions[:, :POINT] / POINT_RANGE, level, margin, entries])
    return actions.clip(-1, 1).astype(np.float32)
