"""``gauss2pos approaches``: when the objects of a catalogue, a fit or a cloud pass a planet."""

import argparse
import contextlib
import re
import warnings
from collections.abc import Iterator

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time

from ..adapters import (
    CENTERS,
    J2000,
    Center,
    CenterName,
    Instants,
    iso_dates,
    make_time,
    planets_cover,
)
from ..checks import Gauss2PosError, Gauss2PosWarning, Status
from ..estimate import Estimate, estimate_of_file
from ..io import OrbitRows, StatedFrame, load_orbits, unmasked, with_names, write_table
from ..io.plain import count_of
from ..plotting import draw_distances, draw_target_plane
from ..predict import CLOSE, approaches, read_body, stacked
from . import figures
from .approaches_output import print_approaches
from .arguments import Span, add_frame, add_objects, date, date_or_span
from .console import (
    Parser,
    add_files,
    check_files,
    command_progress,
    complain,
    read_with,
    relayed_warnings,
    say,
    tolerate_closed_pipe,
)
from .first_run import prepare

_DESCRIPTION = """\
List the close approaches of objects to a planet, and any impacts on it. The
orbits are integrated with planetary perturbations.

FILE is a catalogue from the MPC or JPL, a table of elements, a published orbit
solution, or a stored orbit table, fit or cloud of sample orbits. For a fit, a
cloud or a solution with a covariance, the list includes uncertainties and the
probability of an impact."""
_EXAMPLES = """\
examples:
  gauss2pos approaches examples/asteroids.csv --body mars --within 1.2au
  gauss2pos approaches orbits.ecsv --object "2008 TC3" --plot target.png
  gauss2pos approaches NEA.txt --time now..+60d --within 10LD -o soon.csv"""
_DEFAULT_DAYS = 3652.5  # ten years
# The orbits of a batch cover this many days in all, which takes a second or two and few megabytes.
_DAYS_AT_ONCE, _MOST_AT_ONCE = 10**7, 20_000
_LENGTHS = {"": u.au, "au": u.au, "km": u.km, "ld": 384_400 * u.km}  # LD is the lunar distance


def _length(text: str) -> u.Quantity:
    if parts := re.fullmatch(r"(.+?) ?(au|km|ld|)", text.strip().lower()):
        with contextlib.suppress(ValueError):
            if 0 < float(parts[1]) < np.inf:
                return float(parts[1]) * _LENGTHS[parts[2]]
    raise argparse.ArgumentTypeError(f"write a distance as 0.05au, 400000km or 5LD, not {text!r}")


def register(commands: "argparse._SubParsersAction[Parser]") -> None:
    parser = commands.add_parser(
        "approaches",
        help="list close approaches to a planet, and impacts",
        description=_DESCRIPTION,
        epilog=_EXAMPLES,
    )
    add_files(
        parser,
        "orbits",
        "the approaches",
        "the distances, or the target plane of a single fit or cloud,",
    )
    add = parser.add_argument
    add(
        "--time",
        type=date_or_span,
        metavar="SPAN",
        help="the UTC dates to search, as a range such as 2029-01-01..2030-01-01 or now..+30d; a "
        "single date starts a span of ten years (default: from now, or from the last "
        "observation of a stored fit, until ten years from now)",
    )
    add_objects(parser)
    add(
        "--body",
        type=str.lower,
        choices=CENTERS,
        default="earth",
        metavar="BODY",
        help="the body that is approached: a planet, moon, pluto or sun (default: earth)",
    )
    add(
        "--within",
        type=_length,
        default=CLOSE,
        metavar="DISTANCE",
        help="the largest distance to list, in au, km or lunar distances, such as 0.1au, "
        "400000km or 5LD (default: 0.05au)",
    )
    add_frame(parser)
    parser.set_defaults(run=run)


def _days(time: Time) -> float:
    return float(Instants.read(time, "time").days)


