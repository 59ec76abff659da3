"""The classical formulas, series and iterations, against published figures and the fast solver."""

import itertools
import pickle
import re
from fractions import Fraction

import astropy.units as u
import numpy as np
import pytest
from astropy.table import MaskedColumn
from astropy.time import Time
from scipy.integrate import quad

import astropy_gauss2pos as g2p
from astropy_gauss2pos import ConvergenceError, Gauss2PosError, Status, classic

from ..helpers import assert_angles, assert_close, orbit_with, shared, textbook, value
from ..reference import mp

SERIES = ["xi", "reciprocal", "corrected", "zeta"]
FORMS = ["closed", *SERIES]


def arc(ecc, nu1, nu2):
    """Return the two ends, and the arguments of solve_radii."""
    ends = [
        orbit_with(a=None, p=2 * u.au, ecc=ecc, nu=nu * u.deg, argp=0 * u.deg) for nu in (nu1, nu2)
    ]
    times = [-end.periapsis_time for end in ends]
    times[1] = np.where(times[1] < times[0], times[1] + ends[0].period, times[1])
    return ends, (ends[0].distance, ends[1].distance, (nu2 - nu1) * u.deg, *times)


def test_the_28_published_fractions():
    text = shared("treatise.txt").read_text(encoding="utf-8")
    printed = re.findall(r"^([zc])_\{?(\d+)\}?\t(?:0|\$(-?)\\frac\{(\d+)\}\{(\d+)\}\$)", text, re.M)
    assert len(printed) == 28
    ours = {"z": classic.series_coefficients("reciprocal", 14)}
    ours["c"] = classic.series_coefficients("corrected", 14)
    for letter, n, sign, top, bottom in printed:
        assert ours[letter][int(n)] == Fraction(int(sign + (top or "0")), int(bottom or 1))


def test_the_series_agree_to_any_order():
    a, z, b = (classic.series_coefficients(form, 40) for form in ("xi", "reciprocal", "zeta"))
    assert a[5] == Fraction(4, 3) * Fraction(256, 143)
    assert [sum(a[i] * z[n - i] for i in range(n + 1)) for n in range(40)] == [1] + [0] * 39
    for n in range(1, 40):
        assert b[n] == Fraction(
            24 * (-1) ** n, (2 * n - 3) * (2 * n - 1) * (2 * n + 1) * (2 * n + 3)
        )


def test_both_tables_of_term_counts():
    g = np.arange(5, 90, 5) * u.deg
    gauss = [3, 4, 4, 5, 6, 6, 7, 7, 8, 9, 10, 11, 12, 13, 15, 17, 19]
    zeta = [3, 4, 4, 5, 5, 5, 6, 7, 7, 8, 9, 10, 11, 13, 16, 21, 31]
    for form, counts in (("reciprocal", gauss), ("corrected", gauss), ("zeta", zeta)):
        assert classic.terms_needed(g, 5e-9, form).tolist() == counts
    assert classic.terms_needed(85 * u.deg, 5e-9, "xi") > gauss[-1]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("xi", [-0.7, -1e-3, -1e-9, 0, 1e-12, 2e-3, 0.1, 0.45])
def test_x_and_its_derivative(form, xi):
    assert classic.gauss_x(xi, form) == pytest.approx(
        4 / 3 * float(mp.hyp2f1(1, 3, 2.5, xi)), rel=2e-15, abs=0
    )
    slope = 8 / 5 * float(mp.hyp2f1(2, 4, 3.5, xi))
    assert classic.gauss_x_derivative(xi, form) == pytest.approx(slope, rel=5e-13, abs=0)


def test_a_form_says_when_it_is_out_of_range():
    assert classic.gauss_x(0.5) == pytest.approx(np.pi, rel=1e-15)
    for form, xi in (
        ("closed", 1),
        ("xi", -1.1),
        ("reciprocal", 1.5),
        ("zeta", 0.55),
        ("xi", 0.99),
    ):
        with pytest.raises(Gauss2PosError, match=r"only for.*index 1"):
            classic.gauss_x([0.1, xi], form)
    with pytest.raises(Gauss2PosError, match="2g < 180"):
        classic.terms_needed(100 * u.deg, 1e-8, "zeta")


