"""Quantities in, plain arrays out, and back: units, masks and uncertainty samples."""

import functools
import sys
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np

from ..batches import Formula
from ..checks import (
    Gauss2PosError,
    OnError,
    Status,
    holds_units,
    numbers,
    report,
    require_broadcast,
    require_vectors,
)

_EXAMPLES = {
    "length": "u.au",
    "speed": "u.km / u.s",
    "time": "u.day",
    "angle": "u.deg",
    "pure number": "u.one",
    "gravitational parameter": "u.km**3 / u.s**2",
}
_REFERENCES = {
    "length": u.m,
    "speed": u.m / u.s,
    "time": u.s,
    "angle": u.rad,
    "gravitational parameter": u.m**3 / u.s**2,
    "pure number": u.one,
}


class Units(NamedTuple):
    """The units of one calculation, all fixed by its unit of length."""

    length: u.UnitBase
    time: u.UnitBase
    speed: u.UnitBase
    mu: u.UnitBase


@functools.lru_cache(256)
def units_for(length: u.UnitBase) -> Units:
    time = u.day if length.to(u.m) >= 1e9 else u.s
    return Units(length, time, length / time, length**3 / time**2)


AU_AND_DAYS = units_for(u.au)


@functools.lru_cache(256)
def factor(unit: u.UnitBase, target: u.UnitBase) -> float:
    return float(unit.to(target))


@functools.lru_cache(256)
def _measures(unit: u.UnitBase, kind: str) -> bool:
    return bool(unit.is_equivalent(_REFERENCES[kind]))


def quantity(value: Any, name: str, kind: str) -> u.Quantity:
    """Return a Quantity of the given kind, from one, a table column or a list of them."""
    if not isinstance(value, u.Quantity):
        value = _convert(value, name, kind)
    elif value.dtype.names == ("x", "y", "z"):
        raise Gauss2PosError(
            f"{name} is a site; for its position at a time, pass site.get_itrs(time)"
        )
    elif not isinstance(value.unit, u.UnitBase):  # a logarithm, such as dex(au)
        value = value.to(value.unit.physical_unit)
    if type(value.unit) is u.UnrecognizedUnit and not value.unit.name.strip("-"):
        value = _convert(value, name, kind)  # astroquery marks a pure number with dashes
    if not _measures(value.unit, kind):
        found = f"is in {value.unit}" if value.unit != u.one else "has no unit"
        raise Gauss2PosError(f"{name} must be {_article(kind)}, but it {found}")
    return value


def _article(kind: str) -> str:
    return f"an {kind}" if kind == "angle" else f"a {kind}"


def _convert(value: u.Quantity, name: str, kind: str) -> u.Quantity:
    unit = getattr(value, "unit", None)
    if isinstance(unit, u.UnitBase) or (kind == "pure number" and not holds_units(value)):
        unit = unit if str(unit or "").strip("-") else u.one
        if _is_distribution(value):
            return type(value)(value.distribution << unit)
        data, mask = split_mask(value)
        return with_mask(numbers(data, name) << unit, mask)
    if isinstance(value, list | tuple) and holds_units(value):
        try:
            return u.Quantity(value)
        except (TypeError, ValueError) as error:
            raise Gauss2PosError(f"{name} does not form one Quantity: {error}") from None
    if hasattr(value, "to_numpy"):
        raise Gauss2PosError(
            f"{name} is a pandas {type(value).__name__}, which drops any unit that it is "
            f"multiplied by; pass its .to_numpy() * {_EXAMPLES[kind]}"
        )
    raise Gauss2PosError(
        f"{name} must be {_article(kind)} with a unit, such as {name} * {_EXAMPLES[kind]}, "
        f"not {type(value).__name__} {value!r:.60}"
    )


def _is_distribution(value: object) -> bool:
    # If the module was never imported there are no Distributions, and no need to import it.
    module = sys.modules.get("astropy.uncertainty")
    return module is not None and isinstance(value, module.Distribution)


def split_mask(value: Any) -> tuple[Any, np.ndarray | None]:
    """Return the data and the mask of numpy's or astropy's masked arrays."""
    if isinstance(value, np.ma.MaskedArray):
        return np.asarray(value.data), np.ma.getmaskarray(value)
    if hasattr(value, "unmasked"):
        return value.unmasked, value.mask
    return value, None


def with_mask(value: u.Quantity, mask: np.ndarray | None) -> u.Quantity:
    if mask is None:
        return value
    from astropy.utils.masked import Masked

    return Masked(value, mask=np.broadcast_to(mask, value.shape).copy())


