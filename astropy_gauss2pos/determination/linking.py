"""First orbits for a few nights that lie far apart.

No triplet suits them, and each number of revolutions between the nights has its own best orbit.
So two observations are joined over a grid of distances, in every way round, and the distances are
then adjusted to the other observations.
"""

import itertools

import numpy as np

from ..checks import LONG, SHORT
from ..core import kernels
from ..sky import line_of_sight, sky_offsets
from .arc import Arc
from .least_squares import Chart, Trial

_DISTANCES = np.log(np.geomspace(0.02, 60, 36))
_SHORTEST_PERIOD, _MOST_TURNS = 200.0, 40
_STARTS, _KEPT = 3, 8  # grid points for each way round, and orbits in all
_NUDGE = 1e-6


class _Link:
    """Orbits from the line of sight of one observation to that of another."""

    def __init__(self, arc: Arc, first: int, last: int) -> None:
        self.arc, self.ends = arc, (first, last)
        # The ends of each night hold its place and its motion.
        edges = np.flatnonzero(np.diff(arc.runs()))
        others = np.setdiff1d([0, *edges, *(edges + 1), len(arc.time) - 1], self.ends)
        self.others = arc.take(others)

    def join(self, logs: np.ndarray, ways: np.ndarray) -> tuple[np.ndarray, ...]:
        """Return r, v and their time. `ways` holds the direction, revolutions and branch."""
        view, ends, distances = self.arc.view, list(self.ends), np.exp(logs)
        r = view.observer[ends] + distances[..., None] * self.arc.axes[2, ends]
        times = view.time[ends] - distances * view.inverse_c
        problem = r[..., 0, :], r[..., 1, :], times[..., 1] - times[..., 0], view.mu
        v = kernels.solve_positions(*problem, list(np.moveaxis(ways, -1, 0)))[0][0]
        return np.broadcast_to(r[..., 0, :], v.shape), v, times[..., 0]

    def residuals(self, logs: np.ndarray, ways: np.ndarray) -> np.ndarray:
        r, v, time = self.join(logs, ways)
        view = self.others.view._replace(time=self.others.time - time[..., None])
        missed = sky_offsets(
            line_of_sight(r[..., None, :], v[..., None, :], view)[0], self.others.axes
        )
        return np.nan_to_num(missed, nan=10.0).reshape(*v.shape[:-1], -1)

    def adjust(self, logs: np.ndarray, ways: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Run Gauss-Newton on all rows at once, and return their distances and costs."""
        best, cost, trial = logs, np.full(len(logs), np.inf), logs
        nudges = _NUDGE * np.eye(3)[:, None, 1:]
        for _ in range(25):
            here, *moved = self.residuals(trial + nudges, ways)
            slopes = np.stack([(each - here) / _NUDGE for each in moved], axis=-1)
            step = -(np.linalg.pinv(slopes) @ here[..., None])[..., 0]
            step /= np.maximum(1, np.abs(step).max(axis=1, keepdims=True) / 0.3)
            better = (here**2).sum(axis=1) < cost
            best, cost = (
                np.where(better[:, None], trial, best),
                np.minimum(cost, (here**2).sum(axis=1)),
            )
            trial = np.where(better[:, None], trial + step, (trial + best) / 2)
        return best, cost


@np.errstate(all="ignore")
def linked_orbits(arc: Arc) -> list[Trial]:
    """Return two-body orbits across the arc's longest gap, those that miss least first."""
    first = int(np.argmax(np.diff(arc.time)))
    link = _Link(arc, first, first + 1)
    if not len(link.others.time):
        return []
    most = min(int((arc.time[first + 1] - arc.time[first]) / _SHORTEST_PERIOD), _MOST_TURNS)
    turns = [(0, 0), *itertools.product(range(1, most + 1), (1, -1))]
    ways = np.array([(way, *each) for way in (SHORT, LONG) for each in turns], float)
    grid = np.stack(np.meshgrid(_DISTANCES, _DISTANCES), axis=-1).reshape(-1, 2)
    rough = (link.residuals(grid, ways[:, None]) ** 2).sum(axis=-1)
    ways = np.repeat(ways, _STARTS, axis=0)
    logs, cost = link.adjust(grid[np.argsort(rough, axis=1)[:, :_STARTS].ravel()], ways)
    order = np.argsort(cost)
    keys = np.column_stack([ways, np.round(logs, 2)])[order]
    rows = order[np.sort(np.unique(keys, axis=0, return_index=True)[1])[:_KEPT]]
    r, v, time = link.join(logs[rows], ways[rows])
    # A fit converges far sooner from the side that has more nights.
    chart = Chart(arc, first + int(2 * arc.runs()[first] + 1 < arc.runs()[-1]))
    (r, v), _, _ = kernels.propagate(r, v, chart.time - time, arc.view.mu)
    starts = (chart.parameters(*state) for state in zip(r, v, strict=True))
    return [Trial(chart, start) for start in starts if np.isfinite(start).all()]
