"""Learning from a planner: imitation, corrected on the states that the learner reaches (DAgger).

In each *lesson* the learner flies to some slot, then the teacher plans the rest and flies it. The states from the
handover on are labelled with the teacher's decisions.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import smooth_l1_loss

from uavenv import Plan, Scenario, read_observation
from uavenv.physics.radio import gains_at
from uavenv.simulation import observation as o
from uavenv.units import from_metres, normalise

from .config import TrainConfig, make_env
from .decisions import FIRST_NODE, LEVEL, LIMIT, PRICE_SCALE, to_actions
from .models import decide
from .set_policy import SetPolicy

Teacher = Callable[[Scenario, str], Plan]
"""A planner: from a scenario and an objective to a plan."""

_BATCH = 128
_HORIZON = 3  # slots over which the learner's flight is compared with the teacher's
_LOOK_AHEAD = 24  # slots within which the teacher's next stop is sought


class Examples(NamedTuple):
    """M labelled states. Lengths are in altitudes, from the UAV."""

    observations: Tensor
    soon: Tensor  # (M, 2) where the teacher is after _HORIZON slots
    stop: Tensor  # (M, 2) where it next slows down
    entries: Tensor  # (M, K) level plus each node's entry, as in `decisions`
    stakes: Tensor  # (M, K) each node's share of the value of the energy left


class _Lesson:
    """A teacher's plan for the slots from `first` on."""

    def __init__(self, scenario: Scenario, plan: Plan) -> None:
        self.first = scenario.slots - plan.scenario.slots
        mission = normalise(scenario)
        self.path = from_metres(scenario, plan.positions_m)
        self._slow = np.linalg.norm(np.diff(self.path, axis=0), axis=1) < 0.6 * mission.reach
        # An optimal plan has one price for each node throughout, which any sending slot reveals: p_k ∝ g_k w_k².
        gains, best, sending = gains_at(mission, self.path[1:]), plan.snr.argmax(), plan.snr > 0
        weights = np.sqrt(plan.powers_w[best] / scenario.budgets_w / gains[:, best]) + 1e-100
        worth = weights @ gains
        if plan.objective == "rate":
            self.weights = weights * (1 + plan.snr[best]) / worth[best]
        else:
            self.weights = weights * mission.threshold / (0.95 * worth[sending].min() if sending.any() else worth.max())

    def aims(self, slot: int) -> np.ndarray:
        """(3, 2): the teacher's position after one slot, after _HORIZON, and at its next stop."""
        now, last = slot - self.first, len(self.path) - 1
        slow = self._slow[now : now + _LOOK_AHEAD]
        stop = now + 1 + (int(slow.argmax()) if slow.any() else len(slow) - 1)
        return self.path[[now + 1, min(now + _HORIZON, last), stop]]


def give_lessons(
    config: TrainConfig, teacher: Teacher, learner: SetPolicy | None, count: int, rng: np.random.Generator
) -> Examples:
    """Fly `count` lessons. Without a learner, the teacher flies from the start."""
    env = make_env(config, count, rng)
    observations, scenarios = env.reset()[0], env.scenarios
    slots, altitudes = scenarios[0].slots, np.array([[scenario.altitude_m] for scenario in scenarios])
    starts = positions = np.array([scenario.start_m for scenario in scenarios])
    handover = (slots * rng.uniform(-0.1, 0.9, count)).astype(int).clip(0) * (learner is not None)
    lessons: dict[int, _Lesson] = {}
    weights = np.ones_like(read_observation(observations).gains)
    decisions, kept = np.zeros((count, FIRST_NODE + weights.shape[1])), []
    width = 2 if config.control == "flight" else decisions.shape[1]
    for slot in range(slots):
        seen = read_observation(observations)
        for row in np.flatnonzero(handover == slot).tolist():
            scenario = scenarios[row]
            energy_j = seen.energy[row, : scenario.num_nodes] * scenario.budgets_w * scenario.slot_s
            plan = teacher(scenario.remaining(positions[row], slots - slot, energy_j), config.objective)
            lessons[row] = _Lesson(scenario, plan)
            weights[row, : scenario.num_nodes] = lessons[row].weights
        taught = handover <= slot
        if learner and slot % 2 == 0 and not taught.all():
            decisions[~taught, :width] = decide(learner, observations[~taught])
        aims = np.array([lessons[row].aims(slot) if taught[row] else np.zeros((3, 2)) for row in range(count)])
        aims -= ((positions - starts) / altitudes)[:, None]
        nodes = seen.present.sum(axis=1, keepdims=True)
        even = np.maximum(nodes * seen.energy / (slots - slot), 1e-30)
        entries = (np.log(weights / even) / PRICE_SCALE).clip(-LIMIT, LIMIT)
        points = (aims[:, 0] - seen.nodes.sum(axis=1) / nodes) / seen.span[:, None]
        decisions[taught] = np.column_stack([points, np.zeros((count, 2)), entries])[taught]

        # States just after the handover show how to recover, so they are kept more often.
        keep = taught & (rng.random(count) < 16 / slots + 1 / np.maximum(1 + slot - handover, 1))
        stakes = seen.energy / weights + 1e-30
        stakes /= stakes.sum(axis=1, keepdims=True)
        kept.append([column[keep] for column in (observations, aims[:, 1], aims[:, 2], entries, stakes)])
        observations, _, _, _, info = env.step(to_actions(config, observations, decisions[:, :width]))
        positions = info["position_m"]
    return Examples(*(torch.tensor(np.concatenate(column), dtype=torch.float32) for column in zip(*kept, strict=True)))


def study(policy: SetPolicy, examples: Examples, updates: int, rng: np.random.Generator) -> float:
    """Take `updates` gradient steps on random batches, and return the mean loss."""
    # Batches of similar node counts waste little work on padding.
    counts = examples.observations[:, o.HEADER + o.PRESENT :: o.BLOCK].sum(dim=1).numpy()
    drawn = rng.integers(len(counts), size=updates * _BATCH)
    batches = drawn[np.argsort(counts[drawn] + rng.uniform(0, 6, len(drawn)))].reshape(updates, _BATCH)
    total = 0.0
    for batch in rng.permutation(batches):
        loss = _loss(policy, Examples(*(column[batch] for column in examples)))
        policy.optimizer.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(policy.parameters(), 1.0)
        policy.optimizer.step()
        total += loss.item()
    return total / updates


def _loss(policy: SetPolicy, batch: Examples) -> Tensor:
    """Absolute errors rather than squared: where the teacher could go either way, the mean of the two is no use."""
    decisions, _, places, _ = policy.decide(batch.observations)
    point = places.centre + decisions[:, :2] * places.span
    far = (_HORIZON * batch.observations[:, o.REACH, None] * places.span).clamp(min=1e-6)
    soon = point / torch.maximum((point.square().sum(dim=1, keepdim=True) + 1e-12).sqrt(), far)
    loss = _distance(soon, batch.soon / far) + 0.3 * _distance(point, batch.stop)
    if decisions.shape[1] == 2:
        return loss
    errors = smooth_l1_loss(
        decisions[:, LEVEL, None] + decisions[:, FIRST_NODE:], batch.entries, reduction="none", beta=0.3
    )
    return loss + (batch.stakes * errors).sum(dim=1).mean()


def _distance(a: Tensor, b: Tensor) -> Tensor:
    return ((a - b).square().sum(dim=1) + 0.02).sqrt().mean()
