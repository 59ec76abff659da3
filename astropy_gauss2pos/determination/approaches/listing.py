"""`close_approaches`, for orbits, catalogues, fits and clouds."""

import astropy.units as u
import numpy as np
from astropy.table import QTable, Row, Table

from ...adapters import Center, CenterName, TimeLike, date_of, time_text, with_mask
from ...checks import Gauss2PosError, warn
from ...dynamics import BODY_NAMES
from ...orbit import KeplerOrbit
from ...solvers import (
    Events,
    event_table,
    exact_approaches,
    initial_values,
    read_body,
    read_span,
    read_within,
)
from ..results import OrbitCloud, OrbitFit, has_planets
from .encounters import Encounter, Encounters, find_encounters, upper_limit

CLOSE = 0.05 * u.au  # the usual limit of a close approach, and of a hazardous orbit's MOID


def _sigma(values: np.ndarray) -> float:
    return float(np.std(values - values[0], ddof=1)) if len(values) > 1 else np.nan


def _typical(encounter: Encounter, count: int) -> tuple[float, float, float, bool]:
    """Return the day, the distance, the speed and whether it is an impact."""
    samples, nominal = encounter
    if len(nominal.row):
        return nominal.day[0], nominal.distance[0], nominal.speed[0], nominal.hit[0]
    day, distance, speed = np.median([samples.day, samples.distance, samples.speed], axis=1)
    return day, distance, speed, samples.hit.sum() > count / 2


def _encounter_table(encounters: Encounters, body: int, within: u.Quantity) -> QTable:
    found, size = encounters.found, encounters.cloud.effective_size
    count, limit = len(encounters.cloud.orbits), within.to_value(u.au)
    day, distance, speed, hit = np.reshape([_typical(x, count) for x in found], (-1, 4)).T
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


def encounters_between(
    source: OrbitFit | OrbitCloud, start: TimeLike, end: TimeLike, body: int, within: float
) -> Encounters:
    """Read a span as a user gives it, find the encounters, and warn of what they leave out."""
    orbit = source.orbit if isinstance(source, OrbitFit) else source.orbits[0]
    days = (initial_values(orbit)[1] + read_span(orbit, start, end))[0]
    encounters = find_encounters(source, days, body, within)
    if not has_planets(encounters.cloud):
        warn(
            "the orbit was fitted without the planets, so its approaches can be wrong by more than "
            "their sigmas; fit with planets=True"
        )
    ended, count = encounters.search.ended, len(encounters.cloud.orbits)
    for other in np.unique(ended.body):
        hits = ended.take(ended.body == other)
        warn(
            f"{len(np.unique(hits.row))} of {count} samples meet {Center(BODY_NAMES[other])} "
            f"at its surface around {time_text(date_of(np.sort(hits.day)[len(hits.day) // 2]))}, "
            "and are followed no further"
        )
    if unknown := np.count_nonzero(~encounters.search.known):
        warn(f"{unknown} of {count} samples are NaN or masked, so they count as having no approach")
    return encounters


def close_approaches(
    orbit: KeplerOrbit | Table | OrbitFit | OrbitCloud,
    start: TimeLike,
    end: TimeLike,
    *,
    body: CenterName = "earth",
    within: u.Quantity = CLOSE,
) -> QTable:
    """List the close approaches of an object to a planet, and its impacts on that planet.

    The orbit is integrated with the full :doc:`force model </dynamics>`. An approach is a local
    minimum of the distance from the planet, at a time between ``start`` and ``end``. An impact is
    the moment at which the distance falls to the planet's equatorial radius. See :doc:`/approaches`
    for a guide.

    Parameters
    ----------
    orbit : KeplerOrbit, Table, Row, OrbitFit or OrbitCloud
        The orbits to follow. Their epochs must be dates, and may lie before, within or after the
        span. A `KeplerOrbit` of any shape, a table from `read_orbits` or a row of one is taken as
        exact. A fit is represented by the 2,000 orbits of `OrbitFit.sample`. To resolve a smaller
        impact probability, pass a larger sample.
    start, end : Time or Quantity
        The limits of the span to search, as dates in any scale or as intervals from the epoch. Each
        is a single value, or has one value for each orbit.
    body : str, optional
        The name of a planet, ``"moon"``, ``"pluto"`` or ``"sun"``. The default is ``"earth"``.
    within : Quantity, optional
        The largest distance to list, 0.05 au by default. Impacts are always listed.

    Returns
    -------
    QTable
        For exact orbits, there is one row for each approach, sorted by orbit and then by time.

        ``object``
            The name of the object, if ``orbit`` is a table with names.
        ``orbit``
            The index into the flattened orbits, if ``orbit`` is an array or a table.
        ``time``
            The time of the closest approach or of the impact, in TDB.
        ``distance``
            The distance from the centre of the body, in the unit of ``within``.
        ``speed``
            The speed relative to the body at that time, in km/s.
        ``impact``
            True if the object hits the body.

        For a fit or a cloud, there is one row for each :ref:`encounter <sampled-approaches>` in
        which any sample comes closer than ``within``. If the verdict of a fit is not "undetermined"
        and its best orbit takes part in the encounter, ``time``, ``distance``, ``speed`` and
        ``impact`` describe that orbit. Otherwise the first three are medians over the samples that
        have the encounter, and ``impact`` is True if more than half of all samples hit. These
        columns are added:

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
    source, names = orbit.table[[orbit.index]] if isinstance(orbit, Row) else orbit, None
    if isinstance(source, Table):
        if "object" in source.colnames:
            names = np.asarray(source["object"]).astype(str)
        source = KeplerOrbit.from_table(source).ravel()
    if not isinstance(source, KeplerOrbit | OrbitFit | OrbitCloud):
        raise Gauss2PosError(
            "orbit must be a KeplerOrbit, a table of orbits, an OrbitFit or an OrbitCloud, "
            f"not {type(source).__name__}"
        )
    watched, within = read_body(body), read_within(within)
    if isinstance(source, KeplerOrbit):
        return exact_approaches(source, start, end, watched, within, names)[0]
    encounters = encounters_between(source, start, end, watched, float(within.to_value(u.au)))
    return _encounter_table(encounters, watched, within)
