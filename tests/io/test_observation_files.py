"""MPC 80-column, ADES and plain tables of observations."""

import io

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import EarthLocation
from astropy.table import QTable
from astropy.time import Time

from astropy_gauss2pos import Gauss2PosError, read_observations
from astropy_gauss2pos.io.designations import unpack_provisional

from ..helpers import assert_close, shared


def read(content):
    return read_observations(io.BytesIO(content.encode() if isinstance(content, str) else content))


def record(
    name="     K21A01B",
    note="C",
    date="2021 03 04.25",
    ra="01 30 00.00",
    dec="-00 30 00.0",
    site="568",
):
    return f"{name:<12}  {note}{date:<17}{ra:<12}{dec:<12}{'':21}{site}\n"


def second_line(note, text, site):
    return f"{'     K21A01B':<12}  {note}{'2021 03 04.25':<17}{text:<45}{site}\n"


PSV = "provID|stn|obsTime|ra|dec\n2021 AB1|568|2021-03-04T06:00:00Z|22.5|-0.5\n"
XML = """<?xml version="1.0" encoding="UTF-8"?>
<ades version="2022"><optical><provID>2021 AB1</provID><stn>568</stn>
<obsTime>2021-03-04T06:00:00Z</obsTime><ra>22.5</ra><dec>-0.5</dec>
<localUse><ra>9</ra></localUse></optical></ades>"""
SAME = {
    "80 columns": record(),
    "header lines": "COD 568\nOBS É. Name\n\n" + record() + "ACK done\n",
    "trimmed": record().strip(),
    "padded": record().replace("\n", "   \r\n"),
    "UTF-16": record().encode("utf-16"),
    "low precision": record(ra="01 30.0", dec="-00 30"),
    "touching fields": record(date="2021 03 04.250000", ra="01 30 00.000", dec="-00 30 00.00"),
    "PSV": PSV,
    "PSV with context": ("# version=2022\n# observatory\n! name Ej\xe9rcito\n" + PSV).encode(
        "cp1252"
    ),
    "trkSub": PSV.replace("provID", "trkSub"),
    "XML": XML,
    "XML in UTF-16": XML.replace("UTF-8", "UTF-16").encode("utf-16"),
    "CSV with ADES names": PSV.replace("|", ","),
    "plain CSV": "Object;Time;RA;Dec;Site\r\n2021 AB1;2021-03-04 06:00;22,5;-0,5;568",
    "marked degrees": "object,provID,time,RA [Deg],Dec (J2000),site,offset\n"
    "2021 AB1,,59277.25,22:30:00,-0.5,568,1",
    "sexagesimal": "name,mjd,ra,dec,site\n2021 AB1,59277.25,01:30:00,-00:30:00,568",
    "units": "object,time,ra [hourangle],dec [arcmin],site\n2021 AB1,2021-03-04T06:00,1.5,-30,568",
}


@pytest.mark.parametrize("form", SAME)
def test_one_observation_in_every_form(form):
    table = read(SAME[form])
    assert table.colnames == ["object", "time", "ra", "dec", "site"]
    [row] = table
    assert (row["object"], row["site"], row["time"]) == (
        "2021 AB1",
        "568",
        Time("2021-03-04T06:00"),
    )
    assert_close(u.Quantity([row["ra"], row["dec"]]), [22.5, -0.5] * u.deg, 1e-14 * u.deg)


def test_one_object_under_several_designations():
    names = [
        "     K21A01B",
        "a0001K21A01B",
        "a0001",
        "     K21A01C",
        "     _OA004S",
        "    CK21A010",
    ]
    table = read("".join(record(name) for name in names))
    assert table["object"].tolist() == ["360001"] * 3 + ["2021 AC1", "2024 AB631", "C/2021 A1"]


