"""The rows of an ephemeris, for any `Estimate`."""

import dataclasses
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time
from astropy.utils import ShapedLikeNDArray

from ..adapters import (
    AU_AND_DAYS,
    Center,
    Fields,
    Instants,
    Layout,
    TimeLike,
    masked_where_nan,
    plain_values,
    warn_of_other_mass,
)
from ..batches import progress_bar
from ..checks import (
    Gauss2PosError,
    OnError,
    Shape,
    Status,
    holds_units,
    report,
    require_broadcast,
    require_choice,
    require_memory,
    warn,
)
from ..determination import message
from ..determination.model import Code, Diagnostic
from ..dynamics import BODY_NAMES
from ..estimate import Estimate, Gaussian, Sampled
from ..orbit import state_of
from ..sky import ObserverLike, apparent, horizon_columns, masked_column, observer_dimensions
from .best_orbits import observer_at
from .ellipses import PERCENTAGES
from .regions import Region, project
from .viewpoint import Viewpoint

# The bytes that a row takes at the peak, as measured: the columns, what magnitudes and the horizon
# add to those, and the integration that comes before them.
_ROW_BYTES, _MAGNITUDE_BYTES, _HORIZON_BYTES, _INTEGRATION_BYTES = 165, 55, 115, 210
_REGION_BYTES = 8 * 2 * len(Region._fields)
# And those that each time takes, for the observer's place and for the sky above it.
_TIME_BYTES, _SKY_BYTES = 190, 630
_MOST_NAMED = 10  # orbits in a warning, to keep it readable
_ELLIPSE = {"sigma_major": u.arcsec, "sigma_minor": u.arcsec, "sigma_angle": u.deg}
_RADII = {f"radius_{percentage}": u.arcsec for percentage in PERCENTAGES}


class Prediction(NamedTuple):
    """An ephemeris, and for each of its rows what the table does not show."""

    table: QTable
    status: np.ndarray
    region: Region | None = None
    diagnostics: Sequence[tuple[int, Diagnostic]] = ()  # each with the index of its object

    @property
    def lost(self) -> np.ndarray:
        """Which rows could not be computed. The impact of a whole cloud does not count."""
        missing = np.isnan(plain_values(self.table["ra"]))
        return (
            missing & (plain_values(self.table["remaining"]) != 0)
            if "remaining" in self.table.colnames
            else missing
        )


def warn_of_diagnostics(estimate: Estimate, diagnostics: Sequence[tuple[int, Diagnostic]]) -> None:
    """Give one warning for each kind of diagnostic, in the words of its first object."""
    kinds: dict[Code, list[tuple[int, Diagnostic]]] = defaultdict(list)
    for index, diagnostic in diagnostics:
        kinds[diagnostic.code].append((index, diagnostic))
    for found in kinds.values():
        warn(estimate.label([index for index, _ in found]) + message(found[0][1]))


def warn_of_lost(estimate: Estimate, lost: np.ndarray) -> None:
    """Name the objects, given by their indices, that could not be followed."""
    if len(lost):
        names = np.unique(lost if estimate.names is None else estimate.names[lost])
        listed = ", ".join(map(str, names[:_MOST_NAMED])) + ", ..." * (len(names) > _MOST_NAMED)
        warn(
            f"{len(names)} of the orbits could not be followed to every time, as when one hits a "
            f"body, has no state or has an epoch outside 1787 to 2200: {listed}"
        )


def _require_room(shape: Shape, times: Shape, estimate: Estimate, horizon: bool) -> None:
    row_bytes = _ROW_BYTES + _HORIZON_BYTES * horizon + _MAGNITUDE_BYTES * estimate.listed
    row_bytes += 0 if estimate.names is None else estimate.names.dtype.itemsize
    row_bytes += _REGION_BYTES if estimate.uncertainties else 0
    if estimate.planets.any():
        row_bytes = max(row_bytes, _INTEGRATION_BYTES)
    count = math.prod(shape)
    time_bytes = math.prod(times) * (_TIME_BYTES + _SKY_BYTES * horizon)
    require_memory(count * row_bytes + time_bytes, f"an ephemeris of {count:,} rows")


