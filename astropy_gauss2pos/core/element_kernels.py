"""The kernels between states and elements. Angles are radians."""

import math

import numpy as np

from ..checks import Status
from .blocks import (
    ROWS,
    Block,
    all_below,
    begin,
    block_type,
    get,
    load,
    load_vectors,
    put,
    rows,
    store,
    store_vectors,
)
from .compiler import INDEX, INPUT, OUTPUT, STATUS, compiled, inline, kernel, on_stack
from .elementary import EPS, PI, REDUCIBLE, arctan2, hyperbolic, sin_cos, stumpff_c3
from .vectors import Vector, combine, cross, dot, scale

# Below this an eccentricity, a tilt or r/a is the rounding error of the state.
NOISE = 16 * EPS
# Mean elements of a body in the reference plane can have an inclination a little below zero.
_TILT = math.radians(0.1)

ELEMENTS = "a ecc inc raan argp nu mean_anomaly eccentric_anomaly time_since_periapsis p beta"
_OF_STATES = block_type(
    ELEMENTS + " mu distance pace raw_beta sigma e_cos e_sin root latitude", vectors="r v pole"
)
_OF_ELEMENTS = block_type(
    "r_p ecc inc raan argp anomaly mu half sin cos sin_i cos_i sin_o cos_o sin_w cos_w x y vx vy "
    "reach fault",
    vectors="r v",
)


@inline
def _positive(angle: float) -> float:
    """Wrap from [-2 pi, 2 pi] to [0, 2 pi), with a zero that rounding made negative put back."""
    angle = angle + 2 * PI if angle < 0 else angle
    return 0.0 if angle > 2 * PI - 4 * NOISE else angle


@inline
def _signed(y: float, x: float) -> float:
    """Return the angle in (-pi, pi], with a pi that rounding made negative put back."""
    angle = arctan2(y, x)
    return PI if angle < -PI + NOISE else angle


@inline
def _find_shape(b: Block) -> None:
    for i in rows(b):
        r, v, mu = get(b.r, i), get(b.v, i), b.mu[i]
        pole, square = cross(r, v), dot(r, r)
        h_squared, distance = dot(pole, pole), math.sqrt(square)
        b.distance[i], b.p[i] = distance, h_squared / mu
        b.raw_beta[i] = 2 - distance * dot(v, v) / mu
        b.e_cos[i] = b.p[i] / distance - 1
        b.pace[i] = 1 / math.sqrt(mu * distance)
        b.sigma[i] = dot(r, v) * b.pace[i]
        b.e_sin[i] = b.sigma[i] * math.sqrt(h_squared) * b.pace[i]
        # A radial orbit gets the least inclined plane through its line.
        x, y, z = scale(mu * b.pace[i] * b.pace[i], r)
        upright: Vector = (
            (0.0, -1.0, 0.0) if (x == 0) & (y == 0) else (-x * z, -y * z, x * x + y * y)
        )
        put(b.pole, i, upright if h_squared <= EPS**2 * square * dot(v, v) else pole)
    for i in rows(b):
        distance, p, raw = b.distance[i], b.p[i], b.raw_beta[i]
        # A rounding error made near the periapsis shows r / r_p times as large here.
        noise = (abs(raw) < 1e-10) & (abs(raw) * p <= NOISE * max(p, 2 * distance))
        beta = 0.0 if noise else raw
        ecc = math.sqrt(b.e_cos[i] * b.e_cos[i] + b.e_sin[i] * b.e_sin[i])
        # Near 1 use 1 - e^2 = p / a, so that e and a agree on the kind of conic.
        b.ecc[i] = 1 - p * beta / (distance * (1 + ecc)) if abs(ecc - 1) < 0.1 else ecc
        b.beta[i], b.a[i] = beta, math.inf if noise else distance / raw
        b.root[i] = math.sqrt(abs(raw))


@inline
def _find_angles(b: Block) -> None:
    for i in rows(b):
        r, pole = get(b.r, i), get(b.pole, i)
        pole = scale(1 / math.sqrt(dot(pole, pole)), pole)
        tilt = math.sqrt(pole[0] * pole[0] + pole[1] * pole[1])
        node = (1.0, 0.0, 0.0) if tilt < NOISE else (-pole[1], pole[0], 0.0)
        b.inc[i], b.raan[i] = arctan2(tilt, pole[2]), _positive(arctan2(node[1], node[0]))
        b.latitude[i] = _signed(dot(r, cross(pole, node)), dot(r, node))
    for i in rows(b):
        ecc, raw, e_sin, e_cos = b.ecc[i], b.raw_beta[i], b.e_sin[i], b.e_cos[i]
        nu = b.latitude[i] if ecc < NOISE else _signed(e_sin, e_cos)
        b.nu[i], b.argp[i] = nu, _positive(b.latitude[i] - nu)
        # With a small e the periapsis is uncertain, and E must share the error of nu.
        shared = (e_cos + ecc * ecc) / (1 + e_cos)
        anomaly = _signed(b.sigma[i] * b.root[i], shared if ecc < 0.5 else 1 - raw)
        b.eccentric_anomaly[i] = nu if (ecc < NOISE) | ((nu == PI) & (ecc < 0.5)) else anomaly


