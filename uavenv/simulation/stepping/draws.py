"""The random draws of a batch of imperfect worlds: true positions at a reset, fading and phase errors in each slot.

A batch has one generator, or one for each row. A row with its own draws just what a single environment would. Padding
that no mission uses draws nothing, and so changes no world.

In a fleet, every link from a node to a UAV has its own fading and phase error. A node has one true position.
"""

import numpy as np

from ...physics.impairments import Size, draw_fading, draw_offsets, draw_phases
from .state import Hold, State

Generators = np.random.Generator | list[np.random.Generator]
ONE_SLOT = Hold(1, np.zeros((0, 0, 0, 2)))


def is_imperfect(missions: np.ndarray) -> bool:
    """Tell whether any of these missions draws anything."""
    return bool(missions["scattered"].any() or missions["phase_error"].any() or missions["location_error"].any())


def draw_worlds(rng: Generators, state: State, rows: np.ndarray) -> None:
    """Draw the nodes' true positions and the first slot's fading, for the missions that begin in these rows."""
    if isinstance(rng, list):
        for row in rows.tolist():
            draw_worlds(rng[row], state, np.array([row]))
        return
    missions, draws = state.missions[rows if len(state.missions) > 1 else [0]], state.draws
    count = int(missions["count"].max())
    draws[rows] = 0
    if is_imperfect(missions):
        for_every_uav = (1,) * (missions.ndim - 1)  # one draw, in each UAV's own unit of length
        offsets = draw_offsets(rng, missions["location_error"][..., None], (len(rows), *for_every_uav, count))
        draws["off_x"][rows, ..., :count], draws["off_y"][rows, ..., :count] = offsets[..., 0], offsets[..., 1]
    if missions["scattered"].any():
        fading = draw_fading(rng, missions["scattered"][..., None], (len(rows), *missions.shape[1:], count))
        draws["log_fading"][rows, ..., :count] = np.log(fading)


class _Errors:
    """What some rows draw together in each slot. A size is `None` where none of them has that error."""

    def __init__(self, missions: np.ndarray, rows: slice) -> None:
        self.scattered, self.phase_error = _sizes(missions["scattered"]), _sizes(missions["phase_error"])
        count = int(missions["count"].max())
        self._shape = (rows.stop - rows.start, *missions.shape[1:], count)
        self._where = (rows, ..., slice(count))

    def draw(self, rng: np.random.Generator, log_fading: np.ndarray, phases: np.ndarray) -> None:
        """Fill these rows of two arrays (B, K) with ln of the next slot's fading, and with this slot's phase errors."""
        if self.scattered is not None:
            log_fading[self._where] = np.log(draw_fading(rng, self.scattered, self._shape))
        if self.phase_error is not None:
            phases[self._where] = draw_phases(rng, self.phase_error, self._shape)


def _sizes(errors: np.ndarray) -> Size | None:
    """Return the missions' sizes of one error: as one number if they share a mission, or else as a column."""
    if not errors.any():
        return None
    return float(errors.flat[0]) if len(errors) == 1 else errors[..., None].copy()


class SlotDraws:
    """Draws for the slots of a batch's present missions. A reset needs a new one."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._together = _Errors(state.missions, slice(0, len(state.uavs)))
        self._alone: dict[int, _Errors] = {}
        self.needed = self._together.scattered is not None or self._together.phase_error is not None

    def for_hold(self, rng: Generators, slots: int, idle: np.ndarray | None) -> Hold:
        """Draw for a hold: its first slot into the state, and the later ones into what is returned.

        The order is that of single steps, so that a seed gives the same world whatever the hold.
        """
        state = self._state
        self._draw_slot(rng, 0, idle, state.draws["next_log_fading"], state.draws["phase"])
        if slots == 1:
            return ONE_SLOT
        slots = min(slots, int(state.uavs["slots_left"].max()))
        later = np.zeros((slots - 1, *state.draws.shape, 2))
        for slot, drawn in enumerate(later, 1):
            self._draw_slot(rng, slot, idle, drawn[..., 0], drawn[..., 1])
        return Hold(slots, later)

    def _draw_slot(
        self, rng: Generators, slot: int, idle: np.ndarray | None, log_fading: np.ndarray, phases: np.ndarray
    ) -> None:
        """Draw for one slot of a hold. A row with its own generator draws only for slots that it really flies."""
        if not isinstance(rng, list):
            self._together.draw(rng, log_fading, phases)
            return
        missions, uavs = self._state.missions, self._state.uavs
        flying = uavs["slots_left"].reshape(len(uavs), -1)[:, 0] > slot
        for row in np.flatnonzero(flying if idle is None else flying & ~idle).tolist():
            if row not in self._alone:
                own = missions[row : row + 1] if len(missions) > 1 else missions
                self._alone[row] = _Errors(own, slice(row, row + 1))
            self._alone[row].draw(rng[row], log_fading, phases)
