"""Lines of sight with light time, on plain arrays with ICRS axes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..core import dot, kernels, norm
from ..planets import Forces, propagate_perturbed

# A correction to the light time is applied with the centre's gravity alone if it is shorter than a
# minute (in days) and than this fraction of the light time. A longer one is integrated anew, at
# most this many times. All three were chosen by trial.
_SHORT_STEP, _SHORT_FRACTION, _MAX_ITERATIONS = 60 / 86400, 0.05, 4


class ObserverGeometry(NamedTuple):
    """Where and when a body is seen from, in one set of units."""

    time: np.ndarray  # from the epoch of the states
    observer: np.ndarray  # from the centre
    center_velocity: np.ndarray  # barycentric; the centre moves during the light time
    mu: np.ndarray
    inverse_c: float  # 1 / c, or 0 for no light time
    # A guess of the light time for one body. After years the two-body guess is poor, which costs
    # a second integration.
    light_time: np.ndarray | None = None

    def take(self, rows: np.ndarray) -> "ObserverGeometry":
        return self._replace(
            time=self.time[rows],
            observer=self.observer[rows],
            center_velocity=self.center_velocity[rows],
            light_time=None if self.light_time is None else self.light_time[rows],
        )


def line_of_sight(r: np.ndarray, v: np.ndarray, view: ObserverGeometry) -> list[np.ndarray]:
    """Return the astrometric vector to the body, and the body's velocity when the light left."""
    vectors = r, v, view.observer, view.center_velocity
    return kernels.line_of_sight(vectors, np.asarray(view.time), view.mu, view.inverse_c)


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


class LineOfSight(NamedTuple):
    line: np.ndarray
    motion: np.ndarray
    partials: np.ndarray  # of the line by the first state, shape (..., 3, 6 or 10); if asked for
    status: np.ndarray


@np.errstate(all="ignore")
def perturbed_line_of_sight(
    state: np.ndarray,
    epoch: ArrayLike,
    view: ObserverGeometry,
    forces: Forces,
    with_partials: bool = False,
) -> LineOfSight:
    """Return what `line_of_sight` does, along the integrated trajectory. All is in au and days.

    The state may end with non-gravitational parameters, as in `propagate_perturbed`.
    """
    if (guess := view.light_time) is None:
        guess = norm(line_of_sight(state[..., :3], state[..., 3:6], view)[0]) * view.inverse_c
    shape = np.broadcast_shapes(state.shape[:-1], np.shape(epoch), guess.shape)
    delay = np.broadcast_to(np.nan_to_num(guess, posinf=0.0), shape)
    path = propagate_perturbed(state, epoch, view.time - delay, forces, with_partials)
    for _ in range(_MAX_ITERATIONS):
        position, motion = path.state[..., :3], path.state[..., 3:]
        line, recession = (
            position - view.observer - view.center_velocity * delay[..., None],
            motion + view.center_velocity,
        )
        distance = norm(line)
        doppler = 1 + dot(line, recession) / distance * view.inverse_c
        step = (distance * view.inverse_c - delay) / doppler
        # Over a short step the centre's gravity alone is enough; the others are integrated anew.
        if not np.any(far := np.abs(step) > np.minimum(_SHORT_STEP, _SHORT_FRACTION * delay)):
            break
        delay = np.where(far, delay + step, delay)
        again = propagate_perturbed(
            state, epoch, np.where(far, view.time - delay, np.nan), forces, with_partials
        )
        for old, new in zip(path[:3], again[:3], strict=True):
            old[far] = new[far]
    change = (view.mu * step / norm(position) ** 3)[..., None] * position
    line = line - (recession + change / 2) * step[..., None]
    partials = path.transition[..., :3, :]
    if with_partials:  # the light time changes with the distance
        along = ((view.inverse_c / doppler / distance)[..., None] * line)[..., None, :] @ partials
        partials = partials - recession[..., None] * along
    return LineOfSight(line, motion + change, partials, path.status)


@np.errstate(all="ignore")
def sky_offset_partials(line: np.ndarray, partials: np.ndarray, axes: np.ndarray) -> np.ndarray:
    """Return the partials (..., 2, n) of `sky_offsets`, from those of the line."""
    distance = norm(line)[..., None]
    outward = sky_offsets(line, axes)[..., None] * (line / distance + axes[2])[..., None, :]
    scale = 2 / (distance + dot(line, axes[2])[..., None])
    return scale[..., None] * (np.stack([axes[0], axes[1]], axis=-2) - outward / 2) @ partials
