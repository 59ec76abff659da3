"""The planar problems: an orbit from two distances and the angle or anomalies between them."""

from functools import cached_property
from typing import Any, Literal

import astropy.units as u
import numpy as np
from astropy.table import QTable
from numpy.typing import ArrayLike

from ..adapters import (
    CenterLike,
    Form,
    Instants,
    Layout,
    TimeLike,
    blank_failed,
    quantity,
    read_center,
    read_mu,
    units_for,
)
from ..checks import (
    Gauss2PosError,
    OnError,
    Status,
    encode_path,
    first_fault,
    refuse_options,
    require_broadcast,
    require_choice,
)
from ..classic.methods import (
    GAUSS_METHODS,
    GaussMethod,
    Iteration,
    Start,
    conic_from_anomalies,
    conic_from_eta,
)
from ..core import anomalies, conic, kernels
from ..orbit import KeplerOrbit, State, finite_time, usable_mu
from .solution import SolverResult

_UP = np.array([0.0, 0.0, 1.0])


def _planar(x: ArrayLike, y: ArrayLike) -> np.ndarray:
    return np.stack(np.broadcast_arrays(x, y, 0.0), axis=-1)


def _usable_distances(r1: np.ndarray, r2: np.ndarray) -> tuple[np.ndarray, Status]:
    return (r1 > 0) & (r1 < np.inf) & (r2 > 0) & (r2 < np.inf), Status.BAD_DISTANCE


class RadiiSolution(SolverResult):
    """The orbit through two positions in a plane, as `solve_radii` returns it.

    The attribute `orbit` contains the elements, such as ``p``, ``ecc``, ``a``, ``period`` and
    ``periapsis_time``. The orbit lies in the xy plane with its periapsis on the +x axis. A circle
    has no periapsis, so its first position is placed on that axis. The results are NaN in the rows
    where `ok` is false.

    Examples
    --------
    >>> import astropy.units as u
    >>> import astropy_gauss2pos as g2p
    >>> solution = g2p.solve_radii(
    ...     1 * u.au, 1.5 * u.au, 80 * u.deg, 0 * u.day, 101 * u.day
    ... )
    >>> print(solution.nu2.round(1), solution.xy2.round(2))
    106.0 deg [-0.41  1.44] AU
    """

    def __init__(
        self,
        state: State,
        eta: np.ndarray,
        status: np.ndarray,
        dt: np.ndarray,
        end: tuple[np.ndarray, np.ndarray],
        iteration: Iteration | None,
    ) -> None:
        super().__init__(state, eta, status, dt)
        (self._r2, self._angle), self._dt, self._iteration = end, dt, iteration

    @property
    def _nu2(self) -> np.ndarray:
        return self._state.conic.nu + self._angle

    @property
    def nu1(self) -> u.Quantity:
        """The true anomaly at t1, in degrees in the range (-180, 180]."""
        return self.orbit.nu

    @property
    def nu2(self) -> u.Quantity:
        """The true anomaly at t2, in degrees.

        It equals `nu1` plus the angle between the positions, so it can exceed 180 degrees.
        """
        return self._state.to_quantity(np.degrees(self._nu2), u.deg)

    @property
    def eccentric_anomaly1(self) -> u.Quantity:
        """The eccentric anomaly at t1, in degrees.

        For an open orbit it is defined as in `KeplerOrbit.eccentric_anomaly`.
        """
        return self.orbit.eccentric_anomaly

    @property
    def eccentric_anomaly2(self) -> u.Quantity:
        """The eccentric anomaly at t2, in degrees.

        It lies in the same revolution as `nu2`.
        """
        state, start = self._state, self._state.conic
        (r, v), _, _ = kernels.propagate(state.r, state.v, self._dt, state.mu)
        # Near e = 1 the true anomaly fixes E poorly, so E comes from the propagated state. Near
        # e = 0 that state may have another periapsis, so E comes from the true anomaly.
        end = conic.Conic(r, v, state.mu).eccentric_anomaly
        end = end + 2 * np.pi * ((start.beta > 0) & (end < start.eccentric_anomaly - 1e-9))
        anomaly = np.where(
            start.ecc < 0.5, anomalies.eccentric_from_true(self._nu2, start.ecc), end
        )
        return self._state.to_quantity(np.degrees(anomaly), u.deg)

    @property
    def xy1(self) -> u.Quantity:
        """The position at t1 in the plane of the orbit, in the unit of r1.

        The shape is (..., 2), and x points towards the periapsis.
        """
        return self.orbit.xy

    @property
    def xy2(self) -> u.Quantity:
        """The position at t2 in the plane of the orbit, in the unit of r1.

        The shape is (..., 2), and x points towards the periapsis.
        """
        xy = self._r2[..., None] * np.stack([np.cos(self._nu2), np.sin(self._nu2)], axis=-1)
        return self._state.to_quantity(xy, self._state.units.length, vector=True)

    @cached_property
    def steps(self) -> QTable:
        """The steps of a classical method, as a QTable.

        The column ``step`` counts from 0, which is the starting value. The columns ``eta`` and
        ``xi`` are the dimensionless unknowns of :ref:`Gauss's equations <gauss-equations>`. If the
        arguments were arrays, each of their cells is an array. The table's ``meta`` contains the
        ``method`` and Gauss's constants ``lam`` and ``m``.

        The default method records no steps, so this attribute then raises a `Gauss2PosError`.
        """
        if self._iteration is None:
            raise Gauss2PosError("only the methods 'gauss' and 'newton' have steps")
        return self._iteration.steps({})


