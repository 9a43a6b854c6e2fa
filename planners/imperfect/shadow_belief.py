"""A belief about the shadows, for a replanner with no map. Units as in `uavenv.physics.world`.

The replanner knows the city's statistics: how much wall there is, and how high. They give each link a prior chance of
being clear. The links seen in flight then bound the horizon along each azimuth from each node, as
`uavenv.physics.shadow_evidence` describes. The prior never changes, so each link is added to the evidence just once.
"""

import math

import numpy as np

from uavenv import Scenario
from uavenv.physics.shadow_evidence import (
    BLOCKED_TRUST,
    CLEAR_TRUST,
    HIGHEST_BLOCKED,
    LOWEST_CLEAR,
    NO_EVIDENCE,
    add_evidence,
    chance_of_sight,
)
from uavenv.physics.shadows import bearing
from uavenv.physics.world import Radio, gains_in
from uavenv.support.compiling import inline, kernel
from uavenv.worlds.geometry import building_walls

_AZIMUTHS = 72  # More would resolve narrower buildings, but a flight would leave more of them unseen.
_PER_BEARING = _AZIMUTHS / 4  # `bearing` rises by 4 in one turn
_SAME_BUILDING = 4.0  # azimuths, over which the chance that evidence still holds falls by e
_SPREAD = 12  # azimuths to each side. Beyond them the trust would be under 4%.

# The statistics are one array: the lowest altitude, the range of altitudes, and then a table of the blocking walls for
# each metre of a link, at so many evenly spaced altitudes. A link uses the nearest, so more are more exact.
_LOWEST, _ALTITUDE_RANGE, _BLOCKING_RATES = range(3)
_ALTITUDES = 48
_MOST_WALLS = 2000  # About this many are sampled for their heights, which limits the work on a large map.
_LEAST_OPEN_GROUND = 0.2  # of the map's area. It keeps the rate finite where buildings fill their bounding box.


class Horizons:
    """The expected gains, given the links seen so far. It stands in for a `Radio` in planning.

    `open_sky` is the radio without shadows, and `low` and `high` are the UAV's limits of altitude. Points are (P, 3).
    """

    def __init__(self, scenario: Scenario, open_sky: Radio, low: float, high: float) -> None:
        self._radio = open_sky
        self.nodes, self.law, self.shadows = open_sky.nodes, open_sky.law, open_sky.shadows
        self._loss = 10 ** (-scenario.blockage_loss_db / 10)  # the factor by which a shadow cuts a gain
        self._prior = _city_statistics(scenario, float(open_sky.nodes[:, 2].mean()), low, high)
        self._belief = np.tile(NO_EVIDENCE, (len(self.nodes), _AZIMUTHS, 1))  # the evidence, by node and azimuth
        self.strength = np.ones(len(self.nodes))  # a factor on each node's gains, for the energy that it has left

    def observe(self, point: np.ndarray, hidden: np.ndarray) -> None:
        """Record which nodes are `hidden` (K,) from the UAV at `point` (3,), and which are in sight."""
        _observe(self.nodes, self._prior, self._belief, point, hidden)

    def chances(self, points: np.ndarray) -> np.ndarray:
        """Return the chance (K, P) that each link is clear."""
        return _chances(self.nodes, self._prior, self._belief, points)

    def gains(self, points: np.ndarray, draws: np.ndarray | None = None) -> np.ndarray:
        """Return the expected gains (K, P); or, with `draws` (K, P) uniform from 0 to 1, a sample of the gains."""
        chances = self.chances(points)
        clear = chances if draws is None else chances > draws
        return gains_in(self._radio, points) * self._shading(clear) * self.strength[:, None]

    def _shading(self, clear: np.ndarray) -> np.ndarray:
        """Return the factor on the gain of links that have these chances of being clear."""
        return self._loss + (1 - self._loss) * clear


class WaryHorizons(Horizons):
    """The same belief, for a link that sends alone: its expected rate goes with the mean of its gain in dB.

    A shadow lasts for many slots, and so does not average out. The chance of sight is therefore raised to `doubt`.
    """

    def __init__(self, scenario: Scenario, open_sky: Radio, low: float, high: float, doubt: float) -> None:
        super().__init__(scenario, open_sky, low, high)
        self._doubt = doubt

    def _shading(self, clear: np.ndarray) -> np.ndarray:
        return self._loss ** (1 - clear**self._doubt)


