"""The uncertainty of an optical observation for which none is stated."""

import astropy.units as u
import numpy as np

ARCSEC = u.arcsec.to(u.rad)
# With independent errors: arcsec from each year on, for the eye, for plates and for CCDs.
_BY_ERA = {-np.inf: 10.0, 1890: 3.0, 1990: 1.0}
# With correlated errors: those of Veres et al. (2017, Icarus 296, 139) by era,
_CCD_ERA = 1990
_VERES_BY_ERA = {-np.inf: 10.0, 1890: 5.0, 1950: 2.5, _CCD_ERA: 1.0}
# for the CCDs of the surveys and of other busy sites,
_VERES_BY_SITE = {
    0.2: "F51",
    0.3: "645 673 H01",
    0.4: "644 E10 F65 J04 K91 K92 K93 Q63 Q64 V37 W85 W86 W87",
    0.5: "689 691 950 G96 W84",
    0.6: "608 G45",
    0.75: "D29 E12",
    0.8: "699 703",
}
# and for three of those before a year.
_VERES_EARLY = {"703": (2014.0, 1.0), "691": (2003.0, 0.6), "644": (2003.67, 0.6)}
# A stated error is only the random part, and an assumed one is the whole. In a table with both,
# the stated ones count as at least this many arcsec, or a few would outweigh all the rest.
_LEAST_BESIDE_ASSUMED = 0.3


def _by_era(table: dict[float, float], years: np.ndarray) -> np.ndarray:
    return np.array(list(table.values()))[np.digitize(years, list(table)) - 1]


def _by_site(years: np.ndarray, sites: np.ndarray) -> np.ndarray:
    errors, modern = _by_era(_VERES_BY_ERA, years), years >= _CCD_ERA
    for error, codes in _VERES_BY_SITE.items():
        errors[np.isin(sites, codes.split()) & modern] = error
    for code, (until, error) in _VERES_EARLY.items():
        errors[(sites == code) & modern & (years < until)] = error
    return errors


def complete_errors(
    stated: np.ndarray, days: np.ndarray, sites: np.ndarray, correlated: bool
) -> np.ndarray:
    """Return the errors (n, 2) in radians, with assumed ones in place of NaN."""
    if not (absent := np.isnan(stated)).any():
        return stated
    years = 2000 + days / 365.25
    assumed = ARCSEC * (_by_site(years, sites) if correlated else _by_era(_BY_ERA, years))[:, None]
    least = np.minimum(ARCSEC * _LEAST_BESIDE_ASSUMED, assumed)
    return np.where(absent, assumed, np.maximum(stated, least))
