"""Stepping a batch whose rows lie in different open worlds.

Handing a `World` to a kernel takes longer than flying one slot in it. So many worlds are handed over once, into a list
that compiled code holds, and one call then steps them all.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from numba.typed import List

from ...physics.world import World
from ...support.compiling import kernel, specialised
from . import step_fleet
from .state import Hold, Output, State
from .step_3d import step
from .traffic import Traffic

_MANY_RUNS = 8  # with fewer, a call for each is quick enough, and the list's kernels need not be compiled

Typing = tuple[type, ...]
"""The classes that decide the types which numba gives a `World` and a `Traffic`."""
Call = tuple[Callable[..., None], tuple[Any, ...], tuple[int, ...]]
"""A compiled step, with the arguments that come before and after the usual ones."""


class Run(NamedTuple):
    """The neighbouring rows from `first` up to `last`, which share one `World`; or for fleets, one tuple of them."""

    world: Any
    first: int
    last: int


def runs_of(worlds: Iterable[Any]) -> list[Run]:
    """Return the runs of neighbouring rows that have the very same object for their world."""
    runs, first = [], 0
    for _, group in groupby(worlds, id):
        same = list(group)
        runs.append(Run(same[0], first, first + len(same)))
        first += len(same)
    return runs


class WorldStepper:
    """Steps each run in its own world. Kernels are compiled for each type of world, so the runs are sorted by that."""

    def __init__(self, runs: Iterable[Run], traffic: Traffic) -> None:
        self._runs: dict[Typing, list[Run]] = defaultdict(list)
        for run in runs:
            self._runs[typing_of(self._worlds_of(run)[0], traffic)].append(run)
        self._calls: list[Call] = []

    def step(self, arguments: tuple[Any, ...]) -> None:
        """Step every run, with the `arguments` that the kernel takes between its world and its rows."""
        if not self._calls:
            self._calls = [call for each in self._runs.items() for call in self._calls_for(*each, arguments)]
        for compiled, before, after in self._calls:
            compiled(*(before + arguments + after))

    def _worlds_of(self, run: Run) -> Sequence[World]:
        """Return the world of each of a run's UAVs."""
        return (run.world,)

    def _calls_for(self, typing: Typing, runs: Sequence[Run], arguments: tuple[Any, ...]) -> list[Call]:
        """Return the calls that step runs of one type."""
        if len(runs) >= _MANY_RUNS:
            return [self._call_on_list(_step_each, typing, runs, arguments)]
        calls: list[Call] = []
        for world, first, last in runs:
            before = world, world.transmitters, world.antennas
            calls.append((compiled_for(step, typing, *before, *arguments, first, last), before, (first, last)))
        return calls

    def _call_on_list(
        self, function: Callable[..., None], typing: Typing, runs: Sequence[Run], arguments: tuple[Any, ...]
    ) -> Call:
        """Return the call of a kernel that takes the runs' worlds as a list, and their rows as (R, 2)."""
        first_world, *others = (world for run in runs for world in self._worlds_of(run))
        worlds = compiled_for(_new_list, typing, first_world)(first_world)
        append = compiled_for(_append, typing, worlds, first_world)
        for world in others:
            append(worlds, world)
        listed = worlds, np.array([(run.first, run.last) for run in runs])
        return compiled_for(function, typing, *listed, *arguments), listed, ()


class FleetStepper(WorldStepper):
    """Steps runs of fleets. Each UAV has its own world, so the kernel always takes a list."""

    def _worlds_of(self, run: Run) -> Sequence[World]:
        """Return the worlds with one type, as a list needs. The UAVs differ in which buildings are obstacles."""
        if all(world.airspace.large is None for world in run.world):
            return run.world
        return [each._replace(airspace=each.airspace._replace(large=bool(each.airspace.large))) for each in run.world]

    def _calls_for(self, typing: Typing, runs: Sequence[Run], arguments: tuple[Any, ...]) -> list[Call]:
        return [self._call_on_list(step_fleet.step_each, typing, runs, arguments)]


def typing_of(world: World, traffic: Any = ()) -> Typing:
    """Return the `Typing` of a kernel that takes this world, and any traffic."""
    parts = world.radio.law, world.transmitters, world.antennas, world.airspace.large, traffic, *traffic
    return tuple(map(type, parts))


_ENTRIES: dict[tuple[Callable[..., Any], Typing], Callable[..., Any]] = {}


def compiled_for(function: Callable[..., Any], typing: Typing, *examples: Any) -> Callable[..., Any]:
    """Return a kernel whose arguments' types depend on `typing` alone, without the slow check of those types."""
    if (function, typing) not in _ENTRIES:
        _ENTRIES[function, typing] = specialised(function, *examples)
    return _ENTRIES[function, typing]


# The list's own methods would do for these two, but numba compiles those anew in every process.
@kernel
def _new_list(world: World) -> Any:
    worlds = List()
    worlds.append(world)
    return worlds


@kernel
def _append(worlds: Any, world: World) -> None:
    worlds.append(world)


@kernel
def _step_each(
    worlds: Any,
    rows: np.ndarray,
    poses: np.ndarray,
    state: State,
    actions: np.ndarray,
    control: int,
    traffic: Traffic,
    hold: Hold,
    out: Output,
) -> None:
    for run in range(len(rows)):
        world, first, last = worlds[run], rows[run, 0], rows[run, 1]
        step(world, world.transmitters, world.antennas, poses, state, actions, control, traffic, hold, out, first, last)
