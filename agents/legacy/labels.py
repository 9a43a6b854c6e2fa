"""What a teacher's plan says about each of its slots, in the terms that our policies learn.

A plan has N slots and K nodes. Lengths are in altitudes, from the mission's start, and speeds are shares of top speed.
"""

import numpy as np

from uavenv import Plan, Scenario
from uavenv.model.units import from_metres, gains_along
from uavenv.worlds.settings import altitudes_of

from .examples import HORIZON

NEXT, SOON, STOP = range(3)  # a slot's aims: the next position, the one after `HORIZON` slots, and the next stop

_LOOK_AHEAD = 24  # slots within which the teacher's next stop is sought
_CLIMB_AHEAD = 8  # slots after which the teacher's altitude is the one to fly toward
_SLOW = 0.6  # of top speed: a slower slot counts as a stop
_SHARP = 0.85  # the cosine of a turn that counts as a stop

# A slot counts as waiting by how slow it is, and only if the nodes send. These leave every slot a little weight.
_FULL_SPEED, _SILENT_WEIGHT = 1.05, 1e-3
_OVERHEAD = 0.3  # the squared distance within which nodes share a slot's waiting about equally

_CLOSE = 0.8  # the distance at which a pass counts as half a visit
_CLOSE_TO_NEAREST = 1.15  # that distance is at least this times the nearest pass, so that some node is always visited
_FAR = 1e3  # and at most this, so that a node that is never passed has no visit
_VISIT_SHARPNESS = 2.5  # how fast a visit fades from 1 to 0 about that distance

_SLACK = 0.95  # for outage, a slot this much worse than the teacher's worst is still worth serving


class Labels:
    """The labels of B missions, for each slot from the one at which the teacher took over."""

    def __init__(self, missions: int, slots: int, nodes: int) -> None:
        self.aims = np.zeros((missions, slots, 3, 2))
        self.next_altitudes = np.zeros((missions, slots))
        """From −1 at the lowest to 1 at the highest, as in a decision."""
        self.later_altitudes = np.zeros((missions, slots))
        self.stays = np.zeros((missions, slots, nodes), np.float32)
        self.visits = np.zeros((missions, slots, nodes), np.float32)
        self.weights = np.ones((missions, nodes))
        """1 / price, which holds for the whole of a plan."""

    def add(self, row: int, scenario: Scenario, plan: Plan) -> None:
        """Label the last slots of the mission in this `row`, from the teacher's `plan` for them."""
        slots, count = plan.scenario.slots, scenario.num_nodes
        rest = slice(scenario.slots - slots, None)
        now = np.arange(slots)
        path = from_metres(scenario, plan.positions_m)
        moves = np.diff(path, axis=0) * scenario.altitude_m / max(scenario.reach_m, 1e-30)
        speeds = np.linalg.norm(moves, axis=1)
        soon = np.minimum(now + HORIZON, slots)
        self.aims[row, rest] = path[np.column_stack([now + 1, soon, _next_stops(moves, speeds)])]

        low, high, _ = altitudes_of(scenario)
        altitudes = 2 * (plan.altitudes_m - low) / max(high - low, 1e-30) - 1
        self.next_altitudes[row, rest] = altitudes[1:]
        self.later_altitudes[row, rest] = altitudes[np.minimum(now + _CLIMB_AHEAD, slots)]

        nodes = from_metres(scenario, np.array(scenario.nodes_m))
        distances = np.linalg.norm(path[1:, None] - nodes, axis=2)
        self.stays[row, rest, :count] = _stays(distances, speeds, plan.snr > 0)
        self.visits[row, rest, :count] = _visits(distances, speeds < _SLOW)
        self.weights[row, :count] = _weights(scenario, plan)


def _next_stops(moves: np.ndarray, speeds: np.ndarray) -> np.ndarray:
    """Return (N,) for each slot the index on the path at which the teacher next slows down, turns or arrives."""
    now = np.arange(len(moves))
    turns = (moves[:-1] * moves[1:]).sum(axis=1) < _SHARP * speeds[:-1] * speeds[1:]
    stops = np.flatnonzero((speeds < _SLOW * speeds.max()) | np.append(turns, True))
    return np.minimum(stops[np.searchsorted(stops, now)], now + _LOOK_AHEAD - 1) + 1


def _stays(distances: np.ndarray, speeds: np.ndarray, sending: np.ndarray) -> np.ndarray:
    """Return (N, K) each node's share of the waiting from each slot on. A slot's waiting goes to the nodes near it."""
    closeness = (_OVERHEAD + distances**2) ** -2.0
    waiting = (np.where(sending, 1.0, 0.0) + _SILENT_WEIGHT) * (_FULL_SPEED - speeds)
    in_slot = closeness * (waiting / closeness.sum(axis=1))[:, None]
    from_slot_on = in_slot[::-1].cumsum(axis=0)[::-1]
    return from_slot_on / from_slot_on.sum(axis=1, keepdims=True)


def _visits(distances: np.ndarray, slow: np.ndarray) -> np.ndarray:
    """Return (N, K) from 0 to 1 whether the teacher stops at each node or passes close by, from each slot on.

    To fly from a node or toward it is no visit: the distance must pass through a minimum, or the flight be slow.
    """
    minima = np.zeros(distances.shape, bool)
    minima[1:-1] = (distances[1:-1] <= distances[:-2]) & (distances[1:-1] <= distances[2:])
    passes = np.where(minima | slow[:, None], distances, 1e9)
    nearest = np.minimum.accumulate(passes[::-1])[::-1]
    close = np.clip(_CLOSE_TO_NEAREST * nearest.min(axis=1, keepdims=True), _CLOSE, _FAR)
    return (0.5 + _VISIT_SHARPNESS * (1 - nearest / close)).clip(0, 1)


def _weights(scenario: Scenario, plan: Plan) -> np.ndarray:
    """Return (K,) the weights (1 / price) at which the beamformer gives the plan's powers.

    An optimal plan has one price for each node throughout. Any sending slot reveals them up to a scale, as
    p_k ∝ g_k w_k². With G = Σ w_k g_k, the scale makes that slot's SNR G − 1 for rate. For outage it makes G exceed the
    threshold in every slot that the plan serves.
    """
    gains = gains_along(scenario, plan.positions_m[1:], plan.altitudes_m[1:])
    best, sending = plan.snr.argmax(), plan.snr > 0
    weights = np.sqrt(plan.powers_w[best] / scenario.budgets_w / gains[:, best]) + 1e-100
    weighted_gains = weights @ gains
    if plan.objective == "rate":
        return (1 + plan.snr[best]) / weighted_gains[best] * weights
    least_served = _SLACK * weighted_gains[sending].min() if sending.any() else weighted_gains.max()
    return 10 ** (scenario.snr_threshold_db / 10) / least_served * weights
