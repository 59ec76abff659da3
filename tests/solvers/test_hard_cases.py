"""Inputs that have broken other orbit software, and bad input of every kind."""

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time

import astropy_gauss2pos as g2p
from astropy_gauss2pos import Gauss2PosError, KeplerOrbit, Status

from .. import reference
from ..helpers import (
    KMS,
    UNIT_MU,
    assert_close,
    canonical_orbit,
    orbit_with,
    random_pairs,
    relative,
    solve_canonical,
)

X, Y, Z = np.eye(3)


def about_earth(r1, r2, seconds, **options):
    return g2p.solve_positions(
        r1 * u.km, r2 * u.km, 0 * u.s, seconds * u.s, center="earth", **options
    )


@pytest.mark.parametrize("direction", ["short", "long"])
def test_nearly_opposite(direction):
    r1 = [-4396.85721438, 2117.6460576, 4400.14349892]
    r2 = [4732.15467662, -2279.13443768, -4735.69156808]
    solution = about_earth(r1, r2, 1800, direction=direction)
    end = solution.orbit.propagate(1800 * u.s)
    assert relative(end.r, r2 * u.km) < 1e-14
    assert relative(end.v, solution.v2) < 1e-14


@pytest.mark.parametrize("r2", [[-2, 0, 0], [2 * np.cos(np.pi), 2 * np.sin(np.pi), 0]])
def test_exactly_opposite_is_a_hohmann_transfer(r2):
    half_period = np.pi * 1.5**1.5
    with pytest.raises(Gauss2PosError, match=r"opposite.*normal"):
        solve_canonical(X, r2, half_period, direction="prograde")
    for direction, sign in (("short", 1), ("long", 1), ("prograde", 1), ("retrograde", -1)):
        solution = solve_canonical(X, r2, half_period, direction=direction, normal=[5, -3, 0])
        assert_close(solution.v1.value, sign * np.sqrt(4 / 3) * Z, 1e-15)
        assert_close(solution.v2.value, -sign * np.sqrt(1 / 3) * Z, 1e-15)
        assert solution.eta == np.inf
    twice = solve_canonical(X, r2, 3 * half_period, normal=Z, revolutions=1, branch="long_period")
    assert_close(twice.orbit.propagate(3 * half_period * u.s).r.value, r2, 1e-13)


def test_long_way_in_the_plane():
    solution = about_earth([10000, 0, 0], [8000, -5000, 0], 7200, direction="long")
    assert_close(solution.v1, [0.36591277, 5.8228806, 0] * KMS, 1e-6 * KMS)
    assert_close(solution.v2, [3.99397599, 4.78236576, 0] * KMS, 1e-6 * KMS)


@pytest.mark.parametrize("r2", [-2 * Y + Z, 2 * Z])
def test_both_ways_with_a_pole_below_or_in_the_plane(r2):
    for long_way in (False, True):
        solution = solve_canonical(X, r2, 3, direction="long" if long_way else "short")
        v1, v2, _ = reference.two_positions(X, r2, 3, long_way)
        assert max(relative(solution.v1.value, v1), relative(solution.v2.value, v2)) < 2e-15
        assert (solution.eta < 0) == long_way


def test_prograde_follows_the_normal():
    with pytest.raises(Gauss2PosError, match="normal"):
        solve_canonical(X, 2 * Z, 3, direction="prograde")
    for normal in (Y, -Y):
        orbit = solve_canonical(X, 2 * Z, 3, direction="prograde", normal=normal).orbit
        assert np.cross(orbit.r.value, orbit.v.value) @ normal > 0


FAULTS = {
    Status.SAME_POSITION: {"r2": X},
    Status.AT_CENTER: {"r1": 0 * X},
    Status.BAD_MU: {"mu": -1},
    Status.TIME_ORDER: {"dt": 0},
    Status.POSITION_NOT_FINITE: {"r2": [np.inf, np.nan, 0]},
    Status.TIME_NOT_FINITE: {"dt": np.nan},
    Status.TOO_LITTLE_TIME: {"revolutions": 3},
    Status.BAD_REVOLUTIONS: {"revolutions": 0.5},
    Status.POLAR: {"r2": Z, "direction": "prograde"},
    Status.THROUGH_CENTER: {"r2": 2 * X, "direction": "long"},
    Status.BAD_NORMAL: {"r2": -X, "normal": X},
    Status.OUT_OF_RANGE: {"r1": 1e200 * X},
}


