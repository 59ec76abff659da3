"""The proposal for importance sampling: an adaptive grid of slices over the two ranges.

As in ``slices.py``, the numbers were chosen by trial and change only the efficiency.
"""

from typing import NamedTuple

import numpy as np

from ..model import FARTHEST, NEAREST, Arc, Prior
from .conditional import ConditionalFit
from .slices import Chords, Slices, finer, slices_at

# The first slices, in au. They lie densest where the prior has its belts' edges.
_FIRST_RANGES = np.r_[
    np.geomspace(NEAREST, 0.5, 20), np.geomspace(0.5, 8, 20), np.geomspace(8, FARTHEST, 10)
]
# A brief arc has fewer days and observations than these, and its ridges are straight. It needs one
# refinement of each slice, and any other arc needs three.
_BRIEF_DAYS, _BRIEF_SIZE, _BRIEF_REFINEMENTS, _REFINEMENTS = 0.5, 12, 1, 3
# The grid is refined in at most this many rounds. Each divides at most this many intervals by four.
_MOST_DIVISIONS, _MOST_INTERVALS, _QUARTERS = 12, 30, np.array([0.25, 0.5, 0.75])
_NARROWEST = 1e-9  # interval in x
# The ridge can leave the chord between two slices by this fraction of the chord's length.
_CHORD_ERROR = 0.25
# An interval is divided where a measure of its coarseness passes the first number, while the
# logarithm of the fraction of the mass that it may contain is above the second. The measures are:
_CHORD_LIMITS = (1.5, -8.0), (5.0, -20.0)  # the change of the residuals, in sigmas;
_BEND_LIMIT = 0.6, -7.0  # the ridge's distance from a straight line, in its own widths;
_MASS_LIMIT = 2.0, -3.5  # the change of the logarithm of the mass.
# In case a slice was misjudged, it borrows this fraction of its neighbours' mass, and all masses
# are raised to this power.
_FROM_NEIGHBOURS, _FLATTENING = 0.1, 0.85


class Proposal(NamedTuple):
    fit: ConditionalFit
    slices: Slices

    @property
    def least_chi_square(self) -> float:
        return float((self.slices.residuals**2).sum(axis=1).min())

    @property
    def log_evidence(self) -> float:
        """The log evidence per unit of the first direction and its rate, so that arcs compare."""
        return self.slices.log_integral(self.slices.log_mass) - 3 * np.log(self.fit.span)

    @np.errstate(all="ignore")
    def draw(self, count: int, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
        """Return x, y and the logarithm of the density that they were drawn with."""
        grid = self.slices
        bounds, mass = grid.bounds, np.pad(np.exp(grid.log_mass - grid.log_mass.max()), 1)
        mass = (mass[1:-1] + _FROM_NEIGHBOURS * (mass[2:] + mass[:-2])) * np.diff(bounds)
        probabilities = (grid.fractions * (mass**_FLATTENING)[:, None]).ravel()
        total = np.cumsum(probabilities)
        picks = np.searchsorted(total, (np.arange(count) + rng.random(count)) / count * total[-1])
        row, piece = np.divmod(picks, grid.fractions.shape[1])
        length = np.diff(bounds)[row]
        x = bounds[row] + rng.random(count) * length
        # Within a cell the slice is shifted and stretched, to follow the ridge to its neighbours.
        low, size = grid.edges[row, piece], grid.edges[row, piece + 1] - grid.edges[row, piece]
        stretch = np.exp(np.interp(x, grid.x, np.log(grid.width))) / grid.width[row]
        from_ridge = (low + rng.random(count) * size - grid.middle[row]) * stretch
        y = np.interp(x, grid.x, grid.middle) + from_ridge
        return x, y, np.log(probabilities[picks] / total[-1] / (length * size * stretch))


def _too_coarse(grid: Slices) -> np.ndarray:
    """Return the intervals that may contain mass which their ends do not describe."""
    chords, gaps = Chords.between(grid.residuals), np.diff(grid.x)
    nearest = np.maximum(np.sqrt(chords.least_within) - _CHORD_ERROR * chords.length, 0)
    if_it_fitted = grid.log_mass + (grid.residuals**2).sum(axis=1) / 2
    possible = np.maximum(if_it_fitted[1:], if_it_fitted[:-1]) - nearest**2 / 2
    possible += np.log(gaps) - grid.log_integral(grid.log_mass)
    kinks = np.abs(np.diff(np.diff(grid.middle) / gaps))
    bend = np.pad(kinks * gaps[1:] * gaps[:-1] / (gaps[1:] + gaps[:-1]) / grid.width[1:-1], 1)
    tests = [(chords.length, limit) for limit in _CHORD_LIMITS]
    tests.append((np.maximum(bend[1:], bend[:-1]), _BEND_LIMIT))
    tests.append((np.abs(np.diff(grid.log_mass)), _MASS_LIMIT))
    coarse = np.any([(value > most) & (possible > least) for value, (most, least) in tests], axis=0)
    chosen = np.flatnonzero(coarse & (gaps > _NARROWEST))
    return chosen[np.argsort(-possible[chosen])[:_MOST_INTERVALS]]


@np.errstate(all="ignore")
def find_proposal(arc: Arc, prior: Prior | None = None) -> Proposal:
    """Map the posterior of an arc that has its final weights."""
    fit = ConditionalFit(arc, prior)
    brief = fit.span < _BRIEF_DAYS and len(arc.time) < _BRIEF_SIZE
    refinements = _BRIEF_REFINEMENTS if brief else _REFINEMENTS
    grid = slices_at(fit, finer(np.unique(np.log(_FIRST_RANGES)), fit), refinements)
    for _ in range(_MOST_DIVISIONS):
        if not len(coarse := _too_coarse(grid)):
            break
        between = grid.x[coarse, None] + np.diff(grid.x)[coarse, None] * _QUARTERS
        grid = grid.merged(slices_at(fit, between.ravel(), refinements))
    return Proposal(fit, grid)
