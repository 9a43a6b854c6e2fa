"""Which kind of map a file is. That is told by its content, as endings are often wrong."""

import re
import zipfile
from pathlib import Path, PurePosixPath

from ..documents import is_geojson, parse_json
from ..text import MAX_MAP_BYTES, ZIP_MARK, decode, is_json, open_archive, read_bytes
from .features import Layer
from .gdal import SHAPEFILE_MARK, SHAPEFILE_PARTS, SQLITE_MARK, read_geopackage, read_shapefile
from .geojson import is_ed269, read_geojson
from .markup import read_markup, without_links_to
from .openstreetmap import read_openstreetmap
from .other_formats import no_map, refuse_other_format
from .xml_tree import parse_xml

_ADDED_BY_MACOS = re.compile(r"(^|/)(__MACOSX/|\._)")


def read_map(path: Path) -> list[Layer]:
    """Return the layers of a file that must be a map."""
    if path.is_dir():
        refuse_other_format(path.name, b"")
    content = read_bytes(path, MAX_MAP_BYTES)
    if layers := read_layers(path, content, MAX_MAP_BYTES, None):
        return layers
    refuse_other_format(path.name, content)
    raise no_map(path.name)


def read_layers(path: Path, content: bytes, limit: int, encoding: str | None) -> list[Layer]:
    """Return the layers in a file's `content`, or none if it is no map. `limit` is on the bytes of each file."""
    try:
        return _layers(path, content, limit, encoding)
    except ValueError:
        refuse_other_format(path.name, content)
        raise


def _layers(path: Path, content: bytes, limit: int, encoding: str | None) -> list[Layer]:
    """Hand a file to the reader for its format, with the companions that a shapefile has beside it."""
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
        root = parse_xml(text)
        layer = read_openstreetmap(root) if root.tag == "osm" else read_markup([root])
    elif is_json(name, text):
        data = parse_json(text)
        if not (is_geojson(data) or is_ed269(data)):
            return []
        layer = read_geojson(data)
    else:
        return []
    layer.code_page = code_page
    return [layer]


def _is_xml(name: str, text: str) -> bool:
    """Say whether text is XML, and not a table whose first header is in angle brackets."""
    if not re.match(r"\s*<[?!a-zA-Z][^,;\t]*?[ >]", text):
        return False
    is_marked = re.search(r"(?i)kml|<gpx|<osm|<\?xml|<OGRVRT", text[:2000])
    return bool(is_marked) or name.lower().endswith((".kml", ".gpx", ".osm"))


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
        layer = read_markup([without_links_to(members, parse_xml(text)) for text in texts])
        layer.name, layer.code_page = "kml", code_pages[0]
        layers.append(layer)
    for lower, name in members.items():
        stem = PurePosixPath(name).stem
        if lower.endswith(".shp"):
            files = {end: read(members[lower[:-4] + end]) for end in SHAPEFILE_PARTS if lower[:-4] + end in members}
            try:
                layers.append(read_shapefile(stem, files, encoding))
            except ValueError as error:
                layers.append(Layer("shapefile", [], None, stem, refusal=str(error)))
        elif lower.endswith((".gpkg", ".geojson", ".gpx", ".osm")):
            for layer in _single(name, read(name), encoding):
                layer.name = layer.name or stem
                layers.append(layer)
    return layers
