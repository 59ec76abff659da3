"""The best orbit for a table of observations."""

import functools
from collections import Counter
from collections.abc import Callable
from concurrent.futures import Executor
from typing import NamedTuple, cast

import astropy.units as u
import numpy as np
from astropy.table import Table
from astropy.time import Time

from ..batches import progress_bar
from ..checks import Gauss2PosError, warn
from ..io import as_observations, as_radar, ra_may_be_hours
from ..io.plain import Source, distinct
from .fit import like_a_satellite, unobservable
from .model import (
    Arc,
    Code,
    Diagnostic,
    ErrorModelName,
    Solution,
    radar_blocks,
    read_arc,
    unusable_radar,
)
from .options import FitOptions, NongravOption
from .pipeline import LEAST_TIMES_FOR_FIT, determine_orbit, sample_posterior
from .results import (
    OrbitCloud,
    OrbitFit,
    cloud_of,
    covers,
    fit_of,
    message,
    moved,
    radar_residual_table,
)


class Outcome(NamedTuple):
    """What came of one object: a fit, a cloud or both, or else the error that stopped it."""

    fit: OrbitFit | None = None
    cloud: OrbitCloud | None = None
    diagnostics: tuple[Diagnostic, ...] = ()
    error: Gauss2PosError | None = None
    unobservable: tuple[Diagnostic, ...] = ()  # true of most simulated data too, so kept apart


def _names(observations: Table) -> np.ndarray:
    if "object" not in observations.colnames:
        return np.full(len(observations), "")
    return np.asarray(observations["object"]).astype(str)


def name_of(observations: Table) -> str:
    return str(_names(observations)[0]) if len(observations) else ""


def one_object(observations: Source, otherwise: str) -> Table:
    table = as_observations(observations)
    if len(names := np.unique(_names(table))) > 1:
        raise Gauss2PosError(
            f"the observations are of {len(names)} objects, such as {str(names[0])!r} and "
            f"{str(names[1])!r}; select one, or {otherwise}"
        )
    return table


def each_object(observations: Table) -> list[tuple[str, np.ndarray]]:
    """Return each object's name and rows, in order of first appearance."""
    if not len(observations):
        return []
    names, which = distinct(_names(observations))
    rows = np.split(np.argsort(which, kind="stable"), np.cumsum(np.bincount(which))[:-1])
    return list(zip(names, rows, strict=True))


def _count_times(arc: Arc, options: FitOptions) -> int:
    count = len(np.unique(arc.time))
    if count < (2 if options.cloud_size else LEAST_TIMES_FOR_FIT):
        advice = "; sample_orbits gives all that fit two" if count == 2 else ""
        raise Gauss2PosError(
            f"an orbit needs observations at three different times or more, not {count}{advice}"
        )
    return count


def _doubts(solution: Solution, table: Table) -> list[Diagnostic]:
    """Return what may be wrong with the observations of a fit that is poor or unchecked."""
    doubts = like_a_satellite(solution.arc) if solution.verdict == "poor_fit" else []
    unchecked = solution.verdict == "poor_fit" or not solution.arc.degrees_of_freedom
    if unchecked and ra_may_be_hours(table):
        doubts.append(Diagnostic(Code.RA_MAY_BE_HOURS))
    return doubts


def _begin(
    table: Table, radar: Table | None, options: FitOptions, executor: Executor | None
) -> Callable[[], Outcome]:
    """Hand one object to the executor, if any, and return the function that gives its outcome."""
    planets = covers(table["time"]) if options.planets is None else options.planets
    (dynamics, search), comet = (
        options.forces(name_of(table), planets),
        options.is_comet(name_of(table)),
    )
    if radar is not None and not planets:
        raise Gauss2PosError("radar is too precise for a two-body orbit; pass planets=True")
    # Observers are placed here, so that the ephemeris selected in this process holds.
    arc, order = read_arc(table, dynamics, options.sigma, options.error_model, comet)
    if _count_times(arc, options) < LEAST_TIMES_FOR_FIT:
        samples = sample_posterior(arc, options.cloud_size, np.random.default_rng(0), None, None)
        unused = () if radar is None else (Diagnostic(Code.RADAR_WITHOUT_FIT),)
        return lambda: Outcome(None, cloud_of(samples, arc), samples.diagnostics + unused)
    echoes = [] if radar is None else radar_blocks(radar)
    arc = arc._replace(blocks=(*arc.blocks, *(block for block, _ in echoes)))
    work = functools.partial(determine_orbit, arc, options.reject, search, options.cloud_size)
    result = executor.submit(work).result if executor else work

    def finish() -> Outcome:
        solution, cloud, radar_residuals = result(), None, None
        diagnostics = [*solution.diagnostics, *_doubts(solution, table)]
        if radar is not None:
            diagnostics += [reason for reason, _ in unusable_radar(radar)]
            radar_residuals = radar_residual_table(solution, radar, [rows for _, rows in echoes])
        if solution.samples is not None:
            cloud = cloud_of(solution.samples, arc)
            diagnostics += solution.samples.diagnostics
        fit = fit_of(solution, table, order, radar_residuals)
        fit = fit if options.epoch is None else moved(fit, options.epoch)
        return Outcome(fit, cloud, tuple(diagnostics), unobservable=tuple(unobservable(arc)))

    return finish


