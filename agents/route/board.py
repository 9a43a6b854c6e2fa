"""The fixed layers between the network's learned ones, for a batch. Each updates a `Board` in place."""

import math
from typing import NamedTuple

import numpy as np

from uavenv.simulation.observation import TIME_LEFT
from uavenv.support.compiling import inner, kernel, trusting
from uavenv.support.linear import total

from ..policies.decisions import FIRST_NODE, IN_3D, PRICE_SCALE
from . import shadow_memory
from .outlook import ALOFT, AMONG_BUILDINGS, KEPT, STOPS, Outlook, count_nodes, memory_at, outlook_of
from .place_features import HEARD, PLACE_FEATURES, describe_places, relate_places
from .pricing import Priced, priced, slot_prices
from .recall import keep, recall
from .sketch import SHARE, X, Y, draw, heading_for, make_feasible
from .stop_features import MOVES, STOP_FEATURES, describe_stops

VISIT, STAY = range(2)
CLEARLY = 0.01  # of the value of e times the power: by which one sketch must be better, to displace another


class Board(NamedTuple):
    seen: np.ndarray  # (B, size) the percepts
    width: int
    kind: int
    outage: bool
    evidence: np.ndarray  # (B, K, AZIMUTHS, 4), or empty
    gains: np.ndarray  # (B, K, P)
    places: np.ndarray  # (B, P, PLACE_FEATURES)
    among_places: np.ndarray  # (B, P × HEARD, P)
    sketches: np.ndarray  # (B, 3, STOPS + 2)
    prices: np.ndarray  # (B, K)
    values: np.ndarray  # (B,) of the sketches
    stops: np.ndarray  # (B, STOPS, STOP_FEATURES)
    among_stops: np.ndarray  # (B, STOPS × HEARD, STOPS)
    from_places: np.ndarray  # (B, STOPS, P)
    moves: np.ndarray  # (B, STOPS, MOVES, 3)
    gradients: np.ndarray  # (B, STOPS, MOVES)


@inner
def _outlook(board: Board, b: int) -> Outlook:
    return outlook_of(board.seen[b], board.width, board.kind, board.outage, board.evidence[b])


@kernel
def lay_out(seen: np.ndarray, width: int, kind: int, outage: bool) -> Board:
    batch, most = len(seen), 0
    for b in range(batch):
        most = max(most, count_nodes(seen[b], width))
    board = Board(
        seen,
        width,
        kind,
        outage,
        np.zeros((batch, most * (kind == AMONG_BUILDINGS), shadow_memory.AZIMUTHS, 4)),
        np.zeros((batch, most, most + 2)),
        np.zeros((batch, most + 2, PLACE_FEATURES), np.float32),
        np.zeros((batch, (most + 2) * HEARD, most + 2), np.float32),
        np.zeros((batch, 3, STOPS + 2)),
        np.zeros((batch, most)),
        np.zeros(batch),
        np.zeros((batch, STOPS, STOP_FEATURES), np.float32),
        np.zeros((batch, STOPS * HEARD, STOPS), np.float32),
        np.zeros((batch, STOPS, most + 2), np.float32),
        np.zeros((batch, STOPS, MOVES, 3)),
        np.zeros((batch, STOPS, MOVES), np.float32),
    )
    for b in range(batch):
        if kind == AMONG_BUILDINGS:
            shadow_memory.spread(seen[b, memory_at(width) :], count_nodes(seen[b], width), board.evidence[b])
        describe_places(_outlook(board, b), board.gains[b], board.places[b], board.among_places[b])
    return board


@trusting
def sketch(board: Board, logits: np.ndarray, last: bool) -> None:
    """From logits (B, P, 3), of which the last is ignored. The places are told how it went.

    If it is the `last` drawing the stops are told instead, and the one before stands if it was better.
    """
    for b in range(len(logits)):
        outlook, own = _outlook(board, b), board.sketches[b]
        prices, before = board.prices[b, : len(outlook.x)], own.copy()
        draw(outlook, logits[b, 2:, VISIT], logits[b, 2:, STAY], own)
        at = priced(outlook, own, prices)
        if not last:
            board.values[b] = at.value
            relate_places(outlook, own, at, prices, board.gains[b], board.places[b], board.among_places[b])
            continue
        if at.value < board.values[b] - CLEARLY * at.scale:
            for row in range(3):
                for j in range(STOPS + 2):
                    own[row, j] = before[row, j]
            at = priced(outlook, own, prices)
        _begin(board, b, outlook, at)


