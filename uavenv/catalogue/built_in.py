"""The scenarios that have a name. All but the first are made up, and most are on the paper's ten nodes."""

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


@cache
def _six_users() -> Scenario:
    """Return a round trip among six nodes in 2 km, with the radio of Wu, Zeng and Zhang, which has a fixed power."""
    return Scenario(
        nodes_m=[(-750, 420), (-380, -640), (-120, 830), (260, -210), (690, 560), (880, -720)],
        power_dbm=20,
        peak_power_dbm=20,
        end_m=(0, 0),
        duration_s=120,
        max_speed_mps=50,
        slots=120,
        altitude_m=100,
        path_loss_exponent=2,
        reference_gain_db=-60,
        noise_dbm=-110,
        snr_threshold_db=30,
        data_bits=[150e6, 250e6, 200e6, 100e6, 300e6, 250e6],
    )


@cache
def _city_harvest() -> Scenario:
    """Return the city with a fixed, low power, and more data than one flight can collect."""
    data_bits = [1e6 * megabits for megabits in (12, 20, 8, 16, 24, 12, 20, 16, 8, 24)]
    return _city().replace(power_dbm=25, peak_power_dbm=25, data_bits=data_bits)


BUILT_IN: dict[str, Callable[[], Scenario]] = {
    "paper": lambda: PAPER,
    "paper-imperfect": cache(lambda: PAPER.replace(phase_error_deg=10, rician_k_db=10, location_error_m=15)),
    "paper-3d": cache(lambda: PAPER.replace(channel="urban", altitude_range_m=(25, 120), snr_threshold_db=30)),
    "city": _city,
    "paper-fleet": cache(lambda: PAPER.replace(uavs=2, min_separation_m=10)),
    "six-users": _six_users,
    "city-harvest": _city_harvest,
}
"""Each is built when it is first asked for, as a city needs shapely and kernels."""
