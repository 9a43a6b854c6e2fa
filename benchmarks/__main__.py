"""Run sections of the benchmarks. Times mean something only on an idle machine."""

import argparse
from collections.abc import Callable
from importlib import import_module
from pathlib import Path

from . import planning, simulator, sweeps

_USUAL = ("steps", "startup", "planners", "sweeps", "bounds", "gains")
_LEARNING = ("stock", "scratch", "generalists", "imperfect")


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"by default {', '.join(_USUAL)}; also {', '.join(_LEARNING)}")
    parser.add_argument("--field", help="a node file for the large case, in place of 369 made-up nodes")
    parser.add_argument("--out", type=Path, default=Path("results/bench"), help="for runs and pictures")
    arguments = parser.parse_args()
    sections: dict[str, Callable[[], None]] = {
        "steps": simulator.steps,
        "startup": simulator.startup,
        "planners": lambda: planning.speed(arguments.field),
        "sweeps": sweeps.scaling,
        "bounds": planning.bounds,
        "gains": planning.gains,
        "stock": lambda: import_module("benchmarks.stock").table(arguments.out),
        "scratch": lambda: import_module("benchmarks.learning").from_scratch(arguments.out),
        "generalists": lambda: import_module("benchmarks.learning").generalists(),
        "imperfect": lambda: import_module("benchmarks.learning").imperfect(arguments.out),
    }
    if unknown := set(arguments.sections) - set(sections):
        parser.error(f"unknown section {min(unknown)}: choose from {', '.join(sections)}")
    for name in arguments.sections or _USUAL:
        print(f"\n## {name}", flush=True)
        sections[name]()


if __name__ == "__main__":
    main()
