import json
import math
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.io import loadmat

import uavenv
from tests.pictures import PAIR, SEPARATIONS_M
from tests.support import read_csv

NAN = math.nan
WANTED = {
    "receiving": [[NAN, 1, 0, 0, 0], [NAN, 0, 0, 1, 0]],
    "separation_m": [SEPARATIONS_M] * 2,
    "too_close": [[NAN, 0, 1, 0, 0]] * 2,
    "overdrawn_in_place": [[0] * 5, [0, 0, 0, 0, 1]],  # 3.5 m/s takes 154 W, and the second has 6 kJ for 40 s
}


def assert_cells(cells, name):
    numbers = [NAN if cell in ("", None) else float(cell) for cell in cells]
    assert numbers == pytest.approx(np.ravel(WANTED[name]), nan_ok=True), name


def test_csv_has_each_uavs_rows_in_turn(tmp_path):
    PAIR.save_csv(tmp_path / "a.csv")
    rows = read_csv(tmp_path / "a.csv")
    assert [(row["uav"], row["altitude_m"]) for row in rows] == [("0", "50.0")] * 5 + [("1", "53.0")] * 5
    assert [[float(row["x_m"]), float(row["y_m"])] for row in rows] == PAIR.positions_m.reshape(-1, 2).tolist()
    for name in WANTED:
        assert_cells([row[name] for row in rows], name)


def test_mat_has_a_row_for_each_uav(tmp_path):
    PAIR.export(tmp_path / "a.mat")
    found = loadmat(tmp_path / "a.mat", simplify_cells=True)
    assert np.array_equal(found["positions_m"], PAIR.positions_m)
    assert found["scenario"]["uavs"][1]["battery_j"] == 6000
    for name in WANTED:
        assert_cells(np.broadcast_to(found[name], (2, 5)).ravel(), name)


def test_geojson_has_a_path_and_positions_for_each_uav(tmp_path):
    PAIR.export(tmp_path / "a.geojson")
    features = [feature["properties"] for feature in json.loads((tmp_path / "a.geojson").read_text())["features"]]
    first, second = (feature for feature in features if feature["kind"] == "path")
    assert (first["uav"], second["uav"]) == (0, 1)
    assert first["stroke"] != second["stroke"]
    assert ("battery_used_j" in first, "battery_used_j" in second) == (False, True)
    for name in WANTED:
        assert_cells([feature[name] for feature in features if feature["kind"] == "position"], name)


def test_kml_has_a_folder_for_each_uav(tmp_path):
    PAIR.export(tmp_path / "a.kml")
    root = ElementTree.parse(tmp_path / "a.kml")
    assert [name.text for name in root.iterfind(".//{*}Folder/{*}name")] == ["UAV 0", "UAV 1"]
    assert [line.text.rsplit(",")[-1] for line in root.iterfind(".//{*}LineString/{*}coordinates")] == [
        "50.000",
        "53.000",
    ]
    for name in WANTED:
        assert_cells([value.text for value in root.iterfind(f".//{{*}}SimpleArrayData[@name='{name}']/*")], name)


def test_summary_gives_each_uavs_share_and_the_slots_lost():
    _, shares, separation, battery = PAIR.summary().splitlines()
    assert shares == "Slots received by: UAV 0 25%, UAV 1 25%, none 50%."
    assert separation == "Separation: at least 5.0 m; 1 of 4 slots lost to the limit of 10 m."
    assert battery.startswith("Battery of UAV 1:")


def test_fleet_that_stays_on_its_pad_has_no_separation_and_one_receiver():
    fleet = uavenv.Scenario(nodes_m=[(9, 9)], end_m=(0, 0), slots=2, uavs=2, min_separation_m=10)
    summary = uavenv.Plan(fleet, "rate", np.zeros((2, 3, 2)), np.ones((2, 1))).summary()
    assert "UAV 0 100%. Never receiving: UAV 1." in summary
    assert "no slot is lost" in summary
