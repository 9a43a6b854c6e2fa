"""From `buildings_file` and `no_fly_file` to the settings of a scenario."""

from functools import partial
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ...scenario import PAPER
from ...support import checks
from ...worlds.shapes import outlines
from ..frames import parse_crs
from ..options import MapOptions
from ..text import blaming, report
from .areas import count, read_areas
from .building_parts import are_replaced
from .features import pick_layer
from .formats import read_map
from .heights import read_heights
from .not_buildings import only_buildings
from .placing import Site
from .zones import floor_of, only_restricted, radius_m, stated_radius_unit

_SMALLEST_ZONE_M2 = 1.0  # about what the UAV itself covers


def read_maps(options: MapOptions, given: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """Return the settings `given` with those that the maps supply, and notes on what was read and assumed."""
    settings, notes = dict(given), []
    for option, read in (("buildings_file", _buildings), ("no_fly_file", _zones)):
        name = getattr(options, option)
        if name is None:
            continue
        path = Path(name).expanduser()
        site = _site(settings)  # the buildings may have given the nodes a place on Earth
        warnings: list[str] = []
        with blaming(f"{option} {path}"):
            found, note = read(path, options, site, warnings)
        report(path, warnings, each=option == "no_fly_file")
        settings |= found
        notes.append(note)
    return settings, notes


def _site(settings: dict[str, Any]) -> Site:
    """Return where the mission is, from settings that no scenario has checked yet."""
    nodes = settings.get("nodes_m", ())
    if not checks.is_list(nodes) or not len(nodes):
        raise ValueError("a map needs nodes to go with it: give nodes_m or nodes_file")
    ends = [checks.point(name, settings[name]) for name in ("start_m", "end_m") if name in settings]
    crs = settings.get("crs", PAPER.crs)
    if crs is not None:
        parse_crs("crs", str(crs))
    return Site(np.array([*(checks.point("nodes_m", node) for node in nodes), *ends]), len(nodes), crs)


def _buildings(path: Path, options: MapOptions, site: Site, warnings: list[str]) -> tuple[dict[str, Any], str]:
    """Return the settings that a map of buildings supplies, and a note on them."""
    layers = read_map(path)
    layer = pick_layer(layers, "buildings_layer", options.buildings_layer, lambda each: each.of_kind(shapely.Polygon))
    features = only_buildings(layer, options.height_column, warnings)
    areas = read_areas(layer, features, site, "buildings", options.buildings_coordinates, lambda _: None, warnings)
    kept = ~are_replaced(areas, warnings)
    areas = areas._replace(features=list(compress(areas.features, kept)), footprints=areas.footprints[kept])
    heights, account = read_heights(areas, options, layer.kind == "OpenStreetMap", warnings)
    buildings = [
        outline | {"height_m": height}
        for footprint, height in zip(areas.footprints, heights, strict=True)
        for outline in outlines(footprint)
    ]
    note = f"Read {count(len(heights), 'building')} from {path.name} {areas.account} Heights: {account}."
    return {"buildings": buildings, "crs": areas.crs}, note


def _zones(path: Path, options: MapOptions, site: Site, warnings: list[str]) -> tuple[dict[str, Any], str]:
    """Return the settings that a map of no-fly zones supplies, and a note on them."""
    layer = pick_layer(read_map(path), "no_fly_layer", options.no_fly_layer, lambda _: True)
    unit = stated_radius_unit(options.radius_unit)
    radius_of = partial(radius_m, stated_unit=unit, has_place=site.crs is not None, warnings=warnings)
    features = only_restricted(layer.features, warnings)
    areas = read_areas(layer, features, site, "no_fly", options.no_fly_coordinates, radius_of, warnings)
    raised = 0
    for feature, footprint in zip(areas.features, areas.footprints, strict=True):
        if floor := floor_of(feature):
            raised += 1
            warnings.append(
                f"{feature.place} begins above the ground ({floor}), and is closed at all altitudes here: remove it "
                "from the file to fly beneath it"
            )
        if inside := shapely.intersects(footprint, shapely.points(site.points[: site.nodes])).sum():
            warnings.append(
                f"{feature.place} has {count(inside, 'node')} inside it, which the UAV must hear from outside, and an "
                "assumed start or end moves out of it: remove it from the file if you may fly there"
            )
        if footprint.area < _SMALLEST_ZONE_M2:
            warnings.append(
                f"{feature.place} covers {footprint.area:.2g} m², less than a UAV: correct its unit, or set "
                "no_fly_coordinates"
            )
    note = f"Read {count(len(areas.features), 'no-fly zone')} from {path.name} {areas.account} "
    note += "Each is closed at all altitudes"
    note += f", even those that begin above the ground ({raised})." if raised else "."
    zones = [outline for footprint in areas.footprints for outline in outlines(footprint)]
    return {"no_fly_zones": zones, "crs": areas.crs}, note