@inline
def _find_times(b: Block) -> None:
    """Kepler's equation in the universal anomaly, which is continuous across e = 1."""
    opened = 0
    for i in rows(b):
        opened += b.beta[i] <= 0
    for i in range(b.count if opened else 0):
        if b.raw_beta[i] < 0:
            b.eccentric_anomaly[i] = math.asinh(b.sigma[i] * b.root[i] / b.ecc[i])
    for i in rows(b):
        x, raw, ecc, distance = b.eccentric_anomaly[i], b.raw_beta[i], b.ecc[i], b.distance[i]
        over = 1 / b.root[i]
        chi = b.sigma[i] if raw == 0 else x * over
        series = ecc * chi * chi * chi * stumpff_c3(-x * x if raw < 0 else x * x)
        cubic = (b.sigma[i] - ecc * chi) * over * over if (raw < 0) & (abs(x) > 3) else series
        turned = b.p[i] / ((1 + ecc) * distance) * chi + cubic  # in units of sqrt(r^3 / mu)
        b.time_since_periapsis[i] = turned * distance * distance * b.pace[i]
        b.mean_anomaly[i] = turned * abs(raw) * b.root[i]
    for i in range(b.count if opened else 0):
        if b.beta[i] == 0:  # Barker's D and D + D^3 / 3
            anomaly = b.sigma[i] * math.sqrt(b.distance[i] / b.p[i])
            b.eccentric_anomaly[i] = anomaly
            b.mean_anomaly[i] = anomaly + anomaly * anomaly * anomaly / 3


@kernel(INPUT, INPUT, INPUT, *[OUTPUT] * 11, STATUS)
def to_elements(
    r: np.ndarray,
    v: np.ndarray,
    mu: np.ndarray,
    a: np.ndarray,
    ecc: np.ndarray,
    inc: np.ndarray,
    raan: np.ndarray,
    argp: np.ndarray,
    nu: np.ndarray,
    mean: np.ndarray,
    eccentric: np.ndarray,
    since: np.ndarray,
    p: np.ndarray,
    beta: np.ndarray,
    status: np.ndarray,
) -> int:
    """Fill the `ELEMENTS`. A state that is NaN gives NaN, and no row fails."""
    b = on_stack(_OF_STATES)
    for start in range(0, status.size, ROWS):
        begin(b, start, status.size)
        load_vectors(b.r, r, start)
        load_vectors(b.v, v, start)
        load(b.mu, mu, start)
        _find_shape(b)
        _find_angles(b)
        _find_times(b)
        store(a, b.a, start)
        store(ecc, b.ecc, start)
        store(inc, b.inc, start)
        store(raan, b.raan, start)
        store(argp, b.argp, start)
        store(nu, b.nu, start)
        store(mean, b.mean_anomaly, start)
        store(eccentric, b.eccentric_anomaly, start)
        store(since, b.time_since_periapsis, start)
        store(p, b.p, start)
        store(beta, b.beta, start)
    return 0


@inline
def _sin_cos(b: Block, angles: np.ndarray, sines: np.ndarray, cosines: np.ndarray) -> None:
    huge = 0
    for i in rows(b):
        sines[i], cosines[i] = sin_cos(angles[i])
        huge += abs(angles[i]) > REDUCIBLE / 4
    for i in range(b.count if huge else 0):
        if abs(angles[i]) > REDUCIBLE / 4:  # libm reduces its argument exactly
            sines[i], cosines[i] = math.sin(angles[i]), math.cos(angles[i])


@inline
def _from_true(b: Block) -> None:
    """Find the state with x towards the periapsis, in a form that keeps its digits near e = 1."""
    for i in rows(b):
        ecc, sin, cos = b.ecc[i], b.sin[i], b.cos[i]  # of half the anomaly
        p, b.reach[i] = b.r_p[i] * (1 + ecc), (1 - ecc) + 2 * ecc * cos * cos
        distance, speed = p / b.reach[i], math.sqrt(b.mu[i] / p)
        b.x[i], b.y[i] = distance * (cos - sin) * (cos + sin), 2 * distance * sin * cos
        b.vx[i], b.vy[i] = -2 * speed * sin * cos, speed * ((ecc - 1) + 2 * cos * cos)


