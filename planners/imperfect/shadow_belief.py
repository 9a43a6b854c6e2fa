"""A belief about the shadows, for a UAV with no map. Units as in `uavenv.physics.world`.

Along each azimuth from a node, links are clear above some elevation: its *horizon*. The city's statistics give the
chance F that a link is clear, so F at the horizon is uniform between 0 and 1. A clear link shows that it lies below
that link's F, and a blocked one that it lies above. Neighbouring azimuths are likely to meet the same building.
"""

import math

import numpy as np

from uavenv import Scenario
from uavenv.physics.shadow_evidence import chance_of_sight
from uavenv.physics.shadows import bearing
from uavenv.physics.world import Radio, gains_in
from uavenv.support.compiling import inline, kernel
from uavenv.worlds.geometry import building_walls

_AZIMUTHS, _STEPS = 72, 48
_SAME_BUILDING = 4.0  # azimuths, over which the chance that evidence still holds falls by e


class Horizons:
    """Stands in for a `Radio` in planning: `gains` are the expected ones."""

    def __init__(self, scenario: Scenario, open_sky: Radio, low: float, high: float) -> None:
        self._radio, self.nodes, self.shadows = open_sky, open_sky.nodes, open_sky.shadows
        self._loss, floor = 10 ** (-scenario.blockage_loss_db / 10), float(open_sky.nodes[:, 2].mean())
        # The statistics: walls entered for each metre of a link (by Cauchy's formula), and their heights.
        walls = building_walls(scenario.buildings, scenario.end_m)
        lengths = np.hypot(*(walls[:, 2:4] - walls[:, :2]).T)
        area = np.ptp(walls[:, :2], axis=0).prod()
        built = 0.5 * (walls[:, 0] * walls[:, 3] - walls[:, 1] * walls[:, 2]).sum()
        per_metre = lengths.sum() / (math.pi * max(area - built, 0.2 * area))
        heights = np.linspace(low, high, _STEPS) - floor
        below = np.minimum((walls[:: 1 + len(walls) // 2000, 4] - floor).clip(0) / heights[:, None], 1.0).mean(axis=1)
        self._prior = np.array([low, max(high - low, 1e-9), *(per_metre * below)])
        # For each azimuth: the highest F found blocked, the lowest found clear, and how far each is trusted.
        self._belief = np.tile([0.0, 1.0, 0.0, 0.0], (len(self.nodes), _AZIMUTHS, 1))
        self.strength = np.ones(len(self.nodes))

    def observe(self, point: np.ndarray, hidden: np.ndarray) -> None:
        _observe(self.nodes, self._prior, self._belief, point, hidden)

    def chances(self, points: np.ndarray) -> np.ndarray:
        """(K, P) that each link is clear."""
        return _chances(self.nodes, self._prior, self._belief, points)

    def gains(self, points: np.ndarray, draws: np.ndarray | None = None) -> np.ndarray:
        """With `draws`, uniform from 0 to 1, a sample of them."""
        clear = self.chances(points)
        clear = clear if draws is None else clear > draws
        return gains_in(self._radio, points) * (self._loss + (1 - self._loss) * clear) * self.strength[:, None]


@inline
def _link(nodes: np.ndarray, prior: np.ndarray, k: int, x: float, y: float, z: float) -> tuple[int, float]:
    """Its azimuth, and F. Walls come at random, and one blocks the link if the link has not yet risen above it."""
    dx, dy = x - nodes[k, 0], y - nodes[k, 1]
    step = int(min(max((z - prior[0]) / prior[1], 0.0), 1.0) * (_STEPS - 1) + 0.5)
    return int(bearing(dx, dy) * (_AZIMUTHS / 4)), math.exp(-math.sqrt(dx * dx + dy * dy) * prior[2 + step])


@kernel
def _observe(nodes: np.ndarray, prior: np.ndarray, belief: np.ndarray, point: np.ndarray, hidden: np.ndarray) -> None:
    for k in range(len(nodes)):
        azimuth, chance = _link(nodes, prior, k, point[0], point[1], point[2])
        side = 0 if hidden[k] else 1
        for turn in range(-12, 13):
            own, trust = belief[k, (azimuth + turn) % _AZIMUTHS], math.exp(-abs(turn) / _SAME_BUILDING)
            # Keep whichever evidence says more: trust times how much of the range it rules out.
            if trust * abs(chance - side) > own[2 + side] * abs(own[side] - side):
                own[side], own[2 + side] = chance, trust
            if turn == 0 and (own[1] <= chance if hidden[k] else own[0] >= chance):  # contradicted: the new one stands
                own[1 - side], own[3 - side], own[side], own[2 + side] = 1 - side, 0.0, chance, 1.0


@kernel
def _chances(nodes: np.ndarray, prior: np.ndarray, belief: np.ndarray, points: np.ndarray) -> np.ndarray:
    chances = np.empty((len(nodes), len(points)))
    for k in range(len(nodes)):
        for p in range(len(points)):
            azimuth, chance = _link(nodes, prior, k, points[p, 0], points[p, 1], points[p, 2])
            chances[k, p] = chance_of_sight(chance, belief[k, azimuth])
    return chances
