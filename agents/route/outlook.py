"""The rest of a mission, as a *percept* shows it: an observation of either environment, and any memory.

Lengths are in altitudes, from the UAV. Time is in shares of what is left, and each node's budget is even spending.
"""

import math
from typing import NamedTuple

import numpy as np

from uavenv.physics.impairments import PHASE_MARGIN
from uavenv.physics.prices import RATE, SOFT_OUTAGE, Goal
from uavenv.simulation import observation as o
from uavenv.simulation import observation_3d as o3
from uavenv.support.compiling import inline, inner, kernel
from uavenv.support.vector_math import exp, log

from ..policies.decisions import SLOWEST
from . import shadow_memory

FLAT, ALOFT, AMONG_BUILDINGS = range(3)  # the kinds of percept: `-v0`'s, the 3-D one's, and that with a memory
STOPS = 12  # of a sketch
KEPT = 4 * STOPS  # the values at the end of a memory: see `recall`
TINY = 1e-6
# The rate is concave in the gain, so a link that may be blocked is worth far less than its mean gain says.
_CAUTION = 2.5
_FAINTEST = -200.0  # ln of a gain, whose square is still a normal number
_HERE = 0.05  # altitudes, within which a link is taken to be as it is now
_DRAG = 0.45  # a rotor's power is about 1 + this × (speed / the cheapest speed − 1)², over the least
_FLYING = 0.4  # the share of the time left for which the battery must hold the speed


class Outlook(NamedTuple):
    x: np.ndarray  # (K,)
    y: np.ndarray
    height: np.ndarray  # of the UAV above each node
    strength: np.ndarray  # ln of the SNR that each gives from a distance of 1, in the open
    clear: np.ndarray  # 1 for each that is in sight now
    span: float  # the observation's unit of length
    half: float  # the path loss exponent
    end_x: float
    end_y: float
    slots: int
    speed: float  # the share of top speed that the battery allows
    flight: float  # how far that goes in the time left
    threshold: float  # 0 for rate
    tail: np.ndarray  # of a 3-D observation, or zeros
    loss: float  # the gain of a shadow, and 1 if there is no memory
    density: float  # this and the next as in `shadows`
    evidence: np.ndarray


def width_of(size: int, kind: int) -> int:
    """How many nodes a percept has room for."""
    fixed = o.HEADER + (kind >= ALOFT) * o3.TAIL + (kind == AMONG_BUILDINGS) * (1 + KEPT)
    return (size - fixed) // (o.BLOCK + (kind >= ALOFT) * o3.BLOCK + (kind == AMONG_BUILDINGS) * shadow_memory.PER_NODE)


@inline
def memory_at(width: int) -> int:
    return o.HEADER + (o.BLOCK + o3.BLOCK) * width + o3.TAIL


@inner
def count_nodes(seen: np.ndarray, width: int) -> int:
    count = 0
    while count < width and seen[o.HEADER + o.BLOCK * count + o.PRESENT] > 0.0:
        count += 1
    return count


@inline
def _affordable_speed(tail: np.ndarray, time_left: float) -> float:
    if not tail[o3.DASH_COST] > tail[o3.LOITER_COST]:
        return 1.0
    top = 1.0 + math.sqrt((tail[o3.DASH_COST] / tail[o3.LOITER_COST] - 1.0) / _DRAG)
    allowed = 1.0 + math.sqrt(tail[o3.SPARE_BATTERY] / (tail[o3.LOITER_COST] * time_left * _FLYING * _DRAG))
    return min(max(allowed / top, SLOWEST), 1.0)