@inline
def _from_eccentric(b: Block) -> None:
    """Find the same from E, tan(nu/2) or H."""
    if not all_below(b, b.ecc, 1.0):
        for i in rows(b):
            (lead, lift), ecc = hyperbolic(b.half[i]), b.ecc[i]
            opened = (b.anomaly[i], 1.0) if ecc == 1 else (b.half[i] + lead, 1 + lift)
            b.sin[i], b.cos[i] = (b.sin[i], b.cos[i]) if ecc < 1 else opened
    for i in rows(b):
        r_p, ecc, sin, cos = b.r_p[i], b.ecc[i], b.sin[i], b.cos[i]
        size = 2 * r_p / (2.0 if ecc == 1 else abs(1 - ecc))  # 2 |a|, or r_p for a parabola
        drop, rise = size * sin * sin, math.sqrt(2 * size) * sin * cos
        root_p, rate = math.sqrt(r_p * (1 + ecc)), math.sqrt(b.mu[i]) / (r_p + ecc * drop)
        cosine = (cos - sin) * (cos + sin) if ecc < 1 else 1.0 if ecc == 1 else 1 + 2 * sin * sin
        b.x[i], b.y[i], b.reach[i] = r_p - drop, root_p * rise, 1.0
        b.vx[i], b.vy[i] = -rate * rise, rate * root_p * cosine


@inline
def _orient(b: Block) -> None:
    for i in rows(b):
        node = b.cos_o[i], b.sin_o[i], 0.0
        above = -b.sin_o[i] * b.cos_i[i], b.cos_o[i] * b.cos_i[i], b.sin_i[i]
        sin, cos = b.sin_w[i], b.cos_w[i]
        x, y = combine(cos, node, sin, above), combine(-sin, node, cos, above)
        r, v = combine(b.x[i], x, b.y[i], y), combine(b.vx[i], x, b.vy[i], y)
        put(b.r, i, r)
        put(b.v, i, v)
        sound = (b.ecc[i] >= 0) & (b.r_p[i] > 0) & (b.reach[i] > 1e-30) & (b.mu[i] > 0)
        sound &= (abs(b.inc[i] - PI / 2) <= PI / 2 + _TILT) & (dot(r, r) + dot(v, v) < math.inf)
        b.fault[i] = 0.0 if sound else 1.0


@compiled
def _diagnose(b: Block, i: int) -> Status:
    if not 0 <= b.ecc[i] < math.inf:
        return Status.BAD_ECCENTRICITY
    if not 0 < b.r_p[i] < math.inf:
        return Status.BAD_SIZE
    if not math.isfinite(b.inc[i] + b.raan[i] + b.argp[i]):
        return Status.ANGLE_NOT_FINITE
    if abs(b.inc[i] - PI / 2) > PI / 2 + _TILT:
        return Status.BAD_INCLINATION
    if not 0 < b.mu[i] < math.inf:
        return Status.BAD_MU
    if not math.isfinite(b.anomaly[i]):
        return Status.ANGLE_NOT_FINITE
    return Status.BEYOND_ASYMPTOTE if b.reach[i] <= 1e-30 else Status.OUT_OF_RANGE


@kernel(INDEX, *[INPUT] * 7, OUTPUT, OUTPUT, STATUS)
def to_states(
    true: int,
    r_p: np.ndarray,
    ecc: np.ndarray,
    inc: np.ndarray,
    raan: np.ndarray,
    argp: np.ndarray,
    anomaly: np.ndarray,
    mu: np.ndarray,
    r: np.ndarray,
    v: np.ndarray,
    status: np.ndarray,
) -> int:
    """Fill r, v and the failed rows' status, from the true or else the eccentric anomaly."""
    b = on_stack(_OF_ELEMENTS)
    failures = 0
    for start in range(0, status.size, ROWS):
        begin(b, start, status.size)
        load(b.r_p, r_p, start)
        load(b.ecc, ecc, start)
        load(b.inc, inc, start)
        load(b.raan, raan, start)
        load(b.argp, argp, start)
        load(b.anomaly, anomaly, start)
        load(b.mu, mu, start)
        for i in rows(b):
            b.half[i] = 0.5 * b.anomaly[i]
        _sin_cos(b, b.half, b.sin, b.cos)
        _sin_cos(b, b.inc, b.sin_i, b.cos_i)
        _sin_cos(b, b.raan, b.sin_o, b.cos_o)
        _sin_cos(b, b.argp, b.sin_w, b.cos_w)
        if true:
            _from_true(b)
        else:
            _from_eccentric(b)
        _orient(b)
        if not all_below(b, b.fault, 1.0):
            for i in rows(b):
                if b.fault[i] > 0:
                    status[start + i] = _diagnose(b, i).value
                    failures += 1
        store_vectors(r, b.r, start)
        store_vectors(v, b.v, start)
    return failures
