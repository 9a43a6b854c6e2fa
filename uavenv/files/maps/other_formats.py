"""Formats of maps that are not read here: each is named, with a command that converts it."""

import re
import shlex
from typing import NamedTuple

_HEAD_BYTES = 65_536  # in which a format's mark is sought
_BY_GDAL = "ogr2ogr map.gpkg {}"


class _Format(NamedTuple):
    name: str
    endings: tuple[str, ...]
    mark: bytes | None  # a pattern for the file's beginning
    command: str = _BY_GDAL


_FORMATS = (
    _Format("OpenStreetMap's binary format", (".pbf", ".o5m"), rb"\A.{6}OSMHeader", "osmium cat {} -o map.osm"),
    _Format("Overpass JSON", (), rb'\A\s*\{.*"osm3s"\s*:', "osmtogeojson {} > map.geojson"),
    _Format("an image", (), rb"\A(\x89PNG|\xff\xd8\xff|GIF8|II\*\0|MM\0\*)", "gdal_polygonize {} map.gpkg"),
    _Format("compressed with gzip", (), rb"\A\x1f\x8b", "gunzip -k {}"),
    _Format("compressed with bzip2", (), rb"\ABZh\d", "bunzip2 -k {}"),
    _Format("TopoJSON", (".topojson",), rb'"type"\s*:\s*"Topology"'),
    _Format("Esri JSON", (), rb'"esriGeometry\w+"|"rings"\s*:'),
    _Format("a GeoJSON sequence", (".geojsonl", ".geojsons"), rb'\A\x1e?\{[^\n]*"Feature"[^\n]*\}\r?\n\x1e?\{'),
    _Format("GML", (".gml",), rb'xmlns:gml\s*=\s*"http://www\.opengis\.net/gml'),
    _Format("FlatGeobuf", (".fgb",), rb"\Afgb\x03"),
    _Format("GeoParquet", (".parquet", ".geoparquet"), rb"\APAR1"),
    _Format("an Esri geodatabase", (".gdb", ".gdb.zip"), rb"\APK.*\.gdb/"),
    _Format("a MapInfo table", (".tab", ".mif"), rb"(?i)\A!table"),
    _Format("a DXF drawing", (".dxf",), rb"\A\s*0\s+SECTION\s"),
    _Format("a SpatiaLite database", (".sqlite",), None),
    _Format(
        "a table of shapes in WKT",
        (),
        rb'(?i)[\n,;\t]"?(MULTI)?POLYGON ?Z? ?\(\(',
        "ogr2ogr map.gpkg {} -oo 'GEOM_POSSIBLE_NAMES=wkt,*geom*'",
    ),
)


def refuse_other_format(name: str, content: bytes) -> None:
    """Refuse a file that could not be read by its format's name, if its content or else its ending tells that."""
    head = content[:_HEAD_BYTES]
    by_content = [each for each in _FORMATS if each.mark and re.search(each.mark, head, re.DOTALL)]
    by_ending = [each for each in _FORMATS if name.lower().endswith(each.endings)]
    for each in by_content + by_ending:
        command = each.command.format(shlex.quote(name))
        raise ValueError(f"is {each.name}, which is not read here: convert it with `{command}`")


def no_map(name: str) -> ValueError:
    """Return the error for a file of no format that is known here."""
    return ValueError(
        "is not a map: give GeoJSON, KML, KMZ, OpenStreetMap XML, a GeoPackage or a shapefile; "
        f"`{_BY_GDAL.format(shlex.quote(name))}` converts most other formats"
    )
