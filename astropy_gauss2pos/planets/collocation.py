"""One step: the acceleration as a polynomial through sixteen Gauss-Legendre nodes.

Integrated twice, the polynomial gives the places at the nodes, and those give the accelerations
anew (Picard's iteration). The step's end is then right to order 32, and any time within it to
order 16. The nodes are the lanes of SIMD, so a single body runs as fast as one of a batch.
"""

import math

import numpy as np
from numpy.polynomial import chebyshev, legendre

from ..core import (
    LANES,
    Lanes,
    Lanes3,
    add3,
    dot3,
    fetch,
    fma,
    highest,
    inline,
    lowest,
    magnitude,
    plain,
    read,
    read3,
    spread,
    summed,
    write3,
)
from .bodies import BODIES
from .forces import gradient, rest_of_pull, sun_pull
from .table import State6
from .workspace import COLUMNS, Step

# The most that the polynomial's last two terms may add to the velocity, in au/day.
TOLERANCE = 4e-12
# The most that the iteration may leave undone, likewise.
_UNDONE = 2e-14
# A step may pass a body by this many times its distance, or the body could hide between nodes.
_SWEEP = 7.0
_ROUNDING = 4e-16


def _tables() -> tuple[np.ndarray, ...]:
    roots, weights = legendre.leggauss(LANES)
    nodes, weights = (1 + roots) / 2, weights / 2
    # Row k turns values at the nodes into the Legendre term of order k.
    terms = (2 * np.arange(LANES) + 1)[:, None] * legendre.legvander(roots, LANES - 1).T * weights

    def means(x: np.ndarray) -> np.ndarray:
        """Integrate each node's polynomial to x: once, over x, and twice, over x^2."""
        basis = legendre.legvander(2 * np.outer(x, nodes) - 1, LANES - 1) @ terms
        return np.stack([weights @ basis, (weights * (1 - nodes)) @ basis])

    once, twice = means(nodes) * np.array([nodes, nodes**2])[..., None]
    points = chebyshev.chebpts1(LANES)
    dense = [chebyshev.chebfit(points, each, LANES - 1) for each in means((1 + points) / 2)]
    tables = nodes, np.array([weights, weights * (1 - nodes)]), once.T, twice.T, dense, terms[-2:]
    return tuple(np.ascontiguousarray(table).ravel() for table in tables)


NODES, _WHOLE, _ONCE, _TWICE, _DENSE, _LAST_TERMS = _tables()


@inline
def _integral(matrix: np.ndarray, s: Step, column: int) -> Lanes3:
    x = y = z = spread(0.0)
    at = 3 * LANES * column
    for node in range(LANES):
        weight = read(matrix, node)
        x = fma(weight, fetch(s.pull, at + node), x)
        y = fma(weight, fetch(s.pull, at + LANES + node), y)
        z = fma(weight, fetch(s.pull, at + 2 * LANES + node), z)
    return x, y, z


@inline
def _start(values: np.ndarray, column: int) -> Lanes3:
    at = 3 * column
    return spread(fetch(values, at)), spread(fetch(values, at + 1)), spread(fetch(values, at + 2))


@plain
def _places(s: Step, column: int, pull: Lanes3) -> Lanes3:
    """Store the pull at the nodes, and return the places that follow from it."""
    write3(s.pull, column, pull)
    coasting = add3(_start(s.r, column), read(NODES, 0) * s.h, _start(s.v, column))
    return add3(coasting, spread(s.h * s.h), _integral(_TWICE, s, column))


@inline
def _apart(a: Lanes3, b: Lanes3) -> float:
    return highest(magnitude(a[0] - b[0]) + magnitude(a[1] - b[1]) + magnitude(a[2] - b[2]))


@plain
def _settle(s: Step, bodies: np.ndarray, limit: float) -> float:
    """Iterate on the Sun's pull, which is cheap, with the rest fixed. Return the first change."""
    place, rest, first = read3(s.place, 0), read3(s.rest, 0), 0.0
    for count in range(30):
        before, place = place, _places(s, 0, sun_pull(place, bodies, rest))
        change = _apart(place, before)
        first = change if count == 0 else first
        if change <= limit:
            write3(s.place, 0, place)
            return first
    return np.inf


