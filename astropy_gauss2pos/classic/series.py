"""Gauss's X(xi) = (2g - sin 2g) / sin^3 g with xi = sin^2(g/2), in five forms."""

import functools
from fractions import Fraction
from typing import Any

import astropy.units as u
import numpy as np
from numpy.polynomial.polynomial import polyder, polyval

from ..adapters import Form, Numbers, split_mask
from ..checks import Gauss2PosError, require_choice
from ..core import anomalies
from .requirements import finite, positive, require, together, whole_number

SERIES = ("xi", "reciprocal", "corrected", "zeta")
FORMS = ("closed", *SERIES)

_RANGES = dict.fromkeys(SERIES, "-1 < xi < 1") | {"closed": "xi < 1"}
_RANGES["zeta"] = "xi < 1/2, that is 2g < 180 degrees"
_FULL_LENGTH = 400  # the terms that are summed if the caller gives no number
_MOST_TERMS = 3000  # `terms_needed` gives up beyond this


def _recur(form: str, terms: int, one: Any) -> list[Any]:
    """Run a series' recurrence in the number type of `one`."""
    if form == "xi":  # (75), from (74)
        a = [one * 4 / 3]
        for n in range(1, terms):
            a.append(a[-1] * (2 * n + 4) / (2 * n + 3))
        return a
    if form == "zeta":  # (82), from (80)
        b = [one * 4 / 3, one * 8 / 5]
        for n in range(1, terms - 1):
            b.append(-b[-1] * (2 * n - 3) / (2 * n + 5))
        return b[:terms]
    z = [one * 3 / 4]  # from (74) for Z = 1 / X, which brings in the series of Z^2
    for n in range(1, terms):
        square = sum(z[i] * z[n - i] for i in range(1, n))
        z.append((2 * (n - 4) * z[-1] - 4 * square) / (2 * n + 3))
    if form == "reciprocal":  # (76); the rest is (77)
        return z
    return [0 * one, 0 * one, *(10 * term / 9 for term in z[2:])][:terms]


@functools.lru_cache(32)
def _floats(form: str, terms: int) -> np.ndarray:
    return np.array(_recur(form, terms, 1.0))


def series_coefficients(form: Form, terms: int) -> list[Fraction]:
    """Compute the first coefficients of a series for Gauss's function X.

    The series are written out in :ref:`forms-of-x`.

    Parameters
    ----------
    form : {"xi", "reciprocal", "corrected", "zeta"}
        The series. ``"xi"`` expands X in powers of xi, and ``"reciprocal"`` expands 1/X.
        ``"corrected"`` expands the correction to xi that makes 1/X linear. ``"zeta"`` expands X in
        powers of ``zeta = xi / (1 - xi)``.
    terms : int
        The number of coefficients, which must be at least 1.

    Returns
    -------
    list of fractions.Fraction
        The exact coefficients, starting with the constant term. The first two coefficients of
        ``"corrected"`` are zero.

    Examples
    --------
    >>> from astropy_gauss2pos import classic
    >>> print(*classic.series_coefficients("reciprocal", 4))
    3/4 -9/10 9/175 26/875
    """
    require_choice(form, SERIES, "form")
    return _recur(form, whole_number(terms, "terms", 1), Fraction(1))


def check_form(form: str, terms: int | None) -> None:
    require_choice(form, FORMS, "form")
    if terms is not None:
        whole_number(terms, "terms", 1)
        if form == "closed":
            raise Gauss2PosError(f"the closed form has no terms; choose a form from {SERIES}")


def describe_range(form: str, terms: int | None) -> str:
    if form == "closed":
        return f"X is defined only for {_RANGES[form]}"
    text = f"the series {form!r} converges only for {_RANGES[form]}"
    if terms:
        return text
    return f"{text}, and near that limit it converges too slowly for {_FULL_LENGTH} terms"


