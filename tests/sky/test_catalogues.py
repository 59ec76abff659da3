"""Catalogues on the sky: magnitudes, the horizon, fields, and the command."""

import io

import astropy.coordinates as ac
import astropy.units as u
import numpy as np
import pytest
from astropy.table import QTable
from astropy.time import Time

import astropy_gauss2pos as g2p
from astropy_gauss2pos import Gauss2PosError, Gauss2PosWarning, KeplerOrbit, ephemeris, read_orbits
from astropy_gauss2pos.adapters import offline
from astropy_gauss2pos.cli import main
from astropy_gauss2pos.dynamics import perturbation_bound

from ..helpers import KMS, ROOT, assert_angles, assert_close, jpl_orbit, shared
from ..populations import CLASSES, bodies, catalogue_text, survey

EXAMPLE = str(ROOT / "examples" / "asteroids.csv")
SITE, DATE = ac.EarthLocation(-70.7 * u.deg, -30.2 * u.deg, 2200 * u.m), Time("2022-11-10T07:00")
YEAR_ON = Time("2026-05-05T06:00")


def test_a_table_gives_every_orbit_at_every_time():
    comet = {"name": "comet", "q": 1.2, "e": 1, "i": 20, "node": 0, "w": 0, "tp": 2459900.5}
    table = read_orbits([EXAMPLE, [comet | {"M1": 8, "K1": 12}], [comet | {"name": "dark"}]])
    seen = ephemeris(table, DATE + [0, 1, 2, 3] * u.day)
    assert list(seen["object"][::4]) == ["(1) Ceres", "(71) Niobe", "comet", "dark"]
    assert list(seen["mag"].mask) == [False] * 12 + [True] * 4
    delta, r = (seen[name][8].value for name in ("distance", "sun_distance"))
    assert_close(seen["mag"].unmasked[8].value, 8 + 5 * np.log10(delta) + 12 * np.log10(r), 1e-12)


def test_altitude_and_azimuth_against_astropy():
    times = DATE + [0, 2] * u.hour
    seen = ephemeris(read_orbits(EXAMPLE)[0], times, SITE, horizon=True)
    satellite = KeplerOrbit.from_vectors(
        [2e3, 6e3, -4e3] * u.km, [-7, 2, 0] * KMS, DATE, center="earth"
    )
    near = ephemeris(satellite, times, SITE, horizon=True)
    with offline():
        frame = ac.AltAz(obstime=times, location=SITE)
        far = ac.SkyCoord(seen["ra"], seen["dec"]).transform_to(frame)
        # The satellite where the light left it, on the Earth's axes when the light arrives.
        r = satellite.propagate(times - near["light_time"]).r
        fixed = ac.GCRS(ac.CartesianRepresentation(r.T), obstime=times).transform_to(
            ac.ITRS(obstime=times)
        )
        offset = fixed.cartesian - SITE.get_itrs(times).cartesian
        close = ac.ITRS(offset, obstime=times, location=SITE).transform_to(frame)
    # astropy bends a star's light at the Sun; the site's own aberration is 0.3 arcsec.
    for ours, theirs, allowed in ((seen, far, 0.02), (near, close, 0.4)):
        assert_angles(ours["alt"], theirs.alt, allowed * u.arcsec)
        assert_angles(ours["az"], theirs.az, 2 * allowed * u.arcsec)
    with pytest.raises(Gauss2PosError, match="on the ground"):
        ephemeris(satellite, DATE, horizon=True)


@pytest.mark.parametrize("kind", CLASSES)
@pytest.mark.parametrize("days", [-400, 30, 365, 1500])
def test_the_perturbation_bound_holds(kind, days):
    orbits = bodies(kind, 500, np.random.default_rng(days % 7)).to_plane("equator")
    start = Time(9000.0 + 2451545, format="jd", scale="tdb")
    orbits = KeplerOrbit.from_vectors(orbits.r, orbits.v, start)
    free, perturbed = (
        orbits.propagate(days * u.day, planets=x, on_error="nan") for x in (False, True)
    )
    bound = perturbation_bound(orbits.r.value, orbits.v.value, np.full(500, 9000.0), 9000.0 + days)
    assert not np.any(np.linalg.norm((free.r - perturbed.r).value, axis=1) > bound / 2)
    assert np.isfinite(bound).mean() > (0.5 if abs(days) < 500 else 0)


def test_a_field_loses_no_near_earth_object():
    table = read_orbits(io.StringIO(catalogue_text(4000, near_earth=1)))
    real, free = (ephemeris(table, YEAR_ON, "G96", planets=x) for x in (True, False))
    places = ac.SkyCoord(real["ra"], real["dec"])
    moved = places.separation(ac.SkyCoord(free["ra"], free["dec"]))
    for row in np.argsort(moved)[-6:]:
        assert moved[row] > 0.1 * u.deg
        for radius in (10 * u.arcsec, 4 * u.deg):
            found = g2p.find_in_field(table, places[row].galactic, radius, YEAR_ON, "G96")
            assert set(found["orbit"]) == set(
                np.flatnonzero(places.separation(places[row]) < radius)
            )
            assert found["orbit"][0] == row


