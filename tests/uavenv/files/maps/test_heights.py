"""Heights in other units and from other datums, and areas that are no buildings."""

import re

import numpy as np
import pytest
import shapely

from tests.uavenv.files.maps.sites import HOME, SHED, on_earth, read
from tests.uavenv.files.writers import by_gdal, collection

HEIGHTS, LEVELS, GROUND = np.array([7.0, 19.5, 13.0, 10.0]), np.array([2, 6, 4, 3]), np.array([241, 238, 244, 240])
FEET = HEIGHTS / 0.3048


def street(crs=4326, home=HOME, side=20, gap=10, **columns):
    """A row of square buildings, with a value of each column for each."""
    rows = zip(*(column.tolist() for column in np.broadcast_arrays(*columns.values())), strict=True)
    return [
        (on_earth(shapely.box(x, 20, x + side, 20 + side), crs, home), dict(zip(columns, row, strict=True)))
        for index, row in enumerate(rows)
        for x in [index * (side + gap)]
    ]


def heights_of(folder, files, **options):
    buildings, told = read(folder, files, **options)
    return [building.height_m for building in buildings], told


@pytest.mark.parametrize(
    ("columns", "expected", "warning"),
    [
        ({"height": FEET, "heightUnits": "Feet"}, HEIGHTS, "^$"),
        ({"hgt": [7, 19.5 / 0.3048, 13, 1000], "uom": ["m", "ft", "m", "cm"]}, HEIGHTS, "^$"),
        ({"Height (ft AGL)": FEET}, HEIGHTS, "^$"),
        ({"height": FEET, "height_m": HEIGHTS}, HEIGHTS, "^$"),
        ({"height": HEIGHTS, "units": 12}, HEIGHTS, "^$"),
        ({"height": FEET, "stories": LEVELS}, HEIGHTS, "read in feet, as a storey would be 11 m high: set height_unit"),
        ({"height": FEET, "area_sqft": 4306}, HEIGHTS, "read in feet, as 'area_sqft' is in feet: set height_unit"),
        ({"height": HEIGHTS, "area_sqft": 4306, "floors": LEVELS}, HEIGHTS, "^$"),
        ({"ground_height": GROUND, "total_height": HEIGHTS}, HEIGHTS, "^$"),
        ({"height_above_ground": HEIGHTS, "base_elevation": GROUND}, HEIGHTS, "^$"),
        ({"height_amsl": GROUND + HEIGHTS, "ground_elev": GROUND}, HEIGHTS, "^$"),
        ({"roof_elev_ft": (GROUND + HEIGHTS) / 0.3048, "ground_elev_m": GROUND}, HEIGHTS, "^$"),
        ({"height": GROUND + HEIGHTS, "ground_elev": GROUND}, HEIGHTS, "sea level .*'ground_elev' was subtracted"),
        ({"Height [m above sea level]": GROUND + HEIGHTS, "floors": LEVELS}, 3 * LEVELS, "sea level .*not used"),
        ({"height": GROUND + HEIGHTS, "floors": LEVELS}, 3 * LEVELS, "sea level .*more than the levels make"),
        ({"height": 25 + HEIGHTS, "floors": LEVELS}, 3 * LEVELS, "sea level .*more than the levels make"),
        ({"height": 25 + HEIGHTS, "height_ref": "AMSL", "floors": 1}, [3] * 4, "as 'height_ref' says"),
        ({"height": GROUND + HEIGHTS}, GROUND + HEIGHTS, "no building is lower than 248 m, .*sea level"),
        ({"height": [7, 19.5, 13, 1250]}, [7, 19.5, 13, 13], "no building on Earth .*feet(.|\n)*feature 4 has '1250'"),
        ({"height": [7, 19.5, 13, 250], "floors": LEVELS}, [7, 19.5, 13, 250], "feature 4 .*only 3 levels"),
        ({"height": [14, 12, 15], "floors": 1}, [14, 12, 15], "one storey is 14 m high, so they may be in feet"),
        ({"Storey": LEVELS, "storey_height": 2.8}, 3 * LEVELS, "^$"),
        ({"name": ["101", "102", "103", *"ABCD"], "floors": 25}, [75] * 7, "^$"),
        ({"korkeus": HEIGHTS, "floors": LEVELS}, 3 * LEVELS, "may have heights in 'korkeus'"),
    ],
)
def test_heights_end_up_in_metres_above_the_ground_or_the_doubt_is_told(tmp_path, columns, expected, warning):
    heights, told = heights_of(tmp_path, collection(*street(**columns)))
    assert heights == pytest.approx(expected)
    assert re.search(warning, told), told


def test_options_settle_each_doubt(tmp_path):
    in_feet = collection(*street(height=FEET, stories=LEVELS))
    assert heights_of(tmp_path, in_feet, height_unit="feet") == (pytest.approx(HEIGHTS), "")
    towers = collection(*street(height=GROUND + HEIGHTS, floors=LEVELS))
    as_it_is = heights_of(tmp_path, towers, height_column="height", height_unit="metres")
    assert as_it_is == (pytest.approx(GROUND + HEIGHTS), "")
    with_area = collection(*street(height=HEIGHTS, area_sqft=4306))
    assert heights_of(tmp_path, with_area, height_unit="metres") == (pytest.approx(HEIGHTS), "")


