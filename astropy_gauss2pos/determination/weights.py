"""How much each observation counts."""

import astropy.units as u
import numpy as np

ARCSEC = u.arcsec.to(u.rad)
# The error assumed where none is given, in arcsec, from each year on: the eye, plates, CCDs.
_ERAS = {-np.inf: 10.0, 1890: 3.0, 1990: 1.0}
# With the planets the model is good enough for those of Veres et al. (2017, Icarus 296, 139),
_FINE_ERAS = {-np.inf: 10.0, 1890: 5.0, 1950: 2.5, 1990: 1.0}
# who also give these for the CCDs of the surveys and of other busy sites,
_SITES = {
    0.2: "F51",
    0.3: "645 673 H01",
    0.4: "644 E10 F65 J04 K91 K92 K93 Q63 Q64 V37 W85 W86 W87",
    0.5: "689 691 950 G96 W84",
    0.6: "608 G45",
    0.75: "D29 E12",
    0.8: "699 703",
}
# and these for three of them before a year.
_EARLY = {"703": (2014.0, 1.0), "691": (2003.0, 0.6), "644": (2003.67, 0.6)}
# A stated error is only the random part, and an assumed one is the whole. In a table with both,
# the stated ones count as at least this, or a few would outweigh all the rest.
_LEAST_BESIDE_ASSUMED = 0.3
# A site's observations share errors of its clock and catalogue. So they count as at most this many
# in a night and, where there are other sites, in a month.
_MOST_A_NIGHT, _MOST_A_MONTH = 4, 16
_MONTH, _FULL_MOON = 29.530589, 19.7  # in days from J2000; observers pause then


def _assumed(years: np.ndarray, sites: np.ndarray, planets: bool) -> np.ndarray:
    eras = _FINE_ERAS if planets else _ERAS
    errors = np.array(list(eras.values()))[np.digitize(years, list(eras)) - 1]
    for error, codes in _SITES.items() if planets else ():
        errors[np.isin(sites, codes.split()) & (years >= 1990)] = error
    for code, (until, error) in _EARLY.items() if planets else ():
        errors[(sites == code) & (years >= 1990) & (years < until)] = error
    return ARCSEC * errors[:, None]


def complete_errors(
    stated: np.ndarray, days: np.ndarray, sites: np.ndarray, planets: bool
) -> np.ndarray:
    """Return the errors (n, 2) in radians, with assumed ones in place of NaN."""
    if not (absent := np.isnan(stated)).any():
        return stated
    assumed = _assumed(2000 + days / 365.25, sites, planets)
    least = np.minimum(ARCSEC * _LEAST_BESIDE_ASSUMED, assumed)
    return np.where(absent, assumed, np.where(stated > 0, np.maximum(stated, least), stated))


def _groups(sites: np.ndarray, periods: np.ndarray) -> np.ndarray:
    return np.unique(sites + 1j * np.floor(periods), return_inverse=True)[1]


def visits_of(days: np.ndarray, sites: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Number the visits: the observations of one site between two of its noons."""
    return _groups(sites, days + np.arctan2(places[:, 1], places[:, 0]) / (2 * np.pi))


def shares(days: np.ndarray, sites: np.ndarray, visits: np.ndarray, own: np.ndarray) -> np.ndarray:
    """Return the factor on each observation's weight. `own` is the count that it stands for."""
    share = np.minimum(1, _MOST_A_NIGHT / np.bincount(visits, own)[visits])
    if np.ptp(sites):
        months = _groups(sites, (days - _FULL_MOON) / _MONTH)
        share *= np.minimum(1, _MOST_A_MONTH / np.bincount(months, share * own)[months])
    return share
