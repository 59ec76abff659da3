"""The errors of measurements: their sizes, what they share, and what counts as an outlier."""

import dataclasses
from typing import Literal

import numpy as np

ErrorModelName = Literal["auto", "independent", "correlated"]

# An observation is an outlier beyond this many sigmas, as one good position in 3,000 is.
OUTLIER_SIGMAS = 4.0
# The noise of a test for outliers is at least this fraction of errors that were only assumed. Those
# are cautious, so real observations can be twice as good.
_LEAST_ASSUMED_NOISE = 0.5
# A site's observations share the errors of its clock and its star catalogue. So they count as at
# most four in a night (Veres et al. 2017, Icarus 296, 139) and, where there are other sites, as
# four such nights in a lunar month.
_MOST_IN_A_NIGHT, _MOST_IN_A_MONTH = 4, 16
_SYNODIC_MONTH, _FULL_MOON = 29.530589, 19.7  # in days from J2000; observers pause at full Moon
# Fewer observations than this say too little of their own scatter to be judged apart.
SMALLEST_CLASS = 10
# The median length of a vector of 1 or 2 standard normal numbers.
_MEDIAN_LENGTH = {1: 0.6744897501960817, 2: float(np.sqrt(2 * np.log(2)))}


def group_numbers(site: np.ndarray, period: np.ndarray) -> np.ndarray:
    """Number the groups of observations that have the same site and the same whole period."""
    return np.unique(site + 1j * np.floor(period), return_inverse=True)[1]


@dataclasses.dataclass(frozen=True, eq=False)
class ErrorModel:
    """The errors of n measurements of dimension d. It knows nothing of forces."""

    sigma: np.ndarray  # shape (n, d), in the unit of the residuals
    correlation: np.ndarray  # of the first two numbers of a measurement
    weight: np.ndarray  # a factor of at most 1 on 1 / sigma^2, for the errors that are shared
    copies: np.ndarray  # how often each observation stands in the table
    time: np.ndarray
    site: np.ndarray  # a number for each site
    tracklet: np.ndarray  # a number for each night of each site, and each object
    stated: np.ndarray  # whether the observer gave the errors, which are otherwise assumed
    correlated: bool  # whether a site's observations are taken to share errors
    # The k systematic errors of each measurement: the group that shares each, shape (n, k), and how
    # far one sigma of it moves the measurement, shape (n, k, d).
    shared_groups: np.ndarray | None = None
    shared_shifts: np.ndarray | None = None
    proportional: int = 0  # so many of those, the first, are in proportion to the random errors

    def take(self, rows: np.ndarray) -> "ErrorModel":
        arrays = {name: x[rows] for name, x in vars(self).items() if isinstance(x, np.ndarray)}
        return dataclasses.replace(self, **arrays)

    def scaled(self, factor: float | np.ndarray) -> "ErrorModel":
        """Return the model with other random errors, by one factor or by one for each row."""
        factor, shifts = np.asarray(factor)[..., None], self.shared_shifts
        if shifts is not None:
            shifts = shifts.copy()
            shifts[:, : self.proportional] *= factor[..., None]
        return dataclasses.replace(self, sigma=self.sigma * factor, shared_shifts=shifts)

    def classes(self) -> list[tuple[np.ndarray, bool]]:
        """Return the rows whose errors are stated and the others, if there are both, and which.

        Stated errors are often too small and assumed ones too large, so each has its own scale.
        """
        return [(self.stated == x, x) for x in (True, False) if np.any(self.stated == x)]

    def systematic_displacements(self, basis: np.ndarray) -> np.ndarray:
        """Return how far one sigma of each systematic error moves a fit, in rows.

        `basis` (p, n, d) holds the whitened partials by p uncorrelated parameters of unit variance.
        """
        if self.shared_groups is None or self.shared_shifts is None:
            return np.empty((0, len(basis)))
        effects = np.einsum("knd,pnd->kpn", self.whiten(self.shared_shifts.swapaxes(0, 1)), basis)
        sums = [
            np.array([np.bincount(groups, each) for each in effect]).T
            for groups, effect in zip(self.shared_groups.T, effects, strict=True)
        ]
        return np.concatenate(sums)

    def shared_variance(self) -> np.ndarray:
        """Return the variance of each measurement's systematic errors, in their worst direction."""
        if (shifts := self.shared_shifts) is None:
            return np.zeros(len(self.sigma))
        return np.linalg.eigvalsh(shifts.swapaxes(1, 2) @ shifts)[:, -1]

    def deweighted(self) -> "ErrorModel":
        """Return the model with its final weights, in which no night and no site can dominate."""
        if not self.correlated:
            return self
        own = 1 / self.copies
        weight = np.minimum(1, _MOST_IN_A_NIGHT / np.bincount(self.tracklet, own)[self.tracklet])
        if np.ptp(self.site):
            month = group_numbers(self.site, (self.time - _FULL_MOON) / _SYNODIC_MONTH)
            weight *= np.minimum(1, _MOST_IN_A_MONTH / np.bincount(month, weight * own)[month])
        return dataclasses.replace(self, weight=weight)

    @property
    def count(self) -> int:
        """How many independent numbers were measured."""
        return self.sigma.shape[1] * round(np.sum(1 / self.copies))

    def normalize(self, residuals: np.ndarray) -> np.ndarray:
        """Return residuals (..., n, d), or partials, as uncorrelated numbers of sigmas."""
        scaled, rho = residuals / self.sigma, self.correlation
        if rho.any():
            scaled[..., 1] = (scaled[..., 1] - rho * scaled[..., 0]) / np.sqrt(1 - rho**2)
        return scaled

    def whiten(self, residuals: np.ndarray) -> np.ndarray:
        """Return them normalised and weighted, so that their squares add up to chi-square."""
        return self.normalize(residuals) * np.sqrt(self.weight)[:, None]

    def scatter(self, chi: np.ndarray, parameters: float) -> float:
        """Return the noise in units of the errors, from the median, so that outliers do not count.

        `chi` is the length of each normalised residual, after a fit of so many parameters.
        """
        dimension = self.sigma.shape[1]
        redundant = max(len(chi) - parameters / dimension, 1)
        return float(np.median(chi) / _MEDIAN_LENGTH[dimension] * np.sqrt(len(chi) / redundant))

    def outlier_limits(self, chi: np.ndarray, parameters: int) -> np.ndarray:
        """Return for each row the length of a normalised residual beyond which it is an outlier."""
        limits = np.empty(len(chi))
        for rows, stated in self.classes():
            own = chi[rows] if rows.sum() >= SMALLEST_CLASS else chi
            # The median of a few residuals can be small by chance, so it is raised by 2 / n.
            noise = self.scatter(own, parameters * len(own) / len(chi)) * (1 + 2 / len(own))
            limits[rows] = OUTLIER_SIGMAS * max(noise, 1.0 if stated else _LEAST_ASSUMED_NOISE)
        return limits