@pytest.mark.parametrize("status", FAULTS, ids=lambda status: status.name)
def test_a_bad_row_has_its_own_status_and_touches_no_other(status):
    r1, r2, dt = random_pairs(100)
    rows = {"r1": r1, "r2": r2, "dt": dt, "mu": np.ones(100), "revolutions": np.zeros(100)}
    rows |= {"direction": np.full(100, "short", "U10"), "normal": np.tile(Z, (100, 1))}

    def solve(**options):
        r1, r2, dt, mu, *path = rows.values()
        options |= dict(zip(list(rows)[4:], path, strict=True), branch="long_period")
        return g2p.solve_positions(
            r1 * u.m, r2 * u.m, 0 * u.s, dt * u.s, mu=mu * UNIT_MU, **options
        )

    before = solve()
    for name, bad in ({"r1": X, "r2": Y, "dt": 1} | FAULTS[status]).items():
        rows[name][[7, 70]] = bad
    with pytest.raises(Gauss2PosError, match="2 of 100 rows, first at index 7") as raised:
        solve()
    assert status.message in str(raised.value)
    after = solve(on_error="nan")
    assert np.flatnonzero(~after.ok).tolist() == [7, 70]
    assert after.status[7] == status
    assert all(np.isnan(x[7]).all() for x in (after.v1, after.v2, after.eta, after.orbit.a))
    np.testing.assert_array_equal(after.v2[after.ok], before.v2[after.ok])
    later = after.orbit.propagate(1 * u.s)
    np.testing.assert_array_equal(np.isfinite(later.ecc), after.ok)


def test_every_status_has_its_own_words():
    assert len({status.message for status in Status}) == len(Status)


def test_a_nearly_straight_flight():
    solution = solve_canonical(1e11 * X, 1.5e11 * Y, 1.3e7)
    assert relative(solution.v1.value, (1.5e11 * Y - 1e11 * X) / 1.3e7) < 1e-15
    assert relative(solution.orbit.propagate(1.3e7 * u.s).r.value, 1.5e11 * Y) < 1e-14


def test_nearly_radial():
    orbit = KeplerOrbit.from_vectors(
        [8000, 1000, 0] * u.km, [-0.5, -0.5, 0] * KMS, 0 * u.s, center="earth"
    )
    end = orbit.propagate(3600 * u.s)
    assert_close(end.r, [3212.32285, 69.52698, 0] * u.km, 5e-6 * u.km)
    assert_close(end.v, [-12.161451, -1.352775, 0] * KMS, 5e-7 * KMS)


@pytest.mark.parametrize("line", [X, Z, X + Y + Z])
def test_exactly_radial(line):
    orbit = solve_canonical(line, 2 * line, 5).orbit
    assert relative(orbit.propagate(5 * u.s).r.value, 2 * line) < 1e-14
    assert_close(orbit.ecc, 1, 1e-15)
    names = "a inc raan argp nu mean_anomaly periapsis_time period".split()
    assert all(np.isfinite(getattr(orbit, name)) for name in names)


@pytest.mark.parametrize(
    "v, inc", [(-1.2 * Y, 180), (1.2 * Y, 0), (Y, 0), (-Y, 180), (Z, 90), (0.3 * X - 0.8 * Y, 180)]
)
def test_circular_and_equatorial_orbits_round_trip(v, inc):
    spin = np.array([[0.6, -0.8, 0], [0.8, 0.6, 0], [0, 0, 1]])
    orbit = canonical_orbit(spin @ X, spin @ v)
    assert orbit.inc == inc * u.deg
    assert inc == 90 or orbit.raan == 0
    assert orbit.ecc > 0.1 or orbit.argp == 0
    names = "a ecc inc raan argp mean_anomaly epoch mu".split()
    back = KeplerOrbit.from_elements(**{name: getattr(orbit, name) for name in names})
    assert max(relative(back.r, orbit.r), relative(back.v, orbit.v)) < 2e-15


def test_apoapsis_is_plus_180_degrees():
    assert g2p.convert_anomaly(np.pi * u.rad, 0.5, "mean", "true") == np.pi * u.rad
    orbits = orbit_with(ecc=0.5, nu=None, mean_anomaly=np.pi * u.rad, argp=np.arange(360) * u.deg)
    assert_close(orbits.nu, 180 * u.deg, 1e-12 * u.deg)
    assert_close(orbits.mean_anomaly, 180 * u.deg, 1e-12 * u.deg)


