"""Measure threads, growth, memory and start-up. The first run's peer needs boinor."""

import os
import subprocess
import sys
import tempfile
import tracemalloc

import astropy.units as u
import numpy as np
from astropy.time import Time

import astropy_gauss2pos as g2p

from . import workloads
from .measure import best_of, describe_machine

SCRIPT = """
import astropy.units as u
from astropy.time import Time
import astropy_gauss2pos as g2p
dates = Time("2026-01-01"), Time("2026-04-01")
g2p.solve_positions([1, 0, 0] * u.au, [0, 1.2, 0] * u.au, *dates).orbit.propagate(5 * u.day).a
"""
PEER_SCRIPT = """
import astropy.units as u
from boinor.bodies import Sun
from boinor.iod import izzo
from boinor.twobody import Orbit
v1, _ = izzo.lambert(Sun.k, [1, 0, 0] * u.au, [0, 1.2, 0] * u.au, 90 * u.day)
Orbit.from_vectors(Sun, [1, 0, 0] * u.au, v1).propagate(5 * u.day).a
"""


def mixed_call(count):
    r1, r2, dt = workloads.mixed(count)
    arguments = r1 * u.au, r2 * u.au, 0 * u.day, dt * u.day
    return lambda: g2p.solve_positions(*arguments, direction="prograde", mu=1 * u.au**3 / u.day**2)


def on_threads(count, call):
    return lambda: (g2p.set_num_threads(count), call())


def memory(label, call):
    call()
    tracemalloc.start()
    results = call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    print(f"{label}: peak memory {peak / sum(x.nbytes for x in results):.2f} times the results")


def python(script, **environment):
    command = [sys.executable, "-c", script]
    return lambda: subprocess.run(
        command, check=True, capture_output=True, env=os.environ | environment
    )


def first_run():
    with tempfile.TemporaryDirectory() as folder:
        python(SCRIPT, NUMBA_CACHE_DIR=folder)()


def first_commands():
    for words in (
        "positions examples/mars.csv",
        "fit examples/ceres_1801.csv --predict 1802-01-26",
    ):

        def run(words=words):
            with tempfile.TemporaryDirectory() as folder:
                script = f"from astropy_gauss2pos.cli import main; main({words.split()})"
                python(script, NUMBA_CACHE_DIR=folder)()

        print(f"the first run of gauss2pos {words}: {best_of(1, run)[0]:.1f} s")


def main():
    describe_machine()
    million = mixed_call(10**6)
    calls = on_threads(1, million), on_threads(2, million), on_threads(1, mixed_call(10**7))
    one, two, large = best_of(9, *calls)
    print(
        f"a million solves: {1e3 * one:.1f} ms on one thread, {one / two:.2f} times as fast on two"
    )
    print(f"ten million take {large / one:.1f} times as long")

    g2p.set_num_threads(None)
    r, v = workloads.bound_states(100_000)
    dates = Time("2026-01-01") + np.arange(6000) * u.hour
    orbits = g2p.KeplerOrbit.from_vectors(r * u.au, v * u.au / u.day, dates[0])

    def transfers():
        ends = orbits.r[:3000, None], orbits.r[3000:6000]
        solution = g2p.solve_positions(*ends, dates[:3000, None], dates[3000:])
        return solution.v1, solution.v2, solution.eta

    def tracks():
        later = orbits[:, None].propagate(dates[:100])
        return later.r, later.v

    memory("3,000 by 3,000 dates", transfers)
    memory("100,000 orbits at 100 times", tracks)

    warm, baseline = best_of(7, python(SCRIPT), python("import astropy.coordinates"))
    print(f"a warm start: {warm:.2f} s, {warm / baseline:.2f} times import astropy.coordinates")
    print(
        "the first run: {:.1f} s, and boinor's {:.1f} s".format(
            *best_of(1, first_run, python(PEER_SCRIPT))
        )
    )
    first_commands()


if __name__ == "__main__":
    main()
