"""The rest of a mission, read from one observation as a small problem of its own.

Lengths are in altitudes, from the UAV. Times are shares of the time left. Each node's unit of power is its *even
spending*: the energy that it has left, over the time left. So every node's budget is a mean power of 1, and the
problem has the same form in every slot.
"""

import math
from typing import NamedTuple

import numpy as np

from uavenv.physics.impairments import PHASE_MARGIN
from uavenv.simulation import observation as o
from uavenv.simulation import observation_3d as o3
from uavenv.support.compiling import inline, inner, kernel
from uavenv.support.vector_math import exp, log

from ..decisions import SLOWEST
from . import shadow_memory
from .inputs import PLAIN_2D, PLAIN_3D, WITH_MEMORY, count_nodes, memory_start

TINY = 1e-6  # keeps a length, a time or a sum of prices away from zero, and is too small to matter beside one
_LEAST_HEIGHT = 1e-3  # altitudes above a node, which keeps the gain right over it finite
_DRAG = 0.45  # A rotor's power is about its least, times 1 + this × (speed / the cheapest speed − 1)².
# The share of the time left for which the battery must hold the chosen speed. A UAV mostly waits for the rest, so more
# would slow it needlessly, and less would run the battery down early.
_SHARE_IN_FLIGHT = 0.4


class RemainingMission(NamedTuple):
    """What the fixed layers know of one mission with K nodes."""

    node_x: np.ndarray  # (K,)
    node_y: np.ndarray  # (K,)
    heights: np.ndarray  # (K,) of the UAV above each node. The tour is planned at the present altitude.
    log_snr: np.ndarray  # (K,) ln of each node's SNR at even spending, from a distance of 1 and unshadowed
    in_sight: np.ndarray  # (K,) 1 if the link is clear now, and 0 if it is blocked
    span: float  # the observation's unit of length, in altitudes
    half_exponent: float  # half the path loss exponent, as it applies to squared distances
    end_x: float
    end_y: float
    slots: int  # that are left
    speed: float  # the share of top speed that the battery allows
    flight_range: float  # how far that speed goes in the time left, less the detour that obstacles force
    threshold: float  # the SNR to aim at for outage, margins included; 0 if the objective is rate
    tail: np.ndarray  # (o3.TAIL,) the 3-D observation's entries about the UAV and the world; zeros in 2-D
    shadow_gain: float  # the factor by which a shadow cuts a gain; 1 if there is no memory of shadows
    density: float  # of the city, as in `shadow_memory`
    evidence: np.ndarray  # (K, AZIMUTHS, EVIDENCE_SIZE) of shadows, as in `shadow_memory`; empty without a memory


