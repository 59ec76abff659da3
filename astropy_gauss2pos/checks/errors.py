"""The package's errors and its warning."""

import importlib
import sys
import warnings
from types import ModuleType
from typing import Any


class Gauss2PosError(ValueError):
    """The base class of every error that this package raises about its input.

    It is a subclass of `ValueError`. A file that cannot be opened raises `OSError` instead.
    """


class Gauss2PosWarning(UserWarning):
    """The category of every warning that this package gives.

    It is a subclass of `UserWarning`. Pass it to `warnings.simplefilter` to silence the package's
    warnings, or to turn them into errors.
    """


class MissingExtraError(Gauss2PosError, ImportError):
    """The error raised when an optional package is missing or cannot be imported.

    The message names the extra to install. This is both a `Gauss2PosError` and an `ImportError`.
    """


class ConvergenceError(Gauss2PosError):
    """The error raised when a classical iteration diverges or reaches its limit of steps.

    It is a subclass of `Gauss2PosError`. Its attribute ``steps`` is a `~astropy.table.QTable` of
    the iterations of the first row that failed.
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
