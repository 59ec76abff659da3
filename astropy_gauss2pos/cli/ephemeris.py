"""``gauss2pos ephemeris``: where the objects of a catalogue, a fit or a cloud are on the sky."""

import argparse
import dataclasses
import itertools
import sys
from collections.abc import Iterator

import numpy as np
from astropy.table import QTable, vstack
from astropy.time import Time

from ..adapters import join_times, planets_cover
from ..checks import Gauss2PosError, Status
from ..estimate import Estimate, estimate_of_file
from ..io import (
    Exposures,
    OrbitRows,
    StatedFrame,
    load_orbits,
    load_pointings,
    require_disk,
    with_names,
    write_parts,
)
from ..io.plain import count_of
from ..plotting import draw_chart
from ..predict import MAX_SUN_ALT, MIN_ALT
from . import figures
from .arguments import (
    add_dates,
    add_frame,
    add_objects,
    date_or_span,
    dates_of,
    field,
    site,
    site_text,
)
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
from .ephemeris_nights import WIDEST_TEXT, Plan, span_ends
from .ephemeris_output import print_positions
from .ephemeris_rows import (
    ROWS_AT_ONCE,
    Batch,
    batches,
    field_at,
    field_batches,
    on_the_ground,
    within_limits,
)
from .first_run import prepare

_DESCRIPTION = """\
Predict the astrometric ICRS positions of objects on the sky.

FILE is a catalogue from the MPC or JPL, a table of elements, or a stored orbit
table, fit or cloud of sample orbits. The orbits are integrated with planetary
perturbations unless you give --two-body. A fit or a cloud in ECSV or FITS is
predicted with the forces of its fit. Its positions have uncertainties, and so
have those of a published solution with a covariance."""
_EXAMPLES = """\
examples:
  gauss2pos ephemeris examples/asteroids.csv --object Ceres --time now..+10d
  gauss2pos ephemeris examples/asteroids.csv --site 568 --nightly
  gauss2pos ephemeris MPCORB.DAT.gz --site G96 --max-mag 12 --min-alt 30
  gauss2pos ephemeris MPCORB.DAT.gz --time 2026-03-01T04:00 --field 158 9 0.5
  gauss2pos ephemeris MPCORB.DAT.gz --pointings exposures.csv --radius 0.5"""
_FEWEST_COLUMNS = 13  # of numbers in a row of the output


def _radius(text: str) -> float:
    try:
        return field(["0", "0", text])[2]
    except Gauss2PosError:
        raise argparse.ArgumentTypeError(
            f"write a positive angle, in degrees or as 5arcmin, not {text!r}"
        ) from None


def register(commands: "argparse._SubParsersAction[Parser]") -> None:
    parser = commands.add_parser(
        "ephemeris",
        help="predict positions on the sky from orbits",
        description=_DESCRIPTION,
        epilog=_EXAMPLES,
    )
    add_files(parser, "orbits", "the positions", "a chart of the tracks")
    add_dates(parser, "--time", "the times of the positions", "now")
    add_objects(parser)
    add = parser.add_argument
    add(
        "--site",
        type=site,
        default="500",
        help="the observer, as an MPC code or as east longitude,latitude,height in degrees and "
        "metres (default: 500, the geocentre)",
    )
    add("--two-body", action="store_true", help="leave out the planetary perturbations")
    add = parser.add_argument_group("planning a night").add_argument
    add(
        "--nightly",
        action="store_true",
        help="list one line for each object and night, with the window in which it can be "
        "observed and the best time; needs --site",
    )
    add(
        "--max-mag",
        type=float,
        metavar="MAG",
        help="list only objects of this magnitude or brighter, and those whose magnitude is "
        "unknown (default: no limit)",
    )
    add(
        "--min-alt",
        type=float,
        metavar="DEG",
        help="list only objects at this altitude in degrees or higher; needs --site "
        f"(default: no limit, or {MIN_ALT.value:g} with --nightly)",
    )
    add(
        "--max-sun-alt",
        type=float,
        metavar="DEG",
        help="list only times when the Sun is at this altitude in degrees or lower, such as -18 "
        f"for full darkness; needs --site (default: no limit, or {MAX_SUN_ALT.value:g} with "
        "--nightly)",
    )
    add = parser.add_argument_group("finding the objects in an image").add_argument
    add(
        "--field",
        nargs=3,
        metavar=("RA", "DEC", "RADIUS"),
        help="list only objects inside this circle; give all three in degrees (RA too), "
        "or write them as 10:32:48 +09:06:00 5arcmin",
    )
    add(
        "--pointings",
        metavar="FILE",
        help="list the objects in each exposure of this table, which has the columns ra, dec and "
        "time, and optionally radius, site and name",
    )
    add(
        "--radius",
        type=_radius,
        help="the field radius for pointings that have none, in degrees or with a unit, such as "
        "5arcmin",
    )
    add_frame(parser)
    parser.set_defaults(run=run)


