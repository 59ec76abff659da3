"""Which observations to leave out, and whether the rest can show that those are at fault."""

import itertools
from collections.abc import Iterator

import numpy as np

from .arc import Arc
from .least_squares import Problem, Trial, covariance_root
from .starts import soft_fit

# The median distance of a two-dimensional normal variable from its mean, in sigmas.
_MEDIAN = np.sqrt(2 * np.log(2))
# Beyond four sigmas lies one good observation in 3000.
_REJECTED_BEYOND = 4.0
# Real errors have long tails, so a prediction must miss by this many sigmas to refute a recovery.
_REFUTED_BEYOND = 6.0
# An end of an arc is remote if this many days part it from the rest.
_REMOTE = 30.0
# With more visits than this, no single one can hold the orbit against the others.
_FEW_VISITS = 12
# Another explanation counts if it is within this of the best one's chi-square (three sigmas).
RIVAL = 9.0


def scatter(deviation: np.ndarray) -> float:
    """Return the noise in units of the errors, whatever the outliers; the fit absorbs 3 points."""
    return float(
        np.median(deviation) / _MEDIAN * np.sqrt(len(deviation) / max(len(deviation) - 3, 1))
    )


def cautious_noise(trial: Trial, arc: Arc) -> float:
    """Return the noise for a verdict, which a few lucky residuals must not make small."""
    least = 1.0 if arc.stated or arc.nights() <= 3 else 0.1
    return float(max(np.sqrt((trial.chi_square(arc) + 2) / (arc.freedom() + 2)), least))


def _limit(deviation: np.ndarray, arc: Arc) -> float:
    least = 1.0 if arc.stated else 0.5
    return _REJECTED_BEYOND * max(scatter(deviation) * (1 + 2 / len(deviation)), least)


def _select(trial: Trial, arc: Arc, used: np.ndarray) -> np.ndarray:
    """Return which observations agree with an orbit that was fitted to the `used` ones."""
    deviation = trial.deviations(arc)
    limit = _limit(deviation, arc)
    if not used.all():  # the orbit's own uncertainty excuses a point that was left out
        jacobian = Problem(trial.chart, arc, prior=True).jacobian(trial.parameters)
        root = covariance_root(jacobian[np.append(np.repeat(used, 2), [True] * 4)])
        leverage = ((jacobian[:-4] @ root) ** 2).sum(axis=1).reshape(-1, 2).max(axis=1)
        deviation = deviation / np.sqrt(1 + leverage * ~used)
    chosen = deviation <= limit
    enough = chosen.sum() >= 4 and len(np.unique(arc.time[chosen])) >= 3
    return chosen if enough else np.ones(len(used), bool)


def _fit(trial: Trial, arc: Arc, used: np.ndarray) -> Trial:
    return Problem(trial.chart, arc.take(used).weighed(), prior=True).solve(trial.parameters, 1e-5)


def _settle(trial: Trial, arc: Arc, used: np.ndarray) -> tuple[Trial, np.ndarray]:
    for _ in range(5):
        trial = _fit(trial, arc, used)
        if ((chosen := _select(trial, arc, used)) == used).all():
            return trial, used
        used = chosen
    return _fit(trial, arc, used), used


def _remote_ends(arc: Arc, used: np.ndarray) -> list[np.ndarray]:
    """Return the observations that lie long before, and long after, all that are used."""
    first, last = arc.time[used][[0, -1]]
    return [end for end in (arc.time < first - _REMOTE, arc.time > last + _REMOTE) if end.any()]


def _recover(trial: Trial, arc: Arc, used: np.ndarray, end: np.ndarray) -> tuple[Trial, np.ndarray]:
    """Take a remote end back in, if one orbit fits it with the rest."""
    limit, tried = _limit(trial.deviations(arc), arc), _fit(trial, arc, used | end)
    agree = tried.deviations(arc) <= (limit if arc.planets else max(limit, _REJECTED_BEYOND))
    if agree[end].mean() <= 0.5 or agree[used].mean() < 0.95:
        return trial, used
    wider, rest = used | (end & agree), arc.take(used).weighed()
    tried = _fit(tried, arc, wider)
    strain = (tried.chi_square(rest) - trial.chi_square(rest)) / (limit / _REJECTED_BEYOND) ** 2
    # Without the planets, a prediction refutes nothing.
    return (trial, used) if arc.planets and strain > _REFUTED_BEYOND**2 else (tried, wider)


def drifts_at_an_end(arc: Arc, used: np.ndarray) -> bool:
    """Tell whether a rejected end of the arc speaks against the forces more than against itself."""
    first, last = arc.time[used][[0, -1]]
    for end in (arc.time < first - 0.5, arc.time > last + 0.5):
        nights, sites = (len(np.unique(x[end])) for x in (arc.runs(), arc.site))
        if nights >= 2 + arc.planets and sites >= 1 + arc.planets:
            return True
    return not arc.planets and bool(_remote_ends(arc, used))


def fit_robustly(trial: Trial, arc: Arc, reject: bool) -> tuple[Trial, np.ndarray]:
    """Return the fitted orbit, and which observations it rests on."""
    used = np.ones(len(arc.time), bool)
    if not reject:
        return _fit(trial, arc, used), used
    trial = soft_fit(trial, arc.weighed())
    trial, used = _settle(trial, arc, _select(trial, arc, used))
    for end in _remote_ends(arc, used):
        trial, used = _recover(trial, arc, used, end)
    return trial, used


def shed(groups: np.ndarray, used: np.ndarray) -> np.ndarray:
    """Return the groups of which no observation is used."""
    return np.setdiff1d(groups, groups[used])


def _swaps(trial: Trial, arc: Arc, used: np.ndarray) -> Iterator[tuple[Trial, np.ndarray]]:
    """Yield the fits that take a rejected visit in, and leave another one out instead."""
    kept = np.unique(arc.visit[used])
    suspects = shed(arc.visit, used) if len(kept) <= _FEW_VISITS else kept[:0]
    for suspect, other in itertools.product(suspects[:_FEW_VISITS], kept):
        rows = (used | (arc.visit == suspect)) & (arc.visit != other)
        yield _fit(trial, arc, rows), rows


def assign_blame(trial: Trial, arc: Arc, used: np.ndarray) -> tuple[Trial, np.ndarray, list[Trial]]:
    """Return the best choice of visits to reject, and the orbits of choices that fit as well."""

    def cost(choice: tuple[Trial, np.ndarray]) -> float:
        orbit, rows = choice
        return float(np.sum(orbit.deviations(arc)[rows] ** 2) / noise**2 + 2 * np.sum(~rows))

    choices = [(trial, used), *_swaps(trial, arc, used)]
    if len(choices) == 1:
        return trial, used, []
    noise = cautious_noise(trial, arc.take(used))
    best = min(choices, key=cost)
    if cost(best) < cost(choices[0]) - RIVAL:  # a bad end of the arc drew the orbit to itself
        trial, used = _settle(best[0], arc, best[1])
        choices, noise = (
            [(trial, used), *_swaps(trial, arc, used)],
            cautious_noise(trial, arc.take(used)),
        )
    limit = cost(choices[0]) + RIVAL
    return trial, used, [choice[0] for choice in choices[1:] if cost(choice) < limit]
