"""The search for a start: triplets that suit the arc, and the growth from them to all of it.

Its numbers were chosen by trial, on simulated bodies of every class and on real histories. They
decide how soon a start is found, and not where the fit ends.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...dynamics import Trajectory
from ..fit import LeastSquares, TrialOrbit, prior_cost_of, robust_fit
from ..model import Arc, Attributable, prior_cost
from .linking import linked_orbits
from .triplet import OUTER, Orbits, Triplet

# The lengths of the windows that triplets are taken from, in days and in the order tried. Gauss's
# method does best on weeks; fast bodies need less, and sparse or distant ones more.
_ONE_NIGHT = 0.7
_SPANS = (45, 12, 150, 3, _ONE_NIGHT, 600, np.inf)
# A window is divided into this many bins, and is well covered when so many more are occupied.
_BINS, _WELL_COVERED = 30, 6
# Its score is its length times those further bins, less this, so that two lone ends hardly count.
_DISCOUNT = 0.9
# A window that fills less of its span than this comes up again under a shorter span.
_LEAST_FILLED = 0.2
# Each round passes over the windows. Later rounds cut this fraction off each end, where the first
# triplet may have met an outlier, and the last two always search beyond Gauss's polynomial.
_ROUNDS = (False, 0.0), (False, 0.1), (True, 0.0), (True, 0.25)
# Errors can leave a triplet with no exact orbit, so these ranges in au are tried too.
_GUESSED_RANGES = np.array([0.003, 0.02, 0.1, 0.3, 0.7, 1.4, 2.5, 5, 15, 40])
# So many orbits of one triplet are followed up, unless their residuals are this much larger than
# the best one's, as a natural logarithm.
_FOLLOWED, _FAR_WORSE = 3, 3.0
# The fitted stretch grows at each end by this many times its length.
_GROWTH = 2
# A start needs no better one if its median residual is below this many sigmas, and at most this
# fraction of them is gross, which is beyond this many sigmas.
_GOOD_MEDIAN, _GROSS_FRACTION, _GROSS = 2.0, 0.15, 10.0
# Data that no orbit explains are done with when this many triplets have ended within this factor of
# the best cost, unless the median residual is more than missing forces can cause.
_AGREEING_STARTS, _SAME_COST, _BEYOND_PERTURBATIONS = 3, 1.02, 300.0
# On these numbers of nights quite different orbits can fit, so every kind of start is followed.
_AMBIGUOUS_NIGHTS = range(2, 5)
# Nights with a gap of so many days are linked over whole revolutions: always if there are very few
# of them, and if there are few when no triplet gave a good fit.
_LONG_GAP, _VERY_FEW_NIGHTS, _FEW_NIGHTS = 100.0, 5, 12
# A rare kind of orbit counts against a start by at most this much chi-square.
_LARGEST_PRIOR_COST = 8.0


class _Start(NamedTuple):
    cost: float
    attempt: int  # which triplet it came from
    trial: TrialOrbit


def _windows(time: np.ndarray) -> Iterator[np.ndarray]:
    """Yield for each span the rows of the stretch that is best covered."""
    seen, whole = set(), np.ptp(time)
    for span in _SPANS:
        first, last = np.arange(len(time)), np.searchsorted(time, time + span, "right") - 1
        bins = np.floor((time - time[0]) / (min(span, whole) / _BINS))
        occupied, length = np.cumsum(np.diff(bins, prepend=-1) > 0), time[last] - time
        coverage = np.minimum(occupied[last] - occupied, _WELL_COVERED) - _DISCOUNT
        best = int(np.argmax(coverage * length * (last - first >= 2)))
        filled = length[best] > _LEAST_FILLED * span or length[best] == whole
        suits = filled or span in (_ONE_NIGHT, np.inf)
        if suits and last[best] - best >= 2 and (best, last[best]) not in seen:
            seen.add((best, last[best]))
            yield np.arange(best, last[best] + 1)


def _pick_three(time: np.ndarray, rows: np.ndarray, inset: float) -> np.ndarray | None:
    """Return the ends of the rows, less a fraction at each end, and a row near their middle."""
    cut = int(np.ceil(inset * len(rows)))
    rows = rows[cut : len(rows) - cut]
    if len(rows) < 3:
        return None
    inner = rows[(time[rows] > time[rows[0]]) & (time[rows] < time[rows[-1]])]
    if not len(inner):
        return None
    nearest = inner[np.argsort(np.abs(time[inner] - (time[rows[0]] + time[rows[-1]]) / 2))]
    # With new ends the middle changes too, since that may have been the outlier.
    middle = nearest[1] if cut and len(nearest) > 1 else nearest[0]
    return np.array([rows[0], middle, rows[-1]])


def _orbits_of_triplet(arc: Arc, picks: np.ndarray, search: bool) -> Trajectory:
    """Return the triplet's orbits at its middle time, likeliest first, and then guessed ones."""
    optical = arc.optical.take(picks)
    geometry = optical.geometry._replace(time=optical.time - optical.time[1])
    triplet = Triplet(optical.axes, geometry)

    def by_prior(orbits: Orbits) -> Orbits:
        return orbits.take(np.argsort(prior_cost(orbits.r, orbits.v, geometry)))

    orbits = by_prior(triplet.solve(search))
    if search or not len(orbits.r):
        guesses = np.outer(np.log(_GUESSED_RANGES), [0, 1, 0])
        orbits = orbits.plus(by_prior(triplet.orbits_at(OUTER, guesses)))
    return Trajectory(arc.forces, np.hstack(orbits), float(optical.time[1]))


