"""First orbits for a fit: triplets that suit the arc, and the growth from them to all of it."""

import itertools
from collections.abc import Iterator

import numpy as np

from ..adapters import SUN
from ..core import kernels, norm
from ..planets import propagate_perturbed
from ..sky import line_of_sight
from .arc import UNITS, Arc
from .directions import plausibility_cost
from .least_squares import Chart, Problem, Trial, deviations
from .linking import linked_orbits
from .triplet import Orbits, Triplet

# Days. Gauss's method does best on weeks; fast bodies need less, sparse or distant ones more.
_SPANS = (45, 12, 150, 3, 0.7, 600, np.inf)
_SAMPLE = 60  # observations that a start is fitted to
_GUESSES = np.array([0.003, 0.02, 0.1, 0.3, 0.7, 1.4, 2.5, 5, 15, 40])  # distances, in au
_KEPT = 3  # orbits of one triplet that are followed up
# A fit whose median deviation is below this needs no better start.
_GOOD_ENOUGH = 2.0
# Up to this one the planets may be the cause; beyond it the start probably is.
_PERTURBED = 300.0
# So few nights, with a gap of so many days, are also linked over whole revolutions.
_FEW_NIGHTS, _LONG_GAP = 12, 100.0
# A rare kind of orbit counts against a fit by at most this much chi-square.
_MOST_PREJUDICE = 8.0


