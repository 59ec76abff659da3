"""The three solvers on plain floats.

A small call spends its time in Python rather than in the kernel. Doubles that need neither
conversion nor broadcasting therefore go straight to the kernel, and the rest to `solve_any`.
"""

import functools
from typing import Any

import numpy as np
from numpy import empty, float64, ndarray, zeros  # "np." would cost a tenth of a small call
from numpy.typing import ArrayLike

from ..batches import SMALL_BATCH, KernelResult
from ..checks import Branches, Directions, OnError, Status, encode_path, report
from ..core import kepler_kernel, kernels, propagation, two_positions
from .general import solve_any
from .results import Array, Derivatives, States, Velocities

_DOUBLE, _BYTE = np.dtype(float64), np.dtype(np.int8)
_NUMBERS = frozenset((float, float64, int))
_ON_ERROR = ("raise", "nan")
_NO_NORMAL = empty(0)
# A numpy scalar is quicker to look up than to make.
_STATUSES: tuple[Any, ...] = tuple(np.arange(len(Status), dtype=np.int8))
_named = tuple.__new__  # makes a named tuple in half the time of its own constructor


def _is_row(first: Any, second: Any, dt: object, mu: object) -> bool:
    """Tell whether these are two vectors of doubles and two numbers."""
    return (
        type(dt) in _NUMBERS
        and type(mu) in _NUMBERS
        and type(first) is type(second) is ndarray
        and (first.dtype, second.dtype) == (_DOUBLE, _DOUBLE)
        and first.shape == second.shape == (3,)
    )


def _is_small_batch(first: Any, second: Any, dt: Any, mu: object) -> bool:
    """Tell whether these are doubles of the shapes (N, 3), (N, 3) and (N,), and a number."""
    return (
        type(first) is type(second) is type(dt) is ndarray
        and type(mu) in _NUMBERS
        and (first.dtype, second.dtype, dt.dtype) == (_DOUBLE, _DOUBLE, _DOUBLE)
        and dt.ndim == 1
        and first.shape == second.shape == (len(dt), 3)
        and len(dt) <= SMALL_BATCH
    )


@functools.lru_cache(64)
def _shared(value: float) -> ndarray:
    """Return a number as the array that a kernel takes for all of its rows."""
    return np.array([value], float64)


@functools.lru_cache(64)
def _path_numbers(*options: Any) -> tuple[float, ...]:
    return tuple(map(float, encode_path(*options)))


@functools.lru_cache(64)
def _path_arrays(*options: Any) -> tuple[ndarray, ...]:
    return tuple(map(_shared, _path_numbers(*options)))


def _solve_small(
    r1: Any, r2: Any, dt: Any, mu: Any, path: tuple[ndarray, ...], on_error: OnError
) -> Velocities:
    shape, rows = r1.shape, len(dt)
    v1, v2, eta, status = empty(shape), empty(shape), empty(rows), zeros(rows, _BYTE)
    r1, r2, dt, mu, (way, turns, sign) = r1.ravel(), r2.ravel(), dt.ravel(), _shared(mu), path
    solve = two_positions.solve.unchecked
    if solve(r1, r2, _NO_NORMAL, dt, mu, way, turns, sign, v1.ravel(), v2.ravel(), eta, status):
        report(status, on_error)
    return _named(Velocities, (v1, v2, eta, status))


def _propagate_small(r: Any, v: Any, dt: Any, mu: Any, on_error: OnError) -> States:
    end_r, end_v, status = empty(r.shape), empty(r.shape), zeros(len(dt), _BYTE)
    solve = propagation.propagate.unchecked
    if solve(r.ravel(), v.ravel(), dt.ravel(), _shared(mu), end_r.ravel(), end_v.ravel(), status):
        report(status, on_error)
    return _named(States, (end_r, end_v, status))


def _two_positions(
    derivatives: bool,
    direction: Directions,
    revolutions: ArrayLike,
    branch: Branches | None = None,
    **problem: Array,
) -> KernelResult:
    path = encode_path(direction, revolutions, branch)
    return kernels.solve_positions(**problem, path=path, derivatives=derivatives)


