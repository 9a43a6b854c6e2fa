"""The trace of a hold: the report of each slot, with its gains and the energy that its flight took.

The compiled step keeps neither of those, so they are worked out afterwards from where the UAVs were.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...physics.flight import energy_used, link_lengths
from ...physics.world import World, gains_in
from ...support.compiling import kernel
from ..rows import merged
from ..stepping.many_worlds import compiled_for, runs_of, typing_of
from ..stepping.state import Output

_DETOUR = 2.0  # in reaches of a slot: how far to search for the way round an obstacle. The way flown is at most 1


class Slot(NamedTuple):
    """Copies of what a batch held in one slot. A fleet's reports, fading and points have the UAV as a second axis."""

    flown: np.ndarray  # (B,) whether each mission flew it
    reports: np.ndarray  # (B,) as in `Output`
    by_node: np.ndarray  # as in `Output`
    energy: np.ndarray  # (B, K) as in `State`, after the slot
    log_fading: np.ndarray  # (B, K); or (0, K) in a perfect world
    points: np.ndarray  # (B, 3) where it ended, in each world's own metres


def trace_of(
    each_slot: list[Slot],
    reported: Callable[[Output], dict[str, np.ndarray]],
    worlds: Sequence[Any],
    first_points: np.ndarray,
    budgets_w: np.ndarray,
) -> dict[str, np.ndarray]:
    """Return the H slots of a hold as arrays (B, H, ...), with zeros in those that a mission did not fly.

    `reported` is the simulator's method. `worlds` has a `World` for each mission, or for a fleet a tuple of them.
    `budgets_w` is (B, K) or (1, K).
    """
    slots = Slot(*(np.array(arrays).swapaxes(0, 1) for arrays in zip(*each_slot, strict=True)))
    columns = reported(Output(np.empty(0), merged(slots.reports), merged(slots.by_node)))
    trace = {name: column.reshape(slots.flown.shape + column.shape[1:]).copy() for name, column in columns.items()}
    del trace["reward"]
    trace |= _added(worlds, first_points, slots, budgets_w)
    if not slots.flown.all():
        for values in trace.values():
            values[~slots.flown] = 0
    return trace | {"flown": slots.flown}


def _added(
    worlds: Sequence[Any], first_points: np.ndarray, slots: Slot, budgets_w: np.ndarray
) -> dict[str, np.ndarray]:
    """Return the entries that only a trace has, from `slots` whose arrays are (B, H, ...)."""
    size, count, *uav_axis, _ = slots.points.shape
    width = budgets_w.shape[1]
    points = np.concatenate([first_points[:, None], slots.points], axis=1)
    paths = np.ascontiguousarray(points).reshape(size, count + 1, -1, 3)  # `compiled_for` takes the layout on trust
    gains = np.zeros((size, count, paths.shape[2], width))
    flight_energy_j, slot_s = np.zeros(gains.shape[:-1]), np.zeros((size, 1, 1))
    for of_run, first, last in runs_of(worlds):
        for uav, world in enumerate([of_run] if isinstance(of_run, World) else of_run):
            arguments = world, paths, uav, first, last, gains, flight_energy_j
            compiled_for(_measure, typing_of(world), *arguments)(*arguments)
        slot_s[first:last] = world.craft.slot_s
    gains /= np.where(budgets_w > 0, budgets_w, 1.0)[:, None, None]  # a world's are for each node's whole budget
    gains = gains.reshape(size, count, *uav_axis, width)
    return {
        "gains": gains * np.exp(slots.log_fading) if len(slots.log_fading) else gains,
        "energy_left_j": slots.energy.clip(0) * budgets_w[:, None] * slot_s,
        "flight_energy_j": flight_energy_j.reshape(size, count, *uav_axis),
    }


@kernel
def _measure(
    world: World, paths: np.ndarray, uav: int, first: int, last: int, gains: np.ndarray, energy_j: np.ndarray
) -> None:
    """Fill in one UAV's gains and flight energy, in the missions from `first` up to `last`."""
    for b in range(first, last):
        path = paths[b, :, uav].copy()
        heard = gains_in(world.radio, path)
        used = energy_used(world.craft, path, link_lengths(world.airspace, path, _DETOUR * world.craft.reach))
        for slot in range(len(used)):
            energy_j[b, slot, uav] = used[slot]
            for k in range(len(heard)):
                gains[b, slot, uav, k] = heard[k, slot + 1]
