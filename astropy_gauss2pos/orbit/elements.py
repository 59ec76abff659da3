"""The attributes of an orbit: its state, its elements and its motion, with units."""

import astropy.units as u
import numpy as np

from ..adapters import Instants, Layout, Plane, TimeLike, blank_failed
from ..checks import Gauss2PosError, OnError, Status, first_fault, require_broadcast
from ..core import anomalies
from .state import State


class Elements:
    """What `KeplerOrbit` can be asked. Every value is read-only and has the orbit's shape."""

    def __init__(self, state: State) -> None:
        if not isinstance(state, State):
            raise Gauss2PosError("build a KeplerOrbit with from_vectors or another from_* method")
        self._state = state

    def _length(self, values: np.ndarray) -> u.Quantity:
        return self._state.dress(values, self._state.units.length)

    def _speed(self, values: np.ndarray) -> u.Quantity:
        return self._state.dress(values, self._state.units.speed)

    def _angle(self, values: np.ndarray) -> u.Quantity:
        return self._state.dress(values * (180 / np.pi), u.deg)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the array of orbits."""
        return self._state.shape

    @property
    def r(self) -> u.Quantity:
        """Position from the centre at the epoch, shape (..., 3), in the input's unit of length."""
        return self._state.dress(self._state.r, self._state.units.length, vector=True)

    @property
    def v(self) -> u.Quantity:
        """Velocity at the epoch, shape (..., 3): per day for au, per second for km and m."""
        return self._state.dress(self._state.v, self._state.units.speed, vector=True)

    @property
    def epoch(self) -> TimeLike:
        """When `r` and `v` hold: a Time in the scale given, or a Quantity for relative times."""
        value = self._state.epoch.value
        if value.shape or self._state.shape:
            return np.broadcast_to(value, self._state.shape, subok=True)
        return value.copy()

    @property
    def mu(self) -> u.Quantity:
        """Gravitational parameter GM; a scalar unless it was given as an array."""
        state = self._state
        if state.mu.ndim == 0:
            return u.Quantity(state.mu, state.units.mu)
        return state.dress(state.mu, state.units.mu)

    @property
    def center(self) -> str:
        """Name of the central body in lower case, such as ``"sun"`` or ``"earth"``."""
        return self._state.center.name

    @property
    def plane(self) -> Plane:
        """Axes of the vectors and angles: ``"equator"`` (ICRS) or ``"ecliptic"`` (JPL's J2000)."""
        return self._state.plane

    @property
    def a(self) -> u.Quantity:
        """Semi-major axis: negative for a hyperbola, infinite for a parabola."""
        return self._length(self._state.conic.a)

    @property
    def b(self) -> u.Quantity:
        """Semi-minor axis: a hyperbola's impact parameter, infinite for a parabola."""
        return self._length(self._state.conic.b)

    @property
    def c(self) -> u.Quantity:
        """Distance from the conic's middle to its focus, ``abs(a) * ecc``."""
        return self._length(np.abs(self._state.conic.a) * self._state.conic.ecc)

    @property
    def p(self) -> u.Quantity:
        """Semi-latus rectum, the distance at a true anomaly of 90 degrees."""
        return self._length(self._state.conic.p)

    @property
    def r_p(self) -> u.Quantity:
        """Distance at periapsis."""
        return self._length(self._state.conic.r_p)

    @property
    def r_a(self) -> u.Quantity:
        """Distance at apoapsis; infinite for an open orbit."""
        return self._length(self._state.conic.r_a)

    @property
    def ecc(self) -> u.Quantity:
        """Eccentricity, dimensionless."""
        return self._state.dress(self._state.conic.ecc, u.one)

    @property
    def inc(self) -> u.Quantity:
        """Inclination to the orbit's `plane`, from 0 to 180 degrees."""
        return self._angle(self._state.conic.inc)

    @property
    def raan(self) -> u.Quantity:
        """Longitude of the ascending node, in [0, 360) degrees; 0 for an orbit in the `plane`."""
        return self._angle(self._state.conic.raan)

    @property
    def argp(self) -> u.Quantity:
        """Argument of periapsis, from the node, in [0, 360) degrees; 0 for a circle."""
        return self._angle(self._state.conic.argp)

    @property
    def nu(self) -> u.Quantity:
        """True anomaly, in (-180, 180] degrees; on a circle it counts from the node."""
        return self._angle(self._state.conic.nu)

    @property
    def eccentric_anomaly(self) -> u.Quantity:
        """E in (-180, 180] degrees. For an open orbit, H or tan(nu/2) taken as radians."""
        return self._angle(self._state.conic.eccentric_anomaly)

    @property
    def mean_anomaly(self) -> u.Quantity:
        """`n` times the time since `periapsis_time`; in (-180, 180] degrees on an ellipse."""
        return self._angle(self._state.conic.mean_anomaly)

    @property
    def n(self) -> u.Quantity:
        """Mean motion, in degrees per day or second; ``sqrt(mu / (2 r_p^3))`` for a parabola."""
        return self._state.dress(np.degrees(self._state.conic.n), u.deg / self._state.units.time)

    @property
    def period(self) -> u.Quantity:
        """Time of one revolution, in days or seconds; infinite for an open orbit."""
        return self._state.dress(self._state.conic.period, self._state.units.time)

    @property
    def periapsis_time(self) -> TimeLike:
        """The passage nearest to the epoch: a Time in TDB, or a Quantity for relative times.

        It is masked where the orbit is NaN. For a Distribution its last axis holds the samples.
        """
        state = self._state
        layout, epoch = state.layout, state.epoch
        since = np.broadcast_to(state.conic.time_since_periapsis, state.full_shape)
        if layout.samples:
            epoch = Instants(tuple(map(layout.spread, epoch.parts)), epoch.unit, epoch.dated)
        passage = epoch.shifted(-since, state.units.time, layout.mask).uniform()
        if layout.samples and not epoch.dated:
            return layout.dress(passage.value, passage.unit)
        return passage

    @property
    def areal_velocity(self) -> u.Quantity:
        """Area that the radius sweeps in unit time: half the specific angular momentum."""
        units = self._state.units
        return self._state.dress(self._state.conic.momentum / 2, units.length * units.speed)

    @property
    def acceleration(self) -> u.Quantity:
        """Gravitational acceleration at the epoch, shape (..., 3), towards the centre."""
        state = self._state
        acceleration = -(state.mu / state.conic.distance**3)[..., None] * state.r
        return state.dress(acceleration, state.units.speed / state.units.time, vector=True)

    @property
    def distance(self) -> u.Quantity:
        """Distance from the centre at the epoch."""
        return self._length(self._state.conic.distance)

    @property
    def speed(self) -> u.Quantity:
        """Speed at the epoch, in the unit of `v`."""
        return self._speed(self._state.conic.speed)

    @property
    def radial_speed(self) -> u.Quantity:
        """Part of the velocity along the radius; positive outward."""
        return self._speed(self._state.conic.radial_speed)

    @property
    def transverse_speed(self) -> u.Quantity:
        """Part of the velocity across the radius."""
        return self._speed(self._state.conic.transverse_speed)

    @property
    def max_speed(self) -> u.Quantity:
        """Speed at periapsis."""
        return self._speed(self._state.conic.max_speed)

    @property
    def min_speed(self) -> u.Quantity:
        """Speed at apoapsis, or at infinity on an open orbit."""
        return self._speed(self._state.conic.min_speed)

    @property
    def xy(self) -> u.Quantity:
        """Position in the orbit's own plane, shape (..., 2), with x towards the periapsis."""
        return self._state.dress(self._state.conic.xy, self._state.units.length, vector=True)

    @property
    def v_xy(self) -> u.Quantity:
        """Velocity on the axes of `xy`, shape (..., 2)."""
        return self._state.dress(self._state.conic.v_xy, self._state.units.speed, vector=True)

    @property
    def tangent_angle(self) -> u.Quantity:
        """Direction of the motion from the x axis of `xy`, in (-180, 180] degrees."""
        v_xy = self._state.conic.v_xy
        return self._angle(np.arctan2(v_xy[..., 1], v_xy[..., 0]))

    @property
    def swept_area(self) -> u.Quantity:
        """Area that the radius has swept since `periapsis_time`; negative before it."""
        conic = self._state.conic
        area = conic.momentum / 2 * conic.time_since_periapsis
        return self._state.dress(area, self._state.units.length**2)

    def distance_at(self, nu: u.Quantity, *, on_error: OnError = "raise") -> u.Quantity:
        """Return the distance p / (1 + e cos nu) at true anomalies that the orbit reaches.

        Examples
        --------
        >>> import astropy.units as u
        >>> from astropy_gauss2pos import KeplerOrbit
        >>> orbit = KeplerOrbit.from_vectors([1, 0, 0] * u.au, [0, 35, 0] * u.km / u.s, 0 * u.day)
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
        return layout.dress(p / ratio, state.units.length)


def state_of(orbit: Elements) -> State:
    """Return the plain arrays behind an orbit, for the layers above to compute with."""
    return orbit._state
