"""The rows of ``gauss2pos ephemeris``, computed in batches that fit in memory."""

import argparse
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import astropy.units as u
import numpy as np
from astropy.table import QTable, vstack
from astropy.time import Time

from ..adapters import plain_values
from ..checks import Gauss2PosError, warn
from ..determination import OrbitCloud, OrbitFit, sky_places
from ..io import Exposures, observers_at
from ..io.plain import Progress
from ..sky import (
    USUAL_SLOPE,
    ObserverLike,
    angle_between,
    dimming,
    earth_fixed,
    ephemeris,
    field_ephemeris,
    horizon_of,
    sky_axes,
    warn_of_lost,
)

ROWS_AT_ONCE = 200_000  # some 60 MB; a chart shows no more than this either
_FIELDS_AT_ONCE = 4000  # each part integrates the catalogue anew, and holds all that it finds


class Batch(NamedTuple):
    seen: QTable | None
    lost: bool  # whether an orbit could not be followed to a time


def _predict_reachable(
    source: OrbitFit | OrbitCloud, times: Time, observer: ObserverLike, name: str
) -> Batch:
    """Predict for the times that can be reached, as before an impact. ``field`` is their index."""
    try:
        seen = source.predict(times, observer)
        seen["field"] = np.arange(len(times))
        return Batch(seen, lost=False)
    except Gauss2PosError:
        parts, causes = [], []
    for index, time in enumerate(times):
        try:
            parts.append(source.predict(time, observers_at(observer, index)))
            parts[-1]["field"] = index
        except Gauss2PosError as error:
            causes.append(error)
    if causes:
        warn(f"{name} could not be followed to every time: {causes[0]}")
    return Batch(vstack(parts) if parts else None, lost=bool(causes))


def _overlapping(seen: QTable, fields: Exposures) -> QTable:
    """Return the rows whose region, to three sigmas or 99%, may reach their field."""
    which, lines = np.asarray(seen["field"]), sky_axes(*np.radians(sky_places(seen)))[2]
    seen["separation"] = np.degrees(angle_between(lines, fields.axes[which])) << u.deg
    cloud = "radius_99" in seen.colnames
    reach = plain_values(seen["radius_99"] if cloud else 3 * seen["sigma_major"]) / 3600
    return seen[seen["separation"].value <= np.degrees(fields.radii[which]) + reach]


def with_regions(
    table: QTable, times: Time, observer: ObserverLike, horizon: bool
) -> Iterator[Batch]:
    """Yield the predictions of a stored cloud, or of each stored fit."""
    cloud = "effective_size" in table.colnames
    for rows in [table] if cloud else (table[[i]] for i in range(len(table))):
        source = OrbitCloud.from_table(rows) if cloud else OrbitFit.from_table(rows)
        seen, lost = _predict_reachable(source, times, observer, str(rows["object"][0]))
        if seen is None:
            yield Batch(None, lost)
            continue
        seen.add_column("cloud" if cloud else rows["object"][0], name="object", index=0)
        if isinstance(source, OrbitFit) and source.verdict == "undetermined":
            warn(
                "the orbit of an undetermined fit is only one example, "
                "so search out to three times the error ellipse"
            )
        if "H" in rows.colnames:
            sun, distance = (plain_values(seen[x]) for x in ("sun_distance", "distance"))
            phase = np.radians(plain_values(seen["phase_angle"]))
            seen["mag"] = (
                plain_values(rows["H"]) + dimming(sun, distance, phase, USUAL_SLOPE)
            ) * u.mag
        if horizon:
            columns = horizon_of(seen, observers_at(observer, np.asarray(seen["field"])))
            seen.add_columns(list(columns.values()), names=list(columns))
        yield Batch(seen, lost)


def on_the_ground(observer: ObserverLike) -> bool:
    places = earth_fixed(observer)
    return places is not None and bool(places.any(axis=-1).all())


