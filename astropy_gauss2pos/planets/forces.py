"""The forces on a small body, at all nodes of a step at once.

`bodies` holds what `bodies_at_nodes` wrote.
"""

import math

import numpy as np

from ..core import (
    Lanes3,
    add3,
    dot3,
    highest,
    inline,
    less3,
    plain,
    read3,
    root,
    spread,
    write,
    write3,
)
from .bodies import AU_IN_KM, BODIES, GM, LIGHT_SPEED, SOL, TERRA
from .workspace import Step

_SUN_GM = float(GM[SOL])
# 3/2 J2 R^2, from DE440.
_EARTH_BULGE = 1.5 * 1.08262539e-3 * (6378.1366 / AU_IN_KM) ** 2
# The Earth's pole leaves the z axis by 2004.19 arcsec a century, and curves by 22.41 (IAU 2006).
_POLE_RATE, _POLE_BEND = math.radians(2004.19 / 3600), math.radians(-22.41 / 3600)


@inline
def sun_pull(place: Lanes3, bodies: np.ndarray, rest: Lanes3) -> Lanes3:
    line = less3(read3(bodies, SOL), place)
    square = dot3(line, line)
    return add3(rest, spread(_SUN_GM) / (square * root(square)), line)


@inline
def _relativity(total: Lanes3, r: Lanes3, v: Lanes3) -> Lanes3:
    """Add the Sun's Schwarzschild term, in harmonic coordinates."""
    inverse = spread(1.0) / root(dot3(r, r))
    size = inverse * inverse * inverse * (_SUN_GM / LIGHT_SPEED**2)
    total = add3(total, size * (inverse * (4 * _SUN_GM) - dot3(v, v)), r)
    return add3(total, size * dot3(r, v) * 4.0, v)


@inline
def _bulge(total: Lanes3, r: Lanes3, gm: float, day: float) -> Lanes3:
    """Add the pull of the Earth's flattening, about its mean pole of date."""
    centuries = day / 36525
    x, y = _POLE_RATE * centuries, _POLE_BEND * centuries * centuries
    pole = spread(x), spread(y), spread(1 - x * x / 2)
    inverse_square, height = spread(1.0) / dot3(r, r), dot3(r, pole)
    size = inverse_square * inverse_square * root(inverse_square) * (gm * _EARTH_BULGE)
    total = add3(total, size * (height * height * inverse_square * 5.0 - 1.0), r)
    return add3(total, size * height * -2.0, pole)


@plain
def rest_of_pull(s: Step, bodies: np.ndarray, velocity: Lanes3) -> float:
    """Fill in all but the Sun's own pull, and return how fast that changes with the place."""
    place, zero = read3(s.place, 0), spread(0.0)
    total, tide = less3((zero, zero, zero), read3(bodies, BODIES)), zero
    for body in range(BODIES - 1, 0, -1):  # the lightest first
        if s.gm[body] > 0.0:
            line = less3(read3(bodies, body), place)
            square = dot3(line, line)
            weight = spread(s.gm[body]) / (square * root(square))
            total, tide = add3(total, weight, line), tide + weight
            write(s.squares, body, square)
    if s.gm[TERRA] > 0.0:
        total = _bulge(total, less3(place, read3(bodies, TERRA)), s.gm[TERRA], s.day)
    r = less3(place, read3(bodies, SOL))
    write(s.squares, SOL, dot3(r, r))
    write3(s.rest, 0, _relativity(total, r, velocity))
    return highest(tide)


@plain
def gradient(s: Step, bodies: np.ndarray) -> tuple[Lanes3, Lanes3, Lanes3]:
    """Return the rows of the derivative of the pull by the place, for point masses."""
    place, trace = read3(s.place, 0), spread(0.0)
    x = y = z = (trace, trace, trace)
    for body in range(BODIES):
        if s.gm[body] > 0.0:
            line = less3(read3(bodies, body), place)
            inverse_square = spread(1.0) / dot3(line, line)
            weight = inverse_square * root(inverse_square) * s.gm[body]
            along, trace = weight * inverse_square * 3.0, trace + weight
            x, y = add3(x, along * line[0], line), add3(y, along * line[1], line)
            z = add3(z, along * line[2], line)
    return (x[0] - trace, x[1], x[2]), (y[0], y[1] - trace, y[2]), (z[0], z[1], z[2] - trace)
