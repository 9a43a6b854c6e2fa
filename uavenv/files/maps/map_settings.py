"""From `buildings_file` and `no_fly_file` to the settings of a scenario."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from ...scenario import PAPER
from ...support import checks
from ...worlds.shapes import outlines
from ..frames import MAX_RADIUS_M, crs_words, parse_crs
from ..options import MapOptions
from ..text import MAX_MAP_BYTES, read_bytes, report
from .features import Feature, Layer, contents, pick_layer
from .formats import read_layers
from .heights import read_heights
from .placing import Site, place, within_range
from .zones import ROUND_THE_CIRCLE, SIDES, floor_of, radius_m


class Areas(NamedTuple):
    features: list[Feature]
    outlines: list[list[dict[str, Any]]]  # of each feature
    crs: str | None
    account: str


def read_maps(options: MapOptions, given: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """Return the settings `given` with those that the maps supply, and notes on what was read and assumed."""
    settings, notes = dict(given), []
    for option, read in (("buildings_file", _buildings), ("no_fly_file", _zones)):
        if (name := getattr(options, option)) is not None:
            path, site, warnings = Path(name).expanduser(), _site(settings), list[str]()
            try:
                found, note = read(path, options, site, warnings)
            except ValueError as error:
                raise ValueError(f"{option} {path}: {error}") from error
            report(path, warnings, each=option == "no_fly_file")
            settings |= found
            notes.append(note)
    return settings, notes


def _site(settings: dict[str, Any]) -> Site:
    if not checks.is_list(nodes := settings.get("nodes_m", ())) or not len(nodes):
        raise ValueError("a map needs nodes to go with it: give nodes_m or nodes_file")
    ends = [checks.point(name, settings[name]) for name in ("start_m", "end_m") if name in settings]
    if (crs := settings.get("crs", PAPER.crs)) is not None:
        parse_crs("crs", str(crs))
    return Site(np.array([*(checks.point("nodes_m", node) for node in nodes), *ends]), crs)


def _buildings(path: Path, options: MapOptions, site: Site, warnings: list[str]) -> tuple[dict[str, Any], str]:
    layer = pick_layer(_layers(path), "buildings_layer", options.buildings_layer, lambda f: f.of_kind(shapely.Polygon))
    areas = _areas(layer, site, "buildings", options.buildings_coordinates, lambda feature: None, warnings)
    heights, account = read_heights(areas.features, options, warnings)
    buildings = [part | {"height_m": h} for parts, h in zip(areas.outlines, heights, strict=True) for part in parts]
    note = f"Read {_count(len(heights), 'building')} from {path.name} {areas.account} Heights: {account}."
    return {"buildings": buildings, "crs": areas.crs}, note


def _zones(path: Path, options: MapOptions, site: Site, warnings: list[str]) -> tuple[dict[str, Any], str]:
    layer = pick_layer(_layers(path), "no_fly_layer", options.no_fly_layer, lambda feature: True)
    areas = _areas(layer, site, "no_fly", options.no_fly_coordinates, radius_m, warnings)
    raised = [(feature, floor) for feature in areas.features if (floor := floor_of(feature))]
    for feature, floor in raised:
        warnings.append(
            f"{feature.place} begins above the ground ({floor}), and is closed at all altitudes here: remove it from "
            "the file to fly beneath it"
        )
    note = f"Read {_count(len(areas.features), 'no-fly zone')} from {path.name} {areas.account} "
    note += (
        "Each is closed at all altitudes"
        + f", even those that begin above the ground ({len(raised)})" * bool(raised)
        + "."
    )
    return {"no_fly_zones": [part for parts in areas.outlines for part in parts], "crs": areas.crs}, note


def _layers(path: Path) -> list[Layer]:
    if not (layers := read_layers(path, read_bytes(path, MAX_MAP_BYTES), MAX_MAP_BYTES, None)):
        raise ValueError("is not a map: give GeoJSON, KML, KMZ, a GeoPackage or a shapefile")
    return layers


def _areas(
    layer: Layer, site: Site, prefix: str, stated: str | None, radius_of: Callable[[Feature], Any], warnings: list[str]
) -> Areas:
    """Return the ground that each feature covers, in the nodes' frame. What is left out or changed gets a warning."""
    warnings += layer.warnings
    owners, shapes, radii = [], [], []
    for index, feature in enumerate(layer.features):
        parts, radius = _covering(feature, radius_of, warnings)
        owners += [index] * len(parts)
        shapes += parts
        radii += [radius if isinstance(part, shapely.Point) else 0.0 for part in parts]
    if not shapes:
        circles = ", or points with a radius" * (prefix == "no_fly")
        raise ValueError(f"has no areas, but {contents(layer)}: give polygons{circles}")
    placed = place(layer, np.array(shapes), site, prefix, stated)
    moved, grown = placed.shapes, ROUND_THE_CIRCLE * np.array(radii)
    moved[grown > 0] = shapely.buffer(moved[grown > 0], grown[grown > 0], quad_segs=SIDES // 4)
    near, valid, kept = within_range(moved, site, prefix), shapely.is_valid(moved), dict[int, list[dict[str, Any]]]()
    for index in np.flatnonzero(near).tolist():
        parts = outlines(moved[index] if valid[index] else shapely.make_valid(moved[index], method="structure"))
        if not (valid[index] and parts):
            fault = "crosses itself, and was repaired" if parts else "has an outline round no area, which was skipped"
            warnings.append(f"{layer.features[owners[index]].place} {fault}")
        if parts:
            kept.setdefault(owners[index], []).extend(parts)
    if not kept:
        raise ValueError("has no outline that encloses anything: list each one's corners in order round it")
    if not near.all():
        warnings.append(f"has {_count((~near).sum(), 'shape')} over {MAX_RADIUS_M / 1e3:g} km from the nodes, left out")
    warnings += [placed.assumed] * bool(placed.assumed)
    account = f"({layer.kind}, in {crs_words(placed.source)})"
    if skipped := len(layer.features) - len(kept):
        account += f", and skipped {_count(skipped, 'other feature')}"
    account += f". It {placed.assumed}." if placed.assumed else "."
    return Areas([layer.features[index] for index in kept], list(kept.values()), placed.crs, account)


def _covering(feature: Feature, radius_of: Callable[[Feature], Any], warnings: list[str]) -> tuple[list[Any], float]:
    """Return its polygons, with closed lines among them; or the centres of its circles, and their radius."""
    loops = [line for line in feature.of_kind(shapely.LineString) if line.is_closed and len(line.coords) > 3]
    parts = feature.of_kind(shapely.Polygon) + [shapely.Polygon(line) for line in loops]
    points = feature.of_kind(shapely.Point)
    radius = radius_of(feature) if points else None
    labels = len(points) if parts and not radius else 0
    parts += points if radius else []
    if not parts:
        warnings.append(f"{feature.place} holds {feature.holds}, which covers no area, and was skipped")
    elif len(parts) + labels < len(feature.parts):
        warnings.append(f"{feature.place} holds {feature.holds}, of which only the areas were read")
    return parts, radius or 0.0


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (int(number) != 1)}"
