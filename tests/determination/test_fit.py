"""Orbits from any number of observations, and ``gauss2pos fit``."""

import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.table import QTable, vstack
from astropy.time import Time
from matplotlib.figure import Figure

import astropy_gauss2pos as g2p
from astropy_gauss2pos import Gauss2PosError, Gauss2PosWarning, fit_orbit, read_observations
from astropy_gauss2pos.cli import main
from astropy_gauss2pos.plotting.fits import plot_residuals, plot_sky_track

from ..helpers import ROOT, assert_close, orbit_with, relative, shared
from ..populations import CLASSES, bodies, observe

DATE = Time("2021-03-04T05:06:07")
TRUTH = orbit_with(epoch=DATE, plane="ecliptic")


def nights(*days):
    return (np.array(days)[:, None] + [0, 0.02, 0.04]).ravel()


def simulated(days=None, noise=0.3, truth=TRUTH):
    days = nights(0, 7, 15, 22, 30, 41, 50) if days is None else days
    return observe(truth, days, noise, np.random.default_rng(0))


def quiet_fit(table, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", Gauss2PosWarning)
        return fit_orbit(table, **options)


TWO_BODY_ON_PURPOSE = pytest.mark.filterwarnings("ignore:planetary perturbations would move")


@TWO_BODY_ON_PURPOSE
def test_ceres_is_recovered_from_piazzi():
    piazzi, seen = (
        read_observations(shared(f"data/obs80/ceres_{name}.obs"))
        for name in ("1801_piazzi", "1802")
    )
    plain = fit_orbit(piazzi, reject_outliers=False)
    assert_close(
        [plain.orbit.a.value, plain.orbit.ecc, plain.orbit.inc.value],
        np.array([2.749, 0.079, 10.595]),
        5e-4,
    )
    for fit in (plain, fit_orbit(piazzi)):
        row = fit.predict(seen["time"][0])[0]
        miss = SkyCoord(row["ra"], row["dec"]).separation(SkyCoord(seen["ra"][0], seen["dec"][0]))
        assert miss < min(2 * u.deg, 2 * row["sigma_major"])
    both = fit_orbit(vstack([piazzi, seen]))
    assert_close([both.orbit.a.value, both.orbit.ecc], np.array([2.7668, 0.0806]), 2e-4)


# The median residual and the q, e and i of an independent two-body fit, with their tolerances.
REAL = {
    "obs80/eros_2004.obs": ("good", 0.33, (1.1334, 0.2228, 10.8289), (2e-4, 1e-4, 2e-4)),
    # It fits only by rejecting both ends of the arc, which the planets show to be right.
    "obs80/apophis_2004_2005.obs": ("poor_fit", 0.92, (0.7451, 0.1920, 3.346), (2e-4, 2e-4, 1e-3)),
    "obs80/2023QR6.obs": ("good", 0.37, (0.5481, 0.7596, 38.602), (2e-4, 2e-4, 2e-3)),
    "obs80/2007VV7.obs": ("good", 0.43, (0.9979, 0.4382, 0.7818), (1e-4, 3e-3, 5e-3)),
    "ades/3I_ATLAS.csv": ("good", 0.31, (1.396, 6.46, 175.125), (0.02, 0.1, 5e-3)),
    "obs80/C1998P1_williams.obs": ("poor_fit", 4.9, (1.1466, 0.9998, 145.7295), (1e-4, 1e-4, 1e-3)),
    "obs80/2008EK68.obs": ("undetermined", 0.71, (0.8956, 0.3967, 3.96), None),
    "obs80/2008TC3.obs": ("poor_fit", 38, None, None),
    "ades/2023MO1.xml": ("undetermined", 0.2, None, None),
    "ades/2016SK99.psv": ("undetermined", 1, None, None),
}


@pytest.mark.parametrize("name", REAL)
def test_real_files(name):
    verdict, residual, elements, allowed = REAL[name]
    table = read_observations(shared(f"data/{name}"))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = fit_orbit(table)
    assert fit.verdict == verdict
    warned = verdict != "good" or name == "obs80/2007VV7.obs"  # that one loses a night
    assert [each.category for each in caught] == [Gauss2PosWarning] * warned
    assert len(fit.residuals) == len(table)
    assert np.median(np.hypot(fit.residuals["dra"], fit.residuals["ddec"]).value) < 1.2 * residual
    if elements:
        found = np.array([fit.orbit.r_p.value, fit.orbit.ecc, fit.orbit.inc.value])
        # An undetermined orbit is an example, within two of its own sigmas of the truth.
        allowed = allowed or [2 * fit.uncertainties[name].value for name in ("r_p", "ecc", "inc")]
        assert np.all(abs(found - elements) <= allowed), found


@TWO_BODY_ON_PURPOSE
@pytest.mark.parametrize("sigma", [None, pytest.param(0.3 * u.arcsec, marks=pytest.mark.slow)])
def test_one_sigma_holds_the_truth_68_per_cent_of_the_time(sigma):
    rng, errors, ellipses = np.random.default_rng(4), [], []
    for truth in (body for kind in CLASSES for body in bodies(kind, 25, rng)):
        fit = quiet_fit(observe(truth, nights(-40, -25, -9, 0, 20, 45), 0.3, rng), sigma=sigma)
        assert fit.verdict != "poor_fit"
        if fit.verdict == "good":
            truth = truth.propagate(fit.orbit.epoch)
            names = "r_p", "ecc", "inc"
            errors += [
                abs(getattr(fit.orbit, x) - getattr(truth, x)) / fit.uncertainties[x] for x in names
            ]
            ours, true = (
                fit.predict(truth.epoch + 70 * u.day)[0],
                g2p.ephemeris(truth, truth.epoch + 70 * u.day)[0],
            )
            east, north = (ours["ra"] - true["ra"]) * np.cos(true["dec"]), ours["dec"] - true["dec"]
            sin, cos = np.sin(ours["sigma_angle"]), np.cos(ours["sigma_angle"])
            along, across = east * sin + north * cos, east * cos - north * sin
            ellipses.append([abs(along) < ours["sigma_major"], abs(across) < ours["sigma_minor"]])
    assert len(ellipses) > 120
    # With this many fits, chance moves the share by 0.04.
    assert_close(
        [np.mean(u.Quantity(errors) < 1), *np.mean(ellipses, axis=0)], np.full(3, 0.68), 0.1
    )


@pytest.mark.parametrize(
    "truth, days",
    [
        (orbit_with(a=0.8 * u.au, ecc=0.5, epoch=DATE), nights(0, 1, 3, 58, 60)),
        (orbit_with(a=0.5 * u.au, ecc=0.1, epoch=DATE), nights(*range(0, 400, 25))),
        (orbit_with(a=42 * u.au, ecc=0.1, epoch=DATE), nights(0, 1, 2, 200, 370)),
        (orbit_with(a=-1 * u.au, ecc=3, epoch=DATE), nights(-30, -10, 0, 25)),
        (
            orbit_with(a=-0.1228 * u.au, ecc=3.08, inc=98 * u.deg, nu=83 * u.deg, epoch=DATE),
            np.linspace(-32, 32, 5),
        ),
        (TRUTH, nights(-2000, -1990, 0, 9, 20, 1500)),
    ],
)
def test_the_start_suits_the_arc(truth, days):
    fit = fit_orbit(simulated(days, 0, truth), epoch=DATE)
    assert relative(fit.orbit.to_plane(truth.plane).v, truth.v) < 1e-8


def test_ten_minutes_are_never_a_good_orbit():
    rng = np.random.default_rng(1)
    for kind in CLASSES:
        for truth, noise in zip(bodies(kind, 2, rng), (0, 0.1), strict=True):
            with pytest.warns(Gauss2PosWarning, match="undetermined"):
                fit_orbit(observe(truth, np.linspace(0, 10 / 1440, 6), noise, rng))


def test_outliers_are_reported_in_the_order_given():
    table = simulated()[::-1]
    table["dec"][[0, 9]] += [30, -5000] * u.arcsec
    table["ra"][4] += 20 * u.arcsec / np.cos(table["dec"][4])
    fit = fit_orbit(table)
    assert np.flatnonzero(~fit.residuals["used"]).tolist() == [0, 4, 9]
    assert_close(fit.residuals["ddec"][[0, 9]], [30, -5000] * u.arcsec, 1 * u.arcsec)
    assert_close(fit.residuals["dra"][4], 20 * u.arcsec, 1 * u.arcsec)
    assert 0.2 * u.arcsec < fit.rms < 0.35 * u.arcsec
    assert "3 rejected" in repr(pickle.loads(pickle.dumps(fit)))
    with pytest.warns(Gauss2PosWarning, match="poor_fit.*planets"):
        assert fit_orbit(table, reject_outliers=False).residuals["used"].all()
    track, residuals = Figure().subplots(1, 2)
    assert [len(line.get_xdata()) for line in plot_sky_track(fit, ax=track).lines[1:]] == [18, 3]
    assert plot_residuals(fit, ax=residuals).lines[-1].get_ydata().min() < -4999


def test_stated_errors_are_weights():
    noise = np.tile([0.01, 5, 5], 7)
    table = simulated(noise=noise)
    table["sigma_ra"] = table["sigma_dec"] = noise * u.arcsec
    fit = fit_orbit(table)
    assert abs(fit.residuals["ddec"][::3]).max() < 0.03 * u.arcsec
    assert u.isclose(fit.uncertainties["a"], fit_orbit(table[::3]).uncertainties["a"], rtol=1e-3)


def test_the_covariance_moves_with_the_epoch():
    here, there = fit_orbit(simulated()), fit_orbit(simulated(), epoch=DATE + 3 * u.yr)
    assert there.orbit.epoch == DATE + 3 * u.yr
    assert u.isclose(there.uncertainties["a"], here.uncertainties["a"], rtol=1e-5)
    assert np.trace(there.covariance) > 4 * np.trace(here.covariance)
    draws = np.random.default_rng(0).multivariate_normal(np.zeros(6), here.covariance, 4000)
    r, v = here.orbit.r + draws[:, :3] * u.au, here.orbit.v + draws[:, 3:] * u.au / u.day
    cloud = g2p.KeplerOrbit.from_vectors(r, v, here.orbit.epoch, plane="ecliptic")
    for name in ("a", "raan", "mean_anomaly"):
        assert u.isclose(getattr(cloud, name).std(), here.uncertainties[name], rtol=0.05)


def test_bad_tables():
    def changed(name, values):
        table = simulated(nights(0, 9))
        table[name] = values
        return table

    cases = [
        (42, "expected a path"),
        (simulated()["time", "ra"], "no column dec"),
        (simulated()[:2], "three different times"),
        (simulated()[:0], "three different times"),
        (changed("ra", np.ones(6) * u.m), "ra must be an angle"),
        (changed("dec", np.arange(6) * u.rad), "row 2 .* check its unit"),
        (changed("time", np.arange(6)), "row 1: time .* is ambiguous"),
        (changed("site", "C51"), "spacecraft"),
        (changed("sigma_ra", 0 * u.arcsec), "not positive"),
        (changed("object", list("aabbcc")), "3 objects.*fit_orbits"),
    ]
    for table, message in cases:
        with pytest.raises(Gauss2PosError, match=message):
            fit_orbit(table)


@pytest.fixture(scope="module")
def survey():
    tables = {"=first": simulated(), "two rows": simulated()[:2], "tracklet": simulated(nights(0))}
    for name, table in tables.items():
        table["object"] = name
    return vstack(list(tables.values()))


def test_many_objects_on_any_executor(survey, cluster):
    results = []
    with ThreadPoolExecutor(2) as threads:
        for executor in (None, threads, cluster.get_executor()):
            with pytest.warns(Gauss2PosWarning, match="of 3 objects, 1 failed, 1 undetermined"):
                fits = g2p.fit_orbits(survey, executor=executor)
            assert list(fits) == ["=first", "two rows", "tracklet"]
            assert isinstance(fits["two rows"], Gauss2PosError)
            results.append(fits["=first"].orbit.v)
    assert all(relative(result, fit_orbit(simulated()).orbit.v) < 1e-9 for result in results)


@pytest.mark.parametrize("suffix", ["ecsv", "fits", "csv"])
def test_the_command(survey, tmp_path, capsys, suffix):
    survey.write(tmp_path / "in.ecsv")
    out, picture = tmp_path / f"out.{suffix}", tmp_path / "fit.png"
    options = "--two-body", "-o", str(out), "--plot", str(picture)
    assert main(["fit", str(tmp_path / "in.ecsv"), *options]) == 1
    printed, errors = capsys.readouterr()
    assert "=first: good, rms 0.2" in printed
    assert "perturbations are not modelled" in printed
    assert "two rows: an orbit needs" in errors
    assert "warning: tracklet: the arc allows very different orbits" in errors
    table, fit = QTable.read(out), fit_orbit(simulated())
    assert table["verdict"].tolist() == ["good", "undetermined"]
    assert relative(g2p.KeplerOrbit.from_table(table).r[0], fit.orbit.r) < 1e-8
    assert np.asarray(table["sigma_a"])[0] == pytest.approx(fit.uncertainties["a"].value, rel=1e-4)
    if suffix != "csv":
        np.testing.assert_allclose(table["covariance"][0], fit.covariance, rtol=1e-4)
    assert picture.read_bytes().startswith(b"\x89PNG")


def test_the_command_predicts(capsys):
    example = str(ROOT / "examples" / "ceres_1801.csv")
    assert main(["fit", example, "--predict", "1802-01-26T04:05"]) == 0
    line = next(line for line in capsys.readouterr().out.splitlines() if "1802-01-26T04:05" in line)
    predicted = SkyCoord(" ".join(line.split()[2:8]), unit=(u.hourangle, u.deg))
    assert predicted.separation(SkyCoord("12h43m22.43s +10d51m17.1s")) < 2 * u.deg
    for option in (["--predict", "03/04/1802"], ["--site", "nowhere"], ["--sigma", "0"]):
        assert main(["fit", example, *option]) == 2
        assert len(capsys.readouterr().err.splitlines()) == 1


@pytest.mark.parametrize(
    "name, lines, q",
    [
        ("C1998P1_williams", (130, 131, 132, 134, 135, 136, 148, 149), 1.1462),
        ("C1998P1_williams", (126, 127, 128, 134, 135, 136, 148, 149), 1.1462),
        ("C1998P1_williams", (278, 279, 280, 293, 297, 298, 299), 1.1462),
        ("eros_2004", (170, 171, 172, 197, 198, 199, 205, 206, 207), 1.1334),
        ("eros_2004", (140, 141, 142, 169, 170, 171, 172), 1.1334),
    ],
)
def test_three_real_nights_give_no_wrong_good_orbit(name, lines, q):
    fit = quiet_fit(read_observations(shared(f"data/obs80/{name}.obs"))[np.array(lines) - 1])
    assert (
        fit.verdict == "undetermined"
        or abs(fit.orbit.r_p - q * u.au) < 3 * fit.uncertainties["r_p"]
    )


@pytest.mark.parametrize("rows", [[0, 9, 20], [0, 3, 6, 9, 12, 20]])
def test_a_copy_of_an_observation_adds_no_knowledge(rows):
    once, twice = quiet_fit(simulated()[rows]), quiet_fit(simulated()[[*rows, *rows[1:]]])
    assert twice.verdict == once.verdict
    assert u.isclose(twice.uncertainties["a"], once.uncertainties["a"], rtol=1e-3)


@pytest.mark.parametrize("error_model", ["independent", "correlated"])
def test_the_error_model_and_not_the_forces_sets_the_uncertainty(error_model):
    table = simulated(np.add.outer([0, 6, 13, 20], np.linspace(0, 0.1, 12)).ravel())
    two_body, perturbed = (
        fit_orbit(table, planets=planets, error_model=error_model).uncertainties["a"]
        for planets in (False, True)
    )
    assert u.isclose(perturbed, two_body, rtol=0.01)
    default = fit_orbit(table, planets=error_model == "correlated").uncertainties["a"]
    other = fit_orbit(table, planets=error_model != "correlated").uncertainties["a"]
    assert u.isclose(default, two_body, rtol=0.01) and not u.isclose(other, two_body, rtol=0.3)
    with pytest.raises(Gauss2PosError, match="error_model"):
        fit_orbit(table, error_model="white")
