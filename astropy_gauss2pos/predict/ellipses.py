"""Error ellipses on the sky."""

import functools
from typing import NamedTuple

import numpy as np
from astropy.table import QTable

from ..adapters import plain_values
from ..determination.model import ARCSEC
from ..sky import sky_angles, sky_axes, sky_offsets

COVERING_SIGMAS = 3
# A prediction gives the radii of the circles that contain the object with these probabilities.
PERCENTAGES = (50, 90, 99)
# A Gaussian's radii are tabulated with these counts, which give them to 1 part in 10,000.
_RATIOS, _ANGLES, _BISECTIONS = 129, 128, 24
# The point of an ellipse that is nearest to a field is found by this many steps of Newton's method.
_NEWTON_STEPS = 30


def lines_toward(table: QTable) -> np.ndarray:
    """Return the unit vectors of an ephemeris; NaN where it is masked."""
    return sky_axes(*(np.radians(plain_values(table[name])) for name in ("ra", "dec")))[2]


@np.errstate(all="ignore")
def offsets_from(center: np.ndarray, lines: np.ndarray) -> np.ndarray:
    """Return how far north and east some lines of sight lie, in arcsec along their great circles.

    `center` has shape (times, 3) and `lines` (n, times, 3). The result is (times, n, 2).
    """
    axes = sky_axes(*sky_angles(center))
    flat = sky_offsets(lines, axes)[..., ::-1]
    # That projection is stereographic, so its distances are twice the tangent of half the angle.
    size = np.maximum(np.hypot(flat[..., 0], flat[..., 1]), np.finfo(float).tiny)
    return (flat * (2 * np.arctan(size / 2) / size / ARCSEC)[..., None]).swapaxes(0, 1)


@functools.cache
def _gaussian_radii() -> tuple[np.ndarray, np.ndarray]:
    """Return ratios of a Gaussian's axes, and for each the radii of `PERCENTAGES` in major axes."""
    ratios = np.linspace(0, 1, _RATIOS)
    angles = (np.arange(_ANGLES) + 0.5) * (np.pi / 2 / _ANGLES)
    variances = np.cos(angles) ** 2 + np.outer(ratios, np.sin(angles)) ** 2
    wanted = np.array(PERCENTAGES)[:, None] / 100
    low, high = (
        np.zeros((len(PERCENTAGES), _RATIOS)),
        np.full((len(PERCENTAGES), _RATIOS), 2.0 * COVERING_SIGMAS),
    )
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        short = 1 - np.exp(-(middle[..., None] ** 2) / (2 * variances)).mean(axis=-1) < wanted
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return ratios, high


def _along_and_across(offsets: np.ndarray, angle: np.ndarray) -> np.ndarray:
    """Turn offsets (times, n, 2) to axes at position angles. The result is (2, n, times)."""
    (north, east), sin, cos = offsets.T, np.sin(np.radians(angle)), np.cos(np.radians(angle))
    return np.array([east * sin + north * cos, east * cos - north * sin])


class Ellipses(NamedTuple):
    """One for each time: the semi-axes in arcsec, and the position angle in degrees."""

    major: np.ndarray
    minor: np.ndarray
    angle: np.ndarray

    @classmethod
    def of(cls, offsets: np.ndarray, covering: bool = False) -> "Ellipses":
        """Return the root sum of squares of offsets (times, n, 2).

        With `covering`, the ellipses keep that shape and contain all offsets within three sigmas.
        """
        offsets = np.pad(np.nan_to_num(offsets), ((0, 0), (0, 1), (0, 0)))  # so the SVD has 2 axes
        scaled, sizes, axes = np.linalg.svd(offsets, full_matrices=False)
        if covering:
            sizes *= np.linalg.norm(scaled, axis=-1).max(axis=-1, keepdims=True) / COVERING_SIGMAS
        angle = np.degrees(np.arctan2(axes[:, 0, 1], axes[:, 0, 0])) % 180
        return cls(sizes[:, 0], sizes[:, 1], angle)

    @classmethod
    def around(cls, offsets: np.ndarray, outside: float) -> "Ellipses":
        """Return ellipses that contain all but a fraction of samples (times, n, 2) at three sigmas.

        Each axis is sized by itself first, since a curved region has long tails only across.
        """
        offsets = np.nan_to_num(offsets)  # an orbit that has hit a planet has no position
        angle = cls.of(offsets).angle
        sizes = np.quantile(np.abs(_along_and_across(offsets, angle)), 1 - outside, axis=1)
        along, across = np.maximum(sizes, np.finfo(float).eps)
        shape = cls(along, across, angle)
        scale = np.quantile(shape.sigmas(offsets), 1 - outside, axis=1) / COVERING_SIGMAS
        major, minor = np.sort(sizes * scale, axis=0)[::-1]
        return cls(major, minor, np.where(sizes[0] >= sizes[1], angle, (angle + 90) % 180))

    def padded(self, arcsec: float) -> "Ellipses":
        return Ellipses(np.hypot(self.major, arcsec), np.hypot(self.minor, arcsec), self.angle)

    @np.errstate(all="ignore")
    def sigmas(self, offsets: np.ndarray) -> np.ndarray:
        """Return how many sigmas from the centre offsets (times, n, 2) lie."""
        along, across = _along_and_across(offsets, self.angle)
        return np.hypot(along / self.major, across / self.minor).T

    @np.errstate(all="ignore")
    def radii(self) -> np.ndarray:
        """Return the radii of `PERCENTAGES` for Gaussian errors, shape (3, times)."""
        ratios, radii = _gaussian_radii()
        ratio = np.nan_to_num(self.minor / self.major)
        return np.array([self.major * np.interp(ratio, ratios, each) for each in radii])

    @np.errstate(all="ignore")
    def distance_to(self, offsets: np.ndarray, sigmas: float) -> np.ndarray:
        """Return how far one offset (times, 2) for each ellipse lies outside it, at some sigmas."""
        point = np.abs(_along_and_across(offsets[:, None], self.angle)[:, 0])
        axes = sigmas * np.maximum([self.major, self.minor], np.finfo(float).eps)
        # The nearest point is axes^2 point / (axes^2 + t), for the t that puts it on the ellipse.
        # From below, Newton's method rises to that t without overshooting.
        t = np.maximum((axes * (point - axes)).max(axis=0), 0)
        for _ in range(_NEWTON_STEPS):
            terms = (axes * point / (axes**2 + t)) ** 2
            step = (terms.sum(axis=0) - 1) / (2 * (terms / (axes**2 + t)).sum(axis=0))
            t = t + np.fmax(step, 0)
        return np.hypot(*(point * t / (axes**2 + t)))
