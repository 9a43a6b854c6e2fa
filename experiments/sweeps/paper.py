"""Every figure and table of results in the paper, recomputed. Files are named after its numbering."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from uavenv import Plan, Scenario, planners
from uavenv.model.units import from_metres, normalise
from uavenv.outputs.canvas import COLUMN, legend, save_figure
from uavenv.physics.radio import coherent_snr, gains_at
from uavenv.scenario import PAPER
from uavenv.support.storage import write_csv

from ..figures.paths import plot_paths
from ..figures.style import picture
from . import report
from .journal import Journal
from .layouts import Layouts
from .plotting import plot
from .study import Study

_METHODS = ["relaxed", "joint", "sca", "hover-and-fly", "fly-hover-fly", "trajectory-only", "straight"]
_PAPER: Layouts = {None: [PAPER]}
_DURATIONS = {"duration_s": [8, 10, 12, 15, 20, 25, 30, 35, 40]}
STUDIES = {
    "fig4_rate_by_duration": Study(_PAPER, ["rate"], _METHODS, [0], _DURATIONS),
    "fig5_rate_by_power": Study(_PAPER, ["rate"], _METHODS, [0], {"power_dbm": [20, 24, 27, 30, 33]}),
    "fig7_outage_by_power": Study(
        _PAPER, ["outage"], _METHODS, [0], {"power_dbm": [27, 28, 29, 30, 31, 31.25, 31.35, 32, 33]}
    ),
    "fig8_outage_by_duration": Study(_PAPER, ["outage"], _METHODS, [0], _DURATIONS),
}
# The paper's Examples 1 and 2: two nodes, far apart and near.
_FAR_M, _NEAR_M = 80, 40
_EXAMPLE_DURATION_S = 10
_EXAMPLE_THRESHOLD_DB = 17
_HOVER_RADIUS_M = 5.0  # a UAV this close to a hovering point counts as being there
_TABLE_TOLERANCE = 1e-4  # the paper does not say where its SCA stops; its table of powers agrees best with this


class Number(NamedTuple):
    """A figure that the paper states, beside ours."""

    quantity: str
    paper: str
    recomputed: str


def write_all(journal: Journal, folder: Path, ending: str = "png") -> list[Number]:
    """Write the files, and return the paper's numbers beside ours."""
    for name, study in STUDIES.items():
        report.write_table(study, journal.outcomes, folder / f"{name}.csv")
        always_out = ["trajectory-only"] if name.startswith("fig8") else []  # the paper leaves it out too
        save_figure(plot(study, journal.outcomes, labels={}, hidden=always_out), folder / f"{name}.{ending}")
    numbers = _example("rate", folder / f"fig1_example1.{ending}", folder / "table2_example1.csv")
    numbers += _example("outage", folder / f"fig2_example2.{ending}", folder / "table3_example2.csv")
    numbers.append(Number("Ten nodes: hovering points", "3", str(len(planners.relaxed(PAPER).shares))))
    least_dbm = uniform_power_limit_dbm()
    numbers.append(Number("Least budget for uniform power to serve a slot (dBm)", "31.3", f"{least_dbm:.3f}"))
    _trajectories("rate", folder / f"fig3_rate_paths.{ending}")
    _trajectories("outage", folder / f"fig6_outage_paths.{ending}")
    powers = []
    for objective, theirs in (("rate", "4.38"), ("outage", "4.69")):
        seconds, dbm = first_hover(planners.plan(PAPER, objective, "sca", tolerance=_TABLE_TOLERANCE))
        powers.append([objective, *dbm.round(2)])
        numbers.append(Number(f"Time at the first hovering point, {objective} (s)", theirs, f"{seconds:.2f}"))
        stated = _listed(FIRST_HOVER_DBM[objective], 1)
        numbers.append(Number(f"Powers there, {objective} (dBm)", stated, _listed(dbm, 1)))
    nodes = [f"node_{k + 1}" for k in range(PAPER.num_nodes)]
    write_csv(folder / "table5_first_hover_dbm.csv", ["objective", *nodes], powers)
    write_csv(folder / "numbers.csv", Number._fields, numbers)
    return numbers


FIRST_HOVER_DBM = {
    "rate": np.array([34.0, 33.9, 33.7, 33.2, 19.0, 17.7, 17.5, 22.8, 21.0, 21.3]),
    "outage": np.array([33.5, 33.5, 33.0, 32.5, 19.4, 18.3, 18.0, 21.1, 19.8, 19.9]),
}
"""The paper's Table V, for comparison only."""


def first_hover(plan: Plan) -> tuple[float, np.ndarray]:
    """Return the time spent near the first hovering point, and each node's median power there in dBm."""
    point_m = planners.relaxed(plan.scenario).points_m[0]
    near = np.linalg.norm(plan.positions_m[1:] - point_m, axis=1) < _HOVER_RADIUS_M
    return near.sum() * plan.scenario.slot_s, _dbm(np.median(plan.powers_w[near], axis=0))


def uniform_power_limit_dbm() -> float:
    """Return the least budget at which uniform power meets the threshold anywhere, in the paper's scenario."""
    from uavenv.planners.paper.fixed_paths import loudest_point

    mission = normalise(PAPER)
    best = coherent_snr(gains_at(mission, loudest_point(mission)[None]))[0]
    return float(np.mean(PAPER.power_dbm) + 10 * np.log10(mission.threshold / best))


