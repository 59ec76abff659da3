"""The command's first run: say that it compiles, and do so on two cores."""

import os
import subprocess
import sys

from ..batches import get_num_threads
from ..core import KERNELS
from .console import complain

# Roughly the seconds that each takes to compile, longest first.
_COSTS = {
    "integrator.integrate": 6.5,
    "propagation.propagate": 4.5,
    "two_positions.solve": 4.5,
    "element_kernels.to_states": 2.5,
    "element_kernels.to_elements": 1.5,
    "kepler_kernel.solve": 2.0,
    "moid_kernel.solve": 2.0,
    "sight_kernels.describe": 1.5,
    "sight_kernels.retard": 1.0,
    "perturbation_bound._step": 0.5,
    "field_kernel.pairs_within_reach": 0.5,
    "table._states": 0.5,
}
_SCRIPT = f"import sys; from {__name__} import load; load(sys.argv[1:])"


def load(names: list[str]) -> list[object]:
    return [KERNELS[name].dispatcher for name in names]


def prepare(*modules: str) -> None:
    """Compile the kernels whose names start with these words, unless the cache has them."""
    here, beside = lists = list[str](), list[str]()
    for name in _COSTS:
        if name.startswith(modules) and not KERNELS[name].is_cached():
            min(lists, key=lambda names: sum(map(_COSTS.__getitem__, names))).append(name)
    if here and sys.stderr.isatty():
        complain("compiling the solvers, which takes some seconds the first time")
    if not (beside and get_num_threads() > 1):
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
