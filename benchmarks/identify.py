"""Count both errors of `identify`, for real tracklets under new names among made-up orbits."""

import io
import json
import time

import astropy.units as u
import numpy as np
from astropy.table import vstack
from astropy.time import Time

import astropy_gauss2pos as g2p
from tests.helpers import AUD, shared
from tests.populations import catalogue_text

from .measure import describe_machine

COUNT, PART = 1_000_000, 100_000
EPOCH, DAYS = Time("2025-05-05", scale="tt"), 250  # that of the made-up orbits, and how far from it
# The assumed shares of U = 0 to 9 among the made-up orbits. The true ones have none.
SHARES = [0.75, 0.1, 0.06, 0.015, 0.015, 0.015, 0.015, 0.01, 0.01, 0.01]


def true_orbits():
    solutions = json.loads(shared("data/histories/modern_jpl.json").read_text())
    states = np.array([x["state"] for x in solutions.values()])
    epochs = Time([x["mjd_tdb"] for x in solutions.values()], format="mjd", scale="tdb")
    r, v = states[:, :3] * u.au, states[:, 3:] * AUD
    orbits = g2p.KeplerOrbit.from_vectors(r, v, epochs, plane="ecliptic")
    table = orbits.propagate(EPOCH, planets=True).to_table()
    table["object"] = list(solutions)
    return table


def tracklets(names):
    """Return observations with a new name for each night and site, and the true name of each.

    The first position of each tracklet follows once more, under a name of its own.
    """
    table = g2p.read_observations(shared("data/histories/modern.csv"))
    table = table[np.isin(table["object"], names) & (np.abs(table["time"].mjd - EPOCH.mjd) < DAYS)]
    table = table[np.lexsort((table["time"].mjd, table["site"], table["object"]))]
    objects, sites = np.array(table["object"]), np.array(table["site"])
    changes = (objects[1:] != objects[:-1]) | (sites[1:] != sites[:-1])
    starts = np.append(True, changes | (np.diff(table["time"].mjd) > 0.5))
    table["object"] = (np.cumsum(starts) - 1).astype(str)
    alone = table[starts]
    alone["object"] = (len(alone) + np.arange(len(alone))).astype(str)
    return vstack([table, alone]), np.tile(objects[starts], 2)


def best_matches(found, count):
    numbers, first = np.unique(np.array(found["object"], int), return_index=True)
    best = np.full(count, "", object)
    best[numbers] = found["match"][first]
    return best


def main():
    describe_machine()
    g2p.set_num_threads(1)
    known = true_orbits()
    observations, truth = tracklets(known["object"])
    text = "".join(catalogue_text(PART, seed=seed) for seed in range(COUNT // PART))
    others = g2p.read_orbits(io.StringIO(text))
    others["U"] = np.random.default_rng(0).choice(10, COUNT, p=SHARES) * u.one
    catalogue, start = g2p.read_orbits([others, known]), time.process_time()
    found = g2p.identify(observations, catalogue)
    print(f"{len(set(truth))} objects, {COUNT:,} others: {time.process_time() - start:.0f} s")
    # Each orbit is judged by itself, so without the true ones the result is the other rows.
    best, false = (best_matches(x, len(truth)) for x in (found, found[found["orbit"] < COUNT]))
    single = np.bincount(np.array(observations["object"], int)) == 1
    for words, rows in (("tracklets", ~single), ("single positions", single)):
        print(
            f"{rows.sum()} {words}: in the catalogue, {np.sum((best == truth)[rows])} have the "
            f"right one first and {np.sum(best[rows] == '')} none; out of it, "
            f"{np.sum(false[rows] != '')} have a false match"
        )


if __name__ == "__main__":
    main()
