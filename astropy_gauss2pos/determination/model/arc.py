"""One object's observations, with their errors and the forces that they are fitted with."""

from typing import NamedTuple, cast

import numpy as np

from ...dynamics import ForceModel, Trajectory
from .error_model import ErrorModel
from .measurements import Measurements
from .optical import Optical

# Stands in for the normalised residual of a trial orbit that cannot be propagated.
UNREACHED = 1e12
# A rough fit needs no more observations than this: ten for each parameter.
_THINNED_SIZE = 60


class Block(NamedTuple):
    """The observations of one kind."""

    measurements: Measurements
    errors: ErrorModel

    def take(self, rows: np.ndarray) -> "Block":
        return Block(self.measurements.take(rows), self.errors.take(rows))

    def chi(self, trajectory: Trajectory) -> np.ndarray:
        """Return the length of each normalised residual, shape (..., n)."""
        scaled = self.errors.normalize(self.measurements.residuals(trajectory).values)
        lengths = np.sqrt(np.einsum("...d,...d", scaled, scaled))
        return np.where(lengths < UNREACHED, lengths, UNREACHED)


class Arc(NamedTuple):
    """Blocks of observations, of which the first is optical astrometry.

    Least squares takes every block alike. Initial orbits, ranging and the count of nights rest on
    the optical one, so that is the block whose rows `take` selects and whose errors `errors` holds.
    """

    blocks: tuple[Block, ...]
    forces: ForceModel

    @property
    def optical(self) -> Optical:
        return cast(Optical, self.blocks[0].measurements)

    @property
    def errors(self) -> ErrorModel:
        return self.blocks[0].errors

    @property
    def time(self) -> np.ndarray:
        return self.optical.time

    @property
    def degrees_of_freedom(self) -> int:
        return sum(block.errors.count for block in self.blocks) - len(self.forces.parameters)

    def optical_only(self) -> "Arc":
        return self._replace(blocks=self.blocks[:1])

    def with_other_rows(self, masks: list[np.ndarray]) -> "Arc":
        """Select rows of the blocks after the optical one. A block with none is left out."""
        others = (
            x.take(rows) for x, rows in zip(self.blocks[1:], masks, strict=True) if rows.any()
        )
        return self._replace(blocks=(self.blocks[0], *others))

    def with_optical(self, optical: Optical, errors: ErrorModel) -> "Arc":
        return self._replace(blocks=(Block(optical, errors), *self.blocks[1:]))

    def take(self, rows: np.ndarray) -> "Arc":
        return self.with_optical(self.optical.take(rows), self.errors.take(rows))

    def deweighted(self) -> "Arc":
        return self.with_optical(self.optical, self.errors.deweighted())

    def with_scaled_errors(self, factor: float | np.ndarray) -> "Arc":
        return self.with_optical(self.optical, self.errors.scaled(factor))

    def thinned(self, rows: np.ndarray | None = None) -> "Arc":
        """Return a few of these rows, or of all: half evenly by number, and half evenly in time."""
        rows = np.arange(len(self.time)) if rows is None else rows
        if len(rows) <= _THINNED_SIZE:
            return self.take(rows)
        time, half = self.time[rows], _THINNED_SIZE // 2
        by_time = np.searchsorted(time, np.linspace(time[0], time[-1], half))
        by_number = np.linspace(0, len(rows) - 1, half).astype(int)
        return self.take(rows[np.union1d(by_time.clip(0, len(rows) - 1), by_number)])

    def chi(self, trajectory: Trajectory) -> np.ndarray:
        """Return the length of each optical observation's normalised residual."""
        return self.blocks[0].chi(trajectory)

    def chi_square(self, trajectory: Trajectory) -> np.ndarray:
        """Return the weighted sum of squares of all blocks, for each orbit of the trajectory."""
        return np.sum([x.chi(trajectory) ** 2 @ x.errors.weight for x in self.blocks], axis=0)
