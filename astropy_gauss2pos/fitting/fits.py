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

from ..adapters import planets_cover
from ..batches import progress_bar
from ..checks import Gauss2PosError, warn
from ..determination import LEAST_TIMES_FOR_FIT, determine_orbit, message, sample_posterior
from ..determination.fit import like_a_satellite, unobservable
from ..determination.model import (
    Arc,
    Code,
    Diagnostic,
    ErrorModelName,
    Solution,
    radar_blocks,
    read_arc,
    unusable_radar,
)
from ..io import as_observations, as_radar, each_object, name_of, object_names, ra_may_be_hours
from ..io.plain import Source
from ..results import OrbitCloud, OrbitFit, cloud_of, cloud_of_fit, fit_of, radar_residual_table
from .options import FitOptions, NongravOption


class Outcome(NamedTuple):
    """The result for one object: a fit, a cloud or both, or the error that stopped it."""

    fit: OrbitFit | None = None
    cloud: OrbitCloud | None = None
    diagnostics: tuple[Diagnostic, ...] = ()
    error: Gauss2PosError | None = None
    unobservable: tuple[Diagnostic, ...] = ()  # true of most simulated data too, so kept apart


def one_object(observations: Source, otherwise: str) -> Table:
    table = as_observations(observations)
    if len(names := np.unique(object_names(table))) > 1:
        raise Gauss2PosError(
            f"the observations are of {len(names)} objects, such as {str(names[0])!r} and "
            f"{str(names[1])!r}; select one, or {otherwise}"
        )
    return table


def _count_times(arc: Arc, options: FitOptions) -> int:
    count = len(np.unique(arc.time))
    if count < (2 if options.cloud_size else LEAST_TIMES_FOR_FIT):
        advice = "; sample_orbits gives all the orbits that fit two" if count == 2 else ""
        raise Gauss2PosError(
            f"an orbit needs observations at three different times or more, not {count}{advice}"
        )
    return count


def _possible_mistakes(solution: Solution, table: Table) -> list[Diagnostic]:
    """Return what may be wrong with the observations of a fit that is poor or unchecked."""
    mistakes = like_a_satellite(solution.arc) if solution.verdict == "poor_fit" else []
    unchecked = solution.verdict == "poor_fit" or not solution.arc.degrees_of_freedom
    if unchecked and ra_may_be_hours(table):
        mistakes.append(Diagnostic(Code.RA_MAY_BE_HOURS))
    return mistakes


def _begin(
    table: Table, radar: Table | None, options: FitOptions, executor: Executor | None
) -> Callable[[], Outcome]:
    """Hand one object to the executor, if any, and return the function that gives its outcome."""
    planets = planets_cover(table["time"]) if options.planets is None else options.planets
    forces, search = options.forces(name_of(table), planets)
    comet = options.is_comet(name_of(table))
    if radar is not None and not planets:
        raise Gauss2PosError("radar is too precise for a two-body orbit; pass planets=True")
    # Observers are placed here, so that the ephemeris selected in this process is used.
    arc, order = read_arc(table, forces, options.sigma, options.error_model, comet)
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
        diagnostics = [*solution.diagnostics, *_possible_mistakes(solution, table)]
        if radar is not None:
            diagnostics += [reason for reason, _ in unusable_radar(radar)]
            radar_residuals = radar_residual_table(solution, radar, [rows for _, rows in echoes])
        fit = fit_of(solution, table, order, radar_residuals)
        if solution.samples is not None:
            cloud = cloud_of_fit(solution.samples, fit)
            diagnostics += solution.samples.diagnostics
        fit = fit if options.epoch is None else fit.propagate(options.epoch)
        return Outcome(
            fit, cloud, tuple(diagnostics), unobservable=tuple(unobservable(arc.optical))
        )

    return finish


