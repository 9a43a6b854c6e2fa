"""One small file for each quirk that public position files have."""

import io
import json
import math
import zipfile

import numpy as np
import pyproj
import pytest
import shapely

import uavenv
from tests.uavenv.files.writers import archive, by_gdal, collection, saved, workbook
from uavenv.catalogue.loading import load_with_notes
from uavenv.files.frames import to_degrees

pytestmark = pytest.mark.filterwarnings("error")
NAMES = ("Añil", "Birch", "Cedar")
PLACES = [(-3.70123, 40.41234), (-3.69811, 40.41502), (-3.69544, 40.41077)]
METRES = [(15.0, 25.0), (240.0, 60.0), (330.0, 470.0)]


def projected(crs):
    return [pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(*place) for place in PLACES]


def lines(header, row, points=PLACES):
    each = zip(NAMES, points, PLACES, strict=True)
    return header + "".join("\n" + row.format(n=n, x=x, y=y, lon=lon, lat=lat) for n, (x, y), (lon, lat) in each)


def points(places=PLACES):
    return [(shapely.Point(place), {"name": name}) for name, place in zip(NAMES, places, strict=True)]


POINT = "<Point><coordinates>{x},{y}</coordinates></Point>"
MARKS = lines("", "<Placemark><name>{n}</name>" + POINT + "</Placemark>")
RECORDS = [{"name": name, "lat": y, "lon": x} for name, (x, y) in zip(NAMES, PLACES, strict=True)]
FEET = [(x / 0.3048, y / 0.3048) for x, y in projected(25830)]
CLEAN = lines("name,x,y", "{n},{x},{y}", METRES)


@pytest.fixture
def load(tmp_path):
    return lambda files, **options: uavenv.load_scenario(
        saved(tmp_path, files if isinstance(files, dict) else {"nodes.csv": files}), **options
    )


ON_EARTH = {
    "Mercator beside degrees": lines("X,Y,name,stop_lat,stop_lon", "{x},{y},{n},{lat},{lon}", projected(3857)),
    "feet beside degrees": lines("X,Y,name,stop_lat,stop_lon", "{x},{y},{n},{lat},{lon}", FEET),
    "EPSG in the header": lines("name,X (EPSG:3857),Y (EPSG:3857)", "{n},{x},{y}", projected(3857)),
    "EPSG in a column": lines("name,x,y,srid", "{n},{x},{y},3857", projected(3857)),
    "feet in a projection": lines("EPSG:25830\nname,x (ft),y (ft)", "{n},{x},{y}", FEET),
    "project's name": lines("sensor_id,project_name,lat,lon", "{n},Park,{y},{x}"),
    "column of types": lines("sensor,id,lat,lon", "soil,{n},{y},{x}"),
    "joined words": lines("LoggerId,LoggerUTMx,LoggerUTMy", "{n},{x},{y}", projected(25830)),
    **{
        h: lines(h, "{n};{x};{y}", projected(25830))
        for h in ("Name;Ostwert;Nordwert", "Nombre;Este;Norte", "编号;X坐标;Y坐标")
    },
    **{
        h: lines(h, "{n};{y};{x}") for h in ("Nome;Latitudine;Longitudine", "Название;Широта;Долгота", "이름;위도;경도")
    },
    "German without umlauts": lines("Name;Geogr. Laenge;Geogr. Breite", "{n};{x};{y}"),
    "street's name": lines("street_name,station,lat,lon", "{n} Road,{n},{y},{x}"),
    "street's name in Spanish": lines("NOMBRE_CALLE;ESTACIÓN;LATITUD;LONGITUD", "de {n};{n};{y};{x}"),
    "four numbers in KML": f"<kml>{MARKS}</kml>".replace("</coordinates>", ",0,0</coordinates>"),
    "O for west": lines("Nombre;Latitud;Longitud", "{n};{y} N;{x} O").replace("-", ""),
    "WKT": lines("WKT,name,description", '"POINT Z ({x} {y} 0)",{n},'),
    "pair": lines("name,lat/lon", '{n},"{y}, {x}"'),
    "pair under a title": lines("Survey of 3.5 ha\n\nname;lat lon", "{n};{y}, {x}"),
    "split accents": lines("name,lon,lat", "{n},{x},{y}").replace("ñ", "n\u0303"),
    "JSON list": {"a.json": json.dumps(RECORDS)},
    "JSON in a wrapper": {"a.json": json.dumps({"type": "survey", "tags": ["a"], "data": {"sensors": RECORDS}})},
    "JSON by name": {"a.json": json.dumps({r["name"]: {"at": {"lat": r["lat"], "lng": r["lon"]}} for r in RECORDS})},
    "JSON columns": {"a.json": json.dumps({key: [r[key] for r in RECORDS] for key in RECORDS[0]})},
    "four numbers": collection(
        *(({"type": "point", "coordinates": [str(r["lon"]), r["lat"], 5, 0]}, r) for r in RECORDS)
    ),
    "GPX": {"a.gpx": lines("<gpx>", '<wpt lat="{y}" lon="{x}"><name>{n}</name></wpt>') + "</gpx>"},
    "GeoPackage": by_gdal(".gpkg", "EPSG:3857", a=points(projected(3857))),
    "shapefile": by_gdal(".shp", a=points()),
    "zipped shapefile": {"a.zip": archive({k: v for k, v in by_gdal(".shp", a=points()).items() if k != "a.cpg"})},
    "KMZ from a Mac": {"a.kmz": archive({"doc.kml": f"<kml>{MARKS}</kml>", "__MACOSX/._doc.kml": b"\0\5"})},
    "loose KML": f'<kml><Document xsi:schemaLocation="a"><name>A & B</name><gx:a/>{MARKS}</Document></kml>',
    "name in a schema": lines(
        "<kml>", '<Placemark><name/><SimpleData name="name">{n}</SimpleData>' + POINT + "</Placemark>"
    )
    + "</kml>",
}


