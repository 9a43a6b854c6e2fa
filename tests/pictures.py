"""A small fleet's plan whose every slot is known, and checks of a figure."""

import itertools
import math

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg

import uavenv

# Two UAVs cross in four slots of 10 s, 3 m apart in height. The first ends slot 1 over node 1, they meet at the end of
# slot 2, the second ends slot 3 over node 2, and nothing is sent in slot 4. (500000, 0) is on the equator at 3° east.
_ORIGIN = np.array([500000, 0])
_PATHS = _ORIGIN + np.array([[(25 * n, 100 - 25 * n) for n in range(5)], [(25 * n, 25 * n + 4) for n in range(5)]])
PAIR = uavenv.Plan(
    uavenv.Scenario(
        nodes_m=[_PATHS[0, 1], _PATHS[1, 3]],
        uavs=[
            {"start_m": _PATHS[0, 0], "end_m": _PATHS[0, -1]},
            {"start_m": _PATHS[1, 0], "end_m": _PATHS[1, -1], "altitude_m": 53, "battery_j": 6000},
        ],
        min_separation_m=10,
        duration_s=40,
        slots=4,
        crs="EPSG:32631",
    ),
    "rate",
    _PATHS,
    [(1, 0), (1, 1), (0, 2), (0, 0)],
)
SEPARATIONS_M = [math.nan, math.hypot(46, 3), 5, math.hypot(54, 3), math.nan]


def panel(figure, label):
    return next(axes for axes in figure.axes if axes.get_ylabel() == label)


def assert_legible(figure):
    """The legend, the axes and their labels are all inside the figure, and none covers another."""
    FigureCanvasAgg(figure).draw()
    labels = [label for axes in figure.axes for label in (axes.xaxis.label, axes.yaxis.label) if label.get_text()]
    parts = [*figure.legends, *figure.axes, *labels]
    for part in parts:
        assert all(figure.bbox.padded(1).contains(*corner) for corner in part.get_window_extent().corners()), part
    for one, other in itertools.combinations(parts, 2):
        assert not one.get_window_extent().padded(-1).overlaps(other.get_window_extent()), (one, other)
