"""The solvers on plain floats, for pipelines that keep their own units.

Use any consistent units, with angles in radians. The arguments broadcast, vectors are on the
last axis, and the results are those of the unit-aware functions. If any argument is a Dask array,
the results are lazy Dask arrays. The three functions can also be called inside ``numba.njit``.
"""

from . import jitted  # noqa: F401  (teaches numba the three functions)
from .results import Derivatives, States, Velocities
from .solvers import propagate, solve_kepler, solve_positions

__all__ = ["Derivatives", "States", "Velocities", "propagate", "solve_kepler", "solve_positions"]
