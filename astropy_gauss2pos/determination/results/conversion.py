"""Between the model's plain arrays on ICRS axes and users' orbits on the ecliptic."""

import numpy as np
from astropy.time import Time

from ...adapters import AU_AND_DAYS, date_of, rotate_states
from ...dynamics import ForceModel, Trajectory
from ...orbit import KeplerOrbit, nongrav_from_values, state_of


def ecliptic_orbits(states: np.ndarray, epoch: Time) -> KeplerOrbit:
    """Return the orbits of states, which the `NONGRAV_COLUMNS` may follow."""
    r, v = states[..., :3] << AU_AND_DAYS.length, states[..., 3:6] << AU_AND_DAYS.speed
    orbits = KeplerOrbit.from_vectors(r, v, epoch, plane="ecliptic", on_error="nan")
    if states[..., 6:9].any():
        return orbits.with_nongrav(nongrav_from_values(np.nan_to_num(states[..., 6:])))
    return orbits


def with_forces(forces: ForceModel, values: np.ndarray) -> np.ndarray:
    others = forces.force_values(values)
    return values if others is None else np.concatenate([values[..., :6], others], axis=-1)


def kepler_orbits(orbits: Trajectory, epoch: Time | None = None) -> KeplerOrbit:
    """Return the osculating orbits on the ecliptic. `epoch` is their epoch in the user's scale."""
    date = date_of(orbits.epoch) if epoch is None else epoch
    return ecliptic_orbits(
        rotate_states(with_forces(orbits.forces, orbits.values), "equator", "ecliptic"), date
    )


def ecliptic_states(orbits: KeplerOrbit) -> np.ndarray:
    """Return the states of orbits that are on the ecliptic and in au."""
    state = state_of(orbits)
    return np.concatenate(np.broadcast_arrays(state.r, state.v), axis=-1)


def trajectory_of(orbit: KeplerOrbit, dynamics: ForceModel) -> Trajectory:
    values = rotate_states(ecliptic_states(orbit), "ecliptic", "equator")
    return Trajectory(dynamics, values, float(state_of(orbit).epoch.days))
