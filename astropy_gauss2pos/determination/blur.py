"""The prior of a distant body, whose speed across the sky is hardly measured.

There the prior changes greatly within the errors. So each orbit tries several speeds: as the
errors allow, among the bound ones, and near that of a circle in the ecliptic.
"""

from typing import NamedTuple

import numpy as np

from ..adapters import rotate
from ..core import norm
from .ranges import Joined, Ranges, sigmas_from

TRIES = 12
_POLE = rotate(np.array([0.0, 0.0, 1.0]), "ecliptic", "equator")
# Of the three kinds of try, in units of the circular speed.
_WIDTHS = np.array([1e6, 0.9, 0.2])[:, None, None]
_MATTERS = 0.03


class Tries(NamedTuple):
    rows: np.ndarray  # the orbits that need them
    weights: np.ndarray  # shape (TRIES, rows); their mean is the prior, averaged over the errors
    speeds: np.ndarray  # the changes east and north, shape (TRIES, 2, rows)
    slopes: np.ndarray  # of those by the four sigmas of the shifts, shape (2, 4, rows)


def blurred_rows(ranges: Ranges, orbits: Joined) -> np.ndarray:
    blur = 1.4 * ranges.least_error / ranges.span * orbits.distances[0]
    return np.flatnonzero(blur**2 * norm(orbits.r) > _MATTERS**2 * ranges.arc.view.mu)


def _solve(slopes: np.ndarray, speeds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return speeds (..., 2, rows) divided by their covariance, and its determinant."""
    (a, b), (_, d) = np.einsum("iks,jks->ijs", slopes, slopes)
    east, north, determinant = speeds[..., 0, :], speeds[..., 1, :], a * d - b * b
    return np.stack(
        [d * east - b * north, a * north - b * east], axis=-2
    ) / determinant, determinant


def try_speeds(ranges: Ranges, orbits: Joined, rows: np.ndarray, normals: np.ndarray) -> Tries:
    """`normals` are standard normal numbers that broadcast to (TRIES, 2, rows)."""
    r, v, across = orbits.r[rows], orbits.v[rows], ranges.sideways[:2]
    levers = np.repeat(orbits.distances[:, rows] * [[-1], [1]], 2, axis=0) / ranges.span
    root = orbits.root[..., rows]
    slopes = np.array([sigmas_from(root, (ranges.sideways @ x)[:, None] * levers) for x in across])
    circular, ahead = np.sqrt(ranges.arc.view.mu / norm(r)), np.cross(_POLE, r)
    goals = np.array([v, 0 * v, ahead * (circular / norm(ahead))[:, None]]) - v
    # Each kind is the product of a round version of the errors with a Gaussian about its goal.
    own = (_WIDTHS * circular) ** 2
    variance = 1 / (2 / (slopes**2).sum(axis=(0, 1)) + 1 / own)
    means, kinds = (goals @ across.T).swapaxes(1, 2) * variance / own, np.arange(TRIES) % 3
    speeds = means[kinds] + np.sqrt(variance[kinds]) * normals
    gaps = ((speeds[:, None] - means) ** 2).sum(axis=2, keepdims=True)
    proposal = np.mean(np.exp(-gaps / (2 * variance)) / variance, axis=1)[:, 0]
    divided, determinant = _solve(slopes, speeds)
    likelihood = np.exp(-(speeds * divided).sum(axis=1) / 2) / np.sqrt(determinant)
    prior = ranges.prior(r, v + speeds.swapaxes(1, 2) @ across)
    return Tries(rows, np.nan_to_num(prior * likelihood / proposal), speeds, slopes)


def choose_speeds(tries: Tries, sigmas: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Draw one try of each row by its weight, and change the sigmas (4, rows) to match."""
    total, columns = np.cumsum(tries.weights, axis=0), np.arange(len(tries.rows))
    chosen = np.argmax(total >= rng.random(len(columns)) * total[-1], axis=0)
    lacking = tries.speeds[chosen, :, columns].T - (tries.slopes * sigmas).sum(axis=1)
    return sigmas + (tries.slopes * _solve(tries.slopes, lacking)[0][:, None]).sum(axis=0)
