"""Time ranging, and measure how often its regions hold the truth."""

import argparse
import warnings
from concurrent.futures import ProcessPoolExecutor

import astropy.units as u
import numpy as np

import astropy_gauss2pos as g2p
from tests import populations
from tests.determination.test_ranging import held_and_missed, real_arcs
from tests.helpers import ROOT

from .measure import best_of, describe_machine
from .scaling import mixed_call


def time_clouds():
    g2p.set_num_threads(1)
    solves = mixed_call(2 * 10**6)
    for label, nights in (("a tracklet", [0]), ("three nights", [0, 2, 5])):
        table = populations.survey(9, nights)[1]
        calls = [
            lambda rows=rows: g2p.sample_orbits(rows) for rows in table.group_by("object").groups
        ]
        plain, *times = best_of(5, solves, *calls)
        effective_size = min(call().effective_size for call in calls)
        print(
            f"{label}: {1e3 * np.median(times):.0f} ms, at most {1e3 * max(times):.0f}, for "
            f"{effective_size:.0f} effective samples; two million solves take {1e3 * plain:.0f} ms"
        )
    tracklets = list(populations.survey(1000, [0])[1].group_by("object").groups)
    with ProcessPoolExecutor(2) as pool:
        [seconds] = best_of(1, lambda: list(pool.map(g2p.sample_orbits, tracklets, chunksize=10)))
    print(f"1,000 tracklets on two processes: {seconds:.1f} s")


def real_histories():
    if not (ROOT.parent / "shared").is_dir():
        print("the real arcs are left out, since ../shared is absent")
        return
    for nights in (1, 2):
        inside, residuals = held_and_missed(real_arcs(nights, every=1))
        print(
            f"{inside.shape[1]} real arcs of {nights} nights, after one day and after ten: "
            f"{np.round(100 * inside.mean(axis=1), 1)}% inside the 99% circle, "
            f"median residuals {np.median(residuals, axis=1).round()} arcsec"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bodies", type=int, default=400, help="simulated for each kind of arc")
    count = parser.parse_args().bodies
    warnings.simplefilter("ignore", g2p.Gauss2PosWarning)
    describe_machine()
    time_clouds()
    for nights in ([0], [0, 2], [0, 2, 5]):
        held = populations.regions_hold(nights, count, np.random.default_rng(10), 0.3 * u.arcsec)
        print(f"nights {nights}: the 50, 90 and 99% regions hold {np.round(100 * held, 1)}%")
    real_histories()


if __name__ == "__main__":
    main()
