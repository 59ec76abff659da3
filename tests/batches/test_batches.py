"""Large batches: chunks, threads, memory, other processors and the compile cache."""

import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
import threading
import tracemalloc
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time

import astropy_gauss2pos as g2p
from astropy_gauss2pos import arrays
from astropy_gauss2pos.batches import threads

from ..helpers import ROOT, orbit_with, random_pairs, solve_canonical

LARGE = random_pairs(200_003)


@pytest.fixture(autouse=True)
def default_threads(monkeypatch):
    monkeypatch.delenv("GAUSS2POS_THREADS", raising=False)
    yield
    g2p.set_num_threads(None)


def solve_large(_=None):
    return arrays.solve_positions(*LARGE, 1.0, direction="prograde").v2


def test_plain_arrays_give_the_same_bits():
    solution = solve_canonical(*LARGE, direction="prograde")
    np.testing.assert_array_equal(solve_large(), solution.v2.value)
    np.testing.assert_array_equal(solution.orbit.r.value, LARGE[0])
    end = arrays.propagate(LARGE[0], solution.v1.value, LARGE[2], 1)
    np.testing.assert_array_equal(end.r, solution.orbit.propagate(LARGE[2] * u.s).r.value)
    assert arrays.solve_kepler(2, 0.5) == g2p.solve_kepler(2 * u.rad, 0.5).value


def test_plain_arrays_refuse_what_they_would_drop():
    for bad in (1 * u.deg, np.ma.masked_array([1.0], [True])):
        with pytest.raises(g2p.Gauss2PosError, match="M has a unit or a mask"):
            arrays.solve_kepler(bad, 0.5)
    with pytest.raises(g2p.Gauss2PosError, match="t2 must be later"):
        arrays.solve_positions([1, 0, 0], [0, 1, 0], -1, 1)
    status = arrays.solve_positions([1, 0, 0], [0, 1, 0], [1, -1], 1, on_error="nan").status
    assert status.tolist() == [g2p.Status.OK, g2p.Status.TIME_ORDER]


def test_the_short_cut_for_one_pair_gives_the_same_bits():
    for r1, r2, dt in zip(*random_pairs(50), strict=True):
        arguments = r1 * u.km, r2 * u.km, 0.3 * u.min, (0.3 + dt) * u.min
        one = g2p.solve_positions(*arguments, center="earth", direction="long")
        row = g2p.solve_positions(*(x[None] for x in arguments), center="earth", direction="long")
        for name in ("v1", "v2", "eta", "status"):
            np.testing.assert_array_equal(getattr(one, name), getattr(row, name)[0])
        assert repr(one.orbit) == repr(row.orbit[0])


@pytest.mark.parametrize("shape", [(300, 400), (2, 70_000), (70_000, 2), (3, 5, 9000)])
def test_broadcast_and_strided_inputs(shape):
    r1, r2, dt = random_pairs(2 * max(shape))
    r1 = r1[: shape[0]].reshape(-1, *[1] * (len(shape) - 1), 3)
    r2, dt = np.asfortranarray(r2[: shape[-1]]), dt[: 2 * shape[-2] : 2, None]
    full = [np.broadcast_to(r, (*shape, 3)).reshape(-1, 3) for r in (r1, r2)]
    expected = arrays.solve_positions(*full, np.broadcast_to(dt, shape).ravel(), 1, on_error="nan")
    actual = solve_canonical(r1, r2, dt, on_error="nan")
    np.testing.assert_array_equal(actual.v1.value.reshape(-1, 3), expected.v1)
    np.testing.assert_array_equal(actual.status.ravel(), expected.status)


def test_threads_start_only_for_large_batches_and_change_nothing(monkeypatch):
    started = []
    start = threading.Thread.start
    monkeypatch.setattr(threading.Thread, "start", lambda self: (started.append(self), start(self)))
    monkeypatch.setenv("GAUSS2POS_THREADS", "1")
    expected = solve_large()
    g2p.set_num_threads(3)
    arrays.solve_positions(*random_pairs(90_000), 1.0)
    assert not started
    np.testing.assert_array_equal(solve_large(), expected)
    assert [thread.is_alive() for thread in started] == [False, False]


def test_bad_thread_settings(monkeypatch):
    with pytest.raises(g2p.Gauss2PosError, match="count"):
        g2p.set_num_threads(0)
    monkeypatch.setenv("GAUSS2POS_THREADS", "many")
    with pytest.raises(g2p.Gauss2PosError, match="GAUSS2POS_THREADS"):
        solve_large()


def test_calls_from_several_threads():
    with ThreadPoolExecutor(4) as pool:
        for result in pool.map(solve_large, range(8)):
            np.testing.assert_array_equal(result, solve_large())


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
def test_calls_from_forked_workers():
    expected = solve_large()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*multi-threaded")  # the threads of BLAS
        with multiprocessing.get_context("fork").Pool(2) as pool:
            for result in pool.map_async(solve_large, range(2)).get(120):
                np.testing.assert_array_equal(result, expected)


