"""Lambert's problem between two lines of sight, at given ranges along them."""

from typing import NamedTuple

import numpy as np

from ...checks import encode_path
from ...core import kernels
from ...dynamics import ObserverGeometry, line_of_sight
from ...sky import sky_offsets

SHORT_WAY = encode_path("short", 0, None)


class Link(NamedTuple):
    """Two-body orbits from one line of sight to another."""

    r: np.ndarray  # where the body was when the first observation's light left
    v: np.ndarray
    time: np.ndarray  # when that was
    last_r: np.ndarray  # where it was for the second observation

    def at(self, time: float, mu: np.ndarray) -> list[np.ndarray]:
        """Return the position and the velocity at a time."""
        return kernels.propagate(self.r, self.v, time - self.time, mu)[0]

    def offsets(self, geometry: ObserverGeometry, axes: np.ndarray) -> np.ndarray:
        """Return computed minus observed in m other observations, flat: shape (..., 2 m)."""
        geometry = geometry._replace(time=geometry.time - self.time[..., None])
        lines = line_of_sight(self.r[..., None, :], self.v[..., None, :], geometry)[0]
        return sky_offsets(lines, axes).reshape(*self.v.shape[:-1], 2 * len(axes[0]))


def rays_of(directions: np.ndarray, geometry: ObserverGeometry) -> np.ndarray:
    """Return vectors such that the body lies at observer + range * ray.

    They differ from the directions because the centre moves while the light travels.
    """
    return directions + geometry.center_velocity * geometry.inverse_c


def join_lines_of_sight(
    directions: np.ndarray,
    geometry: ObserverGeometry,
    first: np.ndarray,
    last: np.ndarray,
    path: list[np.ndarray] = SHORT_WAY,
) -> Link:
    """Return the orbits that meet two observations at the ranges `first` and `last`.

    The ranges broadcast with the parts of `path`, which are those of `encode_path`.
    """
    rays = rays_of(directions, geometry)
    r1 = geometry.observer[0] + first[..., None] * rays[0]
    r2 = geometry.observer[1] + last[..., None] * rays[1]
    flight = (geometry.time[1] - geometry.time[0]) - (last - first) * geometry.inverse_c
    v1 = kernels.solve_positions(r1, r2, flight, geometry.mu, path)[0][0]
    return Link(r1, v1, geometry.time[0] - first * geometry.inverse_c, r2)
