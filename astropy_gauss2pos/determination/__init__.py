"""From observations to an orbit: three directions, first orbits, least squares, the verdict."""

from .directions import solve_directions
from .fitting import Fitted, covers, fit_each, fit_orbit, fit_orbits
from .orbit_fit import OrbitFit, fit_text, table_of_fits

__all__ = [
    "Fitted",
    "OrbitFit",
    "covers",
    "fit_each",
    "fit_orbit",
    "fit_orbits",
    "fit_text",
    "solve_directions",
    "table_of_fits",
]
