"""A trained agent as a policy: observation in, action out."""

from pathlib import Path
from typing import Any

import numpy as np

from uavenv.simulation import observation as o
from uavenv.support import checks
from uavenv.support.storage import StrPath

from .config import TrainConfig, layout_of, policy_of, world_of
from .networks import build_network
from .pilots import pilot_for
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
    "ppo-city-memory-rate",
    "ppo-collected",
    "ppo-min-rate",
    "ppo-city-collected",
    "ppo-fleet-collected",
)
_SHIPPED_FOLDER = Path(__file__).parent / "shipped"


class Agent:
    """Call it with an observation, or a batch of them, to get actions for an environment with its `control` and `hold`.

    Get one from `load` or `train`. It keeps no state, except with `memory`, or in 3-D under a control other than
    `"waypoint"`: there it remembers what it has met, until the first slot of the next mission. A fleet's agent takes
    one UAV's row, or all of them.
    """

    def __init__(self, config: TrainConfig, weights: Tensors) -> None:
        self.config = config
        self.env_id = world_of(config).env_id
        self._layout = layout_of(config)
        self._pilot = pilot_for(config)
        self.control = self._pilot.control
        self.hold = config.hold or 1
        self._policy = build_network(config, *self._pilot.network_spaces())
        self._policy.load_state_dict(weights)
        self._policy.set_training_mode(False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Restore a pickled agent. One of an earlier release had no layout, and so neither had its pilot."""
        vars(self).update(state)
        if "_layout" not in state:
            self._layout = layout_of(self.config)
            self._pilot = pilot_for(self.config) if self.control == "waypoint" else self._pilot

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
        rows = observation.reshape(-1, observation.shape[-1]) if observation.size > 1 else np.zeros((1, 0))
        try:
            parts = self._layout.parts(rows)
        except ValueError:
            raise ValueError(f"observation has shape {observation.shape}: {self._expected()}") from None
        if not (np.isfinite(rows).all() and rows[:, o.HEADER + o.PRESENT].all()):
            raise ValueError("observation holds NaN or no node: pass it as the environment gave it")
        nodes, trained_on = parts.capacity, self.config.fixed
        if trained_on and nodes != trained_on.num_nodes and not policy_of(self.config).takes_any_nodes:
            raise ValueError(
                f"this agent was trained for {trained_on.num_nodes} nodes, and the scenario has "
                f"{nodes}: train one on this scenario, or use generalist-{self.config.objective}"
            )

    def _expected(self) -> str:
        """Say what an observation must be."""
        format, objective = self._layout.format, self.config.objective
        if self._layout.fleet:
            return f"this agent takes rows of {self.env_id} under the objective {objective!r}: pass them unchanged"
        per_node = format.values_per_node + self._layout.takes_turns
        return f"one of {self.env_id} has {format.shared_values} values and {per_node} for each node, for {objective}"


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
