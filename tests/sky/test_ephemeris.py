"""Observers and ephemerides, against JPL Horizons and astropy."""

import functools
from types import SimpleNamespace

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import GCRS, EarthLocation, SkyCoord, get_body_barycentric
from astropy.time import Time

import astropy_gauss2pos as g2p
from astropy_gauss2pos import Gauss2PosError, ephemeris
from astropy_gauss2pos.adapters import SUN, Instants, any_year, rotate, units_for
from astropy_gauss2pos.dynamics import SOL, TERRA, body_state
from astropy_gauss2pos.sky.observers import read_observer

from ..helpers import (
    AUD,
    KMS,
    assert_close,
    jpl_orbit,
    jpl_orbits,
    jpl_states,
    orbit_with,
    shared,
    shared_table,
)

DATE = Time("2021-03-04T05:06:07")
SITE = EarthLocation.from_geodetic(-70.7494, -30.2446, 2660)


@pytest.fixture
def earth_of_astropy(monkeypatch):
    """Take the Earth from astropy, as if its built-in ephemeris were a selected kernel."""
    import astropy.coordinates as ac

    builtin = functools.partial(ac.get_body_barycentric_posvel, ephemeris="builtin")
    monkeypatch.setattr(ac, "get_body_barycentric_posvel", builtin)
    monkeypatch.setattr(ac, "solar_system_ephemeris", SimpleNamespace(get=lambda: "a kernel"))


def apart(first, second):
    return SkyCoord(first["ra"], first["dec"]).separation(SkyCoord(second["ra"], second["dec"]))


def test_the_positions_of_jpl():
    orbits, jpl = jpl_orbits(), shared_table("data/horizons/ephemeris_radec.csv")
    ours = ephemeris(orbits, Time(jpl["mjd_utc"], format="mjd"), jpl["observatory_code"])
    assert (
        apart(ours, {"ra": jpl["RA"] * u.deg, "dec": jpl["DEC"] * u.deg}).max() < 0.002 * u.arcsec
    )
    assert_close(ours["distance"], np.array(jpl["delta"]) * u.au, 0.5 * u.km)
    # JPL takes the Sun one more light time earlier, which is 15 m/s for up to four hours.
    assert_close(ours["sun_distance"], np.array(jpl["r"]) * u.au, 250 * u.km)
    assert_close(ours["light_time"], np.array(jpl["lighttime"]) * u.min, 1e-6 * u.min)


def test_the_elongation_and_phase_of_jpl():
    text = shared("data/horizons/ceres_ephemerides_range.txt").read_text()
    head, body = text.split("$$SOE")
    names = [name.strip() for name in head.splitlines()[-2].split(",")]
    jpl = dict(zip(names, body.strip().splitlines()[0].split(","), strict=True))
    rows = g2p.read_positions(shared("data/horizons/ceres_vectors_range.txt"))[:2]
    r = np.stack([rows[axis] for axis in "xyz"], axis=-1)
    ours = ephemeris(
        g2p.solve_positions(*r, *rows["time"], plane="ecliptic").orbit, Time("2022-06-10")
    )
    # JPL's angles are apparent, so they differ by the aberration.
    assert_close(ours["elongation"], float(jpl["S-O-T"]) * u.deg, 25 * u.arcsec)
    assert_close(ours["phase_angle"], float(jpl["S-T-O"]) * u.deg, 25 * u.arcsec)


def test_the_observatories_of_jpl():
    jpl = shared_table("data/horizons/observer_states_sun_ec.csv")
    when = Instants.read(
        Time(jpl["mjd_tdb_day"], jpl["nanos"] / 86400e9, format="mjd", scale="tdb"), ""
    )
    site, (r, v) = read_observer(jpl["code"], when, SUN, units_for(u.au)), jpl_states(jpl)
    assert_close(rotate(site.r, "equator", "ecliptic") * u.au, r, 0.5 * u.km)
    assert_close(rotate(site.v, "equator", "ecliptic") * AUD, v, 3e-5 * KMS)


def test_a_satellite_from_a_site_as_astropy_places_it():
    satellite = orbit_with(a=7000 * u.km, ecc=0.01, epoch=DATE, center="earth")
    seen = ephemeris(satellite, DATE, SITE, light_time=False)
    line = SkyCoord(
        GCRS(satellite.to_coord().cartesian.without_differentials() - SITE.get_gcrs_posvel(DATE)[0])
    )
    assert apart(seen, {"ra": line.ra, "dec": line.dec}) < 0.01 * u.arcsec


def test_each_kind_of_observer(earth_of_astropy):
    orbit = orbit_with(epoch=DATE)
    place = SITE.get_gcrs_posvel(DATE)[0] + get_body_barycentric("earth", DATE)
    vector = (place - get_body_barycentric("sun", DATE)).xyz
    expected = ephemeris(orbit, DATE, "X05", light_time=False)
    for observer in ("x05", SITE, vector, SkyCoord(place, frame="icrs")):
        assert (
            apart(ephemeris(orbit, DATE, observer, light_time=False), expected) < 0.001 * u.arcsec
        )
    relative = ephemeris(orbit_with(), 0 * u.day, vector)
    assert apart(relative, ephemeris(orbit, DATE, vector)) == 0