def test_the_error_estimate_is_a_little_low():
    xi = np.sin(np.radians([30, 60, 80]) / 2) ** 2
    true = abs(classic.gauss_x(xi, "zeta", 7) - classic.gauss_x(xi))
    ratio = classic.zeta_error(xi, 7) / true
    assert np.all((ratio > 0.8) & (ratio < 1))


# a (au), e, period (d) and 10^4 * 4 h^2 / p. Mars is often misprinted as 2.9590.
PLANETS = [
    (0.387099, 0.205630, 87.9690, 2.9591),
    (0.723332, 0.006773, 224.701, 2.9591),
    (1.000000, 0.016710, 365.256, 2.9591),
    (1.523662, 0.093412, 686.980, 2.9589),
    (2.361348, 0.089067, 1325.37, 2.9591),
    (2.768134, 0.075705, 1682.21, 2.9591),
    (5.203360, 0.048393, 4332.59, 2.9629),
    (9.537070, 0.054151, 10759.2, 2.9583),
    (19.19126, 0.047168, 30685.4, 2.9635),
    (30.06896, 0.008586, 60189.0, 2.9627),
]


def test_the_third_law():
    a, ecc, period, printed = np.transpose(PLANETS)
    mu = classic.third_law_mu(a * u.au, period * u.day)
    orbits = orbit_with(a=a * u.au, ecc=ecc, mu=mu)
    assert_close(1e4 * (4 * orbits.areal_velocity**2 / orbits.p).value, printed, 5e-5)
    assert_close(classic.gauss_constant().value, 0.01720209895, 5e-12)
    year = classic.third_law_period(1 * u.au, mass_ratio=1 / 354710)
    assert_close(year, 365.2563835 * u.day, 1e-7 * u.day)


TRIANGLE = {"a": 5, "b": 4, "c": 3, "p": 3.2, "r_p": 2, "r_a": 8}


@pytest.mark.parametrize("pair", list(itertools.combinations([*TRIANGLE, "ecc"], 2)))
def test_an_ellipse_from_any_two_dimensions(pair):
    known = {name: size * u.au for name, size in TRIANGLE.items()} | {"ecc": 0.6}
    given = {name: known[name] for name in pair}
    if pair[1] != "ecc":
        given[pair[1]] = given[pair[1]].to(u.km)
    for name, size in classic.ellipse(**given)._asdict().items():
        assert u.isclose(size, known[name], rtol=2e-15)


@pytest.mark.parametrize(
    "given",
    [{"a": 1, "b": 2}, {"r_p": 2, "r_a": 1}, {"a": 1, "b": -0.5}, {"c": 1, "r_a": 1}, {"a": 1}],
)
def test_no_such_ellipse(given):
    with pytest.raises(Gauss2PosError, match=r"no ellipse|exactly two"):
        classic.ellipse(**{name: size * u.au for name, size in given.items()})


def test_motion_on_the_ellipse():
    nu, e = np.array([-150, -60, 20, 100]) * u.deg, 0.6
    orbit = orbit_with(a=5 * u.au, ecc=e, nu=nu)
    rate, E = 2 * orbit.areal_velocity / orbit.p, orbit.eccentric_anomaly
    mean_speed = 2 * np.pi * orbit.a / orbit.period
    expected = {
        "c": 3 * u.au,
        "distance": 5 * u.au * (1 - e * np.cos(E)),
        "xy": np.stack([5 * (np.cos(E) - e), 4 * np.sin(E)], axis=-1) * u.au,
        "v_xy": np.stack([-rate * np.sin(nu), rate * (e + np.cos(nu))], axis=-1),
        "radial_speed": rate * e * np.sin(nu),
        "transverse_speed": rate * (1 + e * np.cos(nu)),
        "speed": np.sqrt(orbit.mu * (2 / orbit.distance - 1 / orbit.a)),
        "max_speed": 2 * mean_speed,
        "min_speed": mean_speed / 2,
        "swept_area": 10 * u.au**2 * (E.to_value(u.rad) - e * np.sin(E)),
    }
    for name, formula in expected.items():
        assert u.allclose(getattr(orbit, name), formula, rtol=2e-14), name
    assert u.allclose(np.tan(orbit.tangent_angle), -(e + np.cos(nu)) / np.sin(nu), rtol=2e-14)
    assert u.allclose(orbit[0].distance_at([0, 90, 180] * u.deg), [2, 3.2, 8] * u.au, rtol=2e-15)
    with pytest.raises(Gauss2PosError, match="asymptote"):
        orbit_with(a=-1 * u.au, ecc=2).distance_at(170 * u.deg)


