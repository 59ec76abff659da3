"""Gauss's orbit, corrected until the trajectory among the planets meets both positions."""

import dataclasses

import numpy as np

from ..checks import Status
from ..core import norm
from ..dynamics import SOL, Perturbed
from ..orbit import Scaling

# The numbers below were chosen by trial, except where a reason is given.
# Newton's method has converged when the residual is below this fraction of the path's length.
_TOLERANCE = 1e-13
# Where it stalls on the integrator's own error, this larger fraction is accepted.
_STALLED_TOLERANCE = 1e-10
# Both are widened by the rounding of a heliocentric position, about 14 times the machine epsilon.
_ROUNDING = 3e-15
_MAX_ITERATIONS = 30
# No step changes the velocity by more than this fraction, so the orbit stays of Gauss's family.
_MAX_STEP = 0.1
# Where Newton's method fails with the full perturbations, the planets' masses are raised to their
# true values in these stages (a continuation method).
_STRENGTHS = (0.01, 0.03, 0.07, 0.15, 0.25, 0.4, 0.55, 0.7, 0.85, 1.0)
# The step of a central difference, as a fraction of distance over speed. Near the cube root of the
# machine epsilon, the errors of truncation and rounding balance.
_DIFFERENCE_STEP = 1e-5


@np.errstate(all="ignore")
def _newton(
    start: np.ndarray, goal: np.ndarray, epoch: np.ndarray, dt: np.ndarray, forces: Perturbed
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the corrected first states, the last states and the status, for flat rows."""
    start, trial, end = start.copy(), start.copy(), np.full_like(start, np.nan)
    size = norm(start[:, 3:]) * dt
    floor = _ROUNDING * (1 + norm(goal))
    best, status = np.full(len(dt), np.inf), np.zeros(len(dt), np.int8)
    active = np.arange(len(dt))
    for count in range(_MAX_ITERATIONS):
        if not active.size:
            break
        path = forces.motion(trial[active], epoch[active], dt[active], with_partials=True)
        residual = goal[active] - path.state[:, :3]
        better = norm(residual) < best[active]
        if count == 0:
            status = path.status.copy()
        rows, back = active[better], active[~better]
        start[rows], end[rows], best[rows] = trial[rows], path.state[better], norm(residual[better])
        inverse = np.linalg.pinv(np.asarray(path.partials)[better, :3, 3:])
        step = (inverse @ residual[better, :, None])[..., 0]
        trial[rows, 3:] += (
            step * np.minimum(1, _MAX_STEP * norm(start[rows, 3:]) / norm(step))[:, None]
        )
        trial[back] = (trial[back] + start[back]) / 2
        enough = np.where(better, _TOLERANCE, _STALLED_TOLERANCE) * size[active] + floor[active]
        active = active[(best[active] > enough) & (status[active] == 0)]
    status[(status == 0) & (best > _STALLED_TOLERANCE * size + floor)] = Status.NO_TRAJECTORY
    return start, end, status


def shoot(
    start: np.ndarray, goal: np.ndarray, epoch: np.ndarray, dt: np.ndarray, forces: Perturbed
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Correct the velocities of states (n, 6) until they reach the goals (n, 3) after dt."""
    first, last, status = _newton(start, goal, epoch, dt, forces)
    rows = np.flatnonzero((status == Status.IMPACT) | (status == Status.NO_TRAJECTORY))
    state = start[rows]
    for strength in _STRENGTHS if forces.center == SOL else ():
        scaled = dataclasses.replace(forces, strength=strength)
        state, end, fault = _newton(state, goal[rows], epoch[rows], dt[rows], scaled)
        rows, state, end = rows[fault == 0], state[fault == 0], end[fault == 0]
        if strength == 1:
            first[rows], last[rows], status[rows] = state, end, Status.OK
    return first, last, status


def correct_velocities(
    forces: Perturbed,
    scaling: Scaling,
    ends: tuple[np.ndarray, ...],
    times: tuple[np.ndarray, ...],
    status: np.ndarray,
) -> None:
    """Correct v1 and v2 and the status in place. `ends` is r1, r2, v1, v2; `times` is t1, dt."""
    solved, (_, _, v1, v2) = status == 0, ends
    r1, r2, *velocities = (np.broadcast_to(x, v1.shape)[solved] for x in ends)
    epoch, dt = (np.broadcast_to(x, status.shape)[solved] for x in times)
    start, goal = map(scaling.to_states, (r1, r2), velocities)
    first, last, status[solved] = shoot(start, goal[:, :3], epoch, dt * scaling.time, forces)
    v1[solved], v2[solved] = scaling.to_vectors(first)[1], scaling.to_vectors(last)[1]


def perturbed_jacobian(
    forces: Perturbed,
    scaling: Scaling,
    r1: np.ndarray,
    v1: np.ndarray,
    times: tuple[np.ndarray, ...],
) -> np.ndarray:
    """Return the perturbed partials of (v1, v2) with respect to (r1, r2, dt) at fixed t1."""
    start, (epoch, dt) = scaling.to_states(r1, v1), times
    path = forces.motion(start, epoch, dt * scaling.time, with_partials=True)
    # The acceleration at the end, over a step that is short beside the time to cross the distance.
    step = _DIFFERENCE_STEP * norm(path.state[..., :3]) / norm(path.state[..., 3:])
    before, after = (
        forces.motion(path.state, epoch + dt * scaling.time, x).state for x in (-step, step)
    )
    change = (
        np.concatenate(scaling.to_vectors((after - before) / (2 * step[..., None])), -1)
        * scaling.time
    )
    into = scaling.to_states(np.eye(6)[:, :3], np.eye(6)[:, 3:]).T
    transition = np.linalg.solve(into, np.eye(6)) @ np.asarray(path.partials) @ into
    # Whatever changes at the start or in the time, v1 must change so that the end meets r2.
    free = np.concatenate(
        [transition[..., :3], np.zeros_like(transition[..., :3]), change[..., None]], -1
    )
    solved = np.isfinite(transition[..., :1, :1])
    by_velocity = np.where(solved, transition[..., :3, 3:], np.eye(3))
    first = np.linalg.inv(by_velocity) @ (np.eye(3, 7, 3) - free[..., :3, :])
    return np.concatenate([first, free[..., 3:, :] + transition[..., 3:, 3:] @ first], axis=-2)
