"""The convex subproblems of the paper's SCA, in CVXPY. Each is compiled once and then re-solved with new parameters.

Units as in `uavenv.physics.radio`, and each slot's SNR is scaled to about 1, as Clarabel stalls on large entries.
"""

import math
import warnings
from typing import cast

import cvxpy as cp
import numpy as np

from uavenv.physics.laws.power_law import PowerLaw
from uavenv.physics.objective.shared import SharedObjective
from uavenv.physics.radio import Mission, coherent_snr, gains_at

_WHISPER = 1e-30  # in place of silence, whose amplitude has no slope
_HIGHEST_CAP = 1e3  # on a score: a cap so far above every slot's does not bind, and a higher one is a large entry
_LEAST_SLOPE = 0.05  # the steepest slot's slope is raised to this, so that the solver can resolve a weak signal


class SolverFailure(RuntimeError):
    """Clarabel found no solution to a subproblem."""


def solved(problem: cp.Problem, variable: cp.Variable) -> np.ndarray:
    """Solve, and return the variable's new value. After a failure CVXPY leaves the old one in place, so check here."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # "may be inaccurate": the caller scores each iterate itself
            problem.solve(solver=cp.CLARABEL)
    except cp.SolverError as error:
        raise SolverFailure("Clarabel gave up") from error
    if problem.status not in cp.settings.SOLUTION_PRESENT or not np.isfinite(np.asarray(variable.value, float)).all():
        raise SolverFailure(f"Clarabel ended with status {problem.status}")
    return np.asarray(variable.value)


class _Surrogate:
    """The objective of (P1.3) or (P2.4), in terms of one score for each slot: offset + weight × its SNR."""

    def __init__(self, mission: Mission, objective: SharedObjective) -> None:
        self._threshold, self._capped = mission.threshold, objective.counts_slots
        self.scores = cp.Variable(mission.slots)
        self.constraints: list[cp.Constraint] = []
        if self._capped:
            self._cap = cp.Parameter()
            self.constraints.append(self.scores <= self._cap)
            self.goal = cp.Maximize(cp.sum(self.scores))
            return
        # A sum of logarithms peaks where the geometric mean does, which needs only second-order cones.
        # It is built as a binary tree, in which each entry is at most the geometric mean of two on the level below.
        padding = 2 ** math.ceil(math.log2(mission.slots)) - mission.slots
        level = cp.hstack([self.scores, np.ones(padding)]) if padding else self.scores
        while level.size > 1:
            left, right = level[::2], level[1::2]
            level = cp.Variable(level.size // 2)
            self.constraints.append(cp.SOC(left + right, cp.vstack([2 * level, left - right])))
        self.goal = cp.Maximize(mission.slots * cp.sum(level))

    def linearise(self, snr: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return offset and slope, such that a slot scores offset + slope × (its amplitude over the present one − 1).

        This is the paper's lower bound on the squared amplitude, its equation for A_low.
        """
        if self._capped:
            unit = min(self._threshold, snr.max())
            self._cap.value = min(self._threshold / unit, _HIGHEST_CAP)
            return snr / unit, 2 * snr / unit
        weight = snr / (1 + snr)
        # For a weak signal, steepen: ln(1 + cx) / c is still a lower bound for c > 1, and the solver can resolve it.
        return np.ones(len(snr)), 2 * weight * max(1.0, _LEAST_SLOPE / weight.max())


