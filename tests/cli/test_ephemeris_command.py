"""``gauss2pos ephemeris``: large outputs, the Sun's altitude, and ways to write its arguments."""

import shutil
import tracemalloc

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import AltAz, EarthLocation, get_sun
from astropy.table import QTable

from astropy_gauss2pos.cli import ephemeris_rows, main
from astropy_gauss2pos.cli.arguments import field
from astropy_gauss2pos.io import with_names

from ..helpers import ROOT, assert_close
from ..populations import catalogue_text

EXAMPLE = str(ROOT / "examples" / "asteroids.csv")
SPAN = ["--time", "2025-06-01..+1d", "--step", "1h"]


@pytest.mark.parametrize("suffix", ["ecsv", "fits", "csv"])
def test_a_file_written_in_parts_is_the_same(suffix, tmp_path, monkeypatch):
    paths = [tmp_path / f"{name}.{suffix}" for name in ("whole", "parts")]
    assert main(["ephemeris", EXAMPLE, *SPAN, "--site", "568", "-o", str(paths[0])]) == 0
    monkeypatch.setattr(ephemeris_rows, "ROWS_AT_ONCE", 10)
    assert main(["ephemeris", EXAMPLE, *SPAN, "--site", "568", "-o", str(paths[1])]) == 0
    whole, parts = map(QTable.read, paths)
    assert len(parts) == 50 and parts["object"].tolist() == whole["object"].tolist()
    assert np.all(parts["time"] == whole["time"])
    for name in whole.colnames[2:]:
        np.testing.assert_allclose(np.asarray(parts[name]), np.asarray(whole[name]), rtol=1e-12)


def test_memory_does_not_grow_with_the_output(tmp_path, monkeypatch):
    (source := tmp_path / "MPCORB.DAT").write_text(catalogue_text(400))
    monkeypatch.setattr(ephemeris_rows, "ROWS_AT_ONCE", 20_000)
    arguments = ["ephemeris", str(source), "--two-body", "-o", str(tmp_path / "out.fits"), "--time"]
    main([*arguments, "2025-06-01"])
    tracemalloc.start()
    assert main([*arguments, "2025-06-01..+999d"]) == 0
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.6 * (tmp_path / "out.fits").stat().st_size


def test_a_failure_halfway_leaves_no_file(tmp_path, monkeypatch):
    calls, original = [], ephemeris_rows.predict

    def interrupted(*arguments, **options):
        calls.append(arguments)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return original(*arguments, **options)

    monkeypatch.setattr(ephemeris_rows, "ROWS_AT_ONCE", 10)
    monkeypatch.setattr(ephemeris_rows, "predict", interrupted)
    assert main(["ephemeris", EXAMPLE, *SPAN, "-o", str(tmp_path / "out.fits")]) == 130
    assert not list(tmp_path.iterdir())


def test_an_output_beyond_the_disk_is_refused_with_its_size(tmp_path, monkeypatch, capsys):
    usage = shutil.disk_usage(tmp_path)._replace(free=10**8)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    span = ["--time", "2025-01-01..+1y", "--step", "2m"]
    assert main(["ephemeris", EXAMPLE, *span, "-o", str(tmp_path / "out.csv")]) == 2
    assert "525,962 rows take about 0.1 GB" in capsys.readouterr().err


def test_the_suns_altitude_and_its_limit(tmp_path, capsys):
    out, site = tmp_path / "out.ecsv", EarthLocation.from_geodetic(13.36, 38.11, 70)
    span = ["--time", "2021-06-01..+1d", "--step", "1h"]  # within every astropy's IERS table
    arguments = ["ephemeris", EXAMPLE, *span, "--site", "13.36,38.11,70", "-o", str(out)]
    assert main([*arguments, "--min-alt", "-90"]) == 0
    assert "the Sun is up in 30 rows" in capsys.readouterr().err
    rows = QTable.read(out)[:25]
    sun = get_sun(rows["time"]).transform_to(AltAz(obstime=rows["time"], location=site))
    assert_close(rows["sun_alt"], sun.alt, 0.1 * u.arcsec)
    assert main([*arguments, "--max-sun-alt", "-18"]) == 0
    assert len(QTable.read(out)) == 2 * np.count_nonzero(sun.alt <= -18 * u.deg)


def test_a_field_in_any_notation():
    for words in (
        "158.2 -0.5 0.1",
        "10:32:48 -00:30:00 6arcmin",
        "10h32m48s -0d30m 360arcsec",
        "158d12m -0:30 0.1deg",
    ):
        np.testing.assert_allclose(field(words.split()), [158.2, -0.5, 0.1], rtol=1e-12)
    for words in ("10:61:00 0 1", "north 0 1", "10 91 1", "10 0 nan"):
        assert main(["ephemeris", EXAMPLE, "--field", *words.split()]) == 2
    assert main(["ephemeris", EXAMPLE, *SPAN[:2], "--field", "10:32:48", "-09:06:00", "1"]) == 0


def test_packed_names_of_comets():
    names = np.array(
        ["C/2019 Y4 (ATLAS)", "C/2019 Y4-B (ATLAS)", "73P-B/Schwassmann-Wachmann", "1P/Halley"]
    )
    table = QTable({"object": names, "row": range(4)})
    assert with_names(table, ["CK19Y04b", "CK19Y040", "0073Pb", "0001P"])["row"].tolist() == [
        1,
        0,
        2,
        3,
    ]


@pytest.mark.parametrize(("span", "noted"), [("+6h", True), ("+1d", False)])
def test_a_range_shorter_than_the_step_is_noted(span, noted, capsys):
    main(["ephemeris", str(ROOT / "examples/asteroids.csv"), "--time", f"2023-01-01..{span}"])
    assert ("shorter than --step" in capsys.readouterr().err) == noted
