"""Fits and clouds that the releases 7464230 and 4c9f972 stored open whole, and predict as they did.

The observations are simulated, or are the first few in examples/2008TC3.csv. What a release gave
for each object is in its JSON file for the tables, and beside the object in the pickles.
"""

import functools
import json
import pickle
from pathlib import Path

import astropy
import astropy.units as u
import numpy as np
import pytest
from astropy.table import QTable
from astropy.time import Time
from numpy.testing import assert_allclose

from astropy_gauss2pos import KeplerOrbit, OrbitCloud, OrbitFit, ephemeris

from .helpers import assert_close

STORED = Path(__file__).parent / "stored"
FIRST, SECOND = "v1_7464230", "v2_4c9f972"
FITS = [(FIRST, name) for name in ("planets", "two_body", "moved", "tracklet")]
FITS += [
    (SECOND, name) for name in "considered comet early_comet held moved tracklet modes".split()
]
PICKLED = [(FIRST, "reopened"), (FIRST, "reopened_tracklet"), (SECOND, "yarkovsky")]
PICKLED += [(SECOND, x) for x in "two_body reopened_comet reopened_tracklet reopened_moved".split()]
CLOUDS = [(FIRST, "cloud"), (SECOND, "cloud"), (SECOND, "comet_cloud")]
FORMATS = pytest.mark.parametrize("suffix", ["ecsv", "fits"])
pytestmark = pytest.mark.filterwarnings("ignore:.*(orbits fit|is curved|dubious year|would move)")


def stored_table(release, name, suffix):
    return QTable.read(STORED / f"{release}_{name}.{suffix}")


def expected_of(release, name):
    return json.loads((STORED / f"{release}_expected.json").read_text())[name]


@functools.cache
def stored_pickles(release):
    # astropy does not promise that its own objects unpickle across major versions.
    stack = "astropy5" if astropy.__version__.startswith("5.") else "astropy8"
    return pickle.loads((STORED / f"{release}_{stack}.pickle").read_bytes())


def assert_predicts(stored, expected):
    times, predicted = Time(expected["mjd"], format="mjd"), expected["predicted"]
    table = stored.predict(times, expected["site"])
    if type(stored) is OrbitFit and "remaining" in table.colnames:
        # The release gave one example of an undetermined orbit, and an ellipse around all others.
        # The example must be as it was, and the densest samples must lie in that ellipse.
        offsets = (
            (table["ra"] - predicted["ra"] * u.deg) * np.cos(table["dec"]),
            table["dec"] - predicted["dec"] * u.deg,
        )
        assert np.all(
            np.hypot(*offsets) + table["radius_50"] < 3 * u.arcsec * predicted["sigma_major"]
        )
        table = ephemeris(stored.orbit, times, expected["site"], planets=stored.planets)
        predicted = {name: predicted[name] for name in ("ra", "dec")}
    for name, values in predicted.items():
        if name in ("ra", "dec"):
            assert_close(table[name], values * u.deg, 0.01 * u.arcsec)
        elif name == "sigma_angle":
            assert_close(table[name], values * u.deg, 0.1 * u.deg)
        else:
            assert_allclose(table[name].to_value(u.arcsec), values, rtol=1e-3, err_msg=name)


def assert_same_fit(fit, expected):
    assert type(fit) is OrbitFit
    assert (fit.verdict, fit.planets) == (expected["verdict"], expected["planets"])
    assert expected["verdict"] in repr(fit)
    assert_close(fit.rms, expected["rms"] * u.arcsec, 1e-9 * u.arcsec)
    assert_close(fit.orbit.epoch.tdb.mjd, expected["epoch"], 1e-9)
    assert_close(fit.orbit.r, expected["r"] * u.au, 1e-12 * u.au)
    assert_close(fit.orbit.v, expected["v"] * u.au / u.day, 1e-14 * u.au / u.day)
    assert_allclose(np.diag(fit.covariance), expected["variances"], rtol=1e-6)
    for name, (value, unit) in expected["uncertainties"].items():
        assert_allclose(fit.uncertainties[name].to_value(unit), value, rtol=1e-3, err_msg=name)
    assert list(fit.parameters) == expected.get("parameters", list(fit.parameters[:6]))
    force = fit.orbit.nongrav
    forces = force and [getattr(force, name).value for name in ("A1", "A2", "A3", "DT")]
    assert forces == expected.get("forces")
    table = fit.to_table()
    for name, value in expected["counts"].items():
        assert_allclose(np.asarray(table[name]), value, rtol=1e-12, err_msg=name)
    assert_predicts(fit, expected)


def assert_same_cloud(cloud, expected):
    assert type(cloud) is OrbitCloud
    assert cloud.orbits.shape == (expected["size"],)
    assert_allclose(cloud.orbits.a.to_value(u.au), expected["a"], rtol=1e-10)
    assert cloud.effective_size == pytest.approx(expected["effective_size"])
    assert cloud.classes == pytest.approx(expected["classes"])
    assert cloud.impact_probability() == pytest.approx(expected["impact_probability"])
    assert_predicts(cloud, expected)


@FORMATS
@pytest.mark.parametrize(("release", "name"), FITS)
def test_the_table_of_a_fit(release, name, suffix):
    fit = OrbitFit.from_table(stored_table(release, name, suffix))
    assert_same_fit(fit, expected_of(release, name))


@FORMATS
@pytest.mark.parametrize(
    ("release", "names"), [(FIRST, ["long", "short"]), (SECOND, ["short", "long", "night"])]
)
def test_the_table_of_the_command(release, names, suffix):
    table = stored_table(release, "command", suffix)
    assert list(table["object"]) == names
    for row in table:
        assert_same_fit(OrbitFit.from_table(row), expected_of(release, f"command {row['object']}"))


@FORMATS
@pytest.mark.parametrize(("release", "name"), CLOUDS)
def test_the_table_of_a_cloud(release, name, suffix):
    cloud = OrbitCloud.from_table(stored_table(release, name, suffix))
    assert_same_cloud(cloud, expected_of(release, name))


@FORMATS
def test_orbits_with_and_without_a_force(suffix):
    pickled, expected = stored_pickles(SECOND)["orbits"]
    for orbits in (pickled, KeplerOrbit.from_table(stored_table(SECOND, "orbits", suffix))):
        assert_close(orbits.propagate(300 * u.day, planets=True).r, expected * u.au, 1 * u.m)


@pytest.mark.parametrize(("release", "name"), FITS + PICKLED)
def test_the_pickle_of_a_fit(release, name):
    fit, expected = stored_pickles(release)[name]
    assert_same_fit(fit, expected)
    for column, values in expected["residuals"].items():
        assert np.asarray(fit.residuals[column]).tolist() == values


@pytest.mark.skipif(astropy.__version__.startswith("5."), reason="it cannot pickle masked units")
def test_the_pickle_of_a_fit_with_radar():
    fit, expected = stored_pickles(SECOND)["radar"]
    assert_same_fit(fit, expected)
    assert fit.radar_residuals["used"].sum() == 4


@pytest.mark.parametrize(("release", "name"), CLOUDS)
def test_the_pickle_of_a_cloud(release, name):
    assert_same_cloud(*stored_pickles(release)[name])


@pytest.mark.parametrize(("release", "name"), [*FITS, *CLOUDS, (FIRST, "reopened")])
def test_what_was_opened_can_be_stored_again(release, name):
    stored, expected = stored_pickles(release)[name]
    assert_predicts(type(stored).from_table(stored.to_table()), expected)
    assert_predicts(pickle.loads(pickle.dumps(stored)), expected)
