"""The options that choose among the orbits through two positions, and their codes."""

from collections.abc import Mapping, Sequence
from typing import Literal, TypeAlias, get_args

import numpy as np

from .arguments import numbers, require_choice
from .errors import Gauss2PosError

Direction = Literal["short", "long", "prograde", "retrograde"]
Branch = Literal["short_period", "long_period"]
# One word for all rows, or a word for each.
Directions: TypeAlias = Direction | Sequence[Direction] | np.ndarray
Branches: TypeAlias = Branch | Sequence[Branch] | np.ndarray

SHORT, LONG, PROGRADE, RETROGRADE = range(4)
DIRECTIONS = {name: np.array(float(i)) for i, name in enumerate(get_args(Direction))}
BRANCHES = {"short_period": np.array(1.0), "long_period": np.array(-1.0)}
NEEDS_BRANCH = (
    "with revolutions > 0 there are two orbits; choose with branch='short_period' or "
    "branch='long_period'"
)
_ZERO = np.array(0.0)


def _encode(value: object, codes: Mapping[str, np.ndarray], name: str) -> np.ndarray:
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


def encode_path(direction: object, revolutions: object, branch: object) -> list[np.ndarray]:
    """Return the options that choose among the orbits through two positions, as numbers."""
    none = type(revolutions) is int and revolutions == 0
    turns = _ZERO if none else numbers(revolutions, "revolutions")
    if branch is None and not none and np.any(turns > 0):
        raise Gauss2PosError(NEEDS_BRANCH)
    sign = _ZERO if branch is None else _encode(branch, BRANCHES, "branch")
    return [_encode(direction, DIRECTIONS, "direction"), turns, sign]
