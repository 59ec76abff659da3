"""The two-body problems with units: two positions, two radii and Kepler's equation."""

from .approaches import (
    Events,
    Search,
    event_table,
    exact_approaches,
    find_events,
    initial_values,
    read_body,
    read_span,
    read_within,
)
from .kepler import convert_anomaly, solve_kepler
from .orbit_distance import moid
from .positions import PositionsSolution, solve_positions
from .radii import RadiiSolution, solve_anomalies, solve_radii
from .solution import SolverResult, flight_time
from .transfer_ends import EndLike, read_end
from .transfers import solve_transfer
