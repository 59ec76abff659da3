"""Dates and relative times as plain arrays, and the intervals between them."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeAlias

import astropy.units as u
import numpy as np
from astropy.time import Time, TimeDelta

from ..batches import Formula
from ..checks import Gauss2PosError, Shape, common_shape, warn
from .aliases import TimeLike
from .quantities import Layout, factor, quantity, with_mask
from .tdb import J2000, tdb_parts
from .time_objects import gather_times, make_time

# Indexes or reshapes an array or a Time.
Reshaping: TypeAlias = Callable[[Any], Any]

_ZERO = np.array(0.0)


class Instants:
    """An array of dates (Julian days in TDB) or of relative times, as the sum of its `parts`.

    The parts broadcast together and are never expanded. `source` is the Time that the user gave,
    so that it comes back in its own scale and format.
    """

    stated: Time | None = None  # what the user gave, where `as_observed` has replaced the source

    def __init__(
        self,
        parts: tuple[np.ndarray, ...],
        unit: u.UnitBase,
        dated: bool,
        mask: np.ndarray | None = None,
        source: Time | None = None,
    ) -> None:
        self.parts, self.unit, self.dated, self.mask, self.source = parts, unit, dated, mask, source

    @classmethod
    def read(cls, value: TimeLike | TimeDelta, name: str, keep: bool = False) -> "Instants":
        """Check an argument. With `keep`, later changes to the argument do not show."""
        if isinstance(value, Time):
            source = value.copy() if keep and value.shape else value  # one Time has a fixed value
            mask = np.array(value.mask) if value.masked else None
            return cls(tdb_parts(source, name), u.day, True, mask, source)
        if isinstance(value, TimeDelta):
            value = with_mask(value.to(u.day), value.mask if value.masked else None)
        elif not isinstance(getattr(value, "unit", None), u.UnitBase | u.FunctionUnitBase):
            return cls.read(gather_times(value, name), name)
        value = quantity(value, name, "time")
        layout = Layout(value)
        if layout.samples:
            raise Gauss2PosError(f"{name} cannot be a Distribution; give exact times")
        values = layout.take(value, value.unit, name)
        return cls((values.astype(np.float64, copy=keep),), value.unit, False, layout.mask)

    @property
    def shape(self) -> Shape:
        return common_shape(part.shape for part in self.parts)

    @property
    def days(self) -> np.ndarray:
        """Dates as days from J2000 in one double, which holds them to a microsecond."""
        day, fraction = self.pair()
        return np.asarray((day - J2000) + fraction)

    def pair(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the sum in two parts, with no rounding of the whole days."""
        if len(self.parts) <= 2:
            return (*self.parts, _ZERO)[:2]  # type: ignore[return-value]
        day, fraction, offset = self.parts
        whole = np.rint(offset)
        with np.errstate(invalid="ignore"):  # an infinite time is reported by its status
            return np.asarray(day + whole), np.asarray(fraction + (offset - whole))

    def until(self, later: "Instants", unit: u.UnitBase, names: str) -> Formula:
        """Return later - self in `unit`."""
        if self.dated != later.dated:
            raise Gauss2PosError(
                f"{names} must both be dates (Time) or both be relative times (Quantity)"
            )
        scale, other = factor(self.unit, unit), factor(later.unit, unit)
        single = len(self.parts) == len(later.parts) == 1
        operands = self.parts + later.parts if single else self.pair() + later.pair()

        def difference(*parts: Any) -> Any:
            pairs = zip(parts[: len(parts) // 2], parts[len(parts) // 2 :], strict=True)
            gaps = [b - a if scale == other else b * (other / scale) - a for a, b in pairs]
            total = gaps[0] if single else gaps[0] + gaps[1]
            return total if scale == 1 else total * scale

        if any(x.ndim for x in operands):
            return Formula(np.errstate(invalid="ignore")(difference), operands)
        return Formula(np.asarray, (np.array(difference(*map(float, operands))),))

    def shifted(
        self, interval: np.ndarray, unit: u.UnitBase, mask: np.ndarray | None = None
    ) -> "Instants":
        """Return these instants plus an interval, which is copied but not yet added."""
        offset = np.asarray(interval * factor(unit, self.unit))
        if self.mask is not None:
            mask = self.mask if mask is None else self.mask | mask
        return Instants((*self.pair(), offset), self.unit, self.dated, mask)

    def apply(self, function: Reshaping, shape: Shape) -> "Instants":
        """Broadcast to a shape, and index or reshape with `function`."""
        if not self.shape and (self.mask is None or not self.mask.shape):
            return self

        def change(array: np.ndarray | Time) -> np.ndarray | Time:
            return function(np.broadcast_to(array, shape, subok=True))

        parts = tuple(np.asarray(change(part)) for part in self.parts)
        mask = None if self.mask is None else np.asarray(change(self.mask))
        source = None if self.source is None else change(self.source)
        return Instants(parts, self.unit, self.dated, mask, source)

    @cached_property
    def value(self) -> TimeLike:
        """What the user sees."""
        return self.source if self.source is not None else self.uniform()

    def uniform(self) -> TimeLike:
        """Return a Time in TDB, masked where it is unknown, or a Quantity."""
        day, fraction = self.pair()
        if not self.dated:
            return with_mask((day + fraction) << self.unit, self.mask)
        unknown = ~np.isfinite(day + fraction) | (False if self.mask is None else self.mask)
        return make_time(day, fraction, "tdb", unknown)

    def warn_of_julian_dates(self, name: str) -> None:
        if (
            not self.dated
            and self.unit == u.day
            and np.any(np.abs(sum(self.parts) - 2.45e6) < 1.5e5)
        ):
            warn(
                f"{name} is a relative time or an interval, but looks like a Julian date; for a "
                "date pass Time(value, format='jd', scale=...)"
            )

    def require_dates(self, purpose: str) -> None:
        if not self.dated:
            raise Gauss2PosError(
                f"{purpose} needs a date, but this orbit has relative times; build it with "
                "astropy Times in place of time Quantities"
            )
