"""The rows of ``gauss2pos ephemeris``, computed in batches that fit in memory."""

import argparse
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import astropy.units as u
import numpy as np
from astropy.table import QTable, vstack
from astropy.time import Time

from ..adapters import Site, plain_values
from ..checks import Gauss2PosError, warn
from ..determination import OrbitCloud, OrbitFit, sky_places
from ..io.plain import Progress
from ..sky import (
    USUAL_SLOPE,
    angle_between,
    dimming,
    earth_fixed,
    ephemeris,
    field_ephemeris,
    horizon_of,
    sky_axes,
    sun_altitude,
    warn_of_lost,
)

ROWS_AT_ONCE = 200_000  # some 60 MB; a chart shows no more than this either


class Batch(NamedTuple):
    seen: QTable | None
    lost: bool  # whether an orbit could not be followed to a time


def _while_it_lasts(source: OrbitFit | OrbitCloud, times: Time, observer: Site, name: str) -> Batch:
    """Predict for the times that can be reached, as before an impact."""
    try:
        return Batch(source.predict(times, observer), lost=False)
    except Gauss2PosError:
        parts, causes = [], []
    for time in times:
        try:
            parts.append(source.predict(time, observer))
        except Gauss2PosError as error:
            causes.append(error)
    if causes:
        warn(f"{name} could not be followed to every time: {causes[0]}")
    return Batch(vstack(parts) if parts else None, lost=bool(causes))


def _touching(seen: QTable, field: list[float]) -> QTable:
    """Return the rows whose region, to three sigmas or 99%, may reach a field."""
    axis, lines = (sky_axes(*np.radians(x))[2] for x in (field[:2], sky_places(seen)))
    seen["separation"] = np.degrees(angle_between(lines, axis)) << u.deg
    cloud = "radius_99" in seen.colnames
    reach = plain_values(seen["radius_99"] if cloud else 3 * seen["sigma_major"]) / 3600
    return seen[seen["separation"].value <= field[2] + reach]


def _with_regions(table: QTable, times: Time, observer: Site, horizon: bool) -> Iterator[Batch]:
    """Yield the predictions of a stored cloud, or of each stored fit."""
    cloud = "effective_size" in table.colnames
    for rows in [table] if cloud else (table[[i]] for i in range(len(table))):
        source = OrbitCloud.from_table(rows) if cloud else OrbitFit.from_table(rows)
        seen, lost = _while_it_lasts(source, times, observer, str(rows["object"][0]))
        if seen is None:
            yield Batch(None, lost)
            continue
        seen.add_column("cloud" if cloud else rows["object"][0], name="object", index=0)
        if isinstance(source, OrbitFit) and source.verdict == "undetermined":
            warn("an undetermined fit is one example, and its body may be anywhere in the ellipse")
        if "H" in rows.colnames:
            sun, distance = (plain_values(seen[x]) for x in ("sun_distance", "distance"))
            phase = np.radians(plain_values(seen["phase_angle"]))
            seen["mag"] = (
                plain_values(rows["H"]) + dimming(sun, distance, phase, USUAL_SLOPE)
            ) * u.mag
        if horizon:
            seen["alt"], seen["az"] = horizon_of(seen, observer)
        yield Batch(seen, lost)


def _has_horizon(options: argparse.Namespace) -> bool:
    limited = options.min_alt is not None or options.max_sun_alt is not None
    return limited or bool(np.any(earth_fixed(options.site)))


def batches(
    table: QTable, times: Time, options: argparse.Namespace, progress: Progress
) -> Iterator[Batch]:
    planets, observer = not options.two_body, options.site
    horizon = _has_horizon(options)
    if has_regions(table, options):
        for seen, lost in _with_regions(table, times, observer, horizon):
            if options.field and seen is not None:
                seen = _touching(seen, options.field)
            yield Batch(seen, lost)
    elif options.field:
        axis, radius = sky_axes(*np.radians(options.field[:2]))[2], np.radians(options.field[2])
        for done, time in enumerate(times):
            progress(done / len(times))
            yield Batch(*field_ephemeris(table, axis, radius, time, observer, planets, horizon))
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
    """Return the rows that are asked for, with NaN in place of masks. No magnitude passes."""
    seen.remove_columns([name for name in ("orbit", "site") if name in seen.colnames])
    seen.meta.clear()
    for name in seen.colnames[2:]:
        if hasattr(seen[name], "unmasked"):
            seen[name] = plain_values(seen[name]) << seen[name].unit
    kept = ~np.isnan(seen["ra"].value) | ("remaining" in seen.colnames)
    if options.max_mag is not None and "mag" in seen.colnames:
        kept &= ~(seen["mag"].value > options.max_mag)
    if options.min_alt is not None:
        kept &= seen["alt"].value >= options.min_alt
    seen = seen[kept]
    if "alt" in seen.colnames:
        altitude = sun_altitude(seen["time"], options.site) if len(seen) else [] * u.deg
        seen.add_column(altitude, name="sun_alt", index=seen.colnames.index("az") + 1)
    return (
        seen if options.max_sun_alt is None else seen[seen["sun_alt"].value <= options.max_sun_alt]
    )
