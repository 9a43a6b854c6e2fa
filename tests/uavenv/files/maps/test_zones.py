"""No-fly zones: the unit of a radius, the 180° meridian, floors, and zones far away."""

import json
import math
import re

import pyproj
import pytest
import shapely

from tests.uavenv.files.maps.sites import BLOCK, HOME, SHED, covers, on_earth, read
from tests.uavenv.files.writers import by_gdal, collection

CENTRE = on_earth(shapely.Point(0, 9000))


def zones_of(folder, files, **options):
    return read(folder, files, "no_fly_file", **options)


def radius_of(zone):
    outline = shapely.Polygon(zone.outline_m)
    return outline.exterior.distance(outline.centroid)


@pytest.mark.parametrize(
    ("properties", "options", "radius", "warning"),
    [
        (
            {"radius": 450, "ceiling": 400, "unit": "feet"},
            {},
            450,
            "larger reading; .*altitudes alone: set radius_unit",
        ),
        ({"radius": 450, "ceiling": 400, "unit": "feet"}, {"radius_unit": "ft"}, 137.16, "^$"),
        ({"radius": 450, "ceiling": 120, "unit": "m"}, {}, 450, "^$"),
        ({"radius": 2, "ceiling": 400, "unit": "NM"}, {}, 3704, "^$"),
        ({"radius": 450, "unit": "feet"}, {}, 137.16, "^$"),
        ({"radius": 450, "altitude_unit": "ft"}, {}, 450, "^$"),
        ({"radius": 0.45, "upper": 400, "uom": "ft", "uomRadius": "KM"}, {}, 450, "^$"),
        ({"radius": "1.5 nautical miles"}, {}, 2778, "^$"),
        ({"radius": "1.852 km"}, {}, 1852, "^$"),
        ({"Radius_Mile": 1}, {}, 1609.344, "^$"),
        ({"radius": "45.000"}, {}, 45, "^$"),
        ({"radius": 0.5}, {}, 926, "too small for metres, .*set radius_unit"),
        ({"radius": 0.5}, {"radius_unit": "km"}, 500, "^$"),
        ({"radius": "1,200"}, {}, 1200, "could also be 1.2"),
        ({"radius": "0.3 m"}, {}, 0.3, "less than a UAV"),
        ({"radius": 100, "buffer": 5}, {}, 100, "^$"),
        ({"radius": 100, "buffer": -5}, {}, 100, "^$"),
        ({"radius": 100, "buffer (kB)": 512}, {}, 100, "^$"),
        ({"radius": 100, "radio": 868}, {}, 100, "^$"),
        ({"radius": 100, "buffer": "0.3 km"}, {}, 300, "^$"),
        ({"buffer": 300}, {}, 300, "'buffer', which was taken for a radius: .*radius_unit"),
        ({"buffer": 300}, {"radius_unit": "m"}, 300, "^$"),
    ],
)
def test_radius_keeps_its_own_unit_and_in_doubt_takes_the_larger(tmp_path, properties, options, radius, warning):
    (zone,), told = zones_of(tmp_path, collection((CENTRE, properties)), **options)
    assert radius_of(zone) == pytest.approx(radius)
    assert re.search(warning, told), told


def test_unit_of_a_radius_survives_a_shapefile(tmp_path):
    (zone,), told = zones_of(tmp_path, by_gdal(".shp", a=[(CENTRE, {"radius": 1.2, "radius_units": "kilometres"})]))
    assert (radius_of(zone), told) == (pytest.approx(1200), "")


@pytest.mark.parametrize("properties", [{"radius": 40, "radius_unit": "chains"}, {"radius (chains)": 40}])
def test_unknown_unit_of_a_radius_is_refused(tmp_path, properties):
    with pytest.raises(ValueError, match=r"feature 1 .*set radius_unit"):
        zones_of(tmp_path, collection((CENTRE, properties)))


@pytest.mark.parametrize("longitude", [179.9997, -179.9997])
def test_zone_across_the_date_line_keeps_its_inside_and_its_hole(tmp_path, longitude):
    shape = shapely.box(-80, 30, 80, 90).difference(shapely.box(-60, 50, 60, 70))
    text = collection((on_earth(shape, home=(longitude, -17)), {}))
    (zone,), told = zones_of(tmp_path, text, nodes=f"lon,lat\n{longitude},-17")
    assert (covers(zone, shape), told) == (True, "")


def test_each_member_of_a_collection_has_its_own_floor_and_radius(tmp_path):
    members = [
        CENTRE.__geo_interface__ | {"extent": {"radius": 200}, "layer": {"lower": 45}},
        CENTRE.__geo_interface__ | {"extent": {"radius": 50}, "layer": {"lower": 0}},
    ]
    zones, told = zones_of(tmp_path, collection(({"type": "GeometryCollection", "geometries": members}, {})))
    assert list(map(radius_of, zones)) == pytest.approx([200, 50])
    assert told.count("begins above the ground (layer.lower = 45)") == 1


