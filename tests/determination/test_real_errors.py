"""Uncertainty that holds: systematic errors, curved regions and samples that fit."""

import json
import warnings

import astropy.units as u
import numpy as np
import pytest
from astropy.table import vstack
from astropy.time import Time

import astropy_gauss2pos as g2p
from astropy_gauss2pos import Gauss2PosWarning, fit_orbit
from astropy_gauss2pos.cli import main
from benchmarks.coverage import predictions

from ..helpers import AUD, ROOT, assert_close, jpl_orbit, orbit_with, shared, sigmas_outside
from ..populations import observe
from .test_fit import DATE, TRUTH, nights, quiet_fit
from .test_real_sky import real
from .test_uncertainty import displace, exact
from .test_weights import ARC, share_of_a_disagreement

CURVED = "region of uncertainty is curved.*sample"


def sigmas_from(fit, truth):
    """The distance in six dimensions from an orbit at the fit's epoch."""
    truth = truth.to_plane("ecliptic")
    sizes = np.sqrt(np.diag(fit.covariance))
    gap = np.append((fit.orbit.r - truth.r).value, (fit.orbit.v - truth.v).to_value(AUD)) / sizes
    return np.sqrt(gap @ np.linalg.solve(fit.covariance / np.outer(sizes, sizes), gap))


def test_a_catalogues_bias_does_not_average_out():
    table = displace(exact(nights(*range(0, 400, 5))), 0, 0.4)
    distances = {}
    for catalogue in ("USNOA2", "c", "Gaia2"):
        table["catalog"] = catalogue
        fit = fit_orbit(table, planets=True, sigma=0.5 * u.arcsec, epoch=DATE)
        distances[catalogue] = sigmas_from(fit, TRUTH)
    assert distances["USNOA2"] == distances["c"] < 1.5 and distances["Gaia2"] > 4


def test_a_stated_bias_is_subtracted():
    table = displace(exact(ARC), 3, -2)
    table["bias_ra"], table["bias_dec"] = 3 * u.arcsec, -2 * u.arcsec
    assert (
        sigmas_from(fit_orbit(table, planets=True, sigma=0.1 * u.arcsec, epoch=DATE), TRUTH) < 0.01
    )


def test_the_readers_keep_what_the_error_model_needs():
    ades = {"obsTime": ["2021-03-04T05:00:00Z"], "ra": [30.0], "dec": [1.0], "stn": ["G96"]}
    ades |= {"rmsTime": [0.3], "uncTime": [0.4], "astCat": ["Gaia2"], "mode": ["PHO"]}
    [row] = g2p.read_observations(ades)
    assert (row["sigma_time"], row["catalog"], row["mode"]) == (0.5 * u.s, "Gaia2", "PHO")
    rwo = real("data/histories/2009BD.rwo")[0]
    assert (rwo["bias_ra"].value, rwo["bias_dec"].value, rwo["catalog"]) == (0.033, -0.025, "r")
    assert {"C", "S"} <= set(real("data/obs80/2023QR6.obs")["mode"])


@pytest.mark.parametrize(
    ("better", "worse"),
    [
        ({"site": "F52"}, {}),
        ({"catalog": "V"}, {"catalog": "c"}),
        ({"mode": "OCC"}, {}),
        ({}, {"mode": "P"}),
    ],
)
def test_weights_go_by_site_catalogue_and_kind(better, worse):
    tables = [
        exact(ARC, columns.get("site", site)) for columns, site in ((worse, "J93"), (better, "Z80"))
    ]
    for table, columns in zip(tables, (worse, better), strict=True):
        table["catalog"], table["mode"] = columns.get("catalog", ""), columns.get("mode", "")
    assert share_of_a_disagreement(*tables) > 0.7


