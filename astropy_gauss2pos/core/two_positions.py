"""The kernel for two positions: geometry in, Gauss's equation, velocities out.

Each stage is one branch-free loop over a block. A row that is invalid or has not settled shows
a `measure` that is NaN or large, and gets the scalar treatment of `_rescue`.
"""

import math

import numpy as np

from ..checks import LONG, PROGRADE, RETROGRADE, SHORT, Status
from . import gauss_equation as equation
from .blocks import (
    ROWS,
    Block,
    all_below,
    begin,
    block_type,
    fetch_ahead,
    for_one_row,
    get,
    load,
    load_vectors,
    put,
    rows,
    store,
    store_vectors,
)
from .compiler import INPUT, NUMBER, OUTPUT, STATUS, VECTOR, inline, kernel, on_stack, pasted
from .elementary import EPS, in_range
from .gauss_equation import SETTLED
from .gauss_x import gauss_x, regular_slopes
from .vectors import Vector, as_vector, combine, cross, dot, finite, largest, scale

# Directions that differ by less than this are the same as far as their rounding can tell.
_ALIGNED = 4 * EPS
# Within this angle of opposite, positions as people round them leave the plane to a given normal.
_OPPOSITE = 1e-8
# Stands in for k = 0 at 180 degrees, where it divides out of the velocities.
NEARLY_ZERO = 1e-30
# The normal where none is given.
_POLE = (0.0, 0.0, 1.0)

Arrays = tuple[np.ndarray, ...]

BLOCK = block_type(
    doubles="dt mu direction turns sign "  # the input
    "length1 length2 chord_squared way k plus minus target reach1 reach2 measure "  # its geometry
    "z u v over_v c x_half pending root_u root_v root_measure "  # the iteration
    "eta rate radial",
    vectors="r1 r2 normal between v1 v2",
    singles="rough_k rough_plus rough_target rough_z",
)
_ROW = for_one_row(BLOCK)


@inline
def _nearly_opposite(r1: Vector, r2: Vector) -> bool:
    pole, along = cross(r1, r2), dot(r1, r2)
    return (along < 0) & (dot(pole, pole) <= _OPPOSITE**2 * along * along)


@inline
def _choose_arc(b: Block, has_normal: bool) -> None:
    """Find the sides of the triangle and the way round, and mark the rows that are not regular."""
    for i in rows(b):
        r1, r2, normal, direction = get(b.r1, i), get(b.r2, i), get(b.normal, i), b.direction[i]
        square1, square2 = dot(r1, r1), dot(r2, r2)
        b.length1[i], b.length2[i] = math.sqrt(square1), math.sqrt(square2)
        chord, pole = combine(1.0, r2, -1.0, r1), cross(r1, r2)
        b.chord_squared[i] = dot(chord, chord)
        spin, noise = dot(pole, normal), _ALIGNED**2 * square1 * square2
        counter = (direction == PROGRADE) & (spin < 0) | (direction == RETROGRADE) & (spin > 0)
        b.way[i] = -1.0 if (direction == LONG) | counter else 1.0
        decided = (direction <= LONG) | (spin * spin > noise * dot(normal, normal))
        regular = decided & (dot(pole, pole) > 4 * noise) & (b.dt[i] > 0)
        b.measure[i] = 0.0 if regular & in_range(square1) & in_range(square2) else math.nan
    if has_normal:
        for i in rows(b):
            b.measure[i] = (
                math.nan if _nearly_opposite(get(b.r1, i), get(b.r2, i)) else b.measure[i]
            )


