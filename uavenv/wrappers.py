"""Wrappers: discrete actions for DQN and its kin, and a map for convolutional networks."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv, VectorWrapper
from gymnasium.vector.utils import batch_space

from .simulation.rows import with_notes
from .simulation.views.local_map import MapDrawer
from .support import checks

_RADIUS = 1.0  # in spans: a wider map keeps more of the nodes off its edge, and a narrower one shows finer streets


def heading_velocities(headings: int) -> np.ndarray:
    """Return the velocity of each discrete action, as (`headings` + 1, 2).

    Row 0 hovers; row i flies at top speed, (i − 1) / `headings` of a turn anticlockwise from the x axis.
    """
    angles = np.linspace(0, 2 * np.pi, checks.whole_number("headings", headings, 3, 360), endpoint=False)
    return np.vstack([[0.0, 0.0], np.column_stack([np.cos(angles), np.sin(angles)])]).astype(np.float32)


class DiscreteHeadings(gym.ActionWrapper[np.ndarray, Any, np.ndarray], gym.utils.RecordConstructorArgs):
    """Makes the actions of flight-only control discrete, for DQN and its kin.

    Action 0 hovers, and 1 to `headings` fly at top speed, anticlockwise from the x axis. In 3-D, two more actions
    climb and sink on the spot. A fleet takes one such action for each UAV.

    `env` may be a single environment, a Gymnasium vector environment or what `agents.make_vec_env` gives, and the
    result is of the same sort.
    """

    def __new__(cls, env: Any = None, *arguments: Any, **keywords: Any) -> Any:
        batched = _batched(cls, VectorDiscreteHeadings, env, *arguments, **keywords)
        return super().__new__(cls) if batched is None else batched

    def __init__(self, env: Any, headings: int = 8) -> None:
        self._velocities, space = _discrete_control(env.action_space, headings)
        gym.utils.RecordConstructorArgs.__init__(self, headings=headings)
        super().__init__(env)
        self.action_space = space

    def action(self, action: Any) -> np.ndarray:
        if self.action_space.shape:
            return _chosen(self._velocities, action, self.action_space.shape)
        index = action.item() if isinstance(action, np.ndarray) and action.ndim == 0 else action
        return self._velocities[checks.whole_number("action", index, 0, len(self._velocities) - 1)]


class VectorDiscreteHeadings(VectorWrapper[Any, Any, Any, Any, Any]):
    """What `DiscreteHeadings` gives for a vector environment."""

    def __init__(self, env: VectorEnv, headings: int = 8) -> None:
        super().__init__(env)
        self._velocities, space = _discrete_control(env.single_action_space, headings)
        self._shape = (self.num_envs, *space.shape)
        self.single_action_space = space
        self.action_space = gym.spaces.MultiDiscrete(np.full(self._shape, len(self._velocities)))

    def step(self, actions: Any) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        return self.env.step(_chosen(self._velocities, actions, self._shape))


def _discrete_control(space: gym.Space, headings: int) -> tuple[np.ndarray, Any]:
    """Return the velocity of each discrete action, and the space of those that takes the place of this one."""
    *uavs, axes = space.shape or (0,)
    if not isinstance(space, gym.spaces.Box) or axes not in (2, 3):
        raise ValueError('DiscreteHeadings needs an environment made with control="flight"')
    velocities = heading_velocities(headings)
    if axes == 3:
        vertical = np.array([[0, 0, 1], [0, 0, -1]], np.float32)
        velocities = np.vstack([np.pad(velocities, ((0, 0), (0, 1))), vertical])
    count = len(velocities)
    discrete = gym.spaces.MultiDiscrete(np.full(uavs, count)) if uavs else gym.spaces.Discrete(count)
    vars(discrete).update(headings=headings)  # a model keeps this space, even when saved, and is flown by it
    return velocities, with_notes(discrete, space)


def _chosen(velocities: np.ndarray, actions: Any, shape: tuple[int, ...]) -> np.ndarray:
    """Return the velocities of an array of discrete actions, if it has this shape and each is in range."""
    indices = np.asarray(actions)
    has_the_form = indices.shape == shape and indices.dtype.kind in "iu"
    if not has_the_form or indices.min() < 0 or indices.max() >= len(velocities):
        raise ValueError(
            f"action is {checks.one_line(actions)}: give whole numbers from 0 to {len(velocities) - 1}, in an array of "
            f"shape {shape}"
        )
    return velocities[indices]


def _batched(wrapper: type, vector_wrapper: type, env: Any, *arguments: Any, **keywords: Any) -> Any:
    """Return a batch of environments in the vector form of a wrapper; or `None` if `env` is no batch."""
    if isinstance(env, VectorEnv):
        return vector_wrapper(env, *arguments, **keywords)
    if hasattr(type(env), "wrapped_in"):  # the adapter to Stable-Baselines3, which lies in a layer above this one
        return env.wrapped_in(wrapper, lambda batch: vector_wrapper(batch, *arguments, **keywords))
    return None


class MapObservation(gym.ObservationWrapper[dict[str, np.ndarray], Any, np.ndarray], gym.utils.RecordConstructorArgs):
    """Adds a picture of the UAV's surroundings: observations become `{"vector": as before, "map": (5, cells, cells)}`.

    The map is centred on the UAV, and reaches `radius` of the observation's units of length each way. Its channels are
    the nodes' energy, their gains, the end point, the obstacles and the roofs, all from 0 to 1. So where there are
    buildings or zones it shows what the plain observation hides. It never shows a node's true position. A fleet
    has a map for each UAV. Separate data adds a sixth channel: the data left, or for `min-rate` what is delivered.

    `env` may be a single environment, a Gymnasium vector environment or what `agents.make_vec_env` gives, and the
    result is of the same sort.
    """

    def __new__(cls, env: Any = None, *arguments: Any, **keywords: Any) -> Any:
        batched = _batched(cls, VectorMapObservation, env, *arguments, **keywords)
        return super().__new__(cls) if batched is None else batched

    def __init__(self, env: Any, cells: int = 32, *, radius: float = _RADIUS) -> None:
        if not isinstance(env, gym.Env):
            raise ValueError(
                f"env is {checks.one_line(env)}: give what gym.make, gym.make_vec or agents.make_vec_env returns, and "
                "put Stable-Baselines3's wrappers round the result"
            )
        gym.utils.RecordConstructorArgs.__init__(self, cells=cells, radius=radius)
        super().__init__(env)
        self._drawer = MapDrawer(env.observation_space, cells, radius)
        self.observation_space: Any = self._drawer.space

    def observation(self, observation: np.ndarray) -> dict[str, np.ndarray]:
        """Return an observation of the present episode with its map."""
        if self._drawer.draws_outlines:
            self._drawer.begin([self.get_wrapper_attr("scenario")])
        return {"vector": observation, "map": self._drawer.draw(observation[None])[0]}


class VectorMapObservation(VectorWrapper[Any, Any, Any, Any, Any]):
    """What `MapObservation` gives for a vector environment. Gymnasium's own base for this refuses same-step resets."""

    def __init__(self, env: VectorEnv, cells: int = 32, *, radius: float = _RADIUS) -> None:
        super().__init__(env)
        self._drawer = MapDrawer(env.single_observation_space, cells, radius)
        self.single_observation_space = self._drawer.space
        self.observation_space = batch_space(self._drawer.space, self.num_envs)
        self._resets_next_step = env.metadata.get("autoreset_mode", AutoresetMode.NEXT_STEP) is AutoresetMode.NEXT_STEP
        self._reset_is_due = False

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        observations, info = self.env.reset(seed=seed, options=options)
        self._note_scenarios()
        return {"vector": observations, "map": self._drawer.draw(observations)}, info

    def step(self, actions: Any) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        observations, rewards, terminated, truncated, info = self.env.step(actions)
        if "final_obs" in info:  # they belong to the scenarios that have just been replaced
            info = info | {"final_obs": self._with_maps(info["final_obs"], info["_final_obs"], observations)}
        if "final_obs" in info or self._reset_is_due:
            self._note_scenarios()
        self._reset_is_due = self._resets_next_step and bool(terminated.any() or truncated.any())
        return {"vector": observations, "map": self._drawer.draw(observations)}, rewards, terminated, truncated, info

    def _note_scenarios(self) -> None:
        """Tell the drawer each row's scenario, from the native batch or from Gymnasium's list of environments."""
        if self._drawer.draws_outlines:
            batch: Any = self.unwrapped
            self._drawer.begin(batch.scenarios if hasattr(batch, "scenarios") else batch.get_attr("scenario"))

    def _with_maps(self, finals: np.ndarray, mask: np.ndarray, observations: np.ndarray) -> np.ndarray:
        """Return the final observations of the rows in `mask`, each with its map."""
        vectors = observations.copy()
        vectors[mask] = np.stack(list(finals[mask]))
        maps = self._drawer.draw(vectors, mask)
        mapped = np.full(len(mask), None, object)
        for row in np.flatnonzero(mask):
            mapped[row] = {"vector": finals[row], "map": maps[row].copy()}
        return mapped
