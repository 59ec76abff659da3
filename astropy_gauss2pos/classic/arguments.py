"""The checks that the classical formulas share."""

from typing import Any

import astropy.units as u
import numpy as np

from ..core.errors import Gauss2PosError
from ..core.solvers import require_broadcast
from ..inputs import Layout, quantity, split_mask


def require(met: Any, message: str) -> None:
    """Raise unless the condition holds for every element, and say where it does not."""
    met, mask = split_mask(met)
    met = np.asarray(met if mask is None else met | mask)
    if not met.all():
        index = tuple(int(i) for i in np.unravel_index(met.argmin(), met.shape))
        first = index[0] if len(index) == 1 else index
        where = f" ({np.count_nonzero(~met)} of {met.size} values, first at index {first})"
        raise Gauss2PosError(message + (where if met.ndim else ""))


def finite(value: Any, name: str, kind: str) -> u.Quantity:
    value = quantity(value, name, kind)
    require(not Layout(value).samples, f"{name} cannot be a Distribution; pass {name}.distribution")
    require(np.isfinite(value), f"{name} must be finite")
    return value.astype(np.float64)


def positive(value: Any, name: str, kind: str) -> u.Quantity:
    value = finite(value, name, kind)
    require(value > 0, f"{name} must be positive")
    return value


def together(**arguments: u.Quantity) -> None:
    require_broadcast(**{name: value.shape for name, value in arguments.items()})


def whole_number(value: Any, name: str, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
        raise Gauss2PosError(f"{name} must be a whole number, {least} or more, not {value!r}")
    return int(value)
