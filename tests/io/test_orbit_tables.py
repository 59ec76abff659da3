"""Tables of orbits from SBDB, the MPC, Sorcha, layup and OpenOrb, and columns that are no data."""

import io
import json

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.table import Table
from astropy.time import Time

import astropy_gauss2pos as g2p
from astropy_gauss2pos import Gauss2PosError, Gauss2PosWarning, read_orbits, read_positions

from ..helpers import assert_close, relative, shared

ELEMENTS = "a,e,i,node,peri,M,epoch", "2.5,0.1,5,80,30,10,61000"
COMET = "q,e,i,node,peri,tp", "1.1,0.62,4,40,120,61000"
STATE = "epoch,x,y,z,xdot,ydot,zdot", "51544.5,1,2,0.5,-0.01,0.005,0.001"
# The Sun from the barycentre at J2000 in DE440, on the equator, in km and km/s.
SUN = np.array([-1067706.8, -396036.2, -138065.2]), np.array([0.0093126, -0.0117015, -0.0052513])


def fault(name):
    return shared(f"faults/7464230/{name}")


def read(text, **options):
    return read_orbits(io.StringIO(text), **options)


def read_with(table, headings, cells, **options):
    return read(f"{table[0]},{headings}\n{table[1]},{cells}", **options)


def positions(heading, cells, **options):
    rows = [f"2000-01-0{i + 1}T12:00:00,1,{i},0,{cell}" for i, cell in enumerate(cells)]
    return read_positions(io.StringIO("\n".join([f"time,x,y,z,{heading}", *rows])), **options)


@pytest.mark.parametrize(
    ("name", "body", "date", "ra", "dec", "arcsec"),
    [
        ("des_epoch.txt", "A1", "2025-12-01", 205.921942, -8.530816, 1),
        ("barycentric.csv", "A1", "2026-01-01", 159.377764, 15.070110, 1),
        ("objid.csv", "3", "2026-01-01", 273.439414, -13.666828, 1),
        ("sundiver.txt", "C/2026 J99", "2026-05-08", 51.199225, 12.608237, 10),
    ],
)
def test_places_on_the_sky(name, body, date, ra, dec, arcsec):
    table = read_orbits(fault(name))
    seen = g2p.ephemeris(table[table["object"] == body], Time(date), planets=True)
    off = SkyCoord(seen["ra"], seen["dec"]).separation(SkyCoord(ra, dec, unit="deg"))
    assert_close(off.arcsec, 0, arcsec)


@pytest.mark.parametrize(
    ("name", "count", "first", "mjd"),
    [
        ("BCOM.csv", 814, "1997 RT5", 57388.00078916584),
        ("KEP.csv", 100, "c0", 60676),
        ("openorb.des", 3, "S120000", 54466),
    ],
)
def test_whole_files(name, count, first, mjd):
    table = read_orbits(shared(f"data/whole/{name}"))
    assert (len(table), table["object"][0]) == (count, first)
    assert_close(table["epoch"][0].tdb.mjd, mjd, 1e-9)


def test_whole_export_of_sbdb_has_the_julian_dates_of_its_service():
    with pytest.warns(Gauss2PosWarning, match="full precision"):
        table = read_orbits(shared("data/whole/sbdb_comets.csv"))
    assert len(table) == 2223
    assert (table["object"][0], table["epoch"][0].jd) == ("C/-146 P1", 1667909.5)


def test_every_published_solution_is_read_and_approaches_are_refused():
    for path in shared("data/solutions").iterdir():
        if path.name in ("eros.clolin", "apophis_cad.csv"):
            with pytest.raises(Gauss2PosError, match="list of close approaches"):
                read_orbits(path)
        elif path.name == "sbdb_1P.json":
            with pytest.warns(Gauss2PosWarning, match="S0"):
                assert len(read_orbits(path)) == 1
        else:
            assert len(read_orbits(path)) == 1


def test_approaches_in_memory_are_refused():
    reply = {"fields": ["des", "jd", "dist", "v_rel"], "data": [["1", "2462240.4", "0.1", "7"]]}
    with pytest.raises(Gauss2PosError, match="list of close approaches"):
        read_orbits(reply)


@pytest.mark.parametrize(
    ("heading", "cell", "jd"),
    [
        ("t_0", "60300", 2460300.5),
        ("FORMAT,t_0", "COM,49353.25", 2449353.75),
        ("epochMJD_TDB", "40000", 2440000.5),
        ("epoch_cal", "2023-12-22.25", 2460300.75),
        ("epoch_cal", "20231222.25", 2460300.75),
        ("epoch.cal", "2023-Dec-22.0", 2460300.5),
        # These three are from Meeus, Astronomical Algorithms, chapter 7.
        ("epoch_cal", "0837-04-10.3", 2026871.8),
        ("epoch_cal", "-123-12-31.0", 1676496.5),
        ("epoch_cal", "-1000-02-29.0", 1355866.5),
    ],
)
def test_epochs_under_other_headings(heading, cell, jd):
    assert_close(read_with(COMET, heading, cell)["epoch"].tdb.jd, jd, 1e-9)


