"""Time fits, and measure how often the sky methods are right."""

import argparse
import warnings

import astropy.units as u
import numpy as np

import astropy_gauss2pos as g2p
from tests import populations

from .measure import best_of, describe_machine


def time_fits():
    for count in (50, 1000):
        rng = np.random.default_rng(count)
        days = np.sort(rng.uniform(-30, 30, count))
        times = []
        for truth in populations.bodies("main belt", 9, rng):
            table = populations.observe(truth, days, 0.3, rng)
            times += best_of(3, lambda table=table: g2p.fit_orbit(table))
        print(f"a fit of {count} observations: {1e3 * np.median(times):.0f} ms")


def success_rates(count):
    rng = np.random.default_rng(0)
    print(f"\n{count} bodies a class    found   first   good fits   within one sigma")
    for kind in populations.CLASSES:
        ranks, errors = populations.triplet_ranks(kind, count, rng), []
        for truth in populations.bodies(kind, count, rng):
            days = (np.sort(rng.uniform(-30, 30, 8))[:, None] + [0, 0.02, 0.04]).ravel()
            fit = g2p.fit_orbit(populations.observe(truth, days, 0.3, rng), epoch=truth.epoch)
            if fit.verdict == "good":
                names = "r_p", "ecc", "inc"
                errors.append(
                    [
                        abs(getattr(fit.orbit, x) - getattr(truth, x)) / fit.uncertainties[x]
                        for x in names
                    ]
                )
        within = np.mean([u.Quantity(row) < 1 for row in errors])
        triplets = f"{np.mean(ranks >= 0):8.1%}{np.mean(ranks == 0):8.0%}"
        print(f"{kind:<20}{triplets}{len(errors) / count:12.0%}{within:19.0%}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bodies", type=int, default=500, help="simulated bodies of each class")
    count = parser.parse_args().bodies
    warnings.simplefilter("ignore", g2p.Gauss2PosWarning)
    describe_machine("scipy")
    time_fits()
    success_rates(count)


if __name__ == "__main__":
    main()
