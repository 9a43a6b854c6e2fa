"""From a file's own coordinates to true metres on a plane, and back to latitude and longitude.

Points are arrays of shape (P, 2), with x or the longitude first. `coordinates` is a key of `METRES_PER`, "degrees",
or a coordinate reference system (crs) in any form that PROJ reads.
"""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyproj
from pyproj.exceptions import ProjError

from .lengths import METRES_PER

MAX_RADIUS_M = 300e3  # out to here, the local projection keeps every distance to 0.04%
WGS84 = "EPSG:4326"
# A projection that is this true is kept, so that users see their own numbers. It admits UTM within its zone.
_MAX_SCALE_ERROR = 1e-3
_LINK = re.compile(r"(?i)grids\W*+(?!null\b)\w|file\s*[\[(=]|init\s*=\s*(?!epsg:|esri:)|://(?!www\.opengis\.net/)")
_GEOID_IN_WKT = re.compile(
    r'(?i)(VERT_DATUM\["[^"]*+",\s*\d+(?:,\s*AUTHORITY\[[^][]*+\])?),\s*EXTENSION\["PROJ4_GRIDS",\s*"[^"]*+"\]'
)
_GEOID_IN_PROJ = re.compile(r'\+geoidgrids=[^\s"]*')


class Frame(NamedTuple):
    """The plane on which a scenario's metres lie."""

    to_metres: Callable[[np.ndarray], np.ndarray]  # of points in the file's coordinates
    crs: str | None  # of the metres; None if they have no place on Earth


def parse_crs(setting: str, text: str) -> pyproj.CRS:
    """Return the geographic or projected system that `text` names. `setting` is the option to blame if none."""
    try:
        crs = pyproj.CRS.from_user_input(text)
    except (ProjError, UnicodeError):
        crs = None
    if crs is None or not (crs.is_geographic or crs.is_projected):
        choices = "metres, feet, km, degrees, or " if setting.endswith("coordinates") else ""
        raise ValueError(f"{setting} is {text[:60]!r}: give {choices}a map projection such as 'EPSG:32611'")
    return crs


def is_geographic(coordinates: str, setting: str = "coordinates") -> bool:
    """Say whether these are degrees, on any datum."""
    if coordinates in METRES_PER:
        return False
    return coordinates == "degrees" or parse_crs(setting, coordinates).is_geographic


def has_links(text: str) -> bool:
    """Say whether a crs names a file of grids or of definitions, which PROJ would open."""
    return bool(_LINK.search(text))


def without_geoid(text: str) -> str:
    """Return a crs without the file of its geoid, which bears on elevations and not on positions."""
    return _GEOID_IN_PROJ.sub("", _GEOID_IN_WKT.sub(r"\1", text))


def stated_crs(text: str) -> str:
    """Return a map file's own crs, by its EPSG code where it is spelled out and has one; or "linked"."""
    text = without_geoid(text)
    if has_links(text):
        return "linked"
    if "[" not in text:
        return text
    try:
        code = pyproj.CRS.from_wkt(text).to_epsg()
    except ProjError:
        code = None
    return f"EPSG:{code}" if code else text


def vertical_unit_m(coordinates: str) -> float:
    """Return the metres in the unit of the last axis: the vertical one, if there is one. Degrees count as metres."""
    if coordinates in METRES_PER or coordinates == "degrees":
        return METRES_PER.get(coordinates, 1.0)
    crs = parse_crs("coordinates", coordinates)
    return 1.0 if crs.is_geographic and len(crs.axis_info) == 2 else crs.axis_info[-1].unit_conversion_factor


def crs_words(coordinates: str) -> str:
    """Return a name for the coordinates that is short enough for a sentence."""
    if coordinates == "m":
        return "metres"
    name = re.match(r'\w+\["([^"]*)"', coordinates)
    return name[1] if name else coordinates


def local_crs(longitude: float, latitude: float) -> str:
    """Return the azimuthal equidistant projection about a point."""
    return f"+proj=aeqd +lat_0={latitude:.6f} +lon_0={longitude:.6f} +datum=WGS84 +units=m"


def geographic_frame(coordinates: str, points: np.ndarray, places: list[str]) -> Frame:
    """Choose a frame for points in degrees or in a projection. `places` names each point, for the messages.

    A projection whose metres are true at the points is kept. Otherwise, as for Web Mercator, the frame is an azimuthal
    equidistant projection about their centre.
    """
    source = parse_crs("coordinates", WGS84 if coordinates == "degrees" else coordinates)
    to_wgs84 = transformer(source, WGS84)
    degrees = to_wgs84(points)
    on_earth = (np.abs(degrees) <= (360, 90)).all(axis=1)
    if not on_earth.all():
        first = int(on_earth.argmin())
        x, y = points[first]
        raise ValueError(
            f"{places[first]} has longitude or x = {x:g} and latitude or y = {y:g}, which is not on Earth in "
            f"{crs_words(coordinates)}: swap x_column and y_column, or set coordinates"
        )
    local = local_crs(*_centre(degrees))
    to_local = transformer(WGS84, local)
    distances = np.nan_to_num(np.linalg.norm(to_local(degrees), axis=1), nan=np.inf)
    if distances.max() > MAX_RADIUS_M:
        raise ValueError(
            f"{places[distances.argmax()]} lies {distances.max() / 1e3:,.0f} km from the middle of the nodes, and the "
            f"limit is {MAX_RADIUS_M / 1e3:g} km: correct or remove it, or set coordinates if these are metres"
        )
    frame = Frame(lambda values: to_local(to_wgs84(values)), local)
    if source.is_projected and _scale_error(frame, points[0]) < _MAX_SCALE_ERROR:
        return Frame(lambda values: values, coordinates)
    return frame


def _centre(degrees: np.ndarray) -> np.ndarray:
    """Return the points' middle as the median of unit vectors, which is right across 180° and ignores a stray point."""
    longitude, latitude = np.radians(degrees[:, 0]), np.radians(degrees[:, 1])
    vectors = [np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)]
    x, y, z = np.median(vectors, axis=1)
    return np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])


def _scale_error(frame: Frame, point: np.ndarray) -> float:
    """Return how far a step of one of the file's units, in the worst direction from `point`, is from a true metre."""
    corners = frame.to_metres(point + np.array([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]]))
    stretches = np.linalg.svd(np.nan_to_num(corners[1:] - corners[0]), compute_uv=False)
    return np.abs(stretches - 1).max()


def to_degrees(crs: str, points_m: np.ndarray) -> np.ndarray:
    """Return the points in degrees, with the latitude first, as people write them."""
    return transformer(parse_crs("crs", crs), WGS84)(points_m)[:, ::-1]


def transformer(source: pyproj.CRS | str, target: str) -> Callable[[np.ndarray], np.ndarray]:
    """Return a function that moves points from one crs to another. A point that has no image becomes infinite."""
    try:
        found = pyproj.Transformer.from_crs(WGS84 if str(source) == "degrees" else source, target, always_xy=True)
    except ProjError as error:
        raise ValueError(f"coordinates in {str(source)[:60]!r} cannot be turned into latitude and longitude") from error
    return lambda points: np.column_stack(found.transform(points[:, 0].tolist(), points[:, 1].tolist()))
