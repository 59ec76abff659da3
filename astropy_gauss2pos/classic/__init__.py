"""Kepler's and Gauss's classical formulas, series and iterations, written to be read.

Numbers such as (75) are the equations of the manual's theory page. The iterations themselves run
through ``method=`` of `~astropy_gauss2pos.solve_kepler` and `~astropy_gauss2pos.solve_radii`.
"""

from .ellipse import Ellipse, ellipse, gauss_constant, third_law_mu, third_law_period
from .methods import kepler_steps
from .parabola import parabola_eta, parabola_eta_from_ordinates, parabola_segment_area
from .series import gauss_x, gauss_x_derivative, series_coefficients, terms_needed, zeta_error

__all__ = [
    "Ellipse",
    "ellipse",
    "gauss_constant",
    "gauss_x",
    "gauss_x_derivative",
    "kepler_steps",
    "parabola_eta",
    "parabola_eta_from_ordinates",
    "parabola_segment_area",
    "series_coefficients",
    "terms_needed",
    "third_law_mu",
    "third_law_period",
    "zeta_error",
]
