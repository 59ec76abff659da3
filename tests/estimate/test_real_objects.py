"""What a fit or a published solution knows reaches every function, for real objects."""

import functools
import warnings

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.table import QTable
from astropy.time import Time

import astropy_gauss2pos as g2p
from astropy_gauss2pos import Gauss2PosWarning
from astropy_gauss2pos.cli import fit_report, main

from ..helpers import ROOT, assert_close, shared, sigmas_outside

RADII = "radius_50", "radius_90", "radius_99"
pytestmark = pytest.mark.filterwarnings("ignore:.*dubious year")


def fault(name):
    return str(shared(f"faults/4c9f972/{name}"))


def quietly(function, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", Gauss2PosWarning)
        return function(*arguments, **options)


def command(tmp_path, *words):
    out = tmp_path / "out.ecsv"
    assert main([*map(str, words), "-o", str(out)]) == 0
    return QTable.read(out)


def test_a_stored_night_gives_the_radii_that_the_fit_printed(tmp_path, capsys):
    stored, when = tmp_path / "f.ecsv", ("2015-09-20T23:24:46", "--site", "K93")
    assert main(["fit", fault("neocp_tracklet.obs"), "-o", str(stored), "--predict", *when]) == 0
    printed = capsys.readouterr().out.split(", longest")[0].replace(",", "").split()[-3:]
    [row] = command(tmp_path, "ephemeris", stored, "--time", *when)
    radii = [row[name].to_value(u.arcsec) for name in RADII]
    np.testing.assert_allclose(radii, np.array(printed, float), rtol=0.005)
    np.testing.assert_allclose(radii, [119, 674, 4360], rtol=0.1)
    assert main(["ephemeris", str(stored), "--time", *when]) == 0
    out, err = capsys.readouterr()
    assert all(name in out for name in RADII) and not err


def test_a_night_agrees_with_its_table_and_its_samples():
    fit = quietly(g2p.fit_orbit, fault("neocp_tracklet.obs"), planets=True)
    date = Time("2015-09-20T23:24:46")
    [expected] = fit.predict(date, "K93")
    for each in (fit.to_table(), fit.sample(), fit.propagate(1 * u.day)):
        [row] = g2p.ephemeris(each, date, "K93", planets=True)
        assert all(u.isclose(row[x], expected[x], rtol=1e-6) for x in ("ra", "mag", *RADII))
    with pytest.warns(Gauss2PosWarning, match="undetermined, so the MOID is the median"):
        assert u.isclose(g2p.moid(fit), np.median(g2p.moid(fit.sample().orbits)), rtol=1e-6)
    with pytest.warns(Gauss2PosWarning, match="undetermined, so the target is only one"):
        g2p.solve_transfer("earth", fit, date, date + 100 * u.day)


def test_a_fit_finds_its_precovery():
    rows = g2p.read_observations(fault("2015AB.obs"))
    earlier = rows[rows["time"].jyear < 2012]
    fit = g2p.fit_orbit(rows[rows["time"].jyear > 2012], planets=True)
    first = earlier[0]
    place, when = SkyCoord(first["ra"], first["dec"]), (first["time"], first["site"])
    for known in (fit, fit.to_table(), fit.sample()):
        [row] = g2p.identify(earlier, known)
        assert row["matched"] == row["tracklets"] == 4 and row["separation"] > 5 * u.arcmin
        assert len(g2p.find_in_field(known, place, 5 * u.arcsec, *when)) == 1
    # Half an arcminute across the line of variation is far nearer than that, and is no match.
    earlier["dec"] += 30 * u.arcsec
    assert not len(g2p.identify(earlier, fit))
    assert not len(g2p.identify(earlier, fit.orbit))


def test_a_published_solution_has_an_ellipse(tmp_path):
    path, date = shared("data/catalogs/sbdb_apophis.json"), "2029-04-01"
    [row] = command(tmp_path, "ephemeris", path, "--time", date)
    [expected] = g2p.OrbitFit.from_table(g2p.read_orbits(path)).sample().predict(Time(date))
    assert u.isclose(row["sigma_major"], expected["sigma_major"], rtol=0.05)


@functools.cache
def hyakutake():
    rows = g2p.read_observations(shared("data/histories/hyakutake.obs"))
    return quietly(g2p.fit_orbit, rows[rows["time"] < Time("1996-04-29")], planets=True)


def test_a_comet_has_one_uncertainty():
    fit, date = hyakutake(), Time("1996-07-26")
    [expected], cloud = quietly(fit.predict, date), fit.sample()
    assert expected["sigma_minor"] > 30 * u.arcsec  # with steady activity it is about 11
    for each in (cloud, g2p.OrbitCloud.from_table(cloud.to_table()), fit.to_table()):
        [row] = quietly(g2p.ephemeris, each, date, planets=True)
        for name in ("sigma_major", "sigma_minor", "radius_90"):
            assert u.isclose(row[name], expected[name], rtol=0.06)
    there = cloud.orbits.propagate(date, planets=True).r.std(axis=0).value
    np.testing.assert_allclose(np.diag(fit.propagate(date).covariance)[:3] ** 0.5, there, 0.06)


def test_a_comets_ellipse_holds_it_a_month_after_a_long_arc():
    """Over so long an arc the offset of the photocentre matters more than the random errors."""
    rows = g2p.read_observations(shared("data/histories/hyakutake.obs"))
    days = rows["time"].mjd
    fit, later = (
        quietly(g2p.fit_orbit, rows[days < 50243], planets=True),
        rows[(days > 50272) & (days < 50280)],
    )
    seen = quietly(fit.predict, later["time"], later["site"])
    assert np.median(sigmas_outside(seen, later, 0.7 * u.arcsec)) < 3


def test_bennu_keeps_its_yarkovsky_effect():
    # JPL lists 0.0154 au in 2080, and the encounter of 2135 September 25.
    with pytest.warns(Gauss2PosWarning, match="thermal model"):
        bennu = g2p.read_orbits(fault("sbdb_bennu.json"))
    cloud = g2p.OrbitFit.from_table(bennu).sample(200)
    found = g2p.close_approaches(cloud, Time("2050-01-01"), Time("2140-01-01"))
    likely = {row["time"].iso[:4]: row for row in found if row["fraction"] > 0.5}
    assert (
        abs(likely["2080"]["distance"] - 0.0154 * u.au)
        < likely["2080"]["sigma_distance"]
        < 0.002 * u.au
    )
    assert likely["2135"]["time"].iso[:9] == "2135-09-2"


@pytest.mark.parametrize("words", [["--format", "mpcorb"], ["--epoch", "2025-01-01"]])
def test_a_converted_catalogue_matches_as_before(tmp_path, words):
    source, out = shared("data/catalogs/mpcorb_nea.txt"), tmp_path / "converted.ecsv"
    assert main(["convert", str(source), *words, "-o", str(out)]) == 0
    assert len(set(g2p.identify(fault("u6_tracklets.ecsv"), out)["object"])) == 20
    before, after = map(g2p.read_orbits, (source, out))
    for name in ("U", "arc", "observations", "oppositions"):
        assert np.all(before[name] == after[name])


def test_a_two_body_fit_stays_so_in_every_file(tmp_path):
    observations, epoch = ROOT / "examples" / "ceres_1801.csv", "1810-01-01"
    for suffix in ("ecsv", "csv"):
        assert (
            main(["fit", str(observations), "--two-body", "-o", str(tmp_path / f"f.{suffix}")]) == 0
        )
    expected = g2p.OrbitFit.from_table(QTable.read(tmp_path / "f.ecsv")).propagate(
        Time(2382148.5, format="jd")
    )
    for names in (["f.ecsv"], ["f.csv"], ["f.ecsv", "f.csv"]):
        row = command(tmp_path, "convert", *(tmp_path / x for x in names), "--epoch", epoch)[0]
        assert_close(row["r"], expected.orbit.r, 1 * u.km)
        assert (row["planets"], row["verdict"]) == (False, "good")
        if "f.ecsv" in names:
            assert u.isclose(
                row["sigma_mean_anomaly"], expected.uncertainties["mean_anomaly"], 1e-4
            )


def test_a_plate_from_before_1960_is_identified():
    [row] = g2p.identify(fault("plate_1954.csv"), fault("plate_1954_orbit.csv"))
    assert row["match"] == "TEST03" and row["separation"] < 0.1 * u.arcsec
    assert (
        np.abs(g2p.read_observations(fault("plate_1954.csv"))["time"].mjd - row["time"].mjd).min()
        < 1e-9
    )


def test_a_row_has_the_date_of_the_passages_that_it_counts():
    fit = quietly(g2p.fit_orbit, shared("data/obs80/2007VV7.obs"), planets=True)
    span = Time("2014-01-01"), Time("2016-01-01")
    [row], close = (g2p.close_approaches(x, *span) for x in (fit, fit.sample().orbits))
    assert row["fraction"] < 0.1 and abs(row["time"].mjd - np.median(close["time"].mjd)) < 1
    cloud = g2p.sample_orbits(g2p.read_observations(ROOT / "examples" / "2008TC3.csv")[:4])
    span = Time("2008-10-06"), Time("2008-11-06")
    [row], close = (g2p.close_approaches(x, *span) for x in (cloud, cloud.orbits))
    assert abs(row["time"].mjd - np.median(close["time"][close["impact"]].mjd)) < 0.01


def test_many_dates_take_one_pass(monkeypatch, capsys):
    calls, original = [], fit_report.predict
    monkeypatch.setattr(fit_report, "predict", lambda *x, **y: calls.append(x) or original(*x, **y))
    words = "--predict", "1801-03-01..+58d", "--predict", "1801-06-01"
    assert main(["fit", str(ROOT / "examples" / "ceres_1801.csv"), *words]) == 0
    assert len(calls) == 1 and capsys.readouterr().out.count(":00.0 UTC") == 60


def test_objects_by_any_of_their_names():
    path = shared("data/catalogs/mpcorb_nea.txt")
    names = g2p.read_orbits(path)["object"].tolist()
    assert g2p.read_orbits(path, objects=names[::-1])["object"].tolist() == names[::-1]
    for name in (433, "eros", "00433", "(433) Eros"):
        assert g2p.read_orbits(path, objects=name)["object"].tolist() == ["(433) Eros"]
    with pytest.raises(g2p.Gauss2PosError, match="no object 'Ero'"):
        g2p.read_orbits(path, objects=["Eros", "Ero"])


def test_an_impactor_is_identified_from_one_position_and_planned_up_to_its_impact():
    rows = g2p.read_observations(ROOT / "examples" / "2008TC3.csv")
    fit = g2p.fit_orbit(rows, planets=True)
    assert [len(g2p.identify(rows[[row]], fit)) for row in (7, 8, 9)] == [1, 1, 1]
    start = Time("2008-10-06T12:00")
    assert len(g2p.find_windows(fit, start, start + 10 * u.hour, "J95")) == 1
    with pytest.warns(Gauss2PosWarning, match="could not be followed"):
        assert g2p.find_windows(fit, start, start + 1 * u.day, "J95")["end"][-1] < Time(
            "2008-10-07T02:46"
        )
