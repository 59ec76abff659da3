"""astropy coordinates to vectors from a centre, and back."""

from typing import NamedTuple

import astropy.units as u
import numpy as np
from astropy.time import Time

from ..checks import Gauss2PosError, require_broadcast, warn
from ..core import norm
from ..dynamics import LIGHT_SPEED, LUNA, RADIUS, TERRA, body_state
from .aliases import CenterLike, Coordinate, Position, TimeLike
from .centers import EARTH, SUN, Center, read_center
from .frames import (
    choose_time,
    frame_of,
    is_coordinate,
    obstime_of,
    origin_of,
    required_date,
    to_inertial,
    transformed,
    vectors_of,
)
from .instants import Instants
from .planes import Plane, read_plane, rotate
from .quantities import Layout, factor, quantity, split_mask
from .solar_system import BARYCENTRIC, kernel_selected, place_of, seems_barycentric, sun_and_earth

HILL_RADIUS = 0.01 * u.au  # beyond it nothing orbits the Earth
_AU_A_DAY = u.au / u.day


class Located(NamedTuple):
    """A position, its velocity if it has one, and its time."""

    r: u.Quantity
    v: u.Quantity | None
    time: TimeLike


def farthest(r: u.Quantity) -> u.Quantity:
    """Return the largest distance among vectors, whatever is masked or sampled."""
    layout = Layout(r)
    distances = norm(layout.take(r, u.au, "a position", vector=True))
    shown = True if layout.mask is None else ~layout.spread(layout.mask)
    return np.nan_to_num(distances * shown).max(initial=0) * u.au


def _when_the_light_left(frame: Coordinate, time: TimeLike, name: str) -> tuple[Coordinate, Time]:
    """Return a place that was seen from the Earth as a barycentric one, with the time it held."""
    from astropy.coordinates import ICRS

    date, geocentric = required_date(time, frame, name), origin_of(frame, name) == EARTH
    frame = frame.replicate(obstime=date) if "obstime" in frame.frame_attributes else frame
    still, when = transformed(frame, ICRS(), name), Instants.read(date, name)
    line = vectors_of((frame if geocentric else still).data, name)[0]
    if not geocentric:
        line = line - np.add(*sun_and_earth(*when.parts))[0] * u.au
    delay = norm(np.asarray(split_mask(line)[0].to_value(u.au))) / LIGHT_SPEED
    return still, when.shifted(-delay, u.day).uniform()


def _is_the_moon(value: Position, r: u.Quantity, time: TimeLike) -> bool:
    """Tell whether a first row is the Moon's centre, with no velocity, as from ``get_body``."""
    if not isinstance(time, Time) or type(r) is not u.Quantity or value.data.differentials:
        return False
    moon = body_state(LUNA, TERRA, Instants.read(time, "time").days.ravel()[:1])[:, :3]
    return bool(np.any(norm(r.to_value(u.au).reshape(-1, 3)[:1] - moon) < RADIUS[LUNA] / 4))


def _warn_if_ambiguous(
    value: Position, r: u.Quantity, origin: Center, center: Center, name: str, time: TimeLike
) -> None:
    """`r` is the position from the centre or, for a geocentric one, from the Earth."""
    if origin == EARTH:
        site = getattr(value, "obsgeoloc", None)
        if site is not None and np.any(site.xyz.value) and farthest(r) < HILL_RADIUS:
            warn(
                f"{name} is measured from a site, and is only shifted to the geocentre. If astropy "
                "transformed it from another frame, it includes aberration, so transform it to a "
                "GCRS with no obsgeoloc. If it is a geometric position, pass light_time=False"
            )
        elif (center.name != "earth" and farthest(r) > HILL_RADIUS) or _is_the_moon(value, r, time):
            warn(
                f"{name} is geocentric and far from the Earth. If it is where the body was seen, "
                "as from get_body, pass light_time=True to subtract the light time from its date. "
                "If it is a geometric position, pass light_time=False"
            )
    elif center.name in ("earth", "moon"):
        if obstime_of(value) is not None and farthest(r) < HILL_RADIUS:
            warn(
                f"{name} is not geocentric, and is only shifted to {center}. If astropy "
                "transformed it from GCRS, aberration has displaced it by 20 arcsec, so give it "
                "in GCRS. If it is a geometric position, pass light_time=False"
            )
    elif center.name != "sun" and obstime_of(value) is None and not kernel_selected():
        warn(
            f"{name} is shifted to {center} with the position from DE440, which is thousands of km "
            f"from that of astropy's built-in planets. If you computed {name} from the built-in "
            "planets, give the vector from the planet instead. Otherwise pass light_time=False"
        )


