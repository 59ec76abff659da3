"""Where the planets are: Chebyshev series of JPL's DE440, which tools/build_planets.py makes.

Times are days from J2000 in TDB, and the axes are those of the ICRS. The origin is the centre of
mass of the Sun and the planets up to Mars. The quick wobble that those planets give the Sun is
absent there, so the series are short and the integrator's steps long.

There is a series for each body, but the Sun's holds the barycentre, the Earth's holds the
barycentre of the Earth and the Moon, and the Moon's is geocentric. In the file a term is a whole
number of quanta, with its sign in the lowest bit, and is split into planes of bytes to compress.
"""

import functools
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ..core import (
    INDEX,
    INPUT,
    OUTPUT,
    Lanes,
    add3,
    broadcast,
    choose,
    compiled,
    dot3,
    fetch,
    fma,
    highest,
    kernel,
    lowest,
    read3,
    sqrt,
    write3,
)
from .bodies import (
    BARYCENTER,
    BODIES,
    BODY_NAMES,
    EARTH_MOON,
    GM,
    INNER_MASS,
    LUNA,
    MARS,
    MOON_MASS_FRACTION,
    SOL,
    TERRA,
)

FILE = Path(__file__).with_name("de440.npz")
# Segments are a power of two days long and start at multiples of that, as the steps do.
FIRST_DAY, LAST_DAY = -19 * 4096.0, 18 * 4096.0
# A node this close before a segment, in half lengths, counts as inside it, so that rounding leaves
# no node without a segment. The size was chosen by trial.
_EDGE_MARGIN = 1e-9

State6 = tuple[float, float, float, float, float, float]


@functools.cache
def load_table() -> np.ndarray:
    """Return every series' offset, terms and segment length, and then all their terms."""
    head, parts, offset = np.empty((BODIES, 3)), [], 3 * BODIES
    with np.load(FILE) as file:
        for body, (length, quantum) in enumerate(file["plan"]):
            planes = file[BODY_NAMES[body]]
            folded = np.zeros((*planes.shape[1:], 8), np.uint8)
            for byte, plane in enumerate(planes):
                folded[..., byte] = plane
            whole = folded.view("<i8")[..., 0]
            parts.append((((whole >> 1) ^ -(whole & 1)) * quantum).transpose(2, 0, 1).ravel())
            head[body] = offset, len(whole), length
            offset += whole.size
    return np.concatenate([head.ravel(), *parts])


def in_table(days: np.ndarray) -> np.ndarray:
    return (days >= FIRST_DAY) & (days <= LAST_DAY)


@compiled
def _segment(table: np.ndarray, series: int, day: float) -> tuple[int, int, float, float]:
    """Return where a segment's terms start, their number, its middle and its half length."""
    terms, length = int(table[3 * series + 1]), table[3 * series + 2]
    index = int((min(max(day, FIRST_DAY), LAST_DAY - 1.0) - FIRST_DAY) / length)
    start = int(table[3 * series]) + 3 * terms * index
    return start, terms, FIRST_DAY + (index + 0.5) * length, length / 2


@compiled
def add_series(
    total: State6, weight: float, table: np.ndarray, series: int, day: float, after: float
) -> State6:
    """Return a state plus a multiple of a series' position and velocity at day + after."""
    at, terms, middle, half = _segment(table, series, day + after)
    twice = 2 * ((day - middle) + after) / half
    x = y = z = vx = vy = vz = 0.0
    # The Chebyshev polynomials T_0 and T_-1, and their derivatives.
    value, before, derivative, derivative_before = 1.0, twice / 2, 0.0, 1.0
    for k in range(terms):
        a, b, c = (
            fetch(table, at + 3 * k),
            fetch(table, at + 3 * k + 1),
            fetch(table, at + 3 * k + 2),
        )
        x, y, z = x + a * value, y + b * value, z + c * value
        vx, vy, vz = vx + a * derivative, vy + b * derivative, vz + c * derivative
        derivative, derivative_before = (
            twice * derivative + (2 * value - derivative_before),
            derivative,
        )
        value, before = twice * value - before, value
    rate = weight / half
    return (
        total[0] + weight * x,
        total[1] + weight * y,
        total[2] + weight * z,
        total[3] + rate * vx,
        total[4] + rate * vy,
        total[5] + rate * vz,
    )


@compiled
def add_body(
    total: State6, weight: float, table: np.ndarray, body: int, day: float, after: float
) -> State6:
    """Return a state plus a multiple of a body's state at day + after."""
    for series in range(BODIES):
        if _MIX[body, series] != 0.0:
            total = add_series(total, weight * _MIX[body, series], table, series, day, after)
    return total


