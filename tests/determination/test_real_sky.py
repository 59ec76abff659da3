"""Fits with planetary perturbations, their verdicts and their stored form."""

import functools
import warnings

import astropy.units as u
import numpy as np
import pytest
from astropy.table import QTable, Table, vstack
from astropy.time import Time

import astropy_gauss2pos as g2p
from astropy_gauss2pos import Gauss2PosError, Gauss2PosWarning, OrbitFit, fit_orbit
from astropy_gauss2pos.cli import main

from ..helpers import ROOT, assert_close, jpl_orbit, orbit_with, shared, sigmas_outside
from ..populations import CLASSES, bodies, observe
from .test_fit import DATE, TRUTH, nights, quiet_fit


@functools.cache
def real(name):
    if name.isdigit():
        belt = real("data/histories/belt.csv")
        return belt[belt["object"] == name]
    return g2p.read_observations(shared(name))


def pulled(days=None, noise=0.3, site="X05", seed=0, truth=TRUTH):
    days = nights(0, 7, 15, 22, 30, 41, 50) if days is None else days
    return observe(truth, days, noise, np.random.default_rng(seed), site, planets=True)


@pytest.mark.parametrize(
    "name, used, rms, jpl, km",
    [
        ("119839", 0.96, 0.405, "119839", 177),
        ("742428", 0.97, 0.51, "742428", 91),
        ("data/obs80/2023QR6.obs", 0.96, 0.46, "2023QR6", 5000),
        ("data/histories/apophis.obs", 0.98, 0.32, "Apophis", 320),
        ("data/histories/holman.obs", 0.98, 0.40, None, None),
    ],
)
def test_histories_fit_at_the_noise(name, used, rms, jpl, km):
    fit = fit_orbit(real(name), planets=True, epoch=jpl and jpl_orbit(jpl).epoch)
    assert (fit.verdict, fit.planets) == ("good", True)
    assert fit.residuals["used"].mean() > used
    assert fit.rms.value < rms
    if jpl:
        assert np.linalg.norm(fit.orbit.to_plane("equator").r - jpl_orbit(jpl).r) < km * u.km


@pytest.mark.parametrize(
    "name, epoch, rms, elements",
    [
        ("12893", "2019-01-10", 0.49, (2.8285782, 0.0705037, 2.32905)),
        ("holman_1938_2001", "2001-06-16", 0.78, (3.1222553, 0.1199843, 2.35854)),
    ],
)
def test_the_elements_of_find_orb(name, epoch, rms, elements):
    fit = fit_orbit(real(f"data/obs80/{name}.obs"), planets=True, epoch=Time(epoch, scale="tt"))
    assert fit.rms.value < rms
    assert_close([fit.orbit.a.value, fit.orbit.ecc], np.array(elements[:2]), 3e-6)
    assert_close(fit.orbit.inc.value, elements[2], 1e-4)


def test_130_years_of_eros():
    parts = (real(f"data/obs80/eros_{x}.obs") for x in ("1893_1898", "2004", "2023_roving"))
    fit = fit_orbit(vstack(list(parts), metadata_conflicts="silent"), planets=True)
    assert fit.residuals["used"][:81].mean() > 0.85
    assert np.median(abs(fit.residuals["dra"][81:])) < 0.3 * u.arcsec


def test_the_impact_of_2008_tc3_is_timed():
    fit = fit_orbit(real("data/obs80/2008TC3.obs"), planets=True)
    [row] = g2p.close_approaches(fit.orbit, 0 * u.day, 2 * u.day)
    assert row["impact"]
    assert abs(row["time"] - Time("2008-10-07T02:45:53")) < 1 * u.s


def sigmas_off(fit, rows):
    return sigmas_outside(fit.predict(rows["time"], rows["site"]), rows, 0.5 * u.arcsec)


IGNORE_CURVED = pytest.mark.filterwarnings("ignore:.*region of uncertainty is curved")


@IGNORE_CURVED
@pytest.mark.parametrize("count", [15, 30, 60])
def test_the_start_of_2008_tc3_needs_the_planets(count):
    rows = real("data/obs80/2008TC3.obs")
    with pytest.warns(Gauss2PosWarning, match="poor_fit.*planets=True"):
        fit_orbit(rows[:count])
    assert np.median(sigmas_off(fit_orbit(rows[:count], planets=True), rows[-200:])) < 4


