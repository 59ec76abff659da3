"""Time `moid` as it is called, on one thread, in CPU time and in two-position solves a pair."""

import io
import time

import astropy.units as u
import numpy as np

import astropy_gauss2pos as g2p
from tests.populations import CLASSES, bodies, catalogue_text

from . import workloads
from .measure import describe_machine

COUNT, SOLVES, ROUNDS = 50_000, 1_000_000, 5


def cpu_time(function, *arguments, **options):
    """Return the best CPU time of a call, after one that is not timed."""
    times = []
    for _ in range(ROUNDS + 1):
        start = time.process_time()
        function(*arguments, **options)
        times.append(time.process_time() - start)
    return min(times[1:])


def main():
    describe_machine()
    g2p.set_num_threads(1)
    r1, r2, dt = workloads.mixed(SOLVES)
    problem = r1 * u.au, r2 * u.au, 0 * u.day, dt * u.day
    solve = cpu_time(g2p.solve_positions, *problem, mu=1 * u.au**3 / u.day**2) / SOLVES
    print(f"a two-position solve: {1e9 * solve:.1f} ns")
    rng = np.random.default_rng(0)
    work = {"MPCORB, as a table": g2p.read_orbits(io.StringIO(catalogue_text(COUNT)))}
    work |= {f"{kind}, own epochs": bodies(kind, COUNT, rng) for kind in CLASSES}
    print(f"{'against the Earth':<28}{'ns a pair':>10}{'solves':>8}")
    for name, orbits in work.items():
        pair = cpu_time(g2p.moid, orbits) / COUNT
        print(f"{name:<28}{1e9 * pair:>10.0f}{pair / solve:>8.0f}", flush=True)


if __name__ == "__main__":
    main()