def _check(options: argparse.Namespace) -> None:
    limits = [x for x in (options.max_mag, options.min_alt, options.max_sun_alt) if x is not None]
    if not np.isfinite(limits).all():
        raise Gauss2PosError("--max-mag, --min-alt and --max-sun-alt need finite numbers")
    if options.pointings and (options.time or options.field or options.nightly):
        raise Gauss2PosError(
            "--pointings gives the times and the fields; leave out --time, --field and --nightly"
        )
    if options.radius is not None and not options.pointings:
        raise Gauss2PosError("--radius needs --pointings; the radius of --field is its third value")
    if options.nightly and options.field:
        raise Gauss2PosError("--nightly cannot be used with --field; choose objects with --object")
    if options.pointings == "-" and "-" in options.files:
        raise Gauss2PosError("only one of the orbits and the pointings can be standard input")
    options.field = options.field and field(options.field)


def _times_and_fields(options: argparse.Namespace) -> tuple[Time, Exposures | None]:
    """Return the dates, which for --nightly are the ends of the ranges, and any fields."""
    if options.pointings:
        source = sys.stdin.buffer if options.pointings == "-" else options.pointings
        fields = read_with(
            options, lambda reading: load_pointings(source, options.site, options.radius, reading)
        )
        return fields.times, fields
    spans = options.time or [date_or_span("now")]
    times = span_ends(spans) if options.nightly else join_times(dates_of(spans, options.step))
    return times, field_at(times, options) if options.field else None


def _require_ground(fields: Exposures | None, options: argparse.Namespace) -> None:
    by_altitude = options.nightly or options.min_alt is not None or options.max_sun_alt is not None
    if by_altitude and not on_the_ground(options.site if fields is None else fields.observer):
        raise Gauss2PosError(
            "--nightly and the limits of altitude need an observer on the ground; give --site"
        )


def _observer_text(fields: Exposures | None, options: argparse.Namespace) -> str:
    observer = options.site if fields is None else fields.observer
    if isinstance(observer, str) or observer is options.site:
        return f"site {site_text(observer)}"
    return "the site of each pointing"


@dataclasses.dataclass
class _Tally:
    """What is remembered of the rows as they pass, since they need not fit in memory."""

    lost: bool = False
    rows: int = 0
    without_magnitude: int = 0
    in_daylight: int = 0
    pointings: set[int] = dataclasses.field(default_factory=set)  # those with an object
    drawn: list[QTable] = dataclasses.field(default_factory=list)

    def parts(self, computed: Iterator[Batch], options: argparse.Namespace) -> Iterator[QTable]:
        """Yield the rows within the limits. If there are none, yield an empty table."""
        empty = None
        for seen, lost in computed:
            self.lost |= lost
            if seen is None:
                continue
            if not len(seen := within_limits(seen, options)):
                empty = seen
                continue
            if options.plot and self.rows < ROWS_AT_ONCE:
                self.drawn.append(seen["object", "time", "ra", "dec"])
            self.rows += len(seen)
            known = np.isfinite(seen["mag"].value).sum() if "mag" in seen.colnames else 0
            self.without_magnitude += len(seen) - known
            if "sun_alt" in seen.colnames:
                self.in_daylight += int(np.count_nonzero(seen["sun_alt"].value > 0))
            if "pointing" in seen.colnames:
                self.pointings.update(seen["pointing"].tolist())
            yield seen
        if empty is not None and not self.rows:
            yield empty

    def notes(self, options: argparse.Namespace) -> Iterator[str]:
        if options.max_mag is not None and self.without_magnitude:
            rows = count_of(self.without_magnitude, "row")
            yield f"kept {rows} with no magnitude despite --max-mag"
        if options.min_alt is not None and options.max_sun_alt is None and self.in_daylight:
            rows = count_of(self.in_daylight, "row")
            yield f"the Sun is up in {rows}; to list only dark hours, give --max-sun-alt"
        if options.max_sun_alt is not None and not (
            self.rows or options.nightly or options.pointings
        ):
            yield "every time may fall in daylight; try another hour or a shorter --step"
        if options.plot and (drawn := sum(map(len, self.drawn))) < self.rows:
            yield f"the chart shows the first {drawn:,} of {self.rows:,} positions"


