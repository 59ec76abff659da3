"""The orbits through three directions on the sky."""

from collections.abc import Sequence

import astropy.units as u
import numpy as np

from ..adapters import (
    CENTERS,
    Center,
    CenterLike,
    Coordinate,
    Instants,
    Layout,
    Plane,
    TimeLike,
    Units,
    factor,
    is_coordinate,
    join_times,
    obstime_of,
    offline,
    read_center,
    read_mu,
    read_plane,
    rotate,
    split_mask,
    units_for,
    warn_of_other_mass,
)
from ..checks import Gauss2PosError
from ..core import Conic
from ..determination.initial import Orbits, Triplet, near_solutions
from ..determination.model import geometric_cost
from ..dynamics import BODY_NAMES, RADIUS, ObserverGeometry
from ..orbit import KeplerOrbit
from ..predict import observer_at
from ..sky import ObserverLike, angle_between, inverse_c, read_observer, sky_axes

_ECLIPTIC_POLE = rotate(np.array([0.0, 0.0, 1.0]), "ecliptic", "equator")
# The costs that order the solutions, chosen by trial: for each unit of eccentricity, for each
# factor of e in it beyond 1, and the inclination in radians from which that begins to count.
_ECCENTRICITY_COST, _UNBOUND_COST, _LOW_INCLINATION = 4.0, 2.0, 1 / 3


@np.errstate(all="ignore")
def _in_order(orbits: Orbits, geometry: ObserverGeometry, center: Center, units: Units) -> Orbits:
    """Put nearly circular orbits near the ecliptic first.

    The prior of fits knows only the Sun's populations, and scripts rely on this order.
    """
    radius = RADIUS[BODY_NAMES.index(center.name)] if center.name in CENTERS else 0.0
    cost = geometric_cost(*orbits, geometry, radius * factor(u.au, units.length))
    ecc = Conic(*orbits, geometry.mu).ecc
    cost += _ECCENTRICITY_COST * np.minimum(ecc, 1) + _UNBOUND_COST * np.log(np.maximum(ecc, 1))
    if center.name == "sun":
        cost += np.log1p(angle_between(np.cross(*orbits), _ECLIPTIC_POLE) / _LOW_INCLINATION)
    return orbits.take(np.argsort(cost))


def _three_directions(coords: Coordinate) -> Coordinate:
    from astropy.coordinates import SkyCoord

    if isinstance(coords, list | tuple) and coords and all(map(is_coordinate, coords)):
        dates = [obstime_of(each) for each in coords]
        try:
            with offline():
                coords = SkyCoord([getattr(each, "frame", each) for each in coords])
        except ValueError:
            raise Gauss2PosError("the coords differ in frame; transform each to ICRS") from None
        if obstime_of(coords) is None and all(date is not None for date in dates):
            coords = SkyCoord(coords, obstime=join_times(dates))
    if not (is_coordinate(coords) and hasattr(coords, "transform_to") and coords.shape == (3,)):
        found = f"shape {coords.shape}" if is_coordinate(coords) else type(coords).__name__
        raise Gauss2PosError(
            f"coords must be a SkyCoord of exactly three directions, not {found}; for more, "
            "use fit_orbit"
        )
    return coords


def _same_observer(frame: Coordinate) -> Coordinate:
    """Return the frame on ICRS axes that a mere rotation leads to, with no change of aberration."""
    from astropy.coordinates import GCRS, ICRS

    if "obstime" not in frame.frame_attributes or type(frame).__name__.startswith("FK4"):
        return ICRS()
    place = getattr(frame, "obsgeoloc", None), getattr(frame, "obsgeovel", None)
    if hasattr(frame, "location"):
        place = frame.location.get_gcrs_posvel(frame.obstime)
    return GCRS(obstime=frame.obstime, obsgeoloc=place[0], obsgeovel=place[1])


def _read_directions(coords: Coordinate, when: Instants, geometric: bool) -> np.ndarray:
    from astropy.coordinates import GCRS, ICRS, UnitSphericalRepresentation

    frame = getattr(coords, "frame", coords)
    direction = frame.data.without_differentials().represent_as(UnitSphericalRepresentation)
    if not isinstance(frame, (ICRS, GCRS) if geometric else ICRS):
        if "obstime" in frame.frame_attributes and obstime_of(frame) is None:
            if not when.dated:
                raise Gauss2PosError(f"the frame {type(frame).__name__} needs dates as times")
            frame = frame.replicate(obstime=when.value)
        if getattr(frame, "location", 0) is None:
            raise Gauss2PosError(f"the frame {type(frame).__name__} of coords needs a location")
        if type(frame).__name__.startswith(("HCRS", "Heliocentric")):
            raise Gauss2PosError("coords are heliocentric, but must be as the observer saw them")
        with offline():
            target = _same_observer(frame) if geometric else ICRS()
            direction = frame.realize_frame(direction).transform_to(target).spherical
    (ra, ra_mask), (dec, dec_mask) = (
        split_mask(x.to_value(u.rad)) for x in (direction.lon, direction.lat)
    )
    if np.any(ra_mask) or np.any(dec_mask) or not np.isfinite(ra + dec).all():
        raise Gauss2PosError("coords must be finite and not masked")
    return sky_axes(np.asarray(ra, float), np.asarray(dec, float))


