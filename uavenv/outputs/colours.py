"""The colours that mean the same in every picture, and on a KML map."""

import numpy as np

BLUE = "#0072B2"  # a UAV that flies alone
ANY_UAV = "#555555"  # in a fleet, what belongs to no one UAV
SIGHT = "#E69F00"  # a node in sight
SHADOW = "#E6E6E6"  # a node behind a building
SENDING = "#D55E00"  # the halo of a node that sends
BEAM = "#CC3399"  # the footprint of the array on a UAV that flies alone
FORBIDDEN = "#B2182B"  # obstacles, zones and the limit on separation

UAV_COLOURS = (
    *(BLUE, "#D55E00", "#009E73", "#CC79A7", "#6A3D9A", "#94C11F", "#8C564B", "#56B4E9"),
    *("#E7298A", "#004D40", "#E0B000", "#1A237E", "#FF9E80", "#00D0C0", "#7A7A00", "#B39DFF"),
)
"""One for each UAV of the largest fleet. The first four are Okabe and Ito's, which colour-blind readers tell apart."""

# Tol's muted colours and an orange. They are duller than the UAVs', which share the map with them.
_FEW_NODES = (
    *("#332288", "#CC6677", "#117733", "#D4B84A", "#77BBE4", "#882255", "#44AA99", "#AA4499"),
    *("#999933", "#EE8866"),
)
_MANY_NODES = ("#332288", "#3388DD", "#44BB99", "#117733", "#D4C030", "#EE7733", "#CC3355", "#AA4499")  # by hue


def node_colours(count: int) -> list[str]:
    """Return a colour for each node that sends its own data. More than can be told apart run through the hues."""
    if count <= len(_FEW_NODES):
        return list(_FEW_NODES[:count])
    stops = np.array([list(bytes.fromhex(colour[1:])) for colour in _MANY_NODES])
    places = np.linspace(0, len(stops) - 1, count)
    channels = [np.interp(places, range(len(stops)), channel) for channel in stops.T]
    return [f"#{colour.tobytes().hex()}" for colour in np.transpose(channels).round().astype(np.uint8)]
