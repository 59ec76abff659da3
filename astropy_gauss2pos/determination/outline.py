"""A few orbits that span a cloud, and the ellipses on the sky that hold them."""

import astropy.units as u
import numpy as np
from astropy.table import QTable

from ..adapters import plain_values, split_mask, with_mask
from ..core import norm
from ..sky import angle_between, sky_axes, sky_offsets
from .arc import Arc
from .least_squares import Chart
from .weights import ARCSEC

OUTLINE = 32  # orbits
_LEFT_OUT = 0.006  # the share of a cloud that lies outside its outline


def outline_of(states: np.ndarray, arc: Arc) -> np.ndarray:
    """Return states that lie as far apart as can be, in distance, in place and in motion."""
    chart = Chart(arc, 0)
    line, motion = states[:, :3] - chart.r, states[:, 3:] - chart.v
    distance = norm(line)[:, None]
    features = np.hstack([1 / distance, np.log(distance), motion / distance, motion])
    features = (features - np.median(features, axis=0)) / (features.std(axis=0) + 1e-300)
    kept = np.argsort(np.linalg.norm(features, axis=1))[: int(len(states) * (1 - _LEFT_OUT))]
    features, chosen = features[kept], []
    nearest = np.linalg.norm(features, axis=1)
    for _ in range(OUTLINE):
        chosen.append(int(nearest.argmax()))
        nearest = np.minimum(nearest, np.linalg.norm(features - features[chosen[-1]], axis=1))
    return states[kept[chosen]]


@np.errstate(all="ignore")
def moves_from(place: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Return how far north and east other places lie, in arcsec along their great circles.

    `place` is ra and dec in degrees, of shape (2, times), and `others` has shape (2, n, times).
    """
    axes, lines = sky_axes(*np.radians(place)), sky_axes(*np.radians(others))[2]
    flat = sky_offsets(lines, axes)[..., ::-1]
    length = angle_between(lines, axes[2]) / ARCSEC / (np.linalg.norm(flat, axis=-1) + 1e-300)
    return (flat * length[..., None]).swapaxes(0, 1)


def ellipses(moves: np.ndarray, covering: bool = False) -> tuple[np.ndarray, ...]:
    """Return the axes and the angle of the ellipses of displacements (times, n, 2).

    They are the root of the sum of squares or, if `covering`, hold every one within three sigmas.
    """
    moves = np.pad(np.nan_to_num(moves), ((0, 0), (0, 1), (0, 0)))  # one alone has two axes too
    scaled, sizes, axes = np.linalg.svd(moves, full_matrices=False)
    if covering:
        sizes = sizes * np.linalg.norm(scaled, axis=-1).max(axis=-1, keepdims=True) / 3
    return *sizes.T, np.degrees(np.arctan2(axes[:, 0, 1], axes[:, 0, 0])) % 180


def sky_places(table: QTable) -> np.ndarray:
    return np.array([plain_values(table[name]) for name in ("ra", "dec")])


def add_ellipses(table: QTable, values: tuple[np.ndarray, ...]) -> None:
    units = {"sigma_major": u.arcsec, "sigma_minor": u.arcsec, "sigma_angle": u.deg}
    for (name, unit), column in zip(units.items(), values, strict=True):
        table[name] = with_mask(column << unit, split_mask(table["dec"])[1])
