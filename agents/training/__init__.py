"""A training run: its schedule, its models, its shaped rewards and a teacher's demonstrations."""

from typing import NamedTuple


class Progress(NamedTuple):
    """One point of the learning curve."""

    done: float
    """The share of the run that is finished."""
    stage: str
    lessons: int
    steps: int
    seconds: float
    value: float
    """Of the policy without exploration noise, on the validation episodes."""
