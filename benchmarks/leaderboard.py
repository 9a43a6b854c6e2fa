"""Measure methods on the suites, store their values in the package, and generate docs/leaderboard.md from those.

With no command, only the page and its picture are written.
"""

import argparse
import os
import sys
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from filelock import FileLock

from uavenv import Policy, Scenario, load_suite, planners
from uavenv.catalogue import stored_values, suites
from uavenv.catalogue.stored_values import Row, StoredValues
from uavenv.experiments.comparing import choosing, contestants, importing
from uavenv.experiments.comparing.contestants import LEARNED_PLANNER, Contestant, Flyer
from uavenv.experiments.comparing.flying import fly
from uavenv.flying.policies import setup_of
from uavenv.model.kinds import kind_that_flies
from uavenv.physics.objective import OBJECTIVES
from uavenv.support import checks

from .leaderboard_page import ALL_ZERO, DOCS, KNOWS, TABLES, own_methods, write_page

# More is tighter, and slower. No bound holds in an imperfect world.
_BOUND_EFFORT = {suite: 0.3 for suite in suites.SUITES if suite != "imperfect-v1"} | {"test-v1": 0.1}


def measure(suite: str, objective: str, methods: Sequence[str] = (), again: bool = False) -> None:
    """Store the bound and the rows that need no training. What is stored is skipped, so a stopped run goes on."""
    if suite in _BOUND_EFFORT and (_read(suite, objective).bound is None or (again and not methods)):
        effort = _BOUND_EFFORT[suite]
        bound = np.array([planners.bound(scenario, objective, effort=effort) for scenario in load_suite(suite)])
        with _lock():
            _write(suite, replace(_read(suite, objective), bound=bound, bound_effort=effort))
    for method in own_methods(suite, objective):
        if (not methods or method in methods) and (again or method not in _read(suite, objective).rows):
            contestant = own_contestant(method, objective)
            _store(suite, objective, _flown(contestant, suite, objective, knows=_known_to_own(method, suite), steps=0))


def own_contestant(method: str, objective: str) -> Contestant:
    """Return the contestant for one of the package's own rows."""
    if method != ALL_ZERO:
        return choosing.by_name(method, objective)

    def prepare(scenario: Scenario, objective: str) -> Flyer:
        space = kind_that_flies(scenario, objective).environment(scenario, objective, control="waypoint").action_space
        policy = Policy(lambda _: np.zeros(space.shape, np.float32), control="waypoint")
        return contestants.from_policy(method, policy, wrap=None).prepare(scenario, objective)

    return Contestant(method, "fixed action", prepare)


def _known_to_own(method: str, suite: str) -> tuple[str, ...]:
    """Return what one of the package's methods knows."""
    if method == ALL_ZERO:
        return ()
    if method not in contestants.METHODS:
        return "formulas", "teacher", "solver"
    if not _has_buildings(suite):
        return ("solver",)
    return "obstacles" if method == "replan-mapless" else "map", "solver"


def _has_buildings(suite: str) -> bool:
    return bool(load_suite(suite)[0].buildings)


def add(
    suite: str,
    objective: str,
    name: str,
    runs: Sequence[Any],
    *,
    knows: Sequence[str] = (),
    steps: int | None = None,
    kind: str | None = None,
    note: str = "",
    overwrite: bool = False,
) -> Row:
    """Fly a method's training runs on a suite, and store them as one row. `write_page` then shows it.

    Each of `runs` is a run's folder, a shipped agent, `module:name`, or a policy in any form that `compare` takes.
    `steps` counts the slots of training in each run; agents and Stable-Baselines3's models tell their own.
    """
    checks.choice("suite", suite, suites.SUITES)
    checks.choice("objective", objective, suites.objectives_of(suite))
    checks.known_keys("thing to know", knows, KNOWS)
    if not name.strip() or not (name + note + (kind or "")).isprintable():
        raise ValueError("the name is empty, or it, the kind or the note is not one line of text: give a short one")
    if (choosing.is_our_name(name) or name == ALL_ZERO) and list(runs) != [name]:
        raise ValueError(f"{name!r} is, or looks like, one of the package's methods: choose another name")
    if name in _read(suite, objective).rows and not overwrite:
        raise ValueError(f"{suite} has a row {name} for {objective}: choose another name, or add --overwrite")
    contestant = replace(choosing.from_runs(name, list(runs), objective, wrap=None), name=name)
    models = [model for run in runs for model in _models_of(run)]
    configs = [model.config for model in models if hasattr(getattr(model, "config", None), "lessons")]
    if configs:  # every recipe of `train` has some
        knows = [*knows, "formulas"]
    if any(config.lessons for config in configs):
        knows = [*knows, "teacher"]
    if contestant.kind in ("planner", "closed loop", LEARNED_PLANNER):
        knows = [*knows, "solver"]
    if contestant.kind == "planner" and _has_buildings(suite):  # a planner is handed the whole scenario
        knows = [*knows, "map"]
    if steps is None:
        steps = 0 if contestant.kind in ("planner", "closed loop") else max(_steps_of(model, suite) for model in models)
    facts: dict[str, Any] = {"knows": tuple(entry for entry in KNOWS if entry in knows), "note": note}
    row = _flown(contestant, suite, objective, steps=checks.whole_number("steps", steps, 0), **facts)
    row = replace(row, kind=kind or row.kind)
    _store(suite, objective, row)
    return row


