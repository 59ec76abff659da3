"""Clouds of orbits for short arcs."""

import pickle
import warnings

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import angular_separation
from astropy.table import QTable
from matplotlib.figure import Figure

import astropy_gauss2pos as g2p
from astropy_gauss2pos import Gauss2PosError, Gauss2PosWarning, OrbitCloud, OrbitFit, sample_orbits
from astropy_gauss2pos.cli import main

from .. import populations
from ..helpers import assert_close, jpl_orbit, shared, sigmas_outside
from .test_fit import quiet_fit
from .test_real_sky import real

HALF = 0.5 * u.arcsec
(TRUTH,), TRACKLET = populations.survey(1, [0])


def miss(row, seen):
    return angular_separation(row["ra"], row["dec"], seen["ra"], seen["dec"]).to(u.arcsec)


def real_arcs(nights, every):
    """Yield arcs from the histories, each with an observation of a day and of ten days later."""
    found = []
    for table in real("data/histories/belt.csv").group_by("object").groups:
        table = table[np.argsort(table["time"].mjd)]
        days, taken = table["time"].mjd, -np.inf
        starts = np.flatnonzero(np.diff(days, prepend=0) > 0.5)
        for first, second, end in zip(starts, starts[1:], starts[nights:], strict=False):
            gaps = days - days[end - 1]
            later = [np.flatnonzero(np.abs(gaps - x) < y) for x, y in ((1, 0.4), (10, 2))]
            short = days[end - 1] - days[first] < 6 * nights - 5.7 and second - first >= 3
            if short and all(map(len, later)) and days[first] > taken + 100:
                found.append((table[first:end], [table[rows[0]] for rows in later]))
                taken = days[first]
    return found[::every]


def held_and_missed(arcs):
    """Return whether the 99% circle holds each later observation, and the misses."""
    results = []
    for table, later in arcs:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Gauss2PosWarning)
            cloud = sample_orbits(table, 500)
        for seen in later:
            [row] = cloud.predict(seen["time"], seen["site"])
            gap = miss(row, seen)
            results.append([bool(gap < row["radius_99"] + 1 * u.arcsec), gap.value])
    return np.reshape(results, (-1, 2, 2)).T


@pytest.mark.parametrize(
    "nights", [[0], *(pytest.param(x, marks=pytest.mark.slow) for x in ([0, 2], [0, 2, 5]))]
)
def test_regions_hold_bodies_drawn_from_the_prior(nights):
    shares, count = np.array([0.5, 0.9, 0.99]), 100
    held = populations.regions_hold(nights, count, np.random.default_rng(len(nights)), HALF)
    assert np.all(np.abs(held - shares) < 3.1 * np.sqrt(shares * (1 - shares) / count))


@pytest.mark.parametrize("nights", [1, 2])
def test_real_arcs_hold_later_observations(nights):
    held, missed = held_and_missed(real_arcs(nights, 3))
    assert held.shape[1] > 20 and held.mean(axis=1).min() >= 0.95
    assert np.median(missed[1]) < 280


def test_the_default_prior_is_the_stated_one():
    ours, stated = sample_orbits(TRACKLET), sample_orbits(TRACKLET, prior=populations.stated_prior)
    for name in ("r_p", "ecc", "inc"):
        low, high = np.percentile(getattr(stated.orbits, name), [10, 90])
        values = getattr(ours.orbits, name)
        assert_close(np.array([np.mean(values < low), np.mean(values > high)]), 0.1, 0.025)


def test_separate_modes_get_their_shares():
    def near(orbits):
        return np.abs(orbits.distance.value - 1.5) < 0.1

    def far(orbits):
        return np.abs(orbits.distance.value - 3.0) < 0.1

    # With no weight by population the distance is uniform, and its rate too.
    def slow(orbits):
        return np.abs(orbits.radial_speed) < 3 * u.km / u.s

    cloud = sample_orbits(TRACKLET, prior=lambda x: (near(x) + 3.0 * far(x)) * slow(x))
    assert_close(np.mean(near(cloud.orbits)), 0.25, 0.04)


