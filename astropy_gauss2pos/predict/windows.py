"""`find_windows`: when objects can be observed from a site on the ground."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from typing import NamedTuple

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time

from ..adapters import AU_AND_DAYS, DAY, J2000, SUN, Instants, quantity
from ..batches import progress_bar
from ..checks import Gauss2PosError, Status, require_memory
from ..core import dot, norm
from ..determination.model import ARCSEC
from ..dynamics import in_table
from ..estimate import AnyOrbit, Estimate, as_estimate
from ..sky import (
    MINUTES,
    Night,
    ObserverLike,
    aberrated,
    earth_fixed,
    night_of,
    nights_between,
    utc_parts,
    utc_time,
)
from .ellipses import lines_toward
from .prediction import predict, predict_pairs, warn_of_diagnostics, warn_of_lost
from .sample_places import central_samples, summarize_places
from .viewpoint import Viewpoint

# The limits where none is given: an airmass of 2.9, and the end of nautical twilight.
MIN_ALT, MAX_SUN_ALT = 20 * u.deg, -12 * u.deg
_NODE_MINUTES = 30  # between the places that are computed for a slow object
_NODES = MINUTES // _NODE_MINUTES + 1
# Where interpolation between the nodes may be worse than this, every minute is computed. An
# altitude changes by as much in a minute even 7 km from the pole.
_INTERPOLATION_ERROR = ARCSEC
# Where it may be worse than this between minutes, as for a satellite, every second is computed
# around the ends and the peaks.
_COARSE_ERROR = 10 * ARCSEC
_ROWS_AT_ONCE = 200_000  # some 60 MB
_OBJECTS_AT_ONCE = 200  # each takes some 300 kB if it is computed for every minute
_NIGHT_BYTES = 60_000
_SAME_INSTANT = 0.01 / DAY


class Windows(NamedTuple):
    """Stretches of time in order of object and time, in days of UTC from J2000."""

    orbit: np.ndarray
    night: np.ndarray  # an index into the nights that were searched
    start: np.ndarray
    end: np.ndarray
    best: np.ndarray  # when the object is highest
    altitude: np.ndarray  # at that time

    def take(self, rows: np.ndarray) -> Windows:
        return Windows(*(x[rows] for x in self))

    def highest(self, group: np.ndarray) -> np.ndarray:
        """Return the index of the highest window in each group, for group numbers that rise."""
        return np.lexsort((-self.altitude, group))[np.unique(group, return_index=True)[1]]


class _Tracks:
    """The directions of some objects. In each night a cloud is followed by its central sample."""

    def __init__(
        self,
        estimate: Estimate,
        nights: list[Night],
        observer: ObserverLike,
        span: tuple[float, float],
    ) -> None:
        self.estimate, self.observer, self.lost = estimate, observer, np.zeros(len(estimate), bool)
        self.span = span
        self.own = {index: estimate.followed(index) for index in estimate.uncertainties}
        self.central = {}
        for index, own in self.own.items():
            if not own.is_centered:
                dusk = self._view(np.array([x.days[np.argmax(x.darkness >= 0)] for x in nights]))
                self.central[index] = summarize_places(
                    own.cloud.orbits, dusk, lambda _, x: central_samples(x)
                )

    def _view(self, days: np.ndarray) -> Viewpoint:
        when = Instants.read(utc_time(days), "time")
        return Viewpoint.of(
            when, self.observer, SUN, AU_AND_DAYS, bool(self.estimate.planets.any())
        )

    def __call__(self, which: np.ndarray, days: np.ndarray, nights: np.ndarray | int) -> np.ndarray:
        """Return astrometric unit vectors (objects, times, 3); NaN where an object is lost."""
        lines, plain = np.empty((len(which), len(days), 3)), self.estimate.is_plain[which]
        if plain.any():
            some = dataclasses.replace(self.estimate.take(which[plain]), names=None, magnitudes={})
            seen = predict(some, utc_time(days), self.observer, on_error="nan")
            lines[plain] = lines_toward(seen.table).reshape(-1, len(days), 3)
        if not plain.all():
            view = self._view(days)
            for row, index in zip(np.flatnonzero(~plain), which[~plain].tolist(), strict=True):
                own = self.own[index]
                path = (
                    own.trajectory
                    if own.is_centered
                    else own.cloud.orbits.take(self.central[index][nights])
                )
                line = view.sight(path).line
                lines[row] = line / norm(line)[:, None]
        wanted = (days >= self.span[0]) & (days <= self.span[1])
        self.lost[which] |= np.isnan(lines[:, wanted, 0]).any(axis=1)
        return lines


def _interpolated(vectors: np.ndarray, place: np.ndarray) -> np.ndarray:
    """Return unit vectors (..., n, 3) at fractional indices."""
    before = np.minimum(place.astype(int), vectors.shape[-2] - 2)
    lines = (
        vectors[..., before, :]
        + (place - before)[:, None] * np.diff(vectors, axis=-2)[..., before, :]
    )
    return lines / norm(lines)[..., None]


def _interpolation_error(lines: np.ndarray) -> np.ndarray:
    """Linear interpolation errs by an eighth of the second difference."""
    return norm(np.diff(lines, 2, axis=-2)) / 8


def _altitude(lines: np.ndarray, up: np.ndarray) -> np.ndarray:
    return np.arcsin(np.clip(dot(lines, up), -1, 1))


def _by_seconds(
    tracks: _Tracks, row: int, night: Night, index: int, altitude: np.ndarray, min_alt: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return a night's days and altitudes, with every second around crossings and peaks."""
    peak = (np.diff(altitude, prepend=-np.inf) >= 0) & (np.diff(altitude, append=-np.inf) <= 0)
    dark = np.maximum(night.darkness[:-1], night.darkness[1:]) >= 0
    minutes = np.flatnonzero((np.diff(altitude >= min_alt) | peak[:-1] | peak[1:]) & dark)
    if not len(place := (minutes[:, None] + np.arange(1, 60) / 60).ravel()):
        return night.days, altitude
    days = np.interp(place, np.arange(MINUTES + 1), night.days)
    lines = aberrated(tracks(np.array([row]), days, index)[0], night.velocity)
    order = np.argsort(days := np.append(night.days, days))
    return days[order], np.append(altitude, _altitude(lines, _interpolated(night.up, place)))[order]


