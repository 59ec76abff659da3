"""Orbital elements from a state, and a state from elements, on plain arrays in radians."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from . import anomalies
from .anomalies import by_conic
from .elementary import EPS

# Below this an eccentricity, a tilt or r/a is the rounding error of the state.
NOISE = 16 * EPS


def dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a[..., 0] * b[..., 0] + a[..., 1] * b[..., 1] + a[..., 2] * b[..., 2]


def norm(a: np.ndarray) -> np.ndarray:
    return np.sqrt(dot(a, a))


def _turn(x: np.ndarray, y: np.ndarray, angle: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return x * np.cos(angle) - y * np.sin(angle), x * np.sin(angle) + y * np.cos(angle)


def _positive_angle(angle: np.ndarray) -> np.ndarray:
    """Wrap to [0, 2 pi), with a zero that rounding made negative put back at 0."""
    angle = np.mod(angle, 2 * np.pi)
    return np.where(angle > 2 * np.pi - 4 * NOISE, 0.0, angle)


def _signed_angle(y: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Return the angle in (-pi, pi], with a pi that rounding made negative put back."""
    angle = np.arctan2(y, x)
    return np.where(angle < -np.pi + NOISE, np.pi, angle)


def _lazy(function: Callable[["Conic"], np.ndarray]) -> "cached_property[np.ndarray]":
    # Every branch is computed for every row, and the rows that failed hold NaN.
    return cached_property(np.errstate(all="ignore")(function))


class Conic:
    """The elements of the states r, v about mu, each computed on first use."""

    def __init__(self, r: np.ndarray, v: np.ndarray, mu: np.ndarray) -> None:
        self.r, self.v, self.mu = r, v, mu

    @_lazy
    def distance(self) -> np.ndarray:
        return norm(self.r)

    @_lazy
    def speed(self) -> np.ndarray:
        return norm(self.v)

    @_lazy
    def radial_speed(self) -> np.ndarray:
        return dot(self.r, self.v) / self.distance

    @_lazy
    def momentum(self) -> np.ndarray:
        return norm(np.cross(self.r, self.v))

    @_lazy
    def _raw_beta(self) -> np.ndarray:
        return 2 - self.distance * dot(self.v, self.v) / self.mu

    @_lazy
    def beta(self) -> np.ndarray:
        """r / a, whose sign tells the conic; zero where it or 1 - e is only rounding error."""
        # A rounding error made near the periapsis shows r / r_p times as large here.
        noise = np.minimum(NOISE * np.maximum(1, 2 * self.distance / self.p), 1e-10)
        return np.where(np.abs(self._raw_beta) < noise, 0.0, self._raw_beta)

    @_lazy
    def sigma(self) -> np.ndarray:
        """The radial speed in units of the circular speed."""
        return self.radial_speed * np.sqrt(self.distance / self.mu)

    @_lazy
    def a(self) -> np.ndarray:
        return self.distance / self.beta

    @_lazy
    def p(self) -> np.ndarray:
        return self.momentum**2 / self.mu

    @_lazy
    def b(self) -> np.ndarray:
        return np.where(self.beta == 0, np.inf, np.sqrt(np.abs(self.a) * self.p))

    @_lazy
    def e_cos_nu(self) -> np.ndarray:
        return self.p / self.distance - 1

    @_lazy
    def e_sin_nu(self) -> np.ndarray:
        return self.momentum * self.radial_speed / self.mu

    @_lazy
    def ecc(self) -> np.ndarray:
        ecc = np.hypot(self.e_cos_nu, self.e_sin_nu)
        # Near 1 use 1 - e^2 = p / a, so that e and a agree on the kind of conic.
        return np.where(np.abs(ecc - 1) < 0.1, 1 - self.p / self.a / (1 + ecc), ecc)

    @_lazy
    def r_p(self) -> np.ndarray:
        return self.p / (1 + self.ecc)

    @_lazy
    def r_a(self) -> np.ndarray:
        return by_conic(self.beta, self.a * (1 + self.ecc), np.inf, np.inf)

    @_lazy
    def n(self) -> np.ndarray:
        return mean_motion(self.a, self.r_p, self.mu)

    @_lazy
    def period(self) -> np.ndarray:
        return by_conic(self.beta, 2 * np.pi / self.n, np.inf, np.inf)

    @_lazy
    def transverse_speed(self) -> np.ndarray:
        return self.momentum / self.distance

    @_lazy
    def max_speed(self) -> np.ndarray:
        return self.mu * (1 + self.ecc) / self.momentum

    @_lazy
    def min_speed(self) -> np.ndarray:
        return by_conic(self.beta, self.momentum / self.r_a, 0.0, np.sqrt(-self.mu / self.a))

    @_lazy
    def xy(self) -> np.ndarray:
        return np.stack(_turn(self.distance, np.zeros(()), self.nu), axis=-1)

    @_lazy
    def v_xy(self) -> np.ndarray:
        return np.stack(_turn(self.radial_speed, self.transverse_speed, self.nu), axis=-1)

    @_lazy
    def pole(self) -> np.ndarray:
        """The unit normal. A radial orbit gets the least inclined plane through its line."""
        pole = np.cross(self.r, self.v)
        radial = norm(pole) <= EPS * self.distance * self.speed
        if radial.any():
            x, y, z = np.moveaxis(self.r, -1, 0)
            upright = np.stack([-x * z, -y * z, x * x + y * y], axis=-1)
            upright = np.where(((x == 0) & (y == 0))[..., None], [0.0, -1.0, 0.0], upright)
            pole = np.where(radial[..., None], upright, pole)
        return pole / norm(pole)[..., None]

    @_lazy
    def inc(self) -> np.ndarray:
        return np.arctan2(np.hypot(self.pole[..., 0], self.pole[..., 1]), self.pole[..., 2])

    @_lazy
    def raan(self) -> np.ndarray:
        x, y = self.pole[..., 0], self.pole[..., 1]
        return np.where(np.hypot(x, y) < NOISE, 0.0, _positive_angle(np.arctan2(x, -y)))

    @_lazy
    def argument_of_latitude(self) -> np.ndarray:
        node = np.stack([np.cos(self.raan), np.sin(self.raan), np.zeros_like(self.raan)], axis=-1)
        return _signed_angle(dot(self.r, np.cross(self.pole, node)), dot(self.r, node))

    @_lazy
    def nu(self) -> np.ndarray:
        nu, circular = _signed_angle(self.e_sin_nu, self.e_cos_nu), self.ecc < NOISE
        return np.where(circular, self.argument_of_latitude, nu) if circular.any() else nu

    @_lazy
    def argp(self) -> np.ndarray:
        return _positive_angle(self.argument_of_latitude - self.nu)

    @_lazy
    def _raw_anomaly(self) -> np.ndarray:
        """E or H, however near the parabola."""
        beta = self._raw_beta
        e_sin = self.sigma * np.sqrt(np.abs(beta))
        # With a small e the periapsis is uncertain, and E must share the error of nu.
        ellipse = np.where(
            self.ecc < 0.5,
            anomalies.eccentric_from_true(self.nu, self.ecc),
            _signed_angle(e_sin, 1 - beta),
        )
        return by_conic(beta, ellipse, 0.0, np.arcsinh(e_sin / self.ecc))

    @_lazy
    def eccentric_anomaly(self) -> np.ndarray:
        parabola = self.sigma * np.sqrt(self.distance / self.p)
        return np.where(self.beta == 0, parabola, self._raw_anomaly)

    @_lazy
    def mean_anomaly(self) -> np.ndarray:
        return self.n * self.time_since_periapsis

    @_lazy
    def time_since_periapsis(self) -> np.ndarray:
        """Kepler's equation in the universal anomaly, which is continuous across e = 1."""
        anomaly, beta = self._raw_anomaly, self._raw_beta
        chi = np.where(beta == 0, self.sigma, anomaly / np.sqrt(np.abs(beta)))
        cubic = self.ecc * chi**3 * anomalies.stumpff_c3(anomaly, beta)
        return (self.r_p * chi + self.distance * cubic) * np.sqrt(self.distance / self.mu)


