"""The first run of a command, with an empty cache, against later ones; and the list of kernels that shortens it."""

import contextlib
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any
from unittest import mock

import numba

import uavenv
from uavenv import planners
from uavenv.experiments.comparing import choosing, contestants
from uavenv.experiments.precompiling import jobs, kernel_list
from uavenv.experiments.precompiling.kernel_list import Call, Cost, KernelList
from uavenv.experiments.precompiling.signatures import describe
from uavenv.support import compiling, numba_internals

from .timing import side_by_side

_COMMANDS = ("plan", "plan city", "evaluate")
_AGENTS = {  # by example and step. The objective completes each name
    ("paper", jobs.PPO): "ppo-paper",
    ("paper", jobs.LEARNED_PLANNER): "generalist",
    ("city", jobs.PPO): "ppo-city",
    ("city", jobs.LEARNED_PLANNER): "city",
    ("paper-fleet", jobs.PPO): "ppo-fleet",
}
_LEAST_LISTED_S = 0.15  # a kernel that compiles sooner than this counts as a part of its first caller's time
_EFFORT = 0.05  # a short search calls the same kernels as a long one


def first_runs() -> None:
    """Print each command's time with an empty cache, as a multiple of `sca` and of a later run."""
    sca_s = side_by_side({"sca": partial(planners.plan, "paper", method="sca")}, rounds=3)["sca"]
    print(f"sca: {sca_s:.2f} s")
    for command in _COMMANDS:
        with tempfile.TemporaryDirectory() as folder:
            job = {command: partial(_run, command, folder)}
            began = os.times()
            first_s = side_by_side(job, rounds=1, warm_up=False)[command]
            processor_s = os.times().children_user + os.times().children_system - sum(began[2:4])
            later_s = side_by_side(job, rounds=3, warm_up=False)[command]
        print(
            f"uavenv {command}: first {first_s:.1f} s ({processor_s:.1f} s of processor time), later {later_s:.2f} s; "
            f"the first is {first_s / sca_s:.1f} × sca and {first_s / later_s:.1f} × a later run",
            flush=True,
        )


def _run(command: str, folder: str) -> None:
    """Run a command in this folder, which also holds its cache."""
    arguments = [sys.executable, "-m", "uavenv", *command.split(), "--overwrite"]
    subprocess.run(arguments, cwd=folder, env=os.environ | {"NUMBA_CACHE_DIR": folder}, capture_output=True, check=True)


def rebuild_kernel_list() -> None:
    """Record every job in a new process, one after another, from an empty cache that they share."""
    recorded: dict[str, list[Call]] = {}
    costs: dict[Call, Cost] = {}
    names = list(dict.fromkeys(jobs.everything(jobs.EXAMPLES.values())))
    with _empty_cache(), ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        for name, (calls, compiled) in zip(names, pool.map(record, names), strict=True):
            print(f"{name}: {len(calls)} calls, {len(compiled)} kernels compiled", flush=True)
            recorded[name], costs = calls, compiled | costs
    kernel_list.write(_without_small_parts(recorded, costs))
    print(f"Wrote {kernel_list.PATH}")


def _without_small_parts(recorded: dict[str, list[Call]], costs: dict[Call, Cost]) -> KernelList:
    """Return the list in which each part that is too small to hand to a worker gives way to its own parts."""

    def large_parts(call: Call) -> Iterator[Call]:
        for part in costs[call].parts:
            yield from [part] if costs[part].seconds >= _LEAST_LISTED_S else large_parts(part)

    pruned = {call: Cost(cost.seconds, tuple(dict.fromkeys(large_parts(call)))) for call, cost in costs.items()}
    return KernelList(recorded, pruned)


@contextlib.contextmanager
def _empty_cache() -> Iterator[None]:
    """Give the processes that are started within this context a cache of their own."""
    with tempfile.TemporaryDirectory() as folder, mock.patch.dict(os.environ, NUMBA_CACHE_DIR=folder):
        yield


def record(job: str) -> tuple[list[Call], dict[Call, Cost]]:
    """Do a job. Return the kernels that Python called, in order, and the cost of each kernel that was compiled."""
    calls: list[Call] = []
    costs: dict[Call, Cost] = {}
    callers = [calls]  # for Python and for each kernel that is being compiled, what it has called
    counted_s = 0.0

    @contextlib.contextmanager
    def timed(name: str, argument_types: tuple[Any, ...]) -> Iterator[None]:
        nonlocal counted_s
        call, kernel = Call(name, tuple(map(describe, argument_types))), compiling.KERNELS[name]
        is_new = argument_types not in kernel.overloads and not numba_internals.is_stored(kernel, argument_types)
        if is_new and not costs and len(callers) == 1:
            numba.njit(lambda: None)()  # the compiler's own start is no part of this kernel's time
        began = time.process_time() - counted_s
        callers.append([])
        try:
            yield
        finally:  # numba may try some types, fail, and try others
            parts = callers.pop()
        callers[-1].append(call)
        if is_new:
            costs[call] = Cost(time.process_time() - counted_s - began, tuple(dict.fromkeys(parts)))
            counted_s += costs[call].seconds if costs[call].seconds >= _LEAST_LISTED_S else 0

    example, *rest = job.split()
    with compiling.watched_by(timed):
        scenario = uavenv.load_scenario(example)
        if rest != [jobs.LOAD]:
            calls.clear()
            with contextlib.suppress(planners.DoesNotFit):
                _do(scenario, example, *rest)
    return list(dict.fromkeys(calls)), costs


def _do(scenario: uavenv.Scenario, example: str, objective: str, step: str) -> None:
    if step in planners.METHODS:
        planners.plan(scenario, objective, step, effort=_EFFORT if scenario.open_fields else 1)
    elif step == jobs.REPLAY:
        uavenv.replay(planners.plan(scenario, objective, "straight"))
    elif step == jobs.BOUND:
        planners.bound(scenario, objective, effort=_EFFORT, plan=planners.plan(scenario, objective, "straight"))
    else:
        from uavenv.agents import SHIPPED  # torch is slow to import

        if (agent := f"{_AGENTS.get((example, step))}-{objective}") in SHIPPED:
            contestants.warm_up(choosing.by_name(agent, objective), scenario, objective)
