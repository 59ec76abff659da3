"""Kernels compile, run and are cached also where numba lacks the internals that we adjust."""

import os
import subprocess
import sys

from ..helpers import ROOT

# numba needs these internals itself, so they cannot be deleted. Instead its dispatchers reach the
# package behind a proxy that hides one of them, as a release that had renamed it would.
SCRIPT = """
import numba
import numpy as np
from numba.extending import typeof_impl

from astropy_gauss2pos.core import compiler


class Without:
    def __init__(self, target, hidden):
        vars(self).update(target=target, hidden=hidden)

    def __getattr__(self, name):
        if name == self.hidden:
            asked.add(name)
            raise AttributeError(name)
        value = getattr(self.target, name)
        return Without(value, self.hidden) if name == "_cache" else value

    def __setattr__(self, name, value):
        setattr(self.target, name, value)

    def __call__(self, *arguments):
        return self.target(*arguments)


typeof_impl.register(Without)(lambda proxy, context: numba.typeof(proxy.target))
njit, asked = numba.njit, set()


class Numba:
    config = numba.config

    def njit(self, **options):
        return lambda function: Without(njit(**options)(function), hidden)


compiler.numba = Numba()
for hidden in ("get_call_template", "_cache", "_load_overload"):

    @compiler.inline
    def power(x, exponent):
        return x**exponent

    @compiler.kernel(compiler.INPUT, compiler.OUTPUT)
    def polynomial(x, out):
        for i in range(len(x)):
            out[i] = power(x[i], 2) + power(x[i], 3)

    out = np.zeros(3)
    polynomial(np.array([1.0, 2.0, 3.0]), out)
    hits = compiler.KERNELS["__main__.polynomial"].dispatcher.stats.cache_hits
    print(hidden, hidden in asked, out.tolist(), "loaded" if hits else "compiled")
"""


def test_kernels_work_without_the_internals_of_numba(tmp_path):
    (tmp_path / "small.py").write_text(SCRIPT)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": str(ROOT)}
    command = [sys.executable, str(tmp_path / "small.py")]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert done.stdout.splitlines() == [
        "get_call_template True [2.0, 12.0, 36.0] compiled",
        "_cache True [2.0, 12.0, 36.0] loaded",
        "_load_overload True [2.0, 12.0, 36.0] loaded",
    ]
