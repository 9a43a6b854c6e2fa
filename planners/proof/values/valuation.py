"""What a lattice point can be worth. A `Valuation` is all that the search knows of a world; here is the paper's."""

import math
from typing import NamedTuple, Protocol, cast

import numpy as np

from uavenv.physics.goals import MeanReward
from uavenv.physics.laws.power_law import PowerLaw
from uavenv.physics.prices import ProvableGoal
from uavenv.physics.radio import Mission, gains_at
from uavenv.physics.rewards import Reward
from uavenv.support.compiling import kernel
from uavenv.support.vector_math import exp

from ..lattice.altitudes import Altitudes
from ..lattice.grid import Frame, Lattice, Resolution

WIDER = 1.0 + 1e-9  # multiplies a value: far more than the error of the floating-point arithmetic
UNDERFLOW = 1e-14  # added to a value: φ is computed to no better than this
LONGER = 1 + 1e-7  # multiplies a reach: covers the slack that `Plan` allows a step
_FINE = 1.0  # spacing × exponent, beyond which the allowance for curvature is sure to cost more than it saves
_MOST_LANDMARKS = 64  # more give a wider choice of splits, and make the choice slower
_CORNER_SLACK = 1e-6  # relative: where two circles nearly touch, their crossing is found only this exactly

# Estimates for `cost`, on which the search plans its memory and counts its work.
_BYTES_PER_POINT = 24.0
_WORK_PER_GAIN = 20.0


