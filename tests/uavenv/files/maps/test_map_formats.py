"""OpenStreetMap's XML, the quirks of binary formats, and the formats that are not read."""

import contextlib
import gzip
import sqlite3

import pyproj
import pytest
import shapely

import uavenv
from tests.uavenv.files.maps.sites import BLOCK, SHED, covers, on_earth, read, town
from tests.uavenv.files.writers import archive, by_gdal, collection, saved


def tagged(tags):
    return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())


def way(number, corners, tags=None, inline=False):
    """A way with its nodes, which are numbered by their places so that ways share them."""
    places = on_earth(shapely.LineString(corners)).coords
    names = [f"{x + 500:.0f}{y + 500:.0f}" for x, y in corners]
    if inline:
        return "".join(f'<nd lon="{x}" lat="{y}"/>' for x, y in places)
    nodes = {name: f'<node id="{name}" lon="{x}" lat="{y}"/>' for name, (x, y) in zip(names, places, strict=True)}
    references = "".join(f'<nd ref="{name}"/>' for name in names)
    return "\n".join([*nodes.values(), f'<way id="{number}">{references}{tagged(tags or {})}</way>\n'])


def osm(*elements):
    lines = dict.fromkeys("\n".join(elements).split("\n"))
    return {"a.osm": '<osm version="0.6">\n' + "\n".join(lines) + "\n</osm>"}


OUTLINE, HOLE = list(BLOCK.exterior.coords), list(BLOCK.interiors[0].coords)
BLOCK_TAGS = tagged({"type": "multipolygon", "building": "school", "height": "21.5"})
THE_SHED = way(1, SHED.exterior.coords, {"building": "yes", "building:levels": "2", "roof:height": "1"})


def test_buildings_of_openstreetmap_are_read_and_the_rest_is_passed_over(tmp_path):
    members = "".join(f'<member type="way" ref="{n}" role="{r}"/>' for n, r in ((2, "outer"), (4, "inner"), (3, "")))
    files = osm(
        THE_SHED,
        way(2, OUTLINE[:3]),
        way(3, OUTLINE[2:][::-1]),
        way(4, HOLE),
        way(5, [(0, 90), (90, 90)], {"highway": "path"}),
        way(6, shapely.box(100, 0, 150, 50).exterior.coords, {"leisure": "park"}),
        way(7, shapely.box(200, 0, 250, 50).exterior.coords, {"building": "yes"}).replace(
            "<way", '<way action="delete"'
        ),
        f'<node id="8" lon="9.4" lat="47.2">{tagged({"natural": "tree", "height": 9})}</node>',
        f'<relation id="1">{members}{BLOCK_TAGS}</relation>',
    )
    for each in (files, {"a.zip": archive(files)}, {"a.xml": files["a.osm"].encode("utf-16")}):
        (shed, block), told = read(tmp_path, each)
        assert (shed.height_m, block.height_m, told) == (7, 21.5, "")
        assert (covers(shed, SHED), covers(block, BLOCK)) == (True, True)


def test_parts_replace_the_outline_that_they_fill_and_one_that_they_do_not_is_told_of(tmp_path):
    podium, tower = shapely.box(20, 20, 80, 70).exterior.coords, shapely.box(30, 30, 50, 50).exterior.coords
    whole, high = way(2, podium, {"building": "yes", "height": 120}), way(3, tower, {"building:part": 1, "height": 120})
    buildings, told = read(tmp_path, osm(THE_SHED, whole, high, way(4, podium, {"building:part": "yes", "height": 9})))
    assert ([building.height_m for building in buildings], told) == ([7, 120, 9], "")
    buildings, told = read(tmp_path, osm(whole, high))
    assert len(buildings) == 2
    assert "way 2 is not filled by its parts" in told


@pytest.mark.parametrize(
    ("other", "warning"),
    [
        (f'<node id="8" lon="9.4" lat="47.2">{tagged({"man_made": "mast", "height": 120})}</node>', "man_made = mast"),
        (way(2, OUTLINE[:3], {"barrier": "wall", "height": 6}), "barrier = wall"),
        (way(2, OUTLINE, {"building": "collapsed"}), "building = collapsed"),
        (way(2, OUTLINE, {"building": "proposed", "height": 90}), "building = proposed"),
        (way(2, OUTLINE, {"demolished:building": "yes", "height": 20}), ""),
        (way(1, SHED.exterior.coords), ""),  # as Overpass repeats it
    ],
)
def test_what_is_no_standing_building_with_an_outline_is_left_out(tmp_path, other, warning):
    for elements in ((THE_SHED, other), (other, THE_SHED)):
        (shed,), told = read(tmp_path, osm(*elements))
        assert shed.height_m == 7
        assert warning in told


