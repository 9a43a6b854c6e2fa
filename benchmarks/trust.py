"""Whether `joint` can be trusted in open worlds: how far it falls behind plans that it could have flown itself.

Its *rivals* in a world are the three fixed paths, and its own plans for that world with no climb and with less battery.
With twice the slots, its rival is the path of its own plan for the world as it is.
"""

import contextlib
import json
from pathlib import Path

import uavenv
from uavenv import planners
from uavenv.experiments.comparing.contestants import SIMPLE
from uavenv.model.units import to_world
from uavenv.physics.objective import shared_objective
from uavenv.planners.open_world.following import fitted
from uavenv.planners.open_world.world_view import as_plan, planning_world
from uavenv.support.storage import write_json

from .wide_worlds import least_battery, wide_world

ALLOWED_LAG = {"rate": 0.5, "outage": 1}
"""How far `joint` may be behind a rival: in per cent of its rate, or in served slots."""
_UNITS = {"rate": "%", "outage": " slots"}
_SEEDS = range(2000, 2300)  # the planner's constants were chosen on seeds below these


def objective_of(seed: int) -> str:
    """Return the objective for a seed's world. The two take turns."""
    return "outage" if seed % 2 else "rate"


def lags(scenario: uavenv.Scenario, objective: str) -> dict[str, float]:
    """Return how far `joint` is behind each rival that this world has. A lead is negative."""
    plan = planners.plan(scenario, objective)
    found = {}
    for method in SIMPLE:
        with contextlib.suppress(planners.DoesNotFit):
            found[method] = _lag(plan, planners.plan(scenario, objective, method))
    for name, stricter in _stricter_worlds(scenario).items():
        found[name] = _lag(plan, planners.plan(stricter, objective))

    finer = scenario.replace(slots=2 * scenario.slots)
    same_flight = fitted(planning_world(finer), to_world(scenario, plan.positions_m, plan.altitudes_m))
    found["coarser plan"] = _lag(
        planners.plan(finer, objective), as_plan(finer, shared_objective(objective, "trust"), same_flight)
    )
    return found


def table(out: Path, seeds: range = _SEEDS) -> None:
    """Print each lag that is not allowed, and a summary for each rival.

    Each world's lags are kept in a file under `out`, so that a stopped run goes on. Delete those to measure anew.
    """
    folder = out / "trust"
    folder.mkdir(parents=True, exist_ok=True)
    by_rival: dict[tuple[str, str], list[float]] = {}
    for seed in seeds:
        objective, file = objective_of(seed), folder / f"{seed}.json"
        if not file.exists():
            write_json(file, lags(wide_world(seed), objective))
        for rival, lag in json.loads(file.read_text()).items():
            by_rival.setdefault((objective, rival), []).append(lag)
            if lag > ALLOWED_LAG[objective]:
                print(f"world {seed}, {objective}: {lag:.3g}{_UNITS[objective]} behind {rival}", flush=True)
    for (objective, rival), found in sorted(by_rival.items()):
        too_far = sum(lag > ALLOWED_LAG[objective] for lag in found)
        print(
            f"{objective}, {rival}: too far behind in {too_far} of {len(found)} worlds, "
            f"and by {max(found):.3g}{_UNITS[objective]} at worst"
        )


def _stricter_worlds(scenario: uavenv.Scenario) -> dict[str, uavenv.Scenario]:
    """Return the world with no climb, if it can do without; and with half its spare battery, if it has a battery.

    The range of altitudes stays, as its bottom decides which buildings are obstacles.
    """
    stricter = {}
    if scenario.altitude_range_m and scenario.start_altitude_m is None:
        stricter["no climb"] = scenario.replace(max_climb_mps=0)
    if scenario.battery_j is not None:
        stricter["less battery"] = scenario.replace(battery_j=(scenario.battery_j + least_battery(scenario)) / 2)
    return stricter


def _lag(plan: uavenv.Plan, rival: uavenv.Plan) -> float:
    """Return by how much the rival is ahead: in per cent of the plan's rate, or in served slots."""
    if plan.objective == "outage":
        return round((plan.value - rival.value) * plan.scenario.slots)
    return 100 * (rival.value / plan.value - 1)
