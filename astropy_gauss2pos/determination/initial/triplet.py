"""Every orbit through three directions, by Gauss's method and by a search over two ranges."""

from typing import NamedTuple

import numpy as np

from ...core import kernels, norm
from ...dynamics import ObserverGeometry, line_of_sight
from .lambert import SHORT_WAY, Link, join_lines_of_sight, rays_of
from .newton import Iterate, gauss_newton

# Gauss's polynomial is only approximate, so a complex root counts too while its imaginary part is
# below this fraction of its real part.
_NEARLY_REAL = 0.3
# Gauss's corrections end at this relative change, or after so many rounds. Newton's method follows.
_GAUSS_PRECISION, _GAUSS_ROUNDS = 1e-7, 12

# The search starts from these ranges, in units of the observer's distance from the centre, and from
# these logarithms of the ratio of the last range to the first. In simulations of every class of
# body, that grid found the true orbit each time.
_RANGES = np.geomspace(1e-3, 200, 45)
_LOG_RATIOS = np.array([0, -0.25, 0.25, -0.6, 0.6, -1.2, 1.2, -2.2, 2.2])
# Newton's method changes a logarithm by at most this, and drops a start that leaves these ranges.
_ITERATIONS, _LONGEST_STEP, _NEAREST, _FARTHEST = 40, 0.5, 1e-6, 1e5
# It has converged at this residual in radians and this step. On a short arc rounding keeps the step
# from shrinking, so there the second pair applies.
_CONVERGED = (1e-9, 1e-7), (2e-14, 1e-3)
# Starts that have run together are merged, to save time: coarsely in the first iterations, while
# none is near a solution, then finely, and not at all when few are left.
_COARSE_ITERATIONS, _COARSE, _FINE, _FEW_STARTS = 8, 0.02, 1e-3, 20
# Solutions are one if their ranges and directions of motion agree to this.
_SAME_ORBIT = 1e-4
# Half a turn is possible within the arc down to this fraction of the observer's distance.
_SMALLEST_ORBIT = 0.3
# For an observer at the centre, the unit of range is this fraction of the orbit that turns by a
# radian within the arc.
_LEAST_SCALE = 1e-2
# A path that is all but straight meets any three rays, if need be near the speed of light. Real
# bodies stay below this fraction of it.
_SPEED_LIMIT = 0.01
# The middle direction is on the great circle of the others within this many radians: rounding.
_COPLANAR = 1e-12

Pair = tuple[int, int]
OUTER: Pair = 0, 2


class Orbits(NamedTuple):
    """States at time zero of the triplet."""

    r: np.ndarray
    v: np.ndarray

    def take(self, rows: np.ndarray) -> "Orbits":
        return Orbits(self.r[rows], self.v[rows])

    def plus(self, other: "Orbits") -> "Orbits":
        return Orbits(*map(np.concatenate, zip(self, other, strict=True)))


def _converged(now: Iterate) -> np.ndarray:
    residual = np.abs(now.residuals).max(axis=1)
    return np.any([(residual < small) & (now.step < short) for small, short in _CONVERGED], axis=0)