def flyby(clock_errors):
    """A body that crosses the sky at some arcseconds a second, from sites whose clocks are off."""
    date, tables = Time("2021-03-04T00:00", scale="tdb"), []
    near = g2p.KeplerOrbit.from_vectors(
        [-3e5, 1e5, 0] * u.km, [1, 3, 8] * u.km / u.s, date, center="earth"
    )
    truth = g2p.KeplerOrbit.from_coord(near.to_coord().transform_to("gcrs"), center="earth")
    truth = g2p.KeplerOrbit.from_vectors(*heliocentric(truth), date)
    for index, (site, error) in enumerate(clock_errors.items()):
        days = (index - 3) * 0.1 + np.linspace(0, 0.05, 6)
        tables.append(
            table := observe(truth, days, 0.2, np.random.default_rng(index), site, planets=True)
        )
        table["time"] += error * u.s
    return truth, vstack(tables)


def heliocentric(orbit):
    from astropy.coordinates import get_body_barycentric_posvel

    earth, sun = (get_body_barycentric_posvel(name, orbit.epoch) for name in ("earth", "sun"))
    return (earth[0] - sun[0]).xyz + orbit.r, (earth[1] - sun[1]).xyz + orbit.v


def test_clock_errors_count_along_the_track():
    errors = dict(
        zip(
            "J93 Z80 L01 204 J95 H21 474".split(),
            [0.9, -1.1, 0.4, -0.7, 1.3, -0.2, 0.6],
            strict=True,
        )
    )
    truth, table = flyby(errors)
    options = {"planets": True, "sigma": 0.2 * u.arcsec, "epoch": truth.epoch}
    fit = fit_orbit(table, **options)
    assert fit.residuals["used"].all() and sigmas_from(fit, truth) < 3.5
    table["sigma_time"] = 0 * u.s
    assert quiet_fit(table, **options).uncertainties["a"] != fit.uncertainties["a"]
    assert quiet_fit(table, **options).verdict == "poor_fit"


def test_stated_and_assumed_errors_have_their_own_scales():
    rng = np.random.default_rng(0)
    stated, assumed = (
        observe(TRUTH, ARC + x, 0.1, rng, site, planets=True)
        for x, site in ((0, "J93"), (3, "Z80"))
    )
    stated["sigma_ra"] = stated["sigma_dec"] = 0.1 * u.arcsec
    alone = fit_orbit(stated, planets=True).uncertainties["a"]
    assumed["sigma_ra"] = assumed["sigma_dec"] = np.nan * u.arcsec
    assert (
        0.95
        < fit_orbit(vstack([stated, assumed[:2]]), planets=True).uncertainties["a"] / alone
        < 1.01
    )
    assert fit_orbit(vstack([stated, assumed]), planets=True).uncertainties["a"] < 0.9 * alone


def short_arc():
    truth = orbit_with(a=1.6 * u.au, ecc=0.4, nu=30 * u.deg, epoch=DATE, plane="ecliptic")
    return fit_orbit(exact(nights(0, 2, 4, 6), truth=truth), planets=True, sigma=1.5 * u.arcsec)


def test_the_ellipse_covers_a_curved_region_and_says_so():
    fit = short_arc()
    dates, cloud = DATE.tdb + [7, 2000] * u.day, fit.sample(1000, seed=5)
    fit.predict(dates[0])  # where it is linear there is no warning
    with pytest.warns(Gauss2PosWarning, match=f"1 of 2 .*{CURVED}"):
        predicted = fit.predict(dates)
    sigmas = sigmas_outside(predicted[np.tile([0, 1], 1000)], cloud.predict(dates, samples=True))
    held = np.mean(sigmas.reshape(-1, 2) < 3, axis=0)
    assert np.all(held > 0.975) and np.median(sigmas[1::2]) > 0.4