def solve_directions(
    coords: Coordinate | Sequence[Coordinate],
    times: TimeLike | None = None,
    observer: ObserverLike | None = None,
    *,
    light_time: bool = True,
    center: CenterLike | None = None,
    plane: Plane = "ecliptic",
    mu: u.Quantity | None = None,
) -> list[KeplerOrbit]:
    """Find every orbit through three directions on the sky, by Gauss's method.

    Gauss's polynomial gives first estimates of the three distances. These are corrected with the
    exact ratios of sector to triangle, and for the light time. A search over two of the distances
    then adds any orbits that the polynomial misses. The motion is two-body, and the arc must be
    less than one revolution.

    Parameters
    ----------
    coords : SkyCoord of shape (3,), or sequence of three SkyCoord
        The astrometric directions, in any celestial frame. They must not lie on one great circle.
    times : Time or Quantity of shape (3,), optional
        When the light arrived, as dates in any time scale or as relative times. The default is the
        ``obstime`` of ``coords``.
    observer : str, EarthLocation, SkyCoord, KeplerOrbit or Quantity, optional
        One observer, or one for each direction, in any form that `ephemeris` accepts. With relative
        times, give position vectors from the centre. The default is the ``location`` of ``coords``
        if it has one, and otherwise the geocentre.
    light_time : bool, optional
        Whether to allow for the light time. The default is True. With False the directions are
        taken as geometric, as in most textbooks. For an orbit about the Earth, directions in AltAz
        or in a frame of date are then only rotated to ICRS axes, with no change of aberration.
    center : str, optional
        The central body, as in `solve_positions`. The default is the Sun. Pass ``"earth"`` for an
        artificial satellite.
    plane : {"ecliptic", "equator"}, optional
        The reference plane of the orbits. The default is the J2000 ecliptic.
    mu : Quantity, optional
        The gravitational parameter GM. The default is that of the central body.

    Returns
    -------
    list of KeplerOrbit
        The orbits, with the middle time as their epoch. Lengths are in au about the Sun, and in km
        about other bodies. If the observer is a position vector, they are in its unit. The most
        plausible orbit comes first, judged by its eccentricity, inclination and distance. Only a
        fourth observation can show which orbit is the true one.

    Raises
    ------
    Gauss2PosError
        If the directions lie on one great circle, if two of the times are equal, or if no orbit
        passes through the directions.

    See Also
    --------
    fit_orbit : Fit an orbit to three or more observations, with its uncertainty.

    Notes
    -----
    The orbits pass exactly through the three directions, with one exception. Two solutions can lie
    so close together that a small error of measurement leaves no exact solution near them. The list
    then includes the orbit that comes nearest, provided that it passes within one arcsecond of the
    middle direction.

    Examples
    --------
    Find the orbit of Ceres from three of Piazzi's observations at Palermo (MPC code 535):

    >>> from astropy.coordinates import SkyCoord
    >>> from astropy.time import Time
    >>> import astropy_gauss2pos as g2p
    >>> ceres = SkyCoord(["03h38m23.07s +16d17m25.5s",
    ...                   "03h38m07.15s +17d43m05.0s",
    ...                   "03h48m33.97s +19d25m18.3s"])
    >>> times = Time([2378862.32630, 2378883.26871, 2378903.22121], format="jd")
    >>> orbit = g2p.solve_directions(ceres, times, "535")[0]
    >>> print(orbit.a.round(2), orbit.ecc.round(2), orbit.inc.round(1))
    2.75 AU 0.08 10.6 deg
    """
    coords, about, plane = _three_directions(coords), read_center(center), read_plane(plane)
    times = obstime_of(coords) if times is None else times
    if times is None:
        raise Gauss2PosError("times is missing: pass it, or give coords an obstime")
    when = Instants.read(times, "times")
    if when.shape != (3,) or np.any(when.mask):
        raise Gauss2PosError(f"times must hold three unmasked times, not shape {when.shape}")
    if observer is None:
        observer = getattr(coords, "location", None)
    observer = "500" if observer is None else observer
    observer = observer_at(observer, when, planets=False)
    own_unit = getattr(observer, "unit", u.one)
    plain = type(observer) is u.Quantity and own_unit.is_equivalent(u.m)
    units = units_for(own_unit if plain else u.au if about.name == "sun" else u.km)
    site = read_observer(observer, when, about, units, light_time)
    if site.r.shape not in ((3,), (1, 3), (3, 3)):
        raise Gauss2PosError(f"observer must be one or three places, not {site.r.shape[:-1]}")
    gm = read_mu(mu, about, units, Layout())
    if gm.shape or not 0 < gm < np.inf:
        raise Gauss2PosError("mu must be one positive and finite value")
    warn_of_other_mass(about, gm, units)
    # About the Earth at rest, GCRS directions are already what the geometry needs.
    axes = _read_directions(
        coords, when, about.name == "earth" and not (light_time and site.center_velocity.any())
    )
    order = np.argsort(sum(when.parts))
    epoch = when.value[order[1]]
    since = Instants.read(epoch, "times").until(when, units.time, "times").evaluate()
    if not (np.isfinite(since).all() and np.all(np.diff(since[order]) > 0)):
        raise Gauss2PosError("the three times must be finite and all different")
    places, center_velocity = (np.broadcast_to(x, (3, 3)) for x in (site.r, site.center_velocity))
    geometry = ObserverGeometry(
        since, places, center_velocity, gm, inverse_c(units, light_time)
    ).take(order)
    triplet = Triplet(axes[:, order], geometry)
    if triplet.on_great_circle():
        raise Gauss2PosError(
            "the three directions lie on one great circle, so they do not determine the "
            "distances; use a longer arc, or more observations with fit_orbit"
        )
    orbits = triplet.solve(search=True).plus(near_solutions(triplet))
    if not len(orbits.r):
        raise Gauss2PosError(
            "no orbit of less than one revolution passes through the three directions; on a "
            "short arc a small error of measurement can cause this, so try fit_orbit"
        )
    r, v = _in_order(orbits, geometry, about, units)
    found = KeplerOrbit.from_vectors(
        r << units.length, v << units.speed, epoch, center=center, mu=gm * units.mu
    )
    return list(found.to_plane(plane))
