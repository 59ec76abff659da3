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
from ..dynamics import GM, SOL, ObserverGeometry, in_table, line_of_sight, perturbation_bound
from ..orbit import KeplerOrbit, acts, state_of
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
from .sight import angle_between, sky_axes

_AT_ONCE = 2**17  # orbits, to limit the memory used; chosen by trial
_MOST_NAMED = 10  # orbits in a warning, to keep it readable


def _candidates(
    orbits: KeplerOrbit, axis: np.ndarray, radius: float, time: Time, observer: ObserverLike
) -> np.ndarray:
    """Tell which orbits could be in the field, whatever the planets do to their two-body path."""
    state = state_of(orbits)
    if state.center.name != "sun":
        return np.ones(len(orbits), bool)
    when, model, units = as_observed(Instants.read(time, "time")), state.scaling, units_for(u.au)
    site = read_observer(observer, when, state.center, units, planets=True)
    epochs, day = np.broadcast_to(state.epoch.days, len(orbits)), float(when.days)
    chosen = np.empty(len(orbits), bool)
    for start in range(0, len(orbits), _AT_ONCE):
        rows = slice(start, start + _AT_ONCE)
        r, v = np.split(model.to_states(state.r[rows], state.v[rows]), 2, axis=-1)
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
            f"{len(names)} of the orbits could not be followed to that time, because of an impact, "
            f"a missing state or an epoch outside 1787 to 2200: {listed}"
        )


def find_in_field(
    orbits: Table | Row | KeplerOrbit,
    place: Coordinate,
    radius: u.Quantity,
    time: Time,
    observer: ObserverLike = GEOCENTER,
) -> QTable:
    """List the objects of a catalogue that lie in a circular field on the sky.

    Planetary perturbations are always included, and each orbit is taken as exact. The arguments
    `place`, `radius`, `time` and `observer` broadcast against each other. One call can therefore
    search all the exposures of a survey, and it integrates each orbit only once.
    :ref:`field-search` describes the method.

    Parameters
    ----------
    orbits : `~astropy.table.Table`, `~astropy.table.Row` or KeplerOrbit
        The catalogue, usually a table from `read_orbits`.
    place : `~astropy.coordinates.SkyCoord`
        The centre of each field. It is converted to the ICRS, and any distance is ignored.
    radius : `~astropy.units.Quantity`
        The angular radius of each field. It must be positive.
    time : `~astropy.time.Time`
        The time of each exposure, in any time scale.
    observer : str, EarthLocation, SkyCoord, KeplerOrbit or Quantity, optional
        The observer of each field, as in `ephemeris`. The default is the geocentre, ``"500"``.

    Returns
    -------
    `~astropy.table.QTable`
        One row for each object in each field. The rows are sorted by field, and then by the
        separation from its centre. The columns are:

        - ``object``: the name, if the catalogue is a table.
        - ``orbit``: the row in the catalogue, counted from 0.
        - ``field``: the flat index into the broadcast shape of the fields. It is absent if the
          four arguments are all scalars.
        - ``separation`` (deg): the angle from the centre of the field.
        - ``time``: the time of the exposure, in the time scale that was given.
        - ``ra``, ``dec`` (deg): the astrometric position in the ICRS.
        - ``distance``, ``sun_distance``: the distances from the observer and from the Sun, in the
          orbits' unit of length.
        - ``light_time`` (min), ``elongation`` and ``phase_angle`` (deg), ``ra_rate``, ``dec_rate``
          and ``rate`` (arcsec/h), ``mag`` (mag) and ``site``: as in `ephemeris`, which says when
          each is present.

    Raises
    ------
    Gauss2PosError
        If a time is masked or outside the years 1787 to 2200, or a radius is not positive.

    Warns
    -----
    Gauss2PosWarning
        If some orbits cannot be integrated to the time of a field, for example because of an
        impact. The warning names them.

    See Also
    --------
    identify : Match observations to a catalogue, allowing for the errors of its orbits.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy.coordinates import SkyCoord
    >>> from astropy.time import Time
    >>> import astropy_gauss2pos as g2p
    >>> ceres = {"name": "Ceres", "epoch": 2459800.5, "a": 2.766619}
    >>> ceres |= {"e": 0.078636, "i": 10.5868, "node": 80.26644}
    >>> ceres |= {"peri": 73.53163, "M": 334.32717}
    >>> catalogue = g2p.read_orbits([ceres])
    >>> place, time = SkyCoord(101.7 * u.deg, 26.8 * u.deg), Time("2022-06-10")
    >>> [row] = g2p.find_in_field(catalogue, place, 5 * u.arcmin, time)
    >>> print(row["object"], row["separation"].to(u.arcmin).round())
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
