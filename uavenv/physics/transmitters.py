"""Transmitters with a peak power and a noisy copy of the message, and their best response to prices in one slot.

Node k arrives with the amplitude x_k = √(p_k g_k). A share ρ_k of its power carries the message, and the rest is noise
that adds up without phase. So with A = Σ √ρ_k x_k and D = 1 + Σ (1 − ρ_k) x_k², the slot's SINR is A² / D.

At a price λ_k, an amplitude costs c_k x_k², with c_k = λ_k / g_k. The best amplitudes, for any reward, are

    x_k = min(cap_k, t √ρ_k / (c_k + μ (1 − ρ_k)))

for two scalars: the *level* t, and μ, which is what a unit of ln gain is worth to the slot. Two conditions fix them.
For any value of one scalar, one condition gives the other by a monotone Newton iteration, so only a search along one
line is left. Its root is the global optimum: `proven_value` gives the matching ceiling. Units are those of `radio`.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..support.compiling import inline, lean

# The rows of a *slot*, an array (SLOT_ROWS, K) that `load_slot` begins and the solvers finish.
COST, CAP, PER_LEVEL, AMPLITUDE = range(4)
SLOT_ROWS = 4

WITHIN_REACH = 1 - 1e-6
"""Of a slot's highest SINR: a target above this counts as out of reach, as the search for it would hardly settle."""

_LEAST_GAIN = 1e-150  # in place of none, so that costs and their squares stay finite
_MOST_TRIALS = 200  # only a guard against a search that never settles
_PURE_SECANTS = 6  # trials, after which every other one halves the bracket, as the secant can crawl along a kink
_WIDENING = 8.0  # multiplies a trial until the root is bracketed
_NEWTON_SETTLED = 1e-13  # relative: the inner iteration has met rounding


class Transmitters(NamedTuple):
    """The limits of K real transmitters. The paper's ideal ones have `None` in place of this."""

    peaks: np.ndarray  # (K,) in multiples of each node's budget; all infinite, or none
    signal: np.ndarray  # (K,) √ρ
    noise: np.ndarray  # (K,) 1 − ρ, kept apart as either may be lost to rounding in the other


def sinr(gains: np.ndarray, powers: np.ndarray | float, transmitters: Transmitters | None) -> np.ndarray:
    """Return the SINR of nodes in phase, (P,), from arrays of shape (K, P)."""
    received = gains * powers
    if transmitters is None:
        return np.sqrt(received).sum(axis=0) ** 2
    return (transmitters.signal @ np.sqrt(received)) ** 2 / (1 + transmitters.noise @ received)


@lean
def load_slot(slot: np.ndarray, gains: np.ndarray, prices: np.ndarray, peaks: np.ndarray) -> None:
    """Fill in a slot's costs and the caps on its amplitudes, from arrays of shape (K,)."""
    for k in range(len(gains)):
        gain = max(gains[k], _LEAST_GAIN)
        slot[COST, k] = prices[k] / gain
        slot[CAP, k] = math.sqrt(peaks[k] * gain)


@lean
def outcome(slot: np.ndarray, transmitters: Transmitters) -> tuple[float, float]:
    """Return the SINR and the cost of a solved slot's amplitudes."""
    signal, noise, cost = 0.0, 1.0, 0.0
    for k in range(slot.shape[1]):
        amplitude = slot[AMPLITUDE, k]
        signal += transmitters.signal[k] * amplitude
        noise += transmitters.noise[k] * amplitude * amplitude
        cost += slot[COST, k] * amplitude * amplitude
    return signal * signal / noise, cost


@lean
def slot_powers(slot: np.ndarray, gains: np.ndarray, peaks: np.ndarray, powers: np.ndarray) -> None:
    """Fill `powers` (K,) with those of a solved slot."""
    for k in range(len(powers)):
        powers[k] = min(slot[AMPLITUDE, k] ** 2 / max(gains[k], _LEAST_GAIN), peaks[k])


