"""What to do in the first slot of a tour: the point to fly toward, and the prices of power."""

import math

import numpy as np

from uavenv.physics.goals import MeanReward
from uavenv.physics.prices import solve_prices
from uavenv.physics.worth import WORTH
from uavenv.simulation.observation_3d import SCATTERED
from uavenv.support.compiling import inner

from .expected_gains import chances_of_sight, unshadowed_gains
from .pricing import RateOrServed
from .remaining_mission import RemainingMission
from .timing import positions_in_time

# Slots by which the point may lie ahead. Farther stays right for longer when a decision is held, but overshoots a turn.
_LOOK_AHEAD = 6
_FULL_SPEED = 0.99  # A first move of more than this share of the reach is a flight, and not an arrival or a wait.

# These prices are acted on, so they get a sharper threshold and a closer solve than those of `pricing`.
_SOFTNESS, _TOLERANCE = 0.03, 1e-5
_MOST_SLOTS = 128  # A longer mission is sampled at this many moments, which limits the work.
_SERVING_MARGIN = 0.98  # the highest cost at which the best slot is left. It is served if its cost is below 1.

# The draws of shadows and fading, each (_DRAWN_NODES, _MOST_SLOTS). They are the same in every slot, so the policy is
# deterministic and its prices do not jitter. Further nodes use the rows again.
_DRAWN_NODES = 32
_SHADOW_DRAWS, _SIZE_DRAWS, _PHASE_DRAWS = np.random.default_rng(0).random((3, _DRAWN_NODES, _MOST_SLOTS))
_SCATTER_SIZES = np.sqrt(-np.log(_SIZE_DRAWS))  # Rayleigh, with a mean square of 1
_SCATTER_COSINES = np.cos(2 * np.pi * _PHASE_DRAWS)  # of the phase between the scattered part and the direct one


@inner
def point_to_fly_toward(mission: RemainingMission, tour: np.ndarray) -> tuple[float, float]:
    """Return where the first slot ends; or, in full flight, a point farther along the same line.

    Both give the same move now. The farther one stays right if the decision is held for several slots.
    """
    x, y = positions_in_time(mission, tour, min(_LOOK_AHEAD, mission.slots), mission.slots)
    first_move = math.sqrt(x[0] ** 2 + y[0] ** 2)
    distance_ahead = math.sqrt(x[-1] ** 2 + y[-1] ** 2)
    in_full_flight = first_move > _FULL_SPEED * mission.flight_range / mission.slots
    stretch = max(distance_ahead / first_move, 1.0) if in_full_flight else 1.0
    return stretch * x[0], stretch * y[0]


@inner
def prices_to_act_on(mission: RemainingMission, tour: np.ndarray, prices: np.ndarray) -> np.ndarray:
    """Return the prices (K,) at which the energy lasts the tour's real slots, starting from its rougher `prices`."""
    is_certain = mission.shadow_gain == 1.0 and mission.tail[SCATTERED] == 0.0
    gains, durations = _certain_slots(mission, tour) if is_certain else _sampled_slots(mission, tour)
    goal = MeanReward(RateOrServed(mission.threshold, _SOFTNESS), durations, None)
    _, solved, terms, _ = solve_prices(gains, goal, prices, _TOLERANCE)

    # For outage with time to spare, the energy serves only some of the best slots, and at the solved prices none is
    # quite worth serving. Lower the prices until they are: serve them now, as later ones may turn out worse.
    best_worth = 0.0
    for n in range(gains.shape[1]):
        best_worth = max(best_worth, terms[WORTH, n])
    discount = min(_SERVING_MARGIN * best_worth / max(mission.threshold, 1e-300), 1.0)  # It is 1 for rate.
    discounted = np.empty(len(solved))
    for k in range(len(solved)):
        discounted[k] = solved[k] * discount
    return discounted


@inner
def _certain_slots(mission: RemainingMission, tour: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the slots' gains (K, N) and durations (N,). The slots of a wait become one long slot, to save work."""
    slots = min(mission.slots, _MOST_SLOTS)
    x, y = positions_in_time(mission, tour, slots, slots)
    durations, count = np.zeros(slots), 0
    for n in range(slots):
        if n == 0 or x[n] != x[count - 1] or y[n] != y[count - 1]:
            x[count], y[count] = x[n], y[n]
            count += 1
        durations[count - 1] += 1.0
    for n in range(count):
        durations[n] *= count / slots  # to a mean of 1
    return unshadowed_gains(mission, x[:count], y[:count]), durations[:count]


@inner
def _sampled_slots(mission: RemainingMission, tour: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return gains (K, _MOST_SLOTS) along the tour with drawn shadows and Rician fading, and no durations.

    The nodes spend more in good slots than in bad ones, so mean gains would misjudge how long the energy lasts.
    """
    x, y = positions_in_time(mission, tour, _MOST_SLOTS, _MOST_SLOTS)
    gains = unshadowed_gains(mission, x, y)
    scattered = mission.tail[SCATTERED]
    # Where a shadow costs nothing the chances do not matter, and any array of their shape will do.
    chances = chances_of_sight(mission, x, y, False) if mission.shadow_gain < 1.0 else gains
    for k in range(len(gains)):
        row = k % _DRAWN_NODES
        for n in range(_MOST_SLOTS):
            size = _SCATTER_SIZES[row, n] * math.sqrt(scattered)
            fading = 1.0 - scattered + size * (size + 2.0 * _SCATTER_COSINES[row, n] * math.sqrt(1.0 - scattered))
            gains[k, n] *= fading * (1.0 if chances[k, n] > _SHADOW_DRAWS[row, n] else mission.shadow_gain)
    return gains, np.zeros(0)
