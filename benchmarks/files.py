"""Time the readers and the command on made-up files."""

import contextlib
import io
import subprocess
import sys
import tempfile
import tracemalloc
from pathlib import Path

import numpy as np

import astropy_gauss2pos as g2p
from astropy_gauss2pos.cli import main as command
from tests import populations

from .measure import best_of, describe_machine

RECORD = "{:05d}         C20{:02d} 03 04.{:06d}01 30 00.123-00 30 00.45         21.3 G      {}\n"


def peak_memory(call):
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def time_observations(path):
    sites = "568 G96 F51 T05".split()
    for count in (10**5, 10**6, 10**7):
        with open(path, "w") as stream:  # a hundred lines to an object, and four to a visit
            stream.writelines(
                RECORD.format(i // 100, i // 4 % 25, i % 10**6, sites[i // 4 % 4])
                for i in range(count)
            )
        [seconds] = best_of(2, lambda: g2p.read_observations(path))
        memory = peak_memory(lambda: g2p.read_observations(path)) / path.stat().st_size
        print(
            f"{count:,} lines of 80 columns: {1e6 * seconds / count:.2f} us a line, "
            f"{memory:.1f} times the file in memory"
        )


def time_positions(path, count=10**6):
    r = np.random.default_rng(0).normal(size=(count, 3)).tolist()
    rows = (
        f"o{i // 2},2021-0{1 + i % 2}-04T05:06:07,{x},{y},{z}\n" for i, (x, y, z) in enumerate(r)
    )
    path.write_text("object,time,x,y,z\n" + "".join(rows))
    for name in ("out.fits", "out.ecsv"):
        arguments = ["positions", str(path), "-o", str(path.with_name(name))]
        with contextlib.redirect_stdout(io.StringIO()):
            [seconds] = best_of(1, lambda arguments=arguments: command(arguments))
        print(f"gauss2pos positions, {count:,} rows to {name}: {seconds:.1f} s")


def time_surveys(path):
    def run(jobs):
        arguments = ["fit", str(path), "--jobs", jobs, "-o", str(path.with_name("fits.ecsv"))]
        line = [sys.executable, "-m", "astropy_gauss2pos", *arguments]
        return lambda: subprocess.run(line, check=True, capture_output=True)

    for count in (100, 1000):
        populations.survey(count)[1].write(path, overwrite=True)
        one, two = best_of(1, run("1"), run("2"))
        print(f"gauss2pos fit, {count:,} objects: {one:.1f} s, and {two:.1f} s with two processes")


def time_cluster():
    from dask.distributed import Client, LocalCluster

    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **settings) as workers, Client(workers) as client:
        options = {"executor": client.get_executor(), "planets": True}
        for count in (100, 1000):
            table = populations.survey(count)[1]
            [seconds] = best_of(1, lambda table=table: g2p.fit_orbits(table, **options))
            print(f"fit_orbits on two Dask workers, {count:,} objects: {seconds:.1f} s")


def main():
    describe_machine()
    with tempfile.TemporaryDirectory() as name:
        time_observations(Path(name, "in.obs"))
        time_positions(Path(name, "in.csv"))
        time_surveys(Path(name, "survey.ecsv"))
    time_cluster()


if __name__ == "__main__":
    main()