@inline
def _measure_angle(b: Block) -> None:
    """Find the target, and |k| from the sum of the unit vectors, which is 2 cos f long."""
    for i in rows(b):
        length1, length2 = b.length1[i], b.length2[i]
        total, product = length1 + length2, length1 * length2
        over = 1 / (product * total)
        over1, over2, over_total = over * total * length2, over * total * length1, over * product
        unit1, unit2 = scale(over1, get(b.r1, i)), scale(over2, get(b.r2, i))
        between, across = combine(1.0, unit1, 1.0, unit2), combine(1.0, unit1, -1.0, unit2)
        # Near 180 degrees the sum is mostly rounding error along r1. It is perpendicular to
        # the difference, so projecting leaves only an error like that of the input.
        between = combine(1.0, between, -0.25 * dot(between, across), across)
        put(b.between, i, between)
        b.k[i] = product * dot(between, between) * over_total * over_total  # its square, for now
        b.reach1[i], b.reach2[i] = total * over1, total * over2
        b.chord_squared[i] *= over_total * over_total
        pace = b.dt[i] * over_total
        b.target[i] = 128 * b.mu[i] * over_total * pace * pace
    for i in rows(b):
        size = math.sqrt(b.k[i])
        more = 1 + size
        less = b.chord_squared[i] / more  # 1 - k^2 is the square of the chord
        b.k[i], b.plus[i], b.minus[i] = (size, more, less) if b.way[i] > 0 else (-size, less, more)
        b.measure[i] = b.measure[i] if in_range(b.target[i]) else math.nan


@inline
def _evaluate_x(b: Block) -> None:
    for i in rows(b):
        b.over_v[i] = 1 / b.v[i]
        b.c[i] = math.sqrt(b.plus[i] * b.over_v[i])
    for i in rows(b):
        b.x_half[i] = gauss_x(b.c[i])


@inline
def _solve_direct(b: Block) -> None:
    """Come within 1e-6 in single precision, and finish with one Halley step in double."""
    for i in rows(b):
        b.rough_k[i], b.rough_plus[i], b.rough_target[i] = b.k[i], b.plus[i], b.target[i]
    for i in rows(b):  # a loop with no double in it runs twice as wide
        b.rough_z[i] = equation.direct_start(b.rough_k[i], b.rough_plus[i], b.rough_target[i])
    for _ in range(3):
        for i in rows(b):
            b.rough_z[i] = equation.direct_rough_step(
                b.rough_z[i], b.rough_k[i], b.rough_plus[i], b.rough_target[i]
            )
    for i in rows(b):
        b.z[i] = b.rough_z[i]
        b.u[i], b.v[i] = equation.direct_uv(b.z[i], b.k[i])
    _evaluate_x(b)
    for i in rows(b):
        z, u, v, c, x_half = b.z[i], b.u[i], b.v[i], b.c[i], b.x_half[i]
        slope, curvature = regular_slopes(c, x_half)
        side = equation.right_side(z, u, v, c, z * b.over_v[i], (x_half, slope, curvature))
        step, measure = equation.halley_step(side, b.target[i])
        b.root_u[i], b.root_v[i] = u + z * step, v + z * step
        b.root_measure[i] = b.measure[i] + measure


@inline
def _solve_revolving(b: Block) -> None:
    """Solve the rows with revolutions, and leave the others' roots as they are."""
    for i in rows(b):
        b.z[i] = equation.revolving_start(b.plus[i], b.minus[i], b.target[i], b.turns[i], b.sign[i])
    for _ in range(3):
        for i in rows(b):
            b.v[i] = b.z[i] + b.plus[i]
        _evaluate_x(b)
        for i in rows(b):
            z, turns, sign = b.z[i], b.turns[i], b.sign[i]
            side = equation.revolving_side(z, z + b.minus[i], b.v[i], b.c[i], b.x_half[i], turns)
            step = equation.branch_step(side, b.target[i], sign)
            b.z[i] = z + z * step
            final = abs(step) * (abs(side[1]) + 0.25 * abs(side[2])) < SETTLED * sign * side[1]
            b.pending[i] = 0.0 if final & (turns > 0) & (turns == np.floor(turns)) else 1.0
    for i in rows(b):
        revolving = b.z[i] + b.minus[i], b.z[i] + b.plus[i], b.measure[i] + b.pending[i]
        direct = b.root_u[i], b.root_v[i], b.root_measure[i]
        b.root_u[i], b.root_v[i], b.root_measure[i] = direct if b.turns[i] == 0 else revolving


@pasted
def _find_roots(b: Block) -> None:
    direct = 0
    for i in rows(b):
        direct += b.turns[i] == 0
    if direct > 0:
        _solve_direct(b)
    if direct < b.count:
        _solve_revolving(b)