@np.errstate(all="ignore")
def mean_motion(a: np.ndarray, r_p: np.ndarray, mu: np.ndarray) -> np.ndarray:
    """Return the rate of the mean anomaly; for a parabola that of Barker's D + D^3 / 3."""
    return np.sqrt(mu / np.where(np.isinf(a), 2 * r_p**3, np.abs(a) ** 3))


@np.errstate(all="ignore")
def perifocal_from_true(
    r_p: np.ndarray, ecc: np.ndarray, nu: np.ndarray, mu: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Return x, y, vx and vy, with x towards the periapsis."""
    p = r_p * (1 + ecc)
    distance, speed = p / anomalies.p_over_r(nu, ecc), np.sqrt(mu / p)
    e_plus_cos = (ecc - 1) + 2 * np.cos(nu / 2) ** 2
    return distance * np.cos(nu), distance * np.sin(nu), -speed * np.sin(nu), speed * e_plus_cos


@np.errstate(all="ignore")
def perifocal_from_eccentric(
    r_p: np.ndarray, ecc: np.ndarray, anomaly: np.ndarray, mu: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Return x, y, vx and vy, through half angles so that nothing cancels near e = 1."""
    gap, half = 1 - ecc, anomaly / 2
    size = 2 * r_p / np.where(gap == 0, 2.0, np.abs(gap))  # 2 |a|, or r_p for a parabola
    sine = by_conic(gap, np.sin(half), anomaly, np.sinh(half))
    drop = size * sine**2
    rise = np.sqrt(2 * size) * sine * by_conic(gap, np.cos(half), 1.0, np.cosh(half))
    root_p, rate = np.sqrt(r_p * (1 + ecc)), np.sqrt(mu) / (r_p + ecc * drop)
    cosine = by_conic(gap, np.cos(anomaly), 1.0, np.cosh(anomaly))
    return r_p - drop, root_p * rise, -rate * rise, rate * root_p * cosine


@np.errstate(all="ignore")
def orient(
    perifocal: tuple[np.ndarray, ...], inc: np.ndarray, raan: np.ndarray, argp: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return r and v in space."""

    def place(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        along, across = _turn(x, y, argp)
        x, y = _turn(along, across * np.cos(inc), raan)
        return np.stack(np.broadcast_arrays(x, y, across * np.sin(inc)), axis=-1)

    return place(*perifocal[:2]), place(*perifocal[2:])
