"""Putting a map's shapes into the frame of the nodes."""

import math
from typing import NamedTuple

import numpy as np
import shapely

from ...worlds.shapes import MAX_CORNERS
from ..frames import MAX_RADIUS_M, WGS84, geographic_frame, is_geographic, local_crs, transformer
from ..lengths import METRES_PER, standard_coordinates
from .features import Layer

FAR_M = 10e3  # a map with nothing this near the nodes is more likely misplaced than empty there
_LOCAL_M = 50e3  # coordinates below this are measured from a spot on the site, and not in a map projection
_LONGEST_EDGE_DEG = 0.01  # an edge that is straight in degrees bends on the plane: by centimetres over this length
_LEAST_EARTH_RADIUS_M = 6.3e6  # below every radius of its curvature, so that a distance from it is a lower bound
_SIDES = 64  # of the polygon for a circle: it adds 0.1% to the radius, and each corner slows the planners
_ROUND_THE_CIRCLE = 1 / math.cos(math.pi / _SIDES)  # so that the polygon covers all of it


class Site(NamedTuple):
    """Where the mission is, in the frame of the nodes."""

    points: np.ndarray  # (P, 2): the nodes, the start and the end
    nodes: int
    crs: str | None

    @property
    def middle(self) -> np.ndarray:
        return (self.points.min(axis=0) + self.points.max(axis=0)) / 2

    @property
    def width(self) -> float:
        return np.ptp(self.points, axis=0).max()

    def distances(self, shapes: np.ndarray) -> np.ndarray:
        """Return each shape's distance from the rectangle round the points."""
        return shapely.distance(shapes, shapely.multipoints(self.points).envelope)


class Placed(NamedTuple):
    """Shapes in the frame of the nodes, and how they got there."""

    shapes: np.ndarray  # None for each that lies beyond where the nodes' plane is true
    crs: str | None  # the site's, which the map may have supplied
    source: str  # what the file's coordinates were taken for
    assumed: str = ""


