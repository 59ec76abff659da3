"""`close_approaches`, for orbits, catalogues, fits and clouds."""

from __future__ import annotations

import dataclasses

import astropy.units as u
import numpy as np
from astropy.table import QTable

from ...adapters import (
    Center,
    CenterName,
    TimeLike,
    date_of,
    make_time,
    masked_where_nan,
    plain_values,
    time_text,
    with_mask,
)
from ...checks import Gauss2PosError, OnError, require_choice, warn
from ...dynamics import BODY_NAMES, Tabulated
from ...estimate import AnyOrbit, Estimate, as_estimate
from ...orbit import flat_trajectory, state_of
from .encounters import Encounter, Encounters, find_encounters, upper_limit
from .events import (
    Events,
    event_table,
    find_events,
    read_body,
    read_span,
    read_within,
    tabulated_events,
    warn_of_ended,
)

CLOSE = 0.05 * u.au  # the usual limit of a close approach, and of a hazardous orbit's MOID
# The date of a row may lie this many days from the middle half of the passages that it counts.
_SAME_PASSAGE = 1 / 24


def _sigma(values: np.ndarray) -> float:
    return float(np.std(values - values[0], ddof=1)) if len(values) > 1 else np.nan


def _typical(encounter: Encounter, count: int, within: float) -> tuple[float, float, float, bool]:
    """Return the day, the distance, the speed and whether it is an impact.

    They are those of the best orbit, or else medians. Where the samples that the row counts pass
    at another time than that, they are medians of those samples, and the day is that of any
    impacts.
    """
    samples, nominal = encounter
    typical = nominal if len(nominal.row) else samples
    day, distance, speed = np.median([typical.day, typical.distance, typical.speed], axis=1)
    hit = nominal.hit[0] if len(nominal.row) else samples.hit.sum() > count / 2
    if len(nominal.row) and (hit or distance <= within):
        return day, distance, speed, hit
    close = samples.take(samples.hit | (samples.distance <= within))
    first, middle, last = np.percentile(
        close.day[close.hit] if close.hit.any() else close.day, [25, 50, 75]
    )
    if first - _SAME_PASSAGE <= day <= last + _SAME_PASSAGE:
        return day, distance, speed, hit
    return middle, np.median(close.distance), np.median(close.speed), hit


def _encounter_table(encounters: Encounters, body: int, within: u.Quantity) -> QTable:
    found, size = encounters.found, encounters.cloud.effective_size
    count, limit = len(encounters.cloud), within.to_value(u.au)
    day, distance, speed, hit = np.reshape([_typical(x, count, limit) for x in found], (-1, 4)).T
    rows = np.arange(len(found))
    typical = Events(rows, day, np.full_like(rows, body), distance, speed, hit > 0)
    table, samples = event_table(typical, body, within.unit), [each.samples for each in found]
    sigmas = {
        "sigma_distance": ([_sigma(x.distance) for x in samples] * u.au).to(within.unit),
        "sigma_time": ([_sigma(x.day) for x in samples] * u.day).to(u.min),
    }
    for name, sigma in sigmas.items():
        table[name] = with_mask(sigma, np.isnan(sigma) if np.isnan(sigma).any() else None)
    least = [np.append(each.samples.distance, each.nominal.distance).min() for each in found]
    table["min_distance"] = (least * u.au).to(within.unit)
    table["fraction"] = np.array([np.sum((x.distance <= limit) | x.hit) for x in samples]) / count
    table["impact_probability"] = np.array([x.hit.sum() for x in samples]) / count
    table["impact_upper_limit"] = np.array(
        [upper_limit(x, size) for x in table["impact_probability"]]
    )
    table["effective_size"] = np.full(len(found), float(size))
    return table


def with_span(
    estimate: Estimate, start: TimeLike, end: TimeLike, body: int
) -> tuple[Estimate, np.ndarray]:
    """Return objects that can be followed, and the days from their epochs to a span's ends."""
    for index, own in estimate.uncertainties.items():
        if isinstance(own.best.forces, Tabulated) and own.best.forces.body == body:
            raise Gauss2PosError(
                f"{estimate.name_of(index)} cannot approach itself; choose another body"
            )
    if estimate.listed:
        estimate = dataclasses.replace(estimate, orbit=estimate.orbit.ravel())
    return estimate.without_outlines(), read_span(estimate.orbit, start, end)


def _epochs(estimate: Estimate) -> np.ndarray:
    return np.broadcast_to(state_of(estimate.orbit).epoch.days, estimate.orbit.shape).reshape(-1, 1)


