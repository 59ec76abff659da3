"""The pool of processes."""

import types

import pytest

from astropy_gauss2pos.cli import workers


@pytest.mark.parametrize(("platform", "expected"), [("win32", 61), ("linux", 128)])
def test_the_pool_is_capped_on_windows(platform, expected, monkeypatch):
    sizes = []

    def pool(jobs, *_):
        sizes.append(jobs)
        return types.SimpleNamespace(shutdown=lambda: None)

    monkeypatch.setattr(workers, "sys", types.SimpleNamespace(platform=platform))
    monkeypatch.setattr(workers, "ProcessPoolExecutor", pool)
    assert list(workers.in_order(list, iter([1]), 10_000, 128)) == [1]
    assert sizes == [expected]
