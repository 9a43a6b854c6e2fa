"""What a network keeps from one slot to the next.

A network's *input* is an observation, followed by whatever its memory adds. Its *outputs* are a
decision, followed by whatever it wants kept.
"""

from typing import Any

import numpy as np
from gymnasium import spaces

from ..policies.task import Task


class Memory:
    """The memory of a batch of missions. This one keeps nothing, and a policy that needs more extends it."""

    kept = 0
    """The number of outputs that follow a decision."""

    def input_space(self, observation_space: spaces.Space) -> spaces.Space:
        """Return the space of the network's inputs that are made from these observations."""
        return observation_space

    def perceive(self, observations: np.ndarray) -> np.ndarray:
        """Take note of one slot's observations, and return the network's inputs for them."""
        return observations

    def keep(self, outputs: np.ndarray, rows: Any = slice(None)) -> np.ndarray:
        """Return the decisions in a network's outputs, and keep the rest for the next inputs of these `rows`."""
        return outputs


def no_memory(task: Task) -> Memory:
    """Return the memory of a policy that keeps nothing in any task."""
    return Memory()
