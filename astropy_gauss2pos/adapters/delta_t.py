"""The Earth's rotation before atomic time, by the polynomials of Espenak and Meeus (NASA, 2006)."""

import erfa
import numpy as np
from astropy.time import Time
from numpy.polynomial.polynomial import polyval

from .instants import Instants
from .tdb import DAY, utc_from_tdb

_UTC_BEGINS = -14610.5  # 1960, in days from J2000
# From a year on: the year that the powers count from, and their coefficients in seconds.
_PIECES = {
    1700: (1700, 8.83, 0.1603, -0.0059285, 0.00013336, -1 / 1174000),
    1800: (
        1800,
        13.72,
        -0.332447,
        0.0068612,
        0.0041116,
        -3.7436e-4,
        1.21272e-5,
        -1.699e-7,
        8.75e-10,
    ),
    1860: (1860, 7.62, 0.5737, -0.251754, 0.01680668, -0.0004473624, 1 / 233174),
    1900: (1900, -2.79, 1.494119, -0.0598939, 0.0061966, -0.000197),
    1920: (1920, 21.20, 0.84493, -0.076100, 0.0020936),
    1941: (1950, 29.07, 0.407, -1 / 233, 1 / 2547),
}


def delta_t(days: np.ndarray) -> np.ndarray:
    """Return TT - UT in seconds for 1700 to 1960, good to a second or two."""
    years = np.clip(2000 + days / 365.2425, 1700, 1960)
    values = [polyval(years - zero, terms) for zero, *terms in _PIECES.values()]
    return np.choose(np.digitize(years, list(_PIECES)) - 1, values)


def as_observed(when: Instants) -> Instants:
    """Return times of observation with the true Delta T before 1960, and their UT as the source.

    astropy has no UTC for those years, and takes TT - 32.184 s. An observer's clock showed UT.
    """
    days = when.days
    if not when.dated or when.stated is not None or not np.any(old := days < _UTC_BEGINS):
        return when
    lag = np.where(old, (delta_t(days) - erfa.TTMTAI) / DAY, 0.0)
    day, fraction = when.parts
    if isinstance(when.source, Time) and when.source.scale in ("utc", "ut1"):
        fraction = np.asarray(fraction + lag)
    clock = Time(*utc_from_tdb(day, fraction - lag), format="jd", scale="utc")
    observed = Instants((day, fraction), when.unit, True, when.mask, clock)
    observed.stated = when.value
    return observed
