"""The ways to train. A run takes from its *recipe* all that depends on what the network puts out.

A new way is a `Recipe` here and a `Pilot` in `pilots`, each under its value of `TrainConfig.control`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from gymnasium import spaces
from stable_baselines3.common.base_class import BaseAlgorithm

from ..config import TrainConfig
from ..legacy.decisions import DECISION_CONTROLS
from . import on_waypoints
from .models import make_model
from .schedule import Segment, schedule
from .shaping import LearningEnv


class SegmentEnv(Protocol):
    """What a run reads of the `VecEnv` in which a segment learns."""

    num_envs: int
    missions: int
    """That it flies at once. A fleet's mission takes one of the `num_envs` for each UAV."""
    action_space: spaces.Space
    slots: int
    """In one episode."""
    episode_length: int
    """The steps of the algorithm in one episode, each of which may span several slots."""
    slots_flown: int
    """So far, in all its missions together."""


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """One way to train."""

    schedule: Callable[[TrainConfig, Sequence[int]], list[Segment]]
    """Gives the run's segments, from the lengths that it had before it was given more steps."""
    environment: Callable[[TrainConfig, Segment, int], SegmentEnv]
    """Gives a segment's environment, from a seed."""
    model: Callable[[TrainConfig, Segment, Any], BaseAlgorithm]
    """Gives a model with new weights, for that environment."""


_ON_DECISIONS = Recipe(schedule=schedule, environment=LearningEnv, model=make_model)
_ON_WAYPOINTS = Recipe(schedule=on_waypoints.schedule, environment=on_waypoints.Flights, model=on_waypoints.make_model)
_BY_CONTROL = dict.fromkeys(DECISION_CONTROLS, _ON_DECISIONS) | {"waypoint": _ON_WAYPOINTS}


def recipe_for(config: TrainConfig) -> Recipe:
    """Return the way in which this config trains."""
    return _BY_CONTROL[str(config.control)]
