"""The columns of a stop's features, which `stop_features` fills. Stored weights depend on their order."""

from .moves import SHIFTS

COUNT = 44

# These two begin runs with one column for each shift of `moves`.
SHIFT_LENGTHS = 0
SHIFT_COSINES = SHIFTS  # of the angle between the shift and the value's gradient

(
    # The stop itself.
    SURPLUS,  # its profit, less the mean profit of the waits
    BALANCE,  # the size of that move
    REPEAT_WAIT,  # likewise
    SHARE,  # of the spare time
    WAIT,  # in slots
    WORTH,  # G, against the best point's
    LEG_BEFORE,  # its length
    LEG_AFTER,
    TURN,  # the cosine of the angle between the two legs: −1 straight on, and 1 straight back
    ARRIVAL,  # as a share of the time left
    IS_FIRST,
    IS_LAST,
    FORCE,  # the size of the value's gradient
    ANCHORED,  # how far the nodes hold it in place, rather than its legs
    TENSION_BEFORE,  # the price of time, less the profit on the leg before
    TENSION_AFTER,
    STIFFNESS,  # of the nodes' pull
    SIGNAL,  # for outage, G against the threshold; for rate, how weak G is
    # The tour and the mission, which are the same for every stop.
    SPARE_TIME,
    NO_SPARE_TIME,  # 1 at the limit of the range
    TIME_SURCHARGE,  # the price of time, less the profit of waiting
    PRICE_SUM,
    SLOTS,  # that are left
    RANGE,
    EXPONENT,  # of the path loss
    TIME_WANTED,  # by the Newton step
    HEIGHT,  # of the UAV above the first node
    ONE,  # always 1, since the layers have no biases
    # Shadows at the stop. These are zeros if there is no memory of shadows.
    SIGHT,  # the chance that its links are clear
    SIGHT_SLOPE,
    SIGHT_CURVATURE,
    FROM_UAV,  # the distance, since links close to the UAV are known
) = range(2 * SHIFTS, COUNT)
