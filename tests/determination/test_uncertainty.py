"""The covariance of a fit and its error ellipses, against linear least squares done here."""

import astropy.units as u
import numpy as np
import pytest
from scipy import stats

import astropy_gauss2pos as g2p
from astropy_gauss2pos import fit_orbit

from ..helpers import AUD, assert_close
from ..populations import observe
from .test_fit import DATE, TRUTH, nights

SIGMA = 0.3  # arcsec
pytestmark = pytest.mark.usefixtures("random_errors_only")


def exact(days, site="X05", planets=True, truth=TRUTH):
    return observe(truth, np.asarray(days, float), 0, np.random.default_rng(0), site, planets)


def displace(table, east, north):
    """Move the observations by so many arcseconds."""
    table["ra"] += east * u.arcsec / np.cos(table["dec"])
    table["dec"] += north * u.arcsec
    return table


def partials(fit, times, sites):
    """Return the partials (n, 2, 6) of east and north, in arcsec, by the state of a fit."""
    orbit, steps = fit.orbit, np.repeat([1e-5, 1e-7], 3)
    shifts = np.vstack([np.diag(steps), -np.diag(steps)])
    r, v = orbit.r + shifts[:, :3] * u.au, orbit.v + shifts[:, 3:] * AUD
    orbits = g2p.KeplerOrbit.from_vectors(r, v, orbit.epoch, plane=orbit.plane)
    seen = g2p.ephemeris(orbits[:, None], times, sites, planets=fit.planets)
    ra, dec = (seen[name].to_value(u.rad).reshape(2, 6, -1) for name in ("ra", "dec"))
    changes = np.array([(ra[0] - ra[1]) * np.cos(dec[0]), dec[0] - dec[1]])
    return changes.transpose(2, 0, 1) / (2 * steps) * u.rad.to(u.arcsec)


def formal_covariance(fit, weights):
    """Invert the normal matrix. `weights` is a number, one for each row, or a matrix for each."""
    design = partials(fit, fit.residuals["time"], np.asarray(fit.residuals["site"]))
    if np.ndim(weights) < 3:
        weights = np.multiply.outer(weights, np.eye(2))
    return np.linalg.inv((design.swapaxes(1, 2) @ weights @ design).sum(axis=0))


def assert_sigmas(fit, covariance, tolerance=0.005):
    assert fit.verdict == "good"
    assert_close(np.sqrt(np.diag(fit.covariance) / np.diag(covariance)), 1, tolerance)


def residuals_of(fit):
    return np.stack([fit.residuals[name].to_value(u.arcsec) for name in ("dra", "ddec")], axis=-1)


def student_variance(residuals):
    """Return the square of the error that holds 68% if it is estimated from these residuals."""
    freedom = residuals.size - 6
    return np.sum(residuals**2) / freedom * stats.t.ppf(stats.norm.cdf(1), freedom) ** 2


@pytest.mark.parametrize("planets", [False, True])
@pytest.mark.parametrize("count", [4, 12])
def test_errors_from_few_residuals_follow_students_t(count, planets):
    days, rng = np.linspace(0, 90, count), np.random.default_rng(0)
    table = observe(TRUTH, days, SIGMA, rng, planets=planets)
    fit = fit_orbit(table, planets=planets, reject_outliers=False)
    assert_sigmas(fit, formal_covariance(fit, 1 / student_variance(residuals_of(fit))))


@pytest.mark.parametrize("noise", [0.1 * SIGMA, SIGMA])
def test_stated_errors_are_believed_if_the_residuals_allow(noise):
    table = observe(TRUTH, nights(0, 15, 30, 45, 60), noise, np.random.default_rng(0))
    fit = fit_orbit(table, sigma=SIGMA * u.arcsec)
    assert_sigmas(fit, formal_covariance(fit, SIGMA**-2))


def test_stated_errors_give_way_to_residuals_twice_as_large():
    table = observe(TRUTH, nights(0, 15, 30, 45, 60), 2 * SIGMA, np.random.default_rng(0))
    fit = fit_orbit(table, sigma=SIGMA * u.arcsec, reject_outliers=False)
    assert_sigmas(fit, formal_covariance(fit, 1 / student_variance(residuals_of(fit))))


def test_an_error_that_a_night_shares_does_not_average_out():
    days = np.add.outer(np.arange(0, 80, 10), np.arange(4) * 0.01).ravel()
    bias = np.random.default_rng(0).normal(0, SIGMA, (2, 8))
    table = displace(exact(days), *np.repeat(bias, 4, axis=1))
    fit = fit_orbit(table, planets=True, reject_outliers=False)
    # The 32 observations are worth no more than their 8 nightly means.
    means = residuals_of(fit).reshape(8, 4, 2).mean(axis=1)
    assert_sigmas(fit, formal_covariance(fit, 1 / (4 * student_variance(means))))


def test_small_residuals_on_three_nights_do_not_shrink_the_errors():
    bias = np.random.default_rng(0).normal(0, SIGMA, (2, 3))
    table = displace(exact(nights(0, 30, 60), planets=False), *np.repeat(bias, 3, axis=1))
    fit = fit_orbit(table)
    assert fit.rms < 0.01 * u.arcsec  # the orbit has absorbed the bias
    error = fit.orbit.a - TRUTH.a
    assert fit.verdict == "good" and abs(error) < 3 * fit.uncertainties["a"]


@pytest.mark.parametrize("planets", [False, True])
def test_the_error_ellipse_is_the_covariance_on_the_sky(planets):
    table = exact(nights(0, 15, 30, 45, 60), planets=planets)
    fit, times = fit_orbit(table, sigma=2 * u.arcsec, planets=planets), DATE + [65, 80] * u.day
    design, predicted = partials(fit, times, "X05"), fit.predict(times, "X05")
    variances, axes = np.linalg.eigh(design @ fit.covariance @ design.swapaxes(1, 2))
    for name, variance in zip(("sigma_minor", "sigma_major"), variances.T, strict=True):
        assert_close(predicted[name].to_value(u.arcsec) / np.sqrt(variance), 1, 1e-3)
    east, north = axes[..., 1].T
    assert_close(
        predicted["sigma_angle"], np.degrees(np.arctan2(east, north)) % 180 * u.deg, 0.1 * u.deg
    )
