"""What the links seen so far say about other links, for a UAV that has no map of the buildings.

Along one azimuth from a node, links are clear above some elevation, the *horizon*, and blocked below it. A city's
statistics give each link a *prior* chance of being clear, which rises with its elevation. So the prior at the horizon
is uniform between 0 and 1. A blocked link shows that it lies above that link's prior, and a clear link that it lies
below.

The *evidence* along an azimuth is an array (EVIDENCE_SIZE,) of those two bounds, with a *trust* in each: the chance
that the bound holds here. That is 1 if it was seen along this azimuth, and less if along a neighbouring one, which may
or may not meet the same building.

The mapless replanner, the route policy and `SetPolicy`'s trail keep such evidence. Each has its own prior and its own
azimuths.
"""

import numpy as np

from ..support.compiling import inline

EVIDENCE_SIZE = 4
HIGHEST_BLOCKED, LOWEST_CLEAR, BLOCKED_TRUST, CLEAR_TRUST = range(EVIDENCE_SIZE)
NO_EVIDENCE = (0.0, 1.0, 0.0, 0.0)  # bounds that rule nothing out

# Limits on the two bounds, which only prevent a division by zero.
_LEAST_CLEAR = 1e-12
_MOST_BLOCKED = 1.0 - 1e-9


@inline
def add_evidence(evidence: np.ndarray, is_clear: bool, prior: float, trust: float) -> None:
    """Take a link with this `prior` as the azimuth's new bound, if it says more than the old bound on its side.

    How much a bound says is its trust, times the part of the range from 0 to 1 that it rules out.
    """
    if is_clear:
        if trust * abs(1.0 - prior) > evidence[CLEAR_TRUST] * abs(1.0 - evidence[LOWEST_CLEAR]):
            evidence[LOWEST_CLEAR], evidence[CLEAR_TRUST] = prior, trust
    elif trust * prior > evidence[BLOCKED_TRUST] * evidence[HIGHEST_BLOCKED]:
        evidence[HIGHEST_BLOCKED], evidence[BLOCKED_TRUST] = prior, trust


@inline
def chance_of_sight(prior: float, evidence: np.ndarray) -> float:
    """Return the chance that a link is clear, from its `prior` and the `evidence` along its azimuth.

    With full trust this is (prior − blocked) / (clear − blocked), held between 0 and 1. It conditions on the clear
    bound and then on the blocked one, and takes each of the two steps only as far as that bound is trusted.
    """
    blocked = evidence[HIGHEST_BLOCKED]
    clear = max(evidence[LOWEST_CLEAR], _LEAST_CLEAR)
    chance = prior + evidence[CLEAR_TRUST] * (min(prior / clear, 1.0) - prior)
    # The first step stretched the scale of chances, so the blocked bound is stretched likewise.
    floor = min(blocked + evidence[CLEAR_TRUST] * (min(blocked / clear, 1.0) - blocked), _MOST_BLOCKED)
    return chance + evidence[BLOCKED_TRUST] * (max(chance - floor, 0.0) / (1.0 - floor) - chance)
