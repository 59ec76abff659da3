"""The scale of the covariance: how large the errors really are, judged by the residuals."""

import numpy as np

from ..model import Arc, Trajectory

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
    believed = arc.errors.stated or arc.optical.night_count <= _NIGHTS_ABSORBED
    variance = (arc.chi_square(orbit) + _PRIOR_FREEDOM) / (arc.degrees_of_freedom + _PRIOR_FREEDOM)
    return float(max(np.sqrt(variance), 1.0 if believed else _LEAST_NOISE))


def _scale(chi_square: float, freedom: int, stated: bool) -> float:
    from scipy.special import ndtr, stdtrit

    if freedom <= 0:
        return 1.0
    if stated and chi_square < freedom + _CONSISTENT_SIGMAS * np.sqrt(2 * freedom):
        return 1.0
    # An error that is estimated from the residuals follows Student's t, and not the normal law.
    return float(np.sqrt(chi_square / freedom) * stdtrit(freedom, ndtr(1.0)))


def error_scale(orbit: Trajectory, arc: Arc) -> float:
    """Return the factor on the errors with which one sigma holds the truth 68% of the time."""
    errors = arc.errors
    normalized = errors.normalize(arc.optical.residuals(orbit).values)
    scale = _scale(np.sum(normalized**2), arc.degrees_of_freedom, errors.stated)
    tracklets, tracklet = np.unique(errors.tracklet, return_inverse=True)
    if errors.correlated and len(tracklets) >= _LEAST_TRACKLETS:
        # What a tracklet's observations share shows in their mean, and does not average out.
        weight = errors.deweighted().weight
        sums = np.array([np.bincount(tracklet, weight * column) for column in normalized.T])
        chi_square = np.sum(sums**2 / np.bincount(tracklet, weight))
        freedom = sums.size - len(arc.dynamics.parameters)
        scale = max(scale, _scale(chi_square, freedom, errors.stated))
    return max(scale, 1.0) if arc.optical.night_count <= _NIGHTS_ABSORBED else scale
