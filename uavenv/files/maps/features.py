"""What a map file holds, whatever its format; and its points as a table of nodes."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import shapely

from ..headers import heading
from ..numbers import as_cell, is_missing, readings
from ..tables.table import MAX_COLUMNS, MAX_ROWS, Row, Table

MAX_FEATURES = 200_000
TOO_MANY = f"is past the limit of {MAX_FEATURES:,} features: crop the map"
ROOF = "roof above ground (m)"  # the property for a height that KML gives in a polygon's corners
UNREADABLE = "a shape that cannot be read"


class Feature(NamedTuple):
    place: str  # such as "placemark 7"
    parts: list[Any]  # shapely's points, lines and polygons; or words for what has no such form
    properties: dict[str, Any]

    def of_kind(self, kind: type) -> list[Any]:
        return [part for part in self.parts if isinstance(part, kind)]

    @property
    def holds(self) -> str:
        kinds = (part if isinstance(part, str) else f"a {part.geom_type}" for part in self.parts)
        return " and ".join(dict.fromkeys(kinds)) or "nothing"


@dataclass
class Layer:
    kind: str  # such as "GeoJSON"
    features: list[Feature]
    crs: str | None  # "degrees", a projection, "linked", or None where the file does not say
    name: str = ""
    code_page: str | None = None  # if one had to be guessed
    warnings: list[str] = field(default_factory=list)


def parts_of(geometry: Any) -> list[Any]:
    if geometry is None or geometry.is_empty:
        return []
    return [part for inner in geometry.geoms for part in parts_of(inner)] if hasattr(geometry, "geoms") else [geometry]


def position(place: str, values: list[Any]) -> list[float] | None:
    """x and y, or None if both are missing. GDAL would read a bad number as 0, or drop its feature."""
    cells = [as_cell(value) for value in values[:2]]
    found = [readings(cell) for cell in cells]
    if len(found) == 2 and all(found) and len(values) <= 4:
        return [each.get(".", each.get(",", 0.0)) for each in found]
    if all(map(is_missing, cells)):
        return None
    raise ValueError(f"{place} has the position {str(values)[:60]}: give longitude,latitude[,height]")


def pick_layer(layers: list[Layer], option: str, wanted: str | None, suits: Callable[[Feature], Any]) -> Layer:
    """The layer named, or the only one with a feature that suits."""
    if wanted is not None:
        if named := [layer for layer in layers if layer.name.lower() == wanted.lower()]:
            return named[0]
        names = [layer.name for layer in layers if layer.name]
        raise ValueError(
            f"has no layer {wanted!r}: " + (f"set {option} to one of {names}" if names else f"leave {option} out")
        )
    if len(suitable := [layer for layer in layers if any(map(suits, layer.features))]) > 1:
        raise ValueError(f"has several layers: set {option} to one of {[layer.name for layer in suitable]}")
    return (suitable or layers)[0]


def contents(layer: Layer) -> str:
    return ", ".join(list(dict.fromkeys(feature.holds for feature in layer.features))[:4]) or "nothing"


def points_table(layer: Layer) -> Table:
    keys = list(dict.fromkeys(key for feature in layer.features for key in feature.properties))
    if len(keys) > MAX_COLUMNS or sum(len(feature.parts) + 1 for feature in layer.features) > MAX_ROWS:
        raise ValueError(
            f"is past the limit of {MAX_ROWS:,} features and {MAX_COLUMNS:,} properties: keep only the nodes"
        )
    headings = [heading(text) for text in ("x", "y", *keys)]
    table = Table(headings, [], 0, 1, layer.kind, layer.crs, is_map=True, warnings=list(layer.warnings))
    for feature in layer.features:
        points = [] if feature.of_kind(shapely.Polygon) else feature.of_kind(shapely.Point)  # not an area's label
        if len(points) < max(len(feature.parts), 1):
            skipped = "only its points were read" if points else "was skipped"
            table.warnings.append(f"{feature.place} holds {feature.holds}, not just a point, and {skipped}")
        values = [as_cell(feature.properties.get(key)) for key in keys]
        table.rows += [Row(feature.place, [point.x, point.y, *values]) for point in points]
    if not table.rows:
        raise ValueError(f"has no points, but {contents(layer)}: give a point for each node")
    return table