def test_rates_are_those_of_the_positions():
    near = orbit_with(a=1.1 * u.au, ecc=0.2, epoch=DATE)
    before, now, after = ephemeris(near, DATE + [-30, 0, 30] * u.s, "F51")
    east, north = ((after[name] - before[name]) / u.min for name in ("ra", "dec"))
    assert u.allclose(
        [now["ra_rate"], now["dec_rate"]], [east * np.cos(now["dec"]), north], rtol=1e-7
    )
    assert now["rate"] == np.hypot(now["ra_rate"], now["dec_rate"])


def test_many_orbits_at_many_times():
    orbits, times = orbit_with(a=[2, 3] * u.au, epoch=DATE), DATE + [0, 1, 2] * u.day
    table = ephemeris(orbits[:, None], times)
    assert table["orbit"].tolist() == [0, 0, 0, 1, 1, 1]
    assert table["ra"][4] == ephemeris(orbits[1], times[1])["ra"][0]
    with pytest.raises(Gauss2PosError, match=r"\[:, None\]"):
        ephemeris(orbits, times)
    times[1] = np.ma.masked
    assert ephemeris(orbits[0], times)["dec"].mask.tolist() == [False, True, False]


@pytest.mark.parametrize("scale", ["utc", "tt", "tdb"])
def test_old_and_future_dates_give_no_warning(scale):
    with any_year():
        times = Time(["1801-01-01", "1959-12-31", "2090-01-01"], scale=scale)
    assert np.isfinite(ephemeris(orbit_with(epoch=DATE), times, "535")["rate"]).all()
    assert len(ephemeris(orbit_with(a=4e4 * u.km, epoch=DATE, center="earth"), times, "535")) == 3


def test_the_ephemeris_selected_in_astropy_is_used(monkeypatch, earth_of_astropy):
    import astropy.coordinates as ac

    builtin = ephemeris(orbit_with(epoch=DATE), DATE)
    original = ac.get_body_barycentric_posvel

    def shifted(body, time):
        r, v = original(body, time)
        outward = SkyCoord(builtin["ra"][0], builtin["dec"][0]).cartesian
        return r + outward * (1000 * u.km * (body == "earth")), v

    monkeypatch.setattr(ac, "get_body_barycentric_posvel", shifted)
    closer = builtin["distance"] - ephemeris(orbit_with(epoch=DATE), DATE)["distance"]
    assert_close(closer, 1000 * u.km, 0.2 * u.km)


@pytest.mark.parametrize(
    "observer, message",
    [
        ("ZZZZ", "not a known MPC"),
        ("C51", "spacecraft"),
        ([1.0, 0, 0], "with a unit"),
        ([1, 0] * u.au, "last axis"),
    ],
)
def test_bad_observers(observer, message):
    with pytest.raises(Gauss2PosError, match=message):
        ephemeris(orbit_with(epoch=DATE), DATE, observer)


def test_the_elements_of_jpl_with_the_planets():
    jpl, rows = (
        shared_table(f"data/horizons/{x}.csv") for x in ("ephemeris_radec", "elements_sun_ec")
    )
    orbits = g2p.KeplerOrbit.from_elements(
        r_p=np.array(rows["q"]) * u.au,
        ecc=np.array(rows["e"]),
        inc=np.array(rows["incl"]) * u.deg,
        raan=np.array(rows["Omega"]) * u.deg,
        argp=np.array(rows["w"]) * u.deg,
        nu=np.array(rows["nu"]) * u.deg,
        epoch=Time(rows["mjd_tdb"], format="mjd", scale="tdb"),
        plane="ecliptic",
    )
    times, sites = Time(jpl["mjd_utc"], format="mjd"), np.array(jpl["observatory_code"])
    ours = ephemeris(orbits[:, None], times.reshape(14, 38), sites.reshape(14, 38), planets=True)
    assert apart(ours, {"ra": jpl["RA"] * u.deg, "dec": jpl["DEC"] * u.deg}).max() < 0.02 * u.arcsec


def test_the_light_time_holds_far_from_the_two_body_orbit():
    apophis, times = jpl_orbit("Apophis"), Time("2029-04-13T21:00", scale="tdb") + [0, 1500] * u.day
    seen = ephemeris(apophis, times, planets=True)
    then = apophis.propagate(times - seen["light_time"], planets=True)
    assert_close(then.distance, seen["sun_distance"], 0.01 * u.km)


def test_a_flyby_is_seen_from_where_astropy_puts_the_site():
    time = Time("2021-03-04T05:06:07")
    r, v = [2e4, 1e4, -5e3] * u.km, [3, -8, 1] * KMS
    earth = body_state(TERRA, SOL, Instants.read(time, "").days)
    about_sun = g2p.KeplerOrbit.from_vectors(earth[:3] * u.au + r, earth[3:] * AUD + v, time)
    about_earth = g2p.KeplerOrbit.from_vectors(r, v, time, center="earth")
    first, second = (
        ephemeris(x, time + [0, 1] * u.h, SITE, planets=True) for x in (about_sun, about_earth)
    )
    assert apart(first, second).max() < 0.01 * u.arcsec


# Delta T as the Astronomical Almanac has it.
@pytest.mark.parametrize("year, seconds", [(1800, 13.7), (1870, 1.6), (1900, -2.7), (1950, 29.1)])
def test_old_clocks_showed_ut(year, seconds):
    with any_year():
        clock, uniform = (Time(f"{year}-01-01", scale=scale) for scale in ("utc", "tt"))
    orbit = orbit_with(epoch=uniform)
    ours, expected = (
        ephemeris(orbit, x, "535", planets=True) for x in (clock, uniform + seconds * u.s)
    )
    assert apart(ours, expected) / ours["rate"] < 0.8 * u.s
