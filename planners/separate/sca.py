"""The design of Wu, Zeng and Zhang (arXiv 1705.02723) for one UAV: the schedule and the path in turn.

Their block coordinate descent alternates two convex problems. *User scheduling* finds the best shares along a fixed
path; here it finds the powers too, if the nodes have budgets. *Trajectory optimisation* keeps the schedule, and moves
the path by successive convex approximation. They maximise the least rate, η; any `Needs` can stand in its place.

Lengths are in altitudes, from the end of the mission.
"""

import math
import warnings

import cvxpy as cp
import numpy as np

from uavenv import Plan
from uavenv.model.repair import feasible_flight
from uavenv.model.taking_turns import link_gains
from uavenv.scenario import DoesNotFit
from uavenv.support.vector_math import LN2, TINY
from uavenv.worlds.tasks import end_radius_of

from ..paper.sca import MAX_ITERATIONS, ROOM_TO_MOVE, warn_of
from ..paper.subproblems import SolverFailure, solved
from . import baselines
from .harvest import Harvest, beyond_open_ground, plan_along

_INSIDE = 1 - 1e-7  # of the speed limit and the landing zone, so that the solver's error breaks neither


def sca(harvest: Harvest, tolerance: float) -> Plan:
    """Alternate until an iteration's relative gain is below `tolerance`, from the best of the simple planners' paths.

    Their paper starts from a circle, as its flight has no fixed start. A tour is the better start.
    """
    scenario = harvest.scenario
    if beyond := beyond_open_ground(scenario):
        raise DoesNotFit(f"sca plans for one UAV over open ground, and the scenario sets {beyond}: use joint")
    best = baselines.best_simple(harvest)
    shortest_way_m = max(math.dist(scenario.start_m, scenario.end_m) - end_radius_of(scenario), 0.0)
    can_move = scenario.reach_m * scenario.slots > shortest_way_m * ROOM_TO_MOVE
    history, trajectory_step = [best.value], TrajectoryStep(harvest)
    try:
        while can_move and len(history) <= MAX_ITERATIONS and not harvest.objective.is_perfect(best.value):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", UserWarning)  # of a repair, as each iterate is scored below
                positions, altitudes = feasible_flight(scenario, trajectory_step(best), best.altitudes_m)
            best = max(best, plan_along(scenario, harvest.objective, positions, altitudes), key=lambda plan: plan.value)
            history.append(best.value)
            if best.value - history[-2] <= tolerance * best.value:
                break
    except SolverFailure as failure:
        warn_of(failure)
    return Plan(scenario, best.objective, best.positions_m, best.powers_w, shares=best.shares, history=tuple(history))


class TrajectoryStep:
    """The path that is best for a lower bound on the rates, with the shares and the powers fixed.

    A link's rate R is convex in the squared distance ‖q − w‖² from the UAV to the node. So its tangent at the present
    path q′ lies below it: R ≥ B − A (‖q − w‖² − ‖q′ − w‖²), in their notation. With the move m = q − q′, the bracket is
    ‖m‖² + 2 m·(q′ − w). Only ‖m‖² is not linear, and all the nodes share it.
    """

    def __init__(self, harvest: Harvest) -> None:
        scenario = self._scenario = harvest.scenario
        count, slots, unit_m = scenario.num_nodes, scenario.slots, scenario.altitude_m
        self._needs = harvest.objective.needs(harvest.demands)
        self._nodes = (np.array(scenario.nodes_m) - scenario.end_m) / unit_m
        self._path, self._moves = cp.Parameter((slots + 1, 2)), cp.Variable((slots, 2))
        self._rates, self._slopes = cp.Parameter(count), cp.Parameter((count, slots))
        self._pulls = [cp.Parameter((count, slots)) for _ in "xy"]
        self._scale = cp.Parameter(nonneg=True)
        squared_moves, amounts = cp.Variable(slots), cp.Variable(len(self._needs.limits))

        losses = self._slopes @ squared_moves + sum(self._pulls[axis] @ self._moves[:, axis] for axis in (0, 1))
        path = self._path + cp.vstack([np.zeros((1, 2)), self._moves])
        limited = np.isfinite(self._needs.limits)
        constraints = [
            self._needs.rates @ amounts <= self._rates - losses,
            cp.sum(cp.square(self._moves), axis=1) <= squared_moves,
            cp.norm(cp.diff(path), axis=1) <= _INSIDE * scenario.reach_m / unit_m,
        ]
        if limited.any():
            constraints.append(amounts[limited] <= self._scale * self._needs.limits[limited])
        if scenario.end_radius_m == 0:
            constraints.append(path[-1] == 0)
        elif scenario.end_radius_m is not None:
            constraints.append(cp.norm(path[-1]) <= _INSIDE * scenario.end_radius_m / unit_m)
        self._problem = cp.Problem(cp.Maximize(cp.sum(amounts)), constraints)

    def __call__(self, plan: Plan) -> np.ndarray:
        """Return the positions (N + 1, 2), in metres, that are best for the lower bound about this plan."""
        scenario = self._scenario
        path = (plan.positions_m - scenario.end_m) / scenario.altitude_m
        offsets = path[1:] - self._nodes[:, None]  # q′ − w, (K, N, 2)
        shares, (gains,) = plan.shares.T, link_gains(scenario, plan.positions_m, plan.altitudes_m)
        snr = gains * (plan.powers_w / scenario.budgets_w).T / shares.clip(TINY)
        slopes = scenario.path_loss_exponent / 2 / LN2 * snr / (1 + snr) / (1 + (offsets**2).sum(axis=2))  # A

        # The rates are scaled so that the value is about the number of slots, as the solver's tolerances are absolute.
        scale = scenario.slots / max(plan.value, TINY)
        weighted = scale * shares * slopes / scenario.slots
        self._path.value, self._scale.value = path, scale
        self._rates.value, self._slopes.value = scale * plan.node_rates, weighted
        for axis, pull in enumerate(self._pulls):
            pull.value = 2 * weighted * offsets[..., axis]
        moves = solved(self._problem, self._moves)
        return plan.positions_m + scenario.altitude_m * np.vstack([np.zeros(2), moves])
