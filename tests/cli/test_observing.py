"""The Sun, the Moon and the airmass; ``--nightly``; and ``--pointings``."""

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import AltAz, EarthLocation, HADec, SkyCoord, get_body, get_sun
from astropy.coordinates.erfa_astrom import ErfaAstromInterpolator, erfa_astrom
from astropy.table import QTable
from astropy.time import Time

import astropy_gauss2pos as g2p
from astropy_gauss2pos.adapters import EARTH, SUN, place_of
from astropy_gauss2pos.cli import ephemeris_rows, main
from astropy_gauss2pos.sky.horizon import airmass

from ..helpers import ROOT, assert_close

EXAMPLE = str(ROOT / "examples" / "asteroids.csv")
PALERMO = EarthLocation.from_geodetic(13.36, 38.11, 70)


def run(tmp_path, source, *arguments, suffix="ecsv"):
    out = tmp_path / f"out.{suffix}"
    assert main(["ephemeris", str(source), *map(str, arguments), "-o", str(out)]) == 0
    return QTable.read(out)


def test_the_sun_and_the_moon_against_astropy():
    times = Time("2021-06-01") + [0, 0.3, 7.1, 0, 15.6, 22.9] * u.day
    seen = g2p.ephemeris(g2p.read_orbits(EXAMPLE), times, PALERMO, horizon=True)
    frame = AltAz(obstime=seen["time"], location=PALERMO)
    body = SkyCoord(seen["ra"], seen["dec"]).transform_to(frame)
    moon = get_body("moon", seen["time"], PALERMO).transform_to(frame)
    assert_close(seen["moon_separation"], body.separation(moon), 10 * u.arcsec)  # astropy's Moon
    assert_close(seen["sun_alt"], get_sun(seen["time"]).transform_to(frame).alt, 0.1 * u.arcsec)
    assert seen["airmass"].mask.tolist() == (body.alt < 0).tolist()
    assert 0 < seen["airmass"].mask.sum() < len(seen)


def test_airmass_against_kasten_and_young():
    apparent = np.array([90, 30, 10, 5, 1])
    refraction = 1 / np.tan(np.radians(apparent + 7.31 / (apparent + 4.4))) / 60  # Bennett (1982)
    expected = 1 / (np.sin(np.radians(apparent)) + 0.50572 * (apparent + 6.07995) ** -1.6364)
    np.testing.assert_allclose(airmass(np.radians(apparent - refraction)), expected, rtol=0.01)


def test_beyond_the_planets_table_only_the_moon_is_masked():
    time = Time(2305448.0, format="jd", scale="tdb")
    seen = g2p.ephemeris(g2p.read_orbits(EXAMPLE), time, "568", horizon=True)
    assert seen["moon_separation"].mask.all() and np.isfinite(seen["sun_alt"]).all()


def check_nights(rows, orbit, site, min_alt, max_sun_alt):
    """Compare with astropy's altitudes at each minute from one local noon to the next."""
    for row in rows:
        noon = Time(str(row["night"])) + (0.5 - site.lon.deg / 360) * u.day
        noon -= get_sun(noon).transform_to(HADec(obstime=noon, location=site)).ha.hour * u.hour
        times = noon + np.arange(1440) * u.min
        seen = g2p.ephemeris(orbit, times, site, planets=True)
        frame = AltAz(obstime=times, location=site)
        with erfa_astrom.set(ErfaAstromInterpolator(1 * u.hour)):
            alt = SkyCoord(seen["ra"], seen["dec"]).transform_to(frame).alt.deg
            sun = get_sun(times[::4]).transform_to(AltAz(obstime=times[::4], location=site)).alt.deg
        good = (alt >= min_alt) & (np.interp(range(1440), range(0, 1440, 4), sun) <= max_sun_alt)
        best = np.argmax(np.where(good, alt, -90))
        edges = np.flatnonzero(np.diff(good, prepend=False, append=False)).reshape(-1, 2) - 0.5
        main_piece = edges[np.searchsorted(edges[:, 0], best) - 1]
        start, end, time = ((row[x] - noon).to_value(u.min) for x in ("start", "end", "time"))
        np.testing.assert_allclose([start, end], main_piece, atol=0.6)
        assert abs(time - best) <= 1 and start <= time <= end
        assert abs(row["duration"].to_value(u.min) - good.sum()) <= len(edges)
        assert row["other_windows"].count("-") == len(edges) - 1
        exact = g2p.ephemeris(orbit, row["time"], site, planets=True, horizon=True)[0]
        for name in ("ra", "dec", "alt", "moon_separation"):
            assert_close(row[name], exact[name], 0.001 * u.arcsec)


