"""`SetFeatures`: a features extractor that lets Stable-Baselines3's own policies take any number and order of nodes."""

from typing import NamedTuple

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from torch import Tensor, nn

from uavenv.simulation import observation as o
from uavenv.simulation import observation_3d as o3
from uavenv.simulation import observation_fleet
from uavenv.support import checks
from uavenv.worlds.fleets import MAX_UAVS

from .set_places import TINY
from .set_pricing import ABSENT

_HEADS = 4  # ways of weighing the nodes
_SHARPNESS = 4.0  # scores must come to differ by several units within a few thousand small updates
_SLOWING = 8.0  # in slots' reaches: nearer than this, the way to a place is shorter than 1, so that a hold stops there
_NODE_INPUTS, _MISSION_INPUTS, _POINTERS = 9, 8, 4


class _Sections(NamedTuple):
    """What follows the header and the nodes' first blocks in an observation, in turn."""

    in_3d: int  # entries for each node
    of_the_uav: int  # in 3-D, and then in a fleet
    of_data: int  # entries for each node
    appended: int  # by a user's wrapper


def _sections_of(space: spaces.Space) -> tuple[int, _Sections]:
    """Return the number of nodes and the sections of a space that begins with one of ours. Its bounds tell which."""
    if not (isinstance(space, spaces.Box) and len(space.shape) == 1):
        raise ValueError(
            f"SetFeatures takes one vector for each observation, and not {checks.one_line(space)}: for a fleet use "
            "agents.make_vec_env, and for a map a CNN"
        )

    def begins_with(ours: spaces.Box) -> bool:
        (size,) = ours.shape
        return np.array_equal(space.low[:size], ours.low) and np.array_equal(space.high[:size], ours.high)

    nodes = 0
    while begins_with(o.observation_space(nodes + 1)):
        nodes += 1
    if not nodes:
        raise ValueError(
            "SetFeatures finds the nodes by the bounds of the environment's observations: a wrapper may append "
            "entries, but must keep the others and their bounds. They need no VecNormalize"
        )
    level = o.observation_space(nodes)
    fleets = (observation_fleet.observation_space(nodes, uavs) for uavs in range(MAX_UAVS, 0, -1))
    world = next(filter(begins_with, (*fleets, o3.observation_space(nodes), level)))
    in_3d, of_data = o3.BLOCK * (world is not level), int(begins_with(o.with_data(world, nodes)))
    of_the_uav = world.shape[0] - level.shape[0] - in_3d * nodes
    return nodes, _Sections(in_3d, of_the_uav, of_data, space.shape[0] - world.shape[0] - of_data * nodes)