@np.errstate(all="ignore")
def solve_radii(
    r1: u.Quantity,
    r2: u.Quantity,
    angle: u.Quantity,
    t1: TimeLike,
    t2: TimeLike,
    *,
    method: Literal["auto", "gauss", "newton"] = "auto",
    start: Start | None = None,
    form: Form | None = None,
    terms: int | None = None,
    tolerance: float | None = None,
    max_steps: int | None = None,
    center: CenterLike | None = None,
    mu: u.Quantity | None = None,
    on_error: OnError = "raise",
) -> RadiiSolution:
    """Find the orbit from two distances, the angle between them and two times.

    This is Lambert's problem within the plane of the orbit, in the form in which Gauss solved it.
    :doc:`/gauss` explains the method. The distances, the angle, the times and ``mu`` broadcast
    together. The options ``start``, ``form``, ``terms``, ``tolerance`` and ``max_steps`` need
    ``method="gauss"`` or ``method="newton"``.

    Parameters
    ----------
    r1, r2 : Quantity
        The distances from the central body at ``t1`` and ``t2``, in any unit of length.
    angle : Quantity
        The angle through which the body moves, between 0 and 360 degrees.
    t1, t2 : Time or Quantity
        The two times, as dates in any time scale or as relative times. ``t2`` must be the later
        one. The interval between dates is measured in TDB.
    method : {"auto", "gauss", "newton"}, optional
        The default, ``"auto"``, is a fast solver for every conic and every angle. The other two are
        the classical methods, which need an angle below 180 degrees. ``"gauss"`` applies
        :ref:`Gauss's two equations <gauss-equations>` in turn, and ``"newton"`` solves them by
        :ref:`Newton's method <newton-for-eta>`.
    start : {"g=f", "g=0"}, optional
        The first guess. The default, ``"g=f"``, is exact for a circle, and ``"g=0"`` is exact for a
        parabola.
    form : {"closed", "xi", "reciprocal", "corrected", "zeta"}, optional
        The way to compute Gauss's function X, as in `~astropy_gauss2pos.classic.gauss_x`. The
        default is the closed form.
    terms : int, optional
        The number of terms of a series for X. By default there are enough for double precision.
    tolerance : float, optional
        A classical method stops when its estimate of the relative error in eta falls below this
        value. The default is 1e-13.
    max_steps : int, optional
        The greatest number of steps that a classical method may take. The default is 5000.
    center : str or poliastro body, optional
        The central body, named as in `solve_positions`. The default is the Sun.
    mu : Quantity, optional
        A gravitational parameter to use in place of that of the central body.
    on_error : {"raise", "nan"}, optional
        By default, a row that fails raises an error. With ``"nan"``, that row becomes NaN, the
        solution's ``status`` gives the cause, and the other rows are kept.

    Returns
    -------
    RadiiSolution
        The orbit at the epoch ``t1``, the ratio eta of the sector to the triangle, and the
        anomalies and positions at both times. Lengths have the unit of ``r1``.

    Raises
    ------
    Gauss2PosError
        If an argument is not finite or is out of range.
    ConvergenceError
        If a classical method diverges or runs out of steps. The error's ``steps`` attribute
        contains the steps that were taken.

    See Also
    --------
    solve_positions : Find the orbit from two positions in space.
    solve_anomalies : Find the orbit when both true anomalies are known.

    References
    ----------
    Gauss, C. F. (1809). *Theoria motus corporum coelestium*, Book I, Section 3.

    Examples
    --------
    This is Gauss's own example, the asteroid Juno:

    >>> import astropy.units as u
    >>> import astropy_gauss2pos as g2p
    >>> r1, r2 = 10**0.330764 * u.au, 10**0.3222239 * u.au
    >>> angle, t1, t2 = 7.581591667 * u.deg, 0 * u.day, 21.933905 * u.day
    >>> juno = g2p.solve_radii(r1, r2, angle, t1, t2, method="gauss")
    >>> print(juno.eta.round(6), juno.orbit.ecc.round(6), juno.nu1.round(4))
    1.002494 0.245316 -49.0751 deg
    >>> len(juno.steps)
    7
    """
    require_choice(method, ("auto", *GAUSS_METHODS), "method")
    options: dict[str, Any] = {"start": start, "form": form, "terms": terms}
    options |= {"tolerance": tolerance, "max_steps": max_steps}
    about, layout = read_center(center), Layout(r1, r2, angle, mu)
    units = units_for(quantity(r1, "r1", "length").unit)
    r1, r2 = (layout.read(r, name, "length", units.length) for r, name in ((r1, "r1"), (r2, "r2")))
    angle, mu = layout.read(angle, "angle", "angle", u.rad), read_mu(mu, about, units, layout)
    first, last = Instants.read(t1, "t1", keep=True), Instants.read(t2, "t2")
    shapes = {"r1": r1.shape, "r2": r2.shape, "angle": angle.shape, "mu": mu.shape}
    rows = {name: layout.rows(shape) for name, shape in shapes.items()}
    require_broadcast(**rows, t1=first.shape, t2=last.shape)
    layout.add_mask(first.mask)
    layout.add_mask(last.mask)
    dt = layout.spread(first.until(last, units.time, "t1 and t2").evaluate())
    status = first_fault(
        _usable_distances(r1, r2),
        ((angle > 0) & (angle < 2 * np.pi), Status.BAD_ANGLE),
        (np.isfinite(dt), Status.TIME_NOT_FINITE),
        (dt > 0, Status.TIME_ORDER),
        usable_mu(mu),
        (np.abs(np.log10(mu * dt**2 / (r1 + r2) ** 3)) < 120, Status.OUT_OF_RANGE),
        ((angle < np.pi) | (method == "auto"), Status.NOT_CLASSICAL),
    )
    iteration = None
    if method == "auto":
        refuse_options(options)
        path = encode_path(np.where(angle > np.pi, "long", "short"), 0, None)
        ends = _planar(r1, 0.0), _planar(r2 * np.cos(angle), r2 * np.sin(angle))
        (v, _, eta), solved, _ = kernels.solve_positions(*ends, dt, mu, path, _UP)
        status = layout.settle(np.where(status == 0, solved, status), on_error)
    else:
        chosen, tau = GaussMethod(method, **options), np.sqrt(mu) * dt
        iteration = chosen.prepare(r1, r2, angle, tau, status)
        values, status = iteration.solve(layout, on_error, {}, chosen.explain)
        eta = values["eta"]
        p, e_sin = conic_from_eta(r1, r2, angle, tau, eta)
        v = _planar(np.sqrt(mu / p) * e_sin, np.sqrt(mu * p) / r1)  # (40)
    # Turn the orbit so that its periapsis lies on the x axis.
    v = blank_failed(v, status, vector=True)
    nu = conic.Conic(_planar(r1, 0.0), v, mu).nu
    r, v = (
        _planar(*conic.turn(r1, np.zeros(()), nu)),
        _planar(*conic.turn(v[..., 0], v[..., 1], nu)),
    )
    state = State(r, v, mu, first, units, about, "equator", layout)
    return RadiiSolution(
        state, blank_failed(eta, status), status, dt, (r2.copy(), angle.copy()), iteration
    )


