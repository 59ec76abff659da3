"""`sample_orbits`: a cloud of the orbits that fit a table of observations."""

from collections.abc import Callable

import astropy.units as u
import numpy as np
from numpy.typing import ArrayLike

from ..checks import Gauss2PosError, warn
from ..determination import message, sample_posterior
from ..determination.model import ErrorModelName, Prior, read_arc
from ..dynamics import Perturbed, Trajectory
from ..io import name_of
from ..io.plain import Source
from ..orbit import KeplerOrbit, osculating_orbits
from ..results import OrbitCloud, check_sampling, cloud_of
from .fits import one_object
from .options import FitOptions


def _user_prior(prior: Callable[[KeplerOrbit], ArrayLike], epoch: float) -> Prior:
    """Wrap a user's function of orbits as a function of states."""

    def weigh(r: np.ndarray, v: np.ndarray) -> np.ndarray:
        states = np.concatenate(np.broadcast_arrays(r, v), axis=-1)
        weights, finite = np.zeros(states.shape[:-1]), np.isfinite(states).all(axis=-1)
        if finite.any():
            orbits = osculating_orbits(Trajectory(Perturbed(), states[finite], epoch))
            given = np.asarray(prior(orbits), float)
            one_each = given.shape in ((), orbits.shape)
            if not (one_each and np.all((given >= 0) & (given < np.inf))):
                raise Gauss2PosError("prior must return a finite weight, 0 or more, for each orbit")
            weights[finite] = given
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
    """Draw a cloud of heliocentric orbits that fit a short arc of observations.

    Use this function when the arc is too short to determine one orbit, from two observations up to
    a few weeks. It samples the posterior distribution by statistical ranging, and includes the
    planetary perturbations. See :doc:`/ranging` for a guide and :doc:`/sampling` for the method.

    Parameters
    ----------
    observations : QTable, or any path or table that `read_observations` takes
        The astrometry of one object, at two or more different times. The columns are the same as
        for `fit_orbit`: ``time``, the ICRS ``ra`` and ``dec``, and the MPC code ``site``.
    n : int, optional
        The number of sample orbits. The default is 2000.
    sigma : Quantity, optional
        The uncertainty of each coordinate, as an angle, for the observations that state none. By
        default it is chosen as in `fit_orbit` with ``planets=True``.
    seed : int or None, optional
        The seed of the random numbers, 0 by default. The same seed always gives the same cloud, on
        any number of threads. None gives a different cloud each time.
    prior : callable, optional
        A function that takes a one-dimensional `KeplerOrbit`, referred to the ecliptic, and returns
        a finite weight of 0 or more for each orbit. It replaces the default
        :ref:`weights of the populations <ranging-prior>`.
    error_model : {"correlated", "independent"}, optional
        Whether the errors of the observations from one site in one night are correlated, which is
        the default, or independent. See :doc:`/fitting`.

    Returns
    -------
    OrbitCloud
        The ``n`` equally probable orbits. Their epoch is the time of one of the observations.

    Raises
    ------
    Gauss2PosError
        If the observations are of several objects or at fewer than two times, or if no orbit that
        the prior allows fits them.

    Warns
    -----
    Gauss2PosWarning
        If an observation was rejected, if the uncertainties had to be enlarged, if other orbits
        may fit that were not sampled, or if the effective size is below a quarter of ``n``.

    See Also
    --------
    fit_orbit : Fit one orbit, with its covariance, to a longer arc.
    OrbitFit.sample : Draw a cloud from the uncertainty of a fit.

    Examples
    --------
    Three observations within an hour show that this object is probably in the main belt.

    >>> import astropy_gauss2pos as g2p
    >>> night = {"mjd": [60000.30, 60000.32, 60000.34], "site": "G96",
    ...          "ra": [158.0, 157.9957, 157.9914],
    ...          "dec": [9.0, 9.0018, 9.0036]}
    >>> cloud = g2p.sample_orbits(night)
    >>> cloud.classes["main_belt"] > 0.9
    True
    """
    check_sampling(n, seed)
    if not (prior is None or callable(prior)):
        raise Gauss2PosError("prior must be a function that takes orbits and returns weights")
    options = FitOptions(sigma, None, True, True, error_model, "auto")
    options.check()
    table = one_object(observations, "map sample_orbits over them")
    forces, search = options.forces(name_of(table), planets=True)
    arc, _ = read_arc(table, forces, sigma, error_model, options.is_comet(name_of(table)))
    if (count := len(np.unique(arc.time))) < 2:
        raise Gauss2PosError(
            f"an orbit needs observations at two different times or more, not {count}"
        )
    weigh = None if prior is None else _user_prior(prior, arc.time[0])
    samples = sample_posterior(arc, n, np.random.default_rng(seed), weigh, search)
    for diagnostic in samples.diagnostics:
        warn(message(diagnostic))
    return cloud_of(samples, arc)