class Layout:
    """What a call's inputs carry beside their values, and its results must carry too.

    `mask` marks the rows with any masked input. With `samples` above zero, every plain array has
    an axis for the samples of a Distribution after the rows' axes and before x, y, z.
    """

    __slots__ = ("mask", "samples")

    def __init__(
        self, *inputs: u.Quantity | None, mask: np.ndarray | None = None, samples: int = 0
    ) -> None:
        self.mask, self.samples = mask, samples
        for value in inputs:
            if value is not None and type(value) is not u.Quantity and _is_distribution(value):
                if self.samples not in (0, value.n_samples):
                    raise Gauss2PosError(
                        f"Distributions must have equally many samples, not {self.samples} "
                        f"and {value.n_samples}"
                    )
                self.samples = value.n_samples

    def add_mask(self, mask: np.ndarray | None) -> None:
        if mask is not None and self.mask is not None:
            require_broadcast(**{"one masked argument": self.mask.shape, "another": mask.shape})
            self.mask = np.asarray(self.mask | mask)
        elif mask is not None:
            self.mask = np.array(mask)

    def take(
        self, value: u.Quantity, unit: u.UnitBase, name: str, vector: bool = False
    ) -> np.ndarray:
        """Return the plain values in `unit`, and note their mask."""
        if vector:
            require_vectors(value.shape, name)
        if type(value) is u.Quantity and not self.samples:
            array = value.view(np.ndarray)
        else:
            sampled = _is_distribution(value)
            data, mask = split_mask(value.distribution if sampled else value)
            if mask is not None and mask.any():  # tables often have masks that hide nothing
                mask = mask.any(axis=-1) if sampled else mask
                self.add_mask(mask.any(axis=-1) if vector else mask)
            array = np.asarray(data)
            if self.samples:
                array = array if sampled else array[..., None]
                array = array.swapaxes(-1, -2) if vector else array
        if array.dtype.kind not in "fiu":
            raise Gauss2PosError(f"{name} must hold real numbers, not {array.dtype}")
        if value.unit is unit or (scale := factor(value.unit, unit)) == 1:
            return array
        return np.multiply(array, scale, dtype=np.float64)

    def read(self, value: object, name: str, kind: str, unit: u.UnitBase) -> np.ndarray:
        """Check and `take` a scalar argument, in double precision."""
        return np.asarray(self.take(quantity(value, name, kind), unit, name), np.float64)

    def spread(self, value: Any) -> Any:
        """Give the sample axis to an array or Formula that is the same for all samples."""
        if not self.samples:
            return value
        if isinstance(value, Formula):
            return Formula(value.function, tuple(x[..., None] for x in value.operands))
        return value[..., None]

    def rows(self, shape: tuple[int, ...]) -> tuple[int, ...]:
        """Return the shape that the user sees."""
        return shape[:-1] if self.samples else shape

    def settle(self, status: np.ndarray, on_error: OnError, arguments: str = "") -> np.ndarray:
        """Mark the masked rows in a status, and report the rows that failed."""
        if self.mask is not None:
            status = np.where(self.spread(self.mask), np.int8(Status.MASKED), status)
        report(status, on_error, arguments)
        return status

    def to_quantity(self, values: np.ndarray, unit: u.UnitBase, vector: bool = False) -> u.Quantity:
        """Return results as a Quantity, masked or a Distribution as the inputs were."""
        if self.samples:
            from astropy.uncertainty import Distribution

            if self.mask is not None and self.mask.any():
                raise Gauss2PosError("a Distribution cannot be masked; leave the masked rows out")
            values = values.swapaxes(-1, -2) if vector else values
            return Distribution(np.array(values, order="C") << unit)
        result = u.Quantity(np.asarray(values), unit, copy=False)
        if self.mask is None:
            return result
        return with_mask(result, self.mask[..., None] if vector else self.mask)


def blank_failed(values: np.ndarray, status: np.ndarray, vector: bool = False) -> np.ndarray:
    """Return the values with NaN in every row that failed or is masked."""
    if not status.any():
        return values
    return np.where((status[..., None] if vector else status) == 0, values, np.nan)


def plain_values(column: u.Quantity) -> np.ndarray:
    """Return a column's numbers, with NaN where it is masked."""
    values, mask = split_mask(column)
    return np.where(False if mask is None else mask, np.nan, np.asarray(values))


def masked_where_nan(values: np.ndarray, unit: u.UnitBase | None) -> Any:
    """Return a table's column, with a mask if any value is absent."""
    absent = np.isnan(values)
    if unit is None:
        return np.ma.masked_array(values, absent) if absent.any() else values
    return with_mask(values << unit, absent if absent.any() else None)
