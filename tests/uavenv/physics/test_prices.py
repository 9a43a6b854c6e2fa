import numpy as np
import pytest

from tests.support import RATE_GOAL
from uavenv.physics.goals import MeanReward
from uavenv.physics.objective.outage.reward import Served
from uavenv.physics.prices import value_and_prices
from uavenv.physics.worth import cheapest_powers


@pytest.mark.parametrize("goal", [RATE_GOAL, MeanReward(Served(20.0, 0.1))])
@pytest.mark.parametrize("strength", [0.05, 3.0])
def test_sum_of_the_prices_is_what_a_unit_of_ln_power_is_worth(goal, strength):
    gains, step = strength * np.random.default_rng(0).exponential(size=(3, 40)), 1e-4
    less, more = (value_and_prices(gains * np.exp(change), goal, 1e-13)[0] for change in (-step, step))
    _, prices = value_and_prices(gains, goal, 1e-13)
    assert prices.sum() == pytest.approx((more - less) / (2 * step), rel=1e-4)


def test_a_node_whose_price_is_almost_nothing_sends_alone_and_nothing_overflows():
    with np.errstate(over="raise"):
        powers = cheapest_powers(np.array([[2.0], [3.0]]), np.array([1e-200, 1.0]), 8.0)
    assert powers[:, 0] == pytest.approx([4, 0])
