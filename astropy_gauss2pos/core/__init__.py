"""The two-body mathematics on plain floats: numba kernels and closed formulas. No astropy."""

from . import anomalies, conic, kernels
from .conic import Conic, dot, norm
from .elementary import EPS
from .kernels import Outcome

__all__ = ["EPS", "Conic", "Outcome", "anomalies", "conic", "dot", "kernels", "norm"]
