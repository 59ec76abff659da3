"""The pictures show the right things."""

import sys

import astropy.units as u
import numpy as np
import pytest
from matplotlib.figure import Figure

import astropy_gauss2pos as g2p
from astropy_gauss2pos.plotting.transfers import plot_iteration, plot_sector

from .helpers import assert_close


def area(patch):
    x, y = patch.get_xy().T
    return (x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2


@pytest.mark.parametrize(
    "angle, days", [(100, 120), (250, 300), (100, 40), (100, 88.5), (20, 5000)]
)
def test_the_shaded_areas_have_the_ratio_eta(angle, days):
    solution = g2p.solve_radii(1 * u.au, 1.5 * u.au, angle * u.deg, 0 * u.day, days * u.day)
    ax = plot_sector(solution, ax=Figure().subplots())
    sector, triangle = ax.patches
    assert area(sector) / area(triangle) == pytest.approx(solution.eta.value, rel=1e-3)
    assert_close(triangle.get_xy()[1:3], np.array([solution.xy1.value, solution.xy2.value]), 1e-11)


def test_the_path_of_an_iteration():
    with pytest.raises(g2p.ConvergenceError) as raised:
        g2p.solve_radii(
            1.56 * u.au, 2.05 * u.au, 115 * u.deg, 0 * u.day, 256 * u.day, method="gauss"
        )
    steps = raised.value.steps
    rising, falling, path, _ = plot_iteration(steps, ax=Figure().subplots()).lines
    xi, eta = (np.asarray(values)[:4] for values in path.get_data())
    assert_close(np.interp(xi, *rising.get_data()), eta, 1e-3)
    assert_close(np.interp(xi[1:], *falling.get_data()), eta[:-1], 1e-3)


def test_what_cannot_be_drawn(monkeypatch):
    many = g2p.solve_radii(
        [1, 2] * u.au, 1 * u.au, 9 * u.deg, 0 * u.day, 50 * u.day, method="gauss"
    )
    for draw, what in ((plot_sector, many), (plot_iteration, many.steps)):
        with pytest.raises(g2p.Gauss2PosError, match="one p"):
            draw(what)
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(g2p.MissingExtraError, match=r"astropy_gauss2pos\[plot\]"):
        plot_sector(g2p.solve_radii(1 * u.au, 1 * u.au, 9 * u.deg, 0 * u.day, 9 * u.day))