@inner
def _begin(board: Board, b: int, outlook: Outlook, at: Priced) -> None:
    own, board.values[b] = board.sketches[b], at.value
    describe_stops(outlook, own, at, own, 1.0, board.stops[b], board.moves[b], board.gradients[b])
    _link_stops(own, board.among_stops[b])
    for j in range(STOPS):
        for k in range(len(outlook.x)):
            board.from_places[b, j, k + 2] = 0.3 * at.hessian.columns[k, j + 1]


@trusting
def take_up_kept(board: Board) -> None:
    """Put the sketch from the slot before in place of the new one, where there is such a one."""
    for b in range(len(board.seen)):
        outlook, seen = _outlook(board, b), board.seen[b]
        recall(outlook, seen[-KEPT:], seen[TIME_LEFT], board.sketches[b])
        _begin(board, b, outlook, priced(outlook, board.sketches[b], board.prices[b, : len(outlook.x)]))


def result_of(board: Board) -> tuple[np.ndarray, ...]:
    return board.values.copy(), board.sketches.copy(), board.prices.copy()


def choose(board: Board, rival: tuple[np.ndarray, ...], margin: float = 0.0) -> None:
    """Take an earlier result in place of the board's own, where it is better by `margin`."""
    better = rival[0] > board.values + margin * board.prices.sum(axis=1)
    for own, other in zip((board.values, board.sketches, board.prices), rival, strict=True):
        own[better] = other[better]


@trusting
def kept_sketches(board: Board) -> np.ndarray:
    kept = np.zeros((len(board.seen), KEPT), np.float32)
    for b in range(len(kept)):
        keep(_outlook(board, b), board.sketches[b], board.seen[b, TIME_LEFT], kept[b])
    return kept


@trusting
def adjust(board: Board, amounts: np.ndarray, tell: bool) -> None:
    """Move each stop by (B, STOPS, MOVES) amounts of its moves, and perhaps `tell` the stops how it went."""
    for b in range(len(amounts)):
        outlook, own = _outlook(board, b), board.sketches[b]
        before = own.copy()
        for j in range(STOPS):
            for kind in range(MOVES):
                for row in range(3):
                    own[row, j + 1] += amounts[b, j, kind] * board.moves[b, j, kind, row]
        kept = make_feasible(outlook, own)
        at = priced(outlook, own, board.prices[b, : len(outlook.x)])
        board.values[b] = at.value
        if tell:
            describe_stops(outlook, own, at, before, kept, board.stops[b], board.moves[b], board.gradients[b])
            _link_stops(own, board.among_stops[b])


@inner
def _link_stops(own: np.ndarray, mixing: np.ndarray) -> None:
    """A stop hears the one before, the one after, those nearby, and those with the longest waits."""
    for j in range(STOPS):
        mixing[HEARD * j + 0, max(j - 1, 0)], mixing[HEARD * j + 1, min(j + 1, STOPS - 1)] = j > 0, j < STOPS - 1
        for i in range(STOPS):
            squared = (own[X, i + 1] - own[X, j + 1]) ** 2 + (own[Y, i + 1] - own[Y, j + 1]) ** 2
            mixing[HEARD * j + 2, i] = 0.3 * (i != j) / (1.0 + 4.0 * squared)
            mixing[HEARD * j + 3, i] = own[SHARE, i + 1]


@trusting
def first_slot(board: Board) -> np.ndarray:
    """The decisions (see `decisions`) that fly the sketches. The level, the margin and the altitude are 0."""
    found = np.zeros((len(board.seen), FIRST_NODE + board.width + IN_3D * (board.kind >= ALOFT)), np.float32)
    for b in range(len(found)):
        outlook, own = _outlook(board, b), board.sketches[b]
        (x, y), count = heading_for(outlook, own), len(outlook.x)
        found[b, X] = (x - total(outlook.x) / count) / outlook.span
        found[b, Y] = (y - total(outlook.y) / count) / outlook.span
        prices = slot_prices(outlook, own, board.prices[b, :count])
        for k in range(count):
            found[b, FIRST_NODE + k] = -math.log(count * prices[k]) / PRICE_SCALE
        if board.kind >= ALOFT:
            found[b, -1] = 1.0 - outlook.speed
    return found
