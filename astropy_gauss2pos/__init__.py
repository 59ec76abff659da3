"""Kepler orbits by Gauss's sector/triangle method, for astropy.

Each folder is a layer, and its ``__init__`` says what belongs there. From the top: ``cli``,
``plotting``, ``fitting`` (the functions that take observations), ``results``, ``predict``,
``estimate`` (any orbit with its uncertainty), ``determination`` (orbits from observations), ``io``,
``sky``, ``solvers``, ``orbit``, ``classic``, ``adapters``, ``dynamics`` (the forces and the
integrator) and ``core`` (the kernels).
"""

import os as _os
import signal as _signal
import sys as _sys


def _leave(*_: object) -> None:
    _os._exit(130)


# The command imports all this before it can catch Ctrl-C, and its user wants no traceback.
_words = [_os.path.basename(word) for word in _sys.orig_argv[1:3]]
_is_command = _words[:1] == ["gauss2pos"] or _words == ["-m", __name__]
if _is_command and _signal.getsignal(_signal.SIGINT) is _signal.default_int_handler:
    _signal.signal(_signal.SIGINT, _leave)

from . import arrays, classic, plotting
from .adapters import PoliastroPropagator
from .adapters import blank as _blank  # noqa: F401  (pickles name it)
from .batches import get_num_threads, set_num_threads
from .checks import ConvergenceError, Gauss2PosError, Gauss2PosWarning, MissingExtraError, Status
from .fitting import fit_orbit, fit_orbits, sample_orbits, solve_directions
from .io import read_observations, read_orbits, read_positions, read_radar
from .io import register_readers as _register_readers
from .orbit import KeplerOrbit, NonGravitational
from .predict import (
    close_approaches,
    ephemeris,
    find_in_field,
    find_windows,
    identify,
    moid,
    solve_transfer,
)
from .released import register_old_names as _register_old_names
from .results import OrbitCloud, OrbitFit
from .solvers import (
    PositionsSolution,
    RadiiSolution,
    convert_anomaly,
    solve_anomalies,
    solve_kepler,
    solve_positions,
    solve_radii,
)

__version__ = "0.2.0"

_register_readers()
_register_old_names()

__all__ = [
    "ConvergenceError",
    "Gauss2PosError",
    "Gauss2PosWarning",
    "KeplerOrbit",
    "MissingExtraError",
    "NonGravitational",
    "OrbitCloud",
    "OrbitFit",
    "PoliastroPropagator",
    "PositionsSolution",
    "RadiiSolution",
    "Status",
    "arrays",
    "classic",
    "close_approaches",
    "convert_anomaly",
    "ephemeris",
    "find_in_field",
    "find_windows",
    "fit_orbit",
    "fit_orbits",
    "get_num_threads",
    "identify",
    "moid",
    "plotting",
    "read_observations",
    "read_orbits",
    "read_positions",
    "read_radar",
    "sample_orbits",
    "set_num_threads",
    "solve_anomalies",
    "solve_directions",
    "solve_kepler",
    "solve_positions",
    "solve_radii",
    "solve_transfer",
]