def _example(objective: str, figure_path: Path, table_path: Path) -> list[Number]:
    """Solve the relaxed problem for two nodes (Example 1 or 2), write its figure and table, and return its numbers."""
    optima = {}
    with picture(figure_path, COLUMN, 4.5) as figure:
        for axes, distance_m in zip(figure.subplots(2), (_FAR_M, _NEAR_M), strict=True):
            nodes_m = [(-distance_m / 2, 0), (distance_m / 2, 0)]
            scenario = PAPER.replace(nodes_m=nodes_m, snr_threshold_db=_EXAMPLE_THRESHOLD_DB)
            optima[distance_m] = planners.relaxed(scenario, objective)
            if objective == "outage" and optima[distance_m].value == 0:
                _shade_where_served(axes, scenario)
            axes.plot(*np.array(nodes_m).T, "^", color="black", markersize=5, label="node", zorder=3)
            axes.plot(*optima[distance_m].points_m.T, "*", color="#D55E00", markersize=8, label="hovering point")
            axes.set(title=f"D = {distance_m} m", xlabel="x (m)", ylabel="y (m)")
            axes.set(xlim=(-50, 50), ylim=(-30, 30), aspect=1)
        legend(figure)
    far, near = optima[_FAR_M], optima[_NEAR_M]
    header = ["distance_m", "x_m", "y_m", "hover_s", "node_1_dbm", "node_2_dbm", objective]
    write_csv(figure_path.with_suffix(".csv"), header, _stays(_FAR_M, far) + _stays(_NEAR_M, near))
    silent_s = (1 - far.shares.sum()) * _EXAMPLE_DURATION_S
    silence = [[_FAR_M, None, None, silent_s, None, None, far.value]] if objective == "outage" else []
    write_csv(table_path, header, silence + _stays(_FAR_M, far))

    powers = _listed(np.sort(_dbm(far.powers_w[0]))[::-1], 2)
    stays = _listed(far.shares * _EXAMPLE_DURATION_S, 2)
    if objective == "rate":
        return [
            Number("Example 1, D = 80 m: powers (dBm)", "32.3 25.0", powers),
            Number("Example 1, D = 80 m: hovering (s)", "5 5", stays),
            Number("Example 1, D = 40 m: hovering point x (m)", "0", _listed(_rounded(near.points_m[:, 0], 2), 2)),
        ]
    return [
        Number("Example 2, D = 80 m: powers (dBm)", "33.1 25.8", powers),
        Number("Example 2, D = 80 m: hovering (s)", "4.12 4.12", stays),
        Number("Example 2, D = 80 m: outage (s)", "1.76", f"{silent_s:.3f}"),
        Number("Example 2, D = 40 m: outage (s)", "0", f"{near.value * _EXAMPLE_DURATION_S:g}"),
    ]


def _shade_where_served(axes: Axes, scenario: Scenario) -> None:
    """Shade the places at which uniform power meets the threshold."""
    x, y = np.meshgrid(np.linspace(-50, 50, 201), np.linspace(-30, 30, 121))
    points = from_metres(scenario, np.column_stack([x.ravel(), y.ravel()]))
    snr_db = 10 * np.log10(coherent_snr(gains_at(normalise(scenario), points))).reshape(x.shape)
    axes.contourf(x, y, snr_db, [scenario.snr_threshold_db, np.inf], colors="#56B4E9", alpha=0.3)
    axes.fill([], [], color="#56B4E9", alpha=0.3, label="no outage")


def _stays(distance_m: int, optimum: planners.Relaxed) -> list[list]:
    """Return a row of an example's table for each hovering point."""
    return [
        [distance_m, *_rounded(point_m, 4), share * _EXAMPLE_DURATION_S, *_dbm(powers_w), optimum.value]
        for point_m, share, powers_w in zip(optimum.points_m, optimum.shares, optimum.powers_w, strict=True)
    ]


def _rounded(values: np.ndarray, digits: int) -> np.ndarray:
    return values.round(digits) + 0.0  # adding zero turns −0.0 into 0.0


def _trajectories(objective: str, path: Path) -> None:
    """Draw every method's path in the paper's scenario (Figs. 3 and 6), and write the numbers beside it."""
    methods = [method for method in reversed(_METHODS) if method != "relaxed"]
    plans = {method: planners.plan(PAPER, objective, method) for method in methods}
    points = planners.relaxed(PAPER, objective).points_m
    save_figure(plot_paths(plans, points), path)
    rows = [
        [method, n * PAPER.slot_s, *point, plan.snr[n - 1] if n else None]
        for method, plan in plans.items()
        for n, point in enumerate(plan.positions_m)
    ]
    rows += [["relaxed", None, *point, None] for point in points]
    write_csv(path.with_suffix(".csv"), ["method", "time_s", "x_m", "y_m", "snr"], rows)


def _dbm(powers_w: np.ndarray) -> np.ndarray:
    return 10 * np.log10(powers_w) + 30


def _listed(values: np.ndarray, digits: int) -> str:
    return " ".join(f"{value:.{digits}f}" for value in values)
