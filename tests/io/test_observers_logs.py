"""Observations as people keep them, and as services return them."""

import io
import json
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import astropy.units as u
import numpy as np
import pytest
from astropy.io import fits
from astropy.table import Table
from astropy.time import Time

import astropy_gauss2pos as g2p
from astropy_gauss2pos import Gauss2PosError, read_observations
from astropy_gauss2pos.adapters import ignoring

from ..helpers import ROOT, assert_close, orbit_with, shared

FAULTS = "faults/7464230/"
HEADER = ["Date", "Time", "RA", "Dec", "Notes"]
ROW = ["2024-03-01", "22:30:00", "03h 00m 00s", "+29° 30' 36\"", '8" SCT']
RECORD = "00001         A1801 01 01.82630 03 38 23.07 +16 17 25.5                 MC004535"


def read(text, **options):
    return read_observations(io.StringIO(text), **{"site": "500"} | options)


def workbook(**sheets):
    book, file = pytest.importorskip("openpyxl").Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return io.BytesIO(file.getvalue())


@pytest.mark.parametrize("delimiter", ",;\t|")
def test_marks_for_arcseconds_and_inches(delimiter):
    rows = [HEADER, ROW, [*ROW[:4], "ok"], [*ROW[:3], "+29º 30\u2019 36\u201d", ""]]
    table = read("\n".join(map(delimiter.join, rows)))
    assert len(table) == 3
    assert_close(table["dec"], 29.51 * u.deg, 1e-12 * u.deg)


@pytest.mark.parametrize("first", [[], [["my log"]], [["date", "sky", "wind"], [1, 2, 3]]])
def test_the_sheet_with_the_observations_is_found(first):
    table = read_observations(workbook(Notes=first, Log=[HEADER, [*ROW[:4], '"']]), site="500")
    assert table["ra"][0] == 45 * u.deg
    notes = [note for note in table.meta["notes"] if "sheet" in note]
    assert notes == ["read only the sheet 'Log', and not 'Notes'"]
    with pytest.raises(Gauss2PosError, match="the sheets 'Notes', 'Log' were all tried"):
        read_observations(workbook(Notes=first, Log=[["nothing"]]))


@pytest.mark.parametrize(
    ("headings", "cells", "utc"),
    [
        ("Date,Time (UTC-5)", "2024-03-01,22:30", "2024-03-02T03:30"),
        ("Date (UTC-5),Time (hh:mm)", "2024-03-01,22:30", "2024-03-02T03:30"),
        ("Date,Local time (GMT+5:30)", "2024-03-01,22:30", "2024-03-01T17:00"),
        ("Date,UTC-5", "2024-03-01,22:30", "2024-03-02T03:30"),
        ("Date (TAI),Time", "2024-03-01,22:30:37", "2024-03-01T22:30"),
        ("Time UT+9.5", "2024-03-01 22:30", "2024-03-01T13:00"),
        ("Date,Local time,timezone", "2024-03-01,22:30,UTC-5", "2024-03-02T03:30"),
        ("local_time", "2024-03-01T22:30+01:00", "2024-03-01T21:30"),
        ("Time (local),Time (UTC)", "2024-03-01 22:30,2024-03-01 20:30", "2024-03-01T20:30"),
    ],
)
def test_a_stated_zone_is_applied(headings, cells, utc):
    assert_close((read(f"{headings},ra,dec\n{cells},45,10")["time"] - Time(utc)).sec, 0, 1e-6)


@pytest.mark.parametrize(
    "headings",
    [
        "Date,Local time",
        "Date,Time (EST)",
        "Local date,Time",
        "Date,LocalTime",
        "Date,EST",
        "Date,Time CEST",
    ],
)
def test_local_time_asks_for_its_zone(headings):
    with pytest.raises(Gauss2PosError, match=r"local time.*'Time \(UTC-5\)'"):
        read(f"{headings},ra,dec\n2024-03-01,22:30,45,10")


