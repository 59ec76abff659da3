"""Catalogues of orbits in every format."""

import gzip
import io
import json
from importlib import resources

import astropy.units as u
import numpy as np
import pandas as pd
import pytest
from astropy.table import QTable, Table
from astropy.time import Time
from astroquery import jplhorizons, jplsbdb
from astroquery.utils.mocks import MockResponse
from skyfield.api import load
from skyfield.constants import GM_SUN_Pitjeva_2005_km3_s2 as GM_SUN
from skyfield.data import mpc

import astropy_gauss2pos as g2p
from astropy_gauss2pos import Gauss2PosError, Gauss2PosWarning, KeplerOrbit, read_orbits

from ..helpers import assert_close, relative, shared, shared_table, vectors
from ..populations import catalogue_text

LINE = (
    "00001    3.33  0.12 K2289 334.32717   73.53163   80.26644   10.58680  0.0786358  0.21418051"
    "   2.7666190  0 MPO000000  7258 122 1801-2022 0.65 M-v 30l MPCLINUX   0000      (1) Ceres   "
    "           20220501\n"
)
VALUES = "2.7666190,0.0786358,10.58680,80.26644,73.53163,334.32717"
NUMBERS = list(map(float, VALUES.split(",")))
MPC_JSON = {"Number": "(1)", "Name": "Ceres", "Principal_desig": "A801 AA", "Epoch": 2459800.5}
MPC_JSON |= dict(zip("a e i Node Peri M".split(), NUMBERS, strict=True))
SBDB = {
    "fields": "full_name epoch_mjd a e i om w ma".split(),
    "data": [[" Ceres", "59800", *NUMBERS]],
}
SAME = {
    "MPCORB": LINE,
    "preamble": f"MINOR PLANET CENTER ORBIT DATABASE\n\nDes'n  H\n{'-' * 160}\n{LINE}\n",
    "cut after a": LINE[:103],
    "the MPC's JSON": json.dumps([MPC_JSON]),
    "SBDB": json.dumps(SBDB),
    "our names": f"object,epoch,a,ecc,inc,raan,argp,mean_anomaly\nCeres,2022-08-09,{VALUES}",
    "Greek": "name;MJD;a (AU);e;i;Omega;omega;M\nCeres;59800;"
    + VALUES.translate({44: ";", 46: ","}),
}
CERES = KeplerOrbit.from_elements(
    a=NUMBERS[0] * u.au,
    ecc=NUMBERS[1],
    **dict(zip(("inc", "raan", "argp", "mean_anomaly"), NUMBERS[2:] * u.deg, strict=True)),
    epoch=Time(59800, format="mjd", scale="tdb"),
    plane="ecliptic",
)


def read(content, **options):
    return read_orbits(
        io.BytesIO(content.encode() if isinstance(content, str) else content), **options
    )


def catalogue(name):
    return shared(f"data/catalogs/{name}")


def assert_ceres(table):
    [orbit] = KeplerOrbit.from_table(table)
    assert orbit.plane == "ecliptic" and abs((orbit.epoch - CERES.epoch).sec) < 0.002
    assert max(relative(orbit.r, CERES.r), relative(orbit.v, CERES.v)) < 1e-14


@pytest.mark.parametrize("form", SAME)
def test_one_orbit_in_every_form(form):
    for content in (SAME[form], gzip.compress(SAME[form].encode()), SAME[form].encode("utf-16")):
        assert_ceres(table := read(content))
    assert ("taken to be" in " ".join(table.meta["notes"])) == (form in ("our names", "Greek"))


def test_tables_in_memory_and_our_own(tmp_path):
    for source in ([MPC_JSON], pd.DataFrame([MPC_JSON]), SBDB, read(LINE)):
        assert_ceres(read_orbits(source))
    state = dict(zip("x y z".split(), CERES.r, strict=True)) | {"epoch": CERES.epoch}
    assert_ceres(
        read_orbits(state | dict(zip("vx vy vz".split(), CERES.v.to(u.km / u.s), strict=True)))
    )
    for suffix in ("ecsv", "fits"):
        read(LINE).write(tmp_path / f"own.{suffix}")
        assert_ceres(table := read_orbits(tmp_path / f"own.{suffix}"))
        assert (table["object"][0], table["H"][0]) == ("(1) Ceres", 3.33 * u.mag)
    (tmp_path / "MPCORB.DAT.gz").write_bytes(gzip.compress(LINE.encode()))
    assert_ceres(QTable.read(tmp_path / "MPCORB.DAT.gz"))