def _grow(trial: TrialOrbit, arc: Arc, rows: np.ndarray) -> TrialOrbit:
    """Fit the rows, and then ever longer stretches around them."""
    time = arc.time
    while True:
        trial = robust_fit(trial, arc.thinned(rows))
        if len(rows) == len(time):
            return trial
        beyond = np.maximum(time[rows[0]] - time, time - time[rows[-1]])
        reach = max(_GROWTH * np.ptp(time[rows]), beyond[beyond > 0].min())
        rows = np.flatnonzero(beyond <= reach)


def _follow_up(
    orbits: Trajectory, attributable: Attributable, arc: Arc, rows: np.ndarray, every: bool
) -> list[TrialOrbit]:
    """Grow the orbits that fit the window best, or every one."""
    values = orbits.values
    if not every:
        # Those that fit within the errors tie, and so keep the order of the prior.
        misfit = np.maximum(np.mean(np.log1p(arc.thinned(rows).chi(orbits)), axis=-1), 1.0)
        best = np.argsort(misfit, kind="stable")[:_FOLLOWED]
        values = values[best[misfit[best] < misfit.min() + _FAR_WORSE]]
    trials = (TrialOrbit.of(orbits._replace(values=row), attributable) for row in values)
    return [_grow(trial, arc, rows) for trial in trials if np.isfinite(trial.coordinates).all()]


def _ranked(starts: list[_Start], new: list[TrialOrbit], attempt: int, arc: Arc) -> list[_Start]:
    """Add orbits to the starts, in order of their robust chi-square and the prior."""
    added = []
    for trial in new:
        residuals = LeastSquares(arc, trial.attributable, robust=True).residuals(trial.coordinates)
        cost = residuals @ residuals + min(prior_cost_of(trial.orbit, arc), _LARGEST_PRIOR_COST)
        added.append(_Start(float(cost), attempt, trial))
    return sorted(starts + added, key=lambda start: start.cost)


def _from_triplets(arc: Arc, thinned: Arc) -> list[_Start]:
    ambiguous = arc.optical.night_count in _AMBIGUOUS_NIGHTS
    windows, starts = list(_windows(arc.time)), list[_Start]()
    if ambiguous:
        windows.insert(0, np.arange(len(arc.time)))
    for attempt, ((search, inset), rows) in enumerate(itertools.product(_ROUNDS, windows)):
        if (picks := _pick_three(arc.time, rows, inset)) is not None:
            orbits = _orbits_of_triplet(arc, picks, search or ambiguous)
            attributable = Attributable.of(arc.optical, picks[1])
            trials = _follow_up(orbits, attributable, arc, rows, every=ambiguous and attempt == 0)
            starts = _ranked(starts, trials, attempt, thinned)
        if not starts:
            continue
        chi = thinned.chi(starts[0].trial.orbit)
        if np.median(chi) < _GOOD_MEDIAN and np.mean(chi > _GROSS) <= _GROSS_FRACTION:
            break
        agreeing = {x.attempt for x in starts if x.cost <= _SAME_COST * starts[0].cost}
        settled = len(agreeing) >= _AGREEING_STARTS and attempt >= len(windows)
        if settled and np.median(chi) < _BEYOND_PERTURBATIONS:
            break
    return starts


@np.errstate(all="ignore")
def find_starts(arc: Arc) -> list[TrialOrbit]:
    """Return roughly fitted orbits, best first; none if no orbit is near the observations."""
    thinned, nights = arc.thinned(), arc.optical.night_count
    starts = _from_triplets(arc, thinned)
    if nights <= _FEW_NIGHTS and np.diff(arc.time).max() > _LONG_GAP:
        fits_well = starts and np.median(thinned.chi(starts[0].trial.orbit)) <= _GOOD_MEDIAN
        if nights <= _VERY_FEW_NIGHTS or not fits_well:
            # These begin far from their minimum, and one fit's evaluations do not reach it.
            linked = [robust_fit(robust_fit(x, thinned), thinned) for x in linked_orbits(thinned)]
            starts = _ranked(starts, linked, -1, thinned)
    return [start.trial for start in starts]
