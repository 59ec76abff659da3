"""The classical iterations, which the solvers run for ``method=``."""

from .gauss_iterations import (
    GAUSS_METHODS,
    GaussMethod,
    Start,
    conic_from_anomalies,
    conic_from_eta,
)
from .kepler_iterations import KEPLER_METHODS, iterate_kepler, kepler_steps
from .stepping import Iteration