def _kepler(M: ndarray, ecc: ndarray) -> KernelResult:
    return kernels.solve_kepler(M, ecc)


def solve_positions(
    r1: ArrayLike,
    r2: ArrayLike,
    dt: ArrayLike,
    mu: ArrayLike,
    *,
    direction: Directions = "short",
    normal: ArrayLike | None = None,
    revolutions: ArrayLike = 0,
    branch: Branches | None = None,
    on_error: OnError = "raise",
    derivatives: bool = False,
) -> Any:
    """Find the velocities of the orbit that leads from one position to another in a given time.

    Parameters
    ----------
    r1, r2 : array_like, shape (..., 3)
        The first and the second position, relative to the centre of attraction.
    dt : array_like
        The time of flight, which must be positive.
    mu : array_like
        The gravitational parameter, in the units of the positions and of ``dt``.
    direction : {"short", "long", "prograde", "retrograde"} or array_like, optional
        Which way round the centre the body moves. The default is ``"short"``, for an angle below
        180 degrees. See :ref:`directions`.
    normal : array_like, shape (..., 3), optional
        The pole that defines prograde and retrograde motion. The default is +z. Positions that are
        exactly opposite each other require ``normal``.
    revolutions : int or array_like, optional
        The number of whole revolutions before the arrival. The default is 0.
    branch : {"short_period", "long_period"} or array_like, optional
        Which of the two possible orbits to return. It is required if ``revolutions > 0``.
    on_error : {"raise", "nan"}, optional
        By default a row that has no solution raises an error. With ``"nan"`` that row becomes NaN,
        its ``status`` gives the cause, and the other rows are kept.
    derivatives : bool, optional
        Whether to compute the partials of the velocities. The default is False.

    Returns
    -------
    Velocities or Derivatives
        The named tuple ``(v1, v2, eta, status)``, in the units of the arguments. With
        ``derivatives=True`` it has a fifth item, ``jacobian``.

    Raises
    ------
    astropy_gauss2pos.Gauss2PosError
        If an argument has a unit or a mask, or if a row fails and ``on_error="raise"``.

    See Also
    --------
    astropy_gauss2pos.solve_positions : Solve the same problem with units, dates and frames.

    Examples
    --------
    >>> import astropy_gauss2pos as g2p
    >>> result = g2p.arrays.solve_positions([1, 0, 0], [0, 2, 0], dt=3, mu=1)
    >>> print(result.v1.round(4), result.eta.round(4))
    [0.3463 1.1097 0.    ] 1.6646
    """
    options: tuple[Any, Any, Any] = direction, revolutions, branch
    # One path for all rows can be encoded once and remembered.
    one_path = type(direction) is str and type(revolutions) is int
    one_path = one_path and (branch is None or type(branch) is str)
    if one_path and normal is None and not derivatives and on_error in _ON_ERROR:
        if _is_row(r1, r2, dt, mu):
            way, turns, sign = _path_numbers(*options)
            v1, v2 = empty(3), empty(3)
            eta, code = two_positions.solve_row.unchecked(
                r1, r2, _NO_NORMAL, dt, mu, way, turns, sign, v1, v2
            )
            if code:
                report(_STATUSES[code], on_error)
            return _named(Velocities, (v1, v2, float64(eta), _STATUSES[code]))
        if _is_small_batch(r1, r2, dt, mu):
            return _solve_small(r1, r2, dt, mu, _path_arrays(*options), on_error)
    problem: dict[str, Any] = {"r1": r1, "r2": r2, "dt": dt, "mu": mu}
    if normal is not None:
        problem["normal"] = normal
    path: dict[str, Any] = {"direction": direction, "revolutions": revolutions, "branch": branch}
    if one_path:
        solve = functools.partial(_two_positions, derivatives, **path)
    else:
        solve = functools.partial(_two_positions, derivatives)
        problem |= {name: x for name, x in path.items() if name != "branch" or x is not None}
    if not derivatives:
        return Velocities(*solve_any(solve, Velocities._fields, on_error, **problem))
    fields = ("v1", "v2", "eta", "jacobian", "status")
    return Derivatives(
        **dict(zip(fields, solve_any(solve, fields, on_error, **problem), strict=True))
    )


