"""KeplerOrbit as an array, its units and times, and the anomalies."""

import copy
import itertools
import pickle

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import EarthLocation
from astropy.time import Time, TimeDelta

import astropy_gauss2pos as g2p
from astropy_gauss2pos.adapters import any_year, tdb_parts

from ..helpers import AUD, KMS, assert_close, orbit_with, relative

DATE = Time("2026-03-01T12:00:00")


@pytest.fixture
def grid():
    return orbit_with(a=[[1], [2]] * u.au, nu=[10, 20, 30] * u.deg, epoch=DATE + [0, 1, 2] * u.day)


@pytest.mark.parametrize(
    "change",
    [
        lambda x: x[1],
        lambda x: x[1, 2],
        lambda x: x[1, 2][None],
        lambda x: x[1, 2][()],
        lambda x: x[1, 2].reshape(1, 1),
        lambda x: x[..., ::-2],
        lambda x: x[:, None, [0, 2]],
        lambda x: x[np.array([[True, False, True]] * 2)],
        lambda x: x.reshape(3, 2),
        lambda x: x.T,
        lambda x: x.ravel(),
        lambda x: np.broadcast_to(x, (2, 2, 3), subok=True),
        lambda x: x.copy(),
        copy.deepcopy,
        lambda x: pickle.loads(pickle.dumps(x)),
    ],
)
def test_behaves_as_an_array(grid, change):
    changed = change(grid)
    assert changed.shape == change(grid.a).shape == changed.epoch.shape
    for name in ("a", "nu"):
        np.testing.assert_array_equal(getattr(changed, name), change(getattr(grid, name)))
    np.testing.assert_array_equal(changed.epoch.jd, change(grid.epoch.jd))
    assert changed.epoch.scale == "utc"


def test_length_and_iteration(grid):
    assert [row.shape for row in grid] == [(3,), (3,)]
    with pytest.raises(TypeError):
        len(grid[0, 0])
    with pytest.raises(IndexError):
        grid[0, 0][0]


def test_nothing_changes_an_orbit():
    r1, times = [[1.0, 0, 0]] * u.au, DATE + [0] * u.day
    solution = g2p.solve_positions(r1, [0, 1.2, 0] * u.au, times, DATE + 100 * u.day)
    interval = [5.0] * u.day
    later = solution.orbit.propagate(interval)
    r1[0, 0], times[0], interval[0] = 9 * u.au, DATE + 50 * u.day, 0 * u.day
    assert solution.orbit.r[0, 0] == 1 * u.au
    assert solution.orbit.epoch[0] == DATE
    assert_close((later.epoch - DATE.tdb).jd, 5, 1e-15)
    for array in (solution.v1, solution.orbit.r, solution.orbit.a):
        with pytest.raises(ValueError, match="read-only"):
            array[...] = 0 * array.unit
    with pytest.raises(AttributeError):
        later.a = 1 * u.au


def test_many_orbits_at_many_times(grid):
    times = DATE + np.arange(4) * 50 * u.day
    end = grid[..., None].propagate(times)
    assert end.shape == (2, 3, 4)
    np.testing.assert_array_equal(end.r[1, 2, 3], grid[1, 2].propagate(times[3]).r)
    assert np.all(end.epoch == times)


def test_intervals_and_dates_agree():
    orbit = orbit_with(epoch=DATE)
    expected = orbit.propagate(DATE.tdb + 1000.25 * u.day)
    for interval in (1000.25 * u.day, 24006 * u.hour, TimeDelta(1000.25, format="jd")):
        later = orbit.propagate(interval)
        assert relative(later.r, expected.r) < 1e-15
        assert_close((later.epoch - expected.epoch).sec, 0, 1e-10)
    np.testing.assert_array_equal(orbit.propagate(DATE).v, orbit.v)
    assert orbit_with(epoch=10 * u.day).propagate(24 * u.hour).epoch == 11 * u.day


def test_relative_times_say_what_needs_a_date():
    for action in (lambda x: x.to_coord(), lambda x: x.to_poliastro(), lambda x: x.propagate(DATE)):
        with pytest.raises(g2p.Gauss2PosError, match="needs a date"):
            action(orbit_with())


def test_lengths_keep_their_unit():
    r1, r2 = [1, 0, 0.1] * u.au, [0, 1.5, 0] * u.au
    in_au = g2p.solve_positions(r1, r2.to(u.m), 0 * u.s, 0.3 * u.yr)
    in_km = g2p.solve_positions(r1.to(u.km), r2, 0 * u.day, 0.3 * u.yr)
    assert (in_au.orbit.a.unit, in_au.v1.unit) == (u.au, AUD)
    assert (in_km.orbit.a.unit, in_km.v1.unit) == (u.km, KMS)
    assert relative(in_km.v2, in_au.v2) < 1e-15


def test_derived_elements():
    orbit = orbit_with(a=[5, -3] * u.au, ecc=[0.6, 5 / 3])
    assert_close(orbit.b, 4 * u.au, 1e-14 * u.au)
    assert_close(orbit.r_p, 2 * u.au, 1e-14 * u.au)
    assert_close(orbit.r_a[0], 8 * u.au, 1e-14 * u.au)
    assert orbit.r_a[1] == orbit.period[1].value * u.au == np.inf * u.au
    assert_close(orbit.areal_velocity[0] * orbit.period[0], 20 * np.pi * u.au**2, 1e-12 * u.au**2)
    step = 0.01 * u.day
    difference = (orbit.propagate(step).v - orbit.propagate(-step).v) / (2 * step)
    assert relative(orbit.acceleration, difference).max() < 1e-8