def test_two_months_hold_the_next_opposition():
    belt, sigmas = real("data/histories/belt.csv"), []
    for name in np.unique(belt["object"]):
        rows = real(name)[np.argsort(real(name)["time"].mjd)]
        days = rows["time"].mjd
        seasons = np.cumsum(np.diff(days, prepend=days[0]) > 150)
        for season in range(seasons.max())[::-1]:
            arc = (seasons == season) & (days < days[seasons == season][0] + 62)
            if len(np.unique(days[arc] // 1)) >= 4 and np.ptp(days[arc]) > 35:
                fit = quiet_fit(rows[arc], planets=True)
                sigmas.append(np.median(sigmas_off(fit, rows[seasons == season + 1])))
                break
    assert len(sigmas) > 45
    assert np.mean(np.array(sigmas) < 3) >= 0.93
    assert np.median(sigmas) > 0.35


@pytest.mark.slow
def test_one_sigma_holds_the_simulated_truth():
    rng, errors = np.random.default_rng(5), []
    for truth in (body for kind in CLASSES for body in bodies(kind, 15, rng)):
        table = observe(truth, nights(-40, -25, -9, 0, 20, 45), 0.3, rng, planets=True)
        fit = quiet_fit(table, sigma=0.3 * u.arcsec, epoch=truth.epoch, planets=True)
        assert fit.verdict != "poor_fit"
        names = ("r_p", "ecc", "inc") * (fit.verdict == "good")
        errors += [
            abs(getattr(fit.orbit, x) - getattr(truth, x)) / fit.uncertainties[x] for x in names
        ]
    assert len(errors) > 220
    assert_close(np.mean(u.Quantity(errors) < 1), 0.68, 0.1)


def test_outgassing_does_not_pass_as_good():
    with pytest.warns(Gauss2PosWarning, match="poor_fit.*outgassing"):
        fit_orbit(real("data/obs80/C1998P1_williams.obs"), planets=True, nongrav=False)


@pytest.mark.parametrize("planets", [False, True])
def test_a_recovery_is_used_and_a_wrong_site_is_found(planets):
    assert (
        fit_orbit(real("faults/recovery_dropped.csv"), planets=planets).residuals["used"][-4:].all()
    )
    fit = fit_orbit(real("faults/wrong_site.obs"), planets=planets)
    assert set(fit.residuals["site"][~fit.residuals["used"]]) == {"W85"}
    assert_close(fit.orbit.a, 2.179 * u.au, 2 * fit.uncertainties["a"])


@pytest.mark.parametrize("night, words", [(3, "1 of 7 nights$"), (6, "including the last")])
def test_a_bad_night_is_rejected_aloud(night, words):
    table = pulled()
    table["dec"][3 * night : 3 * night + 3] += 25 * u.arcsec
    with pytest.warns(Gauss2PosWarning, match=f"good: rejected .*{words}"):
        fit = fit_orbit(table, planets=True)
    assert np.flatnonzero(~fit.residuals["used"]).tolist() == [3 * night + i for i in range(3)]
    assert "1 of 7 nights" in repr(fit)


@pytest.mark.parametrize("days", [np.linspace(26, 26.1, 300), np.arange(20, 40, 0.25)])
def test_no_night_and_no_site_rules(days):
    biased, fair = pulled(days, 0.05, "J93"), pulled(nights(*range(0, 50, 4)), 0.5)
    biased["dec"] += 1 * u.arcsec
    fit = fit_orbit(vstack([biased, fair]), planets=True, reject_outliers=False)
    assert fit.residuals["ddec"][: len(days)].mean() > 0.25 * u.arcsec


def test_correlations_are_weights(tmp_path):
    table, along = pulled(noise=0.002), np.random.default_rng(1).normal(size=21) * u.arcsec
    along[::2] *= -1
    table["ra"] += along / np.cos(table["dec"])
    table["dec"] += along * np.resize([1, -1], 21)
    table["rmsRA"] = table["rmsDec"] = 1 * u.arcsec
    loose = fit_orbit(table, planets=True, epoch=DATE)
    table["rmsCorr"] = np.resize([0.999, -0.999], 21)
    table.write(tmp_path / "in.ecsv")
    tight = fit_orbit(g2p.read_observations(tmp_path / "in.ecsv"), planets=True, epoch=DATE)
    assert abs(tight.orbit.a - TRUTH.a) < 0.1 * tight.uncertainties["a"]
    assert tight.uncertainties["a"] < 0.1 * loose.uncertainties["a"]


def test_old_observations_are_in_ut():
    truth = orbit_with(epoch=Time("1900-01-10", scale="tt"), plane="ecliptic")
    table = pulled(noise=0, truth=truth)
    clock = (
        table["time"] + (2.79 - 1.49 * (table["time"].jyear - 1900)) * u.s
    )  # Delta T was negative then
    table["time"] = Time(clock.jd1, clock.jd2, format="jd", scale="utc")
    fit = fit_orbit(table, planets=True, epoch=truth.epoch)
    assert np.linalg.norm(fit.orbit.r - truth.r) < 30 * u.km  # 35 s would be 800 km


def test_a_two_body_prediction_warns_only_where_perturbations_show():
    fit = fit_orbit(pulled(), sigma=0.3 * u.arcsec)
    fit.predict(DATE + [0, 30, 55] * u.day)
    with pytest.warns(Gauss2PosWarning, match="1 of 2 positions .* planets=True"):
        fit.predict(DATE + [30, 900] * u.day)


@pytest.mark.parametrize("suffix", ["ecsv", "fits"])
@pytest.mark.parametrize("reader", [Table, QTable])
def test_a_stored_fit_predicts(tmp_path, suffix, reader):
    fit, times = fit_orbit(pulled(), planets=True), DATE + [1, 5] * u.yr
    fit.to_table().write(tmp_path / f"fit.{suffix}")
    again = OrbitFit.from_table(reader.read(tmp_path / f"fit.{suffix}"))
    assert repr(again).splitlines()[:2] == repr(fit).splitlines()[:2]
    for name in ("ra", "sigma_major", "sigma_minor"):
        assert u.allclose(again.predict(times)[name], fit.predict(times)[name], rtol=1e-6)
    assert again.to_table()["observations"] == 21


@pytest.mark.parametrize("suffix", ["ecsv", "fits"])
def test_the_fits_of_the_first_release_open(suffix):
    table = QTable.read(ROOT / "tests" / "stored" / f"v1_fit.{suffix}")
    fit = OrbitFit.from_table(table)
    assert (fit.planets, fit.verdict) == (False, "good")
    np.testing.assert_allclose(fit.covariance, table["covariance"][0], rtol=1e-9)
    assert u.isclose(fit.uncertainties["a"], table["sigma_a"][0], rtol=1e-5)


def test_tables_that_hold_no_fit():
    stored = ROOT / "tests" / "stored"
    for table, message in [
        (QTable.read(stored / "v1_fit.csv"), "CSV has none"),
        (TRUTH.to_table(), "KeplerOrbit.from_table"),
        (vstack([QTable.read(stored / "v1_fit.ecsv")] * 2), "one row"),
    ]:
        with pytest.raises(Gauss2PosError, match=message):
            OrbitFit.from_table(table)


def test_the_command_uses_the_planets_where_it_can(tmp_path, capsys):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        truth = orbit_with(epoch=Time("1700-01-01", scale="tdb"))
        old, new = observe(truth, nights(0, 9, 20, 30), 0.3, np.random.default_rng(0)), pulled()
        old["object"], new["object"], new["time"] = "old", "new", new["time"].tdb
        vstack([old, new]).write(source := tmp_path / "in.ecsv")
    assert main(["fit", str(source), "-o", str(tmp_path / "out.ecsv")]) == 0
    printed, notes = capsys.readouterr()
    assert "perturbations are modelled" in printed
    assert "old: a date lies outside the table" in notes
    assert QTable.read(tmp_path / "out.ecsv")["planets"].tolist() == [False, True]
    assert main(["fit", str(source), "--predict", "2300-01-01"]) == 0
    assert "so the orbits are two-body" in capsys.readouterr().err


def test_a_rough_orbit_of_ceres_is_not_disturbed_by_ceres():
    piazzi, date = (
        g2p.read_observations(ROOT / "examples/ceres_1801.csv"),
        Time(2379251.67, format="jd"),
    )
    free, pulled = (
        fit_orbit(piazzi, planets=x, error_model="independent", epoch=date).covariance
        for x in (False, True)
    )
    np.testing.assert_allclose(np.diag(pulled) ** 0.5, np.diag(free) ** 0.5, rtol=0.02)
    fits = [fit_orbit(piazzi, planets=x, error_model="independent") for x in (False, True)]
    free, pulled, sampled = (each.predict(date) for each in (*fits, fits[1].sample()))
    for name in ("sigma_major", "sigma_minor"):
        assert u.isclose(pulled[name], free[name], rtol=0.01)
        assert u.isclose(sampled[name], free[name], rtol=0.05)  # three sigmas of 2,000 samples


def cut(table, mjds):
    night = np.floor(table["time"].mjd - 0.8)
    return table[np.concatenate([np.flatnonzero(night == mjd)[:4] for mjd in mjds])]


@pytest.mark.parametrize(
    "name, mjds, ecc",
    [
        ("data/histories/apophis.obs", [53433, 56307, 56316], 0.191),
        ("data/histories/apophis.obs", [53367, 53371, 54093], 0.191),
        ("data/histories/apophis.obs", [53761, 54471, 56346, 56669, 59152], 0.191),
        ("742428", [54402, 54407, 59543], 0.227),
    ],
)
def test_nights_that_lie_years_apart_are_linked(name, mjds, ecc):
    assert_close(quiet_fit(cut(real(name), mjds), planets=True).orbit.ecc, ecc, 0.005)


def test_a_far_epoch_does_not_change_the_ellipse():
    before = jpl_orbit("Apophis").propagate(Time("2029-03-04", scale="tdb"), planets=True)
    table = pulled(nights(0, 5, 10, 20), truth=before)
    near, far = (
        fit_orbit(table, epoch=x, planets=True) for x in (None, Time("2060-01-01", scale="tt"))
    )
    expected = near.predict(table["time"])["sigma_major"]
    for fit in (far, OrbitFit.from_table(far.to_table())):
        assert u.allclose(fit.predict(table["time"])["sigma_major"], expected, rtol=1e-4)
