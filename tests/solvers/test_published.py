"""Worked examples from textbooks, and JPL's elements from JPL's states."""

import re

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time

import astropy_gauss2pos as g2p

from ..helpers import (
    assert_angles,
    assert_close,
    jpl_states,
    orbit_with,
    shared_table,
    textbook,
    value,
)

# The GM with which Horizons computes elements, from the header of its element tables.
JPL_MU = 2.9591220828411951e-4 * u.au**3 / u.day**2
CANONICAL = [u.def_unit("DU", u.m), u.def_unit("TU", u.s)]


def test_lambert_examples():
    cases = textbook("lambert")
    assert len(cases) == 12
    for case in cases:
        given = case["inputs"]
        with u.add_enabled_units(CANONICAL):
            r1, r2, tof, mu = (value(given[name]) for name in ("r1", "r2", "tof", "mu"))
            expected = {name: value(entry) for name, entry in case["expected"].items()}
        # The sources' own distance from the exact answer, which is stated to two digits.
        allowed = 1.05 * float(re.search(r"= (\S+)", case["check"])[1])
        high = given.get("source_branch_label", "").endswith("high")
        for direction in (
            "long" if given["long_way"] else "short",
            "prograde" if given["prograde"] else "retrograde",
        ):
            solution = g2p.solve_positions(
                r1, r2, 0 * tof, tof, mu=mu, direction=direction, revolutions=given["revolutions"],
                branch="short_period" if high else "long_period",
            )  # fmt: skip
            for name, velocity in expected.items():
                assert_close(getattr(solution, name), velocity, allowed * velocity.unit)
            exact_ecc = float(re.search(r"e = (\S+)", case["check"])[1])
            assert_close(solution.orbit.ecc, exact_ecc, 5e-7)


def half_last_digit(entry):
    return 0.5 * 10.0 ** -len(repr(entry["value"]).partition(".")[2]) * u.Unit(entry["unit"])


def test_kepler_examples():
    cases = textbook("kepler")
    assert len(cases) == 11
    for case in cases:
        given = {name: value(entry) for name, entry in case["inputs"].items() if name != "k"}
        expected = case["expected"]
        if "M" in given:
            [printed] = expected.values()
            allowed = max(half_last_digit(printed), 1e-14 * u.rad)
            assert_close(g2p.solve_kepler(given["M"], given["e"]), value(printed), allowed)
        elif "q" in given:
            comet = orbit_with(
                a=None, nu=None, r_p=given["q"], ecc=given["e"], periapsis_time=0 * u.day
            ).propagate(given["t_since_perihelion"])
            assert_angles(comet.nu, value(expected["nu"]), 5e-6 * u.deg)
            assert_close(np.linalg.norm(comet.r), value(expected["r"]), 5e-7 * u.au)
        else:
            start = g2p.KeplerOrbit.from_vectors(given["r0"], given["v0"], 0 * u.s, mu=given["mu"])
            end = start.propagate(given["dt"])
            assert_close(end.r, value(expected["r"]), 5e-3 * u.km)
            assert_close(end.v, value(expected["v"]), 5e-6 * u.km / u.s)


@pytest.mark.parametrize("name, plane", [("ec", "ecliptic"), ("eq", "equator")])
def test_elements_of_jpl(name, plane):
    ecliptic = shared_table("data/horizons/elements_sun_ec.csv")
    rows = shared_table(f"data/horizons/elements_sun_{name}.csv")
    epoch = Time(rows["mjd_tdb"], format="mjd", scale="tdb")
    own = g2p.KeplerOrbit.from_vectors(*jpl_states(rows), epoch, plane=plane, mu=JPL_MU)
    turned = g2p.KeplerOrbit.from_vectors(*jpl_states(ecliptic), epoch, plane="ecliptic", mu=JPL_MU)
    for orbit in (own, turned.to_plane(plane)):
        sizes = {"a": "a", "r_p": "q", "r_a": "Q", "period": "P", "n": "n"}
        for ours, theirs in sizes.items():
            np.testing.assert_allclose(getattr(orbit, ours).value, rows[theirs], rtol=1e-14)
        assert_close(orbit.ecc, np.array(rows["e"]), 3e-15)
        angles = {"inc": "incl", "raan": "Omega", "argp": "w", "mean_anomaly": "M", "nu": "nu"}
        for ours, theirs in angles.items():
            assert_angles(getattr(orbit, ours), np.array(rows[theirs]) * u.deg, 3e-12 * u.deg)
        assert_close(orbit.periapsis_time.mjd, rows["tp_mjd"], 2e-9)
