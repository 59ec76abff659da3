"""Time `solve_transfer` on one thread, beside the plain solves of the same positions.

Each time of a transfer includes reading ``c3`` and ``arrival_speed``. Building the dates does not
count, and the plain solves get their positions and intervals ready made.
"""

import functools

import astropy.units as u
import numpy as np
from astropy.time import Time

import astropy_gauss2pos as g2p
from astropy_gauss2pos import KeplerOrbit, arrays

from .measure import best_of, describe_machine

SIDE, ORBITS, WINDOW, ROUNDS = 1000, 100_000, 20, 5
SLICE = 2500  # orbits in a call, which makes a million transfers


def costs(target, departure, arrival):
    transfers = g2p.solve_transfer("earth", target, departure, arrival, on_error="nan")
    return transfers.c3, transfers.arrival_speed


def plain_solves(target, departure, arrival):
    earth = KeplerOrbit.from_body("earth", departure)
    named = isinstance(target, str)
    end = KeplerOrbit.from_body(target, arrival) if named else target.propagate(arrival)
    r1, r2 = (np.ascontiguousarray(orbit.r.value) for orbit in (earth, end))
    problem = r1, r2, (arrival.tdb - departure.tdb).jd, earth.mu.value.flat[0]
    return functools.partial(arrays.solve_positions, *problem, direction="prograde", on_error="nan")


def catalogue(count):
    rng = np.random.default_rng(0)
    raan, argp, mean = rng.uniform(0, 360, (3, count)) * u.deg
    return KeplerOrbit.from_elements(
        a=rng.uniform(0.8, 3.3, count) * u.au,
        ecc=rng.uniform(0, 0.6, count),
        inc=rng.uniform(0, 25, count) * u.deg,
        raan=raan,
        argp=argp,
        mean_anomaly=mean,
        epoch=Time("2026-01-01", scale="tdb"),
        plane="ecliptic",
    )


def search(orbits, departure, arrival):
    """Return each orbit's least C3."""
    slices = (orbits[i : i + SLICE, None, None] for i in range(0, len(orbits), SLICE))
    return [np.nanmin(costs(x, departure, arrival)[0].value, axis=(1, 2)) for x in slices]


def main():
    describe_machine()
    g2p.set_num_threads(1)
    start, steps = Time("2026-06-01", scale="tdb"), np.arange(SIDE) * 0.25 * u.day
    leave, later = (start + steps)[:, None], 300 * u.day + steps
    utc = Time("2024-01-01") + steps
    orbits, window = catalogue(ORBITS), np.arange(WINDOW) * 15 * u.day
    dates = (start + window)[:, None], start + 400 * u.day + window
    cases = {
        "Mars, departures by arrivals": ("mars", leave, start + later),
        "  in UTC": ("mars", utc[:, None], utc + 300 * u.day),
        "  half of them out of order": ("mars", leave, start + steps),
        "an orbit, departures by arrivals": (orbits[0], leave, start + later),
        "Mars, departures by flight times": ("mars", leave, leave + later),
        "  likewise in UTC": ("mars", utc[:, None], utc[:, None] + later),
        "  with no date repeated": ("mars", leave, leave + later * np.sqrt(2)),
        f"{ORBITS:,} orbits, one pair of dates": (orbits, start, start + 400 * u.day),
        f"{SLICE:,} orbits, {WINDOW} by {WINDOW} dates": (orbits[:SLICE, None, None], *dates),
    }
    print(f"{'from the Earth to':<36}{'ns a row':>9}{'plain':>7}{'ratio':>7}")
    for name, case in cases.items():
        plain = plain_solves(*case)
        rows = plain().status.size
        ours, theirs = best_of(ROUNDS, functools.partial(costs, *case), plain)
        figures = f"{1e9 * ours / rows:>9.1f}{1e9 * theirs / rows:>7.1f}{ours / theirs:>7.2f}"
        print(f"{name:<36}{figures}", flush=True)
    [seconds] = best_of(1, functools.partial(search, orbits, *dates))
    print(f"the least C3 of {ORBITS:,} orbits over {WINDOW} by {WINDOW} dates: {seconds:.2f} s")


if __name__ == "__main__":
    main()
