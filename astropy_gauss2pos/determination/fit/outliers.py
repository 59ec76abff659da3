"""Outlier rejection and recovery, after Carpino et al. (2003, Icarus 166, 248).

An observation is rejected when it lies beyond the error model's limit from the orbit of the others.
Three steps apply that rule: to single observations, to the remote ends of an arc, where a linear
prediction says little, and to whole tracklets, where there are few and one can hide another.
"""

import itertools
from typing import NamedTuple

import numpy as np

from ..model import OUTLIER_SIGMAS, Arc, Code, Diagnostic
from .covariance import cautious_noise
from .least_squares import (
    LeastSquares,
    Linearization,
    TrialOrbit,
    covariance_root,
    refit,
    robust_fit,
)

# Another explanation of the data counts if its chi-square is within this of the best: three sigmas.
SIGNIFICANT_CHI_SQUARE = 9.0
# Rejection settles in two or three rounds; after this many it only alternates.
_MOST_ROUNDS = 5
# Nothing is rejected unless this many observations remain, at this many different times: the least
# that fix an orbit and check it.
_LEAST_KEPT, _LEAST_TIMES = 4, 3
# An end of an arc is remote if more than a lunation, in days, parts it from the rest.
_REMOTE_DAYS = 30.0
# It is taken back in if one orbit fits most of it and this fraction of the rest.
_STILL_FITTING = 0.95
# An observation that alone fixes a parameter has no residual, and cannot be judged below this.
_LEAST_REDUNDANCY = 1e-9
# With more tracklets than this, no single one can outweigh all the others.
_FEW_TRACKLETS = 12


class Selection(NamedTuple):
    """An orbit, and which optical observations it was fitted to."""

    trial: TrialOrbit
    used: np.ndarray


def _fit(trial: TrialOrbit, arc: Arc, used: np.ndarray) -> Selection:
    return Selection(refit(trial, arc.take(used).deweighted()), used)


def _limit(chi: np.ndarray, arc: Arc) -> np.ndarray:
    return arc.errors.outlier_limits(chi, len(arc.forces.parameters))


def _consistent(selection: Selection, arc: Arc) -> np.ndarray:
    """Return which observations agree with the orbit."""
    trial, used = selection
    chi = arc.chi(trial.orbit)
    limit = _limit(chi, arc)
    if not used.all():
        # An observation that was left out is compared with a prediction, which has its own error.
        problem = LeastSquares(arc, trial.attributable, constrained=True)
        jacobian, rows = problem.jacobian(trial.coordinates), np.repeat(used, arc.optical.dimension)
        optical, rest = jacobian[: len(rows)], jacobian[len(rows) :]
        root = covariance_root(np.vstack([optical[rows], rest]))
        variance = ((optical @ root.T) ** 2).sum(axis=1).reshape(len(used), -1).max(axis=1)
        chi = np.where(used, chi, chi / np.sqrt(1 + variance))
    chosen = chi <= limit
    if chosen.sum() < _LEAST_KEPT or len(np.unique(arc.time[chosen])) < _LEAST_TIMES:
        return np.ones(len(used), bool)
    return chosen


def _iterate(trial: TrialOrbit, arc: Arc, used: np.ndarray) -> Selection:
    """Fit and select in turn, until the selection no longer changes."""
    selection = _fit(trial, arc, used)
    for _ in range(_MOST_ROUNDS):
        if np.array_equal(chosen := _consistent(selection, arc), selection.used):
            break
        selection = _fit(selection.trial, arc, chosen)
    return selection


def remote_ends(arc: Arc, used: np.ndarray) -> list[np.ndarray]:
    """Return the observations that lie long before, and long after, all that are used."""
    first, last = arc.time[used][[0, -1]]
    ends = arc.time < first - _REMOTE_DAYS, arc.time > last + _REMOTE_DAYS
    return [end for end in ends if end.any()]


def _recover(selection: Selection, arc: Arc, end: np.ndarray) -> Selection:
    """Take a remote end back in, if one orbit fits it with the rest.

    Independent errors cannot spoil a whole night, so with them the end need only lie within the
    errors, even where the rest scatter by less.
    """
    trial, used = selection
    limit = _limit(arc.chi(trial.orbit), arc)
    if not arc.errors.correlated:
        limit = np.maximum(limit, OUTLIER_SIGMAS)
    widened = _fit(trial, arc, used | end).trial
    agree = arc.chi(widened.orbit) <= limit
    if 2 * agree[end].sum() <= end.sum() or agree[used].mean() < _STILL_FITTING:
        return selection
    return _fit(widened, arc, used | (end & agree))


