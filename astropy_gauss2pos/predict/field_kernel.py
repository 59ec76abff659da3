"""Which bodies may be in which fields, from their states a few days away. All is in au and days.

A body leaves its tangent by at most A t^2 / 2, where A bounds its acceleration. To find A, assume
a few times the Sun's present attraction. That limits how near the body comes to each mass, and so
gives A. If the result contradicts the assumption, there is no bound, and every field is kept.
"""

import math

import numpy as np

from ..core import INPUT, NUMBER, OUTPUT, kernel
from ..dynamics import LIGHT_SPEED

# The assumption is this multiple of the Sun's attraction, and at least Jupiter's at 0.17 au. These
# two change only the speed, and were chosen by trial.
_ASSUMED_FACTOR, _ASSUMED_LEAST = 3.0, 1e-5
# The Sun's own acceleration and speed about the barycentre, rounded up.
_SUN_ACCELERATION, _SUN_SPEED = 3e-8, 1e-5
# This covers relativity and the oblateness of the planets, which A leaves out.
_SAFETY = 1.02
# The numbers in a row of `fields`: the time from the states, the observer, the axis, and the cosine
# and sine of the radius. A row of `masses` is a state, GM and a bound on its own acceleration.
# The Sun is the first.
FIELD, MASS = 9, 8


@kernel(INPUT, INPUT, INPUT, INPUT, INPUT, NUMBER, OUTPUT)
def pairs_within_reach(
    states: np.ndarray,
    other_forces: np.ndarray,
    slack: np.ndarray,
    masses: np.ndarray,
    fields: np.ndarray,
    days: float,
    pairs: np.ndarray,
) -> int:
    """List the pairs (body, field) as far as there is room, and return how many there are.

    No field is more than `days` from the states. Bodies whose state is NaN are left out.
    """
    found = 0
    for i in range(slack.size):
        x, y, z = states[6 * i], states[6 * i + 1], states[6 * i + 2]
        vx, vy, vz = states[6 * i + 3], states[6 * i + 4], states[6 * i + 5]
        if math.isnan(vx):
            continue
        acceleration = _SUN_ACCELERATION + other_forces[i]
        assumed = _ASSUMED_FACTOR * masses[6] / (x * x + y * y + z * z)
        assumed += _ASSUMED_LEAST + acceleration
        for at in range(0, masses.size, MASS):
            dx, dy, dz = x - masses[at], y - masses[at + 1], z - masses[at + 2]
            ux, uy, uz = vx - masses[at + 3], vy - masses[at + 4], vz - masses[at + 5]
            closing = -(dx * ux + dy * uy + dz * uz) / (ux * ux + uy * uy + uz * uz + 1e-300)
            t = min(max(closing, -days), days)  # when the two tangents are nearest
            nearest = math.sqrt((dx + ux * t) ** 2 + (dy + uy * t) ** 2 + (dz + uz * t) ** 2)
            clear = max(nearest - (assumed + masses[at + 7]) * days * days / 2, 0.0)
            acceleration += _SAFETY * masses[at + 6] / (clear * clear)
        bounded = acceleration < assumed
        # During the light time a body moves by v / c of its distance. Twice that is allowed, since
        # the light of a remote body left before the days for which the speed is bounded.
        speed = math.sqrt(vx * vx + vy * vy + vz * vz) + acceleration * days + _SUN_SPEED
        aberration = 2 * speed / LIGHT_SPEED
        for at in range(0, fields.size, FIELD):
            t = fields[at]
            dx, dy = x + vx * t - fields[at + 1], y + vy * t - fields[at + 2]
            dz = z + vz * t - fields[at + 3]
            along = dx * fields[at + 4] + dy * fields[at + 5] + dz * fields[at + 6]
            across = math.sqrt(abs(dx * dx + dy * dy + dz * dz - along * along))
            # This is never more than the distance from the cone of the field.
            outside = across * fields[at + 7] - along * fields[at + 8]
            reach = slack[i] + acceleration * t * t / 2 + aberration * (abs(along) + across)
            if outside <= reach or not bounded:
                if 2 * found < pairs.size:
                    pairs[2 * found], pairs[2 * found + 1] = i, at // FIELD
                found += 1
    return found
