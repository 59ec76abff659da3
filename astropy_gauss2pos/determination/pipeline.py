"""The sequence of initial orbits, least squares and ranging. Each step runs at most once."""

import numpy as np

from ..checks import Gauss2PosError
from ..core import norm
from ..dynamics import Trajectory
from .fit import TrialOrbit, add_radar_and_forces, relative_uncertainty, solve
from .initial import find_starts
from .model import Arc, Attributable, Code, Diagnostic, ForceSearch, Prior, Samples, Solution
from .ranging import (
    Proposal,
    Sampler,
    find_proposal,
    fits_poorly,
    representatives_of,
    sample_covariance,
    screened,
)

LEAST_TIMES_FOR_FIT = 3
# Ranging follows the short way round. It is safe to do so for this many days, or for this many if
# the body is beyond this many au from the Sun.
_RANGING_DAYS, _DISTANT_RANGING_DAYS, _DISTANT = 100.0, 800.0, 15.0
# Ranging needs no fit before it on at most so many nights, observations and days. On more, a fit
# finds the outliers and the scale of the errors sooner, and any planet that was passed.
_SHORT_NIGHTS, _SHORT_SIZE, _SHORT_DAYS = 3, 30, 60.0
# Within this many days, or half a night, a bad position can pass for parallax.
_HALF_NIGHT = 0.2
# The errors of an undetermined fit come from this many samples, which give them to 3%. They are
# used if their effective size is at least this fraction of that.
_FIT_SAMPLES, _USABLE_FRACTION = 600, 0.2
# Below this fraction, the effective size of a cloud is worth a warning.
_POOR_FRACTION = 0.25
# Errors that would have to be this many times as large cannot be errors of measurement.
_NO_ERROR_OF_MEASUREMENT = 100.0
# The prior can make up for this much chi-square: its weights span e^15. A typical sample that fits
# worse than that shows that ranging has missed the solution.
_PRIOR_CHI_SQUARE = 30.0


def can_be_fitted(arc: Arc) -> bool:
    return len(np.unique(arc.time)) >= LEAST_TIMES_FOR_FIT


def _is_short(arc: Arc) -> bool:
    optical = arc.optical
    few = optical.night_count <= _SHORT_NIGHTS and len(optical) <= _SHORT_SIZE
    return few and optical.span < _SHORT_DAYS


def _suits_ranging(solution: Solution) -> bool:
    distant = norm(solution.orbit.r) > _DISTANT
    return solution.fitted.optical.span < (_DISTANT_RANGING_DAYS if distant else _RANGING_DAYS)


def _fits_as_well(orbit: Trajectory, solution: Solution) -> bool:
    arc = solution.fitted
    return bool(arc.chi_square(orbit) < arc.chi_square(solution.orbit) + _PRIOR_CHI_SQUARE)


def _least_squares(arc: Arc, reject: bool) -> Solution:
    if not (starts := find_starts(arc)):
        raise Gauss2PosError("found no orbit near the observations; are they of one object?")
    if arc.forces.planets:  # as in an ephemeris with the planets
        arc = arc.with_optical(arc.optical.given_orbit(starts[0].orbit), arc.errors)
    return solve(starts, arc, reject)


def _proposal(arc: Arc, prior: Prior | None) -> tuple[Proposal, tuple[Diagnostic, ...]]:
    """On a longer arc it is a fit that finds the outliers, so only a short one is screened."""
    proposal = find_proposal(arc, prior)
    return screened(proposal, prior) if arc.optical.span < _HALF_NIGHT else (proposal, ())


def _checked(samples: Samples, diagnostics: tuple[Diagnostic, ...]) -> Samples:
    count, effective = len(samples.orbits.values), samples.effective_size
    if not effective:
        raise Gauss2PosError(
            "found no orbit that the prior allows; are the observations of one object?"
        )
    if effective < _POOR_FRACTION * count:
        facts = {"count": count, "effective": effective}
        diagnostics = (*diagnostics, Diagnostic(Code.FEW_EFFECTIVE_SAMPLES, facts))
    return samples._replace(diagnostics=diagnostics)


