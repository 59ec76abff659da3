"""The known objects in a field on the sky."""

import math

import astropy.units as u
import numpy as np
from astropy.table import QTable, Row, Table, vstack
from astropy.time import Time

from ..adapters import (
    Coordinate,
    Instants,
    as_observed,
    frame_of,
    offline,
    plain_values,
    quantity,
    units_for,
)
from ..checks import Gauss2PosError, Status, require_broadcast, warn
from ..core import norm
from ..orbit import KeplerOrbit, acts, state_of
from ..planets import GM, SOL, in_table, perturbation_bound
from .ephemeris import ephemeris, site_column, with_names_and_magnitudes
from .observers import (
    GEOCENTER,
    ObserverLike,
    inverse_c,
    observer_shape,
    read_observer,
    take_observers,
)
from .pointings import LEEWAY, Candidates, Pointings, field_candidates
from .sight import ObserverGeometry, angle_between, line_of_sight, sky_axes

_AT_ONCE = 2**17  # orbits, to limit the memory used; chosen by trial
_MOST_NAMED = 10  # orbits in a warning, to keep it readable


def _candidates(
    orbits: KeplerOrbit, axis: np.ndarray, radius: float, time: Time, observer: ObserverLike
) -> np.ndarray:
    """Tell which orbits could be in the field, whatever the planets do to their two-body path."""
    state = state_of(orbits)
    if state.center.name != "sun":
        return np.ones(len(orbits), bool)
    when, model, units = as_observed(Instants.read(time, "time")), state.model(), units_for(u.au)
    site = read_observer(observer, when, state.center, units, planets=True)
    epochs, day = np.broadcast_to(state.epoch.days, len(orbits)), float(when.days)
    chosen = np.empty(len(orbits), bool)
    for start in range(0, len(orbits), _AT_ONCE):
        rows = slice(start, start + _AT_ONCE)
        r, v = np.split(model.pack(state.r[rows], state.v[rows]), 2, axis=-1)
        view = ObserverGeometry(
            day - epochs[rows], site.r, site.center_velocity, np.array(GM[SOL]), inverse_c(units)
        )
        line = line_of_sight(r, v, view)[0]
        bound = perturbation_bound(r, v, epochs[rows], day) + LEEWAY
        with np.errstate(invalid="ignore"):  # a bound beyond the observer gives NaN
            margin = np.arcsin(bound / norm(line))
            chosen[rows] = ~(np.arccos(line @ axis / norm(line)) > radius + margin)
    # The bound knows gravity alone, so an orbit with any other force is always integrated.
    return chosen if state.nongrav is None else chosen | acts(state.nongrav)


def _separation(seen: QTable, axis: np.ndarray) -> np.ndarray:
    lines = sky_axes(*(np.radians(plain_values(seen[name])) for name in ("ra", "dec")))[2]
    return angle_between(lines, axis)


def _in_many_fields(
    orbits: Table | KeplerOrbit, every: KeplerOrbit, fields: Pointings, planets: bool, horizon: bool
) -> tuple[QTable, bool]:
    def observers(index: np.ndarray) -> ObserverLike:
        return take_observers(fields.observer, fields.times.shape, index)

    def look(pairs: Candidates) -> QTable:
        when, observer = fields.times[pairs.field], observers(pairs.field)
        seen = ephemeris(
            pairs.start, when, observer, planets=planets, horizon=horizon, on_error="nan"
        )
        seen.remove_columns([name for name in ("time", "site") if name in seen.colnames])
        angle = _separation(seen, fields.axes[pairs.field])
        seen["orbit"], seen["field"] = pairs.orbit, pairs.field
        seen["separation"] = np.degrees(angle) << u.deg
        return seen[~(angle > fields.radii[pairs.field])]

    none = np.zeros(0, int)
    parts = [look(pairs) for pairs in field_candidates(every, fields, planets=planets)]
    seen = vstack(parts or [look(Candidates(none, none, every[none]))])
    del parts
    if isinstance(orbits, Table):
        seen = QTable(
            with_names_and_magnitudes(dict(seen.columns), orbits), meta=seen.meta, copy=False
        )
    warn_of_lost(seen, lost := np.isnan(seen["separation"].value))
    order = np.lexsort([seen["separation"].value, seen["field"]])
    seen = seen[order[~lost[order]]]
    index = np.asarray(seen["field"])
    seen.add_column(fields.times[index], name="time", index=seen.colnames.index("orbit") + 1)
    if (sites := site_column(observers(index), index.shape)) is not None:
        seen["site"] = sites
    return seen, bool(lost.any())


