"""The solvers for plain floating-point arrays, for programs that manage their own units.

Use any consistent units, with angles in radians. The arguments broadcast against each other, and
vectors have x, y and z on their last axis. The results are the same as those of the functions that
take Quantities. If any argument is a Dask array, the results are lazy Dask arrays. The three
functions can also be called inside ``numba.njit``.
"""

from . import jitted
from .results import Derivatives, States, Velocities
from .solvers import propagate, solve_kepler, solve_positions

__all__ = ["Derivatives", "States", "Velocities", "propagate", "solve_kepler", "solve_positions"]
