"""From observations to an orbit: three directions, first orbits, least squares, the verdict."""

from .directions import solve_directions
from .fit import VERDICTS, OrbitFit, fit_each, fit_orbit, fit_orbits
from .report import describe_fit

__all__ = [
    "VERDICTS",
    "OrbitFit",
    "describe_fit",
    "fit_each",
    "fit_orbit",
    "fit_orbits",
    "solve_directions",
]
