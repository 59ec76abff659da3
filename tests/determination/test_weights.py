"""How much each observation counts, and what is corrected in it."""

import astropy.units as u
import numpy as np
import pytest
from astropy.table import vstack
from astropy.time import Time

import astropy_gauss2pos as g2p
from astropy_gauss2pos import fit_orbit

from ..helpers import assert_close, orbit_with
from .test_fit import DATE, TRUTH, nights
from .test_uncertainty import SIGMA, assert_sigmas, displace, exact, formal_covariance

ARC = nights(0, 15, 30, 45, 60)
pytestmark = pytest.mark.usefixtures("random_errors_only")


def stated_fit(table):
    return fit_orbit(table, sigma=SIGMA * u.arcsec, planets=True)


def test_a_night_counts_as_at_most_four_observations():
    counts = np.array([2, 12, 4, 5, 20])
    days = np.concatenate([15 * i + np.linspace(0, 0.1, n) for i, n in enumerate(counts)])
    fit = stated_fit(exact(days))
    weights = np.repeat(np.minimum(1, 4 / counts), counts)
    assert_sigmas(fit, formal_covariance(fit, weights / SIGMA**2))


@pytest.mark.parametrize(("site", "midnight"), [("E12", "14:00"), ("J04", "01:00")])
def test_a_night_is_not_cut_where_the_date_changes(site, midnight):
    start = (Time(f"2021-03-04T{midnight}") - DATE).jd
    days = start + np.add.outer([0, 20, 40, 60], np.linspace(-0.2, 0.2, 8)).ravel()
    fit = stated_fit(exact(days, site))
    assert_sigmas(fit, formal_covariance(fit, 4 / 8 / SIGMA**2))


@pytest.mark.parametrize(("other_site", "weight"), [("X05", 1), ("G96", 16 / 48)])
def test_beside_other_sites_a_month_counts_as_at_most_sixteen(other_site, weight):
    # The busy nights lie between the full moons of February 27 and March 28.
    busy, others = exact(nights(*range(2, 18))), exact(nights(-30, 40, 70), other_site)
    fit = stated_fit(vstack([busy, others]))
    weights = np.repeat([weight, 1], [len(busy), len(others)])
    assert_sigmas(fit, formal_covariance(fit, weights / SIGMA**2))


@pytest.mark.parametrize("planets", [False, True])
def test_copies_share_one_weight(planets):
    table = exact(ARC, planets=planets)
    copies = np.resize([1, 3, 2, 1], len(table))
    fit = fit_orbit(table[np.repeat(range(15), copies)], sigma=SIGMA * u.arcsec, planets=planets)
    assert_sigmas(fit, formal_covariance(fit, 1 / np.repeat(copies, copies) / SIGMA**2))


def test_unequal_and_correlated_errors_are_weighted_by_their_inverse_covariance():
    table, east, north, correlation = exact(ARC), 0.2, 0.5, 0.8
    table["sigma_ra"], table["sigma_dec"] = east * u.arcsec, north * u.arcsec
    table["correlation"] = correlation
    cross = correlation * east * north
    weights = np.linalg.inv([[east**2, cross], [cross, north**2]])
    fit = fit_orbit(table, planets=True, error_model="independent")
    assert_sigmas(fit, formal_covariance(fit, weights[None]))


def share_of_a_disagreement(first, second):
    """Return how much of an offset between two simultaneous series is left with the first."""
    table = vstack([displace(first, 0, 0.2), second])
    fit = fit_orbit(table, planets=True, reject_outliers=False)
    return fit.residuals["ddec"][: len(first)].mean().to_value(u.arcsec) / 0.2


def test_a_precise_survey_outweighs_a_coarse_one():
    # Veres et al. (2017) give Pan-STARRS 0.2 arcsec and Catalina 0.8, which makes it 16 / 17.
    assert share_of_a_disagreement(exact(ARC, "703"), exact(ARC, "F51")) > 0.75


def test_a_stated_error_is_no_smaller_than_that_of_its_catalogue():
    stated, assumed = exact(ARC, "G96"), exact(ARC, "F51")
    stated["sigma_ra"] = stated["sigma_dec"] = 0.001 * u.arcsec
    assumed["sigma_ra"] = assumed["sigma_dec"] = np.nan * u.arcsec
    stated["catalog"], assumed["catalog"] = "USNOB1", ""
    # That catalogue's 0.15 arcsec stand against the 0.2 of Pan-STARRS.
    assert 0.3 < share_of_a_disagreement(stated, assumed) < 0.7


@pytest.mark.parametrize("planets", [False, True])
def test_older_observations_are_assumed_to_be_worse(planets):
    sizes = []
    for year in ("1880", "1930", "2020"):
        truth = orbit_with(epoch=Time(f"{year}-03-04", scale="tt"), plane="ecliptic")
        # On three nights the scale is that of the assumed errors.
        table = exact(nights(0, 30, 60), "500", planets, truth)
        fit = fit_orbit(table, planets=planets)
        sizes.append(np.sqrt(fit.covariance[0, 0] / formal_covariance(fit, 1)[0, 0]))
    assert sizes[0] > 1.5 * sizes[1] > 1.5**2 * sizes[2]


def test_magnitudes_in_any_band_give_the_same_absolute_magnitude():
    table = g2p.ephemeris(TRUTH, DATE + ARC * u.day, "X05")
    # The H, G law of Bowell et al. (1989), for H = 15 and G = 0.15.
    tangent = np.tan(table["phase_angle"] / 2).value
    lit = 0.85 * np.exp(-3.33 * tangent**0.63) + 0.15 * np.exp(-1.87 * tangent**1.22)
    distances = (table["sun_distance"] * table["distance"]).to_value(u.au**2)
    visual = 15 + 5 * np.log10(distances) - 2.5 * np.log10(lit)
    # An asteroid is redder than Vega: fainter in B than in V, and brighter in R and I.
    table = table["time", "ra", "dec", "site"]
    table["band"] = np.resize(["V", "B", "R", "I", "r"], 15)
    table["mag"] = (visual + np.resize([0, 0.8, -0.4, -0.8, -0.23], 15)) * u.mag
    fit = fit_orbit(table, sigma=SIGMA * u.arcsec)
    assert_close(fit.residuals["H"], 15 * u.mag, 0.01 * u.mag)
    assert_close(fit.to_table()["H"], 15 * u.mag, 0.01 * u.mag)
