"""Closed-form relations among the anomalies, in radians, for every conic.

The "eccentric" anomaly is E on an ellipse, D = tan(nu/2) on a parabola and H on a hyperbola.
Rows outside a formula's range come out as NaN; callers check the range first.
"""

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike

from .elementary import C3


def by_conic(
    gap: np.ndarray, ellipse: ArrayLike, parabola: ArrayLike, hyperbola: ArrayLike
) -> np.ndarray:
    """Choose by the sign of `gap`, which is that of 1 - e."""
    return np.select([gap > 0, gap == 0, gap < 0], [ellipse, parabola, hyperbola], np.nan)


@np.errstate(all="ignore")
def stumpff_c3(x: np.ndarray, gap: np.ndarray) -> np.ndarray:
    """Return (x - sin x) / x^3, or (sinh x - x) / x^3 for a hyperbola."""
    closed = np.where(gap > 0, x - np.sin(x), np.sinh(x) - x) / x**3
    return np.where(np.abs(x) < 2, polyval(np.sign(gap) * x * x, C3), closed)


@np.errstate(all="ignore")
def mean_from_eccentric(anomaly: np.ndarray, ecc: np.ndarray) -> np.ndarray:
    """Evaluate Kepler's or Barker's equation."""
    gap = 1 - ecc
    kepler = np.abs(gap) * anomaly + ecc * anomaly**3 * stumpff_c3(anomaly, gap)
    return np.where(gap == 0, anomaly + anomaly**3 / 3, kepler)


def _stretch(angle: np.ndarray, sine: np.ndarray, cosine: np.ndarray) -> np.ndarray:
    """Multiply tan(angle/2) by sine / cosine, and stay on the same turn."""
    new = 2 * np.arctan2(sine * np.sin(angle / 2), cosine * np.cos(angle / 2))
    return new + 4 * np.pi * np.rint((angle - new) / (4 * np.pi))


@np.errstate(all="ignore")
def true_from_eccentric(anomaly: np.ndarray, ecc: np.ndarray) -> np.ndarray:
    wide, narrow = np.sqrt(1 + ecc), np.sqrt(np.abs(1 - ecc))
    hyperbola = 2 * np.arctan(wide / narrow * np.tanh(anomaly / 2))
    return by_conic(1 - ecc, _stretch(anomaly, wide, narrow), 2 * np.arctan(anomaly), hyperbola)


@np.errstate(all="ignore")
def eccentric_from_true(nu: np.ndarray, ecc: np.ndarray) -> np.ndarray:
    wide, narrow = np.sqrt(1 + ecc), np.sqrt(np.abs(1 - ecc))
    hyperbola = np.arcsinh(wide * narrow * np.sin(nu) / p_over_r(nu, ecc))
    return by_conic(1 - ecc, _stretch(nu, narrow, wide), np.tan(nu / 2), hyperbola)


@np.errstate(all="ignore")
def p_over_r(nu: np.ndarray, ecc: np.ndarray) -> np.ndarray:
    """Return 1 + e cos nu, in a form that keeps its digits for e near 1."""
    return (1 - ecc) + 2 * ecc * np.cos(nu / 2) ** 2


def reachable(nu: np.ndarray, ecc: np.ndarray) -> np.ndarray:
    """Tell where nu lies short of the asymptote by more than the rounding of pi."""
    return ~(p_over_r(nu, ecc) <= 1e-30)
