"""Fits with non-gravitational forces and with radar."""

import functools
import pickle

import astropy.units as u
import numpy as np
import pytest
from astropy.table import QTable, vstack
from astropy.time import Time

import astropy_gauss2pos as g2p
from astropy_gauss2pos import (
    Gauss2PosError,
    Gauss2PosWarning,
    NonGravitational,
    OrbitFit,
    fit_orbit,
)
from astropy_gauss2pos.adapters.planes import rotate_states
from astropy_gauss2pos.cli import main
from astropy_gauss2pos.determination.model import radar_blocks
from astropy_gauss2pos.dynamics.force_model import Perturbed
from astropy_gauss2pos.dynamics.trajectory import Trajectory

from ..helpers import assert_close, orbit_with, shared, sigmas_outside
from ..populations import observe
from .test_fit import DATE, nights, quiet_fit
from .test_real_sky import real

UNIT = u.au / u.day**2
COMET = orbit_with(a=4 * u.au, ecc=0.75, nu=-80 * u.deg, epoch=DATE, plane="ecliptic")
OUTGASSING = NonGravitational(A1=2e-7 * UNIT, A2=-4e-8 * UNIT, A3=2e-8 * UNIT)
ASTEROID = orbit_with(a=1.2 * u.au, ecc=0.25, inc=5 * u.deg, epoch=DATE, plane="ecliptic")
YARKOVSKY = NonGravitational(A2=-1.5e-12 * UNIT, law="inverse_square")


def seen(truth, days, name, seed=0):
    table = observe(truth, nights(*days), 0.2, np.random.default_rng(seed), "500", planets=True)
    table["object"] = name
    return table


def comet(name="C/2021 A1", force=OUTGASSING, last=300):
    return seen(COMET.with_nongrav(force), np.linspace(0, last, 25), name)


def asteroid(force=YARKOVSKY):
    return seen(ASTEROID.with_nongrav(force), np.linspace(-2500, 2500, 40), "2021 AB")


@functools.cache
def comet_fit():
    return fit_orbit(comet(), planets=True)


def assert_force(fit, truth, names):
    assert (fit.verdict, fit.parameters[6:], fit.orbit.nongrav.law) == ("good", names, truth.law)
    for name in names:
        error = getattr(fit.orbit.nongrav, name) - getattr(truth, name)
        assert abs(error) < 3 * fit.uncertainties[name] < abs(getattr(truth, name))


def test_a_comet_gains_its_force_by_its_designation_or_the_users_word():
    assert_force(comet_fit(), OUTGASSING, ("A1", "A2", "A3"))
    assert "the comet law" in repr(comet_fit()) and "sigma in all" in repr(comet_fit())
    assert_force(
        fit_orbit(comet("mine"), planets=True, nongrav="comet"), OUTGASSING, ("A1", "A2", "A3")
    )
    for options in ({"nongrav": False}, {}):
        with pytest.warns(Gauss2PosWarning, match="poor_fit.*outgassing"):
            assert fit_orbit(comet("mine"), planets=True, **options).orbit.nongrav is None


def test_an_asteroid_gains_a2_only_where_it_has_one():
    assert_force(fit_orbit(asteroid(), planets=True), YARKOVSKY, ("A2",))
    assert fit_orbit(asteroid(None), planets=True).orbit.nongrav is None


def test_named_parameters_are_solved_for_and_given_ones_held():
    named = fit_orbit(asteroid(None), planets=True, nongrav=("A2",))
    assert 0 < abs(named.orbit.nongrav.A2) < 3 * named.uncertainties["A2"]
    held = fit_orbit(comet(), planets=True, nongrav=OUTGASSING)
    assert held.orbit.nongrav == OUTGASSING and held.full_covariance.shape == (6, 6)
    assert held.rms < 0.22 * u.arcsec and "held fixed" in repr(held)
    delayed = NonGravitational(A1=2e-7 * UNIT, DT=30 * u.day)
    assert_force(
        fit_orbit(comet(force=delayed), planets=True, nongrav=("A1", "DT")), delayed, ("A1", "DT")
    )