def test_samples_fit_where_a_straight_line_in_the_state_does_not():
    table = exact(
        nights(0, 2, 9, 480),
        planets=False,
        truth=orbit_with(a=2.6 * u.au, ecc=0.1, nu=240 * u.deg, epoch=DATE, plane="ecliptic"),
    )
    fit = fit_orbit(table, sigma=1.5 * u.arcsec)

    def chi_square(orbits):
        seen = g2p.ephemeris(orbits[:, None], table["time"], "X05")
        east = (seen["ra"].reshape(-1, 12) - table["ra"]) * np.cos(table["dec"])
        north = seen["dec"].reshape(-1, 12) - table["dec"]
        return ((east**2 + north**2) / (1.5 * u.arcsec) ** 2).to_value(u.one).sum(axis=1).mean()

    steps = np.random.default_rng(0).multivariate_normal(np.zeros(6), fit.covariance, 2000)
    r, v = fit.orbit.r + steps[:, :3] * u.au, fit.orbit.v + steps[:, 3:] * AUD
    straight = g2p.KeplerOrbit.from_vectors(r, v, fit.orbit.epoch, plane="ecliptic")
    assert chi_square(straight) > 12
    for each in (fit, g2p.OrbitFit.from_table(fit.to_table())):
        assert_close(chi_square(each.sample().orbits), 6, 0.4)
    assert np.all(fit.sample(5, seed=1).orbits != fit.sample(5).orbits)


def test_separate_solutions_are_all_covered_and_sampled():
    angles = {
        "inc": 22.9 * u.deg,
        "raan": 173.5 * u.deg,
        "argp": 118.4 * u.deg,
        "nu": -126.3 * u.deg,
    }
    epoch = Time("2006-03-09T05:00", scale="tdb")
    truth = orbit_with(a=1.973 * u.au, ecc=0.065, **angles, epoch=epoch, plane="ecliptic")
    days = [-1075.07, -1075.066, -12.9, -12.88, -12.86, 0, 0.005, 0.01, 0.015]
    table = observe(truth, np.array(days), 0.3, np.random.default_rng(0))
    fit, date = quiet_fit(table, sigma=1 * u.arcsec), epoch + 15 * u.yr
    for each in (fit, g2p.OrbitFit.from_table(fit.to_table())):
        with pytest.warns(Gauss2PosWarning, match="separate orbits fit"):
            assert sigmas_outside(each.predict(date), g2p.ephemeris(truth, date)) < 3
        assert np.ptp(each.sample().orbits.a) > 10 * fit.uncertainties["a"]


def test_a_bad_position_in_a_tracklet_gives_no_precise_orbit():
    table = g2p.read_observations(ROOT / "examples" / "2008TC3.csv")[:4]
    table["dec"][2] += 30 * u.arcsec
    with pytest.warns(Gauss2PosWarning, match="undetermined.*left out observation 3 of 4"):
        fit_orbit(table, planets=True)


def test_the_command_tells_of_a_wrong_site(tmp_path, capsys):
    table = g2p.read_observations(ROOT / "examples" / "2008TC3.csv")[:4]["time", "ra", "dec"]
    table.write(source := tmp_path / "in.ecsv")
    for place, words in (("-110.8,32.4", []), ("69.2,-32.4", ["below the horizon", "Sun is up"])):
        main(["fit", str(source), "--site", place])
        notes = capsys.readouterr().err
        assert [x for x in ("below the horizon", "Sun is up") if x in notes] == words


def test_hours_are_doubted_only_where_the_source_leaves_it_open():
    night = {"mjd": [60000.30, 60000.32, 60000.34], "site": "500", "dec": [9.0, 9.0018, 9.0036]}
    for ra, asked in (("ra", True), ("ra [deg]", False)):
        with pytest.warns(Gauss2PosWarning) as caught:
            fit_orbit(night | {ra: [10.0, 9.9957, 9.9914]})
        assert ("in hours" in str(caught[0].message)) == asked


def test_a_satellite_is_a_poor_fit():
    with pytest.warns(Gauss2PosWarning, match="poor_fit.*may be a satellite"):
        fit_orbit(real("faults/7464230/Mir.obs"), planets=True)


def modern(name):
    table = real("data/histories/modern.csv")
    table = table[table["object"] == name]
    return table[np.argsort(table["time"].mjd)]


