"""``gauss2pos fit``: an orbit for each object in files of observations."""

import argparse
import contextlib
import functools
import itertools
import sys
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, cast

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time

from ..adapters import join_times, plain_values, planets_cover
from ..checks import Gauss2PosError, Status
from ..fitting import FitOptions, Outcome
from ..io import each_object, fit_table, load_observations_and_radar, write_table
from ..io.plain import Reading, Source, count_of
from ..plotting import plot_cloud_elements, plot_residuals, plot_sky_track
from ..results import OrbitFit
from . import figures
from .arguments import add_dates, date, dates_of, forces, site
from .console import (
    Parser,
    add_files,
    check_files,
    command_progress,
    complain,
    read_with,
    say,
    tolerate_closed_pipe,
)
from .first_run import prepare
from .fit_report import BRIEF_HEADER, Job, Report, reports_on
from .orbit_output import add_format, line_format, write_orbits
from .residuals import radar_residuals_table, residual_table
from .workers import in_order

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DESCRIPTION = """\
Fit an orbit about the Sun to the observations of each object.

FILE is in the MPC's 80-column or JSON format, ADES (PSV or XML) or NEODyS rwo,
or it is a table with the columns time, ra, dec and site. A table of several
objects also needs the column object. Radar records in these files are used,
and a FILE may also be a radar table from JPL.

The fit includes planetary perturbations unless you give --two-body. If you
press Ctrl-C, the fits that are finished are still written."""
_EXAMPLES = """\
examples:
  gauss2pos fit examples/ceres_1801.csv --predict 1802-01-26T04:05 --residuals
  gauss2pos fit night1.psv night2.psv.gz -o orbits.ecsv"""
_MODELS = {
    False: "Two-body orbits: planetary perturbations are not modelled.",
    True: "Osculating orbits: planetary perturbations are modelled.",
}
_MANY = 5  # with more objects, each gets one line
_RADAR_ALONE = (
    "there is radar but no optical position of the object, and radar alone gives no initial "
    "orbit; add the optical observations"
)
_MOST_DRAWN = 4
_CLOUD_SIZE = 2000  # as in sample_orbits


def register(commands: "argparse._SubParsersAction[Parser]") -> None:
    parser = commands.add_parser(
        "fit",
        help="fit orbits to observations on the sky",
        description=_DESCRIPTION,
        epilog=_EXAMPLES,
    )
    add_files(
        parser,
        "observations",
        "the orbits",
        "the sky track, and the residuals or the samples of an undetermined orbit",
    )
    add_format(parser)
    add = parser.add_argument
    add_dates(parser, "--predict", "predict positions for these times", "no prediction")
    add(
        "--site",
        type=site,
        help="the observer for --predict (default: the geocentre) and for observations that name "
        "no site; give an MPC code, or east longitude,latitude,height in degrees and metres",
    )
    add(
        "--epoch",
        type=date,
        metavar="TIME",
        help="the epoch of the orbits, as a UTC date (default: the time of one of each object's "
        "observations)",
    )
    add(
        "--sigma",
        type=float,
        metavar="ARCSEC",
        help="the uncertainty of each coordinate, in arcseconds, for observations that state "
        "none (default: estimated from the date, the site and the residuals)",
    )
    add(
        "--keep-outliers", action="store_true", help="use every observation, and reject no outliers"
    )
    add(
        "--two-body",
        action="store_true",
        help="leave out planetary perturbations, non-gravitational forces and radar",
    )
    add(
        "--error-model",
        choices=("auto", "independent", "correlated"),
        default="auto",
        help="whether the errors of one site in one night are independent or correlated "
        "(default: auto, which is independent for a two-body fit and otherwise correlated)",
    )
    add(
        "--nongrav",
        default="auto",
        metavar="FORCES",
        help="the non-gravitational forces: auto fits them if the observations require them; "
        "comet and asteroid do the same for that kind of object, whatever its designation; "
        "none leaves them out; a list such as A1,A2 always fits those; values in au/d2 such "
        "as A2=-2.9e-14 or comet,A1=2e-8 are held fixed (default: auto)",
    )
    add("--no-radar", action="store_true", help="leave out the radar records")
    add(
        "--residuals",
        action="store_true",
        help="print the residuals in arcseconds, and a summary for each site",
    )
    add(
        "--residuals-to",
        type=Path,
        metavar="OUT",
        help="write the residuals to this .ecsv, .csv or .fits file; radar residuals go to a "
        "second file with _radar added to the name",
    )
    add(
        "--jobs",
        type=int,
        metavar="N",
        help="the number of processes (default: one for each core, if the work would take more "
        "than a few seconds)",
    )
    parser.set_defaults(run=run)


def _by_scale(parts: list[Time]) -> list[Time]:
    """Join the dates that follow each other in one time scale, so that they take one pass."""
    return [join_times(list(group)) for _, group in itertools.groupby(parts, lambda x: x.scale)]


def _job(options: argparse.Namespace, count: int) -> Job:
    sigma = None if options.sigma is None else options.sigma * u.arcsec
    planets, times = (
        False if options.two_body else None,
        _by_scale(dates_of(options.predict or [], options.step)),
    )
    if planets is None and not all(
        planets_cover(x) for x in (*times, options.epoch) if x is not None
    ):
        complain(f"note: {Status.OUTSIDE_TABLE.message}, so the orbits are two-body")
        planets = False
    reject, model = not options.keep_outliers, options.error_model
    nongrav, by_name = forces(options.nongrav), "asteroid" not in options.nongrav.lower()
    fit = FitOptions(sigma, options.epoch, reject, planets, model, nongrav, _CLOUD_SIZE, by_name)
    fit.check()
    return Job(
        fit=fit,
        times=times,
        site="500" if options.site is None else options.site,
        brief=count > _MANY,
        show_residuals=options.residuals,
        keep_residuals=bool(options.residuals_to),
        drawn=bool(options.plot),
    )