def field_ephemeris(
    orbits: Table | KeplerOrbit,
    axis: np.ndarray,
    radius: float | np.ndarray,
    time: Time,
    observer: ObserverLike,
    planets: bool = True,
    horizon: bool = False,
) -> tuple[QTable, bool]:
    """Do `find_in_field` for unit vectors and radii in radians. Tell if an orbit was lost."""
    if planets and not np.all(in_table(Instants.read(time, "time").days)):
        raise Gauss2PosError(Status.OUTSIDE_TABLE.message)
    every = orbits if isinstance(orbits, KeplerOrbit) else KeplerOrbit.from_table(orbits)
    every = every.ravel()
    if shape := require_broadcast(
        place=axis.shape[:-1],
        radius=np.shape(radius),
        time=time.shape,
        observer=observer_shape(observer),
    ):
        fields = Pointings(
            np.broadcast_to(axis, (*shape, 3)).reshape(-1, 3),
            np.broadcast_to(radius, shape).ravel(),
            np.broadcast_to(time, shape, subok=True).ravel(),
            take_observers(observer, shape, np.arange(math.prod(shape))),
        )
        return _in_many_fields(orbits, every, fields, planets, horizon)
    rows = (
        np.flatnonzero(_candidates(every, axis, float(radius), time, observer))
        if planets
        else np.arange(len(every))
    )
    chosen = every[rows] if isinstance(orbits, KeplerOrbit) else orbits[rows]
    seen = ephemeris(chosen, time, observer, planets=planets, horizon=horizon, on_error="nan")
    angle = _separation(seen, axis)
    seen["orbit"], seen["separation"] = rows, np.degrees(angle) << u.deg
    warn_of_lost(seen, np.isnan(angle))
    inside = np.flatnonzero(angle <= radius)
    return seen[inside[np.argsort(angle[inside])]], bool(np.isnan(angle).any())


def warn_of_lost(seen: QTable, lost: np.ndarray) -> None:
    if lost.any():
        names = np.unique(
            np.asarray(seen["object" if "object" in seen.colnames else "orbit"])[lost]
        )
        listed = ", ".join(map(str, names[:_MOST_NAMED]))
        if len(names) > _MOST_NAMED:
            listed += ", ..."
        warn(
            f"{len(names)} of the orbits could not be followed to that time, for an impact, a "
            f"missing state or an epoch outside 1787 to 2200: {listed}"
        )


def find_in_field(
    orbits: Table | Row | KeplerOrbit,
    place: Coordinate,
    radius: u.Quantity,
    time: Time,
    observer: ObserverLike = GEOCENTER,
) -> QTable:
    """List the objects of a catalogue that are within a radius of a place on the sky.

    Planetary perturbations are always modelled. The place, the radius, the time and the observer
    broadcast, so one call can search all the exposures of a survey, and it integrates each orbit
    only once. A warning names orbits that cannot be followed.

    Parameters
    ----------
    orbits : table from `read_orbits`, one row of it, or KeplerOrbit
        The catalogue.
    place : SkyCoord
        The middle of each field, as a place among the stars.
    radius : Quantity
        An angle.
    time, observer
        As in `ephemeris`.

    Returns
    -------
    QTable
        The `ephemeris` of those objects, nearest first, with their ``separation``. ``orbit`` is
        the row in the catalogue. With arrays of fields, ``field`` is the flat index into their
        broadcast shape, and the rows are in that order.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy.coordinates import SkyCoord
    >>> from astropy.time import Time
    >>> from astropy_gauss2pos import read_orbits
    >>> row = {"name": "Ceres", "epoch": 2459800.5, "a": 2.76662, "e": 0.07864, "i": 10.5868}
    >>> table = read_orbits([row | {"node": 80.2664, "peri": 73.5316, "M": 334.3272}])
    >>> place = SkyCoord(101.7 * u.deg, 26.8 * u.deg)
    >>> [found] = find_in_field(table, place, 5 * u.arcmin, Time("2022-06-10"))
    >>> print(found["object"], found["separation"].to(u.arcmin).round())
    Ceres 2.0 arcmin
    """
    if (frame := frame_of(place)) is None or not frame.has_data:
        raise Gauss2PosError("place must be a SkyCoord")
    radius = quantity(radius, "radius", "angle").to_value(u.rad)
    if not np.all(radius > 0):
        raise Gauss2PosError("radius must be a positive angle")
    when = Instants.read(time, "time")
    if not when.dated or np.any(when.mask):
        raise Gauss2PosError("each field needs a Time that is not masked")
    from astropy.coordinates import ICRS, UnitSphericalRepresentation

    # With its distance a place would become that from the barycentre.
    direction = frame.realize_frame(frame.represent_as(UnitSphericalRepresentation, None))
    with offline():
        icrs = direction.transform_to(ICRS())
    axis = sky_axes(icrs.ra.rad, icrs.dec.rad)[2]
    if not np.isfinite(axis).all():
        raise Gauss2PosError("place must hold finite angles")
    orbits = orbits.table[[orbits.index]] if isinstance(orbits, Row) else orbits
    return field_ephemeris(orbits, axis, radius, when.value, observer)[0]