@inline
def _diagnose(b: Block, i: int) -> Status:
    r1, r2 = get(b.r1, i), get(b.r2, i)
    if not (finite(r1) and finite(r2)):
        return Status.POSITION_NOT_FINITE
    if not math.isfinite(b.dt[i]):
        return Status.TIME_NOT_FINITE
    if not 0 < b.mu[i] < math.inf:
        return Status.BAD_MU
    if largest(r1) == 0 or largest(r2) == 0:
        return Status.AT_CENTER
    if b.dt[i] <= 0:
        return Status.TIME_ORDER
    if largest(combine(1.0, r1, -1.0, r2)) == 0:
        return Status.SAME_POSITION
    if not (in_range(dot(r1, r1)) and in_range(dot(r2, r2)) and in_range(b.target[i])):
        return Status.OUT_OF_RANGE
    return Status.OK


@inline
def _settle_geometry(b: Block, i: int, has_normal: bool) -> Status:
    """Give the cause for a row that is not regular, or complete its geometry."""
    status = _diagnose(b, i)
    if status != Status.OK:
        return status
    r1, r2, normal, direction = get(b.r1, i), get(b.r2, i), get(b.normal, i), b.direction[i]
    pole = cross(r1, r2)
    in_line = dot(pole, pole) <= 5 * _ALIGNED**2 * dot(r1, r1) * dot(r2, r2)
    in_line |= has_normal & _nearly_opposite(r1, r2)
    if in_line and dot(r1, r2) > 0:
        return Status.OK if direction == SHORT and b.turns[i] == 0 else Status.THROUGH_CENTER
    if not (finite(normal) and largest(normal) > 0):
        return Status.BAD_NORMAL
    if not in_line:
        return Status.POLAR
    if not has_normal:
        return Status.OPPOSITE
    ahead = cross(scale(1 / largest(normal), normal), r1)
    if dot(ahead, ahead) <= _ALIGNED**2 * dot(r1, r1):
        return Status.BAD_NORMAL
    # The sum of the unit vectors is k (r1 + r2) / sqrt(r1 r2) long and points along the motion.
    length = NEARLY_ZERO * math.sqrt(b.reach1[i] * b.reach2[i] / dot(ahead, ahead))
    put(b.between, i, scale(-length if direction == RETROGRADE else length, ahead))
    b.k[i], b.plus[i], b.minus[i] = NEARLY_ZERO, 1.0, 1.0
    return Status.OK


@inline
def _rescue(b: Block, i: int, has_normal: bool) -> Status:
    turns = b.turns[i]
    z = b.z[i] if turns > 0 else min(b.root_u[i], b.root_v[i])
    b.root_u[i] = b.root_v[i] = math.nan
    if not (0 <= turns < 2.0**53 and turns == np.floor(turns)):
        return Status.BAD_REVOLUTIONS
    if math.isnan(b.measure[i]):
        status = _settle_geometry(b, i, has_normal)
        if status != Status.OK:
            return status
    k, plus, minus, sign = b.k[i], b.plus[i], b.minus[i], b.sign[i] if turns > 0 else 1.0
    z = equation.bracketed_root(z, k, plus, minus, b.target[i], turns, sign)
    if not z > 0:
        return Status.TOO_LITTLE_TIME if z == 0 else Status.NOT_CONVERGED
    b.z[i] = z
    b.root_u[i], b.root_v[i] = (z + minus, z + plus) if turns > 0 else equation.direct_uv(z, k)
    return Status.OK


@inline
def _find_velocities(b: Block) -> None:
    """Lagrange's v1 = eta (chord + y unit1) / dt and v2 = eta (chord - y unit2) / dt.

    The chord keeps more digits when the positions are close. Otherwise the brackets are
    r2 sum - kappa cos g unit1 and
    kappa cos g unit2 - r1 sum, with the sum of the unit vectors.
    """
    for i in rows(b):
        k, c_squared = b.k[i], b.plus[i] / b.root_v[i]
        y = b.root_u[i] * c_squared
        eta = math.copysign(math.sqrt(b.target[i] / (64 * y * k * k)), k)
        b.rate[i] = eta / b.dt[i]
        b.radial[i] = y if abs(k) > 0.5 else k * (1 - 2 * c_squared)
        b.eta[i] = eta * math.inf if k == NEARLY_ZERO else eta
    for i in rows(b):
        r1, r2, close = get(b.r1, i), get(b.r2, i), abs(b.k[i]) > 0.5
        base = combine(1.0, r2, -1.0, r1) if close else get(b.between, i)
        weight1, weight2 = (1.0, 1.0) if close else (b.length2[i], -b.length1[i])
        put(b.v1, i, scale(b.rate[i], combine(weight1, base, b.radial[i] * b.reach1[i], r1)))
        put(b.v2, i, scale(b.rate[i], combine(weight2, base, -b.radial[i] * b.reach2[i], r2)))


