"""What is assumed of an optical observation's errors, by its date, site, kind and star catalogue.

All sizes are in arcsec.
"""

import astropy.units as u
import numpy as np

ARCSEC = u.arcsec.to(u.rad)

# With independent errors: from each year on, for the eye, for plates and for CCDs.
_BY_ERA = {-np.inf: 10.0, 1890: 3.0, 1990: 1.0}

# With correlated errors: those of Veres et al. (2017, Icarus 296, 139), as OrbFit extends them.
# By era, and for plates whatever their date after 1950:
_CCD_ERA, _LATE_PLATES = 1990, 2.5
_VERES_BY_ERA = {-np.inf: 10.0, 1890: 5.0, 1950: _LATE_PLATES, _CCD_ERA: 1.0}
# By kind, as ADES's mode or as column 15 of the MPC's records: occultations, Hipparcos, transit
# circles, micrometers and spacecraft.
_BY_KIND = {0.2: "OCC E H", 0.5: "MER T", 3.0: "MIC M", 1.5: "S"}
_PLATES = "PHO P Z"
_CCD_ON_GAIA = 0.6
# By site, for the CCDs of the surveys and of other busy sites. The last are solar coronagraphs.
_BY_SITE = {
    0.1: "T09 T12 T14",
    0.2: "F51 F52",
    0.3: "645 673 H01 Y28",
    0.4: "644 E10 F65 J04 K91 K92 K93 Q63 Q64 V37 W85 W86 W87",
    0.5: "291 568 689 691 950 G96 W84",
    0.6: "608 G45",
    0.75: "D29 E12",
    0.8: "699 703 T05 T08",
    1.0: "C51",
    1.3: "250",
    60.0: "249 C49 C50",
}
# Some of those were worse before a year.
_EARLY = {"703": (2014.0, 1.0), "691": (2003.0, 0.6), "644": (2003.67, 0.6), "Y28": (2015.0, 1.0)}

# The star catalogues, by ADES's name and the MPC's letter, under the size of their regional errors.
# The sizes are rounded from the corrections of Farnocchia et al. (2015, Icarus 245, 94).
GAIA = 0.01
_CATALOGUES = {
    GAIA: "Gaia2 V Gaia3 W Gaia3E X ATLAS2 Z Gaia_Int 3 Gaia_2016 6",
    0.05: "Gaia1 U UCAC1 e UCAC2 r UCAC3 u UCAC4 q UCAC5 Y 2MASS L PPMXL t CMC14 w CMC15 Q URAT1 S "
    "SDSS7 N SDSS8 n SSTRC4 R PS1_DR1 1 PS1_DR2 2 Tyc1 f Tyc2 g ACT l Hip1 y Hip2 x",
    0.15: "USNOB1 o USNOB2 s NOMAD v GSCACT m GSC2.2 k GSC2.3 M",
    0.35: "USNOA1 a USNOSA1 b USNOA2 c USNOSA2 d GSC z GSC1.0 h GSC1.1 i GSC1.2 j PPM p ACRS F",
    0.5: "SAO C SAO1984 B AGK3 D Yale K AC A",
}
_CATALOGUE_ERRORS = {name: size for size, names in _CATALOGUES.items() for name in names.split()}
# Where the catalogue is not named, those that were usual from each year on stand in.
_CATALOGUE_BY_ERA = {-np.inf: 0.5, 1998: 0.3, 2005: 0.15, 2012: 0.05, 2018: 0.02}

# The error of a clock in seconds, where none is stated: at the sites above, and elsewhere, where
# errors of about a second are common (Farnocchia et al. 2022, Planetary Science Journal 3, 156).
_SURVEY_CLOCK, OTHER_CLOCK = 0.3, 1.0


def _by_era(table: dict[float, float], years: np.ndarray) -> np.ndarray:
    return np.array(list(table.values()))[np.digitize(years, list(table)) - 1]


def _look_up(table: dict[str, float], names: np.ndarray) -> np.ndarray:
    """Return each name's value, and NaN for a name that is not listed."""
    distinct, which = np.unique(names, return_inverse=True)
    return np.array([table.get(name, np.nan) for name in distinct.tolist()])[which]


def _by_name(table: dict[float, str], names: np.ndarray) -> np.ndarray:
    return _look_up({name: size for size, row in table.items() for name in row.split()}, names)


def errors_by_era(years: np.ndarray) -> np.ndarray:
    return _by_era(_BY_ERA, years)


def errors_by_site(
    years: np.ndarray, sites: np.ndarray, kinds: np.ndarray, catalogues: np.ndarray
) -> np.ndarray:
    """The site counts first, then the kind, then the catalogue, and last the date."""
    errors = _by_era(_VERES_BY_ERA, years)
    plates = np.isin(kinds, _PLATES.split())
    electronic = (years >= _CCD_ERA) & ~plates
    errors[plates] = np.maximum(errors[plates], _LATE_PLATES)
    errors[electronic & (_look_up(_CATALOGUE_ERRORS, catalogues) == GAIA)] = _CCD_ON_GAIA
    of_kind, of_site = _by_name(_BY_KIND, kinds), _by_name(_BY_SITE, sites)
    for code, (until, error) in _EARLY.items():
        of_site[(sites == code) & (years < until)] = error
    # No method of the eye's era did as well as its modern form.
    errors = np.where(np.isfinite(of_kind) & ((years >= _CCD_ERA) | (of_kind > 1)), of_kind, errors)
    return np.where(np.isfinite(of_site) & electronic & (kinds != "E"), of_site, errors)


def catalogue_errors(years: np.ndarray, catalogues: np.ndarray, stated: np.ndarray) -> np.ndarray:
    """Return each catalogue's regional error. A stated sigma implies a modern catalogue."""
    usual = _by_era(_CATALOGUE_BY_ERA, np.where(stated, np.inf, years))
    named = _look_up(_CATALOGUE_ERRORS, catalogues)
    return np.where(np.isnan(named), usual, named)


def clock_errors(sites: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(_by_name(_BY_SITE, sites)), OTHER_CLOCK, _SURVEY_CLOCK)
