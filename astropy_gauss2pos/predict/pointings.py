"""The objects of a catalogue that may be in any of many fields, with one integration of each.

The fields are grouped by date. Each orbit is integrated to the middle of every group, and
`field_kernel` tells from that state which of the group's fields it can reach.
"""

from collections.abc import Iterator
from typing import NamedTuple

import astropy.units as u
import numpy as np
from astropy.time import Time
from numpy.typing import ArrayLike

from ..adapters import J2000, SUN, Instants, as_observed, factor, units_for
from ..batches import progress_bar, share
from ..core import norm
from ..dynamics import GM, LUNA, SOL, body_state
from ..orbit import KeplerOrbit, State, state_of
from ..sky import ObserverLike, read_observer
from .field_kernel import pairs_within_reach

# A group of fields spans at most this many days. In half of that a main-belt asteroid leaves its
# tangent by a few arcminutes. A shorter span needs more states, and a longer keeps more pairs.
_GROUP_DAYS = 16.0
# In half of that span the Sun's attraction on a planet grows by less than this factor (1.5 for
# Mercury). The Moon has the Earth's attraction besides, which is below this, in au/day^2.
_ATTRACTION_GROWTH, _MOON_ACCELERATION = 2.0, 2e-4
# So many states (50 MB) and pairs (200 MB in an ephemeris) are handled at once.
_STATES_AT_ONCE, _PAIRS_AT_ONCE = 2**20, 2**19
# Added to every bound, in au (150 km), to cover Delta T and the Earth's orientation.
LEEWAY = 1e-6
# A non-gravitational force is bounded by its law at this fraction of the perihelion distance.
_INSIDE_PERIHELION = 0.9


class Pointings(NamedTuple):
    """Circles on the sky. All but the observer have one row for each."""

    axes: np.ndarray  # unit vectors on ICRS axes
    radii: np.ndarray  # in radians
    times: Time
    observer: ObserverLike  # one, or one for each


class Candidates(NamedTuple):
    """Pairs of an orbit and a field, by their indices."""

    orbit: np.ndarray
    field: np.ndarray
    start: KeplerOrbit  # the orbit at a date near the field's, if it could be followed that far


class _Group(NamedTuple):
    day: float  # its middle, from J2000
    members: np.ndarray
    fields: np.ndarray  # these two have rows as `field_kernel` describes them
    masses: np.ndarray


def _perturbers(day: float) -> np.ndarray:
    bodies = np.delete(np.arange(len(GM)), SOL)
    states = np.array([body_state(body, SOL, day) for body in bodies.tolist()])
    accelerations = _ATTRACTION_GROWTH * GM[SOL] / norm(states[:, :3]) ** 2
    accelerations += _MOON_ACCELERATION * (bodies == LUNA)
    return np.column_stack([states, GM[bodies], accelerations])


def _groups(fields: Pointings, mu: float, planets: bool) -> list[_Group]:
    when = Instants.read(fields.times, "time")
    when = as_observed(when) if planets else when
    site = read_observer(fields.observer, when, SUN, units_for(u.au), planets=planets).r
    radii = np.minimum(fields.radii, np.pi)
    columns = [np.broadcast_to(site, fields.axes.shape), fields.axes, np.cos(radii), np.sin(radii)]
    rows, order = np.column_stack([when.days, *columns]), np.argsort(when.days, kind="stable")
    days, groups, first = when.days[order], [], 0
    while first < len(days):
        end = int(np.searchsorted(days, days[first] + _GROUP_DAYS, side="right"))
        day, own = (days[first] + days[end - 1]) / 2, rows[order[first:end]]
        own[:, 0] -= day
        masses = np.array([[0.0] * 6 + [mu, 0.0]])
        if planets:
            masses = np.vstack([masses, _perturbers(day)])
        groups.append(_Group(day, order[first:end], own, masses))
        first = end
    return groups


@np.errstate(all="ignore")
def _other_forces(state: State) -> np.ndarray:
    """Return a bound on the non-gravitational acceleration in au/day^2, for flat states."""
    if state.nongrav is None:
        return np.zeros(len(state.r))
    values = np.broadcast_to(state.nongrav, (len(state.r), state.nongrav.shape[-1]))
    size, (scale, k, m, n, r0) = np.linalg.norm(values[:, :3], axis=1), values[:, 4:].T
    ratio = _INSIDE_PERIHELION * state.conic.r_p * factor(state.units.length, u.au) / r0
    law = np.abs(scale) * ratio**-m * (1 + ratio**n) ** -k
    falling = (m >= 0) & (k * n >= 0)  # any other law has no bound
    return np.where(size > 0, np.where(falling, size * law, np.inf), 0.0)


