"""From an orbit to the sky: observatories, observers, lines of sight and ephemerides."""

from . import sites
from .ephemeris import ephemeris
from .observers import near_earth, observer_dimensions, read_observer, slowness
from .sight import View, look, offsets, sky_axes
from .sites import from_geocenter, places_of

__all__ = [
    "View",
    "ephemeris",
    "from_geocenter",
    "look",
    "near_earth",
    "observer_dimensions",
    "offsets",
    "places_of",
    "read_observer",
    "sites",
    "sky_axes",
    "slowness",
]
