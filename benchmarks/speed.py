"""Time the solvers beside their fastest peers, on one core. Needs the extra ``benchmark``.

"right" is the share of a sample that meets the accuracy measure against mpmath. "copy" is the
time to copy as many bytes as our call reads and writes.
"""

import argparse
import os
import warnings

os.environ.update(GAUSS2POS_THREADS="1", RAYON_NUM_THREADS="1", OMP_NUM_THREADS="1")

import astropy.units as u
import exoplanet_core
import numpy as np
from adam_core._rust import api as adam
from astropy.coordinates import get_body_barycentric
from astropy.time import Time
from astropy.utils import iers
from boinor.iod import izzo
from ivlam import ivlam

import astropy_gauss2pos as g2p
from astropy_gauss2pos.adapters import tdb_parts
from tests import reference
from tests.reference import EPS

from . import workloads
from .measure import best_of, describe_machine
from .workloads import GAUSS_K

ROUNDS = 7
UNIT_MU = 1 * u.au**3 / u.day**2


def report(work, peer, count, times, right=(), copy=None):
    right = [f"{share:.0%}" for share in right] or ["", ""]
    ours, theirs = (1e9 * seconds / count for seconds in times)
    copied = "" if copy is None else f"{1e9 * copy / count:.1f}"
    print(
        f"{work:<28}{ours:>9.1f}{right[0]:>7}  {peer:<15}{theirs:>9.1f}{right[1]:>7}"
        f"{theirs / ours:>8.2f}{copied:>7}",
        flush=True,
    )


