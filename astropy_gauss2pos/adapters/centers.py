"""Centres of attraction and their gravitational parameters."""

import functools
from typing import Any, NamedTuple, get_args

import astropy.units as u
import numpy as np

from ..checks import Gauss2PosError, warn
from ..dynamics import BODY_NAMES, GM, SUN_GM
from .aliases import Body, CenterLike, CenterName
from .quantities import Layout, Units, quantity

SUN_MU = float(SUN_GM) * u.au**3 / u.day**2
CENTERS = get_args(CenterName)
_MU = {name: GM[BODY_NAMES.index(name)] * SUN_MU.unit for name in CENTERS}
_MU |= {"sun": SUN_MU, "earth": 398600.4418 * u.km**3 / u.s**2}


class Center(NamedTuple):
    """A central body: its name in lower case, and the poliastro body if one was given."""

    name: str
    body: Body | None = None

    def __str__(self) -> str:
        article = "the " if self.name in ("sun", "earth", "moon") else ""
        return article + self.name.title()

    def index_in_table(self, otherwise: str) -> int:
        if self.name not in CENTERS:
            raise Gauss2PosError(f"the place of {self} is unknown; {otherwise}")
        return BODY_NAMES.index(self.name)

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
        f"center must be 'sun', a planet, 'moon', 'pluto' or a poliastro body, not {center!r}"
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


def warn_of_other_mass(center: Center, mu: np.ndarray, units: Units) -> None:
    """Warn before an orbit is placed about a centre whose GM is nothing like its own."""
    if center.name not in CENTERS:
        return
    ratio = np.ravel(mu / _standard_mu(center.name, units.mu))
    if len(odd := np.ravel(mu)[(ratio < 0.1) | (ratio > 10)]):
        meant = (x for x in CENTERS if abs(odd[0] / _standard_mu(x, units.mu) - 1) < 0.15)
        advice = next(
            (f"that of {Center(x)}; pass center={x!r}" for x in meant),
            "that of another body; name that body with center=",
        )
        warn(f"the orbit is placed about {center}, but its mu is {advice}")