@inner
def read_mission(
    observation: np.ndarray, capacity: int, kind: int, outage: bool, evidence: np.ndarray
) -> RemainingMission:
    """Return the remaining mission that one input shows. `capacity` and `kind` are as in `inputs`."""
    count = count_nodes(observation, capacity)
    span = 1.0 / observation[o.ALTITUDE]
    half_exponent = 0.5 * o.EXPONENT_UNIT * observation[o.EXPONENT]
    time_left = max(observation[o.TIME_LEFT], TINY)
    memory = memory_start(capacity)
    tail = np.zeros(o3.TAIL, np.float32) if kind == PLAIN_2D else observation[memory - o3.TAIL : memory]

    nodes = np.ones((5, count))  # one allocation for five arrays. In 2-D every height is 1, and every link is clear.
    node_x, node_y, heights, log_snr, in_sight = nodes[0], nodes[1], nodes[2], nodes[3], nodes[4]
    for k in range(count):
        block = o.HEADER + o.BLOCK * k
        node_x[k] = observation[block + o.NODE_X] * span
        node_y[k] = observation[block + o.NODE_Y] * span
        gain = observation[block + o.GAIN]
        if kind != PLAIN_2D:
            block_3d = o.HEADER + o.BLOCK * capacity + o3.BLOCK * k
            height = o3.HEIGHT_UNIT * (tail[o3.HEIGHT] - observation[block_3d + o3.NODE_HEIGHT])
            heights[k] = max(height, _LEAST_HEIGHT)
            # A link counts as clear if it falls short of its unshadowed gain by less than half a shadow, in dB.
            unshadowed = observation[block_3d + o3.OPEN_GAIN]
            in_sight[k] = tail[o3.BLOCKAGE] == 0.0 or gain > unshadowed - 0.5 * tail[o3.BLOCKAGE]
            gain = unshadowed
        even_spending = max(observation[block + o.ENERGY_LEFT] / time_left, TINY * TINY)
        squared_distance = heights[k] ** 2 + node_x[k] ** 2 + node_y[k] ** 2
        log_snr[k] = gain / o.PER_NEPER + log(even_spending) + half_exponent * log(squared_distance)

    slots = max(round(time_left / observation[o.SLOT]), 1)
    speed = _affordable_speed(tail, time_left)
    end_x, end_y = observation[o.END_X] * span, observation[o.END_Y] * span
    # A tour ignores obstacles. So its range is the straight line, plus what the real shortest way would leave over.
    direct = math.sqrt(end_x * end_x + end_y * end_y)
    shortest_way = max(tail[o3.WAY] * span, direct)
    flight_range = direct + max((slots * speed * observation[o.REACH]) * span - shortest_way, 0.0) + TINY

    phase_margin = PHASE_MARGIN * (math.pi * tail[o3.PHASE_ERROR]) ** 2
    threshold = o.OBSERVED_AIM * exp(observation[o.THRESHOLD] / o.PER_NEPER + phase_margin) if outage else 0.0
    shadow_gain, density = 1.0, 0.0
    if kind == WITH_MEMORY:
        shadow_gain = exp(-tail[o3.BLOCKAGE] / o.PER_NEPER)
        density = observation[memory + shadow_memory.DENSITY]
    return RemainingMission(
        node_x=node_x,
        node_y=node_y,
        heights=heights,
        log_snr=log_snr,
        in_sight=in_sight,
        span=span,
        half_exponent=half_exponent,
        end_x=end_x,
        end_y=end_y,
        slots=slots,
        speed=speed,
        flight_range=flight_range,
        threshold=threshold,
        tail=tail,
        shadow_gain=shadow_gain,
        density=density,
        evidence=evidence,
    )


@inline
def _affordable_speed(tail: np.ndarray, time_left: float) -> float:
    """Return the share of top speed that the spare battery can pay for, by the model of `_DRAG`."""
    if not tail[o3.DASH_COST] > tail[o3.LOITER_COST]:  # There is no battery, or speed costs nothing.
        return 1.0
    # Both speeds are multiples of the cheapest one.
    top = 1.0 + math.sqrt((tail[o3.DASH_COST] / tail[o3.LOITER_COST] - 1.0) / _DRAG)
    allowed = 1.0 + math.sqrt(tail[o3.SPARE_BATTERY] / (tail[o3.LOITER_COST] * time_left * _SHARE_IN_FLIGHT * _DRAG))
    return min(max(allowed / top, SLOWEST), 1.0)


@kernel
def remember_shadows(observations: np.ndarray, capacity: int) -> None:
    """Record which links each of a batch of observations shows blocked, in the memory that follows it."""
    for observation in observations:
        # Read as if it had no memory, since only the geometry and the present links are needed.
        mission = read_mission(observation, capacity, PLAIN_3D, False, np.zeros((0, 0, 0)))
        memory = observation[memory_start(capacity) :]
        for k in range(len(mission.node_x)):
            blocked = mission.in_sight[k] == 0.0
            shadow_memory.record_link(memory, k, -mission.node_x[k], -mission.node_y[k], mission.heights[k], blocked)
        shadow_memory.estimate_density(memory, len(mission.node_x))
