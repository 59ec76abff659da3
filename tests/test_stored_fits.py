"""Fits and clouds that release 7464230 stored open whole, and predict as they did.

The fits are of simulated observations, and the cloud is of the first five in examples/2008TC3.csv.
What that release gave for each is in the JSON file for the tables, and beside it in the pickles.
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

from astropy_gauss2pos import OrbitCloud, OrbitFit

from .helpers import assert_close

STORED = Path(__file__).parent / "stored"
FITS = ["planets", "two_body", "moved", "tracklet"]
FORMATS = pytest.mark.parametrize("suffix", ["ecsv", "fits"])


def stored_table(name, suffix):
    return QTable.read(STORED / f"v1_7464230_{name}.{suffix}")


def expected_of(name):
    return json.loads((STORED / "v1_7464230_expected.json").read_text())[name]


@functools.cache
def stored_pickles():
    # astropy does not promise that its own objects unpickle across major versions.
    stack = "astropy5" if astropy.__version__.startswith("5.") else "astropy8"
    return pickle.loads((STORED / f"v1_7464230_{stack}.pickle").read_bytes())


def assert_predicts(stored, expected):
    table = stored.predict(Time(expected["mjd"], format="mjd"), expected["site"])
    for name, values in expected["predicted"].items():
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
@pytest.mark.parametrize("name", FITS)
def test_the_table_of_a_fit(name, suffix):
    assert_same_fit(OrbitFit.from_table(stored_table(name, suffix)), expected_of(name))


@FORMATS
def test_the_table_of_the_command(suffix):
    table = stored_table("command", suffix)
    assert list(table["object"]) == ["long", "short"]
    for row in table:
        assert_same_fit(OrbitFit.from_table(row), expected_of(f"command {row['object']}"))


@FORMATS
def test_the_table_of_a_cloud(suffix):
    assert_same_cloud(OrbitCloud.from_table(stored_table("cloud", suffix)), expected_of("cloud"))


@pytest.mark.parametrize("name", [*FITS, "reopened", "reopened_tracklet"])
def test_the_pickle_of_a_fit(name):
    fit, expected = stored_pickles()[name]
    assert_same_fit(fit, expected)
    for column, values in expected["residuals"].items():
        assert np.asarray(fit.residuals[column]).tolist() == values


def test_the_pickle_of_a_cloud():
    assert_same_cloud(*stored_pickles()["cloud"])


@pytest.mark.parametrize("name", ["moved", "tracklet", "reopened", "cloud"])
def test_what_was_opened_can_be_stored_again(name):
    stored, expected = stored_pickles()[name]
    assert_predicts(type(stored).from_table(stored.to_table()), expected)
    assert_predicts(pickle.loads(pickle.dumps(stored)), expected)
