"""``gauss2pos positions``."""

import csv
import os
import subprocess
import sys

import astropy.units as u
import numpy as np
import pytest
from astropy.table import QTable

import astropy_gauss2pos as g2p
from astropy_gauss2pos.cli import main
from astropy_gauss2pos.core import KERNELS
from astropy_gauss2pos.io import output

from ..helpers import ROOT, assert_close, shared

MARS = str(ROOT / "examples" / "mars.csv")
MIXED = """\
object,time,x,y,z
=1+1,2022-01-01,1,0,0
=1+1,2022-02-01,0.9,0.5,0.1
=1+1,2022-03-01,0.6,0.9,0.2
stuck,2022-01-01,1,0,0
stuck,2022-02-01,1,0,0
lonely,2022-01-01,1,0,0
"#ü, ""b\""",1801-01-01T00:00:00.123456789,2,0,0
"#ü, ""b\""",1801-02-01,2,0.4,0
"""


@pytest.fixture
def mixed(tmp_path):
    (tmp_path / "in.csv").write_text(MIXED, encoding="utf-8")
    return str(tmp_path / "in.csv")


def test_mars(capsys):
    assert main(["positions", MARS]) == 0
    described, names, _, values = capsys.readouterr().out.splitlines()
    assert described == "center: sun, plane: ecliptic, unit: au, scale: TDB"
    mars = dict(zip(names.split(), values.split(), strict=True))
    # The mean elements of Mars, which the osculating ones stay close to.
    assert_close([float(mars[name]) for name in ("a", "ecc")], np.array([1.5237, 0.0934]), 2e-4)


def test_ceres_as_horizons_wrote_it(tmp_path):
    path = tmp_path / "ceres.ecsv"
    assert (
        main(["positions", str(shared("data/horizons/ceres_vectors_range.txt")), "-o", str(path)])
        == 0
    )
    text = shared("data/horizons/ceres_elements_range.txt").read_text()
    rows = [
        line.split(",") for line in text.split("$$SOE")[1].split("$$EOE")[0].strip().splitlines()
    ]
    table = QTable.read(path)
    # The planets change the osculating elements by about this much in the ten days.
    for name, place, change in (
        ("ecc", 2, 6e-6),
        ("r_p", 3, 1e-5),
        ("inc", 4, 4e-5),
        ("a", 11, 3e-5),
    ):
        assert_close(table[name].value, np.array([float(row[place]) for row in rows[:3]]), change)


@pytest.mark.parametrize("suffix", ["ecsv", "fits", "csv"])
def test_failures_are_reported_and_the_rest_is_written(mixed, tmp_path, capsys, suffix):
    path = tmp_path / f"out.{suffix}"
    assert main(["positions", mixed, "-o", str(path)]) == 1
    out, err = capsys.readouterr()
    assert "scale: UTC (assumed)" in out
    assert err.splitlines() == [
        "gauss2pos: lonely, line 7: only one position, and an orbit needs two",
        "gauss2pos: stuck, lines 5 and 6: " + g2p.Status.SAME_POSITION.message,
    ]
    rows = g2p.read_positions(mixed)
    r = np.stack([rows[axis] for axis in "xyz"], axis=-1)
    first = np.array([0, 2, 3])
    expected = g2p.solve_positions(
        r[first], r[first + 1], rows["time"][first], rows["time"][first + 1]
    )
    table = QTable.read(path)
    back = g2p.KeplerOrbit.from_table(table)
    np.testing.assert_array_equal(back.v, expected.v1)
    np.testing.assert_array_equal(np.asarray(table["ecc"]), expected.orbit.ecc)
    assert_close(back.epoch.jd2, expected.orbit.epoch.jd2, 1e-14)
    if suffix == "csv":
        with open(path, encoding="utf-8") as file:
            assert [row[0] for row in csv.reader(file)][1:3] == ['#ü, "b"', "'=1+1"]
    elif suffix == "ecsv":
        assert table["object"].tolist()[:2] == ['#ü, "b"', "=1+1"]


