"""Names for what the public functions take."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal, Protocol, TypeAlias, runtime_checkable

import astropy.units as u
import numpy as np
from astropy.time import Time
from astropy.utils.shapes import ShapedLikeNDArray

if TYPE_CHECKING:
    from astropy.coordinates import BaseCoordinateFrame, BaseRepresentation, EarthLocation, SkyCoord

    Coordinate: TypeAlias = SkyCoord | BaseCoordinateFrame | BaseRepresentation
    Site: TypeAlias = str | EarthLocation
else:  # astropy.coordinates is slow to import, so its base classes stand in
    Coordinate = ShapedLikeNDArray
    Site = str | u.Quantity


@runtime_checkable
class Body(Protocol):
    """A body of poliastro, boinor or hapsira."""

    @property
    def name(self) -> str: ...

    @property
    def k(self) -> u.Quantity: ...


CenterName = Literal[
    "sun",
    "mercury",
    "venus",
    "earth",
    "moon",
    "mars",
    "jupiter",
    "saturn",
    "uranus",
    "neptune",
    "pluto",
]
CenterLike: TypeAlias = CenterName | Body
# A date, or a relative time.
TimeLike: TypeAlias = Time | u.Quantity
# A vector from the centre, or a coordinate that knows its own origin.
Position: TypeAlias = u.Quantity | Coordinate
# Pure numbers, bare or as a dimensionless Quantity.
Numbers: TypeAlias = float | Sequence[float] | np.ndarray | u.Quantity
# How the classical methods compute Gauss's X.
Form = Literal["closed", "xi", "reciprocal", "corrected", "zeta"]
