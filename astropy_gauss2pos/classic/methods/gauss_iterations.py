"""Gauss's two equations for xi and eta, and the orbit that follows from eta.

``lam`` and ``m`` are the lambda and m of (94), and ``tau`` is sqrt(GM) (t2 - t1).
"""

import dataclasses
import functools
from collections.abc import Callable
from typing import Literal, get_args

import numpy as np
from astropy.table import QTable

from ...checks import require_choice
from ..series import check_form, describe_range, evaluate
from .stepping import Iteration, Values

Start = Literal["g=f", "g=0"]
STARTS = get_args(Start)

_X = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]  # X and its derivative at xi


def _alternate(lam: np.ndarray, m: np.ndarray, eta: np.ndarray, xi: np.ndarray, x_of: _X) -> Values:
    xi = m / eta**2 - lam  # (71)
    return {"eta": 1 + x_of(xi)[0] * (lam + xi), "xi": xi}  # (70)


def _newton(lam: np.ndarray, m: np.ndarray, eta: np.ndarray, xi: np.ndarray, x_of: _X) -> Values:
    x, derivative = x_of(xi)
    f, g = eta - 1 - x * (lam + xi), eta**2 - m / (lam + xi)  # (84)
    f_xi, f_eta = -derivative * (lam + xi) - x, 1  # (86)
    g_xi, g_eta = m / (lam + xi) ** 2, 2 * eta
    determinant = f_xi * g_eta - f_eta * g_xi  # (87), by Cramer's rule
    eta, xi = eta + (f * g_xi - g * f_xi) / determinant, xi + (g * f_eta - f * g_eta) / determinant
    # Beyond the pole at xi = -lambda there is no root, and the steps run off to eta = 0.
    return {"eta": np.where(lam + xi > 0, eta, np.nan), "xi": xi}


def _misfit(lam: np.ndarray, m: np.ndarray, eta: np.ndarray, xi: np.ndarray) -> np.ndarray:
    """Return the relative residual of (71).

    Near the pole at xi = -lambda, Newton's steps are tiny although they have not converged.
    """
    return np.abs(eta**2 * (lam + xi) / m - 1)


GAUSS_METHODS = {"gauss": _alternate, "newton": _newton}


@dataclasses.dataclass
class GaussMethod:
    """A classical method with its options. An option that is None takes its default."""

    name: str
    start: str | None
    form: str | None
    terms: int | None
    tolerance: float | None
    max_steps: int | None

    def __post_init__(self) -> None:
        self._form = "closed" if self.form is None else self.form
        check_form(self._form, self.terms)
        require_choice("g=f" if self.start is None else self.start, STARTS, "start")
        self._x_of = functools.partial(evaluate, form=self._form, terms=self.terms)

    def _step(self, name: str) -> Callable[..., Values]:
        return functools.partial(GAUSS_METHODS[name], x_of=self._x_of)

    @np.errstate(all="ignore")
    def prepare(
        self, r1: np.ndarray, r2: np.ndarray, angle: np.ndarray, tau: np.ndarray, status: np.ndarray
    ) -> Iteration:
        f = angle / 2
        kappa = 2 * np.sqrt(r1 * r2) * np.cos(f)  # (93)
        # (94), with r1 + r2 - kappa written so that it does not cancel on short arcs.
        excess = (np.sqrt(r1) - np.sqrt(r2)) ** 2 + 4 * np.sqrt(r1 * r2) * np.sin(f / 2) ** 2
        constants = {"lam": excess / (2 * kappa), "m": tau**2 / kappa**3}
        xi = 0 * f if self.start == "g=0" else np.sin(f / 2) ** 2
        start = {"eta": 1 + self._x_of(xi)[0] * (constants["lam"] + xi), "xi": xi}  # (70)
        limits = self.tolerance, self.max_steps
        return Iteration(
            self.name, self._step(self.name), constants, start, status, *limits, _misfit
        )

    def explain(self, row: Iteration, steps: QTable) -> str:
        """Say why a row failed, and which method solves it."""
        xi = float(steps["xi"][np.isfinite(steps["xi"])][-1])
        outside = np.isnan(self._x_of(np.array(xi))[0])
        cause = f"It reached xi = {xi:.4g}, but {describe_range(self._form, self.terms)}. "
        newton = dataclasses.replace(row, step=self._step("newton"), max_steps=None)
        works = self.name != "newton" and not newton.run()[1]
        advice = "Use method='newton' or method='auto'" if works else "Use method='auto'"
        return (cause if outside else "") + advice


@np.errstate(all="ignore")
def conic_from_eta(
    r1: np.ndarray, r2: np.ndarray, angle: np.ndarray, tau: np.ndarray, eta: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return p and e sin(nu1). With e cos(nu1) = p / r1 - 1 they fix any conic, even a circle."""
    p = (eta * r1 * r2 * np.sin(angle) / tau) ** 2  # (57)
    q1, q2 = p / r1 - 1, p / r2 - 1  # (88)
    return p, (q1 * np.cos(angle) - q2) / np.sin(angle)  # (89)


@np.errstate(all="ignore")
def conic_from_anomalies(
    r1: np.ndarray, r2: np.ndarray, nu1: np.ndarray, nu2: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return p and e by (55); NaN where the points mirror each other in the axis."""
    run = r2 * np.cos(nu2) - r1 * np.cos(nu1)
    ecc = np.where(np.abs(run) > 1e-14 * (r1 + r2), (r1 - r2) / run, np.nan)
    ecc = np.where(np.abs(r1 - r2) <= 1e-15 * r1, 0 * ecc, ecc)  # a circle, but for rounding
    p = r1 * (1 + ecc * np.cos(nu1))
    return np.where(p > 1e-13 * r1 * ecc, p, np.nan), ecc
