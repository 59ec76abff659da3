"""The Jacobian of the two-position problem."""

import itertools

import astropy.units as u
import dask.array as da
import numpy as np
import pytest
from astropy.time import Time
from astropy.utils.masked import Masked

import astropy_gauss2pos as g2p
from astropy_gauss2pos import Status, arrays

from .. import families, reference
from ..helpers import EPS, random_pairs

KINDS = list(itertools.product(families.ANGLES, families.RATIOS, families.PACES))


def jacobian_error(row):
    """Return the error in units of eps (1 + cond), or None if the row has no solution."""
    if (answer := reference.jacobian(*row)) is None:
        return None
    r1, r2, dt, long_way, turns, long_period = row
    path = {"direction": "long" if long_way else "short", "revolutions": turns}
    path["branch"] = "long_period" if long_period else "short_period"
    ours = arrays.solve_positions(r1, r2, dt, 1, **path, derivatives=True).jacobian
    sizes = np.repeat([np.linalg.norm(r1), np.linalg.norm(r2), dt], [3, 3, 1])
    error = np.linalg.norm((ours - answer[0]) * sizes) / np.linalg.norm(answer[0] * sizes)
    return error / EPS / (1 + answer[1])


@pytest.mark.parametrize("kind", KINDS, ids="-".join)
def test_against_mpmath(kind):
    rng = np.random.default_rng(KINDS.index(kind))
    errors = (jacobian_error(families.two_positions(rng, *kind)) for _ in range(50))
    assert max(itertools.islice((x for x in errors if x is not None), 2)) < 32


def test_the_solution_itself_is_unchanged_and_dask_agrees():
    r1, r2, dt = random_pairs(300)
    plain = arrays.solve_positions(r1, r2, dt, 1)
    full = arrays.solve_positions(r1, r2, dt, 1, derivatives=True)
    np.testing.assert_allclose(full.v2, plain.v2, rtol=0, atol=1e-14)
    lazy = arrays.solve_positions(da.from_array(r1, (70, 3)), r2, dt, 1, derivatives=True)
    assert lazy.jacobian.shape == (300, 6, 7)
    np.testing.assert_array_equal(lazy.jacobian.compute(scheduler="sync"), full.jacobian)


def test_singular_rows_say_so():
    options = {"derivatives": True, "on_error": "nan"}
    ends = [[-2, 0, 0], [-2, 1e-5, 0], [1, 0, 0]]
    result = arrays.solve_positions([1, 0, 0], ends, 5, 1, normal=[0, 0, 1], **options)
    assert list(result.status) == [Status.SINGULAR, Status.OK, Status.SAME_POSITION]
    assert list(np.isnan(result.jacobian).mean(axis=(1, 2))) == [1, 0, 1]
    # Close in on the least time for one revolution.
    low, high, path = 1.0, 30.0, {"revolutions": 1, "branch": "short_period", "on_error": "nan"}
    for _ in range(60):
        middle = (low + high) / 2
        solved = arrays.solve_positions([1, 0, 0], [0, 2, 0], middle, 1, **path).status == 0
        low, high = (low, middle) if solved else (middle, high)
    near = arrays.solve_positions([1, 0, 0], [0, 2, 0], [high, high + 1e-9], 1, **path | options)
    assert list(near.status) == [Status.SINGULAR, Status.OK]


@pytest.mark.parametrize("planets", [False, True])
def test_units_planes_and_the_planets(planets):
    point, t1 = np.array([1.5e8, 2e7, 0, -6e7, 2.1e8, 1e7, 1.2e7]), Time("2026-03-01", scale="tdb")

    def solve(x, **options):
        ends = x[..., :3] * u.km, x[..., 3:6] * u.km, t1, t1 + x[..., 6] * u.s
        return g2p.solve_positions(*ends, plane="ecliptic", planets=planets, **options)

    moved = solve(point + np.array([1, -1])[:, None, None] * 500 * np.eye(7))
    ahead, behind = np.concatenate([moved.v1.value, moved.v2.value], axis=-1)
    jacobian = solve(point, derivatives=True).jacobian
    assert np.abs(jacobian - (ahead - behind).T / 1000).max() < 1e-7 * np.abs(jacobian).max()
    assert moved.jacobian is None


def test_a_masked_row_has_no_derivatives():
    r2 = Masked([[0, 1, 0]] * 2 * u.au, [[False] * 3, [True] * 3])
    solution = g2p.solve_positions([1, 0, 0] * u.au, r2, 0 * u.day, 90 * u.day, derivatives=True)
    assert list(np.isnan(solution.jacobian).mean(axis=(1, 2))) == [0, 1]
