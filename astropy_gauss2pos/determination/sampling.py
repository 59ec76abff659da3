"""Every orbit that fits a table of observations."""

from collections.abc import Callable

import astropy.units as u
import numpy as np
from numpy.typing import ArrayLike

from ..checks import Gauss2PosError, warn
from ..io.plain import Source
from ..orbit import KeplerOrbit
from .fitting import name_of, one_object
from .model import ErrorModelName, Perturbed, Prior, Trajectory, read_arc
from .options import FitOptions
from .pipeline import sample_posterior
from .results import OrbitCloud, check_sampling, cloud_of, kepler_orbits, message


def _own_prior(prior: Callable[[KeplerOrbit], ArrayLike], epoch: float) -> Prior:
    """Wrap a user's function of orbits as a function of states."""

    def weigh(r: np.ndarray, v: np.ndarray) -> np.ndarray:
        states = np.concatenate(np.broadcast_arrays(r, v), axis=-1)
        weights, sound = np.zeros(states.shape[:-1]), np.isfinite(states).all(axis=-1)
        if sound.any():
            orbits = kepler_orbits(Trajectory(Perturbed(), states[sound], epoch))
            given = np.asarray(prior(orbits), float)
            one_each = given.shape in ((), orbits.shape)
            if not (one_each and np.all((given >= 0) & (given < np.inf))):
                raise Gauss2PosError("prior must return a finite weight, 0 or more, for each orbit")
            weights[sound] = given
        return weights

    return weigh


def sample_orbits(
    observations: Source,
    n: int = 2000,
    *,
    sigma: u.Quantity | None = None,
    seed: int | None = 0,
    prior: Callable[[KeplerOrbit], ArrayLike] | None = None,
    error_model: ErrorModelName = "correlated",
) -> OrbitCloud:
    """Draw orbits about the Sun from the posterior of a short arc, by statistical ranging.

    It is for two observations up to some weeks. Planetary perturbations count, also within the
    arc. A `Gauss2PosWarning` tells of an observation that was left out, of errors that had to be
    widened, and of a poor `OrbitCloud.effective_size`. :doc:`/ranging` has the method and prior.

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
    error_model : "correlated" or "independent"
        As in `fit_orbit`.

    Returns
    -------
    OrbitCloud
        Equally likely orbits, at the epoch of an observation.

    Examples
    --------
    >>> night = {"mjd": [60000.30, 60000.32, 60000.34], "site": "G96"}
    >>> night |= {"ra": [158.0, 157.9957, 157.9914], "dec": [9.0, 9.0018, 9.0036]}
    >>> sample_orbits(night, 500, prior=lambda orbits: orbits.ecc < 1).classes["unbound"]
    0.0
    """
    check_sampling(n, seed)
    if not (prior is None or callable(prior)):
        raise Gauss2PosError("prior must be a function that takes orbits and returns weights")
    options = FitOptions(sigma, None, True, True, error_model, "auto")
    options.check()
    table = one_object(observations, "map sample_orbits over them")
    dynamics, search = options.forces(name_of(table), planets=True)
    arc, _ = read_arc(table, dynamics, sigma, error_model, options.is_comet(name_of(table)))
    if (count := len(np.unique(arc.time))) < 2:
        raise Gauss2PosError(
            f"an orbit needs observations at two different times or more, not {count}"
        )
    weigh = None if prior is None else _own_prior(prior, arc.time[0])
    samples = sample_posterior(arc, n, np.random.default_rng(seed), weigh, search)
    for diagnostic in samples.diagnostics:
        warn(message(diagnostic))
    return cloud_of(samples, arc)
