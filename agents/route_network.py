"""The `route` network: rounds of messages between places.

Each round guesses where the time left will be spent, and which point to fly to. The next is told the prices that the
first guess implies, each place's worth at those prices, and what a visit would add to the way to that point and on.

It is written once, over `Ops`. Torch trains it; NumPy runs it, which is several times as fast for one observation.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import torch

from .route_features import ABSENT, FROM_UAV, MISSION_FEATURES, PLACE_FEATURES, PRESENT, TO_END, Places

_IMPLIED = 7
_ZERO = np.zeros((), np.float32)  # NumPy takes longer over a Python number
STEER, STAY, ENTRY = range(3)
LEVEL, MARGIN, ALTITUDE, SLOWNESS = range(4)


class Ops(NamedTuple):
    join: Callable[..., Any]  # along the last axis
    relu: Callable[..., Any]
    softmax: Callable[..., Any]  # along the last axis
    log: Callable[..., Any]
    sqrt: Callable[..., Any]


def _softmax(values: np.ndarray) -> np.ndarray:
    raised = np.exp(values - np.maximum.reduce(values, -1, keepdims=True))
    return raised / np.add.reduce(raised, -1, keepdims=True)


NUMPY = Ops(lambda *parts: np.concatenate(parts, -1), lambda x: np.maximum(x, _ZERO), _softmax, np.log, np.sqrt)
TORCH = Ops(lambda *parts: torch.cat(parts, -1), torch.relu, lambda x: torch.softmax(x, -1), torch.log, torch.sqrt)


class Thought(NamedTuple):
    point: Any  # (B, 1, 2) from the UAV
    cheapness: Any  # (B, 1, P): ln of each node's weight over K × even spending, before the level
    overall: Any  # (B, 1, 4): the level, the margin, the altitude and the slowness
    stays: list[Any]  # each round's guess, (B, 1, P)
    summary: Any  # (B, 1, 2 × width)


def shapes(width: int, rounds: int) -> dict[str, tuple[int, int]]:
    """Of the weights. A matrix with one row is a bias."""
    found = {"place": (PLACE_FEATURES, width), "mission": (MISSION_FEATURES, width), "bias": (1, width)}
    for n in range(rounds):
        found |= {f"guess{n}": (width, 2), f"whole{n}": (4 * width + MISSION_FEATURES, 2 * width)}
        found |= {f"whole_bias{n}": (1, 2 * width), f"broadcast{n}": (2 * width, width)}
        found |= {f"local{n}": (width + width // 2, width), f"implied{n}": (_IMPLIED, width), f"out{n}": (width, width)}
    return found | {"heads": (width, 3), "overall": (3 * width, 4)}


def think(ops: Ops, weights: Mapping[str, Any], rounds: int, places: Places) -> Thought:
    join, relu, softmax, log, sqrt = ops
    rows, gains_across = places.geometry.mT, places.gains.mT
    xy, absent, present = (
        places.geometry[..., :2],
        rows[..., ABSENT : ABSENT + 1, :],
        rows[..., PRESENT : PRESENT + 1, :],
    )
    x, y, away, to_end = (rows[..., i : i + 1, :] for i in (0, 1, FROM_UAV, TO_END))
    count, stays = present @ present.mT, []
    state = relu(places.features @ weights["place"] + (places.mission @ weights["mission"] + weights["bias"]))
    flat, half = (*state.shape[:-2], 1, -1), state.shape[-1] // 2
    for n in range(rounds):
        guesses = softmax((state @ weights[f"guess{n}"]).mT + absent)
        stay, point = guesses[..., STAY : STAY + 1, :], guesses[..., STEER : STEER + 1, :] @ xy
        amplitudes = sqrt(stay @ places.gains + 1e-9)
        total = amplitudes @ present.mT
        apart = sqrt((x - point[..., :1]) ** 2 + (y - point[..., 1:]) ** 2 + 1e-4)
        worth, before, after = (
            (present / (amplitudes * total)) @ gains_across,
            away - apart[..., :1],
            to_end - apart[..., 1:2],
        )
        implied = join(
            worth,
            amplitudes * (count / total),
            stay * count,
            apart,
            apart + before,
            apart + after,
            stay @ places.distances,
        )
        implied = log(implied + 0.1).reshape(*state.shape[:-2], _IMPLIED, -1).mT
        pooled = join((guesses @ state).reshape(flat), state[..., :2, :].reshape(flat), places.mission)
        summary = relu(pooled @ weights[f"whole{n}"] + weights[f"whole_bias{n}"])
        local = join(state, places.near @ state[..., :half]) @ weights[f"local{n}"] + implied @ weights[f"implied{n}"]
        state = state + relu(local + summary @ weights[f"broadcast{n}"]) @ weights[f"out{n}"]
        stays.append(stay)
    heads = (state @ weights["heads"]).mT
    guesses = softmax(2 * heads[..., :2, :] + absent)
    amplitudes = sqrt(guesses[..., STAY : STAY + 1, :] @ places.gains + 1e-7)
    cheapness = log((amplitudes @ present.mT) / (count * amplitudes)) + 0.5 * heads[..., ENTRY:, :]
    overall = join(summary, state[..., :1, :]) @ weights["overall"]
    return Thought(guesses[..., STEER : STEER + 1, :] @ xy, cheapness * present, overall, stays, summary)
