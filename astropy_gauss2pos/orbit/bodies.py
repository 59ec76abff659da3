"""The states of the planets, the Moon and Pluto, by name."""

import astropy.units as u
import numpy as np

from ..adapters import (
    CENTERS,
    EARTH,
    J2000,
    SUN,
    Center,
    CenterLike,
    Instants,
    Layout,
    Plane,
    Units,
    blank_failed,
    factor,
    kernel_selected,
    place_of,
    read_center,
    read_mu,
    rotate,
    units_for,
)
from ..checks import Gauss2PosError, OnError, Status, first_fault, require_broadcast
from ..dynamics import in_table
from .building import usable_mu
from .state import State

_BODIES = tuple(name for name in CENTERS if name != "sun")


def read_orbiting_body(body: object, name: str) -> Center:
    """Return the body that a word or a poliastro body names."""
    word = str(body if isinstance(body, str) else getattr(body, "name", "")).lower()
    if word == SUN.name:
        raise Gauss2PosError(
            f"{name} cannot be the Sun, which is the centre of the planets' orbits"
        )
    if word not in _BODIES:
        raise Gauss2PosError(
            f"{name} must be one of {', '.join(map(repr, _BODIES))}, not {body!r:.60}; the orbit "
            "of an asteroid or a comet comes from read_orbits"
        )
    return Center(word)


def primary_of(body: Center) -> Center:
    return EARTH if body.name == "moon" else SUN


def usual_units(center: Center) -> Units:
    return units_for(u.au if center.name == SUN.name else u.km)


def body_vectors(
    body: Center, center: Center, when: Instants, plane: Plane, units: Units
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return a body's r and v, which are NaN for a date outside the table, and the status."""
    if not when.dated:
        raise Gauss2PosError(
            f"the place of {body} needs a date, not a relative time; give an astropy Time"
        )
    known = in_table(when.days) | kernel_selected()
    day, fraction = when.pair()
    state = place_of(body, center, np.where(known, day, J2000), np.where(known, fraction, 0.0))
    r = rotate(state[0], "equator", plane) * factor(u.au, units.length)
    v = rotate(state[1], "equator", plane) * factor(u.au / u.day, units.speed)
    r[~known] = v[~known] = np.nan
    return r, v, first_fault((known, Status.OUTSIDE_TABLE))


def state_of_body(
    name: CenterLike,
    when: Instants,
    center: CenterLike | None,
    plane: Plane,
    mu: u.Quantity | None,
    on_error: OnError,
) -> State:
    body = read_orbiting_body(name, "name")
    about = primary_of(body) if center is None else read_center(center)
    if about.name == body.name:
        raise Gauss2PosError(f"{body} has no orbit about itself; leave center out")
    units = usual_units(about)
    r, v, status = body_vectors(body, about, when, plane, units)
    layout = Layout(mu, mask=when.mask)
    gm = read_mu(mu, about, units, layout)
    require_broadcast(time=when.shape, mu=layout.rows(gm.shape))
    status = layout.spread(status)
    status = layout.settle(np.where(status, status, first_fault(usable_mu(gm))), on_error)
    if layout.samples:
        r, v = r[..., None, :], v[..., None, :]
    r, v = blank_failed(r, status, vector=True), blank_failed(v, status, vector=True)
    return State(r, v, gm, when, units, about, plane, layout)