def test_two_versions_of_one_way_are_refused(tmp_path):
    with pytest.raises(ValueError, match="several versions"):
        read(tmp_path, osm(THE_SHED, way(1, OUTLINE)))


def test_an_image_is_called_one(tmp_path):
    with pytest.raises(ValueError, match="is an image"):
        read(tmp_path, {"grid.png": b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR"})


def test_overpass_may_write_positions_into_the_members(tmp_path):
    members = "".join(
        f'<member type="way" ref="{role}" role="{role}">{way(0, corners, inline=True)}</member>'
        for role, corners in (("outer", OUTLINE), ("inner", HOLE))
    )
    (block,), told = read(tmp_path, osm(f'<relation id="1">{members}{BLOCK_TAGS}</relation>'))
    assert (covers(block, BLOCK), told) == (True, "")


def test_incomplete_openstreetmap_is_told(tmp_path):
    cut = THE_SHED.replace('<node id="450510"', '<node id="9"')
    lone = f'<relation id="2"><member type="way" ref="77" role="outer"/>{BLOCK_TAGS}</relation>'
    (shed,), told = read(tmp_path, osm(cut, lone, "<remark>runtime error: out of memory</remark>"))
    assert shapely.Polygon(shed.outline_m).area == pytest.approx(SHED.area / 2, rel=1e-3)
    for part in ("may be incomplete", "way 1 holds a Polygon and corners that are not in", "relation 2 holds corners"):
        assert part in told


def test_openstreetmap_gives_zones_and_nodes_too(tmp_path):
    (zone,), _ = read(tmp_path, osm(way(-1, SHED.exterior.coords)), "no_fly_file")
    assert covers(zone, SHED)
    points = (f'<node id="{n}" lon="9.40{n}" lat="47.2">{tagged({"name": f"Well {n}"})}</node>' for n in (1, 2))
    assert uavenv.load_scenario(saved(tmp_path, osm(*points))).node_names == ("Well 1", "Well 2")


def test_tags_that_gdal_packs_into_one_column_are_read(tmp_path):
    properties = {"building": "yes", "other_tags": r'"name"=>"The \"Ark\"","height"=>"11 m"'}
    assert read(tmp_path, by_gdal(".gpkg", a=[(on_earth(SHED), properties)]))[0][0].height_m == 11


def changed_geopackage(folder, files, *statements):
    path = saved(folder, files)
    with contextlib.closing(sqlite3.connect(path, isolation_level=None)) as database:
        for statement in statements:
            database.execute(statement)
    return {path.name: path.read_bytes()}


def test_view_or_broken_layer_does_not_spoil_the_chosen_one(tmp_path):
    with_view = changed_geopackage(
        tmp_path,
        by_gdal(".gpkg", town=town()),
        "CREATE VIEW tall AS SELECT * FROM town WHERE height > 9",
        "INSERT INTO gpkg_geometry_columns VALUES ('tall', 'geom', 'POLYGON', 4326, 0, 0)",
    )
    with_stub = {"a.zip": archive(by_gdal(".shp", town=town()) | {"tall.shp": b""})}
    for files in (with_view, with_stub):
        assert len(read(tmp_path, files, buildings_layer="town")[0]) == 2
        with pytest.raises(ValueError, match=r"or set buildings_layer to one of \['town'\]"):
            read(tmp_path, files)
        with pytest.raises(ValueError, match=r"never run|not a whole shapefile"):
            read(tmp_path, files, buildings_layer="tall")


def test_geopackage_may_declare_mixed_shapes_with_heights(tmp_path):
    statement = "UPDATE gpkg_geometry_columns SET geometry_type_name = 'GEOMETRY', z = 1"
    assert len(read(tmp_path, changed_geopackage(tmp_path, by_gdal(".gpkg", a=town()), statement))[0]) == 2


def test_file_named_by_a_projection_does_not_spoil_the_map(tmp_path):
    plane, grid = pyproj.CRS(32632).to_wkt("WKT1_GDAL"), 'EXTENSION["PROJ4_GRIDS","a.gtx"]'
    geoid = f'COMPD_CS["a",{plane},VERT_CS["b",VERT_DATUM["c",2005,{grid}],UNIT["metre",1],AXIS["Up",UP]]]'
    shifted = plane.replace('AUTHORITY["EPSG","6326"]', grid)
    for definition, options in ((geoid, {}), (shifted, {"buildings_coordinates": "EPSG:32632"})):
        statement = f"UPDATE gpkg_spatial_ref_sys SET definition = '{definition}' WHERE srs_id = 32632"
        package = changed_geopackage(tmp_path, by_gdal(".gpkg", "EPSG:32632", a=town(32632)), statement)
        for files in (package, by_gdal(".shp", a=town(32632)) | {"a.prj": definition}):
            buildings, told = read(tmp_path, files, **options)
            assert (covers(buildings[1], SHED), told) == (True, "")
            if options:
                with pytest.raises(ValueError, match="never followed: set buildings_coordinates"):
                    read(tmp_path, files)


@pytest.mark.parametrize(
    ("name", "driver_byte", "cpg"),
    [
        ("высота".encode("cp1251"), 0xC9, None),
        ("높이".encode("cp949"), 0x4E, None),
        ("Höhe".encode(), 0x57, None),
        ("Höhe".encode(), 0, "65001"),
        ("высота".encode("cp866"), 0x57, "866"),
    ],
)
def test_code_page_of_a_dbf_is_the_one_that_it_states(tmp_path, name, driver_byte, cpg):
    files = by_gdal(".shp", a=town())
    table = bytearray(files["a.dbf"].replace(b"height".ljust(11, b"\0"), name.ljust(11, b"\0")))
    table[29] = driver_byte
    del files["a.cpg"]
    buildings, told = read(tmp_path, files | {"a.dbf": bytes(table)} | ({"a.cpg": cpg} if cpg else {}))
    assert ([building.height_m for building in buildings], told) == ([21.5, 4], "")


def test_missing_prj_is_named(tmp_path):
    def without_prj(features):
        return {name: content for name, content in by_gdal(".shp", a=features).items() if name != "a.prj"}

    with pytest.raises(ValueError, match=r"no \.prj file .*set buildings_coordinates"):
        read(tmp_path, without_prj(town(32632)))
    assert covers(read(tmp_path, without_prj(town(32632)), buildings_coordinates="EPSG:32632")[0][1], SHED)
    points = [(shapely.Point(9.4012 + step, 47.2034), {"a": 1}) for step in (0, 0.001)]
    with pytest.raises(ValueError, match=r"no \.prj file .*set coordinates"):
        uavenv.load_scenario(saved(tmp_path, without_prj(points)))


def test_link_within_a_kmz_is_no_loss(tmp_path):
    index = "<kml><Document><NetworkLink><Link><href>layers/a.kml</href></Link></NetworkLink></Document></kml>"
    files = {"doc.kml": index, "layers/a.kml": by_gdal(".kml", a=town())["map.kml"]}
    buildings, told = read(tmp_path, {"a.kmz": archive(files)})
    assert (len(buildings), told) == (2, "")


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (lambda: by_gdal(".gml", a=town()), "is GML, .*`ogr2ogr map.gpkg map.gml`"),
        (lambda: {"my map": by_gdal(".fgb", a=town())["map.fgb"]}, "is FlatGeobuf, .*`ogr2ogr map.gpkg 'my map'`"),
        (lambda: by_gdal(".geojsonl", a=town()), "is a GeoJSON sequence, .*ogr2ogr"),
        (lambda: {"a.json": '{"type": "Topology", "arcs": []}'}, "is TopoJSON, .*ogr2ogr"),
        (lambda: {"a.json": '{"features": [{"geometry": {"rings": []}}]}'}, "is Esri JSON, .*ogr2ogr"),
        (lambda: {"a.json": '{"osm3s": {}, "elements": []}'}, "is Overpass JSON, .*osmtogeojson"),
        (lambda: {"a.pbf": b"\0\0\0\r\n\tOSMHeader\x18"}, "binary format, .*`osmium cat a.pbf -o map.osm`"),
        (lambda: {"a.gz": gzip.compress(collection(*town()).encode())}, "gzip, .*`gunzip -k a.gz`"),
        (lambda: {"a.csv": f'wkt,height\n"{SHED.wkt}",4'}, "shapes in WKT, .*ogr2ogr"),
        (lambda: {"a.txt": "AC R\nAN Range"}, "is not a map: .*`ogr2ogr map.gpkg a.txt`"),
    ],
)
def test_format_that_is_not_read_is_named_with_a_command(tmp_path, files, message):
    written = {name: content for name, content in files().items() if not name.endswith(".xsd")}
    with pytest.raises(ValueError, match=message):
        read(tmp_path, written)
