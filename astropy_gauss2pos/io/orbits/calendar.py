"""The calendar of orbit catalogues: Julian up to 1582 October 4, and Gregorian from the next day.

Years are astronomical, so the year before 1 is 0.
"""

import erfa
import numpy as np

_REFORM_DATE, _REFORM_JD = 1582_10_15, 2299160.5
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
