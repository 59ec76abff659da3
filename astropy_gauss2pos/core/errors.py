"""The package's errors and warning, and the one place where a row's status becomes an error."""

import importlib
from collections.abc import Collection, Mapping
from types import ModuleType
from typing import Any, Literal

import numpy as np

from .status import Status

OnError = Literal["raise", "nan"]


class Gauss2PosError(ValueError):
    """The base of every error that this package raises about its input."""


class Gauss2PosWarning(UserWarning):
    """The base of every warning that this package gives."""


class MissingExtraError(Gauss2PosError, ImportError):
    """A feature needs an optional package that is absent or does not work."""


class ConvergenceError(Gauss2PosError):
    """A classical iteration diverged or ran out of steps.

    Its ``steps`` are those of the first row that failed, as a QTable.
    """

    def __init__(self, message: str, steps: Any = None) -> None:
        super().__init__(message)
        self.steps = steps


def refuse_options(options: Mapping[str, object]) -> None:
    """Refuse the options of the classical methods, where none of those was chosen."""
    if given := [name for name, value in options.items() if value is not None]:
        raise Gauss2PosError(f"{given[0]} is an option of the classical methods; pass method= too")


def require_choice(value: object, choices: Collection[str], name: str) -> None:
    if not (isinstance(value, str) and value in choices):
        listed = ", ".join(map(repr, choices))
        raise Gauss2PosError(f"{name} must be one of {listed}, not {value!r}")


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(f"{purpose} needs {module}: {install_hint(extra)}") from error


def install_hint(extra: str) -> str:
    return f'install the extra astropy_gauss2pos[{extra}] (in a clone: pip install ".[{extra}]")'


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


def report(status: np.ndarray, on_error: OnError, culprits: str = "") -> None:
    """Raise for the failed rows, unless the caller asked for NaN."""
    if on_error == "nan":
        return
    require_choice(on_error, ("raise", "nan"), "on_error")
    if text := describe_failures(status):
        advice = "; on_error='nan' keeps the other rows" if status.size > 1 else ""
        raise Gauss2PosError(f"{culprits}{': ' if culprits else ''}{text}{advice}")
