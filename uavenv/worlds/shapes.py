"""Buildings and no-fly zones, as stated: checked, and repaired where an outline crosses itself.

`name` is what an error calls the value that is checked, such as "buildings[3].outline_m". Shapely is slow to import, so
it is imported only where a scenario has outlines.
"""

import dataclasses
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..support import checks

# A larger map is refused, with advice to crop it, before it can take long or fill the memory.
MAX_SHAPES = 50_000
MAX_CORNERS = 500_000
_TALLEST_M = 1e4

Ring = tuple[tuple[float, float], ...]
"""The corners of a closed outline, in order, without the first repeated at the end."""


@dataclass(frozen=True, kw_only=True)
class Zone:
    """A polygon that the UAV may not enter at any altitude."""

    outline_m: Ring
    holes_m: tuple[Ring, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Building(Zone):
    """A prism that blocks links. It is an obstacle too, if it reaches the UAV's lowest altitude."""

    height_m: float


def as_shapes(name: str, given: Any, kind: type[Zone]) -> tuple[Any, ...]:
    """Check a user's list of buildings or zones, and return it as a tuple of `kind`."""
    if given is None:
        return ()
    if not checks.is_list(given):
        raise ValueError(f"{name} is {checks.one_line(given)}: give a list, as [{{outline_m = [[x, y], ...]}}, ...]")
    if len(given) > MAX_SHAPES:
        raise ValueError(f"{name} has {len(given):,} entries, and the limit is {MAX_SHAPES:,}: crop the map")
    if all(type(entry) is kind for entry in given):  # from another scenario, and so checked before
        return _within_limit(name, tuple(given))
    shapes = _within_limit(name, tuple(_shape(f"{name}[{i}]", entry, kind) for i, entry in enumerate(given)))
    import shapely

    invalid = np.flatnonzero(~shapely.is_valid(polygons(shapes))).tolist()
    repaired = {index: _repaired(f"{name}[{index}]", shapes[index]) for index in invalid}
    if invalid:
        more = f", as were {len(invalid) - 1} more" if len(invalid) > 1 else ""
        warnings.warn(
            f"{name}[{invalid[0]}] crosses itself, and was repaired to cover all that it encloses{more}", stacklevel=2
        )
    return tuple(part for index, shape in enumerate(shapes) for part in repaired.get(index, [shape]))


def polygons(shapes: Iterable[Zone], origin: tuple[float, float] = (0.0, 0.0)) -> np.ndarray:
    """Return the shapes as an array of shapely's polygons, measured from `origin`."""
    import shapely

    rings_by_shape = [(shape.outline_m, *shape.holes_m) for shape in shapes]
    rings = [ring for own in rings_by_shape for ring in own]
    if not rings:
        return np.empty(0, object)
    points = np.array([point for ring in rings for point in ring]) - origin
    closed = shapely.linearrings(points, indices=_group_of_each_item(rings))
    return shapely.polygons(closed, indices=_group_of_each_item(rings_by_shape))


def _group_of_each_item(groups: list[Any]) -> np.ndarray:
    """Return the index of its group for each item, as shapely takes it to build many geometries in one call."""
    return np.repeat(np.arange(len(groups)), list(map(len, groups)))


def outlines(geometry: Any) -> list[dict[str, Any]]:
    """Return `outline_m` and `holes_m` for each polygon in a shapely geometry."""
    import shapely

    found = []
    for part in shapely.get_parts(shapely.get_parts(geometry)):  # twice, as a collection may hold multipolygons
        if part.geom_type == "Polygon" and part.area:
            found.append({"outline_m": _corners(part.exterior), "holes_m": tuple(map(_corners, part.interiors))})
    return found


def _corners(ring: Any) -> Ring:
    """Return the corners of one of shapely's rings, without heights."""
    return tuple(point[:2] for point in ring.coords[:-1])


def _within_limit(name: str, shapes: tuple[Zone, ...]) -> tuple[Zone, ...]:
    """Return the shapes, unless they have too many corners in all."""
    count = sum(len(shape.outline_m) + sum(map(len, shape.holes_m)) for shape in shapes)
    if count > MAX_CORNERS:
        raise ValueError(f"{name} has {count:,} corners, and the limit is {MAX_CORNERS:,}: crop or simplify the map")
    return shapes


def _shape(name: str, entry: Any, kind: type[Zone]) -> Zone:
    """Check one entry of a user's list, and return it as a `kind`."""
    entry = vars(entry) if isinstance(entry, Zone) else entry
    if not isinstance(entry, Mapping) or "outline_m" not in entry:
        raise ValueError(f"{name} is {checks.one_line(entry)}: give a table with outline_m = [[x, y], ...]")
    checks.known_keys(f"key in {name}", entry, [known.name for known in dataclasses.fields(kind)])
    holes = () if entry.get("holes_m") is None else entry["holes_m"]
    if not checks.is_list(holes):
        raise ValueError(f"{name}.holes_m is {checks.one_line(holes)}: give a list of outlines")
    clean: dict[str, Any] = {
        "outline_m": _ring(f"{name}.outline_m", entry["outline_m"]),
        "holes_m": tuple(_ring(f"{name}.holes_m[{i}]", hole) for i, hole in enumerate(holes)),
    }
    if kind is Building:
        clean["height_m"] = checks.number(f"{name}.height_m", entry.get("height_m"), 0.0, _TALLEST_M)
    return kind(**clean)


def _ring(name: str, given: Any) -> Ring:
    """Check an outline's corners, and drop any that the next repeats, as the first does the last of a closed list."""
    if checks.is_list(given) and len(given) > MAX_CORNERS:
        raise ValueError(f"{name} has {len(given):,} corners, and the limit is {MAX_CORNERS:,}: simplify it")
    rows = given.tolist() if isinstance(given, np.ndarray) else given
    points = [checks.point(name, point) for point in rows] if checks.is_list(rows) else []
    ring = tuple(point for point, after in zip(points, points[1:] + points[:1], strict=True) if point != after)
    if len(ring) < 3:
        raise ValueError(f"{name} is {checks.one_line(given)}: give at least three corners, as [[x, y], ...]")
    return ring


def _repaired(name: str, shape: Zone) -> list[Zone]:
    """Return valid shapes that between them cover all that a self-crossing one encloses."""
    import shapely

    (polygon,) = polygons([shape])
    parts = outlines(shapely.make_valid(polygon, method="structure"))
    if not parts:
        raise ValueError(f"{name}.outline_m crosses itself and encloses nothing: list its corners in order round it")
    return [dataclasses.replace(shape, **part) for part in parts]
