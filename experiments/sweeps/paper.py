"""Every figure and table of results in the paper, recomputed. Files are named after its numbering."""

from pathlib import Path

import numpy as np

from uavenv import Plan, planners
from uavenv.model.units import from_metres, normalise
from uavenv.outputs.canvas import COLUMN, save_figure
from uavenv.physics.radio import coherent_snr, gains_at
from uavenv.scenario import PAPER
from uavenv.support.storage import write_csv

from ..figures.plans import plot_paths
from ..figures.style import legend, picture
from . import report
from .journal import Journal
from .study import Study

_METHODS = ["relaxed", "joint", "sca", "hover-and-fly", "fly-hover-fly", "trajectory-only", "straight"]
_DURATIONS = {"duration_s": [8, 10, 12, 15, 20, 25, 30, 35, 40]}
STUDIES = {
    "fig4_rate_by_duration": Study(PAPER, ["rate"], _METHODS, [0], _DURATIONS),
    "fig5_rate_by_power": Study(PAPER, ["rate"], _METHODS, [0], {"power_dbm": [20, 24, 27, 30, 33]}),
    "fig7_outage_by_power": Study(
        PAPER, ["outage"], _METHODS, [0], {"power_dbm": [27, 28, 29, 30, 31, 31.25, 31.35, 32, 33]}
    ),
    "fig8_outage_by_duration": Study(PAPER, ["outage"], _METHODS, [0], _DURATIONS),
}
_EXAMPLE_DURATION_S = 10
_HOVER_RADIUS_M = 5.0
_TABLE_TOLERANCE = 1e-4  # the paper does not say where its SCA stops; its table of powers agrees best with this

Number = tuple[str, str, str]  # what it is, the paper's value, ours


def write_all(journal: Journal, folder: Path, ending: str = "png") -> list[Number]:
    """Write the files, and return the paper's numbers beside ours."""
    for name, study in STUDIES.items():
        report.write_table(study, journal, folder / f"{name}.csv")
        always_out = ["trajectory-only"] * name.startswith("fig8")  # the paper leaves it out too
        report.plot(study, journal, folder / f"{name}.{ending}", hidden=always_out)
    numbers = _example("rate", folder / f"fig1_example1.{ending}", folder / "table2_example1.csv")
    numbers += _example("outage", folder / f"fig2_example2.{ending}", folder / "table3_example2.csv")
    numbers.append(("Ten nodes: hovering points", "3", str(len(planners.relaxed(PAPER).shares))))
    numbers.append(("Least budget for uniform power to serve a slot (dBm)", "31.3", f"{uniform_power_limit_dbm():.3f}"))
    _trajectories("rate", folder / f"fig3_rate_paths.{ending}")
    _trajectories("outage", folder / f"fig6_outage_paths.{ending}")
    powers = []
    for objective, theirs in (("rate", "4.38"), ("outage", "4.69")):
        seconds, dbm = first_hover(planners.plan(PAPER, objective, "sca", tolerance=_TABLE_TOLERANCE))
        powers.append([objective, *dbm.round(2)])
        numbers.append((f"Time at the first hovering point, {objective} (s)", theirs, f"{seconds:.2f}"))
        numbers.append((f"Powers there, {objective} (dBm)", _listed(FIRST_HOVER_DBM[objective], 1), _listed(dbm, 1)))
    write_csv(folder / "table5_first_hover_dbm.csv", ["objective", *(f"node_{k}" for k in range(1, 11))], powers)
    write_csv(folder / "numbers.csv", ["quantity", "paper", "recomputed"], numbers)
    return numbers


FIRST_HOVER_DBM = {
    "rate": np.array([34.0, 33.9, 33.7, 33.2, 19.0, 17.7, 17.5, 22.8, 21.0, 21.3]),
    "outage": np.array([33.5, 33.5, 33.0, 32.5, 19.4, 18.3, 18.0, 21.1, 19.8, 19.9]),
}
"""The paper's Table V, for comparison only."""


def first_hover(plan: Plan) -> tuple[float, np.ndarray]:
    """The time spent near the first hovering point, and each node's median power there in dBm."""
    near = np.linalg.norm(plan.positions_m[1:] - planners.relaxed(plan.scenario).points_m[0], axis=1) < _HOVER_RADIUS_M
    return near.sum() * plan.scenario.slot_s, 10 * np.log10(np.median(plan.powers_w[near], axis=0)) + 30


