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
from ..orbit import Model, State
from ..planets import RADIUS, SOL
from .path_options import read_normal, read_path
from .shooting import correct_velocities, real_jacobian
from .solution import Interval, Solution

_NEARBY_UNITS = {u.km, u.m}
_DOUBLE = np.dtype(np.float64)


class PositionsSolution(Solution):
    """The result of `solve_positions`. Its arrays are read-only, and NaN where `ok` is false.

    Examples
    --------
    >>> import astropy.units as u
    >>> solution = solve_positions([1, 0, 0] * u.au, [0, 1, 0] * u.au, 0 * u.day, [91, 200] * u.day)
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
        """Velocity at t1, shape (..., 3): per day for au, per second for km and m."""
        return self._state.layout.dress(self._state.v, self._state.units.speed, vector=True)

    @property
    def v2(self) -> u.Quantity:
        """Velocity at t2, like `v1`."""
        return self._state.layout.dress(self._v2, self._state.units.speed, vector=True)

    @property
    def jacobian(self) -> np.ndarray | None:
        """The partials of (v1, v2) by (r1, r2, t2 - t1), or None without ``derivatives=True``.

        It is a plain array of shape (..., 6, 7), in the units and on the axes of the orbit.
        """
        return (
            None
            if self._jacobian is None
            else np.broadcast_to(self._jacobian, self._jacobian.shape)
        )


def _culprits(status: np.ndarray, r1: np.ndarray, r2: np.ndarray) -> str:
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
    """Serve the commonest call in a loop, at half the general cost and with its result.

    Anything unusual gives None, and the general path deals with it.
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
    """Find the Kepler orbit that passes r1 at t1 and r2 at t2, by Gauss's method.

    This is Lambert's problem, for every conic, every angle and any number of revolutions. The
    positions, the times, ``mu`` and the options from ``direction`` to ``branch`` broadcast.

    Parameters
    ----------
    r1, r2 : Quantity of shape (..., 3), SkyCoord, frame or representation
        A Quantity is measured from the centre on the axes of ``plane``. A coordinate is brought
        there from its own frame, which may be heliocentric, barycentric or geocentric.
    t1, t2 : Time or Quantity
        Dates in any scale, or relative times; t2 is the later. The interval is taken in TDB.
        A coordinate's ``obstime`` serves in their place.
    direction : "short", "long", "prograde" or "retrograde"
        The way round: through less or more than 180 degrees, or anticlockwise or clockwise
        about ``normal``.
    normal : array or Quantity of shape (..., 3), optional
        The pole for "prograde" and "retrograde"; +z by default. Opposite positions need it.
        Within 1e-8 rad of that it fixes the plane, and the motion is anticlockwise about it,
        unless "retrograde".
    revolutions : int
        Whole revolutions before the arrival.
    branch : "short_period" or "long_period"
        Which of the two orbits, needed when ``revolutions > 0``.
    center : str or a poliastro body, optional
        ``"sun"``, a planet, ``"moon"`` or ``"pluto"``. The Sun by default,
        or the Earth for geocentric coordinates.
    plane : "equator" or "ecliptic", optional
        The axes of plain vectors and of the result: ICRS or JPL's J2000 ecliptic. The default is
        the equator, or the ecliptic if r1 is in an ecliptic frame.
    mu : Quantity, optional
        Gravitational parameter, in place of the centre's.
    on_error : "raise" or "nan"
        With ``"nan"``, a row that has no solution gets NaN and a `Status`, and the rest are kept.
    planets : bool
        Correct Gauss's orbit until the trajectory with :doc:`planetary perturbations </planets>`
        meets both positions. ``orbit`` then osculates at t1 and ``v2`` is the real arrival, while
        ``eta`` stays that of Gauss's orbit. Neither position may lie inside a planet.
    light_time : bool, optional
        True says that the coordinates are where the body was seen from the Earth, as those of
        ``get_body`` are, and dates them earlier by the light time. False says that they are
        geometric, which is also the default; but that warns where they could be either.
    derivatives : bool
        Also find the solution's ``jacobian``. A row where it is singular fails.

    Returns
    -------
    PositionsSolution
        With ``orbit``, ``v1``, ``v2``, ``eta``, ``status`` and ``ok``, in r1's unit of length.

    Examples
    --------
    >>> import astropy.units as u
    >>> r1, r2 = [5000, 10000, 2100] * u.km, [-14600, 2500, 7000] * u.km
    >>> solution = solve_positions(r1, r2, 0 * u.s, 1 * u.hour, center="earth")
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
        model = Model.of(about, mu, units, plane, start.dated)
        times = layout.spread(start.days), dt.evaluate()
        correct_velocities(model, (r1, r2, v1, v2), times, status)
        partials = [real_jacobian(model, r1, v1, times) for _ in partials]
        failures = int(status.any())
    layout.add_mask(start.mask)
    layout.add_mask(end.mask)
    if failures or layout.mask is not None or on_error != "raise":
        culprits = _culprits(status, r1, r2) if failures and on_error == "raise" else ""
        status = layout.settle(status, on_error, culprits)
        if status.any():
            for result in (v1, v2, eta, *partials):
                result[status != 0] = np.nan
            r1 = blank_failed(r1, status, vector=True)
    return PositionsSolution(
        State(r1, v1, mu, start, units, about, plane, layout), v2, eta, status, dt, *partials
    )
