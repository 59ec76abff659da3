"""The forces on a small body, at all nodes of a step at once.

`bodies` holds what `bodies_at_nodes` wrote.
"""

import math

import numpy as np

from ..core import (
    Lanes3,
    add3,
    broadcast,
    compiled,
    dot3,
    highest,
    inline,
    less3,
    read3,
    sqrt,
    write,
    write3,
)
from .bodies import AU_IN_KM, BODIES, GM, LIGHT_SPEED, SOL, TERRA
from .workspace import Step

_SUN_GM = float(GM[SOL])
_JULIAN_CENTURY = 36525  # days
# 3/2 J2 R^2, from DE440.
_EARTH_J2_TERM = 1.5 * 1.08262539e-3 * (6378.1366 / AU_IN_KM) ** 2
# The Earth's pole leaves the z axis by 2004.19 arcsec a century, and curves by 22.41 (IAU 2006).
_POLE_RATE, _POLE_CURVATURE = math.radians(2004.19 / 3600), math.radians(-22.41 / 3600)


@inline
def add_solar_gravity(position: Lanes3, bodies: np.ndarray, perturbation: Lanes3) -> Lanes3:
    line = less3(read3(bodies, SOL), position)
    square = dot3(line, line)
    return add3(perturbation, broadcast(_SUN_GM) / (square * sqrt(square)), line)


@inline
def _relativity(total: Lanes3, r: Lanes3, v: Lanes3) -> Lanes3:
    """Add the Sun's Schwarzschild term, in harmonic coordinates."""
    inverse = broadcast(1.0) / sqrt(dot3(r, r))
    size = inverse * inverse * inverse * (_SUN_GM / LIGHT_SPEED**2)
    total = add3(total, size * (inverse * (4 * _SUN_GM) - dot3(v, v)), r)
    return add3(total, size * dot3(r, v) * 4.0, v)


@inline
def _earth_j2(total: Lanes3, r: Lanes3, gm: float, day: float) -> Lanes3:
    """Add the acceleration from the Earth's oblateness (J2), about its mean pole of date."""
    centuries = day / _JULIAN_CENTURY
    x, y = _POLE_RATE * centuries, _POLE_CURVATURE * centuries * centuries
    pole = broadcast(x), broadcast(y), broadcast(1 - x * x / 2)
    inverse_square, height = broadcast(1.0) / dot3(r, r), dot3(r, pole)
    size = inverse_square * inverse_square * sqrt(inverse_square) * (gm * _EARTH_J2_TERM)
    total = add3(total, size * (height * height * inverse_square * 5.0 - 1.0), r)
    return add3(total, size * height * -2.0, pole)


@compiled
def perturbing_acceleration(s: Step, bodies: np.ndarray, velocity: Lanes3) -> float:
    """Store every acceleration but that of the Sun as a point mass, in `s.perturbation`.

    Return the largest sum of GM / distance^3 at any node. That is the scale of the perturbers'
    gravity gradient, in 1/day^2, and tells how fast the result changes with the position.
    """
    position, zero = read3(s.position, 0), broadcast(0.0)
    total, gradient_scale = less3((zero, zero, zero), read3(bodies, BODIES)), zero
    for body in range(BODIES - 1, 0, -1):  # the lightest first
        if s.gm[body] > 0.0:
            line = less3(read3(bodies, body), position)
            square = dot3(line, line)
            weight = broadcast(s.gm[body]) / (square * sqrt(square))
            total, gradient_scale = add3(total, weight, line), gradient_scale + weight
            write(s.squares, body, square)
    if s.gm[TERRA] > 0.0:
        total = _earth_j2(total, less3(position, read3(bodies, TERRA)), s.gm[TERRA], s.day)
    r = less3(position, read3(bodies, SOL))
    write(s.squares, SOL, dot3(r, r))
    write3(s.perturbation, 0, _relativity(total, r, velocity))
    return highest(gradient_scale)


@compiled
def gravity_gradient(s: Step, bodies: np.ndarray) -> tuple[Lanes3, Lanes3, Lanes3]:
    """Return the rows of the partials of the acceleration by the position, for point masses."""
    position, trace = read3(s.position, 0), broadcast(0.0)
    x = y = z = (trace, trace, trace)
    for body in range(BODIES):
        if s.gm[body] > 0.0:
            line = less3(read3(bodies, body), position)
            inverse_square = broadcast(1.0) / dot3(line, line)
            weight = inverse_square * sqrt(inverse_square) * s.gm[body]
            along, trace = weight * inverse_square * 3.0, trace + weight
            x, y = add3(x, along * line[0], line), add3(y, along * line[1], line)
            z = add3(z, along * line[2], line)
    return (x[0] - trace, x[1], x[2]), (y[0], y[1] - trace, y[2]), (z[0], z[1], z[2] - trace)
