"""``gauss2pos ephemeris``: where the objects of a catalogue, a fit or a cloud are on the sky."""

import argparse
import dataclasses
import itertools
from collections.abc import Iterator

import numpy as np
from astropy.table import QTable, vstack

from ..adapters import CENTERS, PLANES, join_times
from ..checks import Gauss2PosError, Status
from ..determination import covers
from ..io import Frame, load_orbits, require_disk, write_parts
from ..io.plain import SCALES, count_of
from ..sky import earth_fixed
from . import figures
from .arguments import add_dates, date_or_span, dates_of, field, site, site_text
from .console import (
    Parser,
    add_files,
    check_files,
    complain,
    progress_bar,
    read_with,
    relayed_warnings,
    say,
    unless_unread,
)
from .ephemeris_chart import draw_chart
from .ephemeris_output import print_positions
from .ephemeris_rows import ROWS_AT_ONCE, Batch, batches, has_regions, within_limits
from .first_run import prepare
from .names import rows_named

_DESCRIPTION = """\
Predict astrometric positions, with planetary perturbations unless --two-body is given.

FILE is a catalogue of the MPC or JPL, a table of elements, or an orbit table, a
fit or a cloud that was stored."""
_EXAMPLES = """\
examples:
  gauss2pos ephemeris examples/asteroids.csv --object Ceres --time now..+10d --site 568
  gauss2pos ephemeris MPCORB.DAT.gz --site G96 --max-mag 12 --min-alt 30 -o tonight.csv
  gauss2pos ephemeris MPCORB.DAT.gz --time 2026-03-01T04:00 --field 158.2 9.1 0.5"""
_FEWEST_COLUMNS = 13  # of numbers in a row of the output


def register(commands: "argparse._SubParsersAction[Parser]") -> None:
    parser = commands.add_parser(
        "ephemeris",
        help="positions on the sky from orbits",
        description=_DESCRIPTION,
        epilog=_EXAMPLES,
    )
    add_files(parser, "the orbits", "the positions", "a chart")
    add_dates(parser, "--time", "when (now)")
    add = parser.add_argument
    add(
        "--object",
        nargs="+",
        action="extend",
        metavar="NAME",
        help="names, numbers or designations (all)",
    )
    add(
        "--site",
        type=site,
        default="500",
        help="MPC code, or east longitude,latitude,height (the geocentre)",
    )
    add(
        "--field",
        nargs=3,
        metavar=("RA", "DEC", "RADIUS"),
        help="only objects in this circle, in degrees or as 10:32:48 +09:06:00 5arcmin",
    )
    add("--max-mag", type=float, metavar="MAG", help="only objects at least this bright")
    add("--min-alt", type=float, metavar="DEG", help="only objects at least this high")
    add(
        "--max-sun-alt",
        type=float,
        metavar="DEG",
        help="only times when the Sun is at most this high; -18 is the end of twilight",
    )
    add("--two-body", action="store_true", help="leave out the planetary perturbations")
    add("--center", type=str.lower, choices=CENTERS, metavar="BODY", help="of a plain table (sun)")
    add("--plane", type=str.lower, choices=PLANES, help="of a plain table (ecliptic)")
    add("--scale", type=str.lower, choices=SCALES, help="of a plain table's dates (tdb)")
    parser.set_defaults(run=run)


def _check(options: argparse.Namespace) -> None:
    limits = [x for x in (options.max_mag, options.min_alt, options.max_sun_alt) if x is not None]
    if not np.isfinite(limits).all():
        raise Gauss2PosError("--max-mag, --min-alt and --max-sun-alt need finite numbers")
    by_altitude = options.min_alt is not None or options.max_sun_alt is not None
    if by_altitude and not np.any(earth_fixed(options.site)):
        raise Gauss2PosError("an altitude needs an observer on the ground; give --site")
    options.field = options.field and field(options.field)


@dataclasses.dataclass
class _Tally:
    """What is remembered of the rows as they pass, since they need not fit in memory."""

    lost: bool = False
    rows: int = 0
    without_magnitude: int = 0
    in_daylight: int = 0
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
            yield seen
        if empty is not None and not self.rows:
            yield empty

    def notes(self, options: argparse.Namespace) -> Iterator[str]:
        if options.max_mag is not None and self.without_magnitude:
            yield f"kept {count_of(self.without_magnitude, 'row')} with no magnitude"
        if options.min_alt is not None and options.max_sun_alt is None and self.in_daylight:
            yield f"the Sun is up in {count_of(self.in_daylight, 'row')}; see --max-sun-alt"
        if options.max_sun_alt is not None and not self.rows:
            yield "if every date falls in daylight, give another hour or a shorter --step"
        if options.plot and (drawn := sum(map(len, self.drawn))) < self.rows:
            yield f"the chart shows the first {drawn:,} of {self.rows:,} positions"


def _model_text(table: QTable, options: argparse.Namespace) -> str:
    if has_regions(table, options) and not np.all(table.columns.get("planets", False)):
        return "two-body" if options.two_body else "with the forces of each fit"
    return "two-body" if options.two_body else "with planetary perturbations"


def _put_out(parts: Iterator[QTable], names: list[str], options: argparse.Namespace) -> bool:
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
            with unless_unread(options.plot):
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
    _check(options)
    figure = figures.new_figure(options.plot) if options.plot else None
    times = join_times(dates_of(options.time or [date_or_span("now")], options.step))
    if not (options.two_body or covers(times)):
        raise Gauss2PosError(f"{Status.OUTSIDE_TABLE.message}; pass --two-body")
    kernels = ["propagation", "sight", "kepler", "element", "table"]
    prepare(*kernels, *([] if options.two_body else ["integrator", "perturbation_bound"]))
    given = Frame(options.center, options.plane, options.scale)
    table = read_with(options, lambda reading: load_orbits(sources, given, reading))
    if options.object:
        table = table[rows_named(np.asarray(table["object"]), options.object)]
    limits = options.field, options.max_mag, options.min_alt, options.max_sun_alt
    if options.output and "effective_size" not in table.colnames and limits == (None,) * 4:
        require_disk(options.output, len(table) * len(times), _FEWEST_COLUMNS)
    model, tally = _model_text(table, options), _Tally()
    with progress_bar("predicting") as progress, relayed_warnings():
        parts = tally.parts(batches(table, times, options, progress), options)
        first = list(itertools.islice(parts, 1))  # a fault of the request shows before any output
        say(f"Astrometric ICRS positions for site {site_text(options.site)}, {model}.")
        names = ["cloud", *np.asarray(table["object"]).astype(str).tolist()]
        any_part = _put_out(itertools.chain(first, parts), names, options)
    for note in tally.notes(options):
        complain(f"note: {note}")
    if figure is not None and tally.drawn:
        draw_chart(figure, vstack(tally.drawn), options.field)
        figures.save(figure, options.plot)
    return int(tally.lost or not any_part)
