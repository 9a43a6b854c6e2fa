"""The route policy's fixed layers, which have no weights, and the arrays that they share with its learned layers.

In each slot the policy plans the rest of the flight as a *tour*: STOPS stops joined by straight legs, with a wait at
each (see `tour`). Two kinds of layer take turns at it. Learned layers, in `network`, make the choices: which nodes to
visit, and how far to move each stop. The fixed layers here carry those out, work out what the tour is then worth, and
describe the result as *features* for the next learned layer.

A `Workspace` holds all that passes between them, for a batch of missions. For one slot's decision, `policy` and
`network` call these in order:

1. `new_workspace` describes the *places*: the UAV, the end point and the nodes.
2. `build_tours` turns the network's choice of nodes into a tour. It runs twice: for a trial, and for the final choice.
3. `move_stops` adjusts the tour by amounts that the network chooses. It runs a fixed number of times, called *rounds*.
4. Only if the policy has a *memory* (see `inputs`): `resume_stored_tours` takes up the last slot's tour, and step 3
   adjusts that too. `snapshot` and `revert_where_better` then choose among three tours: the new one, and the stored
   one before and after its adjustment.
5. `first_decisions` says how to fly the tour's first slot. With a memory, `tours_to_store` hands the tour on.

Steps 2 to 4 change the workspace in place. To *price* a tour is to find the prices of the nodes' power at which their
energy just lasts it, and its value at those prices (see `pricing`). The kernels here loop over the batch, and leave
most of the work for one mission to the modules that they call. Units are as in `remaining_mission`.
"""

import math
from typing import NamedTuple

import numpy as np

from uavenv.physics.shadow_evidence import EVIDENCE_SIZE
from uavenv.simulation.observation import TIME_LEFT
from uavenv.support.compiling import inner, kernel, trusting
from uavenv.support.linear import total

from ...policies.formats import IN_3D
from ..decisions import FIRST_NODE, PRICE_SCALE
from . import place_columns, stop_columns
from .construction import build_tour
from .features import MESSAGES
from .first_slot import point_to_fly_toward, prices_to_act_on
from .inputs import PLAIN_2D, STORED_TOUR_SIZE, WITH_MEMORY, count_nodes, memory_start
from .moves import MOVES
from .place_features import NODE_PLACES, describe_places, relate_places_to_tour
from .pricing import PricedTour, price_tour
from .remaining_mission import RemainingMission, read_mission
from .shadow_memory import AZIMUTHS, spread_evidence
from .stop_features import connect_stops, connect_stops_to_nodes, describe_stops
from .timing import make_feasible
from .tour import POINTS, ROWS, STOPS, X, Y, copy_tour
from .warm_start import restore_tour, store_tour

# What the network puts out for each place before a tour is built. For a node, VISIT is the logit of a visit, and STAY
# the logit of its share of the waiting. For the UAV, TARGET_ALTITUDE is the altitude to fly toward; `policy` reads it.
CHOICES = 3
VISIT, STAY, TARGET_ALTITUDE = range(CHOICES)

# The final tour is preferred to the trial, and the last slot's tour to a new one. This is by how much the other must be
# better to be chosen instead, as a share of the sum of the prices. That sum is what a unit of ln power is worth, so
# this is the worth of 1% more power. With less, the UAV could dither between tours of almost equal value, and with more
# it would pass over real gains.
SWITCHING_MARGIN = 0.01

_SLOWNESS = -1  # the index of a 3-D decision's last entry: the share of top speed to give up, to save the battery


class Workspace(NamedTuple):
    """The state of one decision for B missions. K is the most nodes that any has, and P = K + 2 counts the places.

    A mission with fewer nodes leaves zeros in the rest. What the network reads is float32, like its weights.
    """

    # What was given.
    observations: np.ndarray  # (B, size) each with its memory, if there is one
    capacity: int  # how many nodes an observation has room for, which may be more than K
    kind: int  # of the observations: PLAIN_2D, PLAIN_3D or WITH_MEMORY, as in `inputs`
    outage: bool  # whether the objective is outage, and not rate

    # What is worked out once from that, as several steps need it.
    evidence: np.ndarray  # (B, K, AZIMUTHS, EVIDENCE_SIZE) the shadows seen around each node; empty without a memory
    gains: np.ndarray  # (B, K, P) the expected channel gain from each node to each place

    # The present plan.
    tours: np.ndarray  # (B, ROWS, POINTS) each point's x, y and share of the waiting
    prices: np.ndarray  # (B, K) the price of each node's power, at which its energy just lasts the tour
    values: np.ndarray  # (B,) the tour's mean reward in a slot

    # What the network reads to choose the nodes. The module `features` explains messages and adjacencies.
    place_features: np.ndarray  # (B, P, place_columns.COUNT)
    place_adjacency: np.ndarray  # (B, P × MESSAGES, P) the weights of the messages among the places

    # What it reads to move the stops.
    stop_features: np.ndarray  # (B, STOPS, stop_columns.COUNT)
    stop_adjacency: np.ndarray  # (B, STOPS × MESSAGES, STOPS) the weights of the messages among the stops
    stops_from_places: np.ndarray  # (B, STOPS, P) the weight of each place's hidden state in each stop's input

    # Each stop is offered MOVES changes (see the module `moves`), and the network chooses an *amount* of each.
    moves: np.ndarray  # (B, STOPS, MOVES, ROWS) the change that one unit of each move makes to its stop
    gradients: np.ndarray  # (B, STOPS, MOVES) for training: the value's derivative by each amount last chosen


