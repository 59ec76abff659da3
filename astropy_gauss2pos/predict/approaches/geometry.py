"""Where the samples of an encounter pass: on the target plane, and on the map if they hit."""

from typing import NamedTuple

import erfa
import numpy as np

from ...adapters import DAY, Instants, date_of
from ...core import dot, kernels, norm
from ...dynamics import AU_IN_KM, GM, RADIUS, SOL, TERRA, Trajectory, body_state
from ...sky import from_geocenter
from .events import Events

# Above the WGS 84 ellipsoid, in km. The air has not yet slowed a body there, and predictions of
# impacts are customarily stated for it.
ENTRY_HEIGHT = 100.0
# The integrator gives no state at an impact, so one is taken this many days short of it.
_SHORT_OF_IMPACT = 0.1 / DAY
# A grazing path at the speed of escape descends from that height in 140 s. The entry is sought in
# a span of days that is well over that, and this many halvings narrow it to a millisecond.
_LONGEST_DESCENT, _BISECTIONS = 1000 / DAY, 20


class TargetPlane(NamedTuple):
    """Each sample's place on its b-plane, in au. It is NaN for one that is bound to the body."""

    xi: np.ndarray
    zeta: np.ndarray
    capture_radius: np.ndarray  # the body's radius, enlarged by gravitational focusing


class Entries(NamedTuple):
    day: np.ndarray  # from J2000, in TDB
    longitude: np.ndarray  # east, in radians
    latitude: np.ndarray  # geodetic


def _relative_states(orbits: Trajectory, events: Events) -> tuple[np.ndarray, np.ndarray]:
    """Return the days of some events with one body, and the samples' states relative to it."""
    orbits = orbits.take(events.row)
    after = events.day - orbits.epoch
    after -= np.sign(after) * _SHORT_OF_IMPACT * events.hit
    body = body_state(int(events.body[0]), SOL, orbits.epoch, after)
    return orbits.epoch + after, orbits.motion(after).state - body


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / norm(vectors)[:, None]


def target_plane(orbits: Trajectory, events: Events) -> TargetPlane:
    """Return where the incoming asymptotes cross the plane through the body that is normal to them.

    The axes are Opik's: zeta is opposite to the projection of the body's heliocentric velocity.
    """
    body, (days, states) = int(events.body[0]), _relative_states(orbits, events)
    r, v, mu = states[:, :3], states[:, 3:], GM[body]
    twice_energy = dot(v, v) - 2 * mu / norm(r)
    v_infinity = np.sqrt(np.where(twice_energy > 0, twice_energy, np.nan))[:, None]
    momentum = np.cross(r, v)
    eccentricity = np.cross(v, momentum) / mu - _unit(r)
    incoming = _unit(eccentricity + v_infinity / mu * np.cross(momentum, eccentricity))
    b = np.cross(incoming, momentum) / v_infinity
    xi = _unit(np.cross(body_state(body, SOL, days)[:, 3:], incoming))
    focusing = np.sqrt(1 + 2 * mu / (RADIUS[body] * v_infinity[:, 0] ** 2))
    return TargetPlane(dot(b, xi), dot(b, np.cross(xi, incoming)), RADIUS[body] * focusing)


def entry_points(orbits: Trajectory, impacts: Events) -> Entries:
    """Return when and where samples that hit the Earth come down to `ENTRY_HEIGHT`.

    The last seconds are retraced on a conic about the Earth. A sample that starts inside the
    Earth has no entry, and is left out.
    """
    days, states = _relative_states(orbits, impacts)
    reached = np.isfinite(states[:, 0])
    days, r, v = days[reached], states[reached, :3], states[reached, 3:]

    def earth_axes(when: np.ndarray) -> np.ndarray:
        return from_geocenter(np.eye(3)[:, None], Instants.read(date_of(when), "time"))[0]

    def geodetic(before: np.ndarray, axes: np.ndarray) -> tuple[np.ndarray, ...]:
        position = kernels.propagate(r, v, -before, np.array(GM[TERRA]))[0][0]
        metres = 1000 * AU_IN_KM * np.einsum("inj,nj->ni", axes, position)
        return erfa.ufunc.gc2gd(erfa.WGS84, metres)

    axes = earth_axes(days)  # the Earth's turning does not change a height
    below, above = np.zeros(len(days)), np.full(len(days), _LONGEST_DESCENT)
    for _ in range(_BISECTIONS):
        middle = (below + above) / 2
        high = geodetic(middle, axes)[2] > 1000 * ENTRY_HEIGHT
        below, above = np.where(high, below, middle), np.where(high, middle, above)
    return Entries(days - above, *geodetic(above, earth_axes(days - above))[:2])
