"""Propagation of a state along any conic, by Kepler's equation in the universal anomaly chi.

Units are such that the first distance and mu are 1. With beta = 1/a and sigma the radial speed,

    time = U1 + sigma U2 + U3,   radius = 1 + sigma U1 + (1 - beta) U2,

where U1 = sin(x) / sqrt(beta), U2 = (1 - cos x) / beta and U3 = (chi - U1) / beta, for
x = sqrt(beta) chi. Ellipses and hyperbolas run as SIMD; a row that has not settled, as near the
parabola, is solved by itself inside a bracket.
"""

import math

import numpy as np

from ..checks import Status
from .blocks import (
    ROWS,
    Block,
    all_below,
    begin,
    block_type,
    for_one_row,
    get,
    load,
    load_vectors,
    put,
    rows,
    store_vectors,
)
from .compiler import (
    INPUT,
    NUMBER,
    OUTPUT,
    STATUS,
    VECTOR,
    inline,
    kernel,
    on_stack,
    pasted,
    polynomial,
    single,
)
from .elementary import (
    PI,
    Single,
    hyperbolic,
    in_range,
    rough_arcsinh,
    rough_arctan2,
    stumpff_c2,
    stumpff_c3,
)
from .kepler_kernel import SETTLED, cubic_start, fifth_order_step, hyperbolic_start
from .vectors import as_vector, combine, cross, dot, finite, largest

Triple = tuple[float, float, float]

# Beyond this many turns a double no longer tells where on the orbit the body is.
_MOST_TURNS = 1e15

_BLOCK = block_type(
    doubles="dt mu rate sigma beta time root mean u1 u2 u3 lagrange_g radius measure "
    "sound over_circular rising falling chi lead lift",
    vectors="r v end_r end_v",
    singles="rough_cos rough_sin rough_mean rough_gap rough_ecc rough_change",
)
_ROW = for_one_row(_BLOCK)


@inline
def _universal(chi: float, beta: float) -> Triple:
    """Return U1, U2 and U3 for |x| <= 2 pi, by doubling the series at x / 2."""
    half = 0.5 * chi
    square = half * half
    u2, u3 = square * stumpff_c2(beta * square), half * square * stumpff_c3(beta * square)
    u1 = half - beta * u3
    return 2 * u1 * (1 - beta * u2), 2 * u1 * u1, 2 * (u3 + u1 * u2)


@inline
def _motion(u: Triple, beta: float, sigma: float) -> Triple:
    """Return the time and its first two derivatives with respect to chi."""
    time = u[0] + sigma * u[1] + u[2]
    radius = 1 + sigma * u[0] + (1 - beta) * u[1]
    return time, radius, sigma * (1 - beta * u[1]) + (1 - beta) * u[0]


@inline
def _shifted(u: Triple, motion: Triple, beta: float, step: float) -> tuple[Triple, float]:
    """Return the U's and the radius a small step further on, by the addition theorems."""
    square = step * step
    d3 = step * square * (1 / 6 - beta * square * (1 / 120))
    d1, d2 = step - beta * d3, square * (0.5 - beta * square * (1 / 24))
    u0 = 1 - beta * u[1]
    u1, u2 = u[0] + (u0 * d1 - beta * u[0] * d2), u[1] + (u[0] * d1 + u0 * d2)
    u3 = u[2] + (u[1] * d1 + u[0] * d2 + d3)
    return (u1, u2, u3), motion[1] + (motion[2] * d1 + (1 - beta * motion[1]) * d2)


@inline
def _normalise(b: Block) -> None:
    for i in rows(b):
        r, v = get(b.r, i), get(b.v, i)
        square = dot(r, r)
        circular = b.mu[i] * math.sqrt(square)  # the square of a circular orbit's angular momentum
        root = math.sqrt(circular)
        over = 1 / (circular * square)
        b.rate[i], b.over_circular[i] = root * circular * over, square * over
        b.sigma[i] = dot(r, v) * root * square * over
        b.beta[i] = 2 - dot(v, v) * square * (square * over)
        b.time[i] = b.dt[i] * b.rate[i]
        b.sound[i] = 0.0 if in_range(square) & in_range(b.mu[i]) else math.nan
    for i in rows(b):
        b.root[i] = math.sqrt(abs(b.beta[i]))


