"""Files as observers hand them over, with the right answers."""

import gzip
import io
import json
import re
import sys
import zipfile

import astropy.units as u
import numpy as np
import pandas as pd
import pytest
from astropy.coordinates import EarthLocation, SkyCoord
from astropy.table import QTable, Table
from astropy.time import Time

import astropy_gauss2pos as g2p
from astropy_gauss2pos import Gauss2PosError, Gauss2PosWarning, read_observations, read_positions

from ..helpers import ROOT, assert_close, shared
from .test_observation_files import record

CERES_PATH = ROOT / "examples" / "ceres_1801.csv"
CERES = read_observations(CERES_PATH)
PALERMO = EarthLocation.from_geodetic(13.36 * u.deg, 38.11 * u.deg, 70 * u.m)
PLAIN = {
    "time": [line.split(",")[1] for line in CERES_PATH.read_text().splitlines()[3:]],
    "ra": CERES["ra"].value,
    "dec": CERES["dec"].value,
    "site": [535] * 5,
}


def fault(name):
    return shared(f"faults/{name}")


def notes(table):
    return " ".join(table.meta["notes"])


def assert_ceres(table, seconds=1e-5):
    ours, true = table["time"], CERES["time"]
    assert ours.scale == "utc"
    assert_close((ours.jd1 - true.jd1) + (ours.jd2 - true.jd2), 0, seconds / 86400)
    for name in ("ra", "dec"):
        assert_close(table[name], CERES[name], 1e-8 * u.arcsec)


@pytest.mark.parametrize(
    "name", "aligned.txt ra_h_m_s.csv date_and_time.csv mpc_date.csv split_columns.csv".split()
)
def test_layouts_of_one_table(name):
    table = read_observations(fault(name))
    assert_ceres(table, 0.05 if name == "mpc_date.csv" else 1e-5)
    assert set(table["site"]) == {"535"} and not table.meta["notes"]


def test_a_clock_with_no_heading_is_joined_to_its_date():
    table = read_observations(fault("unnamed_clock_pallas.csv"))
    with pytest.warns(Gauss2PosWarning, match="three observations always fit"):
        assert_close(g2p.fit_orbit(table).orbit.a, 2.772 * u.au, 1e-3 * u.au)


def test_a_column_that_is_not_used_gets_a_note():
    table = read_observations(io.StringIO("time,ra,dec,site,seeing,\n2020-01-01,50,9,568,1.2,x\n"))
    assert "'seeing', 'column 6'" in notes(table)


def test_right_ascension_that_may_be_hours():
    table = read_observations(fault("ra_in_hours.csv"))
    assert "taken as degrees" in notes(table)
    with pytest.warns(Gauss2PosWarning, match="nothing checks them.*is it in hours"):
        g2p.fit_orbit(table)
    text = fault("ra_in_hours.csv").read_text().replace(",ra,", ",ra [h],")
    with pytest.warns(Gauss2PosWarning, match="nothing checks them"):
        fit = g2p.fit_orbit(read_observations(io.StringIO(text)))
    assert_close(fit.orbit.a, 1.919 * u.au, 1e-3 * u.au)


def test_an_observer_with_no_code():
    by_code = g2p.fit_orbit(CERES).orbit.a
    bare = {name: PLAIN[name] for name in ("time", "ra", "dec")}
    for table in (read_observations(fault("latlon.csv")), read_observations(bare, site=PALERMO)):
        assert_ceres(table)
        assert_close(g2p.fit_orbit(table).orbit.a, by_code, 1e-6 * u.au)
    assert set(read_observations(bare, site="535")["site"]) == {"535"}
    with pytest.raises(Gauss2PosError, match="there is no site"):
        read_observations(bare)


@pytest.mark.parametrize(
    ("name", "objects"),
    {
        "ades_trksub_reuse.psv": ["433", "t001"],
        "ades_trksub_steals_provid.psv": ["2020 AB", "2020 AC"],
        "ades_trksub_unpacked.psv": ["A10Tl3w"],
        "obs80_temp_name.obs": ["A10Tl3w"],
        "obs80_pre1925.obs": ["A904 OA"],
        "ades_residual.xml": ["433"],
        "end_line.obs": ["2016 SK99"] * 3,
        "saved_web_page.obs": ["2016 SK99"] * 3,
    }.items(),
)
def test_names(name, objects):
    assert list(read_observations(fault(name))["object"]) == objects


def test_an_observers_name_is_not_a_number():
    assert len(set(read_observations(fault("ades_trksub_number.psv"))["object"])) == 2


def test_rarer_records():
    assert "other line" in notes(read_observations(fault("end_line.obs")))
    assert_close(read_observations(fault("decimal_degrees.obs"))["dec"].value, 10.5008333, 1e-12)
    [polar] = read_observations(fault("ades_occ_polar.psv"))
    assert_close(polar["sigma_ra"].value, 0.002, 1e-12)
    assert_close(polar["sigma_dec"].value, 0.01 * np.radians(5), 1e-12)
    with pytest.raises(Gauss2PosError, match="satellite of the Earth"):
        g2p.fit_orbit(read_observations(fault("ades_artsat.psv")))