@pytest.mark.parametrize("kind", ON_EARTH)
def test_distances_are_those_on_the_ground(load, kind):
    scenario, geodesic = load(ON_EARTH[kind]), pyproj.Geod(ellps="WGS84").inv(*PLACES[0], *PLACES[2])[2]
    assert scenario.node_names == NAMES
    assert math.dist(scenario.nodes_m[0], scenario.nodes_m[2]) == pytest.approx(geodesic, rel=1e-3)
    assert scenario.crs is None or np.allclose(to_degrees(scenario.crs, np.array(scenario.nodes_m))[:, ::-1], PLACES)


@pytest.mark.parametrize(
    "content",
    [
        lines("name,Easting_usft,Northing_usft", "{n},{x},{y}", np.array(METRES) * 3937 / 1200),
        lines("name,x_mile,y_mile", "{n},{x},{y}", np.array(METRES) / 1609.344),
        lines("name,x_nautical_miles,y_nautical_miles", "{n},{x},{y}", np.array(METRES) / 1852),
        lines("name,xMillimetres,yMillimetres", "{n},{x},{y}", np.array(METRES) * 1000),
        lines("# x [ft], y [ft], surveyed 2020", "{x} {y}", np.array(METRES) / 0.3048),
        lines("name,x,y,note", '{n},{x},{y},"depths:\n5, 15, 25"', METRES),
        lines("name,x,y", "#{x},{x},{y}", METRES),
        lines("quality,x,y", "average,{x},{y}", METRES),
        CLEAN.replace("Cedar", "SD"),
        CLEAN.replace("Cedar", "Max"),
        workbook(Now=[["x", "y"], *METRES], Old=[["x", "y"], [1, 2]], hidden=["Old"]),
        {"a.json": json.dumps(METRES)},
        {"a.json": json.dumps([{"id": k, "position": point} for k, point in enumerate(METRES)])},
    ],
    ids=range(13),
)
def test_field_in_plain_lengths(load, content):
    assert np.allclose(load(content).nodes_m, METRES, rtol=1e-9)


AREA = "<Polygon><outerBoundaryIs><LinearRing><coordinates>0,0 1,0 1,1 0,0</coordinates></LinearRing></outerBoundaryIs>"


@pytest.mark.parametrize(
    ("content", "told"),
    [
        (lines("0,1", "{x:.0f},{y:.0f}", METRES), "line 1"),
        (lines('WKT,name\n"POLYGON ((0 0, 1 0, 1 1, 0 0))",Park', "POINT ({x} {y}),{n}"), "line 2 has no position"),
        (CLEAN + "\n#Oak,700,700", "line 5 is a comment"),
        (CLEAN + "\nOak,-999,-999", "line 5 has no position"),
        (CLEAN + "\nSD,162.2,247.4", "line 5 is a summary"),
        (CLEAN.replace("470.0", "47000"), "line 4 lies 47 km"),
        ("Coordinates in US survey feet\n" + CLEAN, "read in us survey feet"),
        (lines("X,Y,OBJECTID", "{x},{y},1", projected(3857)), "Web Mercator with distances 1.31"),
        (lines("name;geo_point_2d", "{n};{y}, {x}"), "latitude first"),
        (lines("名称,经度,纬度", "{n},{x},{y}").replace("Añil", "北").encode("gbk"), "read as gb"),
        (
            f"<kml>{MARKS}<Placemark>{POINT.format(x=1, y=1)}{AREA}</Polygon></Placemark></kml>",
            "placemark 4 .* skipped",
        ),
        (workbook(Old=[["x", "y"], *METRES], hidden=["Old"]), "hidden sheet"),
    ],
    ids=range(12),
)
def test_doubt_is_told(load, content, told):
    with pytest.warns(UserWarning, match=told):
        assert load(content).num_nodes == 3


