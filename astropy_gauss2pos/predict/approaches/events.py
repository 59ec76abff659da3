"""When orbits that are taken as exact come close to a planet."""

from typing import NamedTuple

import astropy.units as u
import numpy as np
from astropy.table import QTable

from ...adapters import CENTERS, J2000, Center, TimeLike, date_of, make_time, quantity, time_text
from ...checks import (
    Gauss2PosError,
    Shape,
    Status,
    common_shape,
    describe_failures,
    require_choice,
    warn,
)
from ...core import dot, norm
from ...dynamics import BODY_NAMES, Trajectory, Watch, body_state, in_table
from ...estimate import Estimate
from ...orbit import KeplerOrbit, perturbed_about, state_of

# The quickest of the bodies that have a table is the Moon, whose minima lie weeks apart. They are
# sought on a grid of so many days, and then narrowed to a millisecond.
_GRID_DAYS, _BISECTIONS = 1.0, 27


class Events(NamedTuple):
    """Closest approaches and impacts, in order of orbit and time, and in au and days."""

    row: np.ndarray  # the flat index of the orbit
    day: np.ndarray  # from J2000, in TDB
    body: np.ndarray  # an index into `BODY_NAMES`
    distance: np.ndarray
    speed: np.ndarray
    hit: np.ndarray

    def take(self, which: np.ndarray) -> "Events":
        return Events(*(column[which] for column in self))

    @classmethod
    def joined(cls, parts: list["Events"]) -> "Events":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


class Search(NamedTuple):
    """What was found along some orbits."""

    listed: Events  # with the body and in the span that were asked for
    ended: Events  # the other impacts, after which an orbit is not followed
    ends: np.ndarray  # the states at the span's ends, shape (n, 2, 6); NaN if not reached
    known: np.ndarray  # False for an orbit that is NaN or masked
    faults: np.ndarray  # each orbit's status; an impact does not count as a failure

    def require_success(self, shape: Shape = (-1,)) -> None:
        if text := describe_failures(self.faults.reshape(shape)):
            raise Gauss2PosError(text)


def read_body(body: str) -> int:
    name = body.lower() if isinstance(body, str) else body
    require_choice(name, CENTERS, "body")
    return BODY_NAMES.index(name)


def read_within(within: u.Quantity) -> u.Quantity:
    within = quantity(within, "within", "length")
    if within.shape or not within.value > 0:
        raise Gauss2PosError("within must be one positive length")
    return within


def read_span(orbit: KeplerOrbit, start: TimeLike, end: TimeLike) -> np.ndarray:
    """Return the days from each orbit's epoch to the start and to the end, shape (n, 2)."""
    state = state_of(orbit)
    state.refuse_samples("a list of approaches")
    perturbed_about(state.center, state.mu, state.units, state.epoch.dated)
    model, ends = state.scaling, [state.going_to(start, "start"), state.going_to(end, "end")]
    if any(
        np.any(when.mask) or common_shape([dt.shape, orbit.shape]) != orbit.shape
        for dt, when in ends
    ):
        raise Gauss2PosError(
            "start and end must each be one unmasked time, or have one for each orbit"
        )
    span = np.stack([np.broadcast_to(dt.evaluate(), orbit.shape).ravel() for dt, _ in ends], -1)
    span = span * model.time
    if np.any(span[:, 0] > span[:, 1]):
        raise Gauss2PosError("end must not be before start")
    return span


def find_events(orbits: Trajectory, span: np.ndarray, body: int, within: float) -> Search:
    """Integrate n orbits over a span from `read_span`, and watch a body out to `within` au."""
    values, epoch = orbits.values, orbits.epoch
    epochs, span = np.broadcast_to(epoch, len(values)), np.broadcast_to(span, (len(values), 2))
    path = orbits.forces.perturbed().integrate(
        values[:, None], epoch[:, None] if np.ndim(epoch) else epoch, span, Watch(body, within)
    )
    known = np.isfinite(values).all(axis=1)
    faults = np.where(path.status == Status.IMPACT, 0, path.status).max(axis=1) * known
    found = np.unique(path.events, axis=0)  # sorted; a start inside a body is met both ways
    rows, (after, met, distance, speed, hit) = found[:, 0].astype(int), found[:, 1:].T
    events = Events(rows, epochs[rows] + after, met.astype(int), distance, speed, hit > 0)
    listed = (met == body) & (after >= span[rows, 0]) & (after <= span[rows, 1])
    return Search(events.take(listed), events.take(~listed & events.hit), path.state, known, faults)


def tabulated_events(path: Trajectory, days: np.ndarray, body: int, within: float) -> Events:
    """Find the approaches of a planet or the Moon between two dates, with no integration."""
    if not in_table(days).all():
        raise Gauss2PosError(Status.OUTSIDE_TABLE.message)

    def relative(when: np.ndarray) -> list[np.ndarray]:
        return np.split(path.states(when) - body_state(body, path.forces.center, when), 2, axis=-1)

    grid = np.linspace(days[0], days[1], 2 + int((days[1] - days[0]) / _GRID_DAYS))
    receding = dot(*relative(grid)) > 0
    minima = np.flatnonzero(~receding[:-1] & receding[1:])
    before, after = grid[minima], grid[minima + 1]
    for _ in range(_BISECTIONS):
        passed = dot(*relative(middle := (before + after) / 2)) > 0
        before, after = np.where(passed, before, middle), np.where(passed, middle, after)
    (r, v), rows = relative(after), np.zeros(len(after), int)
    return Events(rows, after, rows + body, norm(r), norm(v), rows > 0).take(norm(r) <= within)


def _warn(rows: np.ndarray, estimate: Estimate, what: str) -> None:
    if not len(rows):
        return
    count, names = f"{len(rows)} of {len(estimate)} orbits", estimate.names
    if names is None:
        which = (
            f"{count}, first at flat index {rows.min()}" if estimate.orbit.shape else "the orbit"
        )
    else:
        which = f"{count}, first {names[rows.min()]}" if len(rows) > 1 else names[rows[0]]
    warn(f"{which}: {what}")


def warn_of_ended(search: Search, rows: np.ndarray, estimate: Estimate) -> None:
    """Warn of each kind of orbit that was not followed. `rows` are their places in the estimate."""
    _warn(rows[~search.known], estimate, "NaN or masked, so no approach is listed")
    for fault in np.unique(search.faults[search.faults > 0]):
        _warn(rows[search.faults == fault], estimate, Status(fault).message)
    for body in np.unique(search.ended.body):
        ended = search.ended.take(search.ended.body == body)
        date = time_text(date_of(ended.day[0]))
        _warn(
            rows[ended.row],
            estimate,
            f"hits {Center(BODY_NAMES[body])} on {date}, and is followed no further",
        )


def event_table(events: Events, body: int, unit: u.UnitBase) -> QTable:
    columns = {
        "time": make_time(np.full(len(events.day), J2000), events.day, "tdb"),
        "distance": (events.distance << u.au).to(unit),
        "speed": (events.speed << u.au / u.day).to(u.km / u.s),
        "impact": events.hit,
    }
    return QTable(columns, meta={"body": BODY_NAMES[body]})