class SetFeatures(BaseFeaturesExtractor):
    """A features extractor for stock PPO, SAC, TD3 and DQN, in any of the environments and for any objective.

    Pass it as `policy_kwargs={"features_extractor_class": agents.SetFeatures}`. Every node goes through the same
    layers. Four heads then weigh the nodes, and each gives the way to those that it favours. So the features do not
    depend on the nodes' order, and cannot set an action's entry for one node apart from another's.

    Its `features_extractor_kwargs` are:
    - `width`: the size of the state that it keeps for each node.
    - `per_node`: how many arrays with an entry for each node a wrapper has appended to the observation, before any
      other entries. The others are taken to be about the whole mission.
    """

    def __init__(self, observation_space: spaces.Space, width: int = 32, per_node: int = 0) -> None:
        nodes, sections = _sections_of(observation_space)
        width = checks.whole_number("width", width, 1)
        self._per_node = sections.of_data + checks.whole_number("per_node", per_node, 0, sections.appended // nodes)
        self._sections = sections._replace(appended=sections.appended - per_node * nodes)
        mission = _MISSION_INPUTS + sections.of_the_uav + self._sections.appended
        super().__init__(observation_space, mission + 2 + _HEADS * _POINTERS + 2 * width)
        self.node = nn.Linear(_NODE_INPUTS + sections.in_3d + 2 * self._per_node, width)
        self.mission = nn.Linear(mission, width)
        self.update, self.context = nn.Linear(width, width), nn.Linear(width, width)
        self.scores = nn.Linear(width, _HEADS)

    def forward(self, observations: Tensor) -> Tensor:
        header, blocks, own, of_mission = self._parts(observations)
        present = blocks[..., o.PRESENT, None]
        absent, count = (1 - present) * ABSENT, present.sum(dim=1).clamp(min=1)
        node_inputs, mission_inputs, pointers, to_end = _described(header, blocks)
        per_node = own[..., self._sections.in_3d :]
        above_mean = per_node - (present * per_node).sum(dim=1, keepdim=True) / count[:, None]
        mission = torch.cat([mission_inputs, of_mission], dim=1)

        state = (self.node(torch.cat([node_inputs, own, above_mean], dim=2)) + self.mission(mission)[:, None]).relu()
        mean = (present * state).sum(dim=1) / count
        state = state + (self.update(state) + self.context(mean)[:, None]).relu()
        weights = torch.softmax(_SHARPNESS / state.shape[2] ** 0.5 * self.scores(state) + absent, dim=1).transpose(1, 2)
        favoured = (weights.mean(dim=1, keepdim=True) @ state)[:, 0]
        return torch.cat([mission, to_end, (weights @ pointers).flatten(1), 0.2 * favoured, 0.2 * mean], dim=1)

    def _parts(self, observations: Tensor) -> tuple[Tensor, Tensor, Tensor, Tensor]:
        """Return the header, the nodes' first blocks (B, K, 5), their other entries (B, K, ...), and all the rest."""
        sections = self._sections
        for_nodes = observations.shape[1] - o.HEADER - sections.of_the_uav - sections.appended
        nodes = for_nodes // (o.BLOCK + sections.in_3d + self._per_node)
        sizes = [
            o.BLOCK * nodes,
            sections.in_3d * nodes,
            sections.of_the_uav,
            self._per_node * nodes,
            sections.appended,
        ]
        header, blocks, in_3d, of_the_uav, per_node, appended = observations.split([o.HEADER, *sizes], dim=1)
        own = [
            in_3d.unflatten(1, (nodes, sections.in_3d)),
            per_node.unflatten(1, (self._per_node, nodes)).transpose(1, 2),
        ]
        return (
            header,
            blocks.unflatten(1, (nodes, o.BLOCK)),
            torch.cat(own, dim=2),
            torch.cat([of_the_uav, appended], 1),
        )


@torch.no_grad()
def _described(header: Tensor, blocks: Tensor) -> tuple[Tensor, Tensor, Tensor, Tensor]:
    """Return the inputs for each node and for the mission, the pointers to each node, and the way to the end.

    They are distances and ratios of SNR, with lengths in altitudes. The offsets and scales only bring each near ±1.
    """
    time_left, _, _, spare, slot, reach, altitude, exponent, threshold = header[..., None].unbind(1)
    present, energy = blocks[..., o.PRESENT], blocks[..., o.ENERGY_LEFT]
    absent, count = (1 - present) * ABSENT, present.sum(dim=1, keepdim=True).clamp(min=1)
    places, end = blocks[..., :2] / altitude[..., None], header[:, o.END_X : o.END_Y + 1] / altitude
    reach, exponent = reach / altitude, exponent * o.EXPONENT_UNIT
    flight = time_left / slot * reach + TINY
    distances, direct = places.norm(dim=2), end.norm(dim=1, keepdim=True)
    to_end = (places - end[:, None]).norm(dim=2)

    # By the power law: each node's SNR from straight above it, and that of all the nodes together from there.
    log_gains = blocks[..., o.GAIN] / o.PER_NEPER
    strengths = log_gains + exponent / 2 * distances.square().log1p() + absent
    strongest = strengths.amax(dim=1, keepdim=True)
    even = (energy + TINY) / (time_left + slot)
    amplitudes = ((strengths - strongest).clamp(min=-60).exp() * even).sqrt() * present
    losses = torch.cdist(places, places).square_().log1p_().mul_(-exponent[..., None] / 4).exp_()
    loudness = 2 * ((losses @ amplitudes[..., None])[..., 0] + TINY).log() + absent
    loudest = loudness.amax(dim=1, keepdim=True)

    of_nodes = [
        distances.log1p() - 1.5,
        2 / (1 + distances.square()),
        5 * distances / (distances + flight) - 1,
        4 * to_end / (to_end + flight) - 1,
        ((distances + to_end - direct) / ((flight - direct).clamp(min=0) + TINY)).clamp(max=1.5) * 2 - 1,
        (strengths - strongest).clamp(min=-6) / 2 + 0.5,
        (loudness - loudest).clamp(min=-6) / 2 + 0.5,
        3 * (loudness - loudest).exp() - 1.5,
        even.log().clamp(-3, 3),
    ]
    peak = strongest + loudest
    here = (log_gains + absent).logsumexp(dim=1, keepdim=True)
    of_mission = [
        3 * time_left - 1.5,
        3 * spare / (time_left + slot) - 1.5,
        flight.log1p() - 3,
        (time_left * peak.clamp(-8, 20) / 4),
        ((here - peak) / 4).clamp(min=-3) + 1,
        (peak - threshold / o.PER_NEPER).tanh(),
        2 * (exponent - 2.6),
        count.log() - 2.5,
    ]
    slowing = _SLOWING * reach + TINY
    centre = (present[..., None] * blocks[..., :2]).sum(dim=1, keepdim=True) / count[..., None]
    pointers = torch.cat([2 * places / distances.maximum(slowing)[..., None], 5 * (blocks[..., :2] - centre)], dim=2)
    return torch.stack(of_nodes, dim=2), torch.cat(of_mission, dim=1), pointers, end / direct.maximum(slowing)
