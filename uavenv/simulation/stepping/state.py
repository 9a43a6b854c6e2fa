"""What the step reads and writes, for B missions of up to K nodes. Units as in `physics.radio`, unless named.

A fleet's arrays have the UAV as one more axis, after B. Only the nodes' energy and powers have none.
"""

from typing import Any, NamedTuple

import numpy as np

from ...support.compiling import inline, kernel, lean
from ...support.records import record

MISSION = record(  # the constants of an episode
    end_x=float,
    end_y=float,
    end_radius=float,  # of the landing zone; infinite if the mission may end anywhere
    reach=float,  # the farthest move in one slot
    slots=np.int64,
    count=np.int64,  # of nodes; the rest of the K are padding, and all zeros
    exponent=float,  # of the path loss
    threshold=float,  # the SNR that serves a slot, as a ratio
    span=float,  # the observation's unit of length
    centre_x=float,  # the mean of the nodes' stated positions
    centre_y=float,
    location_error=float,  # the radius within which a node truly lies
    scattered=float,  # the share of the power that fades
    phase_error=float,  # its standard deviation, in radians
    price_scale=float,  # of price control's ranges
    start_x_m=float,
    start_y_m=float,
    end_x_m=float,
    end_y_m=float,
    altitude_m=float,
)
NODE = record(  # as stated
    x=float,
    y=float,
    log_strength=float,  # ln of its gain from straight above
    budget_w=float,
)
UAV = record(x=float, y=float, slots_left=np.int64)
DRAW = record(  # what an imperfect world has drawn for one node
    off_x=float,  # from the node's stated position to its true one
    off_y=float,
    log_fading=float,  # in the coming slot
    next_log_fading=float,  # in the one after, which the coming slot's observation shows
    phase=float,  # the error in the coming slot
)
REPORT = record(  # the reward, and then the entries of `info`
    reward=float, snr=float, position_m=(float, 2), speed_limited=bool, steered_to_end=bool, budget_limited=bool
)
REPORT_WITH_PEAK = record(**{name: REPORT[name] for name in REPORT.names or ()}, peak_limited=bool)
REPORT_3D = record(
    **{name: REPORT[name] for name in REPORT.names or ()},
    altitude_m=float,
    battery_used_j=float,
    obstructed=bool,
    peak_limited=bool,
)
REPORT_FLEET = record(**{name: REPORT_3D[name] for name in REPORT_3D.names or ()}, too_close=bool, receiver=np.int64)
POSE = record(x=float, y=float, z=float, used=float, way=float, corner=np.int64)  # as `physics.flight.Pose`


class State(NamedTuple):
    """All that a batch of missions carries from one slot to the next, but for an open world's `World` and poses."""

    missions: np.ndarray  # (B,) of MISSION; or (1,) if all fly the same one, which keeps a large batch in the cache
    nodes: np.ndarray  # (B, K) of NODE; or (1, K) likewise
    uavs: np.ndarray  # (B,) of UAV
    energy: np.ndarray  # (B, K) left, in slots at average power
    draws: np.ndarray  # (B, K) of DRAW; or (0, K) in a perfect world


class Hold(NamedTuple):
    """For how many slots an action stands, and what an imperfect world has drawn for those after the first."""

    slots: int
    later_draws: np.ndarray  # (slots − 1, B, K, 2): ln of the next slot's fading, and the phase error; or empty


class Output(NamedTuple):
    """What a step or a reset fills in."""

    observations: np.ndarray  # (B, ...) float32
    reports: np.ndarray  # (B,) of REPORT
    by_node: np.ndarray  # (B, blocks × K): the powers in watts, and then whatever else the traffic reports of each node


@inline
def row_in(constants: np.ndarray, b: int) -> int:
    """Return where mission `b` lies in `missions` or `nodes`."""
    return min(b, len(constants) - 1)


@inline
def flat(b: int, k: int, width: int) -> Any:
    """Return where node `k` of mission `b` lies in a flat array of B × K.

    The index is unsigned, which spares the test for a negative one.
    """
    return np.uint64(b * width + k)


@kernel
def part_of(state: State, first: int, last: int) -> State:
    """Return a view of the missions from `first` up to `last`."""
    own = slice(first, last) if len(state.missions) > 1 else slice(0, 1)
    rows = slice(first, last)
    return State(state.missions[own], state.nodes[own], state.uavs[rows], state.energy[rows], state.draws[rows])


@inline
def rows_held_alike(uavs: np.ndarray, first: int, last: int, hold: int) -> tuple[int, int]:
    """Return where the run of missions from `first` that fly as many slots of a hold ends, and that number of slots.

    A mission with fewer than `hold` slots left flies only those.
    """
    slots = min(hold, uavs[first].slots_left)
    if hold > 1:
        for b in range(first + 1, last):
            if min(hold, uavs[b].slots_left) != slots:
                return b, slots
    return last, slots


@inline
def load_draws(draws: np.ndarray, hold: Hold, slot: int, first: int) -> None:
    """Copy what was drawn for a later slot of a hold into the `draws` of the missions from `first` on."""
    if slot == 0 or len(hold.later_draws) == 0:
        return
    for b in range(len(draws)):
        for k in range(draws.shape[1]):
            draws[b, k].next_log_fading = hold.later_draws[slot - 1, first + b, k, 0]
            draws[b, k].phase = hold.later_draws[slot - 1, first + b, k, 1]


@lean
def spend(state: State, powers: np.ndarray, by_node: np.ndarray) -> None:
    """Take the powers from the budgets, and report them in watts."""
    energy, nodes, width = state.energy, state.nodes, state.energy.shape[1]
    for b in range(len(energy)):
        row = row_in(nodes, b)
        for k in range(width):
            energy[b, k] -= powers[flat(b, k, width)]
            by_node[b, k] = powers[flat(b, k, width)] * nodes[row, k].budget_w


@inline
def clip(value: float, limit: float) -> float:
    """Return the nearest value from −`limit` to `limit`."""
    value = value if value < limit else limit
    return value if value > -limit else -limit