def thinned(rows: np.ndarray, time: np.ndarray) -> np.ndarray:
    """Thin rows out, half evenly by number and half evenly in time."""
    if len(rows) <= _SAMPLE:
        return rows
    moments = np.linspace(time[rows[0]], time[rows[-1]], _SAMPLE // 2)
    by_time = np.searchsorted(time[rows], moments).clip(0, len(rows) - 1)
    return rows[np.union1d(by_time, np.linspace(0, len(rows) - 1, _SAMPLE // 2).astype(int))]


def _windows(time: np.ndarray) -> Iterator[np.ndarray]:
    """Yield for each span the rows of the stretch that is best covered."""
    seen = set()
    for span in _SPANS:
        first, last = np.arange(len(time)), np.searchsorted(time, time + span, "right") - 1
        width = min(span, np.ptp(time)) / 30
        visits = np.cumsum(np.diff(np.floor((time - time[0]) / width), prepend=-1) > 0)
        length = time[last] - time
        score = (np.minimum(visits[last] - visits, 6) - 0.9) * length * (last - first >= 2)
        best = int(score.argmax())
        # A stretch far shorter than the span comes up again under a span of its own size.
        suits = length[best] > span / 5 or length[best] == np.ptp(time) or span in (0.7, np.inf)
        if last[best] - best >= 2 and suits and (best, last[best]) not in seen:
            seen.add((best, last[best]))
            yield np.arange(best, last[best] + 1)


def _triplets(time: np.ndarray, rows: np.ndarray, inset: float) -> np.ndarray | None:
    """Return the ends of the rows, less a share at each end, and the row nearest their middle."""
    cut = int(np.ceil(inset * len(rows)))
    rows = rows[cut : len(rows) - cut]
    if len(rows) < 3:
        return None
    inner = rows[(time[rows] > time[rows[0]]) & (time[rows] < time[rows[-1]])]
    if not len(inner):
        return None
    nearest = np.argsort(np.abs(time[inner] - (time[rows[0]] + time[rows[-1]]) / 2))
    return np.array([rows[0], inner[nearest[min(cut, 1, len(inner) - 1)]], rows[-1]])


def _first_orbits(arc: Arc, picks: np.ndarray, search: bool) -> Orbits:
    """Return the triplet's orbits at its middle time, likeliest first."""
    view = arc.view.take(picks)
    view = view._replace(time=view.time - view.time[1])
    triplet = Triplet(arc.axes[:, picks], view)
    orbits = triplet.solve(search)
    orbits = orbits.take(np.argsort(plausibility_cost(orbits, view, SUN, UNITS)))
    if search or not len(orbits.r):
        # Errors of measurement can leave a triplet with no exact orbit, so guess distances too.
        guessed = triplet.orbits_at((0, 2), _GUESSES, _GUESSES, np.zeros(()))
        orbits = orbits.plus(guessed.take(np.argsort(plausibility_cost(guessed, view, SUN, UNITS))))
    return orbits


def soft_fit(trial: Trial, arc: Arc) -> Trial:
    """Fit in a way that a few outliers cannot spoil."""
    return Problem(trial.chart, arc, softness=2.0, prior=True).solve(trial.parameters)


def _grow(trial: Trial, arc: Arc, rows: np.ndarray) -> Trial:
    """Fit the rows, and then ever longer stretches around them."""
    time = arc.time
    while True:
        trial = soft_fit(trial, arc.take(thinned(rows, time)))
        if len(rows) == len(time):
            return trial
        beyond = np.maximum(time[rows[0]] - time, time - time[rows[-1]])
        rows = np.flatnonzero(beyond <= max(2 * np.ptp(time[rows]), beyond[beyond > 0].min()))


def _follow(
    arc: Arc, rows: np.ndarray, picks: np.ndarray, search: bool, every: bool
) -> list[Trial]:
    r, v, _ = _first_orbits(arc, picks, search)
    chart, window = Chart(arc, picks[1]), arc.take(thinned(rows, arc.time))
    # With nothing to choose between them, the likelier orbit keeps its place.
    fit = np.maximum(np.mean(np.log1p(deviations(r, v, chart.time, window)), axis=-1), 1.0)
    best = [i for i in np.argsort(fit, kind="stable")[:_KEPT] if fit[i] < fit.min() + 3]
    starts = [chart.parameters(r[i], v[i]) for i in (range(len(r)) if every else best)]
    return [_grow(Trial(chart, start), arc, rows) for start in starts if np.isfinite(start).all()]


def rarity(trial: Trial, arc: Arc) -> float:
    """Return what tells against such an orbit beforehand, roughly as a chi-square."""
    r, v = (vector[None] for vector in trial.state())
    view = arc.view.take(np.array([0, len(arc.time) // 2, -1]))
    view = view._replace(time=view.time - trial.chart.time)
    orbits = Orbits(r, v, norm(line_of_sight(r[:, None], v[:, None], view)[0]))
    return float(np.nan_to_num(plausibility_cost(orbits, view, SUN, UNITS)[0], nan=np.inf))


def _cost(trial: Trial, sample: Arc) -> float:
    misfit = np.sum(Problem(trial.chart, sample, 2.0).residuals(trial.parameters) ** 2)
    return float(misfit + min(rarity(trial, sample), _MOST_PREJUDICE))


def find_orbits(arc: Arc, thorough: bool) -> list[Trial]:
    """Return roughly fitted orbits, best first. `thorough` follows up every kind of start."""
    sample = arc.take(thinned(np.arange(len(arc.time)), arc.time))
    windows = [np.arange(len(arc.time))] * thorough + list(_windows(arc.time))
    found: list[tuple[float, int, Trial]] = []

    rounds = (thorough, 0.0), (thorough, 0.1), (True, 0.0), (True, 0.25)
    for attempt, ((searching, inset), rows) in enumerate(itertools.product(rounds, windows)):
        if (picks := _triplets(arc.time, rows, inset)) is not None:
            trials = _follow(arc, rows, picks, searching, every=thorough and attempt == 0)
            found += [(_cost(trial, sample), attempt, trial) for trial in trials]
            found.sort(key=lambda entry: entry[0])
        if not found:
            continue
        best = found[0][2]
        deviation = deviations(*best.state(), best.chart.time, sample)
        if np.median(deviation) < _GOOD_ENOUGH and np.mean(deviation > 10) <= 0.15:
            break
        # Data that no orbit explains are done with when several starts keep ending alike.
        alike = {start for cost, start, _ in found if cost < 1.02 * found[0][0]}
        if len(alike) >= 3 and attempt >= len(windows) and np.median(deviation) < _PERTURBED:
            break
    sparse = arc.nights() <= _FEW_NIGHTS and np.diff(arc.time).max() > _LONG_GAP
    if sparse and (arc.nights() <= 5 or not found or np.median(deviation) > _GOOD_ENOUGH):
        trials = [soft_fit(soft_fit(trial, sample), sample) for trial in linked_orbits(sample)]
        found = sorted(
            found + [(_cost(x, sample), -1, x) for x in trials], key=lambda entry: entry[0]
        )
    return [trial for _, _, trial in found]


def at_time(trial: Trial, time: float, arc: Arc) -> np.ndarray:
    """Return the trial's position and velocity at another time, as six numbers."""
    (r, v), after = trial.state(), np.array(time - trial.chart.time)
    if arc.planets:
        return propagate_perturbed(np.concatenate([r, v]), trial.chart.time, after).state
    return np.concatenate(kernels.propagate(r, v, after, arc.view.mu)[0])
