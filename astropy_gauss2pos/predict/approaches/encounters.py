"""The encounters of a fit or a cloud: its samples' closest approaches, grouped by passage."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...core import norm
from ...dynamics import RADIUS, SOL, Trajectory, body_state
from ...estimate import Gaussian, Sampled, Uncertainty
from .events import Events, Search, find_events

# A body can meet a planet at either node, half the planet's year apart. So approaches belong to one
# encounter only if they are within a quarter of that year, which at 1 au is this many days.
_QUARTER_YEAR = 365.25 / 4
# This many samples are integrated first: at least three for each coefficient of a linear model.
_PILOT_SIZE = 40
# That model is used if its residuals are below this fraction of the samples' standard deviation,
# which then changes by less than 1%.
_LINEAR = 0.1
# A distance is out of reach if it lies this many sigmas away, where a normal tail is 1e-9.
_CLEAR_SIGMAS = 6
# The square of the normal deviate in Wilson's score interval. It makes the limit for no event the
# usual 3 / n, which holds with 95% confidence.
_DEVIATE_SQUARED = 3.0


class Encounter(NamedTuple):
    """One passage of a body."""

    samples: Events  # at most one approach for each sample, however far
    nominal: Events  # the approach of a determined fit's best orbit, or empty


class Encounters(NamedTuple):
    found: list[Encounter]  # in order of time
    cloud: Sampled
    search: Search  # of the samples


def upper_limit(probability: float, effective_size: float) -> float:
    """Return the 95% upper limit on a probability counted among samples (Wilson 1927)."""
    weight = _DEVIATE_SQUARED / effective_size
    half_width = np.sqrt(weight * probability * (1 - probability) + weight**2 / 4)
    return min(float((probability + weight / 2 + half_width) / (1 + weight)), 1.0)


def _all_minima(orbits: Trajectory, days: np.ndarray, body: int) -> Search:
    """Find the approaches at any distance, since a limit would make the sigmas too small.

    A sample that meets a body when it is followed back in time has not hit it, for the object was
    seen afterwards. It only ends there.
    """
    epochs = np.broadcast_to(orbits.epoch, len(orbits.values))
    search = find_events(orbits, days - epochs[:, None], body, np.inf)
    search.require_success()
    events = search.listed
    events.distance[events.hit] = RADIUS[body]  # in place of the bisection's rounding
    earlier = events.hit & (events.day < epochs[events.row])
    ended = Events.joined([search.ended, events.take(earlier)])
    return search._replace(listed=events.take(~earlier), ended=ended)


def _sparseness(days: np.ndarray) -> np.ndarray:
    """Return for each date the time to its k-th nearest neighbour in order, with k = sqrt(n)."""
    ordered, rank = np.sort(days), np.argsort(np.argsort(days))
    k = math.isqrt(len(days))
    padded = np.pad(ordered, k, constant_values=(-np.inf, np.inf))
    return np.minimum(days - padded[rank], padded[rank + 2 * k] - days)


def _passage_of(events: Events, reference: int) -> np.ndarray:
    """Tell which events belong to the same passage as the reference event.

    They are near it in time, and nearer to it than to any other approach of the reference's orbit.
    """
    day, body = events.day[reference], int(events.body[reference])
    reach = _QUARTER_YEAR * max(float(norm(body_state(body, SOL, day)[:3])), 1.0) ** 1.5
    halves = (events.day[events.row == events.row[reference]] - day) / 2
    earliest = halves[halves < 0].max(initial=-reach)
    latest = halves[halves > 0].min(initial=reach)
    return (events.day >= day + earliest) & (events.day <= day + latest)


def _groups(events: Events, within: float, nominal: int) -> Iterator[np.ndarray]:
    """Yield the indices of each encounter's events. `nominal` is the row of the nominal orbit.

    An encounter forms about an approach inside the limit: the nominal orbit's first, and then
    where those that are left lie densest. Every orbit adds its approach that is nearest in time.
    """
    free = np.ones(len(events.row), bool)
    close = np.flatnonzero((events.distance <= within) | events.hit)
    for reference in close[
        np.lexsort((_sparseness(events.day[close]), events.row[close] != nominal))
    ]:
        if free[reference]:
            near = np.flatnonzero(free & _passage_of(events, reference))
            near = near[np.argsort(np.abs(events.day[near] - events.day[reference]), kind="stable")]
            members = near[np.unique(events.row[near], return_index=True)[1]]
            free[members] = False
            yield members


def _is_compact(pilot: Search, days: np.ndarray, body: int) -> bool:
    """Tell whether the samples have equally many approaches, and start and end off the body."""
    counts = np.bincount(pilot.listed.row, minlength=_PILOT_SIZE)
    if np.ptp(counts) or not np.isfinite(pilot.ends).all():
        return False
    offsets = pilot.ends[..., :3] - body_state(body, SOL, days)[:, :3]
    sigma, distance = norm(offsets.std(axis=0)), norm(offsets.mean(axis=0))
    return bool(np.all(_CLEAR_SIGMAS * sigma < distance - RADIUS[body]))


def _by_linear_model(
    orbits: Trajectory, days: np.ndarray, body: int, within: float
) -> Search | None:
    """Integrate a few samples, and give the others' approaches by regression on their parameters.

    Return None unless each approach that may be inside the limit is linear and clear of the body.
    """
    pilot = _all_minima(orbits.take(slice(_PILOT_SIZE)), days, body)
    if not _is_compact(pilot, days, body):
        return None
    values, events = orbits.values, pilot.listed
    values = values[:, np.ptp(values, axis=0) > 0]
    # Orthonormal columns, since the parameters are correlated almost perfectly.
    design = np.linalg.qr(np.column_stack([np.ones(len(values)), values - values[0]]))[0]
    found = np.stack([events.day, events.distance, events.speed], axis=-1).reshape(_PILOT_SIZE, -1)
    changes = found - found[0]
    modelled = design @ np.linalg.lstsq(design[:_PILOT_SIZE], changes, rcond=None)[0]
    linear = (modelled[:_PILOT_SIZE] - changes).std(axis=0) <= _LINEAR * changes.std(axis=0)
    least = (found.mean(axis=0) - _CLEAR_SIGMAS * found.std(axis=0))[1::3]
    if not np.all((least > within) | (linear[::3] & linear[1::3] & (least > RADIUS[body]))):
        return None
    day, distance, speed = (modelled + found[0]).reshape(-1, 3).T
    rows = np.repeat(np.arange(len(values)), len(least))
    listed = Events(rows, day, np.full(len(rows), body), distance, speed, np.zeros(len(rows), bool))
    return pilot._replace(listed=listed)


def find_encounters(source: Uncertainty, days: np.ndarray, body: int, within: float) -> Encounters:
    """Return the encounters in which any sample comes within some au of a body, or hits it.

    `days` holds the ends of the span, in TDB from J2000.
    """
    cloud = source.cloud.perturbed()
    count = len(cloud)
    if isinstance(source, Gaussian) and source.determined:
        nominal = _all_minima(cloud.trajectory.take(None), days, body).listed
        search = _by_linear_model(cloud.orbits, days, body, within)
        search = search or _all_minima(cloud.orbits, days, body)
        events = Events.joined([search.listed, nominal._replace(row=nominal.row + count)])
    else:
        search = _all_minima(cloud.orbits, days, body)
        events = search.listed
    groups = sorted(_groups(events, within, count), key=lambda x: np.median(events.day[x]))
    found = [
        Encounter(each.take(each.row < count), each.take(each.row == count))
        for each in map(events.take, groups)
    ]
    return Encounters(found, cloud, search)
