"""Observers as vectors from the centre of an orbit."""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias, cast

import astropy.units as u
import numpy as np

from ..adapters import (
    BARYCENTRIC,
    CENTERS,
    EARTH,
    HILL_RADIUS,
    SUN,
    Center,
    Instants,
    Layout,
    Position,
    Site,
    Units,
    choose_time,
    factor,
    farthest,
    frame_of,
    is_coordinate,
    locate,
    origin_of,
    place_of,
    quantity,
    rests_on_builtin,
    seems_barycentric,
    to_inertial,
    vectors_of,
    warn_of_other_mass,
)
from ..checks import Gauss2PosError, Shape, holds_units, require_broadcast, require_vectors, warn
from ..core import norm
from ..dynamics import AU_IN_KM, GM, LIGHT_SPEED, RADIUS, SOL
from ..orbit import KeplerOrbit, state_of
from .sites import from_geocenter, places_of

# MPC codes, places on the Earth, positions, or orbits.
ObserverLike: TypeAlias = Site | Sequence[Site] | np.ndarray | Position | KeplerOrbit


class _Unsaid(str):
    """The default observer, told apart from a "500" that was asked for."""


GEOCENTER = _Unsaid("500")
_AU_A_DAY = u.au / u.day
# Up to here a geocentric coordinate is a spacecraft's plain vector, with no aberration in it.
# The Lagrange points L1 and L2 are at one Hill radius; the factor is a margin chosen by trial.
_SPACECRAFT = 3 * HILL_RADIUS
# A vector longer than this is more likely from the Sun than from a planet. It is just inside
# Mercury's perihelion.
_LIKELY_HELIOCENTRIC = 0.3 * u.au


class Observer(NamedTuple):
    """Vectors on ICRS axes, in the units of a calculation."""

    r: np.ndarray  # from the centre
    v: np.ndarray | None  # None for a bare position
    center_velocity: np.ndarray  # the centre's barycentric velocity
    sun: np.ndarray | None  # the Sun from the centre, where it is known


def _placed(
    r: np.ndarray,
    v: np.ndarray | None,
    origin: Center,
    when: Instants,
    center: Center,
    units: Units,
) -> Observer:
    """Return the observer with this position (au) and velocity (au/day) from a body."""
    length, speed = factor(u.au, units.length), factor(_AU_A_DAY, units.speed)
    base, sun = place_of(origin, center, *when.parts), place_of(SUN, center, *when.parts)[0]
    r, center_velocity = base[0] + r, place_of(center, BARYCENTRIC, *when.parts)[1]
    if center.name != "sun":  # its mean velocity while the light is under way
        center_velocity = (
            center_velocity
            - GM[SOL] * sun * (norm(r) / LIGHT_SPEED / 2 / norm(sun) ** 3)[..., None]
        )
    return Observer(
        r * length,
        None if v is None else (base[1] + v) * speed,
        center_velocity * speed,
        sun * length,
    )


def near_earth(offset: np.ndarray, when: Instants, center: Center, units: Units) -> Observer:
    """Return the observer with this position (km) and velocity (km/day) from the geocentre."""
    return _placed(offset[0] / AU_IN_KM, offset[1] / AU_IN_KM, EARTH, when, center, units)


def earth_fixed(observer: ObserverLike) -> np.ndarray | None:
    """Return the places in km of observers that stand on the Earth, and None for any other."""
    if hasattr(observer, "geocentric"):  # an EarthLocation
        return np.stack([axis.to_value(u.km) for axis in observer.geocentric], axis=-1)
    if type(frame := frame_of(observer)).__name__ == "ITRS" and frame.has_data:
        r, v = vectors_of(frame.data, "observer")
        moving = v is not None and np.any(v != 0)
        return None if moving else r.to_value(u.km) + earth_fixed(frame.location)
    if isinstance(observer, u.Quantity | KeplerOrbit) or is_coordinate(observer):
        return None
    if isinstance(observer, np.ndarray) and observer.dtype.kind == "O":
        observer = observer.tolist()
    if isinstance(observer, list | tuple) and holds_units(observer):
        places = [earth_fixed(each) for each in observer]
        return None if any(place is None for place in places) else np.array(places)
    codes = np.asarray(observer)
    if codes.dtype.kind not in "USO" and not isinstance(observer, int | np.integer):
        raise Gauss2PosError(
            "observer must be an MPC code such as '500', an EarthLocation, an orbit, or a position "
            f"with a unit, not {observer!r:.60}"
        )
    return places_of(codes.astype(str))


def observer_shape(observer: ObserverLike) -> Shape:
    if is_coordinate(observer) or isinstance(observer, KeplerOrbit):
        return observer.shape
    places = earth_fixed(observer)
    return np.shape(observer if places is None else places)[:-1]


def observer_dimensions(observer: ObserverLike) -> int:
    """Return the number of axes of an array of observers."""
    return len(observer_shape(observer))


def take_observers(observer: ObserverLike, shape: Shape, index: np.ndarray) -> ObserverLike:
    """Broadcast observers to a shape, and return those at flat indices. A single one stays."""
    own = observer_shape(observer)
    if not own:
        return observer
    rows = np.broadcast_to(np.arange(math.prod(own)).reshape(own), shape).ravel()[index]
    if (
        is_coordinate(observer)
        or isinstance(observer, KeplerOrbit)
        or hasattr(observer, "geocentric")
    ):
        return cast(np.ndarray, observer).reshape(-1)[rows]
    if (places := earth_fixed(observer)) is None:
        return quantity(observer, "observer", "length").reshape(-1, 3)[rows]
    if not holds_units(observer):
        return np.asarray(observer).ravel()[rows]
    from astropy.coordinates import EarthLocation

    return EarthLocation.from_geocentric(*places.reshape(-1, 3)[rows].T, unit=u.km)


