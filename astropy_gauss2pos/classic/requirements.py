"""The checks that the classical formulas share."""

import astropy.units as u
import numpy as np

from ..adapters import Layout, Numbers, quantity, split_mask
from ..checks import Gauss2PosError, require_broadcast


def require(met: np.ndarray | bool, message: str) -> None:
    """Raise unless the condition holds for every element, and say where it does not."""
    met, mask = split_mask(met)
    met = np.asarray(met if mask is None else met | mask)
    if not met.all():
        index = tuple(int(i) for i in np.unravel_index(met.argmin(), met.shape))
        first = index[0] if len(index) == 1 else index
        where = f" ({np.count_nonzero(~met)} of {met.size} values, first at index {first})"
        raise Gauss2PosError(message + (where if met.ndim else ""))


def finite(value: Numbers, name: str, kind: str) -> u.Quantity:
    given = quantity(value, name, kind)
    require(not Layout(given).samples, f"{name} cannot be a Distribution; pass {name}.distribution")
    require(np.isfinite(given), f"{name} must be finite")
    return given.astype(np.float64)


def positive(value: Numbers, name: str, kind: str) -> u.Quantity:
    given = finite(value, name, kind)
    require(given > 0, f"{name} must be positive")
    return given


def together(**arguments: u.Quantity) -> None:
    require_broadcast(**{name: value.shape for name, value in arguments.items()})


def whole_number(value: object, name: str, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
        raise Gauss2PosError(f"{name} must be a whole number, {least} or more, not {value!r}")
    return int(value)
