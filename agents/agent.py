"""A trained agent as a policy: observation in, action out."""

from pathlib import Path

import numpy as np

from uavenv.model.kinds import FLEET
from uavenv.simulation import observation as o
from uavenv.simulation import observation_fleet
from uavenv.support import checks
from uavenv.support.storage import StrPath

from .config import TrainConfig, policy_of, world_of
from .networks import build_network
from .pilots import pilot_for
from .policies.formats import format_of
from .store import CONFIG, WEIGHTS, Tensors, read_config, read_tensors

SHIPPED = (
    "generalist-rate",
    "generalist-outage",
    "paper-imperfect-rate",
    "paper-imperfect-outage",
    "imperfect-outage",
    "city-rate",
    "city-outage",
    "ppo-paper-rate",
    "ppo-paper-outage",
    "ppo-rate",
    "ppo-imperfect-outage",
    "ppo-city-rate",
    "ppo-fleet-rate",
)
_SHIPPED_FOLDER = Path(__file__).parent / "shipped"


class Agent:
    """Call it with an observation, or a batch of them, to get actions for an environment with its `control` and `hold`.

    Get one from `load` or `train`. It keeps no state, except in 3-D under a control other than `"waypoint"`: there it
    remembers what it has met, until the first slot of the next mission. A fleet's agent takes one UAV's row, or
    all of them.
    """

    def __init__(self, config: TrainConfig, weights: Tensors) -> None:
        world = world_of(config)
        self.config = config
        self.env_id = world.env_id
        self._format = format_of(world)
        self._is_fleet = world.has_uav_axis
        self._pilot = pilot_for(config)
        self.control = self._pilot.control
        self.hold = config.hold or 1
        self._policy = build_network(config, *self._pilot.network_spaces())
        self._policy.load_state_dict(weights)
        self._policy.set_training_mode(False)

    @property
    def origin(self) -> str:
        """`"taught"` if it began by imitating a planner, and `"from scratch"` if not."""
        return "taught" if self.config.lessons else "from scratch"

    def __call__(self, observation: np.ndarray) -> np.ndarray:
        observation = np.array(observation, dtype=np.float32)
        self._check(observation)
        actions = self._pilot.act(self._policy, observation.reshape(-1, observation.shape[-1]))
        return actions.reshape(*observation.shape[:-1], -1)

    def _check(self, observation: np.ndarray) -> None:
        """Refuse an observation that is not of this agent's environment, or that its network cannot take."""
        if self._is_fleet:  # which may have any number of UAVs
            observation = _own_parts(observation)
        shape, shared, per_node = observation.shape, self._format.shared_values, self._format.values_per_node
        if not shape or shape[-1] <= shared or (shape[-1] - shared) % per_node:
            raise ValueError(
                f"observation has shape {shape}: one of {self.env_id} has {shared} values and {per_node} for each node"
            )
        if not (np.isfinite(observation).all() and observation[..., o.HEADER + o.PRESENT].all()):
            raise ValueError("observation holds NaN or no node: pass it as the environment gave it")
        nodes, trained_on = self._format.nodes_in(shape[-1]), self.config.fixed
        if trained_on and nodes != trained_on.num_nodes and not policy_of(self.config).takes_any_nodes:
            raise ValueError(
                f"this agent was trained for {trained_on.num_nodes} nodes, and the scenario has "
                f"{nodes}: train one on this scenario, or use generalist-{self.config.objective}"
            )


def _own_parts(rows: np.ndarray) -> np.ndarray:
    """Return what each UAV would observe alone, if these are rows of a fleet's observations."""
    try:
        uavs = observation_fleet.fleet_size(rows)
    except ValueError:
        raise ValueError(
            f"observation has shape {rows.shape}, and this agent takes rows of {FLEET.env_id}: pass them unchanged"
        ) from None
    if not np.isfinite(rows).all():
        raise ValueError("observation holds NaN: pass it as the environment gave it")
    return rows[..., : -observation_fleet.fleet_part(uavs)]


def folder_of(source: StrPath) -> Path:
    """Return the folder of the shipped agent with this name, or else `source` as a path."""
    return _SHIPPED_FOLDER / source if isinstance(source, str) and source in SHIPPED else Path(source)


def load(source: StrPath) -> Agent:
    """Load a run's folder, or one of `SHIPPED` by name. Only JSON and plain tensors are read."""
    folder = folder_of(source)
    if not (folder / CONFIG).is_file():
        raise ValueError(
            f"no agent at {str(source)!r}: give a run's folder, which holds {CONFIG}, or a shipped agent "
            f"({checks.suggest(source, SHIPPED)})"
        )
    config = read_config(folder)
    weights, _ = read_tensors(folder / WEIGHTS)
    try:
        return Agent(config, weights)
    except RuntimeError as error:
        raise ValueError(f"{folder / WEIGHTS} does not fit the network that {CONFIG} describes") from error
