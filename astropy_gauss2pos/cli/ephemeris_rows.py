"""The rows of ``gauss2pos ephemeris``, computed in batches that fit in memory."""

import argparse
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from astropy.table import QTable
from astropy.time import Time

from ..estimate import Estimate
from ..io import Exposures, observers_at, unmasked
from ..io.plain import Progress
from ..predict import (
    field_ephemeris,
    predict,
    warn_of_diagnostics,
    warn_of_lost,
    with_blank_regions,
)
from ..sky import ObserverLike, earth_fixed, sky_axes

ROWS_AT_ONCE = 200_000  # some 60 MB; a chart shows no more than this either
_FIELDS_AT_ONCE = 4000  # each part integrates the catalogue anew, and holds all that it finds


class Batch(NamedTuple):
    seen: QTable | None
    lost: bool  # whether an orbit could not be followed to a time


def on_the_ground(observer: ObserverLike) -> bool:
    places = earth_fixed(observer)
    return places is not None and bool(places.any(axis=-1).all())


def field_at(times: Time, options: argparse.Namespace) -> Exposures:
    """Return the circle of ``--field`` at each time."""
    axis, radius = sky_axes(*np.radians(options.field[:2]))[2], np.radians(options.field[2])
    return Exposures(
        np.tile(axis, (len(times), 1)), np.full(len(times), radius), times, options.site
    )


def field_batches(estimate: Estimate, fields: Exposures, progress: Progress) -> Iterator[Batch]:
    horizon = on_the_ground(fields.observer)
    for start in range(0, len(fields.times), _FIELDS_AT_ONCE):
        progress(start / len(fields.times))
        part = slice(start, start + _FIELDS_AT_ONCE)
        circles = fields.axes[part], fields.radii[part], fields.times[part]
        seen, lost = field_ephemeris(
            estimate, *circles, observers_at(fields.observer, part), horizon
        )
        for name, labels in (("pointing_name", fields.names), ("pointing", fields.numbers)):
            if labels is not None:
                seen.add_column(labels[start + np.asarray(seen["field"])], name=name, index=0)
        yield Batch(seen, lost)


def batches(
    estimate: Estimate, times: Time, observer: ObserverLike, progress: Progress
) -> Iterator[Batch]:
    count, horizon = max(ROWS_AT_ONCE // len(times), 1), on_the_ground(observer)
    starts = range(0, len(estimate), count), range(0, len(times), ROWS_AT_ONCE)
    for start, first in itertools.product(*starts):
        progress((start + first / len(times)) / len(estimate))
        some, dates = (
            estimate.take(slice(start, start + count)),
            times[first : first + ROWS_AT_ONCE],
        )
        seen = predict(some, dates, observer, horizon=horizon, on_error="nan")
        warn_of_diagnostics(some, seen.diagnostics)
        warn_of_lost(some, lost := np.asarray(seen.table["orbit"])[seen.lost])
        yield Batch(with_blank_regions(seen.table, estimate), bool(len(lost)))


def within_limits(seen: QTable, options: argparse.Namespace) -> QTable:
    """Return the rows that are asked for, with NaN in place of masks."""
    seen.remove_columns([name for name in ("orbit", "site", "field") if name in seen.colnames])
    seen.meta.clear()
    seen = unmasked(seen)
    if options.nightly:  # its windows are made from the limits
        return seen
    kept = ~np.isnan(seen["ra"].value) | (np.asarray(seen.columns.get("remaining", 1)) == 0)
    if options.max_mag is not None and "mag" in seen.colnames:
        kept &= ~(seen["mag"].value > options.max_mag)  # an unknown magnitude passes
    if options.min_alt is not None:
        kept &= seen["alt"].value >= options.min_alt
    if options.max_sun_alt is not None:
        kept &= seen["sun_alt"].value <= options.max_sun_alt
    return seen[kept]
