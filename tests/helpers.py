"""What several test modules use."""

import json
import os
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.table import Table
from astropy.time import Time

import astropy_gauss2pos as g2p

ROOT = Path(__file__).resolve().parent.parent
EPS = 2.0**-52
KMS, AUD = u.km / u.s, u.au / u.day
UNIT_MU = 1 * u.m**3 / u.s**2


def unavailable(reason):
    """Skip, or fail where everything is meant to be present."""
    (pytest.fail if os.environ.get("GAUSS2POS_NO_SKIP") else pytest.skip)(reason)


def shared(name):
    path = ROOT.parent / "shared" / name
    if not (ROOT.parent / "shared").is_dir():
        unavailable("the reference data in ../shared is absent")
    return path


def shared_table(name):
    return Table.read(shared(name), format="ascii.csv", converters={"*code": str})


def textbook(kind):
    return [
        case
        for case in json.loads(shared("data/textbook.json").read_text())
        if case["kind"] == kind
    ]


def value(entry):
    return entry["value"] * u.Unit(entry["unit"])


def vectors(table, names):
    return np.stack([np.asarray(table[name]) for name in names.split()], axis=-1)


def relative(actual, expected):
    """The relative error of vectors."""
    ratio = np.linalg.norm(actual - expected, axis=-1) / np.linalg.norm(expected, axis=-1)
    return u.Quantity(ratio).to_value(u.one)


def assert_close(actual, expected, atol):
    error = np.max(np.abs(actual - expected))
    assert error <= atol, f"off by {u.Quantity(error).to(u.Quantity(atol).unit)}, allowed {atol}"


def assert_angles(actual, expected, atol):
    assert_close((actual - expected + 180 * u.deg) % (360 * u.deg), 180 * u.deg, atol)


def solve_canonical(r1, r2, dt, **options):
    return g2p.solve_positions(r1 * u.m, r2 * u.m, 0 * u.s, dt * u.s, mu=UNIT_MU, **options)


def canonical_orbit(r, v):
    return g2p.KeplerOrbit.from_vectors(r * u.m, v * u.m / u.s, 0 * u.s, mu=UNIT_MU)


def orbit_with(**changes):
    """An inclined ellipse about the Sun, with some elements changed or (as None) left out."""
    elements = {"a": 2.5 * u.au, "ecc": 0.3, "inc": 20 * u.deg, "raan": 50 * u.deg}
    elements |= {"argp": 110 * u.deg, "nu": 35 * u.deg, "epoch": 0 * u.day, "plane": "equator"}
    return g2p.KeplerOrbit.from_elements(**elements | changes)


def random_pairs(count, seed=0):
    rng = np.random.default_rng(seed)
    return *rng.uniform(-4, 4, (2, count, 3)), rng.uniform(0.1, 100, count)


def jpl_states(table):
    return vectors(table, "x y z") * u.au, vectors(table, "vx vy vz") * AUD


def jpl_orbits():
    rows = shared_table("data/horizons/states_sun_ec.csv")
    epoch = Time(rows["mjd_tdb_day"], rows["nanos"] / 86400e9, format="mjd", scale="tdb")
    return g2p.KeplerOrbit.from_vectors(*jpl_states(rows), epoch, plane="ecliptic")


def dated_states(rows):
    epoch = Time(rows["mjd_tdb"], format="mjd", scale="tdb")
    return g2p.KeplerOrbit.from_vectors(*jpl_states(rows), epoch)


def jpl_orbit(name):
    rows = shared_table("data/planets/jpl_states.csv")
    return dated_states(rows)[list(rows["object"]).index(name)]


def sigmas_outside(predicted, other, allowance=0 * u.arcsec):
    """How many sigmas of the predicted ellipses, widened by an allowance, other places are off."""
    ours, theirs = (SkyCoord(x["ra"], x["dec"]) for x in (predicted, other))
    distance, turn = ours.separation(theirs), ours.position_angle(theirs) - predicted["sigma_angle"]
    along = distance * np.cos(turn) / np.hypot(predicted["sigma_major"], allowance)
    across = distance * np.sin(turn) / np.hypot(predicted["sigma_minor"], allowance)
    return np.hypot(along, across).to_value(u.one)
