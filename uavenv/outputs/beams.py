"""Where an antenna array's beam points, on a map. The *ground* here is level with the nodes' mean height."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.contour import QuadContourSet
from scipy.special import diric

from ..model.reception import Flight
from ..scenario import Scenario
from .colours import ANY_UAV, BEAM, UAV_COLOURS
from .track import Track, aims_of, flights, receiving, stays

_ARROWS = 24  # slots, evenly spaced in time, whose beams get an arrow: more would hide the route
_LEAST_DOWNWARD = 0.4  # direction cosine. A flatter beam meets the ground far off or never, so its arrow is cut short
_MOST_FOOTPRINTS = 4  # they are large, and more would cover the map
_GRID = 120  # points along each side of the square in which a footprint is sampled: more are smoother and slower
_HALF_POWER = 0.5
_FARTHEST = 2**0.5  # of a footprint from its UAV, in lengths of the axis: one row of antennas makes an endless fan
_FOOTPRINT_OPACITY = 0.22
_ARROW_INCHES = 0.007  # the width of its shaft


def draw_beams(axes: Axes, track: Track) -> None:
    """Draw arrows from the receiver to where its beam's axis meets the ground, and footprints where it hovers."""
    heard = np.flatnonzero(track.snr > 0)
    if not len(heard):
        return
    each_uav, aims = flights(track), aims_of(track)
    sampled = np.unique(heard[np.linspace(0, len(heard) - 1, _ARROWS).round().astype(int)])
    arrows = np.array([_arrow(each_uav[track.receivers[slot]], slot + 1, aims[slot]) for slot in sampled])
    in_metres: dict[str, Any] = {"angles": "xy", "scale_units": "xy", "scale": 1}
    shape: dict[str, Any] = {"units": "inches", "width": _ARROW_INCHES, "headwidth": 5, "headlength": 7, "minlength": 0}
    axes.quiver(*arrows.T, color="black", zorder=3.2, **in_metres, **shape)
    axes.plot([], [], color="black", linewidth=0.6, marker=">", markersize=3, label="beam's axis")
    for slot in _slots_with_footprints(track) or [heard[len(heard) // 2]]:
        receiver = track.receivers[slot]
        draw_footprint(axes, each_uav[receiver], slot + 1, aims[slot], footprint_colour(track.scenario, receiver))
    name_footprint(axes, track.scenario)


def _slots_with_footprints(track: Track) -> list[int]:
    """Return a slot from each of the longest stays in which its UAV receives, as near the stay's middle as can be."""
    receives = receiving(track)
    chosen = []
    for stay in stays(track):
        own = np.flatnonzero(receives[stay.uav])
        slots_away = np.abs(own + 1 - stay.row)
        if len(own) and slots_away.min() * track.scenario.slot_s <= stay.seconds / 2:
            chosen.append(int(own[slots_away.argmin()]))
    return chosen[:_MOST_FOOTPRINTS]


def _height_m(flight: Flight, row: int) -> float:
    """Return how far above the ground a UAV is at this row of its positions."""
    return float(flight.altitudes_m[row] - np.mean(flight.scenario.node_heights_m))


def _axis_length_m(height_m: float, aim: np.ndarray) -> float:
    """Return how far a beam's axis runs, at these direction cosines, from this height to the ground."""
    return height_m / np.sqrt(max(1 - aim @ aim, _LEAST_DOWNWARD**2))


def _arrow(flight: Flight, row: int, aim: np.ndarray) -> list[float]:
    """Return a UAV's position, and the offset from there to where its beam's axis meets the ground."""
    return [*flight.positions_m[row], *(aim * _axis_length_m(_height_m(flight, row), aim))]


def footprint_colour(scenario: Scenario, receiver: int) -> str:
    """Return the colour of a UAV's footprint, which in a fleet is the UAV's own."""
    return UAV_COLOURS[receiver] if scenario.num_uavs > 1 else BEAM


def draw_footprint(axes: Axes, flight: Flight, row: int, aim: np.ndarray, colour: str) -> QuadContourSet:
    """Shade the nearby ground on which a beam, from this row of the positions, has at least half of its full gain."""
    height = _height_m(flight, row)
    farthest = _FARTHEST * _axis_length_m(height, aim)
    offsets = np.meshgrid(*[np.linspace(-farthest, farthest, _GRID)] * 2)
    distances = np.hypot(np.hypot(*offsets), height)
    share = np.ones_like(distances)
    for count, offset, cosine in zip(flight.scenario.antennas, offsets, aim, strict=True):
        share *= (
            diric(np.pi * (offset / distances - cosine), count) ** 2
        )  # the gain of a row of antennas, over its most
    share = np.minimum(share, _HALF_POWER * farthest / distances)
    x, y = flight.positions_m[row, :, None, None] + offsets
    return axes.contourf(x, y, share, levels=[_HALF_POWER, np.inf], colors=colour, alpha=_FOOTPRINT_OPACITY, zorder=1.5)


def name_footprint(axes: Axes, scenario: Scenario) -> None:
    """Add an empty patch that tells the legend what a footprint is."""
    colour = ANY_UAV if scenario.num_uavs > 1 else BEAM
    axes.fill([], [], color=colour, alpha=_FOOTPRINT_OPACITY, linewidth=0, label="beam (−3 dB)")
