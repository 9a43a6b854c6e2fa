"""The gains that the policy expects at points where the UAV has not been.

Each function takes the coordinates of P points, and returns an array (K, P). Units are as in `remaining_mission`, so a
gain is the SNR that a node would give alone at its even spending.
"""

import numpy as np

from uavenv.support.compiling import inner
from uavenv.support.vector_math import exp, log

from . import shadow_memory
from .remaining_mission import RemainingMission

_LEAST_LOG_GAIN = -200.0  # The square of such a gain is still a normal float.
_HERE = 0.05  # altitudes. Within about this of the UAV, a link is taken to be as it is now.
# The rate is concave in the gain, so a link that may be blocked is worth far less than its mean gain says. Its chance c
# of being clear counts as c × exp(−this × (1 − c)). More keeps the UAV where it has been, and less lets it gamble.
_CAUTION = 2.5


@inner
def unshadowed_gains(mission: RemainingMission, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return the gains by the power law alone."""
    gains = np.empty((len(mission.node_x), len(x)))
    half_exponent = mission.half_exponent
    for k in range(len(gains)):
        node_x, node_y, squared_height = mission.node_x[k], mission.node_y[k], mission.heights[k] ** 2
        log_snr, row = mission.log_snr[k], gains[k]
        for p in range(len(x)):
            squared_distance = squared_height + (x[p] - node_x) ** 2 + (y[p] - node_y) ** 2
            row[p] = exp(max(log_snr - half_exponent * log(squared_distance), _LEAST_LOG_GAIN))
    return gains


@inner
def chances_of_sight(mission: RemainingMission, x: np.ndarray, y: np.ndarray, cautious: bool) -> np.ndarray:
    """Return the chance that each link is clear. If `cautious` and the objective is rate, mark doubtful links down."""
    chances = np.empty((len(mission.node_x), len(x)))
    caution = _CAUTION if cautious and mission.threshold == 0.0 else 0.0
    for k in range(len(chances)):
        node_x, node_y, height = mission.node_x[k], mission.node_y[k], mission.heights[k]
        evidence = mission.evidence[k]
        for p in range(len(x)):
            chance = shadow_memory.chance_clear(evidence, mission.density, x[p] - node_x, y[p] - node_y, height)
            # Close to the UAV, what it sees now overrules the memory's coarse azimuths.
            chance += (mission.in_sight[k] - chance) / (1.0 + (x[p] ** 2 + y[p] ** 2) / _HERE**2) ** 2
            chances[k, p] = chance * exp(caution * (chance - 1.0))
    return chances


@inner
def expected_gains(mission: RemainingMission, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return the gains to plan on: the clear and the shadowed gain, mixed by the cautious chance of sight."""
    gains = unshadowed_gains(mission, x, y)
    if mission.shadow_gain < 1.0:
        chances = chances_of_sight(mission, x, y, True)
        for k in range(len(gains)):
            for p in range(len(x)):
                gains[k, p] *= mission.shadow_gain + (1.0 - mission.shadow_gain) * chances[k, p]
    return gains
