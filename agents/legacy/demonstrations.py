"""A planner's demonstrations, from the states that the learner reaches (DAgger).

In each *demonstration* the learner flies to some slot, and then the teacher plans the rest and flies it. The states
from the handover on are labelled with the teacher's decisions. `TrainConfig.lessons` counts demonstrations.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch

from uavenv import Observation, Plan, Scenario, UAVDataCollectVectorEnv, read_observation

from ..policies.task import Task
from .decisions import FIRST_NODE, LIMIT, POINT, PRICE_SCALE
from .decoders import decoder_for
from .examples import Examples
from .labels import NEXT, SOON, STOP, Labels
from .memory import Memory

Teacher = Callable[[Scenario, str], Plan]
"""A planner: from a scenario and an objective to a plan."""

_HANDOVERS = (-0.1, 0.9)  # shares of a mission. Those below 0 are at the start, so the teacher flies some whole
_LEARNER_HOLD = 2  # the slots for which the learner's decision stands, which halves its network's work
_KEPT_PER_MISSION = 16  # states. Neighbouring ones are much alike, so more would add little but size


def demonstrate(
    task: Task,
    env: UAVDataCollectVectorEnv,
    teacher: Teacher,
    learner: Callable[[np.ndarray], np.ndarray] | None,
    memory: Memory,
) -> Examples:
    """Fly a demonstration in each mission of `env`, and return some of their states with labels.

    The `learner` gives a network's outputs for the inputs that its `memory` makes. Without one, the teacher flies from
    the start. Every draw comes from the environment's generator.
    """
    count, rng = env.num_envs, env.np_random
    observations, info = env.reset()
    scenarios = env.scenarios
    slots = scenarios[0].slots
    starts_m = info["position_m"].copy()
    units_m = np.array([[scenario.altitude_m] for scenario in scenarios])
    handovers = (slots * rng.uniform(*_HANDOVERS, count)).astype(int).clip(0)
    if learner is None:
        handovers[:] = 0
    labels = Labels(count, slots, nodes=info["powers_w"].shape[1])
    learners_decoder = decoder_for(task)
    teachers_decoder = decoder_for(task, reflex=False)  # its plans avoid the walls already
    kept = []

    for slot in range(slots):
        seen = read_observation(task.format.level_part(observations))
        inputs = memory.perceive(observations)
        for row in np.flatnonzero(handovers == slot).tolist():
            rest = _rest_of(scenarios[row], info, row, slots - slot, seen.energy[row])
            labels.add(row, scenarios[row], teacher(rest, task.objective))
        taught = handovers <= slot
        aims = labels.aims[:, slot] - ((info["position_m"] - starts_m) / units_m)[:, None]
        entries = _entries(labels.weights, seen, slots - slot)

        # States just after the handover show how to recover, so they are kept more often.
        chances = _KEPT_PER_MISSION / slots + 1 / np.maximum(1 + slot - handovers, 1)
        keep = taught & (rng.random(count) < chances)
        columns = {
            "observations": inputs,
            "soon": aims[:, SOON],
            "stop": aims[:, STOP],
            "entries": entries,
            "stakes": _stakes(labels.weights, seen),
            "stays": labels.stays[:, slot],
            "visits": labels.visits[:, slot],
            "altitudes": labels.later_altitudes[:, slot],
        }
        kept.append({name: column[keep] for name, column in columns.items()})

        decisions = _teachers_decisions(task, seen, aims[:, NEXT], entries, labels.next_altitudes[:, slot])
        actions = teachers_decoder.actions(observations, decisions)
        if learner is not None and not taught.all():
            learning = ~taught
            if slot % _LEARNER_HOLD == 0:
                held = decisions.copy()
                held[learning] = memory.keep(learner(inputs[learning]), learning)
            actions[learning] = learners_decoder.actions(observations, held)[learning]
        observations, _, _, _, info = env.step(actions)

    joined = {name: np.concatenate([columns[name] for columns in kept]) for name in Examples._fields}
    return Examples(**{name: torch.tensor(column, dtype=torch.float32) for name, column in joined.items()})


def _rest_of(scenario: Scenario, info: dict[str, Any], row: int, slots: int, energy: np.ndarray) -> Scenario:
    """Return the last `slots` of the mission in this `row`, as a scenario that starts from where the UAV is."""
    vertical = {}
    if "altitude_m" in info:
        battery_left_j = max((scenario.battery_j or 0.0) - info["battery_used_j"][row], 0.0)
        vertical = {"altitude_m": info["altitude_m"][row], "battery_left_j": battery_left_j}
    energy_j = energy[: scenario.num_nodes] * scenario.budgets_w * scenario.slot_s
    return scenario.remaining(info["position_m"][row], slots, energy_j, **vertical)


def _entries(weights: np.ndarray, seen: Observation, slots_left: int) -> np.ndarray:
    """Return (B, K) the nodes' entries of a decision that has these weights, and a level of 0."""
    nodes = seen.present.sum(axis=1, keepdims=True)
    even_weights = np.maximum(nodes * seen.energy / slots_left, 1e-30)
    return (np.log(weights / even_weights) / PRICE_SCALE).clip(-LIMIT, LIMIT)


def _stakes(weights: np.ndarray, seen: Observation) -> np.ndarray:
    """Return (B, K) each node's share of the value of the energy left, at the teacher's prices."""
    values = seen.energy / weights + 1e-30
    return values / values.sum(axis=1, keepdims=True)


def _teachers_decisions(
    task: Task, seen: Observation, points: np.ndarray, entries: np.ndarray, altitudes: np.ndarray
) -> np.ndarray:
    """Return the decisions that fly to these `points`, from the UAV. Their level, margin and slowness are 0."""
    count = len(points)
    centres = seen.nodes.sum(axis=1) / seen.present.sum(axis=1, keepdims=True)
    parts = [(points - centres) / seen.span[:, None]]
    if task.control != "flight":
        parts += [np.zeros((count, FIRST_NODE - POINT)), entries]
    vertical = np.column_stack([altitudes, np.zeros(count)])
    return np.column_stack([*parts, vertical[:, : task.format.vertical_entries]])
