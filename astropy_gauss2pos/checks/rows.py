"""The one place where the statuses of rows become an error."""

from typing import Literal

import numpy as np

from .arguments import require_choice
from .errors import Gauss2PosError
from .status import Status

OnError = Literal["raise", "nan"]


def describe_failures(status: np.ndarray) -> str:
    """Name each cause with its count and first index; return '' if no row failed."""
    codes = [Status(code) for code in np.unique(status[status > Status.MASKED])]
    if status.ndim == 0:
        return codes[0].message if codes else ""
    parts = []
    for code in codes:
        hit = status == code
        index = tuple(int(i) for i in np.unravel_index(hit.argmax(), hit.shape))
        place = index[0] if len(index) == 1 else index
        parts.append(
            (index, f"{code.message} ({hit.sum()} of {hit.size} rows, first at index {place})")
        )
    return "; ".join(text for _, text in sorted(parts))


def report(status: np.ndarray, on_error: OnError, arguments: str = "") -> None:
    """Raise for the failed rows, unless the caller asked for NaN."""
    if on_error == "nan":
        return
    require_choice(on_error, ("raise", "nan"), "on_error")
    if text := describe_failures(status):
        advice = "; on_error='nan' keeps the other rows" if status.size > 1 else ""
        raise Gauss2PosError(f"{arguments}{': ' if arguments else ''}{text}{advice}")
