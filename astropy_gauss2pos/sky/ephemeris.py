"""Where orbits appear on the sky."""

import math

import astropy.units as u
import numpy as np
from astropy.table import QTable, Row, Table
from astropy.time import Time
from astropy.utils.shapes import ShapedLikeNDArray

from ..adapters import (
    OBLIQUITY,
    Fields,
    Instants,
    Layout,
    TimeLike,
    as_observed,
    factor,
    plain_values,
    rotate,
    warn_of_other_mass,
    with_mask,
)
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
)
from ..core import kernels, norm
from ..dynamics import ObserverGeometry, line_of_sight
from ..orbit import KeplerOrbit, State, state_of
from .horizon import horizon_columns, masked_column
from .magnitudes import MAGNITUDES, apparent
from .observers import (
    GEOCENTER,
    Observer,
    ObserverLike,
    earth_fixed,
    inverse_c,
    observer_dimensions,
    read_observer,
)
from .sites import NEARBY, site_shift, utc_parts

_RATE = u.arcsec / u.hour
# The bytes that a row takes at the peak, as measured: the columns, what magnitudes and the horizon
# add to those, and the integration that comes before them.
_ROW_BYTES, _MAGNITUDE_BYTES, _HORIZON_BYTES, _INTEGRATION_BYTES = 165, 55, 115, 210
# And those that each time takes, for the observer's place and for the sky above it.
_TIME_BYTES, _SKY_BYTES = 190, 630


def _require_room(shape: Shape, times: Shape, rows: object, planets: bool, horizon: bool) -> None:
    row_bytes = _ROW_BYTES + (_HORIZON_BYTES if horizon else 0)
    if isinstance(rows, Table):
        row_bytes += _MAGNITUDE_BYTES
        row_bytes += rows["object"].dtype.itemsize if "object" in rows.colnames else 0
    if planets:
        row_bytes = max(row_bytes, _INTEGRATION_BYTES)
    count = math.prod(shape)
    time_bytes = math.prod(times) * (_TIME_BYTES + (_SKY_BYTES if horizon else 0))
    require_memory(count * row_bytes + time_bytes, f"an ephemeris of {count:,} rows")


def _with_planets(
    state: State,
    view: ObserverGeometry,
    places: np.ndarray | None,
    when: Instants,
    layout: Layout,
    on_error: OnError,
) -> tuple[np.ndarray, np.ndarray]:
    """Return what `line_of_sight` does. `places` are the observers' Earth-fixed ones, if any."""
    model = state.scaling
    length, time = model.length, model.time
    speed = length / time
    observer, center_velocity = (
        rotate(x, state.plane, "equator") for x in (view.observer, view.center_velocity)
    )
    scaled = ObserverGeometry(
        view.time * time,
        observer * length,
        center_velocity * speed,
        view.mu * length * speed**2,
        view.inverse_c / speed,
    )
    sight = state.trajectory().sight(scaled)
    known = np.isfinite(state.v[..., 0]) & (True if layout.mask is None else ~layout.mask)
    report(np.where(known, sight.status, np.int8(Status.MASKED)), on_error)
    line, near = sight.line, norm(sight.line) < NEARBY
    if places is not None and state.center.name not in ("earth", "moon") and near.any():
        line = line - near[..., None] * site_shift(places, utc_parts(when))
    return model.to_vectors(np.concatenate([line, sight.velocity], axis=-1))


def _columns(
    line: np.ndarray, motion: np.ndarray, site: Observer, state: State, delay: float
) -> dict[str, u.Quantity]:
    units, nothing = state.units, np.zeros(3)
    vectors = [nothing if x is None else x for x in site]
    tilt, minutes = OBLIQUITY * (state.plane == "ecliptic"), factor(units.time, u.min)
    rates = factor(u.rad, u.arcsec) / factor(units.time, u.hour)
    values = kernels.describe_sight(
        [line, motion, *vectors], tilt, delay, inverse_c(units) * minutes, rates
    )
    kinds = {"ra": u.deg, "dec": u.deg, "distance": units.length, "light_time": u.min}
    if site.sun is not None:
        kinds |= {"sun_distance": units.length, "elongation": u.deg, "phase_angle": u.deg}
    if site.v is not None:
        kinds |= dict.fromkeys(("ra_rate", "dec_rate", "rate"), _RATE)
    return {name: values[name] << unit for name, unit in kinds.items()}


def with_names_and_magnitudes(seen: Fields, rows: Table) -> Fields:
    laws = {x: plain_values(rows[x])[seen["orbit"]] for x in MAGNITUDES if x in rows.colnames}
    if laws and "sun_distance" in seen:
        sun, distance = (plain_values(seen[x].to(u.au)) for x in ("sun_distance", "distance"))
        mag = apparent(laws, sun, distance, np.radians(plain_values(seen["phase_angle"])))
        seen["mag"] = with_mask(mag << u.mag, np.isnan(mag) if np.isnan(mag).any() else None)
    if "object" not in rows.colnames:
        return seen
    return {"object": np.asarray(rows["object"]).astype(str, copy=False)[seen["orbit"]]} | seen


