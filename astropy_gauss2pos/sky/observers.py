"""Observers as vectors from the centre of an orbit."""

from typing import NamedTuple

import astropy.units as u
import erfa
import numpy as np

from ..adapters import (
    Center,
    Instants,
    Layout,
    ObserverLike,
    Units,
    best_sun_and_earth,
    factor,
    is_coordinate,
    locate,
    quantity,
)
from ..checks import Gauss2PosError, holds_units, require_broadcast
from ..planets import AU_IN_KM
from .sites import from_geocenter, places_of

_LIGHT_SPEED = erfa.CMPS * u.m / u.s
_AU_A_DAY = u.au / u.day


class Observer(NamedTuple):
    """Vectors on ICRS axes, in the units of a calculation."""

    r: np.ndarray  # from the centre
    v: np.ndarray | None  # None for a bare position
    drift: np.ndarray  # the centre's barycentric velocity
    sun: np.ndarray | None  # the Sun from the centre, where it is known


def near_earth(offset: np.ndarray, when: Instants, center: Center, units: Units) -> Observer:
    """Return the observer with this position (km) and velocity (km/day) from the geocentre."""
    if center.name not in ("sun", "earth"):
        raise Gauss2PosError(f"for an orbit about {center}, give the observer as a vector from it")
    sun, earth = best_sun_and_earth(*when.parts)
    length, speed = factor(u.au, units.length), factor(_AU_A_DAY, units.speed)
    r, v = offset / AU_IN_KM
    if center.name == "earth":
        return Observer(r * length, v * speed, (sun[1] + earth[1]) * speed, -earth[0] * length)
    return Observer((earth[0] + r) * length, (earth[1] + v) * speed, sun[1] * speed, np.zeros(3))


def earth_fixed(observer: ObserverLike) -> np.ndarray | None:
    if hasattr(observer, "geocentric"):  # an EarthLocation
        return np.stack([axis.to_value(u.km) for axis in observer.geocentric], axis=-1)
    if isinstance(observer, u.Quantity) or is_coordinate(observer):
        return None
    if isinstance(observer, list | tuple) and holds_units(observer):
        places = [earth_fixed(each) for each in observer]
        return None if any(place is None for place in places) else np.array(places)
    codes = np.asarray(observer)
    if codes.dtype.kind not in "USO" and not isinstance(observer, int):
        raise Gauss2PosError(
            "observer must be an MPC code such as '500', an EarthLocation, or a position with a "
            f"unit, not {observer!r:.60}"
        )
    return places_of(codes.astype(str))


def observer_dimensions(observer: ObserverLike) -> int:
    """Return the number of axes of an array of observers."""
    if is_coordinate(observer):
        return len(observer.shape)
    places = earth_fixed(observer)
    return np.ndim(observer if places is None else places) - 1


def read_observer(observer: ObserverLike, when: Instants, center: Center, units: Units) -> Observer:
    if (places := earth_fixed(observer)) is not None:
        if not when.dated:
            raise Gauss2PosError("an observer on the Earth needs a date; give the times as a Time")
        require_broadcast(observer=places.shape[:-1], times=when.shape)
        offset = from_geocenter(places, when, precise=center.name == "earth")
        return near_earth(offset, when, center, units)
    if is_coordinate(observer):
        [(observer, _, _)], _, _ = locate(
            {"observer": observer}, {"times": when.value}, center, "equator"
        )
    layout = Layout(observer)
    r = layout.take(quantity(observer, "observer", "length"), units.length, "observer", vector=True)
    if layout.samples or np.any(layout.mask) or not np.isfinite(r).all():
        raise Gauss2PosError("observer must hold finite numbers, with no mask and no Distribution")
    require_broadcast(observer=r.shape[:-1], times=when.shape)
    return Observer(
        r.astype(float), None, np.zeros(3), np.zeros(3) if center.name == "sun" else None
    )


def slowness(units: Units, light_time: bool = True) -> float:
    return 1 / _LIGHT_SPEED.to_value(units.speed) if light_time else 0.0
