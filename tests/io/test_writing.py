"""No input is overwritten, and what we write is read back, also after another program saved it."""

import csv
import io
import itertools
import os
import signal
import stat
import threading
from concurrent.futures import ThreadPoolExecutor

import astropy.units as u
import numpy as np
import pytest
from astropy.table import QTable

import astropy_gauss2pos as g2p
from astropy_gauss2pos import Gauss2PosError, Gauss2PosWarning
from astropy_gauss2pos.adapters import silence
from astropy_gauss2pos.cli import main
from astropy_gauss2pos.io import output

from ..helpers import ROOT, assert_close, shared

EXAMPLE = ROOT / "examples" / "asteroids.csv"
posix = pytest.mark.skipif(os.name != "posix", reason="it needs POSIX files and signals")


def convert(source, out, *words):
    return main(["convert", str(source), "-o", str(out), *words])


@pytest.fixture
def ours(tmp_path):
    assert convert(EXAMPLE, tmp_path / "a.csv") == 0
    return list(csv.reader((tmp_path / "a.csv").read_text().splitlines()))


def text_of(rows, **options):
    csv.writer(stream := io.StringIO(), **options).writerows(rows)
    return io.StringIO(stream.getvalue())


def test_an_input_under_another_spelling_is_not_overwritten(ours, tmp_path, monkeypatch, capsys):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    assert convert("~/a.csv", tmp_path / "a.csv") == 2
    assert "is the input file" in capsys.readouterr().err


def test_the_radar_residuals_do_not_replace_the_radar(tmp_path, capsys):
    radar, text = (
        tmp_path / "a_radar.csv",
        "time,delay,sigma_delay,frequency,transmitter,receiver\n",
    )
    radar.write_text(text := text + "2008-10-06 12:00:00,3000000.0,4,2380,251,251\n")
    optical = str(ROOT / "examples" / "2008TC3.csv")
    assert main(["fit", optical, str(radar), "--residuals-to", str(tmp_path / "a.csv")]) == 2
    assert "a_radar.csv is the input file" in capsys.readouterr().err and radar.read_text() == text


@pytest.mark.parametrize(
    ("first", "second"), list(itertools.product(["ecsv", "fits", "csv"], repeat=2))
)
def test_every_table_format_converts_to_every_other(tmp_path, first, second):
    a, b = tmp_path / f"a.{first}", tmp_path / f"b.{second}"
    assert (
        main(["fit", str(ROOT / "examples" / "ceres_1801.csv"), "-o", str(a)]) == convert(a, b) == 0
    )
    before, after = map(g2p.read_orbits, (a, b))
    assert_close(after["r"], before["r"], 1 * u.m)
    assert (after["plane"][0], after["verdict"][0]) == ("ecliptic", "good")
    assert ("covariance" in after.colnames) == ("csv" not in (first, second))


def test_our_csv_after_r_or_a_spreadsheet(ours):
    expected = g2p.read_orbits(text_of(ours))
    of_r = [["" if i == 0 else str(i), *row] for i, row in enumerate(ours)]
    german = [ours[0]] + [[x.replace(".", ",") for x in row] for row in ours[1:]]
    for text in (text_of(of_r, quoting=csv.QUOTE_ALL), text_of(german, delimiter=";")):
        assert_close(g2p.read_orbits(text)["r"], expected["r"], 1 * u.mm)
    slashes = g2p.read_orbits(shared("faults/4c9f972/stored_slash_dates.csv"))
    assert slashes["epoch"][0] == expected["epoch"][0]


@pytest.mark.parametrize("name", ["r_z", "v_x", "mu", "epoch", "plane"])
@pytest.mark.parametrize("cell", ["", "NA", "#VALUE!"])
def test_a_lost_cell_of_our_csv_is_named(ours, name, cell):
    ours[2][ours[0].index(name)] = cell
    with pytest.raises(Gauss2PosError, match=name if name == "plane" else f"line 3.*{name}"):
        g2p.read_orbits(text_of(ours))


def test_a_bad_row_of_our_csv_can_be_skipped(ours):
    ours[1][ours[0].index("r_z")] = ""
    with pytest.warns(Gauss2PosWarning, match="line 2: r_z is empty"):
        table = g2p.read_orbits(text_of([*ours, [""] * len(ours[0])]), on_error="skip")
    assert list(table["object"]) == ["(71) Niobe"]


def test_from_table_takes_no_empty_cell_for_zero():
    with pytest.raises(Gauss2PosError, match="r_z is empty in row 0"):
        g2p.KeplerOrbit.from_table(QTable.read(shared("faults/4c9f972/blank_r_z.csv")))


@pytest.mark.parametrize("name", ["a", "ecc", "argp"])
def test_an_edited_element_gives_a_warning(ours, name):
    column = ours[0].index(name)
    ours[1][column] = str(float(ours[1][column]) + 0.001)
    with pytest.warns(Gauss2PosWarning, match=f"table's {name} and its r and v are of different"):
        g2p.read_orbits(text_of(ours))


@posix
def test_a_file_keeps_its_mode_and_a_pipe_stays_one(ours, tmp_path):
    (path := tmp_path / "a.csv").chmod(0o600)
    assert convert(EXAMPLE, path) == 0 and stat.S_IMODE(path.stat().st_mode) == 0o600
    os.mkfifo(pipe := tmp_path / "pipe.csv")
    with ThreadPoolExecutor() as pool:
        received = pool.submit(pipe.read_text)
        assert convert(EXAMPLE, pipe) == 0 and received.result() == path.read_text()
    assert pipe.is_fifo() and convert(EXAMPLE, "-", "--format", "mpcorb") == 2


@posix
def test_sigterm_leaves_no_hidden_file(tmp_path, monkeypatch):
    monkeypatch.setattr(output, "_write_rows", lambda *_: signal.raise_signal(signal.SIGTERM))
    before = signal.signal(signal.SIGTERM, signal.SIG_DFL)
    try:
        assert convert(EXAMPLE, tmp_path / "a.csv") == 143 and not list(tmp_path.iterdir())
        assert signal.getsignal(signal.SIGTERM) is signal.SIG_DFL
    finally:
        signal.signal(signal.SIGTERM, before)


@posix
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_can_take_the_lock_that_a_thread_held():
    held = threading.Event()

    def hold():
        with silence.SETTINGS_LOCK:
            held.set()
            threading.Event().wait(0.2)

    (thread := threading.Thread(target=hold)).start()
    held.wait()
    if not (child := os.fork()):
        os._exit(0 if silence.SETTINGS_LOCK.acquire(timeout=2) else 1)
    thread.join()
    assert os.waitpid(child, 0)[1] == 0


def test_a_negative_slope_keeps_its_sign_in_xephem():
    table = g2p.read_orbits(EXAMPLE)[:1]
    table["G"] = -0.12
    table.write(stream := io.StringIO(), format="gauss2pos.xephem")
    assert stream.getvalue().endswith(",G-0.12\n")
    assert np.isclose(g2p.read_orbits(io.StringIO(stream.getvalue()))["G"][0], -0.12)