@pasted
def solve_block(b: Block, start: int, given: Arrays, results: Arrays, status: np.ndarray) -> int:
    """Solve the rows from `start` on, as `solve` says."""
    (r1, r2, normal, dt, mu, direction, turns, sign), (v1, v2, eta) = given, results
    failures = 0
    begin(b, start, status.size)
    for i in range(0 if start else ROWS):
        put(b.normal, i, _POLE)
    load_vectors(b.r1, r1, start)
    load_vectors(b.r2, r2, start)
    if normal.size:
        load_vectors(b.normal, normal, start)
    load(b.dt, dt, start)
    load(b.mu, mu, start)
    load(b.direction, direction, start)
    load(b.turns, turns, start)
    load(b.sign, sign, start)
    # The requests are spread out, because only some twenty can be under way at once.
    fetch_ahead(r1, start + ROWS, 3)
    _choose_arc(b, normal.size > 0)
    fetch_ahead(r2, start + ROWS, 3)
    _measure_angle(b)
    fetch_ahead(v1, start, 3)
    _find_roots(b)
    if not all_below(b, b.root_measure, SETTLED):
        for i in rows(b):
            if not b.root_measure[i] < SETTLED:
                status[start + i] = _rescue(b, i, normal.size > 0).value
                failures += status[start + i] != 0
    fetch_ahead(v2, start, 3)
    _find_velocities(b)
    fetch_ahead(dt, start + ROWS, 1)
    store_vectors(v1, b.v1, start)
    store_vectors(v2, b.v2, start)
    store(eta, b.eta, start)
    return failures


@kernel(*[INPUT] * 8, OUTPUT, OUTPUT, OUTPUT, STATUS)
def solve(
    r1: np.ndarray,
    r2: np.ndarray,
    normal: np.ndarray,
    dt: np.ndarray,
    mu: np.ndarray,
    direction: np.ndarray,
    turns: np.ndarray,
    sign: np.ndarray,
    v1: np.ndarray,
    v2: np.ndarray,
    eta: np.ndarray,
    status: np.ndarray,
) -> int:
    """Fill v1, v2, eta and the failed rows' status, and count those rows.

    An empty normal stands for none given.
    """
    b, given = on_stack(BLOCK), (r1, r2, normal, dt, mu, direction, turns, sign)
    failures = 0
    for start in range(0, status.size, ROWS):
        failures += solve_block(b, start, given, (v1, v2, eta), status)
    return failures


@kernel(VECTOR, VECTOR, VECTOR, *[NUMBER] * 5, OUTPUT, OUTPUT)
def solve_row(
    r1: np.ndarray,
    r2: np.ndarray,
    normal: np.ndarray,
    dt: float,
    mu: float,
    direction: float,
    turns: float,
    sign: float,
    v1: np.ndarray,
    v2: np.ndarray,
) -> tuple[float, int]:
    """Do as `solve` for one row, and return its eta and status. The loops compile away."""
    b, status = on_stack(_ROW), Status.OK
    b.count = 1
    put(b.r1, 0, as_vector(r1))
    put(b.r2, 0, as_vector(r2))
    put(b.normal, 0, as_vector(normal) if normal.size else _POLE)
    b.dt[0], b.mu[0], b.direction[0], b.turns[0], b.sign[0] = dt, mu, direction, turns, sign
    _choose_arc(b, normal.size > 0)
    _measure_angle(b)
    _find_roots(b)
    if not b.root_measure[0] < SETTLED:
        status = _rescue(b, 0, normal.size > 0)
    _find_velocities(b)
    v1[0], v1[1], v1[2] = get(b.v1, 0)
    v2[0], v2[1], v2[2] = get(b.v2, 0)
    return b.eta[0], status.value
