"""Least squares for an orbit, in coordinates in which even a short arc is nearly linear."""

from typing import NamedTuple

import numpy as np

from ..planets import Forces
from ..sky import (
    LineOfSight,
    line_of_sight,
    perturbed_line_of_sight,
    sky_offset_partials,
    sky_offsets,
)
from .arc import Arc

# Weak beliefs that keep an undetermined fit among possible orbits: a distance within a factor
# of e^3 of 1 au, and a speed of at most some 50 km/s.
_PRIOR_LOG_DISTANCE, _PRIOR_SPEED = 3.0, 0.03
_NUDGE = 1e-7
# Stands in for the residual of a trial orbit that cannot be propagated.
_HUGE = 1e12


class Chart:
    """Six parameters of a state, as seen in one observation.

    They are two offsets from the observed direction, the logarithm of the distance, and the
    velocity relative to the observer, divided by the distance and multiplied by a unit of time.
    """

    def __init__(self, arc: Arc, row: int) -> None:
        self.time, self.axes = arc.time[row], arc.axes[:, row]
        self.r, self.v = arc.view.observer[row], arc.velocity[row]
        self.time_unit = float(np.clip(np.ptp(arc.time) / 2, 1.0, 100.0))

    @np.errstate(all="ignore")
    def state(self, parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        distance = np.exp(parameters[..., 2:3])
        r = self.r + distance * (parameters[..., :2] @ self.axes[:2] + self.axes[2])
        return r, self.v + distance / self.time_unit * (parameters[..., 3:] @ self.axes)

    @np.errstate(all="ignore")
    def parameters(self, r: np.ndarray, v: np.ndarray) -> np.ndarray:
        east, north, distance = self.axes @ (r - self.r)
        rates = self.axes @ (v - self.v) * self.time_unit / distance
        return np.array([east / distance, north / distance, np.log(distance), *rates])


class Trial(NamedTuple):
    """An orbit as parameters of a chart."""

    chart: Chart
    parameters: np.ndarray

    def state(self) -> tuple[np.ndarray, np.ndarray]:
        return self.chart.state(self.parameters)

    def deviations(self, arc: Arc) -> np.ndarray:
        return deviations(*self.state(), self.chart.time, arc)

    def chi_square(self, arc: Arc) -> float:
        return float(np.sum(arc.share * self.deviations(arc) ** 2))


def sight(
    r: np.ndarray, v: np.ndarray, epoch: float, arc: Arc, derivatives: bool = False
) -> LineOfSight:
    """Return each state as seen in each observation, with the planets' pull."""
    # A trial that circles the Earth for years is given up early.
    forces = Forces(most_steps=int(2000 + 3 * np.abs(arc.time - epoch).max()))
    state, view = np.concatenate([r, v], axis=-1), arc.view._replace(time=arc.time - epoch)
    return perturbed_line_of_sight(state[..., None, :], epoch, view, forces, derivatives)


def lines(r: np.ndarray, v: np.ndarray, epoch: float, arc: Arc) -> np.ndarray:
    """Return the line of sight to each state in each observation."""
    if arc.planets:
        return sight(r, v, epoch, arc).line
    return line_of_sight(
        r[..., None, :], v[..., None, :], arc.view._replace(time=arc.time - epoch)
    )[0]


def misses(r: np.ndarray, v: np.ndarray, epoch: float, arc: Arc) -> np.ndarray:
    """Return computed minus observed, east and north in radians, for each state and observation."""
    return sky_offsets(lines(r, v, epoch, arc), arc.axes)


def deviations(r: np.ndarray, v: np.ndarray, epoch: float, arc: Arc) -> np.ndarray:
    """Return each observation's distance from the orbit, in units of its error."""
    scaled = arc.whiten(misses(r, v, epoch, arc))
    return np.nan_to_num(np.hypot(scaled[..., 0], scaled[..., 1]), nan=_HUGE, posinf=_HUGE)


class Problem:
    """The weighted residuals of an arc.

    With `softness`, deviations beyond it count linearly and not squared, so that outliers pull
    less. With `prior`, the weak beliefs come as four more residuals.
    """

    def __init__(
        self, chart: Chart, arc: Arc, softness: float | None = None, prior: bool = False
    ) -> None:
        self.chart, self.arc, self.softness, self.prior = chart, arc, softness, prior
        self._seen: dict[bytes, LineOfSight] = {}

    def _sight(self, parameters: np.ndarray) -> LineOfSight:
        """Integrate once for the residuals and the Jacobian at one point."""
        if (key := parameters.tobytes()) not in self._seen:
            self._seen = dict(list(self._seen.items())[-1:])
            state = self.chart.state(parameters)
            self._seen[key] = sight(*state, self.chart.time, self.arc, derivatives=True)
        return self._seen[key]

    @np.errstate(all="ignore")
    def residuals(self, parameters: np.ndarray, missed: np.ndarray | None = None) -> np.ndarray:
        r, v = self.chart.state(parameters)
        if missed is None and self.arc.planets:
            missed = sky_offsets(self._sight(parameters).line, self.arc.axes)
        elif missed is None:
            missed = misses(r, v, self.chart.time, self.arc)
        scaled = self.arc.whiten(missed)
        if self.softness is not None:
            square = (scaled**2).sum(axis=-1, keepdims=True) / self.softness**2
            scaled *= np.sqrt(2 / (1 + np.sqrt(1 + square)))
        scaled *= np.sqrt(self.arc.share)[:, None]
        parts = [scaled.reshape(*parameters.shape[:-1], -1)]
        if self.prior:
            parts += [parameters[..., 2:3] / _PRIOR_LOG_DISTANCE, v / _PRIOR_SPEED]
        joined = np.concatenate(parts, axis=-1)
        return np.where(np.abs(joined) < _HUGE, joined, _HUGE)

    @np.errstate(all="ignore")
    def jacobian(self, parameters: np.ndarray) -> np.ndarray:
        """Return central differences of twelve orbits.

        Those go through the two-body kernel in one call, or follow from the variational equations.
        """
        chart, arc, missed = self.chart, self.arc, None
        nudged = parameters + _NUDGE * np.array([np.eye(6), -np.eye(6)])
        if arc.planets:
            r, v = chart.state(parameters)
            line, _, slopes, _ = self._sight(parameters)
            change = np.concatenate(chart.state(nudged), axis=-1) - np.concatenate([r, v])
            moved = change @ sky_offset_partials(line, slopes, arc.axes).reshape(-1, 6).T
            missed = sky_offsets(line, arc.axes) + moved.reshape(2, 6, -1, 2)
        ahead, behind = self.residuals(nudged, missed)
        return (ahead - behind).T / (2 * _NUDGE)

    def solve(self, parameters: np.ndarray, precision: float = 1e-3, limit: int = 40) -> Trial:
        from scipy.optimize import least_squares  # slow to import, and only fits need it

        tolerances = {"ftol": precision, "xtol": 1e-13, "gtol": 1e-13}
        result = least_squares(
            self.residuals,
            parameters,
            self.jacobian,
            method="lm",
            x_scale="jac",
            max_nfev=limit,
            **tolerances,
        )
        return Trial(self.chart, result.x)


def covariance_root(jacobian: np.ndarray) -> np.ndarray:
    """Return S with S S^T = (J^T J)^-1. Its columns are independent one-sigma displacements."""
    sizes = np.maximum(np.linalg.norm(jacobian, axis=0), 1e-100)
    _, singular, directions = np.linalg.svd(jacobian / sizes, full_matrices=False)
    return directions.T / np.maximum(singular, 1e-14) / sizes[:, None]
