"""From the outputs of `SetNetwork` to a distribution over the environment's actions."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import torch
from gymnasium import spaces
from torch import Tensor
from torch.nn.functional import pad

from uavenv.physics.impairments import PHASE_MARGIN
from uavenv.simulation import controls
from uavenv.simulation import observation as o
from uavenv.simulation import observation_3d as o3

from .formats import FORMATS, Format
from .set_network import Outputs
from .set_places import Places

# What is explored, each with a deviation of its own. All nodes share the last.
POINT, ALTITUDE, SPEED, LEVEL, MARGIN, WEIGHT = range(6)
FIRST_NOISE = (0.2, 0.4, 0.2, 0.15, 0.25, 0.24)
"""The deviations before training: in altitudes, in half the range of altitudes, as shares, and in logarithms."""
_OUTPUT_SCALES = (1.0, 0.5, 0.5, 0.5)  # from the network's outputs to the altitude, speed, level and margin
_PAST_THE_BOUNDS = 1.2  # of the bounds: how far a node's entry may go, so that noise still reaches inside them
_LOG_SQRT_2PI = 0.5 * math.log(2 * math.pi)


@dataclass(frozen=True)
class Layout:
    """Which environment and which control a pair of spaces belongs to."""

    format: Format
    waypoint: bool
    """Whether the control is `"waypoint"`. If not, it is `"prices"`."""


def layout_of(observation_space: spaces.Space, action_space: spaces.Space) -> Layout:
    """Return the layout that has spaces of these sizes. No two have the same."""
    if isinstance(observation_space, spaces.Box) and len(observation_space.shape) == 1:
        size = observation_space.shape[0]
        for format in FORMATS:
            nodes = format.nodes_in(size)
            if nodes < 1 or format.observation_space(nodes) != observation_space:
                continue
            for control in (controls.WAYPOINT, controls.PRICES):
                if controls.action_space(control, format.axes, nodes) == action_space:
                    return Layout(format, control == controls.WAYPOINT)
    raise ValueError(
        'SetPolicy needs an environment made with control="waypoint" or "prices", and no wrapper that changes its '
        "observations or actions"
    )


class Actions(NamedTuple):
    """A distribution over B actions, in the environment's units.

    The point is drawn from a mixture, with one narrow normal distribution for each place. So exploring can try a far
    cluster of nodes, and still hover precisely. The other E entries are independent and normal.
    """

    log_chances: Tensor  # (B, P)
    points: Tensor  # (B, P, 2)
    point_deviation: Tensor  # (B, 1)
    means: Tensor  # (B, E)
    deviations: Tensor  # (B, E)
    matters: Tensor  # (B, E): 0 for padding and for what this world ignores, whose noise would only blur the gradient

    def mode(self) -> Tensor:
        """Return the actions without noise, which fly to the likeliest place."""
        return torch.cat([self._point_of(self.log_chances.argmax(dim=1)), self.means], dim=1)

    def sample(self) -> Tensor:
        """Draw one action for each observation."""
        point = self._point_of(torch.multinomial(self.log_chances.exp(), 1)[:, 0])
        point = point + self.point_deviation * torch.randn_like(point)
        return torch.cat([point, self.means + self.matters * self.deviations * torch.randn_like(self.means)], dim=1)

    def log_prob(self, actions: Tensor) -> Tensor:
        """Return ln of the density (B,) of these actions, over the entries that matter."""
        misses = (actions[:, None, :2] - self.points).square().sum(dim=2) / self.point_deviation.square()
        of_point = torch.logsumexp(self.log_chances - 0.5 * misses, dim=1)
        of_point = of_point - 2 * (self.point_deviation[:, 0].log() + _LOG_SQRT_2PI)
        errors = (actions[:, 2:] - self.means) / self.deviations
        return of_point - (self.matters * (0.5 * errors.square() + self.deviations.log() + _LOG_SQRT_2PI)).sum(dim=1)

    def entropy(self) -> Tensor:
        """Return the entropy (B,) of the choice of place alone, so that a bonus for it explores other tours."""
        return -(self.log_chances.exp() * self.log_chances).sum(dim=1)

    def _point_of(self, chosen: Tensor) -> Tensor:
        return self.points[torch.arange(len(chosen)), chosen]


def actions_of(
    layout: Layout, observations: Tensor, tails: Tensor, places: Places, outputs: Outputs, noise: Tensor
) -> Actions:
    """Return the distribution over actions. `noise` holds the deviations, in the order and units of `FIRST_NOISE`."""
    capacity, nodes = layout.format.nodes_in(observations.shape[1]), outputs.log_weights.shape[1]
    present, always = places.present[:, -nodes:], torch.ones_like(places.peak)
    can_climb, has_battery = tails[:, o3.HIGH] > tails[:, o3.LOW], tails[:, o3.LOITER_COST] > 0
    matters = torch.cat([torch.stack([can_climb, has_battery, always, tails[:, o3.PHASE_ERROR] > 0], 1), present], 1)
    settings = torch.cat([outputs.flight, outputs.spending], dim=1) * noise.new_tensor(_OUTPUT_SCALES)
    kinds = torch.arange(ALTITUDE, WEIGHT + nodes).clamp(max=WEIGHT)
    if layout.waypoint:
        point_unit, limit = controls.POINT_UNIT, controls.WAYPOINT_LIMIT
        means, units = _as_waypoint(settings, outputs.log_weights)
    else:
        point_unit, limit = controls.POINT_RANGE, 1.0
        means, units = _as_prices(settings, outputs.log_weights - places.log_even, tails[:, o3.BLOCKAGE] > 0)
    means = means.clamp(-_PAST_THE_BOUNDS * limit, _PAST_THE_BOUNDS * limit)
    means = torch.where((matters > 0) | (kinds == MARGIN), means, 0.0)  # `-v0` has phase error, and does not show it
    deviations = (noise[kinds] / units).expand_as(means)

    # Keep the columns that this control has, and pad the nodes to the size of the space.
    kept = ((kinds != ALTITUDE) | (layout.format.axes == 3)) & ((kinds != SPEED) | layout.waypoint)
    padding = (0, capacity - nodes)
    centre = present[:, None] @ places.positions[:, -nodes:] / present.sum(dim=1)[:, None, None]
    per_altitude = observations[:, o.ALTITUDE, None] / point_unit
    return Actions(
        log_chances=outputs.log_chances,
        points=(outputs.waypoints - centre) * per_altitude[..., None],
        point_deviation=noise[POINT] * per_altitude,
        means=pad(means[:, kept], padding),
        deviations=pad(deviations[:, kept], padding, value=1.0),
        matters=pad(matters[:, kept], padding),
    )


def _as_waypoint(settings: Tensor, log_weights: Tensor) -> tuple[Tensor, Tensor]:
    """Return the entries under waypoint control, and what an entry of 1 stands for."""
    units = [controls.ALTITUDE_UNIT, controls.SPEED_UNIT, controls.LEVEL_UNIT, controls.MARGIN_UNIT]
    each = settings.new_tensor(units + [controls.WEIGHT_UNIT] * log_weights.shape[1])
    return torch.cat([settings, log_weights], dim=1) / each, each


def _as_prices(settings: Tensor, log_cheapness: Tensor, shadows: Tensor) -> tuple[Tensor, Tensor]:
    """Return the same under price control, which takes each node's weight relative to its even spending."""
    scale = torch.where(shadows, controls.AMONG_BUILDINGS, 1.0)[:, None]
    one, margin_unit = torch.ones_like(scale), 0.5 * controls.MARGIN_RANGE / PHASE_MARGIN
    for_nodes = (controls.PRICE_RANGE * scale).expand_as(log_cheapness)
    units = torch.cat([one, one, controls.LEVEL_RANGE * scale, margin_unit * one, for_nodes], dim=1)
    usual = settings.new_tensor([0, 0, 0, 1 - margin_unit])  # its margin runs from none at −1
    return torch.cat([settings + usual, log_cheapness], dim=1) / units, units
