"""The one place that calls GDAL.

GDAL picks a driver by a file's content, and some drivers follow links to other files and to the network. So it never
gets a user's path, only a copy in an empty private folder: of text that was written here, or of a binary file whose
first bytes admit one driver.
"""

import contextlib
import re
import sqlite3
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyogrio
import shapely

from ..frames import has_links, stated_crs, without_geoid
from ..quiet import ignoring
from ..text import decode
from .features import MAX_FEATURES, TOO_MANY, UNREADABLE, Feature, Layer, parts_of

SHAPEFILE_MARK, SQLITE_MARK = b"\x00\x00\x27\x0a", b"SQLite format 3\x00"
SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_CODE_PAGE_BYTE = 29  # of a .dbf: its "language driver", which is 0 if it states none
_NO_OTHER_CODE_PAGE = re.compile(rb"(?i)\W*(utf\W?8|(cp)?65001|system|oem|ansi)?\W*")  # than UTF-8, in a .cpg
_OTHER_TAG = re.compile(r'"((?:[^"\\]|\\.)*+)"=>"((?:[^"\\]|\\.)*+)"')
_MAX_LAYERS = 100  # every layer is read, to find the one that suits


def read_shapes(ending: str, text: str, count: int) -> list[list[Any]]:
    """Return the parts of each of the `count` features in GeoJSON or KML that holds nothing but their shapes."""
    if not count:
        return []
    with _copied({ending: text.encode()}, ending[1:]) as path:
        features, _ = _read(path, columns=[])
    if len(features) != count:
        raise ValueError(f"has {count} shapes, of which {len(features)} can be read: export it again")
    return [feature.parts or [UNREADABLE] for feature in features]


def read_shapefile(name: str, files: dict[str, bytes], encoding: str | None) -> Layer:
    """Return a shapefile's layer. `files` has the content for each of `SHAPEFILE_PARTS` that there is."""
    if not files[".shp"].startswith(SHAPEFILE_MARK) or ".shx" not in files:
        raise ValueError("is not a whole shapefile: keep its .shp, .shx, .dbf and .prj together, or export it again")
    projection, _ = decode(files.get(".prj", b""))
    crs = stated_crs(projection.strip()) if projection.strip() else None
    layer = Layer("shapefile", [], crs, name)
    if ".dbf" not in files:
        layer.warnings.append("has no .dbf beside it, and so no names or heights")
    stated_length = 2 * int.from_bytes(files[".shp"][24:28], "big")  # the header counts words of two bytes
    if stated_length > len(files[".shp"]):
        raise ValueError("is a shapefile that was cut short: copy or export it again")
    with _copied({ending: files[ending] for ending in files if ending != ".prj"}, "a shapefile") as path:
        layer.features, code_page = _decoded_features(path, files, encoding)
    if code_page:
        layer.warnings.append(
            f"does not state its encoding rightly, and was read as {code_page}: name it in a .cpg file if need be"
        )
    return layer


def _decoded_features(path: Path, files: dict[str, bytes], encoding: str | None) -> tuple[list[Feature], str | None]:
    """Return a shapefile's features, and the code page of its text if that had to be guessed.

    The .cpg file may state it, and so may a byte of the .dbf's header. GDAL reads both. UTF-8 is tried before that
    byte, which programs often leave at its default, because other text is hardly ever valid as UTF-8.
    """
    by_gdal = None
    named = files.get(".cpg", b"")
    attempts: list[str | None] = ["utf-8"]
    if encoding:
        attempts = [encoding]
    elif not _NO_OTHER_CODE_PAGE.fullmatch(named):
        attempts = [by_gdal, "utf-8"]
    elif not named and any(files.get(".dbf", b"")[_CODE_PAGE_BYTE : _CODE_PAGE_BYTE + 1]):
        attempts = ["utf-8", by_gdal]
    for attempt in (*attempts, "cp1252"):
        with contextlib.suppress(UnicodeError):
            features, _ = _read(path, encoding=attempt)
            return features, None if attempt in attempts else attempt
    features, _ = _read(path, encoding="ISO-8859-1")  # in which every byte is a character
    return features, "ISO-8859-1"


def read_geopackage(content: bytes) -> list[Layer]:
    """Return every layer of features in a GeoPackage."""
    with _copied({".gpkg": content}, "a GeoPackage") as path:
        layers = _screened_layers(path)
        for layer in layers:
            if layer.refusal is None:
                layer.features, crs = _read(path, layer=layer.name)
                if layer.crs is None and crs and not re.search(r"Undefined|^(LOCAL_CS|ENGCRS)", crs):
                    layer.crs = stated_crs(crs)
            if sum(len(each.features) for each in layers) > MAX_FEATURES:
                raise ValueError(TOO_MANY)
    return layers


