"""Observations of the sky, with one module for each format.

The formats are `ades`, `obs80`, `rwo`, `mpc_replies` and `tables`. Each turns its source into named
columns. `records` checks those and converts them to numbers, with the help of `observer_columns`.
`observation_table` then joins all sources, and names the objects with the help of
`temporary_names`.

A new format gets a module here, with one function that recognises it and one that returns its
columns under the keys of `tables.HEADINGS`. List both in `io.formats`.

Radar takes the same steps in `radar_formats` and `radar_records`.
"""

from .ades import is_psv, read_psv, read_xml
from .mpc_replies import content_or_reply, is_mpc_reply, read_reply, sources_of
from .objects import each_object, name_of, object_names
from .obs80 import is_obs80, read_obs80, without_markup
from .observation_table import observation_table
from .radar_formats import (
    RADAR_FIELDS,
    RADAR_HEADINGS,
    RADAR_REQUIRED,
    is_jpl_reply,
    is_radar_table,
    jpl_delimiter,
    read_jpl_reply,
    read_jpl_rows,
    read_obs80_radar,
    read_rwo_radar,
)
from .radar_records import (
    RadarRecords,
    designations_in,
    make_radar_records,
    radar_rows,
    radar_table,
)
from .records import (
    RADAR_ADVICE,
    NoOpticalRows,
    Records,
    make_records,
    ra_may_be_hours,
    require_usable,
)
from .rwo import is_rwo, read_rwo
from .tables import HEADINGS, REQUIRED, Part, has_our_form, read_observation_table
