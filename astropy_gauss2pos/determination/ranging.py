"""Statistical ranging: samples of the posterior of an arc, whatever its shape."""

from typing import NamedTuple

import numpy as np

from ..core import kernels
from .arc import Arc
from .blur import TRIES, blurred_rows, choose_speeds, try_speeds
from .least_squares import deviations
from .prior import FARTHEST, NEAREST
from .range_grid import Slices, propose, survey
from .ranges import Prior, Ranges, shifts_of

# One observation in a hundred is taken to be bad, and then off by some 30 sigmas.
_LOG_BAD = np.log(0.01 / 30**2)
_LOG_UNDERSTATED = np.log(0.03)  # the chance that all errors are far too small
_MOST_BATCHES, _LARGEST_BATCH = 6, 2_000_000  # the latter in orbits times observations


class Samples(NamedTuple):
    states: np.ndarray  # shape (n, 6), equally likely, on ICRS axes at `time`
    time: float
    effective: float  # how many independent samples they are worth
    note: str = ""
    typical: np.ndarray | None = None  # a state from their bulk that fits well


def resample(
    states: np.ndarray, log_weights: np.ndarray, count: int, rng: np.random.Generator
) -> tuple[np.ndarray, float]:
    """Return equally likely states in random order, and the effective number of the given ones."""
    if not np.isfinite(log_weights.max()):
        return np.full((count, states.shape[1]), np.nan), 0.0
    weights = np.exp(log_weights - log_weights.max())
    total = np.cumsum(weights)
    picks = np.searchsorted(total, (np.arange(count) + rng.random()) / count * total[-1])
    return states[rng.permutation(picks)], float(total[-1] ** 2 / np.sum(weights**2))


def _at_first_observation(
    r: np.ndarray, v: np.ndarray, x: np.ndarray, arc: Arc
) -> list[np.ndarray]:
    return kernels.propagate(r, v, np.exp(x) * arc.view.inverse_c, arc.view.mu)[0]


