"""What an astropy coordinate holds: its frame, its origin, its time and its inertial vectors."""

import sys
from typing import TypeGuard

import astropy.units as u
import numpy as np
from astropy.time import Time

from ..checks import Gauss2PosError
from .aliases import Coordinate, Position, TimeLike
from .centers import EARTH, SUN, Center
from .instants import Instants
from .planes import Plane
from .quantities import Layout
from .solar_system import BARYCENTRIC
from .tdb import offline

_ORIGINS = {
    SUN: "HCRS HeliocentricEclipticIAU76 HeliocentricMeanEcliptic HeliocentricTrueEcliptic",
    BARYCENTRIC: "ICRS FK5 Galactic BarycentricMeanEcliptic BarycentricTrueEcliptic "
    "CustomBarycentricEcliptic",
    EARTH: "GCRS ITRS CIRS TETE TEME PrecessedGeocentric GeocentricMeanEcliptic "
    "GeocentricTrueEcliptic",
}
_INERTIAL = {SUN: "HCRS", BARYCENTRIC: "ICRS", EARTH: "GCRS"}


def is_coordinate(value: object) -> TypeGuard[Coordinate]:
    # Importing astropy.coordinates is slow, and whoever holds a coordinate has done it.
    module = sys.modules.get("astropy.coordinates")
    return module is not None and isinstance(
        value, module.SkyCoord | module.BaseCoordinateFrame | module.BaseRepresentation
    )


def frame_of(value: Position) -> Coordinate:
    """Return the frame of a SkyCoord or frame, and None for anything else."""
    if not is_coordinate(value) or not hasattr(value, "transform_to"):
        return None
    return getattr(value, "frame", value)


def origin_of(frame: Coordinate, name: str) -> Center:
    for kind in type(frame).__mro__:
        for origin, names in _ORIGINS.items():
            if kind.__name__ in names.split():
                return origin
    raise Gauss2PosError(
        f"{name} is in the frame {type(frame).__name__}, whose origin is not the Sun, the "
        "barycentre or the Earth; transform it to HCRS, ICRS or GCRS first"
    )


def vectors_of(data: Coordinate, name: str) -> tuple[u.Quantity, u.Quantity | None]:
    from astropy.coordinates import CartesianDifferential, CartesianRepresentation

    r = data.without_differentials().to_cartesian().get_xyz(xyz_axis=-1)
    if not r.unit.is_equivalent(u.m):
        raise Gauss2PosError(
            f"{name} has no distance, so it is a direction and not a position; give it a "
            "distance, or find an orbit from directions with solve_directions"
        )
    rate = data.differentials.get("s")
    if rate is None or len(rate.components) < 3:
        return r, None
    data = data.represent_as(CartesianRepresentation, CartesianDifferential)
    return r, data.differentials["s"].get_d_xyz(xyz_axis=-1)


def obstime_of(value: Position) -> Time | None:
    """Return the obstime that the user set, and never a frame's default of J2000."""
    frame = frame_of(value)
    if frame is None or (
        "obstime" in frame.frame_attributes and frame.is_frame_attr_default("obstime")
    ):
        return None
    return getattr(value, "obstime", None)


def choose_time(value: Position, time: TimeLike | None, name: str, time_name: str) -> TimeLike:
    own = obstime_of(value)
    if time is None and own is None:
        raise Gauss2PosError(f"{time_name} is missing: pass it, or give {name} an obstime")
    if time is None or own is None:
        return own if time is None else Instants.read(time, time_name).value
    given = Instants.read(time, time_name)
    names = f"{time_name} and the obstime of {name}"
    gap = given.until(Instants.read(own, name), u.s, names)
    if (given.shape and own.shape and given.shape != own.shape) or np.any(
        abs(gap.evaluate()) > 1e-4
    ):
        raise Gauss2PosError(f"{names} differ; leave one out, or for a site pass its EarthLocation")
    return given.value


def transformed(frame: Coordinate, target: Coordinate, name: str) -> Coordinate:
    if Layout(vectors_of(frame.data, name)[0]).samples:
        raise Gauss2PosError(
            f"astropy cannot transform a Distribution; give {name} in HCRS, ICRS or GCRS, or as a "
            "plain vector"
        )
    with offline():
        return frame.transform_to(target)


def to_inertial(
    frame: Coordinate, origin: Center, time: TimeLike, name: str
) -> tuple[u.Quantity, u.Quantity | None, Plane]:
    """Return r and v from the frame's own origin, and the plane of their axes."""
    import astropy.coordinates as ac

    r, v = vectors_of(frame.data, name)
    if isinstance(frame, ac.HeliocentricEclipticIAU76):
        return r, v, "ecliptic"
    target = getattr(ac, _INERTIAL[origin])
    topocentric = {
        key: getattr(frame, key) for key in ("obsgeoloc", "obsgeovel") if hasattr(frame, key)
    }
    if not isinstance(frame, target):
        attributes = {} if origin == BARYCENTRIC else {"obstime": required_date(time, frame, name)}
        site = getattr(frame, "location", None)
        if site is not None and np.any(u.Quantity(site.geocentric) != 0):
            raise Gauss2PosError(f"{name} is measured from a site; give it from the geocentre")
        frame = transformed(
            frame.replicate(**attributes), target(**attributes, **topocentric), name
        )
        new_r, new_v = vectors_of(frame.data, name)
        r, v = new_r.to(r.unit), None if v is None else new_v
    if topocentric:
        r = r + topocentric["obsgeoloc"].get_xyz(xyz_axis=-1)
        v = None if v is None else v + topocentric["obsgeovel"].get_xyz(xyz_axis=-1)
    return r, v, "equator"


def required_date(time: TimeLike, frame: Coordinate, name: str) -> Time:
    if not isinstance(time, Time):
        raise Gauss2PosError(
            f"{name} is in the frame {type(frame).__name__}, which needs a date: give an astropy "
            "Time and not a relative time"
        )
    return time
