"""The one place that calls GDAL.

GDAL picks a driver by a file's content, and some drivers follow links to other files and to the network. So it never
gets a user's path, only a copy in an empty private folder: of text that was written here, or of a binary file whose
first bytes admit one driver.
"""

import contextlib
import re
import sqlite3
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyogrio
import shapely

from ..frames import refuse_links, stated_crs
from ..text import decode
from .features import MAX_FEATURES, TOO_MANY, UNREADABLE, Feature, Layer, parts_of

SHAPEFILE_MARK, SQLITE_MARK = b"\x00\x00\x27\x0a", b"SQLite format 3\x00"
SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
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
        try:
            layer.features = _read(path, encoding=encoding or (None if ".cpg" in files else "utf-8"))[0]
        except UnicodeError:
            layer.features = _read(path, encoding="cp1252")[0]
            layer.warnings.append(
                "does not state its encoding rightly, and was read as cp1252: set encoding if need be"
            )
    return layer


def read_geopackage(content: bytes) -> list[Layer]:
    """Return every layer of features in a GeoPackage."""
    layers: list[Layer] = []
    with _copied({".gpkg": content}, "a GeoPackage") as path:
        for name in _plain_layers(path):
            features, crs = _read(path, layer=name)
            known = crs and not re.search(r"Undefined|^(LOCAL_CS|ENGCRS)", crs)
            layers.append(Layer("GeoPackage", features, stated_crs(crs) if known else None, name))
            if sum(len(layer.features) for layer in layers) > MAX_FEATURES:
                raise ValueError(TOO_MANY)
    return layers


def _plain_layers(path: Path) -> list[str]:
    """Strip the copy down to stored tables, and return the names of its layers.

    Views, triggers and virtual tables run code, which can open other files.
    """
    with contextlib.closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.executescript(
            "PRAGMA trusted_schema = OFF; PRAGMA writable_schema = ON;"
            "DELETE FROM sqlite_master WHERE sql NOT LIKE 'CREATE TABLE %' OR (sql IS NULL AND type != 'index');"
        )
    with contextlib.closing(sqlite3.connect(path)) as database:
        tables = {name.lower() for (name,) in database.execute("SELECT name FROM sqlite_master")}
        computed = "SELECT 1 FROM sqlite_master t, pragma_table_xinfo(t.name) c WHERE t.type = 'table' AND c.hidden = 2"
        if database.execute(computed).fetchone():
            raise ValueError("has computed columns, which are never run: export the layer again")
        names = [str(name) for (name,) in database.execute("SELECT table_name FROM gpkg_geometry_columns")]
        for row in database.execute("SELECT * FROM gpkg_spatial_ref_sys"):
            for text in row[4:]:
                if re.match(r"\s*(\w+\[|\+)", str(text)):
                    refuse_links(text)
    if unstored := [name for name in names if name.lower() not in tables]:
        raise ValueError(f"has a view or virtual table, {unstored[0][:60]!r}, which is never run: export it as a layer")
    if not 0 < len(names) <= _MAX_LAYERS:
        raise ValueError(
            f"has {len(names)} layers of features, and the limit is {_MAX_LAYERS}: export the one you need"
        )
    return names


@contextlib.contextmanager
def _copied(files: dict[str, bytes], kind: str) -> Iterator[Path]:
    """Write the files, by ending, to a private folder, and yield the first one's path. Errors become one line."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # GDAL's own; a shape that it drops is told by feature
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
        features.append(Feature(f"feature {index + 1}", parts, dict(zip(about["fields"], values, strict=True))))
    return features, about["crs"] or ""
