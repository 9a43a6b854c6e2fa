"""UAV data collection with distributed beamforming, as a Gymnasium environment.

Importing this package registers ``UAVDataCollect-v0``. The planners are in ``uavenv.planners``, the agents in
``uavenv.agents`` and the comparison of the two in ``uavenv.experiments``.
"""

from pathlib import Path as _Path

import gymnasium as _gym

from .env import UAVDataCollectEnv
from .episodes import replay, rollout
from .loading import load_scenario
from .plan import Plan
from .scenario import Scenario
from .simulation.observation import Observation, read_observation
from .simulation.random_fields import load_suite, random_scenario
from .vector_env import UAVDataCollectVectorEnv
from .wrappers import DiscreteHeadings

__version__ = "1.0.0"
__all__ = [
    "DiscreteHeadings",
    "Observation",
    "Plan",
    "Scenario",
    "UAVDataCollectEnv",
    "UAVDataCollectVectorEnv",
    "load_scenario",
    "load_suite",
    "random_scenario",
    "read_observation",
    "replay",
    "rollout",
]

# In a checkout, planners/, agents/ and experiments/ lie beside this folder; a wheel puts them inside it.
if not (_Path(__file__).parent / "planners").is_dir():
    __path__.append(str(_Path(__file__).parent.parent))

_gym.register(
    "UAVDataCollect-v0",
    entry_point="uavenv.env:UAVDataCollectEnv",
    vector_entry_point="uavenv.vector_env:UAVDataCollectVectorEnv",
)
