"""The partials of (v1, v2) by (r1, r2, dt), from Gauss's equation at its root.

With s = r1 + r2 and the symbols of `gauss_equation`,

    v1 = (r2 - r1 + s y unit1) / g,   v2 = (r2 - r1 - s y unit2) / g,   g = k sqrt(s^3 y / 2 mu).

The positions enter through s and k alone, and y follows from k and the target by implicit
differentiation. That is done in u and v, where no term cancels except at the minimum time.
"""

import math

import numpy as np

from ..checks import Status
from .blocks import ROWS, Block, all_below, block_type, get, put, rows
from .compiler import INPUT, OUTPUT, STATUS, compiled, inline, kernel, on_stack
from .elementary import PI
from .gauss_x import exact_slope, gauss_x
from .two_positions import BLOCK, NEARLY_ZERO, solve_block
from .vectors import Vector, combine, scale

# At the minimum time the root is double, so it is known to the square root of the rounding error.
_FLAT = 1e-7
# Beyond this y, on the long way, the body all but runs to the centre and out again.
_STRAIGHT = 16.0
_CELLS = 6 * 7
_COLUMNS = block_type(
    "y rest by_target by_k g_by_k apart singular", vectors="unit1 unit2 y1 y2 g1 g2"
)
_PARTIALS = np.dtype([("cells", "f8", (_CELLS * ROWS,)), *_COLUMNS.descr])


@inline
def _differentiate_y(b: Block, d: Block) -> None:
    """Find the derivatives of log y by the logarithm of the target and by k."""
    for i in rows(b):
        u, v, k, plus = b.root_u[i], b.root_v[i], b.k[i], b.plus[i]
        over_u, over_v = 1 / u, 1 / v
        c = math.sqrt(plus * over_v)
        w, over_xi = gauss_x(c), v / b.z[i] if b.turns[i] > 0 else 0.0
        turning = PI * b.turns[i] * over_xi * math.sqrt(over_xi)
        w, slope = w + turning, exact_slope(c, w) + 3 * c * turning * over_xi
        # The bracket 4 c v + u W changes by through_k dk + through_v dv + W du.
        share, bracket = 0.5 * u * slope * c, 4 * c * v + u * w
        through_k, through_v = (2 * c * v + share) / plus, 2 * c - share * over_v
        rising = 0.5 * bracket * over_u + w
        over, gap = 1 / (rising + through_v), 2 * k * over_u * over_v
        d.by_target[i] = 0.5 * bracket * gap * over
        others = through_k * gap + 2 * through_v * over_u + 2 * rising * over_v
        # That of log g is 1 / k plus half that of log y. Each has a sum that does not cancel.
        total = (c * slope - 3 * w) * over_v + (4 * c + 1.5 * w - 0.5 * c * slope) / plus
        d.g_by_k[i] = 0.5 * over * (total + (4 * c + 3 * w + 2 * through_v) / k)
        d.by_k[i] = 2 * (d.g_by_k[i] - 1 / k) if k < -0.5 else 1 / plus - others * over
        d.y[i], d.rest[i] = u * plus * over_v, k * (2 * plus * over_v - 1)  # their sum is 1
        regular = (abs(over) * rising < 1 / _FLAT) & (k != NEARLY_ZERO)
        d.singular[i] = 0.0 if regular else 1.0


@inline
def _is_straight(b: Block, d: Block, i: int) -> bool:
    return (d.y[i] > _STRAIGHT) & (b.k[i] < 0)


@inline
def _differentiate_straight(b: Block, d: Block, i: int) -> None:
    """Find the derivative of log (y / g) by k, where it is the small rest of two large ones.

    With x = cos g and delta = 1 - x X / 2, the time goes as k sqrt(y) (1 - y delta) / (y - 1).
    """
    k, y = b.k[i], d.y[i]
    x = (1 - y) / k
    square = x * x - 1
    ratio = math.acosh(x) / math.sqrt(square)
    delta = (x * ratio - 1) / square
    weight = y / (1 - y * delta)
    slope = weight * x * (ratio - 3 * x * delta) / square
    over = 1 / ((1 + slope) * y / (y - 1) - 0.5 + weight * delta)
    d.apart[i] = -((1 + slope) / (y - 1) + 0.5 * slope + weight * delta) * over / k


@inline
def _gradients(b: Block, d: Block) -> None:
    """Find s times the gradients of log y and of log g, by r1 and by r2.

    On a straight path that of log (y / g) takes the place of the first.
    """
    for i in rows(b):
        k, r1, r2 = b.k[i], get(b.r1, i), get(b.r2, i)
        over_total, over_k = 1 / (b.length1[i] + b.length2[i]), 1 / k
        unit1, unit2 = scale(b.reach1[i] * over_total, r1), scale(b.reach2[i] * over_total, r2)
        # As for the velocities, the chord serves where the positions are close.
        close, between = abs(k) > 0.5, get(b.between, i)
        base = combine(1.0, r2, -1.0, r1) if close else between
        weight1, weight2 = (1.0, -1.0) if close else (b.length2[i], b.length1[i])
        own = b.chord_squared[i] * over_k if close else -k
        k1 = combine(weight1 * over_total * over_k, base, own, unit1)
        k2 = combine(weight2 * over_total * over_k, base, own, unit2)
        by_s, by_k = -3 * d.by_target[i], d.by_k[i]
        put(d.unit1, i, unit1)
        put(d.unit2, i, unit2)
        along, across = (0.5 * by_s - 1.5, d.apart[i]) if _is_straight(b, d, i) else (by_s, by_k)
        put(d.y1, i, combine(along, unit1, across, k1))
        put(d.y2, i, combine(along, unit2, across, k2))
        put(d.g1, i, combine(1.5 + 0.5 * by_s, unit1, d.g_by_k[i], k1))
        put(d.g2, i, combine(1.5 + 0.5 * by_s, unit2, d.g_by_k[i], k2))


