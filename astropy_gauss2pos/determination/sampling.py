"""Every orbit that fits a table of observations."""

import numbers
from collections.abc import Callable

import astropy.units as u
import numpy as np
from astropy.table import Table
from numpy.typing import ArrayLike

from ..adapters import J2000, make_time
from ..checks import Gauss2PosError, warn
from ..io.plain import Source
from ..orbit import KeplerOrbit
from .arc import UNITS, Arc
from .cloud import J2000_MJD, OrbitCloud
from .estimate import Estimate, estimate, fits_as_well, suits_ranging
from .fitting import one_object
from .least_squares import deviations
from .observations import read_arc
from .prior import usual_prior
from .ranges import Prior
from .ranging import Samples, range_orbits, resample

# On more nights or observations than these, a fit first settles the outliers and the errors.
_FEW_NIGHTS, _FEW_OBSERVATIONS = 3, 30
_POOR = 0.25  # share of the samples


def _orbits(r: np.ndarray, v: np.ndarray, days: float) -> KeplerOrbit:
    epoch = make_time(np.array(J2000), np.array(days), "tdb")
    orbits = KeplerOrbit.from_vectors(r << UNITS.length, v << UNITS.speed, epoch, on_error="nan")
    return orbits.to_plane("ecliptic")


def _own_prior(prior: Callable[[KeplerOrbit], ArrayLike], arc: Arc) -> Prior:
    def weigh(r: np.ndarray, v: np.ndarray) -> np.ndarray:
        r, v = np.broadcast_arrays(r, v)
        weights, sound = np.zeros(r.shape[:-1]), np.isfinite(r + v).all(axis=-1)
        if sound.any():
            given = np.asarray(prior(_orbits(r[sound], v[sound], arc.time[0])), float)
            if given.shape not in ((), (sound.sum(),)) or not np.all(
                (given >= 0) & (given < np.inf)
            ):
                raise Gauss2PosError("prior must return a finite weight, 0 or more, for each orbit")
            weights[sound] = given
        return weights

    return weigh


@np.errstate(all="ignore")
def _around(fit: Estimate, count: int, rng: np.random.Generator, prior: Prior | None) -> Samples:
    """Draw from a fit's covariance, and weigh by how well the draws really fit."""
    arc, draws = fit.arc, rng.standard_normal((count + count // 2 + 10, 6))
    states = np.concatenate([fit.r, fit.v]) + draws @ fit.spread
    parts = np.array_split(states, 1 + len(states) * len(arc.time) // 200_000)
    misfit = [deviations(x[:, :3], x[:, 3:], fit.time, arc) ** 2 @ arc.share for x in parts]
    r, v = states[:, :3], states[:, 3:]
    weights = usual_prior(r, v, arc.view.mu) if prior is None else prior(r, v)
    log_weights = np.log(weights) + ((draws**2).sum(axis=1) - np.concatenate(misfit)) / 2
    chosen, effective = resample(
        states, np.nan_to_num(log_weights, nan=-np.inf, neginf=-np.inf), count, rng
    )
    return Samples(chosen, fit.time, min(effective, count))


def _sample(arc: Arc, count: int, rng: np.random.Generator, prior: Prior | None) -> Samples:
    few = arc.nights() <= _FEW_NIGHTS and len(arc.time) <= _FEW_OBSERVATIONS
    # Across months the orbit may have gone the long way, or passed a planet.
    if (two := len(np.unique(arc.time)) < 3) or (few and np.ptp(arc.time) < 60):
        cloud = range_orbits(arc.weighed(), count, rng, prior)
        if two or (cloud.effective >= _POOR * count and (arc.nights() == 1 or not cloud.note)):
            return cloud
    fit = estimate(arc, reject=True)
    notes = [fit.warning] * (fit.verdict == "poor_fit")
    if lost := np.count_nonzero(~fit.used):
        notes.append(f"left out {lost} of {len(arc.time)} observations, which a fit rejects")
    if fit.verdict == "undetermined" and fit.outline is None:
        notes.append(
            "quite different orbits may fit too, and are not sampled; more observations will tell"
        )
    found = [_around(fit, count, rng, prior)] if fit.outline is None else []
    if not found or (found[0].effective < count and suits_ranging(fit)):
        ranged = range_orbits(fit.arc, count, rng, prior, vetted=True)
        if not found or (
            ranged.typical is not None and fits_as_well(ranged.typical, ranged.time, fit)
        ):
            found.append(ranged)
    best = max(found, key=lambda samples: samples.effective)
    return best._replace(note="; ".join(notes))


def sample_orbits(
    observations: Source,
    n: int = 2000,
    *,
    sigma: u.Quantity | None = None,
    seed: int | None = 0,
    prior: Callable[[KeplerOrbit], ArrayLike] | None = None,
) -> OrbitCloud:
    """Draw orbits about the Sun from the posterior of a short arc, by statistical ranging.

    It is for two observations up to some weeks. The planets' pull counts, also within the arc. A
    `Gauss2PosWarning` tells of an observation that was left out, of errors that had to be widened,
    and of a poor `OrbitCloud.effective_size`. :doc:`/ranging` has the method and the prior.

    Parameters
    ----------
    observations : table
        Of one object, as for `fit_orbit`.
    n : int
        The number of orbits.
    sigma : Quantity, optional
        As in `fit_orbit` with the planets.
    seed : int or None
        One seed gives one cloud, on any number of threads. None gives a new one.
    prior : callable, optional
        Takes a one-dimensional `KeplerOrbit` on the ecliptic and returns a weight for each, in
        place of the weight by population.

    Examples
    --------
    >>> night = {"mjd": [60000.30, 60000.32, 60000.34], "site": "G96"}
    >>> night |= {"ra": [158.0, 157.9957, 157.9914], "dec": [9.0, 9.0018, 9.0036]}
    >>> sample_orbits(night, 500, prior=lambda orbits: orbits.ecc < 1).classes["unbound"]
    0.0
    """
    if not (isinstance(n, numbers.Integral) and n >= 1):
        raise Gauss2PosError(f"n must be a whole number of orbits, 1 or more, not {n!r}")
    if not (seed is None or (isinstance(seed, numbers.Integral) and seed >= 0)):
        raise Gauss2PosError(f"seed must be None or a whole number, 0 or more, not {seed!r}")
    if not (prior is None or callable(prior)):
        raise Gauss2PosError("prior must be a function that takes orbits and returns weights")
    return cloud_of(
        one_object(observations, "map sample_orbits over them"), n, sigma, seed, prior, True
    )


def cloud_of(
    table: Table,
    count: int,
    sigma: u.Quantity | None,
    seed: int | None,
    prior: Callable[[KeplerOrbit], ArrayLike] | None,
    planets: bool,
) -> OrbitCloud:
    arc = read_arc(table, sigma, planets, least=2)[0]
    cloud = _sample(arc, count, np.random.default_rng(seed), prior and _own_prior(prior, arc))
    if not cloud.effective:
        raise Gauss2PosError(
            "found no orbit that the prior allows; are the observations of one object?"
        )
    if cloud.note:
        warn(cloud.note)
    if cloud.effective < _POOR * count:
        warn(
            f"the {count} orbits are worth only {cloud.effective:.0f} independent ones; "
            "trust the region only roughly"
        )
    orbits = _orbits(cloud.states[:, :3], cloud.states[:, 3:], cloud.time)
    return OrbitCloud(orbits, cloud.effective, float(arc.time[-1] + J2000_MJD), planets)
