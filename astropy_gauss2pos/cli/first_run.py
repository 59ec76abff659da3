"""The command's first run: say that it compiles, and do so on two cores."""

import os
import subprocess
import sys

from ..batches import get_num_threads
from ..core import KERNELS
from .console import complain

# Each line takes about as long to compile as the other.
_HERE = "two_positions.solve propagation.propagate sight_kernels.retard kepler_kernel.solve"
_BESIDE = """integrator.integrate element_kernels.to_elements element_kernels.to_states
sight_kernels.describe table._states disturbance._step"""
_SCRIPT = f"import sys; from {__name__} import load; load(sys.argv[1:])"


def load(names: list[str]) -> list[object]:
    return [KERNELS[name].dispatcher for name in names]


def prepare(*modules: str) -> None:
    """Compile the kernels whose names start with these words, unless the cache has them."""
    here, beside = (
        [x for x in names.split() if x.startswith(modules) and not KERNELS[x].is_cached()]
        for names in (_HERE, _BESIDE)
    )
    if (here or beside) and sys.stderr.isatty():
        complain("compiling the solvers, which takes some seconds the first time")
    if not (here and beside and get_num_threads() > 1):
        return
    # Whatever the other process fails to cache is compiled here when it is needed.
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    with subprocess.Popen(
        [sys.executable, "-c", _SCRIPT, *beside],
        stdin=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=environment,
    ):
        load(here)