def test_continuous_across_the_parabola():
    ecc = 1 + np.array([-1e-9, -1e-12, -1e-15, 0, 1e-15, 1e-12, 1e-9, 0.001333])
    comet = {"a": None, "nu": None, "r_p": 0.251014 * u.au, "ecc": ecc, "periapsis_time": 0 * u.day}
    direct, stepped = (
        orbit_with(**comet, epoch=200 * u.day),
        orbit_with(**comet).propagate(200 * u.day),
    )
    assert relative(direct.r, stepped.r).max() < 1e-14
    assert np.all(relative(direct.r, direct.r[3]) < 5 * abs(ecc - 1) + 1e-15)
    assert_close(direct.periapsis_time, 0 * u.day, 1e-12 * u.day)
    parabola = direct[3]
    assert (parabola.ecc, parabola.a, parabola.period) == (1, np.inf * u.au, np.inf * u.day)
    assert_close(
        np.tan(parabola.nu / 2) * u.rad, g2p.solve_kepler(parabola.mean_anomaly, 1), 1e-14 * u.rad
    )


def test_a_small_mean_anomaly_keeps_its_digits():
    mean = np.logspace(-16, 0, 50) * u.rad
    orbit = orbit_with(a=1 * u.au, ecc=0.1, nu=None, mean_anomaly=mean)
    assert_close(orbit.mean_anomaly, mean, 1e-14 * u.rad)


def test_an_inbound_comet_has_its_perihelion_ahead():
    passage = Time("2030-01-01", scale="tdb")
    comet = orbit_with(
        a=5000 * u.au, ecc=0.9998, nu=None, periapsis_time=passage, epoch=passage - 900 * u.day
    )
    assert_close((comet.periapsis_time - passage).sec, 0, 1e-6)


def test_mixed_scales_and_a_leap_second():
    start = Time("2016-12-31T23:59:00", scale="utc")
    r1, r2 = [7000, 0, 0] * u.km, [6900, 900, 0] * u.km
    expected = g2p.solve_positions(r1, r2, 0 * u.s, 121 * u.s, center="earth").v1
    for end in (Time("2017-01-01T00:01:00"), Time("2017-01-01T00:02:09.184", scale="tt")):
        # TDB and TT differ in rate by 3e-10.
        assert (
            relative(g2p.solve_positions(r1, r2, start, end, center="earth").v1, expected) < 4e-10
        )


MISTAKES = [
    ({"r1": [1, 0, 0]}, r"r1 must be a length with a unit"),
    ({"r2": [1, 0, 0] * u.s}, r"r2 must be a length, but it is in s"),
    ({"r1": np.ones((3, 5)) * u.au}, r"last axis.*pass r1\.T"),
    ({"r1": [1j, 0, 0] * u.au}, r"r1 must hold real numbers"),
    ({"r2": [np.nan, 0, 0] * u.au}, r"^r2: .*not finite"),
    ({"r1": np.ones((4, 3)) * u.au, "t2": [1, 2] * u.day}, r"r1 \(4,\), t2 \(2,\)"),
    ({"t2": 90}, r"t2 must be an astropy Time"),
    ({"t2": None}, r"t1 and t2 are needed"),
    ({"t1": "2026-01-01"}, r"t1 must be an astropy Time, such as Time\('2026-01-01'"),
    ({"t1": Time("2026-01-01")}, r"both be dates"),
    ({"t1": 91 * u.day}, r"t2 must be later than t1"),
    ({"mu": 1.0}, r"mu must be a gravitational parameter with a unit"),
    ({"direction": "fast"}, r"direction must be one of 'short', 'long'"),
    ({"direction": True}, r"direction must be one of"),
    ({"revolutions": 1}, r"branch="),
    ({"revolutions": "two"}, r"revolutions must hold real numbers"),
    ({"revolutions": 1, "branch": "low"}, r"branch must be one of"),
    ({"center": "vulcan"}, r"center must be 'sun', a planet"),
    ({"plane": "galactic"}, r"plane must be one of"),
    ({"on_error": "ignore"}, r"on_error must be one of"),
]


