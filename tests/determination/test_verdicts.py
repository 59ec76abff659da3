"""Which observations a fit rejects, which orbits it finds, and when it may call one good."""

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord

import astropy_gauss2pos as g2p
from astropy_gauss2pos import Gauss2PosWarning, fit_orbit

from ..helpers import orbit_with, relative
from ..populations import observe
from .test_fit import DATE, nights, quiet_fit, simulated
from .test_near_earth import beside_the_earth
from .test_uncertainty import exact

SIGMA = 0.3 * u.arcsec


def body(a, ecc, *degrees):
    angles = dict(zip(("inc", "raan", "argp", "nu"), degrees * u.deg, strict=True))
    return orbit_with(a=a * u.au, ecc=ecc, **angles, epoch=DATE, plane="ecliptic")


def error_in_sigmas(fit, truth):
    return abs(fit.orbit.a - truth.a) / fit.uncertainties["a"]


def rejected(fit):
    return np.flatnonzero(~fit.residuals["used"]).tolist()


def with_a_bad_night(truth, days, night, column, arcsec):
    table = simulated(nights(*days), truth=truth)
    table[column][3 * night : 3 * night + 3] += arcsec * u.arcsec
    return table


def exact_solutions(table):
    return g2p.solve_directions(SkyCoord(table["ra"], table["dec"]), table["time"], "X05")


@pytest.mark.parametrize(
    "truth", [body(2.2, 0.18, 11, 358, 289, 353), body(1.6, 0.09, 12, 226, 275, 333)]
)
def test_two_orbits_that_fit_alike_leave_the_fit_undetermined(truth):
    table = simulated(np.array([0, 15, 30.0]), 0, truth)
    first, second, *_ = exact_solutions(table)
    assert relative(first.r, second.r) > 0.1
    with pytest.warns(Gauss2PosWarning, match="undetermined"):
        assert fit_orbit(table, sigma=SIGMA).verdict == "undetermined"
    # Two more observations in the same month tell them apart.
    fit = fit_orbit(simulated(np.linspace(0, 30, 5), 0, truth), sigma=SIGMA)
    assert fit.verdict == "good" and error_in_sigmas(fit, truth) < 0.1


@pytest.mark.parametrize(
    "truth", [body(1.5, 0.3, 22, 105, 100, 276), body(1.4, 0.23, 6, 344, 337, 257)]
)
def test_a_double_root_survives_a_small_error(truth):
    # Two solutions lie close together here. An error one way parts them, and the other way
    # leaves no exact one.
    for error in (-0.2, 0.2) * u.arcsec:
        table = simulated(np.array([-5, 0, 5.0]), 0, truth)
        table["dec"][1] += error
        assert min(relative(orbit.v, truth.v) for orbit in exact_solutions(table)) < 0.1


@pytest.mark.parametrize(
    ("truth", "days"),
    [
        (body(2.0, 0.39, 8, 50, 202, 274), (0, 700, 1500)),
        (body(2.3, 0.24, 7, 275, 291, 21), (0, 2, 1100, 2300)),
    ],
)
def test_nights_that_lie_revolutions_apart_are_linked(truth, days):
    fit = fit_orbit(simulated(nights(*days), truth=truth), sigma=SIGMA)
    assert fit.verdict == "good" and error_in_sigmas(fit, truth) < 3


def test_outliers_begin_at_four_sigmas():
    table = exact(nights(*range(0, 60, 3)), planets=False)
    table["dec"][[20, 40]] += [3.5, 4.7] * SIGMA
    assert rejected(fit_orbit(table, sigma=SIGMA)) == [40]


def test_the_outlier_limit_grows_with_the_scatter():
    table = simulated(nights(*range(0, 60, 3)), noise=2 * SIGMA.value)
    table["dec"][40] += 15 * SIGMA
    fit = fit_orbit(table, sigma=SIGMA)
    assert (
        np.hypot(fit.residuals["dra"], fit.residuals["ddec"])[fit.residuals["used"]].max()
        > 4 * SIGMA
    )
    assert rejected(fit) == [40]


@pytest.mark.parametrize(("noise", "verdict"), [(2, "good"), (5, "poor_fit")])
def test_a_scatter_of_over_three_times_the_errors_is_a_poor_fit(noise, verdict):
    assert quiet_fit(simulated(noise=noise * SIGMA.value), sigma=SIGMA).verdict == verdict


@pytest.mark.parametrize(("count", "verdict"), [(5, "good"), (9, "poor_fit")])
def test_rejecting_over_a_quarter_is_a_poor_fit(count, verdict):
    table, rows = simulated(nights(*range(0, 60, 6)), noise=0.1), 1 + 3 * np.arange(count)
    table["dec"][rows] += np.resize([20, -20], count) * u.arcsec
    fit = quiet_fit(table, sigma=SIGMA)
    assert (fit.verdict, rejected(fit)) == (verdict, rows.tolist())