def radar_by_object(radar: Table | None, names: list[str]) -> dict[str, Table]:
    """Share radar rows out among objects by name. One object takes a table of one, by any name."""
    if radar is None or not len(radar):
        return {}
    groups = dict(each_object(radar))
    if len(names) == len(groups) == 1:
        [own] = groups
        if own and names[0] and own != names[0]:
            warn(
                f"the radar is of {own!r} and the positions of {names[0]!r}; they are taken as one"
            )
        return {names[0]: radar}
    if strangers := [name for name in groups if name not in names]:
        raise Gauss2PosError(
            f"there is radar of {strangers[0]!r} but no optical observation under that name, and "
            "radar alone gives no initial orbit; select the radar rows, or correct their object"
        )
    return {name: radar[rows] for name, rows in groups.items()}


def outcome_of(
    table: Table, radar: Table | None, options: FitOptions, executor: Executor | None = None
) -> Callable[[], Outcome]:
    """Begin one object, and return a function that gives its outcome and raises no error."""
    try:
        finish = _begin(table, radar, options, executor)
    except Gauss2PosError as error:
        return functools.partial(Outcome, error=error)

    def finish_or_fail() -> Outcome:
        try:
            return finish()
        except Gauss2PosError as error:
            return Outcome(error=error)

    return finish_or_fail


def fit_orbit(
    observations: Source,
    *,
    sigma: u.Quantity | None = None,
    epoch: Time | None = None,
    reject_outliers: bool = True,
    planets: bool = False,
    error_model: ErrorModelName = "auto",
    nongrav: NongravOption = "auto",
    radar: Source | None = None,
) -> OrbitFit:
    """Fit an orbit about the Sun to the observations of one object, with no starting orbit.

    The fit is weighted least squares with light time. **For real observations pass**
    ``planets=True``: a two-body orbit fits neither years nor a close approach, and predicts poorly.
    Any verdict but ``"good"`` comes with a `Gauss2PosWarning`, as does the loss of a whole night.

    Parameters
    ----------
    observations : QTable, or any path or table that `read_observations` takes
        It has ``time`` (a Time), astrometric ICRS ``ra`` and ``dec``, and the
        MPC code ``site``, at three times or more. ``sigma_ra`` (times cos dec), ``sigma_dec``,
        their ``correlation`` and the observer's geocentric ``offset`` count where they are present
        and not masked. So do the columns that `read_observations` adds for the error model.
    sigma : Quantity, optional
        The error of each coordinate where the table gives none. By default the weights go by the
        date, with correlated errors also by the site, and the scale by the residuals.
    epoch : Time, optional
        Of the orbit and its covariance; by default that of an observation in the arc.
    reject_outliers : bool
        Leave out what lies beyond four times the scatter, marked in ``residuals["used"]``.
    planets : bool
        Model the planetary perturbations; see :doc:`/planets`.
    error_model : "auto", "independent" or "correlated"
        Whether the observations of one site in one night have errors of their own or share them.
        That sets the weights, the rule for outliers and the scale of the covariance; see
        :doc:`/fitting`. ``"auto"`` is independent for a two-body fit, and correlated with the
        planets. Name one to change the forces and keep the statistics.
    nongrav : "auto", "comet", "asteroid", False, names or NonGravitational
        Non-gravitational forces, which act only with the planets. By default a force is solved for
        if the data demand it, and otherwise only widens the uncertainty: A1, A2 and A3 for a comet,
        which is known by its designation, and A2 for an asteroid. ``"comet"`` and ``"asteroid"``
        say which it is. Names such as ``("A2",)`` or ``("comet", "A1", "DT")`` are solved for in
        any case, a `NonGravitational` is held fixed, and False means gravity alone.
    radar : table from `read_radar`, optional
        Delays and Doppler shifts of the same object. They need the planets.

    Returns
    -------
    OrbitFit
        The orbit on the J2000 ecliptic, with its covariance, residuals and verdict.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy.time import Time
    >>> from astropy_gauss2pos import KeplerOrbit, ephemeris
    >>> date = Time("2026-01-01")
    >>> truth = KeplerOrbit.from_vectors([0, 2, 1] * u.au, [-20, 0, 3] * u.km / u.s, date)
    >>> observations = ephemeris(truth, date + [0, 9, 20, 31, 40] * u.day, "X05")
    >>> fit = fit_orbit(observations, sigma=0.1 * u.arcsec)
    >>> print(fit.verdict, fit.orbit.a.round(4), fit.uncertainties["a"].round(4))
    good 2.3074 AU 0.0001 AU
    """
    options = FitOptions(sigma, epoch, reject_outliers, bool(planets), error_model, nongrav)
    options.check()
    table = one_object(observations, "use fit_orbits")
    echoes = radar_by_object(None if radar is None else as_radar(radar), [name_of(table)])
    outcome = _begin(table, echoes.get(name_of(table)), options, None)()
    fit, diagnostics = cast(OrbitFit, outcome.fit), outcome.diagnostics
    if fit.verdict != "good":  # a wrong site or time may then be the cause
        diagnostics += outcome.unobservable
    if diagnostics:
        warn(f"{fit.verdict}: {message(*diagnostics)}")
    return fit


