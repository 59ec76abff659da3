"""The answer of an orbit determination, before it becomes astropy objects and text."""

from typing import Literal, NamedTuple

import numpy as np

from ...dynamics import Trajectory
from .arc import Arc
from .diagnostics import Diagnostic

Verdict = Literal["good", "undetermined", "poor_fit"]


class Samples(NamedTuple):
    """Equally likely orbits."""

    orbits: Trajectory  # its values have shape (n, p)
    effective_size: float
    diagnostics: tuple[Diagnostic, ...] = ()


class Modes(NamedTuple):
    """Separate minima of chi-square at one epoch, the best fit first. Each is a Gaussian."""

    weights: np.ndarray
    states: np.ndarray  # shape (k, 6)
    roots: np.ndarray  # of their covariances, shape (k, 6, 6)


class Solution(NamedTuple):
    """A fitted orbit with its uncertainty."""

    orbit: Trajectory
    # A square root of the covariance: independent one-sigma displacements of the parameters, in
    # rows. The covariance itself would lose its smallest eigenvalues to rounding.
    covariance_root: np.ndarray
    verdict: Verdict
    diagnostics: tuple[Diagnostic, ...]
    arc: Arc  # every observation
    used: np.ndarray  # which optical ones were not rejected
    fitted: Arc  # those, with their final weights and errors
    # Where a covariance is not enough: a few orbits that span the posterior, and samples of it.
    representatives: np.ndarray | None = None
    samples: Samples | None = None
    modes: Modes | None = None
    others_used: tuple[np.ndarray, ...] = ()  # which rows of each further block were not rejected
    # Whether the orbit's force parameters are zero and only widen the covariance, by their prior.
    forces_considered: bool = False
