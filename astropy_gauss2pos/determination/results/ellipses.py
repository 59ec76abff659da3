"""Error ellipses on the sky."""

from typing import NamedTuple

import astropy.units as u
import numpy as np
from astropy.table import QTable

from ...adapters import plain_values, split_mask, with_mask
from ...sky import angle_between, sky_axes, sky_offsets
from ..model import ARCSEC

COVERING_SIGMAS = 3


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

    def axes(self) -> np.ndarray:
        """Return the two semi-axes as offsets north and east, shape (times, 2, 2)."""
        sin, cos = np.sin(np.radians(self.angle)), np.cos(np.radians(self.angle))
        return np.moveaxis(np.array([self.major * [cos, sin], self.minor * [-sin, cos]]), -1, 0)

    def padded(self, arcsec: float) -> "Ellipses":
        return Ellipses(np.hypot(self.major, arcsec), np.hypot(self.minor, arcsec), self.angle)

    @np.errstate(all="ignore")
    def sigmas(self, offsets: np.ndarray) -> np.ndarray:
        """Return how many sigmas from the centre offsets (times, n, 2) lie."""
        along, across = _along_and_across(offsets, self.angle)
        return np.hypot(along / self.major, across / self.minor).T

    def add_to(self, table: QTable) -> None:
        units = {"sigma_major": u.arcsec, "sigma_minor": u.arcsec, "sigma_angle": u.deg}
        for (name, unit), column in zip(units.items(), self, strict=True):
            table[name] = with_mask(column << unit, split_mask(table["dec"])[1])
