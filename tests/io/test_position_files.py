"""Files of positions, as programs write them and as people save them."""

import io
import json
import re

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import get_body_barycentric
from astropy.table import QTable, Table
from astropy.time import Time

from astropy_gauss2pos import Gauss2PosError, read_positions
from astropy_gauss2pos.dynamics import BARYCENTER, SOL, body_state
from astropy_gauss2pos.io.plain import sources as limits

from ..helpers import assert_close, shared, vectors

CLEAN = """\
object,time,x,y,z
Bé 9,2022-06-13T12:00:00,-0.835,2.455,0.25
Bé 9,2022-06-20T18:00:00,-0.934,2.411,0.2484
Bé 10,2022-06-13T12:00:00,1.5,0.0,-1e-2
"""
HEADER, *ROWS = CLEAN.splitlines()
TIMES = Time(["2022-06-13T12:00", "2022-06-20T18:00", "2022-06-13T12:00"])
POSITIONS = [[-0.835, 2.455, 0.25], [-0.934, 2.411, 0.2484], [1.5, 0, -0.01]]


def read(content, **options):
    return read_positions(
        io.BytesIO(content.encode() if isinstance(content, str) else content), **options
    )


def dated(first, second, heading="time"):
    text = CLEAN.replace("2022-06-13T12:00:00", first).replace("2022-06-20T18:00:00", second)
    return text.replace("time", heading)


SAME = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "code page": CLEAN.encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "blanks": CLEAN.replace("Bé 9", '"Bé 9"')
    .replace("Bé 10", '"Bé 10"')
    .replace(",", "   ")
    .replace("T", " "),
    "padding": CLEAN.replace(",", " , "),
    "quotes": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    "letter case": CLEAN.replace(HEADER, "OBJECT,Time,X,Y,Z"),
    "units": CLEAN.replace(HEADER, "object,time (UTC),x [au],Y (AU),z_au"),
    "described headings": CLEAN.replace(HEADER, "designation,Date (YYYY-MM-DD),x,y,z"),
    "title": "Positions, June 2022\nsep=,\n\n" + CLEAN,
    "commented header": "# " + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n\n,,,,\n"),
    "repeated header": "\n".join([HEADER, ROWS[0], HEADER, *ROWS[1:]]),
    "other columns": "\n".join([HEADER + ",x_err,", *(row + ",9," for row in ROWS)]),
    "out of order": "\n".join([HEADER, *ROWS[::-1]]),
    "minus sign": CLEAN.replace(",-", ",\u2212"),
    "space": CLEAN.replace("T", " "),
    "Z": CLEAN.replace(":00,", ":00.000Z,"),
    "zones": dated("2022-06-14T01:30+13:30", "2022-06-20 13:00:00 -0500"),
    "JD": dated("2459744.0", "2459751.25"),
    "MJD": dated("59743.5", "59750.75"),
    "named MJD": dated("5.97435e4", "59750.75", "MJD"),
    "prefixed": dated("JD 2459744", "MJD 59750.75"),
    "month names": dated("2022-Jun-13 12:00", "20 June 2022 6:00 PM"),
    "unmistakable order": dated("13/06/2022 12:00", "6/20/2022 18:00"),
}


@pytest.mark.parametrize("form", SAME)
def test_the_same_result_as_from_a_clean_file(form):
    table = read(SAME[form])
    assert table["object"].tolist() == ["Bé 9", "Bé 9", "Bé 10"]
    assert np.all(table["time"] == TIMES)
    assert vectors(table, "x y z").tolist() == POSITIONS
    assert table["x"].unit == u.au


def test_what_is_assumed_or_passed_over_is_stated():
    meta = read(SAME["title"] + "# Bé 10,2022-06-19,1,1,1\n").meta
    assert meta["assumed"] == {"unit": "au", "center": "sun", "plane": "equator", "scale": "utc"}
    assert meta["notes"] == [
        "passed over 2 lines above the header",
        "passed over 1 comment, first on line 8",
    ]
    assert read(SAME["other columns"]).meta["notes"] == ["did not use 1 column: 'x_err'"]
    table = read(CLEAN, unit="km", center="earth", plane="ecliptic", scale="tdb")
    assert table.meta["assumed"] == {}
    assert (table["x"].unit, table["time"].scale) == (u.km, "tdb")
    assert read(CLEAN.replace("é", "ж").encode("cp1251"), encoding="cp1251")["object"][0] == "Bж 9"


