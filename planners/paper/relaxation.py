"""The optimum with no speed limit, in the user's units."""

import math
from dataclasses import dataclass

import numpy as np

from uavenv import Scenario, load_scenario
from uavenv.physics.objective import ROUNDING, Objective, get_objective
from uavenv.physics.radio import Mission, coherent_snr, gains_at
from uavenv.support.checks import choice
from uavenv.support.storage import StrPath
from uavenv.units import normalise, to_metres

from ..core.hovering import EXACT, best_hovering, proven_peak
from ..core.prices import cheapest_powers


@dataclass(frozen=True, eq=False)
class Relaxed:
    """Where to hover, for how long and with what powers. The longest stay comes first."""

    value: float
    """The mean rate or the outage probability."""
    points_m: np.ndarray
    """(V, 2)"""
    shares: np.ndarray
    """(V,) of the mission's time. For outage they sum to 1 − `value`, and the nodes are silent for the rest."""
    powers_w: np.ndarray
    """(V, K)"""


def relaxed(scenario: Scenario | StrPath = "paper", objective: str = "rate", *, method: str = "peaks") -> Relaxed:
    """Solve the paper's (P1.1) or (P2.1), in the nominal world.

    The value from `method="peaks"` is rounded outward, so no plan betters it. `"ellipsoid"` is the paper's route.
    """
    scenario, scoring = load_scenario(scenario), get_objective(objective)
    mission = normalise(scenario)
    if choice("method", method, ("peaks", "ellipsoid")) == "peaks":
        points, shares, prices, snr = best_hovering(mission, EXACT)
        value = relaxed_value(mission, scoring, proven_peak(mission, prices))
        held = min(snr / mission.threshold, 1.0) if scoring.is_outage else 1.0
        powers = cheapest_powers(gains_at(mission, points), prices, np.full(len(points), snr))
        shares, powers = shares * held, powers / (powers @ shares * held)[:, None]
    else:
        from .ellipsoid import solve  # scipy.optimize is slow to import

        points, shares, powers = solve(mission, scoring)
        rate = shares @ np.log2(1 + coherent_snr(gains_at(mission, points), powers))
        value = scoring.value(float(shares.sum() if scoring.is_outage else rate))
    order = np.argsort(-shares.round(6), kind="stable")
    return Relaxed(value, to_metres(scenario, points[order]), shares[order], powers.T[order] * scenario.budgets_w)


def relaxed_value(mission: Mission, objective: Objective, snr: float) -> float:
    """The value of the relaxed problem, if `snr` is the highest that the budgets can hold all the time."""
    if objective.is_outage:
        return objective.value(snr / (mission.threshold * (1 - ROUNDING)))
    return math.log1p(snr) / math.log(2)