def _screened_layers(path: Path) -> list[Layer]:
    """Strip the copy down to stored tables, and return its layers with no features yet.

    Views, triggers and virtual tables run code, which can open other files.
    """
    with contextlib.closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.executescript(
            "PRAGMA trusted_schema = OFF; PRAGMA writable_schema = ON;"
            "DELETE FROM sqlite_master WHERE sql NOT LIKE 'CREATE TABLE %' OR (sql IS NULL AND type != 'index');"
        )
    with contextlib.closing(sqlite3.connect(path, isolation_level=None)) as database:
        tables = {name.lower() for (name,) in database.execute("SELECT name FROM sqlite_master")}
        computed = "SELECT 1 FROM sqlite_master t, pragma_table_xinfo(t.name) c WHERE t.type = 'table' AND c.hidden = 2"
        if database.execute(computed).fetchone():
            raise ValueError("has computed columns, which are never run: export the layer again")
        listed = database.execute("SELECT table_name, srs_id FROM gpkg_geometry_columns").fetchall()
        if not 0 < len(listed) <= _MAX_LAYERS:
            raise ValueError(
                f"has {len(listed)} layers of features, and the limit is {_MAX_LAYERS}: export the one you need"
            )
        # pyogrio refuses some declared types, such as mixed shapes with heights. Each shape states its own anyway.
        database.execute("UPDATE gpkg_geometry_columns SET geometry_type_name = 'GEOMETRY', z = 0, m = 0")
        linked = _cut_links(database)
        layers = []
        for name, srs_id in listed:
            layer = Layer("GeoPackage", [], "linked" if srs_id in linked else None, str(name))
            if layer.name.lower() not in tables:
                layer.refusal = (
                    f"has a view or virtual table, {layer.name[:60]!r}, which is never run: export it as a layer"
                )
                database.execute("DELETE FROM gpkg_geometry_columns WHERE table_name = ?", (name,))
            layers.append(layer)
    return layers


def _cut_links(database: sqlite3.Connection) -> set[int]:
    """Rewrite each crs in a GeoPackage so that it names no file, and return the ids of those that are lost by that."""
    cursor = database.execute("SELECT * FROM gpkg_spatial_ref_sys")
    columns = [description[0].lower() for description in cursor.description]
    linked = set()
    for values in cursor.fetchall():
        row = dict(zip(columns, values, strict=True))
        for column in ("definition", "definition_12_063"):
            text = str(row.get(column))
            if not has_links(text):
                continue
            text = without_geoid(text)
            if has_links(text):
                text = "undefined"
                linked.add(row["srs_id"])
            database.execute(f"UPDATE gpkg_spatial_ref_sys SET {column} = ? WHERE srs_id IS ?", (text, row["srs_id"]))
    return linked


@contextlib.contextmanager
def _copied(files: dict[str, bytes], kind: str) -> Iterator[Path]:
    """Write the files, by ending, to a private folder, and yield the first one's path. Errors become one line."""
    # The warnings are GDAL's own. A shape that it drops is told by its feature instead.
    with tempfile.TemporaryDirectory() as folder, ignoring(Warning):
        for ending, content in files.items():
            Path(folder, "map" + ending).write_bytes(content)
        try:
            yield Path(folder, "map" + next(iter(files)))
        except (RuntimeError, sqlite3.Error, UnicodeError, LookupError) as error:  # pyogrio's are RuntimeErrors
            cause = " ".join(str(error).replace(folder, "").split())[:80]
            raise ValueError(f"cannot be read as {kind} ({cause}): export it again") from error


def _read(path: Path, **options: Any) -> tuple[list[Feature], str]:
    """Return a layer's features, and its crs or nothing. `options` are pyogrio's."""
    if pyogrio.read_info(path, layer=options.get("layer"), encoding=options.get("encoding"))["features"] > MAX_FEATURES:
        raise ValueError(TOO_MANY)
    about, _, binary, columns = pyogrio.raw.read(path, force_2d=True, datetime_as_string=True, **options)
    if binary is None:
        return [], ""
    columns = [column.tolist() for column in columns]
    features = []
    for index, shape in enumerate(shapely.from_wkb(binary, on_invalid="fix")):
        values = (None if column[index] != column[index] else column[index] for column in columns)  # NaN is no value
        parts = [UNREADABLE] if shape is None and binary[index] else parts_of(shape)
        properties = dict(zip(about["fields"], values, strict=True))
        # What GDAL converts from OpenStreetMap has most tags, heights among them, packed into one column.
        other_tags = dict(_OTHER_TAG.findall(str(properties.get("other_tags") or "")))
        features.append(Feature(f"feature {index + 1}", parts, other_tags | properties))
    return features, about["crs"] or ""
