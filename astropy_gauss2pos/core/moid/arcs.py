"""Points of one conic as seen from another, and lower bounds on the distance between two of them.

A point's distance from the other conic is the length of (z, offset): its height above that conic's
plane, and the signed distance of its projection from the curve.
"""

import math
from typing import Any

import numpy as np

from ..compiler import compiled
from ..vectors import Vector
from .geometry import Shape, offset_from, point_at

# The most points held at once, one for each level of splitting. Halving from the whole orbit down
# to a radial orbit's periapsis takes 70 levels, and from there to the last bit 53. Columns whose
# length is a power of two would compete for the same lines of the cache.
DEPTH = 200
# An arc is short if it spans less than this fraction of each length over which the geometry
# changes. Each term of a Taylor series on it is then smaller than the last by about that fraction.
_SHORT = 1 / 8
# The factor of safety on a cubic's estimated error, which decides where two minima nearly merge.
_SAFETY = 4.0
# A split leaves at least this fraction on either side, so that both parts shrink.
_LEAST_PART = 0.01

# `side` is 1 on the half of the conic about the periapsis, and -1 on an ellipse's other half.
# x, y, z and the normal are on the other conic's axes. Rates and velocities are derivatives by t.
_COLUMNS = (
    "t side r x y z offset square z_rate offset_rate vx vy speed normal_x normal_y to_focus to_axis"
)
POINTS = np.dtype([(name, "f8", (DEPTH,)) for name in _COLUMNS.split()])
Points = Any  # a record of that type


@compiled
def place(
    points: Points, i: int, t: float, side: float, own: Shape, other: Shape, a: Vector, b: Vector
) -> float:
    """Store a point and return its distance. a and b are its conic's axes on those of the other."""
    depth, across, vx, vy = point_at(own, t)
    along, to_focus = own.q - depth, own.q + own.ecc * depth
    r = to_focus
    if side < 0:
        along, r = own.q - (2 / own.alpha - depth), 2 / own.alpha - to_focus
    vx *= -side
    x, y, z = (
        along * a[0] + across * b[0],
        along * a[1] + across * b[1],
        along * a[2] + across * b[2],
    )
    offset, normal_x, normal_y, to_other_focus, to_axis = offset_from(other, x, y)
    square = z * z + offset * offset
    points.t[i] = t
    points.side[i] = side
    points.r[i] = r
    points.x[i] = x
    points.y[i] = y
    points.z[i] = z
    points.offset[i] = offset
    points.square[i] = square
    points.z_rate[i] = vx * a[2] + vy * b[2]
    points.offset_rate[i] = normal_x * (vx * a[0] + vy * b[0]) + normal_y * (vx * a[1] + vy * b[1])
    points.vx[i] = vx
    points.vy[i] = vy
    points.speed[i] = math.sqrt(vx * vx + vy * vy)
    points.normal_x[i] = normal_x
    points.normal_y[i] = normal_y
    points.to_focus[i] = min(to_focus, to_other_focus)
    points.to_axis[i] = to_axis
    return math.sqrt(square)


@compiled
def _split_short(points: Points, i: int, j: int, fraction: float, limit: float) -> float:
    """Do `split` for a short arc, on which z and the offset are cubics in t (Hermite's)."""
    third = (points.t[j] - points.t[i]) / 3
    # The control points of the cubics in Bezier's form.
    z0, w0, z3, w3 = points.z[i], points.offset[i], points.z[j], points.offset[j]
    z1, w1 = z0 + third * points.z_rate[i], w0 + third * points.offset_rate[i]
    z2, w2 = z3 - third * points.z_rate[j], w3 - third * points.offset_rate[j]
    # The squared distance lies above the least of its seven Bernstein coefficients.
    c0, c6 = points.square[i], points.square[j]
    c1, c5 = z0 * z1 + w0 * w1, z2 * z3 + w2 * w3
    c2 = 0.4 * (z0 * z2 + w0 * w2) + 0.6 * (z1 * z1 + w1 * w1)
    c3 = 0.1 * (z0 * z3 + w0 * w3) + 0.9 * (z1 * z2 + w1 * w2)
    c4 = 0.4 * (z1 * z3 + w1 * w3) + 0.6 * (z2 * z2 + w2 * w2)
    # A cubic is off by s^2 (1 - s)^2 times the fourth Taylor term, estimated from the three before.
    linear = abs(z3 - z0) + abs(w3 - w0)
    quadratic = 1.5 * (abs(z0 - z1 - z2 + z3) + abs(w0 - w1 - w2 + w3))
    cubic = abs(z3 - z0 - 3 * (z2 - z1)) + abs(w3 - w0 - 3 * (w2 - w1))
    quartic = _SAFETY * fraction * (cubic + fraction * (quadratic + fraction * linear))
    # That polynomial's Bernstein coefficients are 0, 0, 1/15, 1/10, 1/15, 0 and 0.
    margin = 0.2 * quartic * math.sqrt(max(c0, c6))
    if min(min(c1, c5), min(min(c2, c3), c4) - margin) >= limit * limit:
        return 0.0
    start, end = 6 * (c1 - c0), 6 * (c6 - c5)
    if not start < 0 < end:
        return 0.5
    # The minimum of the cubic with these slopes at the ends.
    a, b = start + end - 2 * (c6 - c0), 3 * (c6 - c0) - 2 * start - end
    lowest = -start / (b + math.sqrt(max(b * b - 3 * a * start, 0.0)))
    return min(max(lowest, _LEAST_PART), 1 - _LEAST_PART)


@compiled
def split(points: Points, i: int, j: int, closed: bool, limit: float) -> float:
    """Return the fraction at which to split an arc, or 0 if none of it is nearer than `limit`.

    The arc's tangent turns by 90 degrees at most, and its ends are no nearer than the limit.
    """
    z, w = points.z[i], points.offset[i]
    dx, dy = points.x[j] - points.x[i], points.y[j] - points.y[i]
    dz, dw = points.z[j] - z, points.offset[j] - w
    chord = math.sqrt(dx * dx + dy * dy + dz * dz)
    # The arc lies in the triangle of its chord and tangents, and an ellipse's in the lower half.
    ax, ay, bx, by = points.vx[i], points.vy[i], points.vx[j], points.vy[j]
    tan_half_turn = abs(ax * by - ay * bx) / (points.speed[i] * points.speed[j] + ax * bx + ay * by)
    sagitta = chord * tan_half_turn * (0.25 if closed else 0.5)
    # Along the chord z is linear. The offset is convex, so it sags below a line by this at most.
    nx, ny = points.normal_x[j] - points.normal_x[i], points.normal_y[j] - points.normal_y[i]
    sag = (nx * dx + ny * dy) / 4

    span = dz * dz + dw * dw
    nearest = min(max(-(z * dz + w * dw) / span, 0.0), 1.0) if span > 0 else 0.0
    z, w = z + nearest * dz, w + nearest * dw
    square = z * z + w * w
    if square - max(w, 0.0) * sag > (limit + sagitta) * math.sqrt(square):
        return 0.0
    to_focus = min(points.to_focus[i], points.to_focus[j])
    # The offset has a crease on the major axis, which a short arc must not cross and cross back.
    to_axis = min(points.to_axis[i], points.to_axis[j])
    if chord < _SHORT * to_focus and sagitta < _SHORT * to_axis:
        fraction = max(chord / to_focus, math.sqrt(nx * nx + ny * ny))
        if fraction < _SHORT:
            return _split_short(points, i, j, fraction, limit)
    return 0.5