def field_at(times: Time, options: argparse.Namespace) -> Exposures:
    """Return the circle of ``--field`` at each time."""
    axis, radius = sky_axes(*np.radians(options.field[:2]))[2], np.radians(options.field[2])
    return Exposures(
        np.tile(axis, (len(times), 1)), np.full(len(times), radius), times, options.site
    )


def _found_in(
    table: QTable, fields: Exposures, options: argparse.Namespace, progress: Progress
) -> Iterator[Batch]:
    """Yield the objects in the fields, with the index of the field as ``field``."""
    horizon = on_the_ground(fields.observer)
    if has_regions(table, options):
        for seen, lost in with_regions(table, fields.times, fields.observer, horizon):
            yield Batch(None if seen is None else _overlapping(seen, fields), lost)
        return
    for start in range(0, len(fields.times), _FIELDS_AT_ONCE):
        progress(start / len(fields.times))
        part = slice(start, start + _FIELDS_AT_ONCE)
        circles = fields.axes[part], fields.radii[part], fields.times[part]
        observer = observers_at(fields.observer, part)
        seen, lost = field_ephemeris(table, *circles, observer, not options.two_body, horizon)
        seen["field"] += start
        yield Batch(seen, lost)


def field_batches(
    table: QTable, fields: Exposures, options: argparse.Namespace, progress: Progress
) -> Iterator[Batch]:
    for seen, lost in _found_in(table, fields, options, progress):
        if seen is not None:
            which = np.asarray(seen["field"])
            for name, labels in (("pointing_name", fields.names), ("pointing", fields.numbers)):
                if labels is not None:
                    seen.add_column(labels[which], name=name, index=0)
        yield Batch(seen, lost)


def batches(
    table: QTable, times: Time, options: argparse.Namespace, progress: Progress
) -> Iterator[Batch]:
    planets, observer = not options.two_body, options.site
    horizon = on_the_ground(observer)
    if has_regions(table, options):
        yield from with_regions(table, times, observer, horizon)
    else:
        count = max(ROWS_AT_ONCE // len(times), 1)
        starts = range(0, len(table), count), range(0, len(times), ROWS_AT_ONCE)
        for start, first in itertools.product(*starts):
            progress((start + first / len(times)) / len(table))
            rows, dates = table[start : start + count], times[first : first + ROWS_AT_ONCE]
            seen = ephemeris(
                rows, dates, observer, planets=planets, horizon=horizon, on_error="nan"
            )
            warn_of_lost(seen, missing := np.isnan(plain_values(seen["ra"])))
            yield Batch(seen, bool(missing.any()))


def has_regions(table: QTable, options: argparse.Namespace) -> bool:
    stored = bool({"covariance", "effective_size"} & set(table.colnames))
    if stored and options.two_body and np.any(table.columns.get("planets", False)):
        raise Gauss2PosError("a stored fit or cloud keeps its own forces; leave out --two-body")
    return stored


def within_limits(seen: QTable, options: argparse.Namespace) -> QTable:
    """Return the rows that are asked for, with NaN in place of masks."""
    seen.remove_columns([name for name in ("orbit", "site", "field") if name in seen.colnames])
    seen.meta.clear()
    for name in seen.colnames:
        if isinstance(seen[name], u.Quantity) and hasattr(seen[name], "unmasked"):
            seen[name] = plain_values(seen[name]) << seen[name].unit
    if options.nightly:  # its windows are made from the limits
        return seen
    kept = ~np.isnan(seen["ra"].value) | ("remaining" in seen.colnames)
    if options.max_mag is not None and "mag" in seen.colnames:
        kept &= ~(seen["mag"].value > options.max_mag)  # an unknown magnitude passes
    if options.min_alt is not None:
        kept &= seen["alt"].value >= options.min_alt
    if options.max_sun_alt is not None:
        kept &= seen["sun_alt"].value <= options.max_sun_alt
    return seen[kept]
