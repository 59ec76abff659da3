"""Whose barycentre a coordinate is measured from: DE440's, or that of astropy's built-in bodies."""

import erfa
import numpy as np

from ..checks import warn
from ..core import norm
from ..dynamics import AU_IN_KM
from .centers import EARTH
from .instants import Instants
from .solar_system import BARYCENTRIC, kernel_selected, place_of, sun_and_earth

# In km. A body's centre from astropy is met far more closely, and the barycentres are 120 km apart.
_AT_CENTER = 10.0
# The heights of observatories in km, with a margin for the pole's precession since J2000.
_GROUND = -1.0, 7.0
# In km, just beyond the geostationary orbit. A place within it was probably added to some Earth's.
_NEAR_EARTH = 50_000.0


def _on_earth(offset: np.ndarray) -> bool:
    """Tell whether all geocentric vectors, in km, are at the centre or on the ground."""
    height = erfa.ufunc.gc2gd(erfa.WGS84, 1000 * offset)[2] / 1000
    return bool(np.all((norm(offset) < _AT_CENTER) | (height > _GROUND[0]) & (height < _GROUND[1])))


def rests_on_builtin(r: np.ndarray, when: Instants, name: str) -> bool:
    """Tell whether barycentric positions, in au, were made from astropy's built-in bodies."""
    if kernel_selected():  # it then stands for both
        return False
    sun, earth = (state[0] for state in sun_and_earth(*when.parts))
    offset = (r - sun - earth) * AU_IN_KM
    if _on_earth(offset):
        return True
    if _on_earth((r - place_of(EARTH, BARYCENTRIC, *when.parts)[0]) * AU_IN_KM):
        return False
    moon = sun + earth + erfa.ufunc.moon98(*when.parts)["p"]
    if any(np.any(norm(r - body) * AU_IN_KM < _AT_CENTER) for body in (sun, sun + earth, moon)):
        return True
    if near := bool(np.all(norm(offset) < _NEAR_EARTH)):
        warn(
            f"{name} is barycentric and near the Earth, and is assumed to have been computed from "
            "astropy's built-in Earth, which is 120 km from JPL's; give it from the geocentre, as "
            "GCRS(...)"
        )
    return near
