"""Every orbit through three directions, on plain arrays with ICRS axes."""

from typing import NamedTuple

import numpy as np

from ..checks import encode_path
from ..core import Conic, kernels, norm
from ..sky import ObserverGeometry, angle_between, line_of_sight, sky_offsets

_SHORT = encode_path("short", 0, None)
# The search starts from these distances, in units of the observer's distance from the centre,
# and from these logarithms of the ratio of the last distance to the first.
_DISTANCES = np.geomspace(1e-3, 200, 45)
_RATIOS = np.array([0, -0.25, 0.25, -0.6, 0.6, -1.2, 1.2, -2.2, 2.2])
_NEAREST, _FARTHEST = 1e-6, 1e5
_NUDGE = 1e-6

Pair = tuple[int, int]


class Orbits(NamedTuple):
    """States at time zero of the view, with the three distances at which each was seen."""

    r: np.ndarray
    v: np.ndarray
    distances: np.ndarray

    def take(self, rows: np.ndarray) -> "Orbits":
        return Orbits(self.r[rows], self.v[rows], self.distances[rows])

    def plus(self, other: "Orbits") -> "Orbits":
        return Orbits(*map(np.concatenate, zip(self, other, strict=True)))


class Triplet:
    """Three observations in order of time. `axes` are those of `sky_axes`."""

    def __init__(self, axes: np.ndarray, view: ObserverGeometry) -> None:
        self.axes, self.view = axes, view
        # The body lies at observer + distance * ray, since the centre moves while light travels.
        self.rays = axes[2] + view.center_velocity * view.inverse_c
        self.scale = float(
            max(norm(view.observer).max(), 1e-2 * np.cbrt(view.mu * np.ptp(view.time) ** 2))
        )

    def on_great_circle(self) -> bool:
        first, middle, last = self.axes[2]
        return bool(
            abs(middle @ np.cross(first, last - first)) <= 1e-12 * norm(last - first) + 1e-18
        )

    @np.errstate(all="ignore")
    def gauss(self) -> np.ndarray:
        """Return the distances that Gauss's method reaches from each root of its polynomial.

        The middle position is c1 r1 + c3 r3, where c1 and c3 are ratios of triangles. With
        P = c3 / c1 and Q = 2 r2^3 (c1 + c3 - 1), the three rays give the middle distance as
        A + B / r2^3. P and Q are first taken from the times, and then corrected with the ratios
        of sector to triangle until they no longer change.
        """
        time, sites, mu = self.view.time, self.view.observer, self.view.mu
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
        # A pair of roots can turn complex through the approximation alone, so both stay in.
        roots = np.roots(terms)
        radius = (roots.real + roots.imag)[np.abs(roots.imag) < 0.3 * roots.real]
        middle = a + b / radius**3
        middle = middle[middle > 0]
        rho = np.zeros((len(middle), 3))
        for _ in range(12):
            a, b = line(p, q)
            for _ in range(2):  # Newton's method on the distance's equation
                radius = norm(sites[1] + middle[:, None] * self.rays[1])
                slope = 1 + 3 * b * (middle + along) / radius**5
                middle = middle - (middle - a - b / radius**3) / slope
            c1 = (1 + q / (2 * norm(sites[1] + middle[:, None] * self.rays[1]) ** 3)) / (1 + p)
            c = np.stack([c1, -np.ones_like(c1), p * c1], axis=-1)
            rho, previous = -(c @ d.T) / c, rho
            if not np.any(np.abs(rho - previous) > 1e-7 * np.abs(rho)):
                break
            r, t = sites + rho[..., None] * self.rays, time - rho * self.view.inverse_c
            start, end = [1, 0, 0], [2, 2, 1]  # the arcs opposite the first, middle and last point
            dt = t[:, end] - t[:, start]
            triangles = dt / kernels.solve_positions(r[:, start], r[:, end], dt, mu, _SHORT)[0][2]
            p = triangles[:, 2] / triangles[:, 0]
            q = 2 * norm(r[:, 1]) ** 3 * ((triangles[:, 0] + triangles[:, 2]) / triangles[:, 1] - 1)
        return rho[(rho > 0).all(axis=1)]

    def _join(
        self, pair: Pair, first: np.ndarray, last: np.ndarray, long_way: np.ndarray
    ) -> tuple[np.ndarray, ...]:
        """Return r, v and their time, for the orbit that a pair of rays meets at two distances."""
        view, (i, j) = self.view, pair
        r1 = view.observer[i] + first[..., None] * self.rays[i]
        r2 = view.observer[j] + last[..., None] * self.rays[j]
        dt = (view.time[j] - view.time[i]) - (last - first) * view.inverse_c
        v1 = kernels.solve_positions(r1, r2, dt, view.mu, [long_way, *_SHORT[1:]])[0][0]
        return r1, v1, view.time[i] - first * view.inverse_c

    def miss(
        self, pair: Pair, size: np.ndarray, ratio: np.ndarray, long_way: np.ndarray
    ) -> np.ndarray:
        """Return how far the orbit through a pair of rays passes from the third direction."""
        r, v, start = self._join(pair, np.exp(size - ratio / 2), np.exp(size + ratio / 2), long_way)
        third = self.view.take(np.array(3 - sum(pair)))
        line = line_of_sight(r, v, third._replace(time=third.time - start))[0]
        return sky_offsets(line, self.axes[:, 3 - sum(pair)])

    @np.errstate(all="ignore")
    def _converge(self, pair: Pair, seeds: np.ndarray) -> Orbits:
        """Move rows of (log distance, log ratio, long way) until the third direction is met."""
        found = []
        for count in range(40):
            if not len(seeds):
                break
            size, ratio, long_way = seeds.T
            nudges = _NUDGE * np.eye(3)[1:, :, None]
            miss, *moved = self.miss(pair, size + nudges[0], ratio + nudges[1], long_way)
            (a, c), (b, d) = ((each - miss).T / _NUDGE for each in moved)
            step = np.stack([b * miss[:, 1] - d * miss[:, 0], c * miss[:, 0] - a * miss[:, 1]], -1)
            step /= (a * d - b * c)[:, None]
            length, error = np.abs(step).max(axis=1), np.abs(miss).max(axis=1)
            seeds = seeds.copy()
            seeds[:, :2] += step * np.minimum(1, 0.5 / length)[:, None]
            # On short arcs rounding keeps the step from shrinking, though the direction is met.
            done = (error < 1e-9) & (length < 1e-7) | (error < 2e-14) & (length < 1e-3)
            found.append(seeds[done])
            reach = seeds[:, 0] - np.log(self.scale)
            seeds = seeds[~done & (reach > np.log(_NEAREST)) & (reach < np.log(_FARTHEST))]
            seeds = _distinct(seeds, 0.02 if count < 8 else 1e-3) if len(seeds) > 20 else seeds
        size, ratio, long_way = np.concatenate([seeds[:0], *found]).T
        return self.orbits_at(pair, np.exp(size - ratio / 2), np.exp(size + ratio / 2), long_way)

    def _grid(self, ways: list[float]) -> np.ndarray:
        axes = np.meshgrid(np.log(self.scale * _DISTANCES), _RATIOS, ways, indexing="ij")
        return np.stack(axes, axis=-1).reshape(-1, 3)

    def orbits_at(
        self, pair: Pair, first: np.ndarray, last: np.ndarray, long_way: np.ndarray
    ) -> Orbits:
        r, v, start = self._join(pair, first, last, long_way)
        (r, v), _, _ = kernels.propagate(r, v, -start, self.view.mu)
        return Orbits(r, v, norm(line_of_sight(r[:, None], v[:, None], self.view)[0]))

    @np.errstate(all="ignore")
    def solve(self, search: bool) -> Orbits:
        """Return the orbits of Gauss's method, and with `search` those of the search too."""
        first, _, last = np.log(self.gauss()).T
        seeds = np.stack([(first + last) / 2, last - first, 0 * first], axis=-1)
        orbits = self._converge((0, 2), seeds)
        if search:
            orbits = orbits.plus(self._converge((0, 2), self._grid([0.0, 1.0])))
        before, after = np.diff(self.view.time)
        if search and self.view.mu * (before + after) ** 2 > (0.3 * self.scale) ** 3:
            # There is time for half a turn, where the outer positions no longer fix the plane.
            pair = (0, 1) if before > after else (1, 2)
            orbits = orbits.plus(self._converge(pair, self._grid([0.0])))
        marks = np.hstack([np.log(orbits.distances), orbits.v / norm(orbits.v)[:, None]])
        repeats = np.tril(np.abs(marks[:, None] - marks).max(axis=-1) < 1e-4, -1).any(axis=1)
        orbits = orbits.take(~repeats)
        # A line that is all but straight meets any three rays, if need be at the speed of light.
        speed_limit = 0.01 / self.view.inverse_c if self.view.inverse_c else np.inf
        return orbits.take(norm(orbits.v) < speed_limit)


