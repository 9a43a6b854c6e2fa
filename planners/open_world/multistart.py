"""`joint` in an open world: search among tours, then polish many, and drop the worse ones from heat to heat.

Shadows give a field many local optima, and a tour's value says little about the one that it leads to.
"""

import math
from typing import NamedTuple

import numpy as np

from uavenv import Plan, Scenario
from uavenv.model.units import open_world, to_world
from uavenv.physics.flight import chase
from uavenv.physics.objective import Objective
from uavenv.physics.power import AIM
from uavenv.physics.prices import RATE_GOAL, Goal, soft_outage
from uavenv.physics.world import World, gains_in

from ..core.serving import (
    FITS,
    Service,
    after_swaps,
    best_service,
    cost_of,
    filled,
    service_powers,
    serving,
    with_one_more,
)
from ..core.tours import resampled
from .initial_paths import best_tours
from .perturbations import kicked
from .polish import Polished, Stage, assessed, polished
from .world_view import as_plan, over_slots, planning_world, with_slack


class Heat(NamedTuple):
    runners: int
    stages: tuple[Stage, ...]
    corner: float  # of `soft_outage`
    kicks: int = 0  # for each of the best two


_HEATS = (
    Heat(14, (Stage(0.06, 20), Stage(0.02, 40)), 0.1),
    Heat(6, (Stage(0.01, 100),), 0.05, kicks=32),
    Heat(2, (Stage(0.008, 100), Stage(0.003, 140), Stage(0.001, 120)), 0.025),
)
_REFINING = (Stage(0.008, 40), Stage(0.002, 40))
_BENDING = (Stage(0.002, 50),)
_SLACK = 0.02  # of speed and battery, that a path needs before it can bend
_FOR_OUTAGE = 0.25  # of the effort: whole slots hide the finer differences
_USUAL_NODES = 20  # with more, effort is cut, as each node's own shadows then matter less
_COARSE_SLOTS = 160


def joint(scenario: Scenario, objective: Objective, warm_start: Plan | None = None, effort: float = 1.0) -> Plan:
    world, rng = planning_world(scenario), np.random.default_rng(0)
    if warm_start is None:
        effort *= (_FOR_OUTAGE if objective.is_outage else 1.0) * min(1.0, _USUAL_NODES / scenario.num_nodes) ** 0.5
        found = best_path(world, objective, rng, effort)
    else:
        slots = max(round(scenario.duration_s / warm_start.scenario.slot_s), 1)
        earlier = to_world(scenario, warm_start.positions_m, warm_start.altitudes_m)[-slots - 1 :]
        found = refined(world, _goal(world, objective, _HEATS[-1]), earlier, _scaled(_REFINING, effort), rng)
    if not objective.is_outage:
        return as_plan(scenario, objective, found.path)
    target = world.threshold * AIM
    path, service = _serve_more(world, target, found, rng)
    gains = gains_in(open_world(scenario).radio, path[1:])  # no lower than the cautious ones
    service = filled(gains, target, cost_of(gains, target, service.chosen, service.prices))
    return as_plan(scenario, objective, path, service_powers(gains, target, service))


def best_path(world: World, objective: Objective, rng: np.random.Generator, effort: float) -> Polished:
    coarse, root = over_slots(world, min(world.slots, _COARSE_SLOTS)), math.sqrt(effort)
    tours, spots = best_tours(with_slack(coarse, _SLACK), _goal(world, objective, _HEATS[0]), rng, effort)
    paths = [tour.path for tour in tours]
    edges = world.radio.shadows.sectors > 1 or len(world.airspace.corners) > 0
    for heat in _HEATS:
        goal, stages = _goal(world, objective, heat), _scaled(heat.stages, root)
        runners = [
            polished(coarse, goal, assessed(coarse, goal, path), stages, rng)
            for path in paths[: math.ceil(root * heat.runners)]
        ]
        runners.sort(key=lambda found: -found.value)
        kicks = round(heat.kicks * edges * effort * min(effort, 1))
        runners[:2] = (kicked(coarse, goal, found, spots, kicks, heat.stages[0].barrier, rng) for found in runners[:2])
        runners.sort(key=lambda found: -found.value)
        paths = [found.path for found in runners]
    return runners[0] if coarse.slots == world.slots else refined(world, goal, paths[0], _REFINING[1:], rng)


def refined(
    world: World, goal: Goal, path: np.ndarray, stages: tuple[Stage, ...], rng: np.random.Generator
) -> Polished:
    """From any path to the same end, over any number of slots."""
    wanted = resampled(path, world.slots)
    wanted[0] = world.start
    return polished(world, goal, assessed(world, goal, chase(world.airspace, world.craft, wanted)), stages, rng)


def _goal(world: World, objective: Objective, heat: Heat) -> Goal:
    return soft_outage(world.threshold * AIM, heat.corner) if objective.is_outage else RATE_GOAL


def _scaled(stages: tuple[Stage, ...], effort: float) -> tuple[Stage, ...]:
    return tuple(Stage(barrier, round(effort * steps)) for barrier, steps in stages)


def _serve_more(world: World, target: float, found: Polished, rng: np.random.Generator) -> tuple[np.ndarray, Service]:
    """Fix one more slot, and bend the path until the budgets cover it; and again, while that works."""
    best = found.path, (service := best_service(found.gains, target))
    for _ in range(3):
        if service.chosen.all() or (more := with_one_more(found.gains, target, service)).need > 1.5:
            break
        goal = serving(target, more.chosen)
        found = polished(world, goal, assessed(world, goal, found.path, more.prices), _BENDING, rng)
        more = after_swaps(found.gains, target, cost_of(found.gains, target, more.chosen, found.prices))
        if more.need > FITS:
            break
        best = found.path, (service := filled(found.gains, target, more))
    return best
