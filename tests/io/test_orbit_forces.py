"""Non-gravitational parameters in catalogues of orbits."""

import json

import astropy.units as u
import numpy as np
import pytest
from astropy.table import QTable, Table
from astropy.time import Time
from astroquery import jplsbdb

from astropy_gauss2pos import Gauss2PosError, Gauss2PosWarning, KeplerOrbit, read_orbits

from ..helpers import dated_states, relative, shared, shared_table
from .test_orbit_files import LINE, NUMBERS, SBDB, VALUES, assert_ceres, read

COLUMNS = "A1 A2 A3 DT ALN NK NM NN R0".split()
COMET_LAW, INVERSE_SQUARE = [0.1112620426, 4.6142, 2.15, 5.093, 2.808], [1, 0, 2, 0, 1]
HEADER = f"""{"*" * 79}
JPL/HORIZONS                      999P/Test                2023-Mar-06 18:06:20
IAU76/J2000 helio. ecliptic osc. elements (au, days, deg., period=Julian yrs):
  EPOCH=  2457691.5 ! 2016-Oct-30.0000000 (TDB)
   EC= .5   QR= 1.25   TP= 2457600.5
   OM= 50.  W= 12.     IN= 7.
   A= 2.5   N= .24934  TP= 2016-Jul-31.0
   AMRAT=  0.                  DT=  -12.5
   A1= 6.5E-10  A2= -9.5E-11 A3= 0.
   ALN=  .04   NK=  2.6   NM=  2.     NN=  3.    R0=  5.
{"*" * 79}
"""


def forces(table, row=0):
    return [float(np.asarray(table[name])[row]) for name in COLUMNS]


def plain(headings, *rows):
    lines = (f"{name},2022-08-09,{VALUES},{cells}" for name, cells in rows)
    return "\n".join([f"full_name,epoch,a,e,i,node,peri,M,{headings}", *lines])


@pytest.mark.parametrize("name", ["apophis", "67P"])
def test_sbdb_look_up_gives_jpls_parameters(name):
    reply = json.loads(shared(f"data/catalogs/sbdb_{name}.json").read_text())
    rows = shared_table("data/nongrav/states.csv")
    [row] = rows[(rows["object"] == reply["object"]["fullname"]) & (rows["by"] == "JPL")]
    table = read_orbits(reply)
    assert forces(table) == [row[key] for key in COLUMNS]
    orbit = KeplerOrbit.from_table(table).to_plane("equator")
    assert relative(orbit.r, dated_states(Table(row)).r) < 1e-10
    of_astroquery = read_orbits(jplsbdb.SBDB._process_data(reply))
    for key in (*COLUMNS, "arc_state", "arc_full_spread", "parameters", "first_mjd"):
        assert np.all(of_astroquery[key] == table[key])


def test_sbdb_query_gets_its_laws_by_designation():
    fields = [*SBDB["fields"], "A1", "A2", "A3", "DT", "A1_sigma"]
    rows = [
        ["  67P/Churyumov", 59800, *NUMBERS, "1E-9", "-2E-10", None, "45.5", "1E-11"],
        [" 99942 Apophis", 59800, *NUMBERS, None, "-2.9E-14", None, None, None],
        ["     1 Ceres", 59800, *NUMBERS, None, None, None, None, None],
    ]
    lines = (",".join(str(x or "") for x in row) for row in [fields, *rows])
    for text in (json.dumps({"fields": fields, "data": rows}), "\n".join(lines)):
        table = read(text)
        assert forces(table, 0) == [1e-9, -2e-10, 0, 45.5, *COMET_LAW]
        assert forces(table, 1) == [0, -2.9e-14, 0, 0, *INVERSE_SQUARE]
        assert forces(table, 2)[:4] == [0, 0, 0, 0]
        assert "comet law for 1 orbit and the inverse square for 1" in table.meta["notes"][-1]
    assert "A1" not in read_orbits({"fields": fields, "data": rows[2:]}).colnames


