"""What users get: `OrbitFit` and `OrbitCloud`, with their predictions, tables and text.

``messages.py`` is the one place where diagnostics become words.
"""

from .building import cloud_of, fit_of
from .cloud import OrbitCloud, check_sampling, cloud_text
from .conversion import covers, kepler_orbits
from .ellipses import offsets_from, sky_places
from .messages import message
from .orbit_fit import OrbitFit, fit_text, moved, predict_with_diagnostics, row_of
from .radar_residuals import radar_residual_table
from .storage import fit_table
from .text import duration_text

__all__ = [
    "OrbitCloud",
    "OrbitFit",
    "check_sampling",
    "cloud_of",
    "cloud_text",
    "covers",
    "duration_text",
    "fit_of",
    "fit_table",
    "fit_text",
    "kepler_orbits",
    "message",
    "moved",
    "offsets_from",
    "predict_with_diagnostics",
    "radar_residual_table",
    "row_of",
    "sky_places",
]
