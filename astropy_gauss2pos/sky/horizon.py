"""The sky from a site on the ground: altitude, azimuth, airmass, the Sun and the Moon."""

from typing import NamedTuple

import astropy.units as u
import erfa
import numpy as np

from ..adapters import SUN, Instants, plain_values, units_for, with_mask
from ..checks import Gauss2PosError
from ..core import dot, norm
from ..dynamics import AU_IN_KM, LIGHT_SPEED, LUNA, TERRA, body_state
from .observers import ObserverLike, earth_fixed, near_earth
from .sight import angle_between, sky_axes
from .sites import from_geocenter

# Young (1994), Applied Optics 33, 1108: a ratio of polynomials in the sine of the true altitude.
# The formula of Kasten and Young would need the refracted one.
_AIRMASS_NUMERATOR = (1.002432, 0.148386, 0.0096467)
_AIRMASS_DENOMINATOR = (1.0, 0.149864, 0.0102963, 0.000303978)
# The columns that are masked where they have no value: below the horizon, and outside DE440.
_PARTIAL = ("moon_separation", "airmass")


class LocalSky(NamedTuple):
    """What all objects share at a site and a time. The vectors are on ICRS axes."""

    east: np.ndarray
    north: np.ndarray
    up: np.ndarray
    velocity: np.ndarray  # the site's about the barycentre, in units of that of light
    moon: np.ndarray  # its apparent direction; NaN outside the planets' table
    sun_alt: np.ndarray  # of its centre, in radians


def aberrated(line: np.ndarray, velocity: np.ndarray) -> np.ndarray:
    """Return the apparent direction for an astrometric one. Both are unit vectors."""
    with np.errstate(invalid="ignore"):  # the NaN of a lost orbit is reported where it arises
        return erfa.ufunc.ab(line, velocity, 1.0, np.sqrt(1 - dot(velocity, velocity)))


def _altitude(line: np.ndarray, up: np.ndarray) -> np.ndarray:
    return np.pi / 2 - angle_between(line, up)


def local_sky(places: np.ndarray, when: Instants, precise: bool = True) -> LocalSky:
    """Return the sky at T times, for places of shape (T, 3) or (1, 3). See `from_geocenter`."""
    longitude, latitude, _, _ = erfa.ufunc.gc2gd(erfa.WGS84, 1000 * places)
    turned = from_geocenter(np.stack([*sky_axes(longitude, latitude), places]), when, precise)
    (east, north, up), offset = turned[0, :3], turned[:, 3]
    site = near_earth(offset, when, SUN, units_for(u.au))
    velocity = (site.center_velocity + np.asarray(site.v)) / LIGHT_SPEED
    sun = aberrated(-site.r / norm(site.r)[..., None], velocity)
    # Light time and aberration together leave the Moon's motion relative to the site.
    moon = body_state(LUNA, TERRA, when.days) - np.concatenate(offset, axis=-1) / AU_IN_KM
    line = moon[..., :3] - moon[..., 3:] * (norm(moon[..., :3]) / LIGHT_SPEED)[..., None]
    return LocalSky(east, north, up, velocity, line / norm(line)[..., None], _altitude(sun, up))


def _shared_sky(places: np.ndarray, when: Instants) -> LocalSky:
    """Return the sky for places and times that broadcast, computing each distinct pair once."""
    sites, site = np.unique(places.reshape(-1, 3), axis=0, return_inverse=True)
    pairs = when.days + 1j * site.reshape(places.shape[:-1])
    _, first, which = np.unique(pairs.ravel(), return_index=True, return_inverse=True)
    distinct = when.apply(lambda values: values.ravel()[first], np.shape(pairs))
    sky = local_sky(sites[pairs.ravel()[first].imag.astype(int)], distinct)
    moon = np.broadcast_to(sky.moon, sky.up.shape)
    return LocalSky(*(x[which.reshape(np.shape(pairs))] for x in sky._replace(moon=moon)))


def airmass(altitude: np.ndarray) -> np.ndarray:
    """Return the airmass at an unrefracted altitude in radians, and NaN below the horizon."""
    sine = np.where(altitude >= 0, np.sin(altitude), np.nan)
    return np.polyval(_AIRMASS_NUMERATOR, sine) / np.polyval(_AIRMASS_DENOMINATOR, sine)


def horizon_columns(
    ra: u.Quantity, dec: u.Quantity, observer: ObserverLike, when: Instants, apparent: bool = True
) -> dict[str, u.Quantity]:
    """Return the columns for astrometric directions, with no refraction and no masks.

    Unless `apparent`, the directions are taken with no aberration.
    """
    places = earth_fixed(observer)
    if places is None or not places.any(axis=-1).all():
        raise Gauss2PosError(
            "altitude and azimuth need an observer on the ground: an MPC code other than 500, or "
            "an EarthLocation"
        )
    sky = _shared_sky(places, when)
    line = sky_axes(np.radians(plain_values(ra)), np.radians(plain_values(dec)))[2]
    line = aberrated(line, sky.velocity * apparent)
    x, y = dot(line, sky.north), dot(line, sky.east)
    angles = {
        "alt": np.arctan2(dot(line, sky.up), np.hypot(x, y)),
        "az": np.arctan2(y, x) % (2 * np.pi),
        "sun_alt": sky.sun_alt,
        "moon_separation": angle_between(line, sky.moon),
    }
    columns = {name: np.degrees(angle) << u.deg for name, angle in angles.items()}
    return columns | {"airmass": airmass(angles["alt"]) << u.one}


def masked_column(name: str, values: u.Quantity, mask: np.ndarray | None) -> u.Quantity:
    """Mask a column of an ephemeris in the given rows, and where it is not defined."""
    if name in _PARTIAL and (undefined := np.isnan(values.value)).any():
        mask = undefined if mask is None else mask | undefined
    return with_mask(values, mask)
