"""Encounters of catalogues, fits and clouds, and their target plane."""

import functools
import warnings

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from matplotlib.figure import Figure

import astropy_gauss2pos as g2p
from astropy_gauss2pos import Gauss2PosError, Gauss2PosWarning, close_approaches, plotting

from ..helpers import KMS, ROOT, assert_close, shared, shared_table
from ..populations import observe
from .test_near_earth import DATE, beside_the_earth

EARTH_GM, EARTH_RADIUS = 398600.44 * u.km**3 / u.s**2, 6378.137 * u.km
MONTH = 0 * u.day, 30 * u.day


def cloud_of(orbits, effective_size=None):
    table = orbits.to_plane("ecliptic").to_table()
    table["effective_size"] = float(effective_size or len(table))
    table["last_mjd"], table["planets"] = DATE.mjd, True
    return g2p.OrbitCloud.from_table(table)


def aimed(distances, misses, speed=10):
    """Return orbits that head for points beside the Earth, from distances in km."""
    places = np.stack(np.broadcast_arrays(distances, misses, 0.0), axis=-1)
    template = beside_the_earth([0, 0, 0] * u.km, [-speed, 0, 0] * KMS)
    return g2p.KeplerOrbit.from_vectors(template.r + places * u.km, template.v, DATE)


@functools.cache
def flyby(planets=True, epoch_after=None):
    """Return a body that passes at some 0.02 au after six days, and a fit to 60 days before."""
    truth = beside_the_earth([4e6, 3e6, 0] * u.km, [-8, 0, 1] * KMS)
    table = observe(truth, np.linspace(-60, 0, 12), 0.1, np.random.default_rng(0), planets=planets)
    epoch = None if epoch_after is None else DATE + epoch_after * u.day
    return truth, g2p.fit_orbit(table, sigma=0.1 * u.arcsec, planets=planets, epoch=epoch)


def test_a_catalogue_and_its_rows_are_named():
    table = g2p.read_orbits(ROOT / "examples" / "asteroids.csv")[:3]
    options = {"start": Time("2021-01-01"), "end": Time("2025-01-01"), "within": 3 * u.au}
    found = close_approaches(table, **options)
    plain = close_approaches(g2p.KeplerOrbit.from_table(table), **options)
    assert found.colnames == ["object", *plain.colnames] and len(found) > 3
    assert list(found["object"]) == list(table["object"][plain["orbit"]])
    one = close_approaches(table[1], **options)
    assert set(one["object"]) == {table["object"][1]}
    assert np.all(one["distance"] == plain["distance"][plain["orbit"] == 1])
    with pytest.raises(Gauss2PosError, match="a file that exists, not 'Ceres'"):
        close_approaches("Ceres", **options)


def test_the_chance_is_that_of_the_focused_cross_section():
    misses = np.linspace(-50_000, 50_000, 400)
    [row] = close_approaches(cloud_of(aimed(2e5, misses), 100), *MONTH)
    # By the conservation of energy and angular momentum.
    squared = (10 * KMS) ** 2 + 2 * EARTH_GM * (1 / EARTH_RADIUS - 1 / (2e5 * u.km))
    widest = (EARTH_RADIUS * np.sqrt(squared) / (10 * KMS)).to_value(u.km)
    assert row["impact_probability"] == pytest.approx(widest / 50_000, abs=0.005)
    assert not row["impact"] and row["fraction"] == 1 and row["effective_size"] == 100
    assert_close(row["min_distance"], EARTH_RADIUS, 1 * u.m)
    # The exact binomial limit for 19 of 100 is 0.266.
    assert row["impact_upper_limit"] == pytest.approx(0.266, abs=0.005)


def test_the_limit_does_not_cut_the_spread():
    orbits = aimed(2e6, np.linspace(1e5, 2e6, 200))
    each = close_approaches(orbits, *MONTH, within=1e7 * u.km)
    [row] = close_approaches(cloud_of(orbits), *MONTH, within=3e5 * u.km)
    assert len(each) == 200 and 0 < row["fraction"] < 0.2
    assert row["fraction"] == np.mean(each["distance"] < 3e5 * u.km)
    assert_close(row["distance"], np.median(each["distance"]), 1 * u.m)
    assert_close(row["sigma_distance"], each["distance"].std(ddof=1), 1 * u.m)
    assert_close(row["sigma_time"], each["time"].mjd.std(ddof=1) * u.day, 0.01 * u.s)
    assert row["impact_probability"] == 0
    assert row["impact_upper_limit"] == pytest.approx(1 - 0.05 ** (1 / 200), rel=0.01)
    assert not len(close_approaches(cloud_of(orbits), *MONTH, within=1e4 * u.km))