@pytest.mark.filterwarnings("ignore::DeprecationWarning:skyfield")
@pytest.mark.parametrize("name", ["mpcorb_nea.txt", "CometEls.txt"])
def test_positions_agree_with_skyfield(name):
    comets, scale = name.startswith("Comet"), load.timescale()
    with open(catalogue(name), "rb") as stream:
        rows = (mpc.load_comets_dataframe_slow if comets else mpc.load_mpcorb_dataframe)(stream)
    make, day = (mpc.comet_orbit if comets else mpc.mpcorb_orbit), 2459000.5
    theirs = [
        make(row, scale, GM_SUN).at(scale.tt_jd(day)).position.au for _, row in rows.iterrows()
    ]
    table = read_orbits(catalogue(name))
    ours = KeplerOrbit.from_table(table).propagate(Time(day, format="jd", scale="tt"))
    assert relative(ours.to_plane("equator").r.value, np.array(theirs)).max() < 1e-8
    assert list(table["object"]) == list(rows["designation"])


@pytest.mark.parametrize(
    ("name", "count", "row", "values"),
    [
        ("cometels.json.gz", None, "C/1995 O1 (Hale-Bopp)", {"r_p": 0.890662, "M1": -2, "K1": 10}),
        ("sbdb_comets.json", None, "1P/Halley", {"r_p": 0.585978111516909, "M1": 5.5}),
        ("sbdb_67P.json", 1, "67P/Churyumov-Gerasimenko", {"a": 3.462249489765068, "K1": 7.5}),
        ("sbdb_apophis.json", 1, "99942 Apophis (2004 MN4)", {"H": 19.09}),
    ],
)
def test_replies(name, count, row, values):
    content = catalogue(name).read_bytes()
    reply = json.loads(gzip.decompress(content) if name.endswith("gz") else content)
    table = read(content)
    assert len(table) == (count or len(reply if isinstance(reply, list) else reply["data"]))
    [found] = table[table["object"] == row]
    for key, value in values.items():
        assert_close(float(found[key].value), value, 1e-12)


def test_elements_of_jpl_give_its_states():
    rows = shared_table("data/horizons/elements_sun_ec.csv")
    for names in ("a e incl Omega w M", "q e incl Omega w tp_mjd", "q e incl Omega w nu"):
        orbits = KeplerOrbit.from_table(read_orbits(rows[["mjd_tdb", *names.split()]]))
        assert relative(orbits.r.value, vectors(rows, "x y z")).max() < 1e-9


def test_ceres_lands_on_horizons_place():
    text = shared("data/horizons/ceres_ephemerides_range.txt").read_text()
    rows = [
        line.split(",") for line in text.split("$$SOE")[1].split("$$EOE")[0].strip().split("\n")
    ]
    jd, ra, dec, mag = np.array([[float(row[i]) for i in (1, 4, 5, 20)] for row in rows]).T
    sources = catalogue("sbdb_asteroids.json"), shared("data/horizons/ceres_elements_range.txt")
    for table in (*map(read_orbits, sources), read(LINE)):
        seen = g2p.ephemeris(table[0], Time(jd, format="jd"), planets=True)
        # Horizons prints 0.036 arcsec, and so do the MPC's angles.
        assert_close(np.array([seen["ra"].value - ra, seen["dec"].value - dec]), 0, 0.07 / 3600)
        assert_close(seen["mag"].value, mag, 0.002)


@pytest.fixture
def offline_jpl(monkeypatch):
    """Answer astroquery with the replies that it ships for its own tests."""

    def answer(module, name):
        content = (resources.files(module) / "tests" / "data" / name).read_bytes()
        for kind in (jplhorizons.HorizonsClass, jplsbdb.SBDBClass):
            monkeypatch.setattr(
                kind, "_request", lambda *_, **__: MockResponse(content, url="offline")
            )
        return content

    return answer