def _closed(xi: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    # For xi < 0, a hyperbola, g is imaginary and the sines become hyperbolic.
    root = np.sqrt(np.abs(xi))
    g = 2 * np.where(xi < 0, np.arcsinh(root), np.arctan2(root, np.sqrt(1 - xi)))
    sin_g = 2 * root * np.sqrt(1 - xi)  # (73)
    x = np.where(xi == 0, 4 / 3, anomalies.stumpff_c3(2 * g, xi) * (2 * g / sin_g) ** 3)
    # (74) gives the derivative, but it is 0/0 at xi = 0, so the series is used near there.
    derivative = (4 - 3 * x * (1 - 2 * xi)) / (2 * xi * (1 - xi))
    return x, np.where(np.abs(xi) < 1e-3, polyval(xi, polyder(_floats("xi", 7))), derivative)


def _from_sum(
    form: str, xi: np.ndarray, total: np.ndarray, derivative: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return X and dX/dxi from the sum of a series and its derivative."""
    if form == "xi":
        return total, derivative
    if form == "zeta":
        return total, derivative / (1 - xi) ** 2  # (79)
    if form == "reciprocal":
        return 1 / total, -derivative / total**2
    x = 4 / 3 / (1 - 6 / 5 * (xi - total))
    return x, 9 / 10 * x**2 * (1 - derivative)


def _variable(form: str, xi: np.ndarray) -> np.ndarray:
    return xi / (1 - xi) if form == "zeta" else xi  # (78)


@np.errstate(all="ignore")
def evaluate(xi: np.ndarray, form: str, terms: int | None) -> tuple[np.ndarray, np.ndarray]:
    """Return X and dX/dxi, or NaN outside the form's range."""
    valid = xi < 1
    if form == "closed":
        x, derivative = _closed(xi)
    else:
        variable, coefficients = _variable(form, xi), _floats(form, terms or _FULL_LENGTH)
        valid = valid & (np.abs(variable) < 1)
        total = polyval(variable, coefficients)
        x, derivative = _from_sum(form, xi, total, polyval(variable, polyder(coefficients)))
        if terms is None:
            valid = valid & (np.abs(coefficients[-1] * variable ** (_FULL_LENGTH - 1)) < 1e-16)
    return np.where(valid, x, np.nan), np.where(valid, derivative, np.nan)


def _checked(xi: Numbers, form: str, terms: int | None) -> tuple[np.ndarray, np.ndarray]:
    check_form(form, terms)
    xi, mask = split_mask(finite(xi, "xi", "pure number").to_value(u.one))
    x, derivative = evaluate(xi if mask is None else np.where(mask, 0.0, xi), form, terms)
    require(~np.isnan(x), describe_range(form, terms))
    if mask is not None:
        return np.ma.MaskedArray(x, mask), np.ma.MaskedArray(derivative, mask)
    return x[()], derivative[()]


def gauss_x(xi: Numbers, form: Form = "closed", terms: int | None = None) -> np.ndarray:
    """Compute Gauss's function X, which appears in the equation for eta.

    The function is ``X = (2g - sin(2g)) / sin(g)**3``. It appears in
    :ref:`Gauss's equation for eta <gauss-equations>`.

    Parameters
    ----------
    xi : float or array
        The value of ``sin(g / 2)**2``, where 2g is the change in the eccentric anomaly. It lies
        between 0 and 1 for an ellipse, is 0 for a parabola, and is negative for a hyperbola.
    form : {"closed", "xi", "reciprocal", "corrected", "zeta"}, optional
        The closed form, which is the default, or one of the four series in :ref:`forms-of-x`. The
        closed form needs xi < 1, and ``"zeta"`` needs xi < 1/2. The other series need -1 < xi < 1.
    terms : int, optional
        The number of terms of a series to sum. By default there are enough for double precision.

    Returns
    -------
    float or ndarray
        The value of X, with the shape of ``xi``.

    Raises
    ------
    Gauss2PosError
        If ``xi`` is outside the range of the form. It is also raised if you omit ``terms`` and 400
        terms do not reach double precision, which happens near the end of a series' range.

    See Also
    --------
    gauss_x_derivative : Compute the derivative of X.
    terms_needed : Count the terms that a series needs for a given accuracy.

    Examples
    --------
    >>> from astropy_gauss2pos import classic
    >>> print(f"{classic.gauss_x(0.1):.8f}")
    1.51389916
    >>> print(f"{classic.gauss_x(0.1, 'zeta', terms=3):.8f}")
    1.51393298
    """
    return _checked(xi, form, terms)[0]


def gauss_x_derivative(xi: Numbers, form: Form = "closed", terms: int | None = None) -> np.ndarray:
    """Compute the derivative of Gauss's function X with respect to xi.

    The closed form takes the derivative from the differential equation of X. A series is
    differentiated term by term.

    Parameters
    ----------
    xi : float or array
        The value of ``sin(g / 2)**2``, where 2g is the change in the eccentric anomaly. It lies
        between 0 and 1 for an ellipse, is 0 for a parabola, and is negative for a hyperbola.
    form : {"closed", "xi", "reciprocal", "corrected", "zeta"}, optional
        The closed form, which is the default, or one of the four series in :ref:`forms-of-x`. The
        closed form needs xi < 1, and ``"zeta"`` needs xi < 1/2. The other series need -1 < xi < 1.
    terms : int, optional
        The number of terms of a series to sum. By default there are enough for double precision.

    Returns
    -------
    float or ndarray
        The value of dX/dxi, with the shape of ``xi``.

    Raises
    ------
    Gauss2PosError
        If ``xi`` is outside the range of the form. It is also raised if you omit ``terms`` and 400
        terms do not reach double precision, which happens near the end of a series' range.

    See Also
    --------
    gauss_x : Compute X itself.

    Examples
    --------
    >>> from astropy_gauss2pos import classic
    >>> print(f"{classic.gauss_x_derivative(0.0, 'zeta'):.4f}")
    1.6000
    """
    return _checked(xi, form, terms)[1]


def zeta_error(xi: Numbers, terms: int) -> np.ndarray:
    """Estimate the error of truncating the series in zeta for Gauss's function X.

    The formula is given in :ref:`forms-of-x`. It is not an upper bound. For an ellipse the true
    error is larger, by up to 10% at xi = 0.1 and by up to 70% at xi = 0.45.

    Parameters
    ----------
    xi : float or array
        The argument of `gauss_x`, which must be less than 1/2.
    terms : int
        The number of terms that are summed, which must be at least 2.

    Returns
    -------
    float or ndarray
        The estimated absolute error of X, with the shape of ``xi``.

    See Also
    --------
    terms_needed : Count the terms that a series needs, from its true error.

    Examples
    --------
    >>> from astropy_gauss2pos import classic
    >>> print(f"{classic.zeta_error(0.1, terms=3):.1e}")
    3.1e-05
    """
    n = whole_number(terms, "terms", 2)
    xi = finite(xi, "xi", "pure number").to_value(u.one)
    require(xi < 1 / 2, describe_range("zeta", n))
    zeta = _variable("zeta", xi)
    # The estimate is (83).
    return (
        24 / ((2 * n - 3) * (2 * n - 1) * (2 * n + 1) * (2 * n + 3)) * abs(zeta) ** n / (1 + zeta)
    )


def terms_needed(g: u.Quantity, tolerance: Numbers, form: Form) -> np.ndarray:
    """Count the terms of a series that are needed to compute Gauss's X to a given accuracy.

    Each partial sum is compared with the closed form, so the count rests on the true error.

    Parameters
    ----------
    g : Quantity
        Half of the change in the eccentric anomaly. It must be below 90 degrees for ``"zeta"``,
        and below 180 degrees for the other series.
    tolerance : float or array
        The absolute error allowed in X, which must be at least 1e-14 times X. It broadcasts with
        ``g``.
    form : {"xi", "reciprocal", "corrected", "zeta"}
        One of the series in :ref:`forms-of-x`.

    Returns
    -------
    int or ndarray of int
        The least number of terms whose sum has an error below the tolerance.

    Raises
    ------
    Gauss2PosError
        If an argument is out of range, or if the series needs more than 3000 terms.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy_gauss2pos import classic
    >>> print(classic.terms_needed([10, 45, 80] * u.deg, 5e-9, "zeta"))
    [ 4  7 21]
    """
    require_choice(form, SERIES, "form")
    g, limit = np.abs(finite(g, "g", "angle")), (90 if form == "zeta" else 180) * u.deg
    require(g < limit, describe_range(form, 1))
    xi = np.sin(g / 2).value ** 2
    exact = gauss_x(xi)
    tolerance = positive(tolerance, "tolerance", "pure number").to_value(u.one)
    together(g=g, tolerance=tolerance * u.one)
    require(tolerance >= 1e-14 * exact, "tolerance is below the rounding error of X")
    counts, total = np.zeros(np.broadcast(xi, tolerance).shape, int), np.zeros(())
    for n in range(_MOST_TERMS):
        total = total + _floats(form, _FULL_LENGTH if n < _FULL_LENGTH else _MOST_TERMS)[n] * (
            _variable(form, xi) ** n
        )
        with np.errstate(all="ignore"):
            enough = np.abs(_from_sum(form, xi, total, np.zeros(()))[0] - exact) < tolerance
        counts = np.where(enough & (counts == 0), n + 1, counts)
        if counts.all():
            break
    require(counts > 0, f"the series {form!r} needs more than {_MOST_TERMS} terms")
    return counts[()]
