"""The two reference planes, and the rotation between them."""

import math
from typing import Literal, cast

import numpy as np

from ..checks import require_choice

Plane = Literal["equator", "ecliptic"]
PLANES = ("equator", "ecliptic")

# JPL's J2000 ecliptic: the ICRS axes turned about x by the IAU 1976 obliquity, with no frame bias.
OBLIQUITY = math.radians(84381.448 / 3600)
_COS, _SIN = math.cos(OBLIQUITY), math.sin(OBLIQUITY)


def read_plane(plane: str | None) -> Plane:
    if plane is None:
        return "equator"
    require_choice(plane, PLANES, "plane")
    return cast(Plane, plane)


def rotate(vectors: np.ndarray, plane: Plane, target: Plane) -> np.ndarray:
    """Express vectors on the axes of another plane."""
    if plane == target:
        return vectors
    sine = _SIN if target == "ecliptic" else -_SIN
    x, y, z = np.moveaxis(np.asarray(vectors, np.float64), -1, 0)
    return np.stack([x, _COS * y + sine * z, _COS * z - sine * y], axis=-1)


def rotate_states(values: np.ndarray, source: Plane, target: Plane) -> np.ndarray:
    """Turn the position and the velocity in rows of parameters, or of their displacements."""
    r, v = (rotate(values[..., i : i + 3], source, target) for i in (0, 3))
    return np.concatenate([r, v, values[..., 6:]], axis=-1)
