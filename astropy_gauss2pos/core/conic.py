"""The elements of states, and what follows from them, on plain arrays in radians."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from . import kernels
from .anomalies import by_conic
from .element_kernels import ELEMENTS


def dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a[..., 0] * b[..., 0] + a[..., 1] * b[..., 1] + a[..., 2] * b[..., 2]


def norm(a: np.ndarray) -> np.ndarray:
    return np.sqrt(dot(a, a))


def turn(x: np.ndarray, y: np.ndarray, angle: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return x * np.cos(angle) - y * np.sin(angle), x * np.sin(angle) + y * np.cos(angle)


def _lazy(function: Callable[["Conic"], np.ndarray]) -> "cached_property[np.ndarray]":
    # Every branch is computed for every row, and the rows that failed hold NaN.
    return cached_property(np.errstate(all="ignore")(function))


def _element(name: str) -> "cached_property[np.ndarray]":
    return _lazy(lambda conic: conic.elements[name])


class Conic:
    """The elements of the states r, v about mu, computed on first use."""

    a, p, ecc, inc, raan, argp, nu = map(_element, "a p ecc inc raan argp nu".split())
    eccentric_anomaly, mean_anomaly = _element("eccentric_anomaly"), _element("mean_anomaly")
    time_since_periapsis = _element("time_since_periapsis")
    # r / a, whose sign tells the conic; zero where it or 1 - e is only rounding error.
    beta = _element("beta")

    def __init__(self, r: np.ndarray, v: np.ndarray, mu: np.ndarray) -> None:
        self.r, self.v, self.mu = r, v, mu

    @cached_property
    def elements(self) -> dict[str, np.ndarray]:
        return dict(
            zip(ELEMENTS.split(), kernels.to_elements(self.r, self.v, self.mu), strict=True)
        )

    @_lazy
    def momentum(self) -> np.ndarray:
        return np.sqrt(self.p * self.mu)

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
    def b(self) -> np.ndarray:
        return np.where(self.beta == 0, np.inf, np.sqrt(np.abs(self.a) * self.p))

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
        return np.stack(turn(self.distance, np.zeros(()), self.nu), axis=-1)

    @_lazy
    def v_xy(self) -> np.ndarray:
        return np.stack(turn(self.radial_speed, self.transverse_speed, self.nu), axis=-1)


@np.errstate(all="ignore")
def mean_motion(a: np.ndarray, r_p: np.ndarray, mu: np.ndarray) -> np.ndarray:
    """Return the rate of the mean anomaly; for a parabola that of Barker's D + D^3 / 3."""
    return np.sqrt(mu / np.where(np.isinf(a), 2 * r_p**3, np.abs(a) ** 3))