def with_column(heading, values, clock="T01:00"):
    rows = (f"2024-03-0{day}{clock},45,10,{x}" for day, x in enumerate(values.split(), 1))
    return read("\n".join([f"date,ra,dec,{heading}", *rows]))


@pytest.mark.parametrize(
    ("heading", "values", "words"),
    [
        ("Zone", "-5 -5 -5", "time zone"),
        ("System", "B1950 B1950 B1950", "another frame"),
        ("Coordinates", "J2000 apparent J2000", "another frame"),
        ("Location", "home club home", "several sites"),
        ("Code", "568 568 G96", "observatory's code"),
        ("ID", "7 7 8", "several objects"),
    ],
)
def test_a_column_that_may_change_the_meaning_is_asked_about(heading, values, words):
    with pytest.raises(Gauss2PosError, match=f"'{heading}' may .*{words}"):
        with_column(heading, values)


def test_other_columns_are_used_where_clear_and_else_passed_over():
    assert with_column("Site code", "568 G96 568")["site"].tolist() == ["568", "G96", "568"]
    assert with_column("Minor planet", "a b a")["object"].tolist() == ["a", "b", "a"]
    with pytest.raises(Gauss2PosError, match="time of day"):
        with_column("Start UT", "1.5 2.5 3.5", clock="")
    for heading, values in {"No": "1 2 3", "File name": "a a b", "Exp time": "30 60 30"}.items():
        assert with_column(heading, values).meta["notes"] == [f"did not use 1 column: '{heading}'"]


def test_a_table_in_our_form_with_another_frame_is_not_fitted():
    table = with_column("mag", "9 9 9")
    table["equinox"] = "B1950"
    with pytest.raises(Gauss2PosError, match="another frame"):
        g2p.fit_orbit(table)


def test_names():
    assert "'EROS' and 'Eros' differ" in with_column("object", "EROS Eros").meta["notes"][0]
    assert with_column("object", "'=1+1 'Aylo")["object"].tolist() == ["=1+1", "'Aylo"]


def test_a_reply_with_its_status_as_text_and_parsed():
    reply = [{"ADES_DF": None, "OBS80": RECORD + "\n"}, 200]
    for source in (io.StringIO(json.dumps(reply)), reply, reply[0], reply[:1]):
        assert read_observations(source)["site"].tolist() == ["535"]
    assert len(read_observations([reply, reply])) == 2
    with pytest.raises(Gauss2PosError, match="status 500"):
        read_observations([reply[0], 500])


def test_real_spreadsheets():
    def log(name):
        return read_observations(shared(FAULTS + name), site="H41")

    clean = log("mine.xlsx")
    for name in ("sym.xlsx", "inch.xlsx", "sym.tsv", "sheet2.xlsx", "utc5.xlsx"):
        table = log(name)
        assert_close((table["time"] - clean["time"]).sec, 18000 * (name == "utc5.xlsx"), 1e-6)
        assert all(np.all(table[key] == clean[key]) for key in ("ra", "dec"))
    with pytest.raises(Gauss2PosError, match="its zone is not clear"):
        log("local.xlsx")
    assert "letter case" in log("value_case.csv").meta["notes"][0]


def test_real_replies_and_rwo_files():
    path = shared(FAULTS + "mpc_get_obs_reply.json")
    assert len(read_observations(path)) == len(read_observations(json.loads(path.read_text()))) == 3
    table = read_observations(shared(FAULTS + "rwo_minus_zero_seconds.rwo"))
    assert_close(table["ra"][-2], 58.5 * u.deg, 1e-12 * u.deg)
    assert_close(table["dec"][-1], (12 + 19 / 60) * u.deg, 1e-12 * u.deg)
    for name in (FAULTS + "rwo_roving_six_decimals.rwo", "data/whole/2020BX12.rwo"):
        kinds = [line.split()[1:3] for line in shared(name).read_text().splitlines()[7:]]
        table = read_observations(shared(name))
        assert len(table) == sum(x[0] in "OS" and x[1] not in "svXx" for x in kinds if len(x) == 2)
        placed = ~np.isnan(np.asarray(table["offset"])[:, 0])
        assert placed.sum() == sum(x[1:] in (["s"], ["v"]) for x in kinds)


