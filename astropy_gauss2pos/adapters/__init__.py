"""Objects of astropy and poliastro to plain arrays, and back: units, times, places and axes."""

from .aliases import CenterLike, CenterName, Coordinate, Form, Numbers, Position, Site, TimeLike
from .barycenters import rests_on_builtin
from .calendars import gather_times, join_times, make_time, time_text
from .centers import CENTERS, EARTH, SUN, SUN_MU, Center, read_center, read_mu, warn_of_other_mass
from .delta_t import as_observed
from .frames import (
    choose_time,
    frame_of,
    is_coordinate,
    obstime_of,
    origin_of,
    to_inertial,
    vectors_of,
)
from .instants import Instants, Reshaping
from .orientation import measured_orientation
from .pickles import Fields, Pickled, blank
from .planes import OBLIQUITY, PLANES, Plane, read_plane, rotate
from .poliastro_orbits import Library, PoliastroPropagator, export_orbits, import_orbits
from .quantities import (
    Layout,
    Units,
    blank_failed,
    factor,
    plain_values,
    quantity,
    split_mask,
    units_for,
    with_mask,
)
from .silence import ignoring
from .skycoords import HILL_RADIUS, farthest, locate, make_coordinate
from .solar_system import BARYCENTRIC, kernel_selected, place_of, seems_barycentric
from .tdb import DAY, J2000, any_year, julian_parts, offline, tdb_parts, utc_from_tdb

__all__ = [
    "BARYCENTRIC",
    "CENTERS",
    "DAY",
    "EARTH",
    "HILL_RADIUS",
    "J2000",
    "OBLIQUITY",
    "PLANES",
    "SUN",
    "SUN_MU",
    "Center",
    "CenterLike",
    "CenterName",
    "Coordinate",
    "Fields",
    "Form",
    "Instants",
    "Layout",
    "Library",
    "Numbers",
    "Pickled",
    "Plane",
    "PoliastroPropagator",
    "Position",
    "Reshaping",
    "Site",
    "TimeLike",
    "Units",
    "any_year",
    "as_observed",
    "blank",
    "blank_failed",
    "choose_time",
    "export_orbits",
    "factor",
    "farthest",
    "frame_of",
    "gather_times",
    "ignoring",
    "import_orbits",
    "is_coordinate",
    "join_times",
    "julian_parts",
    "kernel_selected",
    "locate",
    "make_coordinate",
    "make_time",
    "measured_orientation",
    "obstime_of",
    "offline",
    "origin_of",
    "place_of",
    "plain_values",
    "quantity",
    "read_center",
    "read_mu",
    "read_plane",
    "rests_on_builtin",
    "rotate",
    "seems_barycentric",
    "split_mask",
    "tdb_parts",
    "time_text",
    "to_inertial",
    "units_for",
    "utc_from_tdb",
    "vectors_of",
    "warn_of_other_mass",
    "with_mask",
]
