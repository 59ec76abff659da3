"""``gauss2pos fit`` on many objects, and what it shows an observer."""

import signal
import subprocess
import sys

import astropy.units as u
import numpy as np
import pytest
from astropy.table import QTable

import astropy_gauss2pos as g2p
from astropy_gauss2pos.cli import main
from astropy_gauss2pos.determination import pipeline

from ..helpers import ROOT, assert_close, shared
from ..populations import survey

CERES = ROOT / "examples" / "ceres_1801.csv"
COMMAND = [sys.executable, "-m", "astropy_gauss2pos", "fit"]


def survey_file(folder, count):
    survey(count)[1].write(folder / "survey.ecsv")
    return str(folder / "survey.ecsv")


def test_processes_give_the_same_fits_in_the_same_order(tmp_path, capsys):
    source, tables = survey_file(tmp_path, 12), []
    for jobs in "12":
        assert main(["fit", source, "--jobs", jobs, "-o", str(tmp_path / "out.ecsv")]) == 0
        tables.append(QTable.read(tmp_path / "out.ecsv"))
        assert len(capsys.readouterr().out.splitlines()) == 12 + 4
    assert list(tables[1]["object"]) == [f"body{i}" for i in range(12)]
    assert_close(tables[0]["a"], tables[1]["a"], 1e-9 * u.au)


@pytest.mark.skipif(sys.platform == "win32", reason="Ctrl-C is no signal there")
@pytest.mark.parametrize("jobs", "12")
def test_ctrl_c_writes_what_is_finished(tmp_path, jobs):
    arguments = [survey_file(tmp_path, 600), "--jobs", jobs, "-o", str(tmp_path / "out.ecsv")]
    with subprocess.Popen(
        COMMAND + arguments,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        shown = [process.stdout.readline().split()[0] for _ in range(11)][1:]
        process.send_signal(signal.SIGINT)
        errors = process.communicate()[1]
    assert process.returncode == 130 and "Traceback" not in errors
    written = list(QTable.read(tmp_path / "out.ecsv")["object"])
    assert written[:10] == shown and len(written) < 600


def test_standard_input_is_not_overwritten(tmp_path, monkeypatch, capsys):
    (path := tmp_path / "f.csv").write_bytes(CERES.read_bytes())
    with open(path) as stream:
        monkeypatch.setattr(sys, "stdin", stream)
        assert main(["fit", "-", "-o", str(path)]) == 2
    assert "is the input file" in capsys.readouterr().err
    assert path.read_bytes() == CERES.read_bytes()


def test_escapes_in_a_name_reach_no_output(tmp_path, capsys):
    (tmp_path / "in.csv").write_text(CERES.read_text().replace("Ceres,", "\x1b[2JCeres,"))
    assert main(["fit", str(tmp_path / "in.csv"), "-o", str(tmp_path / "out.csv")]) == 0
    assert "\x1b" not in capsys.readouterr().out + (tmp_path / "out.csv").read_text()


def test_residuals_on_screen_and_in_a_file(tmp_path, capsys):
    table = survey(1)[1]
    table["dec"][5] += 20 * u.arcsec
    table.write(tmp_path / "in.ecsv")
    out = tmp_path / "residuals.ecsv"
    assert main(["fit", str(tmp_path / "in.ecsv"), "--residuals", "--residuals-to", str(out)]) == 0
    text, residuals = capsys.readouterr().out, QTable.read(out)
    assert list(np.flatnonzero(~residuals["used"])) == [5]
    assert_close(residuals["ddec"][5], 20 * u.arcsec, 1 * u.arcsec)
    assert sum(line.endswith("rejected") and "X05" in line for line in text.splitlines()) == 1
    assert ["X05", str(len(table) - 1), "1"] in [line.split()[:3] for line in text.splitlines()]


def test_a_site_by_its_place_and_lines_to_skip(tmp_path, capsys):
    text = CERES.read_text().replace(",535", "").replace(",site", "")
    (tmp_path / "in.csv").write_text(text + "Ceres,soon,1,2\n")
    arguments = ["fit", str(tmp_path / "in.csv"), "--site", "13.36,38.11,70"]
    assert main(arguments) == 2
    assert "--on-error skip" in capsys.readouterr().err
    assert main([*arguments, "--on-error", "skip"]) == 0
    shown, complaints = capsys.readouterr()
    assert "line 9" in complaints and "1801-01-01 to 1801-02-11, 40.9 days" in shown
    assert f"{g2p.fit_orbit(g2p.read_observations(CERES), planets=True).orbit.a.value:.3f}" in shown


@pytest.mark.parametrize(
    ("given", "advice"), [("--center earth", "--unit km"), ("--unit km", "--center earth")]
)
def test_a_satellite_in_the_wrong_unit_or_about_the_wrong_centre(given, advice, capsys):
    assert main(["positions", str(shared("faults/satellite_km.csv")), *given.split()]) == 1
    assert advice in capsys.readouterr().err


def test_an_arc_is_ranged_once_and_gives_the_fit_of_python(tmp_path, monkeypatch):
    table, calls, original = survey(1, [0])[1], [], pipeline.find_proposal
    table.write(tmp_path / "in.ecsv")
    monkeypatch.setattr(pipeline, "find_proposal", lambda *x: calls.append(x) or original(*x))
    outputs = ["-o", str(tmp_path / "out.ecsv"), "--plot", str(tmp_path / "out.png")]
    assert main(["fit", str(tmp_path / "in.ecsv"), *outputs]) == 0
    assert len(calls) == 1
    with pytest.warns(g2p.Gauss2PosWarning, match="undetermined"):
        fit = g2p.fit_orbit(table, planets=True)
    assert_close(QTable.read(tmp_path / "out.ecsv")["a"], fit.orbit.a, 1e-6 * u.au)
    calls.clear()
    g2p.sample_orbits(survey(1, np.linspace(0, 0.02, 11))[1])  # so many rows are fitted first
    assert len(calls) == 1
