"""The Earth's orientation, from the IERS table that astropy has at hand."""

import functools

import astropy.units as u
import erfa
import numpy as np
from astropy.table import Table
from numpy.typing import ArrayLike

from .tdb import offline

_last: list[Table] = [None, None]  # the table that astropy holds, and its columns


def _columns(table: Table) -> np.ndarray:
    """Return the MJD, UT1 - TAI in seconds, which has no steps, and the pole in radians."""
    days = table["MJD"].to_value(u.day)
    lag = table["UT1_UTC"].to_value(u.s) - _leap_seconds(erfa.DJM0, days)
    columns = np.array([days, lag, table["PM_x"].to_value(u.rad), table["PM_y"].to_value(u.rad)])
    return columns[:, np.isfinite(columns).all(axis=0)]


def _leap_seconds(day: ArrayLike, fraction: np.ndarray) -> np.ndarray:
    return erfa.ufunc.dat(*erfa.ufunc.jd2cal(day, fraction)[:4])[0]


@functools.cache
def _installed() -> np.ndarray:
    from astropy.utils import iers

    with offline():
        return _columns(iers.earth_orientation_table.get())


def measured_orientation(day: np.ndarray, fraction: np.ndarray) -> list[np.ndarray]:
    """Return UT1 - UTC and the pole at UTC dates; zero outside the table.

    astropy's own look-up may download, and to forbid that would change the user's settings.
    """
    from astropy.utils import iers

    chosen = vars(iers.earth_orientation_table).get("_value")
    if chosen is not None and _last[0] is not chosen:
        _last[:] = chosen, _columns(chosen)
    days, *columns = _installed() if chosen is None else _last[1]
    mjd = (day - erfa.DJM0) + fraction
    lag, x, y = (np.interp(mjd, days, column) for column in columns)
    inside = (mjd >= days[0]) & (mjd <= days[-1])
    return [np.where(inside, value, 0.0) for value in (lag + _leap_seconds(day, fraction), x, y)]
