"""What users get: `OrbitFit` and `OrbitCloud`, with their predictions, tables and text.

``messages.py`` is the one place where diagnostics become words.
"""

from .building import cloud_of, fit_of
from .cloud import (
    NEAR_EARTH,
    OrbitCloud,
    check_sampling,
    cloud_text,
    has_planets,
    last_day_of,
    part_of,
)
from .conversion import kepler_orbits
from .ellipses import offsets_from, sky_places
from .messages import message
from .orbit_fit import OrbitFit, anchor_of, fit_text, moved, predict_with_diagnostics, row_of
from .radar_residuals import radar_residual_table
from .storage import fit_table
from .text import duration_text