def encounters_of(
    estimate: Estimate, index: int, span: np.ndarray, body: int, within: float
) -> Encounters:
    """Find the encounters of one object of `with_span`, and warn of what they leave out."""
    own, label = estimate.uncertainties[index], estimate.label([index])
    encounters = find_encounters(own, _epochs(estimate)[index] + span[index], body, within)
    if not own.best.forces.planets:
        warn(
            f"{label}the orbit was fitted without the planets, so its approaches can be wrong "
            "by more than "
            "their sigmas; fit with planets=True"
        )
    ended, count = encounters.search.ended, len(encounters.cloud)
    for other in np.unique(ended.body):
        hits = ended.take(ended.body == other)
        warn(
            f"{label}{len(np.unique(hits.row))} of {count} samples meet "
            f"{Center(BODY_NAMES[other])} "
            f"at its surface around {time_text(date_of(np.sort(hits.day)[len(hits.day) // 2]))}, "
            "and are followed no further"
        )
    if unknown := np.count_nonzero(~encounters.search.known):
        warn(
            f"{label}{unknown} of {count} samples are NaN or masked, so they count as having no "
            "approach"
        )
    return encounters


def stacked(parts: list[QTable]) -> QTable:
    """Stack tables of approaches. The columns of an uncertainty are masked for an exact orbit."""
    widest = max(parts, key=lambda part: len(part.colnames))
    if len(parts := [part for part in parts if len(part)] or [widest]) == 1 and parts[0] is widest:
        return widest
    columns = {}
    for name in widest.colnames:
        if name == "time":
            day, fraction = np.hstack([[part[name].jd1, part[name].jd2] for part in parts])
            columns[name] = make_time(day, fraction, "tdb")
        elif widest[name].dtype.kind != "f":
            columns[name] = np.concatenate([np.asarray(part[name]) for part in parts])
        else:
            pieces = [
                plain_values(x[name]) if name in x.colnames else np.full(len(x), np.nan)
                for x in parts
            ]
            columns[name] = masked_where_nan(np.concatenate(pieces), widest[name].unit)
    return QTable(columns, meta=widest.meta)


def approaches(
    estimate: Estimate,
    start: TimeLike,
    end: TimeLike,
    body: int,
    within: u.Quantity,
    on_error: OnError = "raise",
) -> tuple[QTable, bool]:
    """Return the table of `close_approaches`, and whether the integration of any orbit failed."""
    (estimate, span), limit = with_span(estimate, start, end, body), float(within.to_value(u.au))
    rows, orbits = np.flatnonzero(estimate.is_plain), estimate.orbit.ravel()
    whole = len(rows) == len(estimate)
    search = find_events(
        flat_trajectory(orbits if whole else orbits[rows]), span[rows], body, limit
    )
    if on_error == "raise":
        search.require_success(estimate.orbit.shape if whole else (-1,))
    warn_of_ended(search, rows, estimate)
    parts, indices = [event_table(search.listed, body, within.unit)], [rows[search.listed.row]]
    failed = bool(search.faults.any())
    for index, own in estimate.uncertainties.items():
        try:
            if own.is_exact:
                events = tabulated_events(
                    own.best, _epochs(estimate)[index] + span[index], body, limit
                )
                parts.append(event_table(events, body, within.unit))
            else:
                encounters = encounters_of(estimate, index, span, body, limit)
                parts.append(_encounter_table(encounters, body, within))
        except Gauss2PosError as error:
            if on_error == "raise":
                raise Gauss2PosError(f"{estimate.label([index])}{error}") from None
            warn(f"the orbit of {estimate.name_of(index)} could not be followed: {error}")
            failed = True
        else:
            indices.append(np.full(len(parts[-1]), index))
    table, objects = stacked(parts), np.concatenate(indices)
    if not estimate.orbit.shape:
        return table, failed
    table.add_column(objects, name="orbit", index=0)
    if estimate.names is not None:
        table.add_column(estimate.names[objects], name="object", index=0)
    return table if whole else table[np.argsort(objects, kind="stable")], failed