def _reachable(moved: State, index: int, group: _Group, slack: np.ndarray) -> np.ndarray:
    """Return the rows of the orbits and of the fields, shape (2, pairs), for one group."""
    length, speed = factor(moved.units.length, u.au), factor(moved.units.speed, u.au / u.day)
    states = np.hstack([moved.r[:, index] * length, moved.v[:, index] * speed])
    if moved.nongrav is None:
        forces = np.zeros(len(states))
    else:
        forces = _other_forces(state_of(KeplerOrbit(moved)[:, index]))
    given = [x.ravel() for x in (states, forces, slack, group.masses, group.fields)]
    found, room = len(states), -1
    while found > room:
        room, pairs = found, np.empty((found, 2))
        found = pairs_within_reach(*given, np.abs(group.fields[:, 0]).max(), pairs.reshape(-1))
    rows, members = pairs[:found].T.astype(int)
    return np.array([rows, group.members[members], np.full(found, index)])


def _first_failures(failed: np.ndarray, epochs: np.ndarray, groups: list[_Group]) -> np.ndarray:
    """Return the pairs of each orbit with the first group that it cannot reach, on either side.

    Some of those fields may come before an impact. The groups beyond hold none that do.
    """
    later = np.array([group.day for group in groups]) >= epochs[:, None]
    first = failed.copy()
    first[:, 1:] &= ~(failed & later)[:, :-1]
    first[:, :-1] &= ~(failed & ~later)[:, 1:]
    pairs = [np.empty((2, 0), int)]
    for index in np.flatnonzero(first.any(axis=0)):
        grid = np.meshgrid(np.flatnonzero(first[:, index]), groups[index].members)
        pairs.append(np.reshape(grid, (2, -1)))
    return np.hstack(pairs)


def _in_parts(count: int) -> Iterator[slice]:
    return (slice(start, start + _PAIRS_AT_ONCE) for start in range(0, count, _PAIRS_AT_ONCE))


def _of_some_orbits(
    orbits: KeplerOrbit, groups: list[_Group], slack: np.ndarray, planets: bool
) -> Iterator[Candidates]:
    dates = Time(J2000, [group.day for group in groups], format="jd", scale="tdb")
    moved = orbits.to_plane("equator")[:, None].propagate(dates, planets=planets, on_error="nan")
    state = state_of(moved)
    found = share(lambda i: _reachable(state, i, groups[i], slack), range(len(groups)))
    rows, fields, indices = np.hstack(found)
    for part in _in_parts(len(rows)):
        yield Candidates(rows[part], fields[part], moved[rows[part], indices[part]])
    epochs = np.broadcast_to(state_of(orbits).epoch.days, len(orbits))
    rows, fields = _first_failures(np.isnan(state.v[..., 0]), epochs, groups)
    for part in _in_parts(len(rows)):
        yield Candidates(rows[part], fields[part], orbits[rows[part]])


def _of_satellites(orbits: KeplerOrbit, fields: Pointings, planets: bool) -> Iterator[Candidates]:
    """Yield every pair, since an orbit about a planet is nowhere near its tangent for days."""
    count = max(_PAIRS_AT_ONCE // len(fields.times), 1)
    for start in range(0, len(orbits), count):
        some = orbits[start : start + count, None]
        moved = some.propagate(fields.times, planets=planets, on_error="nan")
        rows, which = np.indices(moved.shape).reshape(2, -1)
        yield Candidates(start + rows, which, moved.ravel())


def field_candidates(
    orbits: KeplerOrbit, fields: Pointings, slack: ArrayLike = 0.0, planets: bool = True
) -> Iterator[Candidates]:
    """Yield every pair in which a body, moved by up to `slack` au, is in a field, and some more.

    An orbit that cannot be followed to every field has at least one pair that shows this.
    """
    state = state_of(orbits)
    if not (len(orbits) and len(fields.times)):
        return
    if state.center.name != "sun":
        yield from _of_satellites(orbits, fields, planets)
        return
    state.epoch.require_dates("a search of a field")
    groups = _groups(fields, float(orbits.mu.max().to_value(u.au**3 / u.day**2)), planets)
    slack = np.broadcast_to(slack, len(orbits)) + LEEWAY
    count = max(_STATES_AT_ONCE // len(groups), 1)
    with progress_bar("searching") as progress:
        for start in range(0, len(orbits), count):
            progress(start / len(orbits))
            rows = slice(start, start + count)
            for part in _of_some_orbits(orbits[rows], groups, slack[rows], planets):
                yield part._replace(orbit=part.orbit + start)
