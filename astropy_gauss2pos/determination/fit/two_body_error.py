"""What planetary perturbations would change in a two-body fit."""

import numpy as np

from ...adapters import Center
from ...core import norm
from ...dynamics import BODY_NAMES, SOL, Trajectory, body_state, in_table
from ..model import Arc, Code, Diagnostic, trial_forces
from .least_squares import covariance_root

# An approach is close within 0.05 au, as for hazardous asteroids, or within twice the radius of a
# giant planet's Hill sphere.
_CLOSE = dict.fromkeys(("mercury", "venus", "earth", "mars"), 0.05)
_CLOSE |= {"jupiter": 0.7, "saturn": 0.9, "uranus": 0.9, "neptune": 1.5}
# Within this fraction of that, which for the Earth is its Hill sphere, no two-body orbit will do.
_VERY_CLOSE = 0.2
# Farther out it will do while the perturbations move it by less than this many sigmas.
_TOLERATED_SIGMAS = 3.0
# The distances are taken at this many even times, and at about as many of the observations.
_TIMES_TRIED = 100


def _close_planet(orbit: Trajectory, arc: Arc) -> tuple[str, float] | None:
    """Return a planet that the orbit comes close to, and the distance in units of a close one."""
    time = arc.time
    times = np.append(
        np.linspace(time[0], time[-1], _TIMES_TRIED), time[:: 1 + len(time) // _TIMES_TRIED]
    )
    places = orbit.states(times)[:, :3]
    for name, reach in _CLOSE.items():
        distance = norm(places - body_state(BODY_NAMES.index(name), SOL, times)[:, :3]).min()
        if distance < reach:
            return name, distance / reach
    return None


@np.errstate(all="ignore")
def shift_by_perturbations(orbit: Trajectory, arc: Arc) -> np.ndarray:
    """Return the change of state with which a perturbed trajectory looks like a two-body one.

    It is of first order, and NaN if the perturbed trajectory cannot be followed.
    """
    perturbed, partials = arc.optical.residuals(orbit._replace(forces=trial_forces()), True)
    gap = arc.errors.normalize(arc.optical.residuals(orbit).values - perturbed).ravel()
    jacobian = arc.errors.normalize(np.asarray(partials)).reshape(len(orbit.values), -1).T
    if not (np.isfinite(gap).all() and np.isfinite(jacobian).all()):
        return np.full(len(orbit.values), np.nan)
    root = covariance_root(jacobian)
    return gap @ (jacobian @ root.T) @ root


def unmodelled_encounter(orbit: Trajectory, arc: Arc, root: np.ndarray) -> Diagnostic | None:
    """Tell of a planet that bends the path of a two-body fit, whose covariance has this root."""
    if arc.forces.planets or not in_table(arc.time).all():
        return None
    if (close := _close_planet(orbit, arc)) is None:
        return None
    planet, distance = close
    if distance > _VERY_CLOSE:
        sigmas = np.linalg.pinv(root.T, np.finfo(float).eps) @ shift_by_perturbations(orbit, arc)
        if np.linalg.norm(sigmas) <= _TOLERATED_SIGMAS:
            return None
    return Diagnostic(Code.CLOSE_TO_PLANET, {"planet": str(Center(planet))})
