"""What a tour is worth: the prices at which each node's energy just lasts it, and its value at those prices.

This is the problem of `uavenv.physics.worth`, whose *worth* G and *profit* φ keep their meanings here. In place of
slots it has SAMPLES points of the tour, each weighted by the time that it stands for. So the work is the same however
many slots are left, and the value is smooth in the stops' positions.

The samples are the tour's POINTS points, and then two inner ones for each leg.
"""

import math
from typing import NamedTuple

import numpy as np

from uavenv.physics.goals import MeanReward
from uavenv.physics.objective.outage.reward import Served
from uavenv.physics.objective.rate import RATE
from uavenv.physics.prices import FOR_RANKING, SLOPE, solve_prices
from uavenv.physics.rewards import SlotTerms
from uavenv.physics.worth import WORTH
from uavenv.simulation.observation_3d import SCATTERED
from uavenv.support.compiling import inline, inner, method
from uavenv.support.linear import Curvature, total

from .expected_gains import expected_gains
from .remaining_mission import TINY, RemainingMission
from .tour import LEGS, POINTS, SHARE, X, Y, leg_lengths

# Lobatto's four-point rule averages along each leg. It samples the leg's ends, which the waits need anyway.
INNER_POSITIONS = (0.276393, 0.723607)  # as shares of the leg
_INNER_WEIGHT, _END_WEIGHT = 5 / 12, 1 / 12
SAMPLES = POINTS + 2 * LEGS

# For outage, the width over which a slot goes from served to lost. Wider is less exact, but gives the stops a slope to
# follow. Fading blurs the threshold too, so the width grows with the scattered amplitude.
_SOFTNESS, _SOFTNESS_PER_FADING = 0.08, 0.3


class RateOrServed(NamedTuple):
    """The reward of either objective, chosen as the kernels run, so that they are compiled only once."""

    threshold: float  # as `RemainingMission` has it
    softness: float

    @method
    def slot_terms(self, worth: float) -> SlotTerms:
        if self.threshold > 0.0:
            return Served(self.threshold, self.softness).slot_terms(worth)
        return RATE.slot_terms(worth)


class PricedTour(NamedTuple):
    """A tour at its best prices. Values and profits are in nats for rate, and in shares of slots served for outage."""

    value: float  # the mean reward of a slot
    reward: RateOrServed
    x: np.ndarray  # (SAMPLES,) so the first POINTS are the tour's own
    y: np.ndarray  # (SAMPLES,)
    worth: np.ndarray  # (SAMPLES,) G
    profit: np.ndarray  # (SAMPLES,) φ
    slope: np.ndarray  # (SAMPLES,) the value's derivative by each ln G
    hessian: Curvature  # of the dual function, by the relative change of each price
    node_shares: np.ndarray  # (K, SAMPLES + 1) each node's share of each G. These are the Hessian's columns.
    legs: np.ndarray  # (LEGS,) their lengths
    leg_profit: np.ndarray  # (LEGS,) the mean φ along each
    spare_time: float  # the share of the time left that is spent waiting
    waiting_profit: float  # the mean φ in that time
    # The sum of the prices is what a unit of ln power is worth. Differences of value are measured against it, so that
    # they mean the same for either objective and at any SNR.
    price_sum: float


@inline
def inner_sample(leg: int, i: int) -> int:
    """Return the index among the samples of a leg's first (0) or second (1) inner one."""
    return POINTS + 2 * leg + i


@inner
def price_tour(mission: RemainingMission, tour: np.ndarray, prices: np.ndarray) -> PricedTour:
    """Solve for the tour's prices, write them into `prices` (K,), and return all that is known of the tour at them.

    Newton's method starts from the `prices` given, which are those of a similar tour, or zeros if there are none yet.
    """
    legs = leg_lengths(tour)
    flight_range = max(mission.flight_range, total(legs))  # `make_feasible` may leave a tour slightly too long.
    spare_time = 1.0 - total(legs) / flight_range
    x, y, durations = _sample(tour, legs, flight_range, spare_time)

    gains = expected_gains(mission, x, y)
    reward = RateOrServed(mission.threshold, _SOFTNESS + _SOFTNESS_PER_FADING * math.sqrt(mission.tail[SCATTERED]))
    goal = MeanReward(reward, durations, None)
    start = prices if prices[0] > 0.0 else goal.first_prices(gains)
    value, solved, terms, hessian = solve_prices(gains, goal, start, FOR_RANKING)
    for k in range(len(prices)):
        prices[k] = solved[k]

    profit = np.empty(SAMPLES)
    for n in range(SAMPLES):
        profit[n] = reward.slot_terms(terms[WORTH, n]).value
    leg_profit, waiting_profit = np.empty(LEGS), 0.0
    for j in range(LEGS):
        n = inner_sample(j, 0)
        leg_profit[j] = _END_WEIGHT * (profit[j] + profit[j + 1]) + _INNER_WEIGHT * (profit[n] + profit[n + 1])
        waiting_profit += tour[SHARE, j] * profit[j]
    return PricedTour(
        value=value,
        reward=reward,
        x=x,
        y=y,
        worth=terms[WORTH],
        profit=profit,
        slope=terms[SLOPE],
        hessian=hessian,
        node_shares=hessian.columns,
        legs=legs,
        leg_profit=leg_profit,
        spare_time=spare_time,
        waiting_profit=waiting_profit,
        price_sum=total(prices) + TINY,
    )


@inner
def _sample(
    tour: np.ndarray, legs: np.ndarray, flight_range: float, spare_time: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the samples' x and y, and the durations that they stand for, scaled to a mean of 1."""
    x, y, durations = np.empty(SAMPLES), np.empty(SAMPLES), np.empty(SAMPLES)
    for j in range(POINTS):
        x[j], y[j] = tour[X, j], tour[Y, j]
        durations[j] = SAMPLES * spare_time * tour[SHARE, j]
    for j in range(LEGS):
        leg_duration = SAMPLES * legs[j] / flight_range
        for i in range(2):
            n = inner_sample(j, i)
            x[n] = x[j] + INNER_POSITIONS[i] * (x[j + 1] - x[j])
            y[n] = y[j] + INNER_POSITIONS[i] * (y[j + 1] - y[j])
            durations[n] = _INNER_WEIGHT * leg_duration
            durations[j + i] += _END_WEIGHT * leg_duration
    return x, y, durations