def site_column(observer: ObserverLike, shape: Shape) -> np.ndarray | None:
    """Return the MPC code or the EarthLocation of each row, or None for other observers."""
    if hasattr(observer, "geocentric"):
        return np.broadcast_to(observer, shape, subok=True).flatten()
    if holds_units(observer) or isinstance(observer, ShapedLikeNDArray):
        return None
    return np.broadcast_to(np.asarray(observer).astype(str), shape).flatten()


def ephemeris(
    orbit: KeplerOrbit | Table,
    times: TimeLike,
    observer: ObserverLike = GEOCENTER,
    *,
    light_time: bool = True,
    planets: bool = False,
    horizon: bool = False,
    on_error: OnError = "raise",
) -> QTable:
    """Predict where orbiting bodies appear on the sky.

    The positions are astrometric, like those measured against a star catalogue. They allow for the
    light time, but not for aberration. The motion is two-body unless ``planets=True``, so by
    default the error grows with the time from the orbit's epoch.

    Parameters
    ----------
    orbit : KeplerOrbit, `~astropy.table.Table` or `~astropy.table.Row`
        The orbits. A table from `read_orbits` gives every object at every time. A `KeplerOrbit`
        broadcasts against `times` and `observer`, so pass ``orbits[:, None]`` for the same result.
    times : `~astropy.time.Time` or `~astropy.units.Quantity`
        The times at which the light reaches the observer, in any time scale. Pass a Quantity if
        the orbit's epoch is a relative time.
    observer : str, EarthLocation, SkyCoord, KeplerOrbit or Quantity, optional
        One observer or an array of them. The default is the geocentre, ``"500"``. An observer may
        be an MPC code, a location on the Earth, a coordinate with a distance, or an orbit. It may
        also be a vector of shape (..., 3) from the orbit's centre, on ICRS axes. That centre is
        then taken to be at rest.
    light_time : bool, optional
        Whether to allow for the light time. The default is True. False gives the geometric
        direction.
    planets : bool, optional
        Whether to integrate the orbits with planetary perturbations; see :doc:`/planets`. The
        default is False.
    horizon : bool, optional
        Whether to add the altitude, the airmass and the other columns for planning observations.
        The observer must be on the ground. The default is False.
    on_error : {"raise", "nan"}, optional
        By default a position that cannot be computed, as after an impact, raises an error. With
        ``"nan"``, its row is filled with NaN and the other rows are kept.

    Returns
    -------
    `~astropy.table.QTable`
        One row for each element of the broadcast shape, in C order. For a table of orbits, all the
        times of the first object come first. These columns are always present:

        - ``time``: the time of observation, in the time scale of `times`.
        - ``ra``, ``dec`` (deg): the astrometric position in the ICRS.
        - ``distance``: the distance from the observer, in the orbit's unit of length.
        - ``light_time`` (min): the time that the light takes to reach the observer.

        Three columns need the Sun's position, which is always known for an orbit about the Sun. For
        an orbit about a planet, it needs dates and an observer that is not a plain vector.

        - ``sun_distance``: the distance from the Sun to the body, in the orbit's unit of length.
        - ``elongation`` (deg): the angle between the Sun and the body, seen from the observer.
        - ``phase_angle`` (deg): the angle between the Sun and the observer, seen from the body.

        Three columns need the observer's velocity, which a plain vector lacks:

        - ``ra_rate``, ``dec_rate`` (arcsec/h): the motion on the sky in the ICRS. ``ra_rate``
          includes the factor cos(dec).
        - ``rate`` (arcsec/h): the total rate of that motion.

        ``horizon=True`` adds these columns. None of them includes refraction.

        - ``alt``, ``az`` (deg): the apparent altitude, and the azimuth from north through east.
        - ``sun_alt`` (deg): the altitude of the Sun's centre.
        - ``moon_separation`` (deg): the angle from the Moon's centre, as seen from the site. It is
          masked outside the years 1787 to 2200.
        - ``airmass``: the airmass by Young (1994). It is masked below the horizon.

        The remaining columns depend on the arguments:

        - ``orbit``: the row in a table of orbits, or the flat index into an array of orbits.
        - ``object``: the name from a table of orbits.
        - ``mag`` (mag): the predicted magnitude, if the table of orbits has magnitude parameters.
          It is masked for an object that has none.
        - ``site``: the observer, if that is an MPC code or an EarthLocation.

    Raises
    ------
    Gauss2PosError
        If the observer is unknown, the table would not fit in memory, or a position cannot be
        computed and `on_error` is ``"raise"``.

    See Also
    --------
    find_in_field : List the objects of a catalogue that are in a field.
    OrbitFit.predict : Predict positions together with their uncertainty.

    Notes
    -----
    For an asteroid, ``mag`` is the V magnitude in the H, G system of Bowell et al. (1989), with
    G = 0.15 if none is given. For a comet it is the total magnitude M1 + 5 log Δ + K1 log r, with
    K1 = 10 if none is given. Here Δ and r are the distances from the observer and the Sun in au.

    The Earth's position comes from DE440 for the years 1787 to 2200, and from ERFA outside them. A
    kernel selected with ``astropy.coordinates.solar_system_ephemeris.set(path)`` is used instead.
    :ref:`delta-t` explains how old and future dates are treated.

    References
    ----------
    - Bowell, E., Hapke, B., Domingue, D., Lumme, K., Peltoniemi, J. and Harris, A. W. (1989),
      Application of photometric models to asteroids, in Asteroids II, 524.
    - Young, A. T. (1994), Air mass and refraction, Applied Optics, 33, 1108.

    Examples
    --------
    Find the geocentric position of Ceres from its heliocentric state:

    >>> import astropy.units as u
    >>> from astropy.time import Time
    >>> import astropy_gauss2pos as g2p
    >>> ceres = g2p.KeplerOrbit.from_vectors(
    ...     [-0.835472658, 2.455132460, 0.231486220] * u.au,
    ...     [-0.010000260, -0.004171664, 0.001710462] * u.au / u.day,
    ...     Time("2022-06-10", scale="tdb"), plane="ecliptic",
    ... )
    >>> [row] = g2p.ephemeris(ceres, Time("2022-06-10"))
    >>> print(row["ra"].round(5), row["dec"].round(5))
    101.73343 deg 26.78554 deg
    """
    rows = orbit.table[[orbit.index]] if isinstance(orbit, Row) else orbit
    if isinstance(rows, Table):
        dimensions = max(len(Instants.read(times, "times").shape), observer_dimensions(observer))
        orbit = KeplerOrbit.from_table(rows).reshape(len(rows), *[1] * dimensions)
    if not isinstance(orbit, KeplerOrbit):
        raise Gauss2PosError(
            f"orbit must be a KeplerOrbit or a table from read_orbits, not {type(orbit).__name__}"
        )
    state, when = state_of(orbit), Instants.read(times, "times")
    require_choice(on_error, ("raise", "nan"), "on_error")
    state.refuse_samples("an ephemeris")
    if when.dated:
        state.epoch.require_dates("an ephemeris for a Time")
    # Placing the observer at many times is slow, so the size is checked before that too.
    shape = require_broadcast(orbit=orbit.shape, times=when.shape)
    _require_room(shape, when.shape, rows, planets, horizon)
    stamps, when = when.value, as_observed(when) if planets else when
    warn_of_other_mass(state.center, state.mu, state.units)
    units, site = (
        state.units,
        read_observer(observer, when, state.center, state.units, light_time, planets),
    )
    shape = require_broadcast(orbit=orbit.shape, times=when.shape, observer=site.r.shape[:-1])
    if site.r.shape[:-1] != when.shape:
        _require_room(shape, site.r.shape[:-1], rows, planets, horizon)
    since = state.epoch.until(when, units.time, "the orbit's epoch and times").evaluate()
    layout = Layout(mask=state.layout.mask)
    layout.add_mask(when.mask)
    # The few vectors of the observer are turned to the orbits' plane, and the lines turned back.
    at, center_velocity = (
        rotate(x, "equator", state.plane) for x in (site.r, site.center_velocity)
    )
    view = ObserverGeometry(since, at, center_velocity, state.mu, inverse_c(units, light_time))
    if planets:
        line, motion = _with_planets(state, view, earth_fixed(observer), when, layout, on_error)
    else:
        line, motion = line_of_sight(state.r, state.v, view)
    columns = _columns(line, motion, site, state, view.inverse_c)
    distance = columns["distance"].value
    if on_error != "nan" and not np.all(distance > 0):
        lost = ~(distance > 0) & np.isfinite(state.v[..., 0])
        if np.any(lost if layout.mask is None else lost & ~layout.mask):
            raise Gauss2PosError(
                "a time is not finite or too far away, or the body is at the observer"
            )

    if horizon:
        columns |= horizon_columns(columns["ra"], columns["dec"], observer, when, light_time)

    def flat(values: np.ndarray | Time) -> np.ndarray | Time:
        return (
            values.ravel()
            if values.shape == shape
            else np.broadcast_to(values, shape, subok=True).flatten()
        )

    mask = None if layout.mask is None else flat(layout.mask)
    table = {"orbit": flat(np.arange(orbit.size).reshape(orbit.shape))} if orbit.shape else {}
    table["time"] = flat(stamps.copy())
    table |= {name: masked_column(name, flat(values), mask) for name, values in columns.items()}
    if isinstance(rows, Table):
        table = with_names_and_magnitudes(table, rows)
    if (sites := site_column(observer, shape)) is not None:
        table["site"] = sites
    return QTable(table, meta={"center": orbit.center, "plane": "equator"}, copy=False)
