"""What every kind of observation provides."""

import abc
from typing import ClassVar, NamedTuple

import numpy as np

from ...dynamics import Trajectory


class Residuals(NamedTuple):
    values: np.ndarray  # observed minus computed, shape (..., n, d)
    partials: np.ndarray | None  # of those by each parameter, shape (p, n, d); if asked for


class Measurements(abc.ABC):
    """Observations of one kind, in order of time. They know neither forces nor weights."""

    dimension: ClassVar[int]  # d, the count of numbers in one observation

    @property
    @abc.abstractmethod
    def time(self) -> np.ndarray:
        """When each was made, in days from J2000."""

    def __len__(self) -> int:
        return len(self.time)

    @abc.abstractmethod
    def take(self, rows: np.ndarray) -> "Measurements":
        """Return some of the observations, by index or by mask."""

    @abc.abstractmethod
    def residuals(self, trajectory: Trajectory, with_partials: bool = False) -> Residuals:
        """Compare the observations with a trajectory; NaN where that does not reach."""
