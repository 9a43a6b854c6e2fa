"""A map file can make nothing else be opened. The server here is the test's own, on loopback."""

import contextlib
import http.server
import sqlite3
import threading

import pytest
import shapely

import uavenv
from tests.uavenv.files.writers import archive, by_gdal, collection, saved

POINT, OTHER = [(shapely.Point(9.4, 47.2), {"name": "mine"})], [(shapely.Point(9.5, 47.3), {"name": "other"})]
MARK = "<Placemark><name>mine</name><Point><coordinates>9.4,47.2</coordinates></Point></Placemark>"


@pytest.fixture(params=["server", "file"])
def target(request, tmp_path, monkeypatch):
    """The address of a second map. The server must never be asked for it."""
    asked = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

        do_HEAD = do_GET

    if request.param == "file":
        yield str(saved(tmp_path, by_gdal(".kml", other=OTHER)))
        return
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/other.kml"
        server.shutdown()
    assert asked == []


def virtual(target):
    layer = f"<OGRVRTLayer name='other'><SrcDataSource>{target}</SrcDataSource></OGRVRTLayer>"
    return f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>"


@pytest.mark.parametrize("name", ["a.vrt", "a.kml", "a.geojson", "a.gpkg", "a.shp", "a.gpx", "a.osm"])
def test_virtual_source_is_refused_under_any_name(tmp_path, target, name):
    for files in ({name: virtual(target)}, {"a.zip": archive({name: virtual(target), "a.shx": ""})}):
        with pytest.raises(ValueError, match=r"another kind|not a whole shapefile|not a map"):
            uavenv.load_scenario("paper", buildings_file=saved(tmp_path, files))


def test_links_in_kml_are_told_and_not_followed(tmp_path, target):
    links = f"<NetworkLink><Link><href>{target}</href></Link></NetworkLink><styleUrl>{target}#a</styleUrl>"
    text = f"<kml><!-- {virtual(target)} --><Document>{links}{MARK}</Document></kml>"
    with pytest.warns(UserWarning, match="link 1 holds a link that is never followed"):
        assert uavenv.load_scenario(saved(tmp_path, {"a.kml": text})).node_names == ("mine",)


@pytest.mark.parametrize("root", ["kml", "gpx", "osm"])
def test_entities_are_refused(tmp_path, target, root):
    text = f'<!DOCTYPE {root} [<!ENTITY a SYSTEM "{target}">]><{root}>&a;</{root}>'
    with pytest.raises(ValueError, match="entities"):
        uavenv.load_scenario("paper", no_fly_file=saved(tmp_path, {f"a.{root}": text}))


def test_crs_is_never_fetched(tmp_path, target):
    link = collection(*POINT, crs={"type": "link", "properties": {"href": target, "type": "proj4"}})
    grid = (
        f'GEOGCS["a",DATUM["b",SPHEROID["c",6378137,298],EXTENSION["PROJ4_GRIDS","{target}"]],UNIT["degree",0.01745]]'
    )
    names = (target, f"+init={target}:1", f"+proj=longlat +nadgrids={target}")
    for files in (
        {"a.geojson": link},
        by_gdal(".shp", a=POINT) | {"a.prj": grid},
        *({"a.geojson": collection(*POINT, crs={"properties": {"name": name}})} for name in names),
    ):
        with pytest.raises(ValueError, match=r"never followed|never opened|give .*a map projection"):
            uavenv.load_scenario(saved(tmp_path, files))
    assert uavenv.load_scenario(saved(tmp_path, {"a.geojson": link}), coordinates="degrees").num_nodes == 1


@pytest.mark.parametrize(
    ("kind", "sql"),
    [
        ("table", "CREATE VIRTUAL TABLE extra USING VirtualOGR('{}')"),
        ("view", "CREATE VIEW extra AS SELECT *, ogr_datasource_load_layers('{}') FROM a"),
    ],
)
def test_geopackage_runs_no_view_or_virtual_table(tmp_path, target, kind, sql):
    path = saved(tmp_path, {"a.gpkg": by_gdal(".gpkg", a=POINT)["map.gpkg"]})
    with contextlib.closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.execute("PRAGMA writable_schema = ON")
        database.execute("INSERT INTO sqlite_master VALUES (?, 'extra', 'extra', 0, ?)", (kind, sql.format(target)))
        assert uavenv.load_scenario(path).node_names == ("mine",)
        database.execute("INSERT INTO gpkg_geometry_columns VALUES ('extra', 'geom', 'POINT', 4326, 0, 0)")
    with pytest.raises(ValueError, match="'extra', which is never run"):
        uavenv.load_scenario(path)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.geojson", lambda: b" " * (65 << 20), "64 MB"),
        ("a.zip", lambda: archive({"a.shp": bytes(129 << 20)}), "unpacks to more"),
        ("a.geojson", lambda: '{"type":' + "[" * 100_000, "nested deeper"),
        ("a.kmz", lambda: archive({"a.kml": "<kml>" + "<Folder>" * 100}), "nested deeper"),
        ("a.geojson", lambda: '{"type":"FeatureCollection","features":[' + "{}," * 200_000 + "{}]}", "200,000"),
        ("a.osm", lambda: b"<osm>" + b" " * (65 << 20), "64 MB"),
        ("a.osm", lambda: "<osm>" + "<way>" * 100, "nested deeper"),
        ("a.gpkg", lambda: by_gdal(".gpkg", a=POINT)["map.gpkg"][:9000], "cannot be read as a GeoPackage"),
    ],
)
def test_limits_hold_for_maps(tmp_path, name, content, message):
    with pytest.raises(ValueError, match=message):
        uavenv.load_scenario("paper", buildings_file=saved(tmp_path, {name: content()}))


def test_limit_on_features_holds_for_openstreetmap(tmp_path, monkeypatch):
    monkeypatch.setattr("uavenv.files.maps.openstreetmap.MAX_FEATURES", 2)
    path = saved(tmp_path, {"a.osm": '<osm><way id="1"/><way id="2"/><way id="3"/></osm>'})
    with pytest.raises(ValueError, match="past the limit"):
        uavenv.load_scenario("paper", buildings_file=path)
