"""From an arc to its orbit, with the covariance and the verdict."""

from typing import Literal, NamedTuple

import numpy as np

from ..adapters import Center
from ..checks import Gauss2PosError
from ..core import norm
from ..planets import in_table
from ..sky import NEARBY, site_shift, sky_angles
from .arc import Arc
from .least_squares import Chart, Problem, Trial, covariance_root, deviations, lines, misses
from .outliers import (
    RIVAL,
    assign_blame,
    cautious_noise,
    drifts_at_an_end,
    fit_robustly,
    scatter,
    shed,
)
from .outline import outline_of
from .pull import passed_closely, pull_shift, sigmas_of
from .ranging import range_orbits, scaled_errors
from .starts import at_time, find_orbits, rarity

Verdict = Literal["good", "undetermined", "poor_fit"]

# A fit is poor if its scatter is this many times the errors, or if it sheds this share of the data.
_POOR_SCATTER, _POOR_SHARE = 3.0, 0.25
# An orbit is undetermined if its distance or velocity is uncertain by these shares of itself,
# or if one that differs by half as much is a rival.
_LOOSE_DISTANCE, _LOOSE_VELOCITY = 0.1, 0.04
_MANY_NIGHTS = 40
_CLOUD = 600  # samples, for an undetermined arc
_VERY_NEAR = 0.2  # of the distance that counts as close; for the Earth its Hill sphere

_UNDETERMINED = "the arc allows very different orbits, so the elements are only an example"
_UNEXPLAINED = {
    False: "a two-body orbit does not explain the data; planets=True adds the planets' pull",
    True: "no orbit was found that explains the data; the cause may be wrong observations, a "
    "second object, outgassing, or on a few scattered nights a search that missed",
}
_IN_DOUBT = (
    "a site's whole night was rejected, but the data fit as well with another one left out; "
    "check the sites and times"
)


class Estimate(NamedTuple):
    r: np.ndarray  # on ICRS axes, at `time`
    v: np.ndarray
    time: float
    spread: np.ndarray  # six independent one-sigma displacements of (r, v), in rows
    lines: np.ndarray  # of sight
    used: np.ndarray
    verdict: Verdict
    warning: str  # why the verdict is not good, or what a good fit has left out
    arc: Arc  # the observations that are used, with their final errors
    outline: np.ndarray | None = None  # states that span the cloud of an undetermined arc


def _spread(trial: Trial, root: np.ndarray) -> np.ndarray:
    """Turn displacements of the parameters into displacements of the state."""
    ahead, behind = np.concatenate(
        trial.chart.state(trial.parameters + 1e-6 * np.array([np.eye(6), -np.eye(6)])), -1
    )
    return root.T @ (ahead - behind) / 2e-6


def _looseness(trial: Trial, change: np.ndarray) -> float:
    """Return how large displacements of the state are together; above 1 they matter."""
    r, v = trial.state()
    distance = np.linalg.norm(change[..., :3]) / norm(r - trial.chart.r) / _LOOSE_DISTANCE
    return float(max(distance, np.linalg.norm(change[..., 3:]) / norm(v) / _LOOSE_VELOCITY))


def _scale(chi_square: float, freedom: int, stated: bool) -> float:
    from scipy.special import ndtr, stdtrit

    if freedom <= 0 or (stated and chi_square < freedom + 2 * np.sqrt(2 * freedom)):
        return 1.0  # the residuals do not contradict the errors
    return float(np.sqrt(chi_square / freedom) * stdtrit(freedom, ndtr(1.0)))  # Student's t


def _error_scale(trial: Trial, arc: Arc) -> float:
    """Return the factor on the errors with which one sigma holds the truth 68% of the time."""
    scale = _scale(trial.chi_square(arc), arc.freedom(), arc.stated)
    visit = np.unique(arc.visit, return_inverse=True)[1]
    if arc.planets and visit.max() >= 4:
        # What a visit's observations share shows in their means, and does not average out.
        scaled = arc.whiten(misses(*trial.state(), trial.chart.time, arc))
        share, freedom = arc.weighed().share, 2 * int(visit.max() + 1) - 6
        sums = np.array([np.bincount(visit, share * column) for column in scaled.T])
        scale = max(scale, _scale(np.sum(sums**2 / np.bincount(visit, share)), freedom, arc.stated))
    # An orbit absorbs any error that the observations of a night share, if there are only three.
    return max(scale, 1.0) if arc.nights() <= 3 else scale


