"""The dimensions of an ellipse, and Kepler's third law."""

from collections.abc import Callable
from typing import NamedTuple

import astropy.units as u
import numpy as np

from ..adapters import SUN_MU, Numbers
from ..checks import Gauss2PosError
from .requirements import finite, positive, require, together

# Each length in units of a: (2), (7), (9), (11) and (12).
_SHAPE: dict[str, Callable[[u.Quantity], u.Quantity]] = {
    "a": lambda e: 1 + 0 * e,
    "b": lambda e: np.sqrt(1 - e**2),
    "c": lambda e: e,
    "p": lambda e: 1 - e**2,
    "r_p": lambda e: 1 - e,
    "r_a": lambda e: 1 + e,
}
# The same relations, solved for e from each pair of lengths.
_ECCENTRICITY: dict[tuple[str, ...], Callable[..., u.Quantity]] = {
    ("a", "b"): lambda a, b: np.sqrt((a - b) * (a + b)) / a,
    ("a", "c"): lambda a, c: c / a,
    ("a", "p"): lambda a, p: np.sqrt((a - p) / a),
    ("a", "r_p"): lambda a, r_p: (a - r_p) / a,
    ("a", "r_a"): lambda a, r_a: (r_a - a) / a,
    ("b", "c"): lambda b, c: c / np.hypot(b, c),
    ("b", "p"): lambda b, p: np.sqrt((b - p) * (b + p)) / b,
    ("b", "r_p"): lambda b, r_p: (b**2 - r_p**2) / (b**2 + r_p**2),
    ("b", "r_a"): lambda b, r_a: (r_a**2 - b**2) / (r_a**2 + b**2),
    ("c", "p"): lambda c, p: 2 * c / (p + np.hypot(p, 2 * c)),
    ("c", "r_p"): lambda c, r_p: c / (r_p + c),
    ("c", "r_a"): lambda c, r_a: c / (r_a - c),
    ("p", "r_p"): lambda p, r_p: (p - r_p) / r_p,
    ("p", "r_a"): lambda p, r_a: (r_a - p) / r_a,
    ("r_p", "r_a"): lambda r_p, r_a: (r_a - r_p) / (r_a + r_p),
}

# The Earth's orbit and mass, as Gauss took them.
_AU, _YEAR, _EARTH = 1 * u.au, 365.2563835 * u.day, 1 / 354710


class Ellipse(NamedTuple):
    """The dimensions of an ellipse, as a named tuple that `ellipse` returns.

    All the lengths have the same unit, and all the fields have the same shape.
    """

    a: u.Quantity
    """The semi-major axis is half of the longest diameter."""
    b: u.Quantity
    """The semi-minor axis is half of the shortest diameter."""
    c: u.Quantity
    """This is the distance from the middle of the ellipse to a focus."""
    p: u.Quantity
    """The semi-latus rectum is the distance from the focus at a true anomaly of 90 degrees."""
    r_p: u.Quantity
    """The periapsis distance is the least distance from the focus."""
    r_a: u.Quantity
    """The apoapsis distance is the greatest distance from the focus."""
    ecc: u.Quantity
    """The eccentricity is the dimensionless ratio c / a."""


def ellipse(
    *,
    a: u.Quantity | None = None,
    b: u.Quantity | None = None,
    c: u.Quantity | None = None,
    p: u.Quantity | None = None,
    r_p: u.Quantity | None = None,
    r_a: u.Quantity | None = None,
    ecc: Numbers | None = None,
) -> Ellipse:
    """Compute all the dimensions of an ellipse from any two of them.

    Give exactly two of the arguments. They may be arrays that broadcast together.

    Parameters
    ----------
    a, b : Quantity, optional
        The semi-major and the semi-minor axis, in any unit of length.
    c : Quantity, optional
        The distance from the middle of the ellipse to a focus.
    p : Quantity, optional
        The semi-latus rectum.
    r_p, r_a : Quantity, optional
        The distances from the focus at periapsis and at apoapsis.
    ecc : float, array or Quantity, optional
        The eccentricity, which must be at least 0 and less than 1.

    Returns
    -------
    Ellipse
        All seven dimensions. The lengths have the unit of the first length given, in the order of
        the parameters above.

    Raises
    ------
    Gauss2PosError
        If the number of arguments is not two, or if no ellipse has the given dimensions.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy_gauss2pos import classic
    >>> shape = classic.ellipse(r_p=2 * u.au, r_a=8 * u.au)
    >>> print(shape.a, shape.b, shape.ecc)
    5.0 AU 4.0 AU 0.6
    """
    pairs = zip(_SHAPE, (a, b, c, p, r_p, r_a), strict=True)
    lengths = {name: finite(value, name, "length") for name, value in pairs if value is not None}
    given = lengths if ecc is None else lengths | {"ecc": finite(ecc, "ecc", "pure number")}
    if len(given) != 2:
        raise Gauss2PosError("give exactly two of a, b, c, p, r_p, r_a and ecc")
    together(**given)
    unit = next(iter(lengths.values())).unit
    lengths = {name: value.to(unit) for name, value in lengths.items()}
    name = next((name for name in lengths if name != "c"), "c")  # c is zero for a circle
    with np.errstate(all="ignore"):
        e = given["ecc"] if "ecc" in given else _ECCENTRICITY[tuple(lengths)](*lengths.values())
        e = e.to(u.one)
        size = lengths[name] / _SHAPE[name](e)
    fits = (e >= 0) & (e < 1) & (size > 0) & np.isfinite(size)
    for value in lengths.values():
        fits = fits & (value >= 0)
    require(fits, f"no ellipse has this {' and '.join(given)}")
    dimensions: list[u.Quantity] = [size * shape(e) for shape in _SHAPE.values()]
    return Ellipse._make([*dimensions, e + np.zeros(size.shape)])


