import numpy as np
import pytest

from tests.support import RATE_GOAL
from uavenv.physics.goals import MeanReward
from uavenv.physics.objective.outage.reward import Served
from uavenv.physics.prices import value_and_prices


@pytest.mark.parametrize("goal", [RATE_GOAL, MeanReward(Served(20.0, 0.1))])
@pytest.mark.parametrize("strength", [0.05, 3.0])
def test_sum_of_the_prices_is_what_a_unit_of_ln_power_is_worth(goal, strength):
    gains, step = strength * np.random.default_rng(0).exponential(size=(3, 40)), 1e-4
    less, more = (value_and_prices(gains * np.exp(change), goal, 1e-13)[0] for change in (-step, step))
    _, prices = value_and_prices(gains, goal, 1e-13)
    assert prices.sum() == pytest.approx((more - less) / (2 * step), rel=1e-4)
