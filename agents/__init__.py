"""Stable-Baselines3 agents: training, loading, and the ones that come with the package. Needs the extra `rl`."""

try:
    import safetensors as _safetensors  # noqa: F401
    import stable_baselines3 as _sb3  # noqa: F401
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        'agents need the extra "rl": in the uavenv checkout, run pip install ".[rl]"', name=error.name
    ) from error

from . import moved as _moved  # noqa: F401
from .adapter import make_vec_env
from .agent import SHIPPED, Agent, load
from .config import TrainConfig
from .policies.extractor import SetFeatures
from .policies.set_policy import SetPolicy
from .training import Progress
from .training.run import train

__all__ = ["SHIPPED", "Agent", "Progress", "SetFeatures", "SetPolicy", "TrainConfig", "load", "make_vec_env", "train"]