@pytest.mark.parametrize("ecc", [0, 0.3, 0.99, 1, 1.01, 4])
def test_anomalies_agree_with_the_orbit(ecc):
    orbit = orbit_with(
        a=None, p=1 * u.au, ecc=ecc, nu=np.linspace(-100, 100, 9) * u.deg, argp=0 * u.deg
    )
    angles = {"mean": orbit.mean_anomaly, "eccentric": orbit.eccentric_anomaly, "true": orbit.nu}
    for source, target in itertools.product(angles, repeat=2):
        converted = g2p.convert_anomaly(angles[source], ecc, source, target)
        assert u.allclose(converted, angles[target], rtol=2e-13, atol=1e-12 * u.deg)


def test_anomalies_stay_on_their_turn():
    mean = np.linspace(-2000, 2000, 101) * u.deg
    true = g2p.convert_anomaly(mean, 0.7, "mean", "true")
    assert np.all(np.diff(true) > 0)
    assert_close(g2p.convert_anomaly(true, 0.7, "true", "mean"), mean, 3e-12 * u.deg)
    with pytest.raises(g2p.Gauss2PosError, match="asymptote"):
        g2p.convert_anomaly(150 * u.deg, 2, "true", "mean")


def test_repr(grid):
    text = repr(grid[1, 0].to_plane("ecliptic"))
    assert "center=sun plane=ecliptic" in text
    assert "2026-03-01T12:00:00.000 UTC" in text
    assert "a      2 AU" in text
    many = repr(orbit_with(nu=np.arange(1000) * u.deg))
    assert "shape=(1000,) center=sun plane=equator" in many
    assert len(many.splitlines()) == 10


@pytest.mark.parametrize("scale", ["utc", "tai", "tt", "tcb", "tcg"])
@pytest.mark.parametrize("first, last", [(-21000, 90000), (57753, 57755), (36900, 41400)])
def test_tdb_is_that_of_astropy(scale, first, last):
    days = np.random.default_rng(0).uniform(first, last, 2000)
    with any_year():
        time = Time(days, format="mjd", scale=scale)
        expected = time.copy().tdb
    day, fraction = tdb_parts(time, "time")
    assert_close(((day - expected.jd1) + (fraction - expected.jd2)) * 86400, 0, 1e-10)
    assert tdb_parts(time[5], "time")[1] == fraction[5]


def test_tdb_counts_the_site():
    time = Time("2020-05-05T03:00", location=EarthLocation.from_geodetic(10, 5))
    assert tdb_parts(time, "time") == (time.tdb.jd1, time.tdb.jd2)


def test_orbits_join_and_stack(grid):
    for join in (np.concatenate, np.stack, np.hstack, np.vstack):
        both = join([grid, grid[::-1]])
        assert np.array_equal(both.a, join([grid.a, grid.a[::-1]]))
    assert np.all(np.stack([grid, grid], axis=-1)[..., 1] == grid)
    first = orbit_with(epoch=Time("2020-01-01"))
    other = orbit_with(
        a=3e8 * u.km, epoch=Time("2021-01-01", scale="tt"), plane="ecliptic", mu=2 * first.mu
    )
    both = np.append(first, other)
    assert (both.plane, both.a.unit, both.epoch.scale) == ("equator", u.au, "utc")
    assert (
        relative(both[1].to_plane("ecliptic").propagate(1 * u.yr).r, other.propagate(1 * u.yr).r)
        < 1e-14
    )
    assert abs(both.epoch[1] - other.epoch) < 1 * u.ns
    for odd, message in ((orbit_with(), "kinds of time"), (orbit_with(center="mars"), "centres")):
        with pytest.raises(g2p.Gauss2PosError, match=message):
            np.stack([first, odd])


def test_orbits_compare(grid):
    assert (grid == grid.copy()).all()
    assert (grid[0] != grid).sum() == grid.size - grid[0].size
    one = orbit_with(epoch=Time("2020-01-01"))
    assert one == one.to_plane("ecliptic") == one.to_plane("ecliptic")
    assert one == orbit_with(epoch=one.epoch.tt)
    for other in (orbit_with(epoch=one.epoch + 1 * u.ms), orbit_with(), "one"):
        assert one != other
    assert {one: 1}[one] == 1


@pytest.mark.parametrize("ecc", [0, 1e-12, 0.3, 0.9, 1 - 1e-12, 1, 1.5])
def test_moving_to_an_anomaly(ecc):
    orbit, nu = orbit_with(a=None, r_p=1 * u.au, ecc=ecc), [-100, 0, 40, 120] * u.deg
    nu = nu[2:] if 0.9 < ecc < 1 else nu  # the next return is beyond double precision
    moved = orbit.propagate_to_anomaly(nu)
    assert_close(moved.distance, orbit.distance_at(nu), 1e-11 * u.au)
    turned = np.sum(moved.r * orbit.r, axis=-1) / (moved.distance * orbit.distance)
    assert_close(turned, np.cos(nu - orbit.nu), 1e-11)
    assert ecc >= 1 or np.all((moved.epoch >= 0) & (moved.epoch < orbit.period))
    assert orbit.propagate_to_anomaly(orbit.nu).epoch == 0
    if ecc > 1:
        with pytest.raises(g2p.Gauss2PosError, match="asymptote"):
            orbit.propagate_to_anomaly(170 * u.deg)
