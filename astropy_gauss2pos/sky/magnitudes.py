"""How bright a body is: the H, G law of asteroids, and the total magnitude of comets."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

MAGNITUDES = ("H", "G", "M1", "K1")
# The conventional G of an asteroid, and K1 of a comet (brightness as r^-4), where none is given.
USUAL_SLOPE, _COMET_SLOPE = 0.15, 10.0
# The constants of the two phase functions exp(-A tan(phase / 2)^B) of Bowell et al. (1989).
_A1, _B1, _A2, _B2 = 3.33, 0.63, 1.87, 1.22
# The phase function vanishes at 180 degrees. This arbitrary floor keeps its logarithm finite.
_DARKEST = 1e-30
# V minus each band, for a typical asteroid, as the MPC converts them.
_TO_V = {"u": -2.5, "U": -1.3, "B": -0.8, "g": -0.28, "c": -0.05, "V": 0.0, "v": 0.0, "w": 0.16}
_TO_V |= {"L": 0.2, "r": 0.23, "G": 0.28, "o": 0.33, "y": 0.36, "z": 0.37, "i": 0.39, "R": 0.4}
_TO_V |= {"C": 0.4, "W": 0.4, "Y": 0.7, "I": 0.8, "J": 1.2, "H": 1.4, "K": 1.7, "": 0.0}


@np.errstate(all="ignore")
def dimming(
    sun_distance: np.ndarray, distance: np.ndarray, phase: np.ndarray, slope: ArrayLike
) -> np.ndarray:
    """Return V - H by Bowell et al. (1989), from distances in au and the phase angle in radians."""
    tangent, slope = np.tan(phase / 2), np.asarray(slope)
    lit = (1 - slope) * np.exp(-_A1 * tangent**_B1) + slope * np.exp(-_A2 * tangent**_B2)
    return 5 * np.log10(sun_distance * distance) - 2.5 * np.log10(np.maximum(lit, _DARKEST))


def to_visual(bands: np.ndarray) -> np.ndarray:
    """Return what turns magnitudes into V; NaN for a comet's bands and for unknown ones."""

    def one(band: str) -> float:
        # ADES names the survey first, as in Sr and Pw, and the system last, as in Vj and Rc.
        letter = band[1] if len(band) == 2 and band[0] in "ALPS" else band[:1]
        return _TO_V.get(letter, np.nan)

    names, which = np.unique(bands, return_inverse=True)
    return np.array([one(name.strip()) for name in names.tolist()])[which]


@np.errstate(all="ignore")
def apparent(
    laws: Mapping[str, np.ndarray], sun: np.ndarray, distance: np.ndarray, phase: np.ndarray
) -> np.ndarray:
    """Return the total magnitude where there is an M1, else V where there is an H, else NaN."""
    h, g, m1, k1 = (laws.get(key, np.array(np.nan)) for key in MAGNITUDES)
    comet = m1 + 5 * np.log10(distance) + np.where(np.isnan(k1), _COMET_SLOPE, k1) * np.log10(sun)
    asteroid = h + dimming(sun, distance, phase, np.where(np.isnan(g), USUAL_SLOPE, g))
    return np.where(np.isnan(m1), asteroid, comet)
