"""The `route` network's learned layers, in one pass with the fixed ones of `board`.

Twice, it chooses the nodes to visit, and is told what came of that. Then, in each round, it moves the sketch's stops.
With a memory, it does the same for the sketch that it kept, and goes on with the best.

It is written once, over `Ops`. Torch trains it; NumPy runs it, which is several times as fast for one observation.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import torch

from . import board as fixed
from .board import Board
from .outlook import AMONG_BUILDINGS
from .place_features import HEARD, PLACE_FEATURES
from .stop_features import MOVES, STOP_FEATURES

LEVEL, MARGIN, ALTITUDE, SLOWNESS, ENTRY = range(5)
_DRAWINGS = 2
_TIMID = np.float32(1.5)  # of a logit
_MOST = 2.0  # of a move
_ZERO = np.zeros((), np.float32)  # NumPy takes longer over a Python number


class Ops(NamedTuple):
    join: Callable[..., Any]  # along the last axis
    relu: Callable[..., Any]
    tanh: Callable[..., Any]
    read: Callable[..., Any]  # from the board, which will change
    plain: Callable[..., Any]  # to a NumPy array, through which no gradient passes


NUMPY = Ops(lambda *parts: np.concatenate(parts, -1), lambda x: np.maximum(x, _ZERO), np.tanh, np.asarray, np.asarray)
TORCH = Ops(
    lambda *parts: torch.cat(parts, -1),
    torch.relu,
    torch.tanh,
    lambda x: torch.from_numpy(x.copy()),
    lambda x: x.detach().numpy(),
)


class Thought(NamedTuple):
    choices: list[Any]  # (B, P, 3) for each drawing: the logits of `board.sketch`, and the altitude
    amounts: list[Any]  # (B, STOPS, MOVES) for each round
    gradients: list[Any]  # of the sketch's value by those
    places: Any  # (B, P, width), with no gradient


def shapes(width: int, rounds: int) -> dict[str, tuple[int, int]]:
    heard = width + HEARD * (width // 4)
    found = {"places": (PLACE_FEATURES, width), "stops": (STOP_FEATURES + width, width)}
    for n in range(_DRAWINGS):
        found |= {f"places{n}_in": (heard + PLACE_FEATURES, 2 * width), f"places{n}_out": (2 * width, width)}
        found |= {f"places{n}_head": (width, 3)}
    for n in range(rounds):
        found |= {f"stops{n}_in": (heard + STOP_FEATURES, width), f"stops{n}_out": (width, width)}
        found |= {f"stops{n}_head": (width, MOVES)}
    return found | {"correction_in": (width + PLACE_FEATURES, width), "correction_head": (width, 5)}


def think(ops: Ops, weights: Mapping[str, Any], rounds: int, board: Board) -> Thought:
    """Leaves the finished sketches on the `board`."""
    join, relu, tanh, read, plain = ops

    def block(name: str, state: Any, features: np.ndarray, mixing: np.ndarray) -> tuple[Any, Any]:
        batch, count, width = state.shape
        heard = (read(mixing) @ state[..., : width // 4]).reshape(batch, count, -1)
        state = state + relu(join(state, heard, read(features)) @ weights[name + "_in"]) @ weights[name + "_out"]
        return state, state @ weights[name + "_head"]

    places, choices, amounts, gradients = relu(read(board.places) @ weights["places"]), [], [], []
    for n in range(_DRAWINGS):
        places, chosen = block(f"places{n}", places, board.places, board.among_places)
        # A sketch of more visits than there is time for is a disaster. A kept sketch guards against it, or a timid one.
        timid = n == 0 and board.kind != AMONG_BUILDINGS
        fixed.sketch(board, plain(chosen) - _TIMID if timid else plain(chosen), n == _DRAWINGS - 1)
        choices.append(chosen)
    places = read(plain(places))

    def refine() -> None:
        stops = relu(join(read(board.stops), read(board.from_places) @ places) @ weights["stops"])
        for n in range(rounds):
            stops, wanted = block(f"stops{n}", stops, board.stops, board.among_stops)
            amounts.append(_MOST * tanh(wanted))
            fixed.adjust(board, plain(amounts[-1]), ops is TORCH or n < rounds - 1)
            gradients.append(read(board.gradients))

    refine()
    if board.kind == AMONG_BUILDINGS:
        new = fixed.result_of(board)
        fixed.take_up_kept(board)
        kept = fixed.result_of(board)
        refine()
        fixed.choose(board, kept)
        fixed.choose(board, new, fixed.CLEARLY)
    return Thought(choices, amounts, gradients, places)


def corrections(ops: Ops, weights: Mapping[str, Any], thought: Thought, board: Board) -> Any:
    """(B, P, 5) to the sketch's decisions, for what it leaves out. Only reinforcement learning trains them."""
    return (
        ops.relu(ops.join(thought.places, ops.read(board.places)) @ weights["correction_in"])
        @ weights["correction_head"]
    )