def _city_statistics(scenario: Scenario, node_height: float, low: float, high: float) -> np.ndarray:
    """Return the array of statistics, for links that rise from `node_height` to altitudes from `low` to `high`."""
    walls = building_walls(scenario.buildings, scenario.end_m)
    starts, ends, roofs = walls[:, :2], walls[:, 2:4], walls[:, 4]
    # By Cauchy's formula, a random line enters perimeter / π walls for each unit of open area.
    perimeter = np.hypot(*(ends - starts).T).sum()
    area = np.ptp(starts, axis=0).prod()
    built_area = 0.5 * (starts[:, 0] * ends[:, 1] - starts[:, 1] * ends[:, 0]).sum()  # the shoelace formula
    walls_per_metre = perimeter / (math.pi * max(area - built_area, _LEAST_OPEN_GROUND * area))
    # A wall blocks a link only on the part of it that is still below the roof.
    link_rises = np.linspace(low, high, _ALTITUDES) - node_height
    roof_rises = (roofs[:: 1 + len(walls) // _MOST_WALLS] - node_height).clip(0)
    part_below = np.minimum(roof_rises / link_rises[:, None], 1.0).mean(axis=1)
    return np.array([low, max(high - low, 1e-9), *(walls_per_metre * part_below)])


@inline
def _link(nodes: np.ndarray, statistics: np.ndarray, k: int, x: float, y: float, z: float) -> tuple[int, float]:
    """Return the azimuth of node k's link to a point, and its prior: that none of the randomly met walls blocks it."""
    dx, dy = x - nodes[k, 0], y - nodes[k, 1]
    part_of_range = min(max((z - statistics[_LOWEST]) / statistics[_ALTITUDE_RANGE], 0.0), 1.0)
    blocking_rate = statistics[_BLOCKING_RATES + int(part_of_range * (_ALTITUDES - 1) + 0.5)]
    return int(bearing(dx, dy) * _PER_BEARING), math.exp(-math.sqrt(dx * dx + dy * dy) * blocking_rate)


@kernel
def _observe(
    nodes: np.ndarray, statistics: np.ndarray, evidence: np.ndarray, point: np.ndarray, hidden: np.ndarray
) -> None:
    """Offer each node's link to `point` as a bound, to its own azimuth and with less trust to those nearby."""
    for k in range(len(nodes)):
        azimuth, prior = _link(nodes, statistics, k, point[0], point[1], point[2])
        for turn in range(-_SPREAD, _SPREAD + 1):
            trust = math.exp(-abs(turn) / _SAME_BUILDING)
            add_evidence(evidence[k, (azimuth + turn) % _AZIMUTHS], not hidden[k], prior, trust)
        _overrule(evidence[k, azimuth], not hidden[k], prior)


@inline
def _overrule(evidence: np.ndarray, is_clear: bool, prior: float) -> None:
    """If a new link contradicts the opposite bound of its own azimuth, forget that bound and trust the link fully."""
    if is_clear and evidence[HIGHEST_BLOCKED] >= prior:
        evidence[HIGHEST_BLOCKED], evidence[BLOCKED_TRUST] = 0.0, 0.0
        evidence[LOWEST_CLEAR], evidence[CLEAR_TRUST] = prior, 1.0
    elif not is_clear and evidence[LOWEST_CLEAR] <= prior:
        evidence[LOWEST_CLEAR], evidence[CLEAR_TRUST] = 1.0, 0.0
        evidence[HIGHEST_BLOCKED], evidence[BLOCKED_TRUST] = prior, 1.0


@kernel
def _chances(nodes: np.ndarray, statistics: np.ndarray, evidence: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return the chance (K, P) that each link is clear, by the evidence of the azimuth in which it lies."""
    chances = np.empty((len(nodes), len(points)))
    for k in range(len(nodes)):
        for p in range(len(points)):
            azimuth, prior = _link(nodes, statistics, k, points[p, 0], points[p, 1], points[p, 2])
            chances[k, p] = chance_of_sight(prior, evidence[k, azimuth])
    return chances
