"""What the features of places and of stops have in common.

A feature is a quantity that is compressed, scaled and shifted to lie within a few units of zero, where a network learns
best. That is all that the bare numbers in `place_features` and `stop_features` do: a factor sets the size at which a
quantity begins to matter, and an offset centres it. No feature depends on the nodes' order or on the map's axes.

Places, and likewise stops, exchange MESSAGES messages in each layer. A message is a weighted sum of the others' states.
An *adjacency* (N × MESSAGES, N) holds the weights: row MESSAGES × i + m is for message m to the i-th of them.
"""

import math

from uavenv.support.compiling import inline
from uavenv.support.vector_math import log

MESSAGES = 4


@inline
def signed_log(value: float) -> float:
    """Compress a value: leave it as it is near 0, and grow like its logarithm far from 0, on either side."""
    return math.copysign(log(1.0 + abs(value)), value)
