"""The solvers of ``arrays`` one row at a time, from Python and inside ``numba.njit``."""

import numba
import numpy as np
import pytest
from numba.core.errors import TypingError
from numpy.testing import assert_array_equal

from astropy_gauss2pos import Gauss2PosError, Status, arrays
from astropy_gauss2pos.arrays import propagate, solve_kepler, solve_positions

from ..helpers import random_pairs

R1, R2, DT = random_pairs(3001)
DT = DT * np.random.default_rng(0).choice([1e-6, 1e-2, 1, 30], len(DT))
TURNS = np.arange(len(DT)) % 4 // 2
# Each of these rows fails for another cause.
R1[1], R2[5], DT[9], R2[13], R2[17] = np.nan, 0, -1, R1[13], -2 * R1[17]
MEAN = np.random.default_rng(1).uniform(-9, 9, len(DT)) * DT
ECC = np.random.default_rng(2).choice([0, 0.3, 0.999, 1, 1.0001, 4, -1], len(DT))


def each_row(r1, r2, dt, turns, mean, ecc, direction):
    """Return the results of the three solvers side by side, from one call for each row."""
    table = np.empty((len(dt), 16))
    for i in range(len(dt)):
        v1, v2, eta, status = solve_positions(
            r1[i],
            r2[i],
            dt[i],
            1,
            direction=direction,
            revolutions=int(turns[i]),
            branch="long_period",
            on_error="nan",
        )
        end = arrays.propagate(r1[i], r2[i], dt[i], 2.0, on_error="nan")
        for j in range(3):
            table[i, j], table[i, 3 + j] = v1[j], v2[j]
            table[i, 8 + j], table[i, 11 + j] = end.r[j], end.v[j]
        table[i, 6], table[i, 7], table[i, 14] = eta, status, end.status
        table[i, 15] = solve_kepler(mean[i], ecc[i], on_error="nan")
    return table


def all_rows(r1, r2, dt, turns, mean, ecc, direction):
    solved = solve_positions(
        r1, r2, dt, 1, direction=direction, revolutions=turns, branch="long_period", on_error="nan"
    )
    return (
        solved,
        propagate(r1, r2, dt, 2.0, on_error="nan"),
        solve_kepler(mean, ecc, on_error="nan"),
    )


def side_by_side(solved, moved, anomaly):
    return np.column_stack([*solved, *moved, anomaly])


PROBLEMS = R1, R2, DT, TURNS, MEAN, ECC


@pytest.mark.parametrize("loop", [each_row, numba.njit(each_row, fastmath=True)])
def test_a_row_alone_has_the_bits_and_the_status_that_it_has_in_a_batch(loop):
    for direction in ("long", "prograde"):
        expected = side_by_side(*all_rows(*PROBLEMS, direction))
        assert len(set(expected[:, 7])) == 7
        assert_array_equal(loop(*PROBLEMS, direction), expected)
    with pytest.raises(Gauss2PosError, match="direction must be one of 'short', "):
        loop(*PROBLEMS, "clockwise")


@pytest.mark.parametrize("size", [1, 2, 7, 8, 17, 63, 65, 100])
def test_the_size_of_a_batch_changes_no_bit(size):
    def solve(part):
        ends = R1[part], R2[part], DT[part]
        solved = solve_positions(*ends, 1.0, direction="retrograde", on_error="nan")
        anomaly = solve_kepler(MEAN[part], ECC[part], on_error="nan")
        return side_by_side(solved, propagate(*ends, 3, on_error="nan"), anomaly)

    parts = [solve(slice(start, start + size)) for start in range(0, len(DT), size)]
    assert_array_equal(np.concatenate(parts), solve(slice(None)))


def test_single_rows_keep_their_types_and_take_any_stride():
    columns = np.asfortranarray(R1[20:23])
    quick, general = (solve_positions(r, R2[20], 3, 1) for r in (columns[0], list(R1[20])))
    for one, other in zip(quick, general, strict=True):
        assert type(one) is type(other)
        assert_array_equal(one, other, strict=True)
    assert type(solve_kepler(1, 0.5)) is np.float64


def test_a_batch_of_keplers_equation_inside_numba():
    compiled = numba.njit(lambda mean, ecc: solve_kepler(mean, ecc))
    grid = MEAN[:9, None], abs(ECC[:5])
    assert_array_equal(compiled(*grid), solve_kepler(*grid), strict=True)
    with pytest.raises(Gauss2PosError, match=Status.BAD_ECCENTRICITY.message):
        compiled(grid[0], np.array([0.5, -1]))


@pytest.mark.slow
def test_batches_broadcast_inside_numba():
    grid = R1[:40, None], R2[:30].astype(np.float32), DT[:30], TURNS[:30], MEAN[:9, None], ECC[:5]
    ours, theirs = numba.njit(all_rows)(*grid, "short"), all_rows(*grid, "short")
    for one, other in zip(
        [*ours[0], *ours[1], ours[2]], [*theirs[0], *theirs[1], theirs[2]], strict=True
    ):
        assert_array_equal(one, other, strict=True)


@pytest.mark.slow
def test_a_normal_and_derivatives_inside_numba():
    def transfer(end):
        half = solve_positions((1, 0, 0), (-2.0, 0, 0), 5, 1, normal=(0, 1, 1))
        return half, solve_positions((1, 0.5, 0), end, [5, 6], 1, derivatives=True)

    compiled = numba.njit(transfer)
    for ours, theirs in zip(compiled(R2[0]), transfer(R2[0]), strict=True):
        assert type(ours) is type(theirs)
        for one, other in zip(ours, theirs, strict=True):
            assert_array_equal(one, other)
    with pytest.raises(Gauss2PosError, match="exactly opposite"):
        compiled(np.array([-2.0, -1, 0]))


def failing(r, dt, turns, mu, ecc):
    solve_positions(r, R2[0], dt, 1.0, revolutions=turns)
    return propagate(r, R2[0], dt, mu).r[0] + solve_kepler(1.0, ecc)


@pytest.mark.parametrize("call", [failing, numba.njit(failing)])
def test_a_failed_row_raises_with_its_cause(call):
    assert call(R1[0], 3.0, 0, 1.0, 0.5) == failing(R1[0], 3.0, 0, 1.0, 0.5)
    for arguments, cause in [
        ((R1[0], -3.0, 0, 1.0, 0.5), Status.TIME_ORDER.message),
        ((R1[0], 3.0, 0, 0.0, 0.5), Status.BAD_MU.message),
        ((R1[0], 3.0, 0, 1.0, -0.5), Status.BAD_ECCENTRICITY.message),
        ((R1[0], 3.0, 1, 1.0, 0.5), "choose with branch="),
        ((np.ones(2), 3.0, 0, 1.0, 0.5), "x, y, z on its last axis"),
    ]:
        with pytest.raises(Gauss2PosError, match=cause):
            call(*arguments)


def test_wrong_types_are_refused_when_compiling():
    with pytest.raises(TypingError, match="M must hold real numbers"):
        numba.njit(lambda: solve_kepler(1j, 0.5))()
    with pytest.raises(TypingError, match="on_error must be one of 'raise', 'nan'"):
        numba.njit(lambda: solve_kepler(1.0, 0.5, on_error=None))()
