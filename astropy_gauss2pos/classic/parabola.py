"""The sector and the triangle of a parabola, where xi = 0 and eta has a closed form."""

import astropy.units as u
import numpy as np

from .requirements import finite, positive, require, together


def parabola_eta(r1: u.Quantity, r2: u.Quantity, angle: u.Quantity) -> u.Quantity:
    """Compute the ratio of the sector to the triangle for an arc of a parabola.

    The ratio is ``(1 + 2 (r1 + r2) / kappa) / 3``, where ``kappa = 2 sqrt(r1 r2) cos(angle / 2)``.
    The arguments broadcast together.

    Parameters
    ----------
    r1, r2 : Quantity
        The distances of the two ends of the arc from the focus, in any unit of length.
    angle : Quantity
        The angle that the arc spans at the focus. It must be at least 0 and below 360 degrees.

    Returns
    -------
    Quantity
        The dimensionless ratio eta. Beyond 180 degrees the area of the triangle counts as
        negative, and so eta is negative.

    See Also
    --------
    parabola_eta_from_ordinates : Compute the same ratio from the distances to the axis.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy_gauss2pos import classic
    >>> print(classic.parabola_eta(1 * u.au, 2 * u.au, 90 * u.deg).round(6))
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
    """Compute the ratio of the sector to the triangle from two ordinates of a parabola.

    The ratio is ``1 + (y2 - y1)**2 / (3 (y1 y2 + p**2))``. The arguments broadcast together.

    Parameters
    ----------
    y1, y2 : Quantity
        The signed distances of the two ends of the arc from the axis of the parabola, in any unit
        of length.
    p : Quantity
        The semi-latus rectum, which is twice the periapsis distance.

    Returns
    -------
    Quantity
        The dimensionless ratio eta. It is infinite if the chord passes through the focus.

    See Also
    --------
    parabola_eta : Compute the same ratio from two distances and the angle between them.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy_gauss2pos import classic
    >>> eta = classic.parabola_eta_from_ordinates(0 * u.au, 2 * u.au, 2 * u.au)
    >>> print(eta.round(6))
    1.333333
    """
    y1, y2, p = _ordinates(y1, y2, p)
    with np.errstate(divide="ignore"):
        return 1 + (y2 - y1) ** 2 / (3 * (y1 * y2 + p**2))


def parabola_segment_area(y1: u.Quantity, y2: u.Quantity, p: u.Quantity) -> u.Quantity:
    """Compute the area between an arc of a parabola and its chord.

    The area is ``abs(y2 - y1)**3 / (12 p)``, a result that goes back to Archimedes. The arguments
    broadcast together.

    Parameters
    ----------
    y1, y2 : Quantity
        The signed distances of the two ends of the arc from the axis of the parabola, in any unit
        of length.
    p : Quantity
        The semi-latus rectum, which is twice the periapsis distance.

    Returns
    -------
    Quantity
        The area, in the square of the unit of ``y1``.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy_gauss2pos import classic
    >>> print(classic.parabola_segment_area(-3 * u.au, 3 * u.au, 2 * u.au))
    9.0 AU2
    """
    y1, y2, p = _ordinates(y1, y2, p)
    return np.abs(y2 - y1) ** 3 / (12 * p)
