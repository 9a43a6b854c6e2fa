"""From a decision to the nodes' powers. Units as in `radio`: `energy` is what is left, in slots at average power."""

import math

import numpy as np

from ..support.compiling import inline, kernel
from .rewards import Reward, Rule

_SOLVED = 1e-12  # of an action, far below a step of float32
_NEWTON_STEPS = 50  # a safeguard: the iteration ends as soon as it is within `_SOLVED`
_REFILLS = 30  # of what the peaks have cut off; each puts it into the slots that still have room
_NEAR_SILENCE = -0.9  # an action below this asks for under 1% of even spending

AIM = 1.0 + 2e-5
"""How far above the threshold to aim, so that a slot is still served after its action is rounded to float32."""

FLIGHT_RULE_STRETCH = 2.0
"""Under the flight rule for outage, a slot is served if that takes no more than this multiple of the usual powers."""


@inline
def amplitude_factor(action: float, slots_left: int) -> float:
    """Turn a power action into a factor on the amplitude of even spending: 0 at −1, 1 at 0, all that is left at 1.

    It is linear but for a fourth power above 0, which reaches the large bursts and keeps fine control near 0.
    """
    burst = max(action, 0.0) ** 2
    return 1.0 + action + max(math.sqrt(slots_left) - 2.0, 0.0) * burst * burst


@kernel
def power_actions(powers: np.ndarray, energy: np.ndarray, slots_left: int, actions: np.ndarray) -> None:
    """Fill `actions` (float32) with the ones that ask for `powers`.

    They are rounded down, so that no budget runs out early; but up near silence, where a step of float32 is a large
    part of the power and no part of the budget.
    """
    steepness = max(math.sqrt(slots_left) - 2.0, 0.0)
    for k in range(len(powers)):
        wanted = math.sqrt(min(powers[k] / energy[k], 1.0) * slots_left) if energy[k] > 0.0 else 0.0
        action = min(wanted - 1.0, 1.0)
        for _ in range(_NEWTON_STEPS):  # it starts above a convex curve's root, and so never overshoots
            excess = amplitude_factor(action, slots_left) - wanted
            if excess <= _SOLVED:
                break
            action -= excess / (1.0 + 4.0 * steepness * action**3)
        actions[k] = action
        toward = np.float32(1.0 if action < _NEAR_SILENCE else -1.0)
        if toward * (action - actions[k]) > _SOLVED:
            actions[k] = np.nextafter(actions[k], toward)


@kernel
def flight_rule(gains: np.ndarray, energy: np.ndarray, slots_left: int, rule: Rule, powers: np.ndarray) -> None:
    """Fill `powers` by the causal rule of `control="flight"`.

    Each node's even spending is weighted by its share of the amplitude that even spending would give. The `rule` then
    trims those usual powers.
    """
    total = 0.0
    for k in range(len(powers)):
        total += math.sqrt(gains[k] * energy[k])
    amplitude = 0.0
    for k in range(len(powers)):
        weight = len(powers) * math.sqrt(gains[k] * energy[k]) / total if total > 0.0 else 0.0
        powers[k] = energy[k] if slots_left == 1 else energy[k] * min(weight / slots_left, 1.0)
        amplitude += math.sqrt(gains[k] * powers[k])
    rule.trim(amplitude, energy, powers)


@kernel
def beamform(
    gains: np.ndarray, weights: np.ndarray, energy: np.ndarray, slots_left: int, reward: Reward, powers: np.ndarray
) -> None:
    """Fill `powers` with the best ones for a slot in which node k's power has the price 1 / weights[k].

    With G = Σ g_k w_k, an SNR of s costs s / G, and the `reward` chooses s. If nodes run out and what is left does not
    suffice, the other nodes make up for them, or else all are silent. The last slot takes all that is left.
    """
    count = len(powers)
    if slots_left == 1:
        for k in range(count):
            powers[k] = energy[k]
        return
    worth = 0.0  # G
    for k in range(count):
        powers[k] = 0.0
        worth += gains[k] * weights[k]
    snr = reward.best_snr(worth)
    if snr <= 0.0 or worth < reward.break_even():
        return
    level = math.sqrt(snr) / worth  # node k's amplitude at the UAV is level × g_k w_k, unless it runs out
    for _ in range(count + 1):  # every pass that falls short has found another node that runs out
        amplitude = 0.0
        spare_worth = 0.0  # the part of G from nodes that could send more
        for k in range(count):
            powers[k] = min(gains[k] * (level * weights[k]) ** 2, energy[k])
            amplitude += math.sqrt(gains[k] * powers[k])
            spare_worth += gains[k] * weights[k] if powers[k] < energy[k] else 0.0
        if reward.suffices(amplitude * amplitude):
            return
        if spare_worth == 0.0:
            break
        level += (math.sqrt(snr) - amplitude) / spare_worth
    for k in range(count):  # that SNR is out of reach
        powers[k] = 0.0


def within_budgets(powers: np.ndarray) -> np.ndarray:
    """Scale down the powers (K, N) of each node that overspends."""
    return powers / np.maximum(powers.mean(axis=1, keepdims=True), 1.0)


def with_budgets_spent(powers: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    """Scale each node's powers (K, N) to its budget, as far as the peaks (K, 1) allow. A silent node stays silent."""
    for _ in range(_REFILLS if np.isfinite(peaks).any() else 1):
        spent = powers.mean(axis=1, keepdims=True)
        powers = np.minimum(powers / np.where(spent > 0, spent, 1.0), peaks)
    return powers
