"""Run sections of the benchmarks. Times mean something only on an idle machine."""

import argparse
import inspect
from importlib import import_module
from pathlib import Path

_USUAL = {  # a module of this folder, and its function
    "steps": "simulator.steps",
    "fleet-steps": "simulator.fleets_and_radios",
    "separate-steps": "simulator.separate_data",
    "own-task": "own_task.steps",
    "startup": "simulator.startup",
    "first-runs": "compiling.first_runs",
    "planners": "planning.speed",
    "sizes": "planning.sizes",
    "worlds": "worlds.planning",
    "districts": "worlds.districts",
    "radios": "radios.planning",
    "separate": "separate.speed",
    "sweeps": "sweeps.scaling",
    "bounds": "planning.bounds",
}
_LONG = {
    "limits": "limits.sizes",
    "gains": "planning.gains",
    "fleets": "fleets.planning",
    "fleet-sizes": "fleets.sizes",
    "wide-fleets": "fleets.wide",
    "wide-plans": "wide.plans",
    "trust": "trust.table",
    "wide-bounds": "wide.bounds",
    "open-bounds": "open_bounds.cases",
    "wide-open-bounds": "open_bounds.gaps",
    "wide-radios": "radios.wide_gaps",
    "trust-radios": "radios.trust",
    "separate-sizes": "separate.sizes",
    "wide-separate": "separate.wide",
    "noise": "noise.cost",
    "stock": "stock.table",
    "stock-suites": "stock_suites.rows",
    "stock-features": "stock_suites.with_features",
    "stock-maps": "stock_suites.on_maps",
    "scratch": "learning.from_scratch",
    "curves": "learning.curves",
    "untrained": "learning.untrained",
    "fixed-layers": "learning.fixed_layers",
    "decisions": "learning.decisions",
    "imperfect": "learning.imperfect",
    "rebuild-suites": "suites.rebuild",
}


def main() -> None:
    parser, sections = argparse.ArgumentParser("python -m benchmarks", description=__doc__), _USUAL | _LONG
    parser.add_argument("sections", nargs="*", help=f"by default {', '.join(_USUAL)}; also {', '.join(_LONG)}")
    parser.add_argument("--out", type=Path, default=Path("results/bench"), help="for runs and pictures")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(sections):
        parser.error(f"unknown section {min(unknown)}: choose from {', '.join(sections)}")
    for name in arguments.sections or _USUAL:
        print(f"\n## {name}", flush=True)
        module, function = sections[name].split(".")
        run = getattr(import_module(f"benchmarks.{module}"), function)
        run(*[arguments.out] * ("out" in inspect.signature(run).parameters))


if __name__ == "__main__":
    main()
