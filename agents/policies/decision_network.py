"""A network over a set of places: the UAV, the end point and each node.

Its inputs are distances and ratios of SNR, and its steering output is a weighted mean of the places. So it does not
depend on the number or order of the nodes, nor on where the field lies or which way it faces.
"""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from uavenv.simulation import observation as o

PLACE_FEATURES, MISSION_FEATURES = 13, 10
_TINY = 1e-6


class Places(NamedTuple):
    """B observations, each as P = 2 + K places. Lengths are in altitudes."""

    offsets: Tensor  # (B, P, 2) from the UAV
    absent: Tensor  # (B, P): 0, or a large negative number for padding
    features: Tensor  # (B, P, PLACE_FEATURES)
    mission: Tensor  # (B, MISSION_FEATURES)
    gains: Tensor  # (B, P, K): each node's SNR at each place at even spending, over the best total at any place
    near: Tensor  # (B, P, P): averaging weights over neighbours
    present: Tensor  # (B, K)
    span: Tensor  # (B, 1)

    @property
    def centre(self) -> Tensor:
        """(B, 2) the mean of the nodes."""
        return (self.present[:, None] @ self.offsets[:, 2:])[:, 0] / self.present.sum(dim=1, keepdim=True)


@torch.no_grad()
def describe(observations: Tensor, outage: bool) -> Places:
    header, blocks = observations[:, : o.HEADER, None], observations[:, o.HEADER :].unflatten(1, (-1, o.BLOCK))
    blocks = blocks[:, : int(blocks[..., o.PRESENT].sum(dim=1).max())]
    present, span = blocks[..., o.PRESENT], 1 / header[:, o.ALTITUDE]
    exponent, time_left = header[:, o.EXPONENT] * o.EXPONENT_UNIT, header[:, o.TIME_LEFT].clamp(min=_TINY)
    end = observations[:, None, o.END_X : o.END_Y + 1]
    offsets = torch.cat([0 * end, end, blocks[..., o.NODE_X : o.NODE_Y + 1]], dim=1) * span[..., None]
    absent = nn.functional.pad(present - 1, (2, 0)) * 1e4

    x, y = offsets.unbind(dim=-1)
    squared = (x[:, :, None] - x[:, None]).square() + (y[:, :, None] - y[:, None]).square()
    remoteness = squared.log1p()
    falloff = remoteness[:, :, 2:] * (-0.5 * exponent[..., None])
    even = (blocks[..., o.ENERGY_LEFT] / time_left).clamp(min=_TINY)
    overhead = blocks[..., o.GAIN] / o.PER_NEPER - falloff[:, 0] + even.log() + absent[:, 2:]
    loudest = overhead.amax(dim=1, keepdim=True)
    amplitudes = (0.5 * (falloff + (overhead - loudest)[:, None]).clamp(min=-40)).exp()
    level = 2 * amplitudes.sum(dim=2).log()
    best = (level + absent).amax(dim=1, keepdim=True)
    gains = amplitudes.square() / best[..., None].exp()

    distance, to_end = squared[:, 0].sqrt(), squared[:, 1].sqrt()
    flight = time_left / header[:, o.SLOT] * header[:, o.REACH] * span
    spare, detour = (flight - distance[:, 1:2]).clamp(min=0), (distance + to_end - distance[:, 1:2]).clamp(min=0)
    count = present.sum(dim=1, keepdim=True)
    kinds = torch.eye(offsets.shape[1], 2, dtype=observations.dtype).expand(len(offsets), -1, -1)
    own = [
        (overhead - loudest).clamp(min=-8) / 3 + 0.5,
        (count * gains[:, 0] / gains[:, 0].sum(1, True)).sqrt().log1p(),
    ]
    features = [
        *kinds.unbind(dim=-1),
        *(nn.functional.pad(values, (2, 0)) for values in own),
        distance.log1p() - 1,
        1 / (1 + squared[:, 0]),
        to_end.log1p() - 1,
        detour.log1p() - 1,
        2 * detour / (detour + spare + _TINY) - 1,
        2 * distance / (distance + flight + _TINY) - 0.5,
        2 * to_end / (to_end + flight + _TINY) - 0.5,
        (level - best).clamp(min=-6) + 1,
        (x * x[:, 1:2] + y * y[:, 1:2]) / ((distance + 0.3) * (distance[:, 1:2] + 0.3)),
    ]
    surplus = best + loudest - (header[:, o.THRESHOLD] / o.PER_NEPER if outage else 0)
    mission = [
        flight.log1p() - 1.5,
        spare.log1p() - 1,
        2 * spare / (flight + _TINY) - 1,
        distance[:, 1:2].log1p() - 1,
        2 * (header[:, o.SLOT] / time_left).clamp(max=1).sqrt(),
        2 * (exponent - 2.6),
        count.clamp(max=32).log() - 2.5,
        (level[:, :1] - best).clamp(min=-6) + 0.5,
        2 * surplus.tanh() if outage else torch.sigmoid(-surplus),
        (surplus / 3).tanh() * outage,
    ]
    near = torch.softmax(absent[:, None] - remoteness, dim=2)
    return Places(offsets, absent, torch.stack(features, dim=-1), torch.cat(mission, dim=1), gains, near, present, span)


