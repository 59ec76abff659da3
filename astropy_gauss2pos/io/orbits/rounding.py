"""A warning for the rounded elements that SBDB gives unless it is asked for full precision."""

import numpy as np

from ...checks import warn
from ..plain import Columns

# SBDB's query rounds to these decimals or to four digits, and its look-up to three digits.
_DECIMALS = {"ecc": 4, "r_p": 3, "a": 3, "inc": 2, "raan": 2, "argp": 2}
_DIGITS = 4
_ROWS_TRIED = 100  # a whole table is rounded or not, so a sample tells


def _is_short(value: float, decimals: int) -> bool:
    return not np.isfinite(value) or value in (
        round(value, decimals),
        float(f"{value:.{_DIGITS}g}"),
    )


def warn_if_rounded(columns: Columns) -> None:
    """Warn if most rows are short in every element. At full precision, only weak orbits are."""
    count = len(columns["ecc"].places) if "ecc" in columns else 0
    sample = np.arange(count) % (1 + count // _ROWS_TRIED) == 0
    short = np.ones(sample.sum(), bool)
    for key in (key for key in _DECIMALS if key in columns and count):
        for row, text in enumerate(columns[key].select(sample).strings()):
            try:
                short[row] &= _is_short(float(text.replace(",", ".") or "nan"), _DECIMALS[key])
            except ValueError:  # the row is refused later
                short[row] = False
    if 2 * short.sum() > len(short):
        warn(
            "the elements are rounded to a few digits, so positions may be off by arcminutes or "
            "degrees; ask SBDB for full precision (full-prec=true, or full_precision=True in "
            "astroquery)"
        )
