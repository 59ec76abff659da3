"""TDB from any astropy Time, quickly and with no network."""

import contextlib
import functools
import math
from collections.abc import Iterator
from typing import cast

import erfa
import numpy as np
from astropy.time import Time

from ..batches import CHUNK
from ..checks import Gauss2PosError
from .quantities import split_mask
from .silence import SETTINGS_LOCK, ignoring

DAY = 86400.0
J2000 = 2451545.0
J2000_MJD = J2000 - erfa.DJM0

# TDB - TT is a series of 787 terms, none of any size with a period under a week. A polynomial
# through 12 values 2.5 days apart gives it to 0.1 ns. The grid is fixed, so a date's result does
# not depend on the other dates.
_SPACING = 2.5
_NODES = np.arange(-5, 7)


@contextlib.contextmanager
def offline() -> Iterator[None]:
    """Let astropy convert times and frames with the tables at hand, for dates of any age."""
    from astropy.utils import iers

    with (
        SETTINGS_LOCK,
        iers.conf.set_temp("auto_download", False),
        iers.conf.set_temp("auto_max_age", None),
        iers.conf.set_temp("iers_degraded_accuracy", "ignore"),
        any_year(),
        # Both are documented limits: the Earth outside 1900-2100, the pole outside the table.
        ignoring('.*"epv00"', erfa.ErfaWarning),
        ignoring("Tried to get polar motions"),
    ):
        yield


def any_year() -> contextlib.AbstractContextManager[None]:
    """Silence ERFA on UTC before 1960 or beyond the known leap seconds."""
    return ignoring(".*dubious year", erfa.ErfaWarning)


def julian_parts(time: Time) -> tuple[np.ndarray, np.ndarray]:
    """Return a Time's two parts in its own scale, with J2000 under its mask."""
    if not time.masked:
        return np.asarray(time.jd1), np.asarray(time.jd2)
    day, fraction = (np.asarray(split_mask(part)[0]) for part in (time.jd1, time.jd2))
    return np.where(time.mask, J2000, day), np.where(time.mask, 0.0, fraction)


@functools.cache
def _lagrange_basis() -> np.ndarray:
    """Return the coefficient of each power (rows) in each node's polynomial (columns)."""
    others = [np.delete(_NODES, i) for i in range(len(_NODES))]
    return np.array(
        [np.poly(rest - 0.5) / np.prod(x - rest) for x, rest in zip(_NODES, others, strict=True)]
    ).T.copy()


def _distinct(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return `numpy.unique` with its inverse, without sorting where the values are dense."""
    lowest = cells.min()
    if cells.max() - lowest > 4 * cells.size:
        return np.unique(cells, return_inverse=True)
    present = np.bincount(cells - lowest) > 0
    return lowest + np.flatnonzero(present), (np.cumsum(present) - 1)[cells - lowest]


@functools.lru_cache(2**17)
def _at_node(node: int) -> float:
    return float(erfa.ufunc.dtdb(J2000, node * _SPACING, 0.0, 0.0, 0.0, 0.0)) / DAY


@functools.lru_cache(2**12)
def _polynomial(cell: int) -> list[float]:
    window = np.array([_at_node(cell + node) for node in _NODES.tolist()])
    return cast(list[float], (window * _lagrange_basis()).sum(axis=1).tolist())


def _tdb_minus_tt(day: np.ndarray, fraction: np.ndarray) -> np.ndarray | float:
    """Return TDB - TT at the geocentre, in days. One date gets the bits that it gets among many."""
    place = ((day - J2000) + fraction) / _SPACING
    if isinstance(place, float):
        cell, value = math.floor(place), 0.0
        x = float(place) - cell - 0.5
        for coefficient in _polynomial(cell):
            value = value * x + coefficient
        return value
    if (place := place.ravel()).size == 0:
        return np.zeros(np.shape(day))
    floor = np.floor(place)
    cells, cell_of = _distinct(floor.astype(np.int64))
    nodes, node_of = _distinct((cells[:, None] + _NODES).ravel())
    values = np.fromiter(map(_at_node, nodes.tolist()), float, len(nodes))
    windows = values[node_of].reshape(len(cells), -1)
    powers = [(windows * weights).sum(axis=1) for weights in _lagrange_basis()]
    result = np.zeros(place.size)
    for start in range(0, place.size, CHUNK):
        rows = slice(start, start + CHUNK)
        part, total = place[rows] - floor[rows] - 0.5, result[rows]
        for coefficients in powers:
            total *= part
            total += coefficients.take(cell_of[rows])
    return result.reshape(np.shape(day))


def tdb_parts(time: Time, name: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the Julian date in TDB, in two parts."""
    if time.scale == "local":
        raise Gauss2PosError(f"{name} has the scale 'local', which is tied to no other scale")
    if time.scale == "tdb":
        return julian_parts(time)
    if time.scale not in ("utc", "tai", "tt") or time.location is not None:
        with offline():
            return julian_parts(time.tdb)
    day, fraction = julian_parts(time)
    if time.scale == "utc":
        day, fraction, fault = erfa.ufunc.utctai(day, fraction)
        if np.count_nonzero(fault < 0):
            raise Gauss2PosError(
                f"{name} is too far away from the present to be UTC; give it in TDB or TT"
            )
    if time.scale != "tt":
        fraction = fraction + erfa.TTMTAI / DAY
    return np.asarray(day), np.asarray(fraction + _tdb_minus_tt(day, fraction))


def utc_from_tdb(day: np.ndarray, fraction: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    fraction = fraction - _tdb_minus_tt(day, fraction) - erfa.TTMTAI / DAY
    return erfa.ufunc.taiutc(day, fraction)[:2]