def _warn_of_many(outcomes: list[Outcome]) -> None:
    words = {"failed": "failed", "undetermined": "undetermined", "poor_fit": "poor_fit"}
    words["good"] = "good but with a warning"
    kinds = Counter(
        x.fit.verdict if x.fit else "failed" for x in outcomes if x.diagnostics or x.error
    )
    if kinds:
        counts = ", ".join(f"{kinds[kind]} {text}" for kind, text in words.items() if kinds[kind])
        two_body = any(
            x.fit and x.fit.verdict == "poor_fit" and not x.fit.planets for x in outcomes
        )
        advice = "; planets=True adds the planetary perturbations" if two_body else ""
        warn(f"of {len(outcomes)} objects, {counts}{advice}")


def fit_orbits(
    observations: Source,
    *,
    executor: Executor | None = None,
    sigma: u.Quantity | None = None,
    epoch: Time | None = None,
    reject_outliers: bool = True,
    planets: bool = False,
    error_model: ErrorModelName = "auto",
    nongrav: NongravOption = "auto",
    radar: Source | None = None,
) -> dict[str, OrbitFit | Gauss2PosError]:
    """Fit every object in a table, as `fit_orbit` does for one. One failure does not stop the rest.

    Parameters
    ----------
    observations : table
        As for `fit_orbit`, with the column ``object``.
    executor : concurrent.futures.Executor, optional
        Where the fits run, such as a process pool or Dask's ``client.get_executor()``.
    sigma, epoch, reject_outliers, planets, error_model, nongrav
        As in `fit_orbit`.
    radar : table from `read_radar`, optional
        Its rows go to the objects of the same name.

    Returns
    -------
    dict
        For each object its `OrbitFit`, or the `Gauss2PosError` that stopped it. One warning
        counts the objects that failed or are not ``"good"``.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy.time import Time
    >>> from astropy_gauss2pos import KeplerOrbit, ephemeris
    >>> date = Time("2026-01-01")
    >>> r, v = [[0, 2, 1], [0, 3, 1]] * u.au, [-17, 0, 3] * u.km / u.s
    >>> truth = KeplerOrbit.from_vectors(r, v, date)
    >>> table = ephemeris(truth[:, None], date + [0, 9, 20, 31, 40] * u.day)
    >>> table["object"] = ["inner"] * 5 + ["outer"] * 5
    >>> {name: fit.verdict for name, fit in fit_orbits(table).items()}
    {'inner': 'good', 'outer': 'good'}
    """
    options = FitOptions(sigma, epoch, reject_outliers, bool(planets), error_model, nongrav)
    options.check()
    table = as_observations(observations)
    objects = dict(each_object(table))
    echoes = radar_by_object(None if radar is None else as_radar(radar), list(objects))
    jobs = (
        outcome_of(table[rows], echoes.get(name), options, executor)
        for name, rows in objects.items()
    )
    outcomes = []
    with progress_bar("fitting") as progress:
        # An executor gets every object before the first result is awaited.
        for finish in list(jobs) if executor else jobs:
            outcomes.append(finish())
            progress(len(outcomes) / len(objects))
    _warn_of_many(outcomes)
    results = (x.error or cast(OrbitFit, x.fit) for x in outcomes)
    return dict(zip(objects, results, strict=True))
