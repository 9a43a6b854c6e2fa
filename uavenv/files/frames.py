"""From a file's own coordinates to true metres on a plane, and back to latitude and longitude."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyproj
from pyproj.exceptions import ProjError

from .headers import METRES_PER

MAX_RADIUS_M = 300e3  # out to here, the local projection keeps every distance to 0.04%
WGS84 = "EPSG:4326"


class Frame(NamedTuple):
    to_metres: Callable[[np.ndarray], np.ndarray]  # of (P, 2) in the file's coordinates, x or longitude first
    crs: str | None  # of the metres


def parse_crs(field: str, text: str) -> pyproj.CRS:
    try:
        crs = pyproj.CRS.from_user_input(text)
    except (ProjError, UnicodeError):
        crs = None
    if crs is None or not (crs.is_geographic or crs.is_projected):
        choices = "metres, feet, km, degrees, or " if field.endswith("coordinates") else ""
        raise ValueError(f"{field} is {text[:60]!r}: give {choices}a map projection such as 'EPSG:32611'")
    return crs


def is_geographic(coordinates: str, field: str = "coordinates") -> bool:
    """Whether these are degrees, on any datum."""
    return coordinates == "degrees" or (coordinates not in METRES_PER and parse_crs(field, coordinates).is_geographic)


def refuse_links(text: str) -> None:
    """A projection can name files of grids or of definitions, which PROJ would open."""
    if re.search(r"(?i)grids\W*+(?!null\b)\w|file\s*[\[(=]|init\s*=\s*(?!epsg:|esri:)|://(?!www\.opengis\.net/)", text):
        raise ValueError("has a crs that refers to another file, which is never opened: export it with an EPSG code")


def stated_crs(text: str) -> str:
    """A map file's own projection, by its code where it is spelled out and has one."""
    refuse_links(text)
    if "[" not in text:
        return text
    try:
        code = pyproj.CRS.from_wkt(text).to_epsg()
    except ProjError:
        code = None
    return f"EPSG:{code}" if code else text


def crs_words(coordinates: str) -> str:
    """Short enough for a sentence."""
    name = re.match(r'\w+\["([^"]*)"', coordinates)
    return "metres" if coordinates == "m" else name[1] if name else coordinates


def local_crs(longitude: float, latitude: float) -> str:
    return f"+proj=aeqd +lat_0={latitude:.6f} +lon_0={longitude:.6f} +datum=WGS84 +units=m"


def geographic_frame(coordinates: str, points: np.ndarray, places: list[str]) -> Frame:
    """A frame for points in degrees or in a named projection.

    A projection whose metres are true to 0.1% at the field is kept. Otherwise, as for Web Mercator, the frame is an
    azimuthal equidistant projection about the field's centre.
    """
    source = parse_crs("coordinates", WGS84 if coordinates == "degrees" else coordinates)
    to_wgs84 = transformer(source, WGS84)
    longitude, latitude = to_wgs84(points).T
    if len(outside := np.flatnonzero(~((np.abs(latitude) <= 90) & (np.abs(longitude) <= 360)))):
        x, y = points[outside[0]]
        raise ValueError(
            f"{places[outside[0]]} has longitude or x = {x:g} and latitude or y = {y:g}, which is not on Earth in "
            f"{crs_words(coordinates)}: swap x_column and y_column, or set coordinates"
        )
    # The median of unit vectors is right across the 180° meridian, and is not drawn away by a stray row.
    east, north = np.radians(longitude), np.radians(latitude)
    x, y, z = np.median([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], axis=1)
    centre = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
    local = local_crs(*centre)
    to_local = transformer(WGS84, local)
    distances = np.nan_to_num(np.linalg.norm(to_local(np.column_stack([longitude, latitude])), axis=1), nan=np.inf)
    if distances.max() > MAX_RADIUS_M:
        raise ValueError(
            f"{places[distances.argmax()]} lies {distances.max() / 1e3:,.0f} km from the middle of the field, and the "
            f"limit is {MAX_RADIUS_M / 1e3:g} km: correct or remove it, or set coordinates if these are metres"
        )
    if source.is_projected:
        corner = to_local(to_wgs84(points[0] + np.array([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]])))
        if np.abs(np.linalg.svd(np.nan_to_num(corner[1:] - corner[0]), compute_uv=False) - 1).max() < 1e-3:
            return Frame(lambda values: values, coordinates)
    return Frame(lambda values: to_local(to_wgs84(values)), local)


def to_degrees(crs: str, points_m: np.ndarray) -> np.ndarray:
    """(P, 2): latitude and longitude."""
    return transformer(parse_crs("crs", crs), WGS84)(points_m)[:, ::-1]


def transformer(source: pyproj.CRS | str, target: str) -> Callable[[np.ndarray], np.ndarray]:
    try:
        found = pyproj.Transformer.from_crs(WGS84 if str(source) == "degrees" else source, target, always_xy=True)
    except ProjError as error:
        raise ValueError(f"coordinates in {str(source)[:60]!r} cannot be turned into latitude and longitude") from error
    return lambda points: np.column_stack(found.transform(points[:, 0].tolist(), points[:, 1].tolist()))
