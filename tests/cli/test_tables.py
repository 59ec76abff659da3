"""The layout of printed tables, on a terminal and for a script."""

import pytest

from astropy_gauss2pos.cli import main
from astropy_gauss2pos.cli.formats import fitted_to

from ..helpers import ROOT

EPHEMERIS = ["ephemeris", str(ROOT / "examples" / "asteroids.csv"), "--time", "2023-01-01"]
COLUMNS = [["name", "x"], ["a", "1.5"], ["bb", "2"], ["c", "30"]]


@pytest.mark.parametrize(
    ("width", "lines"),
    [
        (None, ["name    a  bb   c", "   x  1.5   2  30"]),
        (17, ["name    a  bb   c", "   x  1.5   2  30"]),
        (14, ["name   a bb  c", "   x 1.5  2 30"]),
        (13, ["name    a  bb", "   x  1.5   2", "", "name   c", "   x  30"]),
        (5, ["name    a  bb   c", "   x  1.5   2  30"]),
    ],
)
def test_a_table_is_fitted_to_the_terminal(width, lines):
    assert fitted_to(width, COLUMNS, 1) == lines


def test_a_script_gets_whole_rows_with_the_released_columns_first(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    assert main([*EPHEMERIS, "--site", "568"]) == 0
    _, headings, _, *rows = capsys.readouterr().out.splitlines()
    released = "object time ra dec mag alt az distance sun_distance elongation ra_rate dec_rate"
    assert headings.split()[:12] == released.split() and len(rows) == 2


def test_a_window_of_a_whole_day_is_marked(capsys):
    assert main([*EPHEMERIS, "--nightly", "--site", "0,89", "--object", "Niobe"]) == 0
    assert "12:03-12:03+1d" in capsys.readouterr().out
