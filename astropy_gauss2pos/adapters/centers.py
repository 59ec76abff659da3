"""Centres of attraction and their gravitational parameters."""

import functools
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np

from ..checks import Gauss2PosError
from .aliases import Body, CenterLike
from .quantities import Layout, Units, quantity

SUN_MU = 0.01720209895**2 * u.au**3 / u.day**2  # the square of Gauss's constant
_MU = {"sun": SUN_MU, "earth": 398600.4418 * u.km**3 / u.s**2}


class Center(NamedTuple):
    """A central body: its name in lower case, and the poliastro body if one was given."""

    name: str
    body: Body | None = None

    def __str__(self) -> str:
        return f"the {self.name.title()}" if self.name in (*_MU, "moon") else self.name.title()

    def __reduce__(self) -> tuple[Any, ...]:
        return Center, (self.name,)  # a custom poliastro body cannot be pickled


SUN, EARTH = Center("sun"), Center("earth")


def read_center(center: CenterLike | Center | None) -> Center:
    if center is None:
        return SUN
    if isinstance(center, Center):
        return center
    if isinstance(center, str) and center.lower() in _MU:
        return Center(center.lower())
    if isinstance(center, Body) and isinstance(center.k, u.Quantity):
        return Center(str(center.name).lower(), center)
    raise Gauss2PosError(
        f"center must be 'sun', 'earth' or a poliastro body, not {center!r}; "
        "for another mass pass mu="
    )


@functools.lru_cache(64)
def _standard_mu(name: str, unit: u.UnitBase) -> np.ndarray:
    return np.broadcast_to(_MU[name].to_value(unit), ())


def read_mu(mu: u.Quantity | None, center: Center, units: Units, layout: Layout) -> np.ndarray:
    """Return a private copy of the gravitational parameter in the calculation's units."""
    if mu is None and center.body is None:
        return _standard_mu(center.name, units.mu)
    mu = quantity(
        getattr(center.body, "k", None) if mu is None else mu, "mu", "gravitational parameter"
    )
    return np.array(layout.take(mu, units.mu, "mu"), np.float64)