def with_stored_zeros(content):
    """As XlsxWriter stores formulas."""
    with zipfile.ZipFile(io.BytesIO(content)) as book:
        parts = {name: book.read(name) for name in book.namelist()}
    return archive({k: v.replace(b"<v />", b"<v>0</v>").replace(b"<v></v>", b"<v>0</v>") for k, v in parts.items()})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("EDGE_WEIGHT_TYPE: GEO\nNODE_COORD_SECTION\n1 45.10 7.20\n2 46.50 11.10\n3 47.40 12.30", "degrees"),
        (lines("name,easting,northing", "{n},{x},{y}", projected(25830)) + "\nOak,0,0", "line 5 lies 4,49. km"),
        (workbook(A=[["x", "y"], [1, 2], ["=A2+9", "=B2+9"]]), "row 3.* formula"),
        (workbook(A=[["x", "y", "power (dBm)"], [1, 2, "=9+5"]]), "row 2.* formula"),
        (with_stored_zeros(workbook(A=[["x", "y"], [1, 2], ["=A2+9", "=B2+9"]])), "row 3.* formula"),
        (collection((shapely.LineString(PLACES), {})), "no points, but a LineString"),
        (archive({"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "content.xml": ""}), "OpenDocument"),
        ("x,15,240\ny,25,60", "set nodes_in to 'columns'"),
        ("1 5 9 4 7 3\n8 2 6 4 1 9", "set nodes_in to 'columns'"),
        ("x_in,y_in\n15,25", "do not name one known unit"),
        ("x_chains,y_chains\n15,25", "do not name one known unit"),
        ("lat,lon\n47.1 N,9.1 O", "west .* or east"),
        (f"<kml><Placemark>{POINT.format(x='9,41', y='47,21')}</Placemark></kml>", "placemark 1 has the position"),
    ],
    ids=range(13),
)
def test_what_cannot_be_read_rightly_is_refused(load, content, message):
    with pytest.raises(ValueError, match=message):
        load(content)


def test_rows_that_are_skipped_alike_share_a_warning_that_names_each(load):
    with pytest.warns(UserWarning, match="feature 4 .*skipped; likewise 2 more: feature 5, feature 6") as caught:
        load(collection(*points(), *[(shapely.LineString(PLACES), {})] * 3))
    assert len(caught) == 1


def test_one_column_for_each_node(load):
    assert load("name,Añil,Birch,Cedar\nx,15,240,330\ny,25,60,470", nodes_in="columns") == load(CLEAN)


def test_coordinates_option_keeps_the_headers_unit_and_sign(load):
    west = load(
        lines("Latitude (N),Longitude (W)", "{y},{x}").replace("-", ""), coordinates="EPSG:4258", end=PLACES[0][::-1]
    )
    assert np.allclose(to_degrees(west.crs, np.array(west.nodes_m))[:, ::-1], PLACES)
    assert west.end_m == west.nodes_m[0]
    feet = load(lines("x (ft),y (ft)", "{x},{y}", FEET), coordinates="EPSG:25830", start=FEET[1])
    both = load(lines("easting,northing,lat,lon", "{x},{y},{lat},{lon}", projected(25830)), coordinates="EPSG:25830")
    assert np.allclose([feet.nodes_m, both.nodes_m], projected(25830), rtol=1e-12)
    assert feet.start_m == feet.nodes_m[1]
    with pytest.warns(UserWarning, match="headers in ft, but was read in m"):
        load("x (ft),y (ft)\n1,2", coordinates="metres")


def test_assumed_threshold_and_altitude_are_told(tmp_path):
    path = saved(tmp_path, {"a.csv": CLEAN})
    assert "altitude_m = 50; snr_threshold_db = 27.4." in load_with_notes(path, {})[1][-1]
    assert "altitude_m" not in load_with_notes(path, {"altitude_m": 80})[1][-1]