def place(layer: Layer, shapes: np.ndarray, radii_m: np.ndarray, site: Site, prefix: str, stated: str | None) -> Placed:
    """Move shapes into the nodes' frame, where a point with a radius becomes a polygon round its circle.

    `prefix` begins the names of the file's options, and `stated` is the one for its coordinates.
    """
    option = f"{prefix}_coordinates"
    radii_m = _ROUND_THE_CIRCLE * radii_m
    source = standard_coordinates(stated) if stated else layer.crs
    if source == "linked":
        raise ValueError(f"links to its crs, and links are never followed: set {option}, such as 'EPSG:32611'")
    if not np.abs(shapely.get_coordinates(shapes)).max() < 1e9:
        raise ValueError("has coordinates that are not on Earth: export it again")
    crs, assumed = site.crs, ""
    lacks_crs = source is None
    if source is None:
        source = "degrees" if _look_like_degrees(shapes, site) else "m"
        if source == "m":
            assumed = f"{layer.no_crs}, and was taken to be in the nodes' own metres: set {option} if it is not"

    if source in METRES_PER:
        moved = shapely.transform(shapes, lambda points: points * METRES_PER[source])
    else:
        if is_geographic(source, option):
            shapes = _unwrapped(shapes, option)
        if crs is None:
            crs, assumed = _crs_for(site, shapes, source, prefix)
        moved = _projected(shapes, radii_m, source, site._replace(crs=crs), option)
    circles = radii_m > 0
    moved[circles] = shapely.buffer(moved[circles], radii_m[circles], quad_segs=_SIDES // 4)

    distances = np.nan_to_num(site.distances(moved), nan=np.inf, posinf=np.inf)
    nearest = distances.min()
    if nearest > max(FAR_M, site.width):
        where = f"{nearest / 1e3:,.0f}" if nearest < np.inf else f"over {MAX_RADIUS_M / 1e3:g}"
        if lacks_crs and (source == "m" or layer.kind == "shapefile"):
            raise ValueError(
                f"{layer.no_crs}, and as it stands lies {where} km from the nodes: set {option} to its projection, "
                "such as 'EPSG:32611'"
            )
        raise ValueError(
            f"lies {where} km from the nodes: give a map of their area with the longitude first, set {option} if its "
            f"projection was misjudged, or leave {prefix}_file out"
        )
    moved[distances > MAX_RADIUS_M] = None
    return Placed(moved, crs, source, assumed)


def _look_like_degrees(shapes: np.ndarray, site: Site) -> bool:
    """Say whether shapes that state no crs are in degrees.

    GeoJSON is, by its standard, but simulators write local metres in it. No building is a degree wide.
    """
    bounds = shapely.bounds(shapes)
    typical = np.median((bounds[:, 2:] - bounds[:, :2]).max(axis=1))
    return bool(np.abs(bounds).max() <= 360 and (typical < 1 or site.crs))


def _unwrapped(shapes: np.ndarray, option: str) -> np.ndarray:
    """Return shapes in degrees with no jump in their longitudes: from 179.9 to −179.9 is a step, not a world tour."""
    x, y = np.abs(shapely.get_coordinates(shapes)).max(axis=0)
    if x > 360 or y > 90:
        raise ValueError(
            f"has x = {x:g} and y = {y:g}, not on Earth in degrees: put the longitude first, or set {option}"
        )
    west, _, east, _ = shapely.bounds(shapes).T
    shapes = shapes.copy()
    for index in np.flatnonzero(east - west > 180):
        corners = shapely.get_coordinates(shapes[index])
        corners[corners[:, 0] < east[index] - 180, 0] += 360
        if 0 < np.ptp(corners[:, 0]) < 180:  # or else it does go round the world
            shapes[index] = shapely.set_coordinates(shapes[index], corners)
    return shapes


def _projected(shapes: np.ndarray, radii_m: np.ndarray, source: str, site: Site, option: str) -> np.ndarray:
    """Return the shapes in the site's crs, with None for distant ones, which a projection may not reach at all."""
    gaps = _least_distances(shapely.transform(shapes, transformer(source, WGS84)), site)
    near = ~(gaps > MAX_RADIUS_M + site.width + radii_m)
    moved = np.full(len(shapes), None)
    moved[near] = _followed_closely(shapes[near]) if is_geographic(source) else shapes[near]
    moved = shapely.transform(moved, transformer(source, str(site.crs)))
    if not np.isfinite(shapely.get_coordinates(moved)).all():
        raise ValueError(f"reaches too far round the Earth from the nodes: crop the map, or set {option}")
    return moved


def _least_distances(shapes_deg: np.ndarray, site: Site) -> np.ndarray:
    """Return a lower bound on each shape's distance from the site, from the parallels and meridians round it."""
    longitude, latitude = transformer(str(site.crs), WGS84)(site.middle[None])[0]
    west, south, east, north = shapely.bounds(shapes_deg).T
    with np.errstate(invalid="ignore"):  # a point that has no place on Earth gives NaN
        across = np.radians(np.maximum(south - latitude, latitude - north))
        along = np.abs((longitude - (west + east) / 2 + 180) % 360 - 180) - (east - west) / 2
        to_meridian = np.arcsin(np.cos(np.radians(latitude)) * np.sin(np.radians(along.clip(0, 90))))
    return _LEAST_EARTH_RADIUS_M * np.maximum(across, to_meridian)


def _followed_closely(shapes: np.ndarray) -> np.ndarray:
    """Add corners along the long edges of shapes in degrees, so that they keep their course when projected."""
    long = shapely.length(shapes) > 2 * _LONGEST_EDGE_DEG
    long[long] = shapely.is_valid(shapes[long])  # segmentize would repair the others in its own way
    step = max(_LONGEST_EDGE_DEG, 4 * shapely.length(shapes).sum() / MAX_CORNERS)  # uses a quarter of the limit at most
    shapes = shapes.copy()
    shapes[long] = shapely.segmentize(shapes[long], step)
    return shapes


def _crs_for(site: Site, shapes: np.ndarray, source: str, prefix: str) -> tuple[str, str]:
    """Return a place on Earth for nodes in plain metres, and what was assumed to find it."""
    if not is_geographic(source) and site.distances(shapes).min() <= FAR_M:
        if geographic_frame(source, site.points, ["a node"] * len(site.points)).crs == source:
            return source, "is in a projection that the nodes do not state, and they were taken to share it"
        raise ValueError(
            f"is in {source[:40]}, whose units are not true metres: set coordinates to that for the nodes too"
        )
    is_local = np.abs(site.points).max() < _LOCAL_M
    if not is_local or prefix != "buildings":  # a zone in a guessed place would forbid the wrong ground
        raise ValueError(
            "has a place on Earth, and the nodes have none: give them in degrees, or set crs to their projection; or "
            f"set {prefix}_coordinates to 'metres' if the map is in the nodes' own"
        )
    middle = np.median(shapely.get_coordinates(shapely.centroid(shapely.envelope(shapes))), axis=0)
    longitude, latitude = transformer(source, WGS84)(middle[None])[0]
    x, y = site.middle
    return (
        f"{local_crs(longitude, latitude)} +x_0={x:.2f} +y_0={y:.2f}",
        f"has a place on Earth and the nodes have none, so its middle ({latitude:.5f}, {longitude:.5f}) was put at "
        f"theirs ({x:g}, {y:g}): give the nodes in degrees, or set crs, to place them yourself",
    )
