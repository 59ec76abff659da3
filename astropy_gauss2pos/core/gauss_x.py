"""Gauss's X = (2g - sin 2g) / sin^3 g as a function of x = cos g, with no trigonometry.

For x > 1 the angle is imaginary and the same formulas serve the hyperbola. Halving the angle,

    X(g) = (X(g/2) + 4c) / (4c^3)   with c = cos(g/2),

brings the argument towards 1, where Gauss's continued fraction converges quickly.
"""

import math
from fractions import Fraction
from itertools import zip_longest

import numpy as np

from .compiler import inline, multiply_add, polynomial, single
from .elementary import Single

Coefficients = tuple[float, ...]


def _convergent(levels: int) -> tuple[Coefficients, Coefficients]:
    """Return the numerator and denominator, in powers of x, of the continued fraction

        X = (4/3) / (1 - d1 xi / (1 - d2 xi / (1 - ...))),   xi = (1 - x) / 2,

    with d = 6/5, -2/35, 40/63, 4/99, ... (Theoria Motus, art. 90).
    """

    def advance(last: list[Fraction], before: list[Fraction], d: Fraction) -> list[Fraction]:
        terms = zip_longest(last, before, [Fraction(0), *before], fillvalue=Fraction(0))
        return [a - d / 2 * (b - shifted) for a, b, shifted in terms]

    numerators = [Fraction(0)], [Fraction(4, 3)]
    denominators = [Fraction(1)], [Fraction(1)]
    for n in range(1, levels + 1):
        d = Fraction((n + 2) * (n + 5) if n % 2 else n * (n - 3), (2 * n + 1) * (2 * n + 3))
        numerators = numerators[1], advance(numerators[1], numerators[0], d)
        denominators = denominators[1], advance(denominators[1], denominators[0], d)
    top, bottom = numerators[1][: levels // 2 + 1], denominators[1]
    return tuple(map(float, top)), tuple(map(float, bottom))


# After two halvings 23 levels leave under 2e-16 for every x >= 0. The coefficients are all
# positive, so nothing cancels.
_TOP, _BOTTOM = _convergent(23)
_ROUGH_TOP, _ROUGH_BOTTOM = _convergent(5)

# The series (75) for the first two derivatives with respect to x, in powers of xi.
_SERIES = [4 / 3 * math.prod((2 * i + 6) / (2 * i + 5) for i in range(n)) for n in range(26)]
_SLOPE = tuple(-n * _SERIES[n] / 2 for n in range(1, 5))
_FINE_SLOPE = tuple(-n * _SERIES[n] / 2 for n in range(1, 26))
_CURVATURE = tuple(n * (n - 1) * _SERIES[n] / 4 for n in range(2, 5))


@inline
def gauss_x(x: float) -> float:
    """Return X for x = cos g >= 0."""
    half = math.sqrt(multiply_add(0.5, x, 0.5))
    quarter = math.sqrt(multiply_add(0.5, half, 0.5))
    # Far out the innermost X no longer shows in the sum, and its powers would overflow.
    point = min(quarter, 1e6)
    top, bottom = polynomial(point, _TOP), polynomial(point, _BOTTOM)
    top, bottom = multiply_add(4 * quarter, bottom, top), (2 + 2 * half) * quarter * bottom
    return multiply_add(4 * half, bottom, top) / ((2 + 2 * x) * half * bottom)


@inline
def rough_gauss_x(x: Single) -> Single:
    """Return X in single precision, to 2e-7 for 0 <= x <= 3 and 2e-6 beyond."""
    half = np.sqrt(multiply_add(single(0.5), x, single(0.5)))
    top, bottom = polynomial(half, _ROUGH_TOP), polynomial(half, _ROUGH_BOTTOM)
    return multiply_add(single(4) * half, bottom, top) / (
        single(2) * (single(1) + x) * half * bottom
    )


@inline
def slopes(x: float, value: float, cosecant_squared: float) -> tuple[float, float]:
    """Return dX/dx and d2X/dx2 from the differential equation (74): sin^2 g X' = 3 x X - 4."""
    slope = (3 * x * value - 4) * cosecant_squared
    return slope, (5 * x * slope + 3 * value) * cosecant_squared


@inline
def regular_slopes(x: float, value: float) -> tuple[float, float]:
    """Return `slopes`, from the series near the parabola, where (74) reads 0/0."""
    xi = 0.5 - 0.5 * x
    near = polynomial(xi, _SLOPE), polynomial(xi, _CURVATURE)
    far = slopes(x, value, 1 / (1 - x * x))
    return near if abs(xi) < 5e-4 else far


@inline
def exact_slope(x: float, value: float) -> float:
    """Return dX/dx to a few roundings, which `regular_slopes` need not reach."""
    xi = 0.5 - 0.5 * x
    near, far = polynomial(xi, _FINE_SLOPE), (3 * x * value - 4) / ((1 - x) * (1 + x))
    return near if abs(xi) < 0.2 else far