def uniform_power_limit_dbm() -> float:
    from uavenv.planners.paper.fixed_paths import loudest_point

    mission = normalise(PAPER)
    best = coherent_snr(gains_at(mission, loudest_point(mission)[None]))[0]
    return float(np.mean(PAPER.power_dbm) + 10 * np.log10(mission.threshold / best))


def _example(objective: str, figure_path: Path, table_path: Path) -> list[Number]:
    """Two nodes, 80 m and 40 m apart."""
    rows, found = [], {}
    with picture(figure_path, COLUMN, 4.5) as figure:
        for axes, distance in zip(figure.subplots(2), (80, 40), strict=True):
            scenario = PAPER.replace(nodes_m=[(-distance / 2, 0), (distance / 2, 0)], snr_threshold_db=17)
            found[distance] = best = planners.relaxed(scenario, objective)
            if objective == "outage" and best.value == 0:
                x, y = np.meshgrid(np.linspace(-50, 50, 201), np.linspace(-30, 30, 121))
                points = from_metres(scenario, np.column_stack([x.ravel(), y.ravel()]))
                snr_db = 10 * np.log10(coherent_snr(gains_at(normalise(scenario), points))).reshape(x.shape)
                axes.contourf(x, y, snr_db, [scenario.snr_threshold_db, np.inf], colors="#56B4E9", alpha=0.3)
                axes.fill([], [], color="#56B4E9", alpha=0.3, label="no outage")
            axes.plot(*np.array(scenario.nodes_m).T, "^", color="black", markersize=5, label="node", zorder=3)
            axes.plot(*best.points_m.T, "*", color="#D55E00", markersize=8, label="hovering point")
            axes.set(
                title=f"D = {distance} m", xlabel="x (m)", ylabel="y (m)", xlim=(-50, 50), ylim=(-30, 30), aspect=1
            )
            for point, share, powers in zip(best.points_m, best.shares, best.powers_w, strict=True):
                rows.append(
                    [
                        distance,
                        *point.round(4) + 0.0,
                        share * _EXAMPLE_DURATION_S,
                        *10 * np.log10(powers) + 30,
                        best.value,
                    ]
                )
        legend(figure)
    header = ["distance_m", "x_m", "y_m", "hover_s", "node_1_dbm", "node_2_dbm", objective]
    write_csv(figure_path.with_suffix(".csv"), header, rows)
    idle_s = (1 - found[80].shares.sum()) * _EXAMPLE_DURATION_S
    silence = [[80, None, None, idle_s, None, None, found[80].value]] * (objective == "outage")
    write_csv(table_path, header, silence + [row for row in rows if row[0] == 80])

    powers = _listed(np.sort(10 * np.log10(found[80].powers_w[0]) + 30)[::-1], 2)
    stays = _listed(found[80].shares * _EXAMPLE_DURATION_S, 2)
    if objective == "rate":
        return [
            ("Example 1, D = 80 m: powers (dBm)", "32.3 25.0", powers),
            ("Example 1, D = 80 m: hovering (s)", "5 5", stays),
            ("Example 1, D = 40 m: hovering point x (m)", "0", _listed(found[40].points_m[:, 0].round(2) + 0.0, 2)),
        ]
    return [
        ("Example 2, D = 80 m: powers (dBm)", "33.1 25.8", powers),
        ("Example 2, D = 80 m: hovering (s)", "4.12 4.12", stays),
        ("Example 2, D = 80 m: outage (s)", "1.76", f"{idle_s:.3f}"),
        ("Example 2, D = 40 m: outage (s)", "0", f"{found[40].value * _EXAMPLE_DURATION_S:g}"),
    ]


def _trajectories(objective: str, path: Path) -> None:
    plans = {method: planners.plan(PAPER, objective, method) for method in _METHODS[:0:-1]}
    points = planners.relaxed(PAPER, objective).points_m
    save_figure(plot_paths(plans, points), path)
    rows = [
        [method, n * PAPER.slot_s, *point, plan.snr[n - 1] if n else None]
        for method, plan in plans.items()
        for n, point in enumerate(plan.positions_m)
    ]
    rows += [["relaxed", None, *point, None] for point in points]
    write_csv(path.with_suffix(".csv"), ["method", "time_s", "x_m", "y_m", "snr"], rows)


def _listed(values: np.ndarray, digits: int) -> str:
    return " ".join(f"{value:.{digits}f}" for value in values)
