"""A run as a list of short segments, with a checkpoint after each. docs/training.md gives the reasons for its shape.

A checkpoint knows its place only as a count of segments, so a change here changes how stopped runs go on.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from uavenv.physics.objective import is_separate

from ..config import TrainConfig

# The stages, as learning curves name them.
IMITATION = "imitation"
CRITIC = "critic"  # only the critic learns, so that a taught network's first updates do not rest on random values
RESTART = "tryout"  # one of several short starts from new weights, of which the best goes on
LEARNING = "learning"

# Shorter segments lose less to a kill, and spend more on validation and on writing.
SEGMENT_STEPS = 131_072
DEMONSTRATIONS_PER_SEGMENT = 500

_DECAY = 1.5  # a learning rate is this times the share that is left, once that is below 1: over the last two thirds
EXTENSION_RATE = 0.5  # of the learning rate, for more steps: the full one would undo the fine work at a run's end
_IMITATION_RATE, _CRITIC_RATE = 2e-3, 1e-3
_SEGMENTS_PER_CRITIC_SEGMENT = 6
_FIRST_EXPLORATION, _LEAST_EXPLORATION = 0.6, 0.02  # DQN's, which falls by the share of the run that is done

_RESTART_FREEDOMS = (0.0, 0.0, 0.35, 0.75)  # of each segment of a restart: fixed prices push the UAV on to a tour
_SEGMENTS_PER_RESTART = 9  # of the whole run, so that restarts take less than half of it
_MOST_RESTARTS = 6  # on one scenario. A run on many has one
_ON_RATE_UNTIL = 0.15  # the share of the learning after restarts that keeps their objective, which is rate
# Few decisions in an episode are held long, so noise explores whole tours. Many allow fine control.
_FEW_DECISIONS, _USUAL_DECISIONS, _MANY_DECISIONS = 16, 32, 64
_FEW_UNTIL, _MANY_FROM = 0.25, 0.7  # shares of the learning


@dataclass(frozen=True)
class Segment:
    """The training between two checkpoints."""

    stage: str
    objective: str
    learning_rate: float
    steps: int = 0
    demonstrations: int = 0
    decisions: int = _USUAL_DECISIONS
    """In one episode; each is held until the next."""
    hold: int = 1
    """Under waypoint control, in place of `decisions`: the slots for which each action stands."""
    freedom: float = 1.0
    """At 0 the nodes' prices are fixed and equal, and at 1 they are the agent's."""
    exploration: float = 0.05
    """For DQN, the chance of a random heading."""
    fresh: bool = False
    """Whether it begins a restart, with new weights."""


def schedule(config: TrainConfig, earlier_steps: Sequence[int] = ()) -> list[Segment]:
    """Return the run's segments, in order.

    `earlier_steps` are the lengths that the run had before it was given more. It keeps the course that it began, and
    each extension goes on as that ended.
    """
    totals = [*earlier_steps, config.steps]
    segments = _first_course(config, split(totals[0], SEGMENT_STEPS))
    for before, after in pairwise(totals):
        last = segments[-1] if segments[-1].stage == LEARNING else Segment(LEARNING, config.objective, 0.0)
        for done, steps in with_progress(split(after - before, SEGMENT_STEPS)):
            segments.append(replace(last, learning_rate=EXTENSION_RATE * rate_at(config, done), steps=steps))
    return segments


def _first_course(config: TrainConfig, sizes: list[int]) -> list[Segment]:
    """Return the segments of a run as it was first asked for. `sizes` are the steps of each that has any."""
    if config.lessons:
        return _taught(config, sizes)
    if config.algorithm == "ppo":
        return _from_scratch(config, sizes)
    return _off_policy(config, sizes)


def _taught(config: TrainConfig, sizes: list[int]) -> list[Segment]:
    """Return rounds of imitation, then segments for the critic alone, then those of reinforcement learning."""
    # Even a short run has a second round, as only then does the learner fly to states of its own.
    round_size = min(DEMONSTRATIONS_PER_SEGMENT, math.ceil(config.lessons / 2))
    segments = [
        Segment(IMITATION, config.objective, _decayed(_IMITATION_RATE, done), demonstrations=count)
        for done, count in with_progress(split(config.lessons, round_size))
    ]
    for_critic = len(sizes) // _SEGMENTS_PER_CRITIC_SEGMENT
    segments += [Segment(CRITIC, config.objective, _CRITIC_RATE, steps) for steps in sizes[:for_critic]]
    rest = with_progress(sizes[for_critic:])
    return segments + [Segment(LEARNING, config.objective, rate_at(config, done), steps) for done, steps in rest]


def _from_scratch(config: TrainConfig, sizes: list[int]) -> list[Segment]:
    """Return PPO's restarts, if the run is long enough for any, and then learning with ever shorter holds."""
    restarts = min(len(sizes) // _SEGMENTS_PER_RESTART, _MOST_RESTARTS if config.fixed else 1)
    if is_separate(config.objective):  # restarts learn the rate of a shared message
        restarts = 0
    restart = Segment(RESTART, "rate", rate_at(config, 0), decisions=_FEW_DECISIONS)
    segments = []
    for index, steps in enumerate(sizes[: restarts * len(_RESTART_FREEDOMS)]):
        place = index % len(_RESTART_FREEDOMS)
        segments.append(replace(restart, steps=steps, freedom=_RESTART_FREEDOMS[place], fresh=place == 0))
    for done, steps in with_progress(sizes[len(segments) :]):
        objective = "rate" if restarts and done < _ON_RATE_UNTIL else config.objective
        segments.append(Segment(LEARNING, objective, rate_at(config, done), steps, decisions=_decisions(done)))
    return segments


def _off_policy(config: TrainConfig, sizes: list[int]) -> list[Segment]:
    """Return the segments of SAC or DQN, which differ only in their learning rate and their exploration."""
    segments = []
    for done, steps in with_progress(sizes):
        exploration = max(_LEAST_EXPLORATION, _FIRST_EXPLORATION - done)
        segments.append(Segment(LEARNING, config.objective, rate_at(config, done), steps, exploration=exploration))
    return segments


def _decisions(done: float) -> int:
    if done < _FEW_UNTIL:
        return _FEW_DECISIONS
    return _USUAL_DECISIONS if done < _MANY_FROM else _MANY_DECISIONS


def rate_at(config: TrainConfig, done: float) -> float:
    return _decayed(float(config.learning_rate or 0.0), done)


def _decayed(highest_rate: float, done: float) -> float:
    return highest_rate * min(1.0, _DECAY * (1 - done))


def split(total: int, size: int) -> list[int]:
    """Split `total` into parts of `size`. A remainder joins the last, so that none is too short to learn from."""
    if not total:
        return []
    before_last = max(total // size - 1, 0)
    return [size] * before_last + [total - size * before_last]


def with_progress(sizes: list[int]) -> list[tuple[float, int]]:
    """Pair each size with the share of the list that comes before it."""
    return [(index / len(sizes), size) for index, size in enumerate(sizes)]
