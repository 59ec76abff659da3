"""Several arrays of orbits as one, and their comparison."""

import dataclasses
from collections.abc import Callable

import astropy.units as u
import numpy as np

from ..adapters import Instants, Layout, Units, factor, join_times, rotate
from ..checks import Gauss2PosError, Shape, require_broadcast
from .nongravitational import NO_FORCE, same_force
from .state import State

JOINS = (np.concatenate, np.stack, np.hstack, np.vstack, np.dstack, np.column_stack)
_SAME_TIME = 1e-9  # seconds; a change of time scale rounds by less


def in_units(state: State, units: Units) -> State:
    if state.units == units:
        return state
    scales = (factor(*pair) for pair in zip(state.units, units, strict=True))
    length, _, speed, mu = scales
    return dataclasses.replace(
        state, r=state.r * length, v=state.v * speed, mu=np.asarray(state.mu * mu), units=units
    )


def _like(state: State, first: State) -> State:
    r, v = (rotate(vector, state.plane, first.plane) for vector in (state.r, state.v))
    return in_units(dataclasses.replace(state, r=r, v=v, plane=first.plane), first.units)


def joined(states: list[State]) -> State:
    """Return all rows in one dimension, in the units and the plane of the first."""
    first = states[0]
    for what, kinds in {
        "centres": {str(state.center) for state in states},
        "kinds of time": {"dates" if state.epoch.dated else "relative times" for state in states},
        "numbers of samples": {str(state.layout.samples) for state in states},
    }.items():
        if len(kinds) > 1:
            raise Gauss2PosError(f"the orbits have different {what}: {' and '.join(sorted(kinds))}")
    flat = [_like(state, first).apply(np.ravel) for state in states]

    def gather(values: Callable[[State], np.ndarray], trailing: Shape = ()) -> np.ndarray:
        return np.concatenate([np.broadcast_to(values(x), x.full_shape + trailing) for x in flat])

    shared = all(x.mu.ndim == 0 and abs(x.mu / first.mu - 1) < 1e-15 for x in flat)
    mu = first.mu if shared else gather(lambda x: x.mu)
    epochs = [np.broadcast_to(x.epoch.value, x.shape, subok=True) for x in flat]
    epoch = Instants.read(
        join_times(epochs) if first.epoch.dated else np.concatenate(epochs), "epoch"
    )
    mask = np.concatenate(
        [np.broadcast_to(False if x.layout.mask is None else x.layout.mask, x.shape) for x in flat]
    )
    layout = Layout(mask=mask if mask.any() else None, samples=first.layout.samples)
    r, v = gather(lambda x: x.r, (3,)), gather(lambda x: x.v, (3,))
    nongrav = None
    if any(x.nongrav is not None for x in flat):
        nongrav = gather(lambda x: NO_FORCE if x.nongrav is None else x.nongrav, NO_FORCE.shape)
    return State(r, v, mu, epoch, first.units, first.center, first.plane, layout, nongrav)


def equal(first: State, second: State) -> np.ndarray:
    """Tell for each row whether two orbits are the same. As with numbers, NaN equals nothing."""
    shape = require_broadcast(one=first.shape, other=second.shape)
    kinds = [(x.center.name, x.epoch.dated, x.layout.samples) for x in (first, second)]
    if kinds[0] != kinds[1]:
        return np.zeros(shape, bool)[()]

    def same_state(a: State, b: State) -> np.ndarray:
        b = _like(b, a)
        same = ((a.r == b.r) & (a.v == b.v)).all(axis=-1) & (np.abs(a.mu / b.mu - 1) < 1e-15)
        if a.nongrav is not None or b.nongrav is not None:
            same = same & same_force(a.nongrav, b.nongrav)
        return same.all(axis=-1) if a.layout.samples else same

    gap = first.epoch.until(second.epoch, u.s, "the epochs").evaluate()
    # A conversion rounds, so either may be the one that was converted.
    same = (same_state(first, second) | same_state(second, first)) & (np.abs(gap) < _SAME_TIME)
    return np.broadcast_to(same, shape).copy()[()]
