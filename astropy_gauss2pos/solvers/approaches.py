"""When orbits come close to a planet."""

import math

import astropy.units as u
import numpy as np
from astropy.table import QTable

from ..adapters import CENTERS, J2000, Center, CenterName, TimeLike, make_time, quantity, time_text
from ..checks import (
    Gauss2PosError,
    Shape,
    Status,
    common_shape,
    describe_failures,
    require_choice,
    warn,
)
from ..orbit import KeplerOrbit, state_of
from ..planets import BODY_NAMES, propagate_perturbed

_NEAR = 0.05 * u.au


def _warn(rows: np.ndarray, shape: Shape, what: str) -> None:
    if len(rows):
        which = f"{len(rows)} of {math.prod(shape)} orbits, first at flat index {rows.min()}"
        warn(f"{which if shape else 'the orbit'}: {what}")


def close_approaches(
    orbit: KeplerOrbit,
    start: TimeLike,
    end: TimeLike,
    *,
    body: CenterName = "earth",
    within: u.Quantity = _NEAR,
) -> QTable:
    """List the closest approaches to a body, and the impacts on it, along the perturbed orbit.

    An approach is a least distance between ``start`` and ``end``. Each orbit is taken as exact;
    :doc:`/planets` has the forces. A warning names orbits that end on another body, or before
    ``start``.

    Parameters
    ----------
    orbit : KeplerOrbit
        With dates as epochs, which may lie before, in or after the span.
    start, end : Time or Quantity
        Dates, or intervals from the epoch; one for all orbits or one for each.
    body : str
        A planet, ``"moon"``, ``"pluto"`` or ``"sun"``.
    within : Quantity
        The largest distance to list. Impacts are always listed.

    Returns
    -------
    QTable
        In order of orbit and time: ``time`` (TDB), ``distance`` from the body's centre in the unit
        of ``within``, the relative ``speed`` and ``impact``. An impact is where the trajectory
        meets the equatorial radius. For an array, ``orbit`` is the flat index.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy.time import Time
    >>> apophis = KeplerOrbit.from_vectors(
    ...     [-0.9590865436, -0.3073798253, -0.1383155531] * u.au,
    ...     [0.0077621465, -0.0133524597, -0.0047615990] * u.au / u.day,
    ...     Time("2029-04-09", scale="tdb"),
    ... )
    >>> [row] = close_approaches(apophis, Time("2029-01-01", scale="tdb"), 1 * u.yr)
    >>> print(row["time"].iso[:16], row["distance"].to(u.km).round(-1), row["impact"])
    2029-04-13 21:46 38010.0 km False
    """
    if not isinstance(orbit, KeplerOrbit):
        raise Gauss2PosError(f"orbit must be a KeplerOrbit, not {type(orbit).__name__}")
    name = body.lower() if isinstance(body, str) else body
    require_choice(name, CENTERS, "body")
    within = quantity(within, "within", "length")
    if within.shape or not within.value > 0:
        raise Gauss2PosError("within must be one positive length")
    state, watched = state_of(orbit), BODY_NAMES.index(name)
    state.refuse_samples("a list of approaches")
    model, ends = state.model(), [state.going_to(start, "start"), state.going_to(end, "end")]
    if any(
        np.any(when.mask) or common_shape([dt.shape, orbit.shape]) != orbit.shape
        for dt, when in ends
    ):
        raise Gauss2PosError("start and end must be one unmasked time each, or one for each orbit")
    span = np.stack([np.broadcast_to(dt.evaluate(), orbit.shape).ravel() for dt, _ in ends], -1)
    span = span * model.time
    if np.any(span[:, 0] > span[:, 1]):
        raise Gauss2PosError("end must not be before start")
    states = model.pack(state.r, state.v, state.nongrav)
    width = states.shape[-1]
    states = np.broadcast_to(states, (*orbit.shape, width)).reshape(-1, 1, width)
    epochs = np.broadcast_to(state.epoch.days, orbit.shape).reshape(-1, 1)
    forces = model.forces._replace(watched=watched, within=float(within.to_value(u.au)))
    path, known = (
        propagate_perturbed(states, epochs, span, forces),
        np.isfinite(states).all(axis=(1, 2)),
    )
    faults = np.where(path.status == Status.IMPACT, 0, path.status).max(axis=1) * known
    if text := describe_failures(faults.reshape(orbit.shape)):
        raise Gauss2PosError(text)
    _warn(np.flatnonzero(~known), orbit.shape, "NaN or masked, so no approach is listed")

    events = np.unique(path.events, axis=0)  # sorted; a start inside a body is met both ways
    rows, (after, met, distance, speed, hit) = events[:, 0].astype(int), events[:, 1:].T
    listed = (met == watched) & (after >= span[rows, 0]) & (after <= span[rows, 1])
    for other in np.unique(met[~listed & (hit > 0)]):
        ended = ~listed & (hit > 0) & (met == other)
        date = time_text(make_time(np.array(J2000), (epochs[rows, 0] + after)[ended][0], "tdb"))
        what = f"hits {Center(BODY_NAMES[int(other)])} on {date}, and is followed no further"
        _warn(rows[ended], orbit.shape, what)
    columns = {"orbit": rows} if orbit.shape else {}
    columns["time"] = make_time(np.full(len(rows), J2000), epochs[rows, 0] + after, "tdb")
    columns["distance"] = (distance << u.au).to(within.unit)
    columns |= {"speed": (speed << u.au / u.day).to(u.km / u.s), "impact": hit > 0}
    return QTable(columns, meta={"body": name})[listed]
