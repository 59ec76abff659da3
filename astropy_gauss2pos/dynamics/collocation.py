"""One step: the acceleration as a polynomial through sixteen Gauss-Legendre nodes.

Integrated twice, the polynomial gives the positions at the nodes, and those give the accelerations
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
    broadcast,
    compiled,
    dot3,
    fetch,
    fma,
    highest,
    inline,
    lowest,
    magnitude,
    read,
    read3,
    summed,
    write3,
)
from .bodies import BODIES
from .forces import add_solar_gravity, gravity_gradient, perturbing_acceleration
from .nongravitational import add_nongravitational, add_variation
from .table import State6
from .workspace import Step

# The numbers below were chosen by trial, except where a reason is given.
# The most that the polynomial's last two terms may add to the velocity, in au/day.
TOLERANCE = 4e-12
# The most velocity error that Picard's iteration may leave, in au/day; far below `TOLERANCE`.
_ITERATION_TOLERANCE = 2e-14
# A step may pass a body by this many times its distance, or the body could hide between nodes.
_MAX_SWEEP = 7.0
# A relative change of position below this is rounding: about twice the machine epsilon.
_ROUNDING = 4e-16
# The relative change of position at which the iteration on the Sun's gravity stops: with no
# perturbations, after their first evaluation, and after each later one. Early passes can be rough,
# since the next evaluation moves the positions again.
_UNPERTURBED_TOLERANCE, _FIRST_TOLERANCE, _FINAL_TOLERANCE = 1e-4, 1e-9, 1e-14
# The same for a column of the state transition matrix, which needs fewer digits than the state.
_PARTIALS_TOLERANCE = 1e-9
# Limits on the cheap iterations, and on the costly evaluations of the perturbations. If the state
# has not converged by then, the step is refused and the integrator halves it.
_MAX_ITERATIONS, _MAX_EVALUATIONS = 30, 24
# Picard's iteration converges slowly once the gravity gradient times the step squared exceeds this.
_MAX_STIFFNESS = 8.0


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
    x = y = z = broadcast(0.0)
    at = 3 * LANES * column
    for node in range(LANES):
        weight = read(matrix, node)
        x = fma(weight, fetch(s.acceleration, at + node), x)
        y = fma(weight, fetch(s.acceleration, at + LANES + node), y)
        z = fma(weight, fetch(s.acceleration, at + 2 * LANES + node), z)
    return x, y, z


@inline
def _start(values: np.ndarray, column: int) -> Lanes3:
    at = 3 * column
    return (
        broadcast(fetch(values, at)),
        broadcast(fetch(values, at + 1)),
        broadcast(fetch(values, at + 2)),
    )


@compiled
def _positions(s: Step, column: int, acceleration: Lanes3) -> Lanes3:
    """Store the acceleration at the nodes, and return the positions that follow from it."""
    write3(s.acceleration, column, acceleration)
    coasting = add3(_start(s.r, column), read(NODES, 0) * s.h, _start(s.v, column))
    return add3(coasting, broadcast(s.h * s.h), _integral(_TWICE, s, column))


@compiled
def _velocities(s: Step, column: int) -> Lanes3:
    """Return the velocities at the nodes that follow from the stored acceleration."""
    return add3(_start(s.v, column), broadcast(s.h), _integral(_ONCE, s, column))


@inline
def _apart(a: Lanes3, b: Lanes3) -> float:
    return highest(magnitude(a[0] - b[0]) + magnitude(a[1] - b[1]) + magnitude(a[2] - b[2]))


@compiled
def _iterate_solar_gravity(s: Step, bodies: np.ndarray, limit: float) -> float:
    """Iterate on the Sun's gravity, which is cheap, with the perturbations held fixed.

    Return the first change of position, or infinity if the iteration does not converge.
    """
    position, perturbation, first = read3(s.position, 0), read3(s.perturbation, 0), 0.0
    for count in range(_MAX_ITERATIONS):
        before, position = (
            position,
            _positions(s, 0, add_solar_gravity(position, bodies, perturbation)),
        )
        change = _apart(position, before)
        first = change if count == 0 else first
        if change <= limit:
            write3(s.position, 0, position)
            return first
    return np.inf


@compiled
def _step_error(s: Step, bodies: np.ndarray) -> float:
    """Return the error in units of the tolerance; infinite if a body is passed too fast."""
    last = LANES - 1
    for body in range(1, BODIES):
        chord = 0.0
        for axis in range(3):
            at, own = (3 * body + axis) * LANES, axis * LANES
            moved = fetch(bodies, at + last) - fetch(bodies, at)
            moved -= fetch(s.position, own + last) - fetch(s.position, own)
            chord += moved * moved
        if s.gm[body] > 0.0 and chord > _MAX_SWEEP**2 * lowest(read(s.squares, body)):
            return np.inf
    total = 0.0
    for axis in range(3):
        for order in range(2):
            total += summed(read(s.acceleration, axis) * read(_LAST_TERMS, order)) ** 2
    return math.sqrt(total) * abs(s.h) / TOLERANCE


@compiled
def solve_step(s: Step, bodies: np.ndarray) -> float:
    """Find the acceleration at the nodes, and return the error in units of the tolerance."""
    r, zero = _start(s.r, 0), broadcast(0.0)
    size = math.sqrt(highest(dot3(r, r)))
    write3(s.perturbation, 0, (zero, zero, zero))
    write3(s.position, 0, _positions(s, 0, add_solar_gravity(r, bodies, (zero, zero, zero))))
    if _iterate_solar_gravity(s, bodies, _UNPERTURBED_TOLERANCE * size) == np.inf:
        return np.inf
    for count in range(_MAX_EVALUATIONS):
        velocity = _velocities(s, 0)
        gradient_scale = perturbing_acceleration(s, bodies, velocity)
        if s.nongravitational:
            gradient_scale += add_nongravitational(s, bodies, velocity)
        move = _iterate_solar_gravity(
            s, bodies, (_FIRST_TOLERANCE if count == 0 else _FINAL_TOLERANCE) * size
        )
        if not move < np.inf:
            break
        if count > 0 and (
            move * gradient_scale * abs(s.h) < _ITERATION_TOLERANCE or move < _ROUNDING * size
        ):
            return _step_error(s, bodies)
        if count == 0 and gradient_scale * s.h * s.h > _MAX_STIFFNESS:
            break
    return np.inf


@compiled
def solve_partials(s: Step, bodies: np.ndarray, columns: int) -> None:
    """Solve the variational equations along the step that was just solved."""
    x, y, z = gravity_gradient(s, bodies)
    zero = broadcast(0.0)
    for column in range(1, columns):
        position = _positions(s, column, (zero, zero, zero))
        limit = _PARTIALS_TOLERANCE * _apart(position, (zero, zero, zero))
        for _ in range(_MAX_ITERATIONS):
            acceleration = dot3(x, position), dot3(y, position), dot3(z, position)
            if s.nongravitational:
                velocity = _velocities(s, column)
                acceleration = add_variation(s, column, acceleration, position, velocity)
            before, position = position, _positions(s, column, acceleration)
            if limit == 0.0:  # the partials by a parameter start from zero
                limit = _PARTIALS_TOLERANCE * _apart(position, before)
            if _apart(position, before) <= limit:
                break


@compiled
def weights_at(after: float, h: float) -> tuple[Lanes, Lanes]:
    """Return the weights of the nodes' accelerations in velocity and position, within a step."""
    if after == h:
        return read(_WHOLE, 0) * h, read(_WHOLE, 1) * (h * h)
    once = twice = broadcast(0.0)
    x = 2 * after / h - 1
    value, before = 1.0, x
    for order in range(LANES):
        once = fma(read(_DENSE, order), value, once)
        twice = fma(read(_DENSE, LANES + order), value, twice)
        value, before = 2 * x * value - before, value
    return once * after, twice * (after * after)


@compiled
def state_at(s: Step, column: int, after: float, weights: tuple[Lanes, Lanes]) -> State6:
    (once, twice), (x, y, z), at = weights, read3(s.acceleration, column), 3 * column
    vx, vy, vz = fetch(s.v, at), fetch(s.v, at + 1), fetch(s.v, at + 2)
    return (
        fetch(s.r, at) + (vx * after + summed(twice * x)),
        fetch(s.r, at + 1) + (vy * after + summed(twice * y)),
        fetch(s.r, at + 2) + (vz * after + summed(twice * z)),
        vx + summed(once * x),
        vy + summed(once * y),
        vz + summed(once * z),
    )


@compiled
def set_state(s: Step, column: int, state: State6) -> None:
    for axis in range(3):
        s.r[3 * column + axis], s.v[3 * column + axis] = state[axis], state[3 + axis]
