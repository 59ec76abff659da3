"""What the results of the solvers have in common."""

import functools

import astropy.units as u
import numpy as np

from ..batches import Formula
from ..checks import describe_failures
from ..orbit import KeplerOrbit, State
from .solution_text import result_lines

Interval = float | np.ndarray | Formula


class SolverResult:
    """What the results of `solve_positions` and `solve_radii` have in common."""

    _PRINTED: tuple[str, ...] = ("eta",)

    def __init__(self, state: State, eta: np.ndarray, status: np.ndarray, dt: Interval) -> None:
        self._state, self._eta, self._status = state, eta, status
        self._interval = np.nan  # kept for the picture of a single orbit
        if status.size == 1:
            self._interval = np.asarray(dt.evaluate() if type(dt) is Formula else dt).item()

    @functools.cached_property
    def orbit(self) -> KeplerOrbit:
        """The orbits, as a `KeplerOrbit` whose epoch is the time of the first position."""
        return KeplerOrbit(self._state)

    @property
    def eta(self) -> u.Quantity:
        """Gauss's ratio of the area of the sector to that of the triangle, which is dimensionless.

        The sector includes whole revolutions, if the solver was given any. The area of the triangle
        counts as negative if the angle between the positions exceeds 180 degrees. At exactly 180
        degrees, eta is infinite.
        """
        return self._state.to_quantity(self._eta, u.one)

    @property
    def status(self) -> np.ndarray:
        """The `Status` code of each row, which is 0 if the row was solved.

        If an input was a Distribution, there is a code for each sample.
        """
        return self._status[()]

    @property
    def ok(self) -> np.ndarray:
        """A boolean array that is True for each row that was solved."""
        return self._status == 0

    def __repr__(self) -> str:
        solved = f"{np.count_nonzero(self.ok)} of {self._status.size} solved"
        causes = describe_failures(self._status)
        lines = [f"  failed: {causes}"] if causes else []
        lines += result_lines({x: getattr(self, x) for x in self._PRINTED}, self._state.shape)
        return "\n".join([f"<{type(self).__name__}: {solved}", *lines, f"{self.orbit!r}>"])


def flight_time(solution: SolverResult) -> float:
    """Return t2 - t1 of a single pair, in the orbit's unit of time."""
    return solution._interval
