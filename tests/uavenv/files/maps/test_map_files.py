"""Buildings and no-fly zones from map files. Expected places come from geodesics, and not from a projection."""

import subprocess
import sys

import pyproj
import pytest
import shapely

import uavenv
from tests.uavenv.files.maps.sites import BLOCK, HOME, SHED, covers, on_earth, town
from tests.uavenv.files.writers import archive, by_gdal, collection, saved
from uavenv.catalogue.loading import load_with_notes
from uavenv.experiments.commands.terminal import parse_settings

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def load(tmp_path):
    def load(files, field="buildings_file", source=None, **options):
        path = saved(tmp_path, files if isinstance(files, dict) else {"map.geojson": files})
        source = source or saved(tmp_path, {"nodes.csv": "lon,lat\n{},{}".format(*HOME)})
        scenario, notes = load_with_notes(source, {field: path, **options})
        return scenario, " ".join(notes)

    return load


FORMATS = {
    "GeoJSON": lambda: collection(*town()),
    "GeoJSON in UTF-16 and capitals": lambda: {"a.json": collection(*town()).upper().encode("utf-16")},
    "GeoJSON in UTM": lambda: collection(*town(32632), crs={"properties": {"name": "urn:ogc:def:crs:EPSG::32632"}}),
    "KML": lambda: by_gdal(".kml", town=town()),
    "KMZ": lambda: {"a.kmz": archive(by_gdal(".kml", town=town()))},
    "GeoPackage in Web Mercator": lambda: by_gdal(".gpkg", "EPSG:3857", town=town(3857)),
    "GeoPackage with points too": lambda: by_gdal(".gpkg", trees=[(shapely.Point(HOME), {"a": 1})], town=town()),
    "shapefile": lambda: by_gdal(".shp", "EPSG:2056", town=town(2056)),
    "zipped shapefile": lambda: {"a.zip": archive({f"d/{k.upper()}": v for k, v in by_gdal(".shp", t=town()).items()})},
}


@pytest.mark.parametrize("form", FORMATS)
def test_every_format_lands_in_the_frame_of_the_nodes(load, form):
    scenario, notes = load(FORMATS[form]())
    assert [building.height_m for building in scenario.buildings] == [21.5, 4]
    assert all(map(covers, scenario.buildings, (BLOCK, SHED)))
    assert "Read 2 buildings" in notes
    zones = load(FORMATS[form](), "no_fly_file", no_fly_layer="town" if "points" in form else None)[0].no_fly_zones
    assert list(map(covers, zones, (BLOCK, SHED))) == [True, True]


@pytest.mark.parametrize(
    ("properties", "options", "height"),
    [
        ({"height": "12,5 m", "building:levels": "9"}, {}, 12.5),
        ({"height": None, "building:levels:underground": "2", "roof:height": 1, "building:levels": "4"}, {}, 13),
        ({"building:levels": "2", "roof:levels": "1"}, {}, 9),
        ({"building:levels": "2", "roof:levels": "1", "roof:height": "10 ft"}, {}, 9.048),
        ({"height": 10, "roof:height": 4}, {}, 10),
        ({"BUILDING:LEVELS": 2, "ROOF:HEIGHT": 4}, {}, 10),
        ({"tags": {"building:levels": 2, "roof:height": 4}}, {}, 10),
        ({"tags": {"building:levels": 2, "Roof:Levels": 1}}, {}, 9),
        ({"tags": {"roof:levels": 1}}, {"default_height_m": 7}, 7),
        ({"building:l": 2, "roof:heigh": 4}, {}, 10),
        ({"building:l": 2, "roof:level": 1}, {}, 9),
        ({"BLDG_HEIGHT": 0, "MAX_FLOORS": 5, "min_height": 2}, {}, 15),
        ({"height": "10'6\""}, {}, 3.2004),
        ({"height_ft": 100}, {}, 30.48),
        ({"height": 100}, {"height_unit": "feet"}, 30.48),
        ({"Z": 4, "height": 1}, {"height_column": "z", "height_unit": "levels"}, 12),
        ({}, {"default_height_m": 7}, 7),
    ],
)
def test_height_comes_from_a_height_or_from_levels(load, properties, options, height):
    assert load(collection((on_earth(SHED), properties)), **options)[0].buildings[0].height_m == pytest.approx(height)


