"""From an orbit to the sky: observatories, observers, lines of sight and ephemerides."""

from .charts import label_sky_axes
from .ephemeris import ephemeris
from .field import field_ephemeris, find_in_field, warn_of_lost
from .horizon import horizon_of
from .magnitudes import MAGNITUDES, USUAL_SLOPE, dimming, to_visual
from .observers import (
    GEOCENTER,
    Observer,
    ObserverLike,
    earth_fixed,
    near_earth,
    observer_dimensions,
    read_observer,
    slowness,
)
from .sight import (
    Sight,
    View,
    angle_between,
    look,
    look_with_planets,
    offset_slopes,
    offsets,
    sky_angles,
    sky_axes,
)
from .sites import NEARBY, fault_of, from_geocenter, places_of, plain_code, site_shift, utc_parts

__all__ = [
    "GEOCENTER",
    "MAGNITUDES",
    "NEARBY",
    "USUAL_SLOPE",
    "Observer",
    "ObserverLike",
    "Sight",
    "View",
    "angle_between",
    "dimming",
    "earth_fixed",
    "ephemeris",
    "fault_of",
    "field_ephemeris",
    "find_in_field",
    "from_geocenter",
    "horizon_of",
    "label_sky_axes",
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
    "sky_angles",
    "sky_axes",
    "slowness",
    "to_visual",
    "utc_parts",
    "warn_of_lost",
]
