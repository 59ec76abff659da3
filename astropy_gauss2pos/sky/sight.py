"""Lines of sight with light time, on plain arrays with ICRS axes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..core import dot, kernels, norm
from ..planets import Forces, follow

_SHORT_STEP = 60 / 86400


class View(NamedTuple):
    """Where and when a body is seen from, in one set of units."""

    time: np.ndarray  # from the epoch of the states
    observer: np.ndarray  # from the centre
    drift: np.ndarray  # the centre's barycentric velocity, which counts during the light time
    mu: np.ndarray
    slowness: float  # 1 / c, or 0 for no light time

    def take(self, rows: np.ndarray) -> "View":
        return self._replace(
            time=self.time[rows], observer=self.observer[rows], drift=self.drift[rows]
        )


def look(r: np.ndarray, v: np.ndarray, view: View) -> list[np.ndarray]:
    """Return the astrometric vector to the body, and the body's velocity when the light left."""
    vectors = r, v, view.observer, view.drift
    return kernels.look(vectors, np.asarray(view.time), view.mu, view.slowness)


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
def offsets(line: np.ndarray, axes: np.ndarray) -> np.ndarray:
    """Return how far east and north of a direction a line points, in radians on the last axis.

    The projection is stereographic, so the opposite direction is not mistaken for a match.
    """
    scale = 2 / (norm(line) + dot(line, axes[2]))
    return np.stack([dot(line, axes[0]) * scale, dot(line, axes[1]) * scale], axis=-1)


def angle_between(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.arctan2(norm(np.cross(a, b)), dot(a, b))


class Sight(NamedTuple):
    line: np.ndarray
    motion: np.ndarray
    slopes: np.ndarray  # of the line by the first state, shape (..., 3, 6); if asked for
    status: np.ndarray


@np.errstate(all="ignore")
def look_with_planets(
    state: np.ndarray, epoch: ArrayLike, view: View, forces: Forces, derivatives: bool = False
) -> Sight:
    """Return what `look` does, along the integrated trajectory. All is in au and days."""
    guess = norm(look(state[..., :3], state[..., 3:], view)[0]) * view.slowness
    delay = np.nan_to_num(guess, posinf=0.0)
    path = follow(state, epoch, view.time - delay, forces, derivatives)
    for _ in range(4):
        place, motion = path.state[..., :3], path.state[..., 3:]
        line, recession = place - view.observer - view.drift * delay[..., None], motion + view.drift
        distance = norm(line)
        doppler = 1 + dot(line, recession) / distance * view.slowness
        step = (distance * view.slowness - delay) / doppler
        # Over a short step the centre's pull alone is enough; the others are integrated anew.
        if not np.any(far := np.abs(step) > np.minimum(_SHORT_STEP, 0.05 * delay)):
            break
        delay = np.where(far, delay + step, delay)
        again = follow(state, epoch, np.where(far, view.time - delay, np.nan), forces, derivatives)
        for old, new in zip(path[:3], again[:3], strict=True):
            old[far] = new[far]
    change = (view.mu * step / norm(place) ** 3)[..., None] * place
    line = line - (recession + change / 2) * step[..., None]
    slopes = path.derivatives[..., :3, :]
    if derivatives:  # the light time changes with the distance
        along = ((view.slowness / doppler / distance)[..., None] * line)[..., None, :] @ slopes
        slopes = slopes - recession[..., None] * along
    return Sight(line, motion + change, slopes, path.status)


@np.errstate(all="ignore")
def offset_slopes(line: np.ndarray, slopes: np.ndarray, axes: np.ndarray) -> np.ndarray:
    """Return the derivatives (..., 2, 6) of `offsets`, from those of the line."""
    distance = norm(line)[..., None]
    outward = offsets(line, axes)[..., None] * (line / distance + axes[2])[..., None, :]
    scale = 2 / (distance + dot(line, axes[2])[..., None])
    return scale[..., None] * (np.stack([axes[0], axes[1]], axis=-2) - outward / 2) @ slopes
