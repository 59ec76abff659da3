"""Writing MPCORB, CometEls and XEphem, in Python and by the command."""

import io

import astropy.units as u
import erfa
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.table import QTable, Table
from astropy.time import Time

import astropy_gauss2pos as g2p
from astropy_gauss2pos import Gauss2PosError, Gauss2PosWarning, KeplerOrbit, read_orbits
from astropy_gauss2pos.cli import main
from astropy_gauss2pos.io.designations import pack_asteroid, pack_comet

from ..helpers import AUD, ROOT, assert_close, orbit_with, relative, shared
from .test_line_formats import pyephem_body

EPOCH = Time("2025-03-04T09:00", scale="utc")
MIDNIGHT = Time("2025-03-04", scale="tt")
# What the last digits are worth, as a share of the distance from the Sun.
ROUNDING = {"mpcorb": 3e-7, "cometels": 3e-6, "xephem": 1e-9}


def table_of(ecc=(0.3,), epoch=EPOCH, **columns):
    table = orbit_with(a=None, r_p=1.8 * u.au, ecc=np.array(ecc), epoch=epoch).to_table()
    for name, values in columns.items():
        table[name] = values
    return table


def lines(table, kind):
    table.write(stream := io.BytesIO(), format=f"gauss2pos.{kind}")
    return stream.getvalue()


def back(table, kind):
    return read_orbits(io.BytesIO(lines(table, kind)))


def places(table, time=MIDNIGHT, planets=False):
    orbits = KeplerOrbit.from_table(table).propagate(time, planets=planets)
    return orbits.to_plane("equator").r.to_value(u.au)


@pytest.mark.filterwarnings("ignore::DeprecationWarning:skyfield")
@pytest.mark.parametrize("kind", ["mpcorb", "cometels"])
def test_skyfield_reads_the_lines(kind):
    mpc = pytest.importorskip("skyfield.data.mpc")
    from skyfield.api import load
    from skyfield.constants import GM_SUN_Pitjeva_2005_km3_s2 as GM_SUN

    if kind == "mpcorb":
        table = table_of([0.01, 0.3, 0.6], object=["(433) Eros", "2008 TC3", "my own rock"], H=9.5)
        load_rows, make = mpc.load_mpcorb_dataframe, mpc.mpcorb_orbit
    else:
        table = table_of([0.6, 1, 2.5], object=["1P/Halley", "C/2025 A1 (X)", "x" * 55], M1=9.5)
        load_rows, make = mpc.load_comets_dataframe, mpc.comet_orbit
    rows, scale = load_rows(io.BytesIO(lines(table, kind))), load.timescale()
    day = scale.tt_jd(MIDNIGHT.jd)
    theirs = [make(row, scale, GM_SUN).at(day).position.au for _, row in rows.iterrows()]
    assert relative(np.array(theirs), places(table, planets=True)).max() < ROUNDING[kind]
    assert list(rows["designation"]) == list(table["object"])


def test_pyephem_reads_the_lines():
    table = table_of([0.1, 0.9999, 1, 2.5], M1=9.5 * u.mag, K1=12.0)
    seen = g2p.ephemeris(table, Time("2025-04-01"))
    for row, line in zip(seen, lines(table, "xephem").decode().splitlines(), strict=True):
        body = pyephem_body(line)
        body.compute("2025/4/1")
        theirs = SkyCoord(float(body.a_ra), float(body.a_dec), unit="rad")
        assert SkyCoord(row["ra"], row["dec"]).separation(theirs) < 1 * u.arcsec
        assert body.mag == pytest.approx(row["mag"].value, abs=0.02)


@pytest.mark.parametrize("kind", ROUNDING)
def test_reading_back(kind):
    table = table_of([0, 0.5] if kind == "mpcorb" else [0, 0.5, 1, 3])
    for each in (table, Table(table)):
        assert relative(places(back(each, kind)), places(table)).max() < ROUNDING[kind]


def test_the_epoch_is_reached_with_the_orbits_own_forces():
    push = g2p.NonGravitational(A1=5e-5 * u.au / u.day**2, law="inverse_square")
    table = KeplerOrbit.from_table(table_of()).with_nongrav(push).to_table()
    with pytest.warns(Gauss2PosWarning, match="non-gravitational parameters of 'object 1'"):
        written = back(table, "mpcorb")
    assert written["epoch"][0] == MIDNIGHT
    later = MIDNIGHT + 100 * u.day
    true = KeplerOrbit.from_table(table).propagate(MIDNIGHT, planets=True).with_nongrav(None)
    assert relative(places(written, later), places(true.to_table(), later)) < ROUNDING["mpcorb"]
    assert relative(places(written, later), places(table_of(), later)) > 1e-5


@pytest.mark.parametrize("planets", [False, True])
def test_a_two_body_fit_is_moved_as_one(planets, tmp_path):
    table, later = table_of(planets=planets), Time("2027-01-01", scale="tt")
    table.write(source := tmp_path / "in.ecsv")
    for name in ("out.edb", "out.fits"):
        command = ["convert", str(source), "-o", str(tmp_path / name), "--epoch", "2027-01-01"]
        assert main(command) == 0
        found = places(read_orbits(tmp_path / name), later)
        assert relative(found, places(table, later, planets)) < ROUNDING["xephem"]


