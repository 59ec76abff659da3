"""The sector and the triangle of a parabola, where xi = 0 and eta has a closed form."""

import astropy.units as u
import numpy as np

from .requirements import finite, positive, require, together


def parabola_eta(r1: u.Quantity, r2: u.Quantity, angle: u.Quantity) -> u.Quantity:
    """Return a parabola's sector/triangle ratio from two distances and the angle between them.

    It is (1 + 2 (r1 + r2) / kappa) / 3, for angles from 0 up to 360 degrees.

    Examples
    --------
    >>> import astropy.units as u
    >>> print(parabola_eta(1 * u.au, 2 * u.au, 90 * u.deg).round(6))
    1.333333
    """
    r1, r2 = positive(r1, "r1", "length"), positive(r2, "r2", "length")
    angle = finite(angle, "angle", "angle")
    require((angle >= 0) & (angle < 360 * u.deg), "angle must lie between 0 and 360 degrees")
    together(r1=r1, r2=r2, angle=angle)
    kappa = 2 * np.sqrt(r1 * r2) * np.cos(angle / 2)
    return (1 + 2 * ((r1 + r2) / kappa).to(u.one)) / 3


def _ordinates(y1: u.Quantity, y2: u.Quantity, p: u.Quantity) -> tuple[u.Quantity, ...]:
    y1, y2, p = finite(y1, "y1", "length"), finite(y2, "y2", "length"), positive(p, "p", "length")
    together(y1=y1, y2=y2, p=p)
    return y1, y2.to(y1.unit), p.to(y1.unit)


def parabola_eta_from_ordinates(y1: u.Quantity, y2: u.Quantity, p: u.Quantity) -> u.Quantity:
    """Return the ratio of `parabola_eta` from the signed distances y to the parabola's axis.

    It is 1 + (y2 - y1)^2 / (3 (y1 y2 + p^2)), and infinite for opposite points.

    Examples
    --------
    >>> import astropy.units as u
    >>> print(parabola_eta_from_ordinates(0 * u.au, 2 * u.au, 2 * u.au).round(6))
    1.333333
    """
    y1, y2, p = _ordinates(y1, y2, p)
    with np.errstate(divide="ignore"):
        return 1 + (y2 - y1) ** 2 / (3 * (y1 * y2 + p**2))


def parabola_segment_area(y1: u.Quantity, y2: u.Quantity, p: u.Quantity) -> u.Quantity:
    """Return Archimedes' area between a parabola and its chord, abs(y2 - y1)^3 / (12 p).

    The chord ends at the signed distances y1 and y2 from the axis.

    Examples
    --------
    >>> import astropy.units as u
    >>> print(parabola_segment_area(-3 * u.au, 3 * u.au, 2 * u.au))
    9.0 AU2
    """
    y1, y2, p = _ordinates(y1, y2, p)
    return np.abs(y2 - y1) ** 3 / (12 * p)
