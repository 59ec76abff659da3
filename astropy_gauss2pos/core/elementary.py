"""Elementary functions with no branch and no call to libm, so that loops over them vectorise."""

import math
import sys
from decimal import Decimal
from typing import Any

import numpy as np

from .compiler import inline, polynomial, single

EPS = sys.float_info.epsilon
PI = math.pi

Single = Any  # a float32; starters use it because it runs twice as wide and divides faster

# Taylor series of Stumpff's c2 = (1 - cos x) / x^2 and c3 = (x - sin x) / x^3 in x^2.
# Thirteen terms leave 2e-17 at |x| = pi.
C2 = tuple((-1) ** n / math.factorial(2 * n + 2) for n in range(14))
C3 = tuple((-1) ** n / math.factorial(2 * n + 3) for n in range(13))

# 2 pi in pieces. The first two have at most 27 bits, so that their products with a whole
# number below 2^26 are exact with or without a fused multiply-add.
_TWO_PI_TAIL = 2 * math.sin(PI)  # sin(pi - x) = x to far more than double precision
_TWO_PI_1 = math.floor(2 * PI * 2**24) / 2**24
_TWO_PI_2 = 2 * PI - _TWO_PI_1
REDUCIBLE = 2 * PI * 2**26
# ln 2 in two pieces, likewise.
_LN2_1 = math.floor(math.log(2) * 2**32) / 2**32
_LN2_2 = float(Decimal(2).ln() - Decimal(_LN2_1))
# Taylor series of arctan(t) / t in t^2, which leaves 1e-17 at tan(pi/8).
_ARCTAN = tuple((-1) ** n / (2 * n + 1) for n in range(1, 20))
_C2_SHORT, _C3_SHORT = C2[:8], C3[:8]  # for |x| <= pi/4


@inline
def in_range(x: float) -> bool:
    """Tell whether x is positive and far enough from overflow and underflow to be squared."""
    return (x > 1e-120) & (x < 1e120)


@inline
def stumpff_c2(square: float) -> float:
    """Return (1 - cos x) / x^2 from x^2, for |x^2| <= pi^2; a negative square gives cosh."""
    return polynomial(square, C2)


@inline
def stumpff_c3(square: float) -> float:
    """Return (x - sin x) / x^3 from x^2, for |x^2| <= pi^2; a negative square gives sinh."""
    return polynomial(square, C3)


@inline
def reduce_angle(angle: float) -> float:
    """Take whole turns off an angle below REDUCIBLE, keeping the remainder's relative accuracy."""
    turns = np.rint(angle * (0.5 / PI))
    return ((angle - turns * _TWO_PI_1) - turns * _TWO_PI_2) - turns * _TWO_PI_TAIL


@inline
def sin_cos(angle: float) -> tuple[float, float]:
    """Return both for an angle below REDUCIBLE / 4, each to its own relative accuracy."""
    quarters = np.rint(angle * (2 / PI))
    turns = 0.25 * quarters
    x = ((angle - turns * _TWO_PI_1) - turns * _TWO_PI_2) - turns * _TWO_PI_TAIL
    square, part = x * x, turns - np.floor(turns)
    sin = x - x * square * polynomial(square, _C3_SHORT)
    cos = 1 - square * polynomial(square, _C2_SHORT)
    sin, cos = (cos, -sin) if (part == 0.25) | (part == 0.75) else (sin, cos)
    return (-sin, -cos) if part >= 0.5 else (sin, cos)


@inline
def arctan2(y: float, x: float) -> float:
    """Return the angle of finite numbers in [-pi, pi], and 0 at the origin."""
    steep = abs(y) > abs(x)
    small, large = (abs(x), abs(y)) if steep else (abs(y), abs(x))
    turned = small > (math.sqrt(2) - 1) * large  # then count from 45 degrees
    top, bottom = (small - large, small + large) if turned else (small, large)
    t = top / (1.0 if bottom == 0 else bottom)
    angle = t + t * (t * t) * polynomial(t * t, _ARCTAN) + (PI / 4 if turned else 0.0)
    angle = PI / 2 - angle if steep else angle
    angle = PI - angle if x < 0 else angle
    return -angle if y < 0 else angle


@inline
def hyperbolic(x: float) -> tuple[float, float]:
    """Return sinh x - x and cosh x - 1 for |x| < 700, by the addition theorems beyond 3."""
    k = np.rint(x * (1 / math.log(2))) if abs(x) > 3 else 0.0
    rest = (x - k * _LN2_1) - k * _LN2_2
    square = rest * rest
    lead, lift = rest * square * stumpff_c3(-square), square * stumpff_c2(-square)
    # A whole number added to 2^52 stands in the lowest bits; shifted up, it is an exponent.
    up = np.int64(np.float64(2.0**52 + 1022 + k).view(np.int64) << 52).view(np.float64)
    down = np.int64(np.float64(2.0**52 + 1022 - k).view(np.int64) << 52).view(np.float64)
    up, down = up * (1 + (rest + (lead + lift))), down * (1 - (rest + (lead - lift)))
    return (lead, lift) if k == 0 else ((up - down) - x, (up + down) - 1)


@inline
def rough_arcsinh(x: Single) -> Single:
    """Return arcsinh x in single precision, for 0 <= x < 1e19."""
    root = np.sqrt(single(1) + x * x)
    # The logarithm of x + root: a power of two, and the series of artanh for the rest.
    bits = single(x + root).view(np.int32)
    power = np.int32(np.int32(bits - np.int32(0x3F3504F3)) >> np.int32(23))  # from sqrt(1/2) on
    rest = np.int32(bits - np.int32(power << np.int32(23))).view(np.float32)
    top, bottom = (x, single(1) + root) if power == 0 else (rest - single(1), rest + single(1))
    t = top / bottom
    return single(power) * single(math.log(2)) + t * polynomial(
        t * t, (2.0, 2 / 3, 2 / 5, 2 / 7, 2 / 9)
    )


@inline
def rough_power_two_thirds(x: Single) -> Single:
    """Return x^(2/3) to 5%: a float's bits, read as an integer, are nearly linear in log x."""
    # 127 is the exponent's bias; 0.05 centres the error of that straight line.
    bits = single(single(x).view(np.int32)) * single(2 / 3) + single((127 - 0.05) / 3 * 2**23)
    return np.int32(bits).view(np.float32)


@inline
def power_two_thirds(x: Single) -> Single:
    """Return x^(2/3) to 1e-4, by one Halley step on y^3 = x^2."""
    y = rough_power_two_thirds(x)
    square = y * y
    return y * (square * y + single(2) * x * x) / (single(2) * square * y + x * x)


@inline
def rough_arctan2(y: Single, x: Single) -> Single:
    """Return arctan2(y, x) to 4e-5, and 0 at the origin."""
    t = min(abs(x), abs(y)) / max(abs(x), abs(y), single(1e-30))
    # The sixth convergent of Gauss's continued fraction for the arctangent.
    angle = t * polynomial(t * t, (1155.0, 1190.0, 231.0))
    angle /= polynomial(t * t, (1155.0, 1575.0, 525.0, 25.0))
    angle = single(PI / 2) - angle if abs(y) > abs(x) else angle
    angle = single(PI) - angle if x < 0 else angle
    return -angle if y < 0 else angle
