"""The names of stored orbits, when they are read back."""

import pytest
from astropy.time import Time

import astropy_gauss2pos as g2p
from astropy_gauss2pos.io.output import write_table

from ..helpers import ROOT, orbit_with


def test_a_name_like_a_formula_is_read_as_written(tmp_path):
    table = orbit_with(epoch=Time(["2024-01-01"] * 3)).to_table()
    table["object"] = names = ["=1+1", "-x", "'Aylo"]
    write_table(table, path := tmp_path / "orbits.csv", lambda _: None)
    assert g2p.read_orbits(path)["object"].tolist() == names


@pytest.mark.parametrize("suffix", ["ecsv", "fits", "csv"])
def test_a_fit_with_no_name_gets_that_of_its_file(suffix, tmp_path):
    observations = g2p.read_observations(ROOT / "examples" / "ceres_1801.csv")
    observations["object"] = ""
    table = g2p.fit_orbit(observations).to_table()
    for columns in (table.colnames, table.colnames[1:]):
        write_table(table[columns], path := tmp_path / f"mine.{suffix}", lambda _: None)
        assert g2p.read_orbits(path)["object"].tolist() == ["mine"]
