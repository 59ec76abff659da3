"""Which non-gravitational forces a fit looks for, and how large they are believed to be."""

from typing import NamedTuple

import numpy as np

from ...core import Conic
from ...orbit import LAWS
from .dynamics import SUN_GM, Perturbed, Trajectory
from .optical import Optical

SOLVABLE = ("A1", "A2", "A3", "DT")
# One sigma of a comet's A1, A2 and A3 in au/day^2. It covers the largest that JPL lists for comets
# with long arcs, since it is those that a prediction must not miss.
_COMET_PRIOR = 2e-7, 2e-8, 2e-8
# Water hardly sublimates beyond this many au, and the comet law vanishes. A comet that stays out
# there is driven by more volatile ices, whose loss follows the inverse square.
_WATER_LIMIT = 2.5
# One sigma of an asteroid's A2 in au/day^2, at an absolute magnitude of 22 or where that is
# unknown. The Yarkovsky effect is inverse to the diameter: Bennu has 5e-14 at H = 20.
_YARKOVSKY_PRIOR, _AT_MAGNITUDE = 1e-13, 22.0
# Radiation pressure, an A1, is about this many times as large. It causes no drift in the period, so
# it shows only for bodies fainter than this absolute magnitude, or under some 40 m. There it can
# double the A2 of a fit that leaves it out, as for 2009 BD.
_PRESSURE_RATIO, _SMALL_MAGNITUDE = 30.0, 25.0
# The size is needed only roughly, so this many magnitudes nearest the epoch are enough.
_MAGNITUDES = 30


class ForceSearch(NamedTuple):
    """What a fit is asked to do about non-gravitational forces."""

    comet: bool
    names: tuple[str, ...] = ()  # to be solved for in any case; with none, the data decide

    def dynamics(self, orbit: Trajectory, optical: Optical) -> Perturbed:
        """Return the dynamics with the forces, for a body that has about this orbit."""
        water = self.comet and Conic(orbit.r, orbit.v, SUN_GM).r_p < _WATER_LIMIT
        none = (0.0,) * len(SOLVABLE) + tuple(LAWS["comet" if water else "inverse_square"])
        if self.names:
            return Perturbed(none, self.names)
        if self.comet:
            return Perturbed(none, SOLVABLE[:3], _COMET_PRIOR)
        absolute = _absolute_magnitude(orbit, optical)
        yarkovsky = _YARKOVSKY_PRIOR * 10 ** ((absolute - _AT_MAGNITUDE) / 5)
        if absolute > _SMALL_MAGNITUDE:
            return Perturbed(none, ("A1", "A2"), (_PRESSURE_RATIO * yarkovsky, yarkovsky))
        return Perturbed(none, ("A2",), (yarkovsky,))


def _absolute_magnitude(orbit: Trajectory, optical: Optical) -> float:
    if not len(rows := np.flatnonzero(np.isfinite(optical.visual))):
        return _AT_MAGNITUDE
    nearest = np.argsort(np.abs(optical.time[rows] - orbit.epoch))[:_MAGNITUDES]
    near = optical.take(np.sort(rows[nearest]))
    absolute = np.median(near.absolute_magnitudes(orbit.lines_of_sight(near.geometry)[0]))
    return float(np.nan_to_num(absolute, nan=_AT_MAGNITUDE))