def _typical(ranges: Ranges, samples: np.ndarray) -> np.ndarray:
    """Return a likely orbit at the distances of the samples that lie nearest their middle."""
    ranks = samples[:, 6:].argsort(axis=0).argsort(axis=0) - len(samples) / 2
    middle = samples[np.argsort((ranks**2).sum(axis=1))[: min(1 + len(samples) // 10, 30)]]
    best = ranges.solve(middle[:, 6], middle[:, 7])
    r, v = _at_first_observation(best.r, best.v, middle[:, 6], ranges.arc)
    r, v = np.vstack([r, middle[:, :3]]), np.vstack([v, middle[:, 3:6]])
    misfit = deviations(r, v, ranges.arc.time[0], ranges.arc) ** 2 @ ranges.arc.share
    # An example should fit well, so the prior counts for less here than in the posterior.
    cost = misfit - np.log(ranges.prior(r, v)) / 4
    return np.hstack([r, v])[np.argmin(np.nan_to_num(cost, nan=np.inf))]


def _batch(
    ranges: Ranges, grid: Slices, count: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Return rows of a state, x and y, and the logarithms of their weights."""
    x, y, log_density = propose(grid, count, rng)
    orbits = ranges.solve(x, y)
    sigmas, rows = rng.standard_normal((4, count)), blurred_rows(ranges, orbits)
    tries = try_speeds(ranges, orbits, rows, rng.standard_normal((TRIES, 2, len(rows))))
    sigmas[:, rows] = choose_speeds(tries, sigmas[:, rows], rng)
    r, v = ranges.shifted(orbits.r, orbits.v, orbits.distances, shifts_of(orbits.root, sigmas))
    prior = ranges.prior(r, v)
    prior[rows] = tries.weights.mean(axis=0)
    log_weights = np.log(prior) + orbits.log_volume - log_density
    log_weights -= np.einsum("ij,ij->i", orbits.residuals, orbits.residuals) / 2
    allowed = (orbits.distances[1] >= NEAREST) & (orbits.distances[1] <= FARTHEST)
    states = [*_at_first_observation(r, v, x, ranges.arc), x[:, None], y[:, None]]
    return np.concatenate(states, axis=-1), np.where(
        allowed & ~np.isnan(log_weights), log_weights, -np.inf
    )


def _improbable(arc: Arc) -> float:
    """Return a chi-square that good observations exceed once in a thousand times."""
    from scipy.special import chdtri

    return float(chdtri(max(2 * len(arc.time) - 4, 1), 1e-3))


def _log_evidence(ranges: Ranges, grid: Slices) -> float:
    """Return it per unit of the first direction and its rate, so that arcs can be compared."""
    return grid.log_total(grid.log_mass) - 3 * np.log(ranges.span)


def scaled_errors(arc: Arc, factor: float) -> Arc:
    return arc._replace(sigma=arc.sigma * factor)


def _gains(ranges: Ranges, grid: Slices) -> np.ndarray:
    """Estimate what leaving out each observation adds to the log evidence, for a straight path."""
    weight = np.abs(ranges.axes[..., :2]).max(axis=(1, 2))
    basis = np.linalg.qr(np.column_stack([weight, weight * ranges.since]))[0]
    freedom = np.maximum(1 - (basis**2).sum(axis=1), 1e-3)
    misses = (grid.residuals.reshape(len(grid.x), -1, 2) ** 2).sum(axis=-1)
    masses = grid.log_mass + np.minimum(misses / freedom, misses.sum(axis=1)[:, None]).T / 2
    return (
        np.array([grid.log_total(x) for x in masses])
        - np.log(freedom)
        - grid.log_total(grid.log_mass)
    )


def _with_sound_errors(arc: Arc, prior: Prior | None) -> tuple[Ranges, Slices, str]:
    """Survey the arc. Leave out an observation, or widen the errors, if the data call for it."""
    grid = survey(ranges := Ranges(arc, prior))
    chi_squares, count = (grid.residuals**2).sum(axis=1), len(arc.time)
    misfit = chi_squares.min()
    if arc.nights() == 1:  # there a bad point can pass for the parallax of a very near body
        misfit = 2 * (grid.log_total(grid.log_prior) - grid.log_total(grid.log_mass))
    if count < 3 or not misfit > _improbable(arc):
        return ranges, grid, ""
    gains, options = _gains(ranges, grid), []
    if gains.max() + _LOG_BAD < -1 and chi_squares.min() <= _improbable(arc):
        return ranges, grid, ""
    suspects = np.argsort(-gains)[:3]
    if chi_squares.min() <= _improbable(arc):
        suspects = suspects[gains[suspects] > gains.max() - 5]
    for row in suspects.tolist():
        if np.ptp((rest := arc.take(np.arange(count) != row)).time):
            other = survey(fewer := Ranges(rest, prior))
            options.append((_log_evidence(fewer, other) + _LOG_BAD, row, fewer, other))
    options.sort(key=lambda option: -option[0])
    if (
        options
        and options[0][0] < _log_evidence(ranges, grid)
        and chi_squares.min() <= _improbable(arc)
    ):
        return ranges, grid, ""
    score, row, fewer, other = options[0] if options else (-np.inf, 0, ranges, grid)
    cured = (other.residuals**2).sum(axis=1).min() <= _improbable(fewer.arc)
    freedom = 2 * count - 4
    factor = np.sqrt(misfit / freedom)
    widened = _log_evidence(ranges, grid) + (misfit - freedom) / 2 - freedom * np.log(factor)
    if (
        count > 3
        and cured
        and score > max([x[0] + 3 for x in options[1:]] + [widened + _LOG_UNDERSTATED])
    ):
        return (
            fewer,
            other,
            f"left out observation {row + 1} of {count} by time, which fits no likely orbit",
        )
    ranges = Ranges(scaled_errors(arc, factor), prior)
    note = f"no likely orbit fits within the errors, so they were taken {factor:.1f} times as large"
    return ranges, survey(ranges), f"{note}; check for a bad observation"


@np.errstate(all="ignore")
def range_orbits(
    arc: Arc, count: int, rng: np.random.Generator, prior: Prior | None = None, vetted: bool = False
) -> Samples:
    """Sample an arc with its final weights. `vetted` says that a fit has checked the errors."""
    if vetted:
        grid, note = survey(ranges := Ranges(arc, prior)), ""
    else:
        ranges, grid, note = _with_sound_errors(arc, prior)
    batches, size, wanted = [], 2 * count + 200, 1.1 * count
    for _ in range(_MOST_BATCHES):
        for start in range(0, size, most := _LARGEST_BATCH // (len(arc.time) + TRIES)):
            batches.append(_batch(ranges, grid, min(most, size - start), rng))
        states, log_weights = map(np.concatenate, zip(*batches, strict=True))
        chosen, effective = resample(states, log_weights, count, rng)
        if effective >= wanted or not effective or ranges.integrated > 20 * count + 20_000:
            break
        size = int(min(1.2 * len(states) * (wanted / effective - 1), 8 * count)) + 200
    typical = _typical(ranges, chosen) if effective else None
    return Samples(chosen[:, :6], float(ranges.arc.time[0]), min(effective, count), note, typical)
