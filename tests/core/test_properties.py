"""Seeded property tests against our own mpmath reference, which need no outside data."""

import astropy.units as u
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import astropy_gauss2pos as g2p
from astropy_gauss2pos.core import gauss_x

from .. import families, reference
from ..helpers import EPS, canonical_orbit, relative, solve_canonical

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=120)


def problems(make, *kinds):
    rng = st.integers(0, 2**32).map(np.random.default_rng)
    return st.builds(make, rng, *(st.sampled_from(list(kind)) for kind in kinds))


TRANSFERS = problems(families.two_positions, families.ANGLES, families.RATIOS, families.PACES)
FLIGHTS = problems(families.propagation, families.ENERGIES, families.HEADINGS, families.SPANS)
EQUATIONS = problems(families.kepler, families.ECCENTRICITIES, families.MEANS)


def solve(r1, r2, dt, long_way, turns, long_period):
    return solve_canonical(
        r1,
        r2,
        dt,
        direction=np.where(long_way, "long", "short"),
        revolutions=turns,
        branch=np.where(long_period, "long_period", "short_period"),
        on_error="nan",
    )


@seeded
@given(TRANSFERS)
def test_two_positions_rotated_scaled_and_reversed(problem):
    r1, r2, dt, *path = problem
    solution, exact = solve(*problem), reference.two_positions(*problem)
    if exact is None:
        assert solution.status == g2p.Status.TOO_LITTLE_TIME
        return
    v1, v2, cond = exact
    turn = np.linalg.qr(np.random.default_rng(1).normal(size=(3, 3)))[0]
    variants = [
        (solution, v1, v2),
        (solve(r2, r1, dt, *path), -v2, -v1),
        (solve(turn @ r1, turn @ r2, dt, *path), turn @ v1, turn @ v2),
        (solve(1e10 * r1, 1e10 * r2, 1e15 * dt, *path), 1e-5 * v1, 1e-5 * v2),
    ]
    for result, first, second in variants:
        assert relative(result.v1.value, first) < 8 * EPS * (1 + cond)
        assert relative(result.v2.value, second) < 8 * EPS * (1 + cond)


@seeded
@given(FLIGHTS)
def test_propagation_forward_and_in_reversed_time(problem):
    r, v, dt = problem
    end_r, end_v, cond = reference.propagate(r, v, dt)
    for sign in (1, -1):
        end = canonical_orbit(r, sign * v).propagate(sign * dt * u.s)
        assert relative(end.r.value, end_r) < 8 * EPS * (1 + cond)
        assert relative(end.v.value, sign * end_v) < 8 * EPS * (1 + cond)


@seeded
@given(EQUATIONS)
def test_kepler(problem):
    mean, ecc = problem
    exact = reference.kepler(mean, ecc)
    assert abs(g2p.solve_kepler(mean * u.rad, ecc).value - exact) <= 2 * EPS * abs(exact)


@pytest.mark.parametrize("ecc", [0, 0.5, 1 - 1e-15, 1, 1 + 1e-15, 2, 1e100])
@pytest.mark.parametrize("mean", [0, 1e-60, 1e60, 1e300])
def test_kepler_at_the_ends_of_the_range(mean, ecc):
    exact = mean if ecc < 1 and mean > 1e50 else reference.kepler(mean, ecc)
    assert abs(g2p.solve_kepler(mean * u.rad, ecc).value - exact) <= 2 * EPS * exact


@seeded
@given(TRANSFERS)
def test_the_orbit_arrives(problem):
    solution = solve(*problem)
    assume(solution.ok)
    r1, r2, dt = problem[:3]
    cond = reference.propagate(r1, solution.v1.value, dt)[2]
    assume(cond < 1e9)
    end = solution.orbit.propagate(dt * u.s)
    assert relative(end.r.value, r2) < 16 * EPS * (1 + cond)


@seeded
@given(problems(families.propagation, ["bound", "circular", "open"], ["any", "across"], ["short"]))
def test_elements_round_trip(problem):
    orbit = canonical_orbit(*problem[:2])
    common = {name: getattr(orbit, name) for name in ("ecc", "inc", "raan", "argp", "epoch", "mu")}
    for size, phase in (("p", "nu"), ("r_p", "periapsis_time"), ("a", "mean_anomaly")):
        chosen = {name: getattr(orbit, name) for name in (size, phase)}
        back = g2p.KeplerOrbit.from_elements(**common, **chosen)
        allowed = 32 * EPS * (1 + 1 / abs(1 - orbit.ecc))  # e holds 1 - e to fewer digits
        assert relative(back.r, orbit.r) < allowed
        assert relative(back.v, orbit.v) < allowed


def draw(make, kinds, count=300):
    rng = np.random.default_rng(7)
    names = [list(kind) for kind in kinds]
    rows = [make(rng, *(x[rng.integers(len(x))] for x in names)) for _ in range(count)]
    return rows, [np.array(column) for column in zip(*rows, strict=True)]


def test_a_row_alone_equals_the_row_in_a_batch():
    rows, batch = draw(families.two_positions, (families.ANGLES, families.RATIOS, families.PACES))
    for name in ("v1", "v2", "eta", "status"):
        alone = [np.asarray(getattr(solve(*row), name)) for row in rows]
        np.testing.assert_array_equal(alone, np.asarray(getattr(solve(*batch), name)))

    rows, batch = draw(families.propagation, (families.ENERGIES, families.HEADINGS, families.SPANS))
    alone = [canonical_orbit(r, v).propagate(dt * u.s).r.value for r, v, dt in rows]
    together = canonical_orbit(*batch[:2]).propagate(batch[2] * u.s)
    np.testing.assert_array_equal(alone, together.r.value)

    rows, batch = draw(families.kepler, (families.ECCENTRICITIES, families.MEANS))
    alone = [g2p.solve_kepler(mean * u.rad, ecc).value for mean, ecc in rows]
    np.testing.assert_array_equal(alone, g2p.solve_kepler(batch[0] * u.rad, batch[1]).value)


def test_no_valid_problem_fails():
    kinds = families.ANGLES, families.RATIOS, families.PACES
    solution = solve(*draw(families.two_positions, kinds, 20_000)[1])
    assert set(solution.status.tolist()) == {g2p.Status.OK, g2p.Status.TOO_LITTLE_TIME}
    assert np.isfinite(solution.v1[solution.ok]).all()
    kinds = families.ENERGIES, families.HEADINGS, families.SPANS
    r, v, dt = draw(families.propagation, kinds, 20_000)[1]
    assert np.isfinite(canonical_orbit(r, v).propagate(dt * u.s).v).all()


def test_the_continued_fraction_gives_x_everywhere():
    import numba

    compiled = numba.njit(lambda x: gauss_x.gauss_x(x))
    mp = reference.mp
    for x in [*np.linspace(0, 3, 50), *np.logspace(0.5, 50, 200)]:
        g = mp.acos(x)
        exact = float(mp.re((2 * g - mp.sin(2 * g)) / mp.sin(g) ** 3))
        assert compiled(x) == pytest.approx(exact, rel=3 * EPS, abs=0)
