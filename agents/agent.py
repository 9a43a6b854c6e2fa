"""A trained agent as a policy: observation in, action out."""

from pathlib import Path

import numpy as np

from uavenv.simulation import observation as o
from uavenv.simulation import observation_3d as o3
from uavenv.support import checks
from uavenv.support.storage import StrPath

from .config import TrainConfig
from .policies.decisions import to_actions
from .route.memory import Memory, percept_kind
from .store import CONFIG, WEIGHTS, read_config, read_tensors
from .training.models import Tensors, decide, make_model, own_random_state
from .training.schedule import Segment
from .training.shaping import LearningEnv

SHIPPED = (
    "generalist-rate",
    "generalist-outage",
    "paper-imperfect-rate",
    "paper-imperfect-outage",
    "imperfect-outage",
    "city-rate",
    "city-outage",
)
_SHIPPED_FOLDER = Path(__file__).parent / "shipped"


class Agent:
    """Call it with an observation, or a batch of them, to get actions. It calls no planner.

    Get one from `load` or `train`. On `-v0` it keeps no state. In 3-D it remembers what it has met, until the
    first slot of the next mission.
    """

    def __init__(self, config: TrainConfig, weights: Tensors) -> None:
        self.config = config
        self.control = str(config.control)
        self.env_id = "UAVDataCollect3D-v0" if config.three_d else "UAVDataCollect-v0"
        self._memory = Memory(percept_kind(config))
        segment = Segment("learning", config.objective, 0.0)
        # Building a network draws weights, which is no business of the caller's.
        with own_random_state():
            self._policy = make_model(config, segment, LearningEnv(config, segment, seed=0)).policy
        self._policy.load_state_dict(weights)
        self._policy.set_training_mode(False)

    @property
    def origin(self) -> str:
        """`"taught"` if it began by imitating a planner, and `"from scratch"` if not."""
        return "taught" if self.config.lessons else "from scratch"

    def __call__(self, observation: np.ndarray) -> np.ndarray:
        observation = np.array(observation, dtype=np.float32)
        nodes = self._nodes_in(observation.shape)
        if not (np.isfinite(observation).all() and observation[..., o.HEADER + o.PRESENT].all()):
            raise ValueError("observation holds NaN or no node: pass it as the environment gave it")
        if self.config.policy == "mlp" and self.config.fixed and nodes != self.config.fixed.num_nodes:
            raise ValueError(
                f"this agent was trained for {self.config.fixed.num_nodes} nodes, and the scenario has "
                f"{nodes}: train one on this scenario, or use generalist-{self.config.objective}"
            )
        batch = observation.reshape(-1, observation.shape[-1])
        decisions = self._memory.keep(decide(self._policy, self._memory.perceive(batch)))
        actions = to_actions(self.config, batch, decisions, walls=self._memory.walls)
        return actions.reshape(*observation.shape[:-1], -1)

    def _nodes_in(self, shape: tuple[int, ...]) -> int:
        fixed, each = (o.HEADER + o3.TAIL, o.BLOCK + o3.BLOCK) if self.config.three_d else (o.HEADER, o.BLOCK)
        if not shape or shape[-1] <= fixed or (shape[-1] - fixed) % each:
            raise ValueError(
                f"observation has shape {shape}: one of {self.env_id} has {fixed} values and {each} for each node"
            )
        return (shape[-1] - fixed) // each


def folder_of(source: StrPath) -> Path:
    return _SHIPPED_FOLDER / source if isinstance(source, str) and source in SHIPPED else Path(source)


def load(source: StrPath) -> Agent:
    """Load a run's folder, or one of `SHIPPED` by name. Only JSON and plain tensors are read."""
    folder = folder_of(source)
    if not (folder / CONFIG).is_file():
        raise ValueError(
            f"no agent at {str(source)!r}: give a run's folder, which holds {CONFIG}, or a shipped agent "
            f"({checks.suggest(source, SHIPPED)})"
        )
    config, (weights, _) = read_config(folder), read_tensors(folder / WEIGHTS)
    try:
        return Agent(config, weights)
    except RuntimeError as error:
        raise ValueError(f"{folder / WEIGHTS} does not fit the network that {CONFIG} describes") from error