def test_moving_observers_are_placed(tmp_path):
    text = record(note="S", site="C51") + second_line(
        "s", "1 - 6861.8061 +  799.8571 -  145.9541", "C51"
    )
    text += record(note="S", site="250") + second_line(
        "s", "2 +0.01000000 -0.00000000 +0.00000000", "250"
    )
    text += record(note="V", site="247") + second_line("v", "1 237.76096  +38.11385    617", "247")
    table = read(text + record(note="T") + record(note="x") + record(note="O"))
    site = EarthLocation.from_geodetic(237.76096, 38.11385, 617)
    offsets = table["offset"].unmasked
    assert_close(offsets[0], [-6861.8061, 799.8571, -145.9541] * u.km, 0 * u.km)
    assert_close(offsets[1], [0.01, 0, 0] * u.au, 1 * u.mm)
    assert_close(offsets[2], site.get_gcrs_posvel(table["time"][2])[0].xyz, 0.1 * u.km)
    assert table["offset"].mask[:, 0].tolist() == [False, False, False, True]
    assert table.meta["left_out"] == {"withdrawn": 1, "radar": 0, "offset": 1}
    x, y, z = (axis.to_value(u.km) for axis in site.geocentric)
    itrf = PSV.replace("dec\n", "dec|sys|ctr|pos1|pos2|pos3\n").replace(
        "-0.5", f"-0.5|ITRF|399|237.76096|{np.hypot(x, y)}|{z}"
    )
    assert_close(read(itrf)["offset"][0], offsets[2], 1 * u.mm)
    for suffix in ("ecsv", "fits"):
        table.meta.clear()
        table.write(tmp_path / f"saved.{suffix}")
        back = read_observations(tmp_path / f"saved.{suffix}")
        np.testing.assert_array_equal(back["offset"].unmasked, offsets)


BOMB = '<?xml version="1.0"?>\n<!DOCTYPE ades [<!ENTITY a "22.5">]>\n' + XML.partition("\n")[
    2
].replace("22.5", "&a;")
REFUSED = [
    (XML.replace("optical", "Optical"), "line 3: 'Optical' is not a kind of observation"),
    (SAME["sexagesimal"].replace(",ra", ",ra (B1950)"), "'B1950', is not a unit"),
    (record() + record(site="ZZ!"), "line 2: site 'ZZ!' is not a known MPC"),
    (record() + record(site="C51"), "line 2: site 'C51' is a spacecraft"),
    (record() + record(ra="01 61 00.00"), "line 2: the right ascension"),
    (record() + record(ra="25 00 00.00"), "line 2: ra is missing or outside"),
    (record() + record(dec="+91 00 00.0"), "line 2: dec is missing or beyond"),
    (record() + record(date="2021 02 30.5"), "line 2: there is no such date"),
    (record() + record()[:60], "line 2: has 55 characters"),
    (record(note="S", site="C51") + record(), "line 1: the second line"),
    (record() + second_line("s", "1", "C51"), "line 2: is a second line"),
    (record(note="X"), "no optical position to use, only 1 withdrawn"),
    (PSV + "a|b\n", "line 3: 2 values for 5"),
    (PSV.replace("22.5", ""), "line 2: ra is missing"),
    (PSV.replace("dec\n", "dec|rmsRA\n").replace("-0.5", "-0.5|-1"), "line 2: an uncertainty"),
    (PSV.replace("dec\n", "dec|sys\n").replace("-0.5", "-0.5|IAU"), "line 2: sys 'IAU' is none of"),
    (XML.replace("</stn>", "</site>"), "line 2: not valid XML"),
    (XML.replace("22.5", "&a;"), "line 3: not valid XML: undefined entity"),
    (BOMB, "line 2: a DOCTYPE"),
    ("<html></html>", "not ADES"),
    ("time,x,y,z\n2021-03-04,1,2,3", "no header line with the columns time, ra, dec"),
]


@pytest.mark.parametrize("content, message", REFUSED, ids=[message for _, message in REFUSED])
def test_refusals_name_the_line_and_the_cause(content, message):
    with pytest.raises(Gauss2PosError, match=message):
        read(content)


