"""Kepler orbits by Gauss's sector/triangle method, for astropy."""

from . import arrays, classic, plotting
from .core.errors import ConvergenceError, Gauss2PosError, Gauss2PosWarning, MissingExtraError
from .core.status import Status
from .core.threads import get_num_threads, set_num_threads
from .io import registry as _registry
from .io.observation_files import read_observations
from .io.position_files import read_positions
from .kepler import convert_anomaly, solve_kepler
from .orbit import KeplerOrbit
from .poliastro_adapter import PoliastroPropagator
from .positions import PositionsSolution, solve_positions
from .radii import RadiiSolution, solve_anomalies, solve_radii
from .sky.directions import solve_directions
from .sky.ephemeris import ephemeris
from .sky.fit import OrbitFit, fit_orbit, fit_orbits

__version__ = "0.1.0"

_registry.register()

__all__ = [
    "ConvergenceError",
    "Gauss2PosError",
    "Gauss2PosWarning",
    "KeplerOrbit",
    "MissingExtraError",
    "OrbitFit",
    "PoliastroPropagator",
    "PositionsSolution",
    "RadiiSolution",
    "Status",
    "arrays",
    "classic",
    "convert_anomaly",
    "ephemeris",
    "fit_orbit",
    "fit_orbits",
    "get_num_threads",
    "plotting",
    "read_observations",
    "read_positions",
    "set_num_threads",
    "solve_anomalies",
    "solve_directions",
    "solve_kepler",
    "solve_positions",
    "solve_radii",
]
