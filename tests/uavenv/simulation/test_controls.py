import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import uavenv
from tests.support import OBJECTIVES, PAPER, assert_sound, gains_per_watt, scenarios


@given(scenarios(), st.sampled_from(OBJECTIVES), st.integers(0, 99))
def test_any_prices_give_a_feasible_plan(scenario, objective, seed):
    rng = np.random.default_rng(seed)
    assert_sound(
        uavenv.rollout(lambda _: rng.normal(size=4 + scenario.num_nodes), scenario, objective, control="prices")
    )


def test_uav_flies_to_the_point_and_stays():
    flown = uavenv.rollout(lambda _: np.zeros(14), PAPER, control="prices")
    assert flown.positions_m[30:90] == pytest.approx(np.tile(np.mean(PAPER.nodes_m, axis=0), (60, 1)))


def test_equal_prices_make_a_matched_filter_on_the_slots_own_gains():
    flown = uavenv.rollout(lambda _: np.zeros(14), PAPER, control="prices")
    ratios = flown.powers_w[0] / gains_per_watt(PAPER, flown.positions_m[1])
    assert ratios == pytest.approx(np.full(10, ratios[0]))


def test_for_outage_a_slot_meets_the_threshold_or_is_silent():
    flown = uavenv.rollout(lambda _: np.r_[-0.37, -0.25, 1, np.zeros(11)], PAPER, "outage", control="prices")
    sent = flown.snr[:-1][flown.snr[:-1] > 0]
    assert 20 < len(sent) < 127
    assert sent == pytest.approx(np.full(len(sent), 10**2.74), rel=1e-4)
