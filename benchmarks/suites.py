"""How the suites were drawn, and their stored values worked out. The scenarios never change."""

import contextlib
import json
from pathlib import Path

import numpy as np

from uavenv import Scenario, planners
from uavenv.catalogue.distributions import DISTRIBUTIONS
from uavenv.catalogue.suites import SUITE_SEEDS, SUITES
from uavenv.experiments import compare
from uavenv.experiments.comparing.contestants import SIMPLE
from uavenv.physics.objective import OBJECTIVES
from uavenv.support.storage import read_json, write_bytes, write_json

_STREAMS = {"wide-v1": 11, "imperfect-v1": 12, "city-v1": 13}  # spawn keys, which no ordinary seed has
_SIZE = 64
_BOUND_EFFORT = 0.3  # more is tighter, and slower


def scenarios_of(name: str) -> list[Scenario]:
    """Draw a suite's scenarios again."""
    rng = np.random.default_rng(np.random.SeedSequence(0, spawn_key=(_STREAMS[name],)))
    return [DISTRIBUTIONS[SUITES[name]].draw(rng) for _ in range(_SIZE)]


def rebuild(out: Path) -> None:
    """Write each suite's file in `out`. Each scenario's values are kept there too, so a stopped run goes on."""
    for name in _STREAMS:
        scenarios = scenarios_of(name)
        known = [_known(scenario, out / name / f"{index}.json") for index, scenario in enumerate(scenarios)]
        fields, values = (
            ",\n".join(json.dumps(row, separators=(",", ":")) for row in rows)
            for rows in ([s.to_dict() for s in scenarios], known)
        )
        write_bytes(
            out / f"{name}.json",
            f'{{"format_version": 2,\n"scenarios": [\n{fields}],\n"known": [\n{values}]}}\n'.encode(),
        )
        print(f"Wrote {out / name}.json", flush=True)


def _known(scenario: Scenario, path: Path) -> dict[str, dict[str, float]]:
    if not path.exists():
        write_json(path, {objective: _values(scenario, objective) for objective in OBJECTIVES})
    return read_json(path)


def _values(scenario: Scenario, objective: str) -> dict[str, float]:
    exact, sign = scenario.is_deterministic, OBJECTIVES[objective].sign
    if exact:  # a plan's value is what it flies to, within 1e-6
        plans = {}
        for method in (*SIMPLE, "joint"):
            with contextlib.suppress(planners.DoesNotFit):
                plans[method] = planners.plan(scenario, objective, method)
        means = {method: plan.value for method, plan in plans.items()}
    else:
        result = compare(scenario, objective, [*SIMPLE, "joint", "replan"], seeds=SUITE_SEEDS)
        means = {method: s.value for method, s in result.summaries.items() if s.value is not None}
    found = {
        "best": sign * max(sign * value for value in means.values()),
        "simple": sign * max(sign * means[method] for method in SIMPLE if method in means),
        "joint": means["joint"],
    }
    return found | (
        {"bound": planners.bound(scenario, objective, effort=_BOUND_EFFORT, plan=plans["joint"])} if exact else {}
    )