@pytest.mark.parametrize("changes, message", MISTAKES)
def test_a_mistake_is_named(changes, message):
    arguments = {"r1": X * u.au, "r2": Y * u.au, "t1": 0 * u.day, "t2": 90 * u.day}
    with pytest.raises(Gauss2PosError, match=message):
        g2p.solve_positions(**arguments | changes)


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"ecc": -0.1}, "ecc must be finite and not negative"),
        ({"ecc": 1.5}, "a is positive for ecc < 1 and negative"),
        ({"ecc": 1}, "a parabola needs r_p or p"),
        ({"ecc": 2, "a": -1 * u.au, "nu": 130 * u.deg}, "asymptote"),
        ({"ecc": 1, "a": None, "p": 1 * u.au, "nu": 180 * u.deg}, "asymptote"),
        ({"p": 1 * u.au}, "exactly one of a, r_p, p"),
        ({"nu": None}, "exactly one of nu, mean_anomaly, periapsis_time"),
        ({"epoch": None}, "pass epoch="),
        ({"inc": 20}, "inc must be an angle with a unit"),
        ({"inc": 20 * u.rad}, "inc must lie between 0 and 180 degrees; check its unit"),
        ({"raan": np.nan * u.deg}, "not finite"),
    ],
)
def test_bad_elements_are_named(changes, message):
    with pytest.raises(Gauss2PosError, match=message):
        orbit_with(**changes)


def test_bad_rows_in_the_other_solvers():
    with pytest.raises(Gauss2PosError, match="M must be an angle with a unit"):
        g2p.solve_kepler(1.0, 0.5)
    with pytest.raises(Gauss2PosError, match=r"ecc must be finite.*1 of 3 rows, first at index 2"):
        g2p.solve_kepler(1 * u.rad, [0, 0.5, -1])
    anomaly = g2p.solve_kepler([1, 1, np.inf, 1] * u.rad, [0, -1, 0.5, 0.5], on_error="nan").value
    np.testing.assert_array_equal(
        anomaly, [1, np.nan, np.nan, g2p.solve_kepler(1 * u.rad, 0.5).value]
    )
    with pytest.raises(Gauss2PosError, match="velocity is not finite"):
        canonical_orbit(X, [np.nan, 0, 0])
    with pytest.raises(Gauss2PosError, match="at the origin"):
        canonical_orbit(0 * X, Y)
    with pytest.raises(Gauss2PosError, match=r"time is not finite.*index 1"):
        orbit_with().propagate([1, np.nan] * u.day)
    end = orbit_with().propagate([1, np.nan] * u.day, on_error="nan")
    assert np.isfinite(end.a).tolist() == [True, False]


@pytest.mark.parametrize("dtype", ["f4", "i4", ">f8"])
def test_other_number_types_are_widened(dtype):
    def make(values, unit):
        return u.Quantity(np.array(values, dtype), unit, dtype=dtype)

    arguments = ([3, 0, 1], u.au), ([0, 2, 1], u.au), (1, u.yr), (9000, u.hour)
    narrow = g2p.solve_positions(*(make(*each) for each in arguments))
    wide = g2p.solve_positions(*(values * unit for values, unit in arguments))
    np.testing.assert_array_equal(narrow.v1, wide.v1)
    assert g2p.solve_kepler(make(7, u.deg), make(2, u.one)) == g2p.solve_kepler(7 * u.deg, 2)


def test_empty_arrays():
    none = np.empty((0, 3)) * u.au
    date = Time("2026-01-01") + np.empty(0) * u.day
    solution = g2p.solve_positions(none, none, date, date)
    assert solution.v1.shape == solution.orbit.propagate(1 * u.day).r.shape == (0, 3)
    assert solution.orbit.periapsis_time.shape == solution.ok.shape == (0,)
    assert len(solution.orbit.to_table()) == 0
    assert g2p.solve_kepler([] * u.rad, 0.5).shape == (0,)


def test_a_parabola_stays_one():
    rng = np.random.default_rng(0)
    comets = orbit_with(a=None, r_p=rng.uniform(0.1, 5, 500) * u.au, ecc=1, nu=0 * u.deg)
    interval = rng.uniform(100, 3000, 500) * u.day
    later = comets.propagate(interval)
    assert np.all(later.a == np.inf * u.au)
    assert u.allclose(later.mean_anomaly, comets.n * interval, rtol=1e-13)


def test_units_inside_lists_are_not_dropped():
    assert np.all(
        g2p.solve_kepler(5 * u.deg, [[10] * u.percent]) == g2p.solve_kepler(5 * u.deg, 0.1)
    )
    with pytest.raises(Gauss2PosError, match="has a unit"):
        g2p.arrays.solve_kepler([[1, 2] * u.deg], 0.1)


def test_an_overflow_is_no_result():
    with pytest.raises(Gauss2PosError, match="double precision"):
        g2p.convert_anomaly(1e4 * u.rad, 1.5, "eccentric", "mean")
    assert "nan" in repr(orbit_with().propagate([1, np.inf] * u.day, on_error="nan"))
