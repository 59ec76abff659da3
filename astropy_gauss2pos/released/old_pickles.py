"""The names under which the first release pickled its objects, and what they are now."""

import sys
from importlib import import_module
from types import ModuleType

from ..predict import TransferSolution

_PACKAGE = __name__.partition(".")[0]
# A module of that release, the module that has its names now, and those names.
_MOVED = (
    ("core.errors", "checks", "ConvergenceError Gauss2PosError Gauss2PosWarning MissingExtraError"),
    ("core.status", "checks", "Status"),
    ("frames", "adapters", "Center"),
    ("inputs", "adapters", "Layout Units"),
    ("times", "adapters", "Instants"),
    ("poliastro_adapter", "adapters", "PoliastroPropagator"),
    ("state", "orbit", "State"),
    ("positions", "solvers", "PositionsSolution"),
    ("radii", "solvers", "RadiiSolution"),
    ("classic.iteration", "classic.methods", "Iteration"),
    ("classic.gauss", "classic.methods.gauss_iterations", "_alternate _misfit _newton"),
    ("sky.fit", "results", "OrbitFit"),
)


def register_old_names() -> None:
    """Put a stand-in for each old module where pickle looks for it."""
    for old, new, names in _MOVED:
        stand_in, home = ModuleType(f"{_PACKAGE}.{old}"), import_module(f"{_PACKAGE}.{new}")
        vars(stand_in).update({name: getattr(home, name) for name in names.split()})
        sys.modules[stand_in.__name__] = stand_in
    # Later releases pickled this class, which is not exported, under its module's name.
    sys.modules[f"{_PACKAGE}.solvers.transfers"] = sys.modules[TransferSolution.__module__]
