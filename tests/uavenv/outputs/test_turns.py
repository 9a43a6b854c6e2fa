"""Pictures and exports of separate data, on plans whose every slot is known."""

import dataclasses
import json
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.colors import to_hex, to_rgb
from PIL import Image, ImageSequence
from scipy.io import loadmat

import uavenv
from tests.pictures import assert_legible, panel
from tests.support import read_csv
from tests.taking_turns import SEPARATE, SIX
from uavenv.experiments.cli import main
from uavenv.experiments.figures import data, paths, plans
from uavenv.outputs.colours import node_colours

pytestmark = pytest.mark.filterwarnings("error")

# The UAVs stay put for four slots of 10 s. Both nodes are right beneath, where 0.1 W gives an SNR of 1000.
PLACE = (500000, 0)  # on the equator at 3° east
NAMES = ("$a_b$", "<gate> & c")
SLOT_BITS = 1e6 * 10 * np.log2(1 + 1000)
HELD_BITS = (1e8, 4e8)
ALONE = [[(1, 0), (0.25, 0.75), (0, 0), (0, 1)]]
TOGETHER = [[(1, 0), (0.25, 0), (0, 0), (0, 0)], [(0, 0), (0, 0.75), (0, 0), (0, 1)]]
SENT_BITS = SLOT_BITS * np.array([(0, 0), (1, 0), (1.25, 0.75), (1.25, 0.75), (1.25, 1.75)])
DELIVERED_BITS = {"min-rate": SENT_BITS, "collected": np.minimum(SENT_BITS, HELD_BITS)}


def staying(objective, shares, **settings):
    """A plan with these shares (U, N, K), at the fixed power."""
    shares = np.array(shares, float)
    uavs, slots, _ = shares.shape
    site = {"nodes_m": [PLACE] * 2, "node_names": NAMES, "data_bits": HELD_BITS, "crs": "EPSG:32631"} | settings
    scenario = SIX.replace(start_m=PLACE, end_m=PLACE, duration_s=40, slots=slots, uavs=uavs, **site)
    positions = np.tile(PLACE, (uavs, slots + 1, 1))
    own = 0 if uavs == 1 else slice(None)
    return uavenv.Plan(scenario, objective, positions[own], 0.1 * shares.sum(axis=0), shares=shares[own])


@pytest.fixture(params=[("collected", ALONE), ("min-rate", TOGETHER)], ids=["one UAV", "fleet"])
def plan(request):
    return staying(*request.param)


def numbers(cells):
    return np.array([np.nan if cell in ("", None) else float(cell) for cell in cells])


def assert_shares(by_position, plan):
    """A row for each UAV and position, of which the first ends no slot."""
    found = np.reshape(by_position, (-1, 5, 2))
    assert np.isnan(found[:, 0]).all()
    assert np.array_equal(found[:, 1:], plan.shares.reshape(-1, 4, 2))


def pixels_of_each_node(picture):
    return [np.sum(np.abs(picture - 255 * np.array(to_rgb(colour))).max(axis=-1) < 9) for colour in node_colours(2)]


def test_csv_has_the_shares_and_each_nodes_total_so_far(plan, tmp_path):
    plan.save_csv(tmp_path / "a.csv")
    rows = read_csv(tmp_path / "a.csv")
    assert_shares([numbers(row[f"share:{name}"] for name in NAMES) for row in rows], plan)
    totals = np.array([numbers(row[f"delivered_bits:{name}"] for name in NAMES) for row in rows[-5:]])
    assert totals == pytest.approx(DELIVERED_BITS[plan.objective])


def test_mat_has_them(plan, tmp_path):
    plan.export(tmp_path / "a.mat")
    found = loadmat(tmp_path / "a.mat", simplify_cells=True)
    assert np.array_equal(found["shares"], plan.shares)
    assert found["delivered_bits"] == pytest.approx(DELIVERED_BITS[plan.objective])


def test_geojson_has_them(plan, tmp_path):
    plan.export(tmp_path / "a.geojson")
    features = [feature["properties"] for feature in json.loads((tmp_path / "a.geojson").read_text())["features"]]
    assert_shares([numbers(each["shares"] or [None] * 2) for each in features if each["kind"] == "position"], plan)
    nodes = [each for each in features if each["kind"] == "node"]
    assert [node["delivered_bits"] for node in nodes] == pytest.approx(DELIVERED_BITS[plan.objective][-1])
    assert [node["mean_rate"] for node in nodes] == pytest.approx(SENT_BITS[-1] / 40e6)


def test_kml_has_them(plan, tmp_path):
    plan.export(tmp_path / "a.kml")
    root = ElementTree.parse(tmp_path / "a.kml")
    columns = [root.iterfind(f".//{{*}}SimpleArrayData[@name='share:{name}']/*") for name in NAMES]
    assert_shares(np.transpose([numbers(value.text for value in column) for column in columns]), plan)
    totals = numbers(value.text for value in root.iterfind(".//{*}Data[@name='delivered_bits']/*"))
    assert totals == pytest.approx(DELIVERED_BITS[plan.objective][-1])


