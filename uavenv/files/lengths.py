"""Units of length, and the names that files give them."""

METRES_PER = {
    "m": 1.0,
    "km": 1e3,
    "cm": 1e-2,
    "mm": 1e-3,
    "ft": 0.3048,
    "yd": 0.9144,
    "mi": 1609.344,
    "nmi": 1852.0,
    "usft": 1200 / 3937,  # the US survey foot
}
# From each spelling, in lower case, to its key in `METRES_PER`.
LENGTH_NAMES = {
    **{unit: unit for unit in METRES_PER},
    **dict.fromkeys(["metre", "metres", "meter", "meters", "metros", "metri", "mtr", "м", "米"], "m"),
    **dict.fromkeys(["kilometre", "kilometres", "kilometer", "kilometers", "kilometros", "kms", "км"], "km"),
    **dict.fromkeys(["centimetre", "centimetres", "centimeter", "centimeters"], "cm"),
    **dict.fromkeys(["millimetre", "millimetres", "millimeter", "millimeters"], "mm"),
    **dict.fromkeys(["feet", "foot", "pieds", "pies"], "ft"),
    **dict.fromkeys(["yard", "yards", "yds"], "yd"),
    **dict.fromkeys(["mile", "miles", "meilen", "millas"], "mi"),
}
DEGREE_NAMES = dict.fromkeys(["deg", "degree", "degrees", "dd", "dms", "°"], "degrees")


def standard_coordinates(stated: str) -> str:
    """Return an option such as `coordinates` as a key of `METRES_PER`, as "degrees", or unchanged for a projection."""
    return (LENGTH_NAMES | DEGREE_NAMES).get(stated.lower(), stated)
