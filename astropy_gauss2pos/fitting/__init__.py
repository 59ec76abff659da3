"""The public functions of orbit determination, which check their arguments and give warnings."""

from .directions import solve_directions
from .fits import Outcome, fit_orbit, fit_orbits, outcome_of
from .options import FitOptions, NongravOption
from .sampling import sample_orbits