def close_approaches(
    orbit: AnyOrbit,
    start: TimeLike,
    end: TimeLike,
    *,
    body: CenterName = "earth",
    within: u.Quantity = CLOSE,
    on_error: OnError = "raise",
) -> QTable:
    """List the close approaches of an object to a planet, and its impacts on that planet.

    The orbit is integrated with the full :doc:`force model </dynamics>`. An approach is a local
    minimum of the distance from the planet, at a time between ``start`` and ``end``. An impact is
    the moment at which the distance falls to the planet's equatorial radius. See :doc:`/approaches`
    for a guide.

    Parameters
    ----------
    orbit : any orbit
        :ref:`Any orbit <any-orbit>`, or many. Their epochs must be dates, and may lie before,
        within or after the span. An orbit that has a covariance, such as a fit or a published
        solution, is represented by the 2,000 orbits of `OrbitFit.sample`. To resolve a smaller
        impact probability, pass a larger sample. Other orbits are taken as exact.
    start, end : Time or Quantity
        The limits of the span to search, as dates in any scale or as intervals from the epoch. Each
        is a single value, or has one value for each orbit.
    body : str, optional
        The name of a planet, ``"moon"``, ``"pluto"`` or ``"sun"``. The default is ``"earth"``.
    within : Quantity, optional
        The largest distance to list, 0.05 au by default. Impacts are always listed.
    on_error : {"raise", "nan"}, optional
        By default an orbit that cannot be integrated raises an error. With ``"nan"`` it is left out
        with a warning, and the approaches of the others are listed.

    Returns
    -------
    QTable
        For exact orbits, there is one row for each approach, sorted by orbit and then by time.

        ``object``
            The name of the object, if ``orbit`` is a table or a list with names.
        ``orbit``
            The index into the flattened orbits, if ``orbit`` is an array, a table or a list.
        ``time``
            The time of the closest approach or of the impact, in TDB.
        ``distance``
            The distance from the centre of the body, in the unit of ``within``.
        ``speed``
            The speed relative to the body at that time, in km/s.
        ``impact``
            True if the object hits the body.

        For an orbit with an uncertainty, there is one row for each :ref:`encounter
        <sampled-approaches>` in which any sample comes closer than ``within``. If the verdict of a
        fit is not "undetermined" and its best orbit takes part in the encounter, ``time``,
        ``distance``, ``speed`` and ``impact`` describe that orbit. Otherwise the first three are
        medians over the samples that have the encounter, and ``impact`` is True if more than half
        of all samples hit. If the samples that come inside the limit pass at another date than
        that, the three are medians over those samples alone, and ``time`` is that of the impacts if
        there are any. These columns are added, and are masked for the exact orbits of a list:

        ``sigma_distance``, ``sigma_time``
            The standard deviations of the distance, in the unit of ``within``, and of the time, in
            minutes. They include all samples that have the encounter, even beyond ``within``. A
            sample that hits is counted at the time of its impact and at the body's radius. Both are
            masked if fewer than two samples have the encounter.
        ``min_distance``
            The smallest distance of any sample or of the best orbit, in the unit of ``within``.
        ``fraction``
            The fraction of all samples whose approach is closer than ``within``.
        ``impact_probability``
            The fraction of all samples that hit. It is not a formal assessment of a hazard.
        ``impact_upper_limit``
            The upper limit on the impact probability, at 95% confidence.
        ``effective_size``
            The number of independent samples on which that limit is based.

    Raises
    ------
    Gauss2PosError
        If ``end`` is before ``start``, or if an orbit cannot be integrated, for example because a
        date lies outside the table of the planets.

    Warns
    -----
    Gauss2PosWarning
        If an orbit hits another body, hits this body outside the span, or is NaN or masked. Also if
        a fit was made without the planets, because its sigmas can then be too small.

    See Also
    --------
    moid : Find the least distance between two orbits, wherever the bodies are on them.
    astropy_gauss2pos.plotting.plot_target_plane : Draw the samples of an encounter.

    Examples
    --------
    Find the flyby of Apophis in 2029.

    >>> import astropy.units as u
    >>> from astropy.time import Time
    >>> import astropy_gauss2pos as g2p
    >>> date = Time("2029-04-09", scale="tdb")
    >>> apophis = g2p.KeplerOrbit.from_vectors(
    ...     [-0.9590865436, -0.3073798253, -0.1383155531] * u.au,
    ...     [0.0077621465, -0.0133524597, -0.0047615990] * u.au / u.day,
    ...     date,
    ... )
    >>> [row] = g2p.close_approaches(apophis, date, date + 1 * u.yr)
    >>> print(row["time"].iso[:16], row["distance"].to(u.km).round(-1))
    2029-04-13 21:46 38010.0 km
    """
    require_choice(on_error, ("raise", "nan"), "on_error")
    estimate = as_estimate(orbit)
    return approaches(estimate, start, end, read_body(body), read_within(within), on_error)[0]
