"""The orbit through two positions at two times."""

import functools
from collections.abc import Sequence

import astropy.units as u
import numpy as np

from ..adapters import (
    CenterLike,
    Instants,
    Layout,
    Numbers,
    Plane,
    Position,
    TimeLike,
    Units,
    blank_failed,
    factor,
    is_coordinate,
    locate,
    quantity,
    read_center,
    read_mu,
    read_plane,
    units_for,
)
from ..checks import (
    Branches,
    Directions,
    Gauss2PosError,
    OnError,
    Status,
    require_broadcast,
    warn,
)
from ..core import kernels
from ..dynamics import RADIUS, SOL
from ..orbit import Scaling, State, perturbed_about
from .path_options import read_normal, read_path
from .shooting import correct_velocities, perturbed_jacobian
from .solution import Interval, SolverResult

_NEARBY_UNITS = {u.km, u.m}
_DOUBLE = np.dtype(np.float64)


class PositionsSolution(SolverResult):
    """The orbit through two positions, as `solve_positions` returns it.

    The attributes are read-only, and have the shape to which the arguments broadcast. Vectors
    have one more axis for x, y and z. Where `ok` is False the results are NaN, and `status` gives
    the cause.

    Examples
    --------
    >>> import astropy.units as u
    >>> import astropy_gauss2pos as g2p
    >>> r1, r2 = [1, 0, 0] * u.au, [0, 1, 0] * u.au
    >>> solution = g2p.solve_positions(r1, r2, 0 * u.day, [91, 200] * u.day)
    >>> print(solution.ok, solution.v2.shape, solution.eta.round(2))
    [ True  True] (2, 3) [1.57 2.6 ]
    """

    _jacobian: np.ndarray | None = None  # the first release pickled none
    _PRINTED: tuple[str, ...] = ("v1", "v2", "eta")

    def __init__(
        self,
        state: State,
        v2: np.ndarray,
        eta: np.ndarray,
        status: np.ndarray,
        dt: Interval,
        jacobian: np.ndarray | None = None,
    ) -> None:
        super().__init__(state, eta, status, dt)
        self._v2, self._jacobian = v2, jacobian
        state.v.setflags(write=False)  # the orbit shares it
        v2.setflags(write=False)

    @property
    def v1(self) -> u.Quantity:
        """The velocity at the first position, with shape (..., 3).

        It is relative to the centre and on the axes that ``orbit.plane`` names. It is in au/d, km/s
        or m/s, following the unit of ``r1``.
        """
        return self._state.layout.to_quantity(self._state.v, self._state.units.speed, vector=True)

    @property
    def v2(self) -> u.Quantity:
        """The velocity at the second position, with the shape, axes and unit of `v1`."""
        return self._state.layout.to_quantity(self._v2, self._state.units.speed, vector=True)

    @property
    def jacobian(self) -> np.ndarray | None:
        """The partials of the velocities, or None unless ``derivatives=True`` was passed.

        This is a plain array of shape (..., 6, 7). Its rows are the components of v1 and v2. Its
        columns are the components of r1 and r2, followed by the time of flight t2 - t1. The axes
        and the units are those of `v1`, such as au and days or km and seconds.
        """
        return (
            None
            if self._jacobian is None
            else np.broadcast_to(self._jacobian, self._jacobian.shape)
        )


def _faulty_arguments(status: np.ndarray, r1: np.ndarray, r2: np.ndarray) -> str:
    """Name the position arguments that are at fault, where the status cannot tell which."""
    faulty = [
        name
        for name, r in (("r1", r1), ("r2", r2))
        if np.any(
            (status == Status.POSITION_NOT_FINITE) & ~np.isfinite(r).all(axis=-1)
            | (status == Status.AT_CENTER) & ~r.any(axis=-1)
        )
    ]
    if np.any(status == Status.TIME_NOT_FINITE):
        faulty.append("t1 or t2")
    return " and ".join(faulty)


def _warn_inside_sun(r1: u.Quantity) -> None:
    if 0 < np.abs(r1.value.flat[:3]).sum() * factor(r1.unit, u.au) < RADIUS[SOL]:
        warn("r1 lies inside the Sun, which is the default centre; for a satellite pass center=")


@functools.lru_cache(64)
def _common_units(*given: u.UnitBase) -> tuple[Units, float] | None:
    """Return the units and the scale of time, if r1, r2, t1 and t2 need no other conversion."""
    length, other_length, time, other_time = given
    if not (length == other_length and time == other_time):
        return None
    if not (length.is_equivalent(u.m) and time.is_equivalent(u.s)):
        return None
    return units_for(length), factor(time, units_for(length).time)


