"""Gauss's equation for the time between two positions, and its roots.

Lengths are in units of r1 + r2. With k = 2 sqrt(r1 r2) cos f and y = 1 - k cos g, the equations
(70) and (71) are together

    sqrt(mu) dt = sqrt(y/2) (k + X(xi) y/2).

Put c = cos(g/2) = sqrt(1 - xi), v = (1 + k) / c^2 and u = y / c^2 = v - 2k. One halving of X gives

    128 mu dt^2 = u (4 c v + u W)^2,   W = X(g/2) + pi N / xi^(3/2)   for N revolutions.

Every term is positive, so nothing cancels on any conic or arc. The left side is called `target`.
The unknown z runs from 0 to infinity, and u and v are z plus an offset that is never negative:

- with no revolution z is the smaller of u and v, and the time rises from 0 to infinity;
- with revolutions z = xi v, and the time has one minimum. The root below it has the longer period.
"""

import math

import numpy as np

from .compiler import inline, multiply_add, single
from .elementary import EPS, PI, Single, power_two_thirds, rough_power_two_thirds
from .gauss_x import gauss_x, regular_slopes, rough_gauss_x, slopes

# A third-order step that starts this close, relatively, ends below the rounding error.
SETTLED = 4e-6

# d(1/X)/dc is 4/pi^2 where X = pi, 9/20 where X = 4/3, and 1/2 where X = 0. The line
# 1/2 - _SLOPE_LAW X lies between the first two, and is within 1% of it from c = 0.3 on.
_SLOPE_LAW = 0.0347

Taylor = tuple[float, float, float]  # the right side H, z dH/dz and z^2 d2H/dz2


@inline
def right_side(z: float, u: float, v: float, c: float, share: float, w: Taylor) -> Taylor:
    """Return H and its derivatives, from share = z / v and W with its derivatives in c."""
    dc = -0.5 * c * share
    dw = w[1] * dc
    d2w = dc * (w[2] * dc - 1.5 * share * w[1])
    b = multiply_add(u, w[0], 4 * c * v)
    db = multiply_add(u, dw, z * (2 * c + w[0]))
    d2b = 2 * z * (dc + dw) + u * d2w
    return u * b * b, b * (z * b + 2 * u * db), 4 * z * b * db + 2 * u * (db * db + b * d2b)


@inline
def direct_uv(z: float, k: float) -> tuple[float, float]:
    return z + max(-2 * k, 0.0), z + max(2 * k, 0.0)


@inline
def revolving_side(z: float, u: float, v: float, c: float, x_half: float, turns: float) -> Taylor:
    xi, over_xi = z / v, v / z
    w = x_half + PI * turns * over_xi * math.sqrt(over_xi)
    # The added term solves the homogeneous part of (74), so the same slopes hold.
    slope, curvature = slopes(c, w, over_xi)
    return right_side(z, u, v, c, xi, (w, slope, curvature))


@inline
def halley_step(side: Taylor, target: float) -> tuple[float, float]:
    """Return the relative change of z, and a measure that is below SETTLED if it is final."""
    over_slope = 1 / side[1]
    newton, bend = (target - side[0]) * over_slope, side[2] * over_slope
    # Halley's newton / (1 + newton bend / 2), to the same order.
    return newton * (1 - 0.5 * newton * bend), abs(newton) * (1 + 0.25 * abs(bend))


@inline
def direct_start(k: Single, plus: Single, target: Single) -> Single:
    """Return z to some 20%, for no revolution; plus is 1 + k.

    H grows as z on fast arcs, as z^2 near 180 degrees and as pi^2 u^3 on slow arcs. Each law
    gives a root, and the smallest rules.
    """
    root = np.sqrt(target)
    slow = rough_power_two_thirds(root * single(1 / PI))
    over = single(1) / (target * slow * plus)
    over_target = over * slow * plus
    over_fast = single(32) * abs(k) * (plus * over_target if k > 0 else over * slow)
    over_slow = over * target * plus
    z = single(1) / np.sqrt(
        over_fast * over_fast + single(16) * plus * over_target + over_slow * over_slow
    )
    return max(z, slow + single(2) * k) if k < 0 else z


