"""Where two distances are likely: an adaptive grid, from which to propose them.

x is the logarithm of the first distance, and y that of the last over the first. The grid is a set
of slices at fixed x. Between two points the residuals are nearly linear, so a ridge or a mode shows
even where it is far thinner than the grid. A slice's cell follows the ridge to its neighbours.
"""

from typing import NamedTuple

import numpy as np

from ..core import norm
from .blur import TRIES, blurred_rows, try_speeds
from .prior import FARTHEST, FASTEST, NEAREST
from .ranges import Ranges

_FIRST_X = np.unique(
    np.log(
        np.r_[
            np.geomspace(NEAREST, 0.5, 20), np.geomspace(0.5, 8, 20), np.geomspace(8, FARTHEST, 10)
        ]
    )
)
# The first points of a slice: radial speeds in units of the circular one, and plain ratios.
_SPEEDS = np.array([-1.4, -0.85, -0.5, -0.27, -0.12, 0, 0.12, 0.27, 0.5, 0.85, 1.4])
_LOG_RATIOS = np.array([-0.7, -0.15, 0.15, 0.7])
_LEVELS = np.array([0.002, 0.05, 0.25, 0.5, 0.75, 0.95, 0.998])
_PIECES = np.array([-np.inf, -4.5, -2.5, -1.2, 0, 1.2, 2.5, 4.5, np.inf])
# The proposal is wider than the posterior, by this factor on the variance.
_WIDER = 1.3
# Fixed normal numbers keep the averaged prior smooth.
_SPIRAL = np.sqrt(-2 * np.log((np.arange(TRIES) + 0.5) / TRIES)) * np.exp(2.4j * np.arange(TRIES))
_NORMALS = np.stack([_SPIRAL.real, _SPIRAL.imag], axis=1)[..., None]


class Slices(NamedTuple):
    """Each array has a row for each slice."""

    x: np.ndarray
    edges: np.ndarray  # in y, of the pieces of constant density
    shares: np.ndarray  # each piece's, of the slice's mass
    log_mass: np.ndarray
    log_prior: np.ndarray  # the mass that it would have if every orbit fitted
    middle: np.ndarray  # the median y and the width, without the prior's detail
    width: np.ndarray
    residuals: np.ndarray  # of the best orbit

    def merged(self, other: "Slices") -> "Slices":
        order = np.argsort(np.append(self.x, other.x))
        return Slices(*(np.concatenate(pair)[order] for pair in zip(self, other, strict=True)))

    @property
    def bounds(self) -> np.ndarray:
        return np.r_[self.x[0], (self.x[1:] + self.x[:-1]) / 2, self.x[-1]]

    def log_total(self, log_masses: np.ndarray) -> float:
        return float(np.logaddexp.reduce(log_masses + np.log(np.diff(self.bounds))))