def _has_rival(best: Trial, others: list[Trial], arc: Arc, noise: float) -> bool:
    reference, state = best.chi_square(arc), np.concatenate(best.state())

    def differs(trial: Trial) -> bool:
        return _looseness(best, at_time(trial, best.chart.time, arc) - state) > 0.5

    for other in filter(differs, others):
        if scatter(other.deviations(arc)) < 3 * noise:
            other = Problem(other.chart, arc, prior=True).solve(other.parameters)
            worse = (other.chi_square(arc) - reference) / noise**2
            if worse + max(rarity(other, arc) - rarity(best, arc), 0) < RIVAL and differs(other):
                return True
    return False


def _with_true_sites(trial: Trial, arc: Arc) -> Arc:
    """Place the sites by the Earth's measured orientation, where the body is near enough."""
    near = norm(lines(*trial.state(), trial.chart.time, arc)) < NEARBY
    if not near.any():
        return arc
    shift = near[:, None] * site_shift(arc.place, tuple(arc.utc.T))
    return arc._replace(view=arc.view._replace(observer=arc.view.observer + shift))


def _unexplained(trial: Trial, arc: Arc, used: np.ndarray) -> bool:
    deviation = trial.deviations(arc)
    noise = max(scatter(deviation), np.sqrt(np.mean(deviation[used] ** 2) / 2))
    if noise > _POOR_SCATTER or np.count_nonzero(~used) > max(_POOR_SHARE * len(used), 1):
        return True
    return drifts_at_an_end(arc, used)


def _close_approach(trial: Trial, arc: Arc, spread: np.ndarray) -> str:
    """Say so if a two-body orbit is very near a planet, or so near that it is off by 3 sigmas."""
    state = *trial.state(), trial.chart.time
    if arc.planets or not in_table(arc.time).all() or not (near := passed_closely(*state, arc)):
        return ""
    planet, share = near
    if share > _VERY_NEAR and sigmas_of(pull_shift(*state, arc), spread) <= 3:
        return ""
    return f"the body passes close to {Center(planet)}, which bends its path; pass planets=True"


def _cover(best: Trial, spread: np.ndarray, others: list[Trial]) -> np.ndarray | None:
    """Return the spread, widened to hold other orbits within two sigmas; None if one is too far."""
    changes = [np.concatenate(other.state()) - np.concatenate(best.state()) for other in others]
    if not all(_looseness(best, change) <= 1 for change in changes):
        return None
    return np.linalg.qr(np.vstack([spread, np.array(changes) / 2]), "r") if changes else spread


def _worth_a_warning(runs: np.ndarray, used: np.ndarray) -> bool:
    """A lone observation is an outlier like any other, and a long history has its bad nights."""
    lost = shed(runs, used)
    several = runs[-1] < _MANY_NIGHTS and np.any(np.bincount(runs)[lost] > 1)
    return bool(several or np.isin(runs[[0, -1]], lost).any())


def left_out_nights(runs: np.ndarray, used: np.ndarray) -> str:
    """Say which whole nights were rejected, if any. `runs` numbers them in order of time."""
    if not len(lost := shed(runs, used)):
        return ""
    ends = [name for name, run in (("first", 0), ("last", runs.max())) if run in lost]
    which = f", including the {' and the '.join(ends)}" if ends else ""
    return f"rejected every observation on {len(lost)} of {runs.max() + 1} nights{which}"


def suits_ranging(fit: Estimate) -> bool:
    """Tell whether the body can only have gone the short way, and ranging takes little time."""
    return bool(np.ptp(fit.arc.time) < (800 if norm(fit.r) > 15 else 100))


def fits_as_well(state: np.ndarray, time: float, fit: Estimate) -> bool:
    """Tell whether a state's chi-square is within what a prior can make up for."""
    ours, best = (
        deviations(*each, fit.arc) ** 2 @ fit.arc.share
        for each in ((state[:3], state[3:], time), (fit.r, fit.v, fit.time))
    )
    return bool(ours < best + 30)


