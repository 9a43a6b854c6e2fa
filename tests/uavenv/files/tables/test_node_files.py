import io
import itertools
import json
import math
import warnings
import zipfile

import numpy as np
import openpyxl
import pyproj
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import uavenv
from tests.support import read_csv
from uavenv.catalogue.loading import load_with_notes

pytestmark = pytest.mark.filterwarnings("error")
NODES, NAMES = ((20.5, 10.0), (1130.75, -28.5), (46.0, 0.25)), ("Café", "3261E8", "007")
CLEAN = "name,x,y\nCafé,20.5,10\n3261E8,1130.75,-28.5\n007,46,0.25\n"
PLACES = [(11.06439, 47.82546), (11.06165, 47.82661), (11.05949, 47.83167)]  # longitude, latitude
DEGREES = "name,lon,lat\n" + "".join(f"{name},{x},{y}\n" for name, (x, y) in zip(NAMES, PLACES, strict=True))


def workbook(**sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


def geojson(points, **members):
    geometries = [{"type": "Point", "coordinates": point} for point in points]
    features = [
        {"type": "Feature", "properties": {"Name": n}, "geometry": g} for n, g in zip(NAMES, geometries, strict=False)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features, **members})


def kml(points, prologue=""):
    mark = "<Placemark><name>{}</name><Point><coordinates> {}, {},0\n</coordinates></Point></Placemark>"
    marks = "".join(mark.format(name, *point) for name, point in zip(NAMES, points, strict=False))
    return f'{prologue}<kml xmlns="http://www.opengis.net/kml/2.2"><Document><Folder>{marks}</Folder></Document></kml>'


def zipped(name, content):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, content)
    return buffer.getvalue()


@pytest.fixture
def load(tmp_path):
    def load(content, name="nodes.csv", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return uavenv.load_scenario(tmp_path / name, **options)

    return load


SAME_AS_CLEAN = {
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "thousands": 'name;x;y\nCafé;20,5;10\n3261E8;1.130,75;−28,5\n007;46;"0,25"',
    "quoted decimal commas": 'name,x,y\nCafé,"20,5",10\n3261E8,"1 130,75","-28,5"\n007,46,"0,25"',
    "stated separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "case and units": CLEAN.replace("name,x,y", " NAME , X [m] , Y (Metres) "),
    "second row of units": CLEAN.replace("x,y\n", "x,y\n,m,m\n"),
    "title and empty rows": "Survey 7, x and y by tape\n\n" + CLEAN.replace("\n3", "\n,,\n\n3"),
    "extra columns": ",y,RSSI (dBm),name,x_error,x,colour\n"
    "0,10,-80,Café,1,20.5\n1,-28.5,,3261E8,1,1130.75\n2,0.25,,007,1,46",
    "commented header": "# " + CLEAN.replace(",", " "),
    "markdown": "| name | x | y |\n|---|---|---|\n"
    + "".join(f"| {n} | {x} | {y} |\n" for n, (x, y) in zip(NAMES, NODES, strict=True)),
    "aligned": "node ID  make      x (m)    y(m)\n-------  ----  ---\n"
    "Café     Acme A 1  20.5     10\n3261E8   B 2       1130.75  -28.5\n007      C         46       0.25",
    "aligned with a blank": "name   note  x       y\n"
    "Café         20.5    10\n3261E8 ok    1130.75 -28.5\n007    ok    46      0.25",
    "xlsx": workbook(
        Notes=[["Read me"]],
        Data=[["Survey"], [], [None, "Name", "X", "Y"], *([None, n, *p] for n, p in zip(NAMES, NODES, strict=True))],
    ),
}


@pytest.mark.parametrize("form", SAME_AS_CLEAN)
def test_file_as_people_save_it_reads_like_a_clean_one(load, form):
    scenario = load(SAME_AS_CLEAN[form])
    assert (scenario.nodes_m, scenario.node_names) == (NODES, NAMES)
    assert scenario == load(CLEAN)


@pytest.mark.parametrize("row", ["{x},{y}", "{x}\t{y}", "{k} {x} {y}", "{x:.2f},{y:.2f}", "n{k};{x};{y}"])
def test_file_with_no_header(load, row):
    assert load("\n".join(row.format(k=k, x=x, y=y) for k, (x, y) in enumerate(NODES))).nodes_m == NODES


def test_comment_above_a_file_with_no_header(load):
    with pytest.warns(UserWarning, match="line 1"):
        assert load("# my nodes\n" + "\n".join(f"{x} {y}" for x, y in NODES)).nodes_m == NODES


def test_legacy_code_page_is_read_and_the_guess_is_told(load):
    with pytest.warns(UserWarning, match="read as cp1252"):
        assert load(CLEAN.encode("cp1252")) == load(CLEAN)
    assert load(CLEAN.replace("Café", "Юг").encode("cp1251"), encoding="cp1251").node_names[0] == "Юг"


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.geojson", geojson(PLACES, crs={"properties": {"name": "urn:ogc:def:crs:OGC:1.3:CRS84"}})),
        ("a.json", geojson(PLACES).encode("utf-16")),
        ("a.kml", kml(PLACES, '<?xml version="1.0" encoding="ISO-8859-1"?>').encode("latin-1")),
        ("a.kmz", zipped("doc.kml", kml(PLACES))),
        (
            "a.tsv",
            "Latitude (°N)\tLongitude\tid\n"
            + "".join(f"{y}°\t{x} E\t{n}\n" for n, (x, y) in zip(NAMES, PLACES, strict=True)),
        ),
    ],
)
def test_every_geographic_format_gives_the_same_field(load, name, content):
    assert load(content, name) == load(DEGREES)


