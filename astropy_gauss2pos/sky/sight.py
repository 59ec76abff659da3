"""Directions and offsets on the sky, on plain arrays with ICRS axes."""

import numpy as np

from ..core import dot, norm


def sky_axes(ra: np.ndarray, dec: np.ndarray) -> np.ndarray:
    """Return the unit vectors east, north and outward, on the first axis."""
    sin_ra, cos_ra, sin_dec, cos_dec = np.sin(ra), np.cos(ra), np.sin(dec), np.cos(dec)
    rows = [
        [-sin_ra, cos_ra, np.zeros_like(ra)],
        [-sin_dec * cos_ra, -sin_dec * sin_ra, cos_dec],
        [cos_dec * cos_ra, cos_dec * sin_ra, sin_dec],
    ]
    return np.moveaxis(np.array(rows), 1, -1)


def sky_angles(line: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    x, y, z = np.moveaxis(line, -1, 0)
    return np.arctan2(y, x) % (2 * np.pi), np.arctan2(z, np.hypot(x, y))


@np.errstate(all="ignore")
def sky_offsets(line: np.ndarray, axes: np.ndarray) -> np.ndarray:
    """Return how far east and north of a direction a line points, in radians on the last axis.

    The projection is stereographic, so the opposite direction is not mistaken for a match.
    """
    scale = 2 / (norm(line) + dot(line, axes[2]))
    return np.stack([dot(line, axes[0]) * scale, dot(line, axes[1]) * scale], axis=-1)


def angle_between(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.arctan2(norm(np.cross(a, b)), dot(a, b))


@np.errstate(all="ignore")
def sky_offset_partials(line: np.ndarray, partials: np.ndarray, axes: np.ndarray) -> np.ndarray:
    """Return the partials (..., 2, n) of `sky_offsets`, from those of the line."""
    distance = norm(line)[..., None]
    outward = sky_offsets(line, axes)[..., None] * (line / distance + axes[2])[..., None, :]
    scale = 2 / (distance + dot(line, axes[2])[..., None])
    return scale[..., None] * (np.stack([axes[0], axes[1]], axis=-2) - outward / 2) @ partials
