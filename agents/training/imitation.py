"""Learning from a teacher in rounds (DAgger): each adds demonstrations, and then fits the network to all so far."""

from pathlib import Path

import numpy as np
import torch
from stable_baselines3.common.policies import BasePolicy

from uavenv.simulation import observation as o

from .. import store
from ..config import TrainConfig, policy_of
from ..policies.examples import Examples
from ..policy_table import Imitation
from .demonstrations import Teacher, demonstrate
from .schedule import Segment

_MOST_GRADIENT = 1.0  # the norm to which each group of parameters' gradient is clipped
_NODE_COUNT_BLUR = 6  # how far the node counts in a batch may differ: less wastes less on padding, and mixes less


def imitate(
    config: TrainConfig,
    segment: Segment,
    network: BasePolicy,
    teacher: Teacher,
    folder: Path,
    earlier_rounds: int,
    rng: np.random.Generator,
) -> None:
    """Train the network for one round. Each round's examples stay in `folder`, so that a stopped run can go on."""
    imitation = policy_of(config).imitation
    assert imitation
    learner = network if earlier_rounds else None
    new = demonstrate(config, teacher, learner, segment.demonstrations, rng)
    labels = {name: column for name, column in new._asdict().items() if name not in imitation.unused_labels}
    paths = [folder / f"{number}.safetensors" for number in range(earlier_rounds + 1)]
    store.write_tensors(paths[-1], labels, {})
    rounds = [tensors for tensors, _ in map(store.read_tensors, paths)]
    examples = Examples(**{name: torch.cat([stored[name] for stored in rounds]) for name in labels})

    for group in network.optimizer.param_groups:
        group["lr"] = segment.learning_rate
    _fit(network, imitation, examples, imitation.updates_per_demonstration * segment.demonstrations, rng)


def _fit(network: BasePolicy, imitation: Imitation, examples: Examples, updates: int, rng: np.random.Generator) -> None:
    """Take `updates` gradient steps on random batches of the examples."""
    groups = imitation.parameter_groups(network)
    for rows in _draw_batches(examples, updates, imitation.batch_size, rng):
        batch = Examples(*(column[rows] for column in examples if column is not None))
        loss = imitation.loss(network, batch)
        network.optimizer.zero_grad()
        loss.backward()
        for group in groups:
            torch.nn.utils.clip_grad_norm_(group, _MOST_GRADIENT, foreach=True)
        network.optimizer.step()


def _draw_batches(examples: Examples, count: int, size: int, rng: np.random.Generator) -> np.ndarray:
    """Return (count, size) random rows. Those of a batch have similar numbers of nodes, and so little padding."""
    capacity = examples.entries.shape[1]
    present = examples.observations[:, o.HEADER + o.PRESENT :: o.BLOCK][:, :capacity]
    node_counts = present.sum(dim=1).numpy()
    drawn = rng.integers(len(node_counts), size=count * size)
    by_node_count = np.argsort(node_counts[drawn] + rng.uniform(0, _NODE_COUNT_BLUR, len(drawn)))
    return rng.permutation(drawn[by_node_count].reshape(count, size))