class Triplet:
    """Three observations in order of time. `axes` are those of `sky_axes`.

    A point of the search is a row of three numbers: the logarithm of the last range over the first,
    the mean logarithm of the two, and 1 for the long way round or 0 for the short.
    """

    def __init__(self, axes: np.ndarray, geometry: ObserverGeometry) -> None:
        self.axes, self.geometry = axes, geometry
        self.rays = rays_of(axes[2], geometry)
        self.turning_radius = float(np.cbrt(geometry.mu * np.ptp(geometry.time) ** 2))
        self.scale = float(max(norm(geometry.observer).max(), _LEAST_SCALE * self.turning_radius))

    def on_great_circle(self) -> bool:
        first, middle, last = self.axes[2]
        volume = abs(middle @ np.cross(first, last - first))
        return bool(volume <= _COPLANAR * (norm(last - first) + _COPLANAR**0.5))

    @np.errstate(all="ignore")
    def gauss(self) -> np.ndarray:
        """Return the three ranges that Gauss's method reaches from each root of its polynomial.

        The middle position is c1 r1 + c3 r3, where c1 and c3 are ratios of triangles. With
        P = c3 / c1 and Q = 2 r2^3 (c1 + c3 - 1), the three rays give the middle range as
        A + B / r2^3. P and Q are first taken from the times, and then corrected with the ratios
        of sector to triangle until they no longer change.
        """
        time, sites, mu = self.geometry.time, self.geometry.observer, self.geometry.mu
        duals = np.cross(self.rays[[1, 2, 0]], self.rays[[2, 0, 1]])
        d = (duals / (duals[0] @ self.rays[0])) @ sites.T  # each site's parts along the rays

        def line(p: np.ndarray, q: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            mixed = (d[1, 0] + p * d[1, 2]) / (1 + p)
            return mixed - d[1, 1], mixed * q / 2

        before, after = np.diff(time)
        p, q = np.array([before / after]), np.array([mu * before * after])
        (a,), (b,) = line(p, q)
        along, square = sites[1] @ self.rays[1], sites[1] @ sites[1]
        terms = [1, 0, -(a * a + 2 * a * along + square), 0, 0, -2 * b * (a + along), 0, 0, -b * b]
        if not np.isfinite(terms).all():
            return np.empty((0, 3))
        roots = np.roots(terms)
        radius = (roots.real + roots.imag)[np.abs(roots.imag) < _NEARLY_REAL * roots.real]
        middle = a + b / radius**3
        middle = middle[middle > 0]
        rho = np.zeros((len(middle), 3))
        for _ in range(_GAUSS_ROUNDS):
            a, b = line(p, q)
            for _ in range(2):  # the root has hardly moved, so two corrections find it again
                radius = norm(sites[1] + middle[:, None] * self.rays[1])
                derivative = 1 + 3 * b * (middle + along) / radius**5
                middle = middle - (middle - a - b / radius**3) / derivative
            c1 = (1 + q / (2 * norm(sites[1] + middle[:, None] * self.rays[1]) ** 3)) / (1 + p)
            c = np.stack([c1, -np.ones_like(c1), p * c1], axis=-1)
            rho, previous = -(c @ d.T) / c, rho
            if not np.any(np.abs(rho - previous) > _GAUSS_PRECISION * np.abs(rho)):
                break
            r, t = sites + rho[..., None] * self.rays, time - rho * self.geometry.inverse_c
            start, end = [1, 0, 0], [2, 2, 1]  # the arcs opposite the first, middle and last point
            dt = t[:, end] - t[:, start]
            eta = kernels.solve_positions(r[:, start], r[:, end], dt, mu, SHORT_WAY)[0][2]
            triangles = dt / eta
            p = triangles[:, 2] / triangles[:, 0]
            q = 2 * norm(r[:, 1]) ** 3 * ((triangles[:, 0] + triangles[:, 2]) / triangles[:, 1] - 1)
        return rho[(rho > 0).all(axis=1)]

    def _link(self, pair: Pair, points: np.ndarray) -> Link:
        ratio, size, long_way = points[..., 0], points[..., 1], points[..., 2]
        rows, ranges = np.array(pair), (np.exp(size - ratio / 2), np.exp(size + ratio / 2))
        path = [long_way, *SHORT_WAY[1:]]
        return join_lines_of_sight(self.axes[2, rows], self.geometry.take(rows), *ranges, path)

    def residuals(self, pair: Pair, points: np.ndarray) -> np.ndarray:
        """Return how far the orbits through a pair of rays pass from the third direction."""
        third = np.array([3 - sum(pair)])
        return self._link(pair, points).offsets(self.geometry.take(third), self.axes[:, third])

    def orbits_at(self, pair: Pair, points: np.ndarray) -> Orbits:
        return Orbits(*self._link(pair, points).at(0.0, self.geometry.mu))

    def _worth_continuing(self, points: np.ndarray, iteration: int) -> np.ndarray:
        size = np.exp(points[:, 1]) / self.scale
        rows = np.flatnonzero((size > _NEAREST) & (size < _FARTHEST))
        if len(rows) <= _FEW_STARTS:
            return rows
        cells = np.rint(points[rows] / (_COARSE if iteration < _COARSE_ITERATIONS else _FINE))
        keys = cells @ [1.0, 1e5, 1e10]  # no coordinate has that many cells
        return rows[np.sort(np.unique(keys, return_index=True)[1])]

    def _converge(self, pair: Pair, starts: np.ndarray) -> Orbits:
        found = gauss_newton(
            lambda points: self.residuals(pair, points),
            starts,
            unknowns=2,
            iterations=_ITERATIONS,
            longest_step=_LONGEST_STEP,
            converged=_converged,
            worth_continuing=self._worth_continuing,
        )
        return self.orbits_at(pair, found.point)

    def _grid(self, ways: list[float]) -> np.ndarray:
        size, ratio, way = np.meshgrid(
            np.log(self.scale * _RANGES), _LOG_RATIOS, ways, indexing="ij"
        )
        return np.stack([ratio, size, way], axis=-1).reshape(-1, 3)

    @np.errstate(all="ignore")
    def solve(self, search: bool) -> Orbits:
        """Return the orbits of Gauss's method, and with `search` those of the search too."""
        first, _, last = np.log(self.gauss()).T
        starts = np.stack([last - first, (first + last) / 2, np.zeros_like(first)], axis=-1)
        orbits = self._converge(OUTER, starts)
        if search:
            orbits = orbits.plus(self._converge(OUTER, self._grid([0.0, 1.0])))
        if search and self.turning_radius > _SMALLEST_ORBIT * self.scale:
            # After half a turn the outer positions no longer fix the plane, so join another pair.
            before, after = np.diff(self.geometry.time)
            pair = (0, 1) if before > after else (1, 2)
            orbits = orbits.plus(self._converge(pair, self._grid([0.0])))
        ranges = norm(line_of_sight(orbits.r[:, None], orbits.v[:, None], self.geometry)[0])
        marks = np.hstack([np.log(ranges), orbits.v / norm(orbits.v)[:, None]])
        alike = np.abs(marks[:, None] - marks).max(axis=-1) < _SAME_ORBIT
        repeats = np.tril(alike, -1).any(axis=1)
        return orbits.take(~repeats & (norm(orbits.v) * self.geometry.inverse_c < _SPEED_LIMIT))
