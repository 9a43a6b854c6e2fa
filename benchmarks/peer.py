"""IPOPT, through CasADi, on the whole problem: a general solver as a rival to `joint`."""

from collections.abc import Callable
from functools import partial

import casadi
import numpy as np

from uavenv import Plan, Scenario, planners
from uavenv.model.units import from_metres, normalise, to_metres
from uavenv.physics.objective.min_rate import MinRate
from uavenv.physics.radio import Mission
from uavenv.planners.separate.harvest import harvest_of
from uavenv.planners.separate.search import first_paths

_PLAIN_OPTIONS = {"print_level": 0, "sb": "yes", "tol": 1e-5}  # the tolerance is `joint`'s own
_OPTIONS = _PLAIN_OPTIONS | {
    # The problem is well scaled already, so the linear solver need neither scale it nor refine each solution.
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "min_refinement_steps": 0,
}


def ipopt(scenario: Scenario, bounded: bool = False) -> Callable[[], Plan]:
    """Return a solver in positions and amplitudes, started from `hover-and-fly`. Building it is not part of its time.

    It is stated as IPOPT solved it fastest, of the ways that we tried: steps are in squared altitudes, the rates are
    summed and not averaged, and the amplitudes are free, as a negative one never helps. With `bounded` they are kept
    above 0 and the linear solver has its defaults, which is how one would first write it.
    """
    mission, slots, count = normalise(scenario), scenario.slots, scenario.num_nodes
    free, amplitudes = casadi.SX.sym("q", 2, slots - 1), casadi.SX.sym("a", count, slots)
    path = casadi.horzcat(casadi.DM.zeros(2), free, mission.end)
    heard = casadi.repmat(casadi.DM(np.sqrt(mission.strength)), 1, slots) * _distances(mission, path) ** (
        -scenario.path_loss_exponent / 4
    )
    rate = casadi.sum2(casadi.log(1 + casadi.sum1(heard * amplitudes) ** 2))
    steps = casadi.sum1((path[:, 1:] - path[:, :-1]) ** 2)
    problem = {
        "x": casadi.vertcat(casadi.vec(free), casadi.vec(amplitudes)),
        "f": -rate,
        "g": casadi.vertcat(steps.T, casadi.sum2(amplitudes**2) / slots),
    }
    options: dict = {"print_time": False, "ipopt": _PLAIN_OPTIONS if bounded else _OPTIONS}
    solver, start = casadi.nlpsol("rate", "ipopt", problem, options), planners.plan(scenario, "rate", "hover-and-fly")
    first = np.concatenate(
        [from_metres(scenario, start.positions_m[1:-1]).ravel(), np.sqrt(start.powers_w / scenario.budgets_w).ravel()]
    )
    split = 2 * (slots - 1)
    lowest = np.where(bounded & (np.arange(len(first)) >= split), 0.0, -np.inf)
    limits = np.concatenate([np.full(slots, mission.reach**2), np.ones(count)])

    def solve() -> Plan:
        found = solver(x0=first, lbx=lowest, ubg=limits)["x"].full().ravel()
        positions = np.vstack([scenario.start_m, to_metres(scenario, found[:split].reshape(-1, 2)), scenario.end_m])
        return Plan.nearest(scenario, "rate", positions, found[split:].reshape(slots, count) ** 2 * scenario.budgets_w)

    return solve


def ipopt_in_turns(scenario: Scenario) -> list[Callable[[], Plan]]:
    """Return solvers of the least rate at a fixed power, in positions and shares, from `joint`'s first tours.

    The best tour is first. Neither building the solver nor finding the tours is part of their time.
    """
    slots, count, harvest = scenario.slots, scenario.num_nodes, harvest_of(scenario, MinRate())
    mission = normalise(scenario.replace(peak_power_dbm=None))
    free, shares, least = casadi.SX.sym("q", 2, slots - 1), casadi.SX.sym("a", count, slots), casadi.SX.sym("eta")
    path = casadi.horzcat(casadi.DM.zeros(2), free, mission.end)
    gains = casadi.repmat(casadi.DM(mission.strength), 1, slots) * _distances(mission, path) ** (
        -scenario.path_loss_exponent / 2
    )
    steps = casadi.sum1((path[:, 1:] - path[:, :-1]) ** 2)
    problem = {
        "x": casadi.vertcat(casadi.vec(free), casadi.vec(shares), least),
        "f": -least,
        "g": casadi.vertcat(steps.T, casadi.sum1(shares).T, least - casadi.sum2(shares * casadi.log(1 + gains))),
    }
    options: dict = {"print_time": False, "ipopt": _OPTIONS}
    solver = casadi.nlpsol("least_rate", "ipopt", problem, options)
    split = 2 * (slots - 1)
    lowest = np.append(np.full(split, -np.inf), np.zeros(count * slots + 1))
    limits = np.repeat([mission.reach**2, 1.0, 0.0], [slots, slots, count])

    def solve(start: Plan) -> Plan:
        first = [from_metres(scenario, start.positions_m[1:-1]), start.shares, slots * np.log(2) * start.value]
        found = solver(x0=np.concatenate(first, axis=None), lbx=lowest, ubg=limits)["x"].full().ravel()
        positions = np.vstack([scenario.start_m, to_metres(scenario, found[:split].reshape(-1, 2)), scenario.end_m])
        taken = found[split:-1].reshape(slots, count)
        return Plan.nearest(scenario, "min-rate", positions, taken * scenario.budgets_w, shares=taken)

    return [partial(solve, harvest.plan(paths)) for paths in first_paths(harvest, 1.0, np.random.default_rng(0))]


def _distances(mission: Mission, path: casadi.SX) -> casadi.SX:
    """Return each link's squared length, (K, N)."""
    count, slots = len(mission.nodes), mission.slots
    across_x, across_y = (
        (casadi.repmat(path[i, 1:], count, 1) - casadi.repmat(casadi.DM(mission.nodes[:, i]), 1, slots)) ** 2
        for i in (0, 1)
    )
    return 1 + across_x + across_y