class Snapshot(NamedTuple):
    """A copy of a workspace's plan, to go back to if what follows is no better."""

    tours: np.ndarray
    prices: np.ndarray
    values: np.ndarray


@kernel
def new_workspace(observations: np.ndarray, capacity: int, kind: int, outage: bool) -> Workspace:
    """Return a workspace for these observations, with the places described and no tours yet.

    Its arrays are only as wide as the most nodes in the batch need, which spares the network work on padding.
    """
    batch, nodes = len(observations), 0
    for b in range(batch):
        nodes = max(nodes, count_nodes(observations[b], capacity))
    places = NODE_PLACES + nodes
    remembered_nodes = nodes if kind == WITH_MEMORY else 0
    workspace = Workspace(
        observations=observations,
        capacity=capacity,
        kind=kind,
        outage=outage,
        evidence=np.zeros((batch, remembered_nodes, AZIMUTHS, EVIDENCE_SIZE)),
        gains=np.zeros((batch, nodes, places)),
        tours=np.zeros((batch, ROWS, POINTS)),
        prices=np.zeros((batch, nodes)),
        values=np.zeros(batch),
        place_features=np.zeros((batch, places, place_columns.COUNT), np.float32),
        place_adjacency=np.zeros((batch, places * MESSAGES, places), np.float32),
        stop_features=np.zeros((batch, STOPS, stop_columns.COUNT), np.float32),
        stop_adjacency=np.zeros((batch, STOPS * MESSAGES, STOPS), np.float32),
        stops_from_places=np.zeros((batch, STOPS, places), np.float32),
        moves=np.zeros((batch, STOPS, MOVES, ROWS)),
        gradients=np.zeros((batch, STOPS, MOVES), np.float32),
    )
    for b in range(batch):
        if kind == WITH_MEMORY:
            memory = observations[b, memory_start(capacity) :]
            spread_evidence(memory, count_nodes(observations[b], capacity), workspace.evidence[b])
        mission = _mission(workspace, b)
        describe_places(mission, workspace.gains[b], workspace.place_features[b], workspace.place_adjacency[b])
    return workspace


@trusting
def build_tours(workspace: Workspace, choices: np.ndarray, is_final: bool) -> None:
    """Build and price a tour for each mission, from the network's `choices` (B, P, CHOICES).

    Call it twice. The first call, without `is_final`, builds a trial tour and adds what that shows to the places'
    features, so that the network can choose again knowing the prices and the detours. The second, with `is_final`,
    replaces the trial unless that was better by more than `SWITCHING_MARGIN`. It then describes the stops of whichever
    tour is kept, ready for `move_stops`.
    """
    for b in range(len(choices)):
        mission = _mission(workspace, b)
        tour, prices = workspace.tours[b], workspace.prices[b, : len(mission.node_x)]
        trial = tour.copy()  # In the final call, this and `workspace.values[b]` are what the first call left.
        build_tour(mission, choices[b, NODE_PLACES:, VISIT], choices[b, NODE_PLACES:, STAY], tour)
        priced = price_tour(mission, tour, prices)
        if is_final:
            if priced.value < workspace.values[b] - SWITCHING_MARGIN * priced.price_sum:
                copy_tour(trial, tour)
                priced = price_tour(mission, tour, prices)
            _start_refining(workspace, b, mission, priced)
        else:
            workspace.values[b] = priced.value
            features, adjacency = workspace.place_features[b], workspace.place_adjacency[b]
            relate_places_to_tour(mission, tour, priced, prices, workspace.gains[b], features, adjacency)


@trusting
def move_stops(workspace: Workspace, amounts: np.ndarray, describe: bool) -> None:
    """Add to each stop its moves, weighted by the network's `amounts` (B, STOPS, MOVES), and price the new tour.

    A tour that has become too long for the time left is first shrunk to fit. The result is kept even if it is worse.

    If `describe`, also fill `gradients`, and the stops' features and moves for another round. After the last round
    only training needs any of that, so a policy that is flying passes False there to save the time.
    """
    for b in range(len(amounts)):
        mission = _mission(workspace, b)
        tour, moves = workspace.tours[b], workspace.moves[b]
        previous = tour.copy()
        for stop in range(STOPS):
            for move in range(MOVES):
                for row in range(ROWS):
                    tour[row, stop + 1] += amounts[b, stop, move] * moves[stop, move, row]  # Point 0 is the UAV.
        retained = make_feasible(mission, tour)  # the factor by which it shrank toward the straight line; 1 if it fit
        priced = price_tour(mission, tour, workspace.prices[b, : len(mission.node_x)])
        workspace.values[b] = priced.value
        if describe:
            features, gradients = workspace.stop_features[b], workspace.gradients[b]
            describe_stops(mission, tour, priced, previous, retained, features, moves, gradients)
            connect_stops(tour, workspace.stop_adjacency[b])