def test_table_read(tmp_path):
    for name, content in (("a.obs", record()), ("a.psv", PSV), ("a.xml", XML)):
        (tmp_path / name).write_text(content)
        assert QTable.read(tmp_path / name)["ra"][0] == 22.5 * u.deg
    (tmp_path / "a.csv").write_text(SAME["sexagesimal"])
    assert (
        QTable.read(tmp_path / "a.csv", format="gauss2pos.observations")["dec"][0] == -0.5 * u.deg
    )


def test_every_real_file_is_read_whole_or_refused_with_its_reason():
    refused = {}
    paths = [*shared("data/obs80").iterdir(), *shared("data/ades").iterdir()]
    for path in paths:
        try:
            table = read_observations(path)
        except Gauss2PosError as error:
            refused[path.name] = str(error).removeprefix(f"{path}: ")[:54]
            continue
        if path.suffix == ".obs":
            firsts = [line for line in path.read_text().splitlines() if line[14] not in "svr"]
            assert len(table) + sum(table.meta["left_out"].values()) == len(firsts)
            assert len(set(table["object"])) == 1
    assert refused == {
        "toutatis_radar.obs": "there is no optical position to use, only 38 radar rec",
        "toutatis_radar.psv": "there is no optical position to use, only 56 radar rec",
        "format_sampler.obs": "line 54: the date '2001a08 24.26181 ' is not YYYY MM D",
    }


@pytest.mark.parametrize(
    "first, lines, second, arcsec",
    [
        ("ades/2016SK99.obs", None, "ades/2016SK99.psv", 0.02),
        ("ades/2016SK99.obs", None, "ades/2016SK99.xml", 0.6),
        ("ades/2023MO1.obs", None, "ades/2023MO1.xml", 0.02),
        ("ades/multiblock.psv", None, "ades/multiblock.xml", 0),
        ("obs80/holman_1938_2001.obs", 27, "ades/holman.psv", 0.02),
        ("obs80/format_sampler.obs", 53, "ades/format_sampler.xml", 0.2),
    ],
)
def test_paired_files_agree(first, lines, second, arcsec):
    ours = read(b"\n".join(shared(f"data/{first}").read_bytes().splitlines()[:lines]))
    theirs = read_observations(shared(f"data/{second}"))
    assert ours["site"].tolist() == theirs["site"].tolist()
    # Those two files have the packed designation as a trkSub, which is never unpacked.
    assert ours["object"].tolist() == [
        unpack_provisional(name) for name in theirs["object"].tolist()
    ]
    assert ours.meta["left_out"] == theirs.meta["left_out"]
    assert_close((ours["time"].jd - theirs["time"].jd) * u.day, 0 * u.s, 0.06 * u.s)
    for name in ("ra", "dec"):
        assert_close(ours[name], theirs[name], arcsec * u.arcsec)
    if "offset" in ours.colnames:
        assert_close(
            ours["offset"].filled(0 * u.km), theirs["offset"].filled(0 * u.km), 0.02 * u.km
        )


def test_occultations_leap_seconds_and_uncertainties():
    row = read_observations(shared("data/ades/319_occultation.psv"))[0]
    assert (row["ra"], row["sigma_dec"], row["offset"][0]) == (
        36.443232822 * u.deg,
        0.0157 * u.arcsec,
        1833.31 * u.km,
    )
    assert (
        read_observations(shared("data/ades/leapsecond.psv"))["time"][0].isot
        == "2015-06-30T23:59:60.000"
    )
    assert read_observations(shared("data/ades/3I_ATLAS.csv"))["sigma_ra"].mask[:2].tolist() == [
        True,
        False,
    ]
    star = "permID|stn|obsTime|raStar|decStar|dist|pa\n1|500|2021-03-04T06:00:00Z|10|60|3.6|90"
    assert_close(read(star)["ra"], 10.002 * u.deg, 1e-12 * u.deg)
