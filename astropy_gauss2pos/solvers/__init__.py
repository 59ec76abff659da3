"""The two-body problems with units: two positions, two radii and Kepler's equation."""

from .approaches import close_approaches
from .kepler import convert_anomaly, solve_kepler
from .orbit_distance import moid
from .positions import PositionsSolution, solve_positions
from .radii import RadiiSolution, solve_anomalies, solve_radii
from .solution import Solution, flight_time

__all__ = [
    "PositionsSolution",
    "RadiiSolution",
    "Solution",
    "close_approaches",
    "convert_anomaly",
    "flight_time",
    "moid",
    "solve_anomalies",
    "solve_kepler",
    "solve_positions",
    "solve_radii",
]
