"""astropy coordinates to vectors from a centre, and back."""

import sys
from typing import NamedTuple, TypeGuard

import astropy.units as u
import numpy as np
from astropy.time import Time

from ..checks import Gauss2PosError, require_broadcast
from .aliases import CenterLike, Coordinate, Position, TimeLike
from .centers import EARTH, SUN, Center, read_center
from .instants import Instants
from .planes import Plane, read_plane, rotate
from .quantities import Layout, factor, quantity, split_mask
from .solar_system import sun_and_earth
from .tdb import offline

_BARYCENTER = Center("barycenter")
_ORIGINS = {
    SUN: "HCRS HeliocentricEclipticIAU76 HeliocentricMeanEcliptic HeliocentricTrueEcliptic",
    _BARYCENTER: "ICRS FK5 Galactic BarycentricMeanEcliptic BarycentricTrueEcliptic "
    "CustomBarycentricEcliptic",
    EARTH: "GCRS ITRS CIRS TETE TEME PrecessedGeocentric GeocentricMeanEcliptic "
    "GeocentricTrueEcliptic",
}
_INERTIAL = {SUN: "HCRS", _BARYCENTER: "ICRS", EARTH: "GCRS"}
_HILL_RADIUS = 0.01 * u.au  # beyond it nothing orbits the Earth


class Located(NamedTuple):
    """A position, its velocity if it has one, and its time."""

    r: u.Quantity
    v: u.Quantity | None
    time: TimeLike


def is_coordinate(value: object) -> TypeGuard[Coordinate]:
    # Importing astropy.coordinates is slow, and whoever holds a coordinate has done it.
    module = sys.modules.get("astropy.coordinates")
    return module is not None and isinstance(
        value, module.SkyCoord | module.BaseCoordinateFrame | module.BaseRepresentation
    )


def _frame_of(value: Position) -> Coordinate:
    """Return the frame of a SkyCoord or frame, and None for anything else."""
    if not is_coordinate(value) or not hasattr(value, "transform_to"):
        return None
    return getattr(value, "frame", value)


def _origin(frame: Coordinate, name: str) -> Center:
    for kind in type(frame).__mro__:
        for origin, names in _ORIGINS.items():
            if kind.__name__ in names.split():
                return origin
    raise Gauss2PosError(
        f"{name} is in the frame {type(frame).__name__}, whose origin is not the Sun, the "
        "barycentre or the Earth; transform it to HCRS, ICRS or GCRS first"
    )


def _vectors(data: Coordinate, name: str) -> tuple[u.Quantity, u.Quantity | None]:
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
    frame = _frame_of(value)
    if frame is None or (
        "obstime" in frame.frame_attributes and frame.is_frame_attr_default("obstime")
    ):
        return None
    return getattr(value, "obstime", None)


def _choose_time(value: Position, time: TimeLike | None, name: str, time_name: str) -> TimeLike:
    own = obstime_of(value)
    if time is None and own is None:
        raise Gauss2PosError(f"{time_name} is missing: pass it, or give {name} an obstime")
    if time is None or own is None:
        return own if time is None else time
    given = Instants.read(time, time_name)
    names = f"{time_name} and the obstime of {name}"
    gap = given.until(Instants.read(own, name), u.s, names)
    if (given.shape and own.shape and given.shape != own.shape) or np.any(
        abs(gap.evaluate()) > 1e-4
    ):
        raise Gauss2PosError(f"{names} differ; leave one of them out")
    return time


def _transform(frame: Coordinate, target: Coordinate, name: str) -> Coordinate:
    if Layout(_vectors(frame.data, name)[0]).samples:
        raise Gauss2PosError(
            f"astropy cannot transform a Distribution; give {name} in HCRS, ICRS or GCRS, or as a "
            "plain vector"
        )
    with offline():
        return frame.transform_to(target)


def _to_inertial(
    frame: Coordinate, origin: Center, time: TimeLike, name: str
) -> tuple[u.Quantity, u.Quantity | None, Plane]:
    """Return r and v from the frame's own origin, and the plane of their axes."""
    import astropy.coordinates as ac

    r, v = _vectors(frame.data, name)
    if isinstance(frame, ac.HeliocentricEclipticIAU76):
        return r, v, "ecliptic"
    target = getattr(ac, _INERTIAL[origin])
    topocentric = {
        key: getattr(frame, key) for key in ("obsgeoloc", "obsgeovel") if hasattr(frame, key)
    }
    if not isinstance(frame, target):
        attributes = {} if origin == _BARYCENTER else {"obstime": _date(time, frame, name)}
        site = getattr(frame, "location", None)
        if site is not None and np.any(u.Quantity(site.geocentric) != 0):
            raise Gauss2PosError(f"{name} is measured from a site; give it from the geocentre")
        frame = _transform(frame.replicate(**attributes), target(**attributes, **topocentric), name)
        new_r, new_v = _vectors(frame.data, name)
        r, v = new_r.to(r.unit), None if v is None else new_v
    if topocentric:
        r = r + topocentric["obsgeoloc"].get_xyz(xyz_axis=-1)
        v = None if v is None else v + topocentric["obsgeovel"].get_xyz(xyz_axis=-1)
    return r, v, "equator"


