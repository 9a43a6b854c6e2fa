"""UAV data collection with distributed beamforming, as a Gymnasium environment.

Importing this package registers ``UAVDataCollect-v0``, ``UAVDataCollect3D-v0`` and ``UAVDataCollectFleet-v0``. The
planners are in ``uavenv.planners``, the agents in ``uavenv.agents`` and the comparison of the two in
``uavenv.experiments``.
"""

from .support import starting as _starting  # noqa: F401

# isort: split
from pathlib import Path as _Path

import gymnasium as _gym

from .catalogue.distributions import random_scenario
from .catalogue.loading import load_scenario
from .catalogue.suites import load_suite
from .env import UAVDataCollectEnv
from .env_3d import UAVDataCollect3DEnv, UAVDataCollect3DVectorEnv
from .env_fleet import UAVDataCollectFleetEnv, UAVDataCollectFleetVectorEnv
from .flying.episodes import replay, rollout
from .flying.policies import Policy
from .link_gains import gains
from .model.kinds import KINDS as _KINDS
from .parallel import parallel_env
from .plan import Plan
from .scenario import Scenario
from .simulation.observation import Observation, read_observation
from .simulation.observation_3d import Observation3D, read_observation_3d
from .simulation.observation_fleet import FleetObservation, read_fleet_observation
from .vector_env import UAVDataCollectVectorEnv
from .worlds.channel import Channel
from .worlds.cities import random_buildings
from .wrappers import DiscreteHeadings, MapObservation

__version__ = "1.0.0"
__all__ = [
    "Channel",
    "DiscreteHeadings",
    "FleetObservation",
    "MapObservation",
    "Observation",
    "Observation3D",
    "Plan",
    "Policy",
    "Scenario",
    "UAVDataCollect3DEnv",
    "UAVDataCollect3DVectorEnv",
    "UAVDataCollectEnv",
    "UAVDataCollectFleetEnv",
    "UAVDataCollectFleetVectorEnv",
    "UAVDataCollectVectorEnv",
    "gains",
    "load_scenario",
    "load_suite",
    "parallel_env",
    "random_buildings",
    "random_scenario",
    "read_fleet_observation",
    "read_observation",
    "read_observation_3d",
    "replay",
    "rollout",
]

# In a checkout, planners/, agents/ and experiments/ lie beside this folder; a wheel puts them inside it.
if not (_Path(__file__).parent / "planners").is_dir():
    __path__.append(str(_Path(__file__).parent.parent))

for _kind in _KINDS:
    _gym.register(
        _kind.env_id,
        entry_point=f"uavenv.{_kind.environment.path}",
        vector_entry_point=f"uavenv.{_kind.vector_environment.path}",
    )
