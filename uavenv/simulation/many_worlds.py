"""Stepping a batch whose rows lie in different open worlds.

Handing a `World` to a kernel takes longer than flying one slot in it. So many worlds are handed over once, into a list
that compiled code holds, and one call then steps them all.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from numba.typed import List

from ..physics.world import World
from ..support.compiling import kernel, specialised
from .state import Hold, Output, State
from .step_3d import step

_MANY_RUNS = 8  # with fewer, a call for each is quick enough, and the list's kernels need not be compiled


class Run(NamedTuple):
    """The neighbouring rows from `first` up to `last`, which share one world."""

    world: World
    first: int
    last: int


class WorldStepper:
    """Steps each row in its own world. Kernels are compiled for each kind of law, so the rows are sorted by that."""

    def __init__(self, worlds: Sequence[World]) -> None:
        self._runs: dict[type, list[Run]] = defaultdict(list)
        first = 0
        for _, same in groupby(worlds, id):
            run = Run(worlds[first], first, first + len(list(same)))
            self._runs[type(run.world.radio.law)].append(run)
            first = run.last
        self._calls: list[tuple[Callable[..., None], tuple[Any, ...], tuple[int, ...]]] = []

    def step(self, arguments: tuple[Any, ...]) -> None:
        """Call `step_3d.step` on every run, with the `arguments` that come between its world and its rows."""
        if not self._calls:
            self._prepare(arguments)
        for compiled, before, after in self._calls:
            compiled(*(before + arguments + after))

    def _prepare(self, arguments: tuple[Any, ...]) -> None:
        """List the calls that make up a step, each with the arguments that come before and after the usual ones."""
        calls: list[Any] = []
        for law, runs in self._runs.items():
            if len(runs) >= _MANY_RUNS:
                listed = _as_list(runs)
                calls.append((_compiled(_step_each, law, *listed, *arguments), listed, ()))
            else:
                for world, first, last in runs:
                    calls.append((_compiled(step, law, world, *arguments, first, last), (world,), (first, last)))
        self._calls = calls


def step_in(world: World, *arguments: Any) -> None:
    """Call `step_3d.step` on rows that share one world."""
    _call(step, type(world.radio.law), world, *arguments)


_ENTRIES: dict[tuple[Callable[..., Any], type], Callable[..., Any]] = {}


def _compiled(function: Callable[..., Any], law: type, *examples: Any) -> Callable[..., Any]:
    """Return a kernel whose arguments' types depend on the law alone, without the slow check of those types."""
    if (function, law) not in _ENTRIES:
        _ENTRIES[function, law] = specialised(function, *examples)
    return _ENTRIES[function, law]


def _call(function: Callable[..., Any], law: type, *arguments: Any) -> Any:
    return _compiled(function, law, *arguments)(*arguments)


def _as_list(runs: Sequence[Run]) -> tuple[Any, np.ndarray]:
    """Return the runs' worlds as a list that kernels read, and their rows as (R, 2)."""
    law = type(runs[0].world.radio.law)
    worlds = _call(_new_list, law, runs[0].world)
    for run in runs[1:]:
        _call(_append, law, worlds, run.world)
    return worlds, np.array([(run.first, run.last) for run in runs])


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
    outage: bool,
    hold: Hold,
    out: Output,
) -> None:
    for run in range(len(rows)):
        step(worlds[run], poses, state, actions, control, outage, hold, out, rows[run, 0], rows[run, 1])
