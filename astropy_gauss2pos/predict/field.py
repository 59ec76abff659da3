"""The known objects in a field on the sky."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple, cast

import astropy.units as u
import numpy as np
from astropy.table import QTable, vstack
from astropy.time import Time

from ..adapters import AU_AND_DAYS, Coordinate, Instants, as_observed, frame_of, offline, quantity
from ..checks import Gauss2PosError, Status, require_broadcast
from ..core import norm
from ..dynamics import GM, SOL, ObserverGeometry, acts, in_table, line_of_sight, perturbation_bound
from ..estimate import AnyOrbit, Estimate, as_estimate
from ..orbit import KeplerOrbit, perturbed_about, state_of
from ..sky import (
    GEOCENTER,
    ObserverLike,
    angle_between,
    inverse_c,
    observer_shape,
    read_observer,
    sky_axes,
    take_observers,
)
from .best_orbits import observer_at
from .ellipses import lines_toward
from .pointings import LEEWAY, Candidates, Pointings, field_candidates
from .prediction import (
    Prediction,
    magnitude_column,
    predict,
    region_columns,
    site_column,
    warn_of_diagnostics,
    warn_of_lost,
    with_blank_regions,
)
from .regions import OF_SHAPE, Region

_AT_ONCE = 2**17  # orbits, to limit the memory used; chosen by trial


def _candidates(
    orbits: KeplerOrbit, axis: np.ndarray, radius: float, time: Time, observer: ObserverLike
) -> np.ndarray:
    """Tell which orbits could be in the field, whatever the planets do to their two-body path."""
    state = state_of(orbits)
    if state.center.name != "sun":
        return np.ones(len(orbits), bool)
    when, units = as_observed(Instants.read(time, "time")), AU_AND_DAYS
    perturbed_about(state.center, state.mu, state.units, state.epoch.dated)  # or say why not
    site = read_observer(observer, when, state.center, units, planets=True)
    epochs, day = np.broadcast_to(state.epoch.days, len(orbits)), float(when.days)
    chosen = np.empty(len(orbits), bool)
    for start in range(0, len(orbits), _AT_ONCE):
        rows = slice(start, start + _AT_ONCE)
        r, v = np.split(state.scaling.to_states(state.r[rows], state.v[rows]), 2, axis=-1)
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


class Found(NamedTuple):
    """Rows of an ephemeris that may be in their fields."""

    table: QTable  # with ``orbit``, ``field`` and ``separation``, but no time and no site
    lost: np.ndarray  # the indices of the objects that could not be followed


def _inside(seen: Prediction, objects: np.ndarray, which: np.ndarray, fields: Pointings) -> Found:
    """Keep the rows whose position or region meets the field. All arrays have a value for each."""
    table, axes = seen.table, fields.axes[which]
    lines = lines_toward(table)
    angle = angle_between(lines, axes)
    table.remove_columns([name for name in ("object", "time", "site") if name in table.colnames])
    table["orbit"], table["field"], table["separation"] = objects, which, np.degrees(angle) << u.deg
    outside = angle if seen.region is None else seen.region.distance_to(lines, axes)
    return Found(table[outside <= fields.radii[which]], np.unique(objects[seen.lost]))


def _of_plain(
    rows: np.ndarray,
    orbits: KeplerOrbit,
    planets: bool,
    fields: Pointings,
    horizon: bool,
    lone: bool,
) -> Iterator[Found]:
    """Search exact orbits, which are these rows of the catalogue. A `lone` field is no array."""

    def look(pairs: Candidates, when: Time, observer: ObserverLike) -> Found:
        seen = predict(
            Estimate.of(pairs.start, planets), when, observer, horizon=horizon, on_error="nan"
        )
        return _inside(seen, rows[pairs.orbit], pairs.field, fields)

    if lone:
        axis, radius, time = fields.axes[0], fields.radii[0], fields.times[0]
        near = (
            _candidates(orbits, axis, radius, time, fields.observer)
            if planets
            else np.ones(len(rows), bool)
        )
        chosen = np.flatnonzero(near)
        yield look(Candidates(chosen, np.zeros_like(chosen), orbits[chosen]), time, fields.observer)
        return
    none = np.zeros(0, int)
    for pairs in itertools.chain(
        [Candidates(none, none, orbits[none])], field_candidates(orbits, fields, planets=planets)
    ):
        observer = take_observers(fields.observer, fields.times.shape, pairs.field)
        yield look(pairs, fields.times[pairs.field], observer)


def _of_uncertain(estimate: Estimate, fields: Pointings, horizon: bool) -> Iterator[Found]:
    """Search the objects that have a trajectory of their own. Each is predicted for every field."""
    own, total = np.flatnonzero(~estimate.is_plain), len(fields.radii)
    count = max(_AT_ONCE // max(total, 1), 1)
    for start in range(0, len(own), count):
        rows = own[start : start + count]
        some = dataclasses.replace(estimate.take(rows), magnitudes={})
        seen = predict(some, fields.times, fields.observer, horizon=horizon, on_error="nan")
        others = [(int(rows[i]), x) for i, x in seen.diagnostics if x.code not in OF_SHAPE]
        warn_of_diagnostics(estimate, others)
        seen.table["H"] = cast(Region, seen.region).H
        yield _inside(seen, np.repeat(rows, total), np.tile(np.arange(total), len(rows)), fields)


def _with_magnitudes(table: QTable, estimate: Estimate) -> QTable:
    """Add ``mag`` and the blank regions, so that the rows of all objects have the same columns."""
    laws = {key: values[table["orbit"]] for key, values in estimate.magnitudes.items()}
    if "H" in table.colnames:  # a sample has its own
        if "H" in laws:
            laws["H"] = np.where(np.isnan(table["H"]), laws["H"], table["H"])
        del table["H"]
    for name, column in magnitude_column(laws, table.columns).items():
        table[name] = column
    return with_blank_regions(table, estimate)


def field_ephemeris(
    estimate: Estimate,
    axis: np.ndarray,
    radius: float | np.ndarray,
    time: Time,
    observer: ObserverLike,
    horizon: bool = False,
) -> tuple[QTable, bool]:
    """Do `find_in_field` for unit vectors and radii in radians. Tell if an orbit was lost."""
    if estimate.planets.any() and not np.all(in_table(Instants.read(time, "time").days)):
        raise Gauss2PosError(Status.OUTSIDE_TABLE.message)
    shape = require_broadcast(
        place=axis.shape[:-1],
        radius=np.shape(radius),
        time=time.shape,
        observer=observer_shape(observer),
    )
    fields = Pointings(
        np.broadcast_to(axis, (*shape, 3)).reshape(-1, 3),
        np.broadcast_to(radius, shape).ravel(),
        np.broadcast_to(time, shape, subok=True).ravel(),
        take_observers(observer, shape, np.arange(math.prod(shape))),
    )
    searches = [_of_plain(*group, fields, horizon, not shape) for group in estimate.plain_groups()]
    parts, lost = [], [np.zeros(0, int)]
    for found in itertools.chain(*searches, _of_uncertain(estimate, fields, horizon)):
        parts.append(_with_magnitudes(found.table, estimate))
        lost.append(found.lost)
    warn_of_lost(estimate, missing := np.concatenate(lost))
    parts = [part for part in parts if len(part)] or parts[:1]
    seen = vstack(parts) if len(parts) > 1 else parts[0]
    del parts
    seen = seen[np.lexsort([seen["separation"].value, seen["field"]])]
    index = np.asarray(seen["field"])
    seen.add_column(fields.times[index], name="time", index=1)
    if estimate.names is not None:
        seen.add_column(estimate.names[seen["orbit"]], name="object", index=0)
    if (
        sites := site_column(
            take_observers(fields.observer, fields.times.shape, index), index.shape
        )
    ) is not None:
        seen["site"] = sites
    if not shape:
        last = [name for name in ("separation", *region_columns(estimate)) if name in seen.colnames]
        seen = seen[[*(name for name in seen.colnames if name not in ("field", *last)), *last]]
    return seen, bool(len(missing))


def find_in_field(
    orbits: AnyOrbit,
    place: Coordinate,
    radius: u.Quantity,
    time: Time,
    observer: ObserverLike | AnyOrbit = GEOCENTER,
) -> QTable:
    """List the objects of a catalogue that lie in a circular field on the sky.

    An object that has a covariance or samples is listed if its region of uncertainty meets the
    field, even if its most probable position lies outside. Any other orbit is taken as exact.
    Planetary perturbations are included, except for a two-body fit.

    The arguments
    `place`, `radius`, `time` and `observer` broadcast against each other. One call can therefore
    search all the exposures of a survey, and it integrates each orbit only once.
    :ref:`field-search` describes the method.

    Parameters
    ----------
    orbits : any orbit
        The catalogue, as :ref:`any orbit <any-orbit>`. It is usually a table from `read_orbits`.
    place : `~astropy.coordinates.SkyCoord`
        The centre of each field. It is converted to the ICRS, and any distance is ignored.
    radius : `~astropy.units.Quantity`
        The angular radius of each field. It must be positive.
    time : `~astropy.time.Time`
        The time of each exposure, in any time scale.
    observer : str, EarthLocation, SkyCoord, orbit or Quantity, optional
        The observer of each field, as in `ephemeris`. The default is the geocentre, ``"500"``.

    Returns
    -------
    `~astropy.table.QTable`
        One row for each object in each field. The rows are sorted by field, and then by the
        separation from its centre. The columns are:

        - ``object``: the name, if the orbits have names.
        - ``orbit``: the row in the catalogue, counted from 0.
        - ``field``: the flat index into the broadcast shape of the fields. It is absent if the
          four arguments are all scalars.
        - ``separation`` (deg): the angle of the position from the centre of the field.
        - ``time``: the time of the exposure, in the time scale that was given.
        - ``ra``, ``dec`` (deg): the astrometric position in the ICRS.
        - ``distance``, ``sun_distance``: the distances from the observer and from the Sun, in the
          orbits' unit of length.
        - ``light_time`` (min), ``elongation`` and ``phase_angle`` (deg), ``ra_rate``, ``dec_rate``
          and ``rate`` (arcsec/h), ``mag`` (mag), ``site`` and the columns of the uncertainty: as in
          `ephemeris`, which says when each is present.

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
    estimate, observer = as_estimate(orbits, "orbits"), observer_at(observer, when, True)
    return field_ephemeris(estimate, axis, radius, when.value, observer)[0]
