"""Lines of sight with the light time, to a body on a conic or on any other path."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..core import dot, kernels, norm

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


class Motion(NamedTuple):
    """Where a body is at some times."""

    state: np.ndarray  # shape (..., 6); NaN where the status is not OK
    partials: np.ndarray | None  # of that by the parameters, shape (..., 6, p); if asked for
    status: np.ndarray


class LineOfSight(NamedTuple):
    line: np.ndarray
    velocity: np.ndarray  # the body's, when the light left it
    partials: np.ndarray | None  # of the line by the parameters, shape (..., 3, p)
    status: np.ndarray


@np.errstate(all="ignore")
def line_of_sight_along(
    motion_after: Callable[[np.ndarray], Motion], light_time: np.ndarray, view: ObserverGeometry
) -> LineOfSight:
    """Return what `line_of_sight` does, for any path. All is in au and days.

    `light_time` is a first guess, and has the shape of the result's rows.
    """
    delay = np.nan_to_num(light_time, posinf=0.0)
    path = motion_after(view.time - delay)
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
        again = motion_after(np.where(far, view.time - delay, np.nan))
        for old, new in zip(path, again, strict=True):
            if old is not None and new is not None:
                old[far] = new[far]
    change = (view.mu * step / norm(position) ** 3)[..., None] * position
    line = line - (recession + change / 2) * step[..., None]
    if (partials := path.partials) is not None:  # the light time changes with the distance
        partials = partials[..., :3, :]
        along = ((view.inverse_c / doppler / distance)[..., None] * line)[..., None, :] @ partials
        partials = partials - recession[..., None] * along
    return LineOfSight(line, motion + change, partials, path.status)