def test_one_tracklet_makes_no_force():
    table = seen(ASTEROID, [-3000, *np.linspace(0, 1500, 15)], "2021 AB")
    table[:3] = seen(
        ASTEROID.with_nongrav(NonGravitational(A2=3e-12 * UNIT, law="inverse_square")),
        [-3000],
        "2021 AB",
    )
    assert quiet_fit(table, planets=True).orbit.nongrav is None
    forced = quiet_fit(table, planets=True, nongrav=("A2",))
    assert abs(forced.orbit.nongrav.A2) > 5 * forced.uncertainties["A2"]


@pytest.mark.filterwarnings("ignore:.*region of uncertainty is curved")
def test_a_force_that_is_not_detected_still_widens_the_prediction():
    table, later = comet(last=50), DATE + [200, 300] * u.day
    truth = g2p.ephemeris(COMET.with_nongrav(OUTGASSING), later, planets=True)
    fit, blind = (fit_orbit(table, planets=True, nongrav=x) for x in ("auto", False))
    assert fit.orbit.nongrav is None and fit.orbit == blind.orbit
    assert sigmas_outside(fit.predict(later), truth).max() < 2
    assert sigmas_outside(blind.predict(later), truth).max() > 4
    assert np.std(fit.sample(500).orbits.nongrav.A1) > 0.8 * fit.uncertainties["A1"]


def test_the_prior_on_a2_goes_as_one_over_the_diameter():
    sigmas, table = [], seen(ASTEROID, [0, 10, 20, 30], "2021 AB")
    for magnitude in (15, 20):
        table["mag"] = magnitude * u.mag
        fit = fit_orbit(table, planets=True)
        sigmas.append(fit.uncertainties["A2"] / 10 ** ((fit.to_table()["H"][0].value - 22) / 5))
    assert u.allclose(sigmas, 1e-13 * UNIT, rtol=0.02)


def test_a_comets_ellipse_allows_for_a_change_of_activity_only_beyond_the_arc():
    fit = fit_orbit(comet(last=130), planets=True, nongrav=("A1", "A2", "A3"))
    dates = DATE + [60, 250] * u.day
    steady = fit.orbit.with_nongrav(None)  # the same covariance, with no change of activity
    draws = np.random.default_rng(0).multivariate_normal(np.zeros(9), fit.full_covariance, 500)
    forces = {
        x: getattr(fit.orbit.nongrav, x) + draws[:, i] * UNIT
        for i, x in enumerate(fit.parameters)
        if i > 5
    }
    r, v = steady.r + draws[:, :3] * u.au, steady.v + draws[:, 3:6] * u.au / u.day
    steady = g2p.KeplerOrbit.from_vectors(r, v, steady.epoch, plane="ecliptic")
    steady = steady.with_nongrav(g2p.NonGravitational(**forces))
    steady = g2p.OrbitCloud(steady, 500.0, 0.0, True).predict(dates)["sigma_minor"]
    ratio = fit.predict(dates)["sigma_minor"] / steady
    assert abs(ratio[0] - 1) < 0.15 and ratio[1] > 1.5


@pytest.mark.parametrize("suffix", ["ecsv", "fits"])
def test_fits_with_and_without_forces_share_a_table(tmp_path, suffix, capsys):
    tables = comet(), seen(ASTEROID, [0, 10, 20, 30], "2021 AB"), seen(ASTEROID, [0], "night")
    vstack(tables).write(tmp_path / "in.ecsv")
    out = tmp_path / f"out.{suffix}"
    assert main(["fit", str(tmp_path / "in.ecsv"), "-o", str(out), "--epoch", "2021-05-01"]) == 0
    assert "A1 " in capsys.readouterr().out
    for row, table in zip(QTable.read(out), tables, strict=True):
        fit, dates = (
            quiet_fit(table, planets=True, epoch=Time("2021-05-01")),
            DATE + [3, 35] * u.day,
        )
        for again in (OrbitFit.from_table(row), pickle.loads(pickle.dumps(fit))):
            assert again.parameters == fit.parameters
            assert (again.orbit.nongrav is None) == (fit.orbit.nongrav is None)
            sigmas = np.sqrt(np.diag(fit.full_covariance))
            assert_close(
                (again.full_covariance - fit.full_covariance) / np.outer(sigmas, sigmas), 0, 1e-3
            )
            assert u.allclose(
                again.predict(dates)["sigma_major"], fit.predict(dates)["sigma_major"], rtol=1e-3
            )
            assert u.isclose(
                np.median(again.sample().orbits.r_p), np.median(fit.sample().orbits.r_p), rtol=0.02
            )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"nongrav": ("A4",)}, "nongrav must be"),
        ({"nongrav": True}, "nongrav must be"),
        ({"nongrav": ("DT",)}, "DT delays"),
        ({"nongrav": "comet", "planets": False}, "need the planets"),
        ({"nongrav": ("A2",), "planets": False}, "need the planets"),
        ({"nongrav": NonGravitational(A1=[1e-9, 0] * UNIT)}, "one orbit"),
    ],
)
def test_bad_options(options, words):
    with pytest.raises(Gauss2PosError, match=words):
        fit_orbit(comet(), **{"planets": True} | options)