def propagate(
    r: ArrayLike, v: ArrayLike, dt: ArrayLike, mu: ArrayLike, *, on_error: OnError = "raise"
) -> States:
    """Propagate a position and a velocity along a two-body orbit of any eccentricity.

    Parameters
    ----------
    r, v : array_like, shape (..., 3)
        The position and the velocity, relative to the centre of attraction.
    dt : array_like
        The interval of time, which is negative for an earlier state.
    mu : array_like
        The gravitational parameter, in the units of the other arguments.
    on_error : {"raise", "nan"}, optional
        By default a row that has no solution raises an error. With ``"nan"`` that row becomes NaN,
        its ``status`` gives the cause, and the other rows are kept.

    Returns
    -------
    States
        The named tuple ``(r, v, status)`` after the interval, in the units of the arguments.

    Raises
    ------
    astropy_gauss2pos.Gauss2PosError
        If an argument has a unit or a mask, or if a row fails and ``on_error="raise"``.

    See Also
    --------
    astropy_gauss2pos.KeplerOrbit.propagate : Propagate with units and dates.

    Examples
    --------
    >>> import astropy_gauss2pos as g2p
    >>> state = g2p.arrays.propagate([1, 0, 0], [0, 1, 0], dt=1, mu=1)
    >>> print(state.r.round(4))
    [0.5403 0.8415 0.    ]
    """
    if _is_row(r, v, dt, mu) and on_error in _ON_ERROR:
        end_r, end_v = empty(3), empty(3)
        code = propagation.propagate_row.unchecked(r, v, dt, mu, end_r, end_v)
        if code:
            report(_STATUSES[code], on_error)
        return _named(States, (end_r, end_v, _STATUSES[code]))
    if _is_small_batch(r, v, dt, mu) and on_error in _ON_ERROR:
        return _propagate_small(r, v, dt, mu, on_error)
    return States(*solve_any(kernels.propagate, States._fields, on_error, r=r, v=v, dt=dt, mu=mu))


def solve_kepler(M: ArrayLike, ecc: ArrayLike, *, on_error: OnError = "raise") -> Array:
    """Solve Kepler's equation for an ellipse, a parabola or a hyperbola.

    Parameters
    ----------
    M : array_like
        The mean anomaly, in radians.
    ecc : array_like
        The eccentricity, which must not be negative.
    on_error : {"raise", "nan"}, optional
        By default an invalid row raises an error. With ``"nan"`` that row becomes NaN, and the
        other rows are kept.

    Returns
    -------
    float or ndarray
        The eccentric anomaly E of an ellipse, tan(nu/2) of a parabola or the hyperbolic anomaly H
        of a hyperbola. E and H are in radians.

    Raises
    ------
    astropy_gauss2pos.Gauss2PosError
        If an argument has a unit or a mask, or if a row fails and ``on_error="raise"``.

    See Also
    --------
    astropy_gauss2pos.solve_kepler : Solve the same equation with units.

    Examples
    --------
    >>> import astropy_gauss2pos as g2p
    >>> print(g2p.arrays.solve_kepler(1.0, [0.5, 1, 2]).round(6))
    [1.498701 0.817732 0.814097]
    """
    if type(M) in _NUMBERS and type(ecc) in _NUMBERS and on_error in _ON_ERROR:
        anomaly, code = kepler_kernel.solve_row.unchecked(M, ecc)
        if code:
            report(_STATUSES[code], on_error)
        return float64(anomaly)
    return solve_any(_kepler, ("anomaly", "status"), on_error, M=M, ecc=ecc)[0]
