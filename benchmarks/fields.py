"""Time a search of many fields beside one propagation of the catalogue, on one core.

The arguments are the numbers of orbits and of fields.
"""

import io
import resource
import sys
import time

import astropy.units as u
import numpy as np
from astropy.coordinates import SkyCoord

import astropy_gauss2pos as g2p
from tests.populations import catalogue_text

from .measure import describe_machine

RADIUS = 1.75 * u.deg  # of the Rubin Observatory's camera
CHECKED_ORBITS = 3000  # brute force takes so many at every field


def survey(count, epoch):
    """Return fields within 20 degrees of the ecliptic, in the sixth year after the epoch."""
    rng = np.random.default_rng(0)
    angles = rng.uniform(0, 360, count), rng.uniform(-20, 20, count)
    places = SkyCoord(*angles, unit="deg", frame="barycentricmeanecliptic").icrs
    return places, epoch + rng.uniform(5, 6, count) * u.year


def timed(function):
    start = time.perf_counter()
    return function(), time.perf_counter() - start


def main(count=100_000, fields=1000):
    describe_machine()
    g2p.set_num_threads(1)
    table = g2p.read_orbits(io.StringIO(catalogue_text(count)))
    orbits = g2p.KeplerOrbit.from_table(table)
    places, times = survey(fields, orbits[0].epoch)
    g2p.find_in_field(table[:100], places, RADIUS, times, "X05")
    _, once = timed(lambda: orbits.propagate(times.max(), planets=True, on_error="nan"))
    found, search = timed(lambda: g2p.find_in_field(table, places, RADIUS, times, "X05"))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(f"one propagation of {count:,} orbits: {once:.1f} s")
    print(f"{fields:,} fields: {search:.1f} s, {search / once:.2f} times that, {peak:.2f} GB")
    checked = CHECKED_ORBITS * 1000 // fields
    seen = g2p.ephemeris(orbits[:checked, None], times, "X05", planets=True)
    sky = SkyCoord(*(seen[name].reshape(checked, -1) for name in ("ra", "dec")))
    true = {tuple(pair) for pair in np.argwhere(sky.separation(places) <= RADIUS).tolist()}
    ours = set(found[found["orbit"] < checked].iterrows("orbit", "field"))
    print(f"{len(found):,} rows; of {len(true):,} by brute force, {len(true ^ ours)} differ")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
