"""The nights of a site: when each begins and ends, and how dark it is."""

from typing import NamedTuple

import numpy as np
from astropy.time import Time

from ..adapters import EARTH, J2000, SUN, Instants, make_time, place_of
from ..core import dot
from .horizon import local_sky
from .sites import from_geocenter, utc_parts

MINUTES = 1440  # the steps of the grid on which a night is searched


class Night(NamedTuple):
    """From one transit of the Sun to the next, on a grid of about a minute."""

    days: np.ndarray  # UTC, from J2000
    up: np.ndarray  # the zenith on ICRS axes
    velocity: np.ndarray  # the site's at midnight, in units of that of light
    darkness: np.ndarray  # how far the Sun is below its limit, in radians


def utc_time(days: np.ndarray) -> Time:
    return make_time(J2000 + np.floor(days), days % 1, "utc")


def _longitude(place: np.ndarray) -> float:
    """Return the east longitude in turns."""
    return float(np.arctan2(place[1], place[0]) / (2 * np.pi))


def _noons(place: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    """Return the Sun's transits, to a few seconds, on local dates counted from 2000-01-01."""
    mean, angle = numbers - _longitude(place), 2 * np.pi * _longitude(place)
    when = Instants.read(utc_time(mean), "time")
    axes = np.array([[[np.cos(angle), np.sin(angle), 0]], [[-np.sin(angle), np.cos(angle), 0]]])
    meridian, east = from_geocenter(axes, when)[0]
    sun = place_of(SUN, EARTH, *when.parts)[0]
    return mean + np.arctan2(dot(sun, east), dot(sun, meridian)) / (2 * np.pi)


def nights_at(place: np.ndarray, times: Time, max_sun_alt: float) -> np.ndarray:
    """Return the night that is under way at each time, or by day the next one.

    A night's number is the local date of its evening, counted from 2000-01-01.
    """
    when = Instants.read(times, "time")
    day, fraction = utc_parts(when)
    days = (day - J2000) + fraction
    today = np.rint(days + _longitude(place))
    dark = local_sky(place[None], when, precise=False).sun_alt <= max_sun_alt
    return (today - (dark & (days < _noons(place, today)))).astype(int)


def nights_between(place: np.ndarray, first: float, last: float) -> range:
    """Return the numbers of the nights that cover a span in days of UTC, from noon to noon."""
    days = np.array([first, last])
    today = np.rint(days + _longitude(place))
    start, end = today - (days < _noons(place, today))
    return range(int(start), int(end) + 1)


def night_of(place: np.ndarray, number: int, max_sun_alt: float) -> Night:
    start, end = _noons(place, np.array([number, number + 1.0]))
    days = np.linspace(start, end, MINUTES + 1)
    sky = local_sky(place[None], Instants.read(utc_time(days), "time"), precise=False)
    return Night(days, sky.up.copy(), sky.velocity[MINUTES // 2].copy(), max_sun_alt - sky.sun_alt)
