"""Time the reading and the searching of a made-up MPCORB, on one core."""

import io
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import astropy.units as u
from astropy.coordinates import SkyCoord
from astropy.time import Time
from skyfield.data import mpc

import astropy_gauss2pos as g2p
from tests.populations import catalogue_text

from .measure import best_of, describe_machine

COUNT, PART = 1_500_000, 100_000
# A year from the epoch, at opposition.
DATE, PLACE = "2026-05-05T06:00", (222.0, -16.0)


def main():
    describe_machine("skyfield")
    g2p.set_num_threads(1)
    with tempfile.TemporaryDirectory() as folder:
        with open(path := Path(folder, "MPCORB.DAT"), "w") as stream:
            stream.writelines(catalogue_text(PART, seed=seed) for seed in range(COUNT // PART))
        line = [sys.executable, "-m", "astropy_gauss2pos", "ephemeris", str(path), "--time", DATE]
        for _ in range(2):
            start = time.perf_counter()
            subprocess.run(
                [*line, "--field", *map(str, PLACE), "1"], check=True, capture_output=True
            )
        peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e6
        print(f"the command's field search: {time.perf_counter() - start:.1f} s, {peak:.2f} GB")
        [read] = best_of(2, lambda: g2p.read_orbits(path))
        table = g2p.read_orbits(path)
    sample = catalogue_text(PART).encode()
    [theirs] = best_of(2, lambda: mpc.load_mpcorb_dataframe(io.BytesIO(sample)))
    print(
        f"reading: {read:.1f} s, {1e6 * read / COUNT:.2f} us a line; Skyfield takes "
        f"{1e6 * theirs / PART:.1f}, or {theirs / PART / (read / COUNT):.1f} times as long"
    )
    field = SkyCoord(*PLACE, unit="deg"), 1 * u.deg, Time(DATE), "X05"
    [search] = best_of(2, lambda: g2p.find_in_field(table, *field))
    print(f"find_in_field: {search:.1f} s, for {len(g2p.find_in_field(table, *field))} objects")


if __name__ == "__main__":
    main()