def _plain(vector: u.Quantity, unit: u.UnitBase) -> np.ndarray:
    layout = Layout(vector)
    values = layout.take(vector, unit, "observer", vector=True)
    if layout.samples or np.any(layout.mask) or not np.isfinite(values).all():
        raise Gauss2PosError("observer must hold finite numbers, with no mask and no Distribution")
    return values.astype(float)


def _warn_of_origin(r: u.Quantity, bare: bool, when: Instants, center: Center) -> None:
    """Warn where a vector is probably not from the centre. `bare` is for a representation."""
    if center.name != "sun":
        return
    if (barycentric := seems_barycentric(r, when)) or (bare and barycentric is None):
        warn(
            "the origin of observer is in doubt, and is taken to be the Sun. If it is barycentric, "
            "as from get_body_barycentric, pass it as ICRS(...); if not, as HCRS(...)"
        )
    elif when.dated and 0 < farthest(r) < RADIUS[SOL] * u.au:
        warn("observer lies inside the Sun; if it is geocentric, pass it as GCRS(...)")


def _from_center(
    r: u.Quantity,
    v: u.Quantity | None,
    origin: Center,
    when: Instants,
    center: Center,
    units: Units,
) -> Observer:
    require_broadcast(observer=r.shape[:-1], times=when.shape)
    if when.dated and (center.name in CENTERS or origin.name != center.name):
        motion = None if v is None else _plain(v, _AU_A_DAY)
        return _placed(_plain(r, u.au), motion, origin, when, center, units)
    if origin.name != center.name:
        raise Gauss2PosError(f"an observer about {origin} needs a date; give the times as a Time")
    return _at_rest(r, center, units)


def _at_rest(r: u.Quantity, center: Center, units: Units) -> Observer:
    sun = np.zeros(3) if center.name == "sun" else None
    return Observer(_plain(r, units.length), None, np.zeros(3), sun)


def read_observer(
    observer: ObserverLike,
    when: Instants,
    center: Center,
    units: Units,
    light_time: bool = True,
    planets: bool = False,
) -> Observer:
    frame, places = frame_of(observer), earth_fixed(observer)
    stated = when.stated if when.stated is not None or frame is None else when.value  # for frames
    if observer is GEOCENTER and getattr(when.source, "location", None) is not None:
        warn("the times have a location, but the observer is the geocentre; pass observer=")
    if frame is not None:
        choose_time(observer, stated, "observer", "times")
    if places is not None:
        if not when.dated:
            raise Gauss2PosError("an observer on the Earth needs a date; give the times as a Time")
        require_broadcast(observer=places.shape[:-1], times=when.shape)
        offset = from_geocenter(places, when, precise=center.name in ("earth", "moon"))
        return near_earth(offset, when, center, units)
    if isinstance(observer, KeplerOrbit):
        state = state_of(observer)
        warn_of_other_mass(state.center, state.mu, state.units)
        require_broadcast(observer=observer.shape, times=when.shape)
        dt = state.epoch.until(when, u.day, "the observer's epoch and times").evaluate()
        moved = observer.propagate(dt * u.day, planets=planets).to_plane("equator")
        return _from_center(moved.r, moved.v, state.center, when, center, units)
    if frame is not None:
        if frame.has_data and when.dated and origin_of(frame, "observer") == BARYCENTRIC:
            require_broadcast(observer=frame.shape, times=when.shape)
            r, v, _ = to_inertial(frame, BARYCENTRIC, stated, "observer")
            if not rests_on_builtin(_plain(r, u.au), when, "observer"):
                return _from_center(r, v, BARYCENTRIC, when, center, units)
        near = frame.has_data and origin_of(frame, "observer") == EARTH
        near = near and farthest(vectors_of(frame.data, "observer")[0]) < _SPACECRAFT
        origin = EARTH if near else center
        if not near and frame.has_data and origin_of(frame, "observer") == EARTH:
            warn(
                "observer is geocentric and far from the Earth, and is taken to be there at that "
                "time. A position from get_body is a light time behind, so give it in ICRS or HCRS"
            )
        [at], _, _ = locate({"observer": observer}, {"times": stated}, origin, "equator", False)
        return _from_center(at.r, at.v, origin, when, center, units)
    bare = is_coordinate(observer)
    r, v = (
        vectors_of(observer, "observer")
        if bare
        else (quantity(observer, "observer", "length"), None)
    )
    require_vectors(r.shape, "observer")
    require_broadcast(observer=r.shape[:-1], times=when.shape)
    resting = _at_rest(r, center, units)
    _warn_of_origin(r, bare, when, center)
    if center.name == "sun" or not when.dated or center.name not in CENTERS:
        return resting
    if bare:
        if farthest(r) > _LIKELY_HELIOCENTRIC:
            warn(
                f"the origin of observer is in doubt, and is taken to be {center}; give it a frame"
            )
        return _from_center(r, v, center, when, center, units)
    if light_time:
        warn(
            f"a plain vector as the observer takes {center} to be at rest, so directions differ by "
            "up to an arcminute from those against the stars; give it a frame, such as GCRS(...), "
            "or pass light_time=False"
        )
    return resting


def inverse_c(units: Units, light_time: bool = True) -> float:
    return factor(units.speed, _AU_A_DAY) / LIGHT_SPEED if light_time else 0.0