def test_zones_of_ed269_are_read(tmp_path):
    circle = {"type": "Circle", "center": [CENTRE.x, CENTRE.y], "radius": 250}
    volumes = [
        {"uomDimensions": "M", "lowerLimit": 0, "upperLimit": 90, "horizontalProjection": circle},
        {"uomDimensions": "M", "lowerLimit": 30, "horizontalProjection": on_earth(BLOCK).__geo_interface__},
    ]
    (round_zone, block), told = zones_of(tmp_path, json.dumps({"features": [{"name": "A", "geometry": volumes}]}))
    assert (radius_of(round_zone), covers(block, BLOCK)) == (pytest.approx(250), True)
    assert "begins above the ground (lowerLimit = 30)" in told


@pytest.mark.parametrize("distant", [shapely.box(98, -1, 100, 1), shapely.box(-172, -48, -169, -46)])
@pytest.mark.parametrize("crs", [4326, 32632])
def test_zone_where_the_projection_fails_is_left_out(tmp_path, distant, crs):
    """The first is a quarter of the way round from the UTM zone, and the second covers the antipode."""
    x, y = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(*HOME)
    text = collection((distant, {}), (on_earth(SHED), {}))
    (zone,), told = zones_of(tmp_path, text, nodes=f"x,y,epsg\n{x},{y},{crs}")
    assert shapely.Polygon(zone.outline_m).area == pytest.approx(SHED.area, rel=1e-2)
    assert told == "has 1 shape over 300 km from the nodes, left out"


def test_wide_circle_with_a_distant_centre_is_kept(tmp_path):
    (zone,), _ = zones_of(tmp_path, collection((on_earth(shapely.Point(0, 405e3)), {"radius_km": 400})))
    assert shapely.Polygon(zone.outline_m).area == pytest.approx(math.pi * 400e3**2, rel=1e-2)


def test_closed_line_within_another_is_told(tmp_path):
    _, told = zones_of(tmp_path, collection((on_earth(BLOCK).boundary, {})))
    assert "no hole was made" in told


@pytest.mark.parametrize("listed_under", ["features", "UASZoneList"])
def test_drone_zones_with_no_restriction_are_left_out(tmp_path, listed_under):
    def zone(shape, restriction):
        return {"restriction": restriction, "geometry": [{"horizontalProjection": on_earth(shape).__geo_interface__}]}

    both = [zone(BLOCK, "NO_RESTRICTION"), zone(SHED, "PROHIBITED")]
    (kept,), told = zones_of(tmp_path, json.dumps({listed_under: both}))
    assert covers(kept, SHED)
    assert told == "feature 1 has NO_RESTRICTION, and was skipped"
    with pytest.raises(ValueError, match="only zones with NO_RESTRICTION"):
        zones_of(tmp_path, collection((on_earth(SHED), {"type": "NO_RESTRICTION"})))


@pytest.mark.parametrize("key", ["Restriction", "restrictio", "zone_type", "restrictionType"])
def test_no_restriction_frees_a_zone_under_any_spelling_of_its_property(tmp_path, key):
    (kept,), _ = zones_of(tmp_path, collection((on_earth(BLOCK), {key: "No restriction"}), (on_earth(SHED), {})))
    assert covers(kept, SHED)


@pytest.mark.parametrize("key", ["name", "gliders", "night_restriction", "aircraft_type"])
def test_no_restriction_on_something_else_leaves_a_zone_closed(tmp_path, key):
    (kept,), told = zones_of(tmp_path, collection((on_earth(SHED), {key: "no restriction"})))
    assert (covers(kept, SHED), told) == (True, "")


def test_nodes_inside_a_zone_are_told_of(tmp_path):
    assert "has 1 node inside it" in zones_of(tmp_path, collection((on_earth(shapely.box(-9, -9, 9, 9)), {})))[1]


def test_a_buffer_round_a_point_is_its_radius(tmp_path):
    (zone,), _ = zones_of(tmp_path, collection((CENTRE, {"buffer_km": 0.3, "buffer": "yes"})))
    assert radius_of(zone) == pytest.approx(300, rel=1e-3)


def test_a_buffer_of_data_makes_no_circle(tmp_path):
    (zone,), told = zones_of(tmp_path, collection((CENTRE, {"buffer (kB)": 512}), (on_earth(SHED), {})))
    assert (covers(zone, SHED), told) == (True, "feature 1 holds a Point, which covers no area, and was skipped")


@pytest.mark.parametrize(("extrude", "is_raised"), [(0, True), (1, False)])
def test_a_kml_zone_that_floats_is_told_of(tmp_path, extrude, is_raised):
    ring = " ".join(f"{x},{y},60" for x, y in on_earth(SHED).exterior.coords)
    boundary = f"<outerBoundaryIs><LinearRing><coordinates>{ring}</coordinates></LinearRing></outerBoundaryIs>"
    polygon = f"<Polygon><extrude>{extrude}</extrude><altitudeMode>relativeToGround</altitudeMode>{boundary}</Polygon>"
    _, told = zones_of(tmp_path, {"zone.kml": f"<kml><Placemark>{polygon}</Placemark></kml>"})
    assert ("begins above the ground" in told) == is_raised