def _draw(figure: "Figure", reports: list[Report]) -> None:
    figure.set_size_inches(11, 4.2 * len(reports))
    rows = figure.subplots(len(reports), 2, squeeze=False)
    for report, (left, right) in zip(reports, rows, strict=True):
        outcome = cast(Outcome, report.outcome)
        fit = cast(OrbitFit, outcome.fit)
        figures.name_axes(plot_sky_track(fit, ax=left), report.name)
        if outcome.cloud is None:
            plot_residuals(fit, ax=right)
        else:
            plot_cloud_elements(outcome.cloud, ax=right)


def _radar_path(options: argparse.Namespace) -> Path:
    return options.residuals_to.with_stem(f"{options.residuals_to.stem}_radar")


def _write(reports: list[Report], options: argparse.Namespace) -> tuple[list[str], bool]:
    """Write what was asked for. Return the lines that say so, and whether every orbit is in."""
    lines, count = [], len(reports)
    if options.output:
        table = fit_table([report.row for report in reports if report.row])
        table.add_column([report.name for report in reports], name="object", index=0)
        count = write_orbits(table, options)
        lines.append(f"wrote {count_of(count, 'orbit')} to {options.output}")
    if options.residuals_to:
        table = residual_table([report.residuals for report in reports if report.residuals])
        write_table(table, options.residuals_to)
        lines.append(f"wrote {count_of(len(table), 'residual')} to {options.residuals_to}")
        if echoes := [report.radar for report in reports if report.radar]:
            path = _radar_path(options)
            write_table(table := radar_residuals_table(echoes), path)
            lines.append(f"wrote {count_of(len(table), 'radar residual')} to {path}")
    return lines, count == len(reports)


def _show(report: Report) -> None:
    if report.text:
        say("\n".join(report.text))
    sys.stdout.flush()
    for text in report.complaints:
        complain(text)


def _load(
    sources: list[Source], options: argparse.Namespace, reading: Reading
) -> tuple[QTable, QTable | None]:
    """Return the optical and the radar observations, in a form that a process can be sent."""
    arguments = sources, options.site, reading, options.on_error == "skip"
    optical, radar = load_observations_and_radar(*arguments)
    if optical is None:
        raise Gauss2PosError(_RADAR_ALONE)
    if radar is not None and (options.no_radar or options.two_body):
        reading.left_out["radar"], radar = len(radar), None
    for table in filter(None, (optical, radar)):
        for name in table.colnames:  # any astropy can pickle NaN, but not every mask
            if hasattr(table[name], "unmasked") and name != "time":
                table[name] = plain_values(table[name]) << table[name].unit
        table.meta = {}
    return optical, radar


def run(options: argparse.Namespace) -> int:
    sources = check_files(options, options.residuals_to, any_name=bool(line_format(options)))
    figure = figures.new_figure(options.plot) if options.plot else None
    if options.sigma is not None and not 0 < options.sigma < np.inf:
        raise Gauss2PosError("--sigma must be a positive number of arcseconds")
    if options.jobs is not None and options.jobs < 1:
        raise Gauss2PosError("--jobs must be 1 or more")
    table, radar = read_with(options, functools.partial(_load, sources, options))
    if radar is not None and options.residuals_to:
        check_files(options, _radar_path(options), any_name=True)
    prepare(
        "two_positions",
        "propagation",
        "sight",
        "integrator",
        "moid",
        "element_kernels.to_elements",
        "table",
    )
    groups = dict(each_object(table))
    job, reports = _job(options, len(groups)), []
    echoes = {name: radar[rows] for name, rows in each_object(radar)} if radar else {}
    if unmatched := [name for name in echoes if name not in groups]:
        complain(f"{', '.join(unmatched)}: {_RADAR_ALONE}")
    objects = ((name, table[rows], echoes.get(name)) for name, rows in groups.items())
    results = in_order(functools.partial(reports_on, job=job), objects, len(groups), options.jobs)
    wanted, drawable = options.output or options.residuals_to, 0
    try:
        with command_progress("fitting") as progress, contextlib.closing(results):
            for report in results:
                if report.row and drawable < _MOST_DRAWN:
                    drawable += 1
                else:  # a survey's fits and clouds would fill the memory
                    report = report._replace(outcome=None)
                reports.append(report)
                with tolerate_closed_pipe(wanted):
                    if job.brief and len(reports) == 1:
                        say(BRIEF_HEADER)
                    _show(report)
                progress(len(reports) / len(groups))
    finally:  # after Ctrl-C too
        fitted = [report for report in reports if report.row]
        written, whole = _write(fitted, options) if fitted else ([], True)
        for model in sorted({report.row["planets"] for report in reports if report.row}):
            say(f"{_MODELS[model]} Uncertainties are one sigma.")
        if job.brief:
            verdicts = Counter(
                report.row["verdict"] if report.row else "failed" for report in reports
            )
            say(
                f"{len(reports):,} of {len(groups):,} objects: "
                + ", ".join(f"{n:,} {x}" for x, n in verdicts.items())
            )
        for line in written:
            say(line)
    if figure is not None and fitted:
        _draw(figure, fitted[: figures.limit(len(fitted), _MOST_DRAWN, "objects")])
        figures.save(figure, options.plot)
    return 0 if all(report.done for report in reports) and whole and not unmatched else 1