@inline
def _put_cells(
    d: Block, i: int, corner: tuple[int, int, int], diagonal: float, outer: tuple[Vector, ...]
) -> None:
    """Write diagonal I + a p^T + b q^T, from a first cell and with the given strides."""
    (first, down, across), (a, p, b, q) = corner, outer
    for j in range(3):
        for n in range(3):
            cell = a[j] * p[n] + b[j] * q[n] + (diagonal if j == n else 0.0)
            d.cells[(first + down * j + across * n) * ROWS + i] = cell


@inline
def _assemble(b: Block, d: Block) -> None:
    for i in rows(b):
        y, rest, rate, reach1, reach2 = d.y[i], d.rest[i], b.rate[i], b.reach1[i], b.reach2[i]
        unit1, unit2 = get(d.unit1, i), get(d.unit2, i)
        back = -1 / (b.length1[i] + b.length2[i])
        chord = combine(rate, get(b.r2, i), -rate, get(b.r1, i))
        v1, v2 = (chord, chord) if _is_straight(b, d, i) else (get(b.v1, i), get(b.v2, i))
        v1, v2 = scale(back, v1), scale(back, v2)
        # Lagrange's f and the rate of g.
        f = 1 - y * reach1 if y < 0.5 else (rest + b.length2[i] * back) * reach1
        dg = 1 - y * reach2 if y < 0.5 else (rest + b.length1[i] * back) * reach2
        first = combine(rate * (f - rest), unit1, rate * y, get(d.y1, i))
        last = combine(rate * (rest - dg), unit2, -rate * y, get(d.y2, i))
        g1, g2 = get(d.g1, i), get(d.g2, i)
        _put_cells(d, i, (0, 7, 1), -rate * f, (unit1, first, v1, g1))
        _put_cells(d, i, (24, 7, 1), rate * dg, (unit2, last, v2, g2))
        # The motion is symplectic, so dv2/dr1 is minus the transpose of dv1/dr2. The derivative
        # by the longer vector does not cancel.
        by_first = combine(rate * y, unit1, rate * y, get(d.y1, i)), unit2, g1, scale(-1.0, v2)
        by_last = unit1, combine(rate * y, unit2, rate * y, get(d.y2, i)), v1, g2
        a, p, c, q = by_first if reach1 < reach2 else by_last
        _put_cells(d, i, (3, 7, 1), rate, (a, p, c, q))
        _put_cells(d, i, (21, 1, 7), -rate, (scale(-1.0, a), p, scale(-1.0, c), q))
        by_time = d.by_target[i] / b.dt[i]
        radial = 2 * rate * y * (b.length1[i] + b.length2[i]) * by_time
        early = combine(radial, unit1, -by_time, get(b.v1, i))
        late = combine(-radial, unit2, -by_time, get(b.v2, i))
        for j in range(3):
            d.cells[(6 + 7 * j) * ROWS + i], d.cells[(27 + 7 * j) * ROWS + i] = early[j], late[j]


@compiled
def _store_cells(target: np.ndarray, cells: np.ndarray, start: int) -> None:
    rest = target[_CELLS * start :]
    for i in range(min(ROWS, rest.size // _CELLS)):
        for cell in range(_CELLS):
            rest[_CELLS * i + cell] = cells[cell * ROWS + i]


@kernel(*[INPUT] * 8, *[OUTPUT] * 4, STATUS)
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
    jacobian: np.ndarray,
    status: np.ndarray,
) -> int:
    """Do as `two_positions.solve`, and fill the Jacobian. A row where that is singular fails."""
    b, d = on_stack(BLOCK), on_stack(_PARTIALS)
    given = r1, r2, normal, dt, mu, direction, turns, sign
    failures = 0
    for start in range(0, status.size, ROWS):
        failures += solve_block(b, start, given, (v1, v2, eta), status)
        _differentiate_y(b, d)
        for i in rows(b):
            if _is_straight(b, d, i):
                _differentiate_straight(b, d, i)
        _gradients(b, d)
        _assemble(b, d)
        _store_cells(jacobian, d.cells, start)
        if not all_below(b, d.singular, 1.0):
            for row in range(start, min(start + ROWS, status.size)):
                if d.singular[row - start] > 0 and status[row] == 0:
                    status[row] = Status.SINGULAR.value
                    failures += 1
                    eta[row] = math.nan
                    for j in range(3):
                        v1[3 * row + j] = v2[3 * row + j] = math.nan
                for j in range(_CELLS if status[row] else 0):
                    jacobian[_CELLS * row + j] = math.nan
    return failures