def test_an_unknown_site_is_an_error_only_where_its_place_is_needed():
    assert "568a is not known" in notes(read_observations(fault("ades_stn_568a.psv")))
    with pytest.raises(Gauss2PosError, match="'535a' is not a known"):
        g2p.fit_orbit(read_observations(PLAIN | {"site": ["535a"] * 5}))


def test_each_horizons_table_has_its_own_settings():
    with pytest.raises(Gauss2PosError, match="header of this Horizons table is missing"):
        read_positions(fault("horizons_rows_only.txt"))
    table = read_positions(fault("hz_old_then_new.txt"))
    tilt = np.arctan2(table["z"][1], table["y"][1]).to(u.deg)
    assert_close(
        tilt, {"ecliptic": 0.02, "equator": 23.46}[table.meta["plane"]] * u.deg, 0.01 * u.deg
    )


def test_horizons_times_and_barycentre():
    assert read_positions(fault("hz_leap_day.txt"))["time"][1].isot == "2016-12-31T23:50:00.000"
    assert read_positions(fault("hz_bc.txt"))["time"][0].jd == 1717070.5
    old = read_positions(fault("hz_ut1_1950.txt"))["time"][0]
    assert_close((old - Time(2433300.5, format="jd", scale="tdb")).sec, 28.950881, 1e-5)
    # The Sun at J2000 in DE440 has x = -1,067,706.8 km; ERFA's is 108 km from that.
    earth = read_positions(fault("hz_barycentric.txt"))["x"][0]
    assert_close(earth, (-27566740.5 + 1067706.8) * u.km, 1 * u.km)
    assert read_positions(fault("units_row.csv"))["x"][0] == 5000 * u.km


def test_bad_lines_stop_the_reading_or_are_named():
    with pytest.raises(Gauss2PosError, match=r"line 6: site 'C51'.*on_error='skip'"):
        read_observations(fault("one_bad_row.csv"))
    with pytest.warns(Gauss2PosWarning, match="skipped 1 bad line: line 6"):
        assert len(read_observations(fault("one_bad_row.csv"), on_error="skip")) == 4


def test_every_kind_of_bad_line_is_skipped():
    rows = ["2020-01-01,50,9,568", "2020-13-01,50,9,568", "2020-01-02,x,9,568", "2020-01-03,50"]
    rows += ["2020-01-04,50,99,568", "2020-01-05,51,9,568"]
    with pytest.warns(Gauss2PosWarning, match="skipped 4 bad lines"):
        table = read_observations(
            io.StringIO("\n".join(["time,ra,dec,site", *rows])), on_error="skip"
        )
    assert list(table["ra"].value) == [50, 51]
    assert sorted(re.match(r"line (\d)", text)[1] for text in table.meta["skipped"]) == list("3456")
    with pytest.warns(Gauss2PosWarning, match="skipped 1 bad line: line 2"):
        text = record() + record()[:50] + "\n" + record()
        assert len(read_observations(io.StringIO(text), on_error="skip")) == 2


@pytest.mark.parametrize("name", ["mpc_records.json", "astroquery_mpc.ecsv"])
def test_replies_of_the_mpc(name):
    first = read_observations(fault(name))[0]
    assert (first["object"], first["site"]) == ("12893", "413")
    assert_close((first["time"] - Time("1983-10-08")).jd, 0.40478, 1e-9)
    assert_close(first["ra"], 15 * (20 + 52 / 60 + 3.89 / 3600) * u.deg, 1e-5 * u.arcsec)


def test_the_forms_of_the_mpcs_api():
    row = {
        "permid": "433",
        "obstime": "2020-01-01T10:00:00Z",
        "ra": "50.5",
        "dec": "9",
        "stn": "568",
    }
    by_fields = read_observations(io.StringIO(json.dumps([{"ADES_DF": [row], "OBS80": None}])))
    assert (by_fields["object"][0], by_fields["ra"][0]) == ("433", 50.5 * u.deg)
    assert len(read_observations(io.StringIO(json.dumps([{"OBS80": record() * 2}])))) == 2


def test_neodys():
    lines = [line for line in fault("neodys.rwo").read_text().splitlines() if line[14:16] == "O "]
    table = read_observations(fault("neodys.rwo"))
    assert len(table) == len(lines)
    place = SkyCoord(lines[-1][53:65], lines[-1][106:118], unit=(u.hourangle, u.deg))
    assert place.separation(SkyCoord(table["ra"][-1], table["dec"][-1])) < 1e-6 * u.arcsec
    assert_close(table["sigma_ra"][-1].value, float(lines[-1][76:85]), 1e-12)


