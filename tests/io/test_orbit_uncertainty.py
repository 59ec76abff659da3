"""The uncertainty parameter U of catalogues."""

import io

import numpy as np
import pytest

import astropy_gauss2pos as g2p
from astropy_gauss2pos.adapters import plain_values

from ..helpers import ROOT, shared
from ..populations import catalogue_text

ROW = {"name": "x", "epoch": 2459800.5, "a": 2.7, "e": 0.1, "i": 9, "node": 80, "peri": 73, "M": 3}
CODES, VALUES = "07 EDF?", [0, 7, np.nan, 9, np.nan, 9, np.nan]


def test_the_column_of_mpcorb_is_kept_also_when_stored_and_joined(tmp_path):
    lines = zip(catalogue_text(len(CODES)).splitlines(), CODES, strict=True)
    table = g2p.read_orbits(io.StringIO("".join(f"{x[:105]}{c}{x[106:]}\n" for x, c in lines)))
    np.testing.assert_array_equal(plain_values(table["U"]), VALUES)
    assert "could not read 1 value of U" in table.meta["notes"]
    table.write(tmp_path / "own.ecsv")
    joined = g2p.read_orbits([tmp_path / "own.ecsv", ROOT / "examples/asteroids.csv"])
    np.testing.assert_array_equal(plain_values(joined["U"]), [*VALUES, np.nan, np.nan])


@pytest.mark.parametrize("heading", ["U", "condition_code", "u_param", "orbit_uncertainty"])
def test_headings(heading):
    table = g2p.read_orbits([ROW | {heading: code} for code in CODES])
    np.testing.assert_array_equal(plain_values(table["U"]), VALUES)


def test_an_argument_of_latitude_is_not_taken_for_it():
    assert "U" not in g2p.read_orbits([ROW | {"u": 76.3}, ROW | {"u": 4.2}]).colnames


@pytest.mark.parametrize("name", ["catalogs/sbdb_apophis.json", "solutions/mpc_orb_2012HN13.json"])
def test_published_solutions(name):
    assert g2p.read_orbits(shared(f"data/{name}"))["U"][0] == 0


def test_the_near_earth_objects_of_the_mpc():
    codes = plain_values(g2p.read_orbits(shared("data/catalogs/mpcorb_nea.txt"))["U"])
    assert np.bincount(codes.astype(int)).tolist() == [25, 31, 19, 22, 16, 31, 40, 37, 20, 10]
