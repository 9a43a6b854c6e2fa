"""The layers of `SetPolicy`: two rounds of messages between the places, and what is read from them.

Where to fly is learned outright, as a score for each place. The nodes' weights come from closed formulas between the
rounds, which the network steers and may then correct: `set_pricing` has those of a shared message, and `set_turns`
those of separate data.
"""

from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn.functional import pad

from uavenv.physics.objective import Objective
from uavenv.physics.objective.separate import SeparateObjective
from uavenv.simulation import observation as o
from uavenv.simulation.observation_3d import RAY_DIRECTIONS, RAYS

from .set_backlog import Backlog
from .set_features import WALL_IN_THE_WAY
from .set_inputs import Layout
from .set_places import END, FIRST_RAY, TINY, UAV, Places
from .set_pricing import ABSENT, SCORE_GAIN, Pricing
from .set_teams import Team
from .set_turns import Turns

# The columns of the steering layer: a place's score, the critic's attention to it, and a nudge along each direction.
_SCORE, _ATTENTION, _NUDGES = range(3)
_POOLS = 2  # weighted means of the places in a round's summary
_WIDER = 4  # the layers for the whole mission run once and not for each place, and so can be this much wider
_FIRST_WEIGHTS = 0.01  # of the last layers: an untrained network favours no place
_BY_BEARING = 4.0  # on the cosine: on a way round, a ray at 45° to the goal is 17 times as likely as one at 90°


class Outputs(NamedTuple):
    """What the network makes of B observations."""

    log_chances: Tensor  # (B, P): ln of the chance of flying toward each place
    waypoints: Tensor  # (B, P, 2): the point that stands for each place, in altitudes from the UAV
    flight: Tensor  # (B, 2): the altitude, from −1 at the lowest to 1 at the highest, and a change of speed
    spending: Tensor  # (B, 2): the level of all the weights, and a change of the margin for phase error
    log_weights: Tensor  # (B, K): ln of each node's weight. A shared message's is 1 / price, over K average budgets
    mean_reward: Tensor  # (B,): what the critic expects of a slot from now on, times the mission's slots


class SetNetwork(nn.Module):
    """Maps places to a choice among them, the nodes' weights and the critic's value.

    `width` is the size of each place's state.
    """

    def __init__(self, width: int, objective: Objective, layout: Layout) -> None:
        super().__init__()
        wide, (place_features, mission_features, directions) = _WIDER * width, layout.widths()
        first, second = Turns.message_sizes(width) if layout.takes_turns else Pricing.message_sizes(width, layout.fleet)
        self.place = nn.Linear(place_features, width, bias=False)
        self.mission = nn.Linear(mission_features, width)
        self.first_round = _Round(width, message=first, mission=mission_features)
        self.second_round = _Round(width, message=second, mission=mission_features)
        self.steering = nn.Linear(width, _NUDGES + directions)
        self.flight = nn.Linear(wide, 2)
        # It reads the summary, the pooled places, the UAV's place, and two numbers from the formulas.
        self.critic = nn.Sequential(nn.Linear(wide + 2 * width + 2, wide), nn.ReLU(), nn.Linear(wide, 1))
        for last in (self.steering, self.flight, self.critic[-1]):
            nn.init.normal_(last.get_parameter("weight"), std=_FIRST_WEIGHTS)
            nn.init.zeros_(last.get_parameter("bias"))
        self.pricing: Pricing | Turns
        if isinstance(objective, SeparateObjective):
            self.pricing = Turns(width, wide, objective.has_buffers)
        else:
            self.pricing = Pricing(width, wide, place_features, objective.counts_slots)
        # These begin at zero, so that while they are frozen the weights are those of the closed formulas alone.
        for parameter in self.pricing.parameters():
            nn.init.zeros_(parameter)
        self.way_round = _WayRound(width) if layout.remembers else None

    def forward(self, header: Tensor, places: Places, team: Team | None, backlog: Backlog | None) -> Outputs:
        """Return the outputs for a batch of observations, of which `header` is the beginning."""
        if team is not None:
            places = _with_team(places, team)
        absent, nodes = (1 - places.present) * ABSENT, places.log_even.shape[1]
        state = (self.place(places.features) + self.mission(places.mission)[:, None]).relu_()
        if isinstance(self.pricing, Turns):
            assert backlog is not None
            state, summary = self.first_round(state, self.pricing.related(backlog, state), absent, places.mission)
            time_left = header[:, o.TIME_LEFT, None].maximum(header[:, o.SLOT, None])
            outlook = self.pricing.outlook(places, state, summary, time_left, backlog)
        else:
            # Each place hears from the nodes, in proportion to their parts of the signal there.
            state, _ = self.first_round(state, places.contributions @ state[:, -nodes:], absent, places.mission)
            outlook = self.pricing.outlook(places, state, absent, header[:, o.THRESHOLD, None] / o.PER_NEPER, team)
        state, summary = self.second_round(state, outlook.messages, absent, places.mission)

        steering = self.steering(state)
        log_chances = torch.log_softmax(SCORE_GAIN * steering[..., _SCORE] + absent, dim=1)
        pooled = (torch.softmax(steering[..., _ATTENTION] + absent, dim=1)[:, None] @ state)[:, 0]
        critic = self.critic(torch.cat([summary, pooled, state[:, UAV], outlook.for_critic], dim=1))[:, 0]
        flight = self.flight(summary)
        return Outputs(
            log_chances=self.way_round(places, state, log_chances) if self.way_round else log_chances,
            waypoints=places.positions + (steering[..., _NUDGES:, None] * places.directions).sum(dim=2),
            flight=flight,
            spending=self.pricing["spending"](summary) if "spending" in self.pricing else torch.zeros_like(flight),
            log_weights=outlook.log_weights + self.pricing["correction"](state[:, -nodes:])[..., 0],
            mean_reward=outlook.mean_reward(state, critic),
        )