@lean
def highest_sinr(slot: np.ndarray, transmitters: Transmitters) -> float:
    """Return the SINR that a loaded slot cannot exceed at any cost. With no peak, it is the sum of the copies' SNRs.

    A node whose copy is much worse than the others' stays below its cap, at √ρ / (w (1 − ρ)), where w = A / D. That w
    is the root of a concave, piecewise linear function, which Newton's method finds in at most one step for each node.
    """
    signals, noises, count = transmitters.signal, transmitters.noise, slot.shape[1]
    ratio = held_back = 0.0  # w, and the sum of the SNRs of the copies of nodes below their caps
    signal, noise = 0.0, 1.0  # A and D, of the nodes at their caps
    for _ in range(count + 1):
        signal, noise, held_back = 0.0, 1.0, 0.0
        for k in range(count):
            cap = slot[CAP, k]
            if cap < math.inf and ratio * noises[k] * cap <= signals[k]:
                signal += signals[k] * cap
                noise += noises[k] * cap * cap
            else:
                held_back += signals[k] ** 2 / noises[k]
        if signal / noise <= ratio:
            break
        ratio = signal / noise
    return signal * signal / noise + held_back


@lean
def solve_for_rate(slot: np.ndarray, transmitters: Transmitters, guess: float, tolerance: float) -> tuple[float, float]:
    """Give a loaded slot the amplitudes with the highest ln(1 + SINR) less their cost, and return t and μ.

    The conditions are t² / μ + t A = 1, which gives t, and μ D = t A. `guess` is μ of a similar slot, or 0.
    `tolerance` is relative in μ, and the error of the slot's value is of the order of its square.
    """
    signals, noises, count = transmitters.signal, transmitters.noise, slot.shape[1]
    worth = 0.0
    for k in range(count):
        worth += signals[k] ** 2 / slot[COST, k]
        slot[AMPLITUDE, k] = 0.0
    if worth <= 1.0:  # silence is best
        return 0.0, 0.0
    ideal = 1.0 - 1.0 / worth  # μ of ideal transmitters, which is never lower
    mu = guess if 0.0 < guess < ideal else ideal
    level, search = 0.0, _Search(0.0, 1.0, 0.0, 0.0)
    for trial in range(_MOST_TRIALS):
        for k in range(count):
            slot[PER_LEVEL, k] = signals[k] / (slot[COST, k] + mu * noises[k])
        level = _level_for_rate(slot, signals, mu)
        signal, noise = _set_amplitudes(slot, transmitters, level)
        following, search = _next_trial(search, mu, mu * noise / (level * signal) - 1.0, trial)
        if abs(following - mu) <= tolerance * mu:
            break
        mu = following
    return level, mu


@lean
def solve_for_target(
    slot: np.ndarray, transmitters: Transmitters, target: float, guess: float, tolerance: float
) -> tuple[float, float]:
    """Give a loaded slot the cheapest amplitudes whose SINR is `target`, and return t and μ.

    The target must be below `highest_sinr`. The conditions are μ A = t × target, which gives μ, and A² / D = target.
    The search is along 1 / t², in which 1 / SINR is linear until a node meets its cap. `guess` is t of a similar slot,
    or 0. `tolerance` is relative in the SINR.
    """
    level = guess
    if not level > 0.0:
        worth = 0.0
        for k in range(slot.shape[1]):
            worth += transmitters.signal[k] ** 2 / slot[COST, k]
        level = math.sqrt(target) / worth  # that of ideal transmitters
    mu, search = 0.0, _Search(0.0, math.inf, 0.0, 0.0)
    for trial in range(_MOST_TRIALS):
        mu = _mu_for_target(slot, transmitters, level, target)
        signal, noise = _set_amplitudes(slot, transmitters, level)
        shortfall = target * noise / (signal * signal) - 1.0
        if abs(shortfall) <= tolerance or trial == _MOST_TRIALS - 1:
            break
        following, search = _next_trial(search, 1.0 / (level * level), shortfall, trial)
        level = 1.0 / math.sqrt(following)
    return level, mu


