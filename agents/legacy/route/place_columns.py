"""The columns of a place's features, which `place_features` fills. Stored weights depend on their order."""

COUNT = 51

(
    # The place itself. The *amplitude* at a place is the sum of the nodes' √gain there, and its square is the SNR.
    ONE,  # always 1, since the layers have no biases
    IS_UAV,
    IS_END,
    AMPLITUDE,  # against the highest over any node
    OWN_GAIN,  # a node's gain from right above it, against the strongest node's
    SHARE_AT_UAV,  # a node's share of the amplitude where the UAV is now
    FROM_UAV,  # the distance
    NEAR_UAV,  # 1 at the UAV, falling over about an altitude
    TO_END,  # the distance
    DETOUR,  # that a visit adds to the straight way to the end
    DETOUR_IN_SLACK,  # the same, against the slack: the range that the straight way leaves over
    FROM_UAV_IN_RANGE,  # the distance, against the range
    TO_END_IN_RANGE,  # likewise
    WITHIN_REACH,  # near 1 if a single slot reaches it
    TOWARD_END,  # about the cosine of the angle between the ways to it and to the end
    # The mission, which is the same for every place.
    EXPONENT,  # of the path loss
    RANGE,
    SLACK,
    SLACK_IN_RANGE,
    DIRECT,  # the distance from the UAV to the end
    FEW_SLOTS,  # rises as the mission ends
    NODES,  # how many there are
    REACH,  # of one slot
    BEST_SNR,  # over any node; for outage, against the threshold
    HEIGHT,  # of the UAV above the first node
    CROWD,  # how many places are near. This one and BLOCKED differ from place to place.
    PHASE_ERROR,
    SCATTERED,  # the share of the power that fades
    LOCATION_ERROR,
    SLOWNESS,  # that the battery forces
    DENSITY,  # of the city, as estimated
    BLOCKED,  # 1 for a node whose link is blocked now
    ALTITUDE,  # from 0 at the lowest allowed to 1 at the highest
    ALTITUDE_RATIO,  # of the highest to the lowest
    SHADOW_DEPTH,  # the share of a gain that a shadow takes
    # The place against the first tour. These are zeros until that has been built.
    SURPLUS,  # the profit of waiting here, less that of the tour's waits
    WORTH,  # G here, against the best stop's
    INSERTION,  # the length that a visit adds, on the leg where that is least
    INSERTION_IN_RANGE,
    TO_NEAREST_STOP,  # the distance
    WAITS_NEARBY,  # the share of the spare time that is spent near it
    ARRIVAL,  # when the UAV reaches the point at which that leg begins
    ON_FIRST_LEG,  # whether that leg is the first
    PRICE_TO_MEAN,  # a node's price, against the mean price
    PRICE_TO_SUM,  # and against the sum of the prices
    LITTLE_SPARE_TIME,  # the tour's spare time, on a scale that resolves small amounts
    TENSION,  # the profit that flying loses against waiting, on average over the tour
    PRICE_SUM,
    SPARE_TIME,  # on an even scale
    INSERTION_COST,  # the tension, times the time that a visit adds
    WIDE_DETOUR,  # like INSERTION, but skipping two points on each side: what a visit to its whole cluster adds
) = range(COUNT)
