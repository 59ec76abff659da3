"""Run a classical iteration on arrays, each row until it converges or fails."""

import dataclasses
from collections.abc import Callable

import astropy.units as u
import numpy as np
from astropy.table import QTable

from ...adapters import Layout
from ...checks import ConvergenceError, OnError, Status, describe_failures
from ...core import EPS
from ..requirements import positive, require, whole_number

Values = dict[str, np.ndarray]

# An iteration diverges if its change does not shrink over this many steps.
_CHECK_INTERVAL = 50
# The defaults of `tolerance` and `max_steps`, which the public docstrings state.
_TOLERANCE, _MAX_STEPS = 1e-13, 5000


@dataclasses.dataclass
class Iteration:
    """`step` takes the constants and the values by name, and returns the next values.

    The first of the values decides on convergence. Where a small step does not prove that,
    `misfit` takes the same arguments and must be small too. Only rows whose `status` is OK run.
    """

    name: str
    step: Callable[..., Values]
    constants: Values
    start: Values
    status: np.ndarray
    tolerance: float | None
    max_steps: int | None
    misfit: Callable[..., np.ndarray] | None = None

    def __post_init__(self) -> None:
        tolerance = _TOLERANCE if self.tolerance is None else self.tolerance
        require(np.ndim(tolerance) == 0, "tolerance must be one number")
        self._tolerance = float(positive(tolerance, "tolerance", "pure number"))
        self._limit = whole_number(
            _MAX_STEPS if self.max_steps is None else self.max_steps, "max_steps", 1
        )

    def _flattened(self, arrays: Values) -> Values:
        return {key: np.broadcast_to(x, self.status.shape).flatten() for key, x in arrays.items()}

    @np.errstate(all="ignore")
    def run(self, history: list[Values] | None = None) -> tuple[Values, np.ndarray]:
        """Return the last values and each row's status, and add every step to `history`."""
        constants, values = self._flattened(self.constants), self._flattened(self.start)
        status, lead = self.status.flatten(), next(iter(values))
        before, earlier = np.full((2, status.size), np.inf)
        active = np.flatnonzero(status == Status.OK)
        for count in range(1, self._limit + 2):
            if history is not None:
                history.append(
                    {key: x.reshape(self.status.shape).copy() for key, x in values.items()}
                )
            if not active.size or count > self._limit:
                break
            new = self.step(**{key: x[active] for key, x in (constants | values).items()})
            change, size = new[lead] - values[lead][active], np.abs(new[lead])
            # Changes that shrink by a factor q add up to change / (1 - q).
            remaining = np.abs(change) / np.clip(1 - change / before[active], 0, 1)
            converged = (remaining <= self._tolerance * size) | (np.abs(change) <= 2 * EPS * size)
            if self.misfit is not None:
                misfit = self.misfit(**{key: x[active] for key, x in constants.items()}, **new)
                converged &= misfit < max(np.sqrt(self._tolerance), 1e-6)
            diverged = ~np.isfinite(change)
            if count % _CHECK_INTERVAL == 1:
                diverged |= ~converged & (np.abs(change) >= 0.999 * earlier[active])
                earlier[active] = np.abs(change)
            for key, x in new.items():
                values[key][active] = x
            before[active], status[active[diverged]] = change, Status.DIVERGED
            active = active[~(converged | diverged)]
        status[active] = Status.NOT_CONVERGED
        shape = self.status.shape
        return {key: x.reshape(shape) for key, x in values.items()}, status.reshape(shape)

    def row(self, index: int) -> "Iteration":
        """Return the iteration of one row, by its flat index."""
        constants, start = (
            {key: x[index] for key, x in self._flattened(arrays).items()}
            for arrays in (self.constants, self.start)
        )
        status = np.array(self.status.flat[index])
        return dataclasses.replace(self, constants=constants, start=start, status=status)

    def steps(self, units: dict[str, u.UnitBase]) -> QTable:
        """Return a QTable with the start and every step. Angles in `units` are held in radians."""
        history: list[Values] = []
        self.run(history)
        table = QTable({"step": np.arange(len(history))})
        for key in self.start:
            column = np.array([values[key] for values in history])
            table[key] = (column * u.rad).to(units[key]) if key in units else column
        table.meta["method"] = self.name
        table.meta.update({key: np.asarray(x).tolist() for key, x in self.constants.items()})
        return table

    def solve(
        self,
        layout: Layout,
        on_error: OnError,
        units: dict[str, u.UnitBase],
        explain: Callable[["Iteration", QTable], str],
    ) -> tuple[Values, np.ndarray]:
        """Run, and report failures. `explain` gets the first row that failed, and its steps."""
        self.status = layout.settle(self.status, on_error)
        values, status = self.run()
        if on_error == "raise" and (text := describe_failures(status)):
            row = self.row(int(np.argmax(status > Status.MASKED)))
            steps = row.steps(units)
            raise ConvergenceError(
                f"{text}; stopped after {len(steps) - 1} steps, which are in this error's .steps. "
                + explain(row, steps),
                steps,
            )
        return values, status
