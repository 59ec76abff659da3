"""The two classical iterations for Kepler's equation, both from E = M."""

import dataclasses
from typing import Literal

import astropy.units as u
import numpy as np
from astropy.table import QTable

from ...adapters import Layout, Numbers, blank_failed, quantity
from ...checks import OnError, Status, first_fault, require_broadcast, require_choice
from .stepping import Iteration, Values


def _fixed_point(M: np.ndarray, ecc: np.ndarray, E: np.ndarray) -> Values:
    return {"E": M + ecc * np.sin(E)}  # (34)


def _newton(M: np.ndarray, ecc: np.ndarray, E: np.ndarray) -> Values:
    return {"E": E + (M + ecc * np.sin(E) - E) / (1 - ecc * np.cos(E))}  # (35)


KEPLER_METHODS = {"fixed_point": _fixed_point, "newton": _newton}


def _explain(row: Iteration, _steps: QTable) -> str:
    if row.step is _fixed_point and not dataclasses.replace(row, step=_newton).run()[1]:
        return "Use method='newton' or method='auto'"
    return "Use method='auto'"


def iterate_kepler(
    M: u.Quantity,
    ecc: Numbers,
    method: str,
    tolerance: float | None,
    max_steps: int | None,
    on_error: OnError,
) -> tuple[u.Quantity, Iteration]:
    """Return E in the unit of M, and the iteration that led to it."""
    require_choice(method, KEPLER_METHODS, "method")
    M, layout = quantity(M, "M", "angle"), Layout(M, ecc)
    mean, ecc = layout.read(M, "M", "angle", u.rad), layout.read(ecc, "ecc", "pure number", u.one)
    require_broadcast(M=mean.shape, ecc=ecc.shape)
    status = first_fault(
        ((ecc >= 0) & (ecc < np.inf), Status.BAD_ECCENTRICITY),
        (np.isfinite(mean), Status.ANGLE_NOT_FINITE),
        (ecc < 1, Status.NOT_CLASSICAL),
    )
    constants = {"M": mean, "ecc": ecc}
    iteration = Iteration(
        method, KEPLER_METHODS[method], constants, {"E": mean}, status, tolerance, max_steps
    )
    values, status = iteration.solve(layout, on_error, {"E": M.unit}, _explain)
    return layout.to_quantity(
        u.rad.to(M.unit, blank_failed(values["E"], status)), M.unit
    ), iteration


def kepler_steps(
    M: u.Quantity,
    ecc: Numbers,
    *,
    method: Literal["fixed_point", "newton"] = "fixed_point",
    tolerance: float | None = None,
    max_steps: int | None = None,
) -> QTable:
    """List the steps by which a classical iteration solves Kepler's equation for an ellipse.

    Both iterations start from E = M. Their formulas are given in :ref:`keplers-equation`.

    Parameters
    ----------
    M : Quantity
        The mean anomaly, in any unit of angle.
    ecc : float, array or Quantity
        The eccentricity, which must be at least 0 and less than 1. It broadcasts with ``M``.
    method : {"fixed_point", "newton"}, optional
        The fixed-point iteration, which is the default, or Newton's method.
    tolerance : float, optional
        A classical method stops when its estimate of the relative error in E falls below this
        value. The default is 1e-13.
    max_steps : int, optional
        The greatest number of steps that a classical method may take. The default is 5000.

    Returns
    -------
    QTable
        One row for the starting value and one for each step. The column ``step`` counts from 0,
        and ``E`` is the eccentric anomaly in the unit of ``M``. If the arguments are arrays, each
        cell of ``E`` is an array, in which an element keeps its value once it has converged.

    Raises
    ------
    ConvergenceError
        If the iteration diverges or runs out of steps. The error's ``steps`` attribute contains
        the table.

    See Also
    --------
    astropy_gauss2pos.solve_kepler : Return only the solution, for any conic.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy_gauss2pos import classic
    >>> steps = classic.kepler_steps(
    ...     5 * u.deg, 0.1, method="newton", tolerance=1e-6
    ... )
    >>> print(steps["E"].round(6))
    [5.       5.554616 5.554589 5.554589] deg
    """
    anomaly, iteration = iterate_kepler(M, ecc, method, tolerance, max_steps, "raise")
    return iteration.steps({"E": anomaly.unit})
