"""Ordinary objects of astropy and its neighbours give the right number, or a warning."""

import datetime
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import astropy.coordinates as ac
import astropy.units as u
import numpy as np
import pandas as pd
import pytest
from astropy.table import MaskedColumn
from astropy.time import Time
from astropy.utils import iers

import astropy_gauss2pos as g2p
from astropy_gauss2pos import Gauss2PosError, Gauss2PosWarning, KeplerOrbit, ephemeris
from astropy_gauss2pos.cli import main

from ..helpers import KMS, ROOT, assert_close, orbit_with, relative
from ..sky.test_ephemeris import SITE, apart

DATE = Time("2021-03-04T05:06:07")
SATELLITE = orbit_with(a=6898 * u.km, ecc=0.002, epoch=DATE, center="earth")


def heliocentric(body, time):
    return (ac.get_body_barycentric(body, time) - ac.get_body_barycentric("sun", time)).xyz


@pytest.mark.parametrize("frame", ["gcrs", "icrs", "geocentrictrueecliptic"])
def test_the_places_of_get_body_are_dated_by_their_light_time(frame):
    seen = [ac.get_body("mars", time).transform_to(frame) for time in (DATE, DATE + 60 * u.day)]
    orbit = g2p.solve_positions(*seen, center="sun", plane="equator", light_time=True).orbit
    assert_close(orbit.r, heliocentric("mars", orbit.epoch), 1 * u.km)
    assert 700 * u.s < DATE - orbit.epoch < 800 * u.s
    if frame != "icrs":
        with pytest.warns(Gauss2PosWarning, match="get_body.*light_time=True"):
            g2p.solve_positions(*seen, center="sun")


def test_a_vector_whose_origin_is_in_doubt_warns():
    orbit, earth = orbit_with(epoch=DATE), ac.get_body_barycentric("earth", DATE)
    for observer in (earth, earth.xyz, earth * 3):
        with pytest.warns(Gauss2PosWarning, match="origin of observer is in doubt"):
            ephemeris(orbit, DATE, observer)
    with pytest.warns(Gauss2PosWarning, match="inside the Sun"):
        ephemeris(orbit, DATE, SITE.get_gcrs_posvel(DATE)[0].xyz)
    with pytest.warns(Gauss2PosWarning, match="takes the Earth to be at rest"):
        ephemeris(SATELLITE, DATE, SITE.get_gcrs_posvel(DATE)[0].xyz)
    ephemeris(orbit, DATE, earth - ac.get_body_barycentric("sun", DATE))
    times = DATE + [0, 50] * u.day
    with pytest.warns(Gauss2PosWarning, match=r"looks barycentric; pass ICRS"):
        g2p.solve_positions(*ac.get_body_barycentric("mars", times), *times, center="sun")


def test_coordinates_that_rest_on_astropys_own_planets_warn():
    with pytest.warns(Gauss2PosWarning, match="aberration"):
        KeplerOrbit.from_coord(SATELLITE.to_coord().icrs, center="earth")
    moon = orbit_with(a=9000 * u.km, epoch=DATE, center="mars").to_coord().icrs.frame
    with pytest.warns(Gauss2PosWarning, match="built-in planets"):
        KeplerOrbit.from_coord(moon, DATE, center="mars")


@pytest.mark.parametrize(
    "name, gm", [("mars", 42828.375816), ("moon", 4902.800118), ("neptune", 6836527.1)]
)
def test_a_centre_by_name_is_placed_on_the_sky(name, gm, tmp_path, capsys):
    orbit = orbit_with(a=5000 * u.km, epoch=DATE, center=name.title())
    assert u.isclose(orbit.mu, gm * u.km**3 / u.s**2, rtol=1e-9)
    body, seen = ac.get_body(name, DATE), ephemeris(orbit, DATE)[0]
    there = ac.SkyCoord(seen["ra"], seen["dec"]).transform_to(ac.GCRS(obstime=DATE))
    assert there.separation(ac.SkyCoord(body.ra, body.dec, frame=there.frame)) < (
        1 * u.deg if name == "moon" else 40 * u.arcsec
    )
    for again in (
        KeplerOrbit.from_table(orbit.to_table()),
        KeplerOrbit.from_poliastro(orbit.to_poliastro()),
    ):
        assert (again.center, again.a.round(1)) == (name, orbit.a.round(1))
    ends = orbit.propagate([0, 0.1] * orbit.period)
    rows = (
        f"{Time(t, precision=9).isot},{x},{y},{z}"
        for t, (x, y, z) in zip(ends.epoch, ends.r.value, strict=True)
    )
    (tmp_path / "in.csv").write_text("\n".join(["time [TDB],x,y,z", *rows]))
    assert main(["positions", str(tmp_path / "in.csv"), "--unit", "km", "--center", name]) == 0
    assert " 5000 " in capsys.readouterr().out


