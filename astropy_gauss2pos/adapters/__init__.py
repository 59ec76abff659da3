"""Objects of astropy and poliastro to plain arrays, and back: units, times, places and axes."""

from .aliases import CenterLike, Coordinate, Form, Numbers, ObserverLike, Position, TimeLike
from .centers import SUN, SUN_MU, Center, read_center, read_mu
from .delta_t import as_observed
from .instants import Instants, Reshaping, make_time, time_text
from .pickles import Fields, Pickled, blank
from .planes import PLANES, Plane, read_plane, rotate
from .poliastro_orbits import Library, PoliastroPropagator, export_orbits, import_orbits
from .quantities import (
    Layout,
    Units,
    blank_failed,
    factor,
    quantity,
    split_mask,
    units_for,
    with_mask,
)
from .skycoords import is_coordinate, locate, make_coordinate, obstime_of
from .solar_system import best_sun_and_earth, sun_and_earth
from .tdb import DAY, J2000, any_year, julian_parts, offline, tdb_parts

__all__ = [
    "DAY",
    "J2000",
    "PLANES",
    "SUN",
    "SUN_MU",
    "Center",
    "CenterLike",
    "Coordinate",
    "Fields",
    "Form",
    "Instants",
    "Layout",
    "Library",
    "Numbers",
    "ObserverLike",
    "Pickled",
    "Plane",
    "PoliastroPropagator",
    "Position",
    "Reshaping",
    "TimeLike",
    "Units",
    "any_year",
    "as_observed",
    "best_sun_and_earth",
    "blank",
    "blank_failed",
    "export_orbits",
    "factor",
    "import_orbits",
    "is_coordinate",
    "julian_parts",
    "locate",
    "make_coordinate",
    "make_time",
    "obstime_of",
    "offline",
    "quantity",
    "read_center",
    "read_mu",
    "read_plane",
    "rotate",
    "split_mask",
    "sun_and_earth",
    "tdb_parts",
    "time_text",
    "units_for",
    "with_mask",
]
