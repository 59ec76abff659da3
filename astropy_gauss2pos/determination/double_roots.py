"""Orbits that all but pass through three directions.

Two solutions can lie so close that an error of milliarcseconds makes both vanish. The miss of the
middle direction then touches zero, as a function of the distance, without crossing it.
"""

import numpy as np

from .triplet import Orbits, Triplet
from .weights import ARCSEC

_MOST_MISS = ARCSEC
_REACH = np.log(np.geomspace(0.01, 100, 150))  # in units of the observer's distance from the centre
_NUDGE = 1e-6


def _cross_miss(
    triplet: Triplet, size: np.ndarray, ratio: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the ratio of the outer distances that misses least, and that miss with a sign."""
    for _ in range(6):
        miss, moved = triplet.miss((0, 2), size, np.stack([ratio, ratio + _NUDGE]), np.zeros(()))
        slope = (moved - miss) / _NUDGE
        length = np.hypot(slope[..., 0], slope[..., 1])
        step = (miss * slope).sum(axis=-1) / length**2
        ratio = ratio - np.clip(step, -0.5, 0.5)
    across = (miss[..., 0] * slope[..., 1] - miss[..., 1] * slope[..., 0]) / length
    return ratio, np.where(np.abs(step) < 1e-6, across, np.nan)


@np.errstate(all="ignore")
def near_misses(triplet: Triplet) -> Orbits:
    size = np.log(triplet.scale) + _REACH
    ratio, miss = _cross_miss(triplet, size, np.zeros_like(size))
    dips = 1 + np.flatnonzero((miss[:-2] / miss[1:-1] > 1) & (miss[2:] / miss[1:-1] > 1))
    size, ratio, miss, width = size[dips], ratio[dips], miss[dips], _REACH[1] - _REACH[0]
    side, rows = np.sign(miss)[:, None], np.arange(len(dips))
    for _ in range(4 if len(dips) else 0):
        sizes, width = size[:, None] + width * np.linspace(-1, 1, 17), width / 8
        ratios, misses = _cross_miss(triplet, sizes, ratio[:, None] + 0 * sizes)
        best = np.argmin(np.nan_to_num(side * misses, nan=np.inf), axis=1)
        size, ratio, miss = sizes[rows, best], ratios[rows, best], (side * misses)[rows, best]
    kept = (miss > 0) & (miss < _MOST_MISS)  # below zero there are exact solutions
    ends = np.exp(size - ratio / 2)[kept], np.exp(size + ratio / 2)[kept]
    return triplet.orbits_at((0, 2), *ends, np.zeros(()))
