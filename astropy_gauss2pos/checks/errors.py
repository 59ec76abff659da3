"""The package's errors and its warning."""

import importlib
import sys
import warnings
from types import ModuleType
from typing import Any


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


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise MissingExtraError(f"{purpose} needs {package}: {install_hint(extra)}") from error


def install_hint(extra: str) -> str:
    return f'install the extra astropy_gauss2pos[{extra}] (in a clone: pip install ".[{extra}]")'


# Tracebacks and pickles then name these where users find them.
for _kind in (Gauss2PosError, Gauss2PosWarning, MissingExtraError, ConvergenceError):
    _kind.__module__ = "astropy_gauss2pos"


def warn(text: str) -> None:
    """Give a warning that points at the user's own line, however deep the call."""
    package, frame, level = __name__.partition(".")[0], sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == package:
        frame, level = frame.f_back, level + 1
    warnings.warn(text, Gauss2PosWarning, stacklevel=level)
