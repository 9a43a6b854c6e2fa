"""What a map file holds, whatever its format."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ..numbers import MISSING, as_cell, as_text, is_missing, readings

MAX_FEATURES = 200_000  # bounds the time and the memory that reading takes
TOO_MANY = f"is past the limit of {MAX_FEATURES:,} features: crop the map"
# The properties for the heights that KML gives in a polygon's corners.
ROOF = "roof above ground (m)"
PART_ROOF = "roof of the part (m)"  # where the parts of one placemark differ
ROOF_ABOVE_SEA = "roof (m, absolute)"
UNREADABLE = "a shape that cannot be read"


@dataclass(eq=False)
class Feature:
    """One thing on a map: its shapes, and what the file says of it."""

    place: str  # such as "placemark 7"
    parts: list[Any]  # shapely's points, lines and polygons; or words for what has no such form
    properties: dict[str, Any]
    details: dict[int, dict[str, Any]] = field(default_factory=dict)  # properties of single parts, by their index

    def add(self, parts: list[Any], details: dict[str, Any]) -> None:
        """Add parts, with the properties that hold for them alone, such as a roof's height or a zone's floor."""
        if details:
            self.details |= dict.fromkeys(range(len(self.parts), len(self.parts) + len(parts)), details)
        self.parts += parts

    def pieces(self) -> list["Feature"]:
        """Return a feature for each group of parts that have the same properties."""
        if not self.details:
            return [self]
        pieces: dict[str, Feature] = {}
        for index, part in enumerate(self.parts):
            details = self.details.get(index, {})
            pieces.setdefault(repr(details), Feature(self.place, [], self.properties | details)).parts.append(part)
        return list(pieces.values())

    @cached_property
    def tags(self) -> dict[str, str]:
        """Return its filled properties as text in lower case, with no `tags.` before their names."""
        texts = {key: as_text(as_cell(value)).lower() for key, value in self.properties.items() if value is not None}
        return {key.strip().lower().removeprefix("tags."): text for key, text in texts.items() if text not in MISSING}

    def of_kind(self, kind: type) -> list[Any]:
        return [part for part in self.parts if isinstance(part, kind)]

    @property
    def holds(self) -> str:
        """Return the kinds of its parts, as words for a message."""
        kinds = (part if isinstance(part, str) else f"a {part.geom_type}" for part in self.parts)
        return " and ".join(dict.fromkeys(kinds)) or "nothing"


@dataclass
class Layer:
    """The features of a file, or of one of its layers, in the file's own coordinates."""

    kind: str  # such as "GeoJSON"
    features: list[Feature]
    crs: str | None  # "degrees", a projection, "linked", or None where the file does not say
    name: str = ""
    code_page: str | None = None  # if one had to be guessed
    warnings: list[str] = field(default_factory=list)
    refusal: str | None = None  # why it cannot be read, which matters only if another layer is not chosen

    @property
    def no_crs(self) -> str:
        """Return the words for its lack of a crs."""
        return "has no .prj file beside it" if self.kind == "shapefile" else "states no crs"


def parts_of(geometry: Any) -> list[Any]:
    """Return the single points, lines and polygons in a shapely geometry, however deeply it nests them."""
    if geometry is None or geometry.is_empty:
        return []
    return [part for inner in geometry.geoms for part in parts_of(inner)] if hasattr(geometry, "geoms") else [geometry]


def position(place: str, values: list[Any]) -> list[float] | None:
    """Return x and y, or None if both are missing. GDAL would read a bad number as 0, or drop its feature."""
    cells = [as_cell(value) for value in values[:2]]
    found = [readings(cell) for cell in cells]
    if len(found) == 2 and all(found) and len(values) <= 4:
        return [each.get(".", each.get(",", 0.0)) for each in found]
    if all(map(is_missing, cells)):
        return None
    raise ValueError(f"{place} has the position {str(values)[:60]}: give longitude,latitude[,height]")


def pick_layer(layers: list[Layer], option: str, wanted: str | None, suits: Callable[[Feature], Any]) -> Layer:
    """Return the layer named, or the only one with a feature that suits."""
    if wanted is not None:
        if named := [layer for layer in layers if layer.name.lower() == wanted.lower()]:
            if named[0].refusal:
                raise ValueError(named[0].refusal)
            return named[0]
        names = [layer.name for layer in layers if layer.name]
        hint = f"set {option} to one of {names}" if names else f"leave {option} out"
        raise ValueError(f"has no layer {wanted!r}: {hint}")
    if refusal := next((layer.refusal for layer in layers if layer.refusal), None):  # it may be the one that is meant
        others = [layer.name for layer in layers if not layer.refusal]
        raise ValueError(f"{refusal}; or set {option} to one of {others}" if others else refusal)
    suitable = [layer for layer in layers if any(map(suits, layer.features))]
    if len(suitable) > 1:
        raise ValueError(f"has several layers: set {option} to one of {[layer.name for layer in suitable]}")
    return (suitable or layers)[0]


def contents(layer: Layer) -> str:
    """Return the first few kinds of shape in a layer, as words for a message."""
    return ", ".join(list(dict.fromkeys(feature.holds for feature in layer.features))[:4]) or "nothing"
