"""Kepler's equation for every conic."""

import math

import numpy as np

from ..checks import Status
from .blocks import ROWS, Block, all_below, begin, block_type, for_one_row, load, rows, store
from .compiler import INPUT, NUMBER, OUTPUT, STATUS, inline, kernel, on_stack, pasted, single
from .elementary import (
    PI,
    REDUCIBLE,
    Single,
    hyperbolic,
    power_two_thirds,
    reduce_angle,
    rough_arcsinh,
    stumpff_c2,
    stumpff_c3,
)

# A fifth-order step of this relative size leaves about 7 (4e-4)^5 = 7e-17.
SETTLED = 4e-4

_BLOCK = block_type("mean ecc reduced anomaly measure", singles="rough_mean rough_ecc rough_gap")
_ROW = for_one_row(_BLOCK)


@inline
def cubic_start(mean: Single, ecc: Single, gap: Single) -> Single:
    """Return E to 3e-4 for 0 <= M <= pi; gap is 1 - e.

    With sin E = E - E^3 / (6 + 3 E^2 / alpha) Kepler's equation is a cubic. The choice of alpha
    is from Markley (1995), Celestial Mechanics 63, 101.
    """
    alpha = single(1.6 * PI / (PI**2 - 6)) * (single(PI) - mean) / (single(1) + ecc)
    alpha += single(3 * PI**2 / (PI**2 - 6))
    d = single(3) * gap + alpha * ecc
    q = single(2) * alpha * d * gap - mean * mean
    r = (single(3) * alpha * d * (d - gap) + mean * mean) * mean
    w = power_two_thirds(r + np.sqrt(q * q * q + r * r))
    bottom = w * w + w * q + q * q
    return (single(2) * r * w + mean * bottom) / (bottom * d)


@inline
def hyperbolic_start(mean: Single, ecc: Single, gap: Single) -> Single:
    """Return H to 2e-5 for M >= 0; gap is e - 1.

    In s = sinh(H/3) the equation is nearly a cubic. That and its correction are from Mikkola
    (1987), Celestial Mechanics 40, 329. A Newton step follows, where H is not too small for it.
    """
    over = single(1) / (single(4) * ecc + single(0.5))
    q, r = gap * over, single(0.5) * mean * over
    w = power_two_thirds(r + np.sqrt(q * q * q + r * r))
    s = single(2) * r * w / (w * w + w * q + q * q)
    square = s * s
    bottom = (single(1) + single(0.45) * square) * (single(1) + single(4) * square) * ecc
    s += s * (single(0.071) * square * square / bottom)
    square, anomaly = s * s, single(3) * rough_arcsinh(s)
    residual = mean + anomaly - ecc * s * (single(3) + single(4) * square)
    slope = ecc * (single(1) + single(4) * square) * np.sqrt(single(1) + square) - single(1)
    return anomaly + residual / slope if s > single(0.15) else anomaly


@inline
def fifth_order_step(
    residual: float, slope: float, bend: float, beta: float
) -> tuple[float, float]:
    """Return the step that removes `residual`, by reversion of the Taylor series.

    Every form of Kepler's equation has f''' = 1 - beta f'; beta is 1 for E. The second result is
    the square of the step, relative to the length over which the slope changes.
    """
    over = 1 / slope
    h = residual * over
    a2, a3 = 0.5 * bend * over, (over - beta) * (1 / 6)
    fourth = a2 * (5 * (a3 - a2 * a2) + beta * (1 / 12))
    step = h + h * h * (-a2 + h * (2 * a2 * a2 - a3 + h * fourth))
    return step, h * h * (a2 * a2 + abs(a3) + 0.05 * abs(beta))


@inline
def _ellipse_step(anomaly: float, mean: float, ecc: float) -> float:
    # Written with 1 - e and E - sin E, nothing cancels when e is near 1 and E near 0.
    square = anomaly * anomaly
    lag = anomaly * square * stumpff_c3(square)
    residual = (mean - (1 - ecc) * anomaly) - ecc * lag
    slope = (1 - ecc) + ecc * square * stumpff_c2(square)
    return fifth_order_step(residual, slope, ecc * (anomaly - lag), 1.0)[0]


@inline
def _hyperbola_step(anomaly: float, mean: float, ecc: float) -> float:
    lead, lift = hyperbolic(anomaly)
    residual = (mean - (ecc - 1) * anomaly) - ecc * lead
    return fifth_order_step(residual, (ecc - 1) + ecc * lift, ecc * (anomaly + lead), -1.0)[0]


@inline
def _on_turn(anomaly: float, reduced: float, mean: float) -> float:
    anomaly = math.copysign(anomaly, reduced)
    return anomaly if reduced == mean else mean + (anomaly - reduced)


@inline
def _parabola(mean: float) -> float:
    """Solve Barker's D + D^3 / 3 = M for M >= 0."""
    if mean > 1e30:  # the linear term no longer shows
        return 2 * np.cbrt(0.375 * mean)
    root = 2 * math.sinh(math.asinh(1.5 * mean) / 3)
    return root + ((mean - root) - root * root * root / 3) / (1 + root * root)


@inline
def _cubic_root(mean: float, ecc: float) -> float:
    """Solve |1 - e| x + e x^3 / 6 = M, which lies just below E and just above H."""
    linear = mean / abs(1 - ecc)
    if ecc < 0.1 or linear < 1e-20:
        return linear
    unit = math.sqrt(2 * abs(1 - ecc) / ecc)
    return unit * _parabola(min(linear, 1e200) / unit)