def _models_of(run: Any) -> list[Any]:
    """Return the policies or agents that one entry of `runs` stands for."""
    if isinstance(run, list | tuple):
        return [model for each in run for model in _models_of(each)]
    if not isinstance(run, str | os.PathLike) or run in contestants.METHODS:
        return [run]
    if importing.names_an_import(str(run)):
        return _models_of(importing.load(str(run)))
    return [contestants.load_agent(str(run))]


def _steps_of(policy: Any, suite: str) -> int:
    """Return the number of slots for which a policy was trained. A fleet's slot counts once, however many UAVs act."""
    setup = setup_of(policy)
    if hasattr(setup.model, "num_timesteps"):
        sees_whole_fleet = len(setup.model.observation_space.shape or ()) == 2
        steps_per_action = 1 if sees_whole_fleet else load_suite(suite)[0].num_uavs
        return setup.model.num_timesteps * (setup.hold or 1) // steps_per_action
    if hasattr(getattr(setup.model, "config", None), "steps"):
        return setup.model.config.steps
    raise ValueError("a run does not tell for how many slots it was trained: give --steps, which may be 0")


def _flown(contestant: Contestant, suite: str, objective: str, **facts: Any) -> Row:
    """Fly a method on a whole suite, and return its row."""
    scenarios = list(load_suite(suite))
    contestants.warm_up(contestant, scenarios[0], objective)
    began, began_on_core = time.perf_counter(), time.process_time()
    record = fly(contestant, scenarios, objective, suites.usual_seeds(scenarios))
    if np.isnan(record.values).all():
        raise ValueError(f"{contestant.name} fits no scenario of {suite}: {record.note}")
    on_core_s = time.process_time() - began_on_core
    share_of_core = min(on_core_s / (time.perf_counter() - began), 1.0)  # waiting for a core is not deciding
    decide_s = float(f"{np.nanmean(record.seconds) * share_of_core:.2g}")
    print(f"{suite}, {objective}, {contestant.name}: {np.nanmean(record.values):.4f}, in {on_core_s:.0f} s", flush=True)
    return Row(method=contestant.name, kind=record.kind, decide_s=decide_s, values=record.by_run, **facts)


def _read(suite: str, objective: str) -> StoredValues:
    return stored_values.read(suites.values_path(suite, objective), objective)


def _write(suite: str, stored: StoredValues) -> None:
    stored_values.write(suites.values_path(suite, stored.objective), stored)


def _store(suite: str, objective: str, row: Row) -> None:
    with _lock():
        _write(suite, _read(suite, objective).with_row(row))


def _lock() -> FileLock:
    """Return the lock under which a file is read and written again, so that rows can be measured side by side."""
    return FileLock(DOCS.parent / "results/.leaderboard.lock")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("python -m benchmarks.leaderboard", description=__doc__)
    commands = parser.add_subparsers(dest="command")
    measuring = commands.add_parser("measure", help="store those of the package's own rows that are missing")
    measuring.add_argument("--suite", action="append", choices=suites.SUITES, help="by default, all")
    measuring.add_argument("--objective", action="append", choices=OBJECTIVES, help="by default, both of each suite")
    methods = {method for table in TABLES for method in own_methods(*table)}
    measuring.add_argument("--method", action="append", choices=sorted(methods), default=[], help="by default, all")
    measuring.add_argument("--again", action="store_true", help="also those that are stored")
    adding = commands.add_parser("add", help="fly a method's training runs, and store them as one row")
    adding.add_argument("suite", choices=suites.SUITES)
    adding.add_argument("objective", choices=OBJECTIVES)
    adding.add_argument("name")
    adding.add_argument("runs", nargs="+", help="runs' folders, or my_module:name")
    adding.add_argument("--knows", action="append", choices=KNOWS, default=[], help="repeatable")
    adding.add_argument("--steps", type=int, help="slots of training in each run, if the runs do not tell")
    adding.add_argument("--kind", help="in place of the one that `evaluate` shows")
    adding.add_argument("--note", default="", help="a short remark for the row")
    adding.add_argument("--overwrite", action="store_true", help="replace a row of this name")
    return parser


def main(arguments: Sequence[str] | None = None) -> None:
    options = vars(_parser().parse_args(arguments))
    command = options.pop("command")
    try:
        if command == "add":
            add(**options)
        elif command == "measure":
            for suite, objective in TABLES:
                if suite in (options["suite"] or [suite]) and objective in (options["objective"] or [objective]):
                    measure(suite, objective, options["method"], options["again"])
    except ValueError as error:
        sys.exit(f"error: {error}")
    print(f"Wrote {write_page()}")


if __name__ == "__main__":
    main()
