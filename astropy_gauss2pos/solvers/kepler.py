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
    """Solve Kepler's equation for any conic. The arguments broadcast.

    Parameters
    ----------
    M : Quantity
        Mean anomaly, an angle of any size.
    ecc : float, array or Quantity
        Eccentricity, zero or more.
    method : "auto", "fixed_point" or "newton"
        The fast solver, or for e < 1 the classical iterations (34) and (35) from E = M. Those
        raise a `ConvergenceError` where they fail, and
        `~astropy_gauss2pos.classic.kepler_steps` shows their steps.
    tolerance, max_steps : optional
        When a classical method stops: at a relative error of 1e-13, or after 5000 steps.
    on_error : "raise" or "nan"
        With ``"nan"``, a bad row becomes NaN and the others are kept.

    Returns
    -------
    Quantity
        An angle in the unit of M. Taken in radians, it is the root of ``E - e sin E = M`` for
        e < 1, on the same turn as M; of Barker's ``D + D^3/3 = M`` for e = 1, where D is
        tan(nu/2); and of ``e sinh H - H = M`` for e > 1.

    Examples
    --------
    >>> import astropy.units as u
    >>> print(solve_kepler(5 * u.deg, [0.1, 0.9]).round(6))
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
    return layout.dress(anomaly, M.unit)


def convert_anomaly(
    angle: u.Quantity,
    ecc: Numbers,
    source: Anomaly,
    target: Anomaly,
    *,
    on_error: OnError = "raise",
) -> u.Quantity:
    """Convert among the mean, eccentric and true anomaly of any conic. The arguments broadcast.

    Parameters
    ----------
    angle : Quantity
        The anomaly that is known. An open orbit's true anomaly lies short of the asymptote.
    ecc : float, array or Quantity
        Eccentricity, zero or more.
    source, target : "mean", "eccentric" or "true"
        What ``angle`` is, and what is wanted. The eccentric anomaly of an open orbit is that of
        `solve_kepler`.
    on_error : "raise" or "nan"
        With ``"nan"``, a bad row becomes NaN and the others are kept.

    Returns
    -------
    Quantity
        In the unit of ``angle``; for an ellipse on the same turn.

    Examples
    --------
    >>> import astropy.units as u
    >>> print(convert_anomaly([90, 180, 450] * u.deg, 0.5, "mean", "true").round(3))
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
    return layout.dress(blank_failed(result, status) / factor(angle.unit, u.rad), angle.unit)
