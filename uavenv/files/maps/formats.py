"""Which kind of map a file is. That is told by its content, as endings are often wrong."""

import re
import zipfile
from pathlib import Path, PurePosixPath

from ..documents import is_geojson, parse_json
from ..text import ZIP_MARK, decode, is_json, open_archive, read_bytes
from .features import Layer
from .gdal import SHAPEFILE_MARK, SHAPEFILE_PARTS, SQLITE_MARK, read_geopackage, read_shapefile
from .geojson import read_geojson
from .markup import read_markup

_ADDED_BY_MACOS = re.compile(r"(^|/)(__MACOSX/|\._)")


def read_layers(path: Path, content: bytes, limit: int, encoding: str | None) -> list[Layer]:
    """Return the layers in a file's `content`, or none if it is no map. `limit` is on the bytes of each file."""
    if content.startswith(ZIP_MARK):
        return _unpacked(open_archive(content, limit), encoding)
    if content.startswith(SHAPEFILE_MARK) or path.suffix.lower() == ".dbf":
        namesakes = [other for other in path.parent.iterdir() if other.stem.lower() == path.stem.lower()]
        beside = {other.suffix.lower(): other for other in namesakes}
        files = {".shp": content} | {end: read_bytes(beside[end], limit) for end in SHAPEFILE_PARTS if end in beside}
        return [read_shapefile(path.stem, files, encoding)]
    layers = _single(path.name, content, encoding)
    journal = path.with_name(path.name + "-wal")
    if content.startswith(SQLITE_MARK) and journal.is_file() and journal.stat().st_size:
        raise ValueError("is open in another program, which may hold unsaved changes: close it there")
    return layers


def _single(name: str, content: bytes, encoding: str | None) -> list[Layer]:
    """Return the layers in a format that needs only one file."""
    if content.startswith(SQLITE_MARK):
        return read_geopackage(content)
    text, code_page = _text(content, encoding)
    if _is_xml(name, text):
        layer = read_markup([text])
    elif is_json(name, text) and is_geojson(data := parse_json(text)):
        layer = read_geojson(data)
    else:
        return []
    layer.code_page = code_page
    return [layer]


def _is_xml(name: str, text: str) -> bool:
    """Say whether text is XML, and not a table whose first header is in angle brackets."""
    if not re.match(r"\s*<[?!a-zA-Z][^,;\t]*?[ >]", text):
        return False
    return bool(re.search(r"(?i)kml|<gpx|<\?xml|<OGRVRT", text[:2000])) or name.lower().endswith((".kml", ".gpx"))


def _text(content: bytes, encoding: str | None) -> tuple[str, str | None]:
    """Decode as `decode` does, but trust a code page that XML declares. A declared UTF is often stale."""
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']((?!utf)[\w-]+)", content, re.IGNORECASE)
    return decode(content, encoding or (declared[1].decode() if declared else None))


def _unpacked(archive: zipfile.ZipFile, encoding: str | None) -> list[Layer]:
    """Return the layers in a zip archive: one for all its KML, and those of each other map. Nothing is extracted."""

    def read(name: str) -> bytes:
        try:
            return archive.read(name)
        except Exception as error:  # a damaged archive fails in many ways
            raise ValueError("is a damaged or encrypted zip archive: save it again") from error

    members = {name.lower(): name for name in archive.namelist() if not _ADDED_BY_MACOS.search(name)}
    layers = []
    if documents := [_text(read(name), encoding) for lower, name in members.items() if lower.endswith(".kml")]:
        texts, code_pages = zip(*documents, strict=True)
        layer = read_markup(list(texts))
        layer.name, layer.code_page = "kml", code_pages[0]
        layers.append(layer)
    for lower, name in members.items():
        stem = PurePosixPath(name).stem
        if lower.endswith(".shp"):
            files = {end: read(members[lower[:-4] + end]) for end in SHAPEFILE_PARTS if lower[:-4] + end in members}
            layers.append(read_shapefile(stem, files, encoding))
        elif lower.endswith((".gpkg", ".geojson", ".gpx")):
            for layer in _single(name, read(name), encoding):
                layer.name = layer.name or stem
                layers.append(layer)
    return layers