@pytest.mark.parametrize("method", ["fixed_point", "newton"])
def test_kepler_iterations_agree_with_the_fast_solver(method):
    mean, ecc = np.linspace(-400, 400, 41)[:, None] * u.deg, np.array([0, 0.1, 0.6, 0.95])
    assert u.allclose(
        g2p.solve_kepler(mean, ecc, method=method), g2p.solve_kepler(mean, ecc), rtol=2e-13
    )


def test_kepler_steps_run_as_written():
    second = 1 + 0.5 * np.sin(1)
    steps = classic.kepler_steps(1 * u.rad, 0.5)["E"].value
    assert_close(steps[:3], [1, second, 1 + 0.5 * np.sin(second)], 1e-15)
    steps = classic.kepler_steps(1 * u.rad, 0.5, method="newton")["E"].value
    assert_close(steps[:2], [1, 1 + 0.5 * np.sin(1) / (1 - 0.5 * np.cos(1))], 1e-15)


def test_kepler_iterations_fail_aloud():
    with pytest.raises(ConvergenceError, match=r"ran out of steps.*index 1.*'newton'") as raised:
        g2p.solve_kepler(3 * u.rad, [0, 0.9], method="fixed_point", max_steps=20)
    assert len(pickle.loads(pickle.dumps(raised.value)).steps) == 21
    kept = g2p.solve_kepler(3 * u.rad, [0, 0.9], method="fixed_point", max_steps=20, on_error="nan")
    np.testing.assert_array_equal(kept.value, [3, np.nan])
    with pytest.raises(Gauss2PosError, match=r"ecc < 1.*'auto'"):
        g2p.solve_kepler(1 * u.rad, 1.5, method="newton")
    with pytest.raises(Gauss2PosError, match="option of the classical methods"):
        g2p.solve_kepler(1 * u.rad, 0.5, max_steps=3)


@pytest.mark.parametrize("ecc", [0, 0.4, 1, 2])
def test_the_orbit_from_both_anomalies(ecc):
    _, (r1, r2, _, t1, t2) = arc(ecc, -30, 80)
    for time in ({"t1": t1}, {"t2": t2}):
        orbit = g2p.solve_anomalies(r1, r2, -30 * u.deg, 80 * u.deg, **time)
        assert_close(orbit.ecc, ecc, 5e-15)
        assert_close(orbit.p, 2 * u.au, 1e-14 * u.au)
        assert_close(orbit.periapsis_time, 0 * u.day, 2e-12 * u.day)
    for nu2 in (30, 10):
        with pytest.raises(Gauss2PosError, match="fix no conic"):
            g2p.solve_anomalies(r1, r1 * (1 + (nu2 == 10)), -30 * u.deg, nu2 * u.deg, t1)


@pytest.mark.parametrize("method", ["auto", "gauss", "newton"])
def test_juno(method):
    for case in textbook("planar"):
        given, printed = case["inputs"], case["expected"]
        r1, r2 = (10 ** given[name]["value"] * u.au for name in ("log_r1", "log_r2"))
        juno = g2p.solve_radii(
            r1, r2, value(given["angle"]), 0 * u.day, value(given["tof"]), method=method
        )
        angles = {"phi": np.arcsin(juno.orbit.ecc), "nu1": juno.nu1, "nu2": juno.nu2}
        angles |= {"E1": juno.eccentric_anomaly1, "E2": juno.eccentric_anomaly2}
        angles |= {"M1": juno.orbit.mean_anomaly}
        angles |= {"M2": juno.orbit.propagate(value(given["tof"])).mean_anomaly}
        # Seven-place logarithms leave the printed figures up to 0.8 arcsec and 1e-6 off.
        for name in angles.keys() & printed.keys():
            assert_angles(angles[name], value(printed[name]), 0.8 * u.arcsec)
        logs = {"log_p": juno.orbit.p, "log_a": juno.orbit.a, "log_y": juno.eta}
        for name in logs.keys() & printed.keys():
            assert_close(np.log10(logs[name].value), printed[name]["value"], 1e-6)
        if method != "auto" and "gauss_l" in printed:
            assert_close(juno.steps.meta["lam"], printed["gauss_l"]["value"], 3e-9)
            assert_close(juno.steps["xi"][-1], printed["gauss_x"]["value"], 3e-9)


