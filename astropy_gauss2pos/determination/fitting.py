"""The best orbit for a table of observations."""

import functools
from collections.abc import Callable
from concurrent.futures import Executor
from typing import NamedTuple

import astropy.units as u
import numpy as np
from astropy.table import QTable, Table
from astropy.time import Time

from ..adapters import J2000, Instants, make_time, rotate, with_mask
from ..checks import Gauss2PosError, warn
from ..io import as_observations
from ..io.plain import Source, distinct
from ..orbit import KeplerOrbit
from ..planets import in_table
from ..sky import sky_offsets
from .arc import UNITS, Arc
from .estimate import Estimate, estimate
from .observations import read_arc, read_sigma
from .orbit_fit import OrbitFit, moved
from .report import absolute_magnitudes
from .weights import ARCSEC


def _names(observations: Table) -> np.ndarray:
    if "object" not in observations.colnames:
        return np.full(len(observations), "")
    return np.asarray(observations["object"]).astype(str)


def one_object(observations: Source, otherwise: str) -> Table:
    table = as_observations(observations)
    if len(names := np.unique(_names(table))) > 1:
        raise Gauss2PosError(
            f"the observations are of {len(names)} objects, such as {str(names[0])!r} and "
            f"{str(names[1])!r}; select one, or {otherwise}"
        )
    return table


class FitOptions(NamedTuple):
    sigma: u.Quantity | None
    epoch: Time | None
    reject: bool
    planets: bool | None  # None for wherever their table reaches


class Fitted(NamedTuple):
    """One object's fit with its warning, or the error that stopped it."""

    name: str
    fit: OrbitFit | Gauss2PosError
    warning: str = ""


def _finish(
    result: Estimate, table: Table, arc: Arc, order: np.ndarray, epoch: Time | None
) -> OrbitFit:
    middle = table["time"][order[np.searchsorted(arc.time, result.time)]]
    if abs(Instants.read(middle, "time").days - result.time) > 1e-9:  # astropy has another Delta T
        middle = make_time(np.array(J2000), np.array(result.time), "tdb")
    # Each of the six displacements is a velocity and a position.
    states = np.vstack([np.concatenate([result.r, result.v]), result.spread]).reshape(7, 2, 3)
    states = rotate(states, "equator", "ecliptic")
    r, v = states[0, 0] << UNITS.length, states[0, 1] << UNITS.speed
    residuals, back = QTable(table), np.argsort(order)
    missed = -sky_offsets(result.lines, arc.axes)[back].T / ARCSEC * u.arcsec
    # An observation after the orbit's impact has no residual.
    lost = np.isnan(missed[0]) if np.isnan(missed).any() else None
    if "mag" in table.colnames:
        residuals["H"] = absolute_magnitudes(table, result.lines[back], arc.view.observer[back])
    residuals["dra"], residuals["ddec"] = (with_mask(values, lost) for values in missed)
    residuals["used"] = result.used[back]
    orbit = KeplerOrbit.from_vectors(r, v, middle, plane="ecliptic")
    outline = result.outline
    if outline is not None:
        outline = rotate(outline.reshape(-1, 2, 3), "equator", "ecliptic").reshape(-1, 6)
    spread = states[1:].reshape(6, 6)
    fit = OrbitFit(orbit, spread, residuals, result.verdict, arc.planets, outline=outline)
    return fit if epoch is None else moved(fit, epoch)


def _check(sigma: u.Quantity | None, epoch: Time | None) -> None:
    read_sigma(sigma)
    if epoch is not None and not (Instants.read(epoch, "epoch").dated and epoch.shape == ()):
        raise Gauss2PosError("epoch must be one Time")


def fit_orbit(
    observations: Source,
    *,
    sigma: u.Quantity | None = None,
    epoch: Time | None = None,
    reject_outliers: bool = True,
    planets: bool = False,
) -> OrbitFit:
    """Fit an orbit about the Sun to the observations of one object, with no starting orbit.

    The fit is weighted least squares with light time. **For real observations pass**
    ``planets=True``: a two-body orbit fits neither years nor a close approach, and predicts poorly.
    Any verdict but ``"good"`` comes with a `Gauss2PosWarning`, as does the loss of a whole night.

    Parameters
    ----------
    observations : QTable, or any table that `read_observations` takes
        It has ``time`` (a Time), astrometric ICRS ``ra`` and ``dec``, and the
        MPC code ``site``, at three times or more. ``sigma_ra`` (times cos dec), ``sigma_dec``,
        their ``correlation`` and the observer's geocentric ``offset`` count where they are present
        and not masked.
    sigma : Quantity, optional
        The error of each coordinate where the table gives none. By default the weights go by the
        date, with the planets also by the site, and the scale by the residuals.
    epoch : Time, optional
        Of the orbit and its covariance; by default that of an observation in the arc.
    reject_outliers : bool
        Leave out what lies beyond four times the scatter, marked in ``residuals["used"]``.
    planets : bool
        Model the planets' pull; see :doc:`/planets`.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy.time import Time
    >>> from astropy_gauss2pos import ephemeris
    >>> date = Time("2026-01-01")
    >>> truth = KeplerOrbit.from_vectors([0, 2, 1] * u.au, [-20, 0, 3] * u.km / u.s, date)
    >>> observations = ephemeris(truth, date + [0, 9, 20, 31, 40] * u.day, "X05")
    >>> fit = fit_orbit(observations, sigma=0.1 * u.arcsec)
    >>> print(fit.verdict, fit.orbit.a.round(4), fit.uncertainties["a"].round(4))
    good 2.3074 AU 0.0001 AU
    """
    _check(sigma, epoch)
    table = one_object(observations, "use fit_orbits")
    arc, order = read_arc(table, sigma, planets)
    result = estimate(arc, reject_outliers)
    fit = _finish(result, table, arc, order, epoch)
    if result.warning:
        warn(f"{fit.verdict}: {result.warning}")
    return fit


