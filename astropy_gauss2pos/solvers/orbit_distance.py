"""How near two orbits come as curves, wherever the bodies are on them."""

from typing import TypeAlias

import astropy.units as u
import numpy as np
from astropy.table import Row, Table

from ..adapters import (
    CENTERS,
    SUN,
    SUN_MU,
    CenterName,
    Layout,
    Plane,
    factor,
    rotate,
    warn_of_other_mass,
)
from ..checks import (
    Gauss2PosError,
    Status,
    describe_failures,
    first_fault,
    require_broadcast,
    require_choice,
)
from ..core.moid import least_distance
from ..dynamics import BODY_NAMES, SOL, body_state, in_table
from ..orbit import KeplerOrbit, State, state_of

_PLANETS = tuple(name for name in CENTERS if name not in ("sun", "moon"))

Orbits: TypeAlias = KeplerOrbit | Table | Row
# r, v and mu. They fix the same curve in any unit of time.
Vectors = tuple[np.ndarray, np.ndarray, np.ndarray]


def _read(orbits: object, name: str, kinds: str) -> State:
    if isinstance(orbits, Table | Row):
        orbits = KeplerOrbit.from_table(orbits)
    if not isinstance(orbits, KeplerOrbit):
        advice = "; pass its .orbit" if hasattr(type(orbits), "orbit") else ""
        raise Gauss2PosError(f"{name} must be {kinds}, not {type(orbits).__name__}{advice}")
    state = state_of(orbits)
    state.refuse_samples("a MOID")
    return state


def _planet(name: str, state: State) -> Vectors:
    """Return a planet's heliocentric states at the orbits' epochs, in au and on ICRS axes."""
    require_choice(name, _PLANETS, "other")
    if state.center.name != SUN.name:
        raise Gauss2PosError(
            f"the orbit is about {state.center} and a planet's is about the Sun; pass an orbit "
            f"about {state.center} as other"
        )
    state.epoch.require_dates("the MOID with a planet")
    warn_of_other_mass(state.center, state.mu, state.units)
    days = state.epoch.days
    if not (inside := in_table(days)).all():
        known = np.isfinite(state.v[..., 0]) & np.isfinite(days)
        status = first_fault((known, Status.MASKED), (inside, Status.OUTSIDE_TABLE))
        if text := describe_failures(np.broadcast_to(status, state.shape)):
            raise Gauss2PosError(f"{text}; for such an epoch pass the planet's orbit as other")
    if days.size and np.all(days == days.flat[0]):  # as in most catalogues
        days = days.flat[0]
    planet = body_state(BODY_NAMES.index(name), SOL, days)
    return planet[..., :3], planet[..., 3:], np.asarray(SUN_MU.value)


def moid(orbit: Orbits, other: CenterName | Orbits = "earth") -> u.Quantity:
    """Return the minimum orbit intersection distance (MOID) of two orbits.

    The MOID is the least distance between the orbits as curves in space, wherever the bodies are
    on them. Either orbit may be an ellipse, a parabola or a hyperbola. The whole of an open orbit
    is searched, including the part that the body has already passed.

    Parameters
    ----------
    orbit : KeplerOrbit, Table or Row
        An array of orbits of any shape, or a table or a row from `read_orbits`.
    other : str, KeplerOrbit, Table or Row, optional
        The name of a planet or ``"pluto"``, or orbits that have the same centre as ``orbit`` and
        broadcast against it. They may be in any plane and unit. The default is ``"earth"``.

    Returns
    -------
    Quantity
        The MOID, in the unit of length of ``orbit``. It is masked or NaN wherever an input orbit is
        masked or NaN.

    Raises
    ------
    Gauss2PosError
        If the orbits have different centres, or if ``other`` is a name and an epoch is not a date
        between 1787 and 2200.

    See Also
    --------
    close_approaches : Find how near the bodies themselves come, and when.

    Notes
    -----
    A planet's orbit is defined as JPL defines it. It is the osculating orbit from DE440 at each
    epoch of ``orbit``, computed with the GM of the Sun alone. The Earth's orbit is that of the
    geocentre.

    The numerical error is about 1e-15 of the distance from the central body to the points at which
    the orbits are closest, or 3e-14 of that distance if both orbits are open. :doc:`/theory`
    describes the method.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy.time import Time
    >>> import astropy_gauss2pos as g2p
    >>> ceres = g2p.KeplerOrbit.from_elements(
    ...     r_p=2.549064 * u.au, ecc=0.078636, inc=10.5868 * u.deg,
    ...     raan=80.2664 * u.deg, argp=73.5316 * u.deg, nu=0 * u.deg,
    ...     epoch=Time("2022-08-09", scale="tdb"), plane="ecliptic",
    ... )
    >>> print(g2p.moid(ceres).round(5), g2p.moid(ceres, "jupiter").round(2))
    1.58611 AU 2.09 AU
    """
    state = _read(orbit, "orbit", "a KeplerOrbit or a table from read_orbits")
    layout, shape = Layout(mask=state.layout.mask), state.shape
    plane: Plane
    if isinstance(other, str):
        (r, v, mu), plane, length = _planet(other.lower(), state), "equator", u.au
    else:
        second = _read(other, "other", "a planet's name, a KeplerOrbit or a table from read_orbits")
        if second.center.name != state.center.name:
            raise Gauss2PosError(
                f"orbit is about {state.center} and other is about {second.center}; a MOID needs "
                "one centre"
            )
        shape = require_broadcast(orbit=shape, other=second.shape)
        layout.add_mask(second.layout.mask)
        r, v, mu, plane, length = second.r, second.v, second.mu, second.plane, second.units.length
    scale = factor(length, state.units.length)
    r, v = (rotate(vector, plane, state.plane) * scale for vector in (r, v))
    distance, status = least_distance(
        (state.r, state.v, state.mu), (r, v, np.asarray(mu * scale**3))
    )
    if text := describe_failures(np.broadcast_to(status, shape)):
        raise Gauss2PosError(text)
    if distance.shape != shape:  # one state at many epochs
        distance = np.broadcast_to(distance, shape).copy()
    return layout.to_quantity(distance, state.units.length)
