"""The kernel by which an agent carries out its own decisions. Lengths are in altitudes, from the UAV."""

import math

import numpy as np

from uavenv.physics.laws.power_law import PowerLaw
from uavenv.physics.motion import move, toward
from uavenv.physics.objective.outage.reward import Served
from uavenv.physics.objective.rate import RATE
from uavenv.physics.power import beamform, power_actions
from uavenv.simulation import observation as o
from uavenv.support.compiling import kernel

from .decisions import FIRST_NODE, LEVEL, PRICE_SCALE

_BEFORE, _AFTER = range(2)  # the move


@kernel
def steer_and_beamform(
    observations: np.ndarray,
    decisions: np.ndarray,
    outage: bool,
    margins: np.ndarray,
    heights: np.ndarray,
    freedom: float,
    actions: np.ndarray,
) -> None:
    """Fill `actions` with the velocity toward each decision's point and, if they have room, the best powers there.

    Observations, decisions and actions are those of level flight. `margins` (B,) are in ln SNR. `heights` (B, 2, K) are
    the UAV's above each node, before and after the move. `freedom` is that of a `Decoder`.
    """
    capacity = (observations.shape[1] - o.HEADER) // o.BLOCK
    gains = np.empty(capacity)
    weights = np.empty(capacity)
    powers = np.empty(capacity)
    energy = np.empty(capacity)
    nodes = np.empty((capacity, 2))
    for b in range(len(actions)):
        # Read the mission.
        seen = observations[b]
        span = 1.0 / seen[o.ALTITUDE]
        slots = round(1.0 / seen[o.SLOT])
        count = 0
        sum_x, sum_y = 0.0, 0.0
        while count < capacity and seen[o.HEADER + o.BLOCK * count + o.PRESENT] > 0.0:
            block = seen[o.HEADER + o.BLOCK * count :]
            nodes[count, 0], nodes[count, 1] = block[o.NODE_X] * span, block[o.NODE_Y] * span
            gains[count] = math.exp(block[o.GAIN] / o.PER_NEPER)
            energy[count] = block[o.ENERGY_LEFT] * slots
            sum_x, sum_y = sum_x + nodes[count, 0], sum_y + nodes[count, 1]
            count += 1
        slots_left = max(round(seen[o.TIME_LEFT] * slots), 1)
        reach = seen[o.REACH] * span

        vx, vy = toward(sum_x / count + decisions[b, 0] * span, sum_y / count + decisions[b, 1] * span, reach)
        actions[b, 0], actions[b, 1] = vx, vy
        if actions.shape[1] == 2:
            continue

        # The gains were observed before the move, and the nodes send after it: correct each by the power law.
        x, y, _, _ = move(0.0, 0.0, vx, vy, seen[o.END_X] * span, seen[o.END_Y] * span, 0.0, reach, slots_left - 1)
        law = PowerLaw(seen[o.EXPONENT] * o.EXPONENT_UNIT)
        for k in range(count):
            before = law.log_gain(nodes[k, 0] ** 2 + nodes[k, 1] ** 2, heights[b, _BEFORE, k])
            after = law.log_gain((nodes[k, 0] - x) ** 2 + (nodes[k, 1] - y) ** 2, heights[b, _AFTER, k])
            gains[k] *= math.exp(after - before)
            boost = math.exp(freedom * PRICE_SCALE * (decisions[b, LEVEL] + decisions[b, FIRST_NODE + k]))
            weights[k] = count * boost * (energy[k] / slots_left) ** freedom
        if outage:
            served = Served(o.OBSERVED_AIM * math.exp(seen[o.THRESHOLD] / o.PER_NEPER + margins[b]), 0.0)
            beamform(gains[:count], weights[:count], energy[:count], slots_left, served, powers[:count])
        else:
            beamform(gains[:count], weights[:count], energy[:count], slots_left, RATE, powers[:count])
        power_actions(powers[:count], energy[:count], slots_left, actions[b, 2:])
