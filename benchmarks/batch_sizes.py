"""Time ``arrays`` beside its fastest peers at every batch size, on one core.

Needs the extra ``benchmark``. Each time is that of a call in a loop, with its results made anew.
"""

import os
import timeit

os.environ.update(GAUSS2POS_THREADS="1", OMP_NUM_THREADS="1")

import numba
import numpy as np
from boinor.core.angles import M_to_E
from boinor.core.iod import izzo
from boinor.core.propagation import farnocchia
from ivlam import ivlam

from astropy_gauss2pos import arrays

from . import workloads
from .measure import describe_machine

ROUNDS = 15
# A round solves about so many rows, which takes some milliseconds.
ROWS_PER_ROUND = 20_000
SCALAR_ROWS = 500


def compare(work, peer, ours, theirs, calls, repeats=1):
    """Time two functions in turn. Each makes so many calls, and is repeated within a round."""
    ours(), theirs()
    rounds = [[timeit.timeit(f, number=repeats) for f in (ours, theirs)] for _ in range(ROUNDS)]
    own, other = 1e6 * np.min(rounds, axis=0) / (calls * repeats)
    print(f"{work:<36}{own:>11.2f}  {peer:<18}{other:>11.2f}{other / own:>7.2f}", flush=True)


def ways_round(r1, r2):
    return np.where(np.cross(r1, r2)[:, 2] < 0, -1, 1).astype("i")


def batch(count):
    r1, r2, dt = workloads.mixed(count)
    # ivLam gets its own layout, and the way round worked out for it.
    first, second, way = r1.T, r2.T, ways_round(r1, r2)
    compare(
        f"two positions, a batch of {count:,}",
        "ivLam",
        lambda: arrays.solve_positions(r1, r2, dt, 1.0, direction="prograde"),
        lambda: ivlam.zerorev_multipleinput(first, second, dt, way),
        calls=1,
        repeats=max(ROWS_PER_ROUND // (count + 10), 2),
    )


def single_rows():
    r1, r2, dt = workloads.mixed(SCALAR_ROWS)
    pairs = list(zip(r1, r2, dt, ways_round(r1, r2).tolist(), strict=True))
    compare(
        "two positions, one pair",
        "ivLam",
        lambda: [
            arrays.solve_positions(a, b, t, 1.0, direction="prograde") for a, b, t, _ in pairs
        ],
        lambda: [ivlam.zerorev(a, b, t, way) for a, b, t, way in pairs],
        SCALAR_ROWS,
    )
    (r, v), mu = workloads.bound_states(SCALAR_ROWS), workloads.GAUSS_K**2
    states = list(zip(r, v, workloads.days(SCALAR_ROWS, 0, 3652.5), strict=True))
    compare(
        "one propagation",
        "boinor farnocchia",
        lambda: [arrays.propagate(a, b, t, mu) for a, b, t in states],
        lambda: [farnocchia(mu, a, b, t) for a, b, t in states],
        SCALAR_ROWS,
    )
    mean, ecc = workloads.anomalies(SCALAR_ROWS)
    angles = list(zip((mean - np.pi).tolist(), ecc.tolist(), strict=True))
    compare(
        "one Kepler's equation",
        "boinor M_to_E",
        lambda: [arrays.solve_kepler(m, e) for m, e in angles],
        lambda: [M_to_E(m, e) for m, e in angles],
        SCALAR_ROWS,
    )


@numba.njit
def our_loop(r1, r2, dt):
    total = 0.0
    for i in range(len(dt)):
        solved = arrays.solve_positions(r1[i], r2[i], dt[i], 1.0, direction="prograde")
        total += solved.v1[0] + solved.v2[0]
    return total


@numba.njit
def their_loop(r1, r2, dt):
    total = 0.0
    for i in range(len(dt)):
        v1, v2 = izzo(1.0, r1[i], r2[i], dt[i], 0, True, True, 35, 1e-8)
        total += v1[0] + v2[0]
    return total


def inside_numba():
    problems = workloads.mixed(ROWS_PER_ROUND)
    np.testing.assert_allclose(our_loop(*problems), their_loop(*problems), rtol=1e-9)
    compare(
        "two positions, a row in numba.njit",
        "boinor izzo",
        lambda: our_loop(*problems),
        lambda: their_loop(*problems),
        ROWS_PER_ROUND,
    )


def main():
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    ivlam.initialize(-1)
    describe_machine("ivlam", "boinor")
    print(f"\n{'work':<39}ours, us  {'peer':<27}us  ratio")
    single_rows()
    for count in (1, 10, 100, 1000, 10_000, 100_000, 1_000_000):
        batch(count)
    inside_numba()


if __name__ == "__main__":
    main()