def test_an_encounter_that_spreads_over_weeks_is_one():
    cloud = cloud_of(aimed(np.linspace(1e6, 2.2e7, 100), 1e6))
    [row] = close_approaches(cloud, 0 * u.day, 60 * u.day, within=0.2 * u.au)
    assert row["fraction"] == 1 and row["sigma_time"] > 5 * u.day


def test_repeated_encounters_stay_apart():
    # A satellite with a period of 3 days.
    circling = beside_the_earth([1e5, 0, 0] * u.km, [0, 1.85, 0] * KMS)
    shifts = np.linspace(-1, 1, 20)[:, None] * [20, 0, 0] * u.km
    orbits = g2p.KeplerOrbit.from_vectors(circling.r + shifts, circling.v, DATE)
    found = close_approaches(cloud_of(orbits), 0 * u.day, 12 * u.day)
    expected = close_approaches(circling, 0 * u.day, 12 * u.day)
    assert len(found) == len(expected) == 4 and np.all(found["fraction"] == 1)
    assert_close((found["time"] - expected["time"]).to(u.s), 0 * u.s, 1 * u.s)


def test_one_sample_has_no_sigma_and_the_past_holds_no_impact():
    orbits = aimed(np.array([2e5, -2e5, -2e5]), np.array([1e5, 0, 0]))
    with pytest.warns(Gauss2PosWarning, match="2 of 3 samples meet the Earth"):
        [row] = close_approaches(cloud_of(orbits), -1 * u.day, 1 * u.day)
    assert row["sigma_distance"].mask and row["impact_probability"] == 0
    assert row["fraction"] == 1 / 3


def test_a_fit_gives_its_own_approach_with_the_spread_of_all_its_samples():
    truth, fit = flyby()
    span = DATE, DATE + 30 * u.day
    [row], [true] = close_approaches(fit, *span), close_approaches(truth, *span)
    [nominal], each = (
        close_approaches(fit.orbit, *span),
        close_approaches(fit.sample().orbits, *span),
    )
    assert_close(row["distance"], nominal["distance"], 1 * u.m)
    assert abs(row["distance"] - true["distance"]) < 3 * row["sigma_distance"] < 1e4 * u.km
    assert abs(row["time"] - true["time"]) < 3 * row["sigma_time"]
    assert_close(row["sigma_distance"] / each["distance"].std(ddof=1), 1, 0.002)
    assert_close(row["sigma_time"] / (each["time"].mjd.std(ddof=1) * u.day), 1, 0.002)
    # The nominal orbit is outside this limit, and some samples are inside.
    [edge] = close_approaches(fit, *span, within=row["distance"] - row["sigma_distance"])
    assert edge["distance"] == row["distance"]
    assert edge["fraction"] == pytest.approx(0.159, abs=0.025)


def test_a_stored_fit_starts_from_its_arc():
    far = g2p.OrbitFit.from_table(flyby(epoch_after=3000)[1].to_table())
    [row] = close_approaches(far, -3000 * u.day, -2970 * u.day)
    [expected] = close_approaches(flyby()[1], DATE, DATE + 30 * u.day)
    assert_close(row["distance"], expected["distance"], 1 * u.m)
    assert_close(row["sigma_distance"] / expected["sigma_distance"], 1, 0.06)


def test_a_two_body_fit_warns():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", Gauss2PosWarning)  # that the Earth bends the path
        fit = flyby(planets=False)[1]
    with pytest.warns(Gauss2PosWarning, match="fitted without the planets"):
        assert len(close_approaches(fit, DATE, DATE + 30 * u.day)) == 1


def test_the_forces_of_the_samples_act():
    orbits = aimed(2e7, np.full(2, 1e6))
    push = g2p.NonGravitational(A2=1e-7 * u.au / u.day**2, law="inverse_square")
    pushed, options = orbits.with_nongrav(push), {"within": 1 * u.au}
    [row], [free] = (close_approaches(cloud_of(x), *MONTH, **options) for x in (pushed, orbits))
    end = pushed[0].propagate(row["time"], planets=True)
    unmoved = orbits[0].propagate(row["time"], planets=True)
    assert np.linalg.norm(end.r - unmoved.r) > abs(row["distance"] - free["distance"]) > 100 * u.km