@inline
def _wrap(angle: Single) -> Single:
    return angle - single(2 * PI) * np.rint(angle * single(0.5 / PI))


@inline
def _start_ellipses(b: Block) -> None:
    """Find the change of E roughly, from e cos E, e sin E, 1 - e^2 and the change of M."""
    for i in rows(b):
        beta = b.beta[i]
        mean = b.time[i] * beta * b.root[i]
        turns = np.rint(mean * (0.5 / PI))
        b.mean[i] = mean - turns * (2 * PI) if abs(turns) < _MOST_TURNS else math.nan
        b.rough_cos[i], b.rough_sin[i] = 1 - beta, b.sigma[i] * b.root[i]
        b.rough_gap[i] = beta * (2 - beta - b.sigma[i] ** 2)
        b.rough_mean[i] = b.mean[i]
    for i in rows(b):
        e_cos, e_sin = b.rough_cos[i], b.rough_sin[i]
        b.rough_ecc[i] = np.sqrt(e_cos * e_cos + e_sin * e_sin)
        b.rough_gap[i] /= single(1) + b.rough_ecc[i]
        b.rough_change[i] = b.rough_mean[i] - e_sin
        b.rough_mean[i] = _wrap(rough_arctan2(e_sin, e_cos) + b.rough_change[i])
    for i in rows(b):
        mean = b.rough_mean[i]
        lead = cubic_start(abs(mean), b.rough_ecc[i], b.rough_gap[i]) - abs(mean)
        b.rough_change[i] += -lead if mean < 0 else lead


@inline
def _finish_ellipses(b: Block) -> None:
    for i in rows(b):
        over = 1 / (b.root[i] * b.beta[i])
        time = b.mean[i] * over
        # A short step starts from the time itself, and so keeps its relative accuracy.
        chi = time if time * time < 2e-4 else b.rough_change[i] * b.beta[i] * over
        b.u1[i], b.u2[i], b.u3[i] = _universal(chi, b.beta[i])
        b.mean[i] = time
    for i in rows(b):
        u, beta, sigma = (b.u1[i], b.u2[i], b.u3[i]), b.beta[i], b.sigma[i]
        motion = _motion(u, beta, sigma)
        step, measure = fifth_order_step(b.mean[i] - motion[0], motion[1], motion[2], beta)
        u, b.radius[i] = _shifted(u, motion, beta, step)
        b.u1[i], b.u2[i], b.lagrange_g[i] = u[0], u[1], u[0] + sigma * u[1]
        b.measure[i] = b.sound[i] + measure if beta > 0 else math.nan


@inline
def _exponentials(beta: float, sigma: float, root: float, h_squared: float) -> tuple[float, float]:
    """Return e exp(H) and e exp(-H) at the start of a hyperbola, from their product e^2."""
    larger = 1 - beta + abs(sigma) * root
    smaller = (1 - beta * h_squared) / larger
    return (smaller, larger) if sigma < 0 else (larger, smaller)


@inline
def _open_motion(
    chi: float,
    sigma: float,
    beta: float,
    root: float,
    ends: tuple[float, float],
    excess: tuple[float, float],
) -> tuple[Triple, Triple]:
    """Return a hyperbola's U's and motion, from `_exponentials` and from `hyperbolic` of x >= 0.

    Beyond x = 2 the sums of `_motion` would cancel for a body that comes in from far away.
    """
    (rising, falling), (lead, lift), x = ends, excess, root * chi
    up = 1 + x + lead + lift
    both = 1 / (root * up)
    over, down = both * up, both * root
    square = over * over
    u = (x + lead) * over, lift * square, lead * square * over
    time = (0.5 * (rising * (up - 1) + falling * (1 - down)) - x) * square * over
    radius = (0.5 * (rising * up + falling * down) - 1) * square
    far = time, radius, 0.5 * (rising * up - falling * down) * over
    near = _motion(u, beta, sigma)
    return u, far if x > 2 else near


