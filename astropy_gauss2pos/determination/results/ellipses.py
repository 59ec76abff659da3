"""Error ellipses on the sky."""

from typing import NamedTuple

import astropy.units as u
import numpy as np
from astropy.table import QTable

from ...adapters import plain_values, split_mask, with_mask
from ...sky import angle_between, sky_axes, sky_offsets
from ..model import ARCSEC

_COVERING_SIGMAS = 3


def sky_places(table: QTable) -> np.ndarray:
    """Return ra and dec in degrees, shape (2, rows); NaN where they are masked."""
    return np.array([plain_values(u.Quantity(table[x], u.deg, subok=True)) for x in ("ra", "dec")])


@np.errstate(all="ignore")
def offsets_from(place: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Return how far north and east other places lie, in arcsec along their great circles.

    `place` has shape (2, times) and `others` (2, n, times). The result is (times, n, 2).
    """
    axes, lines = sky_axes(*np.radians(place)), sky_axes(*np.radians(others))[2]
    flat = sky_offsets(lines, axes)[..., ::-1]
    size = np.maximum(np.linalg.norm(flat, axis=-1), np.finfo(float).tiny)
    return (flat / size[..., None] * angle_between(lines, axes[2])[..., None] / ARCSEC).swapaxes(
        0, 1
    )


class Ellipses(NamedTuple):
    """One for each time: the semi-axes in arcsec, and the position angle in degrees."""

    major: np.ndarray
    minor: np.ndarray
    angle: np.ndarray

    @classmethod
    def of(cls, offsets: np.ndarray, covering: bool = False) -> "Ellipses":
        """Return the root sum of squares of offsets (times, n, 2).

        With `covering`, the ellipses keep that shape and hold every offset within three sigmas.
        """
        offsets = np.pad(np.nan_to_num(offsets), ((0, 0), (0, 1), (0, 0)))  # one has two axes too
        scaled, sizes, axes = np.linalg.svd(offsets, full_matrices=False)
        if covering:
            sizes *= np.linalg.norm(scaled, axis=-1).max(axis=-1, keepdims=True) / _COVERING_SIGMAS
        angle = np.degrees(np.arctan2(axes[:, 0, 1], axes[:, 0, 0])) % 180
        return cls(sizes[:, 0], sizes[:, 1], angle)

    @np.errstate(all="ignore")
    def sigmas(self, offsets: np.ndarray) -> np.ndarray:
        """Return how many sigmas from the centre offsets (times, n, 2) lie."""
        north, east = offsets.T
        sin, cos = np.sin(np.radians(self.angle)), np.cos(np.radians(self.angle))
        along, across = east * sin + north * cos, east * cos - north * sin
        return np.hypot(along / self.major, across / self.minor).T

    def add_to(self, table: QTable) -> None:
        units = {"sigma_major": u.arcsec, "sigma_minor": u.arcsec, "sigma_angle": u.deg}
        for (name, unit), column in zip(units.items(), self, strict=True):
            table[name] = with_mask(column << unit, split_mask(table["dec"])[1])
