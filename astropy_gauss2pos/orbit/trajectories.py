"""From trajectories back to users' orbits. `State.trajectory` goes the other way."""

import numpy as np
from astropy.time import Time

from ..adapters import AU_AND_DAYS, date_of, rotate_states
from ..dynamics import Trajectory, acts
from .elements import state_of
from .kepler_orbit import KeplerOrbit
from .nongravitational import nongrav_from_values


def ecliptic_orbits(states: np.ndarray, forces: np.ndarray | None, epoch: Time) -> KeplerOrbit:
    """Return the orbits of heliocentric states on the ecliptic, with any `NONGRAV_COLUMNS`."""
    r, v = states[..., :3] << AU_AND_DAYS.length, states[..., 3:6] << AU_AND_DAYS.speed
    orbits = KeplerOrbit.from_vectors(r, v, epoch, plane="ecliptic", on_error="nan")
    if forces is not None and acts(forces).any():
        return orbits.with_nongrav(nongrav_from_values(np.nan_to_num(forces)))
    return orbits


def osculating_orbits(trajectory: Trajectory, epoch: Time | None = None) -> KeplerOrbit:
    """Return the orbits on the ecliptic. `epoch` is the trajectory's, in the user's scale."""
    states = rotate_states(trajectory.values[..., :6], "equator", "ecliptic")
    forces = trajectory.forces.force_values(trajectory.values)
    return ecliptic_orbits(states, forces, date_of(trajectory.epoch) if epoch is None else epoch)


def flat_trajectory(orbits: KeplerOrbit, planets: bool = True) -> Trajectory:
    """Return the motion of orbits in one dimension, with one epoch if they share it."""
    forces, values, epoch = state_of(orbits.ravel()).trajectory(planets)
    values = np.broadcast_to(values, (orbits.size, values.shape[-1]))
    if np.size(epoch) and np.all(epoch == epoch.flat[0]):
        return Trajectory(forces, values, float(epoch.flat[0]))
    return Trajectory(forces, values, np.broadcast_to(epoch, orbits.size))
