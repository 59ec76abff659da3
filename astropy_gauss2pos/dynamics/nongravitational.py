"""Non-gravitational forces, in the model of Marsden, Sekanina and Yeomans (1973, AJ 78, 211).

The acceleration is g(r') (A1 R + A2 T + A3 N). R points from the Sun, N is along r x v, and
T = N x R. The law is g(r) = ALN (r / R0)^-NM (1 + (r / R0)^NN)^-NK, and r' is the distance DT days
earlier on the osculating conic (Yeomans and Chodas 1989, AJ 98, 1083).
"""

import math

import numpy as np

from ..core import (
    LANES,
    Lanes,
    Lanes3,
    add3,
    broadcast,
    compiled,
    cross3,
    dot3,
    highest,
    less3,
    magnitude,
    read,
    read3,
    sqrt,
    write,
    write3,
)
from .bodies import GM, SOL
from .parameters import ACCELERATIONS, FORCE_PARAMETERS, LAW_CONSTANTS
from .workspace import STATE_COLUMNS, Step

_SUN_GM = float(GM[SOL])
_ROOT_GM = math.sqrt(_SUN_GM)
# The places in `s.parameters`.
_A1, _A2, _A3, _DT, _ALN, _NK, _NM, _NN, _R0 = map(
    list(FORCE_PARAMETERS).index, (*ACCELERATIONS, "DT", *LAW_CONSTANTS)
)
# The rows of `s.law`: g, and its partials by r, by r . v, by v^2 / 2 and by DT.
_G, _BY_DISTANCE, _BY_PRODUCT, _BY_ENERGY, _BY_DELAY = range(5)
# The rows of `s.osculating`.
_DISTANCE, _PRODUCT, _SPEED_SQUARED, _MOMENTUM = range(4)
# Below |z| = 1, this many terms give Stumpff's functions to rounding.
_SERIES_TERMS = 8
# Laguerre's method takes a handful of iterations. It ends at this error, relative to the terms of
# Kepler's equation, which is some fifty times their rounding.
_MAX_ITERATIONS, _KEPLER_TOLERANCE = 50, 1e-14
# The force's gradient is taken as this many times the force over the distance. The logarithmic
# slope of the comet law stays below it out to 2.4 au, beyond which the force fades.
_STEEPNESS = 10.0
# Added to the squared angular momentum, so that T and N vanish for motion along the radius.
_TINY = 1e-300


@compiled
def _universal_functions(chi: float, alpha: float) -> tuple[float, ...]:
    """Return Battin's U0 to U5 of the universal anomaly, where alpha is 1 / a."""
    square = chi * chi
    z = alpha * square
    if abs(z) < 1.0:
        c4 = c5 = 1.0
        for k in range(2 * _SERIES_TERMS, 0, -2):
            c4, c5 = 1 - c4 * z / ((k + 3) * (k + 4)), 1 - c5 * z / ((k + 4) * (k + 5))
        u4, u5 = c4 * square * square / 24, c5 * square * square * chi / 120
        u2, u3 = square / 2 - alpha * u4, square * chi / 6 - alpha * u5
        return 1 - alpha * u2, chi - alpha * u3, u2, u3, u4, u5
    root = math.sqrt(abs(alpha))
    if alpha > 0.0:
        u0, u1 = math.cos(root * chi), math.sin(root * chi) / root
    else:
        u0, u1 = math.cosh(root * chi), math.sinh(root * chi) / root
    u2, u3 = (1 - u0) / alpha, (chi - u1) / alpha
    return u0, u1, u2, u3, (square / 2 - u2) / alpha, (square * chi / 6 - u3) / alpha


@compiled
def _delayed_distance(
    r: float, product: float, speed_squared: float, delay: float
) -> tuple[float, ...]:
    """Return r', and its partials in the order of `s.law`. `product` is r . v."""
    if delay == 0.0:
        return r, 1.0, 0.0, 0.0, -product / r
    sigma, alpha, tau = product / _ROOT_GM, 2 / r - speed_squared / _SUN_GM, -_ROOT_GM * delay
    # Far from the Sun the distance is nearly constant, and near it the conic is nearly a parabola.
    chi, limit = math.copysign(min(abs(tau) / r, (6 * abs(tau)) ** (1 / 3)), tau), np.inf
    if alpha < 0.0:
        # On a hyperbola, a change H of the anomaly takes a mean anomaly of 2 sinh(H / 2) - H or
        # more. The limit that follows keeps an iterate that overshoots from overflowing.
        root = math.sqrt(-alpha)
        limit = 2 * (2 + math.log(1 - alpha * root * abs(tau))) / root
    low, high = (0.0, limit) if tau > 0.0 else (-limit, 0.0)
    for _ in range(_MAX_ITERATIONS):
        if not low <= chi <= high:
            chi = (low + high) / 2
        u0, u1, u2, u3, u4, u5 = _universal_functions(chi, alpha)
        excess = r * u1 + sigma * u2 + u3 - tau
        distance, slope = r * u0 + sigma * u1 + u2, sigma * u0 + (1 - alpha * r) * u1
        terms = abs(r * u1) + abs(sigma * u2) + abs(u3) + abs(chi * distance)
        if abs(excess) <= _KEPLER_TOLERANCE * terms:
            # The partial of Un by alpha is (n Un+2 - chi Un+1) / 2.
            d0, d1, d2, d3 = -chi * u1, u3 - chi * u2, 2 * u4 - chi * u3, 3 * u5 - chi * u4
            rate = slope / distance
            by_alpha = (r * d0 + sigma * d1 + d2 - rate * (r * d1 + sigma * d2 + d3)) / 2
            return (
                distance,
                u0 - rate * u1 - 2 * by_alpha / (r * r),
                (u1 - rate * u2) / _ROOT_GM,
                -2 * by_alpha / _SUN_GM,
                -_ROOT_GM * rate,
            )
        low, high = (chi, high) if excess < 0.0 else (low, chi)
        # Laguerre's method of order five (Conway 1986, Celestial Mechanics 39, 199).
        root = math.sqrt(abs(16 * distance * distance - 20 * excess * slope))
        chi -= 5 * excess / (distance + root)
    return np.nan, np.nan, np.nan, np.nan, np.nan  # the step is then refused