def test_what_cannot_be_held_leaves_the_old_file(tmp_path):
    path = tmp_path / "orbits.txt"
    path.write_text("old")
    with pytest.raises(OSError, match="overwrite=True"):
        table_of().write(path, format="gauss2pos.mpcorb")
    satellite = orbit_with(a=7000 * u.km, ecc=0.01, center="earth", epoch=EPOCH).to_table()
    for table, cause in [
        (table_of([0.5, 1.5]), "'object 2': mpcorb cannot hold a parabola or a hyperbola"),
        (table_of(epoch=Time("1750-01-01", scale="tt")), "1800 to 2199"),
        (table_of(epoch=0 * u.day), "need dates"),
        (table_of()[:0], "no orbit"),
        (satellite, "centre of these is earth"),
    ]:
        with pytest.raises(Gauss2PosError, match=cause):
            table.write(path, format="gauss2pos.mpcorb", overwrite=True)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]
    table_of().write(path, format="gauss2pos.mpcorb", overwrite=True)
    table_of().write(tmp_path / "orbits.edb")
    assert len(read_orbits([path, tmp_path / "orbits.edb"])) == 2


@pytest.mark.parametrize(
    ("kind", "name", "written"),
    [("mpcorb", "x" * 29, "x" * 28), ("cometels", "Šteins\n", "Steins"), ("xephem", "a,b", "a b")],
)
def test_names_that_do_not_fit(kind, name, written):
    with pytest.warns(Gauss2PosWarning, match="cannot hold the name"):
        assert back(table_of(object=[name]), kind)["object"][0] == written


def test_a_flyby_has_too_few_digits():
    r = (erfa.epv00(MIDNIGHT.jd, 0)[0]["p"] + np.array([0, 0, 0.002])) * u.au
    flyby = KeplerOrbit.from_vectors(r, [-0.005, -0.018, 0.002] * AUD, MIDNIGHT).to_table()
    with pytest.warns(Gauss2PosWarning) as caught:
        lines(flyby, "mpcorb")
    assert ["too few digits" in str(each.message) for each in caught] == [True, False]
    with pytest.warns(Gauss2PosWarning, match="cannot follow 'object 1' through the flyby"):
        lines(flyby, "xephem")


@pytest.mark.parametrize(
    ("name", "packed"),
    [
        ("1 Ceres (A801 AA)", "00001"),
        ("(360017) 2012 AB", "a0017"),
        ("3140113", "~AZaz"),
        ("(2007 TA418)", "K07Tf8A"),
        ("2024 AB631", "_OA004S"),
        ("2040 P-L", "PLS2040"),
        ("1P/Halley", ""),
    ],
)
def test_the_mpcs_examples_of_packing(name, packed):
    assert pack_asteroid(name) == packed


def test_the_mpcs_own_lines_come_back():
    path = shared("data/whole/CometEls.txt")
    ours, theirs = lines(read_orbits(path), "cometels").decode(), path.read_text()
    for mine, line in zip(ours.splitlines(), theirs.splitlines(), strict=True):
        assert (mine[:12], mine[79:158]) == (line[:12], line[79:158])
        assert list(map(float, mine[30:79].split())) == list(map(float, line[30:79].split()))
    path = shared("data/catalogs/mpcorb_nea.txt")
    ours = lines(read_orbits(path), "mpcorb").decode()
    for mine, line in zip(ours.splitlines(), path.read_text().splitlines(), strict=True):
        for columns in (slice(7), slice(20, 79), slice(92, 103)):
            assert mine[columns] == line[columns]
    assert pack_comet("73P/Schwassmann-Wachmann 3-BC") == "0073P     bc"


def test_fit_and_positions_write_lines(tmp_path, capsys):
    out, examples = str(tmp_path / "orbit"), ROOT / "examples"
    assert main(["positions", str(examples / "mars.csv"), "-o", out, "--format", "mpcorb"]) == 0
    assert_close(read_orbits(out)["a"], 1.5237 * u.au, 1e-3 * u.au)
    command = ["fit", str(examples / "ceres_1801.csv"), "--two-body", "--jobs", "1", "-o"]
    assert main([*command, f"{out}.edb"]) == main([*command, f"{out}.ecsv"]) == 0
    stored = QTable.read(f"{out}.ecsv")
    assert (
        relative(*(places(x, stored["epoch"]) for x in (read_orbits(f"{out}.edb"), stored))) < 1e-9
    )
    assert main(["convert", f"{out}.ecsv", "-o", out, "--format", "mpcorb"]) == 0
    assert main([*command[:-1], "--format", "mpcorb"]) == 2
    assert "add -o OUT" in capsys.readouterr().err


def test_convert(tmp_path, capsys):
    source, out = tmp_path / "in.edb", str(tmp_path / "out.csv")
    source.write_text(
        "closed,e,10,80,73,2.5,0,0.2,40,2/25/2023,2000,H9,0.1\n"
        "open,h,3/10/2023,84,65,333,1.2,1.3,2000,5.5,4\n"
    )
    command = ["convert", str(source), "-o", out]
    assert main(command) == 0
    ours, theirs = (g2p.ephemeris(read_orbits(each), EPOCH)["mag"] for each in (out, source))
    assert_close(ours, theirs, 1e-9 * u.mag)
    command += ["--format", "mpcorb"]
    assert main(command) == 2
    assert main([*command, "--object", "closed"]) == 0
    assert main([*command, "--on-error", "skip"]) == 1
    assert "warning: left out 'open'" in capsys.readouterr().err
    assert list(read_orbits(out)["object"]) == ["closed"]
    assert main(["convert", str(source)]) == main(["convert", str(source), "-o", str(source)]) == 2


def test_a_fit_that_is_not_good_is_written_with_a_warning():
    table = table_of(
        [0.1, 0.2, 0.3], object=["a", "b", "c"], verdict=["good", "undetermined", "good"]
    )
    with pytest.warns(Gauss2PosWarning, match="the fit of 'b' is poor or undetermined"):
        assert len(back(table, "xephem")) == 3
