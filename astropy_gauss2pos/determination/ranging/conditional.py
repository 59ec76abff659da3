"""The conditional fit: the best orbit at given ranges in the first and the last observation.

Gauss's method joins the two positions. Small shifts of both across the sky move every residual
nearly as they would on a straight path, so the four best shifts and their covariance are linear
algebra. Arrays here have the many trial orbits on their last or their first axis, as is fastest.
"""

from typing import NamedTuple

import numpy as np

from ...core import dot, kernels, norm
from ...dynamics import GM, SOL, SUN_GM, TERRA, Perturbed, body_state, line_of_sight
from ..initial import join_lines_of_sight
from ..model import UNREACHED, Arc, Prior, default_prior

# The Earth's attraction is integrated along the path by the midpoint rule, at these fractions.
_NODES = (np.arange(6) + 0.5) / 6
# It is left out where it bends the path by less than this many sigmas.
_NEGLIGIBLE_SIGMAS = 0.01
# The first order errs by this fraction of the bending, and by up to this much more where the body
# moves by its own distance or the arc lasts this many days. Measured against integration.
_LEAST_ERROR, _FURTHER_ERROR, _LONG_ARC = 0.04, 0.2, 20.0
# The other planets can add this acceleration, in au/day^2, as Jupiter does in the main belt.
_OTHER_PLANETS = 2e-8
# An orbit is integrated where those errors together may reach this many sigmas.
_TOLERATED_SIGMAS = 0.2
# An orbit that needs more steps than this within the arc is a satellite of the Earth.
_MOST_STEPS = 200
# The linear correction errs by this fraction of itself. It is repeated where it was larger than the
# first of these numbers of sigmas, and then until it is below the second, at most this many times.
_NONLINEARITY, _REPEAT_ABOVE, _STOP_BELOW, _MOST_CORRECTIONS = 0.05, 10.0, 3.0, 4
# An orbit whose root of chi-square stays this far above the best one's has a weight below 1e-8.
_NEGLIGIBLE_MISFIT = 6.0


class Conditional(NamedTuple):
    """Best orbits, one for each pair of ranges."""

    r: np.ndarray  # where the first observation's light left
    v: np.ndarray
    ranges: np.ndarray  # shape (2, orbits)
    residuals: np.ndarray  # weighted and normalised, shape (orbits, 2 n)
    cholesky: np.ndarray  # the lower factor of the shifts' normal matrix, shape (4, 4, orbits)

    @property
    def log_volume(self) -> np.ndarray:
        """The volume of the shifts that fit, per unit of the logarithms of the ranges."""
        return np.log(self.ranges.prod(axis=0) / np.diagonal(self.cholesky).prod(axis=-1))


def _cholesky(matrix: np.ndarray) -> np.ndarray:
    """Factor matrices that stand on the first two axes; one that fails gives NaN, and no error."""
    lower = np.zeros_like(matrix)
    for j in range(len(matrix)):
        column = matrix[j:, j] - (lower[j:, :j] * lower[j, :j]).sum(axis=1)
        lower[j:, j] = column / np.sqrt(column[0])
    return lower


def _substitute(triangle: np.ndarray, values: np.ndarray, order: range) -> np.ndarray:
    solved = np.zeros_like(values)
    for i in order:
        solved[i] = (values[i] - (triangle[i] * solved).sum(axis=0)) / triangle[i, i]
    return solved


def by_sigmas(cholesky: np.ndarray, gradient: np.ndarray) -> np.ndarray:
    """Turn a gradient by the shifts (4, orbits) into that by their independent sigmas."""
    return _substitute(cholesky, gradient, range(4))


def shifts_of(cholesky: np.ndarray, sigmas: np.ndarray) -> np.ndarray:
    """Return the shifts (4, orbits) that lie these independent numbers of sigmas from the best."""
    return _substitute(cholesky.swapaxes(0, 1), sigmas, range(3, -1, -1))


