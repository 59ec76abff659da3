"""The options that choose among the orbits through two positions, with their masks and samples."""

from typing import Any

import astropy.units as u
import numpy as np

from ..adapters import Layout, Numbers, quantity, split_mask
from ..checks import encode_path


def read_normal(normal: Numbers, layout: Layout) -> np.ndarray:
    if not isinstance(normal, u.Quantity):
        normal = quantity(normal, "normal", "pure number")
    return layout.take(normal, normal.unit, "normal", vector=True)


def _unmasked(option: object, stand_in: str | int, layout: Layout) -> Any:
    values, mask = split_mask(option)
    if mask is None:
        return option
    layout.add_mask(mask)
    return np.where(mask, stand_in, values.astype(str) if values.dtype.kind == "S" else values)


def read_path(
    direction: object, revolutions: object, branch: object, layout: Layout
) -> list[np.ndarray]:
    """Return the codes of the options, without the sample axis, and note their masks."""
    return encode_path(
        _unmasked(direction, "short", layout),
        _unmasked(revolutions, 0, layout),
        _unmasked(branch, "long_period", layout),
    )
