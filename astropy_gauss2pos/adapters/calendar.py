"""Between calendar dates and Julian dates, for every reader and writer.

Catalogues of orbits count in the Julian calendar up to 1582 October 4, and in the Gregorian one
from the next day. Dates with a time of day follow ISO 8601, which is always Gregorian. Years are
astronomical, so the year before 1 is 0.
"""

from collections.abc import Iterable, Sequence

import erfa
import numpy as np
from astropy.time import Time

_REFORM_DATE, _REFORM_JD = 1582_10_15, 2299160.5
UNIX_EPOCH = 2440587.5
_YEARS = -4700, 99_999  # within the range of ERFA's calendar
_MARCH_OF_YEAR_0 = 1721117.5  # its first day in the Julian calendar


def _month_start(year: np.ndarray, month: np.ndarray, julian: np.ndarray) -> np.ndarray:
    """Count from March, so that the leap day ends a year. Month 13 is the next January."""
    year, month = year - (month < 3), np.where(month < 3, month + 9, month - 3)
    days = 365 * year + year // 4 + (153 * month + 2) // 5
    return _MARCH_OF_YEAR_0 + days + np.where(julian, 0, 2 - year // 100 + year // 400)


def catalogue_dates(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> np.ndarray:
    """Return Julian dates: NaN where the year is absent, and infinity where there is no such date.

    Day 0 is the last of the month before, as in an almanac.
    """
    with np.errstate(invalid="ignore", over="ignore"):
        julian = 10_000 * year + 100 * month + day < _REFORM_DATE
        start, end = (_month_start(year, month + step, julian) for step in (0, 1))
        valid = (year >= _YEARS[0]) & (year <= _YEARS[1]) & (year % 1 == 0)
        valid &= np.isin(month, range(1, 13)) & (day >= 0) & (day < end - start + 1)
        return np.where(np.isnan(year), np.nan, np.where(valid, start + day - 1, np.inf))


def compact_dates(numbers: np.ndarray) -> np.ndarray:
    """Return the Julian dates of numbers YYYYMMDD.ddd, whose sign is that of the year."""
    with np.errstate(invalid="ignore"):
        year, rest = np.divmod(np.abs(numbers), 10_000)
        dates = catalogue_dates(np.copysign(year, numbers), *np.divmod(rest, 100))
    return np.where(np.isinf(numbers), np.inf, dates)


def calendar_parts(jd: np.ndarray, decimals: int) -> list[tuple[int, int, float]]:
    """Return the year, the month and the rounded day of each Julian date."""
    whole, ticks = np.divmod(np.rint((jd - 0.5) * 10**decimals), 10**decimals)
    year, month, day, _, _ = erfa.ufunc.jd2cal(whole, 0.5)
    years, days = np.divmod(4 * (whole + 0.5 - _MARCH_OF_YEAR_0) + 3, 1461)
    months, days = np.divmod(5 * (days // 4) + 2, 153)
    julian = whole + 0.5 < _REFORM_JD
    year = np.where(julian, years + (months >= 10), year).astype(int)
    month = np.where(julian, (months + 2) % 12 + 1, month).astype(int)
    day = np.where(julian, days // 5 + 1, day) + ticks / 10**decimals
    return list(zip(year.tolist(), month.tolist(), day.tolist(), strict=True))


def clock_of(fraction: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return the hour, minute and second. The fraction is of 86400 seconds, also on a leap day."""
    minutes, seconds = np.divmod(86400 * fraction, 60)
    return (*np.divmod(minutes.astype("i"), 60), seconds)


def from_iso(
    scale: str, date: Iterable[np.ndarray], clock: Sequence[np.ndarray]
) -> tuple[np.ndarray, ...]:
    """Return a Julian date in two parts, and ERFA's status, for a year, month, day and clock."""
    whole = (np.asarray(field).astype("i") for field in (*date, *clock[:2]))
    return erfa.ufunc.dtf2d(scale.upper().encode(), *whole, clock[2])


def utc_of(day: np.ndarray | float, fraction: np.ndarray) -> tuple[np.ndarray, ...]:
    """Do `from_iso` for a Julian date that counts 86400 seconds in every day of UTC."""
    *date, part, _ = erfa.ufunc.jd2cal(day, fraction)
    return from_iso("utc", date, clock_of(part))


def iso_dates(time: Time, decimals: int) -> list[str]:
    """Return ISO text; a date beyond ERFA's calendar comes as a Julian date."""
    day, fraction = np.asarray(time.jd1), np.asarray(time.jd2)
    *date, clock, fault = erfa.ufunc.d2dtf(time.scale.upper().encode(), decimals, day, fraction)
    fields = [field.tolist() for field in (*date, *(clock[name] for name in "hmsf"))]
    template = f"%04d-%02d-%02dT%02d:%02d:%02d.%0{decimals}d"
    texts = list(map(template.__mod__, zip(*fields, strict=True)))
    for row in np.flatnonzero((fault < 0) | (date[0] < 1) | (date[0] > 9999)):
        texts[row] = f"JD {day[row] + fraction[row]:.3f}"
    return texts


def calendar_dates(time: Time) -> np.ndarray:
    """Return times as numpy's dates, to the millisecond and in their own scale."""
    days = np.asarray(time.jd1) - UNIX_EPOCH + np.asarray(time.jd2)
    return np.round(days * 86_400_000).astype("M8[ms]")
