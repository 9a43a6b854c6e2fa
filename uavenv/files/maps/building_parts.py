"""OpenStreetMap's `building:part`: a tower on a podium is drawn as two parts, inside one outline of the full height."""

import numpy as np
import shapely

from .areas import Areas

_COVERED = 0.9  # of an outline: parts are drawn by hand, and seldom fill all of it


def are_replaced(areas: Areas, warnings: list[str]) -> np.ndarray:
    """Say which outlines their parts replace. One that they fill only partly stays, with a warning."""
    is_part = np.array([feature.tags.get("building:part", "no") != "no" for feature in areas.features])
    replaced, parts = np.zeros_like(is_part), areas.footprints[is_part]
    wholes, inside = shapely.STRtree(shapely.point_on_surface(parts)).query(areas.footprints, "intersects")
    for whole in np.unique(wholes[~is_part[wholes]]):
        outline = shapely.union_all(areas.footprints[whole].geoms)
        covered = outline.intersection(shapely.union_all(parts[inside[wholes == whole]])).area / outline.area
        replaced[whole] = covered >= _COVERED
        if not replaced[whole]:
            warnings.append(
                f"{areas.features[whole].place} is not filled by its parts, and was kept at its own height beside "
                "them: draw the rest as a building:part if that is lower"
            )
    return replaced
