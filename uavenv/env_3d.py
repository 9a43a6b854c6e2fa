"""The environments for an open world."""

from .env import UAVDataCollectEnv
from .simulation.simulator_3d import Simulator3D
from .vector_env import UAVDataCollectVectorEnv


class UAVDataCollect3DEnv(UAVDataCollectEnv):
    """`UAVDataCollectEnv` for one UAV in any world: altitudes, channels, buildings, zones, a battery, a real radio.

    ## Actions
    As there, with a third entry after x and y: the climb as a share of its limit, or with `control="prices"` the
    altitude to fly toward. Every sequence of actions is a feasible plan: the UAV goes round an obstacle or stops at it,
    and turns for the end when time or the battery demands it. No node exceeds its peak power, and
    `info["peak_limited"]` says when that held one back.

    ## Observations
    As there, then 2 values for each node and 23 for the altitude, the battery, the way to the end, the sizes of the
    errors and eight range readings. There is no map. `read_observation_3d` unpacks one.

    Reward, end and arguments are the same.
    """

    _simulator_class = Simulator3D


class UAVDataCollect3DVectorEnv(UAVDataCollectVectorEnv):
    """`num_envs` copies of `UAVDataCollect3DEnv`, with the arguments of `UAVDataCollectVectorEnv`."""

    _simulator_class = Simulator3D