class Valuation(Protocol):
    """A world's geometry, and ceilings on what the points of a lattice are worth in it."""

    @property
    def goal(self) -> ProvableGoal:
        """Whose `ceilings` the values are. The search chooses prices by its smooth dual."""

    frame: Frame
    altitudes: Altitudes
    """What is known of the altitudes of all paths."""
    rotation: np.ndarray
    """(2, 2): multiplies a point, in altitudes from the start, into the frame."""

    def cost(self, lattice: Lattice) -> tuple[float, float]:
        """Return the bytes and the work that `values` would take."""

    def values(self, lattice: Lattice, prices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return grids (S, rows, columns) of φ, raised to cover a path's rounding, and each step's grid."""

    def gains(self, path: np.ndarray, slots: np.ndarray, lattice: Lattice, prices: np.ndarray) -> np.ndarray:
        """Return about the gains (K, P) that `values` gives these points in those slots. No proof rests on them."""

    def end_values(self, prices: np.ndarray) -> np.ndarray:
        """Return the lowest and the highest that φ can be in the last slot, as (2,)."""

    def can_average(self, spacing: float) -> bool:
        """Say whether a `Resolution` of this spacing may be `on_average`."""

    def open_steps(self, lattice: Lattice) -> np.ndarray | None:
        """Return the first and the last step (2, rows, columns) that the obstacles let use each point, if any do."""

    def layer_values(self, path: np.ndarray, resolution: Resolution, prices: np.ndarray) -> np.ndarray:
        """Return what these points are worth in each layer, as (L, P). No proof rests on this."""


class Allowance(NamedTuple):
    """How a lattice point's value is raised to cover the real points that are rounded to it."""

    factor: float  # multiplies G
    nearer: float  # each node is moved toward the point by this, along each axis


def rotation_onto_x_axis(end: np.ndarray) -> np.ndarray:
    """Return the matrix that turns `end` onto the x axis, along which a lattice overstates no step."""
    angle = math.atan2(end[1], end[0])
    return np.array([[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]])


def landmarks(nodes: np.ndarray) -> np.ndarray:
    """Return the nodes (K, 2) by whose distance paths may be told apart: all of them, or an even sample of many."""
    return nodes[:: math.ceil(len(nodes) / _MOST_LANDMARKS)]


class LevelValuation:
    """The `Valuation` of the paper's world.

    Moving a path into the hull of the nodes and both ends shortens every step and every distance to a node. So the
    frame need hold no more than that hull.
    """

    def __init__(self, mission: Mission, goal: MeanReward) -> None:
        self.goal = goal
        self.rotation = rotation_onto_x_axis(mission.end)
        x, y = (mission.nodes @ self.rotation).T.copy()
        end = np.array([math.hypot(*mission.end), 0.0])
        self._mission = mission._replace(x=x, y=y, end=end)
        self._law = cast(PowerLaw, mission.law)
        reach = mission.reach * LONGER
        farthest = reach * np.arange(mission.slots + 1)
        self.frame = Frame(self._mission.places, end, reach, mission.slots, farthest, landmarks(self._mission.nodes))
        self.altitudes = Altitudes()
        self._end_gains = gains_at(self._mission, np.array([end, end]))

    def cost(self, lattice: Lattice) -> tuple[float, float]:
        used_points = int(np.diff(lattice.extent).sum())
        return _BYTES_PER_POINT * lattice.rows * lattice.columns, _WORK_PER_GAIN * used_points * len(self._mission.x)

    def values(self, lattice: Lattice, prices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        grid = _raised_values(self._mission, lattice, self.goal.reward, prices, *self._allowance(lattice.resolution))
        return grid[None], np.zeros(lattice.steps + 1, np.int64)  # every step has the same

    def gains(self, path: np.ndarray, slots: np.ndarray, lattice: Lattice, prices: np.ndarray) -> np.ndarray:
        allowance = self._allowance(lattice.resolution)
        offsets = (np.abs(self._mission.nodes[:, None] - path) - allowance.nearer).clip(0)
        return allowance.factor * self._gains_at((offsets**2).sum(axis=2))

    def end_values(self, prices: np.ndarray) -> np.ndarray:
        return self.goal.ceilings(self._end_gains, prices)

    def can_average(self, spacing: float) -> bool:
        return spacing * self._law.exponent < _FINE

    def open_steps(self, lattice: Lattice) -> None:
        """There are no obstacles."""

    def layer_values(self, path: np.ndarray, resolution: Resolution, prices: np.ndarray) -> np.ndarray:
        return self.goal.ceilings(gains_at(self._mission, path), prices)[None]

    def closest_gains(self) -> np.ndarray:
        """Return each node's gain (K, N) at its own nearest point that the UAV can be at in each slot."""
        return self._gains_at(distances_to_reach(self._mission.nodes, self.frame) ** 2)

    def _allowance(self, resolution: Resolution) -> Allowance:
        """Allow for the curvature of 1/G, or else take each node's least distance from the cell."""
        spacing = resolution.spacing
        if resolution.on_average:
            return Allowance(WIDER + self._law.rounding_loss(spacing), 0.0)
        return Allowance(WIDER, spacing / 2)

    def _gains_at(self, squared_distances: np.ndarray) -> np.ndarray:
        """Return each node's gains at these squared horizontal distances (K, P) from it."""
        return self._mission.strength[:, None] * (1 + squared_distances) ** (-self._law.exponent / 2)


def distances_to_reach(points: np.ndarray, frame: Frame) -> np.ndarray:
    """Return at most the distance (P, N) from each point to where the UAV can be in each slot.

    That region is a lens: the part that a disc about the start and a disc about the end have in common. Its nearest
    point is the nearest point of one disc, if that lies in the other. If neither does, it is a corner of the lens.
    """
    x, y = points[:, :1], np.abs(points[:, 1:])
    apart = frame.end[0]
    start_radius, end_radius = frame.farthest[1:], frame.farthest[-2::-1]
    from_start, from_end = np.hypot(x, y).clip(1e-300), np.hypot(x - apart, y).clip(1e-300)
    to_farther_disc = np.maximum(from_start - start_radius, from_end - end_radius).clip(0)

    shrink = np.minimum(start_radius / from_start, 1)
    on_start_disc = np.hypot(x * shrink - apart, y * shrink) <= end_radius * LONGER
    shrink = np.minimum(end_radius / from_end, 1)
    on_end_disc = np.hypot(apart + (x - apart) * shrink, y * shrink) <= start_radius * LONGER
    nested = np.abs(start_radius - end_radius) >= apart  # one disc holds the other, so there is no corner

    corner_x = ((start_radius - end_radius) * (start_radius + end_radius) + apart**2) / max(2 * apart, 1e-300)
    corner_x = np.clip(corner_x, -start_radius, start_radius)
    corner_y = np.sqrt(start_radius**2 - corner_x**2)
    to_corner = np.hypot(x - corner_x, y - corner_y) - _CORNER_SLACK * start_radius
    return np.where(on_start_disc | on_end_disc | nested, to_farther_disc, np.maximum(to_farther_disc, to_corner))


@kernel
def _raised_values(
    mission: Mission, lattice: Lattice, reward: Reward, prices: np.ndarray, factor: float, nearer: float
) -> np.ndarray:
    """Return φ at every point in the lattice's extent, raised by the `Allowance` of `factor` and `nearer`."""
    law, spacing = mission.law, lattice.resolution.spacing
    values = np.zeros((len(lattice.extent), lattice.columns))
    for r in range(len(values)):
        first = lattice.extent[r, 0]
        row = values[r, first : lattice.extent[r, 1]]  # holds G, and then φ
        for k in range(len(prices)):
            dy = max(abs(lattice.origin[1] + r * spacing - mission.y[k]) - nearer, 0.0)
            first_dx = lattice.origin[0] + first * spacing - mission.x[k]
            weight = mission.strength[k] / prices[k]
            for c in range(len(row)):
                dx = max(abs(first_dx + c * spacing) - nearer, 0.0)
                row[c] += weight * exp(law.log_ceiling(dx * dx + dy * dy, 1.0, 1.0))
        for c in range(len(row)):
            row[c] = reward.ceiling(factor * row[c])
    return values