def _estimate(table: QTable, options: argparse.Namespace) -> Estimate:
    estimate = estimate_of_file(table, None)
    if not options.two_body:
        return estimate
    if len(options.files) == 1 and estimate.planets.any() and OrbitRows(table).has_fit_or_cloud:
        raise Gauss2PosError("a stored fit or cloud keeps its own forces; leave out --two-body")
    return dataclasses.replace(estimate, planets=np.zeros(len(estimate), bool))


def _model_text(estimate: Estimate, options: argparse.Namespace) -> str:
    if options.two_body:
        return "two-body"
    return (
        "with planetary perturbations" if estimate.planets.all() else "with the forces of each fit"
    )


def _write_or_print(parts: Iterator[QTable], names: list[str], options: argparse.Namespace) -> bool:
    """Write or print the parts as they come. Return False if there is none."""
    if (first := next(parts, None)) is None:
        return False
    if options.output:
        rows = write_parts(first, parts, options.output, names)
        say(f"wrote {count_of(rows, 'position')} to {options.output}")
    elif not len(first):
        say(f"There is no position to list{' or to draw' if options.plot else ''}.")
    else:
        for seen in _gathered(itertools.chain([first], parts)):
            with tolerate_closed_pipe(options.plot):
                print_positions(seen)
    return True


def _gathered(parts: Iterator[QTable]) -> Iterator[QTable]:
    """Join small parts, so that a listing has as few headers as may be."""
    waiting, rows = [], 0
    for part in parts:
        waiting.append(part)
        if (rows := rows + len(part)) >= ROWS_AT_ONCE:
            yield vstack(waiting)
            waiting, rows = [], 0
    if waiting:
        yield vstack(waiting)


def run(options: argparse.Namespace) -> int:
    sources = check_files(options)
    if options.pointings:  # no output may replace that file either
        check_files(argparse.Namespace(**vars(options) | {"files": [options.pointings]}))
    _check(options)
    figure = figures.new_figure(options.plot) if options.plot else None
    times, fields = _times_and_fields(options)
    _require_ground(fields, options)
    if not (options.two_body or planets_cover(times)):
        raise Gauss2PosError(f"{Status.OUTSIDE_TABLE.message}; pass --two-body")
    kernels = ["propagation", "sight", "kepler", "element", "table"]
    prepare(*kernels, *([] if options.two_body else ["integrator", "perturbation_bound"]))
    given = StatedFrame(options.center, options.plane, options.scale)
    table = read_with(options, lambda reading: load_orbits(sources, given, reading))
    if options.object:
        table = with_names(table, options.object)
    estimate = _estimate(table, options)
    del table
    limits = fields, options.max_mag, options.min_alt, options.max_sun_alt
    every_row = not options.nightly and all(limit is None for limit in limits)
    if options.output and every_row:
        require_disk(options.output, len(estimate) * len(times), _FEWEST_COLUMNS)
    model, tally = _model_text(estimate, options), _Tally()
    with command_progress("predicting") as progress, relayed_warnings():
        plan = Plan(times, options) if options.nightly else None
        names = np.asarray(estimate.names).tolist()
        if plan is not None:
            computed = plan.batches(estimate, progress)
            names.append(WIDEST_TEXT)
        elif fields is not None:
            computed = field_batches(estimate, fields, progress)
            names += [] if fields.names is None else fields.names.tolist()
        else:
            computed = batches(estimate, times, options.site, progress)
        parts = tally.parts(computed, options)
        first = list(itertools.islice(parts, 1))  # a fault of the request shows before any output
        say(f"Astrometric ICRS positions for {_observer_text(fields, options)}, {model}.")
        if plan is not None:
            say(plan.heading())
        any_part = _write_or_print(itertools.chain(first, parts), names, options)
    with tolerate_closed_pipe(options.plot):
        for remark in plan.remarks() if plan is not None else ():
            say(remark)
        if options.pointings:
            total = count_of(len(times), "pointing")
            say(f"Objects are listed for {len(tally.pointings):,} of {total}.")
    for note in tally.notes(options):
        complain(f"note: {note}")
    if figure is not None and tally.drawn:
        for note in draw_chart(figure, vstack(tally.drawn), options.field):
            complain(f"note: {note}")
        figures.save(figure, options.plot)
    return int(tally.lost or not any_part)