def test_magnitudes_are_kept_and_give_the_absolute_one():
    table = read_observations(fault("end_line.obs"))
    assert list(table["mag"].value) == [21.98, 21.72, 21.31] and set(table["band"]) == {"G"}
    # JPL gives H = 30.3 for 2008 TC3.
    fit = g2p.fit_orbit(read_observations(shared("data/obs80/2008TC3.obs"))[:200], planets=True)
    assert_close(fit.to_table()["H"][0].value, 30.3, 0.5)


IN_MEMORY = {
    "dict": lambda: PLAIN,
    "records": lambda: pd.DataFrame(PLAIN).to_dict("records"),
    "Table": lambda: Table(PLAIN),
    "DataFrame": lambda: pd.DataFrame(PLAIN).rename(columns={"site": "stn", "time": "obsTime"}),
    "radians": lambda: QTable(PLAIN | {"ra": CERES["ra"].to(u.rad), "time": CERES["time"]}),
    "SkyCoord": lambda: {
        "t": CERES["time"],
        "at": SkyCoord(CERES["ra"], CERES["dec"]),
        "site": "535",
    },
}


@pytest.mark.parametrize("kind", IN_MEMORY)
def test_tables_in_memory(kind):
    assert_ceres(read_observations(IN_MEMORY[kind]()))
    assert_close(
        g2p.fit_orbit(IN_MEMORY[kind]()).orbit.a, g2p.fit_orbit(CERES).orbit.a, 1e-7 * u.au
    )


@pytest.mark.parametrize("suffix", ["gz", "vot", "parquet", "xlsx", "json"])
def test_other_containers(suffix, tmp_path):
    path, frame = tmp_path / f"ceres.{suffix}", pd.DataFrame(PLAIN)
    {
        "gz": lambda: path.write_bytes(gzip.compress(CERES_PATH.read_bytes())),
        "vot": lambda: Table(PLAIN).write(path, format="votable"),
        "parquet": lambda: frame.to_parquet(path),
        "xlsx": lambda: frame.to_excel(path, index=False),
        "json": lambda: frame.to_json(path, orient="records", double_precision=15),
    }[suffix]()
    assert_ceres(read_observations(path))


def test_a_missing_library_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(Gauss2PosError, match=r"needs pyarrow: .*astropy_gauss2pos\[files\]"):
        read_observations(io.BytesIO(b"PAR1...."))


def test_several_files_are_one():
    table = read_observations([CERES_PATH, io.StringIO(record()), PLAIN | {"object": "Ceres"}])
    assert len(table) == 11 and list(table["object"]).count("Ceres") == 10
    assert_ceres(table[6:])


def test_limits_of_depth_and_of_unpacked_size():
    sheet = io.BytesIO()
    with zipfile.ZipFile(sheet, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", " " * 2**25)
    for content, message in {
        b"<ades>" + b"<a>" * 10**7: "limit of 64 levels",
        b"[" * 10**7: "nested deeper",
        gzip.compress(b"\n" * 2**26): "200 times its size",
        sheet.getvalue(): "200 times its size",
        gzip.compress(CERES_PATH.read_bytes())[:-20]: "cannot be unpacked",
    }.items():
        with pytest.raises(Gauss2PosError, match=message):
            read_observations(io.BytesIO(content))


def test_a_column_that_changes_the_meaning_is_applied_or_refused():
    def read(heading, cell, time="2020-01-02 03:00:00"):
        text = f"date,ra,dec,site,{heading}\n{time},50,9,568,{cell}\n"
        return read_observations(io.StringIO(text))

    assert read("timezone", "+02:00")["time"][0].isot == "2020-01-02T01:00:00.000"
    assert read("scale", "TT")["time"].scale == "tt"
    assert not read("equinox", "J2000").meta["notes"]
    assert "mag" not in read("mag", "99.99").colnames
    for case in (("equinox", "B1950"), ("tz", "CET"), ("UT start", "03:00:00", "2020-01-02")):
        with pytest.raises(Gauss2PosError, match=case[0]):
            read(*case)


def test_an_angle_that_lacks_a_part_is_refused():
    text = "time,ra_h,ra_m,ra_s,dec,site\n2020-01-01T03:00,3.0,38.0,23.07,9,568\n"
    assert_close(read_observations(io.StringIO(text))["ra"].value, 54.596125, 1e-12)
    with pytest.raises(Gauss2PosError, match="line 2: ra"):
        read_observations(io.StringIO(text.replace("38.0", "")))


def test_sixty_seconds_are_the_next_minute():
    table = g2p.read_observations(shared("faults/4c9f972/sixty_seconds.psv"))
    assert table["time"][0].isot == "2020-01-05T07:15:00.000"


def test_the_orbits_of_the_neocp_under_their_heading():
    assert_close(
        g2p.read_orbits(shared("faults/4c9f972/neocp_orbits.txt"))["a"], 2.4 * u.au, 1 * u.km
    )
