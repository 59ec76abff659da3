"""Time fits, readers and the command, and measure how often the sky methods are right."""

import argparse
import contextlib
import io
import tempfile
import warnings
from pathlib import Path

import astropy.units as u
import numpy as np

import astropy_gauss2pos as g2p
from astropy_gauss2pos.cli import main as command
from tests import populations

from .measure import best_of, describe_machine

RECORD = "     K21A01B  C2021 03 04.{:06d}01 30 00.123-00 30 00.45         21.3 G      568\n"


def time_fits():
    for count in (50, 1000):
        rng = np.random.default_rng(count)
        days = np.sort(rng.uniform(-30, 30, count))
        times = []
        for truth in populations.bodies("main belt", 9, rng):
            table = populations.observe(truth, days, 0.3, rng)
            times += best_of(3, lambda table=table: g2p.fit_orbit(table))
        print(f"a fit of {count} observations: {1e3 * np.median(times):.0f} ms")


def time_files(folder):
    observations, positions = folder / "in.obs", folder / "in.csv"
    for count in (10**5, 10**6):
        observations.write_text("".join(map(RECORD.format, range(count))))
        [seconds] = best_of(1, lambda: g2p.read_observations(observations))
        print(f"reading {count:,} lines of 80 columns: {seconds:.1f} s")
        r = np.random.default_rng(0).normal(size=(count, 3)).tolist()
        rows = (
            f"o{i // 2},2021-0{1 + i % 2}-04T05:06:07,{x},{y},{z}\n"
            for i, (x, y, z) in enumerate(r)
        )
        positions.write_text("object,time,x,y,z\n" + "".join(rows))
        for name in ("out.fits", "out.ecsv"):
            arguments = ["positions", str(positions), "-o", str(folder / name)]
            with contextlib.redirect_stdout(io.StringIO()):
                [seconds] = best_of(1, lambda arguments=arguments: command(arguments))
            print(f"gauss2pos positions, {count:,} rows to {name}: {seconds:.1f} s")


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
    with tempfile.TemporaryDirectory() as folder:
        time_files(Path(folder))
    success_rates(count)


if __name__ == "__main__":
    main()