def _stretches(
    days: np.ndarray, altitude: np.ndarray, margin: np.ndarray
) -> Iterator[tuple[float, ...]]:
    """Yield the ends and the highest point of each stretch in which the margin is not negative."""
    edges = np.flatnonzero(np.diff(margin >= 0, prepend=False, append=False)).reshape(-1, 2)
    inside = edges - np.array([0, 1])
    outside = np.clip(edges - np.array([1, 0]), 0, len(days) - 1).astype(int)
    # At noon and at an impact there is no crossing, and the stretch ends on the grid.
    part = margin[inside] / np.where(margin[outside] < 0, margin[inside] - margin[outside], np.inf)
    for (first, stop), ends in zip(
        edges, days[inside] + part * (days[outside] - days[inside]), strict=True
    ):
        best = first + np.argmax(altitude[first:stop])
        yield (*ends, days[best], altitude[best])


def objects_at_once(nights: int) -> int:
    return int(np.clip(_ROWS_AT_ONCE // (_NODES * max(nights, 1)), 1, _OBJECTS_AT_ONCE))


def windows_in(
    estimate: Estimate,
    nights: list[Night],
    observer: ObserverLike,
    min_alt: float,
    span: tuple[float, float] = (-np.inf, np.inf),
) -> tuple[Windows, np.ndarray]:
    """Return the windows of each night within a span, and the indices of the lost objects."""
    tracks, found = _Tracks(estimate, nights, observer, span), []
    days = np.concatenate([night.days[::_NODE_MINUTES] for night in nights])
    nodes = tracks(np.arange(len(estimate)), days, np.repeat(np.arange(len(nights)), _NODES))
    for index, night in enumerate(nights):
        own = nodes[:, index * _NODES : (index + 1) * _NODES]
        lines = _interpolated(
            aberrated(own, night.velocity), np.arange(MINUTES + 1) / _NODE_MINUTES
        )
        smooth = np.all(
            _interpolation_error(own) < _INTERPOLATION_ERROR, axis=1
        )  # not after an impact
        coarse = np.zeros(len(own), bool)
        if len(fast := np.flatnonzero(~smooth & np.isfinite(own[..., 0]).any(axis=1))):
            lines[fast] = aberrated(tracks(fast, night.days, index), night.velocity)
            coarse[fast] = np.any(_interpolation_error(lines[fast]) > _COARSE_ERROR, axis=1)
        altitudes = _altitude(lines, night.up)
        visible = np.any(np.minimum(altitudes - min_alt, night.darkness) >= 0, axis=1)
        for row in np.flatnonzero(visible | coarse).tolist():
            days, altitude, darkness = night.days, altitudes[row], night.darkness
            if coarse[row]:
                days, altitude = _by_seconds(tracks, row, night, index, altitude, min_alt)
            if coarse[row] or days[0] < span[0] or days[-1] > span[1]:
                kept = np.unique(np.clip(days, *span))
                days, altitude, darkness = (
                    kept,
                    np.interp(kept, days, altitude),
                    np.interp(kept, night.days, darkness),
                )
            margin = np.minimum(altitude - min_alt, darkness)
            found += [(row, index, *each) for each in _stretches(days, altitude, margin)]
    rows, index, *times = np.reshape(sorted(found), (-1, len(Windows._fields))).T
    tracks.lost[list(tracks.central)] = False  # a cloud's rows say how much of it remains
    return Windows(rows.astype(int), index.astype(int), *times), np.flatnonzero(tracks.lost)


def _joined_at_noon(found: Windows) -> Windows:
    """Join the windows that go on from one night into the next, as in a polar winter."""
    first = np.ones(len(found.orbit), bool)
    first[1:] = (np.diff(found.orbit) != 0) | (found.start[1:] - found.end[:-1] > _SAME_INSTANT)
    joined = found.take(found.highest(np.cumsum(first)))
    return joined._replace(start=found.start[first], end=found.end[np.roll(first, -1)])


def _limit(angle: u.Quantity, name: str) -> float:
    radians = quantity(angle, name, "angle").to_value(u.rad)
    if np.ndim(radians) or not abs(radians) <= np.pi / 2:
        raise Gauss2PosError(f"{name} must be one angle between -90 and 90 degrees")
    return float(radians)


def _utc_days(time: Time, name: str) -> float:
    when = Instants.read(time, name)
    if not when.dated or when.shape or np.any(when.mask):
        raise Gauss2PosError(f"{name} must be one Time")
    day, fraction = utc_parts(when)
    return float((day - J2000) + fraction)


def find_windows(
    orbit: AnyOrbit,
    start: Time,
    end: Time,
    observer: ObserverLike,
    *,
    min_alt: u.Quantity = MIN_ALT,
    max_sun_alt: u.Quantity = MAX_SUN_ALT,
) -> QTable:
    """Find the stretches of time in which objects can be observed from a site on the ground.

    In a window the object is high enough and the Sun is low enough. An asteroid usually has one in
    a night, and a satellite has one for each pass. The orbits are integrated with planetary
    perturbations, unless they are two-body fits. Refraction and the Earth's shadow are ignored.

    Parameters
    ----------
    orbit : any orbit
        :ref:`Any orbit <any-orbit>`, or many. An undetermined fit or a cloud is followed where its
        samples are densest.
    start, end : Time
        The limits of the span to search, in any scale. A window that reaches beyond them is cut.
    observer : str or EarthLocation
        One site on the ground, as an MPC code or a location.
    min_alt : Quantity, optional
        The lowest altitude of the object. The default is 20 degrees.
    max_sun_alt : Quantity, optional
        The highest altitude of the Sun. The default is -12 degrees, and 90 degrees allows daylight.

    Returns
    -------
    QTable
        One row for each window, sorted by object and then by time. An object that can never be
        observed has no row.

        - ``start``, ``end``: the ends of the window, in UTC.
        - ``time``: when the object is highest within it, in UTC and to the minute. For a satellite
          it is to the second.
        - ``alt`` (deg): the altitude at that time.

        The other columns are those of `ephemeris` with ``horizon=True`` at that time, such as
        ``object``, ``ra``, ``dec``, ``mag``, ``moon_separation`` and the error ellipse. For a
        cloud, check ``remaining``, which is the fraction of its samples that have not hit a body by
        then.

    Raises
    ------
    Gauss2PosError
        If the observer is not one site on the ground, or ``end`` is not after ``start``.

    Warns
    -----
    Gauss2PosWarning
        If an orbit cannot be followed through the whole span, as after an impact.

    See Also
    --------
    ephemeris : Predict positions at given times.

    Examples
    --------
    Find when Ceres could be observed from Maunakea in one night.

    >>> from astropy.time import Time
    >>> import astropy_gauss2pos as g2p
    >>> ceres = {"name": "Ceres", "epoch": 2459800.5, "a": 2.766619}
    >>> ceres |= {"e": 0.078636, "i": 10.5868, "node": 80.26644}
    >>> ceres |= {"peri": 73.53163, "M": 334.32717}
    >>> start, end = Time("2023-03-20"), Time("2023-03-21")
    >>> [row] = g2p.find_windows(g2p.read_orbits([ceres]), start, end, "568")
    >>> print(row["time"].iso[:13], row["alt"].round())
    2023-03-20 11 85.0 deg
    """
    estimate, span = as_estimate(orbit), (_utc_days(start, "start"), _utc_days(end, "end"))
    lowest, darkest = _limit(min_alt, "min_alt"), _limit(max_sun_alt, "max_sun_alt")
    if (place := earth_fixed(observer)) is None or place.shape != (3,) or not place.any():
        raise Gauss2PosError(
            "windows need one observer on the ground: an MPC code other than 500, or an "
            "EarthLocation"
        )
    if not span[0] < span[1]:
        raise Gauss2PosError("end must be after start")
    if not len(estimate):
        none = utc_time(np.zeros(0))
        return QTable({"start": none, "end": none, "time": none, "alt": [] * u.deg})
    if estimate.planets.any() and not in_table(np.array(span)).all():
        raise Gauss2PosError(Status.OUTSIDE_TABLE.message)
    numbers = nights_between(place, *span)
    require_memory(len(numbers) * _NIGHT_BYTES, f"a search of {len(numbers):,} nights")
    nights, parts, lost = [night_of(place, x, darkest) for x in numbers], [], []
    count = objects_at_once(len(nights))
    with progress_bar("predicting") as progress:
        for first in range(0, len(estimate), count):
            found, missing = windows_in(
                estimate.take(slice(first, first + count)), nights, observer, lowest, span
            )
            parts.append(found._replace(orbit=found.orbit + first))
            lost.append(missing + first)
            progress(first / len(estimate))
    warn_of_lost(estimate, np.concatenate(lost))
    found = _joined_at_noon(Windows(*map(np.concatenate, zip(*parts, strict=True))))
    found = found.take(found.end > found.start)
    rows = (
        found.orbit if len(found.orbit) else np.zeros(1, int)
    )  # an empty table has its columns too
    seen = predict_pairs(
        estimate, rows, utc_time(found.best if len(found.orbit) else np.array(span[:1])), observer
    )
    table = seen.table[: len(found.orbit)]
    if len(table):
        warn_of_diagnostics(estimate, seen.diagnostics)
    if not (estimate.listed or estimate.orbit.shape):
        table.remove_columns([name for name in ("object", "orbit") if name in table.colnames])
    ends = [utc_time(found.start), utc_time(found.end)]
    table.add_columns(ends, [table.colnames.index("time")] * 2, ["start", "end"])
    return table
