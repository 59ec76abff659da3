"""Centres of attraction and reference planes."""

import functools
import math
from typing import Any, Literal, NamedTuple

import astropy.units as u
import numpy as np

from .core.errors import Gauss2PosError, require_choice
from .inputs import Layout, Units, quantity

Plane = Literal["equator", "ecliptic"]
PLANES = ("equator", "ecliptic")

SUN_MU = 0.01720209895**2 * u.au**3 / u.day**2  # the square of Gauss's constant
_MU = {"sun": SUN_MU, "earth": 398600.4418 * u.km**3 / u.s**2}

# JPL's J2000 ecliptic: the ICRS axes turned about x by the IAU 1976 obliquity, with no frame bias.
_OBLIQUITY = math.radians(84381.448 / 3600)
_COS, _SIN = math.cos(_OBLIQUITY), math.sin(_OBLIQUITY)


class Center(NamedTuple):
    """A central body: its name in lower case, and the poliastro body if one was given."""

    name: str
    body: Any = None

    def __str__(self) -> str:
        return f"the {self.name.title()}" if self.name in (*_MU, "moon") else self.name.title()

    def __reduce__(self) -> tuple[Any, ...]:
        return Center, (self.name,)  # a custom poliastro body cannot be pickled


SUN, EARTH = Center("sun"), Center("earth")


def read_center(center: Any) -> Center:
    if center is None:
        return SUN
    if isinstance(center, Center):
        return center
    if isinstance(center, str) and center.lower() in _MU:
        return Center(center.lower())
    if isinstance(getattr(center, "k", None), u.Quantity) and hasattr(center, "name"):
        return Center(str(center.name).lower(), center)
    raise Gauss2PosError(
        f"center must be 'sun', 'earth' or a poliastro body, not {center!r}; "
        "for another mass pass mu="
    )


def read_plane(plane: Any) -> Plane:
    if plane is None:
        return "equator"
    require_choice(plane, PLANES, "plane")
    return plane


@functools.lru_cache(64)
def _standard_mu(name: str, unit: u.UnitBase) -> np.ndarray:
    return np.broadcast_to(_MU[name].to_value(unit), ())


def read_mu(mu: Any, center: Center, units: Units, layout: Layout) -> np.ndarray:
    """Return a private copy of the gravitational parameter in the calculation's units."""
    if mu is None and center.body is None:
        return _standard_mu(center.name, units.mu)
    mu = quantity(center.body.k if mu is None else mu, "mu", "gravitational parameter")
    return np.array(layout.take(mu, units.mu, "mu"), np.float64)


def rotate(vectors: np.ndarray, plane: Plane, target: Plane) -> np.ndarray:
    """Express vectors on the axes of another plane."""
    if plane == target:
        return vectors
    sine = _SIN if target == "ecliptic" else -_SIN
    x, y, z = np.moveaxis(np.asarray(vectors, np.float64), -1, 0)
    return np.stack([x, _COS * y + sine * z, _COS * z - sine * y], axis=-1)