@pytest.mark.parametrize(("longitude", "latitude"), [(11, 48), (-70, -33), (179.99, -17), (0, 0), (30, 89.9)])
def test_distances_agree_with_the_geodesic(load, longitude, latitude):
    points = np.array([longitude, latitude]) + np.random.default_rng(0).uniform(-0.05, 0.05, (6, 2))
    points[:, 0] = (points[:, 0] + 180) % 360 - 180
    nodes = load("lon,lat\n" + "".join(f"{x},{y}\n" for x, y in points)).nodes_m
    for i, j in itertools.combinations(range(6), 2):
        assert math.dist(nodes[i], nodes[j]) == pytest.approx(
            pyproj.Geod(ellps="WGS84").inv(*points[i], *points[j])[2], rel=1e-5
        )


def test_web_mercator_becomes_true_metres_and_utm_is_kept(load):
    def table(crs, header, extra=""):
        projected = (pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(*point) for point in PLACES)
        return header + "".join(f"\n{x},{y}{extra}" for x, y in projected)

    assert np.allclose(load(table(3857, "x,y"), coordinates="EPSG:3857").nodes_m, load(DEGREES).nodes_m, atol=1e-3)
    utm = load(table(32632, "utm_easting,utm_northing,utm_zone", ",32T"))
    assert (utm.crs, round(utm.nodes_m[0][1], -6)) == ("EPSG:32632", 5e6)


def test_hemispheres_minutes_and_feet(load):
    decimal = load("lat,lon\n-33.5,-70.25\n-33.51,-70.26")
    assert np.allclose(load("lat;lon\n33°30'S;70°15'0\"W\nS 33°30.6';W 70:15:36").nodes_m, decimal.nodes_m, atol=1e-6)
    assert load("lat (S),lon (W)\n33.5,70.25\n33.51,70.26") == decimal
    assert load("GPSLatitude,N/S,GPSLongitude,E/W\n33 30 0,S,70.25,W\n33.51,S,70.26,W") == decimal
    assert load("x_ft,y_ft\n100,0\n0,10").nodes_m == ((30.48, 0), (0, 3.048))


@pytest.mark.parametrize("start", [PLACES[1], PLACES[1][::-1]])
def test_start_in_degrees_comes_back_in_the_plans_csv(load, tmp_path, start):
    scenario = load(DEGREES.replace("Café", "=1+1"), start=start, end=start, slots=2)
    assert scenario.start_m == scenario.nodes_m[1]
    uavenv.Plan(scenario, "rate", [scenario.start_m] * 3, np.ones((2, 3))).save(tmp_path / "plan.json")
    uavenv.Plan.load(tmp_path / "plan.json").save_csv(tmp_path / "plan.csv")
    last = read_csv(tmp_path / "plan.csv")[-1]
    assert (float(last["longitude"]), float(last["latitude"])) == pytest.approx(PLACES[1], abs=1e-9)
    assert last["power_w:=1+1"] == "1.0"