def test_the_options_reach_the_solver(tmp_path):
    (tmp_path / "in.csv").write_text("t [h],x,y,z\n0,9000,0,0\n9,0,0,8000\n")
    options = "--unit km --center Earth --plane ecliptic --direction prograde --normal 0 1 0 "
    options += "--revolutions 2 --branch long_period --mu 4e5km3/s2"
    assert (
        main(
            ["positions", str(tmp_path / "in.csv"), "-o", str(tmp_path / "o.csv"), *options.split()]
        )
        == 0
    )
    orbit = g2p.KeplerOrbit.from_table(QTable.read(tmp_path / "o.csv"))[0]
    assert (orbit.center, orbit.plane, orbit.mu.value) == ("earth", "ecliptic", 4e5)
    assert 2 < 9 * u.hour / orbit.period < 3
    assert orbit.v[2] < 0
    assert_close(orbit.propagate(9 * u.hour).r, [0, 0, 8000] * u.km, 1e-8 * u.km)


def test_output_is_whole_or_absent(mixed, tmp_path, monkeypatch, capsys):
    def disk_full(*_):
        raise OSError(28, "No space left on device")

    (tmp_path / "out.ecsv").write_text("earlier")
    monkeypatch.setattr(output, "_write_rows", disk_full)
    assert main(["positions", mixed, "-o", str(tmp_path / "out.ecsv")]) == 2
    assert "No space left" in capsys.readouterr().err
    assert (tmp_path / "out.ecsv").read_text() == "earlier"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in.csv", "out.ecsv"]


@pytest.mark.parametrize(
    "arguments, message",
    [
        ([], "required"),
        (["positions", "absent.csv"], "absent.csv: No such file"),
        (["positions", str(ROOT / "LICENSE")], "no header line"),
        (["positions", MARS, "-o", "out.xlsx"], "must end in"),
        (["positions", MARS, "-o", "absent/out.csv"], "no folder"),
        (["positions", MARS, "-o", MARS], "is the input file"),
        (["positions", MARS, "--plot", "out.doc"], "must end in"),
        (["positions", MARS, "--plane", "equator"], "the file gives the plane as ecliptic"),
        (["positions", MARS, "--mu", "5"], "mu must be a gravitational parameter"),
        (["positions", MARS, "--revolutions", "1"], "branch"),
        (["positions", MARS, "--encoding", "klingon"], "no text encoding"),
    ],
)
def test_an_error_is_one_line(arguments, message, capsys):
    assert main(arguments) == 2
    out, err = capsys.readouterr()
    assert (out, len(err.splitlines())) == ("", 1)
    assert message in err


def test_help_has_an_example(capsys):
    with pytest.raises(SystemExit):
        main(["positions", "--help"])
    assert "gauss2pos positions examples/mars.csv" in capsys.readouterr().out


@pytest.mark.parametrize("terminal", [True, False])
def test_a_progress_bar_only_on_a_terminal(tmp_path, monkeypatch, capsys, terminal):
    rows = (f"{i},{np.cos(i / 58)},{np.sin(i / 58)},0" for i in range(70_000))
    (tmp_path / "in.csv").write_text("\n".join(["t [d],x,y,z", *rows]))
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    assert main(["positions", str(tmp_path / "in.csv"), "-o", str(tmp_path / "out.fits")]) == 0
    assert ("100%" in capsys.readouterr().err) == terminal


def test_plot(mixed, tmp_path):
    main(["positions", mixed, "--plot", str(tmp_path / "orbits.svg")])
    assert (tmp_path / "orbits.svg").read_text(encoding="utf-8").count("triangle") == 3


def test_only_a_kernel_missing_from_the_cache_is_announced(monkeypatch, capsys):
    assert main(["positions", MARS]) == 0
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert main(["positions", MARS]) == 0
    assert "compiling" not in capsys.readouterr().err
    monkeypatch.setattr(KERNELS["two_positions.solve"], "is_cached", lambda: False)
    assert main(["positions", MARS]) == 0
    assert "compiling" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_the_first_run_says_that_it_compiles(tmp_path):
    def run():
        ours, theirs = os.openpty()
        command = [sys.executable, "-m", "astropy_gauss2pos", "positions", MARS]
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        subprocess.run(command, stdout=theirs, stderr=theirs, env=environment, check=True)
        shown = os.read(ours, 10_000)
        os.close(ours), os.close(theirs)
        return shown

    assert b"compiling" in run()
    assert b"compiling" not in run()
