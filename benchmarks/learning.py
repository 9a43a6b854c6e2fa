"""The agents' figures and pictures in docs/results.md."""

import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import torch

import uavenv
from uavenv import agents, planners
from uavenv.agents.agent import folder_of
from uavenv.agents.legacy.route.moves import BALANCE, NEWTON
from uavenv.agents.legacy.route.stop_columns import ONE
from uavenv.agents.networks import build_network
from uavenv.agents.pilots import pilot_for
from uavenv.agents.store import WEIGHTS, read_tensors
from uavenv.experiments import compare
from uavenv.experiments.figures.style import picture, styles
from uavenv.outputs.canvas import PAGE, legend
from uavenv.physics.objective import get_objective
from uavenv.support.storage import write_csv

from .planning import OBJECTIVES, PAPER
from .timing import side_by_side

_FROM_SCRATCH = {"ppo": (7_100_000, 5), "sac": (1_500_000, 1), "dqn": (1_500_000, 1)}  # steps, seeds
_CURVES = {"ppo-paper-rate": (0,), "ppo-city-memory-rate": (1, 2), "ppo-collected": (1, 2)}  # with their seeds
_EXTENDED_FROM = {"ppo-city-memory-rate": (24_000_000,)}  # its recipe finishes a run, and then extends it
_UNLEARNT = "fixed layers alone"
_ERRORS = {
    "phase_error_deg": ("Phase error (degrees)", [0, 5, 10, 20, 30, 45]),
    "rician_k_db": ("Rician K factor (dB)", [0, 5, 10, 15, 20, 30]),
    "location_error_m": ("Location error (m)", [0, 5, 10, 15, 25, 40]),
}
_SUITES_OF = {
    "ppo-rate": ["test-v1", "wide-v1"],
    "ppo-imperfect-outage": ["imperfect-v1"],
    "ppo-city-rate": ["city-v1"],
    "ppo-city-memory-rate": ["city-v1"],
    "ppo-fleet-rate": ["fleet-v1"],
    "ppo-collected": ["harvest-v1"],
    "ppo-min-rate": ["harvest-v1"],
    "ppo-city-collected": ["harvest-city-v1"],
    "ppo-fleet-collected": ["harvest-fleet-v1"],
}


def from_scratch(out: Path) -> None:
    """Train an MLP on the paper's scenario, into `out`/runs, where finished runs are kept and others resume."""
    for objective in OBJECTIVES:
        for algorithm, (steps, seeds) in _FROM_SCRATCH.items():
            values = []
            for seed in range(seeds):
                config = agents.TrainConfig(objective=objective, algorithm=algorithm, steps=steps, seed=seed)
                agent = agents.train(config, out / "runs" / f"{algorithm}-{objective}-{seed}", resume=True)
                values.append(uavenv.rollout(agent, PAPER, objective).value)
            print(f"{objective}, {algorithm}: median {np.median(values):.4f} of {np.round(values, 4)}")


def curves(out: Path) -> None:
    """Train the headline agents again, into `out`/runs, and write their validation values for docs/learning.csv."""
    rows = []
    for name, seeds in _CURVES.items():
        for seed in seeds:
            reports: list[list[agents.Progress]] = []
            for steps in (*_EXTENDED_FROM.get(name, ()), agents.load(name).config.steps):
                config = replace(agents.load(name).config, steps=steps, seed=seed)
                agents.train(config, out / "runs" / f"{name}-{seed}", resume=True, on_progress=reports.append)
            rows += [[name, seed, point.steps, round(point.value, 4)] for point in reports[-1]]
    write_csv(out / "learning.csv", ["agent", "seed", "slots", "value"], rows)


