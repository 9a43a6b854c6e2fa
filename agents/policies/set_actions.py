"""From the outputs of `SetNetwork` to a distribution over the environment's actions."""

import math
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn.functional import pad

from uavenv.physics.impairments import PHASE_MARGIN
from uavenv.simulation import observation as o
from uavenv.simulation import observation_3d as o3
from uavenv.simulation.stepping import controls
from uavenv.simulation.stepping.separate_data import WEIGHT_RANGE

from .set_inputs import Layout
from .set_network import Outputs
from .set_places import Places

# What is explored, each with a deviation of its own. All nodes share the last.
POINT, ALTITUDE, SPEED, LEVEL, MARGIN, WEIGHT = range(6)
FIRST_NOISE = (
    0.2,  # altitudes: well inside a peak of the SNR
    0.4,  # of half the range of altitudes
    0.2,  # of top speed
    0.15,  # of ln of all the weights
    0.25,  # of the usual margin
    0.24,  # of ln of one node's weight
)
"""The deviations before training. More would show each choice's effect sooner, and would waste more energy."""
_OUTPUT_SCALES = (1.0, 0.5, 0.5, 0.5)  # an output of 1, in those units, for the altitude, speed, level and margin
_PAST_THE_BOUNDS = 1.2  # of the bounds: how far a mean may go, so that its noise still reaches inside them
_LOG_SQRT_2PI = 0.5 * math.log(2 * math.pi)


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
    layout: Layout, control: int, observations: Tensor, tails: Tensor, places: Places, outputs: Outputs, noise: Tensor
) -> Actions:
    """Return the distribution over actions. `noise` holds the deviations, in the order and units of `FIRST_NOISE`."""
    nodes = outputs.log_weights.shape[1]
    present = places.present[:, -nodes:]
    waypoint = control == controls.WAYPOINT
    entries = _entries(layout, waypoint, tails, places, outputs, noise)
    padding = (0, layout.format.nodes_in(observations.shape[1]) - nodes)

    # An action's point is measured from the centre of the nodes, in a multiple of the observation's unit of length.
    centre = present[:, None] @ places.positions[:, -nodes:] / present.sum(dim=1)[:, None, None]
    per_altitude = observations[:, o.ALTITUDE, None] / (controls.POINT_UNIT if waypoint else controls.POINT_RANGE)
    return Actions(
        log_chances=outputs.log_chances,
        points=(outputs.waypoints - centre) * per_altitude[..., None],
        point_deviation=noise[POINT] * per_altitude,
        means=pad(torch.cat([entry.mean for entry in entries], dim=1), padding),
        deviations=pad(torch.cat([entry.deviation for entry in entries], dim=1), padding, value=1.0),
        matters=pad(torch.cat([entry.matters for entry in entries], dim=1), padding),
    )


class _Entry(NamedTuple):
    """One or more neighbouring entries of B actions, each (B, columns) and in the action's units."""

    mean: Tensor
    deviation: Tensor
    matters: Tensor


def _entries(
    layout: Layout, waypoint: bool, tails: Tensor, places: Places, outputs: Outputs, noise: Tensor
) -> list[_Entry]:
    """Return the entries that follow the point under this control, in their order."""
    bound = controls.WAYPOINT_LIMIT if waypoint else 1.0
    limit = _PAST_THE_BOUNDS * bound
    chosen = torch.cat([outputs.flight, outputs.spending], dim=1) * noise.new_tensor(_OUTPUT_SCALES)
    altitude, speed, level, margin = chosen.split(1, dim=1)
    always, present = torch.ones_like(level), places.present[:, -outputs.log_weights.shape[1] :]
    can_climb = (tails[:, o3.HIGH, None] > tails[:, o3.LOW, None]).float()
    has_battery = (tails[:, o3.LOITER_COST, None] > 0).float()  # without one, top speed is always best
    has_phase_error = (tails[:, o3.PHASE_ERROR, None] > 0).float()

    def entry(value: Tensor, explored: int, unit: float | Tensor, matters: Tensor, usual: float = 0.0) -> _Entry:
        """Return the entry for a `value`, where an entry of 1 stands for `unit`. It is `usual` for a value of 0."""
        mean = (usual + matters * value / unit).clamp(-limit, limit)
        return _Entry(mean, (noise[explored] / unit).expand_as(mean), matters)

    vertical = entry(altitude, ALTITUDE, controls.ALTITUDE_UNIT if waypoint else 1.0, can_climb)
    if layout.takes_turns:
        others = [entry(outputs.log_weights, WEIGHT, WEIGHT_RANGE / bound, present)]
    elif waypoint:
        others = [
            _Entry(controls.WAYPOINT_LIMIT * always, always, 0 * always),  # full steadiness: the network sets the pace
            entry(speed, SPEED, controls.SPEED_UNIT, has_battery),
            entry(level, LEVEL, controls.LEVEL_UNIT, always),
            entry(margin, MARGIN, controls.MARGIN_UNIT, has_phase_error),
            entry(outputs.log_weights, WEIGHT, controls.WEIGHT_UNIT, present),
        ]
    else:
        # Price control takes weights relative to even spending, and its margin runs from none at −1.
        scale = torch.where(tails[:, o3.BLOCKAGE, None] > 0, controls.AMONG_BUILDINGS, 1.0)
        margin_unit = 0.5 * controls.MARGIN_RANGE / PHASE_MARGIN
        others = [
            entry(level, LEVEL, controls.LEVEL_RANGE * scale, always),
            entry(margin, MARGIN, margin_unit, has_phase_error, usual=1 / margin_unit - 1),
            entry(outputs.log_weights - places.log_even, WEIGHT, controls.PRICE_RANGE * scale, present),
        ]
    return [vertical, *others] if layout.format.axes == 3 else others
