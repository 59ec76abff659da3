"""The search of a catalogue for the objects that match some observations, and their ranking."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import astropy.units as u
import numpy as np
from astropy.table import QTable, Table
from astropy.time import Time

from ...adapters import AU_AND_DAYS, J2000, SUN, Instants, make_time, masked_where_nan
from ...checks import Gauss2PosError, warn
from ...core import norm
from ...determination.fit import unobservable
from ...determination.model import ARCSEC, Diagnostic
from ...dynamics import LineOfSight
from ...estimate import AnyOrbit, Estimate, Gaussian, OrbitErrors, as_estimate
from ...io import as_observations
from ...io.plain import Source
from ...orbit import state_of
from ...sky import angle_between, apparent
from ..pointings import Pointings, field_candidates
from ..prediction import warn_of_diagnostics, warn_of_lost
from ..regions import OF_SHAPE, project
from ..viewpoint import Viewpoint
from .comparison import MOST_SIGMAS, Comparison, compare, compare_samples
from .tracklets import WORST_OUTLIER, Tracklets, are_uneven, read_tracklets

_AT_ONCE = 2**14  # pairs, to limit the memory used
# A covariance is represented by this many samples, which give its sigmas to 3%.
_SAMPLES = 500
_NO_PAIRS = Comparison._make([*np.empty((2, 0), int), np.empty((0, 3)), *np.empty((5, 0))])


class Matches(NamedTuple):
    table: QTable  # as from `identify`
    unmatched: list[str]  # the objects that have no row
    lost: bool  # whether an orbit could not be followed
    unobservable: list[Diagnostic]  # signs of a wrong site or time zone in the unmatched objects


def _times(tracklets: Tracklets) -> Time:
    return make_time(np.array(J2000), tracklets.optical.time[tracklets.middle], "tdb")


def _fields(tracklets: Tracklets) -> Pointings:
    from astropy.coordinates import HCRS, CartesianRepresentation

    optical, middle, times = tracklets.optical, tracklets.middle, _times(tracklets)
    weight = np.min(tracklets.weight, axis=2, where=tracklets.weight > 0, initial=np.inf)
    sigma = np.sqrt(1 / weight + tracklets.shared).max(axis=0)
    places = CartesianRepresentation(optical.geometry.observer[middle].T * u.au)
    radii = MOST_SIGMAS * sigma + WORST_OUTLIER  # in case the middle observation is one
    return Pointings(optical.directions[middle], radii, times, HCRS(places, obstime=times))


def _of_plain(
    tracklets: Tracklets, fields: Pointings, estimate: Estimate, errors: OrbitErrors
) -> Iterator[Comparison]:
    """Compare the orbits whose errors come from their U."""
    slack = MOST_SIGMAS * errors.largest(tracklets.optical.time[tracklets.middle])
    for rows, orbits, planets in estimate.plain_groups():
        for part in field_candidates(orbits, fields, slack[rows], planets=planets):
            for first in range(0, len(part.orbit), _AT_ONCE):
                some = slice(first, first + _AT_ONCE)
                yield compare(
                    tracklets,
                    part.field[some],
                    rows[part.orbit[some]],
                    part.start[some],
                    errors,
                    planets,
                )


def _of_uncertain(
    tracklets: Tracklets, fields: Pointings, estimate: Estimate, errors: OrbitErrors
) -> Iterator[Comparison]:
    """Compare the objects that have an uncertainty, where their regions reach a tracklet."""
    if not estimate.uncertainties:
        return
    view = Viewpoint.of(
        Instants.read(fields.times, "time"), fields.observer, SUN, AU_AND_DAYS, True
    )
    diagnostics = []
    for index in estimate.uncertainties:
        own = estimate.followed(index)
        sight, region, found = project(own, view)
        diagnostics += [(index, each) for each in found if each.code not in OF_SHAPE]
        outside = region.distance_to(sight.line, fields.axes, MOST_SIGMAS)
        if np.any(np.isnan(outside) & (region.remaining != 0)):
            yield Comparison._make(
                [
                    np.array([index]),
                    np.zeros(1, int),
                    np.full((1, 3), np.nan),
                    *np.full((5, 1), np.nan),
                ]
            )
        if len(near := np.flatnonzero(outside <= fields.radii)):
            cloud = own.sample(_SAMPLES) if isinstance(own, Gaussian) else own.cloud
            for which in np.array_split(
                near, min(1 + len(near) * len(cloud) // _AT_ONCE, len(near))
            ):
                predicted = (
                    LineOfSight(
                        sight.line[which], sight.velocity[which], None, sight.status[which]
                    ),
                    region.sigma_major[which] * ARCSEC,
                )
                yield compare_samples(
                    tracklets, which, index, errors.comet[index], cloud, *predicted
                )
    warn_of_diagnostics(estimate, diagnostics)


def _search(
    tracklets: Tracklets, estimate: Estimate, errors: OrbitErrors
) -> tuple[Comparison, np.ndarray]:
    """Return the pairs that agree within their errors, and which orbits could not be followed."""
    found, lost = [_NO_PAIRS], np.zeros(len(estimate), bool)
    arguments = tracklets, _fields(tracklets), estimate, errors
    for pairs in itertools.chain(_of_plain(*arguments), _of_uncertain(*arguments)):
        lost[pairs.orbit[np.isnan(pairs.separation)]] = True
        found.append(pairs.take(pairs.chi <= MOST_SIGMAS))
    return Comparison(*map(np.concatenate, zip(*found, strict=True))), lost


def _ranked(pairs: Comparison, tracklets: Tracklets) -> tuple[Comparison, np.ndarray]:
    """Return one pair for each object and match, best first, and how many tracklets agree.

    More than half of an object's tracklets must agree, so that one bad night does not undo a match.
    """
    pairs = pairs.take(np.argsort(pairs.tracklet, kind="stable"))
    keys = tracklets.owner[pairs.tracklet] + 1j * pairs.orbit
    _, first, group, agreeing = np.unique(
        keys, return_index=True, return_inverse=True, return_counts=True
    )
    # The tracklets share the orbit's error, so their odds are averaged and not multiplied.
    log_odds = np.bincount(group, pairs.log_odds) / agreeing
    owner = tracklets.owner[pairs.tracklet[first]]
    good = (2 * agreeing > np.bincount(tracklets.owner)[owner]) & (log_odds > 0)
    order = np.lexsort((-log_odds, -agreeing, owner))
    order = order[good[order]]
    return pairs.take(first[order]), agreeing[order]


def _table(
    pairs: Comparison, agreeing: np.ndarray, tracklets: Tracklets, catalogue: Estimate
) -> QTable:
    owner, middle = tracklets.owner[pairs.tracklet], tracklets.middle[pairs.tracklet]
    from_sun = pairs.line + tracklets.optical.geometry.observer[middle]
    laws = {key: values[pairs.orbit] for key, values in catalogue.magnitudes.items()}
    mag = apparent(laws, norm(from_sun), norm(pairs.line), angle_between(pairs.line, from_sun))
    day, fraction = tracklets.optical.utc[tracklets.middle].T
    columns = {
        "object": np.array(tracklets.names, str)[owner],
        "match": (pairs.orbit if catalogue.names is None else catalogue.names[pairs.orbit]).astype(
            str
        ),
        "separation": pairs.separation / ARCSEC << u.arcsec,
        "rate_difference": masked_where_nan(pairs.rate_difference / ARCSEC / 24, u.arcsec / u.hour),
        "mag": masked_where_nan(mag, u.mag),
        "sigma": pairs.sigma / ARCSEC << u.arcsec,
        "normalized": pairs.chi,
        "matched": agreeing,
        "tracklets": np.bincount(tracklets.owner)[owner],
        "time": make_time(day, fraction, "utc")[pairs.tracklet],
        "orbit": pairs.orbit,
    }
    return QTable(columns)


def find_matches(observations: Table, catalogue: Estimate) -> Matches:
    """Do `identify` for tables that have been read."""
    if not len(observations):
        raise Gauss2PosError("there are no observations")
    if not len(catalogue):
        raise Gauss2PosError("the catalogue has no orbits")
    orbits = catalogue.orbit
    if orbits.center != "sun" or not isinstance(orbits.epoch, Time):
        raise Gauss2PosError("the catalogue's orbits must be about the Sun, with dates as epochs")
    state_of(orbits).refuse_samples("an identification")
    if catalogue.uncertainties:
        day = float(np.median(Instants.read(observations["time"], "time").days))
        catalogue = catalogue.with_planets_at(day).without_outlines()
    errors = OrbitErrors.of(catalogue)
    tracklets = read_tracklets(
        observations, float(np.median(errors.epoch)), bool(errors.comet.any())
    )
    pairs, lost = _search(tracklets, catalogue, errors)
    warn_of_lost(catalogue, np.flatnonzero(lost))
    table = _table(*_ranked(pairs, tracklets), tracklets, catalogue)
    known = set(table["object"].tolist())
    uneven = (tracklets.names[i] for i in np.unique(tracklets.owner[are_uneven(tracklets)]))
    if doubtful := [name for name in uneven if name not in known]:
        warn(
            f"nothing matches {', '.join(doubtful)}, but the motion is far from uniform; look for "
            "a wrong position or time"
        )
    unmatched = np.array([name not in known for name in tracklets.names])
    rows = np.unique(tracklets.rows[unmatched[tracklets.owner]])
    faults = unobservable(tracklets.optical.take(rows)) if len(rows) else []
    names = [name for name in tracklets.names if name not in known]
    return Matches(table, names, bool(lost.any()), faults)


def identify(observations: Source | Sequence[Source], catalogue: AnyOrbit) -> QTable:
    """Find the objects of a catalogue that match observations in position and in motion.

    The observations of one object from one site in one night form a tracklet. Up to five of an
    object's tracklets are compared with each orbit, and more than half of those must match. The
    orbits are integrated with planetary perturbations, unless they are two-body fits. An orbit that
    has a covariance or samples is allowed the errors that those give. Any other is allowed an
    error, mainly along the orbit, that depends on its uncertainty parameter ``U``. :doc:`/matching`
    gives the rules.

    Parameters
    ----------
    observations : path-like, file-like, table or list
        Optical astrometry of any number of objects. It may be a table from `read_observations`, or
        any source which that function reads.
    catalogue : any orbit
        The known objects, as :ref:`any orbit <any-orbit>` or many. It may also be any source that
        `read_orbits` reads.

    Returns
    -------
    `~astropy.table.QTable`
        One row for each pair of an observed object and a catalogued object that match. The best
        match of each object comes first, and an object that matches nothing has no row.

        - ``object``: the name in the observations.
        - ``match``: the name in the catalogue, or the number of an orbit that has no name.
        - ``orbit``: the row in the catalogue, counted from 0.
        - ``tracklets``: the number of the object's tracklets that were compared.
        - ``matched``: the number of those that match.

        The other columns describe one matching tracklet. It is the one nearest to the catalogue's
        epoch, with preference for a tracklet that shows motion.

        - ``time``: the time of the tracklet's middle observation, in UTC.
        - ``separation`` (arcsec): the angle between the observed and the predicted position.
        - ``rate_difference`` (arcsec/h): the length of the vector difference between the observed
          and the predicted motion. It is masked for a single observation.
        - ``sigma`` (arcsec): the one-sigma error allowed for the predicted position, in the
          direction in which it is largest.
        - ``normalized``: the combined residual in position and motion, in sigmas. It is at most 5.
        - ``mag`` (mag): the predicted magnitude, as in `ephemeris`. It is masked if the catalogue
          has no magnitude for the object.

    Raises
    ------
    Gauss2PosError
        If either argument is empty or cannot be read, or the orbits are not heliocentric orbits
        with dates as their epochs.

    Warns
    -----
    Gauss2PosWarning
        If some orbits cannot be integrated to the time of the observations. Also if an unmatched
        object moves so unevenly that one of its positions or times is probably wrong.

    See Also
    --------
    find_in_field : List the objects of a catalogue that are in a field.

    Examples
    --------
    >>> import astropy_gauss2pos as g2p
    >>> ceres = {"name": "Ceres", "epoch": 2459800.5, "a": 2.766619}
    >>> ceres |= {"e": 0.078636, "i": 10.5868, "node": 80.26644}
    >>> ceres |= {"peri": 73.53163, "M": 334.32717}
    >>> catalogue = g2p.read_orbits([ceres])
    >>> seen = {"object": "new", "time": "2022-06-10", "site": "500"}
    >>> seen |= {"ra": 101.7334, "dec": 26.7855}
    >>> [row] = g2p.identify([seen], catalogue)
    >>> print(row["object"], row["match"], row["separation"].round())
    new Ceres 0.0 arcsec
    """
    return find_matches(as_observations(observations), as_estimate(catalogue, "catalogue")).table