def each_object(observations: Table) -> list[tuple[str, np.ndarray]]:
    """Return each object's name and rows, in order of first appearance."""
    if not len(observations):
        return []
    names, which = distinct(_names(observations))
    return list(
        zip(
            names,
            np.split(np.argsort(which, kind="stable"), np.cumsum(np.bincount(which))[:-1]),
            strict=True,
        )
    )


def begin_fit(
    name: str, table: Table, options: FitOptions, executor: Executor | None = None
) -> Callable[[], Fitted]:
    """Hand one object to the executor, if any, and return the function that gives its outcome."""
    try:
        # Observers are placed here, so that the ephemeris selected in this process holds.
        planets = covers(table["time"]) if options.planets is None else options.planets
        arc, order = read_arc(table, options.sigma, planets)
    except Gauss2PosError as error:
        return functools.partial(Fitted, name, error)
    future = executor.submit(estimate, arc, options.reject) if executor else None

    def end() -> Fitted:
        try:
            result = future.result() if future else estimate(arc, options.reject)
            return Fitted(name, _finish(result, table, arc, order, options.epoch), result.warning)
        except Gauss2PosError as error:
            return Fitted(name, error)

    return end


def covers(time: Time) -> bool:
    """Tell whether the table of the planets reaches these dates, and the light time before them."""
    days = Instants.read(time, "time").days
    return bool(np.all(in_table(days) & in_table(days - 1)))


def fit_orbits(
    observations: Source,
    *,
    executor: Executor | None = None,
    sigma: u.Quantity | None = None,
    epoch: Time | None = None,
    reject_outliers: bool = True,
    planets: bool = False,
) -> dict[str, OrbitFit | Gauss2PosError]:
    """Fit every object in a table, as `fit_orbit` does for one. One failure does not stop the rest.

    Parameters
    ----------
    observations : table
        As for `fit_orbit`, with the column ``object``.
    executor : concurrent.futures.Executor, optional
        Where the fits run, such as a process pool or Dask's ``client.get_executor()``.
    sigma, epoch, reject_outliers, planets
        As in `fit_orbit`.

    Returns
    -------
    dict
        For each object its `OrbitFit`, or the `Gauss2PosError` that stopped it. One warning
        counts the objects that failed or are not ``"good"``.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy.time import Time
    >>> from astropy_gauss2pos import ephemeris
    >>> date = Time("2026-01-01")
    >>> r, v = [[0, 2, 1], [0, 3, 1]] * u.au, [-17, 0, 3] * u.km / u.s
    >>> truth = KeplerOrbit.from_vectors(r, v, date)
    >>> table = ephemeris(truth[:, None], date + [0, 9, 20, 31, 40] * u.day)
    >>> table["object"] = ["inner"] * 5 + ["outer"] * 5
    >>> {name: fit.verdict for name, fit in fit_orbits(table).items()}
    {'inner': 'good', 'outer': 'good'}
    """
    _check(sigma, epoch)
    table, options = (
        as_observations(observations),
        FitOptions(sigma, epoch, reject_outliers, bool(planets)),
    )
    jobs = (begin_fit(name, table[rows], options, executor) for name, rows in each_object(table))
    results = [end() for end in (list(jobs) if executor else jobs)]
    words = {"good": "good but with a warning"}
    kinds = [
        getattr(x.fit, "verdict", "failed")
        for x in results
        if x.warning or isinstance(x.fit, Gauss2PosError)
    ]
    order = "failed", "undetermined", "poor_fit", "good"
    if counts := [
        f"{kinds.count(kind)} {words.get(kind, kind)}" for kind in order if kind in kinds
    ]:
        advice = "; planets=True adds the planets' pull" * (not planets and "poor_fit" in kinds)
        warn(f"of {len(results)} objects, {', '.join(counts)}{advice}")
    return {result.name: result.fit for result in results}
