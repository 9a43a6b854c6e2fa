"""The layers of `DecisionPolicy` that pass messages among the places, before its heads read decisions off them."""

import torch
from torch import Tensor, nn

from .places import END, MISSION_FEATURES, PLACE_FEATURES, UAV, Places, on_nodes_only

_MOST_LOG_WEIGHT = 4.0  # or a node that is heard nowhere would get a weight without limit
_MOST_LOG_WORTH = 4  # in either direction, so that a hopeless place does not swamp a layer's other inputs
_IMPLIED_FEATURES = 3  # a place's weight, its worth and its share of the time


class Trunk(nn.Module):
    """Passes rounds of messages between the places.

    Each round guesses where the time left will be spent. It is then told what prices that guess implies, and what each
    place is worth at those prices. The layers' names are those of the tensors in stored agents.
    """

    def __init__(self, width: int, rounds: int) -> None:
        super().__init__()
        self.place = nn.Linear(PLACE_FEATURES, width)
        self.mission = nn.Linear(MISSION_FEATURES, width)
        self.rounds = nn.ModuleList(_Round(width) for _ in range(rounds))

    def forward(self, places: Places) -> Tensor:
        """Return (B, P, width) the state of each place."""
        state = nn.functional.relu(self.place(places.features) + self.mission(places.mission)[:, None])
        for update in self.rounds:
            state = update(places, state)
        return state


def implied_weights(places: Places, time_shares: Tensor) -> Tensor:
    """Return (B, K) ln of each node's weight (1 / price) over K × even spending, for these shares (B, P) of the time.

    A node's power is proportional to its gain times its squared weight. So all spend their energy at the same pace if
    each weight is inversely proportional to the root of the node's mean gain.
    """
    amplitudes = ((time_shares[:, None] @ places.gains)[:, 0] + 1e-9).sqrt()
    mean = (amplitudes * places.present).sum(dim=1, keepdim=True) / places.present.sum(dim=1, keepdim=True)
    return (mean / amplitudes).log().clamp(max=_MOST_LOG_WEIGHT) * places.present


class _Round(nn.Module):
    """Updates each place from itself, its neighbours, the prices that the round's guess implies, and the whole."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.stay = nn.Linear(width, 1)
        self.local = nn.Linear(width + width // 2 + _IMPLIED_FEATURES, width)
        self.whole = nn.Sequential(nn.Linear(3 * width + MISSION_FEATURES, 2 * width), nn.ReLU())
        self.broadcast = nn.Linear(2 * width, width)
        self.out = nn.Linear(width, width)

    def forward(self, places: Places, state: Tensor) -> Tensor:
        time_shares = torch.softmax(self.stay(state)[..., 0] + places.absent, dim=1)
        weights = implied_weights(places, time_shares)
        # ln of the weighted sum of the gains at each place, less its mean over the time.
        worth = ((places.gains @ weights.exp()[..., None])[..., 0] + 1e-12).log()
        worth = (worth - (time_shares * worth).sum(dim=1, keepdim=True)).clamp(-_MOST_LOG_WORTH, _MOST_LOG_WORTH)
        implied = torch.stack([on_nodes_only(weights), 2 * worth, 2 * (time_shares + 1e-4).sqrt()], dim=-1)

        neighbours = places.near @ state[..., : state.shape[-1] // 2]
        over_time = (time_shares[:, None] @ state)[:, 0]
        whole = self.whole(torch.cat([over_time, state[:, UAV], state[:, END], places.mission], dim=1))
        mixed = self.local(torch.cat([state, neighbours, implied], dim=-1)) + self.broadcast(whole)[:, None]
        return state + self.out(nn.functional.relu(mixed))
