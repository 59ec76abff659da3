"""From an orbit to the sky: observatories, observers, lines of sight and ephemerides."""

from . import sites
from .ephemeris import ephemeris
from .observers import (
    Observer,
    ObserverLike,
    earth_fixed,
    near_earth,
    observer_dimensions,
    read_observer,
    slowness,
)
from .sight import Sight, View, look, look_with_planets, offset_slopes, offsets, sky_axes
from .sites import NEARBY, from_geocenter, places_of, plain_code, site_shift, utc_parts

__all__ = [
    "NEARBY",
    "Observer",
    "ObserverLike",
    "Sight",
    "View",
    "earth_fixed",
    "ephemeris",
    "from_geocenter",
    "look",
    "look_with_planets",
    "near_earth",
    "observer_dimensions",
    "offset_slopes",
    "offsets",
    "places_of",
    "plain_code",
    "read_observer",
    "site_shift",
    "sites",
    "sky_axes",
    "slowness",
    "utc_parts",
]
