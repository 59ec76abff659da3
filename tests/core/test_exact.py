"""The accuracy measure on answers that are exact for the doubles given."""

import astropy.units as u
import numpy as np

import astropy_gauss2pos as g2p

from ..helpers import EPS, canonical_orbit, relative, shared_table, solve_canonical, vectors

# The measure allows 32 eps (1 + cond); the worst row is below 3.
ALLOWED = 6 * EPS


def test_two_positions():
    rows = shared_table("exact/two_positions.csv")
    solution = solve_canonical(
        vectors(rows, "r1x r1y r1z"),
        vectors(rows, "r2x r2y r2z"),
        np.array(rows["dt"]),
        direction=np.where(rows["long_way"], "long", "short"),
        revolutions=rows["revolutions"],
        branch=np.where(rows["long_period"], "long_period", "short_period"),
    )
    assert solution.ok.all()
    for actual, names in ((solution.v1, "v1x v1y v1z"), (solution.v2, "v2x v2y v2z")):
        assert np.max(relative(actual.value, vectors(rows, names)) / (1 + rows["cond"])) < ALLOWED


def test_propagation():
    rows = shared_table("exact/propagation.csv")
    orbit = canonical_orbit(vectors(rows, "rx ry rz"), vectors(rows, "vx vy vz"))
    end = orbit.propagate(np.array(rows["dt"]) * u.s)
    for actual, names in ((end.r, "r2x r2y r2z"), (end.v, "v2x v2y v2z")):
        assert np.max(relative(actual.value, vectors(rows, names)) / (1 + rows["cond"])) < ALLOWED


def test_kepler():
    rows = shared_table("exact/kepler.csv")
    anomaly = g2p.solve_kepler(np.array(rows["M"]) * u.rad, rows["e"]).value
    assert np.max(abs(anomaly - rows["anomaly"]) / abs(rows["anomaly"])) <= 2 * EPS
