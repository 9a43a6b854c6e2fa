"""The scenarios that have a name. All are on the paper's ten nodes; all but the first are made up."""

from collections.abc import Callable
from functools import cache

from ..scenario import PAPER, Scenario
from ..worlds.cities import random_buildings


@cache
def _city() -> Scenario:
    """Return the paper's layout in a dense city, with a no-fly zone, a range of altitudes and a battery."""
    return PAPER.replace(
        buildings=random_buildings(3, [*PAPER.nodes_m, PAPER.start_m, PAPER.end_m], "dense-urban"),
        no_fly_zones=[{"outline_m": [(115, 85), (165, 95), (160, 130), (120, 120)]}],
        node_heights_m=1.5,
        altitude_range_m=(35, 120),
        max_speed_mps=20,
        duration_s=40,
        battery_j=6200,
        snr_threshold_db=29,
    )


BUILT_IN: dict[str, Callable[[], Scenario]] = {
    "paper": lambda: PAPER,
    "paper-imperfect": cache(lambda: PAPER.replace(phase_error_deg=10, rician_k_db=10, location_error_m=15)),
    "paper-3d": cache(lambda: PAPER.replace(channel="urban", altitude_range_m=(25, 120), snr_threshold_db=30)),
    "city": _city,
    "paper-fleet": cache(lambda: PAPER.replace(uavs=2, min_separation_m=10)),
}
"""Each is built when it is first asked for, as a city needs shapely and kernels."""
