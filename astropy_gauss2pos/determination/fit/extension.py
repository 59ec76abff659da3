"""From a fit of optical data under gravity to one with further observations and forces.

A force is solved for where the data demand it. Otherwise it is a consider parameter: the orbit
stays as it is, and the covariance counts what the force, within its prior, could still do.
"""

import dataclasses

import numpy as np

from ...dynamics import Perturbed
from ..model import Arc, Attributable, Code, Diagnostic, ForceSearch, Solution
from .least_squares import LeastSquares, Linearization, TrialOrbit, with_displacements
from .outliers import select_other_blocks
from .solve import solve

# A force is detected at this many sigmas. Real errors have long tails: the A2 of main-belt
# asteroids, which is far too small to be seen, passes three sigmas for a few in a hundred.
_DETECTION_SIGMAS = 4.0
# A comet is expected to have a force, and the long tails of its errors are in its error model.
_COMET_DETECTION_SIGMAS = 3.0
# It must keep this many without any one tracklet, which may be of another object.
_WITHOUT_A_TRACKLET = 3.0
# The fit is repeated with the force if a linear estimate gives it this many.
_HINT_SIGMAS = 3.0
# An asteroid's force is not believed beyond this many times its prior. The dark comets, which show
# no coma but accelerate, stay below that.
_LARGEST_PLAUSIBLE = 100.0
# Where more than this fraction of the further observations is rejected, they contradict the rest.
_CONTRADICTING = 0.25


def _trial(solution: Solution, model: Perturbed) -> TrialOrbit:
    """Return the solution's orbit under other forces, with any new parameters at zero."""
    orbit, optical = solution.orbit, solution.arc.optical
    values = np.append(orbit.values[:6], np.zeros(len(model.free)))
    attributable = Attributable.of(optical, int(np.searchsorted(optical.time, orbit.epoch)))
    return TrialOrbit.of(orbit._replace(forces=model, values=values), attributable)


def _refit(solution: Solution, arc: Arc, model: Perturbed, reject: bool) -> Solution:
    """Fit all blocks of the arc, from a solution of its optical one."""
    trial, arc = _trial(solution, model), arc._replace(forces=model)
    masks = [np.ones(len(block.measurements), bool) for block in arc.blocks[1:]]
    if masks and reject:
        trial, masks = select_other_blocks(trial, arc.take(solution.used).deweighted())
    found = solve([trial], arc.with_other_rows(masks), reject)
    found = found._replace(arc=arc, others_used=tuple(masks))
    used = np.concatenate([np.ones(0, bool), *masks])
    if used.all():
        return found
    facts = {"rejected": int(np.count_nonzero(~used)), "total": len(used)}
    return found._replace(
        verdict="poor_fit" if np.mean(~used) > _CONTRADICTING else found.verdict,
        diagnostics=(*found.diagnostics, Diagnostic(Code.RADAR_REJECTED, facts)),
    )


def significance(forces: np.ndarray, root: np.ndarray) -> float:
    """Return how many sigmas from zero the forces are, as for one normal variable.

    `root` holds the columns of the forces in the root of a covariance.
    """
    from scipy.special import chdtrc, ndtri

    sizes = np.linalg.norm(root, axis=0)
    sigmas = np.linalg.lstsq((root / sizes).T, forces / sizes, rcond=None)[0]
    probability = chdtrc(len(forces), sigmas @ sigmas)
    return float(min(-ndtri(probability / 2), np.linalg.norm(sigmas)))


def _significant_without_each_tracklet(solution: Solution, trial: TrialOrbit) -> bool:
    """Tell whether the force stays significant when any one tracklet is left out."""
    arc, count = solution.fitted, len(trial.coordinates)
    linear = Linearization.of(LeastSquares(arc, trial.attributable), trial)
    partials = linear.optical_partials(arc)
    residuals = linear.residuals[: arc.errors.sigma.size].reshape(arc.errors.sigma.shape)
    tracklet = np.unique(arc.errors.tracklet, return_inverse=True)[1]
    normal, gradient = (
        np.zeros((tracklet.max() + 1, count, count)),
        np.zeros((tracklet.max() + 1, count)),
    )
    np.add.at(normal, tracklet, np.einsum("pnd,qnd->npq", partials, partials))
    np.add.at(gradient, tracklet, np.einsum("pnd,nd->np", partials, residuals))
    covariance = np.linalg.inv((1 + np.finfo(float).eps ** 0.5) * np.eye(count) - normal)
    sizes = np.linalg.norm(linear.root[:, 6:], axis=0)
    by_force = linear.root[:, 6:] / sizes
    forces = trial.coordinates[6:] / sizes + np.einsum(
        "tpq,tq,pf->tf", covariance, gradient, by_force
    )
    solved = np.linalg.solve(by_force.T @ covariance @ by_force, forces[..., None])[..., 0]
    return bool((forces * solved).sum(axis=1).min() >= _WITHOUT_A_TRACKLET**2)


