"""Altitude and azimuth."""

import astropy.units as u
import erfa
import numpy as np
from astropy.table import QTable
from astropy.time import Time

from ..adapters import SUN, Instants, plain_values, units_for
from ..checks import Gauss2PosError
from ..core import dot
from .observers import ObserverLike, earth_fixed, inverse_c, read_observer
from .sight import sky_angles, sky_axes
from .sites import from_geocenter


def horizon_angles(
    ra: np.ndarray, dec: np.ndarray, velocity: np.ndarray, places: np.ndarray | None, when: Instants
) -> tuple[np.ndarray, np.ndarray]:
    """Return both in radians, with no refraction, for astrometric directions.

    `velocity` is the observer's about the barycentre, in units of that of light.
    """
    if places is None or not places.any(axis=-1).all():
        raise Gauss2PosError(
            "altitude and azimuth need an observer on the ground: an MPC code other than 500, or "
            "an EarthLocation"
        )
    longitude, latitude, _, _ = erfa.ufunc.gc2gd(erfa.WGS84, 1000 * places)
    local = sky_axes(longitude, latitude)
    local = local.reshape(3, *[1] * (len(when.shape) - longitude.ndim), *places.shape)
    east, north, up = from_geocenter(local, when, precise=True)[0]
    line = sky_axes(ra, dec)[2]
    line = erfa.ufunc.ab(line, velocity, 1.0, np.sqrt(1 - dot(velocity, velocity)))
    x, y = dot(line, north), dot(line, east)
    return np.arctan2(dot(line, up), np.hypot(x, y)), np.arctan2(y, x) % (2 * np.pi)


def horizon_of(seen: QTable, observer: ObserverLike) -> list[u.Quantity]:
    """Return the altitude and the azimuth of each row of an ephemeris."""
    when, units = Instants.read(seen["time"], "time"), units_for(u.au)
    site = read_observer(observer, when, SUN, units)
    angles = [np.radians(plain_values(seen[name])) for name in ("ra", "dec")]
    velocity = (site.center_velocity + np.asarray(site.v)) * inverse_c(units)
    found = horizon_angles(angles[0], angles[1], velocity, earth_fixed(observer), when)
    return [np.degrees(angle) << u.deg for angle in found]


def sun_altitude(times: Time, observer: ObserverLike) -> u.Quantity:
    """Return the altitude of the Sun's centre from one site, with no refraction."""
    _, first, which = np.unique(times.jd1 + 1j * times.jd2, return_index=True, return_inverse=True)
    when, units = Instants.read(times[first], "time"), units_for(u.au)
    site = read_observer(observer, when, SUN, units)
    velocity = (site.center_velocity + np.asarray(site.v)) * inverse_c(units)
    altitude, _ = horizon_angles(*sky_angles(-site.r), velocity, earth_fixed(observer), when)
    return np.degrees(altitude)[which] << u.deg