@pytest.mark.parametrize(
    ("header", "values", "options"),
    [
        ("power_dbm", (30, 20), {}),
        ("Tx Power (W)", (1, 0.1), {}),
        ("POWER [MW]", (1000, 100), {}),
        ("power_m_w", (1000, 100), {}),
        ("Power (µW)", (1e6, 1e5), {}),
        ("Ptx (kW)", (1e-3, 1e-4), {}),
        ("tx_dbm", (30, 20), {}),
        ("budget", ("1 W", "20dBm"), {}),
        ("P", (1000, 100), {"power_column": "p", "power_unit": "mW"}),
    ],
)
def test_budgets_in_any_unit(load, header, values, options):
    assert load(f"x,y,{header}\n0,0,{values[0]}\n9,9,{values[1]}", **options).power_dbm == pytest.approx((30, 20))


@pytest.mark.parametrize(
    "row", ["gone,-9999,-9999", "spare,,", "Total,1197.25,-18.25", "Max,1130.75,10", "Measured by tape", "# old,1,2"]
)
def test_row_without_a_node_is_skipped_with_a_warning_that_names_it(load, row):
    with pytest.warns(UserWarning, match="line 5 .* skipped"):
        assert load(CLEAN + row).nodes_m == NODES


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x,y\n11.064,47.825\n11.061,47.826", "degrees or metres"),
        ("1 2 3\n9 5 6\n7 8 9", "3 columns of numbers: set x_column"),
        ("a,b\n1,2\n3,4", "among 'a, b': set x_column"),
        ("x,y,x\n1,2,3", "several columns"),
        ("x,y\n1,5,2,5", "line 2 has 4 values"),
        ('x,y\n"1,234",5', "could be 1234 or 1.234"),
        ("x,y\n1,2\n3,NaN", "line 3, 'y'"),
        ("x,y\n1,2\n3", "line 3, 'y'"),
        ("x,y\n1,2\n3,1_0", "not a number"),
        ("x (px),y (px)\n1,2", "known unit"),
        ("x,y,power\n1,2,30", "set power_unit"),
        ("x,y,power_w\n1,2,0", "not above zero"),
        ('x,y,note\n1,2,"a\n3,4,b\n5,6,c', "line 2 opens a quote"),
        ("lat,lon\n-117.1,46.7", "swap"),
        ("lat,lon\n47.1,11.1\n47.2,11.1\n0,0", "line 4 lies"),
        ("easting,northing,zone\n700000,5e6,32T\n300000,5e6,33T", "several UTM zones"),
        ("", "no rows"),
        ("x,y,power (W/m2)\n1,2,3", "set power_unit"),
        ("x (100 m),y (100 m)\n1,2", "known unit"),
        ("x (in),y (in)\n1,2", "known unit"),
        ("x;y\n950;120\n1.250;840", "set decimal"),
        ("X,Y\n11.0644,47.8254\n11.9612,48.6311\n10.2123,47.0111", "degrees or metres"),
        ("Lat Deg,Lat Min,Lon Deg,Lon Min\n47,49.52,11,3.86", "minutes or seconds apart"),
        ("name x y\nNode 1 10 20\nNode 2 50 90", "4 values"),
        (workbook(A=[["x", "y"], [1, 2]], B=[["x", "y"], [3, 4]]), "set sheet"),
        (kml(PLACES, '<!DOCTYPE kml [<!ENTITY a "b">]>'), "entities"),
        ("<kml>" + "<a>" * 100_000, "nested deeper"),
        ('{"type":' + "[" * 100_000, "nested deeper"),
        ("x,y\n" + "1,2\n" * 2001, "limit is 2,000"),
        ("x,y\n" + "1,2\n" * 60_000, "limit of 50,000"),
        (b"1" * (17 << 20), "16 MB"),
        (zipped("big.kml", b" " * (40 << 20)), "unpacks to more"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_ambiguous_or_bad_file_gets_a_message_that_names_the_cause(load, content, message):
    with pytest.raises(ValueError, match=rf"nodes\.csv: .*{message}"):
        load(content)


@pytest.mark.parametrize(
    "content",
    [
        "10,5 20,25\n110,75 80,5",
        '"x" "y"\n"1" 10.5 20.25\n"2" 110.75 80.5',
        "# columns: northing, easting\n20.25 10.5\n80.5 110.75",
        "# x [km], y [km]\n0.0105 0.02025\n0.11075 0.0805",
        "ID,E,N\na,10.5,20.25\nb,110.75,80.5",
        "x;y;Länge;Breite\n10.5;20.25;1;2\n110.75;80.5;1.5;2",
        "x;y;Länge;Breite\n10.5;20.25;1.255;0.625\n110.75;80.5;1.305;0.645",
        "x;y;Länge;Breite\n10.5;20.25;1.20000005;0.60000002\n110.75;80.5;1.29999995;0.69999999",
        "x;y;Länge;Breite\n10.5;20.25;12.34567;6.54321\n110.75;80.5;31.41593;17.32051",
        "x;y;Länge (m);Breite (m)\n10.5;20.25;1.23456;0.65432\n110.75;80.5;1.24567;0.66543",
        "x;y;Länge;Breite\n10.5;20.25;kurz;schmal\n110.75;80.5;lang;breit",
        "x,y,lat_start,long_term\n10.5,20.25,1,2\n110.75,80.5,1.5,2",
        "x,y,origin_lat,origin_lon\n10.5,20.25,47.2,9.4\n110.75,80.5,47.2,9.4",
        "x,y,unit\n1050,2025,cm\n11075,8050,cm",
    ],
)
def test_look_alikes_do_not_mislead_the_reader(load, content):
    assert np.allclose(load(content).nodes_m, [(10.5, 20.25), (110.75, 80.5)])


@pytest.mark.parametrize("header", ["mast_lat,mast_lon", "ns1:latitude,ns1:longitude", "基站纬度,基站经度"])
def test_degrees_win_over_x_and_y(load, header):
    first, second = load(f"x,y,{header}\n32,64,0,0\n48,2,0,0.001").nodes_m
    assert np.subtract(second, first) == pytest.approx([111.32, 0], abs=0.01)


@pytest.mark.parametrize(
    ("header", "longitudes"),
    [
        ("Länge;Breite", ("9,0005", "9,0015")),
        ("LAENGE;BREITE", ("9.0005", "9.0015")),
        ("Länge;Breite", ("9°0'0\"", "9°0'3,6\"")),
        ("Länge (°);Breite (°)", ("9", "9.001")),
        ("Geogr. Länge;Geogr. Breite", ("9", "9.001")),
    ],
)
def test_german_degrees_win_over_x_and_y_where_they_are_no_sizes(load, header, longitudes):
    first, second = load("x;y;{}\n32;64;{};0\n48;2;{};0".format(header, *longitudes)).nodes_m
    assert np.subtract(second, first) == pytest.approx([111.32, 0], abs=0.01)


def test_degrees_under_unlike_headers_win_over_x_and_y_that_are_stretched(load):
    first, second = load("x,y,stop_lat,lon\n0,0,0,0\n365.22,0,0,0.001").nodes_m  # x is in feet
    assert np.subtract(second, first) == pytest.approx([111.32, 0], abs=0.01)


@pytest.mark.parametrize("header", ["站名", "基站名称", "観測所名", "시설명", "Title"])
def test_names_are_found_under_a_word_that_ends_in_name(load, header):
    assert load(f"{header},x,y\nAsh,1,2\nElm,30,40").node_names == ("Ash", "Elm")


def test_a_key_may_change_its_letter_case_from_one_record_to_the_next(load):
    assert load('[{"NAME": "Ash", "X": 1, "y": 2}, {"name": "Elm", "x": 30, "y": 40}]').node_names == ("Ash", "Elm")


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        ("1 10.5 20.25 12\n7 110.75 80.5 2\n9 400 3 2", (2, 3)),
        ("95\t1\n10.5\t20.25\t0\n110.75\t80.5\t15", (1, 2)),
        ("n 2\ntmax 9.0\n10.500\t20.250\t0\n110.750\t80.500\t12", (1, 2)),
        ("NODE_COORD_SECTION\n1 10.5 20.25\n2 110.75 80.5\nDEMAND_SECTION\n1 0\n2 17\nEOF", (None, None)),
    ],
)
def test_the_files_of_routing_benchmarks_are_read(load, content, columns):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*taken for a title")
        nodes_m = load(content, x_column=columns[0], y_column=columns[1]).nodes_m
    assert nodes_m[:2] == ((10.5, 20.25), (110.75, 80.5))