@pytest.mark.parametrize(
    ("place", "date", "min_alt", "night"),
    [
        ("-155.5,19.8", "2022-12-20", 20, "2022-12-19"),
        ("179.9,-20", "2022-10-20T20:00", 20, "2022-10-21"),  # in the morning, after dawn
        ("-179.9,10", "2022-10-20T13:00", 20, "2022-10-19"),  # after midnight
        ("15,80", "2023-01-20T12:00", 31, "2023-01-20"),
    ],
)
def test_windows_against_astropy(place, date, min_alt, night, tmp_path):
    limits = ["--site", place, "--min-alt", min_alt, "--object", "Niobe"]
    rows = run(tmp_path, EXAMPLE, "--nightly", "--time", date, *limits)
    assert rows["night"].tolist() == [night]
    site = EarthLocation.from_geodetic(*map(float, place.split(",")))
    check_nights(rows, g2p.read_orbits(EXAMPLE)[1], site, min_alt, -12)


def test_a_window_in_two_pieces(tmp_path, capsys):
    arguments = ["--nightly", "--time", "2022-12-20T12:00", "--site", "15,80", "--object", "Niobe"]
    rows = run(tmp_path, EXAMPLE, *arguments, "--min-alt", 35)
    assert rows["other_windows"][0] != "none"
    check_nights(rows, g2p.read_orbits(EXAMPLE)[1], EarthLocation.from_geodetic(15, 80), 35, -12)
    stored = run(tmp_path, EXAMPLE, *arguments, "--min-alt", 35, suffix="fits")
    assert stored["other_windows"][0] == rows["other_windows"][0]
    assert main(["ephemeris", EXAMPLE, *arguments, "--min-alt", "35"]) == 0
    assert f",{rows['other_windows'][0]} " in capsys.readouterr().out


def test_a_flyby_at_three_earth_radii(tmp_path):
    epoch = Time("2021-12-10T23:07", scale="tdb")
    r, v = place_of(EARTH, SUN, np.array(epoch.jd1), np.array(epoch.jd2))
    orbit = g2p.KeplerOrbit.from_vectors(
        r * u.au + [3000, 15000, 12000] * u.km,
        v * u.au / u.day + [25, 0, -6] * u.km / u.s,
        epoch,
        plane="equator",
    )
    table = orbit.to_table()
    table.write(source := tmp_path / "flyby.ecsv")
    span = ["--time", "2021-12-10T12:00", "--step", "5d"]
    rows = run(tmp_path, source, "--nightly", *span, "--site", "13.36,38.11,70", "--min-alt", 60)
    assert len(rows) == 1 and rows["duration"][0] < 0.5 * u.hour
    check_nights(rows, orbit, PALERMO, 60, -12)


def test_the_poles_and_objects_that_are_never_observable(tmp_path, capsys):
    span = ["--nightly", "--time", "2022-12-20..+2d"]
    rows = run(tmp_path, EXAMPLE, *span, "--site", "0,90")
    assert "Too low during darkness on these nights: (1) Ceres." in capsys.readouterr().out
    assert rows["object"].tolist() == ["(71) Niobe"] * 3
    assert_close(rows["duration"], 24 * u.hour, 1 * u.min)
    assert np.all(rows["end"][:-1] == rows["start"][1:])
    assert not len(run(tmp_path, EXAMPLE, *span, "--site", "0,-80", suffix="fits"))
    assert "the Sun is never that low" in capsys.readouterr().out
    rows = run(tmp_path, EXAMPLE, *span, "--site", "568", "--max-mag", 10)
    assert "Fainter than --max-mag on these nights: (71) Niobe." in capsys.readouterr().out
    assert rows["night"].tolist() == ["2022-12-19", "2022-12-20", "2022-12-21"]


