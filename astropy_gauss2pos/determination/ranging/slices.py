"""The posterior along one slice of the plane of two ranges.

x is the logarithm of the first range, and y that of the last range over the first. A slice has a
fixed x. Between two of its points the residuals are nearly linear, so a ridge shows even where it
is far thinner than their spacing.

The numbers here were chosen by trial. They shape only the proposal, so they change how many samples
are needed, and not what the weighted samples say.
"""

from typing import NamedTuple

import numpy as np

from ...core import norm
from ...dynamics import SUN_GM
from ..model import FASTEST, NEAREST
from .conditional import ConditionalFit
from .marginal import DRAWS, draw_velocities, needing_marginal

# The first points of a slice: radial speeds in units of the circular one, out to the parabolic,
# and plain values of y for near bodies, whose range can change severalfold.
_RADIAL_SPEEDS = np.array([-1.4, -0.85, -0.5, -0.27, -0.12, 0, 0.12, 0.27, 0.5, 0.85, 1.4])
_LOG_RATIOS = np.array([-0.7, -0.15, 0.15, 0.7])
# A user's prior may have narrow features, so it gets this many times the points in x and in y.
_FINER_FOR_OWN_PRIOR = 6
# Each refinement adds points at these quantiles of the slice's mass.
_QUANTILES = np.array([0.002, 0.05, 0.25, 0.5, 0.75, 0.95, 0.998])
# Between two points the density is constant in pieces, which end at these sigmas from the ridge.
_PIECES = np.array([-np.inf, -4.5, -2.5, -1.2, 0, 1.2, 2.5, 4.5, np.inf])
# The proposal is wider than the posterior, by this factor on the variance.
_WIDER = 1.3
# A prior that is zero at two points may not be so between them. It counts as at least this fraction
# of the slice's largest, and among the bound orbits, where its peak moves with x, as this one.
_LEAST_PRIOR, _LEAST_BOUND_PRIOR = 1e-6, 0.08
# The bound orbits of a slice span about this many widths of the prior.
_BOUND_WIDTHS = 6
# Keep logarithms and quotients finite: of a mass, a density, a width in y, a squared residual.
_TINY_MASS, _TINY_DENSITY, _TINY_WIDTH, _TINY_SQUARE = 1e-300, 1e-200, 1e-15, 1e-12
# Fixed normal numbers, on a spiral with the golden angle, keep the marginal prior smooth.
_GOLDEN_ANGLE = 2.4
_RADII = np.sqrt(-2 * np.log((np.arange(DRAWS) + 0.5) / DRAWS))
_SPIRAL = _RADII * np.exp(1j * _GOLDEN_ANGLE * np.arange(DRAWS))
_NORMALS = np.stack([_SPIRAL.real, _SPIRAL.imag], axis=1)[..., None]


class Slices(NamedTuple):
    """Each array has a row for each slice."""

    x: np.ndarray
    edges: np.ndarray  # in y, of the pieces of constant density
    fractions: np.ndarray  # each piece's, of the slice's mass
    log_mass: np.ndarray
    log_prior: np.ndarray  # the mass that it would have if every orbit fitted
    middle: np.ndarray  # the median y and the width of the ridge, without the prior's detail
    width: np.ndarray
    residuals: np.ndarray  # of the best orbit

    def merged(self, other: "Slices") -> "Slices":
        order = np.argsort(np.append(self.x, other.x))
        return Slices(*(np.concatenate(pair)[order] for pair in zip(self, other, strict=True)))

    @property
    def bounds(self) -> np.ndarray:
        """Where in x each slice's cell meets the next."""
        return np.r_[self.x[0], (self.x[1:] + self.x[:-1]) / 2, self.x[-1]]

    def log_integral(self, log_masses: np.ndarray) -> float:
        return float(np.logaddexp.reduce(log_masses + np.log(np.diff(self.bounds))))


class Chords(NamedTuple):
    """The straight lines between neighbouring vectors of residuals."""

    length: np.ndarray  # in sigmas
    place: np.ndarray  # where the whole line is nearest to zero, as a fraction of the chord
    least: np.ndarray  # the chi-square there

    @classmethod
    def between(cls, residuals: np.ndarray) -> "Chords":
        start, chord = residuals[..., :-1, :], np.diff(residuals, axis=-2)
        square = np.einsum("...k,...k", chord, chord) + _TINY_SQUARE
        place = -np.einsum("...k,...k", start, chord) / square
        nearest = start + place[..., None] * chord
        return cls(np.sqrt(square), place, np.einsum("...k,...k", nearest, nearest))

    def chi_square(self, fraction: np.ndarray) -> np.ndarray:
        return self.least + (self.length * (fraction - self.place)) ** 2

    @property
    def least_within(self) -> np.ndarray:
        return self.chi_square(self.place.clip(0, 1))


def finer(nodes: np.ndarray, fit: ConditionalFit) -> np.ndarray:
    """Return the nodes, with more between them if the prior is the user's."""
    parts = _FINER_FOR_OWN_PRIOR if fit.has_user_prior else 1
    places = np.linspace(0, len(nodes) - 1, (len(nodes) - 1) * parts + 1)
    return np.interp(places, np.arange(len(nodes)), nodes)


def _quantiles(edges: np.ndarray, masses: np.ndarray, levels: np.ndarray) -> np.ndarray:
    # Each row's cumulative mass is set two units above the last, so one interpolation does all.
    rows = 2 * np.arange(len(edges))[:, None]
    total = np.cumsum(masses + _TINY_MASS, axis=1)
    below = np.column_stack([np.zeros(len(edges)), total / total[:, -1:]])
    return np.interp(levels + rows, (below + rows).ravel(), edges.ravel())


