"""The agents' figures and pictures in docs/agents.md and docs/imperfect.md."""

from pathlib import Path

import numpy as np

import uavenv
from uavenv import agents
from uavenv.experiments import compare
from uavenv.experiments.comparing.references import planner_values
from uavenv.experiments.figures.learning_curve import plot_curve
from uavenv.experiments.figures.style import legend, picture, styles
from uavenv.support.storage import write_csv

from .planning import OBJECTIVES, PAPER

_FROM_SCRATCH = {"ppo": (7_100_000, 5), "sac": (1_500_000, 1), "dqn": (1_500_000, 1)}  # steps, seeds
_ERRORS = {
    "phase_error_deg": ("Phase error (degrees)", [0, 5, 10, 20, 30, 45]),
    "rician_k_db": ("Rician K factor (dB)", [0, 5, 10, 15, 20, 30]),
    "location_error_m": ("Location error (m)", [0, 5, 10, 15, 25, 40]),
}


def from_scratch(out: Path) -> None:
    """Trains into `out`/runs, where finished runs are kept and unfinished ones resume."""
    rows = []
    for objective in OBJECTIVES:
        curves = {}
        for algorithm, (steps, seeds) in _FROM_SCRATCH.items():
            values = []
            for seed in range(seeds):
                config = agents.TrainConfig(objective=objective, algorithm=algorithm, steps=steps, seed=seed)
                folder = out / "runs" / f"{algorithm}-{objective}-{seed}"
                reports: list[list[agents.Progress]] = []
                agent = agents.train(config, folder, resume=True, on_progress=reports.append)
                values.append(uavenv.rollout(agent, PAPER, objective).value)
                curves[f"{algorithm}, seed {seed}"] = curve = reports[-1]
                rows += [
                    [objective, algorithm, seed, point.steps, round(point.seconds), round(point.value, 4)]
                    for point in curve
                ]
            print(f"{objective}, {algorithm}: median {np.median(values):.4f} of {np.round(values, 4)}")
        plot_curve(curves, planner_values(config), objective, out / f"learning-{objective}.png")
    write_csv(out / "learning.csv", ["objective", "algorithm", "seed", "steps", "seconds", "value"], rows)


def generalists() -> None:
    suite = uavenv.load_suite("test-v1")
    groups = {
        "test-v1": suite,
        "paper": (PAPER,),
        "64 nodes": tuple(uavenv.random_scenario(seed, nodes=64) for seed in range(32)),
        "256 slots": tuple(scenario.replace(slots=256) for scenario in suite[:32]),
    }
    for objective in OBJECTIVES:
        name = f"generalist-{objective}"
        for title, scenarios in groups.items():
            result = compare(scenarios, objective, ["fly-hover-fly", "joint", name], bound_effort=None)
            print(title, result, f"Less fly-hover-fly: {result.difference(name, 'fly-hover-fly')}\n", sep="\n")
        agent, changes = agents.load(name), []
        for scenario in suite[:32]:
            reordered = scenario.replace(nodes_m=scenario.nodes_m[::-1], power_dbm=np.flip(scenario.power_dbm))
            shifted = scenario.replace(
                **{key: np.add(getattr(scenario, key), 1e6) for key in ("nodes_m", "start_m", "end_m")}
            )
            values = [uavenv.rollout(agent, variant, objective).value for variant in (scenario, reordered, shifted)]
            changes.append(np.ptp(values) * (1 / values[0] if objective == "rate" else scenario.slots))
        print(f"Largest change on reordering or a 1,000 km shift, relative or in slots: {max(changes):.2g}\n")


def imperfect(out: Path) -> None:
    for objective in OBJECTIVES:
        name = f"paper-imperfect-{objective}"
        result = compare("paper-imperfect", objective, ["joint", "robust", "replan", name], seeds=200)
        print(result)
        for pair in (("robust", "joint"), ("replan", "joint"), (name, "joint"), ("replan", "robust"), (name, "replan")):
            print(" less ".join(pair), result.difference(*pair))
    methods = ["joint", "robust", "replan"]
    with picture(out / "imperfect.png", 12, 3.6) as figure:
        panels = figure.subplots(1, 3, sharey=True)
        for axes, (field, (label, levels)) in zip(panels, _ERRORS.items(), strict=True):
            found = [
                compare(PAPER.replace(**{field: x}), "outage", methods, seeds=20, bound_effort=None) for x in levels
            ]
            for method, style in styles(methods).items():
                values, lows, highs = np.array(
                    [(s.value, s.low, s.high) for s in (f.summaries[method] for f in found)]
                ).T
                axes.plot(levels, values, **style)
                axes.fill_between(levels, lows, highs, color=style["color"], alpha=0.2)
                print(field, levels, method, values.round(3))
            axes.set(xlabel=label, ylim=(0, 1.03))
        panels[0].set_ylabel("Outage probability")
        legend(figure)
