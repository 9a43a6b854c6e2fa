import pytest

import uavenv
from tests.support import IMPERFECT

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
        ("a.toml", TOML + "format_version = 2", "upgrade"),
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