def _distinct(rows: np.ndarray, spacing: float) -> np.ndarray:
    keys = np.rint(rows / spacing) @ [1.0, 1e5, 1e10]
    return rows[np.sort(np.unique(keys, return_index=True)[1])]


@np.errstate(all="ignore")
def copies_observer(orbits: Orbits, view: ObserverGeometry) -> np.ndarray:
    """Tell which orbits keep beside the observer, as its own orbit would."""
    travelled = norm(np.diff(view.observer, axis=0)).sum()
    reach = orbits.distances.max(axis=1)
    line = line_of_sight(orbits.r[:, None], orbits.v[:, None], view)[0]
    moved = norm(np.diff(line, axis=1)).sum(axis=1)
    return (reach < 0.1 * norm(view.observer[1])) & (moved < 0.07 * travelled)


@np.errstate(all="ignore")
def implausibility(
    orbits: Orbits, view: ObserverGeometry, pole: np.ndarray, surface: float
) -> np.ndarray:
    """Return a cost that orders orbits by how rare such bodies are; the lowest is the likeliest.

    Most bodies have a small eccentricity and a small tilt to `pole`, few are unbound, and none
    lasts with its periapsis under the centre's `surface`.
    """
    conic = Conic(orbits.r, orbits.v, view.mu)
    tilt = angle_between(np.cross(orbits.r, orbits.v), pole) if pole.any() else 0.0
    cost = 4 * np.minimum(conic.ecc, 1) + 2 * np.log(np.maximum(conic.ecc, 1)) + np.log1p(3 * tilt)
    cost -= 0.5 * np.log(orbits.distances[:, 1])  # a direction holds more room far away
    return cost + 20 * (conic.r_p < surface) + 100 * copies_observer(orbits, view)