def _mix() -> np.ndarray:
    """Return how much of each series makes up each body."""
    mix = np.eye(BARYCENTER + 1, BODIES)
    mix[SOL] = 0
    mix[SOL, : MARS + 1] = -INNER_MASS
    mix[[TERRA, LUNA, EARTH_MOON], TERRA] = 1
    mix[[TERRA, LUNA], LUNA] = -MOON_MASS_FRACTION, 1 - MOON_MASS_FRACTION
    mix[BARYCENTER, SOL] = 1
    return mix


_MIX = _mix()
NOWHERE = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


@compiled
def _series_at_nodes(
    table: np.ndarray, series: int, day: float, after: Lanes, out: np.ndarray
) -> None:
    x = y = z = broadcast(0.0)
    edge, last = day + lowest(after), day + highest(after)
    while edge <= last:  # each segment replaces the nodes from its start on
        at, terms, middle, half = _segment(table, series, edge)
        since = after + (day - middle)
        twice = since * (2 / half)
        a = b = c = broadcast(0.0)
        value, before = broadcast(1.0), twice * 0.5
        for k in range(terms):
            a = fma(value, fetch(table, at + 3 * k), a)
            b = fma(value, fetch(table, at + 3 * k + 1), b)
            c = fma(value, fetch(table, at + 3 * k + 2), c)
            value, before = fma(twice, value, before * -1.0), value
        within = since + half * (1 + _EDGE_MARGIN)
        x, y, z = choose(within, a, x), choose(within, b, y), choose(within, c, z)
        edge = middle + half if middle + half < LAST_DAY else np.inf
    write3(out, series, (x, y, z))


@compiled
def bodies_at_nodes(table: np.ndarray, day: float, after: Lanes, out: np.ndarray) -> None:
    """Write each body's positions at a step's nodes, and behind them the origin's acceleration."""
    sun = acceleration = (broadcast(0.0), broadcast(0.0), broadcast(0.0))
    for body in range(1, BODIES):
        _series_at_nodes(table, body, day, after, out)
        r = read3(out, body)
        if body <= MARS:
            sun = add3(sun, broadcast(-INNER_MASS[body]), r)
        else:
            square = dot3(r, r)
            acceleration = add3(acceleration, broadcast(GM[body]) / (square * sqrt(square)), r)
    pair, moon = read3(out, TERRA), read3(out, LUNA)
    write3(out, SOL, sun)
    write3(out, TERRA, add3(pair, broadcast(-MOON_MASS_FRACTION), moon))
    write3(out, LUNA, add3(pair, broadcast(1 - MOON_MASS_FRACTION), moon))
    write3(out, BODIES, acceleration)


# Half the interval of a central difference, in days. It is right to 1e-7 for Mercury's motion.
_HALF_INTERVAL = 0.01


@compiled
def sun_velocity_at_nodes(table: np.ndarray, day: float, after: Lanes, out: np.ndarray) -> None:
    """Write the Sun's velocity at a step's nodes. `out` must have room for the bodies to Mars."""
    velocity = (broadcast(0.0), broadcast(0.0), broadcast(0.0))
    for body in range(1, MARS + 1):
        for offset in (_HALF_INTERVAL, -_HALF_INTERVAL):
            _series_at_nodes(table, body, day, after + offset, out)
            velocity = add3(velocity, broadcast(-INNER_MASS[body] / (2 * offset)), read3(out, body))
    write3(out, SOL, velocity)


@kernel(INPUT, INDEX, INDEX, INPUT, INPUT, OUTPUT)
def _states(
    table: np.ndarray, body: int, origin: int, day: np.ndarray, after: np.ndarray, out: np.ndarray
) -> int:
    for i in range(day.size):
        state = NOWHERE
        for series in range(BODIES):
            weight = _MIX[body, series] - _MIX[origin, series]
            if weight != 0.0:
                state = add_series(state, weight, table, series, day[i], after[i])
        for axis in range(6):
            out[6 * i + axis] = state[axis]
    return 0


def body_state(body: int, origin: int, day: ArrayLike, after: ArrayLike = 0.0) -> np.ndarray:
    """Return a body's position and velocity from another, shape (..., 6); NaN outside the table."""
    day, after = np.broadcast_arrays(np.asarray(day, float), np.asarray(after, float))
    inside, states = in_table(day + after), np.empty((*day.shape, 6))
    times = (np.where(inside, part, 0.0).ravel() for part in (day, after))
    _states(load_table(), body, origin, *times, states.reshape(-1))
    states[~inside] = np.nan
    return states