@inline
def direct_rough_step(z: Single, k: Single, plus: Single, target: Single) -> Single:
    """Improve z by Newton's method on log H against log z, which is nearly a straight line."""
    u, v = z + max(single(-2) * k, single(0)), z + max(single(2) * k, single(0))
    # A single row waits on each result in turn, so the root and the quotient start together.
    over_v, c_v = single(1) / v, np.sqrt(plus * v)
    c = c_v * over_v
    w = rough_gauss_x(c)
    minus_slope = w * w * multiply_add(single(-_SLOPE_LAW), w, single(0.5))
    b = multiply_add(u, w, single(4) * c_v)
    db_by_z = multiply_add(minus_slope, single(0.5) * u * c * over_v, single(2) * c + w)
    side = u * b * b
    # Both the logarithm and the exponential are taken as their (1, 1) Pade approximants.
    run = (target + side) * multiply_add(single(2) * u * z, db_by_z, z * b)
    rise = (target - side) * (u * b)
    rise = max(min(rise, single(0.75) * run), single(-0.75) * run)
    return z * (run + rise) / (run - rise)


@inline
def revolving_start(plus: float, minus: float, target: float, turns: float, sign: float) -> float:
    """Return a first z on the short-period (sign 1) or long-period (sign -1) branch.

    On a large ellipse the arc, or the rest of the orbit, takes about as long as on a parabola.
    That leaves a whole number of periods, which gives 8a = z + 2 + (1 - k^2) / z.
    """
    near, far = (single(plus), single(minus)) if sign > 0 else (single(minus), single(plus))
    parabolic = single(sign * 8 / 3) * np.sqrt(near) * (single(1) + far)
    periods = single(PI * (turns + max(sign, 0.0)))
    excess = power_two_thirds((np.sqrt(single(target)) + parabolic) / periods) - single(2)
    chord = np.sqrt(near * far)
    half = max(single(0.5) * excess, chord)
    larger = half + np.sqrt(max(half * half - chord * chord, single(0)))
    return larger if sign > 0 else near * far / larger


@inline
def branch_step(side: Taylor, target: float, sign: float) -> float:
    """Return the relative change of z to the chosen root of H's Taylor parabola.

    Where the parabola has no root, this leads to its minimum.
    """
    residual = target - side[0]
    square = side[1] * side[1] + 2 * residual * side[2]
    root = sign * math.sqrt(max(square, 0.0))
    plain = sign * side[1] > 0 and square > 0
    top, bottom = (2 * residual, side[1] + root) if plain else (root - side[1], side[2])
    return max(min(top / bottom, 2.0), -0.6)


@inline
def _side_at(z: float, k: float, plus: float, minus: float, turns: float) -> Taylor:
    u, v = (z + minus, z + plus) if turns > 0 else direct_uv(z, k)
    c = math.sqrt(plus / v)
    x_half = gauss_x(c)
    if turns > 0:
        return revolving_side(z, u, v, c, x_half, turns)
    slope, curvature = regular_slopes(c, x_half)
    return right_side(z, u, v, c, z / v, (x_half, slope, curvature))


@inline
def _inside(z: float, log_step: float, low: float, high: float) -> float:
    """Take a step in log z, or bisect if it leaves the bracket."""
    z *= math.exp(max(min(log_step, 8.0), -8.0))
    if low < z < high:
        return z
    if low == 0 or high == math.inf:
        return high / 16 if low == 0 else low * 16
    return math.sqrt(low * high)


@inline
def bracketed_root(
    z: float, k: float, plus: float, minus: float, target: float, turns: float, sign: float
) -> float:
    """Return the root from any start: 0 if the time is too short, NaN if none was reached."""
    if not 0 < z < math.inf:
        z = 1.0
    low, high = 0.0, math.inf
    seeking = turns > 0  # any z with H below the target parts the two roots
    for _ in range(400):
        side = _side_at(z, k, plus, minus, turns)
        step, measure = halley_step(side, target)
        if measure < SETTLED and sign * side[1] > 0:
            return z + z * step
        if seeking and side[0] > target:
            # Head for the minimum, by Newton's method on the slope of log H against log z.
            slope = side[1] / side[0]
            bend = side[2] / side[0] + slope - slope * slope
            low, high = (low, z) if slope > 0 else (z, high)
            if slope * slope < EPS * bend or high - low <= 4 * EPS * low:
                return z if side[0] <= target * (1 + 16 * EPS) else 0.0
            z = _inside(z, -slope / bend, low, high)
            continue
        if seeking:
            seeking, low, high = False, 0.0, math.inf
        low, high = (low, z) if (side[0] > target) == (sign > 0) else (z, high)
        if abs(side[0] - target) <= 2 * EPS * target or high - low <= 4 * EPS * low:
            return z
        log_step = math.log(target / side[0]) * side[0] / side[1]
        if turns > 0 and abs(side[0] - target) < 0.5 * target:
            log_step = math.log1p(branch_step(side, target, sign))
        z = _inside(z, log_step, low, high)
    return math.nan
