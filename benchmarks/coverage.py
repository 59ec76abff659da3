"""Measure how often predictions from arcs of real histories hold the later observations.

Each object of the given files is cut into arcs, from four days up to its whole past. Each arc is
fitted, and predicts nights from days to years after its end. The residual of a night is its median,
in sigmas of the predicted ellipse with an allowance for the error of the later observation.
"""

import argparse
import warnings
from typing import NamedTuple

import astropy.units as u
import numpy as np

import astropy_gauss2pos as g2p
from tests.helpers import sigmas_outside

SPANS = (4, 15, 60, 250, np.inf)  # days
AHEAD = (5, 30, 120, 400, 1500, 5000)  # days


class Prediction(NamedTuple):
    sigmas: float
    name: str
    verdict: str
    end: float  # of the arc, as an MJD
    span: float
    ahead: float


def arcs(days, count, rng):
    """Yield masks of arcs that end on a night, have three nights or more, and fill their span."""
    ends, seen = np.flatnonzero(np.diff(days) > 0.5), set()
    for span in SPANS:
        found = 0
        for end in rng.permutation(ends):
            rows = (days <= days[end]) & (days >= days[end] - span)
            nights = 1 + np.count_nonzero(np.diff(days[rows]) > 0.5)
            filled = np.ptp(days[rows]) > min(span, 2 * SPANS[-2]) / 2
            if (
                found < count
                and nights >= 3
                and filled
                and (key := (rows.argmax(), end)) not in seen
            ):
                found += 1
                seen.add(key)
                yield rows


def predictions(table, count, rng, allowance, **options):
    table = table[np.argsort(table["time"].mjd, kind="stable")]
    days, name = table["time"].mjd, str(table["object"][0])
    on_ground = np.ones(len(table), bool)
    if "offset" in table.colnames:
        on_ground = np.isnan(np.asarray(table["offset"])[:, 0])
    for rows in arcs(days, count, rng):
        fit, end = g2p.fit_orbit(table[rows], planets=True, **options), days[rows].max()
        firsts = [
            np.flatnonzero(on_ground & (days >= end + x) & (days < end + 3 * x)) for x in AHEAD
        ]
        # Up to five rows spread over a few days, so that one bad site does not decide.
        groups = [x[days[x] < days[x[0]] + 4] for x in firsts if len(x)]
        groups = [x[np.unique(np.linspace(0, len(x) - 1, 5).astype(int))] for x in groups]
        if not groups:
            continue
        later = table[np.concatenate(groups)]
        try:
            sigmas = sigmas_outside(fit.predict(later["time"], later["site"]), later, allowance)
        except g2p.Gauss2PosError:  # the best orbit hits a planet first
            continue
        for group, own in zip(
            groups, np.split(sigmas, np.cumsum([len(x) for x in groups])), strict=False
        ):
            ahead = days[group[0]] - end
            yield Prediction(np.median(own), name, fit.verdict, end, np.ptp(days[rows]), ahead)


def summary(found):
    sigmas = np.array([each.sigmas for each in found])
    return (
        f"{len(sigmas):5d} predictions, {np.mean(sigmas < 3):6.1%} within 3 sigmas, "
        f"largest {sigmas.max():5.1f}, median {np.median(sigmas):.2f}"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", help="whole histories")
    parser.add_argument("--objects", nargs="+", help="only these")
    parser.add_argument("--arcs", type=int, default=4, help="of each length, for each object")
    parser.add_argument("--allowance", type=float, default=0.7, help="in arcsec")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    warnings.simplefilter("ignore", g2p.Gauss2PosWarning)
    rng, every = np.random.default_rng(options.seed), []
    for path in options.files:
        for table in g2p.read_observations(path).group_by("object").groups:
            if options.objects and table["object"][0] not in options.objects:
                continue
            if found := list(predictions(table, options.arcs, rng, options.allowance * u.arcsec)):
                print(f"{found[0].name:<12}{summary(found)}", flush=True)
                every += found
    print(f"{'all':<12}{summary(every)}")
    for worst in sorted(every, reverse=True)[:10]:
        print(
            "  {:5.1f} sigmas: {}, {}, {:.1f}, an arc of {:.0f} days, {:.0f} ahead".format(*worst)
        )


if __name__ == "__main__":
    main()
