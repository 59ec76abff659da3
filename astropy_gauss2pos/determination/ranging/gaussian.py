"""Samples of a covariance, drawn in coordinates in which the posterior is close to Gaussian.

A straight line in position and velocity soon leaves the orbits that fit, since gravity bends the
valley of chi-square. What stays linear is what was measured: the directions on the sky during the
arc. So each sample is corrected until those directions have moved as the covariance says.
"""

import numpy as np

from ...adapters import AU_AND_DAYS
from ...batches import progress_bar
from ...dynamics import (
    SOL,
    SUN_GM,
    TERRA,
    ObserverGeometry,
    Trajectory,
    TwoBody,
    body_state,
    in_table,
)
from ...sky import inverse_c, sky_angles, sky_axes, sky_offset_partials, sky_offsets

# The directions are taken at these fractions of the arc, and at the epoch, which is an observation.
_FRACTIONS = np.linspace(0, 1, 5)
# Each Gauss-Newton correction removes most of what the last one left.
_CORRECTIONS = 3
# The covariance damps the corrections with this weight, where the directions do not constrain them.
_DAMPING = 1e-4
_AT_ONCE = 2**15  # samples, or some 30 MB


def standard_normals(rng: np.random.Generator, count: int, width: int) -> np.ndarray:
    """Return what ``rng.standard_normal((count, width))`` does, but let Ctrl-C stop it."""
    sigmas = np.empty((count, width))
    for start in range(0, count, _AT_ONCE):
        rng.standard_normal(out=sigmas[start : start + _AT_ONCE])
    return sigmas


@np.errstate(all="ignore")
def displaced(
    orbit: Trajectory, root: np.ndarray, sigmas: np.ndarray, ends: np.ndarray
) -> Trajectory:
    """Return the orbits that lie these sigmas (n, p) off, for an arc with these ends in days."""
    values = np.empty((len(sigmas), root.shape[1]))
    for start in range(0, len(values), _AT_ONCE):
        values[start : start + _AT_ONCE] = orbit.values + sigmas[start : start + _AT_ONCE] @ root
    times = np.append(ends[0] + _FRACTIONS * (ends[1] - ends[0]), orbit.epoch)
    if ends[0] == ends[1] or not in_table(times).all():
        return orbit._replace(values=values)
    # Only the curvature is needed, and two-body motion seen from the geocentre has that.
    earth = body_state(TERRA, SOL, times)[:, :3]
    geometry = ObserverGeometry(times, earth, np.zeros_like(earth), SUN_GM, inverse_c(AU_AND_DAYS))
    best, root = (
        Trajectory(TwoBody(), orbit.values[:6], orbit.epoch),
        np.linalg.qr(root[:, :6], "r"),
    )
    lines, partials = best.lines_of_sight(geometry, with_partials=True)
    axes = sky_axes(*sky_angles(lines))
    partials = sky_offset_partials(lines, np.asarray(partials), axes)
    # A direction counts by how well it is known, and so hardly at all in a gap of the arc.
    errors = np.linalg.norm(partials @ root.T, axis=(1, 2))[:, None]
    design = (partials @ root.T / errors[..., None]).reshape(-1, 6)
    inverse = np.linalg.solve(design.T @ design + _DAMPING * np.eye(6), design.T).T @ root

    def misfit(states: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        seen = best._replace(values=states).lines_of_sight(geometry)[0]
        return ((wanted - sky_offsets(seen, axes)) / errors).reshape(len(states), -1)

    with progress_bar("sampling") as progress:
        for start in range(0, len(values), _AT_ONCE):
            states = values[start : start + _AT_ONCE, :6]
            wanted = np.einsum("tdp,np->ntd", partials, states - best.values)
            left = misfit(states, wanted)
            for _ in range(_CORRECTIONS):
                after = misfit(corrected := states + left @ inverse, wanted)
                better = (after**2).sum(axis=1) < (left**2).sum(axis=1)
                states[better], left[better] = corrected[better], after[better]
            progress((start + len(states)) / len(values))
    return orbit._replace(values=values)
