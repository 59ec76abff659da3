"""The coordinates of a fit: an attributable, with range and range rate.

In them even the residuals of a short arc are nearly linear (Milani et al. 2004, Celestial Mechanics
90, 57), because what is measured well is kept apart from the range, which is not.
"""

from typing import NamedTuple

import numpy as np

from .optical import Optical

LOG_RANGE = 2  # its place among the coordinates
# The rates count per half the arc's length, held between these days, so that all six coordinates
# move the residuals by like amounts.
_TIME_UNIT_DAYS = 1.0, 100.0


class Attributable(NamedTuple):
    """Coordinates for a state, as it is seen in one observation.

    They are the offsets east and north from the observed direction, the logarithm of the range,
    and the velocity relative to the observer in units of the range per `time_unit`. Any further
    parameters of the dynamics follow unchanged.
    """

    epoch: float
    axes: np.ndarray  # east, north and outward, in rows
    observer: np.ndarray  # its position and velocity
    time_unit: float

    @classmethod
    def of(cls, optical: Optical, row: int) -> "Attributable":
        observer = np.append(optical.geometry.observer[row], optical.observer_velocity[row])
        time_unit = float(np.clip(optical.span / 2, *_TIME_UNIT_DAYS))
        return cls(float(optical.time[row]), optical.axes[:, row], observer, time_unit)

    @np.errstate(all="ignore")
    def to_parameters(self, coordinates: np.ndarray) -> np.ndarray:
        distance = np.exp(coordinates[..., LOG_RANGE, None])
        r = self.observer[:3] + distance * (coordinates[..., :2] @ self.axes[:2] + self.axes[2])
        v = self.observer[3:] + distance / self.time_unit * (coordinates[..., 3:6] @ self.axes)
        return np.concatenate([r, v, coordinates[..., 6:]], axis=-1)

    @np.errstate(all="ignore")
    def from_parameters(self, values: np.ndarray) -> np.ndarray:
        """Return the coordinates; NaN for a body behind the observer."""
        relative = values[..., :6] - self.observer
        place, motion = relative[..., :3] @ self.axes.T, relative[..., 3:] @ self.axes.T
        distance = place[..., 2:]
        parts = place[..., :2] / distance, np.log(distance), motion * self.time_unit / distance
        return np.concatenate([*parts, values[..., 6:]], axis=-1)

    @np.errstate(all="ignore")
    def jacobian(self, coordinates: np.ndarray) -> np.ndarray:
        """Return the partials of the parameters (columns) by the coordinates (rows)."""
        distance, matrix = np.exp(coordinates[LOG_RANGE]), np.eye(len(coordinates))
        matrix[:2, :3] = distance * self.axes[:2]
        matrix[LOG_RANGE, :6] = self.to_parameters(coordinates)[:6] - self.observer
        matrix[3:6, 3:6] = distance / self.time_unit * self.axes
        return matrix
