"""The prior of a distant body, marginalised over its transverse velocity.

That velocity is hardly measured, so the prior changes greatly within its errors. Each orbit draws
several velocities from a mixture: as the errors allow, among the bound ones, and near that of a
circle in the ecliptic. Their importance weights average to the marginal prior.
"""

from typing import NamedTuple

import numpy as np

from ...adapters import rotate
from ...core import norm
from ...dynamics import SUN_GM
from .conditional import Conditional, ConditionalFit, by_sigmas

DRAWS = 12  # four from each part of the mixture
# The widths of the three parts, in units of the circular speed: none, the bound orbits, the belts.
_WIDTHS = np.array([1e6, 0.9, 0.2])[:, None, None]
# The prior is taken as constant where the velocity is known to this fraction of the circular speed.
_WELL_MEASURED = 0.03
_ECLIPTIC_POLE = rotate(np.array([0.0, 0.0, 1.0]), "ecliptic", "equator")


class Draws(NamedTuple):
    weights: np.ndarray  # shape (DRAWS, orbits)
    velocities: np.ndarray  # the changes east and north, shape (DRAWS, 2, orbits)
    partials: np.ndarray  # of those by the four sigmas of the shifts, shape (2, 4, orbits)


def needing_marginal(fit: ConditionalFit, orbits: Conditional) -> np.ndarray:
    """Return the rows whose transverse velocity is poorly measured."""
    variance = 2 * (fit.least_sigma / fit.span * orbits.ranges[0]) ** 2
    return np.flatnonzero(variance > _WELL_MEASURED**2 * SUN_GM / norm(orbits.r))


def _over_covariance(partials: np.ndarray, velocities: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return velocities (..., 2, orbits) times their inverse covariance, and its determinant."""
    (a, b), (_, d) = np.einsum("iks,jks->ijs", partials, partials)
    east, north, determinant = velocities[..., 0, :], velocities[..., 1, :], a * d - b * b
    solved = np.stack([d * east - b * north, a * north - b * east], axis=-2)
    return solved / determinant, determinant


def draw_velocities(
    fit: ConditionalFit, orbits: Conditional, rows: np.ndarray, normals: np.ndarray
) -> Draws:
    """`normals` are standard normal numbers that broadcast to (DRAWS, 2, rows)."""
    r, v, across = orbits.r[rows], orbits.v[rows], fit.shift_axes[:2]
    levers = np.repeat(orbits.ranges[:, rows] * [[-1], [1]], 2, axis=0) / fit.span
    gradients = ((fit.shift_axes @ axis)[:, None] * levers for axis in across)
    partials = np.array([by_sigmas(orbits.cholesky[..., rows], each) for each in gradients])
    circular, prograde = np.sqrt(SUN_GM / norm(r)), np.cross(_ECLIPTIC_POLE, r)
    centers = np.array([v, np.zeros_like(v), prograde * (circular / norm(prograde))[:, None]]) - v
    # Each part is the product of a round version of the errors with a Gaussian about its centre.
    own = (_WIDTHS * circular) ** 2
    variance = 1 / (2 / (partials**2).sum(axis=(0, 1)) + 1 / own)
    means, part = (centers @ across.T).swapaxes(1, 2) * variance / own, np.arange(DRAWS) % 3
    velocities = means[part] + np.sqrt(variance[part]) * normals
    gaps = ((velocities[:, None] - means) ** 2).sum(axis=2, keepdims=True)
    proposal = np.mean(np.exp(-gaps / (2 * variance)) / variance, axis=1)[:, 0]
    solved, determinant = _over_covariance(partials, velocities)
    likelihood = np.exp(-(velocities * solved).sum(axis=1) / 2) / np.sqrt(determinant)
    prior = fit.prior(r, v + velocities.swapaxes(1, 2) @ across)
    return Draws(np.nan_to_num(prior * likelihood / proposal), velocities, partials)


def choose_velocities(draws: Draws, sigmas: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Pick one draw for each orbit by its weight, and change the sigmas (4, orbits) to match."""
    total, columns = np.cumsum(draws.weights, axis=0), np.arange(sigmas.shape[1])
    chosen = np.argmax(total >= rng.random(len(columns)) * total[-1], axis=0)
    lacking = draws.velocities[chosen, :, columns].T - (draws.partials * sigmas).sum(axis=1)
    solved = _over_covariance(draws.partials, lacking)[0]
    return sigmas + (draws.partials * solved[:, None]).sum(axis=0)
