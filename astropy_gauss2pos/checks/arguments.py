"""Checks of the arguments of a call: choices, numbers and shapes."""

from collections.abc import Collection, Iterable, Mapping

import numpy as np

from .errors import Gauss2PosError

Shape = tuple[int, ...]


def require_choice(value: object, choices: Collection[str], name: str) -> None:
    if not (isinstance(value, str) and value in choices):
        listed = ", ".join(map(repr, choices))
        raise Gauss2PosError(f"{name} must be one of {listed}, not {value!r}")


def refuse_options(options: Mapping[str, object]) -> None:
    """Refuse the options of the classical methods, where none of those was chosen."""
    if given := [name for name, value in options.items() if value is not None]:
        raise Gauss2PosError(f"{given[0]} is an option of the classical methods; pass method= too")


def common_shape(shapes: Iterable[Shape]) -> Shape:
    """Return `numpy.broadcast_shapes`, quickly when there is nothing to broadcast."""
    common: Shape = ()
    for shape in shapes:
        if shape and shape != common:
            common = np.broadcast_shapes(common, shape) if common else shape
    return common


def require_vectors(shape: Shape, name: str) -> None:
    if shape[-1:] != (3,):
        advice = f"; pass {name}.T" if len(shape) == 2 and shape[0] == 3 else ""
        raise Gauss2PosError(
            f"{name} must have x, y, z on its last axis, as (3,) or (N, 3), not {shape}{advice}"
        )


def require_broadcast(**shapes: Shape) -> Shape:
    """Return the common shape of the named arguments, vector axes left out."""
    try:
        return common_shape(list(shapes.values()))
    except ValueError:
        listed = ", ".join(f"{name} {shape}" for name, shape in shapes.items() if shape)
        raise Gauss2PosError(
            f"the arguments do not broadcast together; without the x, y, z axis they have shapes "
            f"{listed}. For every combination add an axis, as in a[:, None]"
        ) from None


def holds_units(value: object) -> bool:
    """Tell whether a value, or anything in nested lists, has a unit."""
    if isinstance(value, list | tuple):
        return any(holds_units(item) for item in value if type(item) not in (float, int))
    return getattr(value, "unit", None) is not None


def numbers(value: object, name: str) -> np.ndarray:
    """Return an array of real numbers. Narrow types are widened later, a chunk at a time."""
    try:
        array = np.asarray(value)
    except (TypeError, ValueError):
        array = np.array(None)
    if array.dtype.kind not in "fiu":
        raise Gauss2PosError(f"{name} must hold real numbers, not {value!r:.60}")
    return array