def test_the_mass_of_another_centre_warns_when_the_orbit_is_placed():
    orbit = orbit_with(a=9000 * u.km, epoch=DATE, mu=42828.37 * u.km**3 / u.s**2)
    for place in (orbit.to_coord, lambda: ephemeris(orbit, DATE)):
        with pytest.warns(Gauss2PosWarning, match="that of Mars; pass center='mars'"):
            place()


def test_dated_elements_with_no_plane_warn():
    with pytest.warns(Gauss2PosWarning, match="plane='ecliptic'"):
        assert orbit_with(epoch=DATE, plane=None).plane == "equator"
    orbit_with(plane=None), orbit_with(epoch=DATE, plane=None, center="earth")


@pytest.mark.parametrize("direction", ["short", "long", "prograde"])
def test_a_normal_fixes_the_plane_of_a_rounded_hohmann_transfer(direction):
    circle = {
        "ecc": 0,
        "inc": 28.5 * u.deg,
        "raan": 40 * u.deg,
        "argp": 0 * u.deg,
        "center": "earth",
    }
    low, high = (
        orbit_with(a=a * u.km, nu=nu * u.deg, **circle) for a, nu in ((6678, 60), (42164, 240))
    )
    time = np.pi * np.sqrt((24421 * u.km) ** 3 / low.mu)
    options = {"center": "earth", "normal": np.cross(low.r, low.v), "direction": direction}
    transfer = g2p.solve_positions(low.r.round(6), high.r.round(6), 0 * u.s, time, **options)
    assert_close(np.linalg.norm(transfer.v1 - low.v), 2.42577 * KMS, 1e-5 * KMS)


def test_julian_dates_as_relative_times_warn():
    with pytest.warns(Gauss2PosWarning, match="periapsis_time .* Julian date"):
        orbit = orbit_with(nu=None, epoch=None, periapsis_time=2454891.029 * u.day)
    with pytest.warns(Gauss2PosWarning, match="time .* Julian date"):
        orbit.propagate(2454891.029 * u.day)


def test_threads_leave_the_settings_as_they_were():
    def settings():
        return iers.conf.auto_download, iers.conf.auto_max_age, list(warnings.filters)

    times = DATE.ut1
    with iers.conf.set_temp("auto_max_age", 1e5), ThreadPoolExecutor(4) as pool:
        before = settings()
        list(pool.map(lambda _: ephemeris(SATELLITE, times.copy(), "568"), range(100)))
        assert settings() == before


def test_lists_of_mixed_scales_use_no_network():
    script = """
import socket, astropy.units as u, astropy_gauss2pos as g
from astropy.time import Time
tried = []
socket.getaddrinfo = socket.socket.connect = lambda *a, **k: tried.append(a) or 1 / 0
times = [Time("2020-01-01", scale=scale) for scale in ("tt", "utc")]
v = [0, 8, 0] * u.km / u.s
orbit = g.KeplerOrbit.from_vectors([7e3, 0, 0] * u.km, v, times, center="earth")
g.ephemeris(orbit, times, "568")
assert not tried and abs((orbit.epoch[1] - orbit.epoch[0]).sec - 69.184) < 1e-6
"""
    subprocess.run([sys.executable, "-W", "ignore", "-c", script], check=True, cwd=ROOT)


def test_table_columns_with_dashes_for_a_unit_and_masks_that_hide_nothing():
    ecc = MaskedColumn([0.1, 0.2], unit=u.Unit("---", parse_strict="silent"))
    orbits = orbit_with(ecc=ecc, a=MaskedColumn([2.0, 3.0], unit="au"))
    assert_close(np.linalg.norm(orbits.r, axis=-1), orbits.distance, 1e-15 * u.au)


