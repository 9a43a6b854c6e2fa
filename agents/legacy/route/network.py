"""The planner's learned layers, and one pass through them and the fixed layers of `workspace`.

Twice, the network chooses the nodes to visit, and a tour is built from them. Then, in each of a few rounds, it moves
the better tour's stops. With a memory, it does the same for the last slot's tour, and goes on with the best.

Each learned layer passes messages among the places or among the stops, so its weights serve any number of nodes. No
gradient passes through a fixed layer: training takes the outputs of each learned one from the `ForwardPass`.

The pass is written once, over a `Backend`. Torch trains it; NumPy flies it, which is several times as fast for one
observation.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import torch

from . import place_columns, stop_columns
from .features import MESSAGES
from .inputs import WITH_MEMORY
from .moves import MOVES
from .workspace import (
    CHOICES,
    SWITCHING_MARGIN,
    Workspace,
    build_tours,
    move_stops,
    resume_stored_tours,
    revert_where_better,
    snapshot,
)

# The columns of `corrections`. The first four are read at the UAV's place, and the last at each node's.
_CORRECTIONS = 5
LEVEL, MARGIN, ALTITUDE, SLOWNESS, NODE_ENTRY = range(_CORRECTIONS)

_CONSTRUCTIONS = 2  # a trial tour, and the final one
# This is taken off the logits for a conservative tour, which then visits only the nodes whose chance is over 82%.
_CONSERVATIVE_SHIFT = np.float32(1.5)
_LARGEST_AMOUNT = 2.0  # of a move, in either direction. Above 1, the network can step farther than a move proposes.
_ZERO = np.zeros((), np.float32)  # NumPy takes longer over a Python number.


class Backend(NamedTuple):
    """The few operations in which NumPy and torch differ."""

    join: Callable[..., Any]  # concatenates its arguments along the last axis
    relu: Callable[..., Any]
    tanh: Callable[..., Any]
    from_numpy: Callable[..., Any]  # Torch copies, as the workspace will have changed before the backward pass.
    to_numpy: Callable[..., Any]  # No gradient passes through this.


NUMPY = Backend(
    join=lambda *parts: np.concatenate(parts, -1),
    relu=lambda x: np.maximum(x, _ZERO),
    tanh=np.tanh,
    from_numpy=np.asarray,
    to_numpy=np.asarray,
)
TORCH = Backend(
    join=lambda *parts: torch.cat(parts, -1),
    relu=torch.relu,
    tanh=torch.tanh,
    from_numpy=lambda x: torch.from_numpy(x.copy()),
    to_numpy=lambda x: x.detach().numpy(),
)


class ForwardPass(NamedTuple):
    """The outputs of the learned layers, as arrays of the backend."""

    choices: list[Any]  # (B, P, CHOICES) for each tour that was built
    amounts: list[Any]  # (B, STOPS, MOVES) for each round
    gradients: list[Any]  # (B, STOPS, MOVES) of the tour's value by those amounts; complete only under torch
    place_states: Any  # (B, P, width) after the last choice, with no gradient


def weight_shapes(width: int, rounds: int) -> dict[str, tuple[int, int]]:
    """Return the shape of each weight matrix, for states of this `width`. The names are those of stored weights."""
    with_messages = width + MESSAGES * (width // MESSAGES)
    shapes = {"places": (place_columns.COUNT, width), "stops": (stop_columns.COUNT + width, width)}
    for n in range(_CONSTRUCTIONS):
        shapes[f"places{n}_in"] = (with_messages + place_columns.COUNT, 2 * width)
        shapes[f"places{n}_out"] = (2 * width, width)
        shapes[f"places{n}_head"] = (width, CHOICES)
    for n in range(rounds):
        shapes[f"stops{n}_in"] = (with_messages + stop_columns.COUNT, width)
        shapes[f"stops{n}_out"] = (width, width)
        shapes[f"stops{n}_head"] = (width, MOVES)
    shapes["correction_in"] = (width + place_columns.COUNT, width)
    shapes["correction_head"] = (width, _CORRECTIONS)
    return shapes


def forward_pass(backend: Backend, weights: Mapping[str, Any], rounds: int, workspace: Workspace) -> ForwardPass:
    """Plan a tour for each mission, leave it in the `workspace`, and return what the learned layers put out."""
    choices, place_states = _choose_nodes(backend, weights, workspace)
    outputs = ForwardPass(choices, amounts=[], gradients=[], place_states=place_states)
    _refine(backend, weights, rounds, workspace, outputs)
    if workspace.kind == WITH_MEMORY:
        new = snapshot(workspace)
        resume_stored_tours(workspace)
        unrefined = snapshot(workspace)
        _refine(backend, weights, rounds, workspace, outputs)
        revert_where_better(workspace, unrefined)  # Moves can make a tour worse.
        revert_where_better(workspace, new, SWITCHING_MARGIN)
    return outputs


def corrections(backend: Backend, weights: Mapping[str, Any], outputs: ForwardPass, workspace: Workspace) -> Any:
    """Return (B, P, 5) additions to the tour's decisions, for what its model of the world leaves out.

    Only reinforcement learning trains these. Their head starts at zero, so they are zero in an agent that had none.
    """
    inputs = backend.join(outputs.place_states, backend.from_numpy(workspace.place_features))
    return backend.relu(inputs @ weights["correction_in"]) @ weights["correction_head"]


def _choose_nodes(backend: Backend, weights: Mapping[str, Any], workspace: Workspace) -> tuple[list[Any], Any]:
    """Choose the nodes and build a tour, twice. Return both choices, and the places' last states."""
    features, adjacency = workspace.place_features, workspace.place_adjacency
    states = backend.relu(backend.from_numpy(features) @ weights["places"])
    choices = []
    for n in range(_CONSTRUCTIONS):
        states, chosen = _pass_messages(backend, weights, f"places{n}", states, features, adjacency)
        choices.append(chosen)
        logits = backend.to_numpy(chosen)
        # A tour with more visits than there is time for is far worse than one with too few. So the first tour is a
        # conservative one to fall back on, unless the last slot's tour serves for that.
        if n == 0 and workspace.kind != WITH_MEMORY:
            logits = logits - _CONSERVATIVE_SHIFT
        build_tours(workspace, logits, n == _CONSTRUCTIONS - 1)
    # The gradient is cut here, so that the loss of the stops does not train the choice of nodes.
    return choices, backend.from_numpy(backend.to_numpy(states))