@pytest.mark.parametrize("start", ["g=f", "g=0"])
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("method", ["gauss", "newton"])
def test_where_a_classical_method_converges_it_agrees(method, form, start):
    rng = np.random.default_rng(3)
    r1, r2 = rng.uniform(1, 3, (2, 150)) * u.au
    problem = (
        r1,
        r2,
        rng.uniform(1, 179, 150) * u.deg,
        0 * u.day,
        10 ** rng.uniform(1, 3, 150) * u.day,
    )
    fast = g2p.solve_radii(*problem)
    slow = g2p.solve_radii(
        *problem, method=method, form=form, start=start, max_steps=300, on_error="nan"
    )
    assert 25 < slow.ok.sum() < 150
    assert np.isnan(slow.orbit.p[~slow.ok]).all()
    assert u.allclose(slow.eta[slow.ok], fast.eta[slow.ok], rtol=3e-13)
    assert u.allclose(slow.orbit.ecc[slow.ok], fast.orbit.ecc[slow.ok], rtol=1e-11)
    assert_angles(slow.nu2[slow.ok], fast.nu2[slow.ok], 1e-9 * u.deg)


def test_one_case_converges_and_one_diverges_and_newton_solves_both():
    good, bad = arc(0.3, -20, 50)[1], arc(0.3, -20, 95)[1]
    steps = g2p.solve_radii(*good, method="gauss").steps
    assert steps["xi"][0] == pytest.approx(np.sin(np.radians(70 / 4)) ** 2, rel=1e-15)
    assert g2p.solve_radii(*good, method="gauss", start="g=0").steps["xi"][0] == 0
    with pytest.raises(ConvergenceError, match=r"diverges.*method='newton'") as raised:
        g2p.solve_radii(*bad, method="gauss")
    swings = np.abs(np.diff(raised.value.steps["xi"][:4]))
    assert np.all(np.diff(swings) > 0)
    for problem in (good, bad):
        solution = g2p.solve_radii(*problem, method="newton")
        assert_close(solution.orbit.ecc, 0.3, 1e-14)
        assert len(solution.steps) < 9 < len(steps)


def test_the_zeta_series_says_that_the_arc_is_beyond_it():
    problem = arc(0.9, 150, 210)[1]
    solution = g2p.solve_radii(*problem)
    assert_close(
        solution.eccentric_anomaly2 - solution.eccentric_anomaly1, 197.7 * u.deg, 0.05 * u.deg
    )
    with pytest.raises(ConvergenceError, match=r"2g < 180 degrees.*method='auto'"):
        g2p.solve_radii(*problem, method="newton", form="zeta")


@pytest.mark.parametrize(
    "ecc, nu1, nu2", [(0, 0, 40), (0.5, -100, 79), (0.5, 20, 300), (1, -120, 110), (3, -80, 10)]
)
def test_eta_is_the_sector_over_the_triangle(ecc, nu1, nu2):
    ends, problem = arc(ecc, nu1, nu2)
    solution = g2p.solve_radii(*problem)
    sector = quad(
        lambda nu: 2 / (1 + ecc * np.cos(nu)) ** 2, *np.radians([nu1, nu2]), epsrel=1e-13
    )[0]
    triangle = (problem[0] * problem[1] * np.sin(problem[2]) / 2).value
    assert solution.eta.value == pytest.approx(sector / triangle, rel=1e-13)
    if ecc:
        assert_close(solution.nu2, nu2 * u.deg, 1e-12 * u.deg)
        assert_close(solution.xy1, ends[0].xy, 1e-13 * u.au)
        assert_close(solution.xy2, ends[1].xy, 1e-13 * u.au)
        assert_close(solution.orbit.periapsis_time, 0 * u.day, 1e-11 * u.day)


