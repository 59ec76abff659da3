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
from .sight import (
    ObserverGeometry,
    angle_between,
    line_of_sight,
    perturbed_line_of_sight,
    sky_angles,
    sky_axes,
    sky_offset_partials,
    sky_offsets,
)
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

__all__ = [
    "GEOCENTER",
    "MAGNITUDES",
    "NEARBY",
    "NODES",
    "USUAL_SLOPE",
    "Label",
    "Night",
    "Observer",
    "ObserverGeometry",
    "ObserverLike",
    "Pointings",
    "SkyChart",
    "Window",
    "angle_between",
    "apparent",
    "calendar_dates",
    "date_marks",
    "dimming",
    "earth_fixed",
    "ephemeris",
    "fault_of",
    "field_candidates",
    "field_ephemeris",
    "find_in_field",
    "from_geocenter",
    "horizon_of",
    "inverse_c",
    "is_unlisted",
    "line_of_sight",
    "near_earth",
    "night_numbers",
    "night_of",
    "observer_dimensions",
    "perturbed_line_of_sight",
    "place_labels",
    "places_of",
    "plain_code",
    "read_observer",
    "site_shift",
    "sky_angles",
    "sky_axes",
    "sky_offset_partials",
    "sky_offsets",
    "to_visual",
    "utc_parts",
    "utc_time",
    "warn_of_lost",
    "windows",
    "with_names_and_magnitudes",
]