def _nearest_on_chords(residuals: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return each chord's length, and where and with what chi-square its line is nearest to 0."""
    start, chord = residuals[..., :-1, :], np.diff(residuals, axis=-2)
    square = np.einsum("...k,...k", chord, chord) + 1e-12
    place = -np.einsum("...k,...k", start, chord) / square
    least = start + place[..., None] * chord
    return np.sqrt(square), place, np.einsum("...k,...k", least, least)


def _quantiles(edges: np.ndarray, masses: np.ndarray, levels: np.ndarray) -> np.ndarray:
    rows = 2 * np.arange(len(edges))[:, None]
    total = np.cumsum(masses + 1e-300, axis=1)
    below = np.column_stack([np.zeros(len(edges)), total / total[:, -1:]])
    return np.interp(levels + rows, (below + rows).ravel(), edges.ravel())


def _points(ranges: Ranges, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return y, the residuals and the prior's density, at several points in each slice."""
    orbits = ranges.solve(np.repeat(x, y.shape[1]), y.ravel())
    weights = np.nan_to_num(ranges.prior(orbits.r, orbits.v))
    if len(rows := blurred_rows(ranges, orbits)):
        weights[rows] = try_speeds(ranges, orbits, rows, _NORMALS).weights.mean(axis=0)
    density = np.nan_to_num(weights * np.exp(orbits.log_volume))
    return y, orbits.residuals.reshape(*y.shape, -1), density.reshape(y.shape)


def _denser(nodes: np.ndarray, ranges: Ranges) -> np.ndarray:
    """Add nodes for a user's prior, which may have narrow features."""
    places = np.linspace(0, len(nodes) - 1, (len(nodes) - 1) * (6 if ranges.own_prior else 1) + 1)
    return np.interp(places, np.arange(len(nodes)), nodes)


def _first_points(ranges: Ranges, x: np.ndarray) -> np.ndarray:
    arc, distance = ranges.arc, np.exp(x)[:, None]
    circular = np.sqrt(arc.view.mu / norm(arc.view.observer[0] + distance * arc.axes[2, 0]))
    speeds = circular[:, None] * _denser(_SPEEDS, ranges) - arc.velocity[0] @ arc.axes[2, 0]
    speeds = np.column_stack(
        [np.full((len(x), 2), [-FASTEST, FASTEST]), speeds.clip(-FASTEST, FASTEST)]
    )
    y = np.log(np.maximum(distance + speeds * ranges.span, NEAREST) / distance)
    return np.column_stack([y, np.clip(_LOG_RATIOS, y[:, :1], y[:, 1:2])])


def _slices(ranges: Ranges, x: np.ndarray, rounds: int) -> Slices:
    rows, first = np.arange(len(x))[:, None], _first_points(ranges, x)
    points = _points(ranges, x, first)
    for remaining in range(rounds, -1, -1):
        order = np.argsort(points[0], axis=1)
        y, residuals, prior = (values[rows, order] for values in points)
        length, place, least = (part[..., None] for part in _nearest_on_chords(residuals))
        lowest = (least + (length * (place.clip(0, 1) - place)) ** 2).min(axis=1, keepdims=True)
        # While a slice fits badly its ridge is known only roughly.
        heat = np.maximum(_WIDER, lowest / residuals.shape[-1] * (remaining > 0))
        cuts = np.clip(place + _PIECES * np.sqrt(heat) / length, 0, 1)
        height = np.exp((lowest - least - (length * (cuts - place)) ** 2) / (2 * heat))
        # Far from the ridge the mean of two heights would give a long piece too much.
        height = (
            (height[..., 1:] + height[..., :-1])
            / 2
            * np.where(
                np.isinf(_PIECES[1:] + _PIECES[:-1]), np.minimum(1, 1 / (length * np.diff(cuts))), 1
            )
        )
        steps = np.diff(y)[..., None]
        edges = np.column_stack(
            [(y[:, :-1, None] + cuts[..., :-1] * steps).reshape(len(x), -1), y[:, -1]]
        )
        prior = (prior[:, 1:] + prior[:, :-1])[..., None] / 2
        likely = height * np.diff(cuts) * steps
        masses = (likely * (prior + 1e-6 * prior.max(axis=1, keepdims=True) + 1e-200)).reshape(
            len(x), -1
        )
        if remaining:
            more = _points(ranges, x, _quantiles(edges, masses, _LEVELS))
            points = tuple(np.concatenate(pair, axis=1) for pair in zip(points, more, strict=True))
    # Where the likelihood is wide, a cell follows the bound orbits instead.
    bound = first[:, 2 : -len(_LOG_RATIOS)]
    gap = (edges[:, 1:] + edges[:, :-1]) / 2 - np.median(bound, axis=1, keepdims=True)
    taper = (1 + (gap / (np.ptp(bound, axis=1, keepdims=True) / 6 + 1e-9)) ** 2) ** -2
    likely, total = likely.reshape(len(x), -1) * taper, masses.sum(axis=1) + 1e-300
    # A peak of the prior moves across the cell, so the bound orbits beside it get a share too.
    masses += 0.08 * prior.max(axis=1) * likely + 1e-300
    return Slices(
        x,
        edges,
        masses / masses.sum(axis=1, keepdims=True),
        np.log(total) - lowest.ravel() / 2,
        np.log((prior * steps).sum(axis=(1, 2)) + 1e-300),
        _quantiles(edges, likely, np.array([0.5]))[:, 0],
        likely.sum(axis=1) / (height.reshape(len(x), -1) * taper).max(axis=1) + 1e-15,
        _best_residuals(residuals, length[..., 0], place[..., 0], least[..., 0]),
    )


def _best_residuals(
    residuals: np.ndarray, length: np.ndarray, place: np.ndarray, least: np.ndarray
) -> np.ndarray:
    rows, within = np.arange(len(place)), place.clip(0, 1)
    best = (least + (length * (within - place)) ** 2).argmin(axis=1)
    share = within[rows, best, None]
    return (1 - share) * residuals[rows, best] + share * residuals[rows, best + 1]


def _too_coarse(grid: Slices) -> np.ndarray:
    """Return the intervals that may hold mass which their ends do not describe."""
    length, place, least = _nearest_on_chords(grid.residuals)
    nearest = np.sqrt(least + (length * (place.clip(0, 1) - place)) ** 2)
    chi_square, gaps = (grid.residuals**2).sum(axis=1), np.diff(grid.x)
    unfitted = grid.log_mass + chi_square / 2
    hope = np.maximum(unfitted[1:], unfitted[:-1]) - np.maximum(nearest - 0.25 * length, 0) ** 2 / 2
    hope += np.log(gaps) - grid.log_total(grid.log_mass)
    # How far each ridge lies from the line between its neighbours, in units of its width.
    bend = (
        np.abs(np.diff(np.diff(grid.middle) / gaps)) * gaps[1:] * gaps[:-1] / (gaps[1:] + gaps[:-1])
    )
    bend = np.r_[0, bend / grid.width[1:-1], 0]
    coarse = (length > 1.5) & (hope > np.where(length > 5, -20, -8))
    coarse |= (np.maximum(bend[1:], bend[:-1]) > 0.6) & (hope > -7)
    coarse |= (np.abs(np.diff(grid.log_mass)) > 2) & (hope > -3.5)
    chosen = np.flatnonzero(coarse & (gaps > 1e-9))
    return chosen[np.argsort(-hope[chosen])[:30]]


@np.errstate(all="ignore")
def survey(ranges: Ranges) -> Slices:
    rounds = 1 if ranges.span < 0.5 and len(ranges.since) < 12 else 3
    grid = _slices(ranges, _denser(_FIRST_X, ranges), rounds)
    for _ in range(12):
        if not len(coarse := _too_coarse(grid)):
            break
        between = grid.x[coarse, None] + np.diff(grid.x)[coarse, None] * [0.25, 0.5, 0.75]
        grid = grid.merged(_slices(ranges, between.ravel(), rounds))
    return grid


@np.errstate(all="ignore")
def propose(grid: Slices, count: int, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """Return x, y and the logarithm of the density that they were drawn with."""
    bounds, mass = grid.bounds, np.pad(np.exp(grid.log_mass - grid.log_mass.max()), 1)
    mass = (mass[1:-1] + 0.1 * (mass[2:] + mass[:-2])) * np.diff(bounds)
    # Unlikely slices get more than their share, in case they were misjudged.
    chances = (grid.shares * (mass**0.85)[:, None]).ravel()
    total = np.cumsum(chances)
    picks = np.searchsorted(total, (np.arange(count) + rng.random(count)) / count * total[-1])
    row, piece = np.divmod(picks, grid.shares.shape[1])
    x = bounds[row] + rng.random(count) * np.diff(bounds)[row]
    low, size = grid.edges[row, piece], grid.edges[row, piece + 1] - grid.edges[row, piece]
    stretch = np.exp(np.interp(x, grid.x, np.log(grid.width))) / grid.width[row]
    y = (
        np.interp(x, grid.x, grid.middle)
        + (low + rng.random(count) * size - grid.middle[row]) * stretch
    )
    return x, y, np.log(chances[picks] / total[-1] / (np.diff(bounds)[row] * size * stretch))
