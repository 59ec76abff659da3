"""The scale of the covariance: how large the errors really are, judged by the residuals."""

import numpy as np

from ...dynamics import Trajectory
from ..model import SMALLEST_CLASS, Arc, ErrorModel

# On so few nights an orbit absorbs any error that a night's observations share, since three
# directions always fit. The residuals then cannot show that the errors are smaller than assumed.
_NIGHTS_ABSORBED = 3
# With fewer tracklets than this, their means leave too few degrees of freedom to judge by.
_LEAST_TRACKLETS = 5
# Stated errors are believed while chi-square is within this many of its standard deviations.
_CONSISTENT_SIGMAS = 2.0
# A cautious estimate of the noise counts the assumed errors as this many degrees of freedom, and
# never falls below this fraction of them.
_PRIOR_FREEDOM, _LEAST_NOISE = 2, 0.1


def cautious_noise(orbit: Trajectory, arc: Arc) -> float:
    """Return the noise in units of the errors, such that a few lucky residuals cannot lower it."""
    believed = arc.errors.stated.mean() > 0.5 or arc.optical.night_count <= _NIGHTS_ABSORBED
    variance = (arc.chi_square(orbit) + _PRIOR_FREEDOM) / (arc.degrees_of_freedom + _PRIOR_FREEDOM)
    return float(max(np.sqrt(variance), 1.0 if believed else _LEAST_NOISE))


def _scale(chi_square: float, freedom: float, stated: bool) -> float:
    from scipy.special import ndtr, stdtrit

    if freedom <= 0:
        return 1.0
    if stated and chi_square < freedom + _CONSISTENT_SIGMAS * np.sqrt(2 * freedom):
        return 1.0
    # An error that is estimated from the residuals follows Student's t, and not the normal law.
    return float(np.sqrt(chi_square / freedom) * stdtrit(freedom, ndtr(1.0)))


def _scale_of_class(
    normalized: np.ndarray, errors: ErrorModel, parameters: float, stated: bool
) -> float:
    scale = _scale(np.sum(normalized**2), errors.count - parameters, stated)
    tracklets, tracklet = np.unique(errors.tracklet, return_inverse=True)
    if errors.correlated and len(tracklets) >= _LEAST_TRACKLETS:
        # What a tracklet's observations share shows in their mean, and does not average out.
        weight = errors.weight
        sums = np.array([np.bincount(tracklet, weight * column) for column in normalized.T])
        chi_square = np.sum(sums**2 / np.bincount(tracklet, weight))
        scale = max(scale, _scale(chi_square, sums.size - parameters, stated))
    return scale


def error_scales(normalized: np.ndarray, arc: Arc) -> np.ndarray:
    """Return each optical row's factor that gives one sigma a coverage probability of 68%.

    `normalized` are the residuals (n, 2) of a fit to the arc, which has its final weights.
    """
    errors, scales = arc.errors, np.ones(len(normalized))
    for rows, stated in errors.classes():
        if rows.all() or rows.sum() >= SMALLEST_CLASS:
            parameters = len(arc.forces.parameters) * rows.mean()
            scales[rows] = _scale_of_class(normalized[rows], errors.take(rows), parameters, stated)
        else:  # too few for a scale of their own, so they may only be judged too small
            scales[rows] = max(np.sqrt(np.mean(normalized[rows] ** 2)), 1.0)
    return np.maximum(scales, 1.0) if arc.optical.night_count <= _NIGHTS_ABSORBED else scales
