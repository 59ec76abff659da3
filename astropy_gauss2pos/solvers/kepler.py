"""Kepler's equation and the conversions among the anomalies, with units."""

from typing import Literal

import astropy.units as u
import numpy as np

from ..adapters import Layout, Numbers, blank_failed, factor, quantity
from ..batches import Formula
from ..checks import OnError, Status, first_fault, refuse_options, require_broadcast, require_choice
from ..classic.methods import KEPLER_METHODS, iterate_kepler
from ..core import anomalies, kernels

Anomaly = Literal["mean", "eccentric", "true"]


def solve_kepler(
    M: u.Quantity,
    ecc: Numbers,
    *,
    method: Literal["auto", "fixed_point", "newton"] = "auto",
    tolerance: float | None = None,
    max_steps: int | None = None,
    on_error: OnError = "raise",
) -> u.Quantity:
    """Solve Kepler's equation for the eccentric anomaly, on any conic.

    The equation is ``E - e sin E = M`` for an ellipse and ``e sinh H - H = M`` for a hyperbola. For
    a parabola it is Barker's equation ``D + D**3 / 3 = M``, where D is the tangent of half the true
    anomaly. :ref:`keplers-equation` describes the methods and cites their sources.

    Parameters
    ----------
    M : Quantity
        The mean anomaly, in any unit of angle. It may be negative or exceed one revolution.
    ecc : float, array or Quantity
        The eccentricity, which must not be negative. It broadcasts with ``M``.
    method : {"auto", "fixed_point", "newton"}, optional
        The default, ``"auto"``, is a fast solver for every conic. The other two are the classical
        fixed-point iteration and Newton's method, which start from E = M and need ``ecc < 1``.
    tolerance : float, optional
        A classical method stops when its estimate of the relative error in E falls below this
        value. The default is 1e-13.
    max_steps : int, optional
        The greatest number of steps that a classical method may take. The default is 5000.
    on_error : {"raise", "nan"}, optional
        By default, a row that fails raises an error. With ``"nan"``, that row becomes NaN and the
        other rows are kept.

    Returns
    -------
    Quantity
        The anomaly E, H or D, in the unit of ``M``. E lies in the same revolution as ``M``. H and D
        are pure numbers, but they are returned as angles. Use ``.to_value(u.rad)`` to get the
        number.

    Raises
    ------
    Gauss2PosError
        If an argument is not finite or is out of range.
    ConvergenceError
        If a classical method diverges or runs out of steps.

    See Also
    --------
    convert_anomaly : Convert between the mean, the eccentric and the true anomaly.
    astropy_gauss2pos.classic.kepler_steps : List the steps of a classical method.

    Examples
    --------
    >>> import astropy.units as u
    >>> import astropy_gauss2pos as g2p
    >>> print(g2p.solve_kepler(5 * u.deg, [0.1, 0.9]).round(6))
    [ 5.554589 33.344447] deg
    """
    require_choice(method, ("auto", *KEPLER_METHODS), "method")
    if method != "auto":
        return iterate_kepler(M, ecc, method, tolerance, max_steps, on_error)[0]
    refuse_options({"tolerance": tolerance, "max_steps": max_steps})
    M, ecc = quantity(M, "M", "angle"), quantity(ecc, "ecc", "pure number")
    require_broadcast(M=M.shape, ecc=ecc.shape)
    layout, scale = Layout(M, ecc), factor(M.unit, u.rad)
    mean, ecc = layout.take(M, M.unit, "M"), layout.take(ecc, u.one, "ecc")
    scaled = Formula(lambda angle: np.multiply(angle, scale, dtype=np.float64), (mean,))
    (anomaly,), status, failures = kernels.solve_kepler(mean if scale == 1 else scaled, ecc)
    if failures or layout.mask is not None or on_error != "raise":
        anomaly[layout.settle(status, on_error, "M or ecc") != 0] = np.nan
    if scale != 1:
        anomaly /= scale
    return layout.to_quantity(anomaly, M.unit)


def convert_anomaly(
    angle: u.Quantity,
    ecc: Numbers,
    source: Anomaly,
    target: Anomaly,
    *,
    on_error: OnError = "raise",
) -> u.Quantity:
    """Convert between the mean, the eccentric and the true anomaly, on any conic.

    On a hyperbola or a parabola, the "eccentric" anomaly is the H or the D of `solve_kepler`.

    Parameters
    ----------
    angle : Quantity
        The anomaly to convert, in any unit of angle. On an open orbit, a true anomaly must lie
        between the directions of the asymptotes.
    ecc : float, array or Quantity
        The eccentricity, which must not be negative. It broadcasts with ``angle``.
    source : {"mean", "eccentric", "true"}
        The kind of anomaly that ``angle`` is.
    target : {"mean", "eccentric", "true"}
        The kind of anomaly to return.
    on_error : {"raise", "nan"}, optional
        By default, a row that fails raises an error. With ``"nan"``, that row becomes NaN and the
        other rows are kept.

    Returns
    -------
    Quantity
        The converted anomaly, in the unit of ``angle``. On an ellipse it lies in the same
        revolution as ``angle``.

    Raises
    ------
    Gauss2PosError
        If an argument is not finite or is out of range.

    See Also
    --------
    solve_kepler : Find the eccentric anomaly, with a choice of methods.

    Examples
    --------
    >>> import astropy.units as u
    >>> import astropy_gauss2pos as g2p
    >>> mean = [90, 180, 450] * u.deg
    >>> print(g2p.convert_anomaly(mean, 0.5, "mean", "true").round(3))
    [140.178 180.    500.178] deg
    """
    require_choice(source, ("mean", "eccentric", "true"), "source")
    require_choice(target, ("mean", "eccentric", "true"), "target")
    angle, layout = quantity(angle, "angle", "angle"), Layout(angle, ecc)
    given = layout.read(angle, "angle", "angle", u.rad)
    ecc = layout.read(ecc, "ecc", "pure number", u.one)
    shape = require_broadcast(angle=given.shape, ecc=ecc.shape)
    status = first_fault(
        ((ecc >= 0) & (ecc < np.inf), Status.BAD_ECCENTRICITY),
        (np.isfinite(given), Status.ANGLE_NOT_FINITE),
        (anomalies.reachable(given, ecc) | (source != "true"), Status.BEYOND_ASYMPTOTE),
    )
    result = np.broadcast_to(given, shape)
    if source != target:
        if source == "mean":
            (result,), _, _ = kernels.solve_kepler(given, ecc)
        elif source == "true":
            result = anomalies.eccentric_from_true(given, ecc)
        if target == "mean":
            result = anomalies.mean_from_eccentric(result, ecc)
        elif target == "true":
            result = anomalies.true_from_eccentric(result, ecc)
    status = np.where((status == 0) & ~np.isfinite(result), np.int8(Status.OUT_OF_RANGE), status)
    status = layout.settle(status, on_error)
    return layout.to_quantity(blank_failed(result, status) / factor(angle.unit, u.rad), angle.unit)
