"""The observer's side: observatories, directions on the sky, the horizon, nights, magnitudes."""

from .horizon import aberrated, horizon_columns, masked_column
from .magnitudes import MAGNITUDES, USUAL_SLOPE, apparent, dimming, to_visual
from .nights import MINUTES, Night, night_of, nights_at, nights_between, utc_time
from .observers import (
    GEOCENTER,
    Observer,
    ObserverLike,
    earth_fixed,
    inverse_c,
    near_earth,
    observer_dimensions,
    observer_shape,
    read_observer,
    take_observers,
)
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