def copy_time(count, doubles_in, doubles_out):
    return best_of(ROUNDS, np.ones(count * (doubles_in + doubles_out) // 2).copy)[0]


def share_right(first, second, exact):
    """Apply the accuracy measure to the leading rows of two arrays of vectors."""
    return np.mean(
        [
            np.linalg.norm(a - true_a) <= 32 * EPS * (1 + cond) * np.linalg.norm(true_a)
            and np.linalg.norm(b - true_b) <= 32 * EPS * (1 + cond) * np.linalg.norm(true_b)
            for a, b, (true_a, true_b, cond) in zip(first, second, exact, strict=False)
        ]
    )


def two_positions(work, sample, r1, r2, dt, direction, turns=None):
    long_way = (np.cross(r1, r2)[:, 2] < 0) & (direction == "prograde")
    options = {"direction": direction, "mu": UNIT_MU}
    arguments = r1 * u.au, r2 * u.au, 0 * u.day, dt * u.day
    # ivLam gets its own layout, and the way round worked out for it.
    fortran = r1.T, r2.T, dt, np.where(long_way, -1, 1).astype("i")
    if turns is not None:
        options |= {"revolutions": turns, "branch": "long_period"}
        fortran += (turns.astype("i"), False)

    def ours():
        solution = g2p.solve_positions(*arguments, **options)
        return solution.v1.value, solution.v2.value

    def theirs():
        call = ivlam.zerorev_multipleinput if turns is None else ivlam.singlen_multipleinput
        return [v.T for v in call(*fortran)[:2]]

    exact = [
        reference.two_positions(
            r1[i], r2[i], dt[i], long_way[i], 0 if turns is None else int(turns[i]), True
        )
        for i in range(sample)
    ]
    right = [share_right(*solve(), exact) for solve in (ours, theirs)]
    report(work, "ivLam", len(dt), best_of(ROUNDS, ours, theirs), right, copy_time(len(dt), 7, 10))


def kepler(count, sample):
    mean, ecc = workloads.anomalies(count)
    angle = mean * u.rad
    exact = np.array([reference.kepler(*row) for row in zip(mean[:sample], ecc, strict=False)])
    # exoplanet-core returns the sine and cosine of the true anomaly. Both are judged by that
    # angle, to 4 eps of a turn times its rate against E.
    e = ecc[:sample]
    true = 2 * np.arctan2(np.sqrt(1 + e) * np.sin(exact / 2), np.sqrt(1 - e) * np.cos(exact / 2))
    allowed = 8 * np.pi * EPS * np.maximum(1, np.sqrt(1 - e * e) / (1 - e * np.cos(exact)))
    answers = (
        g2p.convert_anomaly(angle[:sample], e, "mean", "true").value,
        np.arctan2(*exoplanet_core.kepler(mean[:sample], e)),
    )
    right = [np.mean(abs(np.exp(1j * nu) - np.exp(1j * true)) <= allowed) for nu in answers]
    times = best_of(
        ROUNDS, lambda: g2p.solve_kepler(angle, ecc), lambda: exoplanet_core.kepler(mean, ecc)
    )
    report("Kepler's equation", "exoplanet-core", count, times, right, copy_time(count, 2, 1))


def propagation(count, sample):
    r, v = workloads.bound_states(count)
    v, dt = v / GAUSS_K, workloads.days(count, 0, 3652.5) * GAUSS_K
    orbits = g2p.KeplerOrbit.from_vectors(r * u.au, v * u.au / u.day, 0 * u.day, mu=UNIT_MU)
    interval, states, mu = dt * u.day, np.hstack([r, v]), np.ones(count)

    def ours():
        end = orbits.propagate(interval)
        return end.r.value, end.v.value

    def theirs():
        return np.hsplit(adam.propagate_2body_numpy(states, dt, mu), 2)

    exact = [reference.propagate(r[i], v[i], dt[i]) for i in range(sample)]
    right = [share_right(*solve(), exact) for solve in (ours, theirs)]
    report(
        "propagation",
        "adam-core",
        count,
        best_of(ROUNDS, ours, theirs),
        right,
        copy_time(count, 7, 7),
    )


def scalar_calls(sample):
    r1, r2, dt = workloads.mixed(sample)
    mu, start = 1 * u.km**3 / u.s**2, 0 * u.s
    rows = [(r1[i] * u.km, r2[i] * u.km, dt[i] * u.s) for i in range(sample)]

    def ours():
        solutions = (
            g2p.solve_positions(a, b, start, t, direction="prograde", mu=mu) for a, b, t in rows
        )
        return [(solution.v1, solution.v2) for solution in solutions]

    def theirs():
        return [izzo.lambert(mu, a, b, t) for a, b, t in rows]

    long_way = np.cross(r1, r2)[:, 2] < 0
    exact = [reference.two_positions(*row) for row in zip(r1, r2, dt, long_way, strict=True)]
    right = [share_right(*np.array(solve()).swapaxes(0, 1), exact) for solve in (ours, theirs)]
    report("one call on scalars", "boinor", sample, best_of(5 * ROUNDS, ours, theirs), right)


def dated_calls(count):
    """Each round has Times that nobody has seen, on dates of its own."""
    r1, r2, _ = workloads.mixed(count)
    mu, rng = GAUSS_K**2 * UNIT_MU, np.random.default_rng(6)

    def new_rows():
        days = rng.uniform(51544, 62502, (count, 1)) + [0, 1] * rng.uniform(30, 900, (count, 1))
        dates = [[Time(day, format="mjd", scale="utc") for day in pair] for pair in days]
        return [(a * u.au, b * u.au, *pair) for a, b, pair in zip(r1, r2, dates, strict=True)]

    batches = [new_rows() for _ in range(2 * ROUNDS + 2)]

    def ours():
        solutions = (g2p.solve_positions(*row, direction="prograde") for row in batches.pop())
        return [(solution.v1, solution.v2) for solution in solutions]

    def theirs():
        return [izzo.lambert(mu, a, b, (t2 - t1).to(u.s)) for a, b, t1, t2 in batches.pop()]

    report("one call, two new UTC Times", "boinor", count, best_of(ROUNDS, ours, theirs))


def derivatives(count):
    r1, r2, dt = workloads.mixed(count)
    arguments = r1 * u.au, r2 * u.au, 0 * u.day, dt * u.day
    way = np.where(np.cross(r1, r2)[:, 2] < 0, -1, 1).astype("i")
    times = best_of(
        3,
        lambda: (
            g2p.solve_positions(
                *arguments, direction="prograde", mu=UNIT_MU, derivatives=True
            ).jacobian
        ),
        lambda: ivlam.ntildewithderivs_multipleinput(r1.T, r2.T, dt, way, 0 * way, False),
    )
    report("two positions, derivatives", "ivLam", count, times, copy=copy_time(count, 7, 52))


def elements_and_sky(count):
    (r, v), date = workloads.bound_states(count), Time("2026-01-01", scale="tdb")
    states, mu, names = (
        np.hstack([r, v]),
        np.full(count, GAUSS_K**2),
        "a ecc inc raan argp mean_anomaly",
    )
    vectors = r * u.au, v * u.au / u.day

    def elements():
        orbits = g2p.KeplerOrbit.from_vectors(*vectors, date, plane="ecliptic")
        return {name: getattr(orbits, name) for name in names.split()}

    given, days = elements(), np.zeros(count)
    plain = np.stack([x.value for x in given.values()], axis=-1)

    def orbits():
        return g2p.KeplerOrbit.from_elements(**given, epoch=date, plane="ecliptic")

    times = best_of(ROUNDS, elements, lambda: adam.cartesian_to_keplerian_numpy(states, days, mu))
    report("states to six elements", "adam-core", count, times, copy=copy_time(count, 6, 6))
    times = best_of(
        ROUNDS, lambda: orbits().r, lambda: adam.keplerian_to_cartesian_numpy(plain, mu)
    )
    report("elements to states", "adam-core", count, times, copy=copy_time(count, 6, 6))

    catalogue, night = orbits(), Time("2026-07-20T03:00")
    earth = np.tile([0.46, -0.9, 0, 0.015, 0.0077, 0], (count, 1))
    times = best_of(
        ROUNDS,
        lambda: g2p.ephemeris(catalogue, night, "X05"),
        lambda: adam.generate_ephemeris_2body_numpy(
            adam.propagate_2body_numpy(states, days + 200, mu), earth, mu
        ),
    )
    report("ephemeris, many orbits", "adam-core", count, times, copy=copy_time(count, 6, 15))
    for site in ("500", "X05"):
        dates = [night + (np.arange(20_000) / 4 + i) * u.day for i in range(8)]
        times = best_of(
            3,
            lambda dates=dates, site=site: g2p.ephemeris(catalogue[0], dates.pop(), site),
            lambda dates=dates: get_body_barycentric("earth", dates.pop()),
        )
        report(f"ephemeris, many times, {site}", "astropy", 20_000, times)


def hyperbolas(count):
    (r, v), dt = workloads.bound_states(count), workloads.days(count, 0, 3652.5) * u.day
    fast, bound = (
        g2p.KeplerOrbit.from_vectors(r * u.au, x * u.au / u.day, 0 * u.day) for x in (5 * v, v)
    )
    times = best_of(ROUNDS, lambda: fast.propagate(dt).r, lambda: bound.propagate(dt).r)
    report("propagation, hyperbolas", "our ellipses", count, times)
    mean, ecc = workloads.anomalies(count)
    angle, far, wide = mean * u.rad, mean**2 * u.rad, 1 + 4 * ecc
    times = best_of(
        ROUNDS, lambda: g2p.solve_kepler(far, wide), lambda: g2p.solve_kepler(angle, ecc)
    )
    report("Kepler, hyperbolas", "our ellipses", count, times)


def time_scales(count):
    dates = Time(workloads.days(count, 47892, 60676), format="mjd", scale="utc")
    start = Time("1989-12-31", scale="tdb")
    orbit = g2p.KeplerOrbit.from_vectors([1, 0, 0] * u.au, [0, 30, 0] * u.km / u.s, start)
    # No public call returns the intervals alone, so ours includes a propagation to each date.
    times = best_of(1, lambda: dates.copy().tdb - start)
    times = best_of(ROUNDS, lambda: orbit.propagate(dates)) + times
    (day, fraction), expected = tdb_parts(dates, "dates"), dates[::100].tdb
    error = abs((day[::100] - expected.jd1) + (fraction[::100] - expected.jd2)) * 86400
    report("UTC 1990-2024 to TDB", "astropy", count, times, [np.mean(error < 1e-8), 1])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--sample", type=int, default=300, help="rows checked against mpmath")
    options = parser.parse_args()
    count, sample = options.rows, options.sample
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    ivlam.initialize(-1)
    warnings.filterwarnings("ignore", ".*dubious year")
    iers.conf.auto_download, iers.conf.auto_max_age = False, None
    describe_machine("ivlam", "exoplanet-core", "adam-core", "boinor")
    print(f"\n{'work':<29}ours, ns  right  {'peer':<22}ns  right   ratio   copy")
    r, v = workloads.bound_states(count)
    span = workloads.days(count, 1, 60)
    end = g2p.KeplerOrbit.from_vectors(r * u.au, v * u.au / u.day, 0 * u.day).propagate(
        span * u.day
    )
    two_positions("two positions, survey", sample, r, np.array(end.r), span * GAUSS_K, "short")
    two_positions("two positions, mixed", sample, *workloads.mixed(count), "prograde")
    *problem, turns = workloads.revolving(count)
    two_positions("two positions, revolutions", sample, *problem, "prograde", turns)
    kepler(count, sample)
    propagation(count, sample)
    scalar_calls(sample)
    dated_calls(sample)
    derivatives(count // 5)
    elements_and_sky(count)
    hyperbolas(count)
    time_scales(count // 5)


if __name__ == "__main__":
    main()