def _dates(span: Span | None, observed: np.ndarray) -> tuple[Time, Time]:
    start, days = span or (date("now"), 0.0)
    end = make_time(start.jd1, start.jd2 + (days or _DEFAULT_DAYS), start.scale)
    if span is None:  # a body that was just found may have passed, or hit, by now
        first = min(observed, default=np.inf)
        if first < _days(start):
            start = make_time(np.array(J2000), np.array(first), "tdb")
    if not (planets_cover(start) and planets_cover(end)):
        raise Gauss2PosError(f"--time: {Status.OUTSIDE_TABLE.message}")
    return start, end


def _search(
    objects: Estimate, dates: tuple[Time, Time], body: CenterName, within: u.Quantity
) -> Iterator[tuple[QTable, bool]]:
    """Yield the approaches of some objects at a time, and whether one could not be integrated."""
    count = int(np.clip(_DAYS_AT_ONCE / (_days(dates[1]) - _days(dates[0])), 1, _MOST_AT_ONCE))
    exact, done = np.flatnonzero(objects.is_plain), 0
    groups = [np.array([index]) for index in objects.uncertainties]
    with command_progress("integrating") as progress:
        for rows in groups + [exact[x : x + count] for x in range(0, len(exact), count)]:
            found, failed = approaches(objects.take(rows), *dates, read_body(body), within, "nan")
            del found["orbit"]
            progress((done := done + len(rows)) / len(objects))
            yield unmasked(found), failed


def _nearest(
    objects: Estimate, dates: tuple[Time, Time], body: CenterName, unit: u.UnitBase
) -> QTable | None:
    """Return the row of the least distance, however large."""
    best = None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", Gauss2PosWarning)  # the first search gave the same
        for found, _ in _search(objects, dates, body, np.inf * unit):
            if len(found):
                row = found[[found["distance"].argmin()]]
                best = row if best is None or row["distance"] < best["distance"] else best
    return best


def _draw(
    figure: "figures.Figure",
    objects: Estimate,
    dates: tuple[Time, Time],
    body: CenterName,
    shown: QTable,
) -> None:
    if len(objects) > 1 or not objects.uncertainties or body == "sun":
        draw_distances(figure, shown, body)
        return
    figure.set_size_inches(7, 7)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", Gauss2PosWarning)  # the search gave the same
        ax = draw_target_plane(objects, *dates, body, figure.subplots())
    figures.name_axes(ax, objects.name_of(0))


def run(options: argparse.Namespace) -> int:
    sources, body, within = check_files(options), options.body, options.within
    figure = figures.new_figure(options.plot) if options.plot else None
    prepare("propagation", "kepler", "element", "table", "integrator")
    given = StatedFrame(options.center, options.plane, options.scale)
    table = read_with(options, lambda reading: load_orbits(sources, given, reading))
    if options.object:
        table = with_names(table, options.object)
    objects = estimate_of_file(table, None)
    dates = _dates(options.time, OrbitRows(table).last_observed)
    with relayed_warnings():
        batches = list(_search(objects, dates, body, within))
    found = stacked([table for table, _ in batches])
    shown = found = unmasked(found[np.argsort(found["time"].jd, kind="stable")])
    failed = any(failed for _, failed in batches)
    if failed and len(objects) == len(objects.uncertainties) == 1:
        return 1
    first, last = (iso_dates(each.reshape(1), 0)[0][:10] for each in dates)
    limit = f"{within.value:.9g} {str(within.unit).lower()}"
    say(f"Approaches to {Center(body)} within {limit}, from {first} to {last}.")
    if not len(found):
        shown = _nearest(objects, dates, body, within.unit)
        nothing = "No object passes a minimum of its distance in that span."
        say(f"There is none. {nothing if shown is None else 'The nearest is:'}")
    if shown is not None and not (options.output and len(found)):
        with tolerate_closed_pipe(figure or options.output):
            print_approaches(shown if len(found) else shown[shown.colnames[:7]])
    if options.output:
        write_table(found, options.output)
        say(f"wrote {count_of(len(found), 'encounter')} to {options.output}")
    if figure is not None and shown is not None:
        _draw(figure, objects, dates, body, shown)
        figures.save(figure, options.plot)
    elif figure is not None:
        complain("note: there is nothing to draw, so no plot was written")
    return int(failed)
