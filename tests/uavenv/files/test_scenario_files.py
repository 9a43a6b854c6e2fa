import math

import pytest

import uavenv
from tests.support import IMPERFECT
from uavenv.catalogue.loading import load_with_notes

EXPECTED = uavenv.Scenario(nodes_m=[(1, 2), (3, 40.5)], duration_s=30)
TOML = "nodes_m = [[1, 2], [3, 40.5]]\nduration_s = 30\n"
JSON = '{"nodes_m": [[1, 2], [3, 40.5]],\n"duration_s": 30}'


@pytest.mark.parametrize(("name", "text"), [("a.toml", TOML), ("a.JSON", JSON)])
@pytest.mark.parametrize(
    "save",
    [
        str.encode,
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.upper().replace("\n", "\r").encode(),
        lambda text: text.replace("30", '"30"').encode(),
    ],
)
def test_scenario_file_reads_however_it_was_saved(tmp_path, name, text, save):
    (tmp_path / name).write_bytes(save(text))
    assert uavenv.load_scenario(tmp_path / name) == EXPECTED
    assert uavenv.load_scenario(tmp_path / name, duration_s=40).duration_s == 40


def test_saved_scenario_comes_back_whole(tmp_path):
    scenario = IMPERFECT.replace(node_names=[f"0{k}" for k in range(10)], crs="EPSG:32611", power_dbm=list(range(10)))
    scenario.save(tmp_path / "a.json")
    assert uavenv.load_scenario(tmp_path / "a.json") == scenario


def test_nodes_file_is_found_beside_the_scenario_file(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "n.csv").write_text("a,b\n1,2\n3,40.5")
    (tmp_path / "a.toml").write_text("nodes_file = 'data\\n.csv'\nx_column = 'a'\ny_column = 'b'\nstart = [0, 1]\n")
    scenario = uavenv.load_scenario(tmp_path / "a.toml")
    assert (scenario.nodes_m, scenario.start_m) == (EXPECTED.nodes_m, (0, 1))
    assert uavenv.load_scenario(tmp_path / "a.toml", start_m=(5, 5)).start_m == (5, 5)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.toml", TOML + "sloths = 3", "did you mean 'slots'"),
        ("a.toml", TOML + "altitude_m = nan", "altitude_m is nan"),
        ("a.toml", TOML + "start = [0, 0]", "write start_m"),
        ("a.toml", TOML + "DURATION_S = 9", "twice"),
        ("a.toml", TOML + "format_version = 99", "upgrade"),
        ("a.toml", TOML + "nodes_file = 'n.csv'", "both given"),
        ("a.toml", "nodes_file = 'n.csv'", "n.csv: cannot be read"),
        ("a.toml", "a." * 5000 + "b = 1", "nested deeper"),
        ("a.json", '{"slots": 1, "slots": 2}', "twice"),
        ("a.json", "[1, 2]", "not a table"),
    ],
    ids=lambda value: value[-20:],
)
def test_bad_scenario_file_is_named_with_its_fault(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(ValueError, match=message):
        uavenv.load_scenario(tmp_path / name)


def test_unknown_name_gets_a_suggestion():
    with pytest.raises(ValueError, match="did you mean 'paper'"):
        uavenv.load_scenario("papr")


def test_tables_and_version_2_are_read(tmp_path):
    text = "format_version = 2\nchannel = 'urban'\n[airframe]\nWEIGHT_N = '30'\n"
    (tmp_path / "a.toml").write_text(TOML + text)
    assert uavenv.load_scenario(tmp_path / "a.toml") == EXPECTED.replace(channel="urban", airframe={"weight_n": 30})
    own = EXPECTED.replace(channel=uavenv.Channel.from_function(lambda distance, height: -60 - 0 * (distance + height)))
    own.save(tmp_path / "a.json")
    assert uavenv.load_scenario(tmp_path / "a.json") == own


@pytest.mark.parametrize(
    ("fields", "distance_m"),
    [
        ({}, 50),
        ({"duration_s": 5}, math.hypot(150, 50)),
        ({"altitude_range_m": (20, 90)}, 20),
        ({"altitude_range_m": (20, 90), "max_climb_mps": 1}, 40),
        ({"no_fly_zones": [{"outline_m": [(-9, 140), (9, 140), (0, 160)]}]}, math.hypot(150, 50)),
    ],
)
def test_automatic_threshold_is_2_db_above_the_best_place_in_reach(fields, distance_m):
    source = {"nodes_m": [(0, 150)], "end_m": (100, 0), **fields}
    scenario, (note,) = load_with_notes(source, {"snr_threshold_db": "auto"})
    assert scenario.snr_threshold_db == pytest.approx(30 - 30 + 60 - 28 * math.log10(distance_m) + 2, abs=0.05)
    assert f"snr_threshold_db = {scenario.snr_threshold_db:g}" in note


def test_automatic_threshold_in_a_file(tmp_path):
    (tmp_path / "a.toml").write_text(TOML + "snr_threshold_db = 'Auto'")
    assert uavenv.load_scenario(tmp_path / "a.toml") == uavenv.load_scenario(EXPECTED, snr_threshold_db="auto")
    with pytest.raises(ValueError, match="a number of dB, or 'auto'"):
        uavenv.load_scenario(tmp_path / "a.toml", snr_threshold_db="best")
