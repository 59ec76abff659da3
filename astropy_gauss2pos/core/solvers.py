"""The three kernels on broadcast arrays, with their options checked and encoded."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from . import kepler, propagation, two_positions
from .batch import CHUNK, Formula, Kernel, Shape, common_shape, row_shape, run
from .errors import Gauss2PosError, require_choice

Outcome = tuple[list[np.ndarray], np.ndarray, int]

_DIRECTIONS = {name: np.array(float(i)) for i, name in enumerate(two_positions.DIRECTIONS)}
_BRANCHES = {name: np.array(sign) for name, sign in two_positions.BRANCHES.items()}
_ZERO = np.array(0.0)
_NO_NORMAL, _NO_TURN = np.empty(0), np.zeros(1)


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


def holds_units(value: Any) -> bool:
    """Tell whether a value, or anything in nested lists, has a unit."""
    if isinstance(value, list | tuple):
        return any(holds_units(item) for item in value if type(item) not in (float, int))
    return getattr(value, "unit", None) is not None


def numbers(value: Any, name: str) -> np.ndarray:
    """Return an array of real numbers. Narrow types are widened later, a chunk at a time."""
    try:
        array = np.asarray(value)
    except (TypeError, ValueError):
        array = np.array(None)
    if array.dtype.kind not in "fiu":
        raise Gauss2PosError(f"{name} must hold real numbers, not {value!r:.60}")
    return array


def _encode(value: Any, codes: Mapping[str, np.ndarray], name: str) -> np.ndarray:
    if isinstance(value, str) and value in codes:
        return codes[value]
    words = np.asarray(value)
    words = words.astype(str) if words.dtype.kind == "S" else words
    encoded = np.full(words.shape, -9, np.int8)
    if words.dtype.kind in "UO":
        for word, code in codes.items():
            encoded[words == word] = code
    if (encoded == -9).any():
        require_choice(words[encoded == -9].tolist()[0], codes, name)
    return encoded


def encode_path(direction: Any, revolutions: Any, branch: Any) -> list[np.ndarray]:
    """Return the options that choose among the orbits through two positions, as numbers."""
    none = type(revolutions) is int and revolutions == 0
    turns = _ZERO if none else numbers(revolutions, "revolutions")
    if branch is None and not none and np.any(turns > 0):
        raise Gauss2PosError(
            "with revolutions > 0 there are two orbits; choose with branch='short_period' or "
            "branch='long_period'"
        )
    sign = _ZERO if branch is None else _encode(branch, _BRANCHES, "branch")
    return [_encode(direction, _DIRECTIONS, "direction"), turns, sign]


def _without_normal(r1: np.ndarray, r2: np.ndarray, *others: np.ndarray) -> int:
    return two_positions.solve(r1, r2, _NO_NORMAL, *others)


def _keeping_r1(kernel: Kernel, r1: np.ndarray, *others: np.ndarray) -> int:
    *rest, kept, status = others
    kept[:] = r1
    return kernel(r1, *rest, status)


def solve_positions(
    r1: np.ndarray,
    r2: np.ndarray,
    dt: np.ndarray | Formula,
    mu: np.ndarray,
    path: list[np.ndarray],
    normal: np.ndarray | None = None,
    keep: bool = False,
) -> Outcome:
    """Return v1, v2 and eta, and with `keep` a copy of r1 too."""
    vectors, scalars = [r1, r2] if normal is None else [r1, r2, normal], [dt, mu, *path]
    kernel = _without_normal if normal is None else two_positions.solve
    if keep and r1.size > 3 * CHUNK and r1.shape[:-1] == row_shape(vectors, scalars):
        # Copied by chunks, r1 is read from memory once, and the threads share the work.
        return run(functools.partial(_keeping_r1, kernel), vectors, scalars, [(3,), (3,), (), (3,)])
    outcome = run(kernel, vectors, scalars, [(3,), (3,), ()])
    if keep:
        outcome[0].append(r1.astype(np.float64, order="C"))
    return outcome


def solve_one_pair(
    r1: np.ndarray, r2: np.ndarray, dt: float, mu: np.ndarray, direction: str
) -> tuple[np.ndarray, ...] | None:
    """Return v1, v2, eta and the status of one row with no revolution, or None if it fails."""
    if direction not in _DIRECTIONS:
        return None
    v1, v2, eta, status = np.empty(3), np.empty(3), np.empty(1), np.zeros(1, np.int8)
    path = _DIRECTIONS[direction].ravel(), _NO_TURN, _NO_TURN
    if two_positions.solve(
        r1, r2, _NO_NORMAL, np.array([dt]), mu.ravel(), *path, v1, v2, eta, status
    ):
        return None
    return v1, v2, eta.reshape(()), status.reshape(())


def propagate(r: np.ndarray, v: np.ndarray, dt: np.ndarray | Formula, mu: np.ndarray) -> Outcome:
    """Return the new r and v."""
    return run(propagation.propagate, [r, v], [dt, mu], [(3,), (3,)])


def solve_kepler(mean: np.ndarray | Formula, ecc: np.ndarray) -> Outcome:
    """Return E, tan(nu/2) or H."""
    return run(kepler.solve, [], [mean, ecc], [()])
