"""Clouds against what the stated prior and the errors imply."""

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import angular_separation
from astropy.time import Time
from scipy import stats

import astropy_gauss2pos as g2p
from astropy_gauss2pos import Gauss2PosWarning, sample_orbits
from astropy_gauss2pos.determination.fit import solve
from astropy_gauss2pos.determination.initial import find_starts
from astropy_gauss2pos.determination.model import read_arc, trial_forces
from astropy_gauss2pos.io import as_observations

from ..helpers import assert_close, orbit_with
from ..populations import observe, survey
from .test_near_earth import beside_the_earth
from .test_uncertainty import exact

SIGMA = 0.2 * u.arcsec
(TRUTH,), _ = survey(1, [0])


def test_two_observations_leave_the_distance_uniform():
    table = exact([0, 0.04], truth=TRUTH)

    def flat(orbits):
        seen = g2p.ephemeris(orbits[:, None], table["time"], "X05", on_error="nan")
        first, last = np.asarray(seen["distance"].to_value(u.au)).reshape(-1, 2).T
        return (first > 1) & (first < 4) & (np.abs(last - first) < 4e-4)

    cloud = sample_orbits(table, 1000, sigma=SIGMA, prior=flat)
    distances = g2p.ephemeris(cloud.orbits, table["time"][0], "X05")["distance"].to_value(u.au)
    assert stats.kstest(distances, stats.uniform(1, 3).cdf).statistic < 0.06


@pytest.mark.parametrize("days", [[0, 0.02, 0.04], [0, 5, 12], [0, 30, 60, 400, 430]])
def test_samples_scatter_about_the_observations_as_the_errors_allow(days, random_errors_only):
    table = exact(days, truth=TRUTH)
    cloud = sample_orbits(table, 1000, sigma=SIGMA)
    seen = cloud.predict(table["time"], "X05", samples=True)
    east = (seen["ra"].reshape(1000, -1) - table["ra"]) * np.cos(table["dec"])
    north = seen["dec"].reshape(1000, -1) - table["dec"]
    chi_squares = ((east**2 + north**2) / SIGMA**2).to_value(u.one).sum(axis=1)
    # A tracklet measures four parameters, and several nights all six.
    assert_close(chi_squares.mean(), 4 if days[-1] < 1 else 6, 0.5)


def test_the_circles_of_a_cloud_hold_their_shares():
    cloud = sample_orbits(exact([0, 0.02, 0.04], truth=TRUTH), 500, sigma=SIGMA)
    date = TRUTH.epoch + 3 * u.day
    [row], seen = cloud.predict(date, "X05"), cloud.predict(date, "X05", samples=True)
    distances = angular_separation(row["ra"], row["dec"], seen["ra"], seen["dec"])
    for share in (50, 90, 99):
        assert_close(np.mean(distances <= row[f"radius_{share}"]), share / 100, 0.005)


def test_a_fit_finds_the_outliers_of_a_longer_arc_for_the_cloud():
    table = survey(1)[1]
    table["dec"][7] += 20 * u.arcsec
    with pytest.warns(Gauss2PosWarning, match="left out|reject"):
        sizes = sample_orbits(table, 200, sigma=SIGMA).orbits.a
    assert abs(sizes.mean() - TRUTH.a) < 3 * sizes.std() < 0.01 * u.au


@pytest.mark.parametrize(("miss", "probability"), [(0, 1), (40_000, 0)])
def test_an_impact_is_foreseen_and_a_flyby_is_none(miss, probability):
    # It arrives after 0.9 days.
    truth = beside_the_earth([8e5, miss, 0] * u.km, [-10, 0, 0] * u.km / u.s)
    sites = np.resize(["X05", "G96", "J04"], 9)
    table = observe(truth, np.linspace(0, 0.3, 9), 0.2, np.random.default_rng(0), sites, True)
    cloud = sample_orbits(table, 100, sigma=SIGMA)
    # The time counts from the last observation.
    assert cloud.impact_probability(0.4 * u.day) == 0
    assert cloud.impact_probability(0.7 * u.day) == probability


def test_the_ellipse_of_an_undetermined_fit_holds_the_cloud():
    table, date = exact([0, 0.02, 0.04], truth=TRUTH), TRUTH.epoch + 3 * u.day
    with pytest.warns(Gauss2PosWarning, match="undetermined"):
        [row] = g2p.fit_orbit(table, sigma=SIGMA, planets=True).predict(date, "X05")
    seen = sample_orbits(table, 500, sigma=SIGMA).predict(date, "X05", samples=True)
    east, north = (seen["ra"] - row["ra"]) * np.cos(row["dec"]), seen["dec"] - row["dec"]
    sin, cos = np.sin(row["sigma_angle"]), np.cos(row["sigma_angle"])
    along = (east * sin + north * cos) / row["sigma_major"]
    across = (east * cos - north * sin) / row["sigma_minor"]
    sigmas = np.hypot(along, across).to_value(u.one)
    assert np.mean(sigmas < 3) > 0.97
    assert np.mean(sigmas < 0.3) < 0.9  # and it is not needlessly large


def test_separate_solutions_are_weighted_as_ranging_weights_them():
    """Gauss's two roots lie at 0.23 and 1.31 au, so the Jacobian differs a thousandfold."""
    epoch, sigma = Time("2021-03-01"), 0.1 * u.arcsec
    truth = orbit_with(
        a=1.3 * u.au, ecc=0.2, inc=15 * u.deg, nu=0 * u.deg, epoch=epoch, plane="ecliptic"
    )
    table = observe(
        truth, np.array([0, 12, 25.0]), 0.1, np.random.default_rng(0), "500", planets=True
    )
    arc = read_arc(as_observations(table), trial_forces(), sigma, "independent")[0]
    near, far = solve(find_starts(arc), arc, reject=False).modes.weights
    cloud = g2p.sample_orbits(table, 20_000, sigma=sigma, error_model="independent")
    beyond = cloud.predict(table["time"][1], samples=True)["distance"] > 0.7 * u.au
    assert 0.5 < far / near / beyond.mean() < 2