@pytest.mark.filterwarnings(
    "ignore::DeprecationWarning", "ignore::astropy.utils.exceptions.AstropyWarning"
)
def test_tables_of_astroquery_and_sbpy(offline_jpl):
    from sbpy.data import Orbit

    query = jplhorizons.Horizons(id="Ceres", location="500@10", epochs=2451544.5)
    offline_jpl(jplhorizons, "ceres_vectors_range.txt")
    states = query.vectors()
    content = offline_jpl(jplhorizons, "ceres_elements_range.txt")
    elements = query.elements()
    of_sbpy = Orbit.from_horizons("Ceres", epochs=Time(2451544.5, format="jd", scale="tdb"))
    for table in (*map(read_orbits, (elements, of_sbpy, states)), read(content)):
        assert relative(table["r"].value, vectors(states, "x y z")).max() < 1e-13
        assert relative(table["v"].value, vectors(states, "vx vy vz")).max() < 1e-10
        assert_close(table["epoch"].tdb.jd, states["datetime_jd"].data, 1e-9)
        assert_close(table["H"].value, elements["H"].data, 0)
    again = read_orbits(Orbit.from_table(table["epoch", "a", "ecc", "inc", "raan", "argp", "nu"]))
    assert relative(again["r"], table["r"]).max() < 1e-14
    elements["n"] *= 600  # as for a satellite
    with pytest.raises(Gauss2PosError, match="pass center="):
        read_orbits(elements)
    content = offline_jpl(jplsbdb, "apophis.dat")
    assert read_orbits(jplsbdb.SBDB.query("Apophis"))["a"] == read(content)["a"]


def test_bad_rows_are_named_or_skipped():
    lines = catalogue_text(6).splitlines(keepends=True)
    lines[1], lines[2] = lines[1][:98] + "\n", lines[2].replace("K2555", "K25D5")
    lines[3] = lines[3][:70] + "1.2000000" + lines[3][79:]
    with pytest.raises(Gauss2PosError, match=r"line 2: .* not a whole line"):
        read("".join(lines))
    with pytest.warns(Gauss2PosWarning, match="skipped 3 bad lines"):
        table = read("".join(lines), on_error="skip")
    assert [name[:3] for name in table["object"]] == ["(0)", "(4)", "(5)"]


def test_what_cannot_be_meant_is_refused():
    plain = Table.read(SAME["our names"], format="ascii.csv")
    for source, options, words in [
        (io.StringIO(LINE), {"plane": "equator"}, "gives the plane as ecliptic"),
        (plain[[x for x in plain.colnames if x != "epoch"]], {}, "epoch is missing"),
        (plain[[x for x in plain.colnames if x != "a"]], {}, "neither a nor q"),
        (plain[[x for x in plain.colnames if x != "raan"]], {}, "no column raan"),
        (io.StringIO(SAME["our names"].replace("2022-08-09", "44782")), {}, "not a Julian date"),
        ([MPC_JSON | {"center": "vulcan"}], {}, "vulcan"),
        (io.StringIO('{"message": "specified object was not found"}'), {}, "no column"),
    ]:
        with pytest.raises(Gauss2PosError, match=words):
            read_orbits(source, **options)


@pytest.mark.parametrize(
    ("heading", "cell", "words"),
    [
        ("equinox", "B1950", "not J2000"),
        ("origin", "L2", "center must be"),
        ("q", "1.0", "disagree"),
        ("T", "2459820.5", "disagree"),
        ("centre", "earth", "name the unit"),
    ],
)
def test_a_column_that_contradicts_is_refused(heading, cell, words):
    names, values = SAME["our names"].splitlines()
    with pytest.raises(Gauss2PosError, match=words):
        read(f"{names},{heading}\n{values},{cell}")


def test_other_columns_are_applied_and_joined_lines_refused():
    names, values = SAME["our names"].splitlines()
    table = read(f"{names},scale,frame,H,G\n{values},UTC,equatorial,7.5,4")
    assert (table["epoch"].scale, table["plane"][0], table["K1"][0]) == ("utc", "equator", 10)
    assert "H" not in read(f"{names},H\n{values},99.99").colnames
    with pytest.raises(Gauss2PosError, match="line 2: holds two records"):
        read(LINE + LINE.rstrip() + LINE)
