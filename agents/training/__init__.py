"""A training run. Start at `run`, which takes its schedule, environments and models from a `Recipe`."""

from typing import NamedTuple


class Progress(NamedTuple):
    """One point of the learning curve."""

    done: float
    """The share of the run that is finished."""
    stage: str
    """`"imitation"`, `"critic"`, `"tryout"` (a restart from new weights) or `"learning"`."""
    lessons: int
    """The teacher's demonstrations so far."""
    steps: int
    """The slots flown in reinforcement learning so far."""
    seconds: float
    value: float
    """Of the policy without exploration noise, on the validation episodes."""