def test_the_command_takes_each_choice(tmp_path, capsys):
    comet("mine").write(source := tmp_path / "in.ecsv")
    choices = {"none": "poor_fit", "comet": "in all", "comet,a1,A2,A3": "in all"}
    choices["comet,A1=2e-7,A2=-4e-8,A3=2e-8"] = "good, rms 0.19"
    for choice, words in choices.items():
        assert main(["fit", str(source), "--nongrav", choice]) == 0
        assert words in capsys.readouterr().out
    for choice in ("A9", "A2=x", "A2=1e-14,A1", "A2=-2.9"):
        assert main(["fit", str(source), "--nongrav", choice]) == 2


def test_a_fixed_force_takes_the_law_of_the_designation(tmp_path, capsys):
    comet().write(source := tmp_path / "in.ecsv")
    for words, law in (("", "the comet law"), ("asteroid,", "the inverse square")):
        main(["fit", str(source), "--nongrav", f"{words}A1=2e-7"])
        assert law in capsys.readouterr().out
    assert comet_fit().to_table()["object"][0] == "C/2021 A1"


def echoes(truth, days):
    """Delays and Doppler shifts from the model, which has its own tests against JPL."""
    count = len(days)
    rows = {"object": ["2021 AB"] * 2 * count, "time": DATE + np.tile(days, 2) * u.day}
    for name, unit, sigma in (("delay", u.us, 1.0), ("doppler", u.Hz, 0.2)):
        given = np.repeat([name == "delay", name == "doppler"], count)
        rows |= {
            name: np.where(given, 1e8, np.nan) * unit,
            f"sigma_{name}": np.where(given, sigma, np.nan) * unit,
        }
    table = QTable(rows)
    table["frequency"], table["bounce"] = 8560 * u.MHz, "C"
    table["transmitter"] = table["receiver"] = "253"
    state = rotate_states(np.append(truth.r.value, truth.v.value), "ecliptic", "equator")
    orbit = Trajectory(Perturbed(), state, truth.epoch.tdb.jd - 2451545)
    for (block, own), name in zip(radar_blocks(table), ("delay", "doppler"), strict=True):
        table[name][own] -= block.measurements.residuals(orbit).values[:, 0] * table[name].unit
    return table


def test_radar_fixes_the_range_and_a_bad_echo_is_rejected():
    optical, radar = (
        seen(ASTEROID, [0, 10, 20, 30, 40], "2021 AB"),
        echoes(ASTEROID, np.arange(15, 25.0)),
    )
    radar["delay"][4] += 300 * u.us
    radar["bounce"][7], radar["receiver"][12] = "P", "ZZZ"
    with pytest.warns(Gauss2PosWarning, match="rejected 1 of 18 radar.*'ZZZ'.*peak power"):
        fit = fit_orbit(optical, planets=True, radar=radar, epoch=DATE)
    rows = fit.radar_residuals
    assert np.flatnonzero(~rows["used"]).tolist() == [4, 7, 12] and rows["residual"].mask[7]
    assert_close(rows["residual"][4], 300, 1)
    alone = fit_orbit(optical, planets=True)
    assert (
        abs(fit.orbit.a - ASTEROID.a) < 3 * fit.uncertainties["a"] < 0.7 * alone.uncertainties["a"]
    )
    assert alone.radar_residuals is None
    with pytest.raises(Gauss2PosError, match="planets=True"):
        fit_orbit(optical, radar=radar)
    radar["object"] = "433"
    with pytest.warns(Gauss2PosWarning, match="radar is of '433'"):
        fit_orbit(optical, planets=True, radar=radar[:3])


