"""From an orbit to the sky: observatories, observers, lines of sight and ephemerides."""

from .charts import SkyChart, calendar_dates, date_marks
from .ephemeris import ephemeris, with_names_and_magnitudes
from .field import field_ephemeris, find_in_field, warn_of_lost
from .horizon import horizon_of
from .labels import Label, place_labels
from .magnitudes import MAGNITUDES, USUAL_SLOPE, apparent, dimming, to_visual
from .nights import NODES, Night, Window, night_numbers, night_of, utc_time, windows
from .observers import (
    GEOCENTER,
    Observer,
    ObserverLike,
    earth_fixed,
    inverse_c,
    near_earth,
    observer_dimensions,
    read_observer,
)
from .pointings import Pointings, field_candidates
from .sight import angle_between, sky_angles, sky_axes, sky_offset_partials, sky_offsets
from .sites import (
    NEARBY,
    fault_of,
    from_geocenter,
    is_unlisted,
    places_of,
    plain_code,
    site_shift,
    utc_parts,
)
