"""A run as a list of short segments, with a checkpoint after each. docs/agents.md gives the reasons for its shape."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from ..config import TrainConfig

SEGMENT_STEPS = 131_072
LESSONS_PER_SEGMENT = 500
_TRYOUT_SEGMENTS = 4
_REHEATED = 0.5  # of the learning rate, for more steps: the full one would undo the fine work at the end of a run


@dataclass(frozen=True)
class Segment:
    stage: str
    """"imitation", "critic", "tryout" or "learning"."""
    objective: str
    learning_rate: float
    steps: int = 0
    lessons: int = 0
    decisions: int = 32
    """In one episode; each is held until the next."""
    freedom: float = 1.0
    """At 0 the nodes' prices are fixed and equal, and at 1 they are the agent's."""
    exploration: float = 0.05
    """For DQN, the chance of a random heading."""
    fresh: bool = False
    """Whether it begins a tryout, with new weights."""


def schedule(config: TrainConfig, earlier_steps: Sequence[int] = ()) -> list[Segment]:
    """`earlier_steps` are the lengths that the run had before it was given more. It keeps the course that it began."""
    totals = [*earlier_steps, config.steps]
    segments = _first_course(config, _split(totals[0], SEGMENT_STEPS))
    for before, after in pairwise(totals):
        last = segments[-1] if segments[-1].stage == "learning" else Segment("learning", config.objective, 0.0)
        for done, steps in _with_progress(_split(after - before, SEGMENT_STEPS)):
            segments.append(replace(last, learning_rate=_REHEATED * _rate(config, done), steps=steps))
    return segments


def _first_course(config: TrainConfig, sizes: list[int]) -> list[Segment]:
    if config.lessons:
        return _taught(config, sizes)
    if config.algorithm == "ppo":
        return _from_scratch(config, sizes)
    return [
        Segment("learning", config.objective, _rate(config, done), steps, exploration=max(0.02, 0.6 - done))
        for done, steps in _with_progress(sizes)
    ]


def _taught(config: TrainConfig, sizes: list[int]) -> list[Segment]:
    rounds = _with_progress(_split(config.lessons, min(LESSONS_PER_SEGMENT, math.ceil(config.lessons / 2))))
    segments = [
        Segment("imitation", config.objective, 2e-3 * min(1, 1.5 * (1 - done)), lessons=n) for done, n in rounds
    ]
    segments += [Segment("critic", config.objective, 1e-3, steps) for steps in sizes[: len(sizes) // 6]]
    rest = _with_progress(sizes[len(sizes) // 6 :])
    return segments + [Segment("learning", config.objective, _rate(config, done), steps) for done, steps in rest]


def _from_scratch(config: TrainConfig, sizes: list[int]) -> list[Segment]:
    tryouts = min(len(sizes) // 9, 6 if config.fixed else 1)
    segments = []
    for index, steps in enumerate(sizes[: tryouts * _TRYOUT_SEGMENTS]):
        place = index % _TRYOUT_SEGMENTS
        freedom = (0.0, 0.0, 0.35, 0.75)[place]
        segments.append(Segment("tryout", "rate", _rate(config, 0), steps, 0, 16, freedom, fresh=place == 0))
    for done, steps in _with_progress(sizes[len(segments) :]):
        objective = "rate" if tryouts and done < 0.15 else config.objective
        decisions = 16 if done < 0.25 else 32 if done < 0.7 else 64
        segments.append(Segment("learning", objective, _rate(config, done), steps, decisions=decisions))
    return segments


def _rate(config: TrainConfig, done: float) -> float:
    return float(config.learning_rate or 0.0) * min(1.0, 1.5 * (1 - done))


def _split(total: int, size: int) -> list[int]:
    """Parts of `size`. A remainder joins the last, so that none is too short to learn from."""
    count = max(total // size, 1) if total else 0
    return [size if i < count - 1 else total - size * i for i in range(count)]


def _with_progress(sizes: list[int]) -> list[tuple[float, int]]:
    return [(i / len(sizes), size) for i, size in enumerate(sizes)]