@pytest.mark.parametrize("kind", ["cloud", "planets"])
def test_stored_fits_and_clouds(kind, tmp_path):
    path = ROOT / "tests" / "stored" / f"v1_7464230_{kind}.ecsv"
    date = QTable.read(path)["epoch"][0].utc.isot[:10]
    [night] = run(tmp_path, path, "--nightly", "--time", date, "--site", "13.36,38.11,70")
    place, time = SkyCoord(night["ra"], night["dec"]), night["time"]
    times = time + [0, -2, 2] * u.min
    alt = place.transform_to(AltAz(obstime=times, location=PALERMO)).alt
    assert_close(night["alt"], alt[0], 0.1 * u.arcsec)
    assert alt[0] > alt[1:].max() - 10 * u.arcsec and night["start"] < time < night["end"]
    lines = (f"{place.ra.deg},{sign * place.dec.deg},{time.isot}\n" for sign in (-1, 1))
    (exposures := tmp_path / "p.csv").write_text("ra,dec,time\n" + "".join(lines))
    arguments = ["--pointings", exposures, "--radius", 0.01, "--site", "13.36,38.11,70"]
    [row] = run(tmp_path, path, *arguments)
    assert row["pointing"] == 2 and abs(row["airmass"] - night["airmass"]) < 1e-6


def write_pointings(path, sites):
    """Write one exposure of each example from each site, and then one of empty sky."""
    lines, expected = ["name,ra,dec,time,radius [arcmin],site"], []
    for index, site in enumerate(sites):
        time = Time("2022-12-20") - 100 * index * u.day
        for row in g2p.ephemeris(g2p.read_orbits(EXAMPLE), time, site or "568", planets=True):
            lines.append(f"same,{row['ra'].value},{row['dec'].value + 0.01},{time.isot},1,{site}")
            expected.append(str(row["object"]))
    path.write_text("\n".join([*lines, "empty,100,-80,2022-01-01T03:00,,"]) + "\n")
    return expected


@pytest.mark.parametrize("suffix", ["ecsv", "fits"])
def test_pointings_from_several_sites_in_parts(suffix, tmp_path, monkeypatch, capsys):
    expected = write_pointings(path := tmp_path / "exposures.csv", ["G96", "", "W84"])
    monkeypatch.setattr(ephemeris_rows, "_FIELDS_AT_ONCE", 3)
    arguments = ["--pointings", path, "--site", "568", "--radius", "5arcmin"]
    rows = run(tmp_path, EXAMPLE, *arguments, suffix=suffix)
    assert "6 of 7 pointings" in capsys.readouterr().out
    assert rows["pointing"].tolist() == [1, 2, 3, 4, 5, 6] and "airmass" in rows.colnames
    assert list(rows["object"]) == expected and set(rows["pointing_name"]) == {"same"}
    assert_close(rows["separation"], 0.01 * u.deg, 0.001 * u.arcsec)


def test_pointings_from_a_longitude_and_a_latitude(tmp_path):
    time = Time("2022-12-20T03:00")
    seen = g2p.ephemeris(g2p.read_orbits(EXAMPLE), time, PALERMO, planets=True, horizon=True)
    lines = [f"{x['ra'].value},{x['dec'].value},{time.isot},13.36,38.11,70,OFF" for x in seen]
    (path := tmp_path / "p.csv").write_text("\n".join(["ra,dec,time,lon,lat,height,mode", *lines]))
    rows = run(tmp_path, EXAMPLE, "--pointings", path, "--radius", 0.1)
    assert_close(rows["alt"], seen["alt"], 0.001 * u.arcsec)


def test_a_bad_pointing_stops_the_command_or_is_named(tmp_path, capsys):
    write_pointings(path := tmp_path / "exposures.csv", ["G96"])
    arguments = ["ephemeris", EXAMPLE, "--pointings", str(path)]
    assert main(arguments) == 2
    assert "line 4: there is no radius" in capsys.readouterr().err
    assert main([*arguments, "--radius", "1"]) == 0
    assert "no site is seen from the geocentre" in capsys.readouterr().err
    path.write_text(path.read_text().replace("G96", "ZZZ", 1))
    rows = run(tmp_path, *arguments[1:], "--on-error", "skip")
    assert rows["pointing"].tolist() == [2] and "skipped 2 bad lines" in capsys.readouterr().err
    for more in (["--nightly"], ["--time", "now"], ["--radius", "0"], ["-o", str(path)]):
        assert main([*arguments, "--on-error", "skip", *more]) == 2
    assert main(["ephemeris", EXAMPLE, "--nightly"]) == 2
    assert main(["ephemeris", EXAMPLE, "--radius", "1"]) == 2