def _from_the_cloud(fit: Estimate, arc: Arc) -> Estimate:
    """Take the example and its errors from ranging, if that finds orbits that fit as well."""
    final, rng = fit.arc, np.random.default_rng(0)
    if not suits_ranging(fit):
        return fit
    cloud = range_orbits(final, _CLOUD, rng, vetted=final.nights() > 1)
    if cloud.typical is None or cloud.effective < _CLOUD / 5:
        return fit
    chart = Chart(final, int(np.searchsorted(final.time, cloud.time)))
    example = Trial(chart, chart.parameters(*np.split(cloud.typical, 2)))
    if not (cloud.note or fits_as_well(cloud.typical, cloud.time, fit)):
        return fit
    spread = np.linalg.qr((cloud.states - cloud.typical) / np.sqrt(_CLOUD), "r")
    if fit.verdict == "good" and _looseness(example, spread) < 1:
        return fit
    (r, v), more = example.state(), fit.warning.removeprefix(_UNDETERMINED).lstrip("; ")
    warning = "; ".join(filter(None, [_UNDETERMINED, cloud.note, more]))
    seen, outline = lines(r, v, cloud.time, arc), outline_of(cloud.states, final)
    return Estimate(
        r, v, cloud.time, spread, seen, fit.used, "undetermined", warning, final, outline
    )


@np.errstate(all="ignore")
def estimate(arc: Arc, reject: bool) -> Estimate:
    # On a few nights, quite different orbits can fit, so look for all of them.
    trials = find_orbits(arc, thorough=2 <= arc.nights() <= 4)
    if not trials:
        raise Gauss2PosError("found no orbit near the observations; are they of one object?")
    arc = _with_true_sites(trials[0], arc) if arc.planets else arc
    trial, used = fit_robustly(trials[0], arc, reject)
    trial, used, others = assign_blame(trial, arc, used)
    plain = arc.take(used)
    kept, noise = plain.weighed(), cautious_noise(trial, plain)
    root = noise * covariance_root(
        Problem(trial.chart, kept, prior=True).jacobian(trial.parameters)
    )
    loose = _looseness(trial, _spread(trial, root)) >= 1 or _has_rival(
        trial, trials[1:], kept, noise
    )
    if not loose:
        problem = Problem(trial.chart, kept)
        trial = problem.solve(trial.parameters, 1e-9)
        scale = _error_scale(trial, plain)
        root, noise = scale * covariance_root(problem.jacobian(trial.parameters)), scale
    (r, v), spread, runs = trial.state(), _spread(trial, root), arc.runs()
    seen = lines(r, v, trial.chart.time, arc)
    if not np.isfinite(seen[used]).all():
        raise Gauss2PosError(
            "found no orbit that reaches all observations; are they of one object?"
        )
    verdict: Verdict = "poor_fit"
    if _unexplained(trial, arc, used):
        warning = _UNEXPLAINED[arc.planets]
    elif loose:
        verdict, warning = "undetermined", _UNDETERMINED
    elif (covered := _cover(trial, spread, others)) is None:
        warning = _IN_DOUBT
    elif not (warning := _close_approach(trial, kept, spread)):
        verdict, spread = "good", covered
        warning = left_out_nights(runs, used) if _worth_a_warning(runs, used) else ""
    if arc.freedom() == 0:
        warning += "; " * bool(warning) + "three observations always fit, so nothing checks them"
    if (verdict == "poor_fit" or not arc.freedom()) and np.all(
        sky_angles(arc.axes[2])[0] < np.radians(24)
    ):
        warning += ". Every ra is under 24, and was taken as degrees; is it in hours?"
    final = scaled_errors(kept, noise)
    result = Estimate(r, v, trial.chart.time, spread, seen, used, verdict, warning, final)
    # One night can pass for a determined orbit beside the Earth.
    if verdict == "undetermined" or (verdict == "good" and final.nights() == 1 and used.sum() < 30):
        return _from_the_cloud(result, arc)
    return result