@pytest.mark.parametrize("content", ["0,1\n10.5,20.25\n110.75,80.5", ",0,1\n0,10.5,20.25\n1,110.75,80.5"])
def test_numbered_header_of_pandas_is_no_node(load, content):
    with pytest.warns(UserWarning, match="line 1"):
        assert load(content).nodes_m == ((10.5, 20.25), (110.75, 80.5))


def test_start_is_right_where_latitude_and_longitude_are_alike(load):
    for start in ([31.23, 30.04], [30.04, 31.23]):
        scenario = load("lat,lon\n30.040,31.230\n30.043,31.234", start=start)
        assert scenario.start_m == scenario.nodes_m[0]
    with pytest.raises(ValueError, match="its own crs"):
        load(DEGREES, crs="EPSG:32632")


def test_options_settle_what_cannot_be_guessed(load):
    assert load("a,b,c\n1,2,3\n4,5,6", x_column="C", y_column="a").nodes_m == ((3, 1), (6, 4))
    assert load("1 2 3\n9 5 6", x_column=1, y_column=3).nodes_m == ((1, 3), (9, 6))
    assert load(DEGREES.replace("lon,lat", "x,y"), coordinates="degrees") == load(DEGREES)
    assert load(workbook(A=[["x", "y"], [1, 2]], B=[["x", "y"], [3, 4]]), sheet="b").nodes_m == ((3, 4),)