@compiled
def _law_at_nodes(s: Step) -> None:
    """Fill `s.law` from `s.osculating`."""
    p = s.parameters
    for node in range(LANES):
        delayed = _delayed_distance(
            s.osculating[_DISTANCE * LANES + node],
            s.osculating[_PRODUCT * LANES + node],
            s.osculating[_SPEED_SQUARED * LANES + node],
            p[_DT],
        )
        ratio = delayed[0] / p[_R0]
        g, exponent = p[_ALN] * ratio ** -p[_NM], p[_NM]
        if p[_NK] != 0.0:
            power = ratio ** p[_NN]
            g *= (1 + power) ** -p[_NK]
            exponent += p[_NK] * p[_NN] * power / (1 + power)
        s.law[node] = g
        for row in range(_BY_DISTANCE, _BY_DELAY + 1):
            s.law[row * LANES + node] = -exponent * g / delayed[0] * delayed[row]


@compiled
def _add_components(s: Step, total: Lanes3, a: Lanes, b: Lanes, c: Lanes) -> Lanes3:
    """Add a R + b T + c N."""
    total = add3(add3(total, a, read3(s.axes, 0)), b, read3(s.axes, 1))
    return add3(total, c, read3(s.axes, 2))


@compiled
def add_nongravitational(s: Step, bodies: np.ndarray, velocity: Lanes3) -> float:
    """Add the acceleration to `s.perturbation`. Return the scale of its gradient, in 1/day^2."""
    r = less3(read3(s.position, 0), read3(bodies, SOL))
    v = less3(velocity, read3(s.sun_velocity, SOL))
    pole, zero, one = cross3(r, v), broadcast(0.0), broadcast(1.0)
    distance, momentum = sqrt(dot3(r, r)), sqrt(dot3(pole, pole) + _TINY)
    radial = add3((zero, zero, zero), one / distance, r)
    normal = add3((zero, zero, zero), one / momentum, pole)
    write3(s.axes, 0, radial)
    write3(s.axes, 1, cross3(normal, radial))
    write3(s.axes, 2, normal)
    write(s.osculating, _DISTANCE, distance)
    write(s.osculating, _PRODUCT, dot3(r, v))
    write(s.osculating, _SPEED_SQUARED, dot3(v, v))
    write(s.osculating, _MOMENTUM, momentum)
    _law_at_nodes(s)
    g, a1, a2, a3 = read(s.law, _G), s.parameters[_A1], s.parameters[_A2], s.parameters[_A3]
    write3(s.perturbation, 0, _add_components(s, read3(s.perturbation, 0), g * a1, g * a2, g * a3))
    return _STEEPNESS * (abs(a1) + abs(a2) + abs(a3)) * highest(magnitude(g) / distance)


@compiled
def add_variation(s: Step, column: int, total: Lanes3, dr: Lanes3, dv: Lanes3) -> Lanes3:
    """Add the change of the acceleration for a column of the variational equations.

    `dr` and `dv` are that column at the nodes. The last four columns also have a unit change of
    A1, A2, A3 or DT.
    """
    radial, transverse, normal = read3(s.axes, 0), read3(s.axes, 1), read3(s.axes, 2)
    r, g = read(s.osculating, _DISTANCE), read(s.law, _G)
    v_r, v_t = read(s.osculating, _PRODUCT) / r, read(s.osculating, _MOMENTUM) / r
    dr_r, dr_t, dv_r = dot3(dr, radial), dot3(dr, transverse), dot3(dv, radial)
    dg = (
        read(s.law, _BY_DISTANCE) * dr_r
        + read(s.law, _BY_PRODUCT) * (v_r * dr_r + v_t * dr_t + r * dv_r)
        + read(s.law, _BY_ENERGY) * (v_r * dv_r + v_t * dot3(dv, transverse))
    )
    parameter = column - STATE_COLUMNS
    if parameter == _DT:
        dg = dg + read(s.law, _BY_DELAY)
    elif parameter >= _A1:
        total = add3(total, g, read3(s.axes, parameter))
    # The angles by which R turns toward T, R toward N, and T toward N, each times g.
    yaw, pitch = g * dr_t / r, g * dot3(dr, normal) / r
    roll = (g * dot3(dv, normal) - pitch * v_r) / v_t
    a1, a2, a3 = s.parameters[_A1], s.parameters[_A2], s.parameters[_A3]
    return _add_components(
        s,
        total,
        dg * a1 - yaw * a2 - pitch * a3,
        dg * a2 + yaw * a1 - roll * a3,
        dg * a3 + pitch * a1 + roll * a2,
    )