def test_pandas_and_datetime():
    orbit = orbit_with(epoch=DATE)
    expected = orbit.propagate(Time("2022-01-01T12:00:00.25"))
    for time in (
        pd.Timestamp("2022-01-01T12:00:00.25"),
        pd.Timestamp("2022-01-01T13:00:00.25+01:00"),
        pd.Series(pd.to_datetime(["2022-01-01T12:00:00.25"], utc=True)),
        pd.DatetimeIndex(["2022-01-01T12:00:00.25"]),
        np.datetime64("2022-01-01T12:00:00.25"),
        datetime.datetime(2022, 1, 1, 12, 0, 0, 250000),
    ):
        assert np.all(orbit.propagate(time) == expected)
    assert orbit.propagate(pd.Timedelta(days=2)) == orbit.propagate(172800 * u.s)
    with pytest.raises(Gauss2PosError, match=r"pandas Series, which drops.*to_numpy"):
        orbit_with(a=pd.Series([1.0, 2.0]) * u.au)


def test_an_inclination_a_little_below_zero():
    below, above = (orbit_with(inc=x * u.deg) for x in (-0.00002, 0.00002))
    assert_close(below.r * [1, 1, -1], above.r, 1e-16 * u.au)


def test_a_covariance_is_no_way_to_make_a_fit():
    fit = g2p.fit_orbit(g2p.read_observations(ROOT / "examples" / "ceres_1801.csv"))
    with pytest.warns(Gauss2PosWarning, match="takes no covariance"):
        g2p.OrbitFit(fit.orbit, fit.covariance, fit.residuals, fit.verdict)


@pytest.mark.parametrize("frame", ["AltAz", "HADec", "TETE", "CIRS", "PrecessedGeocentric"])
def test_geometric_directions_in_a_turning_frame(frame):
    times = DATE + [-2, 0, 2] * u.min
    place, motion = SITE.get_gcrs_posvel(times)
    line = SATELLITE.propagate(times).r - place.get_xyz(xyz_axis=-1)
    site = {"obsgeoloc": place, "obsgeovel": motion}
    seen = ac.GCRS(ac.CartesianRepresentation(line.T / line.unit), obstime=times, **site)
    kind = getattr(ac, frame)
    options = {"equinox": DATE, **site} if frame[0] == "P" else {"location": SITE}
    coords = seen.transform_to(kind(obstime=times, **options))
    found = g2p.solve_directions(coords, times, SITE, center="earth", light_time=False)
    assert min(abs(orbit.a - SATELLITE.a) for orbit in found) < 1 * u.m


@pytest.mark.parametrize(
    "anomalies",
    [
        pytest.param([22.5, *np.arange(145, 211, 2.5), 352.5], id="close roots"),
        pytest.param(np.arange(0, 360, 2.5), id="whole orbit", marks=pytest.mark.slow),
    ],
)
def test_a_double_root_that_noise_has_removed(anomalies):
    # Along this family two solutions merge, as Charlier's curve has it.
    times, lost = DATE + [-6, 0, 6] * u.day, 0
    for nu in anomalies:
        truth = orbit_with(a=1.458 * u.au, ecc=0.22, nu=nu * u.deg, epoch=DATE)
        seen = ephemeris(truth, times)
        exact = g2p.solve_directions(ac.SkyCoord(seen["ra"], seen["dec"]), times, plane="equator")
        if sum(relative(orbit.r, truth.r) < 0.05 for orbit in exact) < 2:
            continue
        for noise in (-0.5, 0.5) * u.arcsec:
            coords = ac.SkyCoord(seen["ra"], seen["dec"] + noise * [0, 1, 0])
            found = g2p.solve_directions(coords, times, plane="equator")
            nearest = min(found, key=lambda orbit, truth=truth: relative(orbit.r, truth.r))
            assert relative(nearest.r, truth.r) < 0.1
            residual = apart(ephemeris(nearest, times), {"ra": coords.ra, "dec": coords.dec}).max()
            assert residual < 0.5 * u.arcsec
            lost += residual > 1e-4 * u.arcsec
    assert lost >= 1


def test_what_could_mean_two_things_gets_a_warning():
    site, times = ac.EarthLocation(10 * u.deg, 50 * u.deg), Time(["2024-01-01", "2024-01-02"])
    orbit = g2p.KeplerOrbit.from_vectors([2, 0, 0] * u.au, [0, 20, 0] * u.km / u.s, times[0])
    ends = [7000, 0, 0] * u.km, [0, 7000, 0] * u.km
    for words, call in {
        "light_time=True": lambda: g2p.solve_positions(*ac.get_body("moon", times)),
        "light time behind": lambda: g2p.ephemeris(orbit, times, ac.get_body("mars", times)),
        "have a location": lambda: g2p.ephemeris(orbit, Time(times, location=site)),
        "inside the Sun": lambda: g2p.solve_positions(*ends, *times),
    }.items():
        with pytest.warns(g2p.Gauss2PosWarning, match=words):
            call()