def test_horizons_header_of_an_ephemeris():
    table = read_orbits(shared("data/nongrav/horizons_67P.txt"))
    assert list(table["object"]) == ["67P/Churyumov-Gerasimenko"]
    assert forces(table) == [6.253191828728e-10, -9.530938230455e-11, 0, 0, *COMET_LAW]
    printed = [-3.671444539611959, -1.497762385991873, -4.027133458856754e-1] * u.au
    assert relative(KeplerOrbit.from_table(table).to_plane("equator").r, printed) < 1e-10
    assert (table["M1"][0].value, table["K1"][0]) == (12.8, 8)


def test_horizons_header_alone():
    expected = [6.5e-10, -9.5e-11, 0, -12.5, 0.04, 2.6, 2, 3, 5]
    for text in (HEADER, json.dumps({"result": HEADER}), HEADER.replace("E-1", "D-1")):
        assert forces(table := read(text)) == expected and table["object"][0] == "999P/Test"
    with pytest.warns(Gauss2PosWarning, match="999P/Test.*AMRAT"):
        read(HEADER.replace("AMRAT=  0.", "AMRAT= 2.6E-6"))
    with pytest.raises(Gauss2PosError, match="cut short"):
        read(HEADER[: HEADER.index("E-10")])


def test_each_table_of_horizons_has_the_forces_of_its_own_header():
    text = shared("data/horizons/ceres_elements_range.txt").read_text()
    forced = text.replace(
        "Target body name", " A1= 0. A2= -3.E-14\n ALN= 1. NK= 0. NM= 2. R0= 1.\nTarget body name"
    )
    table = read(forced + text)
    assert list(table["A2"].value) == [-3e-14] * (len(table) // 2) + [0] * (len(table) // 2)
    assert KeplerOrbit.from_table(table[0]).nongrav.law == "inverse_square"


def test_plain_columns_with_units_and_a_law():
    table = read(plain("a2 [1e-8 au/day^2],ALN,NK,NM,NN,R0", ("1P", "2,0.04,2.6,2,3,5")))
    assert forces(table) == pytest.approx([0, 2e-8, 0, 0, 0.04, 2.6, 2, 3, 5], rel=1e-15, abs=0)
    assert "no law" not in " ".join(table.meta["notes"])
    given = QTable.read(plain("x", ("C/2020 F3", "0")), format="ascii.csv")
    given["A1"], given["DT"] = [1e-7] * u.m / u.s**2, [48] * u.h
    expected = [1e-7 * 86400**2 / 149597870700, 0, 0, 2, *COMET_LAW]
    assert forces(read_orbits(given)) == pytest.approx(expected, rel=1e-14, abs=0)


@pytest.mark.parametrize(
    ("headings", "cells"),
    [("A1", "0.3"), ("A1,A2", "1.2,0.00001"), ("A1", "yes"), ("A1 [mag]", "1e-9"),
     ("A1,DT", "1e-9,2022-01-01"), ("A1,DT", "1e-9,59800"), ("A1,R0", "1e-9,0"), ("A2", "inf")],
)  # fmt: skip
def test_columns_that_are_something_else_give_no_force(headings, cells):
    with pytest.warns(Gauss2PosWarning, match="did not take A"):
        assert_ceres(table := read(plain(headings, ("1P", cells))))
    assert KeplerOrbit.from_table(table).nongrav is None


def test_other_columns_of_these_names_are_passed_over_as_ever():
    table = read(plain("DT,dt,R0", ("1P", "30,1,2")))
    assert "DT" not in table.colnames and "'DT', 'dt', 'R0'" in table.meta["notes"][0]
    given = QTable.read(plain("x", ("1P", "0")), format="ascii.csv")
    for more in ({"A1": np.full((1, 3), 1e-9)}, {"A1": [1e-9], "DT": Time(["2020-01-01"])}):
        assert "A1" not in read_orbits(dict(given.columns) | more).colnames


def test_forces_stay_with_their_rows(tmp_path):
    (tmp_path / "a").write_text(LINE)
    (tmp_path / "b").write_text(plain("A2", ("x", "1e-13"), ("y", "2e-13")).replace("2.76", "z", 1))
    with pytest.warns(Gauss2PosWarning, match="skipped 1"):
        table = read_orbits([tmp_path / "a", tmp_path / "b"], on_error="skip")
    assert list(table["A2"].value) == [0, 2e-13]
