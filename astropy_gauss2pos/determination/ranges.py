"""The best orbit at given distances in the first and the last observation.

Gauss's method joins the two places. Small shifts of both across the sky move every residual
nearly as they would on a straight path, so the best shifts and their covariance are linear algebra.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..checks import encode_path
from ..core import dot, kernels, norm
from ..planets import GM, SOL, TERRA, Forces, body_state
from ..sky import line_of_sight, perturbed_line_of_sight
from .arc import Arc
from .prior import usual_prior

# Takes r and v on ICRS axes at the first observation, and returns their weights.
Prior = Callable[[np.ndarray, np.ndarray], np.ndarray]

_PULL_NODES = (np.arange(6) + 0.5) / 6
_OTHER_PULLS = 2e-8  # au/day^2; what the other planets may add
_HUGE = 1e9


class Joined(NamedTuple):
    """Best orbits, with a row for each pair of distances."""

    r: np.ndarray  # where the first observation's light left
    v: np.ndarray
    distances: np.ndarray  # shape (2, rows)
    residuals: np.ndarray  # in units of their errors, shape (rows, 2 n)
    root: np.ndarray  # Cholesky's factor of the shifts' normal matrix, shape (4, 4, rows)

    @property
    def log_volume(self) -> np.ndarray:
        """Of the shifts that fit, per unit of the logarithms of the distances."""
        return np.log(self.distances.prod(axis=0) / np.diagonal(self.root).prod(axis=-1))


def _cholesky(matrix: np.ndarray) -> np.ndarray:
    """Factor matrices that stand on the first two axes; one that fails gives NaN."""
    root = np.zeros_like(matrix)
    for j in range(len(matrix)):
        column = matrix[j:, j] - (root[j:, :j] * root[j, :j]).sum(axis=1)
        root[j:, j] = column / np.sqrt(column[0])
    return root


def _substitute(triangle: np.ndarray, values: np.ndarray, order: range) -> np.ndarray:
    solved = np.zeros_like(values)
    for i in order:
        solved[i] = (values[i] - (triangle[i] * solved).sum(axis=0)) / triangle[i, i]
    return solved


def sigmas_from(root: np.ndarray, gradient: np.ndarray) -> np.ndarray:
    """Turn a gradient by the shifts (4, rows) into that by their independent sigmas."""
    return _substitute(root, gradient, range(4))


def shifts_of(root: np.ndarray, sigmas: np.ndarray) -> np.ndarray:
    """Return the shifts (4, rows) that lie these independent numbers of sigmas from the best."""
    return _substitute(root.swapaxes(0, 1), sigmas, range(3, -1, -1))


class Ranges:
    """An arc as a function of two distances."""

    def __init__(self, arc: Arc, prior: Prior | None) -> None:
        self.arc, self.own_prior, self.span = arc, prior is not None, float(np.ptp(arc.time))
        self.prior = prior or functools.partial(usual_prior, mu=arc.view.mu)
        self.since = arc.time - arc.time[0]
        self.integrated = 0  # orbits so far
        self.best = np.inf  # the least root of chi-square so far
        # Each observation's axes: two that are whitened, and the line of sight.
        across = arc.whiten(np.moveaxis(arc.axes[:2], (0, 2), (2, 0)).copy())
        across = across.swapaxes(0, 1) * np.sqrt(arc.share)[:, None, None]
        self.axes = np.concatenate([across, arc.axes[2][..., None]], axis=-1)
        self.sideways = np.concatenate([arc.axes[:2, 0], arc.axes[:2, -1]])
        self.design = (self.sideways @ across).swapaxes(1, 2)  # shape (n, 2, 4)
        self.least_error = 1 / np.abs(self.design).max()
        self.earth = body_state(TERRA, SOL, arc.time[[0, -1]])[:, None, :3]

    def _first_order_pull(self, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return how the Earth bends a path between fixed ends, and changes its first velocity."""
        (first, last), nodes = ends - self.earth, _PULL_NODES
        places = first + nodes[:, None, None] * (last - first)
        square = dot(places, places)
        pull = places * (GM[TERRA] * self.span / len(nodes) / (square * np.sqrt(square)))[..., None]
        part = self.since[:, None] / self.span
        green = self.span * np.minimum(part, nodes) * (1 - np.maximum(part, nodes))
        return np.tensordot(green, pull, 1), np.tensordot(1 - nodes, pull, 1)

    def _improve(self, lines: np.ndarray, distances: np.ndarray) -> tuple[np.ndarray, ...]:
        """Return the best shifts, their size in sigmas, and `residuals` and `root` after them."""
        seen, lengths = lines @ self.axes, norm(lines)
        misses = seen[..., :2] * (2 / (lengths + seen[..., 2]))[..., None]
        part = self.since[:, None] / self.span
        weights = np.array([(1 - part) * distances[0], part * distances[1]]) / lengths
        design, ends = self.design, (slice(0, 2), slice(2, 4))
        normal = np.empty((4, 4, lines.shape[1]))
        products = design.swapaxes(1, 2) @ design
        for a, b in ((0, 0), (1, 0), (1, 1)):
            block = products[:, ends[a], ends[b]]
            normal[ends[a], ends[b]] = np.tensordot(block, weights[a] * weights[b], (0, 0))
        root, weights = _cholesky(normal), np.repeat(weights, 2, axis=0)
        right = np.einsum("nsk,kns->ks", misses @ design, weights)
        sigmas = sigmas_from(root, -right)
        shifts = shifts_of(root, sigmas)
        misses += np.moveaxis(weights * shifts[:, None], 0, -1) @ design.swapaxes(1, 2)
        residuals = misses.swapaxes(0, 1).reshape(lines.shape[1], -1)
        residuals[~np.isfinite(residuals)] = _HUGE
        return shifts, np.linalg.norm(sigmas, axis=0), residuals, root

    def shifted(
        self, r: np.ndarray, v: np.ndarray, distances: np.ndarray, shifts: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        first, last = (
            (shifts[2 * i : 2 * i + 2] * distances[i]).T @ self.sideways[2 * i : 2 * i + 2]
            for i in (0, 1)
        )
        return r + first, v + (last - first) / self.span

    def _lines(self, r: np.ndarray, v: np.ndarray, delay: np.ndarray, exact: bool) -> np.ndarray:
        view = self.arc.view
        view = view._replace(
            time=self.since[:, None] + delay,
            observer=view.observer[:, None],
            center_velocity=view.center_velocity[:, None],
        )
        if not exact:
            return line_of_sight(r, v, view)[0]
        self.integrated += len(r)
        # One epoch lets the orbits share the places of the planets.
        state = np.concatenate(kernels.propagate(r, v, delay, view.mu)[0], axis=-1)
        view = view._replace(time=self.since[:, None])
        return perturbed_line_of_sight(state, self.arc.time[0], view, Forces(most_steps=200)).line

    @np.errstate(all="ignore")
    def solve(self, log_distance: np.ndarray, log_ratio: np.ndarray) -> Joined:
        """Return the best orbits at the first distances, and these ratios of the last to them."""
        view, distances = self.arc.view, np.exp([log_distance, log_distance + log_ratio])
        delays, at = distances * view.inverse_c, np.array([0, -1])[:, None]
        ahead = self.arc.axes[2][at] + view.center_velocity[at] * view.inverse_c
        ends = view.observer[at] + distances[..., None] * ahead
        dt, path = self.span - (delays[1] - delays[0]), encode_path("short", 0, None)
        r, v = ends[0], kernels.solve_positions(ends[0], ends[1], dt, view.mu, path)[0][0]
        lines, doubt = self._lines(r, v, delays[0], False), np.zeros(len(dt))
        if self.arc.planets:
            # The first order serves where its error, and what the other planets add, is unseen.
            scale = 1 / (distances.mean(axis=0) * self.least_error)
            nearest = distances.min(axis=0)
            near = np.flatnonzero(GM[TERRA] * self.span**2 / 8 * scale > 0.01 * nearest**2)
            bend, kick = self._first_order_pull(ends[:, near])
            lines[:, near] += bend
            moved = norm(np.diff(ends[:, near] - self.earth, axis=0))[0] / nearest[near]
            error = 0.04 + 0.2 * np.minimum(moved**2 + self.span / 20, 1)
            doubt[near] = error * norm(bend).max(axis=0)
            doubt = (doubt + _OTHER_PULLS * self.span**2 / 8) * scale
        shifts, step, residuals, root = self._improve(lines, distances)
        r, v = self.shifted(r, v, distances, shifts)
        exact, miss = doubt > 0.2, np.linalg.norm(residuals, axis=1)
        pulled = np.zeros_like(v)
        if self.arc.planets:
            pulled[near] = kick
        rows = np.flatnonzero(exact | (step > 10))
        self.best = min(
            self.best, np.min(miss + doubt + 0.05 * step, initial=np.inf, where=step < np.inf)
        )
        for _ in range(4):
            # Only an orbit that may yet come near the best one is worth another step.
            rows = rows[
                miss[rows] < self.best + 6 + np.minimum(doubt, 0.5 * miss)[rows] + 0.05 * step[rows]
            ]
            if not len(rows):
                break
            chosen = distances[:, rows]
            lines = self._lines(r[rows], (v + pulled)[rows], delays[0, rows], self.arc.planets)
            shifts, step[rows], residuals[rows], root[..., rows] = self._improve(lines, chosen)
            r[rows], v[rows] = self.shifted(r[rows], v[rows], chosen, shifts)
            miss[rows], doubt[rows] = np.linalg.norm(residuals[rows], axis=1), 0.0
            self.best = min(
                self.best,
                np.min((miss + 0.05 * step)[rows], initial=np.inf, where=step[rows] < np.inf),
            )
            rows = rows[step[rows] > 3]
        return Joined(r, v + pulled, distances, residuals, root)