def test_what_was_read_and_assumed_is_told(load, tmp_path):
    load(CLEAN)
    scenario, notes = load_with_notes(tmp_path / "nodes.csv", {"end_m": (0, 0)})
    assert scenario.start_m == (20.5, -28.5)
    for part in ("3 nodes", "1,110 × 38 m", "'x' and 'y' in metres", "Assumed start_m", "duration_s"):
        assert part in " ".join(notes)
    assert "end_m" not in " ".join(notes)


SAMPLES = [
    text if isinstance(text, bytes) else text.encode()
    for text in (*SAME_AS_CLEAN.values(), DEGREES, geojson(PLACES), kml(PLACES))
]
SAMPLES += [
    b'nodes_m = [[1, 2], [3, 4]]\npower_dbm = [30, 20]\nslots = 8\ncrs = "x"',
    b'{"nodes_m": [[1, 2]], "slots": 8, "start": [1, 2]}',
]
PIECES = [
    b"",
    b"\n",
    b",",
    b";",
    b'"',
    b" ",
    b"\t",
    b"-",
    b"e999",
    b"\xff",
    b"\0",
    b"[",
    b"{}",
    b"null",
    b"9" * 400,
    b"#",
    "²°".encode(),
    b"<a>",
]


@settings(max_examples=settings.default.max_examples * 8)
@given(
    st.sampled_from(SAMPLES),
    st.lists(st.tuples(st.floats(0, 1), st.integers(0, 8), st.sampled_from(PIECES)), max_size=4),
    st.sampled_from(["csv", "txt", "json", "toml", "kml"]),
)
def test_damaged_file_gives_a_scenario_or_one_clear_line(tmp_path_factory, content, edits, ending):
    for where, cut, piece in edits:
        at = int(where * len(content))
        content = content[:at] + piece + content[at + cut :]
    path = tmp_path_factory.getbasetemp() / f"damaged.{ending}"
    path.write_bytes(content)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        try:
            outcome = uavenv.load_scenario(path).num_nodes
        except ValueError as error:
            outcome = str(error)
            assert (
                "set " in outcome or ":" in outcome.removeprefix(f"{path}:") or "limit" in outcome or "Earth" in outcome
            ), outcome
    assert outcome in range(1, 9) or (outcome.startswith(str(path)) and "\n" not in outcome)
