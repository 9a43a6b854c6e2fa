"""Lessons from a planner, on the states that the learner reaches (DAgger).

In each *lesson* the learner flies to some slot, then the teacher plans the rest and flies it. The states from the
handover on are labelled with the teacher's decisions.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import torch
from stable_baselines3.common.policies import BasePolicy
from torch import Tensor

from uavenv import Plan, Scenario, read_observation
from uavenv.model.units import from_metres, gains_along
from uavenv.worlds.settings import altitudes_of

from ..config import TrainConfig, make_env
from ..policies.decisions import FIRST_NODE, LIMIT, PRICE_SCALE, level_part, to_actions
from ..route.memory import Memory, percept_kind
from .models import decide

Teacher = Callable[[Scenario, str], Plan]
"""A planner: from a scenario and an objective to a plan."""

HORIZON = 3  # slots over which the learner's flight is compared with the teacher's
_LOOK_AHEAD = 24  # slots within which the teacher's next stop is sought
_CLIMB_AHEAD = 8  # slots after which the teacher's altitude is the one to fly toward
_SLOW = 0.6  # of top speed
_CLOSE = 0.8  # altitudes
_SHARP = 0.85  # the cosine of a turn that counts as a stop


class Examples(NamedTuple):
    """M labelled states. Lengths are in altitudes, from the UAV."""

    observations: Tensor
    soon: Tensor  # (M, 2) where the teacher is after HORIZON slots
    stop: Tensor  # (M, 2) where it next slows down or turns
    entries: Tensor  # (M, K) level plus each node's entry, as in `decisions`
    stakes: Tensor  # (M, K) each node's share of the value of the energy left
    stays: Any = None  # (M, K) the share of the waiting that is spent near each node
    visits: Any = None  # (M, K) from 0 to 1: whether the teacher has yet to stop at each node, or fly close by
    altitudes: Any = None  # (M,) to fly toward, as in `decisions`


class _Lessons:
    """The teacher's plans, by mission and slot."""

    def __init__(self, count: int, slots: int, nodes: int) -> None:
        self.aims = np.zeros((count, slots, 3, 2))  # the next position, the one after HORIZON, and the next stop
        self.aloft = np.zeros((count, slots, 2))  # the next altitude, and the one to fly toward
        self.stays, self.visits = np.zeros((2, count, slots, nodes), np.float32)
        self.weights = np.ones((count, nodes))

    def add(self, row: int, scenario: Scenario, plan: Plan) -> None:
        path, now, rest = (
            from_metres(scenario, plan.positions_m),
            np.arange(plan.scenario.slots),
            slice(scenario.slots - plan.scenario.slots, None),
        )
        steps = np.diff(path, axis=0) * scenario.altitude_m / max(scenario.reach_m, 1e-30)
        speeds = np.linalg.norm(steps, axis=1)
        turns = np.append((steps[:-1] * steps[1:]).sum(axis=1) < _SHARP * speeds[:-1] * speeds[1:], True)
        stops = np.flatnonzero((speeds < _SLOW * speeds.max()) | turns)
        stop = np.minimum(stops[np.searchsorted(stops, now)], now + _LOOK_AHEAD - 1) + 1
        self.aims[row, rest] = path[np.column_stack([now + 1, np.minimum(now + HORIZON, len(now)), stop])]
        low, high, _ = altitudes_of(scenario)
        heights = 2 * (plan.altitudes_m - low) / max(high - low, 1e-30) - 1
        self.aloft[row, rest] = np.column_stack([heights[1:], heights[np.minimum(now + _CLIMB_AHEAD, len(now))]])

        nodes, sending = from_metres(scenario, np.array(scenario.nodes_m)), plan.snr > 0
        distances = np.linalg.norm(path[1:, None] - nodes, axis=2)
        closeness, lingering = (0.3 + distances**2) ** -2.0, (sending + 1e-3) * (1.05 - speeds)
        stays = (closeness * (lingering / closeness.sum(axis=1))[:, None])[::-1].cumsum(axis=0)[::-1]
        self.stays[row, rest, : len(nodes)] = stays / stays.sum(axis=1, keepdims=True)
        self.visits[row, rest, : len(nodes)] = _visits(distances, speeds < _SLOW)

        # An optimal plan has one price for each node throughout, which any sending slot reveals: p_k ∝ g_k w_k².
        gains, best = gains_along(scenario, plan.positions_m[1:], plan.altitudes_m[1:]), plan.snr.argmax()
        weights = np.sqrt(plan.powers_w[best] / scenario.budgets_w / gains[:, best]) + 1e-100
        worth = weights @ gains
        if plan.objective == "rate":
            scale = (1 + plan.snr[best]) / worth[best]
        else:
            scale = 10 ** (scenario.snr_threshold_db / 10) / (
                0.95 * worth[sending].min() if sending.any() else worth.max()
            )
        self.weights[row, : len(nodes)] = scale * weights


