"""Buildings and no-fly zones, as stated: checked, and repaired where an outline crosses itself."""

import dataclasses
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..support import checks

MAX_SHAPES = 50_000
MAX_CORNERS = 500_000
Ring = tuple[tuple[float, float], ...]


@dataclass(frozen=True, kw_only=True)
class Zone:
    outline_m: Ring
    holes_m: tuple[Ring, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Building(Zone):
    height_m: float


def as_shapes(field: str, given: Any, kind: type[Zone]) -> tuple[Any, ...]:
    if given is None:
        return ()
    if not checks.is_list(given):
        raise ValueError(f"{field} is {checks.one_line(given)}: give a list, as [{{outline_m = [[x, y], ...]}}, ...]")
    if len(given) > MAX_SHAPES:
        raise ValueError(f"{field} has {len(given):,} entries, and the limit is {MAX_SHAPES:,}: crop the map")
    if all(type(entry) is kind for entry in given):  # from another scenario, and so checked before
        return _within_limit(field, tuple(given))
    shapes = _within_limit(field, tuple(_shape(f"{field}[{i}]", entry, kind) for i, entry in enumerate(given)))
    import shapely  # slow to import

    invalid = np.flatnonzero(~shapely.is_valid(polygons(shapes))).tolist()
    repaired = {index: _repaired(f"{field}[{index}]", shapes[index]) for index in invalid}
    if invalid:
        more = f", as were {len(invalid) - 1} more" * (len(invalid) > 1)
        warnings.warn(
            f"{field}[{invalid[0]}] crosses itself, and was repaired to cover all that it encloses{more}", stacklevel=2
        )
    return tuple(part for index, shape in enumerate(shapes) for part in repaired.get(index, [shape]))


def polygons(shapes: Iterable[Zone], origin: tuple[float, float] = (0.0, 0.0)) -> np.ndarray:
    """As shapely's, measured from `origin`."""
    import shapely

    each = [(shape.outline_m, *shape.holes_m) for shape in shapes]
    if not (rings := [ring for own in each for ring in own]):
        return np.empty(0, object)
    points = np.array([point for ring in rings for point in ring]) - origin
    closed = shapely.linearrings(points, indices=np.repeat(np.arange(len(rings)), list(map(len, rings))))
    return shapely.polygons(closed, indices=np.repeat(np.arange(len(each)), list(map(len, each))))


def outlines(geometry: Any) -> list[dict[str, Any]]:
    """`outline_m` and `holes_m` for each polygon in a shapely geometry."""
    import shapely

    parts = [
        part for part in shapely.get_parts(shapely.get_parts(geometry)) if part.geom_type == "Polygon" and part.area
    ]
    rings = ([tuple(point[:2] for point in ring.coords[:-1]) for ring in (p.exterior, *p.interiors)] for p in parts)
    return [{"outline_m": outline, "holes_m": tuple(holes)} for outline, *holes in rings]


def _within_limit(field: str, shapes: tuple[Zone, ...]) -> tuple[Zone, ...]:
    if (count := sum(len(shape.outline_m) + sum(map(len, shape.holes_m)) for shape in shapes)) > MAX_CORNERS:
        raise ValueError(f"{field} has {count:,} corners, and the limit is {MAX_CORNERS:,}: crop or simplify the map")
    return shapes


def _shape(field: str, entry: Any, kind: type[Zone]) -> Zone:
    entry = vars(entry) if isinstance(entry, Zone) else entry
    if not isinstance(entry, Mapping) or "outline_m" not in entry:
        raise ValueError(f"{field} is {checks.one_line(entry)}: give a table with outline_m = [[x, y], ...]")
    checks.known_keys(f"key in {field}", entry, [known.name for known in dataclasses.fields(kind)])
    if not checks.is_list(holes := () if entry.get("holes_m") is None else entry["holes_m"]):
        raise ValueError(f"{field}.holes_m is {checks.one_line(holes)}: give a list of outlines")
    clean: dict[str, Any] = {"outline_m": _ring(f"{field}.outline_m", entry["outline_m"])}
    clean["holes_m"] = tuple(_ring(f"{field}.holes_m[{i}]", hole) for i, hole in enumerate(holes))
    if kind is Building:
        clean["height_m"] = checks.number(f"{field}.height_m", entry.get("height_m"), 0.0, 1e4)
    return kind(**clean)


def _ring(field: str, given: Any) -> Ring:
    if checks.is_list(given) and len(given) > MAX_CORNERS:
        raise ValueError(f"{field} has {len(given):,} corners, and the limit is {MAX_CORNERS:,}: simplify it")
    rows = given.tolist() if isinstance(given, np.ndarray) else given
    points = [checks.point(field, point) for point in rows] if checks.is_list(rows) else []
    ring = tuple(point for point, after in zip(points, points[1:] + points[:1], strict=True) if point != after)
    if len(ring) < 3:
        raise ValueError(f"{field} is {checks.one_line(given)}: give at least three corners, as [[x, y], ...]")
    return ring


def _repaired(field: str, shape: Zone) -> list[Zone]:
    import shapely

    if not (parts := outlines(shapely.make_valid(polygons([shape])[0], method="structure"))):
        raise ValueError(f"{field}.outline_m crosses itself and encloses nothing: list its corners in order round it")
    return [dataclasses.replace(shape, **part) for part in parts]
