"""The paper's proposed design: path and powers in turn, each by successive convex approximation."""

import dataclasses
import math
import warnings

import numpy as np

from uavenv import Plan, Scenario
from uavenv.model.units import from_metres, normalise
from uavenv.physics.objective.shared import SharedObjective
from uavenv.physics.power import AIM
from uavenv.physics.radio import Mission, coherent_snr, gains_at
from uavenv.physics.worth import worth_of

from ..core.allocation import as_plan
from ..core.tours import within_reach
from .fixed_paths import paper_starts
from .subproblems import PowerStep, SolverFailure, TrajectoryStep, serve_in_order

TOLERANCE = 1e-5  # of one iteration's relative gain; the paper states none
MAX_ITERATIONS = 1000  # only a guard, for a tolerance that is never met
_ON_THRESHOLD = 0.999  # of the threshold: slots above this tie, and differ only by the solver's error
ROOM_TO_MOVE = 1 + 1e-7  # with less time to spare, the solver finds no path strictly within the speed limit


def sca(scenario: Scenario, objective: SharedObjective, tolerance: float) -> Plan:
    """Solve (P1.3), or (P2.4) followed by (P2.5), from the best of the paper's three starts."""
    mission = normalise(scenario)
    start = max(paper_starts(scenario, objective), key=lambda plan: objective.sign * plan.value)
    # SCA cannot wake a silent slot, where its bound on the SNR is flat. So for outage all slots begin by sending.
    powers = np.ones(start.powers_w.T.shape) if objective.counts_slots else (start.powers_w / scenario.budgets_w).T
    path = from_metres(scenario, start.positions_m)
    path, powers, history = _alternate(mission, objective, path, powers, PowerStep(mission, objective), tolerance)
    if objective.counts_slots:
        gains = gains_at(mission, path[1:])
        # (P2.4) holds many slots on the threshold. Among those, take first the ones that are cheapest to serve.
        capped = np.minimum(coherent_snr(gains, powers) / mission.threshold, _ON_THRESHOLD)
        order = np.lexsort((-worth_of(gains, np.sqrt(gains.mean(axis=1))), -capped))
        try:
            powers = serve_in_order(gains, mission.threshold * AIM, order)
        except SolverFailure as failure:
            warn_of(failure)
    found = as_plan(scenario, objective, path, powers, history)
    better = objective.sign * found.value >= objective.sign * start.value
    return found if better else dataclasses.replace(start, history=found.history)


def trajectory_only(scenario: Scenario, objective: SharedObjective, tolerance: float) -> Plan:
    """Plan the paper's "trajectory design only": SCA on the path, with every node at its average power throughout."""
    mission, powers = normalise(scenario), np.ones((scenario.num_nodes, scenario.slots))
    paths = [from_metres(scenario, plan.positions_m) for plan in paper_starts(scenario, objective)]
    path = max(paths, key=lambda path: _progress(mission, objective, path, powers))
    return as_plan(scenario, objective, *_alternate(mission, objective, path, powers, None, tolerance))


def _progress(mission: Mission, objective: SharedObjective, path: np.ndarray, powers: np.ndarray) -> float:
    """Return what SCA maximises: the mean rate, or for outage the mean of the SNR over the threshold, capped at 1."""
    snr = coherent_snr(gains_at(mission, path[1:]), powers)
    if objective.counts_slots:
        return float(np.minimum(snr / mission.threshold, 1.0).mean())
    return objective.score(snr, mission.threshold)


def _alternate(
    mission: Mission,
    objective: SharedObjective,
    path: np.ndarray,
    powers: np.ndarray,
    power_step: PowerStep | None,
    tolerance: float,
) -> tuple[np.ndarray, np.ndarray, list[float]]:
    """Iterate until the relative gain is below `tolerance`, and return the path, the powers and the history.

    A step is kept only if the true objective rises.
    """
    can_move = mission.slots > 1 and mission.reach * mission.slots > math.hypot(*mission.end) * ROOM_TO_MOVE
    trajectory_step = TrajectoryStep(mission, objective) if can_move else None
    best = _progress(mission, objective, path, powers)
    history = [best]
    try:
        for _ in range(MAX_ITERATIONS):
            if power_step:
                new_powers = power_step(path, powers)
                if (value := _progress(mission, objective, path, new_powers)) > best:
                    best, powers = value, new_powers
            if trajectory_step:
                new_path = within_reach(mission, trajectory_step(path, powers))
                if (value := _progress(mission, objective, new_path, powers)) > best:
                    best, path = value, new_path
            history.append(best)
            if best - history[-2] <= tolerance * best:
                break
    except SolverFailure as failure:
        warn_of(failure)
        history.append(best)
    return path, powers, history


def warn_of(failure: SolverFailure) -> None:
    """Say that the iterations ended at a failure of the solver."""
    warnings.warn(f"SCA stopped early and keeps its last good plan: {failure}", RuntimeWarning, stacklevel=2)
