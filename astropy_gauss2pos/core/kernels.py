"""The three kernels on broadcast arrays."""

import functools

import numpy as np

from ..batches import CHUNK, Formula, Kernel, row_shape, run
from ..checks import DIRECTIONS, Direction
from . import kepler_kernel, propagation, two_positions

Outcome = tuple[list[np.ndarray], np.ndarray, int]

_NO_NORMAL, _NO_TURN = np.empty(0), np.zeros(1)


def _without_normal(r1: np.ndarray, r2: np.ndarray, *others: np.ndarray) -> int:
    return two_positions.solve(r1, r2, _NO_NORMAL, *others)


def _keeping_r1(kernel: Kernel, r1: np.ndarray, *others: np.ndarray) -> int:
    *rest, kept, status = others
    kept[:] = r1
    return kernel(r1, *rest, status)


def solve_positions(
    r1: np.ndarray,
    r2: np.ndarray,
    dt: np.ndarray | Formula,
    mu: np.ndarray,
    path: list[np.ndarray],
    normal: np.ndarray | None = None,
    keep: bool = False,
) -> Outcome:
    """Return v1, v2 and eta, and with `keep` a copy of r1 too."""
    vectors, scalars = [r1, r2] if normal is None else [r1, r2, normal], [dt, mu, *path]
    kernel = _without_normal if normal is None else two_positions.solve
    if keep and r1.size > 3 * CHUNK and r1.shape[:-1] == row_shape(vectors, scalars):
        # Copied by chunks, r1 is read from memory once, and the threads share the work.
        return run(functools.partial(_keeping_r1, kernel), vectors, scalars, [(3,), (3,), (), (3,)])
    outcome = run(kernel, vectors, scalars, [(3,), (3,), ()])
    if keep:
        outcome[0].append(r1.astype(np.float64, order="C"))
    return outcome


def solve_one_pair(
    r1: np.ndarray, r2: np.ndarray, dt: float, mu: np.ndarray, direction: Direction
) -> tuple[np.ndarray, ...] | None:
    """Return v1, v2, eta and the status of one row with no revolution, or None if it fails."""
    if direction not in DIRECTIONS:
        return None
    v1, v2, eta, status = np.empty(3), np.empty(3), np.empty(1), np.zeros(1, np.int8)
    path = DIRECTIONS[direction].ravel(), _NO_TURN, _NO_TURN
    if two_positions.solve(
        r1, r2, _NO_NORMAL, np.array([dt]), mu.ravel(), *path, v1, v2, eta, status
    ):
        return None
    return v1, v2, eta.reshape(()), status.reshape(())


def propagate(r: np.ndarray, v: np.ndarray, dt: np.ndarray | Formula, mu: np.ndarray) -> Outcome:
    """Return the new r and v."""
    return run(propagation.propagate, [r, v], [dt, mu], [(3,), (3,)])


def solve_kepler(mean: np.ndarray | Formula, ecc: np.ndarray) -> Outcome:
    """Return E, tan(nu/2) or H."""
    return run(kepler_kernel.solve, [], [mean, ecc], [()])
