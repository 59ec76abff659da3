"""Objects of astropy and poliastro to plain arrays, and back: units, times, places and axes."""

from .aliases import (
    Body,
    CenterLike,
    CenterName,
    Coordinate,
    Form,
    Numbers,
    Position,
    Site,
    TimeLike,
)
from .barycenters import rests_on_builtin
from .calendar import (
    calendar_dates,
    calendar_parts,
    catalogue_dates,
    clock_of,
    compact_dates,
    from_iso,
    iso_dates,
    utc_of,
)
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
from .planes import OBLIQUITY, PLANES, Plane, read_plane, rotate, rotate_states
from .poliastro_orbits import Library, PoliastroPropagator, export_orbits, import_orbits
from .quantities import (
    AU_AND_DAYS,
    Layout,
    Units,
    blank_failed,
    factor,
    masked_where_nan,
    plain_values,
    quantity,
    split_mask,
    units_for,
    with_mask,
)
from .silence import ignoring
from .skycoords import HILL_RADIUS, farthest, locate, make_coordinate
from .solar_system import BARYCENTRIC, kernel_selected, place_of, planets_cover, seems_barycentric
from .tdb import DAY, J2000, J2000_MJD, any_year, julian_parts, offline, tdb_parts, utc_from_tdb
from .time_objects import date_of, gather_times, join_times, make_time, time_text
