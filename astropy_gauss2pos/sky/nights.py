"""The nights of a site, and the windows in which objects can be observed in them."""

from collections.abc import Callable
from typing import NamedTuple

import astropy.units as u
import numpy as np
from astropy.time import Time

from ..adapters import EARTH, J2000, SUN, Instants, make_time, place_of
from ..core import dot, norm
from .horizon import aberrated, local_sky
from .sites import from_geocenter, utc_parts

_MINUTES = 1440  # the steps of the grid on which a night is searched
_NODE_MINUTES = 30  # between the places that are computed for a slow object
NODES = _MINUTES // _NODE_MINUTES + 1
# Where interpolation between the nodes may be worse than this, every minute is computed. An
# altitude changes by as much in a minute even 7 km from the pole.
_INTERPOLATION_ERROR = (1 * u.arcsec).to_value(u.rad)

# Gives the astrometric unit vectors, of shape (objects, times, 3), for the indices of some objects
# and a Time. They are NaN where an object cannot be followed.
Track = Callable[[np.ndarray, Time], np.ndarray]


class Night(NamedTuple):
    """From one transit of the Sun to the next, on a grid of about a minute."""

    days: np.ndarray  # UTC, from J2000
    up: np.ndarray  # the zenith on ICRS axes
    velocity: np.ndarray  # the site's at midnight, in units of that of light
    darkness: np.ndarray  # how far the Sun is below its limit, in radians


class Window(NamedTuple):
    """When one object can be observed in one night, in days of UTC from J2000."""

    best: float  # when it is highest
    pieces: np.ndarray  # the start and the end of each, in order of time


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


def night_numbers(place: np.ndarray, times: Time, max_sun_alt: float) -> np.ndarray:
    """Return the night that is under way at each time, or by day the next one.

    A night's number is the local date of its evening, counted from 2000-01-01.
    """
    when = Instants.read(times, "time")
    day, fraction = utc_parts(when)
    days = (day - J2000) + fraction
    today = np.rint(days + _longitude(place))
    dark = local_sky(place[None], when, precise=False).sun_alt <= max_sun_alt
    return (today - (dark & (days < _noons(place, today)))).astype(int)


def night_of(place: np.ndarray, number: int, max_sun_alt: float) -> Night:
    start, end = _noons(place, np.array([number, number + 1.0]))
    days = np.linspace(start, end, _MINUTES + 1)
    sky = local_sky(place[None], Instants.read(utc_time(days), "time"), precise=False)
    return Night(days, sky.up.copy(), sky.velocity[_MINUTES // 2].copy(), max_sun_alt - sky.sun_alt)


def _interpolated(nodes: np.ndarray) -> np.ndarray:
    """Return the directions at each minute from those at the nodes."""
    place = np.arange(_MINUTES + 1) / _NODE_MINUTES
    before = np.minimum(place.astype(int), NODES - 2)
    lines = nodes[:, before] + (place - before)[:, None] * np.diff(nodes, axis=1)[:, before]
    return lines / norm(lines)[..., None]


def _altitudes(track: Track, nodes: np.ndarray, night: Night) -> np.ndarray:
    """Return each object's altitude at each minute, given its directions at the nodes."""
    lines = _interpolated(aberrated(nodes, night.velocity))
    # Linear interpolation errs by an eighth of the second difference. An impact leaves NaN in it.
    smooth = np.all(norm(np.diff(nodes, 2, axis=1)) / 8 < _INTERPOLATION_ERROR, axis=1)
    fast = np.flatnonzero(~smooth & np.isfinite(nodes[..., 0]).any(axis=1))
    if len(fast):
        lines[fast] = aberrated(track(fast, utc_time(night.days)), night.velocity)
    return np.arcsin(np.clip(dot(lines, night.up), -1, 1))


def _window(altitude: np.ndarray, margin: np.ndarray, days: np.ndarray) -> Window:
    """Return the stretches in which the margin to the nearer limit is not negative."""
    good = margin >= 0
    edges = np.flatnonzero(np.diff(good, prepend=False, append=False)).reshape(-1, 2)
    inside = edges - np.array([0, 1])
    outside = np.clip(edges - np.array([1, 0]), 0, _MINUTES).astype(int)
    # At noon and at an impact there is no crossing, and the piece ends on the grid.
    crossed = margin[outside] < 0
    part = margin[inside] / np.where(crossed, margin[inside] - margin[outside], np.inf)
    best = days[np.argmax(np.where(good, altitude, -np.inf))]
    return Window(best, days[inside] + part * (days[outside] - days[inside]))


def windows(
    track: Track, count: int, nights: list[Night], min_alt: float
) -> dict[tuple[int, int], Window]:
    """Return the windows by the indices of the object and the night, where there is one."""
    days = np.concatenate([night.days[::_NODE_MINUTES] for night in nights])
    nodes = track(np.arange(count), utc_time(days)).reshape(count, len(nights), NODES, 3)
    found = {}
    for index, night in enumerate(nights):
        altitudes = _altitudes(track, nodes[:, index], night)
        margins = np.minimum(altitudes - min_alt, night.darkness)
        for row in np.flatnonzero(np.any(margins >= 0, axis=1)).tolist():
            found[row, index] = _window(altitudes[row], margins[row], night.days)
    return dict(sorted(found.items()))