@np.errstate(all="ignore")
def solve_anomalies(
    r1: u.Quantity,
    r2: u.Quantity,
    nu1: u.Quantity,
    nu2: u.Quantity,
    t1: TimeLike | None = None,
    t2: TimeLike | None = None,
    *,
    center: CenterLike | None = None,
    mu: u.Quantity | None = None,
    on_error: OnError = "raise",
) -> KeplerOrbit:
    """Find the orbit from two distances, their true anomalies and one time.

    The two points fix the conic with no iteration, and the time fixes the periapsis passage. The
    orbit may be any conic. The distances, the anomalies, the time and ``mu`` broadcast together.

    Parameters
    ----------
    r1, r2 : Quantity
        The distances of the two points from the central body, in any unit of length.
    nu1, nu2 : Quantity
        The true anomalies of the two points, in any unit of angle.
    t1, t2 : Time or Quantity, optional
        The time at the first or the second point, as a date in any time scale or as a relative
        time. Give exactly one of the two.
    center : str or poliastro body, optional
        The central body, named as in `solve_positions`. The default is the Sun.
    mu : Quantity, optional
        A gravitational parameter to use in place of that of the central body.
    on_error : {"raise", "nan"}, optional
        By default, a row that fails raises an error. With ``"nan"``, that row becomes NaN and the
        other rows are kept.

    Returns
    -------
    KeplerOrbit
        The orbit, with the given time as its epoch and with lengths in the unit of ``r1``. It lies
        in the xy plane with its periapsis on the +x axis.

    Raises
    ------
    Gauss2PosError
        If the points fix no conic. That happens if they are mirror images in the axis of the
        conic, or if the point that is nearer to the periapsis in angle has the greater distance.

    See Also
    --------
    solve_radii : Find the orbit from both times and only the difference of the anomalies.

    Examples
    --------
    >>> import astropy.units as u
    >>> import astropy_gauss2pos as g2p
    >>> orbit = g2p.solve_anomalies(
    ...     1 * u.au, 1.5 * u.au, 0 * u.deg, 90 * u.deg, t2=100 * u.day
    ... )
    >>> print(orbit.ecc.round(3), orbit.a.round(3))
    0.5 2.0 AU
    >>> print(orbit.periapsis_time.round(3))
    -0.986 d
    """
    if (t1 is None) == (t2 is None):
        raise Gauss2PosError("give t1 or t2 and not both; with both, use solve_radii")
    about, layout = read_center(center), Layout(r1, r2, nu1, nu2, mu)
    units = units_for(quantity(r1, "r1", "length").unit)
    named = {"r1": r1, "r2": r2, "nu1": nu1, "nu2": nu2}
    for name, value in named.items():
        kind, unit = ("length", units.length) if name[0] == "r" else ("angle", u.rad)
        named[name] = layout.read(value, name, kind, unit)
    mu, time_name = read_mu(mu, about, units, layout), "t2" if t1 is None else "t1"
    epoch = Instants.read(t2 if t1 is None else t1, time_name, keep=True)
    layout.add_mask(epoch.mask)
    time_check = finite_time(epoch, layout)
    arrays = named | {"mu": mu, time_name: time_check[0]}
    require_broadcast(**{name: array.shape for name, array in arrays.items()})
    p, ecc = conic_from_anomalies(**named)
    status = first_fault(
        _usable_distances(named["r1"], named["r2"]),
        (np.isfinite(named["nu1"] + named["nu2"]), Status.ANGLE_NOT_FINITE),
        ((ecc >= 0) & (p > 0), Status.NO_CONIC),
        time_check,
        usable_mu(mu),
    )
    status = layout.settle(status, on_error)
    planar = kernels.planar_state(p / (1 + ecc), ecc, named["nu" + time_name[1]], mu)
    r, v = (blank_failed(vector, status, vector=True) for vector in planar)
    return KeplerOrbit(State(r, v, mu, epoch, units, about, "equator", layout))
