"""From a rough orbit to the best one: least squares, outlier rejection, covariance and verdict.

It works on any blocks of measurements and any number of parameters.
"""

from .extension import add_radar_and_forces, significance
from .least_squares import LeastSquares, TrialOrbit, robust_fit
from .outliers import rejected_nights
from .plausibility import like_a_satellite, unobservable
from .solve import solve
from .two_body_error import shift_by_perturbations
from .verdict import prior_cost_of, relative_uncertainty
