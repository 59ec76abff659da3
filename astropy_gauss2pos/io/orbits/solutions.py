"""What a published solution adds to its orbit: the covariance and the extent of its arc."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ...adapters import Fields
from ...checks import Gauss2PosError, warn
from ..orbit_columns import published_cells
from ..plain import Column, Columns, excerpt
from .covariance import Covariance

_MAX_COUNT = 1e9  # of observations; more is damage


def solution_of(name: str, read: Callable[[], Covariance], arc: Mapping[str, Any]) -> Fields:
    """Return a row's values of the added columns, or none if its covariance is damaged."""
    try:
        covariance = read()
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
    row = published_cells(*covariance)
    for key, value in arc.items():
        if isinstance(value, int | float) and abs(value) < _MAX_COUNT:
            row[key] = float(value) if key.endswith("mjd") else int(value)
    return row


def solution_column(solutions: Sequence[Fields], like: Column) -> Columns:
    """Return the solutions as a column, so that they are skipped with their rows."""
    if not any(solutions):
        return {}
    return {"solution": Column("solution", "", list(solutions), like.places, like.place_word)}


def solution_arrays(columns: Columns) -> Fields:
    """Return the solutions' cells as columns, with zeros or no text in the rows that have none."""
    rows = columns["solution"].cells if "solution" in columns else []
    models = {key: value for row in rows for key, value in row.items()}
    return {
        key: np.array([row.get(key, np.zeros_like(x)) for row in rows]) for key, x in models.items()
    }
