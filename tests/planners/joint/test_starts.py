import itertools

import numpy as np

from tests.support import PAPER, RATE_GOAL, served
from uavenv import planners
from uavenv.model.units import normalise
from uavenv.planners.joint.starts import SAME_OPTIMUM, ranked_starts

ROUND_TRIP = PAPER.replace(end_m=(0, 0), duration_s=15, snr_threshold_db=29)


def test_no_start_of_a_round_trip_is_another_flown_backwards():
    paths = ranked_starts(normalise(ROUND_TRIP), RATE_GOAL, real_slots=True, effort=1).paths
    assert len(paths) > 2
    assert all(np.abs(one[::-1] - other).max() > SAME_OPTIMUM for one, other in itertools.combinations(paths, 2))


def test_a_round_trip_serves_as_many_slots_as_a_far_wider_search_finds():
    usual, wide = (planners.plan(ROUND_TRIP, "outage", effort=effort) for effort in (1, 10))
    assert served(usual) == served(wide)
