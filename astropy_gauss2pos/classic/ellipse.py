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
    """The dimensions of an ellipse, as `ellipse` returns them."""

    a: u.Quantity
    """Semi-major axis."""
    b: u.Quantity
    """Semi-minor axis."""
    c: u.Quantity
    """Distance from the middle to a focus."""
    p: u.Quantity
    """Semi-latus rectum."""
    r_p: u.Quantity
    """Distance at periapsis."""
    r_a: u.Quantity
    """Distance at apoapsis."""
    ecc: u.Quantity
    """Eccentricity."""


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
    """Return all dimensions of an ellipse from any two of them, by (2), (7), (9), (11) and (12).

    The lengths come back in the unit of the first one given, and 0 <= ecc < 1.

    Examples
    --------
    >>> import astropy.units as u
    >>> shape = ellipse(r_p=2 * u.au, r_a=8 * u.au)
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
    """Return the period in days of an ellipse with semi-major axis ``a``, by (53).

    ``mass_ratio`` is the body's mass over that of the centre, whose GM is ``mu``: the Sun's by
    default.

    Examples
    --------
    >>> import astropy.units as u
    >>> print(third_law_period(1 * u.au, mass_ratio=1 / 354710).round(5))
    365.25638 d
    """
    a, mu = positive(a, "a", "length"), positive(mu, "mu", "gravitational parameter")
    mass = _total_mass(mass_ratio)
    together(a=a, mu=mu, mass_ratio=mass)
    return (2 * np.pi * np.sqrt(a**3 / (mu * mass))).to(u.day)


def third_law_mu(a: u.Quantity, period: u.Quantity, *, mass_ratio: Numbers = 0) -> u.Quantity:
    """Return the centre's GM from an orbit's size and period, in their units, by (51) and (53).

    With no ``mass_ratio`` this is 4 h^2 / p, where h is the areal velocity.

    Examples
    --------
    >>> import astropy.units as u
    >>> print(f"{third_law_mu(0.723332 * u.au, 224.701 * u.day):.4e}")
    2.9591e-04 AU3 / d2
    """
    a, period = positive(a, "a", "length"), positive(period, "period", "time")
    mass = _total_mass(mass_ratio)
    together(a=a, period=period, mass_ratio=mass)
    return 4 * np.pi**2 * a**3 / (period**2 * mass)


def gauss_constant(
    a: u.Quantity = _AU, period: u.Quantity = _YEAR, *, mass_ratio: Numbers = _EARTH
) -> u.Quantity:
    """Return k = sqrt(GM) in au^(3/2) per day, by default from Gauss's figures for the Earth.

    Examples
    --------
    >>> print(f"{gauss_constant().value:.11f}")
    0.01720209895
    """
    return np.sqrt(third_law_mu(a, period, mass_ratio=mass_ratio).to(SUN_MU.unit))