@trusting
def resume_stored_tours(workspace: Workspace) -> None:
    """Replace each tour by what remains of the last slot's, price that, and describe its stops for `move_stops`.

    So a good tour goes on improving from slot to slot. A mission in its first slot has none stored, and keeps the
    tour that was just built.
    """
    for b in range(len(workspace.observations)):
        mission = _mission(workspace, b)
        observation, tour = workspace.observations[b], workspace.tours[b]
        restore_tour(mission, observation[-STORED_TOUR_SIZE:], observation[TIME_LEFT], tour)
        priced = price_tour(mission, tour, workspace.prices[b, : len(mission.node_x)])
        _start_refining(workspace, b, mission, priced)


def snapshot(workspace: Workspace) -> Snapshot:
    """Return a copy of the present plan, since later steps overwrite the workspace's own arrays."""
    return Snapshot(workspace.tours.copy(), workspace.prices.copy(), workspace.values.copy())


def revert_where_better(workspace: Workspace, earlier: Snapshot, margin: float = 0.0) -> None:
    """Go back to the `earlier` plan in each mission where it beats the present one.

    It must do so by more than `margin` times the sum of the present prices.

    The stops' features and moves are not restored, so no `move_stops` may follow.
    """
    better = earlier.values > workspace.values + margin * workspace.prices.sum(axis=1)
    workspace.tours[better] = earlier.tours[better]
    workspace.prices[better] = earlier.prices[better]
    workspace.values[better] = earlier.values[better]


@trusting
def tours_to_store(workspace: Workspace) -> np.ndarray:
    """Return the tours (B, STORED_TOUR_SIZE) in the form that the memory keeps for `resume_stored_tours`."""
    stored = np.zeros((len(workspace.observations), STORED_TOUR_SIZE), np.float32)
    for b in range(len(stored)):
        store_tour(_mission(workspace, b), workspace.tours[b], workspace.observations[b, TIME_LEFT], stored[b])
    return stored


@trusting
def first_decisions(workspace: Workspace) -> np.ndarray:
    """Return the decisions that fly each tour's first slot, laid out as `legacy.decisions` says.

    This fills the point to fly toward, each node's price and, in 3-D, the slowness that the battery calls for. The
    other entries are left at 0 for `policy` to add the network's outputs to: the common level of the prices, the margin
    above the SNR threshold, and the altitude.
    """
    in_3d = workspace.kind != PLAIN_2D
    size = FIRST_NODE + workspace.capacity + (IN_3D if in_3d else 0)
    decisions = np.zeros((len(workspace.observations), size), np.float32)
    for b in range(len(decisions)):
        mission = _mission(workspace, b)
        tour, count = workspace.tours[b], len(mission.node_x)
        # A tour's points are in altitudes from the UAV, but a decision's is in spans (the observation's unit of length)
        # from the centre of the nodes.
        x, y = point_to_fly_toward(mission, tour)
        decisions[b, X] = (x - total(mission.node_x) / count) / mission.span
        decisions[b, Y] = (y - total(mission.node_y) / count) / mission.span
        # A node's entry stands for the price exp(−PRICE_SCALE × entry) / count, so solve that for the entry.
        prices = prices_to_act_on(mission, tour, workspace.prices[b, :count])
        for k in range(count):
            decisions[b, FIRST_NODE + k] = -math.log(count * prices[k]) / PRICE_SCALE
        if in_3d:
            decisions[b, _SLOWNESS] = 1.0 - mission.speed
    return decisions


@inner
def _mission(workspace: Workspace, b: int) -> RemainingMission:
    """Return what remains of mission b, read from its observation.

    Each step reads it anew, since a workspace holds only numbers and arrays, and so no list of missions.
    """
    observation, evidence = workspace.observations[b], workspace.evidence[b]
    return read_mission(observation, workspace.capacity, workspace.kind, workspace.outage, evidence)


@inner
def _start_refining(workspace: Workspace, b: int, mission: RemainingMission, priced: PricedTour) -> None:
    """Record the value of mission b's new tour, and fill all that the network reads before it first moves the stops."""
    tour = workspace.tours[b]
    workspace.values[b] = priced.value
    # `describe_stops` expects a tour that has just been moved. This one has not, so it stands as its own previous tour,
    # and was not shrunk to fit.
    previous, retained = tour, 1.0
    features, moves, gradients = workspace.stop_features[b], workspace.moves[b], workspace.gradients[b]
    describe_stops(mission, tour, priced, previous, retained, features, moves, gradients)
    connect_stops(tour, workspace.stop_adjacency[b])
    connect_stops_to_nodes(priced, workspace.stops_from_places[b])