def test_a_path_stands_for_its_observations():
    path = ROOT / "examples" / "ceres_1801.csv"
    assert g2p.fit_orbit(str(path)).orbit.a == g2p.fit_orbit(read_observations(path)).orbit.a
    assert len(g2p.fit_orbits([path])) == 1


def test_a_fit_of_a_file_with_no_site_warns_of_the_geocentre():
    rows = read_observations(ROOT / "examples" / "ceres_1801.csv")
    lines = [f"{x['time'].jd},{x['ra'].value},{x['dec'].value}" for x in rows]
    with pytest.warns(g2p.Gauss2PosWarning, match="taken to be at the geocentre"):
        fit = g2p.fit_orbit(io.StringIO("\n".join(["jd,ra,dec", *lines])))
    assert set(fit.residuals["site"]) == {"500"}


def test_damaged_fits_files():
    units = [fits.PrimaryHDU(), *(fits.table_to_hdu(Table({"x": np.arange(999)})) for _ in "ab")]
    fits.HDUList(units).writeto(file := io.BytesIO())
    for size, words in ((None, "multiple tables"), (9000, "truncated")):
        with pytest.raises(Gauss2PosError, match=words):
            read_observations(io.BytesIO(file.getvalue()[:size]))


def test_reading_on_threads_leaves_the_warning_filters(tmp_path):
    orbit_with(epoch=Time("2024-01-01")).to_table().write(path := tmp_path / "orbit.ecsv")
    g2p.read_orbits(path)
    before = list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(g2p.read_orbits, [path] * 40))
    assert warnings.filters == before


def test_another_thread_keeps_its_warnings_and_its_filters():
    def other():
        warnings.warn("theirs", stacklevel=1)
        warnings.filterwarnings("error", "set meanwhile")

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        with ignoring():
            warnings.warn("ours", stacklevel=1)
            (thread := threading.Thread(target=other)).start()
            thread.join()
        assert [str(each.message) for each in caught] == ["theirs"]
        assert warnings.filters[0][1].pattern == "set meanwhile"


@pytest.mark.parametrize(
    ("headings", "cells", "words"),
    [
        ("Local time,timezone", ["2024-03-01 22:00,-05:00", "2024-03-01 22:30,"], "is blank"),
        ("time,timezone", ["2024-03-01T22:00Z,+02:00"], "has a zone"),
        ("Date,Time,Meridiem", ["2024-03-01,10:30,PM"], "part of the time"),
        ("Date (UT),Time (UTC-5)", ["2024-03-02,22:00"], "different time zones"),
        ("Time (UTC-5),timezone", ["2024-03-01 22:00,+02:00"], "different time zones"),
        ("time,offset", ["2024-03-01 22:00,-10:00"], "the time zone"),
        ("time,gmtoff", ["2024-03-01 22:00,-36000"], "the time zone"),
        ("time,Zeitzone", ["2024-03-01 22:00,CET"], "the time zone"),
    ],
)
def test_a_time_in_doubt_is_refused(headings, cells, words):
    rows = "".join(f"{row},150.0,10.0,568\n" for row in cells)
    with pytest.raises(Gauss2PosError, match=words):
        read(f"{headings},ra,dec,site\n{rows}")


def test_comments_that_may_matter_get_a_warning():
    table = "name,time,ra,dec,site\na,2024-03-01 22:00,150.0,10.0,568\n"
    with pytest.warns(g2p.Gauss2PosWarning, match="is not applied"):
        read("# Times are local (UTC-10)\n" + table)
    with pytest.warns(g2p.Gauss2PosWarning, match="line 3 may be a row"):
        read(table + "#1,2024-03-01 23:00,150.0,10.0,568\n")