def test_buildings_with_no_height_are_counted(load):
    with pytest.warns(UserWarning, match=r"'tall'|median") as told:
        scenario, notes = load(collection(*town(), (on_earth(shapely.box(80, 0, 90, 9)), {"height": "tall"})))
    assert (scenario.buildings[2].height_m, len(told)) == (12.75, 2)
    assert "2 from 'height' in metres; 1 with no height" in notes


def test_kml_roof_gives_the_height(load):
    ring = " ".join(f"{x},{y},17" for x, y in on_earth(SHED).exterior.coords[:-1])  # left open, as by hand
    boundary = f"<outerBoundaryIs><LinearRing><coordinates>{ring}</coordinates></LinearRing></outerBoundaryIs>"
    text = (
        f"<kml><Placemark><Polygon><altitudeMode>relativeToGround</altitudeMode>{boundary}</Polygon></Placemark></kml>"
    )
    (building,) = load({"a.kml": text})[0].buildings
    assert (building.height_m, covers(building, SHED)) == (17, True)


CENTRE = on_earth(shapely.Point(0, 2000)).__geo_interface__


@pytest.mark.parametrize(
    "feature",
    [
        (CENTRE, {"radius": 926}),
        (CENTRE, {"Radius (km)": "0.926"}),
        (CENTRE, {"radius_nm": 0.5}),
        (CENTRE | {"extent": {"subType": "Circle", "radius": 926}, "layer": {"lower": 0, "uom": "ft"}}, {}),
    ],
)
def test_circle_is_covered_whole(load, feature):
    (zone,) = load(collection(feature), "no_fly_file")[0].no_fly_zones
    assert shapely.Polygon(zone.outline_m).exterior.distance(shapely.Point(0, 2000)) == pytest.approx(926, abs=1e-3)


@pytest.mark.parametrize(
    ("geometry", "told", "zones"),
    [
        (CENTRE, "a Point", 1),
        (on_earth(shapely.LineString([(5, 5), (9, 9)])), "a LineString", 1),
        (None, "nothing", 1),
        ({"type": "Circle"}, "cannot be read", 1),
        ({"type": "Polygon", "coordinates": [[HOME]]}, "cannot be read|no area", 1),
        (on_earth(BLOCK).__geo_interface__ | {"layer": {"lower": 60}}, "begins above the ground", 2),
        (on_earth(shapely.Polygon([(10, 10), (20, 20), (20, 10), (10, 20)])), "crosses itself", 3),
    ],
)
def test_no_zone_is_ignored_or_changed_in_silence(load, geometry, told, zones):
    with pytest.warns(UserWarning, match=f"feature 2 .*({told})"):
        scenario, _ = load(collection(town()[1], (geometry, {})), "no_fly_file")
    assert len(scenario.no_fly_zones) == zones


def test_closed_line_is_a_zone(load):
    assert covers(
        load(collection((on_earth(shapely.LineString(SHED.exterior)), {})), "no_fly_file")[0].no_fly_zones[0], SHED
    )


def test_long_edge_follows_its_parallel(load):
    (zone,) = load(collection((shapely.box(8.9, 47.201, 9.9, 47.3), {})), "no_fly_file")[0].no_fly_zones
    expected = pyproj.Geod(ellps="WGS84").inv(*HOME, 9.4, 47.201)[2]
    assert shapely.Polygon(zone.outline_m).distance(shapely.Point(0, 0)) == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize("source", ["city", uavenv.load_scenario("paper"), {"nodes_m": [(0, 0)]}], ids=type)
def test_map_in_plain_metres_goes_on_any_scenario(load, source):
    with pytest.warns(UserWarning, match="nodes' own metres"):
        scenario, notes = load(collection((SHED, {"height": 5})), source=source)
    assert [covers(building, SHED) for building in scenario.buildings] == [True]
    assert (scenario.crs, "nodes' own metres" in notes) == (None, True)


