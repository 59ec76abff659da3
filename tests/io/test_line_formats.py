"""Reading CometEls, JPL's ELEMENTS files, astorb.dat and XEphem's lines."""

import io

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import BarycentricMeanEcliptic, SkyCoord
from astropy.table import QTable
from astropy.time import Time

from astropy_gauss2pos import Gauss2PosError, Gauss2PosWarning, KeplerOrbit, ephemeris, read_orbits
from astropy_gauss2pos.adapters.calendar import calendar_parts, catalogue_dates

from ..helpers import assert_close, relative, shared

# One made-up orbit in every format.
ELEMENTS = {"a": 2.5, "ecc": 0.2, "inc": 10.5, "raan": 80.25, "argp": 73.5, "mean_anomaly": 40.0}
NUMBERED = """\
 Num   Name              Epoch      a          e        i         w        Node        M         H     G   Ref
------ ----------------- ----- ---------- ---------- --------- --------- --------- ----------- ----- ----- ----------
    99 Made Up           60000  2.5000000 0.20000000  10.50000  73.50000  80.25000  40.0000000  9.50  0.12 JPL 48
"""  # noqa: E501
UNNUMBERED = """\
Designation Epoch      a           e        i         w        Node        M         H    G   Ref
----------- ----- ----------- ---------- --------- --------- --------- ----------- ----- ---- ---
2020 AB     60000   2.5000000 0.20000000  10.50000  73.50000  80.25000  40.0000000  9.50 0.12 JPL 6
"""
ASTORB = (
    f"{'    99 Made Up':26}{'A. Person':16} 9.50  0.12{'':53}20230225  40.000000  73.500000 "
    f" 80.250000 10.500000 0.20000000   2.50000000 20220428{' 0.0E+00':77}\n"
)
XEPHEM = "Made Up|other,e,10.5,80.25,73.5,2.5,0,0.2,40,02/25.0/2023,2000,H 9.5,0.12\n"
SAME = {"(99) Made Up": [NUMBERED, ASTORB], "2020 AB": [UNNUMBERED], "Made Up": [XEPHEM]}
FORMS = [(name, text) for name, texts in SAME.items() for text in texts]
WEAK_COMET = (
    "    CF50E990  1550 03 10.5     0.5       1.0       100        50.0      30     "
    "            10.0  4.0  C/1550 E99\n"
)


def read(text, **options):
    return read_orbits(io.BytesIO(text.encode() if isinstance(text, str) else text), **options)


def pyephem_body(line):
    """Let PyEphem parse a line, and move a parabola as a hyperbola that is all but the same.

    Its positions on a parabola differ by up to 20 arcsec from its own on the conics either side.
    """
    ephem = pytest.importorskip("ephem")
    body = ephem.readdb(line)
    if not isinstance(body, ephem.ParabolicBody):
        return body
    other = ephem.HyperbolicBody()
    for name in ("_inc", "_Om", "_om", "_q", "_epoch", "_epoch_p", "_g", "_k"):
        value = getattr(body, name)
        setattr(other, name, np.degrees(value) if isinstance(value, ephem.Angle) else value)
    other._e = 1 + 2**-20
    return other


def perihelia(table):
    return table["periapsis_time"].jd


@pytest.mark.parametrize(("name", "text"), FORMS, ids=["numbr", "astorb", "unnum", "edb"])
def test_one_orbit_in_each_format(name, text, tmp_path):
    (tmp_path / "orbits").write_text(text)
    encoded = [text.replace("\n", "\r\n").encode("utf-16"), text.replace("\n", "\r"), text.rstrip()]
    for table in (QTable.read(tmp_path / "orbits"), *map(read, encoded)):
        [row] = table
        assert (row["object"], row["epoch"].jd) == (name, 2460000.5)
        assert (row["H"].value, row["G"].value) == pytest.approx((9.5, 0.12))
        for key, expected in ELEMENTS.items():
            assert row[key].value == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("text", [NUMBERED, UNNUMBERED, ASTORB, XEPHEM], ids=range(4))
def test_cut_and_joined_lines_are_refused(text):
    line, number = text.splitlines()[-1], text.count("\n") + 1
    for bad in (line[: line.index("40") + 4], line + line):
        with pytest.raises(Gauss2PosError, match=f"line {number}: "):
            read(text + bad)
        with pytest.warns(Gauss2PosWarning, match="skipped 1 bad line"):
            assert len(read(text + bad, on_error="skip")) == 1


def test_a_number_wider_than_its_column():
    table = read(UNNUMBERED.replace("   2.5000000", " 12345.6789012"))
    assert table["a"][0].value == pytest.approx(12345.6789012, rel=1e-12)