class ConditionalFit:
    """An arc as a function of two ranges."""

    def __init__(self, arc: Arc, prior: Prior | None) -> None:
        optical = arc.optical
        self.arc, self.ends, self.span = arc, optical.take(np.array([0, -1])), optical.span
        self.prior, self.has_user_prior = prior or default_prior, prior is not None
        self.since = arc.time - arc.time[0]
        self.integrated = 0  # orbits so far
        self.best = np.inf  # the least root of chi-square so far
        # Each observation's axes: two that are whitened, and the line of sight.
        across = arc.errors.whiten(np.moveaxis(optical.axes[:2], (0, 2), (2, 0)).copy())
        across = across.swapaxes(0, 1)
        self.axes = np.concatenate([across, optical.directions[..., None]], axis=-1)
        # The directions of the four shifts: east and north at the first end, and at the last.
        self.shift_axes = np.concatenate([optical.axes[:2, 0], optical.axes[:2, -1]])
        self.design = (self.shift_axes @ across).swapaxes(1, 2)  # shape (n, 2, 4)
        self.least_sigma = 1 / np.abs(self.design).max()
        self.earth = body_state(TERRA, SOL, self.ends.time)[:, None, :3]

    def earth_perturbation(self, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return how the Earth displaces a path between fixed ends, and changes its first velocity.

        Both are of first order: the acceleration along the straight path, times Green's function.
        """
        first, last = ends - self.earth
        places = first + _NODES[:, None, None] * (last - first)
        square = dot(places, places)
        # An attraction bows a path with fixed ends outward, hence no minus sign.
        strength = GM[TERRA] * self.span / len(_NODES) / (square * np.sqrt(square))
        impulses, part = places * strength[..., None], self.since[:, None] / self.span
        green = self.span * np.minimum(part, _NODES) * (1 - np.maximum(part, _NODES))
        return np.tensordot(green, impulses, 1), np.tensordot(1 - _NODES, impulses, 1)

    def _add_earth(
        self, ends: np.ndarray, ranges: np.ndarray, lines: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Perturb the lines in place. Return the change of velocity, and the error in sigmas."""
        sigmas_per_au, nearest = 1 / (ranges.mean(axis=0) * self.least_sigma), ranges.min(axis=0)
        sag = self.span**2 / 8  # of a path under unit acceleration
        near = np.flatnonzero(GM[TERRA] * sag * sigmas_per_au > _NEGLIGIBLE_SIGMAS * nearest**2)
        change, error = np.zeros_like(ends[0]), np.full(len(nearest), _OTHER_PLANETS * sag)
        bending, change[near] = self.earth_perturbation(ends[:, near])
        lines[:, near] += bending
        moved = norm(np.diff(ends[:, near] - self.earth, axis=0))[0] / nearest[near]
        fraction = _LEAST_ERROR + _FURTHER_ERROR * np.minimum(moved**2 + self.span / _LONG_ARC, 1)
        error[near] += fraction * norm(bending).max(axis=0)
        return change, error * sigmas_per_au

    def _correct(self, lines: np.ndarray, ranges: np.ndarray) -> tuple[np.ndarray, ...]:
        """Return the best shifts, their size in sigmas, the residuals after them and `cholesky`."""
        seen, lengths = lines @ self.axes, norm(lines)
        offsets = seen[..., :2] * (2 / (lengths + seen[..., 2]))[..., None]
        part = self.since[:, None] / self.span
        levers = np.array([(1 - part) * ranges[0], part * ranges[1]]) / lengths
        design, ends = self.design, (slice(0, 2), slice(2, 4))
        normal = np.empty((4, 4, lines.shape[1]))
        products = design.swapaxes(1, 2) @ design
        for a, b in ((0, 0), (1, 0), (1, 1)):
            block = products[:, ends[a], ends[b]]
            normal[ends[a], ends[b]] = np.tensordot(block, levers[a] * levers[b], (0, 0))
        cholesky, levers = _cholesky(normal), np.repeat(levers, 2, axis=0)
        sigmas = by_sigmas(cholesky, -np.einsum("nsk,kns->ks", offsets @ design, levers))
        shifts = shifts_of(cholesky, sigmas)
        offsets += np.moveaxis(levers * shifts[:, None], 0, -1) @ design.swapaxes(1, 2)
        residuals = offsets.swapaxes(0, 1).reshape(lines.shape[1], -1)
        residuals[~np.isfinite(residuals)] = UNREACHED
        return shifts, np.linalg.norm(sigmas, axis=0), residuals, cholesky

    def shifted(
        self, r: np.ndarray, v: np.ndarray, ranges: np.ndarray, shifts: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        first = (shifts[:2] * ranges[0]).T @ self.shift_axes[:2]
        last = (shifts[2:] * ranges[1]).T @ self.shift_axes[2:]
        return r + first, v + (last - first) / self.span

    def at_first_observation(self, r: np.ndarray, v: np.ndarray, first: np.ndarray) -> np.ndarray:
        """Move states on by the light time of their first ranges, so that all have one epoch."""
        light_time = first * self.ends.geometry.inverse_c
        return np.concatenate(kernels.propagate(r, v, light_time, SUN_GM)[0], axis=-1)

    def _lines(self, r: np.ndarray, v: np.ndarray, first: np.ndarray, exact: bool) -> np.ndarray:
        """Return the lines of sight (n, orbits, 3), two-body or integrated."""
        geometry = self.arc.optical.geometry.take(np.arange(len(self.since))[:, None])
        if not exact:
            time = self.since[:, None] + first * geometry.inverse_c
            return line_of_sight(r, v, geometry._replace(time=time))[0]
        self.integrated += len(r)
        return (
            Perturbed(most_steps=_MOST_STEPS)
            .sight(
                self.at_first_observation(r, v, first),
                self.arc.time[0],
                geometry._replace(time=self.since[:, None], light_time=None),
            )
            .line
        )

    def _note_best(self, misfit: np.ndarray, correction: np.ndarray) -> None:
        bound = misfit + _NONLINEARITY * correction
        self.best = np.min(bound, initial=self.best, where=correction < np.inf)

    @np.errstate(all="ignore")
    def solve(self, log_range: np.ndarray, log_ratio: np.ndarray) -> Conditional:
        """Return the best orbits at these first ranges, and these ratios of the last to them."""
        ranges, planets = np.exp([log_range, log_range + log_ratio]), self.arc.forces.planets
        link = join_lines_of_sight(self.ends.directions, self.ends.geometry, *ranges)
        lines = self._lines(link.r, link.v, ranges[0], exact=False)
        change, error = np.zeros_like(link.v), np.zeros(len(link.v))
        if planets:
            change, error = self._add_earth(np.stack([link.r, link.last_r]), ranges, lines)
        shifts, correction, residuals, cholesky = self._correct(lines, ranges)
        r, v = self.shifted(link.r, link.v + change, ranges, shifts)
        misfit = np.linalg.norm(residuals, axis=1)
        self._note_best(misfit + error, correction)
        rows = np.flatnonzero((error > _TOLERATED_SIGMAS) | (correction > _REPEAT_ABOVE))
        for _ in range(_MOST_CORRECTIONS):
            # Only an orbit that may yet come near the best one is worth another step. Perturbations
            # are not trusted to remove more than half of a misfit.
            possible_gain = np.minimum(error, misfit / 2) + _NONLINEARITY * correction
            limit = self.best + _NEGLIGIBLE_MISFIT
            if not len(rows := rows[(misfit - possible_gain)[rows] < limit]):
                break
            own = ranges[:, rows]
            lines = self._lines(r[rows], v[rows], own[0], exact=planets)
            shifts, correction[rows], residuals[rows], cholesky[..., rows] = self._correct(
                lines, own
            )
            r[rows], v[rows] = self.shifted(r[rows], v[rows], own, shifts)
            misfit[rows], error[rows] = np.linalg.norm(residuals[rows], axis=1), 0.0
            self._note_best(misfit[rows], correction[rows])
            rows = rows[correction[rows] > _STOP_BELOW]
        return Conditional(r, v, ranges, residuals, cholesky)
