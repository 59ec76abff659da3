"""The MPC's uncertainty parameter U, which JPL calls the condition code."""

import numpy as np

from ..plain import Columns, Reading, count_of

# For E and F the eccentricity was assumed, which makes the poorest of orbits. D marks a double
# designation, and says nothing of the orbit.
_LETTERS = {"E": 9.0, "F": 9.0, "D": np.nan, "": np.nan}
# The value of each character code in MPCORB; infinite for one that has no meaning there.
_OF_CODES = np.full(128, np.inf)
for _letter, _value in (_LETTERS | {str(digit): digit for digit in range(10)}).items():
    _OF_CODES[ord(_letter or " ")] = _value


def uncertainty_of_codes(codes: np.ndarray) -> np.ndarray:
    return _OF_CODES.take(codes, mode="clip")


def _of_text(text: str) -> float:
    try:
        return _LETTERS[text] if text in _LETTERS else float(text.replace(",", "."))
    except ValueError:
        return np.inf


def read_uncertainty(columns: Columns, reading: Reading) -> np.ndarray | None:
    """Return U, with NaN in the rows that have none; None if no row has one."""
    if "U" not in columns:
        return None
    column = columns["U"]
    if isinstance(column.cells, np.ndarray) and column.cells.dtype.kind in "fiu":
        values = column.numbers()
    else:
        texts = column.strings()
        known = {text: _of_text(text) for text in set(texts)}
        values = np.fromiter(map(known.__getitem__, texts), float, len(texts))
    if np.any(np.isfinite(values) & (values >= 10)):  # as for the argument of latitude, u
        reading.notes.append(f"did not use the column {column.name}, which is not from 0 to 9")
        return None
    if (bad := (values < 0) | np.isinf(values)).any():
        reading.notes.append(f"could not read {count_of(int(bad.sum()), 'value')} of U")
        values = np.where(bad, np.nan, values)
    return None if np.isnan(values).all() else values