@pytest.mark.parametrize("method", ["auto", "gauss", "newton"])
def test_a_circle(method):
    start = Time("2026-01-01", scale="tdb")
    end = start + classic.third_law_period(2 * u.au) / 12
    circle = g2p.solve_radii(2 * u.au, 2 * u.au, 30 * u.deg, start, end, method=method)
    assert circle.orbit.ecc < 1e-14
    assert_close(circle.eta, np.pi / 3, 1e-15)
    assert_close(circle.eccentric_anomaly2 - circle.eccentric_anomaly1, 30 * u.deg, 1e-12 * u.deg)
    assert_close(np.linalg.norm(circle.xy2), 2 * u.au, 1e-15 * u.au)
    assert abs(circle.orbit.periapsis_time - start) < 2 * u.yr


def test_bad_planar_rows():
    r1, angle = [1, -1, 1, 1, 1] * u.au, [20, 20, 0, 400, 180] * u.deg
    for method, last in (("auto", Status.OK), ("gauss", Status.NOT_CLASSICAL)):
        result = g2p.solve_radii(
            r1, 1 * u.au, angle, 0 * u.day, 20 * u.day, method=method, on_error="nan"
        )
        assert result.status.tolist() == [
            0,
            Status.BAD_DISTANCE,
            Status.BAD_ANGLE,
            Status.BAD_ANGLE,
            last,
        ]
        np.testing.assert_array_equal(np.isfinite(result.nu2), result.ok)


def test_the_parabola():
    ends, problem = arc(1, -40, 75)
    y1, y2, p = ends[0].xy[1], ends[1].xy[1], 2 * u.au
    eta = g2p.solve_radii(*problem).eta
    assert u.isclose(classic.parabola_eta(*problem[:3]), eta, rtol=2e-15)
    assert u.isclose(classic.parabola_eta_from_ordinates(y1, y2, p), eta, rtol=2e-15)
    sector = ends[1].swept_area - ends[0].swept_area
    assert u.isclose(classic.parabola_segment_area(y1, y2, p), sector * (1 - 1 / eta), rtol=1e-14)


def test_a_tiny_newton_step_near_the_pole_is_not_convergence():
    for angle, tolerance in ((0.1 * u.deg, 1e-6), (0.1 * u.arcsec, None)):
        problem = 1 * u.au, 1 * u.au, angle, 0 * u.day, 30 * u.day
        slow = g2p.solve_radii(*problem, method="newton", tolerance=tolerance)
        assert u.isclose(slow.eta, g2p.solve_radii(*problem).eta, rtol=tolerance or 1e-13)


def test_nearly_radial_and_impossible_planar_input():
    lob = g2p.solve_radii(1 * u.au, 1.1 * u.au, 1e-7 * u.deg, 0 * u.day, 20 * u.day)
    assert_close(lob.orbit.a * (1 - np.cos(lob.eccentric_anomaly2)), 1.1 * u.au, 1e-14 * u.au)
    with pytest.raises(Gauss2PosError, match="fix no conic"):
        g2p.solve_anomalies(1 * u.au, 1.5 * u.au, 100 * u.deg, -100 * u.deg, 0 * u.day)
    with pytest.raises(Gauss2PosError, match="double precision"):
        g2p.solve_radii(1 * u.au, 2 * u.au, 9 * u.deg, 0 * u.day, 1e-200 * u.day, method="gauss")


def test_logarithms_and_masks():
    rest = 8 * u.deg, 0 * u.day, 22 * u.day
    logs = g2p.solve_radii(u.Dex(0.33, u.dex(u.au)), u.Dex(0.32, u.dex(u.au)), *rest)
    assert u.isclose(
        logs.eta, g2p.solve_radii(10**0.33 * u.au, 10**0.32 * u.au, *rest).eta, rtol=1e-15
    )
    hidden = MaskedColumn([0.1, -9], mask=[False, True])
    assert classic.gauss_x(hidden, "xi").mask.tolist() == [False, True]
    hidden.unit = "au"
    with np.errstate(invalid="ignore"):
        assert classic.third_law_period(hidden).mask.tolist() == [False, True]