def _with_ranging(solution: Solution, cloud_size: int) -> Solution:
    """Take the orbit and its errors from ranging, if that shows the arc to be undetermined."""
    # A poor fit has scaled the errors up to its residuals, which would hide the bad position.
    arc = solution.arc.deweighted() if solution.verdict == "poor_fit" else solution.fitted
    proposal, screening = _proposal(arc, None)
    if any(each.facts.get("factor", 1) > _NO_ERROR_OF_MEASUREMENT for each in screening):
        unexplained = Diagnostic(
            Code.UNEXPLAINED if arc.forces.planets else Code.UNEXPLAINED_BY_TWO_BODY
        )
        return solution._replace(verdict="poor_fit", diagnostics=(unexplained,))
    sampler = Sampler(proposal, np.random.default_rng(0))
    samples = sampler.sample(_FIT_SAMPLES)
    if samples.effective_size < _USABLE_FRACTION * _FIT_SAMPLES:
        return solution
    example, states = sampler.example(), samples.orbits.values
    if solution.verdict == "poor_fit" and not any(
        x.code is Code.OBSERVATION_LEFT_OUT for x in screening
    ):
        return solution
    if not (screening or _fits_as_well(example, solution)):
        return solution
    root = np.linalg.qr((states - example.values) / np.sqrt(len(states)), "r")
    attributable = Attributable.of(arc.optical, int(np.searchsorted(arc.time, example.epoch)))
    uncertainty = relative_uncertainty(TrialOrbit.of(example, attributable), root)
    if solution.verdict == "good" and uncertainty < 1:
        return solution
    cloud = None
    if cloud_size:  # from a fresh start, as `OrbitFit.sample` draws it
        cloud = _checked(Sampler(proposal, np.random.default_rng(0)).sample(cloud_size), ())
    rest = (each for each in solution.diagnostics if each.code is Code.NO_REDUNDANCY)
    return solution._replace(
        orbit=example,
        covariance_root=root,
        modes=None,
        fitted=proposal.fit.arc,
        verdict="undetermined",
        diagnostics=(Diagnostic(Code.UNDETERMINED), *screening, *rest),
        representatives=representatives_of(states, attributable),
        samples=cloud,
    )


def determine_orbit(
    arc: Arc, reject: bool, search: ForceSearch | None = None, cloud_size: int = 0
) -> Solution:
    """Fit an arc. If it has to be ranged, the solution also gets `cloud_size` samples."""
    solution = _least_squares(arc.optical_only(), reject)
    # A single night can pass for a determined orbit beside the Earth, and hide a bad position.
    one_night = solution.fitted.optical.night_count == 1 and _is_short(solution.fitted)
    in_doubt = solution.verdict == "undetermined" or (
        one_night and (reject or solution.verdict == "good")
    )
    if in_doubt and _suits_ranging(solution) and len(arc.blocks) == 1:
        solution = _with_ranging(solution, cloud_size)
    if solution.representatives is not None:
        return solution
    return add_radar_and_forces(solution, arc, search, reject)


def _sample_after_fit(
    arc: Arc,
    count: int,
    rng: np.random.Generator,
    prior: Prior | None,
    search: ForceSearch | None,
    ranged: Samples | None,
) -> Samples:
    """Take the better of samples from the covariance and from ranging, which may have been done."""
    solution, found = (
        add_radar_and_forces(_least_squares(arc, reject=True), arc, search, reject=True),
        [],
    )
    undetermined = solution.verdict == "undetermined"
    diagnostics = list(solution.diagnostics) if solution.verdict == "poor_fit" else []
    if rejected := np.count_nonzero(~solution.used):
        facts = {"rejected": rejected, "total": len(solution.used)}
        diagnostics.append(Diagnostic(Code.OUTLIERS_LEFT_OUT, facts))
    if not undetermined:
        found.append(sample_covariance(solution, count, rng, prior))
    if ranged is not None:
        found.append(ranged)
    elif _suits_ranging(solution) and (undetermined or found[0].effective_size < count):
        sampler = Sampler(find_proposal(solution.fitted._replace(forces=arc.forces), prior), rng)
        samples = sampler.sample(count)
        if samples.effective_size and _fits_as_well(sampler.example(), solution):
            found.append(samples)
    if (
        undetermined
        and ranged is None
        and not (found and found[0].effective_size >= _USABLE_FRACTION * count)
    ):
        linear = sample_covariance(solution, count, rng, prior)
        found.append(linear._replace(diagnostics=(Diagnostic(Code.OTHER_SOLUTIONS_NOT_SAMPLED),)))
    best = max(found, key=lambda samples: samples.effective_size)
    return _checked(best, (*diagnostics, *best.diagnostics))


def sample_posterior(
    arc: Arc, count: int, rng: np.random.Generator, prior: Prior | None, search: ForceSearch | None
) -> Samples:
    """Draw equally likely orbits for an arc of two times or more."""
    if not can_be_fitted(arc):
        proposal, screening = screened(find_proposal(arc.deweighted(), prior), prior)
        return _checked(Sampler(proposal, rng).sample(count), screening)
    if not _is_short(arc):
        return _sample_after_fit(arc, count, rng, prior, search, None)
    proposal, screening = _proposal(arc.deweighted(), prior)
    if arc.optical.span >= _HALF_NIGHT and fits_poorly(proposal):
        return _sample_after_fit(arc, count, rng, prior, search, None)
    samples = Sampler(proposal, rng).sample(count)
    if samples.effective_size >= _POOR_FRACTION * count:
        return _checked(samples, screening)
    # Ranging does poorly where a planet bends the path strongly, and there a fit does well.
    return _sample_after_fit(
        arc, count, rng, prior, search, samples._replace(diagnostics=screening)
    )
