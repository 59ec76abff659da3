"""`Trajectory`: the states of one body, or of an array of them, at any time."""

from typing import Any, NamedTuple

import numpy as np

from .force_model import ForceModel
from .light_time import LineOfSight, Motion, ObserverGeometry


class Trajectory(NamedTuple):
    """The values of a force model's parameters at an epoch. A state that is not reached is NaN."""

    forces: ForceModel
    values: np.ndarray  # shape (..., p)
    epoch: Any  # in days from J2000: one number, or an array that broadcasts against the rows

    @property
    def r(self) -> np.ndarray:
        return self.values[..., :3]

    @property
    def v(self) -> np.ndarray:
        return self.values[..., 3:6]

    def take(self, index: Any) -> "Trajectory":
        """Index the rows. An array of epochs must have their shape."""
        epoch = self.epoch[index] if np.ndim(self.epoch) else self.epoch
        return Trajectory(self.forces, self.values[index], epoch)

    def motion(self, after: np.ndarray, with_partials: bool = False) -> Motion:
        """Return the states some days after the epoch. The rows broadcast against those days."""
        return self.forces.motion(self.values, self.epoch, after, with_partials)

    def sight(self, view: ObserverGeometry, with_partials: bool = False) -> LineOfSight:
        """Return the lines of sight, for times that count from the epoch and broadcast likewise."""
        return self.forces.sight(self.values, self.epoch, view, with_partials)

    def states(self, days: np.ndarray) -> np.ndarray:
        """Return every orbit at each of n dates, shape (..., n, 6). They must have one epoch."""
        return self.forces.motion(self.values[..., None, :], self.epoch, days - self.epoch).state

    def lines_of_sight(
        self, geometry: ObserverGeometry, with_partials: bool = False
    ) -> tuple[np.ndarray, np.ndarray | None]:
        """Likewise return the lines of sight (..., n, 3), and one orbit's partials (n, 3, p)."""
        view = geometry._replace(time=geometry.time - self.epoch)
        seen = self.forces.sight(self.values[..., None, :], self.epoch, view, with_partials)
        return seen.line, seen.partials

    def at(self, epoch: float) -> "Trajectory":
        """Return the same trajectory with its parameters at another epoch."""
        state = self.motion(np.asarray(epoch - self.epoch)).state
        return Trajectory(self.forces, np.concatenate([state, self.values[..., 6:]], -1), epoch)