def _visits(distances: np.ndarray, slow: np.ndarray) -> np.ndarray:
    """(N, K) from each slot on. To fly from a node or toward it is no visit: the distance must pass through a low."""
    lows = np.zeros(distances.shape, bool)
    lows[1:-1] = (distances[1:-1] <= distances[:-2]) & (distances[1:-1] <= distances[2:])
    nearest = np.minimum.accumulate(np.where(lows | slow[:, None], distances, 1e9)[::-1])[::-1]
    close = np.clip(1.15 * nearest.min(axis=1, keepdims=True), _CLOSE, 1e3)
    return (0.5 + 2.5 * (1 - nearest / close)).clip(0, 1)


def _rest_of(scenario: Scenario, info: dict[str, Any], row: int, slots: int, energy: np.ndarray) -> Scenario:
    aloft = {}
    if "altitude_m" in info:
        left_j = max((scenario.battery_j or 0.0) - info["battery_used_j"][row], 0.0)
        aloft = {"altitude_m": info["altitude_m"][row], "battery_left_j": left_j}
    energy_j = energy[: scenario.num_nodes] * scenario.budgets_w * scenario.slot_s
    return scenario.remaining(info["position_m"][row], slots, energy_j, **aloft)


def give_lessons(
    config: TrainConfig, teacher: Teacher, learner: BasePolicy | None, count: int, rng: np.random.Generator
) -> Examples:
    """Fly `count` lessons. Without a learner, the teacher flies from the start."""
    env = make_env(config, count, rng)
    (observations, info), scenarios = env.reset(), env.scenarios
    slots, altitudes = scenarios[0].slots, np.array([[scenario.altitude_m] for scenario in scenarios])
    starts, width = info["position_m"].copy(), info["powers_w"].shape[1]
    handover = (slots * rng.uniform(-0.1, 0.9, count)).astype(int).clip(0) * (learner is not None)
    lessons, kept, memory = _Lessons(count, slots, width), [], Memory(percept_kind(config))
    for slot in range(slots):
        seen, percepts = read_observation(level_part(config, observations)), memory.perceive(observations)
        for row in np.flatnonzero(handover == slot).tolist():
            rest = _rest_of(scenarios[row], info, row, slots - slot, seen.energy[row])
            lessons.add(row, scenarios[row], teacher(rest, config.objective))
        taught, aloft = handover <= slot, lessons.aloft[:, slot]
        aims = lessons.aims[:, slot] - ((info["position_m"] - starts) / altitudes)[:, None]
        nodes = seen.present.sum(axis=1, keepdims=True)
        even = np.maximum(nodes * seen.energy / (slots - slot), 1e-30)
        entries = (np.log(lessons.weights / even) / PRICE_SCALE).clip(-LIMIT, LIMIT)
        parts = [(aims[:, 0] - seen.nodes.sum(axis=1) / nodes) / seen.span[:, None]]
        parts += [np.zeros((count, FIRST_NODE - 2)), entries] * (config.control != "flight")
        decisions = np.column_stack(parts + [aloft[:, 0], np.zeros(count)] * bool(config.three_d))
        if learner and not taught.all():
            if slot % 2 == 0:
                own = decisions.copy()
                own[~taught] = memory.keep(decide(learner, percepts[~taught]), ~taught)
            decisions[~taught] = own[~taught]

        # States just after the handover show how to recover, so they are kept more often.
        keep = taught & (rng.random(count) < 16 / slots + 1 / np.maximum(1 + slot - handover, 1))
        stakes = seen.energy / lessons.weights + 1e-30
        stakes /= stakes.sum(axis=1, keepdims=True)
        labels = (
            percepts,
            aims[:, 1],
            aims[:, 2],
            entries,
            stakes,
            lessons.stays[:, slot],
            lessons.visits[:, slot],
            aloft[:, 1],
        )
        kept.append([column[keep] for column in labels])
        actions = to_actions(config, observations, decisions)
        if config.three_d:  # the teacher needs no reflex
            actions[~taught] = to_actions(config, observations, decisions, walls=memory.walls)[~taught]
        observations, _, _, _, info = env.step(actions)
    columns = [torch.tensor(np.concatenate(column), dtype=torch.float32) for column in zip(*kept, strict=True)]
    return Examples(*columns[: None if config.policy == "route" else -3])
