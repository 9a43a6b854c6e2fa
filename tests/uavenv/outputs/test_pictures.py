import base64
import io
import re
import subprocess
import sys
from xml.etree import ElementTree

import gymnasium as gym
import matplotlib
import numpy as np
import pytest
from fontTools.ttLib import TTFont
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, fontManager
from matplotlib.text import Text
from PIL import Image

import uavenv
from tests.pictures import assert_legible, panel
from tests.support import PAPER, ROOT, read_csv
from uavenv import planners
from uavenv.flying.environments import Recorder
from uavenv.outputs import track


def square(x, y, half):
    return [(x - half, y - half), (x + half, y - half), (x + half, y + half), (x - half, y + half)]


def flight(scenario, positions, objective="rate"):
    return uavenv.Plan(scenario, objective, positions, np.tile(scenario.budgets_w, (scenario.slots, 1)))


# The UAV flies 100 m east, and hovers halfway for 4 s. A tall building hides the second node from there.
TOWN = uavenv.Scenario(
    nodes_m=[(50, -30), (50, 60)],
    node_names=["$x^$", "<a>&\x01"],
    end_m=(100, 0),
    duration_s=14,
    slots=14,
    altitude_range_m=(40, 80),
    battery_j=3000,
    buildings=[
        {"outline_m": square(50, 40, 10), "height_m": 60},
        {"outline_m": square(0, 50, 15), "height_m": 10, "holes_m": [square(0, 50, 7)]},
    ],
)
EAST = [(x, 0) for x in [0, 10, 20, 30, 40, 50, 50, 50, 50, 50, 60, 70, 80, 90, 100]]
PLAN = flight(TOWN, EAST)


def texts(figure):
    return [text for text in figure.findobj(Text) if text.get_visible() and text.get_text()]


def map_of(figure):
    return next(axes for axes in figure.axes if axes.get_xlabel() == "x (m)")


def colour_at(figure, point):
    (canvas := FigureCanvasAgg(figure)).draw()
    x, y = map_of(figure).transData.transform(point).astype(int)
    return np.asarray(canvas.buffer_rgba())[-y, x, :3]


def test_importing_the_package_imports_no_matplotlib():
    code = "import sys, uavenv.experiments.cli; print('matplotlib' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).strip() == "False"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("wide", "inches"), [(False, 3.5), (True, 7.16)])
def test_plan_is_drawn_at_its_size_in_print_with_all_that_its_world_has(wide, inches):
    settings = dict(matplotlib.rcParams.copy().find_all("font|pdf|text"))
    figure = PLAN.plot(wide=wide)
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert isinstance(figure, Figure)
    assert figure.get_figwidth() == inches
    assert min(text.get_fontsize() for text in texts(figure)) >= 6.5
    wanted = {"$x^$", "4.0 s", "obstacle", "Building height (m)", "Altitude (m)", "Battery (%)", "Nodes in sight"}
    assert wanted <= {text.get_text() for text in texts(figure)}
    assert dict(matplotlib.rcParams.find_all("font|pdf|text")) == settings


def test_taller_buildings_are_darker_and_a_courtyard_is_open():
    figure = PLAN.plot()
    tall, low, courtyard = (int(colour_at(figure, point).sum()) for point in [(50, 40), (11, 50), (0, 50)])
    assert tall < low < courtyard == 3 * 255


