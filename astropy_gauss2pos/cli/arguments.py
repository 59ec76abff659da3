"""Dates and sites as the command takes them."""

import argparse
import contextlib
import time

import astropy.units as u
import numpy as np
from astropy.time import Time

from ..adapters import DAY, Site, make_time
from ..checks import Gauss2PosError
from ..io.plain import Column, read_times
from ..sky import fault_of, plain_code


def date(text: str) -> Time:
    if text.lower() == "now":
        return make_time(np.array(2440587.5), np.array(time.time() / DAY), "utc")
    try:
        return read_times(Column("time", "", [text], [1]), None, [])[0][0]
    except Gauss2PosError as error:
        raise argparse.ArgumentTypeError(str(error).removeprefix("line 1: ")) from None


def site(text: str) -> Site:
    """Return an MPC code, or the place of "longitude,latitude,height"."""
    if "," not in text:
        if fault := fault_of(plain_code(text)):
            raise argparse.ArgumentTypeError(f"{text!r} {fault}")
        return plain_code(text)
    from astropy.coordinates import EarthLocation

    with contextlib.suppress(ValueError):
        numbers = [*map(float, text.split(",")), 0.0]
        longitude, latitude, height = numbers[:3]
        if len(numbers) <= 4 and np.isfinite(numbers).all() and abs(latitude) <= 90:
            return EarthLocation.from_geodetic(longitude * u.deg, latitude * u.deg, height * u.m)
    raise argparse.ArgumentTypeError(f"write a place as 13.36,38.11,70, not {text!r}")


def site_text(place: Site) -> str:
    if isinstance(place, str):
        return place
    return f"at {place.lon.deg:.4f} E, {place.lat.deg:.4f} N"