class TrajectoryStep:
    """(P1.3.1) and (P2.4.1): the path, with the powers fixed."""

    def __init__(self, mission: Mission, objective: SharedObjective) -> None:
        self._mission, self._surrogate = mission, _Surrogate(mission, objective)
        slots = mission.slots
        self._path = cp.Variable((2, slots))
        self._peak, self._width, self._centre = cp.Parameter(slots), cp.Parameter((2, slots)), cp.Parameter((2, slots))
        # The K squared distances of a slot add up to one: score ≤ peak − ‖width · q − centre‖².
        room = self._peak - self._surrogate.scores
        away = cp.multiply(self._width, self._path) - self._centre
        steps = self._path - cp.hstack([np.zeros((2, 1)), self._path[:, :-1]])
        constraints = [
            cp.SOC(room + 1, cp.vstack([2 * away, cp.reshape(room - 1, (1, slots), order="C")])),
            cp.SOC(cp.Constant(np.full(slots, mission.reach)), steps),
            self._path[:, -1] == mission.end,
        ]
        self._problem = cp.Problem(self._surrogate.goal, self._surrogate.constraints + constraints)

    def __call__(self, path: np.ndarray, powers: np.ndarray) -> np.ndarray:
        """Return the path that is best for the lower bound about this one."""
        mission, points = self._mission, path[1:]
        amplitudes = np.sqrt(gains_at(mission, points) * np.maximum(powers, _WHISPER))
        offset, slope = self._surrogate.linearise(amplitudes.sum(axis=0) ** 2)
        # Each amplitude is convex in its squared distance, so its tangent there is a lower bound, which falls by the
        # node's pull. Together the pulls draw each slot toward one centre.
        squared = 1 + ((points - mission.nodes[:, None]) ** 2).sum(axis=-1)
        pulls = cast(PowerLaw, mission.law).exponent / 4 * amplitudes / amplitudes.sum(axis=0) / squared
        centre = mission.nodes.T @ pulls / pulls.sum(axis=0)
        width = np.sqrt(slope * pulls.sum(axis=0))
        self._peak.value = offset + width**2 * ((points.T - centre) ** 2).sum(axis=0)
        self._width.value, self._centre.value = np.tile(width, (2, 1)), width * centre
        return np.vstack([path[0], solved(self._problem, self._path).T[:-1], path[-1]])


class PowerStep:
    """(P1.3.2) and (P2.4.2): the powers, with the path fixed. The variables are their square roots."""

    def __init__(self, mission: Mission, objective: SharedObjective) -> None:
        self._mission, self._surrogate = mission, _Surrogate(mission, objective)
        shape = len(mission.x), mission.slots
        self._roots = cp.Variable(shape)
        self._slopes, self._offset = cp.Parameter(shape), cp.Parameter(mission.slots)
        constraints = [
            self._surrogate.scores <= self._offset + cp.sum(cp.multiply(self._slopes, self._roots), axis=0),
            cp.SOC(cp.Constant(np.full(shape[0], math.sqrt(mission.slots))), self._roots, axis=1),
        ]
        self._problem = cp.Problem(self._surrogate.goal, self._surrogate.constraints + constraints)

    def __call__(self, path: np.ndarray, powers: np.ndarray) -> np.ndarray:
        """Return the powers that are best for the lower bound about these ones, within the budgets."""
        gains = gains_at(self._mission, path[1:])
        snr = coherent_snr(gains, np.maximum(powers, _WHISPER))
        offset, slope = self._surrogate.linearise(snr)
        self._offset.value, self._slopes.value = offset - slope, slope * np.sqrt(gains / snr)
        powers = solved(self._problem, self._roots) ** 2
        return powers / np.maximum(powers.mean(axis=1, keepdims=True), 1.0)


def serve_in_order(gains: np.ndarray, threshold: float, order: np.ndarray) -> np.ndarray:
    """Solve (P2.5): return powers that serve the longest run of slots from the head of `order`, by bisection on (P2.6).

    The energy is divided by all the slots, where the paper's (P2.6) prints the number served.
    """
    count, slots = gains.shape
    uniform = coherent_snr(gains)
    roots = cp.Variable(gains.shape)  # of the powers
    needed = cp.Variable()  # the root of the most energy that any node spends
    wanted = cp.Parameter(slots)  # each slot's amplitude, relative to that at uniform power
    reached = cp.sum(cp.multiply(np.sqrt(gains / uniform), roots), axis=0)
    problem = cp.Problem(cp.Minimize(needed), [reached >= wanted, cp.SOC(needed * np.ones(count), roots, axis=1)])
    best = np.zeros(gains.shape)
    low, high = 0, slots
    while low < high:
        served = (low + high + 1) // 2
        chosen = np.isin(np.arange(slots), order[:served])
        # The problem is homogeneous, so ask for an SNR that keeps its entries near 1, and scale the powers afterwards.
        wanted.value = np.where(chosen, np.sqrt(uniform[chosen].min() / uniform), 0.0)
        powers = np.maximum(solved(problem, roots), _WHISPER) ** 2
        powers *= np.where(chosen, threshold, 0.0) / coherent_snr(gains, powers)
        if powers.mean(axis=1).max() <= 1:
            best, low = powers, served
        else:
            high = served - 1
    return best
