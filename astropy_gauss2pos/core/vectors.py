"""Three-vectors as tuples, which compile to registers."""

import math

import numpy as np

from .compiler import inline, multiply_add

Vector = tuple[float, float, float]


@inline
def as_vector(array: np.ndarray) -> Vector:
    return array[0], array[1], array[2]


@inline
def dot(a: Vector, b: Vector) -> float:
    return multiply_add(a[0], b[0], multiply_add(a[1], b[1], a[2] * b[2]))


@inline
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inline
def scale(p: float, a: Vector) -> Vector:
    return p * a[0], p * a[1], p * a[2]


@inline
def combine(p: float, a: Vector, q: float, b: Vector) -> Vector:
    """Return p a + q b."""
    return (
        multiply_add(p, a[0], q * b[0]),
        multiply_add(p, a[1], q * b[1]),
        multiply_add(p, a[2], q * b[2]),
    )


@inline
def finite(a: Vector) -> bool:
    return math.isfinite(a[0]) and math.isfinite(a[1]) and math.isfinite(a[2])


@inline
def largest(a: Vector) -> float:
    return max(abs(a[0]), abs(a[1]), abs(a[2]))