def _of_each(
    estimate: Estimate, views: dict[bool, Viewpoint], shape: Shape
) -> tuple[dict[str, u.Quantity], np.ndarray, Region | None, list[tuple[int, Diagnostic]]]:
    """Return the columns of objects that differ in their forces or have an uncertainty.

    The objects lie along the first axis of the shape, unless there is only one.
    """
    own_shape = next(iter(views.values())).shape
    grid = np.broadcast_to(np.arange(math.prod(own_shape)).reshape(own_shape), shape)
    grid = grid.reshape(len(estimate), math.prod(shape) // len(estimate))
    shared = (
        {planets: view.take(grid[0]) for planets, view in views.items()}
        if np.all(grid == grid[0])
        else {}
    )
    columns: dict[str, u.Quantity] = {}
    status, diagnostics = np.zeros(grid.shape, np.int8), []
    regions = np.array(Region.blank(*grid.shape)) if estimate.uncertainties else None

    def fill(rows: np.ndarray | int, found: dict[str, u.Quantity], faults: np.ndarray) -> None:
        status[rows] = faults
        for name, values in found.items():
            if name not in columns:
                columns[name] = np.empty(grid.shape) << values.unit
            columns[name].value[rows] = values.value

    for rows, orbits, planets in estimate.plain_groups():
        view = shared.get(planets) or views[planets].take(grid[rows])
        fill(rows, *view.of_orbits(state_of(orbits[:, None]), planets))
    with progress_bar("predicting") as progress:
        for done, (index, own) in enumerate(estimate.uncertainties.items()):
            progress(done / len(estimate.uncertainties))
            planets = bool(estimate.planets[index])
            view = shared.get(planets) or views[planets].take(grid[index])
            seen = project(estimate.followed(index), view)
            fill(index, view.columns_of(seen.sight.line, seen.sight.velocity), seen.sight.status)
            np.asarray(regions)[:, index] = seen.region
            diagnostics += [(index, each) for each in seen.diagnostics]
            if own.best.forces.planets != planets:
                facts = {"fitted": "without" if planets else "with", "planets": not planets}
                diagnostics.append((index, Diagnostic(Code.OTHER_FORCES, facts)))
    region = None if regions is None else Region._make(regions.reshape(len(regions), -1))
    return (
        {name: x.reshape(shape) for name, x in columns.items()},
        status.reshape(shape),
        region,
        diagnostics,
    )


def region_columns(estimate: Estimate) -> dict[str, u.UnitBase | None]:
    """Return the names and the units of the columns that the objects' uncertainties add."""
    kinds = [each for each in estimate.uncertainties.values() if not each.is_exact]
    if not kinds:
        return {}
    columns = _RADII | _ELLIPSE if all(isinstance(x, Sampled) for x in kinds) else _ELLIPSE | _RADII
    sampled = any(each.has_samples and not isinstance(each, Gaussian) for each in kinds)
    return {**columns, "remaining": None} if sampled else dict(columns)


def with_blank_regions(table: QTable, estimate: Estimate) -> QTable:
    """Give the rows of some of the objects the columns that all of them together have, in order."""
    wanted = region_columns(estimate)
    for name, unit in wanted.items():
        if name not in table.colnames:
            table[name] = masked_where_nan(np.full(len(table), np.nan), unit)
    return (
        table[[*(name for name in table.colnames if name not in wanted), *wanted]]
        if wanted
        else table
    )


def magnitude_column(laws: Mapping[str, np.ndarray], seen: Fields) -> Fields:
    """Return the column ``mag`` for rows that have these magnitude parameters, if they have any."""
    if not (laws and "sun_distance" in seen):
        return {}
    sun, distance = (plain_values(seen[x].to(u.au)) for x in ("sun_distance", "distance"))
    return {
        "mag": masked_where_nan(
            apparent(laws, sun, distance, np.radians(plain_values(seen["phase_angle"]))), u.mag
        )
    }


def site_column(observer: ObserverLike, shape: Shape) -> np.ndarray | None:
    """Return the MPC code or the EarthLocation of each row, or None for other observers."""
    if hasattr(observer, "geocentric"):
        return np.broadcast_to(observer, shape, subok=True).flatten()
    if holds_units(observer) or isinstance(observer, ShapedLikeNDArray):
        return None
    return np.broadcast_to(np.asarray(observer).astype(str), shape).flatten()


def _flat(values: Any, shape: Shape) -> Any:
    return (
        values.ravel()
        if values.shape == shape
        else np.broadcast_to(values, shape, subok=True).flatten()
    )


def predict(
    estimate: Estimate,
    times: TimeLike,
    observer: ObserverLike,
    *,
    light_time: bool = True,
    horizon: bool = False,
    on_error: OnError = "raise",
) -> Prediction:
    """Do `ephemeris` for an `Estimate`, and give no warning of its diagnostics."""
    when, named = Instants.read(times, "times"), estimate.listed or bool(estimate.orbit.shape)
    require_choice(on_error, ("raise", "nan"), "on_error")
    given, observer = observer, observer_at(observer, when, bool(estimate.planets.any()))
    if estimate.listed:
        dimensions = max(len(when.shape), observer_dimensions(observer))
        estimate = dataclasses.replace(
            estimate, orbit=estimate.orbit.reshape(len(estimate), *[1] * dimensions)
        )
    state = state_of(estimate.orbit)
    state.refuse_samples("an ephemeris")
    if when.dated:
        state.epoch.require_dates("an ephemeris for a Time")
    # Placing the observer at many times is slow, so the size is checked before that too.
    shape = require_broadcast(orbit=state.shape, times=when.shape)
    _require_room(shape, when.shape, estimate, horizon)
    warn_of_other_mass(state.center, state.mu, state.units)
    models = [x for x in (True, False) if x in estimate.planets] or [False]
    views = {
        x: Viewpoint.of(when, observer, state.center, state.units, x, light_time) for x in models
    }
    view = views[models[0]]
    shape = require_broadcast(orbit=state.shape, times=when.shape, observer=view.site.r.shape[:-1])
    if view.shape != when.shape:
        _require_room(shape, view.shape, estimate, horizon)
    region: Region | None = None
    diagnostics: list[tuple[int, Diagnostic]] = []
    if len(views) == 1 and not estimate.uncertainties:
        columns, status = view.of_orbits(state, models[0])
    else:
        state.epoch.until(when, u.day, "the orbit's epoch and times")  # both must be dates
        columns, status, region, diagnostics = _of_each(estimate, views, shape)

    layout = Layout(mask=state.layout.mask)
    layout.add_mask(when.mask)
    if (
        region is not None
        and (gone := (region.remaining == 0) & (status.ravel() == Status.IMPACT)).any()
    ):
        layout.add_mask(gone.reshape(shape))  # the impact of a whole cloud is a result
    if on_error != "nan" and not np.all((distance := columns["distance"].value) > 0):
        known = np.isfinite(state.v[..., 0]) & (True if layout.mask is None else ~layout.mask)
        report(np.where(known, status, np.int8(Status.MASKED)), on_error)
        if np.any(known & ~(distance > 0)):
            raise Gauss2PosError(
                "a time is not finite or too far away, or the body is at the observer"
            )
    if horizon:
        columns |= horizon_columns(columns["ra"], columns["dec"], observer, view.when, light_time)

    status_of_rows = np.broadcast_to(status, shape).ravel() if region is not None else status
    mask = None if layout.mask is None else _flat(layout.mask, shape)
    index = (
        _flat(np.arange(len(estimate)).reshape(state.shape), shape)
        if named or estimate.magnitudes
        else None
    )
    table: Fields = (
        {"object": estimate.names[index]} if named and estimate.names is not None else {}
    )
    table |= {"orbit": index} if named else {}
    table["time"] = _flat(when.value.copy(), shape)
    table |= {name: masked_column(name, _flat(x, shape), mask) for name, x in columns.items()}
    laws = {key: values[index] for key, values in estimate.magnitudes.items()}
    if region is not None and "H" in laws:
        laws["H"] = np.where(np.isnan(region.H), laws["H"], region.H)
    table |= magnitude_column(laws, table)
    if observer is given and (sites := site_column(observer, shape)) is not None:
        table["site"] = sites
    for name, unit in region_columns(estimate).items():
        values = getattr(region, name)
        absent = np.isnan(plain_values(table["dec"]))
        if name == "remaining":  # it is zero after the impact of a whole cloud
            absent &= status_of_rows != Status.IMPACT
        table[name] = masked_where_nan(np.where(absent, np.nan, values), unit)
    meta = {"center": estimate.orbit.center, "plane": "equator"}
    return Prediction(
        QTable(table, meta=meta, copy=False), np.broadcast_to(status, shape), region, diagnostics
    )


def sample_ephemeris(cloud: Sampled, times: Time, observer: ObserverLike, horizon: bool) -> QTable:
    """Return the ephemeris of every sample, one after another, masked after an impact."""
    when, count = Instants.read(times, "times"), len(cloud)
    if not when.dated:
        raise Gauss2PosError("the samples have dates, so times must be a Time")
    forces = cloud.samples.forces
    given, observer = observer, observer_at(observer, when, forces.planets)
    one = Estimate.of_one(cloud)
    _require_room((count, *when.shape), when.shape, one, horizon)
    view = Viewpoint.of(
        when, observer, Center(BODY_NAMES[forces.center]), AU_AND_DAYS, forces.planets
    )
    shape = (count, *view.shape)
    seen = view.sight(cloud.orbits.take((slice(None), *[None] * len(view.shape))))
    if np.any(seen.status == Status.OUTSIDE_TABLE):
        raise Gauss2PosError(Status.OUTSIDE_TABLE.message)
    columns = view.columns_of(seen.line, seen.velocity)
    if horizon:
        columns |= horizon_columns(columns["ra"], columns["dec"], observer, view.when)
    lost = np.isnan(seen.line[..., 0]).ravel()
    table = {
        "orbit": np.repeat(np.arange(count), math.prod(view.shape)),
        "time": _flat(when.value.copy(), shape),
    }
    table |= {
        name: masked_column(name, _flat(x, shape), lost if lost.any() else None)
        for name, x in columns.items()
    }
    table |= magnitude_column(
        {} if cloud.magnitudes is None else {"H": cloud.magnitudes[table["orbit"]]}, table
    )
    if observer is given and (sites := site_column(observer, shape)) is not None:
        table["site"] = sites
    return QTable(table, meta={"center": one.orbit.center, "plane": "equator"}, copy=False)


def predict_pairs(
    estimate: Estimate, objects: np.ndarray, times: Time, observer: ObserverLike
) -> Prediction:
    """Return the row of each object at its own time, with the horizon. `objects` must be sorted."""
    chosen, first, row = np.unique(objects, return_index=True, return_inverse=True)
    place = np.arange(len(objects)) - first[row]
    # With a row of times for each object, each is integrated once. Gaps repeat a time.
    grid = np.repeat(first[:, None], place.max(initial=0) + 1, axis=1)
    grid[row, place] = np.arange(len(objects))
    seen = predict(
        estimate.take(chosen).shaped(len(chosen), 1),
        times[grid],
        observer,
        horizon=True,
        on_error="nan",
    )
    table = with_blank_regions(seen.table[row * grid.shape[1] + place], estimate)
    table["orbit"] = objects
    return Prediction(
        table, seen.status[row, place], None, [(int(chosen[i]), x) for i, x in seen.diagnostics]
    )
