"""The colours that mean the same in every picture, and on a KML map."""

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
