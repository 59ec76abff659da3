"""The errors that a site states are claims, and must answer to the scatter of its positions."""

import numpy as np

from ..model import ARCSEC, Arc
from .least_squares import TrialOrbit, robust_fit

# A site's claim is refuted if its positions scatter by this many times as much. With the fewest
# rows that are judged, true errors do that less than once in 10,000.
_REFUTED, _LEAST_ROWS = 3.0, 3
# Its errors then rise to its scatter, but not above those assumed for any CCD. What scatters by
# more than that is an outlier or another object.
_MOST_RAISED = 1 * ARCSEC
# Such a site bends the first fit towards itself, so the next one may show a larger scatter.
_ROUNDS = 3


def with_site_errors_checked(trial: TrialOrbit, arc: Arc) -> Arc:
    """Raise the errors of each site whose positions scatter far beyond what it states.

    Otherwise all its rows but one or two would be rejected, and those would bend the orbit.
    """
    errors = arc.errors
    claims = errors.stated & (_REFUTED * errors.sigma.max(axis=1) < _MOST_RAISED)
    sites = [
        x
        for x in np.unique(errors.site[claims])
        if np.sum(claims & (errors.site == x)) >= _LEAST_ROWS
    ]
    # Errors that are all alike have no balance to mend, and are scaled after the fit.
    if not sites or not np.ptp(errors.site) or errors.sigma.max() < _REFUTED * errors.sigma.min():
        return arc
    for _ in range(_ROUNDS):
        trial = robust_fit(trial, arc.deweighted())
        chi, factors = arc.chi(trial.orbit), np.ones(len(claims))
        for site in sites:
            rows = claims & (errors.site == site)
            if (scatter := errors.scatter(chi[rows], 0)) > _REFUTED:
                factors[rows] = np.clip(
                    _MOST_RAISED / arc.errors.sigma[rows].max(axis=1), 1, scatter
                )
        if not np.any(factors > 1):
            break
        arc = arc.with_scaled_errors(factors)
    return arc
