"""The epochs and the times of periapsis of a catalogue."""

import dataclasses
import re
from typing import NamedTuple

import astropy.units as u
import erfa
import numpy as np
from astropy.time import Time

from ...adapters import Instants, catalogue_dates, julian_parts, make_time
from ...checks import Gauss2PosError
from ...dynamics import RADIUS, SOL
from ..other_columns import require_no_doubt
from ..plain import (
    SCALES,
    Column,
    Reading,
    RowFields,
    as_julian_dates,
    count_of,
    read_times,
    reconcile,
)
from .frames import StatedFrame

# The Julian dates accepted for an epoch or a periapsis, from about 2000 BC to AD 6200. A comet's
# passage can lie far from the present.
_PLAUSIBLE_EPOCHS = 1e6, 4e6
_JPL_DATE = re.compile(r"(-?\d{1,4})-?(\d\d)-?(\d\d)(\.\d+)?")
# An integration cannot start inside the Sun. This many days earlier a comet is 0.1 au from it,
# about where coronagraphs find such comets, so their elements hold there.
_DAYS_BEFORE_IMPACT = 1.0


class Epochs(NamedTuple):
    when: Time
    since: np.ndarray  # days from the periapsis, where its time is given
    scale_is_known: bool
    notes: list[str]


class _Dates(NamedTuple):
    day: np.ndarray  # NaN where there is none
    fraction: np.ndarray
    scale: str | None


def _jpl_calendar(column: Column) -> tuple[np.ndarray, np.ndarray] | None:
    """Return SBDB's epoch_cal or tp_cal as days and fractions, or None if spelled otherwise."""
    texts = column.strings()
    matches = [_JPL_DATE.fullmatch(text) for text in texts]
    if not any(matches):
        return None
    column.require(
        np.array([bool(match) or not text for match, text in zip(matches, texts, strict=True)]),
        "is not a date like 2023-01-12.7",
    )
    parts = [match.groups("0") if match else ("nan",) * 4 for match in matches]
    year, month, day, fraction = np.array(parts, float).T
    days = catalogue_dates(year, month, day)
    column.require(~np.isinf(days), "is not a date")
    return days, np.nan_to_num(fraction)


def _dates(fields: RowFields, key: str, scale: str | None, reading: Reading) -> _Dates:
    """Return Julian dates from numbers, from text, or from columns of year, month and day."""
    prefix = "epoch_" if key == "epoch" else ""
    nothing = np.zeros(fields.count)
    if f"{prefix}year" in fields:
        day = catalogue_dates(*(fields.numbers(prefix + part) for part in ("year", "month", "day")))
        fields.time.check(~np.isinf(day), "there is no such date")
        return _Dates(day, nothing, scale)
    if (column := fields.columns.get(key)) is None:
        return _Dates(nothing + np.nan, nothing, scale)
    if isinstance(column.cells, Time):
        day, fraction = julian_parts(column.cells)
        return _Dates(np.where(column.cells.mask, np.nan, day), fraction, column.cells.scale)
    if column.name.endswith("cal") and (found := _jpl_calendar(column)) is not None:
        return _Dates(*found, scale)
    words, day = f"{column.name} {column.qualifier}".lower(), column.numbers(True, lenient=True)
    numeric = column.cells.dtype.kind in "fiu" if hasattr(column.cells, "dtype") else False
    given = ~np.isnan(day) if numeric else np.array(column.strings()) != ""
    stated = next((name for name in SCALES if name in words), None)
    if not np.any(given & (np.isnan(day) | (np.abs(day) > 1e7) & np.isfinite(day))):
        kind = next((name for name in ("mjd", "jd") if name in words), None)
        if kind is None and "format" in fields:  # OpenOrb writes MJDs, whatever their size
            day = np.where(np.abs(day) < _PLAUSIBLE_EPOCHS[0], day + erfa.DJM0, day)
        day, _ = as_julian_dates(day, kind)
        column.require(
            ~given | (day > _PLAUSIBLE_EPOCHS[0]) & (day < _PLAUSIBLE_EPOCHS[1]),
            "is not a Julian date; for an MJD say so in the heading",
        )
        return _Dates(day, nothing, reconcile("time scale", stated, scale))
    # A row with no date borrows another's, so that errors name the right rows.
    filled = np.where(given, column.strings(), column.strings()[int(given.argmax())]).tolist()
    column = dataclasses.replace(column, cells=filled)
    time, assumed = read_times(column, scale, reading.notes, dated=True)
    if assumed:
        time = read_times(column, "tdb", reading.notes, dated=True)[0]
    if not isinstance(time, Time):
        raise Gauss2PosError(f"the column {column.name} must hold dates")
    return _Dates(np.where(given, time.jd1, np.nan), time.jd2, None if assumed else time.scale)


def _hits_the_sun(fields: RowFields, length: u.UnitBase) -> np.ndarray:
    r_p = fields.numbers("r_p", length)
    r_p = np.where(np.isnan(r_p), fields.numbers("a", length) * (1 - fields.numbers("ecc")), r_p)
    return np.asarray(r_p * length.to(u.au) <= RADIUS[SOL])


def read_epochs(
    fields: RowFields, frame: StatedFrame, length: u.UnitBase, reading: Reading
) -> Epochs:
    """Return the epochs. An orbit that has none gets the time of its periapsis."""
    require_no_doubt(fields.columns, "epoch", "epoch_year" in fields)
    epoch, passage = (
        _dates(fields, key, frame.scale, reading) for key in ("epoch", "periapsis_time")
    )
    undated = np.isnan(epoch.day)
    scales = [x.scale for x in (epoch, passage) if x.scale and not np.isnan(x.day).all()]
    day, fraction, notes = epoch.day, epoch.fraction, []
    if undated.any():
        anomalies = fields.numbers("mean_anomaly"), fields.numbers("nu")
        anchored = ~np.isnan(passage.day) & np.isnan(anomalies).all(axis=0)
        fields.time.check(
            ~undated | anchored, "the epoch is missing; or give tp in place of an anomaly"
        )
        if len(set(scales)) > 1:
            raise Gauss2PosError(
                "the epochs and the times of periapsis differ in scale, and some are missing"
            )
        early = undated & (frame.center in (None, "sun")) & _hits_the_sun(fields, length)
        day = np.where(undated, passage.day - _DAYS_BEFORE_IMPACT * early, day)
        fraction = np.where(undated, passage.fraction, fraction)
        for rows, choice in (
            (undated & ~early, "the time of periapsis"),
            (early, "a day before the perihelion, which is inside the Sun"),
        ):
            if count := int(rows.sum()):
                notes.append(f"for {count_of(count, 'orbit')} with no epoch, the epoch is {choice}")
    scale = next(iter(scales), "tdb")
    when = make_time(day, fraction, scale)
    instants, since = Instants.read(when, "epoch"), np.broadcast_to(np.nan, fields.count)
    if not (absent := np.isnan(passage.day)).all():
        then = Instants.read(
            make_time(passage.day, passage.fraction, passage.scale or scale, absent), "tp"
        )
        since = np.where(absent, np.nan, then.until(instants, u.day, "").evaluate())
    return Epochs(when, since, bool(scales), notes)
