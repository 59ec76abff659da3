"""Between the model's plain arrays on ICRS axes and users' orbits on the ecliptic."""

import erfa
import numpy as np
from astropy.time import Time

from ...adapters import J2000, Instants, Plane, make_time, rotate
from ...orbit import KeplerOrbit, nongrav_from_values, state_of
from ...planets import in_table
from ..model import UNITS, Dynamics, Trajectory

J2000_MJD = J2000 - erfa.DJM0
_LONGEST_LIGHT_TIME = 1.0  # days, for 170 au


def covers(time: Time) -> bool:
    """Tell whether the table of the planets reaches these dates, and the light time before them."""
    days = Instants.read(time, "time").days
    return bool(np.all(in_table(days) & in_table(days - _LONGEST_LIGHT_TIME)))


def date_of(days: float | np.ndarray) -> Time:
    return make_time(np.full(np.shape(days), J2000), np.array(days), "tdb")


def rotated(values: np.ndarray, source: Plane, target: Plane) -> np.ndarray:
    """Turn the position and the velocity in rows of parameters, or of their displacements."""
    r, v = (rotate(values[..., i : i + 3], source, target) for i in (0, 3))
    return np.concatenate([r, v, values[..., 6:]], axis=-1)


def ecliptic_orbits(states: np.ndarray, epoch: Time) -> KeplerOrbit:
    """Return the orbits of states, which the `NONGRAV_COLUMNS` may follow."""
    r, v = states[..., :3] << UNITS.length, states[..., 3:6] << UNITS.speed
    orbits = KeplerOrbit.from_vectors(r, v, epoch, plane="ecliptic", on_error="nan")
    if states[..., 6:9].any():
        return orbits.with_nongrav(nongrav_from_values(np.nan_to_num(states[..., 6:])))
    return orbits


def kepler_orbits(orbits: Trajectory, epoch: Time | None = None) -> KeplerOrbit:
    """Return the osculating orbits on the ecliptic. `epoch` is their epoch in the user's scale."""
    date = date_of(orbits.epoch) if epoch is None else epoch
    return ecliptic_orbits(
        rotated(orbits.dynamics.with_forces(orbits.values), "equator", "ecliptic"), date
    )


def ecliptic_states(orbits: KeplerOrbit) -> np.ndarray:
    """Return the states of orbits that are on the ecliptic and in au."""
    state = state_of(orbits)
    return np.concatenate(np.broadcast_arrays(state.r, state.v), axis=-1)


def trajectory_of(orbit: KeplerOrbit, dynamics: Dynamics) -> Trajectory:
    values = rotated(ecliptic_states(orbit), "ecliptic", "equator")
    return Trajectory(dynamics, values, float(state_of(orbit).epoch.days))
