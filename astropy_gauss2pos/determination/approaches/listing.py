"""`close_approaches`, for orbits, catalogues, fits and clouds."""

import astropy.units as u
import numpy as np
from astropy.table import QTable, Row, Table

from ...adapters import Center, CenterName, TimeLike, time_text, with_mask
from ...checks import Gauss2PosError, warn
from ...orbit import KeplerOrbit
from ...planets import BODY_NAMES
from ...solvers import (
    Events,
    event_table,
    exact_approaches,
    initial_values,
    read_body,
    read_span,
    read_within,
)
from ..results import OrbitCloud, OrbitFit, date_of, has_planets
from .encounters import Encounter, Encounters, find_encounters, upper_limit

CLOSE = 0.05 * u.au  # the usual limit of a close approach, and of a hazardous orbit's MOID


def _spread(values: np.ndarray) -> float:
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
        "sigma_distance": ([_spread(x.distance) for x in samples] * u.au).to(within.unit),
        "sigma_time": ([_spread(x.day) for x in samples] * u.day).to(u.min),
    }
    for name, sigma in sigmas.items():
        table[name] = with_mask(sigma, np.isnan(sigma) if np.isnan(sigma).any() else None)
    least = [np.append(each.samples.distance, each.nominal.distance).min() for each in found]
    table["min_distance"] = (least * u.au).to(within.unit)
    table["fraction"] = np.array([np.sum((x.distance <= limit) | x.hit) for x in samples]) / count
    table["impact_probability"] = chances = np.array([x.hit.sum() for x in samples]) / count
    table["impact_upper_limit"] = np.array([upper_limit(x, size) for x in chances])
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
            "the orbit was fitted without the planets, so its approaches can be off by more than "
            "their sigmas; fit with planets=True"
        )
    ended, count = encounters.search.ended, len(encounters.cloud.orbits)
    for other in np.unique(ended.body):
        hits = ended.take(ended.body == other)
        warn(
            f"{len(np.unique(hits.row))} of {count} samples meet {Center(BODY_NAMES[other])}, "
            f"around {time_text(date_of(np.sort(hits.day)[len(hits.day) // 2]))}, and are "
            "followed no further"
        )
    if unknown := np.count_nonzero(~encounters.search.known):
        warn(f"{unknown} of {count} samples are NaN or masked, and count as missing the body")
    return encounters


def close_approaches(
    orbit: KeplerOrbit | Table | OrbitFit | OrbitCloud,
    start: TimeLike,
    end: TimeLike,
    *,
    body: CenterName = "earth",
    within: u.Quantity = CLOSE,
) -> QTable:
    """List the closest approaches to a body, and the impacts on it, along the perturbed orbit.

    An approach is a least distance between ``start`` and ``end``; :doc:`/planets` has the forces.
    A warning names orbits that end on another body, or before ``start``.

    Parameters
    ----------
    orbit : KeplerOrbit, a table from `read_orbits` or one of its rows, OrbitFit or OrbitCloud
        With dates as epochs, which may lie before, in or after the span. Orbits and tables are
        taken as exact. A fit stands for the 2,000 orbits of `OrbitFit.sample`; to resolve a smaller
        chance, pass a larger sample. A two-body fit is integrated too, with a warning.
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
        meets the equatorial radius. For an array or a table, ``orbit`` is the flat index, and a
        table adds ``object``.

        A fit or a cloud gives one row for each encounter in which any sample comes inside
        ``within``. The first four columns are those of a determined fit's own orbit, if it has the
        encounter. Otherwise they are the samples' medians, and ``impact`` says that most samples
        hit. These columns are added:

        ``sigma_distance``, ``sigma_time``, ``min_distance``
            The standard deviations and the least distance of all samples that have the encounter,
            also beyond ``within``. A sample that hits counts with its impact, at the body's
            radius. A sigma is masked where fewer than two samples have the encounter.
        ``fraction``
            The fraction of all samples that come inside ``within``.
        ``impact_probability``, ``impact_upper_limit``, ``effective_size``
            The fraction that hit, and the 95% upper limit that so many independent samples can
            set on it. This is no formal assessment of a hazard; see :doc:`/ranging`.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy.time import Time
    >>> from astropy_gauss2pos import KeplerOrbit, close_approaches
    >>> apophis = KeplerOrbit.from_vectors(
    ...     [-0.9590865436, -0.3073798253, -0.1383155531] * u.au,
    ...     [0.0077621465, -0.0133524597, -0.0047615990] * u.au / u.day,
    ...     Time("2029-04-09", scale="tdb"),
    ... )
    >>> [row] = close_approaches(apophis, Time("2029-01-01", scale="tdb"), 1 * u.yr)
    >>> print(row["time"].iso[:16], row["distance"].to(u.km).round(-1), row["impact"])
    2029-04-13 21:46 38010.0 km False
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
