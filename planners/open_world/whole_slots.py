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

_BENDING_STAGES = (Stage(0.003, 14), Stage(0.0005, 14))  # for bending the path toward one more served slot
# The path is bent again if so many times what the last bend saved would close the shortfall. More wins the slot more
# often, and takes longer where it cannot be won.
_PATIENCE, _MOST_BENDS = 4, 4
_MORE_SLOT_ATTEMPTS = 3  # each bends the path, and may win several slots
_HOPELESS_NEED = 1.5  # times the budgets: bending the path is not tried for a slot that needs more
_MOST_NODE_SLOTS = 1_000_000  # nodes times slots. With more, bending takes a minute, for a few slots in a thousand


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
        if service.chosen.all() or current.gains.size > _MOST_NODE_SLOTS:
            break
        more = with_one_more(current.gains, target, service)
        if more.need > _HOPELESS_NEED:
            break
        current, more = _bent(world, target, current, more, rng)
        if more.need > FITS:
            break
        kept, service = current, filled(current.gains, target, more)
    return kept, service


def _bent(
    world: World, target: float, current: PricedPath, service: Service, rng: np.random.Generator
) -> tuple[PricedPath, Service]:
    """Polish the path to lower the need of the chosen slots, and swap in cheaper ones; again, if they nearly fit."""
    for _ in range(_MOST_BENDS):
        goal = serving(target, service.chosen, world.transmitters)
        current = polish(world, goal, price_path(world, goal, current.path, service.prices), _BENDING_STAGES, rng)
        bent = cost_of(current.gains, target, service.chosen, current.prices, world.transmitters)
        bent = after_swaps(current.gains, target, bent)
        saved, service = service.need - bent.need, bent
        if service.need <= FITS or service.need - FITS > _PATIENCE * saved:
            break
    return current, service