def _with_team(places: Places, team: Team) -> Places:
    """Return the places with the team's features and directions after their own, and with the team's flights."""
    return places._replace(
        legs=team.legs,
        detours=team.detours,
        directions=torch.cat([places.directions, team.directions], dim=2),
        features=torch.cat([places.features, team.features], dim=2),
        mission=torch.cat([places.mission, team.mission], dim=1),
    )


class _Round(nn.Module):
    """Updates each place from its own state, a message of its own, and a summary of the whole mission."""

    def __init__(self, width: int, message: int, mission: int) -> None:
        super().__init__()
        self.attention = nn.Linear(width, _POOLS, bias=False)
        self.summary = nn.Sequential(nn.Linear((_POOLS + 2) * width + mission, _WIDER * width), nn.ReLU())
        self.broadcast = nn.Linear(_WIDER * width, width)
        self.own = nn.Linear(width, width, bias=False)
        self.message = nn.Linear(message, width, bias=False)

    def forward(self, state: Tensor, messages: Tensor, absent: Tensor, mission: Tensor) -> tuple[Tensor, Tensor]:
        """Return the places' new state (B, P, width), and the summary."""
        pooled = torch.softmax(self.attention(state).transpose(1, 2) + absent[:, None], dim=2) @ state
        summary = self.summary(torch.cat([pooled.flatten(1), state[:, : END + 1].flatten(1), mission], dim=1))
        change = self.own(state).add_(self.message(messages)).add_(self.broadcast(summary)[:, None]).relu_()
        return state + change, summary


class _WayRound(nn.Module):
    """Hands part of the chance of a place behind a wall to the places along the range readings that lead toward it.

    The network learns how large a part, and which of the rays are worth taking.
    """

    def __init__(self, width: int) -> None:
        super().__init__()
        self.scores = nn.Linear(width, 2)
        for parameter in self.parameters():
            nn.init.zeros_(parameter)

    def forward(self, places: Places, state: Tensor, log_chances: Tensor) -> Tensor:
        """Return ln of the chance of flying toward each place (B, P), from that of its being the goal."""
        walls = places.features[..., WALL_IN_THE_WAY] / 2
        if not walls.any():  # the places may then have no rays
            return log_chances
        rays = slice(FIRST_RAY, FIRST_RAY + RAYS)
        of_goals, of_rays = (SCORE_GAIN * self.scores(state)).unbind(dim=2)
        bearings = places.positions / (places.positions.norm(dim=2, keepdim=True) + TINY)
        cosines = bearings @ bearings.new_tensor(RAY_DIRECTIONS.T)
        log_lengths = (places.positions[:, rays].norm(dim=2) + TINY).log()  # a ray's place stops short of any wall
        by_ray = torch.softmax(_BY_BEARING * cosines + (of_rays[:, rays] + 2 * log_lengths)[:, None], dim=2)
        chances = log_chances.exp()
        handed = chances * walls * torch.sigmoid(of_goals)
        to_rays = pad((handed[:, None] @ by_ray)[:, 0], (rays.start, chances.shape[1] - rays.stop))
        return (chances - handed + to_rays + TINY**2).log() + (1 - places.present) * ABSENT
