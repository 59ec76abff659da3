"""The Gauss-Newton method for many small problems at once, each in logarithms of ranges."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

# Forward differences over this step err by a millionth, which costs Newton's method nothing.
_STEP = 1e-6

# Takes points (..., k) and returns residuals (..., m).
Function = Callable[[np.ndarray], np.ndarray]


class Iterate(NamedTuple):
    """Each array has a row for each problem."""

    point: np.ndarray
    residuals: np.ndarray
    partials: np.ndarray  # by each unknown, shape (rows, unknowns, m)
    step: np.ndarray  # the largest part of the full step from here

    def take(self, rows: np.ndarray) -> "Iterate":
        return Iterate(*(array[rows] for array in self))


def _least_squares_step(partials: np.ndarray, residuals: np.ndarray) -> np.ndarray:
    """Solve each row's linear problem by Gram-Schmidt; a singular one gives NaN, and no error."""
    if not partials.shape[1]:
        return np.empty((len(residuals), 0))
    first, others = partials[:, :1], partials[:, 1:]
    dual = first / (first * first).sum(axis=-1, keepdims=True)
    overlap, along = (others * dual).sum(axis=-1), (residuals * dual[:, 0]).sum(axis=-1)
    rest = _least_squares_step(
        others - overlap[..., None] * first, residuals - along[:, None] * first[:, 0]
    )
    return np.column_stack([-along - (overlap * rest).sum(axis=-1), rest])


@np.errstate(all="ignore")
def gauss_newton(
    function: Function,
    start: np.ndarray,
    unknowns: int,
    iterations: int,
    longest_step: float,
    converged: Callable[[Iterate], np.ndarray] | None = None,
    worth_continuing: Callable[[np.ndarray, int], np.ndarray] | None = None,
) -> Iterate:
    """Minimise the residuals of each row of `start` by changing its first `unknowns` columns.

    Without `converged`, return each row's best iterate. With it, return the rows that pass that
    test; `worth_continuing` then picks from the others after each iteration.
    """
    point, finished = start, []
    differences = _STEP * np.eye(unknowns + 1, start.shape[1], -1)[:, None]
    for count in range(iterations):
        values = function(point + differences)
        partials = (values[1:] - values[0]).swapaxes(0, 1) / _STEP
        step = _least_squares_step(partials, values[0])
        now = Iterate(point, values[0], partials, np.abs(step).max(axis=1))
        point = point.copy()
        point[:, :unknowns] += step * np.minimum(1, longest_step / now.step)[:, None]
        if converged is not None:
            finished.append(now.take(done := converged(now)))
            point = point[~done]
            point = point[worth_continuing(point, count)] if worth_continuing else point
            if not len(point):
                break
        elif not finished:
            finished.append(Iterate(*map(np.copy, now)))
        else:
            [best] = finished
            better = (now.residuals**2).sum(axis=1) <= (best.residuals**2).sum(axis=1)
            for kept, new in zip(best, now, strict=True):
                kept[better] = new[better]
            # After a step that went uphill, go halfway back.
            point[~better] = (now.point + best.point)[~better] / 2
    return Iterate(*map(np.concatenate, zip(*finished, strict=True)))