def test_ctrl_c_leaves_the_remaining_chunks_undone():
    done = []

    def work(task):
        done.append(solve_large().size)
        if threading.current_thread() is threading.main_thread():
            signal.raise_signal(signal.SIGINT)
        return task

    g2p.set_num_threads(2)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            threads.share(work, range(10_000))
    finally:
        signal.signal(signal.SIGINT, previous)
    assert len(done) < 100
    assert all(thread.name != "gauss2pos" for thread in threading.enumerate())


def test_broadcast_inputs_are_not_expanded():
    dates = Time("2026-01-01") + np.arange(2000) * u.hour
    orbits = orbit_with(a=np.linspace(1, 3, 2000) * u.au, epoch=dates[0])

    def transfers():
        r = orbits.propagate(dates).r
        solution = g2p.solve_positions(r[:1000, None], r[1000:], dates[:1000, None], dates[1000:])
        return solution.v1, solution.v2, solution.eta

    def tracks():
        later = orbits[:, None].propagate(np.arange(500) * u.day)
        return later.r, later.v

    g2p.set_num_threads(2)
    for call in (transfers, tracks):
        call()
        tracemalloc.start()
        size = sum(result.nbytes for result in call())
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert size < peak < 1.15 * size


def python(*arguments, cwd=ROOT, **environment):
    command = [sys.executable, *arguments]
    done = subprocess.run(
        command, cwd=cwd, env=os.environ | environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout.strip()


@pytest.mark.slow
def test_accuracy_on_a_processor_with_no_fused_multiply_add(tmp_path):
    files = "tests/core/test_exact.py", "tests/core/test_properties.py"
    generic = {
        "NUMBA_CPU_NAME": "generic",
        "NUMBA_CPU_FEATURES": "",
        "NUMBA_CACHE_DIR": str(tmp_path),
    }
    assert " passed" in python("-m", "pytest", "-q", "-p", "no:cacheprovider", *files, **generic)


def test_a_cached_solver_loads_without_preparing_numba_to_compile():
    script = (
        "import sys, numpy as np, astropy_gauss2pos as g;"
        "end = g.arrays.solve_kepler(np.linspace(0, 2, 10000), np.linspace(2, 0, 10000));"
        "print(hash(tuple(end.flat)), 'numba.np.linalg' in sys.modules)"
    )
    end = arrays.solve_kepler(np.linspace(0, 2, 10000), np.linspace(2, 0, 10000))
    assert python("-c", script) == f"{hash(tuple(end.flat))} False"


SMALL_KERNEL = """
from .compiler import NUMBER, kernel
from .elementary import stumpff_c3

@kernel(NUMBER)
def small(x):
    return stumpff_c3(x)
"""


def test_the_cache_is_used_but_is_never_stale_and_never_needed(tmp_path, monkeypatch):
    package = tmp_path / "astropy_gauss2pos"
    shutil.copytree(
        Path(g2p.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__")
    )
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    # Each process is quick with a small kernel, and without the layers that import astropy.
    (package / "__init__.py").write_text("")
    (package / "core" / "small.py").write_text(SMALL_KERNEL)
    script = (
        "import sys; from astropy_gauss2pos.core.small import small;"
        "print(small(0.5).hex(), 'numba.np.linalg' in sys.modules)"
    )
    answer, compiled = python("-c", script, cwd=tmp_path).split()
    assert compiled == "True"
    assert python("-c", script, cwd=tmp_path) == f"{answer} False"

    for pattern in ("*.nbc", "*.nbi"):
        [cached] = (package / "core" / "__pycache__").glob(pattern)
        cached.write_bytes(cached.read_bytes()[:200])
    assert python("-c", script, cwd=tmp_path) == f"{answer} True"
    assert python("-c", script, cwd=tmp_path) == f"{answer} False"
    with pytest.raises(AssertionError, match="unset NUMBA_DISABLE_JIT"):
        python("-c", script, cwd=tmp_path, NUMBA_DISABLE_JIT="1")

    # An upgrade that changes only an inlined helper in another file.
    helper = package / "core" / "elementary.py"
    helper.write_text(
        helper.read_text().replace("polynomial(square, C3)", "1.000000001 * polynomial(square, C3)")
    )
    changed = python("-c", script, cwd=tmp_path)
    assert not changed.startswith(answer)

    # No folder can be made where a file stands, not even by root.
    shutil.rmtree(package / "core" / "__pycache__")
    blocked = package / "core" / "__pycache__"
    blocked.touch()
    homeless = {"HOME": str(blocked), "XDG_CACHE_HOME": str(blocked)}
    assert python("-c", script, cwd=tmp_path, **homeless) == changed