@inline
def _start_hyperbolas(b: Block) -> None:
    """Find the change of H roughly. A step back is a step ahead on the mirrored orbit."""
    for i in rows(b):
        beta, root, pole = b.beta[i], b.root[i], cross(get(b.r, i), get(b.v, i))
        h_squared = dot(pole, pole) * b.over_circular[i]
        sigma = -b.sigma[i] if b.time[i] < 0 else b.sigma[i]
        b.rising[i], b.falling[i] = _exponentials(beta, sigma, root, h_squared)
        b.rough_sin[i], b.rough_gap[i] = sigma * root, -beta * h_squared
        b.rough_mean[i] = -abs(b.time[i]) * beta * root
    for i in rows(b):
        ecc = np.sqrt(single(1) + b.rough_gap[i])
        gap, sinh = b.rough_gap[i] / (single(1) + ecc), abs(b.rough_sin[i]) / ecc
        first = rough_arcsinh(sinh)
        series = first * first * first * polynomial(first * first, (1 / 6, 1 / 120, 1 / 5040))
        mean = gap * sinh + (series if first < single(0.7) else sinh - first)
        first, mean = (-first, -mean) if b.rough_sin[i] < 0 else (first, mean)
        b.rough_ecc[i], b.rough_gap[i], b.rough_change[i] = ecc, gap, -first
        b.rough_mean[i] += mean
    for i in rows(b):
        last = hyperbolic_start(abs(b.rough_mean[i]), b.rough_ecc[i], b.rough_gap[i])
        b.rough_change[i] += -last if b.rough_mean[i] < 0 else last


@inline
def _finish_hyperbolas(b: Block) -> None:
    """Solve the rows with beta < 0, and leave the others as they are."""
    for i in rows(b):
        time, root = abs(b.time[i]), b.root[i]
        b.chi[i] = time if time * time * (1 - b.beta[i]) < 2e-4 else b.rough_change[i] / root
        b.lead[i], b.lift[i] = hyperbolic(root * b.chi[i])
    for i in rows(b):
        sign, beta, chi = -1.0 if b.time[i] < 0 else 1.0, b.beta[i], b.chi[i]
        time, sigma, ends = sign * b.time[i], sign * b.sigma[i], (b.rising[i], b.falling[i])
        u, motion = _open_motion(chi, sigma, beta, b.root[i], ends, (b.lead[i], b.lift[i]))
        step, measure = fifth_order_step(time - motion[0], motion[1], motion[2], beta)
        u, radius = _shifted(u, motion, beta, step)
        g = time - u[2] if b.root[i] * chi > 2 else u[0] + sigma * u[1]
        measure = b.sound[i] + measure if (chi >= 0) & (radius > 0) & (beta > -1e60) else math.nan
        old = b.u1[i], b.u2[i], b.lagrange_g[i], b.radius[i], b.measure[i]
        row = (sign * u[0], u[1], sign * g, radius, measure) if beta < 0 else old
        b.u1[i], b.u2[i], b.lagrange_g[i], b.radius[i], b.measure[i] = row


@pasted
def _solve_conics(b: Block) -> None:
    hyperbolas = 0
    for i in rows(b):
        hyperbolas += b.beta[i] < 0
    if hyperbolas < b.count:
        _start_ellipses(b)
        _finish_ellipses(b)
    if hyperbolas > 0:
        _start_hyperbolas(b)
        _finish_hyperbolas(b)


@inline
def _bracketed(
    time: float, beta: float, sigma: float, momentum_squared: float
) -> tuple[float, float, float, float]:
    """Return U1, U2, Lagrange's g and the radius after a time >= 0, at most half a period."""
    root = math.sqrt(abs(beta))
    chi = min(time, np.cbrt(6 * time))
    low, high = 0.0, 2 * PI / root if beta > 0 else math.inf
    ends = _exponentials(beta, sigma, root, momentum_squared)
    if beta < 0:
        chi = min(chi, math.log(-2 * time * beta * root / ends[0] + 4) / root)
    for _ in range(500):
        far = beta < 0 and root * chi > 2
        if far:
            u, motion = _open_motion(chi, sigma, beta, root, ends, hyperbolic(root * chi))
        else:
            u = _universal(chi, beta)
            motion = _motion(u, beta, sigma)
        residual = time - motion[0]
        step, measure = fifth_order_step(residual, motion[1], motion[2], beta)
        if measure < SETTLED**2 or high - low <= 1e-15 * low:
            u, radius = _shifted(u, motion, beta, step if measure < SETTLED**2 else 0.0)
            return u[0], u[1], time - u[2] if far else u[0] + sigma * u[1], radius
        low, high = (chi, high) if residual > 0 else (low, chi)
        # Laguerre's step of degree 5, which converges from nearly anywhere.
        radical = math.sqrt(abs(16 * motion[1] ** 2 + 20 * residual * motion[2]))
        step = 5 * residual / (motion[1] + radical)
        chi += min(step, 4 * chi, 4 / root)
        if not low < chi < high:
            chi = 0.5 * (low + high) if high < math.inf else 2 * low
    return math.nan, math.nan, math.nan, math.nan