def _solve_one_pair(
    r1: Position,
    r2: Position,
    t1: TimeLike,
    t2: TimeLike,
    direction: Directions,
    center: CenterLike | None,
    plane: Plane | None,
    mu: u.Quantity | None,
) -> PositionsSolution | None:
    """Solve one plain pair of positions, which is the commonest call in a loop.

    The result is that of the general path, at half the cost. Return None for anything unusual,
    which the general path then handles.
    """
    if not (type(r1) is type(r2) is type(t1) is type(t2) is u.Quantity and type(direction) is str):
        return None
    if not (r1.shape == r2.shape == (3,) and t1.shape == t2.shape == ()):
        return None
    common = _common_units(r1.unit, r2.unit, t1.unit, t2.unit)
    if common is None or not r1.dtype == r2.dtype == t1.dtype == t2.dtype == _DOUBLE:
        return None
    if mu is not None and (type(mu) is not u.Quantity or mu.shape):
        return None
    (units, scale), about, layout = common, read_center(center), Layout()
    r1, start, mu = np.array(r1), np.array(t1), read_mu(mu, about, units, layout)
    dt = (float(np.asarray(t2)) - float(start)) * scale
    if (outcome := kernels.solve_one_pair(r1, np.array(r2), dt, mu, direction)) is None:
        return None
    (v1, v2, eta, status), epoch = outcome, Instants((start,), t1.unit, False)
    state = State(r1, v1, mu, epoch, units, about, read_plane(plane), layout)
    return PositionsSolution(state, v2, eta, status, dt)