def test_a_field_after_a_flyby_or_an_impact():
    apophis, later = jpl_orbit("Apophis"), Time("2030-02-01", scale="tdb")
    before = apophis.propagate(Time("2029-02-01", scale="tdb"), planets=True)
    [true] = ephemeris(before, later, planets=True)
    orbits = np.stack([before, jpl_orbit("2008TC3")])
    with pytest.warns(Gauss2PosWarning, match="1 of the orbits could not be followed"):
        found = g2p.find_in_field(orbits, ac.SkyCoord(true["ra"], true["dec"]), 1 * u.arcsec, later)
    assert list(found["orbit"]) == [0]


def run(tmp_path, *arguments):
    assert main(["ephemeris", *map(str, arguments), "-o", str(tmp_path / "out.ecsv")]) == 0
    return QTable.read(tmp_path / "out.ecsv")


def test_the_command_selects_by_name_date_and_limits(tmp_path, capsys):
    span = "--time", "2022-11-10T07:00..+1d", "--step", "1h", "--site=-70.7,-30.2,2200"
    every = ephemeris(
        read_orbits(EXAMPLE), DATE + np.arange(25) * u.hour, SITE, planets=True, horizon=True
    )
    seen = run(
        tmp_path, EXAMPLE, *span, "--min-alt", 30, "--max-mag", 10, "--plot", tmp_path / "a.png"
    )
    expected = every[(every["alt"] > 30 * u.deg) & (every["mag"].value < 10)]
    assert 0 < len(seen) == len(expected) < 25
    assert_close(seen["ra"], expected["ra"], 1e-4 * u.arcsec)
    assert list(run(tmp_path, EXAMPLE, "--object", "niobe", "1")["object"]) == [
        "(71) Niobe",
        "(1) Ceres",
    ]
    field = every["ra"][0].value, every["dec"][0].value, 0.01
    assert list(run(tmp_path, EXAMPLE, "--time", DATE.isot, "--field", *field)["object"]) == [
        "(1) Ceres"
    ]
    assert len(run(tmp_path, EXAMPLE, "--field", 0, 89, 0.01)) == 0
    assert main(["ephemeris", EXAMPLE, "--object", "7"]) == 2
    assert "no object '7'" in capsys.readouterr().err


def test_the_command_finds_comets_by_any_name(capsys):
    names = "hale-bopp", "416P", "P/2000 R2", "Christensen"
    assert main(["ephemeris", str(shared("data/catalogs/CometEls.txt")), "--object", *names]) == 0
    shown = capsys.readouterr().out
    assert all(x in shown for x in ("C/1995 O1", "416P/Scotti", "R2 (LINEAR)", "422P"))


@pytest.mark.parametrize("suffix", ["ecsv", "fits", "csv"])
def test_the_command_takes_what_fit_wrote(tmp_path, suffix):
    table, when = survey(2)[1], Time("2026-05-01")
    table.write(tmp_path / "in.ecsv")
    assert main(["fit", str(tmp_path / "in.ecsv"), "-o", str(tmp_path / f"fits.{suffix}")]) == 0
    [seen] = run(
        tmp_path,
        tmp_path / f"fits.{suffix}",
        "--object",
        "body1",
        "--time",
        when.isot,
        "--site",
        "X05",
    )
    [expected] = g2p.fit_orbits(table, planets=True)["body1"].predict(when, "X05")
    for name in ["ra"] + ["sigma_major"] * (suffix != "csv"):
        assert_close(seen[name], expected[name], 1e-4 * u.arcsec)


def test_the_command_takes_a_cloud_and_fit_takes_its_dates(tmp_path, capsys):
    cloud = g2p.sample_orbits(survey(1, [0])[1], 200)
    cloud.to_table().write(tmp_path / "cloud.fits")
    [seen] = run(tmp_path, tmp_path / "cloud.fits", "--time", "2026-03-05")
    assert_close(seen["radius_90"], cloud.predict(Time("2026-03-05"))["radius_90"], 1e-4 * u.arcsec)
    ceres = str(ROOT / "examples" / "ceres_1801.csv")
    assert main(["fit", ceres, "--predict", "1801-03-01..1801-03-03", "--step", "12h"]) == 0
    assert capsys.readouterr().out.count("1801-03-0") == 5


def test_a_stored_fit_keeps_its_rows_before_an_impact(tmp_path, capsys):
    stored, out = str(tmp_path / "fit.fits"), tmp_path / "out.ecsv"
    assert main(["fit", str(ROOT / "examples" / "2008TC3.csv"), "-o", stored]) == 0
    span = "--time", "2008-10-07T01:00..+3h", "--step", "1h", "--field", "0", "0", "180"
    assert main(["ephemeris", stored, *span, "-o", str(out)]) == 1
    assert len(QTable.read(out)["sigma_major"]) == 2 and "hits" in capsys.readouterr().err
    assert len(run(tmp_path, EXAMPLE, "--object", "00071")) == 1