def test_summary_says_what_the_nodes_deliver():
    peak, collected = staying("collected", ALONE).summary().splitlines()
    assert peak.startswith("Peak power: 20.0 dBm (0.1 W)")
    assert collected == (
        "Collected: 274.4 Mbit of 500 Mbit; nodes emptied: 1 of 2; node <gate> & c keeps the most, 225.6 Mbit."
    )
    assert staying("min-rate", TOGETHER).summary().splitlines()[1:3] == [
        "Mean rates: from 3.115 bit/s/Hz (124.6 Mbit) at node $a_b$ to 4.361 bit/s/Hz (174.4 Mbit) at node <gate> & c.",
        "Time spent receiving: UAV 0 31%, UAV 1 44%.",
    ]
    assert "4.984 bit/s/Hz (199.3 Mbit) at every node" in staying("min-rate", [[(0.5, 0.5)] * 4]).summary()


def test_picture_has_a_bar_for_each_turn_as_thick_as_its_share(plan):
    (bars,) = panel(plan.plot(), "Sender").collections
    boxes = [path.get_extents() for path in bars.get_paths()]
    found = [(box.intervaly.mean(), box.x0, box.x1, box.height / boxes[0].height) for box in boxes]
    assert found == pytest.approx(np.array([(1, 0, 10, 1), (1, 10, 20, 0.25), (2, 10, 20, 0.75), (2, 30, 40, 1)]))
    assert list(map(to_hex, bars.get_facecolor())) == [colour.lower() for colour in np.repeat(node_colours(2), 2)]


def test_picture_shows_each_buffer_drain_or_each_total_grow(plan):
    label, bits = "Delivered\n(Mbit)", SENT_BITS
    if plan.objective == "collected":
        label, bits = "Data left\n(Mbit)", HELD_BITS - DELIVERED_BITS["collected"]
    figure = plan.plot()
    (lines,) = panel(figure, label).collections
    assert np.transpose([line[:, 1] for line in lines.get_segments()[:2]]) == pytest.approx(bits / 1e6)
    levels_db = np.concatenate([line.get_ydata() for line in panel(figure, "SNR (dB)").lines])
    assert levels_db[np.isfinite(levels_db)] == pytest.approx(30)  # however short a share is
    assert_legible(figure)


def test_picture_of_many_nodes_is_legible():
    nodes_m = PLACE + np.random.default_rng(0).uniform(-900, 900, (60, 2))
    assert_legible(staying("collected", [np.eye(60)], nodes_m=nodes_m, node_names=None, data_bits=4e6).plot(wide=True))


@pytest.mark.parametrize("objective", SEPARATE)
def test_a_flight_in_which_nobody_sends_is_drawn(objective):
    silent = staying(objective, np.zeros((1, 4, 2)))
    assert "no node sends" in silent.summary()
    assert_legible(silent.plot())


def test_animation_unveils_the_turns(plan, tmp_path):
    plan.export(tmp_path / "a.gif")
    with Image.open(tmp_path / "a.gif") as gif:
        panels = [np.array(frame.convert("RGB"))[:, 500:] for frame in ImageSequence.Iterator(gif)]
    first, second = np.diff([pixels_of_each_node(each) for each in panels], axis=0).T
    assert first.argmax() == 0
    assert second.argmax() == 3


def test_rendering_shows_the_turns_so_far(plan):
    env_class = uavenv.UAVDataCollectEnv if plan.scenario.num_uavs == 1 else uavenv.UAVDataCollectFleetEnv
    env = env_class(plan.scenario, plan.objective, render_mode="rgb_array")
    env.reset(seed=0)
    assert pixels_of_each_node(env.render()[:, 560:]) == [0, 0]
    uavenv.replay(plan, env=env)
    first, second = pixels_of_each_node(env.render()[:, 560:])
    assert second / first == pytest.approx(1.75 / 1.25, rel=0.25)  # the bars' areas; the lines add some


def test_a_comparison_draws_the_turns_with_their_numbers(plan, tmp_path):
    flown = {"one": plan, "other": dataclasses.replace(plan, powers_w=plan.powers_w / 2)}
    fleet = [plans.plot_fleet] if plan.scenario.num_uavs > 1 else []
    for plot in (plans.plot_shares, plans.plot_snr, paths.plot_paths, *fleet):
        assert_legible(plot(flown))
    data.write_columns(tmp_path / "a.csv", {"one": plan}, data.turn_columns)
    assert_shares([numbers(row[f"share:{name}"] for name in NAMES) for row in read_csv(tmp_path / "a.csv")], plan)


def test_plan_command_collects_a_node_files_data(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "nodes.csv").write_text("name,x,y,data (kB)\na,0,0,5\nb,90,40,20\n")
    command = ["plan", "nodes.csv", "--method", "straight", "--set", "slots=4", "--overwrite", "--out", "a.json"]
    assert main([*command, "--objective", "collected"]) == 0
    assert "Collected: 200 kbit of 200 kbit; nodes emptied: 2 of 2." in capsys.readouterr().out
    assert main(["plan", "a.json", "--method", "straight"]) == 0
    assert "--objective collected keeps its objective" in capsys.readouterr().out
    assert main(command) == 0
    assert "ignores data_bits: --objective collected" in capsys.readouterr().out
