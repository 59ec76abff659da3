"""Where each observation was made: a code, or a place that its row states."""

import re
from typing import cast

import astropy.units as u
import erfa
import numpy as np
from astropy.time import Time

from ...adapters import Instants, Site
from ...checks import warn
from ...dynamics import AU_IN_KM
from ...sky import GEOCENTER, earth_fixed, fault_of, from_geocenter, is_unlisted, plain_code
from ..plain import Reading, RowFields, distinct, excerpt

# The coordinate systems of a moving observer, by their names in ADES.
_SYSTEMS = ("ICRF_KM", "ICRF_AU", "WGS84", "ITRF")
_ROVING = "247"


def _on_earth(longitude: np.ndarray, latitude: np.ndarray, height: np.ndarray) -> np.ndarray:
    return (
        erfa.ufunc.gd2gc(erfa.WGS84, np.radians(longitude), np.radians(latitude), height)[0] / 1000
    )


def _given_places(
    fields: RowFields, coded: np.ndarray, reading: Reading
) -> tuple[np.ndarray, np.ndarray] | None:
    """Return the observers that the rows state, in km: on ICRS axes, and on the Earth's."""
    if not any(key in fields for key in ("offset", "sys", "lon", "lat")):
        return None
    inertial, fixed = np.full((2, fields.count, 3), np.nan)
    if "offset" in fields:  # our own table
        inertial = fields.numbers("offset", u.km)
    if "lon" in fields or "lat" in fields:
        longitude, latitude = fields.angle("lon"), fields.angle("lat")
        fields.time.check(coded | ~(np.abs(latitude) > 90), "the latitude is beyond 90 degrees")
        height = np.nan_to_num(fields.numbers("height", u.m))
        fixed[~coded] = _on_earth(longitude, latitude, height)[~coded]
        if np.any(coded & ~np.isnan(longitude)):
            reading.notes.append("did not use lon and lat where there is a site")
        if "height" not in fields:
            reading.notes.append("there is no height, so the observer is at sea level")
    if "sys" in fields:
        system = np.char.upper(fields.texts("sys"))
        fields.columns["sys"].require(
            np.isin(system, ["", *_SYSTEMS]), f"is none of {', '.join(_SYSTEMS)}"
        )
        if "ctr" in fields:
            center = fields.numbers("ctr")
            fields.columns["ctr"].require(
                np.isnan(center) | (center == 399), "is not the Earth, 399"
            )
        first, second, third = position = np.array([fields.numbers(f"pos{axis}") for axis in "123"])
        fields.time.check(
            (system == "") | np.isfinite(position).all(axis=0),
            "the observer's position is incomplete",
        )
        fields.time.check(
            (system != "WGS84") | (np.abs(second) <= 90), "the latitude is beyond 90 degrees"
        )
        turn = np.radians(first)
        for name, places, values in (
            ("ICRF_KM", inertial, position.T),
            ("ICRF_AU", inertial, position.T * AU_IN_KM),
            ("WGS84", fixed, _on_earth(first, second, third)),
            ("ITRF", fixed, np.stack([second * np.cos(turn), second * np.sin(turn), third], -1)),
        ):
            places[system == name] = values[system == name]
    return inertial, fixed


def read_observers(
    fields: RowFields, time: Time, site: Site | None, reading: Reading, needed: bool
) -> dict[str, np.ndarray]:
    """Return the codes, and the offsets of observers that have no fixed code."""
    located = getattr(fields.columns.get("site"), "cells", None)
    located = located if hasattr(located, "geocentric") else None
    names, which = distinct(fields.texts("site" if located is None else "no site"))
    names = [plain_code(name) for name in names]
    given = _given_places(fields, np.array([not fault_of(name) for name in names])[which], reading)
    located = site if located is None and hasattr(site, "geocentric") else located
    if located is not None:
        given = given or cast(
            tuple[np.ndarray, np.ndarray], tuple(np.full((2, fields.count, 3), np.nan))
        )
        bare = (
            np.array([not name for name in names])[which]
            & np.isnan(given[0] * 0).all(axis=1)
            & np.isnan(given[1]).all(axis=1)
        )
        given[1][bare] = np.broadcast_to(np.asarray(earth_fixed(located)), given[1].shape)[bare]
    placed = np.False_ if given is None else np.isfinite(given).all(axis=2).any(axis=0)
    if site is GEOCENTER:  # a fit's last resort, for a file with no observer at all
        if "site" in fields or given is not None:
            site = None
        else:
            warn(
                "the file names no site, so the observer is taken to be at the geocentre; give "
                "the place with read_observations(path, site=...)"
            )
    codes = np.array(
        [name or (plain_code(site) if isinstance(site, str) else "") for name in names]
    )
    fields.time.check(
        placed | (codes != "")[which],
        "there is no site; add that column, or lon, lat and height, or pass site=",
    )
    faults = [fault_of(code) for code in codes]
    # A code that is merely new to us is a fault only where its place is needed.
    new = np.array([is_unlisted(code) and bool(re.fullmatch(r"\w{3,4}", code)) for code in codes])
    sound = np.array([fault is None for fault in faults]) | (new & (not needed))
    fields.time.check(
        placed | sound[which], lambda row: f"site {excerpt(codes[which[row]])} {faults[which[row]]}"
    )
    if len(unknown := np.unique(which[new[which] & ~placed])):
        reading.notes.append(f"the place of the site {', '.join(codes[unknown][:20])} is not known")
    columns = {"site": np.where(codes == "", _ROVING, codes)[which]}
    if given is not None:
        offset, fixed = given
        if (roving := np.isfinite(fixed).all(axis=1)).any():
            offset[roving] = from_geocenter(fixed[roving], Instants.read(time[roving], "time"))[0]
        columns["offset"] = offset
    return columns
