"""Orbits that very nearly pass through three directions.

Two solutions can lie so close that an error of milliarcseconds makes both vanish. The residual of
the middle direction then touches zero, as a function of the range, without crossing it.
"""

import numpy as np

from ..model import ARCSEC
from .newton import gauss_newton
from .triplet import OUTER, Orbits, Triplet

_LARGEST_RESIDUAL = ARCSEC  # an ordinary error of measurement
# The ranges that are scanned, in units of the observer's distance from the centre, 6% apart.
_LOG_RANGES = np.log(np.geomspace(0.01, 100, 150))
# Each dip is narrowed down this many times by this factor, to a hundred-thousandth of the range.
_REFINEMENTS, _NARROWING = 4, 8
# The ratio of the outer ranges is nearly linear, and converges to this within so many steps.
_PRECISION, _ITERATIONS, _LONGEST_STEP = 1e-6, 6, 0.5


def _cross_track(triplet: Triplet, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Adjust the ratio of the outer ranges, and return the points and the residual that is left."""
    best = gauss_newton(
        lambda trial: triplet.residuals(OUTER, trial), points, 1, _ITERATIONS, _LONGEST_STEP
    )
    (east, north), (x, y) = best.residuals.T, best.partials[:, 0].T
    across = (east * y - north * x) / np.hypot(x, y)
    return best.point, np.where(best.step < _PRECISION, across, np.nan)


@np.errstate(all="ignore")
def near_solutions(triplet: Triplet) -> Orbits:
    points = np.zeros((len(_LOG_RANGES), 3))
    points[:, 1] = np.log(triplet.scale) + _LOG_RANGES
    points, residual = _cross_track(triplet, points)
    inner = residual[1:-1]
    dips = 1 + np.flatnonzero((residual[:-2] / inner > 1) & (residual[2:] / inner > 1))
    points, residual, width = points[dips], residual[dips], _LOG_RANGES[1] - _LOG_RANGES[0]
    side, rows = np.sign(residual)[:, None], np.arange(len(dips))
    for _ in range(_REFINEMENTS if len(dips) else 0):
        shifts = np.outer(np.linspace(-width, width, 2 * _NARROWING + 1), [0, 1, 0])
        tried, residuals = _cross_track(triplet, (points[:, None] + shifts).reshape(-1, 3))
        residuals = side * residuals.reshape(len(dips), -1)
        best = np.argmin(np.nan_to_num(residuals, nan=np.inf), axis=1)
        points, residual = tried.reshape(len(dips), -1, 3)[rows, best], residuals[rows, best]
        width /= _NARROWING
    # Below zero there are exact solutions, which the search has found.
    return triplet.orbits_at(OUTER, points[(residual > 0) & (residual < _LARGEST_RESIDUAL)])