def test_nodes_in_plain_metres_get_a_place_from_the_buildings(load):
    def field(*point):
        return {"nodes_m": [point], "start_m": point, "end_m": point, "node_heights_m": 5}

    with pytest.warns(UserWarning, match="was put at theirs"):
        assert covers(load(collection(town()[1]), source=field(-45, 20))[0].buildings[0], SHED)
    with pytest.warns(UserWarning, match="taken to share it"):
        scenario, _ = load(by_gdal(".gpkg", "EPSG:32632", a=town(32632)), source=field(530_300, 5_227_400))
    assert (scenario.crs, covers(scenario.buildings[1], on_earth(SHED, 32632))) == ("EPSG:32632", True)
    for file, source in (("buildings_file", field(530_300, 5_227_400)), ("no_fly_file", "paper")):
        with pytest.raises(ValueError, match=r"nodes have none: .*set crs"):
            load(collection(*town()), file, source)


@pytest.mark.parametrize(
    ("files", "options", "message"),
    [
        (collection((shapely.box(47.2, 9.4, 47.201, 9.401), {})), {}, r"buildings_file .* km from the nodes: give"),
        (
            collection((shapely.box(10, 47, 10.1, 47.1), {})),
            {"field": "no_fly_file"},
            "no_fly_file .* km from the nodes",
        ),
        (collection((on_earth(SHED), {"Z": 4})), {}, r"no heights: set default_height_m, or height_column .*'Z'"),
        (collection(*town()), {"height_column": "hieght"}, "did you mean 'height'"),
        (collection(*town()), {"height_unit": "cubits"}, "give metres, feet or levels"),
        (collection(*town()), {"no_fly_layer": "a"}, "applies only to a no_fly_file"),
        (collection(*town()), {"buildings": [{"outline_m": []}]}, "both given"),
        (collection((CENTRE, {})), {"field": "no_fly_file"}, "no areas, but a Point"),
        (collection((CENTRE, {"radius": "wide"})), {"field": "no_fly_file"}, "feature 1 has 'wide'"),
        (collection(({"type": "Polygon", "coordinates": [[[1, "a"]]]}, {})), {}, "feature 1 has the position"),
        ({"a.csv": "x,y\n1,2"}, {}, "is not a map"),
        ({"a.shp": by_gdal(".shp", a=town())["a.shp"]}, {}, "not a whole shapefile"),
    ],
    ids=lambda value: value[-20:] if isinstance(value, str) else "",
)
def test_bad_map_gets_one_line_with_the_way_out(load, files, options, message):
    with pytest.raises(ValueError, match=message) as error:
        load(files, **options)
    assert "\n" not in str(error.value)


def test_one_of_several_layers_must_be_named(load):
    files = by_gdal(".gpkg", old=town(), new=town()[1:])
    with pytest.raises(ValueError, match="set buildings_layer to one of"):
        load(files)
    assert len(load(files, buildings_layer="NEW")[0].buildings) == 1


def test_maps_are_found_beside_the_scenario_file_and_can_be_turned_off(tmp_path):
    text = (
        "format_version = 2\nnodes_file = 'n.csv'\nbuildings_file = 'b.json'\nheight_column = '2020'\nchannel = 'urban'"
    )
    files = {"a.toml": text, "n.csv": "lon,lat\n9.4,47.2", "b.json": collection((on_earth(SHED), {"2020": 8}))}
    scenario = uavenv.load_scenario(saved(tmp_path, files), **parse_settings(["height_column=2020"]))
    assert [building.height_m for building in scenario.buildings] == [8]
    assert uavenv.load_scenario(tmp_path / "a.toml", **parse_settings(["buildings_file=none"])).buildings == ()
    scenario.save(tmp_path / "saved.json")
    assert uavenv.load_scenario(tmp_path / "saved.json") == scenario


def test_paper_environment_needs_no_map_library():
    code = (
        "import sys, gymnasium, uavenv; gymnasium.make('UAVDataCollect-v0'); uavenv.load_scenario('paper', slots=9)\n"
    )
    code += "print([name for name in ('shapely', 'pyogrio', 'pyproj') if name in sys.modules])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