def _date(time: TimeLike, frame: Coordinate, name: str) -> Time:
    if not isinstance(time, Time):
        raise Gauss2PosError(
            f"{name} is in the frame {type(frame).__name__}, which needs a date: give an astropy "
            "Time and not a relative time"
        )
    return time


def _locate(frame: Coordinate, time: TimeLike, center: Center, plane: Plane, name: str) -> Located:
    origin = _origin(frame, name)
    if center.name not in ("sun", "earth"):
        raise Gauss2PosError(f"for an orbit about {center}, give {name} as a vector from it")
    if (origin, center.name) == (EARTH, "sun"):
        # Far from the Earth astropy's geocentric frames include aberration; let it take that out.
        from astropy.coordinates import HCRS

        date = _date(time, frame, name)
        frame, origin = _transform(frame.replicate(obstime=date), HCRS(obstime=date), name), SUN
    r, v, axes = _to_inertial(frame, origin, time, name)
    offsets = np.zeros((2, 3))
    if origin.name != center.name:
        sun, earth = sun_and_earth(*Instants.read(_date(time, frame, name), name).parts)
        offsets = sun * (origin == _BARYCENTER) + earth * (center.name == "earth")

    def move(vector: u.Quantity, offset: np.ndarray, offset_unit: u.UnitBase) -> u.Quantity:
        layout = Layout(vector)
        values = rotate(layout.take(vector, vector.unit, name, vector=True), axes, plane)
        offset = rotate(offset, "equator", plane) * factor(offset_unit, vector.unit)
        offset = offset[..., None, :] if layout.samples else offset
        return layout.dress(values - offset, vector.unit, vector=True)

    v = None if v is None else move(v, offsets[1], u.au / u.day)
    return Located(move(r, offsets[0], u.au), v, time)


def _infer_center(frames: dict[str, Coordinate]) -> Center:
    bare = [name for name, frame in frames.items() if frame is None]
    if bare:
        raise Gauss2PosError(
            f"the origin of {bare[0]} is in doubt. If it is measured from the centre of the "
            "orbit, pass center='sun' or 'earth'; if it is barycentric, as from "
            f"get_body_barycentric, pass ICRS({bare[0]})"
        )
    geocentric = {_origin(frame, name) == EARTH for name, frame in frames.items()}
    if geocentric == {False}:
        return SUN
    positions = (split_mask(_vectors(frame.data, name)[0]) for name, frame in frames.items())
    distances = (np.linalg.norm(r if mask is None else r * ~mask, axis=-1) for r, mask in positions)
    if geocentric == {True} and not any(np.any(r > _HILL_RADIUS) for r in distances):
        return EARTH
    raise Gauss2PosError(
        "the centre is in doubt: a position is geocentric, but it or the other is far from the "
        "Earth or has another origin; pass center='sun' or center='earth'"
    )


def locate(
    positions: dict[str, Position],
    times: dict[str, TimeLike | None],
    center: CenterLike | Center | None,
    plane: Plane | None,
) -> tuple[list[Located], Center, Plane]:
    """Bring positions, of which some are coordinates, to one centre and plane."""
    frames = {name: _frame_of(value) for name, value in positions.items()}
    for name, frame in frames.items():
        if frame is not None and not frame.has_data:
            raise Gauss2PosError(f"{name} is a frame with no position in it")
        if not is_coordinate(positions[name]):
            quantity(positions[name], name, "length")
    center = _infer_center(frames) if center is None else read_center(center)
    kinds = [type(frame).__name__ for frame in frames.values() if frame is not None]
    if plane is None and any("Ecliptic" in kind for kind in kinds):
        if len(kinds) < len(frames):
            raise Gauss2PosError("one position has a frame and one has none; pass plane=")
        plane = "ecliptic" if "Ecliptic" in kinds[0] else "equator"
    plane = read_plane(plane)
    located = []
    for (name, value), (time_name, time) in zip(positions.items(), times.items(), strict=True):
        time = _choose_time(value, time, name, time_name)
        if frames[name] is not None:
            require_broadcast(**{name: value.shape, time_name: getattr(time, "shape", ())})
            located.append(_locate(frames[name], time, center, plane, name))
        else:
            r, v = _vectors(value, name) if is_coordinate(value) else (value, None)
            located.append(Located(r, v, time))
    return located, center, plane


def make_coordinate(
    r: u.Quantity, v: u.Quantity, time: Time, center: Center, plane: Plane
) -> Coordinate:
    """Return a SkyCoord. About the Earth the vectors must be equatorial."""
    import astropy.coordinates as ac

    if center.name not in ("sun", "earth"):
        raise Gauss2PosError(f"astropy has no frame centred on {center}; use the orbit's r and v")
    frame = ac.HCRS if plane == "equator" else ac.HeliocentricEclipticIAU76
    frame = ac.GCRS if center.name == "earth" else frame
    rate = ac.CartesianDifferential(v[..., 0], v[..., 1], v[..., 2])
    data = ac.CartesianRepresentation(r[..., 0], r[..., 1], r[..., 2], differentials=rate)
    return ac.SkyCoord(frame(data, obstime=time))