def test_the_samples_inside_the_disc_are_those_that_hit():
    cloud = cloud_of(aimed(2e5, np.linspace(-30_000, 30_000, 101)))
    ax = plotting.plot_target_plane(cloud, *MONTH, ax=Figure().subplots())
    missing, hitting = (np.hypot(*dots.get_offsets().T) for dots in ax.collections)
    radius = np.hypot(*ax.patches[0].get_xy()[0])
    assert hitting.max() < radius < missing.min() < hitting.max() + 1000
    at_infinity = (10 * KMS) ** 2 - 2 * EARTH_GM / (2e5 * u.km)
    focused = EARTH_RADIUS * np.sqrt(1 + 2 * EARTH_GM / EARTH_RADIUS / at_infinity)
    assert_close(radius * u.km, focused, 5 * u.km)
    with pytest.raises(Gauss2PosError, match="no sample has a closest approach"):
        plotting.plot_target_plane(cloud, 0 * u.s, 1 * u.s)
    with pytest.raises(Gauss2PosError, match="must be an OrbitFit or an OrbitCloud"):
        plotting.plot_target_plane(cloud.orbits, *MONTH)


def test_a_late_sample_lies_at_a_larger_zeta():
    orbit = aimed(1e6, 1e5)
    earlier = orbit.propagate([0, -600] * u.s)
    both = g2p.KeplerOrbit.from_vectors(earlier.r, earlier.v, DATE)
    ax = plotting.plot_target_plane(cloud_of(both), *MONTH, ax=Figure().subplots())
    xi, zeta = np.diff(ax.collections[0].get_offsets(), axis=0)[0]
    assert zeta > 1000 and abs(xi) < 0.05 * zeta


def published(name):
    return g2p.OrbitFit.from_table(g2p.read_orbits(shared(name)))


def test_apophis_passes_as_jpl_says():
    fit = published("data/catalogs/sbdb_apophis.json")
    expected = shared_table("data/solutions/apophis_cad.csv")
    found = close_approaches(fit, *Time(["2028-01-01", "2052-01-01"], scale="tdb"))
    sigmas = (expected["dist_max_3sigma_au"] - expected["dist_min_3sigma_au"]) / 6
    assert len(found) == 2
    assert_close(found["distance"][0], expected["dist_au"][0] * u.au, 1 * u.km)
    assert_close(found["time"].jd[0] * u.day, expected["jd_tdb"][0] * u.day, 1 * u.s)
    assert_close(found["sigma_distance"].to_value(u.au) / np.asarray(sigmas), 1, 0.1)
    assert abs(found["distance"][1].to_value(u.au) - expected["dist_au"][1]) < sigmas[1]
    assert_close(3 * found["sigma_time"][1], 8 * u.hour + 7 * u.min, 25 * u.min)


def test_eros_passes_as_esa_says():
    lines = shared("data/solutions/eros.clolin").read_text().splitlines()[2:]
    mjd, _, distance, _, sigma = np.array([x.split()[2:7] for x in lines], float).T
    span = Time(["1970-01-01", "2140-01-01"], scale="tdb")
    found = close_approaches(published("data/solutions/eros.ke0"), *span, within=0.2 * u.au)
    # The file says UTC, and holds TT.
    assert_close(found["time"].mjd * u.day, mjd * u.day, 1.5 * u.s)
    assert_close(found["distance"], distance * u.au, 10 * u.km)
    assert_close(found["sigma_distance"].to_value(u.au) / sigma, 1, 0.1)


@pytest.mark.parametrize("height", [0, 1e5])
def test_an_encounter_that_is_not_linear_is_integrated_for_every_sample(height):
    """The samples pass on both sides of the Earth, or above it. Some of the first kind hit."""
    truth = beside_the_earth([4e6, 1e4, height] * u.km, [-8, 0, 0] * KMS)
    table = observe(truth, np.linspace(-60, -45, 8), 1.0, np.random.default_rng(0), planets=True)
    fit = g2p.fit_orbit(table, sigma=1 * u.arcsec, planets=True)
    span = DATE, DATE + 20 * u.day
    [row], every = (close_approaches(x, *span) for x in (fit, fit.sample().orbits))
    assert fit.verdict == "good" and len(every) == 2000
    assert u.isclose(row["min_distance"], every["distance"].min(), rtol=1e-4)
    assert u.isclose(row["sigma_distance"], every["distance"].std(ddof=1), rtol=1e-4)
    assert row["impact_probability"] == every["impact"].mean()


def test_an_old_epoch_need_not_stop_the_other_orbits():
    orbit = flyby()[0]
    old = g2p.KeplerOrbit.from_vectors(orbit.r, orbit.v, orbit.epoch.tdb - 400 * u.yr)
    with pytest.raises(Gauss2PosError, match="1787 to 2200"):
        close_approaches([old, orbit], DATE, DATE + 30 * u.day)
    with pytest.warns(Gauss2PosWarning, match="first at flat index 0.*1787 to 2200"):
        [row] = close_approaches([old, orbit], DATE, DATE + 30 * u.day, on_error="nan")
    assert row["orbit"] == 1
