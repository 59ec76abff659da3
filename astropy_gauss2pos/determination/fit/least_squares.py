"""Weighted least squares by the Levenberg-Marquardt method, in attributable coordinates."""

from typing import NamedTuple

import numpy as np

from ...dynamics import ForceModel, Trajectory
from ..model import UNREACHED, Arc, Attributable, weak_constraints

# The iteration ends when chi-square falls by less than this fraction: for a start, for a choice of
# outliers, and for the result.
ROUGH, FAIR, FINAL = 1e-3, 1e-5, 1e-9
# A start that has not converged after this many evaluations is a wrong one.
_MOST_EVALUATIONS = 40
# The tests on the step and on the gradient are set near rounding, so that chi-square decides.
_ROUNDING = 1e-13
# With the soft L1 loss, a residual beyond this many sigmas counts linearly, and not squared.
_SOFT_L1_SIGMAS = 2.0
# A Gauss-Newton step of less than this many sigmas is safe to take untested.
_LAST_STEP_SIGMAS = 0.01
# Relative to the largest, a smaller singular value than this is rounding.
_LEAST_SINGULAR_VALUE = 1e-14


class TrialOrbit(NamedTuple):
    """An orbit in the coordinates in which it is being fitted."""

    forces: ForceModel
    attributable: Attributable
    coordinates: np.ndarray

    @classmethod
    def of(cls, orbit: Trajectory, attributable: Attributable) -> "TrialOrbit":
        """The orbit must be at the attributable's epoch."""
        return cls(orbit.forces, attributable, attributable.from_parameters(orbit.values))

    @property
    def orbit(self) -> Trajectory:
        values = self.attributable.to_parameters(self.coordinates)
        return Trajectory(self.forces, values, self.attributable.epoch)

    def root_in_parameters(self, root: np.ndarray) -> np.ndarray:
        """Turn displacements of the coordinates, in rows, into those of the parameters."""
        return root @ self.attributable.jacobian(self.coordinates)


def _soft_l1(z: np.ndarray, partials: np.ndarray | None) -> tuple[np.ndarray, np.ndarray | None]:
    """Shorten normalised residuals (n, d) so that their squares are the soft L1 loss.

    With h = sqrt(1 + |z|^2 / k^2) that loss is 2 k^2 (h - 1) = g^2 |z|^2, where g^2 = 2 / (1 + h).
    """
    hypotenuse = np.sqrt(1 + (z * z).sum(axis=-1, keepdims=True) / _SOFT_L1_SIGMAS**2)
    g = np.sqrt(2 / (1 + hypotenuse))
    if partials is None:
        return g * z, None
    along = (z * partials).sum(axis=-1, keepdims=True) / _SOFT_L1_SIGMAS**2
    return g * z, g * (partials - z * along / (2 * hypotenuse * (1 + hypotenuse)))


