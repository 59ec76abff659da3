"""Elementary functions with no branch and no call to libm, so that loops over them vectorise."""

import math
import sys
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
