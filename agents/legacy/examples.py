"""States that are labelled with what a teacher did from there on. Each policy's imitation loss reads these."""

from typing import Any, NamedTuple

from torch import Tensor

HORIZON = 3
"""The number of slots over which the learner's flight is compared with the teacher's."""


class Examples(NamedTuple):
    """M labelled states. Lengths are in altitudes, from the UAV. A stopped run stores the labels under these names.

    The last three are `None` for a policy that does not learn from them.
    """

    observations: Tensor
    """(M, size) the network's inputs: each an observation, with any memory after it."""
    soon: Tensor
    """(M, 2) where the teacher is after `HORIZON` slots."""
    stop: Tensor
    """(M, 2) where it next slows down or turns."""
    entries: Tensor
    """(M, K) the level plus each node's entry, as in a decision."""
    stakes: Tensor
    """(M, K) each node's share of the value of the energy left."""
    stays: Any = None
    """(M, K) the share of the waiting that is spent near each node."""
    visits: Any = None
    """(M, K) from 0 to 1: whether the teacher has yet to stop at each node, or to fly close by."""
    altitudes: Any = None
    """(M,) the altitude to fly toward, as in a decision."""
