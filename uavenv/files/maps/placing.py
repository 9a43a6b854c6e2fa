"""Putting a map's shapes into the frame of the nodes."""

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


class Site(NamedTuple):
    """Where the mission is, in the frame of the nodes."""

    points: np.ndarray  # (P, 2): the nodes, the start and the end
    crs: str | None

    def distances(self, shapes: np.ndarray) -> np.ndarray:
        """Return each shape's distance from the rectangle round the points."""
        return shapely.distance(shapes, shapely.multipoints(self.points).envelope)


class Placed(NamedTuple):
    """Shapes in the frame of the nodes, and how they got there."""

    shapes: np.ndarray
    crs: str | None  # the site's, which the map may have supplied
    source: str  # what the file's coordinates were taken for
    assumed: str = ""


def place(layer: Layer, shapes: np.ndarray, site: Site, prefix: str, stated: str | None) -> Placed:
    """Move shapes into the nodes' frame. `prefix` begins the file's options, and `stated` is its coordinates."""
    option = f"{prefix}_coordinates"
    source = standard_coordinates(stated) if stated else layer.crs
    if source == "linked":
        raise ValueError(f"links to its crs, and links are never followed: set {option}, such as 'EPSG:32611'")
    if not np.abs(shapely.get_coordinates(shapes)).max() < 1e9:
        raise ValueError("has coordinates that are not on Earth: export it again")
    assumed = ""
    if source is None and _look_like_degrees(shapes, site):
        source = "degrees"
    elif source is None:
        source, assumed = "m", f"states no crs, and was taken to be in the nodes' own metres: set {option} if it is not"
    if source in METRES_PER:
        return Placed(shapely.transform(shapes, lambda points: points * METRES_PER[source]), site.crs, source, assumed)
    crs = site.crs
    if is_geographic(source, option):
        shapes = _followed_closely(shapes, option)
    if crs is None:
        crs, assumed = _crs_for(site, shapes, source, prefix)
    moved = shapely.transform(shapes, transformer(source, crs))
    if not np.isfinite(shapely.get_coordinates(moved)).all():
        raise ValueError(f"reaches too far round the Earth from the nodes: crop the map, or set {option}")
    return Placed(moved, crs, source, assumed)


def within_range(shapes: np.ndarray, site: Site, prefix: str) -> np.ndarray:
    """Say which shapes lie where the nodes' plane is true. A map with none near the nodes is a mistake."""
    distances = site.distances(shapes)
    if distances.min() > max(FAR_M, np.ptp(site.points, axis=0).max()):
        raise ValueError(
            f"lies {distances.min() / 1e3:,.0f} km from the nodes: give a map of their area with the longitude first, "
            f"set {prefix}_coordinates if its projection was misjudged, or leave {prefix}_file out"
        )
    return distances <= MAX_RADIUS_M


def _look_like_degrees(shapes: np.ndarray, site: Site) -> bool:
    """Say whether shapes that state no crs are in degrees.

    GeoJSON is, by its standard, but simulators write local metres in it. No building is a degree wide.
    """
    bounds = shapely.bounds(shapes)
    typical = np.median((bounds[:, 2:] - bounds[:, :2]).max(axis=1))
    return bool(np.abs(bounds).max() <= 360 and (typical < 1 or site.crs))


def _followed_closely(shapes: np.ndarray, option: str) -> np.ndarray:
    """Add corners along the long edges of shapes in degrees, so that they keep their course when projected."""
    x, y = np.abs(shapely.get_coordinates(shapes)).max(axis=0)
    if x > 360 or y > 90:
        raise ValueError(
            f"has x = {x:g} and y = {y:g}, not on Earth in degrees: put the longitude first, or set {option}"
        )
    long = shapely.length(shapes) > 2 * _LONGEST_EDGE_DEG
    long[long] = shapely.is_valid(shapes[long])  # segmentize would repair the others in its own way
    shapes = shapes.copy()
    shapes[long] = shapely.segmentize(
        shapes[long], max(_LONGEST_EDGE_DEG, 4 * shapely.length(shapes).sum() / MAX_CORNERS)
    )
    return shapes


def _crs_for(site: Site, shapes: np.ndarray, source: str, prefix: str) -> tuple[str, str]:
    """Return a place on Earth for nodes in plain metres, and what was assumed to find it."""
    is_local = np.abs(site.points).max() < _LOCAL_M
    if not is_geographic(source) and site.distances(shapes).min() <= FAR_M:
        if geographic_frame(source, site.points, ["a node"] * len(site.points)).crs == source:
            return source, "is in a projection that the nodes do not state, and they were taken to share it"
        raise ValueError(
            f"is in {source[:40]}, whose units are not true metres: set coordinates to that for the nodes too"
        )
    if not is_local or prefix != "buildings":  # a zone in a guessed place would forbid the wrong ground
        raise ValueError(
            "has a place on Earth, and the nodes have none: give them in degrees, or set crs to their projection; or "
            f"set {prefix}_coordinates to 'metres' if the map is in the nodes' own"
        )
    middle = np.median(shapely.get_coordinates(shapely.centroid(shapely.envelope(shapes))), axis=0)
    longitude, latitude = transformer(source, WGS84)(middle[None])[0]
    x, y = (site.points.min(axis=0) + site.points.max(axis=0)) / 2
    return (
        f"{local_crs(longitude, latitude)} +x_0={x:.2f} +y_0={y:.2f}",
        f"has a place on Earth and the nodes have none, so its middle ({latitude:.5f}, {longitude:.5f}) was put at "
        f"theirs ({x:g}, {y:g}): give the nodes in degrees, or set crs, to place them yourself",
    )
