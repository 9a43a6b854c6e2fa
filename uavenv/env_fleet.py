"""The environments for a fleet."""

from .env_3d import UAVDataCollect3DEnv, UAVDataCollect3DVectorEnv


class UAVDataCollectFleetEnv(UAVDataCollect3DEnv):
    """`UAVDataCollect3DEnv` for several UAVs."""


class UAVDataCollectFleetVectorEnv(UAVDataCollect3DVectorEnv):
    """`num_envs` copies of `UAVDataCollectFleetEnv`."""
