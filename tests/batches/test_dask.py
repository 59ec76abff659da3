"""The plain-array solvers on Dask arrays, on a real cluster."""

import dask
import dask.array as da
import numpy as np
import pytest

from astropy_gauss2pos import Gauss2PosError, Status, arrays

from ..conftest import WORKER_BYTES
from ..helpers import random_pairs


def forbidden(*_, **__):
    raise AssertionError("something was computed too early")


def test_results_are_lazy_and_equal_the_local_ones(cluster):
    r1, r2, dt = random_pairs(1000)
    turns, ways = np.arange(1000) % 2, np.array(["short", "long"])[:, None]

    def pipeline(r1, r2, turns):
        options = {"direction": ways, "revolutions": turns, "branch": "long_period"}
        solved = arrays.solve_positions(r1, r2, dt, 1, **options, on_error="nan")
        moved = arrays.propagate(r1, solved.v1, dt, 1.0, on_error="nan")
        return *solved, *moved, arrays.solve_kepler(r2, 0.5)

    with dask.config.set(scheduler=forbidden):
        lazy = pipeline(
            da.from_array(r1, (300, 2)), da.from_array(r2, 170), da.from_array(turns, 400)
        )
    assert all(isinstance(result, da.Array) for result in lazy)
    local = pipeline(r1, r2, turns)
    assert set(local[3].flat) == {Status.OK, Status.TOO_LITTLE_TIME}
    for promise, remote, expected in zip(
        lazy, cluster.compute(lazy, sync=True), local, strict=True
    ):
        np.testing.assert_array_equal(remote, expected)
        assert (promise.shape, promise.dtype) == (expected.shape, expected.dtype)


def test_an_error_arrives_when_computed(cluster):
    lazy = arrays.solve_kepler(da.ones(4, chunks=2), np.array([0, 0, 0, -1]))
    with pytest.raises(Gauss2PosError, match="one chunk of a Dask array: ecc must be"):
        cluster.compute(lazy, sync=True)


@pytest.mark.slow
def test_a_run_larger_than_the_workers_memory(cluster):
    r1, r2, _ = random_pairs(6000)
    grid = arrays.solve_positions(
        da.from_array(r1[:, None], (50, 1, 3)), r2, 9.0, 1.0, on_error="nan"
    )
    assert sum(result.nbytes for result in grid) > 2 * WORKER_BYTES
    slowest = cluster.compute((grid.v1**2).sum(axis=-1).min(axis=1), sync=True)
    sample = arrays.solve_positions(r1[::500, None], r2, 9.0, 1.0).v1
    np.testing.assert_array_equal(slowest[::500], (sample**2).sum(axis=-1).min(axis=1))
