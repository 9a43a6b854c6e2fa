import json

import pytest

import uavenv

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def load(tmp_path):
    def load(header, cells=("2", "0.5"), **options):
        rows = [f"x,y,{header}", *(f"{100 * row},7,{cell}" for row, cell in enumerate(cells))]
        (tmp_path / "nodes.csv").write_text("\n".join(rows), encoding="utf-8")
        return uavenv.load_scenario(tmp_path / "nodes.csv", **options).data_bits

    return load


@pytest.mark.parametrize(
    ("header", "options", "bits"),
    [
        ("data_bits", {}, 1),
        ("Size in bytes", {}, 8),
        ("Data (kB)", {}, 8e3),
        ("buffer [Mbit]", {}, 1e6),
        ("dataMB", {}, 8e6),
        ("Data（MB）", {}, 8e6),
        ("payload/megabytes", {}, 8e6),
        ("data volume (MiB)", {}, 8 * 2**20),
        ("data", {"data_unit": "kB"}, 8e3),
        ("data_mb", {"data_unit": "Mbit"}, 1e6),
        ("log (GB)", {"data_column": "log (GB)"}, 8e9),
        ("load", {"data_column": 3, "data_unit": "bits"}, 1),
    ],
)
def test_the_unit_is_that_of_the_header_or_the_option(load, header, options, bits):
    assert load(header, **options) == (2 * bits, 0.5 * bits)


def test_a_cells_own_unit_beats_the_columns(load):
    assert load("data (MB)", ["3 kbit", "1", "0"]) == (3e3, 8e6, 0)
    assert load("data", ["3 kb", "1"], data_unit="MB") == (24e3, 8e6)


@pytest.mark.parametrize(
    ("header", "cells", "message"),
    [
        ("data", ["2", "1"], "line 2, 'data': '2' has no unit: set data_unit"),
        ("data (Mb)", ["2", "1"], "may be bits or bytes: set data_unit to Mbit or MB"),
        ("data", ["2 kB", "1 packets"], "line 3.*no known unit: set data_unit"),
        ("data (MB)", ["2", "-1"], "line 3.*'-1' is no amount of data"),
        ("data (MB)", ["2", ""], "line 3.*is no value"),
        ("data (MB)", ["0", "0"], "has 0 for every node"),
    ],
)
def test_a_doubt_is_a_warning_unless_the_column_was_asked_for(load, header, cells, message):
    with pytest.warns(UserWarning, match=f"{message}.*data_column='none'"):
        assert load(header, cells) is None
    with pytest.raises(ValueError, match=message):
        load(header, cells, data_column=header)
    assert load(header, cells, data_column="none") is None


def test_two_columns_of_data_are_not_chosen_between(load):
    with pytest.warns(UserWarning, match="'data_bits' or 'buffer_bytes': set data_column"):
        assert load("data_bits,buffer_bytes", ["1,2", "3,4"]) is None


@pytest.mark.parametrize(
    ("header", "cells"), [("data rate (Mbps)", ["2", "1"]), ("data", ["on", "off"]), ("pressure (mb)", ["990", "991"])]
)
def test_other_columns_are_passed_over_in_silence(load, header, cells):
    assert load(header, cells) is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"data_unit": "kb"}, "data_unit is 'kb', which may be bits or bytes"),
        ({"data_unit": "packets"}, "data_unit is 'packets', which is no known unit"),
        ({"data_unit": "MB"}, "no column that is plainly the nodes' data: set data_column"),
        ({"data_column": "size"}, "data_column is 'size': give one of 'x', 'y', 'load'"),
    ],
)
def test_an_option_that_cannot_be_met_is_refused(load, options, message):
    with pytest.raises(ValueError, match=message):
        load("load", **options)


def test_data_bits_that_are_given_replace_the_column(load):
    assert load("data", data_bits=[5, 6]) == (5, 6)


def test_json_records_may_have_data(tmp_path):
    nodes = [{"x": 0, "y": 0, "data_bits": 5}, {"x": 90, "y": 0, "data_bits": 6}]
    (tmp_path / "nodes.json").write_text(json.dumps({"nodes": nodes}))
    assert uavenv.load_scenario(tmp_path / "nodes.json").data_bits == (5, 6)