class Trunk(nn.Module):
    """Rounds of messages between places. Each round guesses where the time left will be spent, and the next is told
    what prices that guess implies and what each place is worth at those prices."""

    def __init__(self, width: int, rounds: int) -> None:
        super().__init__()
        self.place, self.mission = nn.Linear(PLACE_FEATURES, width), nn.Linear(MISSION_FEATURES, width)
        self.rounds = nn.ModuleList(_Round(width) for _ in range(rounds))

    def forward(self, places: Places) -> Tensor:
        """(B, P, width)"""
        state = nn.functional.relu(self.place(places.features) + self.mission(places.mission)[:, None])
        for update in self.rounds:
            state = update(places, state)
        return state


def implied_weights(places: Places, stay: Tensor) -> Tensor:
    """ln of each node's weight (1 / price) over K × even spending, if shares `stay` (B, P) are spent at the places."""
    amplitudes = ((stay[:, None] @ places.gains)[:, 0] + 1e-9).sqrt()
    mean = (amplitudes * places.present).sum(dim=1, keepdim=True) / places.present.sum(dim=1, keepdim=True)
    return (mean / amplitudes).log().clamp(max=4.0) * places.present


class _Round(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.stay, self.local = nn.Linear(width, 1), nn.Linear(width + width // 2 + 3, width)
        self.whole = nn.Sequential(nn.Linear(3 * width + MISSION_FEATURES, 2 * width), nn.ReLU())
        self.broadcast, self.out = nn.Linear(2 * width, width), nn.Linear(width, width)

    def forward(self, places: Places, state: Tensor) -> Tensor:
        stay = torch.softmax(self.stay(state)[..., 0] + places.absent, dim=1)
        weights = implied_weights(places, stay)
        worth = ((places.gains @ weights.exp()[..., None])[..., 0] + 1e-12).log()
        worth = (worth - (stay * worth).sum(dim=1, keepdim=True)).clamp(-4, 4)
        implied = torch.stack([nn.functional.pad(weights, (2, 0)), 2 * worth, 2 * (stay + 1e-4).sqrt()], dim=-1)
        neighbours = places.near @ state[..., : state.shape[-1] // 2]
        whole = self.whole(torch.cat([(stay[:, None] @ state)[:, 0], state[:, 0], state[:, 1], places.mission], dim=1))
        mixed = self.local(torch.cat([state, neighbours, implied], dim=-1)) + self.broadcast(whole)[:, None]
        return state + self.out(nn.functional.relu(mixed))
