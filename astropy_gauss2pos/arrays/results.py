"""What the solvers on plain floats return."""

from typing import Any, NamedTuple, TypeAlias

Array: TypeAlias = Any  # of numpy or, where an argument is one, of Dask


class Velocities(NamedTuple):
    """The result of `solve_positions`."""

    v1: Array
    """Velocity at r1, shape (..., 3)."""
    v2: Array
    """Velocity at r2, shape (..., 3)."""
    eta: Array
    """The sector/triangle ratio."""
    status: Array
    """Each row's `~astropy_gauss2pos.Status` code; 0 where it was solved."""


class Derivatives(NamedTuple):
    """The result of `solve_positions` with ``derivatives=True``: `Velocities` and one more."""

    v1: Array
    v2: Array
    eta: Array
    status: Array
    jacobian: Array
    """The partials of (v1, v2) by (r1, r2, dt), shape (..., 6, 7)."""


class States(NamedTuple):
    """The result of `propagate`."""

    r: Array
    """Position, shape (..., 3)."""
    v: Array
    """Velocity, shape (..., 3)."""
    status: Array
    """Each row's `~astropy_gauss2pos.Status` code; 0 where it was solved."""
