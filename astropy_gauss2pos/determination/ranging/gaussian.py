"""Samples of a covariance, drawn in coordinates in which the posterior is close to Gaussian.

A straight line in position and velocity soon leaves the orbits that fit. On a short arc those keep
the direction and its rate while the range varies, and on a long one they keep the period.
"""

import numpy as np

from ...core import dot, norm
from ...planets import SOL, TERRA, body_state, in_table
from ..model import SUN_GM, Trajectory

# An arc is short while the body turns about the Sun by less than this many radians. On real arcs
# of every class the two kinds of coordinates do equally well near there.
_SHORT_ARC = 1.0
_LEAST_PACE = 0.2


def _with_inverse_range(state: np.ndarray, steps: np.ndarray, earth: np.ndarray) -> np.ndarray:
    """Follow lines in the coordinates of Bernstein and Khushalani (2000, AJ 120, 3323).

    Those are the geocentric position and velocity over the range, and one over the range. Their
    lines are those of the state, but travelled at another pace.
    """
    line = state[:3] - earth[:3]
    change = dot(steps[:, :3], line) / dot(line, line)  # of the range, relative to itself
    # Beyond infinity there is no orbit, and the far tail goes on at a fixed pace.
    return state + steps / np.maximum(1 - change, _LEAST_PACE)[:, None]


def _with_energy(state: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Add the steps, and adjust each speed so that the energy changes linearly."""
    r, v, moved = state[:3], state[3:], state + steps
    energy = dot(v, v) / 2 - SUN_GM / norm(r)
    energy = energy + dot(steps[:, 3:], v) + SUN_GM * dot(steps[:, :3], r) / norm(r) ** 3
    speed = np.sqrt(2 * np.maximum(energy + SUN_GM / norm(moved[:, :3]), 0))
    moved[:, 3:] *= np.where(speed > 0, speed / norm(moved[:, 3:]), 1)[:, None]
    return moved


def displaced(orbit: Trajectory, steps: np.ndarray, span: float) -> Trajectory:
    """Return the orbits that displacements (n, p) lead to, for an arc of so many days, or 0."""
    state, values = orbit.values[:6], orbit.values + steps
    turned = span * norm(orbit.v) / norm(orbit.r)
    # An arc of unknown length is that of a published solution, and so a long one.
    if 0 < turned < _SHORT_ARC and in_table(np.array(orbit.epoch)):
        values[:, :6] = _with_inverse_range(
            state, steps[:, :6], body_state(TERRA, SOL, orbit.epoch)
        )
    else:
        values[:, :6] = _with_energy(state, steps[:, :6])
    return orbit._replace(values=values)
