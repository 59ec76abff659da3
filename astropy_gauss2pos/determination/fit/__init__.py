"""From a rough orbit to the best one: least squares, outlier rejection, covariance and verdict.

It works on any blocks of measurements and any number of parameters.
"""

from .least_squares import LeastSquares, TrialOrbit, robust_fit
from .outliers import rejected_nights
from .perturbations import shift_by_perturbations
from .solve import solve
from .verdict import prior_cost_of, relative_uncertainty

__all__ = [
    "LeastSquares",
    "TrialOrbit",
    "prior_cost_of",
    "rejected_nights",
    "relative_uncertainty",
    "robust_fit",
    "shift_by_perturbations",
    "solve",
]
