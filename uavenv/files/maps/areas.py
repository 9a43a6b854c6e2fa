"""The ground that a layer's features cover, in the frame of the nodes. What is left out or changed gets a warning."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import shapely

from ..frames import MAX_RADIUS_M, crs_words
from .features import Feature, Layer, contents, parts_of
from .placing import Site, place

RadiusOf = Callable[[Feature], float | None]


class Areas(NamedTuple):
    """Features that cover some ground. One whose parts have properties of their own is here once for each."""

    features: list[Feature]
    footprints: np.ndarray  # a shapely geometry for each
    crs: str | None  # the nodes', which the map may have supplied
    coordinates: str  # what the file's were taken for
    account: str  # the end of the sentence "Read 3 buildings from a.kml ..."


class _Shape(NamedTuple):
    geometry: Any  # a polygon, or the centre of a circle
    radius_m: float
    owner: Feature


def read_areas(
    layer: Layer,
    features: list[Feature],
    site: Site,
    prefix: str,
    stated: str | None,
    radius_of: RadiusOf,
    warnings: list[str],
) -> Areas:
    """Return the areas of some of a layer's features. `prefix` begins its options, and `stated` is its coordinates."""
    warnings += layer.warnings
    shapes = [shape for feature in features for shape in _covering(feature, radius_of, warnings)]
    if not shapes:
        circles = ", or points with a radius" if prefix == "no_fly" else ""
        raise ValueError(f"has no areas, but {contents(layer)}: give polygons{circles}")
    radii_m = np.array([shape.radius_m for shape in shapes])
    placed = place(layer, np.array([shape.geometry for shape in shapes]), radii_m, site, prefix, stated)

    polygons_of: dict[Feature, list[Any]] = {}
    for shape, moved in zip(shapes, placed.shapes, strict=True):
        if moved is not None and (polygons := _sound_polygons(moved, shape.owner, warnings)):
            polygons_of.setdefault(shape.owner, []).extend(polygons)
    if not polygons_of:
        raise ValueError("has no outline that encloses anything: list each one's corners in order round it")
    if distant := sum(moved is None for moved in placed.shapes):
        warnings.append(f"has {count(distant, 'shape')} over {MAX_RADIUS_M / 1e3:g} km from the nodes, left out")

    account = f"({layer.kind}, in {crs_words(placed.source)})"
    if skipped := len(layer.features) - len({feature.place for feature in polygons_of}):
        account += f", and skipped {count(skipped, 'other feature')}"
    account += "."
    if placed.assumed:
        warnings.append(placed.assumed)
        account += f" It {placed.assumed}."
    footprints = np.array([shapely.GeometryCollection(polygons) for polygons in polygons_of.values()])
    return Areas(list(polygons_of), footprints, placed.crs, placed.source, account)


def _covering(feature: Feature, radius_of: RadiusOf, warnings: list[str]) -> list[_Shape]:
    """Return a feature's polygons, with closed lines among them, and its circles."""
    shapes = []
    bare_points = 0
    for piece in feature.pieces():
        polygons = piece.of_kind(shapely.Polygon) + _filled_loops(piece, warnings)
        shapes += [_Shape(polygon, 0.0, piece) for polygon in polygons]
        points = piece.of_kind(shapely.Point)
        if points and (radius := radius_of(piece)):
            shapes += [_Shape(point, radius, piece) for point in points]
        else:
            bare_points += len(points)
    labels = bare_points if any(not shape.radius_m for shape in shapes) else 0  # a polygon's label is no loss
    if not shapes:
        warnings.append(f"{feature.place} holds {feature.holds}, which covers no area, and was skipped")
    elif len(shapes) + labels < len(feature.parts):
        warnings.append(f"{feature.place} holds {feature.holds}, of which only the areas were read")
    return shapes


def _filled_loops(feature: Feature, warnings: list[str]) -> list[Any]:
    """Return a polygon for each closed line. One within another may mean a hole, but the larger reading stands."""
    lines = feature.of_kind(shapely.LineString)
    loops = [shapely.Polygon(line) for line in lines if line.is_closed and len(line.coords) > 3]
    if len(loops) > 1 and shapely.STRtree(loops).query(loops, "contains_properly").size:
        warnings.append(f"{feature.place} has one closed line within another, and no hole was made: give a polygon")
    return loops


def _sound_polygons(polygon: Any, owner: Feature, warnings: list[str]) -> list[Any]:
    """Return a polygon, or its repaired parts if it crosses itself, or nothing if it encloses nothing."""
    if polygon.is_valid and polygon.area:
        return [polygon]
    parts = [part for part in parts_of(shapely.make_valid(polygon, method="structure")) if part.area]
    fault = "crosses itself, and was repaired" if parts else "has an outline round no area, which was skipped"
    warnings.append(f"{owner.place} {fault}")
    return parts


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}" if number == 1 else f"{number:,} {noun}s"