def test_units_and_times_of_other_kinds():
    table = read("t [s],x [km],y [m],z [KM]\n60,1,2000,3")
    assert (table["time"][0], table["y"][0]) == (1 * u.min, 2 * u.km)
    time = read("jd_tdb,x,y,z\n2459744.123456789012345,1,2,3")["time"][0]
    assert (time.scale, time.jd1, time.jd2) == ("tdb", 2459744, 0.123456789012345)
    assert read("time,x,y,z\n2016-12-31T23:59:60.5,1,2,3")["time"][0] == Time(
        "2016-12-31T23:59:60.5"
    )


REFUSED = [
    ("date,UT,x,y,z\n2022-06-13,12.5,1,2,3", r"column 2 may be the time of day"),
    ("time;x;y;z\n2022-06-13;384.400;12,5;0", r"line 2: x '384.400' is ambiguous"),
    (dated("2022-06-13", "03/04/2022"), r"line 3: time '03/04/2022' is ambiguous"),
    (dated("44725", "44732"), r"line 2: time '44725' is ambiguous"),
    (dated("2022-06-13", "2022-02-30"), r"line 3: .* not a valid date"),
    (dated("2022-06-13T23:59:60", "2022-06-20"), r"line 2: .* not a valid date"),
    (dated("2022-06-13", "soon"), r"line 3: time 'soon' is not a date"),
    (dated("2022-06-13", ""), r"line 3: time is empty"),
    (dated("2022-06-13 TDB", "2022-06-20T00:00Z"), r"mix the scales"),
    (CLEAN.replace("2.411", "n/a"), r"line 3: y 'n/a' is not a number"),
    (CLEAN.replace("2.411", ""), r"line 3: y is empty"),
    (CLEAN.replace("2.411", "2,411"), r"line 3: 6 values .* decimal comma"),
    (CLEAN.replace(",0.2484", ""), r"line 3: 4 values"),
    (CLEAN.replace("2.411", '"2,411"'), r"line 3: .* one decimal mark"),
    ("time\tx\ty\tz\n2022-06-13\t1,234\t0\t0", r"line 2: x '1,234' is ambiguous"),
    (CLEAN.replace("Bé 10", '"Bé 10'), r"line 4: a quotation mark"),
    (CLEAN.replace("Bé 10", ""), r"line 4: object '' is empty"),
    (CLEAN.replace(",z", ",w"), r"line 1: the header has no column z"),
    (CLEAN.replace(",x", ",x [kg]"), r"'kg', is not a unit of length"),
    (CLEAN.replace("object", "X"), r"two columns are named x"),
    ("\n".join(ROWS), r"no header line"),
    (HEADER, r"no rows"),
    ("", r"empty"),
    (b"PK\x03\x04....", r"spreadsheet"),
    (b"\x01\x00\x00\x02" * 9, r"not text"),
    (b"SIMPLE  = broken", r"cannot be read as a FITS table"),
    ("# %ECSV 1.0\n# ---\n# [", r"cannot be read as a ECSV table"),
    (CLEAN + "9" * 200_000, r"line 5: longer than the limit"),
]


@pytest.mark.parametrize("content, message", REFUSED, ids=[message for _, message in REFUSED])
def test_refusals_name_the_line_and_the_cause(content, message):
    with pytest.raises(Gauss2PosError, match=message):
        read(content)


def test_an_option_may_not_contradict_the_file():
    for options in ({"unit": "km"}, {"scale": "tdb"}):
        with pytest.raises(Gauss2PosError, match="the file gives"):
            read(SAME["units"], **options)