def test_an_orbit_with_no_epoch_does_not_start_inside_the_sun():
    table = read(f"{COMET[0]}\n0.003,1,144,0,80,61000\n{COMET[1]}")
    assert list(table["epoch"].mjd) == [60999, 61000]
    assert np.linalg.norm(table["r"][0]) > 0.1 * u.au
    assert_close(table["r_p"].value, [0.003, 1.1], 1e-14)


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("FORMAT", "BCART_EQ"),
        ("element_type", "BCART_EQ"),
        ("origin,frame", "SOLAR_SYSTEM_BARYCENTER,equatorial"),
        ("frame", "barycentric ICRF"),
        ("origin", "SSB ICRF"),
        ("coord_origin,ref_plane", "500@0,equator"),
        ("kind", "Barycentric equatorial J2000"),
    ],
)
def test_barycentric_states_are_shifted_to_the_sun(headings, cells):
    [row] = read_with(STATE, headings, cells, center="sun")
    assert row["plane"] == "equator"
    assert_close([1, 2, 0.5] * u.au - row["r"], SUN[0] * u.km, 1 * u.km)
    speed = [-0.01, 0.005, 0.001] * u.au / u.day
    assert_close(speed - row["v"], SUN[1] * u.km / u.s, 1 * u.mm / u.s)


def test_each_row_has_its_own_format():
    names, values = ELEMENTS
    both = read(f"{names},FORMAT\n{values},KEP\n{values},BKEP")
    assert relative(both["r"][0], read(f"{names}\n{values}")["r"][0]) < 1e-15
    assert relative(both["r"][1], read_with(ELEMENTS, "center", "SSB")["r"][0]) < 1e-15
    assert relative(both["r"][1], both["r"][0]) > 1e-3
    with pytest.raises(Gauss2PosError, match=r"line 2: format .*COM.* is not what the headings"):
        read_with(ELEMENTS, "FORMAT", "COM")
    with pytest.raises(Gauss2PosError, match="center"):
        read_with(ELEMENTS, "FORMAT", "BKEP", center="earth")


def test_states_and_barycentric_tables_of_horizons():
    texts = [
        shared(f"data/horizons/ceres_{x}_range.txt").read_text() for x in ("elements", "vectors")
    ]
    elements, states = map(read, texts)
    assert max(relative(elements[x], states[x]).max() for x in "rv") < 1e-10
    moved = [read(text.replace("Sun (10)", "Solar System Barycenter (0)")) for text in texts]
    assert max(relative(moved[0][x], moved[1][x]).max() for x in "rv") < 1e-10
    assert relative(moved[1]["r"], states["r"]).min() > 1e-3


def test_a_header_of_horizons_copied_from_a_page():
    text = shared("data/horizons/ceres_elements_range.txt").read_text()
    block = text[text.index("IAU76") : text.index("Asteroid physical")]
    for pasted in (block, block.strip(), block[: block.index("   A=")]):
        table = read(pasted)
        assert table["epoch"].jd == 2458849.5
        assert_close(table["a"].value, 2.769289292143484, 1e-12)
    with pytest.raises(Gauss2PosError, match="have no"):
        read(block[: block.index("59127767")])


@pytest.mark.parametrize(
    ("table", "heading", "cell", "words", "answer"),
    [
        (COMET, "osculation_date", "2023-12-22", "the epoch", None),
        (COMET, "Epoch of elements", "60300", "the epoch", None),
        (ELEMENTS, "center_id", "0", "the centre", {"center": "sun"}),
        (ELEMENTS, "barycentric", "True", "the centre", {"center": "sun"}),
        (ELEMENTS, "ref_frame", "J2000", "the frame", {"plane": "equator"}),
        (ELEMENTS, "coord_sys", "invariable", "the frame", {"plane": "ecliptic"}),
    ],
)
def test_a_doubtful_column_stops_an_assumption(table, heading, cell, words, answer):
    with pytest.raises(Gauss2PosError, match=f"{heading}.* may give {words}"):
        read_with(table, heading, cell)
    if answer:
        assert heading in read_with(table, heading, cell, **answer).meta["notes"][0]


def test_a_frame_may_give_only_the_centre():
    assert read_with(ELEMENTS, "frame", "heliocentric", plane="equator")["plane"][0] == "equator"