def test_view_stays_on_the_mission_and_what_lies_outside_is_not_drawn():
    far = [{"outline_m": square(500 + 30 * (n % 70), 30 * (n // 70), 10), "height_m": 9} for n in range(5000)]
    axes = map_of(flight(TOWN.replace(buildings=[*TOWN.buildings, *far]), EAST).plot())
    assert -50 < axes.get_xlim()[0] < axes.get_xlim()[1] < 150
    assert sum(len(shapes.get_paths()) for shapes in axes.findobj(PathCollection)) == 2


def test_pdf_and_svg_carry_their_truetype_font_and_names_stay_text(tmp_path):
    figure = PLAN.plot()
    figure.savefig(tmp_path / "a.pdf")
    assert b"/FontFile2" in (pdf := (tmp_path / "a.pdf").read_bytes())
    assert b"/Type3" not in pdf
    figure.savefig(tmp_path / "a.svg")
    words = [element.text for element in ElementTree.parse(tmp_path / "a.svg").iterfind(".//{*}text")]
    assert {"$x^$", "<a>& "} <= set(words)
    font = TTFont(
        io.BytesIO(base64.b64decode(re.search(r"base64,([^)]+)\) format", (tmp_path / "a.svg").read_text())[1]))
    )
    assert set(map(ord, "".join(words))) <= font.getBestCmap().keys()


def test_way_flown_turns_at_the_corners_of_an_obstacle():
    scenario = uavenv.Scenario(
        nodes_m=[(0, 0)], end_m=(100, 0), slots=1, no_fly_zones=[{"outline_m": square(50, 5, 10)}]
    )
    way, slots = track.way_flown(scenario, np.array([(0.0, 0), (100, 0)]), np.array([50.0, 50]))
    assert way == pytest.approx(np.array([(0, 0, 50), (40, -5, 50), (60, -5, 50), (100, 0, 50)]), abs=1e-3)
    assert slots.tolist() == [0, 0, 0]


def test_csv_has_the_battery_that_the_environment_uses_and_the_nodes_in_sight(tmp_path):
    env = Recorder(gym.make("UAVDataCollect3D-v0", scenario=TOWN))
    uavenv.replay(PLAN, env=env)
    PLAN.save_csv(tmp_path / "a.csv")
    rows = read_csv(tmp_path / "a.csv")
    used = [info["battery_used_j"] for info in env.flown]
    assert [float(row["battery_used_j"]) for row in rows] == pytest.approx([0, *used], rel=1e-5)
    assert [rows[7][f"in_sight:{name}"] for name in TOWN.node_names] == ["1", "0"]


@pytest.mark.parametrize("scenario", [TOWN, PAPER.replace(slots=14)], ids=["town", "paper"])
def test_a_frame_depends_only_on_the_flight_so_far_even_after_leaving_the_view(scenario):
    env = gym.make("UAVDataCollect3D-v0", scenario=scenario, render_mode="rgb_array")
    env.reset(seed=0)
    first = env.render()
    for _ in range(3):
        env.step(-np.ones(env.action_space.shape, np.float32))
    later = env.render()
    env.reset(seed=0)
    assert first.shape == (480, 800, 3)
    assert not np.array_equal(first, later)
    assert np.array_equal(first, env.render())


def test_picture_of_a_town_leaves_a_third_of_the_page_and_a_notebook_shows_the_wide_one():
    square_town = flight(TOWN.replace(nodes_m=[(10 * n, 10 * n) for n in range(10)], node_names=None), EAST)
    figure = square_town.plot()
    assert figure.get_figheight() < 6.5
    assert_legible(figure)
    width, height = Image.open(io.BytesIO(square_town._repr_png_())).size
    assert width > height


@pytest.mark.parametrize("objective", ["rate", "outage"])
@pytest.mark.parametrize("depth_db", [9, 90])
def test_only_a_deep_fade_is_cut_off_and_it_is_marked(objective, depth_db):
    levels_db = np.linspace(25, 30, 14)
    levels_db[6] -= depth_db
    faded = uavenv.Plan(TOWN, objective, EAST, PLAN.powers_w, flown_snr=10 ** (levels_db / 10))
    axes = panel(faded.plot(), "SNR (dB)")
    low, high = axes.get_ylim()
    assert 15 < low < 25 < 30 < high < 32
    marks = [line.get_xdata().tolist() for line in axes.lines if line.get_label() == "below the axis"]
    assert marks == ([[6.5]] if depth_db == 90 else [])


@pytest.mark.filterwarnings("error")
def test_character_that_the_font_lacks_comes_from_another():
    name = "\u210a"  # a script g, which of matplotlib's own fonts STIX has
    figure = flight(TOWN.replace(node_names=[name, "b"]), EAST).plot()
    figure.savefig(io.BytesIO(), format="pdf")
    _, fallback = next(text for text in texts(figure) if text.get_text() == name).get_fontfamily()
    with TTFont(str(findfont(FontProperties(family=[fallback]))), fontNumber=0) as font:
        assert ord(name) in font.getBestCmap()


def test_character_that_no_font_has_gets_one_warning_but_none_in_svg(recwarn, monkeypatch):
    own_fonts = [font for font in fontManager.ttflist if font.fname.startswith(matplotlib.get_data_path())]
    monkeypatch.setattr(fontManager, "ttflist", own_fonts)
    figure = flight(TOWN.replace(node_names=["节点", "b"]), EAST).plot()
    figure.savefig(io.BytesIO(), format="svg")
    assert not recwarn
    figure.savefig(io.BytesIO(), format="png", dpi=50)
    (warning,) = recwarn
    assert "drawn as boxes" in str(warning.message)


def test_arrowheads_point_along_the_flight_and_lines_of_sight_are_dotted():
    there_and_back = [[0, 0], [100, 0], [200, 0], [100, 0], [0, 0]]
    scenario = uavenv.Scenario(nodes_m=[(50, 80)], end_m=(0, 0), slots=4)
    axes = uavenv.Plan(scenario, "rate", there_and_back, np.ones((4, 1))).plot().axes[0]
    tips = [line.get_marker().vertices[0] for line in axes.lines if hasattr(line.get_marker(), "vertices")]
    assert np.array(tips) == pytest.approx(np.array([[1, 0], [1, 0], [-1, 0], [-1, 0]]))
    figure = planners.plan("city", "rate", "fly-hover-fly").plot()
    assert [line.is_dashed() for axes in figure.axes for line in axes.lines if line.get_label() == "in sight"] == [True]


@pytest.mark.parametrize("wide", [False, True])
def test_a_stay_among_close_nodes_keeps_its_time_and_they_keep_their_names(wide):
    plan = planners.plan("paper", "rate")
    written = {text.get_text() for text in map_of(plan.plot(wide=wide)).texts}
    assert {f"{stay.seconds:.1f} s" for stay in track.stays(plan)} | set(map(str, range(1, 11))) <= written