def test_hill_is_found_under_towers_too(tmp_path):
    levels = np.arange(5, 30)
    heights, told = heights_of(tmp_path, collection(*street(height=35 + 3 * levels, floors=levels)))
    assert (heights, "typically 35 m more than the levels make" in told) == (list(3 * levels), True)
    assert read(tmp_path, collection(*street(height=4.5 * levels, floors=levels)))[1] == ""


def test_elevations_alone_are_refused(tmp_path):
    with pytest.raises(ValueError, match="'height_asl', which is above sea level: set default_height_m"):
        read(tmp_path, collection(*street(height_asl=GROUND + HEIGHTS)))


@pytest.mark.parametrize(("crs", "is_in_feet"), [("2263", True), ("26918+6360", True), ("2263+5703", False)])
def test_heights_take_the_unit_of_their_projection(tmp_path, crs, is_in_feet):
    features = street(f"EPSG:{crs}", (-73.95, 40.7), height=FEET if is_in_feet else HEIGHTS)
    heights, told = heights_of(tmp_path, by_gdal(".gpkg", f"EPSG:{crs}", a=features), nodes="lon,lat\n-73.95,40.7")
    assert heights == pytest.approx(HEIGHTS)
    assert ("its coordinates are in feet" in told) == is_in_feet


def test_names_cut_short_by_a_shapefile_still_count(tmp_path):
    columns = {"BLDG_HEIGHT": FEET * [1, 1, 1, 0], "height_unit": "ft", "building:levels": LEVELS}
    assert heights_of(tmp_path, by_gdal(".shp", a=street(**columns))) == (pytest.approx([7, 19.5, 13, 9]), "")


def test_tall_houses_with_no_unit_are_doubted_and_low_ones_are_not(tmp_path):
    heights = [24, 27, 19, 22, 25]
    assert "median building is 24 m high" in read(tmp_path, collection(*street(side=10, height=heights)))[1]
    assert read(tmp_path, collection(*street(side=10, height=heights)), height_unit="metres")[1] == ""
    assert read(tmp_path, collection(*street(side=10, height=[7, 8, 6, 11, 20])))[1] == ""
    district = collection(*street(side=10, gap=0, height=np.linspace(20, 90, 20)))
    assert "median building is 55 m high" in read(tmp_path, district)[1]


def kml_polygon(shape, z, mode="relativeToGround"):
    ring = " ".join(f"{x},{y},{z}" for x, y in on_earth(shape).exterior.coords)
    boundary = f"<outerBoundaryIs><LinearRing><coordinates>{ring}</coordinates></LinearRing></outerBoundaryIs>"
    return f"<Polygon><altitudeMode>{mode}</altitudeMode>{boundary}</Polygon>"


def test_each_part_of_a_kml_shape_has_its_own_roof(tmp_path):
    tower, yard = shapely.box(20, 20, 30, 30), shapely.box(50, 20, 60, 30)
    parts = kml_polygon(SHED, 6) + kml_polygon(SHED, 0) + kml_polygon(tower, 35) + kml_polygon(yard, 0, "clampToGround")
    text = f"<kml><Placemark><MultiGeometry>{parts}</MultiGeometry></Placemark></kml>"
    assert heights_of(tmp_path, {"a.kml": text}, default_height_m=2) == ([6, 6, 35, 2], "")


def test_absolute_roof_in_kml_is_no_height(tmp_path):
    text = f"<kml><Placemark>{kml_polygon(SHED, 460, 'absolute')}</Placemark></kml>"
    heights, told = heights_of(tmp_path, {"a.kml": text}, default_height_m=9)
    assert (heights, "above sea level" in told) == ([9], True)


@pytest.mark.parametrize(
    ("properties", "is_building"),
    [
        ({"leisure": "park"}, False),
        ({"natural": "wood", "height": 20}, False),
        ({"amenity": "school"}, False),
        ({"building": "no"}, False),
        ({"fclass": "Playground"}, False),
        ({"building": "train_station", "location": "underground", "building:levels": 3}, False),
        ({"building": "yes", "layer": -2}, False),
        ({"building": "yes", "building:levels": 0, "building:levels:underground": 2}, False),
        ({"STRUCTURE_TYPE": "Underground garage"}, False),
        ({"building": "apartments", "parking": "underground"}, True),
        ({"building": "yes", "layer": -1, "height": 8}, True),
        ({"building": "yes", "leisure": "sports_centre"}, True),
        ({"building:part": "yes"}, True),
        ({"man_made": "chimney", "height": 40}, True),
        ({"name": "Park", "CONSTR_TYPE": "Wood", "HOUSE_TYPE": "Garden"}, True),
        ({}, True),
    ],
)
def test_parks_and_what_lies_underground_are_no_buildings(tmp_path, properties, is_building):
    features = [*street(building=["house"], height=7), (on_earth(SHED), properties)]
    buildings, told = read(tmp_path, collection(*features), default_height_m=5)
    assert (len(buildings) == 2, "feature 2 is not a building" not in told) == (is_building, is_building)


def test_use_of_a_building_does_not_make_it_open_ground(tmp_path):
    features = street(landuse=["residential", "retail"], amenity=[None, "school"])
    assert heights_of(tmp_path, collection(*features), default_height_m=5) == ([5, 5], "")
