"""Orbits as the integrator takes them: in au and days, on ICRS axes, from one of its bodies."""

from typing import NamedTuple

import astropy.units as u
import numpy as np

from ..adapters import Center, Plane, Units, factor, rotate
from ..checks import Gauss2PosError
from ..planets import GM, SOL, Forces

# Published values of one body's GM agree to this, the Sun's closely. Beyond it another is meant.
_SAME_SUN, _SAME_PLANET = 1e-5, 1e-3


class Model(NamedTuple):
    """The conversion between a calculation's units and plane and those of the integrator."""

    forces: Forces
    length: float  # the calculation's units, in au and days
    time: float
    plane: Plane

    @classmethod
    def of(cls, center: Center, mu: np.ndarray, units: Units, plane: Plane, dated: bool) -> "Model":
        if not dated:
            raise Gauss2PosError(
                "planetary perturbations need dates, but the times are relative; give astropy "
                "Times in place of time Quantities"
            )
        body = center.index_in_table("planetary perturbations cannot be applied")
        length, time = factor(units.length, u.au), factor(units.time, u.day)
        ratio = np.abs(mu * length**3 / time**2 / GM[body] - 1)
        if np.any(ratio > (_SAME_SUN if body == SOL else _SAME_PLANET)):
            raise Gauss2PosError(
                "with the planets every mass is taken from DE440, but mu is not the GM of "
                f"{center}; leave mu out, and check that center names the right body"
            )
        return cls(Forces(body), length, time, plane)

    def pack(self, r: np.ndarray, v: np.ndarray, nongrav: np.ndarray | None = None) -> np.ndarray:
        """Return states of shape (..., 6), or (..., 15) with the `NONGRAV_COLUMNS` behind."""
        r, v = np.broadcast_arrays(r * self.length, v * (self.length / self.time))
        parts = [rotate(x, self.plane, "equator") for x in (r, v)]
        if nongrav is not None:
            rows = np.broadcast_shapes(r.shape[:-1], nongrav.shape[:-1])
            parts = [np.broadcast_to(x, (*rows, x.shape[-1])) for x in (*parts, nongrav)]
        return np.concatenate(parts, axis=-1)

    def unpack(self, state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        r, v = (rotate(x, "equator", self.plane) for x in (state[..., :3], state[..., 3:]))
        return r / self.length, v * (self.time / self.length)
