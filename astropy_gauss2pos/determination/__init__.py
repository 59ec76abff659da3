"""From observations to an orbit: three directions, first orbits, least squares, the verdict."""

from .cloud import OrbitCloud, cloud_text
from .directions import solve_directions
from .fit_table import fit_table
from .fitting import FitOptions, Fitted, begin_fit, covers, each_object, fit_orbit, fit_orbits
from .orbit_fit import OrbitFit, fit_text, row_of
from .outline import moves_from, sky_places
from .report import duration_text
from .sampling import cloud_of, sample_orbits

__all__ = [
    "FitOptions",
    "Fitted",
    "OrbitCloud",
    "OrbitFit",
    "begin_fit",
    "cloud_of",
    "cloud_text",
    "covers",
    "duration_text",
    "each_object",
    "fit_orbit",
    "fit_orbits",
    "fit_table",
    "fit_text",
    "moves_from",
    "row_of",
    "sample_orbits",
    "sky_places",
    "solve_directions",
]
