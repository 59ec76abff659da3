"""From an arc to its orbit: rejection of outliers, the covariance and the verdict."""

from typing import NamedTuple

import numpy as np

from ..checks import Gauss2PosError
from ..core import norm
from .arc import Arc
from .least_squares import Problem, Trial, covariance_root, deviations, misses
from .starts import at_time, find_orbits, rarity, soft_fit

# The median distance of a two-dimensional normal variable from its mean, in sigmas.
_MEDIAN = np.sqrt(2 * np.log(2))
# Beyond four sigmas lies one good observation in 3000.
_REJECTED_BEYOND = 4.0
# A fit is poor if its scatter is this many times the errors, or if it sheds this share of the data.
_POOR_SCATTER, _POOR_SHARE = 3.0, 0.25
# An orbit is undetermined if its distance or velocity is uncertain by these shares of itself,
_LOOSE_DISTANCE, _LOOSE_VELOCITY = 0.1, 0.04
# or if one that differs by half as much is within this of its chi-square (three sigmas).
_RIVAL = 9.0


class Estimate(NamedTuple):
    r: np.ndarray  # on ICRS axes, at `time`
    v: np.ndarray
    time: float
    spread: np.ndarray  # six independent one-sigma displacements of (r, v), in rows
    misses: np.ndarray
    used: np.ndarray
    verdict: str


def _deviations(trial: Trial, arc: Arc) -> np.ndarray:
    return deviations(*trial.state(), trial.chart.time, arc)


def _scatter(deviation: np.ndarray) -> float:
    """Return the noise in units of the errors, whatever the outliers; the fit absorbs 3 points."""
    return float(
        np.median(deviation) / _MEDIAN * np.sqrt(len(deviation) / max(len(deviation) - 3, 1))
    )


def _select(trial: Trial, arc: Arc, used: np.ndarray) -> np.ndarray:
    """Return which observations agree with an orbit that was fitted to the `used` ones."""
    count = len(used)
    deviation = _deviations(trial, arc)
    limit = _REJECTED_BEYOND * max(
        _scatter(deviation) * (1 + 2 / count), 1.0 if arc.stated else 0.5
    )
    if not used.all():  # the orbit's own uncertainty excuses a point that was left out
        jacobian = Problem(trial.chart, arc, prior=True).jacobian(trial.parameters)
        root = covariance_root(jacobian[np.append(np.repeat(used, 2), [True] * 4)])
        leverage = ((jacobian[:-4] @ root) ** 2).sum(axis=1).reshape(-1, 2).max(axis=1)
        deviation = deviation / np.sqrt(1 + leverage * ~used)
    chosen = deviation <= limit
    return (
        chosen
        if chosen.sum() >= 4 and len(np.unique(arc.time[chosen])) >= 3
        else np.ones(count, bool)
    )


def _refine(trial: Trial, arc: Arc, reject: bool) -> tuple[Trial, np.ndarray]:
    used = np.ones(len(arc.time), bool)
    if reject:
        trial = soft_fit(trial, arc)
        used = _select(trial, arc, used)
    for attempt in range(6):
        trial = Problem(trial.chart, arc.take(used), prior=True).solve(trial.parameters, 1e-5)
        chosen = _select(trial, arc, used) if reject and attempt < 5 else used
        if (chosen == used).all():
            break
        used = chosen
    return trial, used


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


def _cautious_noise(arc: Arc, chi_square: float) -> float:
    """Return the noise for a verdict, which a few lucky residuals must not make small."""
    least = 1.0 if arc.stated or arc.nights() <= 3 else 0.1
    return float(max(np.sqrt((chi_square + 2) / (arc.freedom() + 2)), least))


def _has_rival(best: Trial, others: list[Trial], arc: Arc, noise: float) -> bool:
    reference, state = np.sum(_deviations(best, arc) ** 2), np.concatenate(best.state())

    def differs(trial: Trial) -> bool:
        return (
            _looseness(best, np.concatenate(at_time(trial, best.chart.time, arc.view.mu)) - state)
            > 0.5
        )

    for other in filter(differs, others):
        if _scatter(_deviations(other, arc)) < 3 * noise:
            other = Problem(other.chart, arc, prior=True).solve(other.parameters)
            worse = (np.sum(_deviations(other, arc) ** 2) - reference) / noise**2
            if worse + max(rarity(other, arc) - rarity(best, arc), 0) < _RIVAL and differs(other):
                return True
    return False


def _error_scale(arc: Arc, chi_square: float) -> float:
    """Return the factor on the errors with which one sigma holds the truth 68% of the time."""
    from scipy.special import ndtr, stdtrit

    if (freedom := arc.freedom()) <= 0:
        return 1.0
    if arc.stated and chi_square < freedom + 2 * np.sqrt(2 * freedom):
        return 1.0  # the residuals do not contradict the stated errors
    scale = float(np.sqrt(chi_square / freedom) * stdtrit(freedom, ndtr(1.0)))  # Student's t
    # An orbit absorbs any error that the observations of a night share, if there are only three.
    return max(scale, 1.0) if arc.nights() <= 3 else scale


@np.errstate(all="ignore")
def estimate(arc: Arc, reject: bool) -> Estimate:
    # On a few nights, quite different orbits can fit, so look for all of them.
    trials = find_orbits(arc, thorough=2 <= arc.nights() <= 4)
    if not trials:
        raise Gauss2PosError("found no orbit near the observations; are they of one object?")
    trial, used = _refine(trials[0], arc, reject)
    kept = arc.take(used)
    noise = _cautious_noise(kept, np.sum(_deviations(trial, kept) ** 2))
    root = noise * covariance_root(
        Problem(trial.chart, kept, prior=True).jacobian(trial.parameters)
    )
    verdict = "undetermined"
    if _looseness(trial, _spread(trial, root)) < 1 and not _has_rival(
        trial, trials[1:], kept, noise
    ):
        problem = Problem(trial.chart, kept)
        verdict, trial = "good", problem.solve(trial.parameters, 1e-9)
        scale = _error_scale(kept, np.sum(_deviations(trial, kept) ** 2))
        root = scale * covariance_root(problem.jacobian(trial.parameters))
    deviation = _deviations(trial, arc)
    scatter = max(_scatter(deviation), np.sqrt(np.mean(deviation[used] ** 2) / 2))
    if scatter > _POOR_SCATTER or np.count_nonzero(~used) > max(_POOR_SHARE * len(used), 1):
        verdict = "poor_fit"
    r, v = trial.state()
    return Estimate(
        r,
        v,
        trial.chart.time,
        _spread(trial, root),
        misses(r, v, trial.chart.time, arc),
        used,
        verdict,
    )
