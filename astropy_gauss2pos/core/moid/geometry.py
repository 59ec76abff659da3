"""A conic as a curve: its shape and axes, its points, and the distance of a point from it.

In its plane, x runs from a vertex into the conic and y across, so that y^2 = 2 p x - k x^2 with
k = 1 - e^2 = p / a. Nothing in this form is singular for a circle, a parabola or a radial orbit.
"""

import math
from typing import NamedTuple

from ..compiler import compiled
from ..elementary import EPS
from ..vectors import Vector

# A radial orbit gets this p / r. Its width, sqrt(p r), is then far below rounding error.
_LEAST_P = 1e-40
# An r / a below this is the rounding error of a parabola's state, and must not close the orbit.
_PARABOLIC = 32 * EPS
# Stands for a parabola's k in 1 / sqrt(k), whose fourth power must not overflow.
_LEAST_K = 1e-120
# Newton's method squares this relative step, and the distance is stationary in what is left.
_LAST_STEP = 1e-7
# Bisection alone would reach the last bit in fewer steps.
_MOST_STEPS = 100


class Shape(NamedTuple):
    """The size and form of a conic. `alpha` is 1 / a, and `u_max` is 1 / sqrt(|k|)."""

    p: float
    q: float
    ecc: float
    alpha: float
    u_max: float


@compiled
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@compiled
def _combine(p: float, a: Vector, q: float, b: Vector) -> Vector:
    return p * a[0] + q * b[0], p * a[1] + q * b[1], p * a[2] + q * b[2]


@compiled
def conic_of(r: Vector, v: Vector, mu: float) -> tuple[Shape, Vector, Vector, Vector]:
    """Return a state's conic, and unit vectors to the periapsis, across, and to the pole."""
    distance = math.sqrt(dot(r, r))
    out = r[0] / distance, r[1] / distance, r[2] / distance
    radial = dot(v, out)
    ahead = _combine(1.0, v, -radial, out)
    square = dot(ahead, ahead)
    if square <= EPS * EPS * radial * radial:  # a radial orbit lies in any plane through r
        ahead = (0.0, 1.0, 0.0) if abs(out[0]) > 0.5 else (1.0, 0.0, 0.0)
    ahead = _combine(1.0, ahead, -dot(ahead, out), out)  # the first subtraction may have cancelled
    unit = 1 / math.sqrt(dot(ahead, ahead))

    p = distance * max(distance * square / mu, _LEAST_P)
    beta = 2 - distance * dot(v, v) / mu
    alpha = beta / distance if abs(beta) > _PARABOLIC else 0.0
    e_cos, e_sin = p / distance - 1, radial * math.sqrt(p / mu)
    ecc = math.sqrt(e_cos * e_cos + e_sin * e_sin)
    cos, sin = (e_cos / ecc, e_sin / ecc) if ecc > EPS else (1.0, 0.0)
    a, b = _combine(cos, out, -sin * unit, ahead), _combine(sin, out, cos * unit, ahead)
    pole = a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]
    u_max = 1 / math.sqrt(max(abs(p * alpha), _LEAST_K))
    return Shape(p, p / (1 + ecc), ecc, alpha, u_max), a, b, pole


@compiled
def point_at(shape: Shape, t: float) -> tuple[float, float, float, float]:
    """Return x, y and their derivatives. t is tan(E / 2) on an ellipse, and otherwise y."""
    p = shape.p
    if shape.alpha > 0:
        w = 1 / (1 + t * t)
        major, minor = 2 * w / shape.alpha, 2 * w * p * shape.u_max
        return major * t * t, minor * t, 2 * major * t * w, minor * (1 - t * t) * w
    root = math.sqrt(p * (p - shape.alpha * t * t))
    return t * t / (p + root), t, t / root, 1.0


@compiled
def _foot(shape: Shape, x: float, y: float) -> float:
    """Return the u of the conic's point 2 p (u^2, u) / (1 + k u^2) that is nearest to (x, y).

    With y >= 0, and x not beyond an ellipse's centre, just one normal from 0 < u < u_max meets the
    point. Its u solves (1 + k u^2) (k y u^2 + 2 (p - x) u - y) + 4 e^2 p u^3 = 0.
    """
    k, c = shape.p * shape.alpha, shape.p - x
    cubic = 4 * shape.ecc * shape.ecc * shape.p
    low, high = 0.0, shape.u_max
    # Start from the lowest of three upper bounds. The quadratic's root is exact for a circle.
    u, discriminant = high, c * c + k * y * y
    if c > 0 and discriminant > 0:
        u = min(u, y / (c + math.sqrt(discriminant)))
    third, first = cubic + 2 * k * c, max(-2 * c, 0.0)
    if third * u * u * u > 8 * (y + first * u):  # the power is slow, so only where it gains much
        u = min(u, math.sqrt(first / third) + (y / third) ** (1 / 3))
    for _ in range(_MOST_STEPS):
        square = u * u
        outer, inner = 1 + k * square, k * y * square + (2 * c * u - y)
        value = outer * inner + cubic * u * square
        slope = 2 * (k * u * inner + outer * (k * y * u + c)) + 3 * cubic * square
        if value == 0:
            break
        step = value / slope
        if abs(step) <= _LAST_STEP * u:
            return u - step
        if value > 0:
            high = u
        else:
            low = u
        u -= step
        if not low < u < high:
            u = (low + high) / 2
    return u


@compiled
def offset_from(shape: Shape, along: float, across: float) -> tuple[float, ...]:
    """Place a point of the conic's plane, given from the focus with `along` to the periapsis.

    Return its distance from the conic, negative inside; the two parts of the outward normal; its
    distance from the nearer focus; and its distance from the major axis along the normal.
    """
    x, y, side = shape.q - along, abs(across), 1.0
    if shape.alpha > 0 and x * shape.alpha > 1:
        x, side = 2 / shape.alpha - x, -1.0
    u = _foot(shape, x, y)
    bend = shape.p * shape.alpha * u * u
    length = math.sqrt((1 - bend) * (1 - bend) + 4 * u * u)
    cos, sin = (1 - bend) / length, 2 * u / length
    # The distance from the tangent at u, which an error in u changes only to second order.
    offset = sin * (y - shape.p * u) - cos * x
    to_focus = math.sqrt((x - shape.q) * (x - shape.q) + y * y)
    to_axis = shape.p * length / max(1 + bend, EPS) + offset
    return offset, side * cos, math.copysign(sin, across), to_focus, to_axis
