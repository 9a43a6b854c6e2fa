"""Elementary functions as plain arithmetic, which the compiler can vectorise where it cannot the C library's.

Each is accurate to about 1e-14.
"""

import math

import numpy as np

from .compiling import inline

LN2 = math.log(2.0)
TINY = 1e-300
"""A floor for a divisor or a logarithm's argument that may be 0. It changes no value that matters."""

_TAN_SIXTEENTH, _TAN_EIGHTH, _TAN_THREE_SIXTEENTHS = (math.tan(n * math.pi / 16) for n in (1, 2, 3))
_LARGEST_EXPONENT = 700.0  # e to this power, and to its negative, is still a normal float64

# The layout of a float64.
_MANTISSA_BITS, _EXPONENT_BIAS = 52, 1023
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD  # √½: a mantissa from there to √2 keeps the logarithm's series short


@inline
def log(x: float) -> float:
    """Return ln x for a positive, normal x: split off a power of two, then sum the series of 2 artanh z."""
    bits = np.float64(x).view(np.int64)
    twos = (bits - _SQRT_HALF_BITS) >> _MANTISSA_BITS
    mantissa = np.int64(bits - (twos << _MANTISSA_BITS)).view(np.float64)
    z = (mantissa - 1.0) / (mantissa + 1.0)
    s = z * z
    tail = 1 / 9 + s * (1 / 11 + s * (1 / 13 + s * (1 / 15 + s * (1 / 17))))
    return twos * LN2 + 2.0 * z * (1.0 + s * (1 / 3 + s * (1 / 5 + s * (1 / 7 + s * tail))))


@inline
def exp(x: float) -> float:
    """Return e^x, with x held to ±700: split off a power of two, then sum the Taylor series."""
    x = min(max(x, -_LARGEST_EXPONENT), _LARGEST_EXPONENT)
    twos = np.floor(x * (1 / LN2) + 0.5)
    r = x - twos * LN2
    tail = 1 / 720 + r * (1 / 5040 + r * (1 / 40320 + r * (1 / 362880 + r * (1 / 3628800 + r * (1 / 39916800)))))
    series = 1.0 + r * (1.0 + r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * (1 / 120 + r * tail)))))
    return series * np.int64((np.int64(twos) + _EXPONENT_BIAS) << _MANTISSA_BITS).view(np.float64)


@inline
def atan(x: float) -> float:
    """Return arctan x for x from 0 to 1: turn to within π/16 of zero, then sum the series."""
    upper = x > _TAN_EIGHTH
    centre = _TAN_THREE_SIXTEENTHS if upper else _TAN_SIXTEENTH
    r = (x - centre) / (1.0 + x * centre)
    s = -r * r
    tail = 1 / 9 + s * (1 / 11 + s * (1 / 13 + s * (1 / 15 + s * (1 / 17))))
    return (3.0 if upper else 1.0) * (math.pi / 16) + r * (1.0 + s * (1 / 3 + s * (1 / 5 + s * (1 / 7 + s * tail))))
