"""The kernels of an ephemeris: the light time, and the angles and rates of a line of sight."""

import math

import numpy as np

from .blocks import (
    ROWS,
    Block,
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
from .compiler import INPUT, NUMBER, OUTPUT, STATUS, inline, kernel, on_stack
from .elementary import PI, arctan2
from .vectors import Vector, combine, cross, dot, scale

_DEGREES = 180 / PI
# Limits on the squared relative error of the f and g series. Below the first the series may improve
# the light time (chosen by trial). Below the second their error is rounding, and the row is done.
_SERIES_USABLE, _SERIES_EXACT = 1e-8, 1e-30
_RETARDED = block_type("mu delay error", vectors="r v observer center_velocity")
COLUMNS = "ra dec distance light_time sun_distance elongation phase_angle ra_rate dec_rate rate"
_SEEN = block_type(COLUMNS, vectors="line motion observer velocity center_velocity sun")


@inline
def _newton(line: Vector, recession: Vector, delay: float, inverse_c: float) -> float:
    """Return the step on delay = distance / c."""
    distance = math.sqrt(dot(line, line))
    return (distance * inverse_c - delay) * distance / (distance + dot(line, recession) * inverse_c)


@inline
def _step_back(b: Block, inverse_c: float) -> None:
    for i in rows(b):
        r, v, center_velocity, delay = (
            get(b.r, i),
            get(b.v, i),
            get(b.center_velocity, i),
            b.delay[i],
        )
        base = combine(1.0, get(b.observer, i), delay, center_velocity)
        t = -_newton(
            combine(1.0, r, -1.0, base), combine(1.0, v, 1.0, center_velocity), delay, inverse_c
        )
        # Lagrange's f and g as series in t, with each invariant times its power of t.
        over = 1 / dot(r, r)
        gravity = b.mu[i] * over * math.sqrt(over) * t
        u, p, speed = gravity * t, dot(r, v) * over * t, dot(v, v) * over * t * t
        fourth_order = 3 * speed - 2 * u - 15 * p * p
        f, g = u * (-0.5 + 0.5 * p + fourth_order * (1 / 24)), t * (1 + u * (0.25 * p - 1 / 6))
        df, dg = gravity * (-1 + 1.5 * p + fourth_order * (1 / 6)), 1 + u * (p - 0.5)
        motion, moved = combine(df, r, dg, v), combine(1.0, combine(f, r, g, v), t, center_velocity)
        line = combine(1.0, combine(1.0, r, -1.0, base), 1.0, moved)
        recession = combine(1.0, motion, 1.0, center_velocity)
        step = _newton(line, recession, delay - t, inverse_c)
        put(b.r, i, combine(1.0, line, -step, recession))
        put(b.v, i, motion)
        # The series leave about u (u + speed)^(3/2) of the position. If that shows, use none.
        b.error[i] = u * u * (u + speed) * (u + speed) * (u + speed)
        b.delay[i] = delay - t + (step if b.error[i] < _SERIES_USABLE else 0.0)


@kernel(NUMBER, *[INPUT] * 5, OUTPUT, OUTPUT, OUTPUT, STATUS)
def retard(
    inverse_c: float,
    r: np.ndarray,
    v: np.ndarray,
    observer: np.ndarray,
    center_velocity: np.ndarray,
    mu: np.ndarray,
    delay: np.ndarray,
    line: np.ndarray,
    motion: np.ndarray,
    unsettled: np.ndarray,
) -> int:
    """From the states a delay before the light arrives, find the line to where it left.

    The delay is improved in place. Rows for which it changed too much are marked and counted.
    """
    b = on_stack(_RETARDED)
    count = 0
    for start in range(0, unsettled.size, ROWS):
        begin(b, start, unsettled.size)
        load_vectors(b.r, r, start)
        load_vectors(b.v, v, start)
        load_vectors(b.observer, observer, start)
        load_vectors(b.center_velocity, center_velocity, start)
        load(b.mu, mu, start)
        load(b.delay, delay, start)
        _step_back(b, inverse_c)
        for i in rows(b):
            unsettled[start + i] = b.error[i] > _SERIES_EXACT
            count += b.error[i] > _SERIES_EXACT
        store(delay, b.delay, start)
        store_vectors(line, b.r, start)
        store_vectors(motion, b.v, start)
    return count


@inline
def _between(a: Vector, b: Vector) -> float:
    pole = cross(a, b)
    return _DEGREES * arctan2(math.sqrt(dot(pole, pole)), dot(a, b))


@inline
def _describe(b: Block, tilt: float, inverse_c: float, minutes: float, rates: float) -> None:
    cos, sin = math.cos(tilt), math.sin(tilt)
    for i in rows(b):
        line, motion = get(b.line, i), get(b.motion, i)
        line = line[0], cos * line[1] - sin * line[2], cos * line[2] + sin * line[1]
        motion = motion[0], cos * motion[1] - sin * motion[2], cos * motion[2] + sin * motion[1]
        put(b.line, i, line)
        x, y, z = line
        distance, level = math.sqrt(dot(line, line)), math.sqrt(x * x + y * y)
        ra = _DEGREES * arctan2(y, x)
        b.ra[i], b.dec[i] = ra + 360 if ra < 0 else ra, _DEGREES * arctan2(z, level)
        b.distance[i], b.light_time[i] = distance, distance * minutes
        # The light time changes too, so the body is seen to move at 1 - d(distance)/dt / c.
        over, relative = 1 / distance, combine(1.0, motion, -1.0, get(b.velocity, i))
        range_rate_over_c = dot(line, relative) * over * inverse_c
        change = combine(
            1.0, relative, -range_rate_over_c, combine(1.0, motion, 1.0, get(b.center_velocity, i))
        )
        x, y, _ = (1.0, 0.0, 0.0) if level == 0 else scale(1 / level, line)
        east = (x * change[1] - y * change[0]) * over * rates
        north = (level * change[2] - z * (x * change[0] + y * change[1])) * over * over * rates
        b.ra_rate[i], b.dec_rate[i] = east, north
        b.rate[i] = math.sqrt(east * east + north * north)
    for i in rows(b):
        line, to_sun = get(b.line, i), combine(1.0, get(b.sun, i), -1.0, get(b.observer, i))
        # The centre has moved on since the light left.
        from_sun = combine(1.0, line, -1.0, to_sun)
        from_sun = combine(1.0, from_sun, b.distance[i] * inverse_c, get(b.center_velocity, i))
        b.sun_distance[i] = math.sqrt(dot(from_sun, from_sun))
        b.elongation[i], b.phase_angle[i] = _between(line, to_sun), _between(line, from_sun)


@kernel(*[NUMBER] * 4, *[INPUT] * 6, *[OUTPUT] * 10, STATUS)
def describe(
    tilt: float,
    inverse_c: float,
    minutes: float,
    rates: float,
    line: np.ndarray,
    motion: np.ndarray,
    observer: np.ndarray,
    velocity: np.ndarray,
    center_velocity: np.ndarray,
    sun: np.ndarray,
    ra: np.ndarray,
    dec: np.ndarray,
    distance: np.ndarray,
    light_time: np.ndarray,
    sun_distance: np.ndarray,
    elongation: np.ndarray,
    phase_angle: np.ndarray,
    ra_rate: np.ndarray,
    dec_rate: np.ndarray,
    rate: np.ndarray,
    status: np.ndarray,
) -> int:
    """Fill the `COLUMNS`, in degrees. The line and the motion are on axes turned by `tilt` about x.

    `minutes` is the light time of a unit of length, and `rates` a radian in a unit of time.
    """
    b = on_stack(_SEEN)
    for start in range(0, status.size, ROWS):
        begin(b, start, status.size)
        load_vectors(b.line, line, start)
        load_vectors(b.motion, motion, start)
        load_vectors(b.observer, observer, start)
        load_vectors(b.velocity, velocity, start)
        load_vectors(b.center_velocity, center_velocity, start)
        load_vectors(b.sun, sun, start)
        _describe(b, tilt, inverse_c, minutes, rates)
        store(ra, b.ra, start)
        store(dec, b.dec, start)
        store(distance, b.distance, start)
        store(light_time, b.light_time, start)
        store(sun_distance, b.sun_distance, start)
        store(elongation, b.elongation, start)
        store(phase_angle, b.phase_angle, start)
        store(ra_rate, b.ra_rate, start)
        store(dec_rate, b.dec_rate, start)
        store(rate, b.rate, start)
    return 0