def test_the_command_uses_radar_and_says_so(tmp_path, capsys):
    seen(ASTEROID, [0, 10, 20, 30, 40], "2021 AB").write(optical := tmp_path / "optical.ecsv")
    (table := echoes(ASTEROID, [18.0, 21.0])).write(radar := tmp_path / "radar.ecsv")
    options = ["--residuals", "--residuals-to", str(tmp_path / "o-c.csv")]
    assert main(["fit", str(optical), str(radar), *options]) == 0
    text = capsys.readouterr().out
    assert "4 of 4 measurements used" in text and text.count(" Hz ") == 2
    assert len(QTable.read(tmp_path / "o-c_radar.csv")) == 4
    assert main(["fit", str(radar)]) == 2
    assert "radar alone gives no initial orbit" in capsys.readouterr().err
    for flag in ("--no-radar", "--two-body"):
        assert main(["fit", str(optical), str(radar), flag]) == 0
        printed, notes = capsys.readouterr()
        assert "radar" not in printed and "left out 4 radar" in notes
    table["object"] = "another"
    table.write(radar, overwrite=True)
    assert main(["fit", str(optical), str(radar)]) == 1
    assert "another: there is radar" in capsys.readouterr().err


# Least squares on ASSIST, and for 2009 BD ESA's solution, with their errors.
PUBLISHED = {
    "obs80/C1998P1_williams.obs": (
        0.96,
        {"A1": (32.7e-8, 0.4e-8), "A2": (1e-8, 0.13e-8), "A3": (-1.17e-8, 0.05e-8)},
    ),
    "histories/hyakutake.obs": (0.9, {"A1": (2.6e-8, 0.1e-8)}),
    "histories/2009BD.rwo": (0.51, {"A2": (-1.16e-12, 0.08e-12)}),
    "radar/apophis_optical.obs": (0.31, {"A2": (-2.86e-14, 0.29e-14)}),
}


@pytest.mark.parametrize("name", PUBLISHED)
def test_real_forces_are_found_with_no_hint(name):
    (rms, forces), fit = PUBLISHED[name], fit_orbit(real(f"data/{name}"), planets=True)
    assert fit.verdict == "good" and fit.rms.value < rms
    for key, (value, error) in forces.items():
        assert_close(getattr(fit.orbit.nongrav, key).value, value, error)


@pytest.mark.filterwarnings("ignore:of 50 objects, 1 good but")
def test_no_main_belt_history_gains_a_force():
    fits = g2p.fit_orbits(real("data/histories/belt.csv"), planets=True)
    assert [x.orbit.nongrav for x in fits.values()] == [None] * 50


def test_apophis_with_radar_as_jpl_has_it():
    radar = g2p.read_radar(shared("data/radar/apophis_radar.tsv"))
    fit = fit_orbit(real("data/radar/apophis_optical.obs"), planets=True, radar=radar)
    assert u.isclose(fit.orbit.nongrav.A2, -2.9018e-14 * UNIT, rtol=0.005)
    assert fit.radar_residuals["used"].all()
    assert np.sqrt(np.mean(fit.radar_residuals["normalized"] ** 2)) < 0.5
    [row] = g2p.close_approaches(
        fit, Time("2029-01-01", scale="tdb"), Time("2029-06-01", scale="tdb")
    )
    assert abs(row["distance"] - 38011.46 * u.km) < row["sigma_distance"] < 5 * u.km


def test_a_distant_comet_is_not_driven_by_water():
    force = NonGravitational(A1=4e-7 * UNIT, law="inverse_square")
    truth = orbit_with(a=12 * u.au, ecc=0.5, nu=-30 * u.deg, epoch=DATE, plane="ecliptic")
    fit = fit_orbit(
        seen(truth.with_nongrav(force), np.linspace(0, 1500, 30), "C/2021 A1"), planets=True
    )
    assert fit.verdict == "good" and fit.orbit.nongrav.law == "inverse_square"
    assert abs(fit.orbit.nongrav.A1 - force.A1) < 3 * fit.uncertainties["A1"] < 0.5 * force.A1
