"""Vectors as a trajectory has them: in au and days, and on ICRS axes."""

from typing import NamedTuple

import astropy.units as u
import numpy as np

from ..adapters import AU_AND_DAYS, Center, Plane, Units, factor, rotate
from ..checks import Gauss2PosError
from ..dynamics import GM, SOL, Perturbed

# Published values of one body's GM agree to this, the Sun's closely. Beyond it another is meant.
_SAME_SUN, _SAME_PLANET = 1e-5, 1e-3


def perturbed_about(center: Center, mu: np.ndarray, units: Units, dated: bool) -> Perturbed:
    """Return the forces that ``planets=True`` means for orbits about a centre, if it can."""
    if not dated:
        raise Gauss2PosError(
            "planetary perturbations need dates, but the times are relative; give astropy "
            "Times in place of time Quantities"
        )
    body = center.index_in_table("planetary perturbations cannot be applied")
    ratio = np.abs(mu * factor(units.mu, AU_AND_DAYS.mu) / GM[body] - 1)
    if np.any(ratio > (_SAME_SUN if body == SOL else _SAME_PLANET)):
        raise Gauss2PosError(
            "with the planets every mass is taken from DE440, but mu is not the GM of "
            f"{center}; leave mu out, and check that center names the right body"
        )
    return Perturbed(body)


class Scaling(NamedTuple):
    """The conversion between a calculation's units and plane and those of a trajectory."""

    length: float  # the calculation's units, in au and days
    time: float
    plane: Plane

    @classmethod
    def of(cls, units: Units, plane: Plane) -> "Scaling":
        return cls(factor(units.length, u.au), factor(units.time, u.day), plane)

    def to_states(self, r: np.ndarray, v: np.ndarray) -> np.ndarray:
        r, v = np.broadcast_arrays(r * self.length, v * (self.length / self.time))
        return np.concatenate([rotate(x, self.plane, "equator") for x in (r, v)], axis=-1)

    def to_vectors(self, state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        r, v = (rotate(x, "equator", self.plane) for x in (state[..., :3], state[..., 3:6]))
        return r / self.length, v * (self.time / self.length)
