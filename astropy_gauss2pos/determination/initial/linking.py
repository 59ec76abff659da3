"""Initial orbits for a few nights that lie far apart.

No triplet suits them, and each number of revolutions between the nights has its own best orbit.
So two observations are joined over a grid of ranges, in every way round, and the ranges are then
adjusted to the other observations.
"""

import itertools

import numpy as np

from ...checks import LONG, SHORT
from ...dynamics import SUN_GM, Trajectory
from ..fit import TrialOrbit
from ..model import Arc, Attributable
from .lambert import Link, join_lines_of_sight
from .newton import gauss_newton

# From a close approach to the Kuiper belt, in au, a quarter apart.
_LOG_RANGES = np.log(np.geomspace(0.02, 60, 36))
# Few asteroids have a shorter period, in days. The revolutions are capped to bound the time.
_SHORTEST_PERIOD, _MOST_REVOLUTIONS = 200.0, 40
# So many grid points are adjusted for each way round, and so many orbits are returned in all.
_STARTS, _KEPT = 3, 8
_ITERATIONS, _LONGEST_STEP = 25, 0.3  # about the spacing of the grid
_SAME_RANGE_DECIMALS = 2  # orbits whose ranges agree to 1% are one
_NO_ORBIT = 10.0  # stands in for the residual where there is none, in radians


@np.errstate(all="ignore")
def linked_orbits(arc: Arc) -> list[TrialOrbit]:
    """Return orbits across the arc's longest gap, those with the smallest residuals first."""
    optical, first = arc.optical, int(np.argmax(np.diff(arc.time)))
    ends = optical.take(np.array([first, first + 1]))
    # The first and last observations of a night give its position and its motion.
    edges = np.flatnonzero(np.diff(optical.night))
    rows = np.setdiff1d([0, *edges, *(edges + 1), len(optical) - 1], [first, first + 1])
    if not len(rows):
        return []
    others = optical.take(rows)

    def link(points: np.ndarray) -> Link:
        """A point is the logarithms of two ranges, and then the way, revolutions and branch."""
        one, other, *path = np.moveaxis(points, -1, 0)
        return join_lines_of_sight(ends.directions, ends.geometry, np.exp(one), np.exp(other), path)

    def residuals(points: np.ndarray) -> np.ndarray:
        return np.nan_to_num(link(points).offsets(others.geometry, others.axes), nan=_NO_ORBIT)

    most = min(int(ends.span / _SHORTEST_PERIOD), _MOST_REVOLUTIONS)
    turns = [(0, 0), *itertools.product(range(1, most + 1), (1, -1))]
    paths = np.array([(way, *each) for way in (SHORT, LONG) for each in turns], float)
    ranges = np.stack(np.meshgrid(_LOG_RANGES, _LOG_RANGES), axis=-1).reshape(-1, 2)
    grid = np.empty((len(paths), len(ranges), 5))
    grid[..., :2], grid[..., 2:] = ranges, paths[:, None]
    nearest = np.argsort((residuals(grid) ** 2).sum(axis=-1), axis=1)[:, :_STARTS, None]
    starts = np.take_along_axis(grid, nearest, axis=1).reshape(-1, 5)
    best = gauss_newton(residuals, starts, 2, _ITERATIONS, _LONGEST_STEP)
    points = best.point[np.argsort((best.residuals**2).sum(axis=1))]
    distinct = np.unique(points.round(_SAME_RANGE_DECIMALS), axis=0, return_index=True)[1]
    # A fit converges far sooner from the side that has more nights.
    more_after = 2 * optical.night[first] + 1 < optical.night[-1]
    attributable = Attributable.of(optical, first + 1 if more_after else first)
    states = np.hstack(link(points[np.sort(distinct)[:_KEPT]]).at(attributable.epoch, SUN_GM))
    trials = (
        TrialOrbit.of(Trajectory(arc.forces, state, attributable.epoch), attributable)
        for state in states
    )
    return [trial for trial in trials if np.isfinite(trial.coordinates).all()]