@lean
def proven_value(slot: np.ndarray, transmitters: Transmitters, rule: Any, level: float, mu: float) -> float:
    """Return at least the reward less the cost of sending a slot under a `Rule`, however roughly it was solved.

    Each cap is replaced by a surcharge on that node's cost, which is refunded at the cap. With costs c′ and no caps,
    Cauchy and Schwarz give S(B) = Σ ρ_k B / (c′_k + B (1 − ρ_k)) as the highest SINR for a total cost B. That is
    concave, so its tangent at B = μ lies above it.
    """
    refund = snr = slope = 0.0
    for k in range(slot.shape[1]):
        signal, noise, cost, cap = transmitters.signal[k], transmitters.noise[k], slot[COST, k], slot[CAP, k]
        surcharge = level * signal / cap - mu * noise - cost
        if surcharge > 0.0:
            refund += surcharge * cap * cap
            cost += surcharge
        snr += signal * signal * mu / (cost + mu * noise)
        slope += cost * (signal / (cost + mu * noise)) ** 2
    return refund + rule.surplus_under(snr, slope, mu)


@inline
def _level_for_rate(slot: np.ndarray, signals: np.ndarray, mu: float) -> float:
    """Solve t² / μ + t A(t) = 1. Each pass holds at their caps the nodes that the last t put there, and raises t."""
    level = 0.0
    for _ in range(slot.shape[1] + 1):
        capped, per_level = 0.0, 1.0 / mu
        for k in range(slot.shape[1]):
            at_cap = level * slot[PER_LEVEL, k] > slot[CAP, k]
            capped += signals[k] * slot[CAP, k] if at_cap else 0.0
            per_level += 0.0 if at_cap else signals[k] * slot[PER_LEVEL, k]
        root = 2.0 / (capped + math.sqrt(capped * capped + 4.0 * per_level))
        if root <= level or slot[CAP, 0] == math.inf:
            return root
        level = root
    return level


@inline
def _mu_for_target(slot: np.ndarray, transmitters: Transmitters, level: float, target: float) -> float:
    """Solve μ A(μ) = t × target. Its left side is concave and rises from 0, so Newton's method never overshoots."""
    mu = 0.0
    for _ in range(_MOST_TRIALS):
        signal = slope = 0.0
        for k in range(slot.shape[1]):
            per_cost = 1.0 / (slot[COST, k] + mu * transmitters.noise[k])
            slot[PER_LEVEL, k] = transmitters.signal[k] * per_cost
            wanted = level * slot[PER_LEVEL, k]
            part = transmitters.signal[k] * min(wanted, slot[CAP, k])
            signal += part
            slope += part if wanted > slot[CAP, k] else part * slot[COST, k] * per_cost
        missing = level * target - mu * signal
        if missing <= _NEWTON_SETTLED * level * target:
            break
        mu += missing / slope
    return mu


@inline
def _set_amplitudes(slot: np.ndarray, transmitters: Transmitters, level: float) -> tuple[float, float]:
    """Fill in the amplitudes at this level, and return A and D."""
    signal, noise = 0.0, 1.0
    for k in range(slot.shape[1]):
        amplitude = min(level * slot[PER_LEVEL, k], slot[CAP, k])
        slot[AMPLITUDE, k] = amplitude
        signal += transmitters.signal[k] * amplitude
        noise += transmitters.noise[k] * amplitude * amplitude
    return signal, noise


class _Search(NamedTuple):
    """The state of a search for the positive root of a function that is below 0 before it, and above 0 after it."""

    low: float
    high: float
    last_point: float
    last_value: float


@inline
def _next_trial(search: _Search, point: float, value: float, trial: int) -> tuple[float, _Search]:
    """Return the next point of the secant method, kept within the bracket, and the search with this value added.

    The first step takes the function for a line from −1 at 0, which it nearly is for nearly ideal transmitters.
    """
    low = point if value < 0.0 else search.low
    high = point if value > 0.0 else search.high
    if trial == 0:
        following = point / (1.0 + value)
    else:
        following = point - value * (point - search.last_point) / (value - search.last_value)
    if value == 0.0:
        following = point
    elif not low < following < high or (trial > _PURE_SECANTS and trial % 2 == 1):
        if low == 0.0:
            following = high / _WIDENING
        else:
            following = low * _WIDENING if high == math.inf else math.sqrt(low) * math.sqrt(high)
    return following, _Search(low, high, point, value)
