from itertools import permutations

import numpy as np
import pytest

from uavenv.planners.core.tours import shortest_order, tour_length


def test_tour_is_the_shortest():
    points, end = np.random.default_rng(0).random((7, 2)), np.array([1.0, 0.3])
    shortest = min(tour_length(points[list(order)], end, 0.0) for order in permutations(range(7)))
    assert tour_length(points[shortest_order(points, end)], end, 0.0) == pytest.approx(shortest)
