"""Observations in a table with named columns, and the headings that are recognised."""

import numpy as np
from astropy.table import Table
from astropy.time import Time

from ..other_columns import check_frame, infer_for_observations
from ..plain import (
    OBJECT_HEADINGS,
    TIME_HEADINGS,
    Column,
    Columns,
    Headings,
    Reading,
    Typed,
    match_heading,
    stated_scale,
    table_columns,
)
from .observation_table import COLUMNS

_ADES_FIELDS = """permid provid trksub artsat sys ctr pos1 pos2 pos3 deprecated delay doppler
obscenter rastar decstar deltara deltadec dist pa rmsdist rmspa mode""".split()
HEADINGS = TIME_HEADINGS | OBJECT_HEADINGS | {"objid": "object", "desig": "provid"}
HEADINGS |= {name: name for name in _ADES_FIELDS}
for _key, _names in {
    "ra": "ra rightascension raj2000 raicrs objctra",
    "dec": "dec declination decl dej2000 decj2000 deicrs objctdec",
    "site": "site stn obscode observatorycode observatory station mpccode",
    "sigma_ra": "sigmara rmsra",
    "sigma_dec": "sigmadec rmsdec",
    "correlation": "correlation rmscorr",
    "sigma_time": "sigmatime rmstime",
    "unctime": "unctime",
    "bias_ra": "biasra",
    "bias_dec": "biasdec",
    "catalog": "astcat catalog",
    "mag": "mag magnitude vmag",
    "band": "band filter",
    "lon": "lon longitude long sitelon sitelong sitelongitude obslon obslong",
    "lat": "lat latitude sitelat sitelatitude obslat",
    "height": "height altitude elevation siteelev siteheight",
}.items():
    HEADINGS |= dict.fromkeys(_names.split(), _key)
_IN_TABLES = HEADINGS | {"offset": "offset", "center": "center"}
# As astroquery names those of the MPC. Elsewhere a number may as well count the rows.
_OF_ASTROQUERY = {"number": "permid", "note2": "deprecated"}
REQUIRED = ("time", "ra", "dec")
_WITH_UNITS = "ra dec sigma_ra sigma_dec sigma_time bias_ra bias_dec".split()


Part = tuple[Columns, str | None]  # with the time scale that the metadata gives


def read_observation_table(table: Typed, reading: Reading, more: Headings | None = None) -> Part:
    headings = _IN_TABLES | dict(more or {})
    headings |= _OF_ASTROQUERY if "desig" in table.columns else {}
    required = REQUIRED[:1] if "rastar" in map(str.lower, map(str, table.columns)) else REQUIRED
    columns = table_columns(table.columns, headings, required, reading, infer_for_observations)
    return columns, stated_scale(table.meta)


def has_our_form(table: Table) -> bool:
    """Tell whether the columns that a fit reads stand under our names, and under no others."""
    names = set(table.colnames)
    if not {"time", "ra", "dec", "site"} <= names or not isinstance(table["time"], Time):
        return False
    for name in names - set(COLUMNS):
        if getattr(table[name], "dtype", np.dtype(float)).kind in "US" and table[name].ndim == 1:
            check_frame(Column(name, "", table[name], range(len(table))))
        key = (match_heading(name, HEADINGS) or [""])[0]
        if key in ("object", "permid", "provid", "trksub"):  # unless it names the rows themselves
            if "object" not in names and len(set(map(str, table[name]))) < len(table):
                return False
        elif key not in names and key in (*COLUMNS, "artsat", "deprecated", "pos1"):
            return False
    measured = (table[name] for name in _WITH_UNITS if name in names)
    return all(getattr(x, "unit", None) and x.dtype.kind in "fiu" for x in measured)