def test_rejecting_several_nights_at_an_end_is_a_poor_fit():
    table = simulated(nights(*range(0, 60, 3)))
    table["dec"][-6:] += 30 * u.arcsec
    with pytest.warns(Gauss2PosWarning, match="poor_fit"):
        assert rejected(fit_orbit(table, sigma=SIGMA)) == list(range(54, 60))


def test_a_two_body_fit_beside_the_earth_is_never_good():
    truth = beside_the_earth([0.008, 0, 0] * u.au, [0, 6, 6] * u.km / u.s)
    days, sites = np.linspace(0, 0.6, 30), np.resize(["X05", "G96", "J04"], 30)
    table = observe(truth, days, 0.3, np.random.default_rng(0), sites, planets=True)
    with pytest.warns(Gauss2PosWarning, match="(?i)earth"):
        fit = fit_orbit(table, sigma=SIGMA)
    assert fit.verdict == "poor_fit" and fit.rms < 1.5 * SIGMA
    assert fit_orbit(table, sigma=SIGMA, planets=True).verdict == "good"


@pytest.mark.parametrize(
    ("truth", "column"),
    [(body(2.1, 0.31, 9, 309, 297, 320), "ra"), (body(2.1, 0.23, 20, 142, 23, 284), "dec")],
)
def test_a_bad_first_night_does_not_put_the_blame_on_the_second(truth, column):
    table = with_a_bad_night(truth, (0, 8, 16, 24, 45), 0, column, 10)
    with pytest.warns(Gauss2PosWarning, match="night"):
        fit = fit_orbit(table, sigma=SIGMA)
    assert (fit.verdict, rejected(fit)) == ("good", [0, 1, 2])
    assert error_in_sigmas(fit, truth) < 3


@pytest.mark.parametrize(
    ("truth", "night", "column"),
    [(body(2.8, 0.07, 17, 114, 41, 136), 0, "dec"), (body(2.1, 0.26, 12, 241, 183, 115), 2, "ra")],
)
def test_the_covariance_covers_each_night_that_may_be_the_bad_one(truth, night, column):
    # Any three of four nights fit an orbit.
    fit = quiet_fit(with_a_bad_night(truth, (0, 20, 40, 60), night, column, 10), sigma=SIGMA)
    assert fit.verdict == "good" and error_in_sigmas(fit, truth) < 3


def test_a_fit_is_not_good_if_its_orbit_hangs_on_which_night_is_the_bad_one():
    table = with_a_bad_night(body(2.9, 0.15, 6, 293, 33, 32), (0, 8, 16, 30), 3, "dec", 40)
    with pytest.warns(Gauss2PosWarning, match="poor_fit"):
        assert fit_orbit(table, sigma=SIGMA).verdict == "poor_fit"


def with_a_recovery(truth):
    """Return 75 days of observations with the planets, and one more night after 900."""
    days = nights(*range(0, 80, 5), 900)
    return observe(truth, days, SIGMA.value, np.random.default_rng(0), planets=True)


def test_a_recovery_is_kept_if_one_orbit_fits_it_with_the_rest():
    # The perturbations make the recovery look like an outlier to a two-body orbit.
    fit = fit_orbit(with_a_recovery(body(2.6, 0.36, 5, 81, 45, 44)))
    assert (fit.verdict, rejected(fit)) == ("good", [])


def test_a_two_body_fit_that_loses_a_recovery_is_poor():
    table = with_a_recovery(body(2.8, 0.13, 11, 210, 269, 149))
    with pytest.warns(Gauss2PosWarning, match="poor_fit"):
        assert rejected(fit_orbit(table, sigma=SIGMA)) == [48, 49, 50]
    fit = fit_orbit(table, sigma=SIGMA, planets=True)
    assert (fit.verdict, rejected(fit)) == ("good", [])


def test_a_recovery_of_another_body_is_rejected():
    truth, days = body(2.8, 0.13, 11, 210, 269, 149), np.append(nights(*range(0, 80, 5)), 150)
    table = observe(truth, days, SIGMA.value, np.random.default_rng(0), planets=True)
    table["dec"][-1] += 40 * u.arcsec
    with pytest.warns(Gauss2PosWarning, match="night"):
        fit = fit_orbit(table, sigma=SIGMA, planets=True, epoch=DATE)
    assert (fit.verdict, rejected(fit)) == ("good", [48])
    assert error_in_sigmas(fit, truth) < 3
