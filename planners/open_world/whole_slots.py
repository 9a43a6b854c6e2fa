"""The last stage of `joint` for outage in an open world: choose whole slots, and bend the path to serve more."""

import numpy as np

from uavenv import Plan, Scenario
from uavenv.physics.objective import Objective
from uavenv.physics.power import AIM
from uavenv.physics.world import World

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
from .polish import Stage, polish
from .priced_paths import PricedPath, price_path
from .world_view import as_plan, true_gains

_ONE_MORE_SLOT_STAGES = (Stage(0.002, 50),)  # for bending the path toward one more served slot
_MORE_SLOT_ATTEMPTS = 3  # each takes a stage of polishing, and may win several slots
_HOPELESS_NEED = 1.5  # times the budgets: bending the path is not tried for a slot that needs more


def outage_plan(
    scenario: Scenario, objective: Objective, world: World, best: PricedPath, rng: np.random.Generator
) -> Plan:
    """Turn the best path for smoothed outage into a plan that serves whole slots, with powers for the true gains."""
    target = world.threshold * AIM
    best, service = _serve_more(world, target, best, rng)
    # The planner's shadows are a little too wide, so the true gains are no lower, and the chosen slots still fit.
    gains = true_gains(scenario, world, best.path, best.gains)
    service = filled(gains, target, cost_of(gains, target, service.chosen, service.prices, world.transmitters))
    return as_plan(scenario, objective, best.path, service_powers(gains, target, service))


def _serve_more(
    world: World, target: float, current: PricedPath, rng: np.random.Generator
) -> tuple[PricedPath, Service]:
    """Return a path and the slots that it serves at an SNR of `target`: those that `current` can, or more.

    It adds the cheapest unserved slot, and polishes the path to lower the budget that the chosen slots need. If the
    real budgets then cover them, it keeps that path and tries again.
    """
    kept, service = current, best_service(current.gains, target, world.transmitters)
    for _ in range(_MORE_SLOT_ATTEMPTS):
        if service.chosen.all():
            break
        more = with_one_more(current.gains, target, service)
        if more.need > _HOPELESS_NEED:
            break
        goal = serving(target, more.chosen, world.transmitters)
        current = polish(world, goal, price_path(world, goal, current.path, more.prices), _ONE_MORE_SLOT_STAGES, rng)
        more = cost_of(current.gains, target, more.chosen, current.prices, world.transmitters)
        more = after_swaps(current.gains, target, more)
        if more.need > FITS:
            break
        kept, service = current, filled(current.gains, target, more)
    return kept, service