def test_oversized_input_is_refused_without_reading_it_all(tmp_path):
    class Endless:
        calls = 0

        def read(self, size):
            self.calls += 1
            return b"x" * size

    stream = Endless()
    with pytest.raises(Gauss2PosError, match="longer than the limit"):
        read_positions(stream)
    assert stream.calls == 1
    with open(tmp_path / "sparse.csv", "wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(Gauss2PosError, match=r"sparse\.csv: the file is over the limit"):
        read_positions(tmp_path / "sparse.csv")


@pytest.mark.parametrize("suffix", ["ecsv", "fits"])
@pytest.mark.parametrize("time", [TIMES.tt, TIMES.isot, TIMES.mjd, TIMES.jd * u.day], ids=range(4))
def test_typed_tables(tmp_path, suffix, time):
    name = "JD" if isinstance(time, u.Quantity) else "Time"
    columns = {name: time} | dict(zip("XYZ", np.transpose(POSITIONS) * u.km, strict=True))
    QTable(columns, meta={"center": "Earth", "plane": "ecliptic"}).write(tmp_path / f"in.{suffix}")
    table = read_positions(tmp_path / f"in.{suffix}")
    assert_close((table["time"] - TIMES[[0, 2, 1]]).sec, 0, 1e-10)
    assert (table["y"][0], table.meta["center"], table.meta["plane"]) == (
        2.455 * u.km,
        "earth",
        "ecliptic",
    )


def horizons(labelled=True, **changes):
    settings = {
        "center": "Sun (10)",
        "frame": "ICRF",
        "kind": "GEOMETRIC",
        "day": "JDTDB",
    } | changes
    position = (
        " X =-1.5E+08 Y = 2.0E+07 Z =-3.0E+06" if labelled else "  -1.5E+08  2.0E+07 -3.0E+06"
    )
    return f"""\
Target body name: Mars (499)                      {{source: mar097}}
Center body name: {settings["center"]}                        {{source: DE441}}
Center-site name: BODY CENTER
Output units    : KM-S
Output type     : {settings["kind"]} cartesian states
Reference frame : {settings["frame"]}
{settings["day"]}
   X     Y     Z
   VX    VY    VZ
$$SOE
2459740.500000000 = A.D. 2022-Jun-10 00:00:00.0000 TDB
{position}
 VX= 1.0E+00 VY=-2.0E+01 VZ= 3.0E+00
2459750.500000000 = A.D. 2022-Jun-20 00:00:00.0000 TDB
{position.replace("2.0E", "2.5E")}
 VX= 1.0E+00 VY=-2.0E+01 VZ= 3.0E+00
$$EOE
"""


@pytest.mark.parametrize(
    "text", [horizons(), horizons(False), json.dumps({"result": horizons()})], ids=range(3)
)
def test_horizons_without_its_csv_option(text):
    table = read(text)
    assert table["y"].to_value(u.km).tolist() == [2e7, 2.5e7]
    assert (table["object"][0], table["time"][1].iso[:10], table["time"].scale) == (
        "Mars (499)",
        "2022-06-20",
        "tdb",
    )
    assert table.meta == {"center": "sun", "plane": "equator", "assumed": {}, "notes": []}


def test_horizons_centres_frames_and_scales():
    table = read(horizons(center="Earth (399)", frame="Ecliptic of J2000.0", day="JDUT"))
    assert (table.meta["center"], table.meta["plane"], table["time"].scale) == (
        "earth",
        "ecliptic",
        "utc",
    )
    table = read(horizons(center="Solar System Barycenter (0)"))
    sun = body_state(SOL, BARYCENTER, table["time"].jd - 2451545)[:, 0] * u.au
    assert_close(sun, get_body_barycentric("sun", table["time"]).x, 140 * u.km)  # ERFA's error
    assert_close(table["x"], -1.5e8 * u.km - sun, 1 * u.mm)
    assert len(read(horizons() + horizons().replace("Mars", "Other"))) == 4
    for text, message in (
        (horizons(center="Io (501)"), "Io"),
        (horizons(frame="FK4/B1950"), "B1950"),
        (horizons(kind="LT CORRECTED"), "geometric"),
        (horizons().replace("$$EOE", ""), "cut short"),
        (horizons() + horizons()[:90], "cut short"),
        (horizons() + horizons().replace("$$SOE", ""), "has no ..SOE"),
        (horizons() + horizons(center="Earth (399)"), "differs in centre"),
    ):
        with pytest.raises(Gauss2PosError, match=message):
            read(text)


def test_the_files_of_horizons_itself():
    path = shared("data/horizons/ceres_vectors_range.txt")
    for table in (
        read_positions(path),
        QTable.read(path),
        QTable(Table.read(path, format="gauss2pos.positions")),
    ):
        assert table["x"][0] == -8.354726583796999e-01 * u.au
        assert (len(table), table.meta["plane"]) == (4, "ecliptic")
    for name, message in (("elements", "osculating elements"), ("ephemerides", "no positions")):
        with pytest.raises(Gauss2PosError, match=message):
            read_positions(shared(f"data/horizons/ceres_{name}_range.txt"))
