"""From observations to an orbit: three directions, first orbits, least squares, the verdict."""

from .directions import solve_directions
from .fit_table import fit_table
from .fitting import FitOptions, Fitted, begin_fit, covers, each_object, fit_orbit, fit_orbits
from .orbit_fit import OrbitFit, fit_text, row_of
from .report import duration_text, plain_values

__all__ = [
    "FitOptions",
    "Fitted",
    "OrbitFit",
    "begin_fit",
    "covers",
    "duration_text",
    "each_object",
    "fit_orbit",
    "fit_orbits",
    "fit_table",
    "fit_text",
    "plain_values",
    "row_of",
    "solve_directions",
]