def test_harmless_columns_stop_nothing():
    table = read_with(
        COMET,
        "soln_date,equinox,heliocentric distance,format,nearest",
        "2020-01-01,J2000,1.5,text,Earth",
    )
    assert (table["center"][0], table["plane"][0]) == ("sun", "ecliptic")
    for heading, cells in (("frame", "123"), ("no", "123"), ("frame", ["J2000"] * 3)):
        table = positions(heading, cells)
        assert set(table["object"]) == {""} and table.meta["plane"] == "equator"


def test_other_columns_of_positions():
    assert positions("frame", ["ECLIPJ2000"] * 2).meta["plane"] == "ecliptic"
    assert positions("origin", ["Earth"] * 2).meta["center"] == "earth"
    assert list(positions("ObjID", "abab")["object"]) == list("aabb")
    assert_close(1 * u.au - positions("origin", ["SSB"] * 2)["x"][0], SUN[0][0] * u.km, 2 * u.km)
    for heading, cell, words in (("equinox", "B1950", "frame"), ("origin", "L2", "centre")):
        with pytest.raises(Gauss2PosError, match=f"may give the {words}"):
            positions(heading, [cell] * 2)


@pytest.mark.parametrize(
    ("headings", "cells", "name"),
    [
        ("ssObjectId", "77", "77"),
        ("id,Comet Name", "5,Encke", "Encke"),
        ("ObjID,name", "5,Ceres", "Ceres"),
        ("name,full_name", "ATLAS,  C/2019 Y4 (ATLAS)", "C/2019 Y4 (ATLAS)"),
        ("pdes,name,prefix", "2019 Y4,ATLAS,C", "C/2019 Y4 (ATLAS)"),
        ("pdes,name,prefix", "1P,Halley,P", "1P/Halley"),
        ("pdes,name,prefix", "1,Ceres,", "Ceres"),
    ],
)
def test_names(headings, cells, name):
    assert read_with(ELEMENTS, headings, cells)["object"][0] == name


def test_names_that_are_shared_or_long():
    rows = "".join(f"\n{COMET[1]},{designation},ATLAS" for designation in ("2019 Y4", "2024 G3"))
    assert read(f"{COMET[0]},pdes,name{rows}")["object"][1] == "2024 G3 (ATLAS)"
    table = Table.read(list(ELEMENTS), format="ascii.csv")
    for length in (27, 28):
        table["number"], table["name"] = [7], ["x" * length]
        for source in (table, table.as_array()):
            assert read_orbits(source)["object"][0] == "(7) " + "x" * length


def test_names_and_digits_of_sbdb():
    assert read_orbits(fault("sbdb_comet_names.csv"))["object"][1] == "C/2024 G3 (ATLAS)"
    with pytest.warns(Gauss2PosWarning, match="rounded"):
        read_orbits(fault("sbdb_rounded.json"))


def test_rounded_query_of_sbdb():
    with pytest.warns(Gauss2PosWarning, match="rounded"):
        read("pdes,epoch,e,a,i,om,w,ma\n1,2459800.5,0.0786,2.767,10.59,80.27,73.53,334.33")


def test_comet_of_the_mpc_database():
    [record] = json.loads(fault("mpc_query_object_comet.json").read_text())
    for source in (fault("mpc_query_object_comet.json"), [record]):
        [row] = read_orbits(source)
        assert (row["object"], row["epoch"].tt.jd) == ("C/2012 S1", 2457000.5)
        assert_close(row["r_p"].value, 0.0128562, 1e-12)
        assert_close(row["A1"].value, 7.8675e-8, 1e-20)
    with pytest.warns(Gauss2PosWarning, match="Marsden"):
        assert "A1" not in read_orbits([record | {"non_grav_style": 3}]).colnames


def test_a_comment_that_speaks_of_the_barycentre_stops_the_reader(tmp_path):
    rows = "name,epoch,a,e,i,node,peri,M\nX,2460000.5,40,0.1,3,20,30,40\n"
    (path := tmp_path / "orbits.csv").write_text("# origin: barycentric\n" + rows)
    with pytest.raises(g2p.Gauss2PosError, match=r"the comment .* may give the centre"):
        g2p.read_orbits(path)
    assert g2p.read_orbits(path, center="sun")["a"][0].value == pytest.approx(40)
    path.write_text("# heliocentric, converted from barycentric\n" + rows)
    assert g2p.read_orbits(path)["a"][0].value == pytest.approx(40)


def test_the_h_of_a_comet_gets_a_warning():
    with pytest.warns(Gauss2PosWarning, match="H is taken as an asteroid's"):
        read_orbits(io.StringIO(f"name,H,{COMET[0]}\nC/2020 F3,7.5,{COMET[1]}\n"))
