"""A body near another: closest approaches, impacts, and a perturber given as the body itself."""

import math

import numpy as np

from ..core import compiled, fetch
from .bodies import BODIES, EARTH_MOON, GM, MARS, NOBODY, PLUTO, TERRA, UNRECOGNIZED
from .collocation import state_at, weights_at
from .table import State6, add_body
from .workspace import Step

# An event is a row, the time from its epoch, the body met, distance, speed, and 1 for a hit.
EVENT = 6
# A step is searched for encounters in this many pieces, as many as it has nodes.
_PIECES = 16
# These halvings narrow a piece of the longest step, 16 days, to less than a microsecond.
_BISECTIONS = 44

# A user may give a perturber's own orbit, and it must not attract itself. The limits that recognise
# this were chosen by trial. A state is the perturber's if it differs by less than these fractions
# of its distance from the Sun and of its speed.
_SAME_POSITION, _SAME_VELOCITY = 0.005, 0.01
# Out to Mars, the limit on the velocity is tighter by this factor.
_INNER_PLANET_FACTOR = 5.0
# Very near an asteroid or Pluto, it is looser by up to this factor.
_ASTEROID_FACTOR = 10
# Near a planet, the relative speed must also be below this fraction of the circular speed, so that
# a satellite is not mistaken for the planet.
_CIRCULAR_FRACTION = 0.1


@compiled
def _sizes(state: State6) -> tuple[float, float, float]:
    """Return the distance, the speed and their dot product."""
    x, y, z, vx, vy, vz = state
    distance, speed = math.sqrt(x * x + y * y + z * z), math.sqrt(vx * vx + vy * vy + vz * vz)
    return distance, speed, x * vx + y * vy + z * vz


@compiled
def meet_at_start(
    s: Step, state: State6, known: np.ndarray, center: int, itself: int
) -> tuple[int, int, float]:
    """Return which body a state is, if any, and which other it lies inside, with their speed.

    `known` holds the states of the bodies and of `EARTH_MOON`. A state that was given from a
    body is not that body. The first result is `itself`, unless that is `UNRECOGNIZED`.
    """
    unknown = itself == UNRECOGNIZED
    own, inside, best, impact = NOBODY if unknown else itself, NOBODY, np.inf, 0.0
    own_distance, own_speed, _ = _sizes(state)
    for body in range(EARTH_MOON + 1):
        at, perturber = 6 * body, TERRA if body == EARTH_MOON else body
        distance, speed, _ = _sizes(
            (
                state[0] - fetch(known, at),
                state[1] - fetch(known, at + 1),
                state[2] - fetch(known, at + 2),
                state[3] - fetch(known, at + 3),
                state[4] - fetch(known, at + 4),
                state[5] - fetch(known, at + 5),
            )
        )
        slow = (
            perturber >= PLUTO or speed * speed * distance < _CIRCULAR_FRACTION**2 * GM[perturber]
        )
        far, fast = distance / (_SAME_POSITION * own_distance), speed / (_SAME_VELOCITY * own_speed)
        mismatch = max(far, fast * (_INNER_PLANET_FACTOR if perturber <= MARS else 1.0))
        if unknown and perturber >= PLUTO:
            # A rough orbit of Ceres can have the right position and a poor velocity. The mass is
            # restored gradually as the states part, since a fit would stall at a discontinuity.
            mismatch = max(far, far * fast, fast / _ASTEROID_FACTOR)
            s.gm[perturber] *= min(max(mismatch - 1.0, 0.0), 1.0)
        if unknown and slow and mismatch < 1.0 and speed < best and perturber != center:
            own, best = body, speed
        elif body < BODIES and distance < s.radius[body]:
            inside, impact = body, speed
    return own, inside if own == NOBODY else NOBODY, impact


@compiled
def _from_body(s: Step, table: np.ndarray, body: int, after: float) -> tuple[float, float, float]:
    """Return the distance, the speed, and a number that is negative while the distance falls."""
    own = state_at(s, 0, after, weights_at(after, s.h))
    distance, speed, rate = _sizes(add_body(own, -1.0, table, body, s.day, after))
    return distance, speed, rate * s.h


@compiled
def _crossing(
    s: Step, table: np.ndarray, body: int, low: float, high: float, radius: float
) -> float:
    """Bisect for where the distance stops falling, or falls to the radius."""
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        distance, _, rate = _from_body(s, table, body, middle)
        if rate < 0.0 and distance > radius:
            low = middle
        else:
            high = middle
    return high


@compiled
def next_encounter(
    s: Step, table: np.ndarray, body: int, piece: int
) -> tuple[int, float, float, float]:
    """Look along the step, from a piece of it on, for a closest approach or an impact.

    Return the next piece, or 0 if there is nothing, and the days into the step, the distance and
    the speed.
    """
    radius = s.radius[body]
    falling = _from_body(s, table, body, s.h * piece / _PIECES)[2] < 0.0
    for end in range(piece + 1, _PIECES + 1):
        high = s.h * end / _PIECES
        distance, _, rate = _from_body(s, table, body, high)
        if (falling and rate >= 0.0) or distance <= radius:
            after = _crossing(s, table, body, s.h * (end - 1) / _PIECES, high, radius)
            distance, speed, _ = _from_body(s, table, body, after)
            return end, after, distance, speed
        falling = rate < 0.0
    return 0, 0.0, 0.0, 0.0