@inline
def _ellipse(mean: float, ecc: float) -> float:
    reduced = reduce_angle(mean)
    if abs(mean) > REDUCIBLE:  # libm reduces its argument exactly
        reduced = math.atan2(math.sin(mean), math.cos(mean))
    anomaly = min(_cubic_root(abs(reduced), ecc), PI)
    for _ in range(20):
        step = _ellipse_step(anomaly, abs(reduced), ecc)
        anomaly += step
        if abs(step) <= 1e-5 * anomaly + 1e-320:
            return _on_turn(anomaly, reduced, mean)
    return math.nan


@inline
def _hyperbola(mean: float, ecc: float) -> float:
    """Solve e sinh H - H = M for M >= 0, by Newton's method from above, where it cannot fail."""
    anomaly = math.asinh(mean / ecc + _cubic_root(mean, ecc) / ecc)
    for _ in range(50):
        square = anomaly * anomaly
        if anomaly < PI:
            lead = anomaly * square * stumpff_c3(-square)
            residual = (mean - (ecc - 1) * anomaly) - ecc * lead
            step = residual / ((ecc - 1) + ecc * square * stumpff_c2(-square))
        else:  # as H = asinh((M + H) / e), which does not overflow
            residual = math.asinh((mean + anomaly) / ecc) - anomaly
            step = residual / (1 - 1 / math.hypot(ecc, mean + anomaly))
        anomaly += step
        if abs(step) <= 1e-10 * anomaly + 1e-320:
            return anomaly
    return math.nan


@inline
def _rescue(b: Block, i: int) -> Status:
    mean, ecc = b.mean[i], b.ecc[i]
    b.anomaly[i] = math.nan
    if not 0 <= ecc < math.inf:
        return Status.BAD_ECCENTRICITY
    if not math.isfinite(mean):
        return Status.ANGLE_NOT_FINITE
    if ecc < 1:
        b.anomaly[i] = _ellipse(mean, ecc)
    else:
        size = _parabola(abs(mean)) if ecc == 1 else _hyperbola(abs(mean), ecc)
        b.anomaly[i] = math.copysign(size, mean)
    return Status.NOT_CONVERGED if math.isnan(b.anomaly[i]) else Status.OK


@inline
def _solve_ellipses(b: Block) -> None:
    for i in rows(b):
        b.reduced[i] = reduce_angle(b.mean[i])
        b.rough_mean[i] = abs(b.reduced[i])
        b.rough_ecc[i], b.rough_gap[i] = b.ecc[i], 1 - b.ecc[i]
    for i in rows(b):
        b.rough_mean[i] = cubic_start(b.rough_mean[i], b.rough_ecc[i], b.rough_gap[i])
    for i in rows(b):
        first, e = np.float64(b.rough_mean[i]), b.ecc[i]
        step = _ellipse_step(first, abs(b.reduced[i]), e)
        b.anomaly[i] = _on_turn(first + step, b.reduced[i], b.mean[i])
        regular = (e >= 0) & (e < 1) & (abs(b.mean[i]) < REDUCIBLE)
        b.measure[i] = 0.0 if regular & (abs(step) <= SETTLED * first) else 1.0


@inline
def _solve_hyperbolas(b: Block) -> None:
    """Solve the rows with e > 1, and leave the others as they are."""
    for i in rows(b):
        b.rough_mean[i], b.rough_ecc[i], b.rough_gap[i] = abs(b.mean[i]), b.ecc[i], b.ecc[i] - 1
    for i in rows(b):
        b.rough_mean[i] = hyperbolic_start(b.rough_mean[i], b.rough_ecc[i], b.rough_gap[i])
    for i in rows(b):
        first, e = np.float64(b.rough_mean[i]), b.ecc[i]
        step = _hyperbola_step(first, abs(b.mean[i]), e)
        measure = 0.0 if abs(step) <= SETTLED * min(first, 1.0) else 1.0
        solved = math.copysign(first + step, b.mean[i]), measure
        b.anomaly[i], b.measure[i] = solved if e > 1 else (b.anomaly[i], b.measure[i])


@pasted
def _solve_conics(b: Block) -> None:
    hyperbolas = 0
    for i in rows(b):
        hyperbolas += b.ecc[i] > 1
    if hyperbolas < b.count:
        _solve_ellipses(b)
    if hyperbolas > 0:
        _solve_hyperbolas(b)


@kernel(INPUT, INPUT, OUTPUT, STATUS)
def solve(mean: np.ndarray, ecc: np.ndarray, anomaly: np.ndarray, status: np.ndarray) -> int:
    """Fill the anomalies and the failed rows' status, and count those rows."""
    b = on_stack(_BLOCK)
    failures = 0
    for start in range(0, status.size, ROWS):
        begin(b, start, status.size)
        load(b.mean, mean, start)
        load(b.ecc, ecc, start)
        _solve_conics(b)
        if not all_below(b, b.measure, 1.0):
            for i in rows(b):
                if b.measure[i] > 0:
                    status[start + i] = _rescue(b, i).value
                    failures += status[start + i] != 0
        store(anomaly, b.anomaly, start)
    return failures


@kernel(NUMBER, NUMBER)
def solve_row(mean: float, ecc: float) -> tuple[float, int]:
    """Return the anomaly and the status of one row, as `solve` finds them."""
    b, status = on_stack(_ROW), Status.OK
    b.count, b.mean[0], b.ecc[0] = 1, mean, ecc
    _solve_conics(b)
    if b.measure[0] > 0:
        status = _rescue(b, 0)
    return b.anomaly[0], status.value
