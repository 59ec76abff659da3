"""Any orbit at given times, for the functions that need one state and no region on the sky."""

import math
import os
from typing import Any

import astropy.units as u
import numpy as np

from ..adapters import CENTERS, Instants, Layout
from ..checks import OnError, Status, report, require_broadcast, require_memory, warn
from ..dynamics import Trajectory
from ..estimate import SAMPLES, AnyOrbit, Estimate, Uncertainty, as_estimate, is_orbit_object
from ..orbit import KeplerOrbit, State, flat_trajectory, state_of
from ..sky import ObserverLike

_STATE_BYTES = 6 * 8 * 3  # as integrated, as gathered and on the orbit's own axes


def observer_at(observer: ObserverLike | AnyOrbit, when: Instants, planets: bool) -> ObserverLike:
    """Return an observer that may be any orbit as one that `read_observer` takes."""
    given: Any = observer
    listed = isinstance(given, list | tuple) and any(map(is_orbit_object, given))
    named = isinstance(given, str) and given.lower() in CENTERS[1:]
    if isinstance(given, KeplerOrbit) or not (
        listed or named or is_orbit_object(given) or isinstance(given, os.PathLike)
    ):
        return given
    estimate = as_estimate(given, "observer", planets)
    estimate = estimate.shaped() if len(estimate) == 1 else estimate
    return orbits_at_times(estimate, when, "observer") if estimate.uncertainties else estimate.orbit


def samples_of(uncertainty: Uncertainty) -> Trajectory:
    """Return `SAMPLES` orbits, so that those of different objects can be paired."""
    cloud = uncertainty.cloud
    return cloud.orbits.take(np.arange(SAMPLES) * len(cloud) // SAMPLES)


def warn_of_wide(estimate: Estimate, result: str, function: str) -> None:
    """Warn of the objects that one orbit cannot stand for. `result` says what is given for them."""
    if wide := [index for index, own in estimate.uncertainties.items() if own.is_wide]:
        warn(
            f"{estimate.label(wide)}the orbit is undetermined, so {result}; {function} gives the "
            "whole range with samples=True"
        )


def orbits_at_times(
    estimate: Estimate,
    when: Instants,
    name: str,
    on_error: OnError = "raise",
    samples: bool = False,
) -> KeplerOrbit:
    """Move the best orbits, or their samples, by their own forces to times that broadcast."""
    state, count = state_of(estimate.orbit), SAMPLES if samples else 1
    shape = require_broadcast(**{name: state.shape, "times": when.shape})
    state.epoch.until(when, u.day, f"the epoch of {name} and the times")
    require_memory(
        math.prod(shape) * count * _STATE_BYTES,
        f"a propagation to {math.prod(shape) * count:,} states",
    )
    which = np.broadcast_to(np.arange(len(estimate)).reshape(state.shape), shape)
    grid = np.argsort(which, axis=None, kind="stable").reshape(
        len(estimate), -1
    )  # each object's places
    days = np.broadcast_to(when.days, shape).ravel()[grid]
    states, status = np.empty((grid.size, count, 6)), np.zeros((grid.size, count), np.int8)
    for rows, orbits, planets in estimate.plain_groups():
        path = flat_trajectory(orbits, planets).take((slice(None), None))
        motion = path.motion(days[rows] - path.epoch)
        states[grid[rows]], status[grid[rows]] = motion.state[:, :, None], motion.status[..., None]
    for index in estimate.uncertainties:
        own = estimate.followed(index)
        path = samples_of(own) if samples and own.has_samples else own.trajectory
        states[grid[index]], _, status[grid[index]] = path.motion(days[index, :, None] - path.epoch)
    faults = status.max(axis=1).reshape(shape)
    report(
        faults if when.mask is None else np.where(when.mask, np.int8(Status.MASKED), faults),
        on_error,
        name,
    )
    r, v = state.scaling.to_vectors(states.reshape(*shape, *[count] * samples, 6))
    layout = Layout(mask=when.mask, samples=count * samples)
    return KeplerOrbit(
        State(
            r, v, state.mu.flat[0].reshape(()), when, state.units, state.center, state.plane, layout
        )
    )