def _total_mass(mass_ratio: Numbers) -> u.Quantity:
    mass_ratio = finite(mass_ratio, "mass_ratio", "pure number")
    require(mass_ratio >= 0, "mass_ratio must not be negative")
    return 1 + mass_ratio


def third_law_period(
    a: u.Quantity, *, mass_ratio: Numbers = 0, mu: u.Quantity = SUN_MU
) -> u.Quantity:
    """Compute the period of an elliptic orbit from Kepler's third law.

    The arguments broadcast together.

    Parameters
    ----------
    a : Quantity
        The semi-major axis, in any unit of length.
    mass_ratio : float or array, optional
        The mass of the orbiting body divided by that of the central body. The default is 0.
    mu : Quantity, optional
        The gravitational parameter GM of the central body. The default is that of the Sun.

    Returns
    -------
    Quantity
        The period, in days.

    See Also
    --------
    third_law_mu : Solve the same law for the gravitational parameter.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy_gauss2pos import classic
    >>> period = classic.third_law_period(1 * u.au, mass_ratio=1 / 354710)
    >>> print(period.round(5))
    365.25638 d
    """
    a, mu = positive(a, "a", "length"), positive(mu, "mu", "gravitational parameter")
    mass = _total_mass(mass_ratio)
    together(a=a, mu=mu, mass_ratio=mass)
    return (2 * np.pi * np.sqrt(a**3 / (mu * mass))).to(u.day)


def third_law_mu(a: u.Quantity, period: u.Quantity, *, mass_ratio: Numbers = 0) -> u.Quantity:
    """Compute the gravitational parameter of a central body from Kepler's third law.

    For a body of negligible mass the result equals ``4 A**2 / p``, where A is the areal velocity
    and p is the semi-latus rectum. The arguments broadcast together.

    Parameters
    ----------
    a : Quantity
        The semi-major axis, in any unit of length.
    period : Quantity
        The orbital period, in any unit of time.
    mass_ratio : float or array, optional
        The mass of the orbiting body divided by that of the central body. The default is 0.

    Returns
    -------
    Quantity
        The gravitational parameter GM, in the unit of ``a**3 / period**2``.

    See Also
    --------
    third_law_period : Solve the same law for the period.

    Examples
    --------
    The orbit of Venus gives the gravitational parameter of the Sun:

    >>> import astropy.units as u
    >>> from astropy_gauss2pos import classic
    >>> mu = classic.third_law_mu(0.723332 * u.au, 224.701 * u.day)
    >>> print(f"{mu:.4e}")
    2.9591e-04 AU3 / d2
    """
    a, period = positive(a, "a", "length"), positive(period, "period", "time")
    mass = _total_mass(mass_ratio)
    together(a=a, period=period, mass_ratio=mass)
    return 4 * np.pi**2 * a**3 / (period**2 * mass)


def gauss_constant(
    a: u.Quantity = _AU, period: u.Quantity = _YEAR, *, mass_ratio: Numbers = _EARTH
) -> u.Quantity:
    """Compute Gauss's gravitational constant k, the square root of the Sun's GM.

    The defaults are the values that Gauss used for the Earth. The arguments broadcast together.

    Parameters
    ----------
    a : Quantity, optional
        The semi-major axis of a planet's orbit. The default is 1 au.
    period : Quantity, optional
        The planet's sidereal period. The default is 365.2563835 days.
    mass_ratio : float or array, optional
        The planet's mass divided by that of the Sun. The default is 1/354710.

    Returns
    -------
    Quantity
        The constant k, in au^(3/2) per day.

    Examples
    --------
    >>> from astropy_gauss2pos import classic
    >>> print(f"{classic.gauss_constant().value:.11f}")
    0.01720209895
    """
    return np.sqrt(third_law_mu(a, period, mass_ratio=mass_ratio).to(SUN_MU.unit))