def _wholly_rejected(groups: np.ndarray, used: np.ndarray) -> np.ndarray:
    """Return the groups of which no observation is used."""
    return np.setdiff1d(groups, groups[used])


def _alternatives(selection: Selection, arc: Arc) -> list[Selection]:
    """Return the fits that take a rejected tracklet in, and leave another one out instead."""
    (trial, used), tracklet = selection, arc.errors.tracklet
    if len(kept := np.unique(tracklet[used])) > _FEW_TRACKLETS:
        return []
    pairs = itertools.product(_wholly_rejected(tracklet, used)[:_FEW_TRACKLETS], kept)
    return [_fit(trial, arc, (used | (tracklet == a)) & (tracklet != b)) for a, b in pairs]


def _costs(selections: list[Selection], arc: Arc) -> np.ndarray:
    """Return each one's chi-square, at the noise of the first. A rejected row counts its mean."""
    noise = cautious_noise(selections[0].trial.orbit, arc.take(selections[0].used))
    mean = arc.optical.dimension
    return np.array(
        [np.where(used, (arc.chi(x.orbit) / noise) ** 2, mean).sum() for x, used in selections]
    )


def _compare_tracklets(selection: Selection, arc: Arc) -> tuple[Selection, list[TrialOrbit]]:
    """Return the best choice of tracklets to reject, and the orbits of choices that fit as well."""
    if not (others := _alternatives(selection, arc)):
        return selection, []
    own, *costs = _costs([selection, *others], arc)
    if min(costs) < own - SIGNIFICANT_CHI_SQUARE:  # a bad end of the arc has biased the orbit
        trial, used = others[int(np.argmin(costs))]
        selection = _iterate(trial, arc, used)
        others = _alternatives(selection, arc)
        own, *costs = _costs([selection, *others], arc)
    close = np.less(costs, own + SIGNIFICANT_CHI_SQUARE)
    return selection, [other.trial for other in itertools.compress(others, close)]


def select_observations(
    trial: TrialOrbit, arc: Arc, reject: bool
) -> tuple[Selection, list[TrialOrbit]]:
    """Return the fit without its outliers, and the orbits of other choices that fit as well."""
    every = np.ones(len(arc.time), bool)
    if not reject:
        return _fit(trial, arc, every), []
    trial = robust_fit(trial, arc.deweighted())
    selection = _iterate(trial, arc, _consistent(Selection(trial, every), arc))
    for end in remote_ends(arc, selection.used):
        selection = _recover(selection, arc, end)
    return _compare_tracklets(selection, arc)


def select_other_blocks(trial: TrialOrbit, arc: Arc) -> tuple[TrialOrbit, list[np.ndarray]]:
    """Reject the outliers of the blocks after the optical one. Return which rows of each are used.

    Such observations are few and precise, so a bad one biases the orbit. They are therefore
    rejected one at a time, each judged by its residual from the orbit of all the others.
    """
    masks = [np.ones(len(block.measurements), bool) for block in arc.blocks[1:]]
    while any(mask.any() for mask in masks):
        kept = arc.with_other_rows(masks)
        trial = refit(trial, kept)
        linear = Linearization.of(LeastSquares(kept, trial.attributable, constrained=True), trial)
        redundancy = np.maximum(1 - (linear.partials**2).sum(axis=1), _LEAST_REDUNDANCY)
        squares = (linear.residuals**2 / redundancy)[arc.errors.sigma.size :]
        sizes = [
            mask.sum() * x.measurements.dimension
            for mask, x in zip(masks, arc.blocks[1:], strict=True)
        ]
        parts = np.split(squares, np.cumsum(sizes))[:-1]
        chi = [
            np.sqrt(x.reshape(m.sum(), -1).sum(axis=1)) if m.any() else x
            for x, m in zip(parts, masks, strict=True)
        ]
        worst = int(np.argmax([x.max(initial=0) for x in chi]))
        if chi[worst].max() <= OUTLIER_SIGMAS:
            break
        masks[worst][np.flatnonzero(masks[worst])[chi[worst].argmax()]] = False
    return trial, masks


def rejected_nights(night: np.ndarray, used: np.ndarray) -> Diagnostic | None:
    """Tell of the nights that were rejected whole, if any. `night` numbers them by time."""
    if not len(lost := _wholly_rejected(night, used)):
        return None
    facts = {
        "nights": len(lost),
        "total": int(night.max()) + 1,
        "first": 0 in lost,
        "last": night.max() in lost,
        "most_observations": int(np.bincount(night)[lost].max()),
    }
    return Diagnostic(Code.NIGHTS_REJECTED, facts)