def solve_positions(
    r1: Position,
    r2: Position,
    t1: TimeLike | None = None,
    t2: TimeLike | None = None,
    *,
    direction: Directions = "short",
    normal: Numbers | None = None,
    revolutions: int | Sequence[int] | np.ndarray = 0,
    branch: Branches | None = None,
    center: CenterLike | None = None,
    plane: Plane | None = None,
    mu: u.Quantity | None = None,
    on_error: OnError = "raise",
    planets: bool = False,
    light_time: bool | None = None,
    derivatives: bool = False,
) -> PositionsSolution:
    """Find the Kepler orbit that passes through two positions at two given times.

    This is Lambert's problem, and it is solved by Gauss's method. The orbit may be an ellipse, a
    parabola or a hyperbola, and may cover any angle and any number of revolutions. The positions,
    the times, ``mu``, ``direction``, ``normal``, ``revolutions`` and ``branch`` broadcast against
    each other. See :doc:`/positions` for a guide.

    Parameters
    ----------
    r1, r2 : Quantity of shape (..., 3), SkyCoord, frame or representation
        The first and the second position. A Quantity is a vector from the centre, on the axes of
        ``plane``. A coordinate may be in a heliocentric, barycentric or geocentric frame, and is
        converted as :ref:`coordinate-frames` describes.
    t1, t2 : Time or Quantity, optional
        The times of the positions, as dates in any scale or as relative times. ``t2`` must be
        later than ``t1``, and the interval between dates is measured in TDB. The time of a
        coordinate that has an ``obstime`` may be omitted.
    direction : {"short", "long", "prograde", "retrograde"} or array_like, optional
        Which way round the centre the body moves. It covers less than 180 degrees with ``"short"``
        (the default), and more with ``"long"``. It moves anticlockwise about ``normal`` with
        ``"prograde"``, and clockwise with ``"retrograde"``.
    normal : array_like or Quantity, shape (..., 3), optional
        The pole that defines prograde and retrograde motion, on the axes of ``plane``. The default
        is +z. Positions that are exactly opposite each other require ``normal``, which then also
        fixes the plane of the orbit. See :ref:`directions`.
    revolutions : int or array_like, optional
        The number of whole revolutions before the arrival. The default is 0.
    branch : {"short_period", "long_period"} or array_like, optional
        Which of the two possible orbits to return. It is required if ``revolutions > 0``.
    center : str or poliastro Body, optional
        The central body, which is ``"sun"``, the name of a planet, ``"moon"``, ``"pluto"`` or a
        body of poliastro. The default is the Earth for geocentric coordinates, and the Sun
        otherwise.
    plane : {"equator", "ecliptic"}, optional
        The axes of plain vectors and of the result, which are those of the ICRS or of JPL's J2000
        ecliptic. The default is the ecliptic if ``r1`` is in an ecliptic frame, and the equator
        otherwise.
    mu : Quantity, optional
        The gravitational parameter GM. The default is that of ``center``.
    on_error : {"raise", "nan"}, optional
        By default a row that has no solution raises an error. With ``"nan"`` that row becomes NaN,
        its ``status`` gives the cause, and the other rows are kept.
    planets : bool, optional
        Whether to correct the velocities until the trajectory with
        :doc:`planetary perturbations </planets>` passes through both positions. ``orbit`` is then
        the osculating orbit at ``t1``, and ``v2`` is the velocity of the perturbed trajectory.
        ``eta`` is still that of the two-body orbit. Neither position may lie inside a planet. The
        default is False.
    light_time : bool, optional
        Pass True if the coordinates are positions as seen from the Earth, like those of
        `~astropy.coordinates.get_body`. The light time is then subtracted from their times. Pass
        False if they are geometric positions. By default they are treated as geometric, with a
        warning if they could be either.
    derivatives : bool, optional
        Whether to compute the partials of the velocities, `~PositionsSolution.jacobian`. A row
        fails if its partials are infinite. The default is False.

    Returns
    -------
    PositionsSolution
        The ``orbit`` at ``t1``, the velocities ``v1`` and ``v2`` at both positions, Gauss's ratio
        ``eta``, and each row's ``status`` and ``ok``. Lengths are in the unit of ``r1``.

    Raises
    ------
    Gauss2PosError
        If an argument is invalid, or if a row has no solution and ``on_error="raise"``.

    Warns
    -----
    Gauss2PosWarning
        If a coordinate is ambiguous, or if ``r1`` is in km or m and lies inside the Sun, which
        suggests that ``center`` was forgotten.

    See Also
    --------
    solve_transfer : Solve the same problem between two planets or orbits.
    solve_radii : Start from two distances and the angle between them.
    astropy_gauss2pos.arrays.solve_positions : Solve the same problem without units.

    Examples
    --------
    Find the orbit of an Earth satellite from two positions that are an hour apart.

    >>> import astropy.units as u
    >>> import astropy_gauss2pos as g2p
    >>> r1, r2 = [5000, 10000, 2100] * u.km, [-14600, 2500, 7000] * u.km
    >>> solution = g2p.solve_positions(r1, r2, 0 * u.s, 1 * u.h, center="earth")
    >>> print(solution.v1.round(4), solution.orbit.ecc.round(4))
    [-5.9925  1.9254  3.2456] km / s 0.4335
    """
    if center is None and mu is None and type(r1) is u.Quantity and r1.unit in _NEARBY_UNITS:
        _warn_inside_sun(r1)
    usual = type(revolutions) is int and revolutions == 0 and normal is None and branch is None
    if usual and not (planets or light_time or derivatives) and on_error in ("raise", "nan"):
        solution = _solve_one_pair(r1, r2, t1, t2, direction, center, plane, mu)
        if solution is not None:
            return solution
    if is_coordinate(r1) or is_coordinate(r2) or light_time:
        ends, about, plane = locate(
            {"r1": r1, "r2": r2}, {"t1": t1, "t2": t2}, center, plane, light_time
        )
        (r1, _, t1), (r2, _, t2) = ends
    else:
        about = read_center(center)
    r1, r2 = quantity(r1, "r1", "length"), quantity(r2, "r2", "length")
    if t1 is None or t2 is None:
        raise Gauss2PosError("t1 and t2 are needed, unless r1 and r2 are SkyCoords with obstime")
    plane = read_plane(plane)
    layout, units = Layout(r1, r2, mu, normal), units_for(r1.unit)
    start, end = Instants.read(t1, "t1", keep=True), Instants.read(t2, "t2")
    r1 = layout.take(r1, units.length, "r1", vector=True)
    r2 = layout.take(r2, units.length, "r2", vector=True)
    mu = read_mu(mu, about, units, layout)
    normal = None if normal is None else read_normal(normal, layout)
    dt = start.until(end, units.time, "t1 and t2")
    path = read_path(direction, revolutions, branch, layout)
    if layout.samples:
        dt, path = layout.spread(dt), [layout.spread(option) for option in path]
    try:
        outcome = kernels.solve_positions(r1, r2, dt, mu, path, normal, True, derivatives)
    except ValueError:
        shapes = {"r1": r1.shape[:-1], "r2": r2.shape[:-1], "mu": mu.shape}
        shapes |= {"normal": () if normal is None else normal.shape[:-1]}
        shapes |= dict(
            zip(("direction", "revolutions", "branch"), map(np.shape, path), strict=True)
        )
        rows = {name: layout.rows(shape) for name, shape in shapes.items()}
        require_broadcast(**rows, t1=start.shape, t2=end.shape)
        raise
    (v1, v2, eta, *partials, r1), status, failures = outcome
    if planets:
        forces, scaling = perturbed_about(about, mu, units, start.dated), Scaling.of(units, plane)
        times = layout.spread(start.days), dt.evaluate()
        correct_velocities(forces, scaling, (r1, r2, v1, v2), times, status)
        partials = [perturbed_jacobian(forces, scaling, r1, v1, times) for _ in partials]
        failures = int(status.any())
    layout.add_mask(start.mask)
    layout.add_mask(end.mask)
    if failures or layout.mask is not None or on_error != "raise":
        arguments = _faulty_arguments(status, r1, r2) if failures and on_error == "raise" else ""
        status = layout.settle(status, on_error, arguments)
        if status.any():
            for result in (v1, v2, eta, *partials):
                result[status != 0] = np.nan
            r1 = blank_failed(r1, status, vector=True)
    return PositionsSolution(
        State(r1, v1, mu, start, units, about, plane, layout), v2, eta, status, dt, *partials
    )