@pytest.mark.parametrize("nights", [[0, 5, 12], [0, 4, 15, 27, 40], [0, 30, 60, 400, 430]])
def test_a_determined_arc_agrees_with_the_fit(nights):
    table = populations.survey(1, nights)[1]
    cloud = sample_orbits(table, sigma=0.2 * u.arcsec)
    fit = g2p.fit_orbit(table, sigma=0.2 * u.arcsec, planets=True, epoch=cloud.orbits.epoch[0])
    states = np.hstack([cloud.orbits.r.value, cloud.orbits.v.value])
    errors = np.sqrt(np.diag(fit.covariance))
    assert_close(states.std(axis=0) / errors, 1, 0.08)
    assert_close(
        (states.mean(axis=0) - np.append(fit.orbit.r.value, fit.orbit.v.value)) / errors, 0, 0.3
    )


def test_the_chance_of_an_impact():
    tc3 = real("data/obs80/2008TC3.obs")
    assert 0.02 < sample_orbits(tc3[:4], sigma=HALF).impact_probability() < 0.08
    assert sample_orbits(tc3[:7], sigma=HALF).impact_probability() > 0.9
    assert sample_orbits(real("data/obs80/2008EK68.obs"), sigma=HALF).impact_probability() == 0


def test_the_earths_attraction_counts_within_the_arc():
    truth = jpl_orbit("2008TC3")
    times = real("data/obs80/2008TC3.obs")["time"][[0, 10, 100, 500, 850]]
    table = g2p.ephemeris(truth, times, "G96", planets=True)
    table["sigma_time"] = 0 * u.s
    cloud = sample_orbits(table, sigma=HALF)
    seen = cloud.predict(times[-1], "G96", samples=True)
    assert np.median(miss(seen, table[-1])) < 2 * HALF and cloud.impact_probability(1 * u.day) == 1
    [after] = cloud.predict(times[-1] + 1 * u.day)
    assert after["remaining"] == 0 and after["ra"].mask


def test_a_tracklet_is_not_put_beside_the_earth():
    table = real("faults/tracklet_beside_earth.obs")
    fit, cloud = quiet_fit(table, planets=True), sample_orbits(table)
    assert fit.verdict == "undetermined"
    assert fit.predict(table["time"][0])["distance"][0] > 0.1 * u.au
    for days in (1, 10):
        date = table["time"][0] + days * u.day
        others = cloud.predict(date, "J93", samples=True)
        others = others[~np.isnan(np.asarray(others["ra"]))]
        for each in (fit, OrbitFit.from_table(fit.to_table()), pickle.loads(pickle.dumps(fit))):
            ellipse = each.predict(date, "J93")[np.zeros(len(others), int)]
            assert np.mean(sigmas_outside(ellipse, others) < 3) > 0.97
    # Eros has a = 1.458 au, e = 0.223 and i = 10.8 degrees.
    for name, true in (("r_p", 1.133), ("ecc", 0.223), ("inc", 10.83)):
        assert 0.01 < np.mean(getattr(cloud.orbits, name).value < true) < 0.99


@pytest.mark.parametrize(("count", "words"), [(3, "times as large"), (5, "left out observation 2")])
def test_one_bad_point_is_told_of(count, words):
    table = populations.observe(TRUTH, np.arange(count) * 0.015, 0.2, np.random.default_rng(0))
    table["dec"][1] += 15 * u.arcsec
    with pytest.warns(Gauss2PosWarning, match=words):
        cloud = sample_orbits(table, sigma=0.2 * u.arcsec)
    later = TRUTH.epoch + 2 * u.day
    [row] = cloud.predict(later, "X05")
    assert miss(row, g2p.ephemeris(TRUTH, later, "X05")[0]) < row["radius_99"]


