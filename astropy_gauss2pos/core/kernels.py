"""The kernels on broadcast arrays."""

import functools
from collections.abc import Sequence

import numpy as np

from ..batches import CHUNK, Formula, Kernel, KernelResult, row_shape, run
from ..checks import DIRECTIONS, Direction
from . import element_kernels, jacobian, kepler_kernel, propagation, sight_kernels, two_positions

_NO_NORMAL, _NO_TURN = np.empty(0), np.zeros(1)


def _without_normal(kernel: Kernel, r1: np.ndarray, r2: np.ndarray, *others: np.ndarray) -> int:
    return kernel(r1, r2, _NO_NORMAL, *others)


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
    derivatives: bool = False,
) -> KernelResult:
    """Return v1, v2 and eta; with `derivatives` the Jacobian; with `keep` a copy of r1."""
    vectors, scalars = [r1, r2] if normal is None else [r1, r2, normal], [dt, mu, *path]
    kernel = jacobian.solve.unchecked if derivatives else two_positions.solve.unchecked
    kernel = functools.partial(_without_normal, kernel) if normal is None else kernel
    results = [(3,), (3,), (), (6, 7)] if derivatives else [(3,), (3,), ()]
    if keep and r1.size > 3 * CHUNK and r1.shape[:-1] == row_shape(vectors, scalars):
        # Copied by chunks, r1 is read from memory once, and the threads share the work.
        return run(functools.partial(_keeping_r1, kernel), vectors, scalars, [*results, (3,)])
    outcome = run(kernel, vectors, scalars, results)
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


def propagate(
    r: np.ndarray, v: np.ndarray, dt: np.ndarray | Formula, mu: np.ndarray
) -> KernelResult:
    """Return the new r and v."""
    return run(propagation.propagate.unchecked, [r, v], [dt, mu], [(3,), (3,)])


def solve_kepler(mean: np.ndarray | Formula, ecc: np.ndarray) -> KernelResult:
    """Return E, tan(nu/2) or H."""
    return run(kepler_kernel.solve.unchecked, [], [mean, ecc], [()])


def to_elements(r: np.ndarray, v: np.ndarray, mu: np.ndarray) -> list[np.ndarray]:
    """Return the `element_kernels.ELEMENTS`."""
    return run(element_kernels.to_elements, [r, v], [mu], [()] * 11)[0]


def to_states(
    r_p: np.ndarray,
    ecc: np.ndarray,
    orientation: Sequence[np.ndarray],
    anomaly: np.ndarray,
    mu: np.ndarray,
    true: bool,
) -> KernelResult:
    """Return r and v from inc, raan and argp, and from the true or else the eccentric anomaly."""
    kernel = functools.partial(element_kernels.to_states, true)
    return run(kernel, [], [r_p, ecc, *orientation, anomaly, mu], [(3,), (3,)])


def planar_state(
    r_p: np.ndarray, ecc: np.ndarray, nu: np.ndarray, mu: np.ndarray
) -> list[np.ndarray]:
    """Return r and v in the xy plane, with x towards the periapsis."""
    return to_states(np.asarray(r_p), np.asarray(ecc), [np.zeros(())] * 3, nu, mu, True)[0]


def _line_of_sight(inverse_c: float, *arrays: np.ndarray) -> int:
    """Propagate a chunk, and again the few rows whose light time is too long for a series."""
    *given, line, motion, status = arrays
    rows, delay = np.arange(status.size), np.zeros(status.size)
    ends = line, motion
    for attempt in range(4):
        r, v, observer, center_velocity, time, mu = given
        marks = np.zeros(len(rows), np.int8)
        propagation.propagate(r, v, time - delay if attempt else time, mu, *ends, marks)
        again = sight_kernels.retard(
            inverse_c, *ends, observer, center_velocity, mu, delay, *ends, marks
        )
        if attempt:
            line.reshape(-1, 3)[rows], motion.reshape(-1, 3)[rows] = (
                x.reshape(-1, 3) for x in ends
            )
        if not again:
            break
        chosen, widths = np.flatnonzero(marks), (3, 3, 3, 3, 1, 1)
        given = [
            x if x.size == width else x.reshape(-1, width)[chosen].ravel()
            for x, width in zip(given, widths, strict=True)
        ]
        rows, delay, ends = rows[chosen], delay[chosen], (np.empty(3 * again), np.empty(3 * again))
    return 0


def line_of_sight(
    vectors: Sequence[np.ndarray], time: np.ndarray | Formula, mu: np.ndarray, inverse_c: float
) -> list[np.ndarray]:
    """Return the line of sight and the velocity; the vectors are those of `retard`."""
    return run(functools.partial(_line_of_sight, inverse_c), vectors, [time, mu], [(3,), (3,)])[0]


def describe_sight(vectors: Sequence[np.ndarray], *factors: float) -> dict[str, np.ndarray]:
    """Return the columns of `sight_kernels.describe`, which says what the arguments are."""
    columns = run(functools.partial(sight_kernels.describe, *factors), vectors, [], [()] * 10)[0]
    return dict(zip(sight_kernels.COLUMNS.split(), columns, strict=True))
