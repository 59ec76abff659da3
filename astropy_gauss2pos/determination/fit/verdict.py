"""The tests behind a verdict: does the orbit explain the data, and do the data fix the orbit?"""

import numpy as np

from ...core import norm
from ...dynamics import Trajectory
from ...io import MOST_MODES
from ..model import NIGHT_GAP, Arc, prior_cost
from .least_squares import ROUGH, TrialOrbit, refit
from .outliers import SIGNIFICANT_CHI_SQUARE, remote_ends

# A fit is poor if its scatter is this many times the errors, or if it rejects this fraction of the
# data. Real histories stay below 1.5 and 0.15.
_POOR_SCATTER, _POOR_FRACTION = 3.0, 0.25
# Up to these relative errors of the range and of the velocity, a linear covariance had the right
# coverage in simulations. Beyond them an orbit is undetermined.
_LINEAR_RANGE, _LINEAR_VELOCITY = 0.1, 0.04
# Two solutions are distinct if they differ by this fraction of those limits.
_DISTINCT = 0.5


def relative_uncertainty(trial: TrialOrbit, displacements: np.ndarray) -> float:
    """Return the size of displacements of the state together; from 1 on it is undetermined."""
    orbit = trial.orbit
    in_range = np.linalg.norm(displacements[..., :3]) / norm(
        orbit.r - trial.attributable.observer[:3]
    )
    in_velocity = np.linalg.norm(displacements[..., 3:6]) / norm(orbit.v)
    return float(max(in_range / _LINEAR_RANGE, in_velocity / _LINEAR_VELOCITY))


def prior_cost_of(orbit: Trajectory, arc: Arc) -> float:
    """Return the prior's penalty for an orbit, as a chi-square."""
    geometry = arc.optical.geometry.take(np.array([0, len(arc.time) // 2, -1]))
    geometry = geometry._replace(time=geometry.time - orbit.epoch)
    return float(prior_cost(orbit.r[None], orbit.v[None], geometry)[0])


def second_solutions(
    best: TrialOrbit, others: list[TrialOrbit], arc: Arc, noise: float
) -> list[TrialOrbit]:
    """Return the distinct minima, about as plausible as the best, that other orbits lead to."""
    orbit, found = best.orbit, [best]

    def is_new(other: TrialOrbit) -> bool:
        values = other.orbit.at(orbit.epoch).values
        known = (each.orbit.at(orbit.epoch).values for each in found)
        return all(relative_uncertainty(best, values - each) > _DISTINCT for each in known)

    for other in others:
        if len(found) == MOST_MODES:
            break
        if (
            is_new(other)
            and arc.errors.scatter(arc.chi(other.orbit), len(orbit.values)) < _POOR_SCATTER * noise
        ):
            other = refit(other, arc, ROUGH)
            worse = (arc.chi_square(other.orbit) - arc.chi_square(orbit)) / noise**2
            rarer = max(prior_cost_of(other.orbit, arc) - prior_cost_of(orbit, arc), 0)
            if worse + rarer < SIGNIFICANT_CHI_SQUARE and is_new(other):
                found.append(other)
    return found[1:]


def _end_contradicts_orbit(arc: Arc, used: np.ndarray) -> bool:
    """Tell whether more was rejected at an end of the arc than the error model can account for.

    Independent errors can spoil one night, but not two, nor a remote one that was given the chance
    to fit. Correlated errors can spoil any one site, or two nights.
    """
    correlated = arc.errors.correlated
    most_nights, most_sites = (2, 1) if correlated else (1, 0)
    first, last = arc.time[used][[0, -1]]
    for end in (arc.time < first - NIGHT_GAP, arc.time > last + NIGHT_GAP):
        nights, sites = np.unique(arc.optical.night[end]), np.unique(arc.errors.site[end])
        if len(nights) > most_nights and len(sites) > most_sites:
            return True
    return not correlated and bool(remote_ends(arc, used))


def is_unexplained(orbit: Trajectory, arc: Arc, used: np.ndarray) -> bool:
    """Tell whether the residuals, or the rejections, are more than errors of measurement."""
    chi = arc.chi(orbit)
    rms = np.sqrt(np.mean(chi[used] ** 2) / arc.optical.dimension)
    if max(arc.errors.scatter(chi, len(orbit.values)), rms) > _POOR_SCATTER:
        return True
    if np.count_nonzero(~used) > max(_POOR_FRACTION * len(used), 1):
        return True
    return _end_contradicts_orbit(arc, used)
