"""How near two orbits come as curves, wherever the bodies are on them."""

from __future__ import annotations

import astropy.units as u
import numpy as np

from ..adapters import CENTERS, SUN, SUN_MU, Layout, Plane, factor, rotate, warn_of_other_mass
from ..checks import (
    Gauss2PosError,
    Status,
    describe_failures,
    first_fault,
    require_broadcast,
    require_choice,
    require_memory,
)
from ..core.moid import least_distance
from ..dynamics import BODY_NAMES, SOL, body_state, in_table
from ..estimate import SAMPLES, AnyOrbit, Estimate, Mixture, as_estimate, body_named
from ..orbit import State, osculating_orbits, state_of
from .best_orbits import samples_of, warn_of_wide

_PLANETS = tuple(name for name in CENTERS if name not in ("sun", "moon"))

# r, v and mu. They fix the same curve in any unit of time.
Vectors = tuple[np.ndarray, np.ndarray, np.ndarray]


def _read(orbit: AnyOrbit, name: str) -> Estimate:
    estimate = as_estimate(orbit, name).with_planets_at(0.0).without_outlines()
    state_of(estimate.orbit).refuse_samples("a MOID")
    return estimate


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


def _distances(state: State, other: str | State) -> tuple[np.ndarray, Layout]:
    layout, shape = Layout(mask=state.layout.mask), state.shape
    plane: Plane
    if isinstance(other, str):
        (r, v, mu), plane, length = _planet(other, state), "equator", u.au
    else:
        if other.center.name != state.center.name:
            raise Gauss2PosError(
                f"orbit is about {state.center} and other is about {other.center}; a MOID needs "
                "one centre"
            )
        shape = require_broadcast(orbit=shape, other=other.shape)
        layout.add_mask(other.layout.mask)
        r, v, mu, plane, length = other.r, other.v, other.mu, other.plane, other.units.length
    scale = factor(length, state.units.length)
    r, v = (rotate(vector, plane, state.plane) * scale for vector in (r, v))
    distance, status = least_distance(
        (state.r, state.v, state.mu), (r, v, np.asarray(mu * scale**3))
    )
    if text := describe_failures(np.broadcast_to(status, shape)):
        raise Gauss2PosError(text)
    if distance.shape != shape:  # one state at many epochs
        distance = np.broadcast_to(distance, shape).copy()
    return distance, layout


def _orbits_of(estimate: Estimate, index: int) -> State:
    """Return an object's samples at the epoch of its orbit, or else that orbit."""
    state = state_of(estimate.orbit.ravel()[index])
    if index not in estimate.uncertainties:
        return state
    return state_of(
        osculating_orbits(samples_of(estimate.uncertainties[index]).at(float(state.epoch.days)))
    )


def _fill_from_samples(
    distance: np.ndarray, first: Estimate, second: Estimate | str, samples: bool
) -> None:
    """Put in the MOIDs of all samples, or their median where an object has no best orbit."""
    sides = [first] if isinstance(second, str) else [first, second]
    shape = distance.shape[:-1] if samples else distance.shape
    indices = [np.broadcast_to(np.arange(len(x)).reshape(x.orbit.shape), shape) for x in sides]
    wanted = np.zeros(shape, bool)
    for side, index in zip(sides, indices, strict=True):
        own = side.uncertainties.items()
        wanted |= np.isin(
            index, [i for i, x in own if samples or not x.is_centered or isinstance(x, Mixture)]
        )
        if not samples:
            warn_of_wide(side, "the MOID is the median of its samples", "moid")
    for place in map(tuple, np.argwhere(wanted)):
        states = [
            _orbits_of(side, int(index[place])) for side, index in zip(sides, indices, strict=True)
        ]
        values = _distances(states[0], second if isinstance(second, str) else states[1])[0]
        values = values * factor(states[0].units.length, state_of(first.orbit).units.length)
        distance[place] = values if samples else np.nanmedian(values)


def moid(orbit: AnyOrbit, other: AnyOrbit = "earth", *, samples: bool = False) -> u.Quantity:
    """Return the minimum orbit intersection distance (MOID) of two orbits.

    The MOID is the least distance between the orbits as curves in space, wherever the bodies are
    on them. Either orbit may be an ellipse, a parabola or a hyperbola. The whole of an open orbit
    is searched, including the part that the body has already passed.

    Parameters
    ----------
    orbit : any orbit
        :ref:`Any orbit <any-orbit>`, or an array, a table or a list of them.
    other : any orbit, optional
        The name of a planet or ``"pluto"``, or orbits that have the same centre as ``orbit`` and
        broadcast against it. They may be in any plane and unit. The default is ``"earth"``.
    samples : bool, optional
        Whether to return the uncertainty too, as the MOIDs of 2,000 sample orbits of each object
        that has a covariance or samples. The default is False.

    Returns
    -------
    Quantity or Distribution
        The MOID, in the unit of length of ``orbit``. It is masked or NaN wherever an input orbit is
        masked or NaN. A fit gives that of its best orbit. An undetermined fit, or a cloud from
        `sample_orbits`, gives the median of its samples. With ``samples=True`` the result is an
        `astropy.uncertainty.Distribution`.

    Raises
    ------
    Gauss2PosError
        If the orbits have different centres, or if ``other`` is a name and an epoch is not a date
        between 1787 and 2200.

    Warns
    -----
    Gauss2PosWarning
        If the result is the median of samples that differ widely.

    See Also
    --------
    close_approaches : Find how near the bodies themselves come, and when.

    Notes
    -----
    A planet's orbit is defined as JPL defines it. It is the osculating orbit from DE440 at each
    epoch of ``orbit``, computed with the GM of the Sun alone. The Earth's orbit is that of the
    geocentre. If both arguments are names, or a name is in a list, the epoch is J2000.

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
    for name, given in (("orbit", orbit), ("other", other)):
        if isinstance(given, str) and given.lower() in CENTERS:
            require_choice(given.lower(), _PLANETS, name)
    planet, swapped = body_named(other, "other"), False
    if planet is None and (planet := body_named(orbit, "orbit")) is not None:
        orbit, swapped = other, True  # so that the planet's orbit is taken at the other's epochs
    first = _read(orbit, "other" if swapped else "orbit")
    second = planet.name if planet else _read(other, "other")
    state = state_of(first.orbit)
    distance, layout = _distances(
        state, second if isinstance(second, str) else state_of(second.orbit)
    )
    if samples:
        require_memory(8 * distance.size * SAMPLES, f"the samples of {distance.size:,} MOIDs")
        distance, layout.samples = np.repeat(distance[..., None], SAMPLES, axis=-1), SAMPLES
    if first.uncertainties or (isinstance(second, Estimate) and second.uncertainties):
        _fill_from_samples(distance, first, second, samples)
    result = layout.to_quantity(distance, state.units.length)
    return result.to(u.au) if swapped else result
