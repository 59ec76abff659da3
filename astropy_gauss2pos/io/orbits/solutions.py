"""What a published solution adds to its orbit: the covariance and the extent of its arc."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from astropy.table import Table

from ...adapters import Fields, plain_values
from ...checks import Gauss2PosError, warn
from ..plain import Column, Columns, excerpt
from .covariance import SIZE, Covariance

# What a row with no covariance has in each column.
_EMPTY: Fields = {"arc_state": np.zeros(7), "arc_full_spread": np.zeros((SIZE, SIZE))}
_EMPTY |= {"parameters": "", "observations": 0, "used": 0, "first_mjd": 0.0, "last_mjd": 0.0}
_MAX_COUNT = 1e9  # of observations; more is damage


def solution_of(name: str, read: Callable[[], Covariance], arc: Mapping[str, Any]) -> Fields:
    """Return a row's values of the added columns, or none if its covariance is damaged."""
    try:
        state, root, parameters = read()
    except (
        Gauss2PosError,
        LookupError,
        TypeError,
        ValueError,
        AttributeError,
        OverflowError,
    ) as error:
        cause = error if isinstance(error, Gauss2PosError) else f"it is damaged: {excerpt(error)}"
        warn(f"the covariance of {excerpt(name)} is left out, because {cause}")
        return {}
    row: Fields = {"arc_state": state, "arc_full_spread": root, "parameters": parameters}
    for key, value in arc.items():
        if isinstance(value, int | float) and abs(value) < _MAX_COUNT:
            row[key] = type(_EMPTY[key])(value)
    return row


def solution_column(solutions: Sequence[Fields], like: Column) -> Columns:
    """Return the solutions as a column, so that they are skipped with their rows."""
    if not any(solutions):
        return {}
    return {"solution": Column("solution", "", list(solutions), like.places, like.place_word)}


def solution_arrays(columns: Columns) -> Fields:
    rows = columns["solution"].cells if "solution" in columns else []
    return {
        key: np.array([row.get(key, empty) for row in rows])
        for key, empty in _EMPTY.items()
        if any(key in row for row in rows)
    }


def stored_solutions(table: Table) -> Fields:
    """Return the added columns of a stored catalogue. A stored fit is no such catalogue."""
    names = set(table.colnames)
    if "verdict" in names or not {"arc_state", "arc_full_spread", "parameters"} <= names:
        return {}
    arrays = {}
    for key, empty in _EMPTY.items():
        if key not in names:
            continue
        if table[key].shape[1:] != np.shape(empty):
            raise Gauss2PosError(f"the column {key} must have cells of shape {np.shape(empty)}")
        if key == "parameters":  # astropy reads empty text as masked
            arrays[key] = np.array(Column(key, "", table[key], []).strings())
        else:
            arrays[key] = plain_values(table[key]).astype(np.asarray(empty).dtype)
    return arrays


def joined_solutions(parts: Sequence[Fields], lengths: Sequence[int]) -> Fields:
    return {
        key: np.concatenate(
            [
                part.get(key, np.broadcast_to(empty, (length, *np.shape(empty))))
                for part, length in zip(parts, lengths, strict=True)
            ]
        )
        for key, empty in _EMPTY.items()
        if any(key in part for part in parts)
    }