def draw_stored_curves(table: Path, path: Path) -> None:
    """Draw the table that `curves` wrote, with a panel for each agent."""
    rows = list(csv.DictReader(table.read_text(encoding="utf-8").splitlines()))
    with picture(path, PAGE, 2.2) as figure:
        for axes, (name, seeds) in zip(figure.subplots(1, len(_CURVES)), _CURVES.items(), strict=True):
            for seed in seeds:
                run = [row for row in rows if (row["agent"], row["seed"]) == (name, str(seed))]
                slots, values = np.array([(row["slots"], row["value"]) for row in run], float).T
                axes.plot(slots / 1e6, values, color=f"C{seed}", linewidth=0.9, label=f"Seed {seed}")
            label = get_objective(agents.load(name).config.objective).label
            axes.set(title=name, xlabel="Slots flown (millions)", ylabel=label, xlim=(0, None))
        legend(figure)


def fixed_layers() -> None:
    """Print what the learned planners' fixed layers reach alone, and the learned planners' lead over that."""
    suites = {"test-v1": "generalist", "wide-v1": "generalist", "city-v1": "city", "imperfect-v1": "imperfect"}
    for suite, family in suites.items():
        for objective in ("outage",) if family == "imperfect" else OBJECTIVES:
            name = f"{family}-{objective}"
            result = compare(suite, objective, [name], own_policies={_UNLEARNT: _unlearnt(name)})
            print(f"{suite}, {objective}: {result.summaries[_UNLEARNT].value:.3f}", flush=True)
            print(f"{name} less that: {result.difference(name, _UNLEARNT)}")


def _unlearnt(name: str) -> agents.Agent:
    """A shipped agent's fixed layers, with weights set by rule: visit every node, stay low, take the plain moves."""
    weights = {key: 0 * weight for key, weight in read_tensors(folder_of(name) / WEIGHTS)[0].items()}
    weights["weights.places"][0, 0], weights["weights.places1_head"][0, -1] = 1.0, -1.0
    weights["weights.stops"][ONE, 0] = 1.0
    for head in (weight for key, weight in weights.items() if ".stops" in key and key.endswith("_head")):
        head[0, NEWTON], head[0, BALANCE] = 0.55, 0.15  # about 1 and 0.3 of those moves
    return agents.Agent(agents.load(name).config, weights)


def decisions() -> None:
    agent, seen = agents.load("generalist-rate"), list[np.ndarray]()

    def recording(observation: np.ndarray) -> np.ndarray:
        seen.append(observation)
        return agent(observation)

    print(uavenv.rollout(recording, PAPER), uavenv.rollout(agents.load("generalist-outage"), PAPER, "outage"))
    ours, joint = side_by_side({"agent": lambda: list(map(agent, seen)), "joint": planners.plan}, rounds=15).values()
    print(f"128 decisions, one at a time: {1e3 * ours:.0f} ms, {ours / joint:.1f} × joint")


def imperfect(out: Path) -> None:
    for objective in OBJECTIVES:
        name = f"paper-imperfect-{objective}"
        result = compare("paper-imperfect", objective, ["joint", "robust", "replan", name], seeds=200)
        print(result)
        for pair in (("robust", "joint"), ("replan", "joint"), (name, "joint"), ("replan", "robust"), (name, "replan")):
            print(" less ".join(pair), result.difference(*pair))
    draw_errors(out / "imperfect.png")


def draw_errors(path: Path) -> None:
    """Draw the outage of three methods against each kind of error alone."""
    methods = ["joint", "robust", "replan"]
    with picture(path, 7.16, 2.2) as figure:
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


def untrained() -> None:
    """Print what the PPO agents' networks reach before any learning, as the mean of three draws of their weights."""
    for name, suites in _SUITES_OF.items():
        config, runs = agents.load(name).config, []
        for seed in range(3):
            torch.manual_seed(seed)
            network = build_network(config, *pilot_for(config).network_spaces())
            runs.append(agents.Agent(config, network.state_dict()))
        for suite in suites:
            result = compare(suite, config.objective, [], own_policies={"untrained": runs})
            print(f"{name}, {suite}: {result.summaries['untrained'].value:.3f}", flush=True)
