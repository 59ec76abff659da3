"""Kepler orbits by Gauss's sector/triangle method, for astropy."""

from .core.errors import Gauss2PosError, Gauss2PosWarning, MissingExtraError
from .core.status import Status
from .kepler import convert_anomaly, solve_kepler
from .orbit import KeplerOrbit
from .poliastro_adapter import PoliastroPropagator
from .positions import PositionsSolution, solve_positions

__version__ = "0.1.0"

__all__ = [
    "Gauss2PosError",
    "Gauss2PosWarning",
    "KeplerOrbit",
    "MissingExtraError",
    "PoliastroPropagator",
    "PositionsSolution",
    "Status",
    "convert_anomaly",
    "solve_kepler",
    "solve_positions",
]
