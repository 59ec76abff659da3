"""The two-body problems with units: two positions, two radii and Kepler's equation."""

from .kepler import convert_anomaly, solve_kepler
from .path_options import read_normal, read_path
from .positions import PositionsSolution, solve_positions
from .radii import RadiiSolution, solve_anomalies, solve_radii
from .shooting import correct_velocities, perturbed_jacobian
from .solution import SolverResult, flight_time