@pytest.mark.parametrize(
    ("name", "before", "date"),
    [
        ("histories/hyakutake.obs", "1996-04-02", "1996-07-26"),
        ("obs80/C1998P1_williams.obs", "1999-02-21", "1999-04-04"),
        ("histories/golevka.obs", "1991-06-14", "1995-05-28"),
        ("histories/2009BD.rwo", "2009-01-16T14:00", "2011-06-06"),
        ("2012 KJ25", None, "2025-07-01"),
    ],
)
def test_far_predictions_hold(name, before, date):
    table = real(f"data/{name}") if before else modern(name)
    arc = table[table["time"] < Time(before)] if before else table[:9]
    later = table[np.argsort(np.abs(table["time"].mjd - Time(date).mjd))[:5]]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", Gauss2PosWarning)
        predicted = fit_orbit(arc, planets=True).predict(later["time"], later["site"])
    assert np.median(sigmas_outside(predicted, later, 0.7 * u.arcsec)) < 3


@pytest.mark.filterwarnings("ignore::astropy_gauss2pos.Gauss2PosWarning")
@pytest.mark.parametrize(
    ("name", "least"), [("obs80/C1998P1_williams.obs", 0.9), ("histories/golevka.obs", 0.95)]
)
def test_arcs_of_a_history_hold_its_later_observations(name, least):
    found = predictions(real(f"data/{name}"), 2, np.random.default_rng(7), 0.7 * u.arcsec)
    sigmas = np.array([each.sigmas for each in found])
    assert np.mean(sigmas < 3) >= least and sigmas.max() < 6 and np.median(sigmas) > 0.5


@pytest.mark.parametrize(("name", "most"), [("1416 T-2", 2), ("1937 UD", 3.8), ("2002 TP69", 2.6)])
def test_the_distance_from_jpl_is_within_the_errors(name, most):
    jpl = json.loads(shared("data/histories/modern_jpl.json").read_text())[name]
    epoch, state = Time(jpl["mjd_tdb"], format="mjd", scale="tdb"), np.array(jpl["state"])
    truth = g2p.KeplerOrbit.from_vectors(state[:3] * u.au, state[3:] * AUD, epoch, plane="ecliptic")
    assert sigmas_from(fit_orbit(modern(name), planets=True, epoch=epoch), truth) < most


def test_the_clocks_of_2008_tc3():
    jpl = jpl_orbit("2008TC3")
    fit = fit_orbit(real("data/obs80/2008TC3.obs"), planets=True, epoch=jpl.epoch)
    assert fit.verdict == "good" and fit.residuals["used"].mean() > 0.92
    assert (
        sigmas_from(fit, jpl) < 3.5 and np.sqrt(np.trace(fit.covariance[:3, :3])) * u.au < 20 * u.km
    )
    # It moved mostly in right ascension, so the declinations show the errors of position alone.
    assert np.median(abs(fit.residuals["ddec"])) < 0.33 * u.arcsec


def test_2024_yr4_misses_the_earth_in_2032():
    fit = fit_orbit(real("faults/7464230/2024YR4_80rows.csv"), planets=True)
    with pytest.warns(Gauss2PosWarning, match="meet the Moon"):  # JPL had 4%
        [row] = g2p.close_approaches(fit, *Time(["2032-12-01", "2033-01-01"], scale="tdb"))
    assert row["impact_probability"] < 0.001 and row["distance"] > 4 * row["sigma_distance"]


@pytest.mark.parametrize("planets", [True, False])
def test_a_site_that_states_tiny_errors_does_not_bend_the_orbit(planets):
    fit = quiet_fit(
        shared("faults/4c9f972/tiny_sigma.psv"), planets=planets, error_model="correlated"
    )
    truth = {"ra": 116.7545655 * u.deg, "dec": 30.8905028 * u.deg}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", Gauss2PosWarning)
        assert sigmas_outside(fit.predict(Time("2025-12-31T08:00")), truth) < 3
    assert fit.verdict == "good" and fit.residuals["used"].all()
