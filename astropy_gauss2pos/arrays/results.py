"""What the solvers on plain floats return."""

from typing import Any, NamedTuple, TypeAlias

Array: TypeAlias = Any  # of numpy or, where an argument is one, of Dask


class Velocities(NamedTuple):
    """The named tuple that `solve_positions` returns, in the units of its arguments."""

    v1: Array
    """The velocity at r1, with shape (..., 3)."""
    v2: Array
    """The velocity at r2, with shape (..., 3)."""
    eta: Array
    """Gauss's ratio of the area of the sector to that of the triangle."""
    status: Array
    """The `~astropy_gauss2pos.Status` code of each row, which is 0 if the row was solved."""


class Derivatives(NamedTuple):
    """The named tuple that `solve_positions` returns with ``derivatives=True``."""

    v1: Array
    """The velocity at r1, with shape (..., 3)."""
    v2: Array
    """The velocity at r2, with shape (..., 3)."""
    eta: Array
    """Gauss's ratio of the area of the sector to that of the triangle."""
    status: Array
    """The `~astropy_gauss2pos.Status` code of each row, which is 0 if the row was solved."""
    jacobian: Array
    """The partials of (v1, v2) with respect to (r1, r2, dt), with shape (..., 6, 7)."""


class States(NamedTuple):
    """The named tuple that `propagate` returns, in the units of its arguments."""

    r: Array
    """The position after the interval, with shape (..., 3)."""
    v: Array
    """The velocity after the interval, with shape (..., 3)."""
    status: Array
    """The `~astropy_gauss2pos.Status` code of each row, which is 0 if the row was solved."""
