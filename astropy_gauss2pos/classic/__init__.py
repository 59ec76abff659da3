"""The classical formulas, series and iterations of Kepler and Gauss.

These functions are meant for study and teaching. :doc:`/gauss` works through Gauss's method, and
:doc:`/theory` gives the formulas. To run a classical iteration, pass ``method`` to
`~astropy_gauss2pos.solve_kepler` or `~astropy_gauss2pos.solve_radii`.
"""

# Comments cite equations by the numbers in the table at the end of docs/theory.rst.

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