@inner
def outlook_of(seen: np.ndarray, width: int, kind: int, outage: bool, evidence: np.ndarray) -> Outlook:
    count, span, half = count_nodes(seen, width), 1.0 / seen[o.ALTITUDE], 0.5 * o.EXPONENT_UNIT * seen[o.EXPONENT]
    nodes, time_left, memory = np.ones((5, count)), max(seen[o.TIME_LEFT], TINY), memory_at(width)
    tail = seen[memory - o3.TAIL : memory] if kind >= ALOFT else np.zeros(o3.TAIL, np.float32)
    x, y, height, strength, clear = nodes[0], nodes[1], nodes[2], nodes[3], nodes[4]
    for k in range(count):
        at, more = o.HEADER + o.BLOCK * k, o.HEADER + o.BLOCK * width + o3.BLOCK * k
        x[k], y[k], gain = seen[at + o.NODE_X] * span, seen[at + o.NODE_Y] * span, seen[at + o.GAIN]
        if kind >= ALOFT:
            height[k] = max(o3.HEIGHT_UNIT * (tail[o3.HEIGHT] - seen[more + o3.NODE_HEIGHT]), 1e-3)
            clear[k] = tail[o3.BLOCKAGE] == 0.0 or gain > seen[more + o3.OPEN_GAIN] - 0.5 * tail[o3.BLOCKAGE]
            gain = seen[more + o3.OPEN_GAIN]
        even = max(seen[at + o.ENERGY_LEFT] / time_left, TINY * TINY)
        strength[k] = gain / o.PER_NEPER + log(even) + half * log(height[k] ** 2 + x[k] ** 2 + y[k] ** 2)
    slots, speed = max(round(time_left / seen[o.SLOT]), 1), _affordable_speed(tail, time_left)
    end_x, end_y = seen[o.END_X] * span, seen[o.END_Y] * span
    direct = math.sqrt(end_x * end_x + end_y * end_y)
    flight = direct + max((slots * speed * seen[o.REACH]) * span - max(tail[o3.WAY] * span, direct), 0.0) + TINY
    margin = PHASE_MARGIN * (math.pi * tail[o3.PHASE_ERROR]) ** 2
    threshold = o.OBSERVED_AIM * exp(seen[o.THRESHOLD] / o.PER_NEPER + margin) if outage else 0.0
    loss, density = (
        (exp(-tail[o3.BLOCKAGE] / o.PER_NEPER), 1.0 * seen[memory]) if kind == AMONG_BUILDINGS else (1.0, 0.0)
    )
    mission = span, half, end_x, end_y, slots, speed, flight, threshold, tail
    return Outlook(x, y, height, strength, clear, *mission, loss, density, evidence)


@kernel
def remember(percepts: np.ndarray, width: int) -> None:
    """Add what each observation shows to the memory that follows it."""
    for seen in percepts:
        outlook, memory = (
            outlook_of(seen, width, ALOFT, False, np.zeros((0, 0, 0))),
            seen[memory_at(width) :],
        )
        for k in range(len(outlook.x)):
            shadow_memory.note(memory, k, -outlook.x[k], -outlook.y[k], outlook.height[k], outlook.clear[k] == 0.0)
        shadow_memory.estimate_density(memory, len(outlook.x))


@inner
def open_gains(outlook: Outlook, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """(K, P) at these points, with no shadows."""
    gains, half = np.empty((len(outlook.x), len(x))), outlook.half
    for k in range(len(gains)):
        node_x, node_y, above = outlook.x[k], outlook.y[k], outlook.height[k] ** 2
        strength, row = outlook.strength[k], gains[k]
        for p in range(len(x)):
            row[p] = exp(max(strength - half * log(above + (x[p] - node_x) ** 2 + (y[p] - node_y) ** 2), _FAINTEST))
    return gains


@inner
def sights(outlook: Outlook, x: np.ndarray, y: np.ndarray, cautious: bool) -> np.ndarray:
    """(K, P) the chance that each link is clear; if `cautious`, marked down for rate where it is in doubt."""
    chances, caution = np.empty((len(outlook.x), len(x))), _CAUTION * (cautious and outlook.threshold == 0.0)
    for k in range(len(chances)):
        evidence, node_x, node_y, height = outlook.evidence[k], outlook.x[k], outlook.y[k], outlook.height[k]
        for p in range(len(x)):
            chance = shadow_memory.sight(evidence, outlook.density, x[p] - node_x, y[p] - node_y, height)
            chance += (outlook.clear[k] - chance) / (1.0 + (x[p] ** 2 + y[p] ** 2) / _HERE**2) ** 2
            chances[k, p] = chance * exp(caution * (chance - 1.0))
    return chances


@inner
def gains_at(outlook: Outlook, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """(K, P) the gains to count on."""
    gains = open_gains(outlook, x, y)
    if outlook.loss < 1.0:
        chances = sights(outlook, x, y, True)
        for k in range(len(gains)):
            for p in range(len(x)):
                gains[k, p] *= outlook.loss + (1.0 - outlook.loss) * chances[k, p]
    return gains


@inner
def goal_of(outlook: Outlook, softness: float, lasting: np.ndarray) -> Goal:
    return Goal(SOFT_OUTAGE if outlook.threshold > 0.0 else RATE, outlook.threshold, softness, lasting)