def _evaluate(fit: ConditionalFit, x: np.ndarray, y: np.ndarray) -> list[np.ndarray]:
    """Return y, the residuals and the prior's density, at several points in each slice."""
    orbits = fit.solve(np.repeat(x, y.shape[1]), y.ravel())
    weights = np.nan_to_num(fit.prior(orbits.r, orbits.v))
    if len(rows := needing_marginal(fit, orbits)):
        weights[rows] = draw_velocities(fit, orbits, rows, _NORMALS).weights.mean(axis=0)
    density = np.nan_to_num(weights * np.exp(orbits.log_volume))
    return [y, orbits.residuals.reshape(*y.shape, -1), density.reshape(y.shape)]


def _first_points(fit: ConditionalFit, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the first values of y in each slice, and those of them that are bound orbits."""
    ends, first = fit.ends, np.exp(x)[:, None]
    circular = np.sqrt(SUN_GM / norm(ends.geometry.observer[0] + first * ends.directions[0]))
    rates = circular[:, None] * finer(_RADIAL_SPEEDS, fit)
    rates = (rates - ends.observer_velocity[0] @ ends.directions[0]).clip(-FASTEST, FASTEST)
    rates = np.column_stack([np.full((len(x), 2), [-FASTEST, FASTEST]), rates])
    y = np.log(np.maximum(first + rates * fit.span, NEAREST) / first)
    return np.column_stack([y, np.clip(_LOG_RATIOS, y[:, :1], y[:, 1:2])]), y[:, 2:]


class _Pieces(NamedTuple):
    """Each array has a row for each slice, and a column for each piece or edge."""

    edges: np.ndarray
    height: np.ndarray  # the likelihood, relative to the slice's best
    prior: np.ndarray
    least: np.ndarray  # the slice's best chi-square

    @property
    def likelihood(self) -> np.ndarray:
        return self.height * np.diff(self.edges)

    @property
    def masses(self) -> np.ndarray:
        floor = _LEAST_PRIOR * self.prior.max(axis=1, keepdims=True) + _TINY_DENSITY
        return self.likelihood * (self.prior + floor)


def _pieces(y: np.ndarray, residuals: np.ndarray, prior: np.ndarray, final: bool) -> _Pieces:
    chords = Chords(*(part[..., None] for part in Chords.between(residuals)))
    least = chords.least_within.min(axis=1, keepdims=True)
    # While a slice fits badly its ridge is known only roughly, so the likelihood is tempered.
    temperature = _WIDER if final else np.maximum(_WIDER, least / residuals.shape[-1])
    cuts = np.clip(chords.place + _PIECES * np.sqrt(temperature) / chords.length, 0, 1)
    height = np.exp((least - chords.chi_square(cuts)) / (2 * temperature))
    height = (height[..., 1:] + height[..., :-1]) / 2
    # The outermost pieces can be very long, and their tails contain no more than a sigma's width.
    height[..., [0, -1]] *= np.minimum(1, 1 / (chords.length * np.diff(cuts)[..., [0, -1]]))
    starts = y[:, :-1, None] + cuts[..., :-1] * np.diff(y)[..., None]
    return _Pieces(
        np.column_stack([starts.reshape(len(y), -1), y[:, -1]]),
        height.reshape(len(y), -1),
        np.repeat((prior[:, 1:] + prior[:, :-1]) / 2, len(_PIECES) - 1, axis=1),
        least.ravel(),
    )


def _best_residuals(residuals: np.ndarray) -> np.ndarray:
    chords, rows = Chords.between(residuals), np.arange(len(residuals))
    best = chords.least_within.argmin(axis=1)
    fraction = chords.place[rows, best, None].clip(0, 1)
    return (1 - fraction) * residuals[rows, best] + fraction * residuals[rows, best + 1]


def slices_at(fit: ConditionalFit, x: np.ndarray, refinements: int) -> Slices:
    rows, (first, bound) = np.arange(len(x))[:, None], _first_points(fit, x)
    points = _evaluate(fit, x, first)
    for remaining in range(refinements, -1, -1):
        order = np.argsort(points[0], axis=1)
        y, residuals, prior = (values[rows, order] for values in points)
        pieces = _pieces(y, residuals, prior, final=not remaining)
        if remaining:
            more = _evaluate(fit, x, _quantiles(pieces.edges, pieces.masses, _QUANTILES))
            points = [np.concatenate(pair, axis=1) for pair in zip(points, more, strict=True)]
    # Where the likelihood is wide, the ridge that a cell follows is that of the bound orbits.
    edges, masses = pieces.edges, pieces.masses
    gap = (edges[:, 1:] + edges[:, :-1]) / 2 - np.median(bound, axis=1, keepdims=True)
    width = np.ptp(bound, axis=1, keepdims=True) / _BOUND_WIDTHS + _TINY_WIDTH
    taper = (1 + (gap / width) ** 2) ** -2
    ridge = pieces.likelihood * taper
    proposed = masses + _LEAST_BOUND_PRIOR * pieces.prior.max(axis=1)[:, None] * ridge + _TINY_MASS
    return Slices(
        x=x,
        edges=edges,
        fractions=proposed / proposed.sum(axis=1, keepdims=True),
        log_mass=np.log(masses.sum(axis=1) + _TINY_MASS) - pieces.least / 2,
        log_prior=np.log((pieces.prior * np.diff(edges)).sum(axis=1) + _TINY_MASS),
        middle=_quantiles(edges, ridge, np.array([0.5]))[:, 0],
        width=ridge.sum(axis=1) / (pieces.height * taper).max(axis=1) + _TINY_WIDTH,
        residuals=_best_residuals(residuals),
    )
