import json
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.io import loadmat

import uavenv
from tests.support import read_csv
from uavenv.experiments.cli import main

# In UTM zone 31, (500000, 0) is on the equator at 3° east.
ZONE = [(500040, 40), (500040, 60), (500060, 60), (500060, 40)]
FIELD = uavenv.Scenario(
    nodes_m=[(500000, 0), (500100, 30)],
    node_names=["<b>&\x02", "Zürich"],
    start_m=(500000, 0),
    end_m=(500100, 0),
    slots=4,
    crs="EPSG:32631",
    no_fly_zones=[{"outline_m": ZONE}],
)
PLAN = uavenv.Plan(FIELD, "rate", np.linspace(FIELD.start_m, FIELD.end_m, 5), np.full((4, 2), 0.5))
EAST = 3 + 100 / 0.9996 / 111_319.49


def test_mat_has_the_keys_and_values_of_the_json(tmp_path):
    PLAN.save(tmp_path / "a.json")
    PLAN.export(tmp_path / "a.MAT")
    wanted, found = json.loads((tmp_path / "a.json").read_text()), loadmat(tmp_path / "a.MAT", simplify_cells=True)
    assert {key for key in found if not key.startswith("__")} == {*wanted, "time_s", "snr", "latitude", "longitude"}
    assert found["scenario"].keys() == wanted["scenario"].keys()
    for key in ("positions_m", "altitudes_m", "powers_w", "value", "objective"):
        assert np.array_equal(found[key], wanted[key])
    assert list(found["scenario"]["node_names"]) == list(FIELD.node_names)
    assert np.array_equal(found["scenario"]["no_fly_zones"]["outline_m"], ZONE)


def test_geojson_has_longitude_first(tmp_path):
    PLAN.export(tmp_path / "a.geojson")
    path, *rest = json.loads((tmp_path / "a.geojson").read_text())["features"]
    assert np.array(path["geometry"]["coordinates"])[[0, -1]] == pytest.approx(np.array([(3, 0), (EAST, 0)]), abs=1e-7)
    assert [feature["properties"]["kind"] for feature in rest] == ["position"] * 5 + ["node"] * 2 + ["no-fly zone"]
    assert rest[5]["properties"]["name"] == FIELD.node_names[0]


def test_kml_has_the_altitude_and_names_stay_text(tmp_path):
    PLAN.export(tmp_path / "a.kml")
    root = ElementTree.parse(tmp_path / "a.kml")
    names = [name.text for name in root.iterfind(".//{*}Placemark/{*}name")]
    assert names == ["path", "start", "end", "flight", "<b>& ", "Zürich", "no-fly zone"]
    last = root.findtext(".//{*}LineString/{*}coordinates").split()[-1]
    assert list(map(float, last.split(","))) == pytest.approx([EAST, 0, 50], abs=1e-7)


@pytest.mark.parametrize(("name", "message"), [("a.kml", "no crs"), ("a.geojson", "no crs"), ("a.gpx", ".mat")])
def test_export_that_cannot_be_made_is_refused_and_leaves_nothing(tmp_path, capsys, name, message):
    with pytest.raises(ValueError, match=message):
        uavenv.Plan(FIELD.replace(crs=None), "rate", PLAN.positions_m, PLAN.powers_w).export(tmp_path / name)
    assert main(["plan", "--out", str(tmp_path / name)]) == 1
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_command_saves_by_ending_and_a_pictures_numbers_overwrite_nothing(tmp_path):
    def plan(name):
        options = ["--method", "straight", "--set", "slots=4", "--set", "crs=EPSG:32631"]
        return main(["plan", *options, "--out", str(tmp_path / name)])

    openings = {"a.csv": b"slot", "a.pdf": b"%PDF", "a.mat": b"MATLAB", "a.kml": b"<?xml", "a.geojson": b"{"}
    for name, opening in openings.items():
        assert plan(name) == 0
        assert (tmp_path / name).read_bytes().startswith(opening)
    assert read_csv(tmp_path / "a.pdf.csv") == read_csv(tmp_path / "a.csv")
    (tmp_path / "a.svg.csv").write_text("mine")
    assert plan("a.svg") == 1
    assert (tmp_path / "a.svg.csv").read_text() == "mine"


def test_kml_has_a_track_with_its_times(tmp_path):
    PLAN.export(tmp_path / "a.kml")
    track = ElementTree.parse(tmp_path / "a.kml").find(".//{*}Track")
    assert [when.text for when in track.iterfind("{*}when")] == [f"2000-01-01T00:00:{5 * n:02}.000Z" for n in range(5)]
    last = track.findall("{*}coord")[-1].text
    assert list(map(float, last.split())) == pytest.approx([EAST, 0, 50], abs=1e-7)


@pytest.mark.filterwarnings("ignore")  # the reader names the placemarks that are no buildings
def test_buildings_in_kml_read_back_with_their_outlines_and_heights(tmp_path):
    courtyard = [(500045, 45), (500045, 55), (500055, 55), (500055, 45)]
    town = FIELD.replace(no_fly_zones=(), buildings=[{"outline_m": ZONE, "holes_m": [courtyard], "height_m": 31.5}])
    uavenv.Plan(town, "rate", PLAN.positions_m, PLAN.powers_w).export(tmp_path / "a.kml")
    (building,) = uavenv.load_scenario(town, buildings_file=tmp_path / "a.kml").buildings
    assert building.height_m == 31.5
    for found, wanted in zip((building.outline_m, *building.holes_m), (ZONE, courtyard), strict=True):
        assert {(round(x, 2), round(y, 2)) for x, y in found} == set(wanted)


@pytest.mark.parametrize("uavs", [1, 2])
def test_mat_file_has_the_time_snr_degrees_and_sight_that_the_csv_has(tmp_path, uavs):
    town = FIELD.replace(no_fly_zones=(), buildings=[{"outline_m": ZONE, "height_m": 31.5}], uavs=uavs)
    positions_m = PLAN.positions_m if uavs == 1 else [PLAN.positions_m] * uavs
    plan = uavenv.Plan(town, "rate", positions_m, PLAN.powers_w)
    plan.export(tmp_path / "a.mat"), plan.save_csv(tmp_path / "a.csv")
    mat, rows = loadmat(tmp_path / "a.mat"), read_csv(tmp_path / "a.csv")
    for name, some in (("time_s", rows[:5]), ("snr", rows[1:5]), ("latitude", rows), ("longitude", rows)):
        assert mat[name].ravel().tolist() == [float(row[name]) for row in some]
    in_sight = [[float(row[name]) for name in row if name.startswith("in_sight")] for row in rows]
    assert mat["in_sight"].reshape(len(rows), -1).tolist() == in_sight
