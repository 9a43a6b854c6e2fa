"""A discrete view of flight-only control."""

from typing import Any

import gymnasium as gym
import numpy as np

from .support import checks


def heading_velocities(headings: int) -> np.ndarray:
    """Return the velocity of each discrete action, as (`headings` + 1, 2).

    Row 0 hovers; row i flies at top speed, (i − 1) / `headings` of a turn anticlockwise from the x axis.
    """
    angles = np.linspace(0, 2 * np.pi, checks.whole_number("headings", headings, 3, 360), endpoint=False)
    return np.vstack([[0.0, 0.0], np.column_stack([np.cos(angles), np.sin(angles)])]).astype(np.float32)


class DiscreteHeadings(gym.ActionWrapper[np.ndarray, Any, np.ndarray], gym.utils.RecordConstructorArgs):
    """Makes the actions of flight-only control discrete, for DQN and its kin.

    Action 0 hovers, and 1 to `headings` fly at top speed, anticlockwise from the x axis. In 3-D, two more actions
    climb and sink on the spot.
    """

    def __init__(self, env: gym.Env[np.ndarray, np.ndarray], headings: int = 8) -> None:
        if env.action_space.shape not in ((2,), (3,)):
            raise ValueError('DiscreteHeadings needs an environment made with control="flight"')
        gym.utils.RecordConstructorArgs.__init__(self, headings=headings)
        super().__init__(env)
        self._velocities = heading_velocities(headings)
        if env.action_space.shape == (3,):
            vertical = np.array([[0, 0, 1], [0, 0, -1]], np.float32)
            self._velocities = np.vstack([np.pad(self._velocities, ((0, 0), (0, 1))), vertical])
        self.action_space = gym.spaces.Discrete(len(self._velocities))

    def action(self, action: Any) -> np.ndarray:
        index = action.item() if isinstance(action, np.ndarray) and action.ndim == 0 else action
        return self._velocities[checks.whole_number("action", index, 0, len(self._velocities) - 1)]
