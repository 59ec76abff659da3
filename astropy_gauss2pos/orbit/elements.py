"""The attributes of an orbit: its state, its elements and its motion, with units."""

import astropy.units as u
import numpy as np

from ..adapters import Instants, Layout, Plane, TimeLike, blank_failed
from ..checks import Gauss2PosError, OnError, Status, first_fault, require_broadcast
from ..core import anomalies
from .state import State


class Elements:
    """The base class of `KeplerOrbit` that stores its state and gives its read-only attributes."""

    def __init__(self, state: State) -> None:
        if not isinstance(state, State):
            raise Gauss2PosError("build a KeplerOrbit with from_vectors or another from_* method")
        self._state = state

    def _length(self, values: np.ndarray) -> u.Quantity:
        return self._state.to_quantity(values, self._state.units.length)

    def _speed(self, values: np.ndarray) -> u.Quantity:
        return self._state.to_quantity(values, self._state.units.speed)

    def _angle(self, values: np.ndarray) -> u.Quantity:
        return self._state.to_quantity(values * (180 / np.pi), u.deg)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the array of orbits."""
        return self._state.shape

    @property
    def r(self) -> u.Quantity:
        """The position relative to the centre at the epoch, with shape (..., 3).

        It is on the axes of `plane`, and keeps the unit of length of the input.
        """
        return self._state.to_quantity(self._state.r, self._state.units.length, vector=True)

    @property
    def v(self) -> u.Quantity:
        """The velocity relative to the centre at the epoch, with shape (..., 3).

        It is on the axes of `plane`. Its unit is that of `r` per day if `r` is in au, and per
        second if `r` is in km or m.
        """
        return self._state.to_quantity(self._state.v, self._state.units.speed, vector=True)

    @property
    def epoch(self) -> TimeLike:
        """The time at which the body has the position `r` and the velocity `v`.

        It is a Time in the scale that was given, or a Quantity if the orbit has relative times.
        After a propagation by an interval, a date is in TDB.
        """
        value = self._state.epoch.value
        if value.shape or self._state.shape:
            return np.broadcast_to(value, self._state.shape, subok=True)
        return value.copy()

    @property
    def mu(self) -> u.Quantity:
        """The gravitational parameter GM, in the units of `r` and `v`.

        It is a scalar unless it was given as an array.
        """
        state = self._state
        if state.mu.ndim == 0:
            return u.Quantity(state.mu, state.units.mu)
        return state.to_quantity(state.mu, state.units.mu)

    @property
    def center(self) -> str:
        """The name of the central body in lower case, such as ``"sun"`` or ``"earth"``."""
        return self._state.center.name

    @property
    def plane(self) -> Plane:
        """The reference plane of the vectors and the angles.

        It is ``"equator"`` for the axes of the ICRS, or ``"ecliptic"`` for JPL's J2000 ecliptic.
        """
        return self._state.plane

    @property
    def a(self) -> u.Quantity:
        """The semi-major axis, in the unit of `r`.

        It is negative for a hyperbola and infinite for a parabola.
        """
        return self._length(self._state.conic.a)

    @property
    def b(self) -> u.Quantity:
        """The semi-minor axis, in the unit of `r`.

        For a hyperbola it is the impact parameter, and for a parabola it is infinite.
        """
        return self._length(self._state.conic.b)

    @property
    def c(self) -> u.Quantity:
        """The distance from the centre of the conic to its focus, in the unit of `r`.

        It equals ``abs(a) * ecc``.
        """
        return self._length(np.abs(self._state.conic.a) * self._state.conic.ecc)

    @property
    def p(self) -> u.Quantity:
        """The semi-latus rectum, in the unit of `r`.

        It is the distance at a true anomaly of 90 degrees.
        """
        return self._length(self._state.conic.p)

    @property
    def r_p(self) -> u.Quantity:
        """The distance at periapsis, in the unit of `r`."""
        return self._length(self._state.conic.r_p)

    @property
    def r_a(self) -> u.Quantity:
        """The distance at apoapsis, in the unit of `r`.

        It is infinite for a parabola or a hyperbola.
        """
        return self._length(self._state.conic.r_a)

    @property
    def ecc(self) -> u.Quantity:
        """The eccentricity, as a dimensionless Quantity."""
        return self._state.to_quantity(self._state.conic.ecc, u.one)

    @property
    def inc(self) -> u.Quantity:
        """The inclination to the reference `plane`, from 0 to 180 degrees."""
        return self._angle(self._state.conic.inc)

    @property
    def raan(self) -> u.Quantity:
        """The longitude of the ascending node, in [0, 360) degrees.

        It is 0 for an orbit that lies in the reference `plane`.
        """
        return self._angle(self._state.conic.raan)

    @property
    def argp(self) -> u.Quantity:
        """The argument of periapsis, in [0, 360) degrees.

        It is measured from the ascending node, and is 0 for a circle.
        """
        return self._angle(self._state.conic.argp)

    @property
    def nu(self) -> u.Quantity:
        """The true anomaly at the epoch, in (-180, 180] degrees.

        On a circle it is measured from the ascending node.
        """
        return self._angle(self._state.conic.nu)

    @property
    def eccentric_anomaly(self) -> u.Quantity:
        """The eccentric anomaly at the epoch, in degrees.

        On an ellipse it is E, in (-180, 180] degrees. On a hyperbola it is the hyperbolic anomaly
        H, and on a parabola it is tan(nu/2). To get those two as pure numbers, convert the result
        to radians.
        """
        return self._angle(self._state.conic.eccentric_anomaly)

    @property
    def mean_anomaly(self) -> u.Quantity:
        """The mean anomaly at the epoch, in degrees.

        It is `n` times the time since `periapsis_time`. On an ellipse it lies in (-180, 180]
        degrees.
        """
        return self._angle(self._state.conic.mean_anomaly)

    @property
    def n(self) -> u.Quantity:
        """The mean motion, in degrees per day or per second, following the unit of `v`.

        For a parabola it is defined as ``sqrt(mu / (2 * r_p**3))``.
        """
        return self._state.to_quantity(
            np.degrees(self._state.conic.n), u.deg / self._state.units.time
        )

    @property
    def period(self) -> u.Quantity:
        """The orbital period, in days or in seconds, following the unit of `v`.

        It is infinite for a parabola or a hyperbola.
        """
        return self._state.to_quantity(self._state.conic.period, self._state.units.time)

    @property
    def periapsis_time(self) -> TimeLike:
        """The time of the periapsis passage that is nearest to the epoch.

        It is a Time in TDB, or a Quantity if the orbit has relative times. A Time is masked where
        the orbit is NaN. If the orbit is a Distribution, the last axis of the Time runs over the
        samples.
        """
        state = self._state
        layout, epoch = state.layout, state.epoch
        since = np.broadcast_to(state.conic.time_since_periapsis, state.full_shape)
        if layout.samples:
            epoch = Instants(tuple(map(layout.spread, epoch.parts)), epoch.unit, epoch.dated)
        passage = epoch.shifted(-since, state.units.time, layout.mask).uniform()
        if layout.samples and not epoch.dated:
            return layout.to_quantity(passage.value, passage.unit)
        return passage

    @property
    def areal_velocity(self) -> u.Quantity:
        """The area that the radius vector sweeps in unit time, in the units of `r` and `v`.

        It is half the specific angular momentum.
        """
        units = self._state.units
        return self._state.to_quantity(self._state.conic.momentum / 2, units.length * units.speed)

    @property
    def acceleration(self) -> u.Quantity:
        """The acceleration towards the centre at the epoch, with shape (..., 3).

        It is that of two-body motion, in the unit of `v` per day or per second.
        """
        state = self._state
        acceleration = -(state.mu / state.conic.distance**3)[..., None] * state.r
        return state.to_quantity(acceleration, state.units.speed / state.units.time, vector=True)

    @property
    def distance(self) -> u.Quantity:
        """The distance from the centre at the epoch, in the unit of `r`."""
        return self._length(self._state.conic.distance)

    @property
    def speed(self) -> u.Quantity:
        """The speed at the epoch, in the unit of `v`."""
        return self._speed(self._state.conic.speed)

    @property
    def radial_speed(self) -> u.Quantity:
        """The component of the velocity away from the centre, in the unit of `v`."""
        return self._speed(self._state.conic.radial_speed)

    @property
    def transverse_speed(self) -> u.Quantity:
        """The component of the velocity perpendicular to the radius vector, in the unit of `v`."""
        return self._speed(self._state.conic.transverse_speed)

    @property
    def max_speed(self) -> u.Quantity:
        """The speed at periapsis, in the unit of `v`."""
        return self._speed(self._state.conic.max_speed)

    @property
    def min_speed(self) -> u.Quantity:
        """The speed at apoapsis, in the unit of `v`.

        For a parabola or a hyperbola it is the speed at infinity.
        """
        return self._speed(self._state.conic.min_speed)

    @property
    def xy(self) -> u.Quantity:
        """The position in the plane of the orbit, with shape (..., 2) and in the unit of `r`.

        The x axis points towards the periapsis.
        """
        return self._state.to_quantity(self._state.conic.xy, self._state.units.length, vector=True)

    @property
    def v_xy(self) -> u.Quantity:
        """The velocity on the axes of `xy`, with shape (..., 2) and in the unit of `v`."""
        return self._state.to_quantity(self._state.conic.v_xy, self._state.units.speed, vector=True)

    @property
    def tangent_angle(self) -> u.Quantity:
        """The angle from the x axis of `xy` to the velocity, in (-180, 180] degrees."""
        v_xy = self._state.conic.v_xy
        return self._angle(np.arctan2(v_xy[..., 1], v_xy[..., 0]))

    @property
    def swept_area(self) -> u.Quantity:
        """The area swept by the radius vector since `periapsis_time`, in the unit of `r` squared.

        It is negative before the periapsis passage.
        """
        conic = self._state.conic
        area = conic.momentum / 2 * conic.time_since_periapsis
        return self._state.to_quantity(area, self._state.units.length**2)

    def distance_at(self, nu: u.Quantity, *, on_error: OnError = "raise") -> u.Quantity:
        """Return the distance from the centre at a true anomaly.

        Parameters
        ----------
        nu : Quantity
            The true anomaly, in any unit of angle. It broadcasts against the orbits.
        on_error : {"raise", "nan"}, optional
            By default an anomaly that the orbit never reaches raises an error. With ``"nan"``
            that row becomes NaN.

        Returns
        -------
        Quantity
            The distance ``p / (1 + ecc * cos(nu))``, in the unit of `r`.

        Examples
        --------
        >>> import astropy.units as u
        >>> import astropy_gauss2pos as g2p
        >>> r, v = [1, 0, 0] * u.au, [0, 35, 0] * u.km / u.s
        >>> orbit = g2p.KeplerOrbit.from_vectors(r, v, 0 * u.day)
        >>> print(orbit.distance_at([0, 90, 180] * u.deg).round(3))
        [1.    1.381 2.23 ] AU
        """
        state = self._state
        layout = Layout(nu, mask=state.layout.mask, samples=state.layout.samples)
        nu = layout.read(nu, "nu", "angle", u.rad)
        require_broadcast(orbit=state.shape, nu=layout.rows(nu.shape))
        p, ecc = (np.broadcast_to(x, state.full_shape) for x in (state.conic.p, state.conic.ecc))
        if layout.samples > state.layout.samples:
            p, ecc = p[..., None], ecc[..., None]
        status = first_fault(
            (np.isfinite(nu), Status.ANGLE_NOT_FINITE),
            (anomalies.reachable(nu, ecc), Status.BEYOND_ASYMPTOTE),
        )
        ratio = blank_failed(anomalies.p_over_r(nu, ecc), layout.settle(status, on_error))
        return layout.to_quantity(p / ratio, state.units.length)


def state_of(orbit: Elements) -> State:
    """Return the plain arrays behind an orbit, for the layers above to compute with."""
    return orbit._state
