"""Making Times: from Julian dates, from lists, and from the dates of Python, numpy and pandas."""

import contextlib
import datetime
from collections.abc import Sequence

import astropy.units as u
import erfa
import numpy as np
from astropy.time import Time

from ..checks import Gauss2PosError, require_broadcast
from .aliases import TimeLike
from .calendar import UNIX_EPOCH, from_iso
from .quantities import quantity
from .tdb import J2000, any_year, julian_parts, offline

# The Julian dates of the years 1 and 9999, between which a date can be printed as ISO text.
_CALENDAR = 1721426.0, 5373483.0


def make_time(
    day: np.ndarray, fraction: np.ndarray, scale: str, unknown: np.ndarray | bool = False
) -> Time:
    """Return a Time from a Julian date in two parts, masked where it is unknown."""
    day, fraction = np.where(unknown, J2000, day), np.where(unknown, 0.0, fraction)
    printable = np.all((day + fraction > _CALENDAR[0]) & (day + fraction < _CALENDAR[1]))
    if np.any(unknown):
        day = np.ma.MaskedArray(day, mask=unknown)
    time = Time(day, fraction, format="jd", scale=scale)
    time.format = "isot" if printable else "jd"
    return time


def _from_calendar(value: object) -> Time | u.Quantity | None:
    """Convert the dates and intervals of Python, numpy and pandas. Dates with no zone are UTC."""
    values: np.ndarray = np.asarray(value)
    items = values.ravel().tolist() if values.dtype.kind == "O" else []
    if items and all(isinstance(item, datetime.date) for item in items):
        zoned = (getattr(item, "tzinfo", None) for item in items)
        utc = (
            x.astimezone(datetime.timezone.utc).replace(tzinfo=None) if zone else x
            for x, zone in zip(items, zoned, strict=True)
        )
        values = np.array([np.datetime64(x.isoformat()) for x in utc]).reshape(values.shape)
    elif items and all(isinstance(item, datetime.timedelta) for item in items):
        return np.reshape([item.total_seconds() for item in items], values.shape) * u.s
    if values.dtype.kind == "m":
        return values / np.timedelta64(1, "s") * u.s
    if values.dtype.kind != "M":
        return None
    missing, whole = np.isnat(values), values.astype("datetime64[D]")
    *date, _, _ = erfa.ufunc.jd2cal(UNIX_EPOCH, np.where(missing, 0, whole.astype(float)))
    minutes, seconds = np.divmod(np.nan_to_num((values - whole) / np.timedelta64(1, "s")), 60)
    day, fraction, _ = from_iso("utc", date, (*np.divmod(minutes, 60), seconds))
    return make_time(day, fraction, "utc", missing)


def gather_times(value: object, name: str) -> TimeLike:
    """Join a list of Times or Quantities, convert other libraries' dates, and refuse all else."""
    if isinstance(value, list | tuple) and value:
        if all(isinstance(item, Time) for item in value):
            shape = require_broadcast(**{f"{name}[{i}]": x.shape for i, x in enumerate(value)})
            spread = [np.broadcast_to(item, shape, subok=True) if shape else item for item in value]
            return join_times(spread).reshape(len(value), *shape)
        if isinstance(value[0], u.Quantity):
            return quantity(value, name, "time")
    with contextlib.suppress(ValueError):  # a ragged list
        if (converted := _from_calendar(value)) is not None:
            return converted
    example = f"Time({value!r}, scale='utc')" if isinstance(value, str) else "Time('2026-01-31')"
    raise Gauss2PosError(
        f"{name} must be an astropy Time, such as {example}, or a time with a unit, such as "
        f"90 * u.day, not {type(value).__name__} {value!r:.60}"
    )


def time_text(time: TimeLike) -> str:
    """Return one time as a person reads it, with its scale."""
    if not isinstance(time, Time):
        return str(time)
    if time.masked and time.mask:
        return "--"
    with any_year():
        text = time.isot if _CALENDAR[0] < time.jd < _CALENDAR[1] else f"JD {time.jd:.3f}"
    return f"{text} {time.scale.upper()}"


def join_times(times: Sequence[Time]) -> Time:
    """Return Times as one flat array, in the scale and format of the first."""
    first = times[0]
    if any(each.scale != first.scale or each.location is not None for each in times):
        with offline():  # astropy would look for new leap seconds
            times = [
                getattr(each, first.scale if first.location is None else "tdb") for each in times
            ]
    day, fraction = (
        np.concatenate([np.ravel(x) for x in parts])
        for parts in zip(*map(julian_parts, times), strict=True)
    )
    mask = np.concatenate([np.broadcast_to(each.mask, each.shape).ravel() for each in times])
    day = np.ma.MaskedArray(day, mask) if mask.any() else day
    joined = Time(day, fraction, format="jd", scale=times[0].scale, precision=first.precision)
    joined.format = first.format
    return joined


def date_of(days: float | np.ndarray) -> Time:
    """Return days from J2000 in TDB as a Time."""
    return make_time(np.full(np.shape(days), J2000), np.array(days), "tdb")
