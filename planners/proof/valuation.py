"""What a lattice point can be worth. `Ground` is all that the search knows of a world; here is the paper's."""

import math
from typing import Protocol, cast

import numpy as np

from uavenv.physics.laws.power_law import PowerLaw
from uavenv.physics.radio import Mission, gains_at
from uavenv.support.compiling import inline, kernel
from uavenv.support.vector_math import exp, log

from .lattice import Frame, Lattice

WIDER = 1.0 + 1e-9  # far more than the error of the floating-point arithmetic
LONGER = 1 + 1e-7  # covers the slack that `Plan` allows a step
_FINE = 0.5  # spacing × exponent, beyond which the allowance for curvature costs more than it saves


class Ground(Protocol):
    frame: Frame
    turn: np.ndarray
    """(2, 2): multiplies a point, in altitudes from the start, into the frame."""
    at_end: np.ndarray
    """(K, 2): at most and at least each node's gain in the last slot."""

    def cost(self, lattice: Lattice) -> tuple[float, float]:
        """The bytes and the work that `values` would take."""

    def values(
        self, lattice: Lattice, stride: int, prices: np.ndarray, threshold: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Sheets (S, rows, columns) of φ, raised to cover rounding a path to the lattice; and each step's sheet."""

    def gains(self, path: np.ndarray, slots: np.ndarray, spacing: float, prices: np.ndarray) -> np.ndarray:
        """(K, P): about the gains that `values` takes these points to have in those slots. No proof rests on them."""


def turning(end: np.ndarray) -> np.ndarray:
    """Multiplies points so that `end` lies on the x axis, along which a lattice overstates no step."""
    angle = math.atan2(end[1], end[0])
    return np.array([[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]])


@inline
def slot_value(worth: float, threshold: float) -> float:
    """φ(G): in nats for rate (`threshold` 0), or in served slots."""
    if threshold > 0.0:
        return max(1.0 - threshold / worth, 0.0)
    cost = min(1.0 / worth, 1.0)
    return cost - 1.0 - log(cost)


class LevelGround:
    """Moving a path into the hull of the nodes and both ends shortens every step and every distance to a node."""

    def __init__(self, mission: Mission) -> None:
        self.turn, reach = turning(mission.end), mission.reach * LONGER
        x, y = (mission.nodes @ self.turn).T.copy()
        self._mission = mission = mission._replace(x=x, y=y, end=np.array([math.hypot(*mission.end), 0.0]))
        self.frame = Frame(mission.places, mission.end, reach, mission.slots, reach * np.arange(mission.slots + 1))
        self.at_end = gains_at(mission, np.array([mission.end, mission.end]))

    def _allowance(self, spacing: float) -> tuple[float, float]:
        """A fine lattice allows for the curvature of 1/G. A coarse one puts each node at its nearest to the cell."""
        law = cast(PowerLaw, self._mission.law)
        return (WIDER + law.rounding_loss(spacing), 0.0) if spacing * law.exponent < _FINE else (WIDER, spacing / 2)

    def cost(self, lattice: Lattice) -> tuple[float, float]:
        points = int(np.diff(lattice.extent).sum())
        return 24.0 * len(lattice.extent) * lattice.columns, 20.0 * points * len(self._mission.x)

    def values(
        self, lattice: Lattice, stride: int, prices: np.ndarray, threshold: float
    ) -> tuple[np.ndarray, np.ndarray]:
        sheet = _raised_values(self._mission, lattice, prices, threshold, *self._allowance(lattice.spacing))
        return sheet[None], np.zeros(len(lattice.spans), np.int64)

    def gains(self, path: np.ndarray, slots: np.ndarray, spacing: float, prices: np.ndarray) -> np.ndarray:
        mission, (raised, nearer) = self._mission, self._allowance(spacing)
        offsets = (np.abs(mission.nodes[:, None] - path) - nearer).clip(0)
        return raised * self._at((offsets**2).sum(axis=2))

    def closest_gains(self) -> np.ndarray:
        """(K, N): each node's gain at its own nearest point in reach of both ends."""
        nodes, frame = self._mission.nodes, self.frame
        return self._at(distances_to_reach(nodes, frame) ** 2)

    def _at(self, squared: np.ndarray) -> np.ndarray:
        exponent = cast(PowerLaw, self._mission.law).exponent
        return self._mission.strength[:, None] * (1 + squared) ** (-exponent / 2)


def distances_to_reach(points: np.ndarray, frame: Frame) -> np.ndarray:
    """(P, N): at most the distance from each point to the lens in which each slot must lie."""
    x, y, apart = points[:, :1], np.abs(points[:, 1:]), frame.end[0]
    gone, left = frame.farthest[1:], frame.farthest[-2::-1]
    from_start, from_end = np.hypot(x, y).clip(1e-300), np.hypot(x - apart, y).clip(1e-300)
    # The nearest point is on one circle, if that is within the other; and if neither is, where the two meet.
    on_first = (
        np.hypot(x * np.minimum(gone / from_start, 1) - apart, y * np.minimum(gone / from_start, 1)) <= left * LONGER
    )
    on_second = (
        np.hypot(apart + (x - apart) * np.minimum(left / from_end, 1), y * np.minimum(left / from_end, 1))
        <= gone * LONGER
    )
    along = np.clip(((gone - left) * (gone + left) + apart**2) / max(2 * apart, 1e-300), -gone, gone)
    to_corner = np.hypot(x - along, y - np.sqrt(gone**2 - along**2)) - 1e-6 * gone
    plain = np.maximum(from_start - gone, from_end - left).clip(0)
    return np.where(on_first | on_second | (np.abs(gone - left) >= apart), plain, np.maximum(plain, to_corner))


@kernel
def _raised_values(
    mission: Mission, lattice: Lattice, prices: np.ndarray, threshold: float, raised: float, nearer: float
) -> np.ndarray:
    """φ of `raised` times G, with each node `nearer` along each axis."""
    law, spacing = mission.law, lattice.spacing
    values = np.zeros((len(lattice.extent), lattice.columns))
    for r in range(len(values)):
        first = lattice.extent[r, 0]
        row = values[r, first : lattice.extent[r, 1]]
        for k in range(len(prices)):
            dy = max(abs(lattice.origin[1] + r * spacing - mission.y[k]) - nearer, 0.0)
            left, weight = lattice.origin[0] + first * spacing - mission.x[k], mission.strength[k] / prices[k]
            for c in range(len(row)):
                dx = max(abs(left + c * spacing) - nearer, 0.0)
                row[c] += weight * exp(law.log_ceiling(dx * dx + dy * dy, 1.0, 1.0))
        for c in range(len(row)):
            row[c] = slot_value(raised * row[c], threshold)
    return values