class LeastSquares:
    """The weighted residuals of an arc, as a function of attributable coordinates.

    `robust` applies the soft L1 loss, so that outliers count for less. `constrained` appends the
    prior's weak constraints as further residuals, after those of any priors on the forces.
    """

    def __init__(
        self, arc: Arc, attributable: Attributable, robust: bool = False, constrained: bool = False
    ) -> None:
        self.arc, self.attributable = arc, attributable
        self.robust, self.constrained = robust, constrained
        self._recent: dict[bytes, tuple[np.ndarray, np.ndarray]] = {}

    @np.errstate(all="ignore")
    def _evaluate(self, x: np.ndarray, with_partials: bool) -> tuple[np.ndarray, np.ndarray]:
        """Return the residuals and their Jacobian, which is empty unless it is asked for."""
        orbit = TrialOrbit(self.arc.forces, self.attributable, x).orbit
        chain, residuals, rows = self.attributable.jacobian(x), [], []
        for measurements, errors in self.arc.blocks:
            z, partials = measurements.residuals(orbit, with_partials)
            z = errors.normalize(z)
            partials = None if partials is None else errors.normalize(partials)
            if self.robust:
                z, partials = _soft_l1(z, partials)
            root_weight = np.sqrt(errors.weight)[:, None]
            residuals.append((z * root_weight).ravel())
            if partials is not None:
                rows.append((chain @ (partials * root_weight).reshape(len(x), -1)).T)
        sigmas = self.arc.forces.prior_sigmas
        if (known := np.isfinite(sigmas)).any():
            residuals.append((orbit.values / sigmas)[known])
            rows.append((chain / sigmas).T[known])
        if self.constrained:
            constraints, by_coordinates = weak_constraints(x, orbit.values, chain)
            residuals.append(constraints)
            rows.append(by_coordinates)
        joined = np.concatenate(residuals)
        reached = np.abs(joined) < UNREACHED
        jacobian = np.empty((0, len(x)))
        if with_partials:
            jacobian = np.concatenate(rows)
            jacobian[~(reached[:, None] & np.isfinite(jacobian))] = 0.0
        return np.where(reached, joined, UNREACHED), jacobian

    def linearized(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the residuals and their Jacobian. The last two results are remembered."""
        if (key := x.tobytes()) not in self._recent:
            self._recent = dict(list(self._recent.items())[-1:]) | {key: self._evaluate(x, True)}
        return self._recent[key]

    def residuals(self, x: np.ndarray) -> np.ndarray:
        if self.arc.forces.variational:  # one integration then gives the Jacobian too
            return self.linearized(x)[0]
        return self._evaluate(x, False)[0]

    def jacobian(self, x: np.ndarray) -> np.ndarray:
        return self.linearized(x)[1]

    def solve(self, start: np.ndarray, precision: float) -> TrialOrbit:
        from scipy.optimize import least_squares  # slow to import, and only fits need it

        result = least_squares(
            self.residuals,
            start,
            self.jacobian,
            method="lm",
            x_scale="jac",
            max_nfev=_MOST_EVALUATIONS,
            ftol=precision,
            xtol=_ROUNDING,
            gtol=_ROUNDING,
        )
        return TrialOrbit(self.arc.forces, self.attributable, result.x)


class Linearization(NamedTuple):
    """A problem near an orbit, in uncorrelated parameters of unit variance."""

    root: np.ndarray  # the displacement of the orbit's parameters for each of those, in rows
    partials: np.ndarray  # of the weighted residuals by them; the columns are orthonormal
    residuals: np.ndarray

    @classmethod
    def of(cls, problem: LeastSquares, trial: TrialOrbit) -> "Linearization":
        residuals, jacobian = problem.linearized(trial.coordinates)
        root = covariance_root(jacobian)
        return cls(trial.root_in_parameters(root), jacobian @ root.T, residuals)

    @property
    def step(self) -> np.ndarray:
        """The Gauss-Newton step to the minimum, in sigmas."""
        return -self.residuals @ self.partials

    def optical_partials(self, arc: Arc) -> np.ndarray:
        """Return the rows of the optical block, shape (p, n, 2)."""
        return self.partials[: arc.errors.sigma.size].T.reshape(-1, *arc.errors.sigma.shape)

    def root_with_systematics(self, arc: Arc) -> np.ndarray:
        """Return the root of the covariance, with the errors that observations share.

        These are consider parameters: they are not solved for, but their effect is counted.
        """
        displacements = arc.errors.systematic_displacements(self.optical_partials(arc))
        return with_displacements(np.eye(len(self.root)), displacements) @ self.root


def with_displacements(root: np.ndarray, displacements: np.ndarray) -> np.ndarray:
    """Return the root of a covariance to which independent displacements, in rows, are added."""
    return np.linalg.qr(np.vstack([root, displacements]), "r") if len(displacements) else root


def final_fit(trial: TrialOrbit, arc: Arc) -> tuple[TrialOrbit, Linearization]:
    """Fit an arc with no constraints."""
    problem = LeastSquares(arc, trial.attributable)
    trial = problem.solve(trial.coordinates, FINAL)
    linear = Linearization.of(problem, trial)
    # Chi-square is too flat at its minimum to show the last digits. One Gauss-Newton step finds
    # them, so that the result does not depend on the way there.
    if np.linalg.norm(linear.step) < _LAST_STEP_SIGMAS:
        best = trial.orbit._replace(values=trial.orbit.values + linear.step @ linear.root)
        trial = TrialOrbit.of(best, trial.attributable)
    return trial, linear


def constrained_root(trial: TrialOrbit, arc: Arc) -> np.ndarray:
    """Return the root of the parameters' covariance, with the weak constraints."""
    problem = LeastSquares(arc, trial.attributable, constrained=True)
    return trial.root_in_parameters(covariance_root(problem.jacobian(trial.coordinates)))


def refit(trial: TrialOrbit, arc: Arc, precision: float = FAIR) -> TrialOrbit:
    """Fit an arc, with the weak constraints."""
    problem = LeastSquares(arc, trial.attributable, constrained=True)
    return problem.solve(trial.coordinates, precision)


def robust_fit(trial: TrialOrbit, arc: Arc) -> TrialOrbit:
    """Fit an arc roughly, in a way that a few outliers cannot spoil."""
    problem = LeastSquares(arc, trial.attributable, robust=True, constrained=True)
    return problem.solve(trial.coordinates, ROUGH)


def covariance_root(jacobian: np.ndarray) -> np.ndarray:
    """Return S with S^T S = (J^T J)^-1. Its rows are independent one-sigma displacements."""
    sizes = np.linalg.norm(jacobian, axis=0)
    sizes[sizes == 0] = 1.0
    _, singular, directions = np.linalg.svd(jacobian / sizes, full_matrices=False)
    return directions / np.maximum(singular, _LEAST_SINGULAR_VALUE)[:, None] / sizes
