import json
import math
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.contour import QuadContourSet
from matplotlib.quiver import Quiver
from scipy.io import loadmat

import uavenv
from tests.pictures import assert_legible, panel
from tests.support import read_csv
from uavenv.experiments.figures import data, plans
from uavenv.outputs.track import aims_of

# The UAV hovers 50 m up. The first node lies at direction cosines (0.5, −0.25), which is the axis of a beam.
UAV = np.array([500000.0, 0])
OFFSET = np.array([0.5, -0.25]) * 50 / math.sqrt(1 - 0.5**2 - 0.25**2)
SCENARIO = uavenv.Scenario(
    nodes_m=[UAV + OFFSET, UAV - 100, UAV + 100], start_m=UAV, end_m=UAV, slots=3, antennas=(4, 4), crs="EPSG:32631"
)
PLAN = uavenv.Plan(SCENARIO, "rate", [UAV] * 4, [(1, 0, 0), (2, 0, 0), (0, 0, 0)])


def test_arrow_ends_at_the_node_on_the_beams_axis_and_the_panel_has_its_angles():
    figure = PLAN.plot()
    (arrows,) = figure.findobj(Quiver)
    assert np.c_[arrows.X + arrows.U, arrows.Y + arrows.V] == pytest.approx(np.array([UAV + OFFSET] * 2), abs=1e-6)
    toward_x, toward_y = (line.get_ydata()[::2] for line in panel(figure, "Beam (°)").lines)
    assert toward_x == pytest.approx([30, 30, math.nan], nan_ok=True)
    assert toward_y[0] == pytest.approx(-14.4775, abs=1e-4)
    assert_legible(figure)


def test_footprint_ends_where_the_antennas_add_up_to_half_of_their_full_gain():
    (footprint,) = PLAN.plot().findobj(QuadContourSet)
    edge = footprint.get_paths()[0].vertices - UAV
    cosines = edge / np.hypot(np.hypot(*edge.T), 50)[:, None]
    phases = np.pi * (cosines - [0.5, -0.25])[..., None] * np.arange(4)
    assert np.abs(np.exp(1j * phases).mean(axis=-1)).prod(axis=-1) ** 2 == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize("side", [-1, 1])
def test_beam_along_the_array_faces_the_node_that_it_hears(side):
    scenario = uavenv.Scenario(nodes_m=[(side * 900, 0)], end_m=(0, 0), slots=1, antennas=(4, 1))
    assert aims_of(uavenv.Plan(scenario, "rate", np.zeros((2, 2)), [[1]])).tolist() == [[side, 0]]


def test_array_that_hears_nothing_is_drawn_without_a_beam():
    silent = uavenv.Plan(SCENARIO, "rate", PLAN.positions_m, np.zeros((3, 3)))
    assert silent.plot().findobj(Quiver) == []
    assert silent.summary() == "Peak power: no node sends."


def test_every_export_carries_the_beam(tmp_path):
    PLAN.save_csv(tmp_path / "a.csv")
    for ending in ("mat", "geojson", "kml"):
        PLAN.export(tmp_path / f"a.{ending}")
    positions = json.loads((tmp_path / "a.geojson").read_text())["features"][1:5]
    for name, cosine in (("beam_cosine_x", 0.5), ("beam_cosine_y", -0.25)):
        in_kml = ElementTree.parse(tmp_path / "a.kml").iterfind(f".//{{*}}SimpleArrayData[@name='{name}']/*")
        assert [value.text or "" for value in in_kml] == ["", str(cosine), str(cosine), ""]
        assert [row[name] for row in read_csv(tmp_path / "a.csv")] == ["", str(cosine), str(cosine), ""]
        assert [position["properties"][name] for position in positions] == [None, cosine, cosine, None]
        assert np.array_equal(loadmat(tmp_path / "a.mat")[name].ravel(), [np.nan, cosine, cosine, np.nan], True)
        assert dict(data.beam_columns(PLAN))[name] == [cosine, cosine, None]


def test_comparison_has_a_panel_of_the_beam_for_each_method():
    figure = plans.plot_beam({"joint": PLAN, "straight": PLAN})
    assert [axes.lines[0].get_ydata()[0] for axes in figure.axes] == pytest.approx([30, 30])


@pytest.mark.parametrize(
    ("budgets_dbm", "powers_w", "said"),
    [
        (30, [(1, 4), (1, 0), (1, 0), (1, 0)], "36.0 dBm (4 W) at node b, 6.0 dB above its average budget."),
        (30, [(0.5, 0)] * 4, "27.0 dBm (0.5 W) at node a, 3.0 dB below its average budget."),
        (
            (30, 20),
            [(1, 0.4), (1, 0), (1, 0), (1, 0)],
            "30.0 dBm (1 W) at node a, 0.0 dB above its average budget; node b peaks 6.0 dB above its average budget.",
        ),
    ],
)
def test_summary_gives_the_peak_power_and_how_far_it_is_from_the_average(budgets_dbm, powers_w, said):
    scenario = uavenv.Scenario(
        nodes_m=[(0, 0), (9, 9)], node_names=["a", "b"], end_m=(0, 0), slots=4, power_dbm=budgets_dbm
    )
    assert uavenv.Plan(scenario, "rate", np.zeros((5, 2)), powers_w).summary() == f"Peak power: {said}"
