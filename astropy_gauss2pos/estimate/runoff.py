"""How far from its orbit in a catalogue a body may be, by the MPC's uncertainty parameter U.

The error is mainly one of time: the body is on its orbit, but early or late.
"""

from typing import NamedTuple

import astropy.units as u
import numpy as np

from ..adapters import plain_values
from ..core import norm
from ..determination.model import ARCSEC
from ..dynamics import SUN_GM
from ..io import is_comet
from ..orbit import state_of
from .estimate import Estimate

# U bounds the runoff, three sigmas of the mean longitude after a decade. The bound grows by equal
# factors from 1 arcsec for U = 0 to half a turn for U = 9.
_RUNOFF_FACTOR, _RUNOFF_SIGMAS, _DECADE = 648_000 ** (1 / 9), 3, 3652.5
# U where there is none: that of an orbit from two or three oppositions, and one more for a comet.
# Outgassing keeps a comet from being as good as a lower U than the last says.
_ASTEROID_DEFAULT, _COMET_DEFAULT, _COMET_LEAST = 3, 4, 3
_LEAST_RUNOFF = ARCSEC  # at one sigma, for rounded elements and the Yarkovsky force
# An orbit that is open or nearly so has no useful mean motion. It gets that of a circle at its
# distance, or at Jupiter's if it is nearer. In au.
_JUPITER = 5.2
# One sigma along the orbit is at most this many au. A body that is further off is lost, and would
# match too much by chance.
_MOST_ALONG = 0.02
# The error in any other direction is this fraction of that along the orbit, and at least 150 km.
# Both are judgements.
_ACROSS_FRACTION, _LEAST_ACROSS = 0.02, 1e-6


def across_orbit(along: np.ndarray) -> np.ndarray:
    """Return one sigma in the other directions from that along the orbit, both in au."""
    return np.hypot(_ACROSS_FRACTION * along, _LEAST_ACROSS)


class OrbitErrors(NamedTuple):
    """Arrays with a value for each orbit, in au and days."""

    epoch: np.ndarray
    timing: np.ndarray  # one sigma of the time, at the epoch
    fastest: np.ndarray  # the speed at perihelion
    comet: np.ndarray

    @classmethod
    def of(cls, estimate: Estimate) -> "OrbitErrors":
        orbits, unknown = estimate.orbit.ravel(), np.full(len(estimate), np.nan)
        comet = np.isfinite(estimate.magnitudes.get("M1", unknown))
        if estimate.names is not None:
            comet |= np.fromiter(map(is_comet, estimate.names.tolist()), bool)
        code = unknown if estimate.uncertainty_parameter is None else estimate.uncertainty_parameter
        code = np.where(np.isnan(code), np.where(comet, _COMET_DEFAULT, _ASTEROID_DEFAULT), code)
        code = np.where(comet, np.maximum(code, _COMET_LEAST), code)
        runoff = np.hypot(ARCSEC * _RUNOFF_FACTOR**code / _RUNOFF_SIGMAS, _LEAST_RUNOFF)
        distance = norm(plain_values(orbits.r.to(u.au)))
        inverse_a = 2 / distance - norm(plain_values(orbits.v.to(u.au / u.day))) ** 2 / SUN_GM
        mean_motion = np.sqrt(SUN_GM * np.maximum(inverse_a, 1 / distance.clip(_JUPITER)) ** 3)
        fastest = np.sqrt(SUN_GM * (2 / plain_values(orbits.r_p.to(u.au)) - inverse_a))
        epoch = np.broadcast_to(state_of(orbits).epoch.days, len(orbits))
        return cls(epoch, runoff / mean_motion, fastest, comet)

    def take(self, rows: np.ndarray) -> "OrbitErrors":
        return OrbitErrors(*(x[rows] for x in self))

    def along_orbit(self, day: np.ndarray, speed: np.ndarray) -> np.ndarray:
        """Return one sigma in au.

        A catalogue's epoch may be years after the last observation, so the error is that of a
        decade even at the epoch.
        """
        growth = np.hypot(1, (day - self.epoch) / _DECADE)
        return np.fmin(self.timing * growth * speed, _MOST_ALONG)

    def largest(self, days: np.ndarray) -> np.ndarray:
        """Return a bound on one sigma in any direction at these dates, in au."""
        along = np.maximum(*(self.along_orbit(x, self.fastest) for x in (days.min(), days.max())))
        return along + across_orbit(along)
