"""A check of plans for any objective and any fleet, for the tests of `end_radius_m`."""

import pytest

from tests.fleets import plain_snr
from tests.support import OBJECTIVES
from tests.taking_turns import SEPARATE, assert_true_value
from tests.worlds import assert_can_fly

ALL_OBJECTIVES = [*OBJECTIVES, *SEPARATE]


def assert_valid(plan):
    """Every UAV keeps the limits of flight, and the plan has the SNRs or the value that it claims."""
    s = plan.scenario
    paths, altitudes = plan.positions_m.reshape(s.num_uavs, -1, 2), plan.altitudes_m.reshape(s.num_uavs, -1)
    for flight in zip(s.each_uav, paths, altitudes, strict=True):
        assert_can_fly(*flight)
    if plan.objective in SEPARATE:
        assert_true_value(plan)
    else:
        assert plan.snr == pytest.approx(plain_snr(plan), rel=1e-7, abs=1e-12)