def radar_by_object(radar: Table | None, names: list[str]) -> dict[str, Table]:
    """Assign radar rows to objects by name. If each table has one object, the names may differ."""
    if radar is None or not len(radar):
        return {}
    groups = dict(each_object(radar))
    if len(names) == len(groups) == 1:
        [own] = groups
        if own and names[0] and own != names[0]:
            warn(
                f"the radar is of {own!r} but the optical observations are of {names[0]!r}; they "
                "are taken as one object"
            )
        return {names[0]: radar}
    if unmatched := [name for name in groups if name not in names]:
        raise Gauss2PosError(
            f"there is radar of {unmatched[0]!r} but no optical observation under that name, and "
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
    """Fit an orbit about the Sun to the observations of one object.

    The function finds an initial orbit by itself, and improves it by weighted least squares with
    the light time included. :doc:`/observations` shows how to use it, and :doc:`/fitting`
    describes the method.

    **For real observations, pass** ``planets=True``. The default two-body orbit cannot fit several
    years of observations or a close approach, and its predictions are poor.

    Parameters
    ----------
    observations : Table, path or file
        The table from `read_observations`, or anything that it reads. There must be observations
        at three or more different times. These columns are used:

        - ``time``: when the light arrived, as a Time in any scale.
        - ``ra``, ``dec``: the astrometric position in the ICRS.
        - ``site``: the MPC code or the EarthLocation of the observer.
        - ``sigma_ra``, ``sigma_dec``, ``correlation`` (optional): the one-sigma uncertainties and
          their correlation. ``sigma_ra`` includes the factor cos(dec).
        - ``offset`` (optional): the geocentric position of a moving observer, on ICRS axes.
        - ``object``, ``mag``, ``band`` (optional): the designation, which identifies a comet, and
          the magnitude, which gives the size of an asteroid.
        - ``mode``, ``catalog``, ``sigma_time``, ``bias_ra``, ``bias_dec`` (optional): further
          information for the correlated error model.

        A masked value in an optional column counts as not given.
    sigma : Quantity, optional
        The one-sigma uncertainty of each coordinate, as an angle, for the observations that state
        none. By default the error model assumes an uncertainty and scales it to the residuals.
    epoch : Time, optional
        The epoch of the orbit and of its covariance. The default is the time of one of the
        observations.
    reject_outliers : bool, optional
        Whether to reject observations whose residuals exceed four times the scatter. The default
        is True.
    planets : bool, optional
        Whether to include the planetary perturbations (see :doc:`/dynamics`). The default is False.
    error_model : {"auto", "independent", "correlated"}, optional
        Whether the errors of the observations are independent, or partly common to a site, a night
        or a star catalogue. The model sets the weights, the rejection of outliers and the scale of
        the covariance. The default, ``"auto"``, is ``"correlated"`` with the planets and
        ``"independent"`` without them.
    nongrav : str, sequence of str, NonGravitational or False, optional
        How to treat non-gravitational forces, which need ``planets=True`` (see :doc:`/forces`).

        - ``"auto"``, the default, solves for a force if it is significant. If it is not, the
          uncertainty still allows for one. The parameters are A1, A2 and A3 for an object with a
          comet's designation. For any other object they are A2, and also A1 if it is fainter than H
          = 25.
        - ``"comet"`` and ``"asteroid"`` do the same, whatever the designation.
        - A sequence of names, chosen from ``"A1"``, ``"A2"``, ``"A3"`` and ``"DT"``, solves for
          those parameters even if they are not significant. You can add the kind of body, as in
          ``("comet", "A1", "DT")``.
        - A `NonGravitational` is applied as it is, and is not fitted.
        - False means that only gravity acts.
    radar : Table, path or file, optional
        Radar delays and Doppler shifts of the same object, as the table from `read_radar` or
        anything that it reads. They need ``planets=True``.

    Returns
    -------
    OrbitFit
        The heliocentric orbit on the J2000 ecliptic, with its covariance and its residuals. Check
        `OrbitFit.verdict` before you use it.

    Raises
    ------
    Gauss2PosError
        If the table has more than one object or fewer than three different times, if a value in it
        is invalid, or if no orbit is found near the observations.

    Warns
    -----
    Gauss2PosWarning
        If the verdict is not ``"good"``, if radar measurements are left out, or if there are only
        three observations. It also warns if it rejects the whole first or last night, or, on an arc
        of up to 40 nights, any other whole night that has several observations.

    See Also
    --------
    fit_orbits : Fit every object in a table.
    sample_orbits : Sample all the orbits that fit a short arc.
    solve_directions : Find the orbits through exactly three directions.

    Examples
    --------
    Fit five of Piazzi's observations of Ceres:

    >>> import io
    >>> import astropy_gauss2pos as g2p
    >>> piazzi = io.StringIO('''
    ... time,                ra,          dec,         site
    ... 1801-01-01 19:49:52, 03:38:23.07, +16:17:25.5, 535
    ... 1801-01-13 19:01:00, 03:36:44.91, +17:02:54.7, 535
    ... 1801-01-22 18:26:57, 03:38:07.15, +17:43:05.0, 535
    ... 1801-01-31 17:54:59, 03:41:38.88, +18:27:18.9, 535
    ... 1801-02-11 17:18:33, 03:48:33.97, +19:25:18.3, 535
    ... ''')
    >>> fit = g2p.fit_orbit(piazzi, planets=True)
    >>> print(fit.verdict, f"{fit.orbit.a:.2f} +/- {fit.uncertainties['a']:.2f}")
    good 2.80 AU +/- 0.05 AU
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
    """Fit an orbit to each object in a table of observations.

    Each object is fitted as by `fit_orbit`, which describes the options in full. If one object
    fails, the others are still fitted.

    Parameters
    ----------
    observations : Table, path or file
        The observations, as for `fit_orbit`. The column ``object`` says which object each row
        belongs to.
    executor : concurrent.futures.Executor, optional
        The executor that runs the fits, such as a process pool or Dask's
        ``client.get_executor()``. By default they run one after another in this process.
    sigma : Quantity, optional
        The one-sigma uncertainty of each coordinate, as an angle, for the observations that state
        none. By default the error model assumes one.
    epoch : Time, optional
        One epoch for all the orbits. By default each has the time of one of its observations.
    reject_outliers : bool, optional
        Whether to reject outliers. The default is True.
    planets : bool, optional
        Whether to include the planetary perturbations. The default is False, but real observations
        need True.
    error_model : {"auto", "independent", "correlated"}, optional
        The model of the observations' errors. The default, ``"auto"``, is ``"correlated"`` with the
        planets and ``"independent"`` without them.
    nongrav : str, sequence of str, NonGravitational or False, optional
        How to treat non-gravitational forces. The default, ``"auto"``, solves for a force on each
        object for which it is significant.
    radar : Table, path or file, optional
        Radar measurements, as the table from `read_radar` or anything that it reads. Each row is
        used for the object of the same name.

    Returns
    -------
    dict
        The keys are the names of the objects, in order of first appearance. Each value is an
        `OrbitFit`, or the `Gauss2PosError` that stopped the fit of that object.

    Raises
    ------
    Gauss2PosError
        If an option is invalid, if the table cannot be read, or if the radar measurements name an
        object that has no optical observations.

    Warns
    -----
    Gauss2PosWarning
        If any object failed, or would have caused a warning in `fit_orbit`. A single warning gives
        the number of such objects.

    See Also
    --------
    fit_orbit : Fit one object.

    Examples
    --------
    Simulate five observations of each of two objects, and fit both:

    >>> import astropy.units as u
    >>> from astropy.time import Time
    >>> import astropy_gauss2pos as g2p
    >>> dates = Time("2026-01-01") + [0, 9, 20, 31, 40] * u.day
    >>> r, v = [[0, 2, 1], [0, 3, 1]] * u.au, [-17, 0, 3] * u.km / u.s
    >>> truth = g2p.KeplerOrbit.from_vectors(r, v, dates[0])
    >>> table = g2p.ephemeris(truth[:, None], dates)
    >>> table["object"] = ["inner"] * 5 + ["outer"] * 5
    >>> {name: fit.verdict for name, fit in g2p.fit_orbits(table).items()}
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