def _is_detected(solution: Solution, prior: np.ndarray, comet: bool) -> bool:
    orbit = solution.orbit
    forces = orbit.values[6:]
    if solution.verdict == "undetermined" or np.any(np.abs(forces) > _LARGEST_PLAUSIBLE * prior):
        return False
    needed = _COMET_DETECTION_SIGMAS if comet else _DETECTION_SIGMAS
    if not significance(forces, solution.covariance_root[:, 6:]) >= needed:
        return False
    row = int(np.searchsorted(solution.arc.time, orbit.epoch))
    trial = TrialOrbit.of(orbit, Attributable.of(solution.arc.optical, row))
    return _significant_without_each_tracklet(solution, trial)


def _linear_in_forces(solution: Solution, model: Perturbed) -> Linearization:
    trial, arc = _trial(solution, model), solution.fitted._replace(forces=model)
    return Linearization.of(LeastSquares(arc, trial.attributable), trial)


def _with_considered_forces(
    solution: Solution, model: Perturbed, linear: Linearization
) -> Solution:
    """Widen the covariance by what the forces could do, and by the shift that they would cause."""
    by_force = np.linalg.svd(linear.root[:, 6:].T / model.prior_sigmas[6:, None])[2]
    # The directions that change a force are those that the gravity-only covariance lacks.
    lacking = by_force[: len(model.free)] @ linear.root
    known = np.pad(solution.covariance_root, ((0, 0), (0, len(model.free))))
    root = with_displacements(
        known[:, ::-1], np.vstack([lacking, linear.step @ linear.root])[:, ::-1]
    )
    # With the columns reversed, most rows have no force, and their orbits are quick to integrate.
    root = root[:, ::-1]
    orbit = solution.orbit._replace(
        forces=model, values=np.pad(solution.orbit.values, (0, len(model.free)))
    )
    fitted = solution.fitted._replace(forces=model)
    return solution._replace(
        orbit=orbit, covariance_root=root, fitted=fitted, forces_considered=True
    )


def _hints_at_force(solution: Solution, model: Perturbed, linear: Linearization) -> bool:
    if solution.verdict == "poor_fit" or solution.diagnostics:
        return True  # the rejected observations may be the ones that show it
    # Take the prior out again, so that a force far beyond it shows too.
    sigmas = model.prior_sigmas[6:]
    forces, root = (linear.step @ linear.root)[6:] / sigmas, linear.root[:, 6:] / sigmas
    variances, axes = np.linalg.eigh(root.T @ root)
    information = np.maximum(1 - variances, np.finfo(float).eps ** 0.5)
    return bool(np.sum((forces @ axes) ** 2 / (variances * information)) >= _HINT_SIGMAS**2)


@np.errstate(all="ignore")
def add_radar_and_forces(
    solution: Solution, arc: Arc, search: ForceSearch | None, reject: bool
) -> Solution:
    """Add an arc's further blocks, and the forces of a search, to the fit of its optical block."""
    arc, own = arc.with_optical(solution.arc.optical, solution.arc.errors), arc.forces
    more_data = len(arc.blocks) > 1
    if not isinstance(own, Perturbed) or not (more_data or search):
        return solution
    if search is None:
        return _refit(solution, arc, own, reject)
    model = search.forces(solution.orbit, arc.optical)
    if search.names:
        return _refit(solution, arc, model, reject)
    if solution.verdict == "undetermined" and not more_data:
        return solution  # its errors dwarf any force
    linear = None if more_data else _linear_in_forces(solution, model)
    if linear is None or _hints_at_force(solution, model, linear):
        # Several parameters need their prior, since an arc seldom fixes all of them. One does not.
        trying = model if len(model.free) > 1 else dataclasses.replace(model, prior=())
        forced = _refit(solution, arc, trying, reject)
        if _is_detected(forced, model.prior_sigmas[6:], search.comet):
            return forced
    if linear is None:
        solution = _refit(solution, arc, own, reject)
        linear = _linear_in_forces(solution, model)
    if solution.verdict == "undetermined" or not np.isfinite(linear.root).all():
        return solution
    return _with_considered_forces(solution, model, linear)