def test_the_calendar_against_skyfield():
    timelib = pytest.importorskip("skyfield.timelib")
    days = np.append(np.arange(1_000_000, 4_000_000, 97), range(2299150, 2299170))
    expected = np.array(timelib.compute_calendar_date(days, timelib.GREGORIAN_START))
    assert (expected == np.array(calendar_parts(days - 0.5, 4)).T).all()
    assert (catalogue_dates(*expected.astype(float)) == days - 0.5).all()


def test_a_weak_comet_before_the_gregorian_calendar():
    assert_close(perihelia(read(WEAK_COMET)), 2287264.0, 1e-7)
    assert_close(
        perihelia(read(WEAK_COMET.replace("1550 03 10.5", "1500 02 29  "))), 2268991.5, 1e-7
    )
    with pytest.raises(Gauss2PosError, match="no such date"):
        read(WEAK_COMET.replace("1550 03 10.5", "1700 02 29  "))


def test_the_mpcs_short_and_old_comets():
    folder = shared("faults/7464230")
    assert_close(perihelia(read_orbits(folder / "julian_calendar.txt")), 2287264.0, 1e-7)
    old = read_orbits(folder / "allcometels_head.txt")
    # The first is JPL's epoch for the same comet, and the second is 1245 March 31.
    assert_close(perihelia(old)[:2], np.array([1667909.5, 2175883.5]), 1e-7)
    assert len(old) == 4
    table = read_orbits(folder / "comets_short_decimals.txt")
    seen = ephemeris(table[1:], Time("2026-02-01"), planets=True)
    expected = SkyCoord(182.602913, -8.382706, unit="deg")
    assert SkyCoord(seen["ra"], seen["dec"]).separation(expected) < 0.1 * u.arcsec


@pytest.mark.filterwarnings("ignore::DeprecationWarning:skyfield")
def test_the_whole_comet_file_agrees_with_skyfield():
    mpc = pytest.importorskip("skyfield.data.mpc")
    from skyfield.api import load
    from skyfield.constants import GM_SUN_Pitjeva_2005_km3_s2 as GM_SUN

    path, scale = shared("data/whole/CometEls.txt"), load.timescale()
    with open(path, "rb") as stream:
        rows = mpc.load_comets_dataframe_slow(stream)
    day = scale.tt_jd(2460600.5)
    some = rows[::20].iterrows()  # Skyfield takes long over each
    theirs = [mpc.comet_orbit(x, scale, GM_SUN).at(day).position.au for _, x in some]
    table = read_orbits(path)
    ours = KeplerOrbit.from_table(table).propagate(Time(day.tt, format="jd", scale="tt"))
    assert list(table["object"]) == list(rows["designation"])
    assert relative(ours.to_plane("equator").r.value[::20], np.array(theirs)).max() < 1e-8


def test_the_whole_files_of_jpl_and_lowell():
    comets = read_orbits(shared("data/whole/ELEMENTS.COMET"))
    assert len(comets) == 3910
    for name, passage in (("1P/Halley", 2446470.1489), ("C/-146 P1", 1667909.5)):
        assert_close(perihelia(comets[comets["object"] == name]), passage, 1e-6)
    asteroids = read_orbits(shared("data/whole/astorb.dat"))
    assert (len(asteroids), asteroids["object"][-1]) == (12, "1997 XF11")
    assert asteroids["a"][-1].value == pytest.approx(1.44175072, rel=1e-12)


@pytest.mark.parametrize(
    "line",
    [
        XEPHEM,
        XEPHEM.replace("02/25.0/2023", "2023.25|2022|2024").replace("H 9.5,0.12", "g 9.5,4"),
        "open,h,03/10.25/2023,84.2,65.6,333.6,1.2,1.3,2000,5.5,4.0",
        "open,p,08/15.5/2022,105.5,293.0,2.48,173.0,1/1/1975,13,3,0",
    ],
)
def test_xephem_lines_mean_what_they_do_to_pyephem(line):
    table = read(f"# stars too\nVega,f|S|A0,18:36:56,38:47:01,0.03,2000\n{line}")
    assert "passed over 1 star, planet or satellite line, first on line 2" in table.meta["notes"]
    body = pyephem_body(line.strip())
    body.compute("2023/6/1")
    seen = ephemeris(table, Time("2023-06-01"))
    theirs = SkyCoord(float(body.a_ra), float(body.a_dec), unit="rad")
    assert SkyCoord(seen["ra"], seen["dec"]).separation(theirs) < 1 * u.arcsec
    assert seen["mag"][0].value == pytest.approx(body.mag, abs=0.02)


def test_another_equinox_is_precessed():
    old, new = (read(XEPHEM.replace(",2000,", f",{year},"))["r"][0] for year in (2000, 1950))
    given = SkyCoord(
        *old, representation_type="cartesian", frame=BarycentricMeanEcliptic(equinox="J1950")
    )
    expected = given.transform_to(BarycentricMeanEcliptic(equinox="J2000"), merge_attributes=False)
    assert relative(new, expected.cartesian.xyz) < 1e-14