def test_a_seed_gives_one_cloud_anywhere(cluster):
    clouds = [sample_orbits(TRACKLET, 60_000)]
    g2p.set_num_threads(1)
    try:
        clouds.append(sample_orbits(TRACKLET, 60_000))
    finally:
        g2p.set_num_threads(None)
    assert np.all(clouds[0].orbits == clouds[1].orbits)
    [remote] = cluster.get_executor().map(sample_orbits, [TRACKLET])
    assert np.all(remote.orbits == sample_orbits(TRACKLET).orbits)
    assert not np.any(remote.orbits == sample_orbits(TRACKLET, seed=1).orbits)


@pytest.mark.parametrize("suffix", ["ecsv", "fits"])
def test_a_stored_cloud_is_whole(suffix, tmp_path):
    cloud, date = sample_orbits(TRACKLET[:2], 50), TRUTH.epoch + 3 * u.day
    cloud.to_table().write(tmp_path / f"cloud.{suffix}")
    again = OrbitCloud.from_table(QTable.read(tmp_path / f"cloud.{suffix}"))
    assert again.effective_size == cloud.effective_size
    assert_close(
        again.predict(date)["radius_90"], cloud.predict(date)["radius_90"], 1e-6 * u.arcsec
    )


def test_bad_arguments_and_a_poor_cloud():
    for options, words in [
        ({"n": 0}, "n must"),
        ({"prior": lambda orbits: -orbits.ecc}, "finite weight"),
        ({"prior": lambda orbits: 0}, "no orbit that the prior allows"),
    ]:
        with pytest.raises(Gauss2PosError, match=words):
            sample_orbits(TRACKLET, **options)
    with pytest.raises(Gauss2PosError, match="two different times"):
        sample_orbits(TRACKLET[:1])
    with pytest.warns(Gauss2PosWarning, match="effective size of only"):
        sample_orbits(TRACKLET, 200, prior=lambda x: 1e-9 + (np.sin(1e7 * x.ecc.value) > 0.99999))


def test_the_command_and_the_pictures(tmp_path, capsys):
    lines = shared("data/obs80/2008TC3.obs").read_text().splitlines(keepends=True)
    (tmp_path / "in.obs").write_text("".join(lines[:4]))
    arguments = ["--predict", "2008-10-06T12:00", "--plot", str(tmp_path / "out.png")]
    assert main(["fit", str(tmp_path / "in.obs"), *arguments]) == 0
    text = capsys.readouterr().out
    assert all(x in text for x in ("near_earth", "% within 30 days", "radius of 50, 90, 99%"))
    cloud, date = sample_orbits(TRACKLET, 300), TRUTH.epoch + 5 * u.day
    ax = g2p.plotting.plot_cloud_sky(cloud, date, ax=Figure().subplots())
    drawn = np.median(np.hypot(*np.array(ax.collections[0].get_offsets()).T)) * u.arcmin
    assert u.isclose(drawn, cloud.predict(date)["radius_50"][0], rtol=0.02)


@pytest.mark.parametrize("minutes", [20, 60])
def test_a_distant_body_whose_speed_is_hardly_measured(minutes):
    angles = dict.fromkeys(("raan", "argp"), 0 * u.deg) | {"inc": 3 * u.deg, "nu": 163 * u.deg}
    truth = g2p.KeplerOrbit.from_elements(
        a=43 * u.au, ecc=0.05, **angles, epoch=TRUTH.epoch, plane="ecliptic"
    )
    for seed in range(3):
        rng = np.random.default_rng(seed)
        table = populations.observe(truth, np.linspace(0, minutes / 1440, 4), 0.3, rng)
        cloud = sample_orbits(table, sigma=0.3 * u.arcsec)
        assert cloud.effective_size > 1500 and cloud.classes["distant"] > 0.1
    assert sample_orbits(table, 1).predict(truth.epoch)["radius_50"] == 0
