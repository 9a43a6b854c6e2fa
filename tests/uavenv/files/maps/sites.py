"""A site to put maps on. Places come from geodesics, and not from a projection."""

import warnings

import numpy as np
import pyproj
import shapely

from tests.uavenv.files.writers import saved
from uavenv.catalogue.loading import load_with_notes

HOME = (9.4, 47.2)
BLOCK, SHED = shapely.box(20, 30, 60, 70).difference(shapely.box(30, 40, 40, 50)), shapely.box(-50, 10, -40, 30)


def on_earth(shape, crs=4326, home=HOME):
    """From metres east and north of home."""

    def move(points):
        bearings, origins = np.degrees(np.arctan2(*points.T)), np.tile(home, (len(points), 1)).T
        longitude, latitude, _ = pyproj.Geod(ellps="WGS84").fwd(
            *origins.tolist(), bearings.tolist(), np.hypot(*points.T).tolist()
        )
        return np.column_stack(pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(longitude, latitude))

    return shapely.transform(shape, move)


def town(crs=4326):
    return [(on_earth(BLOCK, crs), {"height": 21.5}), (on_earth(SHED, crs), {"height": 4.0})]


def covers(shape, expected):
    return shapely.Polygon(shape.outline_m, shape.holes_m).symmetric_difference(expected).area < 0.02 * expected.length


def read(folder, files, option="buildings_file", nodes=f"lon,lat\n{HOME[0]},{HOME[1]}", **options):
    """The buildings or the zones of a map, and all its warnings as one text."""
    path = saved(folder, files if isinstance(files, dict) else {"map.geojson": files})
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        scenario, _ = load_with_notes(saved(folder, {"nodes.csv": nodes}), {option: path, **options})
    told = "\n".join(str(warning.message).removeprefix(f"{path}: ") for warning in caught)
    return scenario.buildings or scenario.no_fly_zones, told
