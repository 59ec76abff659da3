"""Branch and bound along the smaller of two conics, for its least distance from the other."""

import math

import numpy as np

from ...batches import run
from ...checks import Status
from ..compiler import INPUT, OUTPUT, STATUS, compiled, kernel, on_stack
from ..elementary import EPS
from ..vectors import Vector
from .arcs import DEPTH, POINTS, place, split
from .geometry import Shape, conic_of, dot

# The rounding error of a distance, over the point's distance from the focus. It is added before
# points are compared, and an arc is dropped unless it may improve the result by twice as much.
_ROUNDING = 4 * EPS
# For two open orbits it covers the rounding of their angles too, or parallel asymptotes would
# seem to meet far out. Angles given in degrees were seen to need more than 4 EPS.
_OPEN_ROUNDING = 64 * EPS
# A guard against an endless search, far above what the hardest pairs need.
_MOST_ARCS = 10_000_000

# The arcs that wait: the places of their ends among the points, and the first free place.
_ARCS = np.dtype([(name, "i8", (DEPTH,)) for name in ("start", "end", "free")])
_OUT_OF_RANGE, _NOT_CONVERGED = int(Status.OUT_OF_RANGE), int(Status.NOT_CONVERGED)


@compiled
def _search(own: Shape, other: Shape, a: Vector, b: Vector) -> tuple[float, int]:
    """Return the least distance and a status. a and b are the first conic's axes on the other's."""
    points, arcs = on_stack(POINTS), on_stack(_ARCS)
    closed = own.alpha > 0
    t_max, halves, rounding = 1.0, 2, _ROUNDING if closed else _OPEN_ROUNDING
    if not closed:
        # Beyond this x or y, rounding error alone exceeds the distance of the periapsides.
        far = (own.q + other.q) / rounding
        t_max, halves = min(far, math.sqrt(own.p * far * (2 - own.alpha * far))), 1

    # Each half starts as two arcs from its vertex. `best` is `least` with its rounding error.
    least = best = math.inf
    nearest = 0
    for i in range(3 * halves):
        distance = place(points, i, (i % 3 - 1) * t_max, 1.0 if i < 3 else -1.0, own, other, a, b)
        if not distance < math.inf:
            return math.nan, _OUT_OF_RANGE
        if distance + rounding * points.r[i] < best:
            least, best, nearest = distance, distance + rounding * points.r[i], i
    waiting = 2 * halves
    for n in range(waiting):  # the half with the nearest point goes on top
        vertex = 1 + 3 * ((nearest // 3 + 1 + n // 2) % halves)
        arcs.start[n], arcs.end[n], arcs.free[n] = vertex, vertex + 2 * (n % 2) - 1, 3 * halves

    for _ in range(_MOST_ARCS):
        if waiting == 0:
            return least, 0
        waiting -= 1
        i, j, new = arcs.start[waiting], arcs.end[waiting], arcs.free[waiting]
        limit = best - 2 * rounding * (min(points.r[i], points.r[j]) + best)
        if limit <= 0:
            continue
        t = points.t[i] + split(points, i, j, closed, limit) * (points.t[j] - points.t[i])
        if t == points.t[i] or t == points.t[j]:  # dropped, or split down to the last bit
            continue
        if new == DEPTH:
            break
        distance = place(points, new, t, points.side[i], own, other, a, b)
        if not distance < math.inf:
            return math.nan, _OUT_OF_RANGE
        if distance + rounding * points.r[new] < best:
            least, best = distance, distance + rounding * points.r[new]
        if points.square[i] < points.square[j]:  # the part with the nearer end goes on top
            i, j = j, i
        for end in (i, j):
            arcs.start[waiting], arcs.end[waiting], arcs.free[waiting] = new, end, new + 1
            waiting += 1
    return math.nan, _NOT_CONVERGED


@compiled
def _conic_in_row(
    r: np.ndarray, v: np.ndarray, mu: np.ndarray, row: int
) -> tuple[Shape, Vector, Vector, Vector]:
    i, j = min(3 * row, r.size - 3), min(3 * row, v.size - 3)
    return conic_of(
        (r[i], r[i + 1], r[i + 2]), (v[j], v[j + 1], v[j + 2]), mu[min(row, mu.size - 1)]
    )


@kernel(INPUT, INPUT, INPUT, INPUT, INPUT, INPUT, OUTPUT, STATUS)
def solve(
    r1: np.ndarray,
    v1: np.ndarray,
    r2: np.ndarray,
    v2: np.ndarray,
    mu1: np.ndarray,
    mu2: np.ndarray,
    out: np.ndarray,
    status: np.ndarray,
) -> int:
    failures = 0
    for row in range(out.size):
        first, second = _conic_in_row(r1, v1, mu1, row), _conic_in_row(r2, v2, mu2, row)
        if second[0].alpha > first[0].alpha:
            first, second = second, first
        (own, a, b, _), (other, x, y, z) = first, second
        a, b = (dot(a, x), dot(a, y), dot(a, z)), (dot(b, x), dot(b, y), dot(b, z))
        out[row], status[row] = _search(own, other, a, b)
        failures += status[row] != 0
    return failures


def least_distance(
    first: tuple[np.ndarray, np.ndarray, np.ndarray],
    second: tuple[np.ndarray, np.ndarray, np.ndarray],
) -> tuple[np.ndarray, np.ndarray]:
    """Return the MOID of two arrays of (r, v, mu) that broadcast, and each row's status.

    Both have the same axes and unit of length. A row with a NaN in it is NaN, and `Status.MASKED`.
    """
    (r1, v1, mu1), (r2, v2, mu2) = first, second
    [distance], status, failures = run(solve, [r1, v1, r2, v2], [mu1, mu2], [()])
    if failures:
        for r, v, mu in (first, second):
            np.copyto(status, np.int8(Status.MASKED), where=np.isnan((r + v).sum(axis=-1) + mu))
    return distance, status