@plain
def _roughness(s: Step, bodies: np.ndarray) -> float:
    """Return the error in units of the tolerance; infinite if a body is passed too fast."""
    last = LANES - 1
    for body in range(1, BODIES):
        chord = 0.0
        for axis in range(3):
            at, own = (3 * body + axis) * LANES, axis * LANES
            moved = fetch(bodies, at + last) - fetch(bodies, at)
            moved -= fetch(s.place, own + last) - fetch(s.place, own)
            chord += moved * moved
        if s.gm[body] > 0.0 and chord > _SWEEP**2 * lowest(read(s.squares, body)):
            return np.inf
    total = 0.0
    for axis in range(3):
        for order in range(2):
            total += summed(read(s.pull, axis) * read(_LAST_TERMS, order)) ** 2
    return math.sqrt(total) * abs(s.h) / TOLERANCE


@plain
def solve_step(s: Step, bodies: np.ndarray) -> float:
    """Find the pull at the nodes, and return the error in units of the tolerance."""
    r, v, zero = _start(s.r, 0), _start(s.v, 0), spread(0.0)
    size = math.sqrt(highest(dot3(r, r)))
    write3(s.rest, 0, (zero, zero, zero))
    write3(s.place, 0, _places(s, 0, sun_pull(r, bodies, (zero, zero, zero))))
    if _settle(s, bodies, 1e-4 * size) == np.inf:
        return np.inf
    for count in range(24):
        tide = rest_of_pull(s, bodies, add3(v, spread(s.h), _integral(_ONCE, s, 0)))
        move = _settle(s, bodies, (1e-9 if count == 0 else 1e-14) * size)
        if not move < np.inf:
            break
        if count > 0 and (move * tide * abs(s.h) < _UNDONE or move < _ROUNDING * size):
            return _roughness(s, bodies)
        if count == 0 and tide * s.h * s.h > 8.0:  # the iteration would crawl
            break
    return np.inf


@plain
def solve_derivatives(s: Step, bodies: np.ndarray) -> None:
    """Solve the variational equations along the step that was just solved."""
    x, y, z = gradient(s, bodies)
    zero = spread(0.0)
    for column in range(1, COLUMNS):
        place = _places(s, column, (zero, zero, zero))
        limit = 1e-9 * _apart(place, (zero, zero, zero))
        for _ in range(30):
            pull = dot3(x, place), dot3(y, place), dot3(z, place)
            before, place = place, _places(s, column, pull)
            if _apart(place, before) <= limit:
                break


@plain
def weights_at(after: float, h: float) -> tuple[Lanes, Lanes]:
    """Return what each node's pull adds to the velocity and the place, some days into a step."""
    if after == h:
        return read(_WHOLE, 0) * h, read(_WHOLE, 1) * (h * h)
    once = twice = spread(0.0)
    x = 2 * after / h - 1
    value, before = 1.0, x
    for order in range(LANES):
        once = fma(read(_DENSE, order), value, once)
        twice = fma(read(_DENSE, LANES + order), value, twice)
        value, before = 2 * x * value - before, value
    return once * after, twice * (after * after)


@plain
def state_at(s: Step, column: int, after: float, weights: tuple[Lanes, Lanes]) -> State6:
    (once, twice), (x, y, z), at = weights, read3(s.pull, column), 3 * column
    vx, vy, vz = fetch(s.v, at), fetch(s.v, at + 1), fetch(s.v, at + 2)
    return (
        fetch(s.r, at) + (vx * after + summed(twice * x)),
        fetch(s.r, at + 1) + (vy * after + summed(twice * y)),
        fetch(s.r, at + 2) + (vz * after + summed(twice * z)),
        vx + summed(once * x),
        vy + summed(once * y),
        vz + summed(once * z),
    )


@plain
def set_state(s: Step, column: int, state: State6) -> None:
    for axis in range(3):
        s.r[3 * column + axis], s.v[3 * column + axis] = state[axis], state[3 + axis]
