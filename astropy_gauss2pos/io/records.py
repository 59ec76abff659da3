"""What every format of observations is read into, and the table that is made of it."""

from collections import Counter
from typing import NamedTuple

import astropy.units as u
import erfa
import numpy as np
from astropy.table import QTable
from astropy.time import Time

from ..adapters import Instants, with_mask
from ..sky import sites
from .designations import one_name_each
from .plain import Column

# The coordinate systems of a moving observer, by their names in ADES.
SYSTEMS = ("ICRF_KM", "ICRF_AU", "WGS84", "ITRF")


class Records(NamedTuple):
    """One entry for each usable observation. NaN and '' stand for what is not given."""

    designations: list[tuple[str, ...]]
    time: Time
    ra: np.ndarray  # degrees
    dec: np.ndarray
    site: Column
    sigma: np.ndarray  # of ra and dec in arcsec, and their correlation; shape (N, 3)
    system: np.ndarray
    position: np.ndarray  # shape (N, 3)


def _offsets(records: Records) -> np.ndarray:
    """Return the observers' geocentric positions in km on ICRS axes, where they are given."""
    system, (first, second, third) = records.system, records.position.T
    offsets = records.position * np.where(system == "ICRF_AU", erfa.DAU / 1000, 1.0)[:, None]
    offsets[system == ""] = np.nan
    if (roving := (system == "WGS84") | (system == "ITRF")).any():
        geodetic = system == "WGS84"
        records.site.require(~geodetic | (np.abs(second) <= 90), "has a latitude beyond 90 degrees")
        longitude = np.radians(first)
        places = np.stack([second * np.cos(longitude), second * np.sin(longitude), third], axis=-1)
        on_ellipsoid = erfa.ufunc.gd2gc(erfa.WGS84, longitude, np.radians(second), third)[0] / 1000
        places[geodetic] = on_ellipsoid[geodetic]
        when = Instants.read(records.time[roving], "time")
        offsets[roving] = sites.from_geocenter(places[roving], when)[0]
    return offsets


def make_table(records: Records, left_out: Counter[str], notes: list[str]) -> QTable:
    site, placed = records.site, records.system != ""
    for valid, cause in (
        ((records.ra >= 0) & (records.ra <= 360), "ra is missing or outside 0 to 360 degrees"),
        (np.abs(records.dec) <= 90, "dec is missing or beyond 90 degrees"),
        (
            ~((records.sigma <= 0) | np.isinf(records.sigma))[:, :2].any(axis=1),
            "an uncertainty is not positive",
        ),
        (~(np.abs(records.sigma[:, 2]) > 1), "the correlation is not between -1 and 1"),
        (
            ~placed | np.isfinite(records.position).all(axis=1),
            "the observer's position is incomplete",
        ),
    ):
        if not valid.all():
            raise site.error(int(valid.argmin()), cause)
    distinct, which = np.unique(site.names(), return_inverse=True)
    codes = np.array([sites.plain_code(code) for code in distinct.tolist()])
    faults = [sites.fault_of(code) for code in codes]
    usable = placed | np.array([fault is None for fault in faults])[which]
    site.require(usable, str(faults[which[usable.argmin()]]))
    names = np.array(one_name_each(records.designations))
    if not (names == "").all() and (names == "").any():
        raise site.error(int(np.argmax(names == "")), "the object has no name")
    columns = {"object": names, "time": records.time, "ra": records.ra * u.deg}
    columns |= {"dec": records.dec * u.deg, "site": codes[which]}
    optional = {
        "sigma_ra": records.sigma[:, 0] * u.arcsec,
        "sigma_dec": records.sigma[:, 1] * u.arcsec,
        "correlation": records.sigma[:, 2] * u.one,
    }
    for name, values in (optional | {"offset": _offsets(records) * u.km}).items():
        if not (absent := np.isnan(values)).all():
            columns[name] = with_mask(values, absent if absent.any() else None)
    counts = {kind: left_out[kind] for kind in ("withdrawn", "radar", "offset")}
    return QTable(columns, meta={"left_out": counts, "notes": list(dict.fromkeys(notes))})