def _refine(
    backend: Backend, weights: Mapping[str, Any], rounds: int, workspace: Workspace, outputs: ForwardPass
) -> None:
    """Move the stops of the workspace's tours for so many `rounds`, and add each round's amounts to `outputs`."""
    features, adjacency = workspace.stop_features, workspace.stop_adjacency
    from_nodes = backend.from_numpy(workspace.stops_from_places) @ outputs.place_states
    states = backend.relu(backend.join(backend.from_numpy(features), from_nodes) @ weights["stops"])
    for n in range(rounds):
        states, unbounded = _pass_messages(backend, weights, f"stops{n}", states, features, adjacency)
        amounts = _LARGEST_AMOUNT * backend.tanh(unbounded)
        describe = backend is TORCH or n < rounds - 1
        move_stops(workspace, backend.to_numpy(amounts), describe)
        outputs.amounts.append(amounts)
        outputs.gradients.append(backend.from_numpy(workspace.gradients))


def _pass_messages(
    backend: Backend, weights: Mapping[str, Any], layer: str, states: Any, features: np.ndarray, adjacency: np.ndarray
) -> tuple[Any, Any]:
    """Apply one residual layer to `states` (B, N, width). Return the new states, and the output of the layer's head.

    A message carries only the first part of a state, so that all MESSAGES together are as wide as one state.
    """
    batch, count, width = states.shape
    messages = (backend.from_numpy(adjacency) @ states[..., : width // MESSAGES]).reshape(batch, count, -1)
    inputs = backend.join(states, messages, backend.from_numpy(features))
    states = states + backend.relu(inputs @ weights[layer + "_in"]) @ weights[layer + "_out"]
    return states, states @ weights[layer + "_head"]
