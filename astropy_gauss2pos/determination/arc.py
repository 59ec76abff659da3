"""One object's observations as plain arrays, in au and days."""

from typing import NamedTuple

import astropy.units as u
import numpy as np

from ..adapters import units_for
from ..core import dot
from ..sky import ObserverGeometry
from .weights import shares

UNITS = units_for(u.au)


class Arc(NamedTuple):
    """Observations in order of time, each array with a row for each. Times count from J2000."""

    axes: np.ndarray  # those of `sky_axes`, so the rows are on the second axis
    view: ObserverGeometry
    stated: bool  # whether the errors were given, and not assumed
    planets: bool  # whether they pull
    velocity: np.ndarray  # the observer's, roughly
    sigma: np.ndarray  # east and north, in radians
    correlation: np.ndarray  # of those two
    share: np.ndarray  # a factor on the weight, for errors that observations have in common
    site: np.ndarray  # a number for each site
    visit: np.ndarray  # and for each of its nights
    place: np.ndarray  # on Earth-fixed axes, in km; zero for a moving observer
    utc: np.ndarray  # in two parts

    def take(self, rows: np.ndarray) -> "Arc":
        columns = (column[rows] for column in self[4:])
        return Arc(self.axes[:, rows], self.view.take(rows), self.stated, self.planets, *columns)

    @property
    def time(self) -> np.ndarray:
        return self.view.time

    def weighed(self) -> "Arc":
        """Return the arc with its final weights, in which no night and no site can rule."""
        if not self.planets:
            return self
        return self._replace(share=shares(self.time, self.site, self.visit, 1 / self.copies()))

    def whiten(self, misses: np.ndarray) -> np.ndarray:
        """Return misses (..., n, 2) as two independent numbers, in units of their errors."""
        scaled, rho = misses / self.sigma, self.correlation
        if rho.any():
            scaled[..., 1] = (scaled[..., 1] - rho * scaled[..., 0]) / np.sqrt(1 - rho**2)
        return scaled

    def runs(self) -> np.ndarray:
        return runs_of(self.time)

    def nights(self) -> int:
        """Count the runs of observations, and each further day of a run that has no break."""
        first = np.flatnonzero(np.diff(self.runs(), prepend=-1))
        lengths = np.maximum.reduceat(self.time, first) - self.time[first]
        return len(first) + int(np.floor(lengths).sum())

    def copies(self) -> np.ndarray:
        """Return how often each observation stands in the arc."""
        keys = self.time + 1j * dot(self.axes[2], np.array([1.0, np.e, np.pi]))
        _, which, counts = np.unique(keys, return_inverse=True, return_counts=True)
        return counts[which]

    def freedom(self) -> int:
        return 2 * round(np.sum(1 / self.copies())) - 6


def runs_of(time: np.ndarray) -> np.ndarray:
    """Number the runs of sorted times, between which lies more than half a day."""
    return np.cumsum(np.diff(time, prepend=time[:1]) > 0.5)