@inline
def _rescue(b: Block, i: int) -> Status:
    r, v, time, beta = get(b.r, i), get(b.v, i), b.time[i], b.beta[i]
    b.u1[i] = b.u2[i] = math.nan
    if not finite(r):
        return Status.POSITION_NOT_FINITE
    if not finite(v):
        return Status.VELOCITY_NOT_FINITE
    if not math.isfinite(b.dt[i]):
        return Status.TIME_NOT_FINITE
    if not 0 < b.mu[i] < math.inf:
        return Status.BAD_MU
    if largest(r) == 0:
        return Status.AT_CENTER
    if not (in_range(dot(r, r)) and in_range(b.mu[i]) and abs(time) < 1e60 and beta > -1e60):
        return Status.OUT_OF_RANGE
    if beta > 0:
        period = 2 * PI / (beta * b.root[i])
        if abs(time) >= _MOST_TURNS * period:
            return Status.OUT_OF_RANGE
        time -= period * np.rint(time / period)
    sign, pole = math.copysign(1.0, time), cross(r, v)
    momentum_squared = dot(pole, pole) * b.over_circular[i]
    u1, u2, g, radius = _bracketed(abs(time), beta, sign * b.sigma[i], momentum_squared)
    if not radius > 0:
        return Status.AT_CENTER if radius <= 0 else Status.NOT_CONVERGED
    b.u1[i], b.u2[i], b.lagrange_g[i], b.radius[i] = sign * u1, u2, sign * g, radius
    return Status.OK


@inline
def _apply_lagrange(b: Block) -> None:
    for i in rows(b):
        r, v, rate = get(b.r, i), get(b.v, i), b.rate[i]
        over = 1 / (b.radius[i] * rate)
        over_radius = over * rate
        put(b.end_r, i, combine(1 - b.u2[i], r, b.lagrange_g[i] * b.radius[i] * over, v))
        put(b.end_v, i, combine(-b.u1[i] * over_radius * rate, r, 1 - b.u2[i] * over_radius, v))


@kernel(INPUT, INPUT, INPUT, INPUT, OUTPUT, OUTPUT, STATUS)
def propagate(
    r: np.ndarray,
    v: np.ndarray,
    dt: np.ndarray,
    mu: np.ndarray,
    end_r: np.ndarray,
    end_v: np.ndarray,
    status: np.ndarray,
) -> int:
    """Fill the end states and the failed rows' status, and count those rows."""
    b = on_stack(_BLOCK)
    failures = 0
    for start in range(0, status.size, ROWS):
        begin(b, start, status.size)
        load_vectors(b.r, r, start)
        load_vectors(b.v, v, start)
        load(b.dt, dt, start)
        load(b.mu, mu, start)
        _normalise(b)
        _solve_conics(b)
        if not all_below(b, b.measure, SETTLED**2):
            for i in rows(b):
                if not b.measure[i] < SETTLED**2:
                    status[start + i] = _rescue(b, i).value
                    failures += status[start + i] != 0
        _apply_lagrange(b)
        store_vectors(end_r, b.end_r, start)
        store_vectors(end_v, b.end_v, start)
    return failures


@kernel(VECTOR, VECTOR, NUMBER, NUMBER, OUTPUT, OUTPUT)
def propagate_row(
    r: np.ndarray, v: np.ndarray, dt: float, mu: float, end_r: np.ndarray, end_v: np.ndarray
) -> int:
    """Do as `propagate` for one row, and return its status."""
    b, status = on_stack(_ROW), Status.OK
    b.count, b.dt[0], b.mu[0] = 1, dt, mu
    put(b.r, 0, as_vector(r))
    put(b.v, 0, as_vector(v))
    _normalise(b)
    _solve_conics(b)
    if not b.measure[0] < SETTLED**2:
        status = _rescue(b, 0)
    _apply_lagrange(b)
    end_r[0], end_r[1], end_r[2] = get(b.end_r, 0)
    end_v[0], end_v[1], end_v[2] = get(b.end_v, 0)
    return status.value
