"""The steps of a fit, in order: outliers, least squares, covariance, verdict."""

import numpy as np

from ...checks import Gauss2PosError
from ..model import (
    LOG_RANGE,
    UNREACHED,
    Arc,
    Code,
    Diagnostic,
    Modes,
    Solution,
    Verdict,
    default_prior,
)
from .covariance import cautious_noise, error_scales
from .least_squares import TrialOrbit, constrained_root, final_fit, with_displacements
from .outliers import rejected_nights, select_observations
from .site_errors import with_site_errors_checked
from .two_body_error import unmodelled_encounter
from .verdict import is_unexplained, relative_uncertainty, second_solutions

# Among this many nights some are always bad, so only a rejected first or last one gets a warning.
_MANY_NIGHTS = 40
# Across a gap of this many days, orbits with different periods can fit alike.
_LONG_GAP = 100.0
# The covariance is widened until other choices of outliers lie within this many sigmas.
_ALTERNATIVE_SIGMAS = 2.0


def _notable_rejections(arc: Arc, used: np.ndarray) -> list[Diagnostic]:
    if (found := rejected_nights(arc.optical.night, used)) is None:
        return []
    # A night of one observation is an outlier like any other.
    several = found.facts["most_observations"] != 1 and arc.optical.night[-1] < _MANY_NIGHTS
    return [found] if several or found.facts["first"] or found.facts["last"] else []


def _modes(trials: list[TrialOrbit], arc: Arc) -> Modes:
    """Describe several minima at the epoch of the first, with their posterior probabilities."""
    first, states, roots, log_weights = trials[0], [], [], []
    for trial in trials:
        trial = TrialOrbit.of(orbit := trial.orbit.at(first.orbit.epoch), first.attributable)
        root = constrained_root(trial, arc)
        # Laplace's approximation. The prior is uniform in range, so its volume goes as range^-4.
        volume = np.linalg.slogdet(root)[1] - 4 * trial.coordinates[LOG_RANGE]
        log_weights.append(
            volume + np.log(default_prior(orbit.r, orbit.v)) - arc.chi_square(orbit) / 2
        )
        states.append(orbit.values)
        roots.append(root)
    weights = np.nan_to_num(np.exp(np.array(log_weights) - np.nanmax(log_weights)))
    return Modes(weights / weights.sum(), np.array(states), np.array(roots))


def _fit_at_true_scale(trial: TrialOrbit, arc: Arc) -> tuple[TrialOrbit, np.ndarray, Arc]:
    """Return the best orbit, the root of its covariance, and the arc with its errors scaled."""
    trial, linear = final_fit(trial, arc)
    errors = arc.errors
    weighted = linear.residuals[: errors.sigma.size].reshape(errors.sigma.shape)
    scales = error_scales(weighted / np.sqrt(errors.weight)[:, None], arc)
    arc = arc.with_scaled_errors(scales)
    if np.ptp(scales) or len(linear.residuals) > errors.sigma.size:  # the balance has changed
        trial, linear = final_fit(trial, arc)
    else:
        linear = linear._replace(root=linear.root * scales[0])
    return trial, linear.root_with_systematics(arc), arc


@np.errstate(all="ignore")
def solve(starts: list[TrialOrbit], arc: Arc, reject: bool) -> Solution:
    """Fit an arc from the first of some rough orbits. The others may be second solutions."""
    if reject:
        arc = with_site_errors_checked(starts[0], arc)
    (trial, used), alternatives = select_observations(starts[0], arc, reject)
    kept = arc.take(used)
    fitted, noise = kept.deweighted(), cautious_noise(trial.orbit, kept)
    root = noise * constrained_root(trial, fitted)
    undetermined = relative_uncertainty(trial, root) >= 1
    # An arc that is undetermined and has no long gap is one wide valley, which ranging samples.
    one_valley = undetermined and np.diff(arc.time).max() < _LONG_GAP
    seconds = [] if one_valley else second_solutions(trial, starts[1:], fitted, noise)
    undetermined = undetermined or bool(seconds)
    modes = _modes([trial, *seconds], fitted.with_scaled_errors(noise)) if seconds else None
    if undetermined:
        fitted = fitted.with_scaled_errors(noise)
    else:  # the data alone fix the orbit, so the weak constraints go
        trial, root, fitted = _fit_at_true_scale(trial, fitted)
    orbit = trial.orbit
    if np.any(kept.chi(orbit) >= UNREACHED):
        raise Gauss2PosError(
            "found no orbit that reaches all observations; are they of one object?"
        )

    verdict: Verdict = "poor_fit"
    shifts = [other.orbit.values - orbit.values for other in alternatives]
    if is_unexplained(orbit, arc, used):
        code = Code.UNEXPLAINED if arc.forces.planets else Code.UNEXPLAINED_BY_TWO_BODY
        diagnostics = [Diagnostic(code)]
    elif undetermined:
        verdict, diagnostics = "undetermined", [Diagnostic(Code.UNDETERMINED)]
    elif not all(relative_uncertainty(trial, shift) <= 1 for shift in shifts):
        diagnostics = [Diagnostic(Code.OUTLIER_IN_DOUBT)]
    elif encounter := unmodelled_encounter(orbit, fitted, root):
        diagnostics = [encounter]
    else:
        verdict, diagnostics = "good", _notable_rejections(arc, used)
        if shifts:
            root = with_displacements(root, np.array(shifts) / _ALTERNATIVE_SIGMAS)
    if arc.degrees_of_freedom == 0:
        diagnostics.append(Diagnostic(Code.NO_REDUNDANCY))
    return Solution(orbit, root, verdict, tuple(diagnostics), arc, used, fitted, modes=modes)
