"""`find_in_field` with arrays of fields, against an ephemeris of every orbit at every time."""

import io

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import EarthLocation, SkyCoord
from astropy.table import vstack
from astropy.time import Time

import astropy_gauss2pos as g2p
from astropy_gauss2pos.dynamics import SOL, TERRA, body_state
from astropy_gauss2pos.predict import pointings

from ..helpers import assert_close
from ..populations import CLASSES, bodies, catalogue_text

START = Time("2021-03-01")


def brute_force(orbits, places, radius, times, observer="500"):
    seen = g2p.ephemeris(orbits[:, None], times, observer, planets=True, on_error="nan")
    sky = SkyCoord(*(seen[name].reshape(len(orbits), -1) for name in ("ra", "dec")))
    return {tuple(pair) for pair in np.argwhere(sky.separation(places) <= radius).tolist()}


def pairs(found):
    return set(zip(found["orbit"].tolist(), found["field"].tolist(), strict=True))


def aimed_at(orbits, times, observer="500"):
    seen = g2p.ephemeris(orbits, times, observer, planets=True)
    return SkyCoord(seen["ra"], seen["dec"])


def passing_the_earth(miss, speed):
    """Orbits that are `miss` km from the geocentre at START, moving across at `speed` km/s."""
    earth = body_state(TERRA, SOL, START.tdb.jd - 2451545.0)
    r = earth[:3] * u.au + np.multiply.outer(miss, [0, 0, 1]) * u.km
    v = earth[3:] * u.au / u.day + np.multiply.outer(speed, [1, 0, 0]) * u.km / u.s
    return g2p.KeplerOrbit.from_vectors(r, v, START, plane="equator")


def test_the_same_objects_as_brute_force(monkeypatch):
    monkeypatch.setattr(pointings, "_STATES_AT_ONCE", 3000)
    monkeypatch.setattr(pointings, "_PAIRS_AT_ONCE", 500)
    rng, table = np.random.default_rng(1), g2p.read_orbits(io.StringIO(catalogue_text(400, 0.3)))
    times, sites = START + rng.uniform(0, 200, 90) * u.day, rng.choice(["568", "X05"], 90)
    places = SkyCoord(rng.uniform(0, 360, 90), rng.uniform(-30, 30, 90), unit="deg")
    radii = np.append(rng.uniform(1, 15, 88), [120, 200]) * u.deg
    found = g2p.find_in_field(table, places, radii, times, sites)
    orbits = g2p.KeplerOrbit.from_table(table)
    assert pairs(found) == brute_force(orbits, places, radii, times, sites)
    assert len(found) == len(pairs(found)) > 800 and np.all(np.diff(found["field"]) >= 0)
    one, same = (
        g2p.find_in_field(table, places[88], radii[88], times[88], sites[88]),
        found[found["field"] == 88],
    )
    assert set(same.colnames) == {*one.colnames, "field"}
    for name in ("object", "site", "time"):
        assert np.all(one[name] == same[name])
    assert_close(same["ra"], one["ra"], 0.01 * u.mas)
    assert_close(same["mag"], one["mag"], 1e-8 * u.mag)


@pytest.mark.parametrize("kind", CLASSES)
def test_the_smallest_field_loses_no_object(kind):
    rng = np.random.default_rng(2)
    orbits, times = bodies(kind, 60, rng), START + rng.uniform(0, 30, 60) * u.day
    found = g2p.find_in_field(orbits, aimed_at(orbits, times), 0.1 * u.arcsec, times)
    assert pairs(found) == {(i, i) for i in range(60)}


def test_no_object_is_lost_through_a_flyby():
    orbits = passing_the_earth([8e3, 2e4, 1e5, 1e6, 4e6], [14, 9, 4, 2, 1])
    orbits = orbits.propagate(-300 * u.day, planets=True)
    times = START + np.linspace(-9, 9, 73) * u.day
    places = aimed_at(orbits[:, None], times, "568").reshape(5, -1)
    found = g2p.find_in_field(orbits, places, 0.1 * u.arcsec, times, "568")
    assert pairs(found) == {(i // 73, i) for i in range(5 * 73)}


def test_a_strong_force_loses_no_object():
    orbit = bodies("main belt", 1, np.random.default_rng(3)).propagate(START)
    force = g2p.NonGravitational(A3=1e-3 * u.au / u.day**2, law="inverse_square")
    orbit, times = orbit.with_nongrav(force), START + 2 * np.arange(8) * u.day
    assert len(g2p.find_in_field(orbit, aimed_at(orbit, times), 0.1 * u.arcsec, times)) == 8


def test_an_impactor_is_found_until_it_hits():
    falling = passing_the_earth([3e5], [0])
    falling = g2p.KeplerOrbit.from_vectors(
        falling.r, falling.v - [0, 0, 10] * u.km / u.s, START, plane="equator"
    )
    times = START + [0.1, 0.2, 6, 30, 60] * u.day
    places = aimed_at(falling, times[[0, 1, 1, 1, 1]])
    with pytest.warns(g2p.Gauss2PosWarning, match="1 of the orbits could not be followed"):
        found = g2p.find_in_field(falling, places, 1 * u.arcsec, times)
    assert found["field"].tolist() == [0, 1]


def test_observers_of_every_kind_broadcast():
    orbits, times = bodies("near-Earth", 2, np.random.default_rng(4)), START + [0, 1] * u.day
    ground = EarthLocation.from_geodetic([10, 200], [50, -30])
    spacecraft = bodies("inside Venus", 2, np.random.default_rng(5))
    for observer in (ground, list(ground), ["568", "G96"], np.eye(3)[:2] * u.au, spacecraft):
        places = aimed_at(orbits, times, observer)
        found = g2p.find_in_field(orbits, places, 0.01 * u.arcsec, times, observer)
        assert pairs(found) == {(0, 0), (1, 1)}


def test_a_satellite_and_empty_results():
    moon = g2p.KeplerOrbit.from_vectors(
        [4e4, 0, 0] * u.km, [0, 3, 1] * u.km / u.s, START, center="earth"
    )
    times = START + [1, 2, 3] * u.hour
    places = aimed_at(moon, times, "568")
    assert g2p.find_in_field(moon, places[1], 1 * u.arcsec, times, "568")["field"].tolist() == [1]
    table = g2p.read_orbits(io.StringIO(catalogue_text(3)))
    for rows, count in ((3, 3), (0, 3), (3, 0)):
        found = g2p.find_in_field(table[:rows], places[:count], 1 * u.arcsec, times[:count])
        assert not len(found) and {"object", "time", "field", "mag"} <= set(found.colnames)
    with pytest.raises(g2p.Gauss2PosError, match="broadcast"):
        g2p.find_in_field(table, places, 1 * u.deg, times[:2])


def test_a_catalogue_split_among_dask_workers(cluster):
    table = g2p.read_orbits(io.StringIO(catalogue_text(60)))
    fields = (
        SkyCoord([0, 120, 240], [0, 20, -20], unit="deg"),
        25 * u.deg,
        START + [0, 9, 40] * u.day,
    )
    parts = [cluster.submit(g2p.find_in_field, table[i : i + 20], *fields) for i in (0, 20, 40)]
    whole, split = g2p.find_in_field(table, *fields), vstack(cluster.gather(parts))
    assert sorted(split.iterrows("field", "object")) == sorted(whole.iterrows("field", "object"))
    assert len(whole) > 10
