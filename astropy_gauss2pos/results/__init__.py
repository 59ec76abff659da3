"""What users get: `OrbitFit` and `OrbitCloud`, with their tables and text."""

from .building import cloud_of, cloud_of_fit, fit_of
from .cloud import NEAR_EARTH, OrbitCloud, check_sampling, cloud_text
from .orbit_fit import OrbitFit, fit_text, row_of
from .outlook import encounter_text, percent
from .radar_residuals import radar_residual_table
from .text import duration_text