def _locate(
    value: Position,
    time: TimeLike,
    center: Center,
    plane: Plane,
    name: str,
    light_time: bool | None,
) -> Located:
    frame = frame_of(value)
    if light_time:
        frame, time = _when_the_light_left(frame, time, name)
    origin, own = origin_of(frame, name), vectors_of(frame.data, name)[0]
    if origin == EARTH and light_time is None:
        _warn_if_ambiguous(value, own, origin, center, name, time)
    start = origin
    if origin == EARTH and center.name not in ("earth", "moon"):
        # Far from the Earth astropy's geocentric frames include aberration; let it take that out.
        from astropy.coordinates import HCRS

        date = required_date(time, frame, name)
        frame, start = transformed(frame.replicate(obstime=date), HCRS(obstime=date), name), SUN
    r, v, axes = to_inertial(frame, start, time, name)
    offsets = np.zeros((2, 3))
    if start.name != center.name:
        offsets = _center_from(start, center, Instants.read(required_date(time, frame, name), name))

    def move(vector: u.Quantity, offset: np.ndarray, offset_unit: u.UnitBase) -> u.Quantity:
        layout = Layout(vector)
        values = rotate(layout.take(vector, vector.unit, name, vector=True), axes, plane)
        offset = rotate(offset, "equator", plane) * factor(offset_unit, vector.unit)
        offset = offset[..., None, :] if layout.samples else offset
        return layout.to_quantity(values - offset, vector.unit, vector=True)

    r, v = move(r, offsets[0], u.au), None if v is None else move(v, offsets[1], _AU_A_DAY)
    if origin != EARTH and light_time is None:
        _warn_if_ambiguous(value, r, origin, center, name, time)
    return Located(r, v, time)


def _center_from(origin: Center, center: Center, when: Instants) -> np.ndarray:
    """Return the centre's state from a frame's origin, with astropy's own Sun and Earth."""
    if origin == EARTH:
        return place_of(center, EARTH, *when.parts)
    sun, earth = sun_and_earth(*when.parts)
    base = EARTH if center.name in ("earth", "moon") else SUN
    return (
        sun * (origin == BARYCENTRIC)
        + earth * (base == EARTH)
        + place_of(center, base, *when.parts)
    )


def _infer_center(frames: dict[str, Coordinate]) -> Center:
    bare = [name for name, frame in frames.items() if frame is None]
    if bare:
        raise Gauss2PosError(
            f"the origin of {bare[0]} is in doubt. If it is measured from the centre of the "
            "orbit, pass center='sun' or 'earth'; if it is barycentric, as from "
            f"get_body_barycentric, pass ICRS({bare[0]})"
        )
    geocentric = {origin_of(frame, name) == EARTH for name, frame in frames.items()}
    if geocentric == {False}:
        return SUN
    reach = max(farthest(vectors_of(frame.data, name)[0]) for name, frame in frames.items())
    if geocentric == {True} and not reach > HILL_RADIUS:
        return EARTH
    raise Gauss2PosError(
        "the centre is in doubt, because one position is geocentric but the two are not both "
        "geocentric and near the Earth; pass center='sun' or center='earth', and for positions "
        "from get_body also pass light_time=True"
    )


def locate(
    positions: dict[str, Position],
    times: dict[str, TimeLike | None],
    center: CenterLike | Center | None,
    plane: Plane | None,
    light_time: bool | None,
) -> tuple[list[Located], Center, Plane]:
    """Bring positions, of which some are coordinates, to one centre and plane."""
    frames = {name: frame_of(value) for name, value in positions.items()}
    for name, frame in frames.items():
        if frame is not None and not frame.has_data:
            raise Gauss2PosError(f"{name} is a frame with no position in it")
        if frame is None and light_time:
            raise Gauss2PosError(f"light_time=True needs {name} as a SkyCoord or frame")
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
        time = choose_time(value, time, name, time_name)
        if frames[name] is not None:
            require_broadcast(**{name: value.shape, time_name: getattr(time, "shape", ())})
            located.append(_locate(value, time, center, plane, name, light_time))
            continue
        r, v = vectors_of(value, name) if is_coordinate(value) else (value, None)
        located.append(Located(r, v, time))
        heliocentric = is_coordinate(value) and (center, plane) == (SUN, "equator")
        if heliocentric and seems_barycentric(r, Instants.read(time, time_name)):
            warn(f"{name} is treated as heliocentric, but looks barycentric; pass ICRS({name})")
    return located, center, plane


def make_coordinate(
    r: u.Quantity, v: u.Quantity, time: Time, center: Center, plane: Plane
) -> Coordinate:
    """Return a SkyCoord. About the Earth and the Moon the vectors must be equatorial."""
    import astropy.coordinates as ac

    origin = EARTH if center.name in ("earth", "moon") else SUN
    if center.name != origin.name:
        shift = rotate(
            place_of(center, origin, *Instants.read(time, "epoch").parts), "equator", plane
        )
        r, v = r + shift[0] * u.au, v + shift[1] * _AU_A_DAY
    frame = ac.HCRS if plane == "equator" else ac.HeliocentricEclipticIAU76
    frame = ac.GCRS if origin == EARTH else frame
    rate = ac.CartesianDifferential(v[..., 0], v[..., 1], v[..., 2])
    data = ac.CartesianRepresentation(r[..., 0], r[..., 1], r[..., 2], differentials=rate)
    return ac.SkyCoord(frame(data, obstime=time))
